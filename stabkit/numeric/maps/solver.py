"""The verdicts of a batch of cells: the fast routes first, then smaller batches, then `check` cell by cell.

What a fast route leaves doubtful often fills a line of the grid, where the scheme degenerates. That line is solved
as a map of its own, with the value put into the equations.
"""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from stabkit.numeric.maps.job import Job, blank, from_analysis
from stabkit.numeric.maps.plan import FEW, Plan
from stabkit.numeric.maps.regimes import groups

_CHUNK_TRACKED, _CHUNK_SLOW = 4096, 256  # cells; either takes a second or two


def solve(job: Job, coordinates: np.ndarray, threads: int = 1) -> np.ndarray:
    """One CELL for each row of `coordinates`. The number of threads does not change them."""
    cells = blank(len(coordinates))
    if job.names and len(cells) >= FEW:
        plan = _plan(job)
        plan.fill(coordinates, cells, threads)
        for axis in plan.slicing_order():
            left = np.flatnonzero(cells["code"] < 0)
            for rows in (left[part] for part in groups(coordinates[left, axis]) if len(part) >= FEW):
                line = job.pinned(axis, coordinates[rows[0], axis], len(rows))
                cells[rows] = solve(line, np.delete(coordinates[rows], axis, 1), threads)
    for row in np.flatnonzero(cells["code"] < 0):
        cells[row] = from_analysis(job.analysed(coordinates[row]))
    return cells


@lru_cache(maxsize=16)
def _plan(job: Job) -> Plan:
    """The plan of a job, kept for its next chunks."""
    return Plan(job)


def cells_per_chunk(job: Job, probes: np.ndarray, filtered: int) -> int:
    """How many cells are best solved together: `filtered` if the eliminant's kernel serves the regimes of the probes.

    A tracked chunk must be large enough to hold several cells of a special line that crosses the interior schemes.
    """
    plan = _plan(job)
    found = plan.partition.split(probes[:, plan.shared]) if plan.partition else {}
    regimes = [plan.regime(key, probes[rows[0]]) for key, rows in found.items()]
    if regimes and all(regime.verdict or regime.packed for regime in regimes):
        return filtered
    has_kernel = any(radical.in_kernel for radical in plan.transform.ring.radicals)
    shares_interiors = 0 < len(plan.shared) < len(job.names)
    return _CHUNK_TRACKED if regimes and shares_interiors and not has_kernel else _CHUNK_SLOW

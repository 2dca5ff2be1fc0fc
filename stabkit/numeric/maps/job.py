"""What a map asks of a worker, and the cells in which it answers."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import sympy as sp

from stabkit.errors import UndecidedError
from stabkit.numeric.modes.results import VERDICTS
from stabkit.numeric.modes.verdict import Analysis, analyse
from stabkit.problem.definition import BoundScheme, Problem, bind
from stabkit.problem.notation.forms import Z
from stabkit.problem.values import exact

CELL = np.dtype([("code", np.int8), ("count", np.int16), ("growth", np.float64)])
"""`code` indexes VERDICTS, and is -1 until the cell is settled; `count` is -1 where there is none."""


@dataclass(frozen=True)
class Job:
    """A problem with its fixed values, the names of its axes and its size: what a worker needs to know."""

    problem: Problem
    fixed: tuple[tuple[str, sp.Expr], ...]
    names: tuple[str, ...]
    route: str
    cells: int

    def scheme(self) -> BoundScheme:
        """The scheme with the axes symbolic."""
        return bind(self.problem, dict(self.fixed), self.names)

    def at(self, row: np.ndarray) -> BoundScheme:
        """The scheme at one cell."""
        return bind(self.problem, {**dict(self.fixed), **dict(zip(self.names, row, strict=True))})

    def analysed(self, row: np.ndarray) -> Analysis | None:
        """The full analysis of one cell; None if it is undecided."""
        try:
            return analyse(self.at(row), self.route)
        except UndecidedError:
            return None

    def pinned(self, axis: int, value: float, cells: int) -> Job:
        """The job of the cells that have one value on this axis."""
        pair = self.names[axis], exact(value, "a value")
        return replace(self, fixed=(*self.fixed, pair), names=self.names[:axis] + self.names[axis + 1 :], cells=cells)


def shared_axes(scheme: BoundScheme) -> list[int]:
    """The axes on which the decaying solutions, or a square root, depend."""
    exprs = [c for row in scheme.interior for c in row.values()]
    powers = [power for row in scheme.boundary or () for c in row.values() for power in c.atoms(sp.Pow)]
    exprs += [power for power in powers if not power.exp.is_Integer or (power.has(Z) and power.base != Z)]
    return [i for i, symbol in enumerate(scheme.free) if any(expr.has(symbol) for expr in exprs)]


def blank(count: int) -> np.ndarray:
    """Cells that are not yet settled."""
    return np.full(count, np.array((-1, -1, np.nan), CELL))


def from_analysis(found: Analysis | None) -> tuple[int, int, float]:
    """An analysis as the fields of a CELL."""
    code = VERDICTS.index("undecided" if found is None else found.verdict)
    if found is None or code > VERDICTS.index("unstable"):
        return code, -1, np.nan
    return code, found.count, found.growth or np.nan


def from_verdict(verdict: str) -> tuple[int, int, float]:
    """The CELL of a verdict that needs no zeros."""
    return VERDICTS.index(verdict), 0 if verdict == "stable" else -1, np.nan


def from_counts(counts: np.ndarray, growth: np.ndarray, marginal: np.ndarray | bool) -> np.ndarray:
    """CELLs from counts, in which a negative one is doubtful."""
    cells = blank(len(counts))
    cells["code"] = np.where(counts < 0, -1, np.where(counts > 0, VERDICTS.index("unstable"), marginal))
    cells["count"], cells["growth"] = counts, growth
    return cells

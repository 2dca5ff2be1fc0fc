"""The verdicts of a batch of cells: the fast routes first, then smaller batches, then `check` cell by cell.

What a fast route leaves doubtful often fills a line of the grid, where the scheme degenerates. That line is solved
as a map of its own, with the value put into the equations.
"""

from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Any

import numpy as np
import sympy as sp

from stabkit.errors import UndecidedError
from stabkit.numeric.maps.regimes import Key, Regimes, groups
from stabkit.numeric.maps.sweep import Sweep
from stabkit.numeric.modes.decaying import Evaluator, exact_inputs
from stabkit.numeric.modes.interior import von_neumann
from stabkit.numeric.modes.regime import Eliminants
from stabkit.numeric.modes.results import VERDICTS
from stabkit.numeric.modes.verdict import Analysis, analyse, without_determinant
from stabkit.problem.definition import BoundScheme, Problem, bind
from stabkit.problem.exact import scalars
from stabkit.problem.notation.forms import Z
from stabkit.problem.values import exact
from stabkit.symbolic.algebra.polynomials import FIRST_ATOM, TooLarge
from stabkit.symbolic.interior.spectrum import Spectrum
from stabkit.symbolic.transform import Transform
from stabkit.threadsafe import cached_property

CELL = np.dtype([("code", np.int8), ("count", np.int16), ("growth", np.float64)])
"""`code` indexes VERDICTS, and is -1 until the cell is settled; `count` is -1 where there is none."""

_FEW = 6
_BRANCHES = 24
_WORK_PER_CELL, _LEAST_WORK, _MOST_WORK = 2e4, 2e6, 1e9
_SWEEP_CELLS = 256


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

    def pinned(self, axis: int, value: float, cells: int) -> "Job":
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


def solve(job: Job, coordinates: np.ndarray) -> np.ndarray:
    """One CELL for each row of `coordinates`."""
    cells = blank(len(coordinates))
    if job.names and len(cells) >= _FEW:
        plan = _plan(job)
        plan.fill(coordinates, cells)
        for axis in plan.slicing_order():
            left = np.flatnonzero(cells["code"] < 0)
            for rows in (left[part] for part in groups(coordinates[left, axis]) if len(part) >= _FEW):
                cells[rows] = solve(
                    job.pinned(axis, coordinates[rows[0], axis], len(rows)), np.delete(coordinates[rows], axis, 1)
                )
    for row in np.flatnonzero(cells["code"] < 0):
        cells[row] = _cell(_analysed(job, coordinates[row]))
    return cells


def _analysed(job: Job, row: np.ndarray) -> Analysis | None:
    """The full analysis of one cell; None if it is undecided."""
    try:
        return analyse(job.at(row), job.route)
    except UndecidedError:
        return None


def _cell(found: Analysis | None) -> tuple[int, int, float]:
    """An analysis as the fields of a CELL."""
    code = VERDICTS.index("undecided" if found is None else found.verdict)
    if found is None or code > 2:
        return code, -1, np.nan
    return code, found.count, found.growth or np.nan


@dataclass
class _Regime:
    """What holds in all of a regime. `ends` is the verdict that s = 0 and infinity alone would give."""

    verdict: str | None = None
    packed: Any = None
    evaluator: Evaluator | None = None
    sweep: Sweep | None = None
    ends: str | None = None


@dataclass
class _Plan:
    job: Job
    regimes: dict[Key, _Regime] = field(default_factory=dict)
    packings: dict[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.transform = Transform(self.job.scheme())
        self.shared = shared_axes(self.transform.scheme)
        # Algebra is worth a part of what it saves, which is far more if no two cells share their interior.
        saving = _WORK_PER_CELL * self.job.cells * (30 if len(self.shared) == len(self.job.names) else 1)
        self.budget = min(max(saving, _LEAST_WORK), _MOST_WORK)
        self.eliminants = Eliminants((_BRANCHES, self.budget))

    def slicing_order(self) -> list[int]:
        """The axes along which doubtful cells may be solved as maps of their own, the most promising first."""
        others = [axis for axis in range(len(self.job.names)) if axis not in self.shared]
        return self.shared + (others if any(self.packings.values()) and others and len(self.job.names) > 1 else [])

    @cached_property
    def partition(self) -> Regimes | None:
        """None if the interior depends on its axes in a way that polynomials do not capture, or at too high a cost."""
        transform, count = self.transform, len(self.job.names)
        if not self.shared:
            return Regimes([], [], 0)
        symbols = [transform.scheme.free[axis] for axis in self.shared]
        if transform.characteristic.is_zero() or any(atom.has(*symbols) for atom in transform.ring.inputs[count:]):
            return None
        try:
            walls = Spectrum(transform).parameter_walls(self.budget)
            return Regimes(walls, [FIRST_ATOM + axis for axis in self.shared], self.budget)
        except TooLarge:
            return None

    def fill(self, coordinates: np.ndarray, cells: np.ndarray) -> None:
        """Settle, in place, the cells that a fast route can."""
        for key, rows in self.partition.split(coordinates[:, self.shared]).items() if self.partition else ():
            regime = self.regime(key, coordinates[rows[len(rows) // 2]])
            if regime.verdict:
                cells[rows] = VERDICTS.index(regime.verdict), 0 if regime.verdict == "stable" else -1, np.nan
            elif regime.packed:
                cells[rows] = self._filtered(regime, coordinates[rows])
            rows = rows[cells["code"][rows] < 0]
            if regime.evaluator and len(rows) >= _FEW and not self.shared and self.job.route != "elimination":
                for part in np.array_split(rows, -(-len(rows) // _SWEEP_CELLS)):
                    cells[part] = self._swept(regime, coordinates[part])

    def regime(self, key: Key, row: np.ndarray) -> _Regime:
        """The regime with this key, of which `row` is a cell."""
        if key not in self.regimes:
            self.regimes[key] = self._regime(row)
        return self.regimes[key]

    def _regime(self, row: np.ndarray) -> _Regime:
        """What holds in the regime of this cell."""
        try:
            evaluator = Evaluator(Transform(self.job.at(row)))
            inner = von_neumann.examine(evaluator)
            if settled := without_determinant(evaluator, inner):
                return _Regime(settled[0])
            if inner.resonant:  # rare, and each cell's verdict is then the worse of two
                return _Regime()
            known = {symbol: exact(x, "a value") for symbol, x in zip(self.transform.scheme.free, row, strict=True)}
            evaluator = Evaluator(self.transform, exact_inputs(self.transform, known))
            return _Regime(packed=self._packed(evaluator), evaluator=evaluator)
        except UndecidedError:
            return _Regime()

    def _packed(self, evaluator: Evaluator) -> Any:
        """The arrays for the compiled kernel in the regime of these values; None if it does not apply."""
        if self.job.route == "contour" or any(radical.in_kernel for radical in self.transform.ring.radicals):
            return None
        from stabkit.numeric.maps.packing import Packed

        key = str(evaluator.decaying)
        if self.packings.get(key, True) is None:  # it was too large in another regime
            return None
        try:
            eliminant = self.eliminants.of(evaluator)
            exact_key = str((key, eliminant.candidates, eliminant.minors, eliminant.degenerate, eliminant.end_walls))
            if exact_key not in self.packings:
                self.packings[exact_key] = Packed(eliminant, self.job.cells)
        except TooLarge:
            return self.packings.setdefault(key, None)
        return self.packings[exact_key]

    def _values(self, coordinates: np.ndarray) -> np.ndarray:
        """[cell, variable]: the ring's inputs and square roots; NaN where an input is not real."""
        ring, known = self.transform.ring, dict(zip(self.transform.scheme.free, coordinates.T, strict=True))
        exprs = ring.inputs + [sp.S.One if r.in_kernel else ring.to_sympy(ring.gen(r.variable)) for r in ring.radicals]
        values = np.empty((len(coordinates), len(exprs)), complex)
        with np.errstate(all="ignore"):
            for i, expr in enumerate(exprs):
                values[:, i] = scalars.evaluate(expr, known)
        values[values[:, : len(ring.inputs)].imag.any(axis=1)] = np.nan
        return values

    def _filtered(self, regime: _Regime, coordinates: np.ndarray) -> np.ndarray:
        """The cells by the compiled kernel."""
        counts, growth, marginal = regime.packed.run(self._values(coordinates))
        sure = np.flatnonzero(counts >= 0)
        if regime.ends is None and len(sure):
            seen = {self._ends(coordinates[i], counts[i]) for i in {sure[len(sure) // 3], sure[-1 - len(sure) // 5]}}
            regime.ends = seen.pop() if len(seen) == 1 else "undecided"
        if regime.ends in ("stable", "marginal"):
            return _cells(counts, growth, marginal | (regime.ends == "marginal"))
        cells = blank(len(counts))
        if regime.ends == "ill-posed":
            cells["code"][sure] = VERDICTS.index("ill-posed")
        return cells

    def _ends(self, row: np.ndarray, count: int) -> str:
        """Read from a cell that is analysed in full, which also checks the kernel's count there."""
        found = _analysed(self.job, row)
        if found is None or found.verdict == "ill-posed":
            return "ill-posed" if found and found.findings.at_infinity else "undecided"
        if found.count != count:
            return "undecided"
        return "marginal" if any(x is None or x.is_zero() for x, _ in found.findings.marginal) else "stable"

    def _swept(self, regime: _Regime, coordinates: np.ndarray) -> np.ndarray:
        """The cells by one contour, which they share."""
        kernels = {r.variable for r in self.transform.ring.radicals if r.in_kernel}
        values = {v: x for v, x in enumerate(self._values(coordinates).T, FIRST_ATOM) if v not in kernels}
        try:
            regime.sweep = regime.sweep or Sweep(regime.evaluator)  # type: ignore[arg-type]
            return _cells(*regime.sweep.run(values, len(coordinates)), False)
        except UndecidedError:
            return blank(len(coordinates))


def _cells(counts: np.ndarray, growth: np.ndarray, marginal: Any) -> np.ndarray:
    """CELLs from counts, in which a negative one is doubtful."""
    cells = blank(len(counts))
    cells["code"] = np.where(counts < 0, -1, np.where(counts > 0, VERDICTS.index("unstable"), marginal))
    cells["count"], cells["growth"] = counts, growth
    return cells


@lru_cache(maxsize=16)
def _plan(job: Job) -> _Plan:
    """The plan of a job, kept for its next chunks."""
    return _Plan(job)


def is_compiled(job: Job, probes: np.ndarray) -> bool:
    """Whether the compiled kernel serves the regimes of these cells, so that chunks can be large."""
    plan = _plan(job)
    found = plan.partition.split(probes[:, plan.shared]) if plan.partition else {}
    regimes = [plan.regime(key, probes[rows[0]]) for key, rows in found.items()]
    return bool(regimes) and all(regime.verdict or regime.packed for regime in regimes)

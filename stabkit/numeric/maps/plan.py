"""Which fast route serves each regime of a map: the eliminant's filter, the compiled contour, or a shared one."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np
import sympy as sp

from stabkit.errors import UndecidedError
from stabkit.numeric.arithmetic.doubles import table
from stabkit.numeric.maps.job import Job, blank, from_counts, from_verdict, shared_axes
from stabkit.numeric.maps.regimes import Key, Regimes, groups
from stabkit.numeric.maps.sweep import Sweep
from stabkit.numeric.modes.decaying import Evaluator, exact_inputs
from stabkit.numeric.modes.interior import von_neumann
from stabkit.numeric.modes.regime import Eliminants
from stabkit.numeric.modes.results import VERDICTS
from stabkit.numeric.modes.verdict import without_determinant
from stabkit.problem.exact import scalars
from stabkit.problem.values import exact
from stabkit.symbolic.algebra.polynomials import FIRST_ATOM, Poly, TooLarge
from stabkit.symbolic.boundary.poles import cancellations
from stabkit.symbolic.interior.spectrum import Spectrum
from stabkit.symbolic.transform import Transform
from stabkit.threadsafe import cached_property

if TYPE_CHECKING:  # these load numba, which takes half a second
    from stabkit.numeric.maps.filtering.packing import Packed
    from stabkit.numeric.maps.tracking.regime import Tracking

FEW = 6  # cells that `check` settles as soon as a plan is made for them
_FEW_TO_TRACK = 2
_STRAY_SHARE = 0.25  # if the eliminant's kernel leaves less, they lie on special lines, which tracking fails on too
_BRANCHES = 24
_WORK_PER_CELL, _LEAST_WORK, _MOST_WORK = 2e4, 2e6, 1e9  # budgets of a resultant, in units of about 10 ns
_SWEEP_CELLS = 256
_CLEAR = 1e-12  # of a wall's value, relative to its terms: well above rounding
_NUDGE, _NUDGE_DIGITS = 1e-5, 9  # a generic cell is this far from a given one, and has no more digits than needed


@dataclass
class _Regime:
    """What holds in all of a regime. `ends` is the verdict that s = 0 and infinity alone would give."""

    row: np.ndarray  # one of its cells,
    verdict: str | None = None
    packed: Packed | None = None
    evaluator: Evaluator | None = None  # the family there,
    at_row: Transform | None = None  # and the scheme there
    sweep: Sweep | None = None
    ends: str | None = None
    tracking: Tracking | None = None


@dataclass
class Plan:
    """What has been derived for a job so far. It is kept from one chunk to the next."""

    job: Job
    regimes: dict[Key, _Regime] = field(default_factory=dict)
    packings: dict[str, Packed | None] = field(default_factory=dict)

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
        return self.shared + (others if len(self.job.names) > 1 else [])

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

    def fill(self, coordinates: np.ndarray, cells: np.ndarray, threads: int) -> None:
        """Settle, in place, the cells that a fast route can."""
        if self.partition is None:
            self._fill_one_by_one(coordinates, cells)
            return
        for key, rows in self.partition.split(coordinates[:, self.shared]).items():
            regime = self.regime(key, coordinates[rows[len(rows) // 2]])
            if regime.verdict:
                cells[rows] = from_verdict(regime.verdict)
            elif regime.packed:
                cells[rows] = self._filtered(regime, regime.packed, coordinates[rows])
            rows = rows[self._keeps_its_poles(coordinates[rows])] if regime.evaluator else rows
            left = rows[cells["code"][rows] < 0]
            if regime.evaluator is None or self.job.route == "elimination" or len(left) < _FEW_TO_TRACK:
                continue
            if len(left) > _STRAY_SHARE * len(rows):
                cells[left] = self._tracked(regime, key, coordinates[left], threads)
            left = rows[cells["code"][rows] < 0]
            if len(left) >= FEW and not self.shared:
                for part in np.array_split(left, math.ceil(len(left) / _SWEEP_CELLS)):
                    cells[part] = self._swept(regime, coordinates[part])

    def _fill_one_by_one(self, coordinates: np.ndarray, cells: np.ndarray) -> None:
        """Without walls each interior is a regime. Those with many cells are left to become maps of their own."""
        for rows in self._by_interior(coordinates):
            if len(rows) < FEW and self.job.route != "elimination":
                regime = self._regime(coordinates[rows[0]], packed=False)
                if regime.verdict:
                    cells[rows] = from_verdict(regime.verdict)
                elif regime.evaluator and self._keeps_its_poles(coordinates[rows]).all():
                    cells[rows] = self._tracked(regime, None, coordinates[rows], 1)

    @cached_property
    def _cancellations(self) -> list[Poly] | None:
        try:
            return cancellations(self.transform, self.budget)
        except TooLarge:
            return None

    def _keeps_its_poles(self, coordinates: np.ndarray) -> np.ndarray:
        """Whether each cell is clear of the walls on which a pole of a kernel cancels, and would count as a mode."""
        clear = np.full(len(coordinates), self._cancellations is not None)
        for wall in self._cancellations or ():
            values = dict(enumerate(self._values(coordinates).T, FIRST_ATOM))
            moduli = wall.context().from_dict({e: abs(c) for e, c in wall.terms()})
            size = table([moduli], {v: np.abs(x) for v, x in values.items()}).real
            clear &= (np.abs(table([wall], values)) > _CLEAR * size).reshape(-1)
        return clear

    def _by_interior(self, coordinates: np.ndarray) -> list[np.ndarray]:
        """The rows that share each interior scheme."""
        if not self.shared:
            return [np.arange(len(coordinates))]
        return groups(np.unique(coordinates[:, self.shared], axis=0, return_inverse=True)[1].ravel())

    def _evaluator(self, row: np.ndarray) -> Evaluator:
        """The family at one cell."""
        known = {symbol: exact(x, "a value") for symbol, x in zip(self.transform.scheme.free, row, strict=True)}
        return Evaluator(self.transform, exact_inputs(self.transform, known))

    def _generic(self, key: Key | None, row: np.ndarray) -> Evaluator:
        """The family near a cell, in its regime, at values where nothing special happens."""
        nudge = (np.abs(row) + (row == 0)) * _NUDGE * np.sqrt(np.arange(len(row)) + 2.5)
        for sign in (1, -1):
            moved = np.array([float(f"{x:.{_NUDGE_DIGITS}g}") for x in row + sign * nudge])
            if key is None or self.partition is None:  # the regime is this one interior
                moved[self.shared] = row[self.shared]
                return self._evaluator(moved)
            if key in self.partition.split(moved[None, self.shared]):
                return self._evaluator(moved)
        raise UndecidedError("The regime is too narrow to hold a generic cell.")

    def _tracked(self, regime: _Regime, key: Key | None, coordinates: np.ndarray, threads: int) -> np.ndarray:
        """The cells by the compiled contour route. Without a `key` they share their interior, which is the regime."""
        from stabkit.numeric.maps.tracking.regime import Tracking

        if regime.at_row is None or any(radical.in_kernel for radical in self.transform.ring.radicals):
            return blank(len(coordinates))
        values = dict(enumerate(self._values(coordinates).T, FIRST_ATOM))
        try:
            if regime.tracking is None:
                landmarks = self.transform.landmarks if key is not None else regime.at_row.landmarks
                generic = self._generic(key, regime.row)
                regime.tracking = Tracking(generic, self._own_variables(), landmarks, self._values(regime.row[None])[0])
            if regime.tracking.ill_posed:
                return self._ill_posed(regime.tracking, coordinates)
            return from_counts(*regime.tracking.run(values, self._by_interior(coordinates), threads))
        except UndecidedError:
            return blank(len(coordinates))

    def _ill_posed(self, tracking: Tracking, coordinates: np.ndarray) -> np.ndarray:
        """The cells of a regime whose generic cell is ill-posed; doubtful where one may be less so."""
        cells = blank(len(coordinates))
        for i, row in enumerate(coordinates):
            if tracking.ill_posed_throughout(bool(self.shared)) or tracking.fails_at_infinity(self._evaluator(row)):
                cells[i] = from_verdict("ill-posed")
        return cells

    def _own_variables(self) -> list[int]:
        """The variables of the ring that depend on an axis that only the boundary rows hold."""
        symbols = [symbol for axis, symbol in enumerate(self.transform.scheme.free) if axis not in self.shared]
        return [v for v, expr in enumerate(self.transform.ring.inputs, FIRST_ATOM) if expr.has(*symbols)]

    def regime(self, key: Key, row: np.ndarray) -> _Regime:
        """The regime with this key, of which `row` is a cell."""
        if key not in self.regimes:
            self.regimes[key] = self._regime(row)
        return self.regimes[key]

    def _regime(self, row: np.ndarray, packed: bool = True) -> _Regime:
        """What holds in the regime of this cell."""
        try:
            own = Evaluator(Transform(self.job.at(row)))
            inner = von_neumann.examine(own)
            if settled := without_determinant(own, inner):
                return _Regime(row, verdict=settled[0])
            if inner.resonant:  # rare, and each cell's verdict is then the worse of two
                return _Regime(row)
            evaluator = self._evaluator(row)
            return _Regime(row, None, self._packed(evaluator) if packed else None, evaluator, own.transform)
        except UndecidedError:
            return _Regime(row)

    def _packed(self, evaluator: Evaluator) -> Packed | None:
        """The arrays for the compiled kernel in the regime of these values; None if it does not apply."""
        if self.job.route == "contour" or any(radical.in_kernel for radical in self.transform.ring.radicals):
            return None
        from stabkit.numeric.maps.filtering.packing import Packed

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

    def _filtered(self, regime: _Regime, packed: Packed, coordinates: np.ndarray) -> np.ndarray:
        """The cells by the compiled kernel."""
        counts, growth, marginal = packed.run(self._values(coordinates))
        sure = np.flatnonzero(counts >= 0)
        if regime.ends is None and len(sure):
            seen = {self._ends(coordinates[i], counts[i]) for i in {sure[len(sure) // 3], sure[-1 - len(sure) // 5]}}
            regime.ends = seen.pop() if len(seen) == 1 else "undecided"
        if regime.ends in ("stable", "marginal"):
            return from_counts(counts, growth, marginal | (regime.ends == "marginal"))
        cells = blank(len(counts))
        if regime.ends == "ill-posed":
            cells["code"][sure] = VERDICTS.index("ill-posed")
        return cells

    def _ends(self, row: np.ndarray, count: int) -> str:
        """Read from a cell that is analysed in full, which also checks the kernel's count there."""
        found = self.job.analysed(row)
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
            return from_counts(*regime.sweep.run(values, len(coordinates)), False)
        except UndecidedError:
            return blank(len(coordinates))

"""An eliminant with its filter, laid out in arrays for the compiled kernel."""

from typing import Any

import flint
import numpy as np

from stabkit.numeric.arithmetic.doubles import magnitude
from stabkit.numeric.maps.filtering import kernel
from stabkit.numeric.maps.filtering.stretches import stretches
from stabkit.numeric.modes.decaying import Evaluator
from stabkit.numeric.modes.elimination import anchors
from stabkit.numeric.modes.regime import Eliminant, End
from stabkit.symbolic.algebra import polynomials as pl
from stabkit.symbolic.algebra.polynomials import FIRST_ATOM, FIRST_ROOT, K, Poly, S, TooLarge
from stabkit.symbolic.boundary.eliminant import axis_condition

_MAX_DEGREE, _MAX_TERMS, _MAX_MINORS = 80, 60_000, 16
_WALL_WORK_PER_CELL = 20


class Packed:
    """The candidates s = 0, z = 1 and z = infinity are left out: they are settled once for a whole regime.

    A cell near a wall on which that may fail is left doubtful, since each such wall is a candidate of degree 0.
    """

    def __init__(self, eliminant: Eliminant, cells: int) -> None:
        evaluator, eliminator = eliminant.evaluator, eliminant.eliminator
        self.transform, basis = evaluator.transform, eliminator.basis
        self.roots = list(range(FIRST_ROOT, FIRST_ROOT + sum(evaluator.decaying)))
        self.width = len(self.transform.ring.inputs) + len(self.transform.ring.radicals)
        self._monomials: dict[tuple[int, ...], int] = {(0,) * self.width: 0}
        self._products = [(0, 0)]
        self._polys: list[list[int]] = []
        self._terms: list[tuple[int, int]] = []
        self._weights: list[float] = []
        self._powers: list[list[int]] = []
        if basis.determinant.is_zero():
            raise TooLarge("the determinant is identically zero")
        candidates = [f for f in eliminator.candidates if f not in anchors(evaluator)]
        minors = basis.minors(evaluator.windows)
        guards = pl.factors([*eliminant.degenerate, *eliminant.end_walls])
        if sum(pl.degree(f, S) for f in candidates) > _MAX_DEGREE or len(minors) > _MAX_MINORS:
            raise TooLarge("the eliminant is too large for double precision")
        shared = [eliminator.zeros(minor) for minor in minors]
        for f in candidates:
            flags = kernel.SYMMETRIC * pl.is_symmetric(f) + kernel.OF_BASIS * all(f in zeros for zeros in shared)
            self._add(f, kernel.CANDIDATE, pl.degree(f, S), flags)
        own_ends = pl.factors(end.expansion(f)[0] for f in candidates for end in (End.ZERO, End.INFINITY))
        for f in guards:
            if f not in own_ends:  # the kernel sees those for itself
                self._add(f, kernel.CANDIDATE, 0)
        for f in pl.factors([*self.transform.landmarks, *eliminant.companions]):
            if f not in candidates and f not in anchors(evaluator):
                self._add(f, kernel.LANDMARK, pl.degree(f, S))
        for (f, _), count in zip(self.transform.spatial, evaluator.decaying, strict=True):
            if count:
                self._add(self.transform.in_half_plane(f), kernel.SPATIAL, pl.degree(f, K), count)
        for role, poly in [(kernel.DETERMINANT, basis.determinant), *((kernel.MINOR, minor) for minor in minors)]:
            order = max((pl.degree(poly, v) for v in self.roots), default=0)
            if (order + 1) ** len(self.roots) * (pl.degree(poly, S) + 1) > _MAX_TERMS:
                raise TooLarge("the determinant has too many terms")
            for variable in self.roots if self.transform.on_grid else ():
                poly = pl.cayley(poly, variable, order)
            self._add(poly, role, order)
        self.walls = _walls(evaluator, candidates, guards, _WALL_WORK_PER_CELL * cells)
        self.arrays = (
            np.array(self._products, np.int64),
            np.array(self._polys, np.int64),
            np.array(self._terms, np.int64),
            np.array(self._weights),
            np.array(self._powers, np.int64),
        )

    def _add(self, poly: Poly, role: int, order: int, detail: int = 0) -> None:
        """Append a polynomial to the arrays, as a row of the kernel's `polys`."""
        start, first, length = len(self._powers), len(self._terms), len(self.roots) + 1
        variables = [S, K] if role == kernel.SPATIAL else [S, *self.roots]
        slots = {(m, *[0] * (length - 1)): m for m in range(order + 1)} if role <= kernel.LANDMARK else {}
        for e, coefficient in (poly * flint.fmpq(2) ** -magnitude([poly])).terms():
            key = tuple(int(e[v]) for v in variables) + (0,) * (length - len(variables))
            monomial = tuple(map(int, e[FIRST_ATOM : FIRST_ATOM + self.width]))
            slot = start + slots.setdefault(key, len(slots))
            self._terms.append((slot, self._monomial(monomial)))
            self._weights.append(float(coefficient))
            if abs(self._weights[-1]) < 1e-70:
                raise TooLarge("the coefficients differ too much in size")
        self._powers += map(list, slots)
        self._polys.append([start, len(self._powers), first, len(self._terms), order, role, detail])

    def _monomial(self, exponents: tuple[int, ...]) -> int:
        """The number of a monomial in the parameters, each being an earlier one times a variable."""
        if exponents not in self._monomials:
            variable = next(v for v, power in enumerate(exponents) if power)
            parent = self._monomial(tuple(power - (v == variable) for v, power in enumerate(exponents)))
            self._monomials[exponents] = len(self._products)
            self._products.append((parent, variable))
        return self._monomials[exponents]

    def _filter(self, values: np.ndarray, known: np.ndarray) -> Any:
        return kernel.filter_cells(
            np.ascontiguousarray(values), known, self.arrays, self.transform.on_grid, self.transform.stepped
        )

    def run(self, values: np.ndarray) -> Any:
        """Counts, growth rates and edge flags for each row of values of the ring's inputs and square roots."""
        known = np.full(len(values), -1, np.int16)
        if self.walls is None:
            return self._filter(values, known)[:3]
        labels = stretches(self.walls, values.real)
        ends = np.flatnonzero(np.diff(labels, prepend=-2, append=-2))
        middles = (ends[:-1] + ends[1:]) // 2
        counts, _, _, insides = self._filter(values[middles], known[middles])
        usable = (labels[middles] >= 0) & ((counts == 0) | ((counts > 0) & (counts == insides)))
        known = np.repeat(np.where(usable, counts, -1).astype(np.int16), np.diff(ends))
        found = known.copy(), np.full(len(values), np.nan), np.zeros(len(values), bool)
        rest = np.flatnonzero(known)
        for whole, part in zip(found, self._filter(values[rest], known[rest]), strict=False):
            whole[rest] = part
        return found


def _walls(evaluator: Evaluator, candidates: list[Poly], guards: list[Poly], budget: float) -> list[Poly] | None:
    """Where a root of the eliminant meets the edge; None if that is costly, or not a condition on the axes alone."""
    transform = evaluator.transform
    if transform.ring.radicals or len(transform.ring.inputs) > len(transform.scheme.free):
        return None
    if any(pl.is_symmetric(f) and pl.degree(f, S) > 0 for f in candidates):
        return None
    try:
        walls = guards + [axis_condition(f, budget) for f in candidates]
    except TooLarge:
        return None
    return pl.factors(walls)

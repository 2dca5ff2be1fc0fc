"""Grouping cells into connected regions that no wall crosses, by cylindrical decomposition."""

from fractions import Fraction

import flint
import numpy as np

from stabkit.numeric.arithmetic.polynomial_roots import distinct_roots
from stabkit.symbolic.algebra import polynomials as pl
from stabkit.symbolic.algebra.polynomials import Poly
from stabkit.symbolic.algebra.resultants import projections
from stabkit.threadsafe import precision

Key = tuple[int, ...]
"""Names a regime: for each variable in turn, the number of walls below it."""

_ROOT_BITS = 80  # comfortably more than the 53 of the double to which a root is rounded
_MARGIN = 1e-15  # a few roundings of a coordinate and of a root: any nearer, and the side is not known


def rational(x: float) -> flint.fmpq:
    """A double as the shortest decimal that gives it."""
    return flint.fmpq(*Fraction(repr(float(x))).as_integer_ratio())


def groups(labels: np.ndarray) -> list[np.ndarray]:
    """The positions of each distinct value, in order."""
    order = np.argsort(labels, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(labels[order])) + 1)


class Regimes:
    """`walls` are polynomials in `variables`. Their projections give the walls of each outer variable."""

    def __init__(self, walls: list[Poly], variables: list[int], budget: float) -> None:
        self.variables = variables
        pairs = zip(variables, projections(walls, variables, budget), strict=False)
        self.levels = [[f for f in level if pl.degree(f, variable) > 0] for variable, level in pairs]
        self._roots: dict[tuple[float, ...], np.ndarray] = {}

    def _crossings(self, outer: tuple[float, ...]) -> np.ndarray:
        """The sorted real roots of the walls in the next variable, with the first ones at the values `outer`."""
        if outer not in self._roots:
            fixed = dict(zip(self.variables, map(rational, outer), strict=False))
            variable, walls = self.variables[len(outer)], self.levels[len(outer)]
            polys = [pl.univariate(pl.at_numbers(f, fixed) if fixed else f, variable) for f in walls]
            with precision(_ROOT_BITS):
                roots = [float(x.real) for f in polys for x in distinct_roots(f) if x.imag.is_zero()]
            self._roots[outer] = np.sort(roots)
        return self._roots[outer]

    def split(self, coordinates: np.ndarray) -> dict[Key, np.ndarray]:
        """The rows of `coordinates` in each regime. Those on a wall, or within rounding of one, are in none."""
        found: dict[Key, list[np.ndarray]] = {}
        stack: list[tuple[np.ndarray, tuple[float, ...], Key]] = [(np.arange(len(coordinates)), (), ())]
        while stack:
            rows, outer, key = stack.pop()
            if len(key) == len(self.variables):
                found.setdefault(key, []).append(rows)
                continue
            x, roots = coordinates[rows, len(key)], self._crossings(outer)
            margin = _MARGIN * np.abs(x)
            place = np.searchsorted(roots, x - margin, "left")
            clear = np.flatnonzero(place == np.searchsorted(roots, x + margin, "right"))
            if not len(clear):
                continue
            # The walls of the next variable move with this one, so only the last can be grouped by interval.
            is_last = len(key) == len(self.variables) - 1
            labels = place if is_last else x
            for part in reversed(groups(labels[clear])):
                first = clear[part[0]]
                stack.append((rows[clear[part]], (*outer, float(x[first])), (*key, int(place[first]))))
        return {key: np.concatenate(parts) for key, parts in found.items()}

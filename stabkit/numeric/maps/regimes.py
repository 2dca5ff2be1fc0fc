"""Grouping cells into connected regions that no wall crosses, by cylindrical decomposition."""

from fractions import Fraction
from typing import Any

import flint
import numpy as np

from stabkit.symbolic.algebra import polynomials as pl
from stabkit.symbolic.algebra.polynomials import Poly
from stabkit.symbolic.algebra.resultants import projections
from stabkit.threadsafe import precision

Key = tuple[int, ...]


def rational(x: float) -> Any:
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
        if outer not in self._roots:
            fixed, variable = dict(zip(self.variables, map(rational, outer), strict=False)), self.variables[len(outer)]
            polys = [pl.univariate(f.subs(fixed) if fixed else f, variable) for f in self.levels[len(outer)]]
            with precision(80):
                roots = [float(x.real) for f in polys for x, _ in f.complex_roots() if x.imag.is_zero()]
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
            margin = 1e-15 * np.abs(x)
            place = np.searchsorted(roots, x - margin, "left")
            clear = np.flatnonzero(place == np.searchsorted(roots, x + margin, "right"))
            last = len(key) == len(self.variables) - 1
            for part in reversed(groups((place if last else x)[clear])) if len(clear) else ():
                first = clear[part[0]]
                stack.append((rows[clear[part]], (*outer, float(x[first])), (*key, int(place[first]))))
        return {key: np.concatenate(parts) for key, parts in found.items()}

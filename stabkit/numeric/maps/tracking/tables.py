"""The equations of a family of schemes as the arrays that the compiled walk reads."""

from collections.abc import Mapping, Sequence

import flint
import numpy as np

from stabkit.numeric.arithmetic.doubles import magnitude, table
from stabkit.numeric.maps.tracking.nodes import COLUMN, S_POWER, SLOT, Equations
from stabkit.numeric.modes.decaying import Evaluator
from stabkit.symbolic.algebra import polynomials as pl
from stabkit.symbolic.algebra.polynomials import K, Poly, S

Values = Mapping[int, np.ndarray]
"""For each input and square root of the ring, its value in some cells."""


class Tables:
    """For the regime of `evaluator`. The variables in `own` are those that only the boundary rows hold."""

    def __init__(self, evaluator: Evaluator, own: Sequence[int]) -> None:
        transform = self.transform = evaluator.transform
        self.own, self.rank, self.window = list(own), evaluator.rank, max(evaluator.windows)
        degrees = [pl.degree(f, K) for f, _ in transform.spatial]
        firsts = np.cumsum([0, *degrees])[:-1]
        times = [m for _, m in transform.spatial]
        self.factors = np.array([degrees, times, evaluator.decaying, firsts], np.int64).T.copy()
        self.order = max(pl.degree(entry, K) for row in transform.interior for entry in row)
        factors = [_scaled([f])[0] for f, _ in transform.spatial]
        entries = [entry for row in transform.interior for entry in _scaled(row)]
        self._spatial = [factors, [transform.in_half_plane(f) for f in factors]]
        self._interior = [entries, [pl.cayley(e, K, self.order) if transform.on_grid else e for e in entries]]
        self._arrange_boundary([_scaled(row) for row in transform.boundary])

    def _arrange_boundary(self, rows: list[list[Poly]]) -> None:
        """Split each row by the monomials in the `own` variables, into terms with coefficients in the others."""
        varies = [any(pl.degree(entry, v) > 0 for entry in row for v in self.own) for row in rows]
        self.varying = varies.count(True)
        self.fixed = len(rows) - self.varying
        ordered = sorted(zip(varies, rows, strict=True), key=lambda pair: pair[0])
        self.monomials: dict[tuple[int, ...], int] = {}
        terms: dict[tuple[int, ...], int] = {}
        self._parts: dict[tuple[int, ...], list[tuple[int, float]]] = {}
        for i, (is_varying, row) in enumerate(ordered):
            for column, entry in enumerate(row):
                for e, coefficient in entry.terms():
                    slot = i
                    if is_varying:
                        monomial = tuple(int(e[v]) for v in self.own)
                        slot += self.varying * self.monomials.setdefault(monomial, len(self.monomials))
                    term = terms.setdefault((slot, column, int(e[S]), int(e[K])), len(terms))
                    shared = tuple(0 if v in (S, K, *self.own) else int(power) for v, power in enumerate(e))
                    self._parts.setdefault(shared, []).append((term, float(coefficient)))
        self.terms = np.array(list(terms), np.int64).reshape(-1, 4)

    def cells(self, values: Values, count: int) -> np.ndarray:
        """[cell, monomial] in the `own` variables."""
        found = np.ones((count, len(self.monomials)), complex)
        for monomial, column in self.monomials.items():
            for variable, power in zip(self.own, monomial, strict=True):
                found[:, column] *= values[variable] ** power
        return found

    def equations(self, values: Values, units: np.ndarray) -> list[Equations]:
        """Those of each interior scheme, with S in the given units and the unknowns balanced."""
        count, size = len(units), self.transform.size
        shared = {v: x for v, x in values.items() if v not in self.own}
        spatial = _stacked(self._spatial, shared, units)
        interior = _stacked(self._interior, shared, units)
        interior = interior.reshape(count, 2, size, size, *interior.shape[-2:])
        coefficients = np.zeros((count, len(self.terms)), complex)
        for powers, parts in self._parts.items():
            monomial = np.prod([np.ones(count), *(x ** powers[v] for v, x in shared.items())], axis=0)
            terms, weights = zip(*parts, strict=True)
            coefficients[:, terms] += monomial[:, None] * weights
        coefficients *= units[:, None] ** self.terms[:, S_POWER]
        unknowns = np.array([*range(size), *(k for k, _ in self.transform.extras)])[self.terms[:, COLUMN]]
        boundary = np.zeros((count, self.terms[:, SLOT].max() + 1, size))
        for slot, unknown, sizes in zip(self.terms[:, SLOT], unknowns, np.abs(coefficients).T, strict=True):
            boundary[:, slot, unknown] += sizes
        scales = _balancing(np.concatenate([np.abs(interior[:, 0]).sum(axis=(-1, -2)), boundary], axis=1))
        interior = np.ascontiguousarray(interior * scales[:, None, None, :, None, None])
        coefficients *= scales[:, unknowns]
        rest = self.fixed, self.varying, self.window, self.transform.on_grid
        return [
            Equations(self.factors, spatial[i], interior[i], self.terms, coefficients[i], *rest) for i in range(count)
        ]


def _scaled(polys: Sequence[Poly]) -> list[Poly]:
    """The polynomials over a power of 2 that brings their largest coefficient near 1."""
    scale = flint.fmpq(2) ** -magnitude(polys)
    return [poly * scale for poly in polys]


def _stacked(polys: list[list[Poly]], values: Values, units: np.ndarray) -> np.ndarray:
    """[interior, variable, polynomial, power of S, power of K]."""
    items = table([poly for part in polys for poly in part], values)
    items = np.broadcast_to(items, (len(units), *items.shape[-3:]))
    items = items * (units[:, None] ** np.arange(items.shape[1]))[:, :, None, None]
    items = np.moveaxis(items, 1, 2)
    return np.ascontiguousarray(items.reshape(len(units), len(polys), -1, *items.shape[2:]))


def _balancing(sizes: np.ndarray) -> np.ndarray:
    """[matrix, column]: scales that, with others for the rows, bring the nonzero entries nearest to 1."""
    present = sizes > 0
    logs = np.log(sizes, where=present, out=np.zeros(sizes.shape))
    # Least squares in the logarithms, with the rows' scales eliminated.
    shares = present / np.maximum(present.sum(axis=2, keepdims=True), 1)
    normal = present.sum(axis=1)[:, :, None] * np.eye(sizes.shape[2]) - shares.transpose(0, 2, 1) @ present
    excess = (logs - present * (shares * logs).sum(axis=2, keepdims=True)).sum(axis=1)
    return np.exp(-(np.linalg.pinv(normal, 1e-9, hermitian=True) @ excess[:, :, None])[:, :, 0])

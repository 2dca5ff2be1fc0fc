"""Exact polynomials as arrays of doubles, and the roots of many polynomials at once."""

from collections.abc import Mapping, Sequence

import numpy as np

from stabkit.numeric.arithmetic.brackets import log2_size
from stabkit.symbolic.algebra import polynomials as pl
from stabkit.symbolic.algebra.polynomials import K, Poly, S

EPS = float(np.finfo(float).eps)


def table(
    polys: Sequence[Poly], values: Mapping[int, np.ndarray | complex], length: int = 1, shift: int = 0
) -> np.ndarray:
    """Coefficients [..., power of S, polynomial, power of K] over 2^shift, with arrays for the other variables."""
    shape = (
        max(1, *(pl.degree(p, S) + 1 for p in polys)),
        len(polys),
        max(length, *(pl.degree(p, K) + 1 for p in polys)),
    )
    found = np.zeros(np.broadcast_shapes(*map(np.shape, values.values())) + shape, complex)
    for i, poly in enumerate(polys):
        for exponents, coefficient in poly.terms():
            term: np.ndarray | complex = float(coefficient / 2**shift if shift >= 0 else coefficient * 2**-shift)
            for variable, x in values.items():
                if exponents[variable]:
                    term = term * x ** int(exponents[variable])
            found[..., exponents[S], i, exponents[K]] += term
    return found


def magnitude(polys: Sequence[Poly]) -> int:
    """log2 of the largest coefficient, roughly."""
    return max((log2_size(c) for p in polys for c in p.coeffs()), default=0)


def monomials(points: np.ndarray, count: int) -> np.ndarray:
    """Powers of the points over (1 + |point|)^(count - 1), which cannot overflow."""
    size, powers = 1 + np.abs(points)[:, None], np.arange(count)
    return (points[:, None] / size) ** powers * size ** (powers - (count - 1.0))


def companion_roots(coefficients: np.ndarray) -> np.ndarray:
    """The roots of many polynomials [point, power]; NaN where the coefficients are unusable."""
    order = coefficients.shape[1] - 1
    monic = coefficients[:, :-1] / coefficients[:, -1:]
    usable = np.isfinite(monic).all(axis=1)
    if order == 2:  # the quadratic formula, with the sign that does not cancel
        root = np.sqrt(monic[:, 1] ** 2 - 4 * monic[:, 0])
        large = -(monic[:, 1] + np.where((monic[:, 1].conj() * root).real < 0, -root, root)) / 2
        return np.stack([large, monic[:, 0] / large], axis=1)
    matrices = np.zeros((len(monic), order, order), complex)
    matrices[:, 0, :] = np.where(usable[:, None], -monic[:, ::-1], 0)
    matrices[:, np.arange(1, order), np.arange(order - 1)] = 1
    return np.where(usable[:, None], _eigenvalues(matrices), np.nan)


def _eigenvalues(matrices: np.ndarray) -> np.ndarray:
    """NaN for a matrix on which LAPACK gives up, as it can when the entries span hundreds of decades."""
    try:
        return np.linalg.eigvals(matrices)
    except np.linalg.LinAlgError:
        if len(matrices) == 1:
            return np.full(matrices.shape[:2], np.nan)
        return np.concatenate([_eigenvalues(half) for half in np.array_split(matrices, 2)])

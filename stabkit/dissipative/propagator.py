"""``exp(G t) v`` for many matrices G and many times t, without eigenvectors.

Each matrix is squared once into the chain ``exp(G tau 2^k)``, and each time is reached by its binary digits, so the
work of scaling and squaring is shared between the times. Defective eigenvalues are no special case. The diagonal is
carried both as it is and as its distance from 1, so a slow mode keeps its digits through the forty squarings that a
stiff system needs, where plain squaring would lose twelve of them.
"""

from collections.abc import Iterator

import numpy as np

from stabkit import limits
from stabkit.errors import UndecidedError

_TERMS = 12  # of the Taylor series, which is exact to rounding at the norm _SMALL
_SMALL = 0.25
_BATCH = 40_000  # complex numbers worked on at a time, to stay in the cache


def _chain(steps: np.ndarray) -> Iterator[np.ndarray]:
    """``exp(X), exp(2 X), exp(4 X), ...`` for a stack of small matrices X."""
    identity = np.eye(steps.shape[-1])
    series = steps / _TERMS
    for k in range(_TERMS - 1, 0, -1):
        series = steps @ (identity + series) / k
    outside = 1 - identity
    change, rest = np.einsum("mii->mi", series), series * outside
    diagonal = 1 + change
    while True:
        yield rest + diagonal[:, :, None] * identity
        square = rest @ rest
        returning = np.einsum("mii->mi", square)
        rest = rest * (diagonal[:, :, None] + diagonal[:, None, :]) + square * outside
        change, diagonal = change * (1 + diagonal) + returning, diagonal**2 + returning
        near = np.abs(change) < 0.5
        change, diagonal = np.where(near, change, diagonal - 1), np.where(near, 1 + change, diagonal)


def _batch(matrices: np.ndarray, vectors: np.ndarray, times: np.ndarray) -> np.ndarray:
    modes, columns, size = vectors.shape
    norm = max(np.abs(matrices).sum(axis=2).max(), 1e-200)
    tau = 2.0 ** np.floor(np.log2(_SMALL / norm))
    whole, fraction = np.divmod(times / tau, 1)
    steps = np.swapaxes(matrices, 1, 2) * tau
    terms = [vectors]
    for k in range(1, _TERMS + 1):
        terms.append(terms[-1] @ steps / k)
    powers = fraction[:, None] ** np.arange(_TERMS + 1)
    stacked = np.stack(terms, axis=1).reshape(modes, _TERMS + 1, -1)
    states = (powers @ stacked.view(float)).view(complex).reshape(modes, len(times), columns, size)
    chain = _chain(steps)
    while whole.any():
        whole, digit = np.divmod(whole, 2)
        factor, due = next(chain), np.flatnonzero(digit)
        if due.size:
            states[:, due] = (states[:, due].reshape(modes, -1, size) @ factor).reshape(modes, -1, columns, size)
    return states


def _require_resolved(matrices: np.ndarray, times: np.ndarray) -> None:
    """Refuse a wave that is still alive after so many periods that rounding has spoilt its third digit."""
    rounding, ordered = np.finfo(float).eps, np.sort(times)
    fast = rounding * np.abs(matrices).sum(axis=2).max(axis=1) * ordered[-1] > 1e-3
    eigenvalues = np.linalg.eigvals(matrices[fast])
    drift = np.maximum(rounding * np.abs(eigenvalues.imag), 1e-300)
    spoilt, dead = 1e-3 / drift, 40 / np.maximum(-eigenvalues.real - 4 * drift, 1e-300)
    if np.any(np.searchsorted(ordered, spoilt) < np.searchsorted(ordered, dead)):
        raise UndecidedError(
            "Some wave outlives 1e12 of its periods, which is more than double precision can follow. "
            "Use earlier times or a coarser grid."
        )


def propagate(matrices: np.ndarray, vectors: np.ndarray, times: np.ndarray) -> np.ndarray:
    """``result[m, k, c] = exp(matrices[m] times[k]) vectors[m, c]``, for times that are not negative."""
    modes, columns, size = vectors.shape
    limits.require(
        vectors.size * len(times), limits.FOURIER_VALUES, "The number of values", "Use fewer times or points."
    )
    states = np.empty((modes, len(times), columns, size), complex)
    count = max(1, _BATCH // (size * max(columns * len(times), 4 * size)))
    matrices, vectors = np.asarray(matrices, complex), np.ascontiguousarray(vectors, complex)
    _require_resolved(matrices, times)
    try:
        with np.errstate(over="raise", invalid="raise"):
            for start in range(0, modes, count):
                part = slice(start, start + count)
                states[part] = _batch(matrices[part], vectors[part], times)
        bounded = np.abs(states.view(float)).max() < 1e150
    except FloatingPointError:
        bounded = False
    if not bounded:
        raise UndecidedError(
            f"The solution overflows before t = {times.max():g}: some mode grows. "
            "Use a stable scheme or an earlier time."
        )
    return states

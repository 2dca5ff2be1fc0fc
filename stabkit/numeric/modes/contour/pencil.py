"""The decaying solutions at one point from an ordered Schur form, with no spatial root computed on the way.

Roots that cluster are ill-determined by the coefficients of det P, but the space that they span is not: its error
depends only on how well the decaying roots are separated from the others. The cost is cubic in the number of
unknowns, where that of the method of `decaying` grows like the sixth power.
"""

import math

import numpy as np
import scipy.linalg

from stabkit.numeric.arithmetic.doubles import EPS

_CLEARANCE = 10  # times the error, by which each root must be clear of the line between decay and growth
_INFINITE = 1e6  # a root of a continuous problem this far above the unit may be an infinite one, moved by rounding


def decaying_traces(blocks: np.ndarray, rank: int, length: int, on_grid: bool) -> tuple[np.ndarray, float]:
    """[unknown, m, solution] for m below `length`, and its error, given P as [equation, unknown, power of K].

    The entries of P must be of size 1 at most. The error is NaN unless `rank` roots clearly decay.
    """
    size, order = len(blocks), blocks.shape[2] - 1
    failure = np.zeros((size, length, rank), complex), math.nan
    if not np.isfinite(blocks).all():
        return failure
    # The state x holds `order` successive values of the unknowns, and ahead @ (K x) = here @ x.
    states = size * order
    here, ahead = np.eye(states, k=size, dtype=complex), np.eye(states, dtype=complex)
    here[-size:] = -blocks[:, :, :order].transpose(0, 2, 1).reshape(size, states)
    ahead[-size:, -size:] = blocks[:, :, order]
    try:
        here, ahead, left, right = scipy.linalg.qz(here, ahead, output="complex")
    except np.linalg.LinAlgError:
        return failure
    margins = _decay(np.diag(here), np.diag(ahead), on_grid)
    if np.count_nonzero(margins > 0) != rank:
        return failure
    room = 2 * states**2 + 16  # LAPACK's workspace
    here, ahead, *_, right, _, _, _, separations, status = scipy.linalg.lapack.ztgsen(
        margins > 0, here, ahead, left, right, ijob=2, lwork=room, liwork=room
    )
    error = states * EPS / min(*separations, 1) if status == 0 else math.nan
    if not np.abs(margins).min() > _CLEARANCE * error:
        return failure
    shift = scipy.linalg.solve_triangular(ahead[:rank, :rank], here[:rank, :rank])
    traces = list(right[:, :rank].reshape(order, size, rank))
    while len(traces) < length:
        traces.append(traces[-1] @ shift)
    return np.stack(traces[:length], axis=1), error * (1 + length - order)


def _decay(tops: np.ndarray, bottoms: np.ndarray, on_grid: bool) -> np.ndarray:
    """For the roots tops/bottoms, how far each is from ceasing to decay; negative for those that do not."""
    if on_grid:
        return np.abs(bottoms) - np.abs(tops)
    finite = np.abs(tops) < _INFINITE * np.abs(bottoms)
    return np.where(finite, -(tops * bottoms.conj()).real, -np.abs(tops))

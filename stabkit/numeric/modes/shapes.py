"""From a zero in the variable S to a `Mode`: its value in s or z, its spatial roots and its shape."""

import numpy as np
from flint import acb, acb_mat

from stabkit.numeric.arithmetic.balls import Imprecise, climb, inside, log2_abs, to_mpmath, two_to
from stabkit.numeric.arithmetic.expressions import upper_float
from stabkit.numeric.modes.decaying import DecayingSpace, Evaluator
from stabkit.numeric.modes.results import Mode, Profile
from stabkit.threadsafe import precision

_BASE_BITS = 128  # the least precision of any step here
_NOISE_BITS = 8  # an imaginary part within this many bits of the accuracy of a zero is rounding
_GUARD_BITS = 24  # of the accuracy of a zero, which are not printed
_DIGITS_PER_BIT = 0.301
_FEWEST_DIGITS = 10
_NEAR_BITS = 200  # a mode on the edge has its shape read this close inside, where it is the limit to a double's eye
_SHAPE_BITS, _SHAPE_ERROR = 50, 1e-30  # an entry is good for a double with this relative or absolute accuracy
_NEGLIGIBLE = 1e-12  # boundary values below this share of the null vector are rounding, and cannot set the scale


def describe(evaluator: Evaluator, point: acb | None, multiplicity: int, bits: int, certified: bool = False) -> Mode:
    """The mode at a zero `point` that is known to this many bits; `point` is None for S = infinity."""
    stepped = evaluator.transform.stepped
    with precision(max(2 * bits, 0 if point is None else point.bits()) + _BASE_BITS):
        if point is None:
            value = acb(-1)
        elif stepped:
            value = (1 + point) / (1 - point)
        else:
            value = point
        if not certified and log2_abs(value.imag) < log2_abs(value) - bits + _NOISE_BITS:
            value = acb(value.real)
        mode = Mode(complex(value), multiplicity, upper_float(abs(value - complex(value))) if certified else None)
        digits = max(_FEWEST_DIGITS, int(_DIGITS_PER_BIT * (bits - _GUARD_BITS)))
        mode.enclosure = value.str(digits) if certified else None
        mode.precise = to_mpmath(value)
        near = _NEAR_BITS + 2 * evaluator.height
        place = acb(two_to(near)) if point is None else point.mid()
    with precision(2 * near):
        place = inside(place, near) if place.real.is_zero() else place

    def attempt() -> tuple[tuple[complex, ...], Profile]:
        space = evaluator.at(place)
        return tuple(map(complex, space.all_roots)), _profile(space)

    is_growing = point is not None and point.real > 0
    mode.spatial_roots, mode._profile = climb(attempt, _BASE_BITS if is_growing else 4 * near)
    return mode


def _null_vector(space: DecayingSpace) -> np.ndarray:
    """That of N, with each entry accurate however small it is beside the others."""
    size = space.matrix.nrows()
    matrix = np.array([complex(x) for x in space.matrix.entries()], complex).reshape(size, size)
    weights = np.array([max(abs(complex(x)) for entry in row for x in entry) or 1.0 for row in space.rows])
    left, _, right = np.linalg.svd(np.nan_to_num(matrix / weights[:, None]))
    # A step of inverse iteration at the working precision restores the entries that doubles have lost.
    target = acb_mat([[complex(x)] for x in left[:, -1] * weights])
    found = space.matrix.mid().solve(target, nonstop=True, algorithm="approx").entries()
    largest = max(abs(x).mid() for x in found)
    if not all(x.is_finite() for x in found) or largest.is_zero():  # singular to the last bit
        return np.asarray(right[-1].conj())
    return np.array([complex(x / largest) for x in found])


def _profile(space: DecayingSpace) -> Profile:
    """The decaying solution that best meets the boundary rows, scaled so that its largest boundary value is 1."""
    transform, rank = space.transform, space.rank
    size = transform.size
    entries = space.solutions.entries()
    if not all(x.is_finite() and (x.rel_accuracy_bits() > _SHAPE_BITS or x.rad() < _SHAPE_ERROR) for x in entries):
        raise Imprecise("find the shape of a mode")
    solutions = np.array([complex(x) for x in entries], complex).reshape(size * rank, rank)
    combination = _null_vector(space)
    state = (solutions @ combination[:rank]).reshape(size, rank)
    measured = np.concatenate([state.ravel() if transform.on_grid else state[:, 0], combination[rank:]])
    if not np.abs(measured).max() > _NEGLIGIBLE * np.abs(combination).max():
        measured = state.ravel()
    peak = measured[np.argmax(np.abs(measured))]
    # The companion matrix of q. The slice is its last row, or nothing if no root decays.
    shift = np.eye(rank, k=1, dtype=complex)
    shift[-1:] = [-complex(c) for c in space.q.coeffs()[:rank]]
    outside = dict(zip(transform.extras, combination[rank:] / peak, strict=True))
    return Profile(transform.scheme.unknowns, transform.on_grid, shift, state / peak, tuple(transform.base), outside)

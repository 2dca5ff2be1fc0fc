"""From a zero in the variable S to a `Mode`: its value in s or z, its spatial roots and its shape."""

import numpy as np
from flint import acb

from stabkit.numeric.arithmetic.balls import Imprecise, climb, inside, log2_abs, to_mpmath, two_to
from stabkit.numeric.arithmetic.expressions import upper_float
from stabkit.numeric.modes.decaying import DecayingSpace, Evaluator
from stabkit.numeric.modes.results import Mode, Profile
from stabkit.threadsafe import precision


def describe(evaluator: Evaluator, point: acb | None, multiplicity: int, bits: int, certified: bool = False) -> Mode:
    """`point` is None for S = infinity."""
    stepped = evaluator.transform.stepped
    with precision(max(2 * bits, 0 if point is None else point.bits()) + 128):
        value = acb(-1) if point is None else (1 + point) / (1 - point) if stepped else point
        if not certified and log2_abs(value.imag) < log2_abs(value) - bits + 8:
            value = acb(value.real)
        mode = Mode(complex(value), multiplicity, upper_float(abs(value - complex(value))) if certified else None)
        mode.enclosure = value.str(max(10, int(0.301 * (bits - 24)))) if certified else None
        mode.precise = to_mpmath(value)
        near = 200 + 2 * evaluator.height
        place = acb(two_to(near)) if point is None else point.mid()
    with precision(2 * near):
        place = inside(place, near) if place.real.is_zero() else place

    def attempt() -> tuple[tuple[complex, ...], Profile]:
        space = evaluator.at(place)
        return tuple(map(complex, space.all_roots)), _profile(space)

    mode.spatial_roots, mode._profile = climb(attempt, 128 if point is not None and point.real > 0 else 4 * near)
    return mode


def _profile(space: DecayingSpace) -> Profile:
    transform, rank = space.transform, space.rank
    size, extras = transform.size, len(transform.extras)
    if not all(x.is_finite() and (x.rel_accuracy_bits() > 50 or x.rad() < 1e-30) for x in space.solutions.entries()):
        raise Imprecise("find the shape of a mode")
    solutions = np.array([complex(x) for x in space.solutions.entries()], complex).reshape(size * rank, rank)
    matrix = np.array([complex(x) for x in space.matrix.entries()], complex).reshape(rank + extras, rank + extras)
    weights = [max(abs(complex(x)) for entry in row for x in entry) or 1.0 for row in space.rows]
    combination = np.linalg.svd(np.nan_to_num(matrix / np.array(weights)[:, None]))[2][-1].conj()
    state = (solutions @ combination[:rank]).reshape(size, rank)
    measured = np.concatenate([state.ravel() if transform.on_grid else state[:, 0], combination[rank:]])
    measured = measured if np.abs(measured).max() > 1e-12 * np.abs(combination).max() else state.ravel()
    peak = measured[np.argmax(np.abs(measured))]
    shift = np.eye(rank, k=1, dtype=complex)
    shift[-1:] = [-complex(c) for c in space.q.coeffs()[:rank]]
    outside = dict(zip(transform.extras, combination[rank:] / peak, strict=True))
    return Profile(transform.scheme.unknowns, transform.on_grid, shift, state / peak, tuple(transform.base), outside)

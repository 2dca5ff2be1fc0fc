"""From a count of zeros to the zeros: rough places from contour moments, then Aberth's simultaneous iteration."""

import math
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
from flint import acb, arb

from stabkit.errors import UndecidedError
from stabkit.numeric.arithmetic.balls import climb, log2_abs, two_to
from stabkit.numeric.arithmetic.doubles import companion_roots
from stabkit.numeric.modes.contour import winding
from stabkit.threadsafe import precision

_SWEEPS = 80  # of Aberth's iteration in doubles; simple zeros need about ten
_SEED_ERROR = 1e-2  # in log S, as the moments come from a coarse mesh
_CONVERGED = 1e-7  # a step in log S near the square root of the precision, which is all that a double zero allows
_INSIDE_DISC = 0.995  # seeds are drawn in to this radius, since the unit circle stands for the edge
_SHORTEST_DIFFERENCE = 1e-10  # in log S; over less, a difference quotient is mostly rounding
_LEAST_ROOM = 1e-9  # the angle from the edge within which doubles cannot tell the decaying roots


def _seeds(
    path: winding.EdgePath, found: winding.Track, members: np.ndarray, count: int, known: np.ndarray
) -> np.ndarray:
    """The zeros roughly, from their power sums."""
    total = winding.power_sums(path, found, lambda _, x: x).real
    centre = (total - known.real.sum()) / count

    def bounded(which: np.ndarray, x: np.ndarray, power: int) -> np.ndarray:
        """A power of the map that takes the strip to the unit disc."""
        return np.tanh((x - centre[which]) / 2) ** power

    sums = [
        winding.power_sums(path, found, partial(bounded, power=p))[members]
        - bounded(members[:, None], known[None, :], p).sum(axis=1)
        for p in range(1, count + 1)
    ]
    symmetric: list[np.ndarray] = [np.ones(len(members), complex)]
    for m in range(1, count + 1):  # Newton's identities
        symmetric.append(-np.sum([symmetric[m - 1 - i] * sums[i] for i in range(m)], axis=0) / m)
    with np.errstate(all="ignore"):
        roots = np.nan_to_num(companion_roots(np.stack(symmetric[::-1], axis=1)))
    roots = roots * np.exp(1e-3j) + 1e-4 * np.arange(count)  # seeds that are real, or equal, would stay so
    return centre[members, None] + 2 * np.arctanh(roots / np.maximum(1, np.abs(roots) / _INSIDE_DISC))


def locate(
    path: winding.EdgePath,
    found: winding.Track,
    members: np.ndarray,
    count: int,
    known: np.ndarray,
    evaluate: winding.Evaluate,
) -> tuple[np.ndarray, np.ndarray]:
    """[member, zero]: log S in double precision, for functions that each have `count` zeros besides the `known`.

    Also says which members converged. `evaluate` maps (position in `members`, log S) to the function's logarithm.
    """
    start, background = _seeds(path, found, members, count, known), winding.background(path, found, members)
    x, last = start.copy(), np.full(start.shape, _SEED_ERROR)
    for _ in range(_SWEEPS):
        rows, columns = np.nonzero(~(last <= _CONVERGED))
        if not len(rows):
            break
        here, before = x[rows, columns], last[rows, columns]
        room = math.pi / 2 - np.abs(here.imag)
        h = np.maximum(1e-3 * np.fmin(before, room), _SHORTEST_DIFFERENCE)
        values = evaluate(np.tile(rows, 2), np.concatenate([here, here + h])).reshape(2, -1)
        with np.errstate(all="ignore"):
            # Without its background, the function is the polynomial in S of its zeros.
            others = np.where(np.arange(count) == columns[:, None], 0, -1 / np.expm1(x[rows] - here[:, None]))
            pull = background(rows, here) + others.sum(axis=1) - (1 / np.expm1(known - here[:, None])).sum(axis=1)
            step = np.where(values[0].real == -np.inf, 0, 1 / (np.expm1(values[1] - values[0]) / np.expm1(h) - pull))
            size = np.abs(step)
            # Once the steps shrink fast, the next one can be foreseen and need not be taken.
            last[rows, columns] = np.where((size < 1e-4 * room) & (size < 0.03 * before), size**3 / before**2, size)
            moved = here + np.log1p(-np.nan_to_num(step / np.maximum(1, 2 * size)))
        bound = math.pi / 2 - np.maximum(room / 8, _LEAST_ROOM)
        x[rows, columns] = moved.real + 1j * np.clip(moved.imag, -bound, bound)
    return x, np.asarray((last <= _CONVERGED).all(axis=1))


def refine(function: Callable[[acb], acb], start: Sequence[acb], bits: int) -> list[tuple[acb, int]]:
    """The zeros near `start`, with multiplicities, to 2^-bits of their distance from the edge Re S = 0.

    `function` raises `Imprecise` unless it can give a value with a few correct digits.
    """
    flat = max(log2_abs(x) - log2_abs(x.real) for x in start)
    working = 64 * math.ceil((2 * (bits + flat) + 128) / 64)
    with precision(working):
        points = [(x + x.real * acb(i + 1, (-1) ** i) * two_to(-30)).mid() for i, x in enumerate(start)]
        last = [log2_abs(x.real) - 10 for x in points]
        for _ in range(60 + 2 * bits * min(len(points) - 1, 4)):
            moving = [i for i, x in enumerate(points) if last[i] > log2_abs(x.real) - bits - 12]
            if not moving:
                return _merged(points, bits)
            for i in moving:
                x, h = points[i], two_to(last[i] - max(20, min(log2_abs(points[i].real) - last[i], bits)))
                ratio = climb(partial(_ratio, function, x, h), working)
                step = (1 / ((ratio.mid() - 1) / h - sum(1 / (x - y) for y in points if y is not x))).mid()
                if not step.is_finite():
                    break
                last[i] = min(log2_abs(step), log2_abs(x))
                # Landing a hair away from the zero keeps the next value resolvable.
                moved = x - step + x.real * two_to(-bits - 40)
                points[i] = (moved if moved.real > x.real / 8 else acb(x.real / 8, moved.imag)).mid()
    raise UndecidedError("The unstable modes were counted, but could not be located. Try nearby parameter values.")


def _ratio(function: Callable[[acb], acb], x: acb, step: arb) -> acb:
    """The factor by which the function changes over a step from x."""
    return function((x + step).mid()) / function(x)


def _merged(points: list[acb], bits: int) -> list[tuple[acb, int]]:
    """The points, with those that agree to `bits` bits of their real part as one multiple zero."""
    groups: list[list[acb]] = []
    for x in points:
        near = [group for group in groups if log2_abs(x - group[0]) < log2_abs(x.real) - bits]
        if near:
            near[0].append(x)
        else:
            groups.append([x])
    return [((sum(group, acb(0)) / len(group)).mid(), len(group)) for group in groups]

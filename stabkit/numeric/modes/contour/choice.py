"""Choosing a gauge whose zeros in the closed unstable region are all known, since each would hide a mode.

The witness counts them between the landmarks. Beside the ends of the edge and its branch points it cannot, and
det(C V) is examined there directly.
"""

import math
from collections.abc import Callable
from typing import NamedTuple, TypeVar

import numpy as np
from flint import acb, acb_mat

from stabkit.errors import UndecidedError
from stabkit.numeric.arithmetic.balls import climb, sharp
from stabkit.numeric.modes.contour import winding
from stabkit.numeric.modes.contour.edge_poles import EdgePole
from stabkit.numeric.modes.contour.gauge import USABLE, Gauge, is_real
from stabkit.numeric.modes.contour.subspace import Subspace
from stabkit.numeric.modes.decaying import DecayingSpace

_Value = TypeVar("_Value")

_OFFSET = 1e-4  # the angle between the witness's path and the edge; doubles give it there even beside a branch point
_TIGHT = 2 * _OFFSET  # the witness needs shorter steps than this only for a zero or branch point about that near
_AT_A_MARK = 10 * _OFFSET  # short steps this near a branch point are due to it
_AT_THE_MARK = 1e-8  # a relative distance from a branch point, at which doubles still give a simple one
_INNERMOST = 1e-13  # the least such distance that the rounding of the branch point allows
_OUTERMOST = 1.25 * _AT_A_MARK  # covers all the short steps that are put down to the branch point
_ARC_SAMPLES, _RAY_SAMPLES = 9, 60  # round a branch point: steps of 0.4 in the logarithm of the distance
_FINEST = _OFFSET / 1000  # the shortest step with which the witness is followed past a zero
_REFERENCES = (0.7390851, 9.1, 0.083, 1.9)  # times the middle scale: unrelated numbers, on either side of it
_MARGINS = (9, 5, 2)  # in log S, beyond the landmarks: the first at which doubles give the witness is used
_STRIDE = 32  # in log S; a function that has not moved over this stretch has reached its limit
_LEVEL = 0.5  # the change of a logarithm that counts as not moving; a zero takes one of log 2 or more
_WIDE = 1.5  # an angle close to the edge
_PAST_ROUNDING = 230  # in log S: there, even a power of 1/6 has fallen below the rounding of doubles
_STIRS = (0, 0.3, -0.3, 1, -1)  # enough to move a zero off an end or a branch point; the sign decides to which side
_BOX_STEP = _OFFSET / 8  # between samples round a stretch of the edge
_SMOOTH = 0.5  # a change of the logarithm over that step which only a zero within two steps can cause


class _Trial(NamedTuple):
    """A gauge whose witness was followed: the zeros inside the path, and the positions of those too near to tell."""

    gauge: Gauge
    path: winding.EdgePath
    zeros: int
    places: np.ndarray


def choose(subspace: Subspace, marks: np.ndarray) -> Gauge:
    """A gauge for the whole unstable region, without poles if one of a few references gives that."""
    middle = math.exp(float(np.median(np.log(np.abs(marks)))))
    if subspace.transform.size == 1 or subspace.rank == 0:
        return Gauge(subspace, middle)
    trials = []
    for factor in _REFERENCES:
        if trial := _sound_trial(subspace, middle * factor, marks):
            if trial.zeros == 0 and not len(trial.places):
                return trial.gauge
            trials.append(trial)
    for trial in sorted(trials, key=lambda trial: (len(trial.places) > 0, abs(trial.zeros))):
        if _find_all_poles(trial, marks):
            return trial.gauge
    if trials:
        raise UndecidedError(
            "Each reference boundary condition has surface waves that could not be told from the edge of the "
            "unstable region. Try nearby parameter values."
        )
    raise UndecidedError(
        "In double precision the decaying solutions of this system cannot be told from the growing ones at all of "
        "its time scales, whatever the units, or no reference rows fix them at its branch points. Bring its "
        "fastest and slowest rates closer together, or try nearby parameter values."
    )


def _has_a_zero_beyond(gauge: Gauge, end: int, outwards: int) -> bool:
    """Whether det(C V) may have a zero between log|S| = `end` and S = 0 (`outwards` is -1) or infinity (1).

    One lies there by accident, or if the exact rows vanish in the limit and rounding has moved that zero. No landmark
    does, so the decaying solutions at `end` serve as a second set of rows, which has no zero, to divide by.
    """
    subspace, order = gauge.subspace, gauge.rows.shape[2]

    def at(place: complex, function: Callable[[DecayingSpace], _Value]) -> _Value:
        bits = 128 + 64 * math.ceil(abs(place.real) / 16)  # roots that meet at an end cancel twice the bits of S
        return climb(lambda: function(subspace.evaluator.at(acb(place).exp().mid())), bits)

    def own_rows(space: DecayingSpace) -> acb_mat:
        traces = subspace.ball_traces(space, order)
        rows = traces.conjugate().transpose()
        sharp((rows * traces).det(), "the decaying solutions")
        return rows.mid()

    def log_ratio(space: DecayingSpace) -> complex:
        divisor = sharp((local * subspace.ball_traces(space, order)).det(), "the decaying solutions")
        return complex((gauge.volume(space) / divisor).mid().log())

    local, real = at(end, own_rows), is_real(subspace)
    arc = [complex(end, angle) for angle in ((0, _WIDE) if real else (0, _WIDE, -_WIDE))]
    limit = at(end + outwards * _STRIDE, log_ratio)
    if all(abs(winding.differences(np.array([limit, at(x, log_ratio)]))[0]) < _LEVEL for x in arc):
        return False
    low, high = sorted((end, end + outwards * _PAST_ROUNDING))
    path = winding.EdgePath(low, high, _OFFSET, real)
    mesh = path.mesh(np.exp([end + 0j]), _OFFSET)
    found = winding.track(path, lambda _, t: np.array([at(x, log_ratio) for x in path.logs(t)]), mesh, 1, _TIGHT)
    return bool(found.zeros[0] or found.lost[0] or found.tight[0])


def _has_a_zero_at_a_mark(gauge: Gauge, marks: np.ndarray) -> bool:
    """Whether det(C V) may vanish at a branch point on the edge, or nearer to one than the witness can tell."""
    upper_only = is_real(gauge.subspace)
    return any(_vanishes_near(gauge, mark) for mark in _on_the_edge(marks) if mark.imag > 0 or not upper_only)


def _vanishes_near(gauge: Gauge, mark: complex) -> bool:
    """As `_has_a_zero_at_a_mark`, for one. det(C V) is divided by that of the decaying solutions at the mark."""
    centre, size = complex(max(mark.real, 0), mark.imag), abs(mark)
    local = gauge.local(centre + size * _AT_THE_MARK)

    def logs(offsets: np.ndarray) -> np.ndarray:
        frames = gauge.subspace.accurate(centre + size * offsets, USABLE)
        return np.asarray(gauge.log_volume(frames, 1)[0] - local.log_volume(frames, 1)[0])

    def is_level(*offsets: complex) -> bool:
        return bool((np.abs(winding.differences(logs(np.array(offsets)))) < _LEVEL).all())

    turns = np.exp(1j * np.linspace(-_WIDE, _WIDE, _ARC_SAMPLES))
    if is_level(_OUTERMOST * turns[0], _AT_THE_MARK, _OUTERMOST * turns[-1]):
        return False
    radii = np.geomspace(_INNERMOST, _OUTERMOST, _RAY_SAMPLES)
    ring = np.concatenate([radii * turns[0], _OUTERMOST * turns, radii[::-1] * turns[-1], _INNERMOST * turns[::-1]])
    return not (is_level(_INNERMOST, _AT_THE_MARK) and _has_no_zero(logs(ring)))


def _on_the_edge(marks: np.ndarray) -> np.ndarray:
    """The landmarks that are on the edge, or too near it for the witness."""
    return marks[np.abs(marks.real) < _AT_A_MARK * np.abs(marks)]


def _sound_trial(subspace: Subspace, reference: float, marks: np.ndarray) -> _Trial | None:
    """A trial of the rows at this reference, stirred if need be, whose zeros are all where the witness goes."""
    for stir in _STIRS:
        gauge = Gauge(subspace, reference, stir)
        if _has_a_zero_at_a_mark(gauge, marks):
            continue
        trial = _tried(gauge, marks)
        if trial is None:
            return None
        ends = (trial.path.low, -1), (trial.path.high, 1)
        if not any(_has_a_zero_beyond(gauge, end, outwards) for end, outwards in ends):
            return trial
    return None


def _tried(gauge: Gauge, marks: np.ndarray) -> _Trial | None:
    """What the witness shows on the longest path along which doubles give it; None if there is no such path."""
    scales = np.log(np.abs(marks))
    for margin in _MARGINS:
        low, high = math.floor(scales.min()) - margin, math.ceil(scales.max()) + margin
        path = winding.EdgePath(low, high, _OFFSET, is_real(gauge.subspace))
        found = _witness_track(gauge, path, marks, _TIGHT)
        if not found.lost[0]:
            added = np.setdiff1d(found.t, path.mesh(marks, _OFFSET))
            gauge.features = np.exp(path.logs(added[(np.abs(added) > 1) & (np.abs(added) < path.length - 1)]))
            return _Trial(gauge, path, int(found.zeros[0]), _unexplained(path, found, marks))
    return None


def _witness_track(gauge: Gauge, path: winding.EdgePath, marks: np.ndarray, floor: float) -> winding.Track:
    """The witness followed round the path, with steps down to `floor`."""
    mesh = path.mesh(marks, _OFFSET)
    return winding.track(path, lambda _, t: gauge.log_witness(np.exp(path.logs(t))), mesh, 1, floor)


def _unexplained(path: winding.EdgePath, found: winding.Track, marks: np.ndarray) -> np.ndarray:
    """The positions, in order, at which refinement stopped although no landmark is near."""
    distances = np.abs(found.tight_places[:, None] - path.position(_on_the_edge(marks)))
    return np.sort(found.tight_places[(distances > _AT_A_MARK).all(axis=1)])


def _find_all_poles(trial: _Trial, marks: np.ndarray) -> bool:
    """Fill in the gauge's `edge_poles` and `poles`; False if some zero near the edge cannot be accounted for."""
    gauge, path, zeros, places = trial
    if len(places):
        found = _witness_track(gauge, path, marks, _FINEST)
        if found.lost[0] or len(_unexplained(path, found, marks)):
            return False
        zeros = int(found.zeros[0])
        stretches = np.split(places, np.flatnonzero(np.diff(places) > _AT_A_MARK) + 1)
        if not all(_find_edge_pole(gauge, path, stretch) for stretch in stretches):
            return False
    if zeros:
        _find_poles(gauge, path)
    return True


def _find_edge_pole(gauge: Gauge, path: winding.EdgePath, stretch: np.ndarray) -> bool:
    """Whether det(C V) is shown to have no zero between these positions and the edge, but for one that is added to
    the gauge's `edge_poles`. A zero of the witness need not be one of det(C V)."""
    if np.abs(stretch).min() < 1 or np.abs(stretch).max() > path.length - 1:  # on an arc, far from the edge
        return False
    sizes, side = path.logs(stretch).real, np.sign(stretch[0])
    along = np.arange(sizes.min() - _AT_A_MARK / 2, sizes.max() + _AT_A_MARK / 2, _BOX_STEP)
    depths = np.linspace(_FINEST, _OFFSET, math.ceil(_OFFSET / _BOX_STEP) + 1)
    grid = np.exp(along[:, None] + 1j * side * (math.pi / 2 - depths))
    box = np.concatenate([grid[:, 0], grid[-1], grid[::-1, -1], grid[0, ::-1]])
    local, frames = gauge.local(box[len(along) // 2]), gauge.subspace.accurate(box, _FINEST**2 / _OFFSET)
    logs = gauge.log_volume(frames, 1)[0] - local.log_volume(frames, 1)[0]
    if _has_no_zero(logs):
        return True

    def ratio(point: acb) -> acb:
        space = gauge.subspace.evaluator.at(point)
        return gauge.volume(space) / local.volume(space)

    try:
        pole = EdgePole(ratio, box[np.argmin(logs.real)])
        # One that is deeper is inside the witness's path, where it is counted with the `poles`.
        if pole.place.real > _OFFSET / 2 * abs(pole.place) or not _has_no_zero(logs - pole.log_factor(box)):
            return False
        gauge.edge_poles += [pole, pole.mirrored()] if path.real else [pole]
    except UndecidedError:
        return False
    return True


def _has_no_zero(logs: np.ndarray) -> bool:
    """Whether a function with these logarithms round a closed curve has no zero inside it, or close to it."""
    changes = winding.differences(logs)
    return bool((np.abs(changes) < _SMOOTH).all() and abs(changes.imag.sum()) < math.pi)


def _find_poles(gauge: Gauge, path: winding.EdgePath) -> None:
    """Fill in the gauge's `poles`: those zeros of the witness inside the path that are zeros of det(C V)."""
    from stabkit.numeric.zeros.count import locate_zeros
    from stabkit.numeric.zeros.regions import Rectangle

    top = math.pi / 2 - path.offset
    strip = Rectangle(path.low, path.high, -top, top)
    for zero in locate_zeros(lambda x: np.exp(gauge.log_witness(np.exp(x))), strip):
        circle = np.exp(zero + _OFFSET / 2 * np.exp(2j * math.pi * np.linspace(0, 1, 33)))
        frames = gauge.subspace.accurate(circle, 1e-12)
        logs = gauge.log_volume(frames, 1)[0] - gauge.other.log_volume(frames, 1)[0]
        if (turns := round(winding.differences(logs).imag.sum() / (2 * math.pi))) > 0:
            gauge.poles.append((complex(np.exp(zero)), turns))

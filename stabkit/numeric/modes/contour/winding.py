"""The argument principle along the edge of the unstable region, for many functions at once.

In log S the region is a strip, so every scale of S gets the same attention. The path is a long rectangle in that
strip, a small angle `offset` inside the edge. It is refined until the logarithm of the function, phase and modulus
alike, is nearly straight across every node: two zeros that hide a full turn between samples still bend the modulus.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

Evaluate = Callable[[np.ndarray, np.ndarray], np.ndarray]
"""(which function, position on the path) -> its logarithm there, or NaN."""

_STEP = 1.0  # the largest turn of the phase in one step; well below pi, so its direction is not in doubt
_BEND = 0.5  # the largest change of slope over one step; zeros that hide a turn bend the logarithm by more
_MAX_NODES = 40_000  # a function that needs more is noise
_NEAR_EDGE = 0.3  # the angle within which a landmark is too near the edge for the even mesh, of step 1/2
_SAME_NODE = 1e-11  # closer nodes differ by rounding only, and would give a false slope
_WHOLE = 0.05  # how far a count may be from an integer; rounding alone gives far less
_LOG_RANGE = 300  # of log|S|, within which the square of S is a double


@dataclass(frozen=True)
class EdgePath:
    """Position t runs from the real axis at log|S| = `low` round an arc (t = 1), along the edge, and back to the
    real axis at `high`. Negative t is the mirror image, which is left out if the function is `real`."""

    low: int
    high: int
    offset: float
    real: bool

    @property
    def length(self) -> int:
        """The last position: the edge and two arcs."""
        return self.high - self.low + 2

    def logs(self, t: np.ndarray) -> np.ndarray:
        """log S at these positions."""
        along = np.abs(t)
        angle = np.minimum(np.minimum(along, self.length - along), 1) * (math.pi / 2 - self.offset)
        return np.clip(self.low - 1 + along, self.low, self.high) + 1j * np.sign(t) * angle

    def steps(self, t: np.ndarray) -> np.ndarray:
        """The differences of log S; `t` may hold exact fractions."""
        width = np.diff(t).astype(float)
        middle = t[:-1].astype(float) + width / 2
        turn = 1j * (math.pi / 2 - self.offset)
        return width * np.where(
            np.abs(middle) < 1, turn, np.where(np.abs(middle) > self.length - 1, -turn, np.sign(middle))
        )

    def position(self, points: np.ndarray) -> np.ndarray:
        """The place on the edge that is nearest to each point."""
        return np.where(points.imag < 0, -1, 1) * (np.log(np.abs(points)) - self.low + 1)

    def mesh(self, landmarks: np.ndarray, finest: float, more: np.ndarray | None = None) -> np.ndarray:
        """Even over the landmarks' scales, sparse beyond, graded towards each near the edge; and `more` positions."""
        scales = np.log(np.abs(landmarks)) - self.low + 1
        first, last = math.floor(scales.min()) - 2, math.ceil(scales.max()) + 2
        tail = 2.0 ** np.arange(1, 14) - 1
        even = np.concatenate([first - tail, np.arange(first, last + 0.1, 0.5), last + tail])
        arc = np.linspace(0, 1, 3)
        nodes = [even[(even > 1.5) & (even < self.length - 1.5)], arc, self.length - arc]
        nodes += [-part for part in nodes]
        if more is not None:
            nodes.append(more[(np.abs(more) > 1.5) & (np.abs(more) < self.length - 1.5)])
        for place, angle in zip(self.position(landmarks), np.abs(landmarks.real / np.abs(landmarks)), strict=True):
            grades = max(angle, finest) * 4.0 ** np.arange(16)
            if angle < _NEAR_EDGE and 2 < abs(place) < self.length - 2:
                grades = grades[grades < _NEAR_EDGE]
                nodes.append(place + np.concatenate([[0], grades, -grades]))
        found = np.unique(np.concatenate(nodes))
        found = found[(np.diff(found, prepend=-np.inf) > _SAME_NODE) | (found == np.round(found))]
        return found[found >= 0] if self.real else found


class Track(NamedTuple):
    """The nodes of all functions, sorted by function and then position, and for each function what was found.

    A function is `tight` if refinement stopped at the floor, and `lost` if a value was unusable.
    """

    which: np.ndarray
    t: np.ndarray
    logs: np.ndarray
    zeros: np.ndarray
    tight: np.ndarray
    lost: np.ndarray
    tight_places: np.ndarray


def differences(logs: np.ndarray) -> np.ndarray:
    """The steps between successive logarithms, each with the least turn of the phase."""
    change = np.diff(logs)
    return change.real + 1j * ((change.imag + math.pi) % (2 * math.pi) - math.pi)


def track(path: EdgePath, evaluate: Evaluate, mesh: np.ndarray, count: int, floor: float) -> Track:
    """Follow `count` functions round the path, halving steps down to `floor`."""
    which, t = np.repeat(np.arange(count), len(mesh)), np.tile(mesh, count)
    logs = evaluate(which, t)
    tight, lost = np.zeros(count, bool), np.zeros(count, bool)
    finished, places = [], []
    while len(which):
        lost[which[~np.isfinite(logs)]] = True
        lost |= np.bincount(which, minlength=count) > _MAX_NODES
        logs = np.where(np.isfinite(logs), logs, 0)
        joined = (which[1:] == which[:-1]) & ~lost[which[1:]]
        steps, changes = np.where(joined, path.steps(t), 1), differences(logs)
        bends = np.where(joined[1:] & joined[:-1], np.abs(np.diff(changes / steps)), 0)
        bend = np.maximum(np.append(bends, 0), np.append(0, bends)) * np.abs(steps)
        rough = joined & ((np.abs(changes.imag) > _STEP) | (bend > _BEND))
        split = np.flatnonzero(rough & (np.abs(steps) > floor))
        active = np.bincount(which[split], minlength=count)[which] > 0
        stuck = np.flatnonzero(rough & ~active[1:])
        tight[which[stuck]] = True
        places.append(t[stuck])
        finished.append((which[~active], t[~active], logs[~active]))
        middle = (t[split] + t[split + 1]) / 2
        fresh = which[split], middle, evaluate(which[split], middle) if len(split) else logs[:0]
        active = np.insert(active, split + 1, True)
        which, t, logs = (
            np.insert(old, split + 1, new)[active] for old, new in zip((which, t, logs), fresh, strict=True)
        )
    which, t, logs = (np.concatenate(parts) for parts in zip(*finished, strict=True))
    order = np.argsort(which, kind="stable")
    which, t, logs = which[order], t[order], logs[order]
    turns = np.bincount(which[1:], np.where(which[1:] == which[:-1], differences(logs).imag, 0), count)
    zeros = -turns / (math.pi if path.real else 2 * math.pi)
    lost |= np.abs(zeros - np.round(zeros)) > _WHOLE
    return Track(which, t, logs, np.round(zeros).astype(int), tight, lost, np.concatenate(places))


def power_sums(path: EdgePath, found: Track, shape: Callable[[np.ndarray, np.ndarray], np.ndarray]) -> np.ndarray:
    """For each function, roughly, the sum over its zeros of shape(function, log S), which is real for real S."""
    which, middle = found.which[1:], path.logs(((found.t[1:] + found.t[:-1]) / 2).astype(float))
    parts = np.where(which == found.which[:-1], shape(which, middle) * differences(found.logs), 0)
    real, imaginary = (np.bincount(which, part, len(found.zeros)) for part in (parts.real, parts.imag))
    return -imaginary / math.pi + 0j if path.real else -(real + 1j * imaginary) / (2j * math.pi)


def background(path: EdgePath, found: Track, members: np.ndarray) -> Evaluate:
    """(member, log S) -> roughly, the part of d log f / d log S that is not due to the zeros inside the path.

    It is Cauchy's integral of the logarithmic derivative, from the values along the path.
    """
    first, last = np.searchsorted(found.which, members), np.searchsorted(found.which, members, "right") - 1
    index = first[:, None] + np.arange((last - first).max())
    used, index = index < last[:, None], np.minimum(index, last[:, None] - 1)
    changes = np.where(used, differences(found.logs)[index], 0)
    places = path.logs(((found.t[index] + found.t[index + 1]) / 2).astype(float))
    if path.real:
        changes, places = np.hstack([changes, -changes.conj()]), np.hstack([places, places.conj()])
    points = np.exp(np.clip(places.real, -_LOG_RANGE, _LOG_RANGE) + 1j * places.imag)

    def at(rows: np.ndarray, x: np.ndarray) -> np.ndarray:
        here = np.exp(x)[:, None]
        return np.asarray((changes[rows] * here / (here - points[rows])).sum(axis=1) / (2j * math.pi))

    return at

"""A closed curve round the interior's spectrum, inside which every eigenvalue allows a given step.

In the left half-plane its radius is the integrator's reach in that direction, kept between a floor and a ceiling.
An arc through the right half-plane closes it. The curve is its own mirror image in the real axis, and a position
names a direction of the upper half: it is log(-x/y) on the left, so both axes are approached on a logarithmic scale,
and it runs on, reflected, through the right.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from flint import acb

from stabkit.errors import UndecidedError
from stabkit.numeric.modes.contour.winding import differences
from stabkit.numeric.steps.method import StabilityFunction

Logarithm = Callable[[np.ndarray], np.ndarray]
"""Points -> the logarithm of a function there, or NaN."""

_AXIS = 30.0  # a direction within exp(-30), or 1e-13, of an axis stands for the axis
_DEEP_AXIS = 600.0  # the same where the curve runs into 0 along the imaginary axis: as close as doubles allow
_JUMP = 1e-9  # between positions this close the radius has jumped, and the curve runs along the ray
_SHORTEST = 1e-14  # a piece that doubles cannot halve
_TURN, _BEND = 1.0, 0.5  # the most that the phase turns on a piece, and that the logarithm bends, as in `edge`
_MAX_NODES = 20_000


class Lost(UndecidedError):
    """A function could not be followed round the curve."""

    def __init__(self) -> None:
        super().__init__("The boundary modes that decay could not be counted. Try nearby parameter values.")


class Circuit(NamedTuple):
    """The pieces of an anticlockwise circuit: the middle of each, and the change of a logarithm along it."""

    places: np.ndarray
    changes: np.ndarray

    @property
    def winding(self) -> int:
        turns = float(self.changes.imag.sum()) / (2 * math.pi)
        if abs(turns - round(turns)) > 0.05:  # the two halves do not join up
            raise Lost
        return round(turns)


class Outline:
    """The curve for the step `dt`. Its radius stays between `floor` and `ceiling`."""

    def __init__(self, method: StabilityFunction, dt: float, floor: float, ceiling: float) -> None:
        self.method, self.dt, self.floor, self.ceiling = method, dt, floor, ceiling
        self.top = -_DEEP_AXIS if method.amplifies_slow_waves else -_AXIS  # the position of the imaginary axis

    def radius(self, position: float) -> float:
        """The distance of the curve from 0 at one position."""
        if self.floor >= self.ceiling:
            return self.ceiling
        direction = -1 if position >= _AXIS else complex(self._directions(np.array(max(position, self.top))))
        reach = self.method.reach(acb(direction))
        return self.ceiling if reach is None else min(max(float(reach) / self.dt, self.floor), self.ceiling)

    def kept_outside(self, point: complex) -> complex:
        """`point`, or if it is inside the curve, a point outside that is near it."""
        radius = self.radius(self._position(point))
        if abs(point) >= radius:
            return point
        options = [point * (radius / abs(point)) ** 1.25]  # out along the ray, by a part of the way that it went in
        if abs(point) > self.radius(self.top):  # where the curve runs into 0, the right half-plane is nearer
            options.append(-point.conjugate())
        return min(options, key=lambda option: abs(option - point))

    def _position(self, point: complex) -> float:
        """The position of a direction on the left; that of the imaginary axis for one on the right."""
        if point.real >= 0:
            return self.top
        return min(math.log(-point.real) - math.log(abs(point.imag)), _AXIS) if point.imag else _AXIS

    def _directions(self, positions: np.ndarray) -> np.ndarray:
        left = positions >= self.top
        slopes = np.exp(np.where(left, positions, 2 * self.top - positions))
        return (np.where(left, -slopes, slopes) + 1j) / np.hypot(slopes, 1)

    def _mesh(self, degree: int) -> np.ndarray:
        """Positions between which s^degree turns by less than a radian, graded towards the axes."""
        angles = np.linspace(0, math.pi / 2, 2 * degree + 16)[1:-1]
        grades = 4 * 1.3 ** np.arange(20)
        side = np.concatenate([np.log(np.tan(angles)), grades, -grades, [self.top, _AXIS]])
        side = side[(side >= self.top) & (side <= _AXIS)]
        poles = [self._position(complex(pole)) for pole in self.method.left_poles]
        return np.unique(np.concatenate([side, 2 * self.top - side, poles]))

    def follow(self, function: Logarithm, degree: int, real: bool) -> Circuit:
        """Follow a function that grows like s^degree round the curve. If it is `real`, half of the way will do."""
        upper = self._upper_half(function, degree)
        lower = upper if real else self._upper_half(lambda points: function(points.conj()).conj(), degree)
        return Circuit(np.append(upper.places, lower.places.conj()), np.append(upper.changes, -lower.changes.conj()))

    def _upper_half(self, function: Logarithm, degree: int) -> Circuit:
        """Halve the pieces until the logarithm, phase and modulus alike, is nearly straight across every node."""
        positions = self._mesh(degree)
        radii = np.array([self.radius(position) for position in positions])
        logs = function(radii * self._directions(positions))
        while np.isfinite(logs).all() and len(logs) < _MAX_NODES:
            widths, changes = np.diff(positions), differences(logs)
            lengths = widths + np.abs(np.diff(np.log(radii)))
            bends = np.abs(np.diff(changes / lengths))
            bend = np.maximum(np.append(bends, 0), np.append(0, bends)) * lengths
            rough = np.flatnonzero((np.abs(changes.imag) > _TURN) | (bend > _BEND))
            if not len(rough):
                points = radii * self._directions(positions)
                return Circuit((points[1:] + points[:-1]) / 2, changes)
            if lengths[rough].min() < _SHORTEST:
                break
            middles = (positions[rough] + positions[rough + 1]) / 2
            fresh = np.array(
                [
                    self.radius(middle) if widths[i] > _JUMP else math.sqrt(radii[i] * radii[i + 1])
                    for i, middle in zip(rough, middles, strict=True)
                ]
            )
            logs = np.insert(logs, rough + 1, function(fresh * self._directions(middles)))
            positions, radii = np.insert(positions, rough + 1, middles), np.insert(radii, rough + 1, fresh)
        raise Lost

"""Zeros of det(C V) on the edge, or too near it to be counted, which would be poles of the determinant.

Where waves conserve energy, the reference rows C do too, and may carry a surface wave of their own. Its zero p is
located and multiplied out by (S - p)/(S + |p|). That is right on whichever side of the edge p lies.
"""

import math
from collections.abc import Callable

import numpy as np
from flint import acb

from stabkit.errors import UndecidedError
from stabkit.numeric.arithmetic.balls import climb, log2_abs, sharp, two_to

_FIRST_BITS = 18  # the first values are taken 2^-18 inside the edge, which is nearer than the start is to the zero
_FIRST_STEPS = 3  # at that distance; enough for quadratic convergence to reach it
_LOST_BITS = 12  # a step doubles the bits but for these, as a branch point may be within 2^-10
_DOUBLE_BITS = 60  # the zero is always known well enough to be rounded to a double
_WHOLE = 0.01  # how far a measured multiplicity may be from an integer


class EdgePole:
    """The zero of `function` near `start`, found from values in the open region alone.

    Raises `UndecidedError` unless the iteration finds one zero, of a whole `multiplicity`. One that is a distance d
    beyond the edge is known only to about d^2, which does not show from within the region.
    """

    def __init__(self, function: Callable[[acb], acb], start: complex) -> None:
        self._function, self._zero, self._bits = function, acb(start), _FIRST_BITS
        for _ in range(_FIRST_STEPS):
            self._step()
        while self._bits < _DOUBLE_BITS:
            self._bits = 2 * self._bits - _LOST_BITS
            order = self._step()
        self.multiplicity, self.place = round(order.real), complex(self._zero)
        self._require(order)

    def _require(self, order: complex) -> None:
        """Refuse an order that is not the multiplicity, as that of several zeros taken for one."""
        if self.multiplicity < 1 or abs(order - self.multiplicity) > _WHOLE:
            raise UndecidedError("Surface waves of the reference rows could not be told apart. Try nearby values.")

    def _step(self) -> complex:
        """Take a step of Schroeder's iteration, which is quadratic for any multiplicity; returns that."""

        def attempt() -> complex:
            distance = two_to(log2_abs(self._zero) - self._bits)
            x = acb(self._zero.real.max(0) + distance, self._zero.imag).mid()
            h = acb(0, distance * two_to(-self._bits))
            below, value, above = (self._function(point.mid()) for point in (x - h, x, x + h))
            slope = (above - below) / (2 * h * value)  # of the logarithm
            bend = (above - 2 * value + below) / (h**2 * value) - slope**2
            self._zero = (x + sharp(slope / bend, "a zero of the reference rows", self._bits)).mid()
            return complex(-(slope**2) / bend)

        # The distance costs its bits once, the second difference twice, and the result needs them once more.
        return climb(attempt, 64 * math.ceil(4 * self._bits / 64) + 128)

    def log_factor(self, points: np.ndarray) -> np.ndarray:
        """The logarithm of the factor that cancels the pole, in double precision."""
        return self.multiplicity * np.log((points - self.place) / (points + abs(self.place)))

    def factor(self, point: acb, bits: int) -> acb:
        """The factor that cancels the pole, to `bits` bits."""
        while 2 * self._bits - _LOST_BITS < bits + log2_abs(self._zero) - log2_abs(point - self._zero):
            self._bits = 2 * self._bits - _LOST_BITS
            self._require(self._step())
        return ((point - self._zero) / (point + abs(self.place))) ** self.multiplicity

    def mirrored(self) -> "EdgePole":
        """The conjugate zero of a function that is real for real S."""
        return EdgePole(self._function, self.place.conjugate())

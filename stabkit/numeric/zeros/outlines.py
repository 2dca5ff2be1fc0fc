"""The edge of a region as segments and arcs, in doubles relative to an exact origin."""

import cmath
import math
from typing import NamedTuple

import numpy as np
from flint import acb

from stabkit.numeric.arithmetic.expressions import constant
from stabkit.numeric.zeros.regions import Circle, Region
from stabkit.threadsafe import precision

_BITS = 1200  # a region may be 1e-300 of its distance from 0, or 1000 bits, and its shape must survive that
_FAR = 1e-3  # a region below this share of its distance from 0 gets its own origin, or doubles would lose its digits
_SHARPEST = 1e-8  # limits how far a needle-like corner is moved, and keeps its divisor from 0


class Side(NamedTuple):
    """The segment from `a` to `b`, or the short arc between them about `center`; all relative to `origin`.

    An arc stays within one quadrant, so both coordinates are monotone along every side.
    """

    origin: acb
    a: complex
    b: complex
    center: complex | None = None

    def points(self, t: np.ndarray) -> np.ndarray:
        """The points at the fractions `t` of the way."""
        if self.center is None:
            z = self.a + (self.b - self.a) * t
        else:
            z = self.a + (self.a - self.center) * np.expm1(1j * self._angle(self.center) * t)
        return np.where(t == 1, self.b, z)

    def velocity(self, z: np.ndarray) -> np.ndarray:
        """dz/dt at the points `z`."""
        if self.center is None:
            return np.full(z.shape, self.b - self.a)
        return 1j * self._angle(self.center) * (z - self.center)

    def _angle(self, center: complex) -> float:
        """The signed angle that the arc subtends at its centre."""
        return cmath.phase(1 + (self.b - self.a) / (self.a - center))

    def between(self, t: np.ndarray) -> list["Side"]:
        """The parts between successive fractions."""
        z = self.points(t).tolist()
        return [Side(self.origin, a, b, self.center) for a, b in zip(z, z[1:], strict=False)]

    def crossing(self, axis: complex, level: float) -> complex:
        """The point whose coordinate along `axis` (1 or 1j) is `level`."""
        a, b = self.a / axis, self.b / axis
        if self.center is None:
            return axis * complex(level, a.imag + (b.imag - a.imag) * ((level - a.real) / (b.real - a.real)))
        center = self.center / axis
        radius, reach = abs(a - center), abs(level - center.real)
        height = math.sqrt(max((radius - reach) * (radius + reach), 0))
        return axis * complex(level, center.imag + math.copysign(height, (a + b - 2 * center).imag))


def circle(origin: acb, center: complex, radius: float) -> list[Side]:
    """A circle as four anticlockwise arcs, one in each quadrant."""
    corners = [center + radius * 1j**k for k in range(4)]
    return [Side(origin, corners[k - 1], corners[k], center) for k in range(4)]


def outline(region: Region, margin: float = 0.0) -> list[Side]:
    """The anticlockwise edge of `region`, moved outwards by `margin` times its size."""
    with precision(_BITS):
        data = [constant(number) for number in region._exact]
        size = float(data[1].real if isinstance(region, Circle) else max(abs(v - data[0]).mid() for v in data))
        origin = data[0].mid() if size < _FAR * abs(complex(data[0])) else acb(0)
        local = np.array([complex(v - origin) for v in data])
    if isinstance(region, Circle):
        return circle(origin, complex(local[0]), size * (1 + margin))
    local = local[local != np.roll(local, 1)]
    if margin:
        # Each vertex moves along the bisector of the outward normals of its two sides, which then move by the margin.
        edges = np.roll(local, -1) - local
        after = -1j * edges / abs(edges)
        before = np.roll(after, 1)
        local = local + margin * size * 2 * (after + before) / np.maximum(abs(after + before) ** 2, _SHARPEST)
    return [Side(origin, complex(local[k - 1]), complex(local[k])) for k in range(len(local))]

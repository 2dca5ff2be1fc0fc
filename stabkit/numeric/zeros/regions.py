"""Regions of the complex plane. Their data are kept exactly, with decimals read as written."""

import cmath
from collections.abc import Iterable
from fractions import Fraction
from typing import Any

import numpy as np
import sympy as sp

from stabkit import limits
from stabkit.errors import InputError
from stabkit.problem.values import exact

Point = tuple[Fraction, Fraction]
_SMALLEST, _LARGEST = 1e-150, 1e150  # so that the product of two lengths is a double
_VERTEX_DIGITS = 200  # to which an irrational vertex is rounded, to test a polygon in rational arithmetic


class Region:
    """A bounded open region. `bounds` is the box ``(x0, x1, y0, y1)`` that just holds it.

    `_exact` is the centre and radius of a circle, or else the vertices in anticlockwise order.
    """

    bounds: tuple[float, float, float, float]
    _exact: tuple[sp.Expr, ...]

    def contains(self, z: Any) -> Any:
        """Whether `z` (a number or an array) is strictly inside, in double precision."""
        try:
            points = np.asarray(z, dtype=complex)
        except (TypeError, ValueError):
            raise InputError(f"z is {z!r:.60}. Give a complex number or an array of them.") from None
        finite = np.isfinite(points)
        inside = finite & self._contains(np.where(finite, points, 0))
        return inside if inside.ndim else bool(inside)

    def _contains(self, z: np.ndarray) -> np.ndarray:
        """`contains`, for an array of finite points."""
        raise NotImplementedError

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Region) and type(self) is type(other) and self._exact == other._exact

    def __hash__(self) -> int:
        return hash(self._exact)


class Circle(Region):
    """The disc ``abs(z - center) < radius``.

    Examples
    --------
    >>> Circle(1j, 0.5).contains([1.2j, 0]).tolist()
    [True, False]
    """

    def __init__(self, center: object, radius: object) -> None:
        self._exact = _number(center, "the centre"), _real(radius, "the radius")
        self.center, self.radius = complex(self._exact[0]), float(self._exact[1])
        _require_size(self._exact[1], "The radius", "Give a positive radius")
        x, y, r = self.center.real, self.center.imag, self.radius
        self.bounds = (x - r, x + r, y - r, y + r)

    def _contains(self, z: np.ndarray) -> np.ndarray:
        return np.abs(z - self.center) < self.radius

    def __repr__(self) -> str:
        return f"Circle({self.center!r}, {self.radius!r})"


class Rectangle(Region):
    """The rectangle ``x0 < Re z < x1``, ``y0 < Im z < y1``."""

    def __init__(self, x0: object, x1: object, y0: object, y1: object) -> None:
        a, b, c, d = (_real(v, name) for v, name in zip((x0, x1, y0, y1), ("x0", "x1", "y0", "y1"), strict=True))
        _require_size(b - a, "The width x1 - x0", "Give x0 < x1")
        _require_size(d - c, "The height y1 - y0", "Give y0 < y1")
        self._exact = (a + sp.I * c, b + sp.I * c, b + sp.I * d, a + sp.I * d)
        self.x0, self.x1, self.y0, self.y1 = self.bounds = (float(a), float(b), float(c), float(d))

    def _contains(self, z: np.ndarray) -> np.ndarray:
        return (self.x0 < z.real) & (z.real < self.x1) & (self.y0 < z.imag) & (z.imag < self.y1)

    def __repr__(self) -> str:
        return f"Rectangle{self.bounds!r}"


class Polygon(Region):
    """The inside of a polygon that does not meet itself.

    `vertices` are complex numbers or pairs ``(x, y)``, in either orientation; they are stored anticlockwise.
    """

    def __init__(self, vertices: Iterable[object]) -> None:
        if isinstance(vertices, str) or not np.iterable(vertices):
            raise InputError(f"The vertices are {vertices!r:.60}. Give a list, such as [0, 1, 1j].")
        given = list(vertices)
        limits.require(len(given), limits.POLYGON_VERTICES, "The number of vertices", "Use fewer.")
        corners = [_vertex(vertex) for vertex in given]
        corners = [v for v, following in zip(corners, corners[1:] + corners[:1], strict=True) if v != following]
        if len(corners) < 3:
            raise InputError("A polygon needs three different vertices at least. Give more.")
        points = [_fractions(corner) for corner in corners]
        _require_simple(points)
        extent = max(max(p[k] for p in points) - min(p[k] for p in points) for k in (0, 1))
        _require_size(sp.Rational(extent), "The size of the polygon", "Move the vertices apart")
        area = sum(_turn(points[0], points[k - 1], points[k]) for k in range(2, len(points)))
        self._exact = tuple(corners if area > 0 else corners[::-1])
        self.vertices = tuple(map(complex, self._exact))
        x, y = [v.real for v in self.vertices], [v.imag for v in self.vertices]
        self.bounds = (min(x), max(x), min(y), max(y))

    def _contains(self, z: np.ndarray) -> np.ndarray:
        inside, on_edge = np.zeros(z.shape, bool), np.zeros(z.shape, bool)
        for a, b in zip(self.vertices, np.roll(self.vertices, -1), strict=True):
            side = (b - a).real * (z - a).imag - (b - a).imag * (z - a).real
            # A point is inside if a ray from it to the right crosses an odd number of sides.
            level_with = (a.imag <= z.imag) != (b.imag <= z.imag)
            left_of = (side > 0) == (b.imag > a.imag)
            inside ^= level_with & left_of
            on_edge |= (side == 0) & (np.maximum(abs(z - a), abs(z - b)) <= abs(b - a))
        return inside & ~on_edge

    def __repr__(self) -> str:
        return f"Polygon({list(self.vertices)!r})"


def require_region(region: object) -> Region:
    """The argument, if it is a region; otherwise raises `InputError`."""
    if not isinstance(region, Circle | Rectangle | Polygon):
        raise InputError(f"The region is {region!r:.60}. Give a Circle, a Rectangle or a Polygon.")
    return region


def _number(value: object, label: str) -> sp.Expr:
    """An exact number of a usable size; otherwise raises `InputError`, naming `label`."""
    number = exact(value, label)
    if not cmath.isfinite(complex(number)) or abs(complex(number)) > _LARGEST:
        raise InputError(f"{label.capitalize()} is beyond {_LARGEST:g}. Rescale the variable.")
    return number


def _real(value: object, label: str) -> sp.Expr:
    """As `_number`, for one that must be real."""
    number = _number(value, label)
    if sp.im(number) != 0:
        raise InputError(f"The value of {label} is {value}. Give a real number.")
    return number


def _require_size(size: sp.Expr, what: str, remedy: str) -> None:
    """Raise `InputError` if a length is negative or too small."""
    if float(size) < _SMALLEST:
        raise InputError(f"{what} is {float(size):g}. {remedy}, for a size of {_SMALLEST:g} at least.")


def _vertex(vertex: object) -> sp.Expr:
    """A number or a pair (x, y), as an exact complex number."""
    if isinstance(vertex, list | tuple | np.ndarray) and np.iterable(vertex) and len(vertex) == 2:
        return _real(vertex[0], "a vertex's x") + sp.I * _real(vertex[1], "a vertex's y")
    return _number(vertex, "a vertex")


def _fractions(number: sp.Expr) -> Point:
    """The real and imaginary parts, rounded if they are irrational."""
    x, y = (part if part.is_Rational else sp.Rational(part.evalf(_VERTEX_DIGITS)) for part in number.as_real_imag())
    return Fraction(x.p, x.q), Fraction(y.p, y.q)


def _turn(a: Point, b: Point, c: Point) -> Fraction:
    """Twice the signed area of a triangle."""
    return (b[0] - a[0]) * (c[1] - a[1]) - (b[1] - a[1]) * (c[0] - a[0])


def _on_segment(p: Point, a: Point, b: Point) -> bool:
    """Whether p lies on the closed segment from a to b."""
    return _turn(a, b, p) == 0 and min(a, b) <= p <= max(a, b)


def _require_simple(points: list[Point]) -> None:
    """Raise `InputError` if a side doubles back on the next, or meets one that is not its neighbour."""
    size = len(points)
    ends = np.array([[points[k - 1], points[k]] for k in range(size)], dtype=float)
    low, high = ends.min(axis=1), ends.max(axis=1)
    for i in range(size):
        a, b = points[i - 1], points[i]
        following = points[(i + 1) % size]
        meets = _on_segment(following, a, b) or _on_segment(a, b, following)
        boxes_meet = ((low <= high[i]) & (low[i] <= high)).all(axis=1)
        stop = size - 1 if i == 0 else size  # the last side is a neighbour of the first
        for k in np.flatnonzero(boxes_meet):
            if i + 1 < k < stop:
                c, d = points[k - 1], points[k]
                meets |= _turn(a, b, c) * _turn(a, b, d) < 0 and _turn(c, d, a) * _turn(c, d, b) < 0
                meets |= any(_on_segment(*triple) for triple in ((a, c, d), (b, c, d), (c, a, b), (d, a, b)))
        if meets:
            raise InputError(
                f"The polygon meets itself, on the edge from {complex(*map(float, a))} to {complex(*map(float, b))}. "
                "List the vertices in order round the region."
            )

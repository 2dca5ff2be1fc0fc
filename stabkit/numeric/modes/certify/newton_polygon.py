"""The exact order of vanishing of a polynomial in the decaying roots, at any algebraic point.

Its minimal polynomial M(S, Y) gives the possible orders, as the slopes of its Newton polygon. Pellet's inequality,
proved in balls on a whole segment, keeps the branches of different orders apart, so one enclosure on that segment
tells which is the decaying one.
"""

import math
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

from flint import acb, acb_poly, arb, fmpq, fmpq_poly

from stabkit.numeric.arithmetic.balls import Imprecise, two_to, value
from stabkit.numeric.modes.decaying import Evaluator
from stabkit.numeric.modes.elimination import Candidate
from stabkit.symbolic.algebra import polynomials as pl
from stabkit.symbolic.algebra.polynomials import Poly, S, Y
from stabkit.symbolic.boundary.eliminant import Eliminator
from stabkit.threadsafe import precision

Order = Fraction | float
"""A fraction, or infinity for what vanishes identically."""

_CLOSENESS = [32 << doubling for doubling in range(9)]  # the segments that are tried have length 2^-closeness
_BITS_PER_CLOSENESS = (4, 16)  # a value of order p there loses p times the closeness; most orders are below 4
_SPARE_BITS = 256


class _Coefficient(NamedTuple):
    """A coefficient of M: the point's minimal polynomial to the power `order`, times `unit`."""

    order: int
    unit: fmpq_poly


class _Corner(NamedTuple):
    """A corner of the polygon at the power `place` of Y, and an `order` between those of its two sides."""

    place: int
    order: Fraction


class _TooFar(Exception):
    """Pellet's inequality does not hold on so long a segment."""


class ExactOrders:
    """Orders on the decaying branch of one problem."""

    def __init__(self, evaluator: Evaluator, eliminator: Eliminator) -> None:
        self.evaluator, self.eliminator = evaluator, eliminator
        self._minimal: dict[str, list[fmpq_poly]] = {}

    def order(self, poly: Poly, point: Candidate | None) -> Order:
        """The order of a symmetric polynomial in the decaying roots at a point; None is S = infinity, in 1/S."""
        if poly.is_zero():
            return math.inf
        if str(poly) not in self._minimal:
            self._minimal[str(poly)] = [_in_s(c) for c in pl.coefficients(self.eliminator.minimal(poly), Y)]
        items = self._minimal[str(poly)]
        if items[0].is_zero():
            return math.inf
        parts = {power: _split(c, point) for power, c in enumerate(items) if not c.is_zero()}
        hull = _lower_hull([(power, part.order) for power, part in parts.items()])
        orders = [Fraction(left[1] - right[1], right[0] - left[0]) for left, right in pairwise(hull)]
        if len(orders) == 1:
            return orders[0]
        corners = [_Corner(place, (a + b) / 2) for (place, _), (a, b) in zip(hull[1:-1], pairwise(orders), strict=True)]
        for closeness in _CLOSENESS:
            for factor in _BITS_PER_CLOSENESS:
                try:
                    with precision(factor * closeness + _SPARE_BITS):
                        return orders[self._branch(poly, point, parts, corners, two_to(-closeness))]
                except _TooFar:
                    break
                except Imprecise:
                    continue
        raise Imprecise("separate the branches of the determinant")

    def _branch(
        self, poly: Poly, point: Candidate | None, parts: dict[int, _Coefficient], corners: list[_Corner], step: arb
    ) -> int:
        """How many of the corners' curves |Y| = t^order the decaying branch lies outside of, for t up to `step`."""
        centre = acb(0) if point is None else point.refined()
        disc = centre + acb(arb(0, step), arb(0, step))
        slope = acb(1) if point is None else acb_poly(_in_s(point.poly).derivative())(disc)
        sizes = {power: abs(acb_poly(part.unit)(disc) * slope**part.order) for power, part in parts.items()}
        for place, order in corners:
            # Each power of t below is positive, so the inequality at t = step holds for all smaller t.
            others = [
                sizes[power] * _power(step, part.order - parts[place].order + order * (power - place))
                for power, part in parts.items()
                if power != place
            ]
            if not sizes[place] > sum(others, arb(0)):
                raise _TooFar
        end = acb(1 / step) if point is None else centre + step
        size = abs(value(poly, self.evaluator.at(end).with_roots()))
        curves = [_power(step, corner.order) for corner in corners]
        if any(size.overlaps(curve) or not size.is_finite() for curve in curves):
            raise Imprecise("place the decaying branch")
        return len([curve for curve in curves if size > curve])


def _power(x: arb, exponent: Fraction) -> arb:
    return x ** arb(fmpq(exponent.numerator, exponent.denominator))


def _in_s(poly: Poly) -> fmpq_poly:
    """A polynomial that holds S alone, as a univariate one."""
    return fmpq_poly([0 if c.is_zero() else c.leading_coefficient() for c in pl.coefficients(poly, S)])


def _split(coefficient: fmpq_poly, point: Candidate | None) -> _Coefficient:
    """The order of a nonzero rational polynomial at the point, and what is left of it; at infinity, in 1/S."""
    if point is None:
        return _Coefficient(-coefficient.degree(), fmpq_poly(coefficient.coeffs()[::-1]))
    order, minimal = 0, _in_s(point.poly)
    while (coefficient % minimal).is_zero():
        order, coefficient = order + 1, coefficient // minimal
    return _Coefficient(order, coefficient)


def _lower_hull(points: list[tuple[int, int]]) -> list[tuple[int, int]]:
    """The corners of the lower convex hull of points that are sorted by x."""
    hull: list[tuple[int, int]] = []
    for x, y in points:
        while len(hull) > 1:
            (x0, y0), (x1, y1) = hull[-2:]
            if Fraction(y1 - y0, x1 - x0) < Fraction(y - y1, x - x1):
                break
            hull.pop()
        hull.append((x, y))
    return hull

"""Proof of a verdict: every order of vanishing that `check` measured, found again exactly.

The eliminant holds all zeros, however far out, and its roots are placed on their side of the edge exactly. What is
left is the order of det N at each root on the decaying branch. Where `regular` cannot prove it, the minimal
polynomial M(S, Y) of det N gives the possible orders, as the slopes of its Newton polygon. Pellet's inequality,
proved in balls on a whole segment, keeps the branches of different orders apart, so one enclosure of det N on that
segment tells which is the decaying one.
"""

import contextlib
import math
from collections.abc import Sequence
from fractions import Fraction
from functools import partial
from typing import Any

import flint
from flint import acb, acb_poly, arb

from stabkit.numeric.arithmetic.balls import Imprecise, two_to, value
from stabkit.numeric.arithmetic.polynomial_roots import sided_roots
from stabkit.numeric.modes import elimination
from stabkit.numeric.modes.certify import rouche
from stabkit.numeric.modes.certify.second_opinion import Disagreement
from stabkit.numeric.modes.decaying import Evaluator
from stabkit.numeric.modes.elimination import Point
from stabkit.numeric.modes.infinity import OrdersAtInfinity
from stabkit.numeric.modes.limiting import nonzero_in_the_limit
from stabkit.numeric.modes.verdict import Analysis
from stabkit.symbolic.algebra import polynomials as pl
from stabkit.symbolic.algebra.asymptotics import Functional
from stabkit.symbolic.algebra.polynomials import Matrix, Poly, S, TooLarge, Y
from stabkit.symbolic.boundary.eliminant import Eliminator
from stabkit.threadsafe import precision

_MAX_MINORS = 200


def objection(found: Analysis) -> str | None:
    """None if the verdict, the count and the enclosures are proved; otherwise why they are not."""
    evaluator = found.evaluator
    if evaluator.transform.rounded:
        return "a coefficient is transcendental, or a root other than a square root, and was rounded"
    if not found.interior.is_proved():
        return "the von Neumann test met a degenerate point with irrational coordinates, and settled it numerically"
    try:
        if found.route is None and "identically zero" not in found.reason:
            return None
        eliminator = found.eliminator or elimination.eliminator(evaluator, elimination.THOROUGH)
        prover = _Prover(evaluator, eliminator)
        agrees = (
            prover.order(eliminator.basis.determinant, None) == math.inf
            if found.route is None
            else prover.confirms(found)
        )
    except TooLarge as error:
        return f"the problem is too large for exact elimination: {error}"
    except Imprecise as error:
        return f"ball arithmetic could not {error}"
    if not agrees:
        raise Disagreement("the exact and the measured orders of the determinant differ")
    return None


class _Prover(OrdersAtInfinity):
    slack = 1e-9  # orders are exact fractions with small denominators

    def __init__(self, evaluator: Evaluator, eliminator: Eliminator) -> None:
        super().__init__(evaluator)
        self.eliminator, self.basis = eliminator, eliminator.basis
        self._minimal: dict[str, list[Any]] = {}
        self.one = Point(acb(1), 1, self.transform.ring.gen(S) - 1, 0)
        self.infinity = self.one if self.transform.stepped else None

    def confirms(self, found: Analysis) -> bool:
        """Whether the exact orders give the zeros that were found."""
        at_infinity = self.fails()
        if at_infinity or found.findings.at_infinity:
            return at_infinity == found.findings.at_infinity
        if found.eliminator is None:
            raise TooLarge("the polynomials would be too large")
        zeros: list[tuple[acb | None, int]] = []
        for point in elimination.isolated(self.eliminator.candidates, 32):
            if point.side >= 0 and not (self.transform.stepped and point.poly == self.one.poly):
                zeros.append((point.root, math.ceil(self.normalised(point))))
        if self.transform.stepped and not nonzero_in_the_limit(self.evaluator, at_one=False):
            if any(
                pl.degree(d, r.variable) > 0
                for d in self.transform.divisors
                for r in self.transform.ring.radicals
                if r.in_kernel
            ):
                raise TooLarge("the kernel has a square root in a denominator")
            zeros.append(
                (None, math.ceil(self.normalised(None) + sum(pl.degree(d, S) for d in self.transform.divisors)))
            )
        zeros = [(x, times) for x, times in zeros if times > 0]
        claimed = [*found.findings.growing, *found.findings.marginal]
        return len(zeros) == len(claimed) and all(
            any(
                times == other and (x is y or (x is not None and y is not None and x.overlaps(y)))
                for y, other in claimed
            )
            for x, times in zeros
        )

    def normalised(self, point: Point | None) -> Any:
        """The order of det N on an orthonormal basis."""
        determinant = self.basis.determinant
        if point is not None and point.side > 0:
            minors = partial(self.basis.minors, self.evaluator.windows, _MAX_MINORS)
            order = rouche.order_inside(self.evaluator, determinant, minors, partial(_refined, point), point.log_gap)
            if order is not None:
                return order
        elif point is not None:
            with precision(512 + self.evaluator.height), contextlib.suppress(Imprecise):
                if rouche.nonzero_on_edge(self.evaluator, determinant, {}, _refined(point), 96):
                    return 0
        order = self.order(determinant, point)
        if order == 0 and point is not None and self.transform.on_grid:
            return 0
        return order - min(self.order(minor, point) for minor in self.basis.minors(self.evaluator.windows, _MAX_MINORS))

    def _value(self, poly: Poly, point: acb) -> acb:
        return value(poly, self.evaluator.at(point).with_roots())

    def order(self, poly: Poly, point: Point | None) -> Any:
        """The order of vanishing of a symmetric polynomial in the decaying roots at a point (None: S = infinity)."""
        if poly.is_zero():
            return math.inf
        if str(poly) not in self._minimal:
            self._minimal[str(poly)] = [_in_s(c) for c in pl.coefficients(self.eliminator.minimal(poly), Y)]
        items = self._minimal[str(poly)]
        if items[0].is_zero():
            return math.inf
        parts = {j: _split(c, point) for j, c in enumerate(items) if not c.is_zero()}
        corners = _lower_hull([(j, v) for j, (v, _) in parts.items()])
        orders = [Fraction(a[1] - b[1], b[0] - a[0]) for a, b in zip(corners, corners[1:], strict=False)]
        cuts = [(corner[0], (a + b) / 2) for corner, a, b in zip(corners[1:], orders, orders[1:], strict=False)]
        for closeness in (32 << step for step in range(9)) if cuts else ():
            for spare in (4, 16):
                try:
                    with precision(spare * closeness + 256):
                        return orders[self._branch(poly, point, parts, cuts, two_to(-closeness))]
                except _TooFar:
                    break
                except Imprecise:
                    continue
        if cuts:
            raise Imprecise("separate the branches of the determinant")
        return orders[0]

    def _branch(self, poly: Poly, point: Point | None, parts: dict[int, Any], cuts: list[Any], step: acb) -> int:
        """How many of the curves |Y| = t^cut the decaying branch lies outside of, for all t from 0 to `step`."""
        centre = acb(0) if point is None else _refined(point)
        disc = centre + acb(arb(0, step), arb(0, step))
        slope = acb(1) if point is None else acb_poly(_in_s(point.poly).derivative().coeffs())(disc)
        units = {j: abs(acb_poly(unit.coeffs())(disc) * slope**v) for j, (v, unit) in parts.items()}
        for corner, cut in cuts:
            # Each power of t below is positive, so the inequality at t = step holds for all smaller t.
            powers = {j: v - parts[corner][0] + cut * (j - corner) for j, (v, _) in parts.items() if j != corner}
            if not units[corner] > sum(units[j] * _power(step, p) for j, p in powers.items()):
                raise _TooFar
        size = abs(self._value(poly, 1 / step if point is None else centre + step))
        if not all(size > _power(step, cut) or size < _power(step, cut) for _, cut in cuts):
            raise Imprecise("place the decaying branch")
        return sum(size > _power(step, cut) for _, cut in cuts)

    def _growth(self, poly: Poly) -> float:
        return -float(self.order(poly, self.infinity))

    def determinant(self, rows: Matrix) -> float:
        return max(map(self._growth, pl.coefficients(self.basis.determinant_of(rows), Y)))

    def volume(self, norm: Sequence[Functional]) -> float:
        return max(self._growth(minor) + float(weight) for minor, weight in self.basis.minors_of(norm, _MAX_MINORS))


class _TooFar(Exception):
    """Pellet's inequality does not hold on so long a segment."""


def _power(x: acb, exponent: Fraction) -> acb:
    return x ** arb(flint.fmpq(exponent.numerator, exponent.denominator))


def _in_s(poly: Poly) -> Any:
    return flint.fmpq_poly([c.leading_coefficient() if not c.is_zero() else 0 for c in pl.coefficients(poly, S)])


def _refined(point: Point) -> acb:
    roots = [x for x, _ in sided_roots(pl.univariate(point.poly, S)) if x.overlaps(point.root)]
    if len(roots) != 1:
        raise Imprecise("refine a root of the eliminant")
    return roots[0]


def _split(coefficient: Any, point: Point | None) -> tuple[int, Any]:
    """The order of a rational polynomial at the point, and what is left of it; at infinity, in 1/S."""
    if point is None:
        return -coefficient.degree(), flint.fmpq_poly(coefficient.coeffs()[::-1])
    order, minimal = 0, _in_s(point.poly)
    while (coefficient % minimal).is_zero():
        order, coefficient = order + 1, coefficient // minimal
    return order, coefficient


def _lower_hull(points: list[tuple[int, int]]) -> list[tuple[int, int]]:
    hull: list[tuple[int, int]] = []
    for x, y in points:
        while len(hull) > 1 and (hull[-1][1] - hull[-2][1]) * (x - hull[-1][0]) >= (y - hull[-1][1]) * (
            hull[-1][0] - hull[-2][0]
        ):
            hull.pop()
        hull.append((x, y))
    return hull

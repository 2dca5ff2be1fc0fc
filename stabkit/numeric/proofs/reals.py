"""Exact real numbers: the roots of walls on a line, their order, and points with two irrational coordinates."""

import re
from collections.abc import Sequence
from functools import cmp_to_key
from typing import TypeAlias

import flint
import sympy as sp
from flint import arb, fmpz_poly

from stabkit.errors import InputError
from stabkit.numeric.arithmetic.balls import Imprecise, climb, value
from stabkit.numeric.arithmetic.rationals import between
from stabkit.problem.conditions import Range
from stabkit.problem.exact.algebraic import RealRoot, real_roots
from stabkit.problem.values import exact, read_expression, to_text
from stabkit.symbolic.algebra import polynomials as pl
from stabkit.symbolic.algebra.effort import spend_on_roots
from stabkit.symbolic.algebra.polynomials import Poly, TooLarge
from stabkit.symbolic.algebra.resultants import resultant

Real: TypeAlias = sp.Expr
"""A Rational, a RealRoot, or an infinity."""

_STANDARD_DEGREE = 12  # above it, sympy takes too long to isolate a root
_ODD_FRACTION = flint.fmpq(37, 101)  # of the way across a gap; a value that a user would not have chosen


def ball(x: Real) -> arb:
    """An enclosure of a finite number at the current precision."""
    return x.ball() if isinstance(x, RealRoot) else arb(flint.fmpq(x.p, x.q))


def degree(x: Real) -> int:
    """The degree over the rationals."""
    return len(x.coefficients) - 1 if isinstance(x, RealRoot) else 1


def minimal(x: Real, variable: Poly) -> Poly:
    """The minimal polynomial, in this variable."""
    return pl.horner(x.coefficients if isinstance(x, RealRoot) else (-x.p, x.q), variable)


def roots_of(poly: fmpz_poly) -> list[Real]:
    """The real roots of an integer polynomial."""
    found: list[Real] = []
    for factor, _ in poly.factor()[1]:
        items = tuple(int(c) for c in factor.coeffs())
        if len(items) == 2:
            found.append(sp.Rational(-items[0], items[1]))
        else:
            spend_on_roots(factor.degree(), factor.height_bits())
            found += [RealRoot(items, index) for index in range(len(real_roots(items, 64)))]
    return found


def as_real(number: sp.Expr) -> Real:
    """An algebraic number, or an infinity, as a `Real`; `TooLarge` for any other."""
    if number.is_Rational or number.is_infinite or isinstance(number, RealRoot):
        return number
    if not number.is_algebraic:
        raise TooLarge(f"{to_text(number)} is not algebraic")
    poly = sp.minimal_polynomial(number, sp.Dummy(), polys=True)
    return min(
        roots_of(flint.fmpz_poly([int(c) for c in poly.all_coeffs()[::-1]])), key=lambda x: abs((x - number).evalf(60))
    )


def standard(x: Real) -> sp.Expr:
    """The form that a user gets."""
    return x.standard() if 1 < degree(x) <= _STANDARD_DEGREE else x


def describe(x: sp.Expr) -> str:
    """Exact text: a rational number, square roots, or the place of a root of a polynomial."""
    if isinstance(x, RealRoot | sp.CRootOf):
        poly = x.as_poly() if isinstance(x, RealRoot) else x.poly
        return f"real root {x.index + 1} of {to_text(poly.as_expr())}"
    return to_text(x).replace("oo", "inf")


def read(text: str) -> sp.Expr:
    """The number that `describe` wrote."""
    match = re.fullmatch(r"real root ([0-9]{1,4}) of (.*)", text)
    if match is None:
        return exact(text, "the witness")
    poly = read_expression(match[2], "the witness", ["x"]).as_poly(sp.Symbol("x"))
    roots = []
    if poly is not None and poly.domain.is_ZZ:
        roots = roots_of(flint.fmpz_poly([int(c) for c in poly.all_coeffs()[::-1]]))
    if not 1 <= int(match[1]) <= len(roots):
        raise InputError(f"There is no {text!r:.80}. Make the certificate again with verify.")
    return sorted(roots, key=cmp_to_key(compare))[int(match[1]) - 1]


def compare(a: Real, b: Real) -> int:
    """The sign of a - b, exactly."""
    if a == b:
        return 0
    if not (isinstance(a, RealRoot) or isinstance(b, RealRoot)) or a.is_infinite or b.is_infinite:
        return -1 if a == -sp.oo or b == sp.oo or (a.is_Rational and b.is_Rational and a < b) else 1

    def attempt() -> int:
        if ball(a).overlaps(ball(b)):
            raise Imprecise("order two critical values")
        return -1 if ball(a) < ball(b) else 1

    return climb(attempt, 256)


def contains(span: Range, x: sp.Expr) -> bool:
    """`lies_in` for numbers as a user gives them; those that are not algebraic are compared to 60 digits."""
    try:
        return lies_in(as_real(x), span._replace(low=as_real(span.low), high=as_real(span.high)))
    except TooLarge:
        return bool(span.low.evalf(60) <= x.evalf(60) <= span.high.evalf(60))


def lies_in(x: Real, span: Range) -> bool:
    """Whether x is in a range whose ends are `Real`."""
    above, below = compare(span.low, x), compare(x, span.high)
    return (above < 0 or (above == 0 and span.low_closed)) and (below < 0 or (below == 0 and span.high_closed))


def inside(low: Real, high: Real, generic: bool = False) -> sp.Rational:
    """A rational strictly between: a short one, or with `generic` one at which nothing special is likely."""

    def attempt() -> sp.Rational:
        samples = between([ball(x) for x in (low, high) if not x.is_infinite])
        sample = samples[0 if low.is_infinite else 1]
        if generic:
            nearby = between([arb(sample)] + [ball(x) for x in (high,) if not x.is_infinite])[1]
            sample += (nearby - sample) * _ODD_FRACTION
        return sp.Rational(int(sample.p), int(sample.q))

    return climb(attempt, 256)


def crossings(walls: Sequence[Poly], outer: Sequence[Real]) -> list[Real]:
    """Where the walls cross the line of the next variable, over these values of the variables before it."""
    variable, found = len(outer), set()
    for wall in walls:
        if pl.degree(wall, variable) > 0:
            poly = wall
            for i, x in enumerate(outer):
                poly = resultant(poly, minimal(x, wall.context().gen(i)), i)
            roots = roots_of(pl.univariate(poly, variable)) if not poly.is_zero() else []
            found |= {x for x in roots if all(y.is_Rational for y in outer) or may_vanish(wall, (*outer, x))}
    return sorted(found, key=cmp_to_key(compare))


def may_vanish(poly: Poly, point: Sequence[Real]) -> bool:
    """False proves that it does not. True is exact at rational points, and elsewhere holds to 1000 bits."""
    if all(x.is_Rational for x in point):
        return bool(poly.subs({i: flint.fmpq(x.p, x.q) for i, x in enumerate(point)}).is_zero())
    return climb(lambda: value(poly, {i: flint.acb(ball(x)) for i, x in enumerate(point)}).contains(0), 1024)


def partition(points: Sequence[Real], span: Range) -> list[tuple[Real, Real]]:
    """The range cut at these sorted points, into open intervals (low, high) and single points (x, x)."""
    cuts = [span.low, *(x for x in points if compare(span.low, x) < 0 < compare(span.high, x)), span.high]
    pieces = [piece for low, high in zip(cuts, cuts[1:], strict=False) for piece in ((low, high), (high, high))]
    first = [(span.low, span.low)] if span.low_closed else []
    return first + (pieces if span.high_closed else pieces[:-1])


def in_one_field(point: Sequence[Real], walls: Sequence[Poly]) -> list[sp.Expr]:
    """The coordinates as polynomials in a single algebraic number, t = y + k x."""
    if len(point) != 2 or not all(isinstance(x, RealRoot) for x in point):
        return list(point)
    x, y = point
    first, second = walls[0].context().gens()
    relations = [w for w in walls if min(w.degrees()) > 0 and may_vanish(w, point)] + [minimal(y, second)]
    for k, relation in ((k, relation) for k in (0, 1, -2, 3, 5) for relation in relations):
        sheared = relation.compose(first, second - k * first)
        for t in crossings([sheared], [x]):
            if isinstance(t, RealRoot) and _is_sum(t, x, y, k):
                common = _gcd(
                    [flint.fmpq_poly([c]) for c in x.coefficients], sheared, flint.fmpq_poly(list(t.coefficients))
                )
                if len(common) == 2:
                    first_value = -sum(sp.Rational(int(c.p), int(c.q)) * t**m for m, c in enumerate(common[0].coeffs()))
                    return [first_value, t - k * first_value]
    raise TooLarge("two algebraic coordinates could not be put in one field")


def _is_sum(t: Real, x: Real, y: Real, k: int) -> bool:
    """Whether t = y + k x, to 1000 bits."""
    return climb(lambda: ball(t).overlaps(ball(y) + k * ball(x)), 1024)


def _gcd(a: list[flint.fmpq_poly], poly: Poly, modulus: flint.fmpq_poly) -> list[flint.fmpq_poly]:
    """The monic gcd, in the first variable, over the field that `modulus` defines for the second."""

    def in_field(c: Poly) -> flint.fmpq_poly:
        return flint.fmpq_poly([0 if x.is_zero() else x.leading_coefficient() for x in pl.coefficients(c, 1)]) % modulus

    b = [in_field(c) for c in pl.coefficients(poly, 0)]
    while True:
        while b and b[-1].is_zero():
            b.pop()
        if not b:
            return a
        inverse = b[-1].xgcd(modulus)[1]
        b = [c * inverse % modulus for c in b]
        while len(a) >= len(b):
            lead = a.pop()
            for m, c in enumerate(b[:-1], len(a) + 1 - len(b)):
                a[m] = (a[m] - lead * c) % modulus
        a, b = b, a

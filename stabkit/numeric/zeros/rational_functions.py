"""Zeros of a rational function of modest degree, from its exact square-free factors."""

import sympy as sp
from flint import acb_poly, arb

from stabkit.errors import UndecidedError
from stabkit.numeric.arithmetic.expressions import constant, place
from stabkit.numeric.zeros.enclosures import Enclosure, NotProved, Shape, zero_on_contour
from stabkit.numeric.zeros.regions import Region
from stabkit.threadsafe import precision

_LARGEST_REAL_DEGREE, _LARGEST_COMPLEX_DEGREE = 400, 20  # sympy factors far more slowly with complex coefficients
_ROOT_BITS = (128, 512, 2048)  # accuracies that are tried in turn, until every root is on one side of the contour
_RELATIVE_BITS = 64  # and is known better than a double, however small it is
_MOST_ROOTS = 64  # of one square-free factor; for more, the argument principle is quicker


def is_small_rational(expr: sp.Expr) -> bool:
    """Whether `expr` is a quotient of polynomials over the Gaussian rationals that is cheap to factor."""
    largest = _LARGEST_COMPLEX_DEGREE if expr.has(sp.I) else _LARGEST_REAL_DEGREE
    return max(_degrees(expr)) <= largest


def _degrees(expr: sp.Expr) -> tuple[float, float]:
    """Bounds on the degrees of numerator and denominator; infinite for anything else."""
    if expr.is_Symbol:
        return 1, 0
    if expr.is_Rational or expr is sp.I:
        return 0, 0
    if expr.is_Pow and expr.exp.is_Integer:
        top, bottom = (abs(int(expr.exp)) * degree for degree in _degrees(expr.base))
        return (top, bottom) if expr.exp > 0 else (bottom, top)
    if not (expr.is_Add or expr.is_Mul):
        return float("inf"), 0
    tops, bottoms = zip(*map(_degrees, expr.args), strict=True)
    return (sum(tops) if expr.is_Mul else max(tops) + sum(bottoms)), sum(bottoms)


def rational_zeros(expr: sp.Expr, z: sp.Symbol, region: Region) -> list[Enclosure] | None:
    """The zeros in the region, with exact multiplicities; None if there are too many to isolate. Refuses a pole."""
    top, bottom = (sp.poly(part, z, domain=sp.QQ_I if expr.has(sp.I) else sp.QQ) for part in expr.as_numer_denom())
    if top.is_zero or bottom.is_zero:
        raise UndecidedError(f"f is {'undefined' if bottom.is_zero else 'zero'} everywhere. Give another function.")
    common = top.gcd(bottom)
    above, below = (part.quo(common).sqf_list()[1] for part in (top, bottom))
    if any(factor.degree() > _MOST_ROOTS for factor, _ in above + below):
        return None
    if poles := _roots(below, region):
        pole, side = poles[0]
        raise pole_error(pole, "inside the region" if side else "on the contour")
    zeros = _roots(above, region)
    for zero, side in zeros:
        if not side:
            raise zero_on_contour(zero.center)
    return [zero for zero, _ in zeros]


def pole_error(pole: Enclosure, where: str) -> UndecidedError:
    """The error to raise for a pole; `where` places it in words."""
    return UndecidedError(
        f"f has a pole {where}, at {place(pole.center)}, so its winding number is not its number of zeros. "
        "Multiply the pole away, or use a region without it."
    )


def _roots(factors: list[tuple[sp.Poly, int]], region: Region) -> list[tuple[Enclosure, int]]:
    """The roots that are not outside, each with its `Shape.side`."""
    roots = []
    for factor, multiplicity in factors:
        if factor.eval(0) == 0:  # a ball round 0 never has relative accuracy, so this root is taken exactly
            factor = factor.quo(sp.Poly(factor.gen, domain=factor.domain))
            with precision(max(_ROOT_BITS)):
                origin = Enclosure(constant(sp.S.Zero), arb(0), multiplicity)
                roots.append((origin, Shape.of(region).side(origin.center, origin.radius)))
        if factor.degree() > 0:
            roots += _simple_roots(factor, multiplicity, region)
    return [(root, side) for root, side in roots if side >= 0]


def _simple_roots(factor: sp.Poly, multiplicity: int, region: Region) -> list[tuple[Enclosure, int]]:
    """All roots of a square-free factor, each with its `Shape.side`; raises `NotProved` if they do not separate."""
    placed = []
    for bits in _ROOT_BITS:
        with precision(4 * bits):
            polynomial = acb_poly([constant(c) for c in factor.all_coeffs()[::-1]])
            try:
                balls = polynomial.roots(tol=arb(2) ** -bits, maxprec=4 * bits)
            except ValueError:  # the roots are not isolated at this precision
                continue
            shape = Shape.of(region)
            discs = [Enclosure(ball.mid(), (2 * ball.rad()).upper(), multiplicity) for ball in balls]
            placed = [(disc, shape.side(disc.center, disc.radius)) for disc in discs]
            if all(side for _, side in placed) and all(ball.rel_accuracy_bits() > _RELATIVE_BITS for ball in balls):
                break
    if not placed:
        raise NotProved("the roots of the polynomial could not be isolated")
    return placed

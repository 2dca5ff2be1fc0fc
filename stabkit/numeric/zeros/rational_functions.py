"""Zeros of a rational function of modest degree, from its exact square-free factors."""

import sympy as sp
from flint import acb_poly, arb

from stabkit.errors import UndecidedError
from stabkit.numeric.arithmetic.expressions import constant, place
from stabkit.numeric.zeros.enclosures import Enclosure, NotProved, Shape, zero_on_contour
from stabkit.numeric.zeros.regions import Region
from stabkit.threadsafe import precision

_LARGEST_DEGREE = {False: 400, True: 20}  # with real and with complex coefficients
_MOST_ROOTS = 64  # of one square-free factor; for more, the argument principle is quicker


def is_small_rational(expr: sp.Expr) -> bool:
    """Whether `expr` is a quotient of polynomials over the Gaussian rationals that is cheap to factor."""
    return max(_degrees(expr)) <= _LARGEST_DEGREE[expr.has(sp.I)]


def _degrees(expr: sp.Expr) -> tuple[float, float]:
    """Bounds on the degrees of numerator and denominator; infinite for anything else."""
    if expr.is_Symbol or expr.is_Rational or expr is sp.I:
        return int(expr.is_Symbol), 0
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
    for pole, side in _roots(below, region):
        raise pole_error(pole, "inside the region" if side else "on the contour")
    zeros = _roots(above, region)
    for zero, side in zeros:
        if not side:
            raise zero_on_contour(zero.center)
    return [zero for zero, _ in zeros]


def pole_error(pole: Enclosure, where: str) -> UndecidedError:
    return UndecidedError(
        f"f has a pole {where}, at {place(pole.center)}, so its winding number is not its number of zeros. "
        "Multiply the pole away, or use a region without it."
    )


def _roots(factors: list[tuple[sp.Poly, int]], region: Region) -> list[tuple[Enclosure, int]]:
    """The roots that are not outside, each with its `Shape.side`."""
    roots = []
    for factor, multiplicity in factors:
        if factor.eval(0) == 0:
            factor = factor.quo(sp.Poly(factor.gen, domain=factor.domain))
            with precision(2048):
                origin = Enclosure(constant(sp.S.Zero), arb(0), multiplicity)
                roots.append((origin, Shape.of(region).side(origin.center, origin.radius)))
        roots += _simple_roots(factor, multiplicity, region) if factor.degree() > 0 else []
    return [(root, side) for root, side in roots if side >= 0]


def _simple_roots(factor: sp.Poly, multiplicity: int, region: Region) -> list[tuple[Enclosure, int]]:
    placed = []
    for bits in (128, 512, 2048):
        with precision(4 * bits):
            polynomial = acb_poly([constant(c) for c in factor.all_coeffs()[::-1]])
            try:
                balls = polynomial.roots(tol=arb(2) ** -bits, maxprec=4 * bits)
            except ValueError:  # the roots are not isolated at this precision
                continue
            shape = Shape.of(region)
            discs = [Enclosure(ball.mid(), (2 * ball.rad()).upper(), multiplicity) for ball in balls]
            placed = [(disc, shape.side(disc.center, disc.radius)) for disc in discs]
            if all(side for _, side in placed) and all(ball.rel_accuracy_bits() > 64 for ball in balls):
                break
    if not placed:
        raise NotProved("the roots of the polynomial could not be isolated")
    return placed

"""Rational functions as pairs of FLINT polynomials: the arithmetic of converting a sympy expression to one."""

from collections.abc import Callable

import flint
import sympy as sp

from stabkit.symbolic.algebra.polynomials import Poly

Ratio = tuple[Poly, Poly]
"""Numerator and denominator."""


def constant(context: flint.fmpq_mpoly_ctx, number: sp.Rational) -> Ratio:
    return context.constant(flint.fmpq(number.p, number.q)), context.constant(1)


def power(base: Ratio, exponent: int) -> Ratio:
    top, bottom = base
    if exponent < 0:
        return bottom**-exponent, top**-exponent
    return top**exponent, bottom**exponent


def _sum(left: Ratio, right: Ratio) -> Ratio:
    """Over the least common denominator."""
    (a, b), (c, d) = left, right
    common = d.gcd(b)
    return a * (d / common) + c * (b / common), b * (d / common)


def _product(left: Ratio, right: Ratio) -> Ratio:
    (a, b), (c, d) = left, right
    return a * c, b * d


def sum_or_product(
    expr: sp.Expr, convert: Callable[[sp.Expr], Ratio], after_step: Callable[[Ratio], Ratio] | None = None
) -> Ratio:
    """A sum or a product whose operands `convert` reads. Common factors are not cancelled.

    Every partial result goes through `after_step`, which may reduce it, or raise to stop the work.
    """
    combine = _sum if expr.is_Add else _product
    result = convert(expr.args[0])
    for operand in expr.args[1:]:
        result = combine(result, convert(operand))
        if after_step is not None:
            result = after_step(result)
    return result


def lowest_terms(ratio: Ratio) -> Ratio:
    """Without common factors, and with a denominator whose leading coefficient is 1."""
    top, bottom = ratio
    common = top.gcd(bottom) * bottom.leading_coefficient()
    return top / common, bottom / common

"""The exact sign of an algebraic number, also where it is a zero in disguise."""

import math

import sympy as sp

from stabkit.symbolic.algebra.atoms import rationalised
from stabkit.symbolic.algebra.ring import Ring

_DIGITS = 60
_MOST_DIGITS = 20_000  # that sympy may use against cancellation


def sign(number: sp.Expr) -> float:
    """-1, 0 or 1; NaN if the number is not real or not defined. Only for a transcendental one is 0 not exact."""
    number = without_moduli(number)
    if number.has(sp.zoo, sp.nan):
        return math.nan
    (value,), _ = rationalised([number], _DIGITS)
    ring = Ring([value], (), mapped=False)
    try:
        top, bottom = map(ring.reduced, ring.ratio(value))
    except ZeroDivisionError:
        return math.nan
    if bottom.is_zero() or top.is_zero():
        return math.nan if bottom.is_zero() else 0
    real, imaginary = (ring.to_sympy(top) / ring.to_sympy(bottom)).evalf(_DIGITS, maxn=_MOST_DIGITS).as_real_imag()
    if abs(imaginary) > abs(real) / 10 ** (_DIGITS - 10):
        return math.nan
    return 1 if real > 0 else -1


def without_moduli(expr: sp.Expr) -> sp.Expr:
    """The expression with the modulus of each real number written as that number or its negative."""

    def resolved(modulus: sp.Expr) -> sp.Expr:
        side = sign(modulus.args[0])
        return modulus if math.isnan(side) else int(side) * modulus.args[0]

    return expr.replace(lambda x: isinstance(x, sp.Abs) and x.is_number, resolved) if expr.has(sp.Abs) else expr

"""Exact numbers and expressions as Arb balls, at the working precision `flint.ctx.prec`."""

import math
from collections.abc import Callable
from functools import cache, reduce
from operator import add, mul

import sympy as sp
from flint import acb, arb, ctx, fmpq

from stabkit.threadsafe import precision

BallFunction = Callable[[acb], acb]
"""Encloses f on a ball, and is not finite unless f is analytic on the whole of that ball."""

_NOT_FINITE = acb(arb.nan(), arb.nan())
_I = acb(0, 1)
_EXACT_SUM_BITS = 4400  # doubles span 2100 binary places; this holds a sum of them with as much again to spare
_HIGH_POWER = 16  # below it, squaring widens a ball too little to pay for a logarithm
_WIDE_BITS, _NARROW_BITS = 2, 40  # of relative accuracy: a wider ball is too near 0, and a narrower has bits to spare
_SHOWN_SHARE, _SHOWN_SIZE = 1e-12, 1e-25  # a part below this share of the modulus, or this size, is printed as 0
_MEROMORPHIC = {
    **{name: name for name in ("exp", "sin", "cos", "tan", "cot", "sec", "csc", "sinc", "gamma", "zeta")},
    **{name: name for name in ("sinh", "cosh", "tanh", "coth", "sech", "csch", "erf", "erfc", "erfi")},
    "airyai": "airy_ai",
    "airybi": "airy_bi",
}


class NoEnclosure(Exception):
    """The expression holds a function for which there is no ball arithmetic here."""


def constant(number: sp.Expr) -> acb:
    """A ball round an exact number."""
    if number.is_Rational:
        return acb(fmpq(number.p, number.q))
    if number is sp.I:
        return _I
    if number is sp.pi:
        return acb.pi()
    if number is sp.E:
        return acb(1).exp()
    return _operation(number, analytic=False)(*map(constant, number.args))


def ball_function(expr: sp.Expr) -> BallFunction:
    """The ball evaluator of an expression in one symbol, with principal branches."""
    if expr.is_Symbol:
        return lambda z: z
    if not expr.free_symbols:
        at = cache(lambda bits: constant(expr))
        at(ctx.prec)  # so that `NoEnclosure` is raised now, and not at the first evaluation
        return lambda z: at(ctx.prec)
    if expr.is_Pow and not expr.base.free_symbols:
        return ball_function(sp.exp(expr.exp * sp.log(expr.base), evaluate=False))
    operation, parts = _operation(expr, analytic=True), [ball_function(part) for part in expr.args]

    def evaluate(z: acb) -> acb:
        values = [part(z) for part in parts]
        # A bounded function such as sin must not hide a singularity of its argument.
        return operation(*values) if all(map(acb.is_finite, values)) else _NOT_FINITE

    return evaluate


def _operation(expr: sp.Expr, analytic: bool) -> Callable[..., acb]:
    """The outermost operation of `expr`, on balls. With `analytic`, it is not finite on a ball that meets a cut."""
    name = type(expr).__name__
    if expr.is_Add or expr.is_Mul:
        operator = add if expr.is_Add else mul
        return lambda *values: reduce(operator, values)
    if expr.is_Pow:
        if expr.exp.is_Integer:
            power = int(expr.exp)
            return lambda x, _: _power(x if power >= 0 else 1 / x, abs(power))
        if expr.exp is sp.S.Half:
            return lambda x, _: x.sqrt(analytic=analytic)
        return lambda x, y: (y * x.log(analytic=analytic)).exp()
    if len(expr.args) == 1 and not isinstance(expr, sp.core.function.AppliedUndef):
        if name in _MEROMORPHIC:
            return getattr(acb, _MEROMORPHIC[name])
        if name == "log":
            return lambda x: x.log(analytic=analytic)
        if name == "atan":
            return lambda x: _I / 2 * ((1 - _I * x).log(analytic=analytic) - (1 + _I * x).log(analytic=analytic))
        if name == "Abs" and not analytic:
            return lambda x: acb(abs(x))
    raise NoEnclosure(f"there is no ball arithmetic for {name}")


def _power(x: acb, power: int) -> acb:
    """An enclosure of x^power, for a power that is not negative, that stays tight on a wide ball."""
    if power < _HIGH_POWER or not _WIDE_BITS < x.rel_accuracy_bits() < _NARROW_BITS:
        return x**power
    # Repeated squaring would widen a rectangle at each turn that it is given.
    return x.mid() ** power * (power * (x / x.mid()).log()).exp()


def box(center: acb, radius: arb) -> acb:
    """The square that holds the disc of this radius round every point of `center`."""
    spread = arb(0, radius.abs_upper())
    return center + acb(spread, spread)


def shifted(origin: acb, offset: complex) -> acb:
    """The exact sum of an exact ball and a double."""
    with precision(_EXACT_SUM_BITS):
        return (origin + acb(offset)).mid()


def upper_float(x: arb) -> float:
    """A double that is no less than any point of `x` in modulus."""
    return 0.0 if x.is_zero() else math.nextafter(float(x.abs_upper()), math.inf)


def place(z: acb | complex) -> str:
    """A point, for a message."""
    point = complex(z)
    negligible = max(_SHOWN_SHARE * abs(point), _SHOWN_SIZE)
    x, y = (part if abs(part) > negligible else 0.0 for part in (point.real, point.imag))
    return f"z = {x:.10g}{y:+.10g}j" if y else f"z = {x:.10g}"

"""Exact scalars: sympy expressions built, substituted and evaluated under the limits of size."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from fractions import Fraction
from functools import reduce
from operator import add, mul
from typing import Any

import mpmath
import numpy as np
import sympy as sp

from stabkit import limits
from stabkit.errors import InputError
from stabkit.problem.exact.sizes import require_expandable, require_small, size

FUNCTIONS: dict[str, Callable[[sp.Expr], sp.Expr]] = {
    "sqrt": sp.sqrt,
    "abs": sp.Abs,
    "sign": sp.sign,
    **{name: getattr(sp, name) for name in ["exp", "log", "sin", "cos", "tan", "sinh", "cosh", "tanh", "atan"]},
}
_NUMPY_NAMES = {"Abs": "abs", "atan": "arctan", "re": "real", "im": "imag", "arg": "angle"}
_MPMATH_NAMES = {"Abs": "fabs", "conjugate": "conj"}


def exact_number(text: str) -> sp.Rational:
    """A decimal or a fraction, read as written."""
    mantissa, _, exponent = text.lower().partition("e")
    digits = len(text) if len(exponent) > 20 else len(mantissa) + abs(int(exponent or 0))
    if len(exponent) > 20 or digits > limits.NUMBER_DIGITS:
        raise InputError(f"this number needs more than the limit of {limits.NUMBER_DIGITS} digits. Rescale it.")
    return sp.Rational(*Fraction(text).as_integer_ratio())


@contextmanager
def _simplifying() -> Iterator[None]:
    """Sympy simplifies as it builds, and on odd complex constants that can fail in a comparison or a division."""
    try:
        yield
    except InputError:
        raise
    except (TypeError, ValueError, ArithmeticError, RecursionError):
        raise InputError("this constant cannot be evaluated reliably. Simplify it, or write its value.") from None


@_simplifying()
def approximate(number: sp.Expr) -> sp.Expr:
    """A constant to 20 digits, of any magnitude; refused if cancellation leaves none, unless it expands to 0."""
    try:
        value = _finite(number.evalf(20, maxn=limits.NUMBER_DIGITS // 2, strict=True))
    except sp.PrecisionExhausted:
        if sp.expand(require_expandable(number)) == 0:
            return sp.S.Zero
        raise InputError("this cannot be told from 0, or has a part that cannot. Simplify it.") from None
    complex(value)  # raises where sympy has left a function unevaluated
    return value


@_simplifying()
def is_real(number: sp.Expr) -> bool:
    """The numerical test comes first, since it is quick where sympy's reasoning is not."""
    return bool(approximate(number).is_real and number.is_real)


def _require_moderate(argument: sp.Expr, what: str) -> None:
    if argument.is_number:
        modulus = abs(argument if argument.is_Rational else _finite(argument.evalf(15)))
        limits.require(modulus if modulus.is_Number else 0, limits.FUNCTION_DEGREE, what, "Use a smaller one.")


def combine(operation: Any, operands: Iterable[sp.Expr]) -> sp.Expr:
    """The `sp.Add` or `sp.Mul` of the operands, refused before it is computed if its numbers would be huge."""
    items = list(operands)
    if operation is sp.Mul:
        digits = sum(size(item).digits for item in items)
    else:
        terms = [term for item in items for term in sp.Add.make_args(item)]
        digits = sum(map(math.log10, {term.as_coeff_Mul(rational=True)[0].q for term in terms}))
    limits.require(digits, 5 * limits.EXPANDED_DIGITS, "the number of digits", "Use smaller numbers.")
    return operation(*items)


@_simplifying()
def power(base: sp.Expr, exponent: sp.Expr) -> sp.Expr:
    """`base ** exponent`, refused before it is computed if it would be huge."""
    _require_moderate(exponent if exponent.is_number else exponent.as_coeff_Add()[0], "the exponent")
    if exponent.is_Rational:
        require_small(sp.Pow(base, exponent, evaluate=False), limits.FUNCTION_DEGREE)
        if base.is_Rational and base != 0 and not exponent.is_Integer and (exponent.q > 64 or size(base).digits > 60):
            return (
                sp.Pow(base, exponent, evaluate=False) if base > 0 else sp.I ** (2 * exponent) * power(-base, exponent)
            )
    return _finite(base**exponent)


@_simplifying()
def apply(function: Callable[[sp.Expr], sp.Expr], argument: sp.Expr) -> sp.Expr:
    if function is sp.sqrt:
        return power(argument, sp.S.Half)
    if function not in (sp.Abs, sp.sign, sp.log, sp.atan):
        _require_moderate(argument, "the argument")
    return _finite(function(argument))


def _finite(expr: sp.Expr) -> sp.Expr:
    if expr.has(sp.zoo, sp.nan, sp.oo, -sp.oo):
        raise InputError("this divides by zero or has no finite value. Change it.")
    return require_small(expr, limits.FUNCTION_DEGREE)


def substitute(expr: sp.Expr, values: Mapping[sp.Symbol, sp.Expr]) -> sp.Expr:
    """Put exact values in place of symbols."""
    if expr.is_Atom:
        return values.get(expr, expr)
    arguments = [substitute(argument, values) for argument in expr.args]
    if expr.is_Pow:
        return power(*arguments)
    return combine(expr.func, arguments) if expr.is_Add or expr.is_Mul else apply(expr.func, *arguments)


def evaluate(expr: sp.Expr, values: Mapping[sp.Symbol, Any], library: Any = np) -> Any:
    """The value of `expr` in `library` (numpy or mpmath), by walking the tree: no code is generated.

    Roots and logarithms take their principal complex value, also for real arguments.
    """
    if expr.is_Symbol:
        return values[expr]
    if expr.is_Rational:
        return float(expr) if library is np else mpmath.mpf(expr.p) / expr.q
    if expr.is_Atom:
        return 1j if expr is sp.I else float(expr) if library is np else mpmath.mpf(expr.evalf(mpmath.mp.dps + 5))
    if expr.is_Pow and expr.exp.is_Integer:
        base = evaluate(expr.base, values, library)
        return (np.asarray(base) * 1.0 if library is np else base) ** int(expr.exp)
    arguments = [evaluate(argument, values, library) for argument in expr.args]
    if expr.is_Add or expr.is_Mul:
        return reduce(add if expr.is_Add else mul, arguments)
    name = "power" if expr.is_Pow else type(expr).__name__
    if expr.is_Pow and expr.exp is sp.S.Half:
        name, arguments = "sqrt", arguments[:1]
    if library is not np:
        return getattr(mpmath, _MPMATH_NAMES.get(name, name))(*arguments)
    return getattr(np.emath if name in ("sqrt", "log", "power") else np, _NUMPY_NAMES.get(name, name))(*arguments)

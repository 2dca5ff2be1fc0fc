"""Checks on the numbers that callers pass. Each returns a plain number or array, or refuses with cause and remedy."""

import numbers
from typing import Any, Literal

import numpy as np
import sympy as sp
from numpy.typing import NDArray

from stabkit.errors import InputError
from stabkit.problem.values import exact

Sign = Literal["any", "positive", "non-negative"]

LARGEST = 1e100
"""Three sizes from its reciprocal up to it can be multiplied together in double precision."""


def is_integer(value: Any) -> bool:
    """Whether `value` has an integer type. True and False do not count."""
    return isinstance(value, numbers.Integral) and not isinstance(value, bool)


def whole_number(value: Any, label: str, least: int, most: int | None = None, *, floats: bool = False) -> int:
    """An integer from `least` to `most`. With `floats`, a whole value of another real type, such as 1e3, will do."""
    if floats:
        is_whole = isinstance(value, numbers.Real) and not isinstance(value, bool) and value % 1 == 0
    else:
        is_whole = is_integer(value)
    if not is_whole or value < least or (most is not None and value > most):
        wanted = f"a whole number, at least {least}" if most is None else f"a whole number from {least} to {most}"
        raise InputError(f"{label} is {value!r:.40}. Give {wanted}.")
    return int(value)


def real_number(value: Any, label: str) -> float:
    """A real number, which may be given as text such as "1/40" or "-pi"."""
    return checked_float(exact(value, label), value, label, "any")


def positive_number(value: Any, label: str) -> float:
    """A positive number, which may be given as text."""
    return checked_float(exact(value, label), value, label, "positive")


def checked_float(
    number: sp.Expr, given: Any, label: str, sign: Sign, largest: float = LARGEST, *, strict: bool = False
) -> float:
    """`number`, which was read from `given`, if it is real, has this sign and is at most `largest` in size.

    A positive number must also be at least ``1/largest``. If `strict`, these two bounds are refused as well.
    """
    rounded = complex(number)
    if rounded.imag or number.is_real is False:
        raise InputError(f"{label} is {given!s:.40}. Give a real number.")
    # A number that is too small for a float rounds to zero, and only the exact one shows its sign.
    side = rounded.real or sp.re(number)
    if (sign == "positive" and side <= 0) or (sign == "non-negative" and side < 0):
        raise InputError(f"{label} is {given!s:.40}. Give a {sign} number.")
    low = 1 / largest if sign == "positive" else -largest
    if not low <= rounded.real <= largest or (strict and rounded.real in (low, largest)):
        wanted = f"a {'positive' if sign == 'positive' else 'real'} number between {low:g} and {largest:g}"
        raise InputError(f"{label} is {given!s:.40}, and must be {wanted}. Rescale the problem.")
    return rounded.real


def finite_array(values: Any, label: str, *, convert: bool = False) -> NDArray[np.float64]:
    """An array of finite real numbers. With `convert`, entries such as fractions and decimal text will do."""
    try:
        array = np.asarray(values)
    except (TypeError, ValueError):
        raise InputError(f"{label} cannot be read as an array. Give numbers, in rows that are not ragged.") from None
    refusal = InputError(f"{label} must hold finite real numbers only. Remove or replace the other entries.")
    if np.iscomplexobj(array) or not (convert or array.dtype.kind in "biuf"):
        raise refusal
    try:
        array = array.astype(float)
    except (TypeError, ValueError, OverflowError):
        raise refusal from None
    if not np.isfinite(array).all():
        raise refusal
    return array


def nonempty_array(values: Any, label: str) -> NDArray[np.float64]:
    """An array of one or more finite real numbers, from entries that convert to floats."""
    array = finite_array(values, label, convert=True)
    if not array.size:
        raise InputError(f"{label} must hold one or more finite real numbers. Give at least one.")
    return array

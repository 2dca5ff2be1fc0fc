"""Checks on the numbers that callers pass."""

from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from stabkit.errors import InputError
from stabkit.problem.values import exact

Array = NDArray[np.float64]
Sign = Literal["any", "positive", "non-negative"]

LARGEST = 1e50
"""Sizes from its reciprocal up to it can be squared and multiplied together without overflow."""


def real(value: Any, name: str, sign: Sign = "any") -> float:
    """One real number, which may be given as text such as "1/40" or "-pi"."""
    number = exact(value, f"the value of {name}")
    if not number.is_real:
        raise InputError(f"{name} is {value}. Give a real number.")
    if (sign != "any" and number < 0) or (sign == "positive" and number == 0):
        raise InputError(f"{name} is {value}. Give a {sign} number.")
    if abs(number) > LARGEST or (sign == "positive" and number < 1 / LARGEST):
        raise InputError(f"{name} is {value}, outside the sizes {1 / LARGEST:g} to {LARGEST:g}. Rescale the problem.")
    return float(number)


def reals(values: Any, name: str, sign: Sign = "any") -> tuple[float, ...]:
    """One or several real numbers."""
    several = isinstance(values, list | tuple | range) or (isinstance(values, np.ndarray) and values.ndim > 0)
    return tuple(real(value, name, sign) for value in (values if several else [values]))


def interval(ends: Any, name: str) -> tuple[float, float]:
    numbers = reals(ends, name)
    if len(numbers) != 2 or numbers[0] >= numbers[1]:
        raise InputError(f"{name} is {ends!r:.60}. Give its left and right ends, in that order, as in (-200, 200).")
    return numbers[0], numbers[1]


def finite_array(values: Any, name: str) -> Array:
    try:
        array = np.asarray(values)
    except ValueError:
        raise InputError(f"{name} is a ragged list. Give an array of numbers.") from None
    if array.dtype.kind not in "biuf" or not np.isfinite(array).all():
        raise InputError(f"{name} holds something other than finite real numbers. Remove or replace it.")
    return array.astype(float)

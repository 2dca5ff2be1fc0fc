"""The numbers of a Burgers run, which are held to a narrower range than those of other analyses."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from stabkit.errors import InputError
from stabkit.problem.arguments import Sign, checked_float
from stabkit.problem.values import exact

Array = NDArray[np.float64]

LARGEST = 1e50
"""Sizes from its reciprocal up to it can be squared and multiplied together without overflow."""


def real(value: Any, name: str, sign: Sign = "any") -> float:
    """One real number, which may be given as text such as "1/40" or "-pi"."""
    return checked_float(exact(value, f"the value of {name}"), value, name, sign, LARGEST)


def reals(values: Any, name: str, sign: Sign = "any") -> tuple[float, ...]:
    """One or several real numbers."""
    several = isinstance(values, list | tuple | range) or (isinstance(values, np.ndarray) and values.ndim > 0)
    return tuple(real(value, name, sign) for value in (values if several else [values]))


def interval(ends: Any, name: str) -> tuple[float, float]:
    numbers = reals(ends, name)
    if len(numbers) != 2 or numbers[0] >= numbers[1]:
        raise InputError(f"{name} is {ends!r:.60}. Give its left and right ends, in that order, as in (-200, 200).")
    return numbers[0], numbers[1]

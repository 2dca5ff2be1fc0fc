"""The checks on numbers that every analysis uses."""

from fractions import Fraction

import numpy as np
import pytest
import sympy as sp

from stabkit.errors import InputError
from stabkit.problem.arguments import (
    checked_float,
    finite_array,
    nonempty_array,
    positive_number,
    real_number,
    whole_number,
)


def test_good_numbers_come_back_plain():
    assert type(whole_number(np.int64(3), "n", 3, 3)) is int
    assert type(whole_number(1e3, "n", 1, floats=True)) is int
    assert (real_number("-1/4", "x"), real_number(0, "x"), positive_number(1e100, "x")) == (-0.25, 0, 1e100)
    assert nonempty_array([Fraction(1, 2), "2"], "x").tolist() == [0.5, 2]
    assert finite_array([], "x").size == 0


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: whole_number(3.0, "n", 1), "n is 3.0. Give a whole number, at least 1"),
        (lambda: whole_number(4, "n", 1, 3), "from 1 to 3"),
        (lambda: whole_number(True, "n", 1), "whole number"),
        (lambda: whole_number(True, "n", 1, floats=True), "whole number"),
        (lambda: whole_number(float("inf"), "n", 1, floats=True), "whole number"),
        (lambda: real_number(1j, "x"), "Give a real number"),
        (lambda: real_number("-1e400", "x"), "Rescale"),
        (lambda: positive_number(0, "x"), "Give a positive number"),
        (lambda: positive_number("1e-400", "x"), "Rescale"),
        (lambda: checked_float(-sp.Rational(1, 10**400), "-1e-400", "x", "non-negative"), "Give a non-negative"),
        (lambda: checked_float(sp.Integer(10), 10, "x", "positive", 10, strict=True), "between 0.1 and 10"),
        (lambda: finite_array([[1], [1, 2]], "x"), "ragged"),
        (lambda: finite_array(["1"], "x"), "finite real numbers"),
        (lambda: nonempty_array([1j], "x"), "finite real numbers"),
        (lambda: nonempty_array([10**400], "x"), "finite real numbers"),
        (lambda: nonempty_array([], "x"), "one or more"),
    ],
)
def test_bad_numbers_are_refused(call, message):
    with pytest.raises(InputError, match=message):
        call()

"""Whatever is typed, the readers give a result or an InputError."""

import contextlib
import operator
from fractions import Fraction
from xml.etree import ElementTree

import numpy as np
import pytest
import sympy as sp
from hypothesis import example, given, settings
from hypothesis import strategies as st

from stabkit import InputError, Problem, load
from stabkit.cli.axes import read_axes
from stabkit.problem.conditions import read_ranges
from stabkit.problem.definition import bind
from stabkit.problem.exact.scalars import FUNCTIONS
from stabkit.problem.files import parse_problem
from stabkit.problem.notation import typeset
from stabkit.problem.values import exact, value_text

EXAMPLES = settings(max_examples=150)
HEAT = load("heat-robin")
FILE = load("damped-wave-transparent").to_toml()
NUMBERS = ["0", "1", "2", "-1", "0.5", "9", "9999", "1e-400", "1e400", "1j", "pi", "1/3", "(sin(1)^2+cos(1)^2-1)"]
WORDS = [
    *NUMBERS,
    *"+-*/^()[],=:. ²−½éλ<&",
    "u",
    "u[j]",
    "u[n,j]",
    "j",
    "n",
    "a",
    "d_t(",
    "d_x(",
    "conv(",
    "inf",
    "log",
]


def expressions(leaves):
    return st.recursive(
        st.sampled_from(leaves),
        lambda inner: (
            st.builds("({}{}{})".format, inner, st.sampled_from("+-*/^"), inner)
            | st.builds("{}({})".format, st.sampled_from(list(FUNCTIONS)), inner)
        ),
        max_leaves=6,
    )


soup = st.lists(st.sampled_from(WORDS) | st.characters(), max_size=10).map("".join)
numbers = expressions(NUMBERS)


@EXAMPLES
@given(soup | expressions([*NUMBERS, "a", "u[j]"]).map("{}*u[j-1]".format), numbers)
def test_equations(right, value):
    with contextlib.suppress(InputError):
        problem = Problem(["u"], [f"d_t(u[j]) = {right}"], parameters={"a": value})
        assert parse_problem(problem.to_toml(), "copy").interior == problem.interior
        assert not any(c.has(sp.zoo, sp.nan) or c.free_symbols for c in bind(problem).interior[0].values())


@EXAMPLES
@given(soup | numbers | st.floats() | st.complex_numbers() | st.decimals())
@example("0^1e-400")
@example("sinh(1^tanh(1+1j))")
def test_values(value):
    with contextlib.suppress(InputError):
        number = exact(value, "it")
        assert number.is_number
        assert value_text(number)


@EXAMPLES
@given(soup | numbers, soup | numbers, st.sampled_from(["1", "3", "3:log", "0", "2.5", "٣", "0" * 5000 + "2", ""]))
@example("log(3^atan(1+1j))", "1", "3")
def test_axes(low, high, rest):
    with contextlib.suppress(InputError):
        assert np.isfinite(read_axes([f"a={low}:{high}:{rest}"])["a"]).all()


@EXAMPLES
@given(soup | numbers, soup | numbers)
@example("tanh(9999)", "1")
@example("cosh(1e-400)", "1")
def test_ranges(low, high):
    with contextlib.suppress(InputError):
        span = read_ranges(HEAT, {"alpha": f"{low}:{high}"}, None)[0]["alpha"]
        assert (span.high - span.low).evalf(maxn=2000) > 0


@EXAMPLES
@given(st.integers(0, len(FILE)), st.integers(0, 30), soup | st.sampled_from(["\n", '"', "\n[", "{a=1}", "1979-05-27"]))
def test_damaged_files(at, length, text):
    with contextlib.suppress(InputError):
        assert parse_problem(FILE[:at] + text + FILE[at + length :], "damaged").unknowns


@EXAMPLES
@given(soup | expressions([*NUMBERS, "a_1", "u[n,j]"]))
def test_typesetting_gives_sound_markup(text):
    tree = ElementTree.fromstring(f"<p>{typeset.formula(text).replace('<wbr>', '')}</p>")
    sizes = {"mfrac": 2, "msup": 2, "msub": 2, "msubsup": 3}
    assert all(len(node) == sizes[node.tag] for node in tree.iter() if node.tag in sizes)


@pytest.mark.parametrize("zero", ["sin(1)^2 + cos(1)^2 - 1", "(1 + sqrt(2))^2 - 3 - 2*sqrt(2)"])
def test_division_by_a_disguised_zero_is_refused(zero):
    with pytest.raises(InputError, match="told from 0|divides by zero"):
        exact(f"1/({zero})", "it")


@given(st.lists(st.tuples(st.sampled_from("+-*/"), st.integers(1, 999)), max_size=8))
def test_arithmetic_agrees_with_fractions(steps):
    operations = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv}
    text, expected = "1", Fraction(1)
    for sign, number in steps:
        text, expected = f"({text}) {sign} {number / 100}", operations[sign](expected, Fraction(number, 100))
    assert exact(text, "it") == exact(value_text(exact(expected, "it")), "it") == expected

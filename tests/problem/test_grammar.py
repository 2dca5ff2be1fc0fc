"""What text means, and where a message points when it means nothing."""

import re

import pytest
import sympy as sp

from stabkit import InputError, Problem
from stabkit.problem.definition import bind
from stabkit.problem.equation import Term
from stabkit.problem.values import exact, read_expression, value_text

a, b, c = sp.symbols("a b c")
R = sp.Rational


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("a - b - c", a - b - c),
        ("a/b/c", a / (b * c)),
        ("a/b*c", a * c / b),
        ("-a^2", -(a**2)),
        ("2^3^2", 512),
        ("2**-1", R(1, 2)),
        ("a - -b", a + b),
        ("0.1 + .5 + 2. + 1e-2", R(261, 100)),
        ("2a^2", 2 * a**2),
        ("2(a+b)", 2 * a + 2 * b),
        ("2j*a", 2 * sp.I * a),
        ("−a·b × c", -a * b * c),
        ("a² – b⁻¹", a**2 - 1 / b),
        ("1×10⁻³ + 1e−3", R(1, 500)),
        ("½a\u00a0+\u200bb", a / 2 + b),
        ("sqrt(4) + abs(-3) + cos(pi) + exp(0)", 5),
        ("ϵ - ε", 0),
        ("E*I*S*N*lambda", sp.Mul(*map(sp.Symbol, ["E", "I", "S", "N", "lambda"]))),
    ],
)
def test_meaning(text, expected):
    assert read_expression(text, "it") == expected


@pytest.mark.parametrize(
    ("equation", "kind", "row"),
    [
        ("d_t(u) = d_x(2*d_x(u) - u)", "continuous", {(1, 0): 1, (0, 2): -2, (0, 1): 1}),
        ("d_t(u[j] + u[j+1]/4) = 2u[j-1]", "semi-discrete", {(1, 0): 1, (1, 1): R(1, 4), (0, -1): -2}),
        ("u[n+1,j] = u[n-1,j] - 0.5*u[n,1+j]", "fully-discrete", {(1, 0): 1, (-1, 0): -1, (0, 1): R(1, 2)}),
        ("d_t(u[j+1/2]) = u[j-1/2]", "semi-discrete", {(1, 0): 1, (0, -1): -1}),
    ],
)
def test_notation_decides_kind_and_coefficients(equation, kind, row):
    scheme = bind(Problem(["u"], [equation]))
    assert (scheme.kind, scheme.interior) == (kind, ({Term(0, *key): value for key, value in row.items()},))


@pytest.mark.parametrize(
    ("right", "cause", "place"),
    [
        ("u[j+1] + u[j]*u[j-1]", "nonlinear", "u[j]*u[j-1]"),
        ("u[j-1]^2", "nonlinear", "u[j-1]"),
        ("sin(u[j-1])", "nonlinear", "u[j-1]"),
        ("1/u[j-1]", "nonlinear", "u[j-1]"),
        ("(1 + j)*u[j]", "variable coefficient", "j"),
        ("a[j]*u[j]", "cannot vary", "a[j]"),
        ("x*u[j]", "must be constant", "x"),
        ("U[j-1]", "Did you mean 'u'", "U[j-1]"),
        ("sqr(2)*u[j]", "Did you mean 'sqrt'", "sqr(2)"),
        ("detla*u[j]", "no value.*Did you mean 'delta'", "detla"),
        ("u[j]/(delta - 1)", "divides by zero at delta = 1", "(delta - 1)"),
        ("u[j]/(2 - 2)", "divides by zero", "(2 - 2)"),
        ("0,5*u[j]", "decimal comma", ","),
        ("delta u[j]", "operator is missing", "u"),
        ("u[j]/2delta", "ambiguous", "delta"),
        ("u[2*j]", "j plus a whole or half number", "2*j"),
        ("u[n,j]", "semi-discrete", "u[n,j]"),
        ("u[0]", "j plus a number", "u[0]"),
        ("u[j] + f", "not an unknown", "f"),
        ("u[j]; 1", "no meaning", ";"),
    ],
)
def test_message_underlines_the_fault(right, cause, place):
    with pytest.raises(InputError, match=f"In interior equation 1, column .*{cause}") as caught:
        bind(Problem(["u"], [f"d_t(u[j]) = {right}"], parameters={"delta": 1}))
    text, carets = str(caught.value).splitlines()[-2:]
    assert text[slice(*re.search(r"\^+", carets).span())] == place


def test_text_is_not_evaluated(tmp_path):
    with pytest.raises(InputError):
        exact(f"open('{tmp_path / 'made'}', 'w')", "it")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("text", ["1.6", "-0.025", "100", "1e-9", "2.5e30", "1/3", "sqrt(2)", "1 + 2*1j"])
def test_values_print_as_typed(text):
    assert value_text(exact(text, "it")) == text


@pytest.mark.parametrize(
    "value", [float("nan"), float("inf"), True, None, [1], "", "1,5", "x", "1/0", 10**5000], ids=type
)
def test_what_is_not_a_number_is_refused(value):
    with pytest.raises(InputError, match="(?i)the value"):
        exact(value, "the value")

"""Families whose verdict changes where no mode crosses the edge, and what happens if a wall is missed."""

import json
from pathlib import Path

import numpy as np
import pytest
import sympy as sp

from stabkit import (
    InputError,
    Problem,
    UndecidedError,
    check,
    check_certificate,
    neutral_curves,
    stability_map,
    thresholds,
    verify,
)
from stabkit.numeric.proofs import records
from stabkit.numeric.proofs.family import Family

STORED = Path(__file__).parents[2] / "stored"
HEAT = "d_t(u) = d_x(d_x(u))"
FRIEDRICHS = "{0}[n+1,j] = ({0}[n,j+1] + {0}[n,j-1])/2 - ({0}[n,j+1] - {0}[n,j-1])/4"

# name: (interior, boundary, the verdict wherever the coupling c is not zero). At c = 0 each is stable.
SWITCHED = {
    "block": (["d_t(u) + d_x(u) + c*d_x(v) = 0", "d_t(v) + d_x(v) = 0"], None, "interior-unstable"),
    "block, half-line": (
        ["d_t(u) + d_x(u) + c*d_x(v) = 0", "d_t(v) + d_x(v) = 0"],
        ["u = 0", "v = 0"],
        "interior-unstable",
    ),
    "lost derivative": (["d_t(u) + d_x(u) + c*d_x(v) = -u", "d_t(v) + d_x(v) = -2*v"], None, "interior-unstable"),
    "block at pi": (
        [FRIEDRICHS.format("u") + " + c*(v[n,j+1] - v[n,j])", FRIEDRICHS.format("v")],
        None,
        "interior-unstable",
    ),
    "branches that cross": (
        ["d_t(u) = 1j*d_x(d_x(u)) + c*d_x(v)", "d_t(v) = sqrt(2)*d_x(v)"],
        None,
        "interior-unstable",
    ),
    "basis": (["d_t(u) - d_x(u) = c*v", "d_t(v) + d_x(v) = 0"], ["v = 0"], "marginal"),
}


def switched(name, coupling):
    interior, boundary, verdict = SWITCHED[name]
    return Problem(["u", "v"], [text.replace("c*", f"({coupling})*") for text in interior], boundary), verdict


@pytest.mark.parametrize("name", SWITCHED)
def test_a_coupling_that_is_off_at_one_irrational_value(name):
    problem, verdict = switched(name, "p^2 - 2")
    found = thresholds(problem, "p", (0, 2))
    assert found.exact and [label for _, label in found.pieces] == [verdict, "stable", verdict]
    assert found.intervals[0].low == sp.sqrt(2)
    assert neutral_curves(problem, {"p": (0, 2)}).polynomials == [sp.Symbol("p") ** 2 - 2]


@pytest.mark.parametrize("route", ["auto", "contour"])
@pytest.mark.parametrize("name", SWITCHED)
def test_maps_and_claims_see_it(name, route):
    problem, verdict = switched(name, "p")
    values = np.arange(-10, 11) / 10
    assert (
        stability_map(problem, {"p": values}, route=route).verdicts.tolist()
        == [verdict] * 10 + ["stable"] + [verdict] * 10
    )
    assert verify(problem, "stable", {"p": "(-1:1)"}).result == "refuted"
    assert verify(problem, "stable", {"p": "(-1:1)"}, exactly_when="p == 0").result == "proved"


def test_a_square_root_that_crosses_its_cut():
    """s = 1 - i b grows for every b < 0."""
    problem = Problem("u", HEAT, "d_x(u) + 1j*sqrt(-1 + 1j*b)*u = 0")
    found = verify(problem, "stable", {"b": "(-1:3)"})
    assert found.result == "refuted" and [x[:3] for x in found.holds_on] == [(0, 3, True)]


def test_factors_that_share_a_root_for_all_values():
    """u = exp(s t - 3 x/4), v = 0 has s = 3 sqrt(a)/4 - 1."""
    interior = ["d_t(d_t(u)) + 2*d_t(u) + u = a*d_x(d_x(u)) + v", "d_t(v) + v + sqrt(a)*d_x(v) = 0"]
    found = verify(Problem(["u", "v"], interior, ["d_x(u) + 3/4*u = 0", "v = 0"]), "stable", {"a": "(0:2)"})
    assert found.result == "refuted" and found.holds_on[0].high == sp.Rational(16, 9)


def test_a_pole_of_a_kernel_that_cancels():
    """The mode is z = 2 + p^2 - 2, but where the convolution is switched off."""
    row = "u[n+1,0] = (p^2 - 2)^2*conv(C, u[n,0])"
    problem = Problem("u", "u[n+1,j] = (u[n,j] + u[n,j-1])/2", row, kernels={"C": "1/(1 - 2/z)"})
    assert verify(problem, "unstable", {"p": (0, 2)}).witness == {"p": sp.sqrt(2)}


def test_modes_that_leave_the_edge_along_a_wall():
    """s^4 + q s^3 + 2 s^2 + q s/2 + p has two pairs of imaginary roots at q = 0 until they meet, at p = 1."""
    rates = ["u[0]"]
    for _ in range(4):
        rates.append(f"d_t({rates[-1]})")
    row = f"{rates[4]} + q*{rates[3]} + 2*{rates[2]} + q/2*{rates[1]} + p*{rates[0]} = 0"
    problem = Problem("u", "d_t(u[j]) = u[j-1] - 2*u[j]", row)
    found = verify(problem, "unstable", {"p": (0.8, 3), "q": (0, 1)})
    assert found.result == "refuted" and [x[:3] for x in found.holds_on] == [(1, 3, False)]


def test_an_isolated_point_is_a_true_curve():
    found = neutral_curves(Problem("u", HEAT, "d_x(u) = (p^2 + q^2)*u"), {"p": (-1, 1), "q": (-1, 1)})
    assert found.exhaustive and found.polynomials == [sp.sympify("p**2 + q**2")]


def robin(alpha, interior=HEAT):
    """Unstable exactly where alpha > 0, and marginal where it is 0."""
    return Problem("u", interior, f"d_x(u) + ({alpha})*u = 0")


@pytest.mark.parametrize(("sign", "result"), [("<", "proved"), ("<=", "refuted")])
def test_a_condition_with_a_square_root_is_exact_on_its_wall(sign, result):
    assert verify(robin("a^2 - 2"), "stable", {"a": (0, 2)}, exactly_when=f"a {sign} sqrt(2)").result == result
    ranges = {"a": (2, 3), "b": (0, 2)}
    assert verify(robin("b - sqrt(a)"), "stable", ranges, exactly_when=f"b {sign} sqrt(a)").result == result


def test_a_condition_is_false_where_it_divides_by_zero():
    assert verify(robin("-1 - a^2"), "stable", {"a": (-2, 2)}, exactly_when="(a^2 - 1)/(a - 1) > -10").witness == {
        "a": 1
    }


def test_zeros_in_disguise_on_an_irrational_wall():
    labels = [label for _, label in thresholds(robin("-sqrt((a^2 - 2)^2)"), "a", (0, 2)).pieces]
    assert labels == ["stable", "marginal", "stable"]
    labels = [label for _, label in thresholds(robin("-1/(a - sqrt(2))^2"), "a", (0, 2)).pieces]
    assert labels == ["stable", "undefined", "stable"]


def test_the_norm_of_a_denominator_is_a_wall_like_any_other():
    assert neutral_curves(robin("(a - 1)/(1 + sqrt(a))"), {"a": (0.5, 2)}).polynomials == [sp.Symbol("a") - 1]
    problem = robin("(b - 7)^2 - 1/4 + c/(1 + sqrt(a))", HEAT + " + (a - 1)^2*u")
    assert verify(problem, "unstable", {"a": (0.5, 2), "b": (0, 10), "c": 0}).witness["a"] == 1


@pytest.mark.parametrize(
    ("interior", "boundary"),
    [
        (["d_t(u) + d_x(u) = -u + (a - 1/3)*w", "d_t(v) = u - v", "d_t(w) = d_x(d_x(w)) - w"], ["v = 0", "w = 0"]),
        (["u[n+1,j] = u[n,j-1]/2 + w[n,j]", "v[n,j] = 0", "w[n,j] = (a - 1/3)*v[n+1,j]"], None),
    ],
)
def test_a_term_whose_absence_changes_the_reading(interior, boundary):
    problem = Problem(["u", "v", "w"], interior, boundary)
    assert check(problem, {"a": "1/3"}).verdict == "ill-posed"
    assert verify(problem, "stable", {"a": (0, 1)}).result == "refuted"


@pytest.mark.parametrize("route", ["auto", "contour"])
@pytest.mark.parametrize("kernel", ["z/(z - 2)", "sqrt(1 - 1/(4*z))*z/(z - 2)"])
def test_a_pole_that_is_switched_off_is_no_mode_in_a_map(kernel, route):
    problem = Problem("u", "u[n+1,j] = (u[n,j] + u[n,j-1])/2", "u[n,0] = b*conv(C, u[n,1])", kernels={"C": kernel})
    verdicts = stability_map(problem, {"b": np.linspace(-0.4, 0.4, 9)}, route=route).verdicts.tolist()
    assert verdicts == ["unstable"] * 4 + ["stable"] + ["unstable"] * 4


def test_a_basis_that_degenerates_on_a_circle():
    """v = 0, and u is damped and leaves the domain."""
    problem = Problem(["u", "v"], ["d_t(u) - d_x(u) = (a^2 + b^2 - 1)*v - u", "d_t(v) + d_x(v) = -v"], "v = 0")
    assert verify(problem, "stable", {"a": (0, 1), "b": (0, 1)}).result == "proved"


def test_a_missed_wall_is_caught_by_fresh_points(monkeypatch):
    monkeypatch.setattr(Family, "walls", [])
    problem = Problem("u", HEAT, "d_x(u) + (p - 1/100)*u = 0")
    found = verify(problem, "stable", {"p": "(-1:1)"})
    assert (found.result, found.certified) == ("undecided", False) and "bug" in found.reason
    with pytest.raises(UndecidedError, match="bug"):
        thresholds(problem, "p", "(-1:1)")


@pytest.mark.parametrize("path", sorted(STORED.glob("certificate-format-1*.json")), ids=lambda path: path.stem)
def test_true_certificates_of_the_first_method_are_valid(path):
    assert check_certificate(path).result == json.loads(path.read_text())["result"]


def test_a_false_certificate_of_the_first_method_is_refused():
    with pytest.raises(InputError, match="the claim is refuted"):
        check_certificate(STORED / "false-certificate-format-1.json")


@pytest.mark.parametrize(
    ("witness", "valid"), [("-9", True), ("real root 1 of x^2 - 30", True), ("-3", False), ("5", False)]
)
def test_the_witness_of_an_earlier_certificate_is_checked(witness, valid, tmp_path):
    content = json.loads((STORED / "certificate-format-1.json").read_text())
    del content["sha256"]
    records.write({**content, "witness": {"ratio": witness}}, tmp_path / "other.json")
    if valid:
        assert check_certificate(tmp_path / "other.json").result == "refuted"
    else:
        with pytest.raises(InputError, match="witness"):
            check_certificate(tmp_path / "other.json")

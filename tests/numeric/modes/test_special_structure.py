"""Verdicts where factors share roots, blocks sit at special frequencies, or the spelling could mislead."""

import math

import numpy as np
import pytest
import scipy.linalg
from hypothesis import given, settings
from hypothesis import strategies as st

from stabkit import Problem, check, kreiss, load
from stabkit.numeric.modes import findings, verdict

LAPLACE = "({0}[n,j+1] - 2*{0}[n,j] + {0}[n,j-1])"
FRIEDRICHS = "{0}[n+1,j] = ({0}[n,j+1] + {0}[n,j-1])/2 - ({0}[n,j+1] - {0}[n,j-1])/4"
LEAPFROG = "u[n+1,j] = u[n-1,j] - (u[n,j+1] - u[n,j-1])"
YEE = ["h[n+1,j] = h[n,j] + c*(e[n,j+1] - e[n,j])", "e[n+1,j] = e[n,j] + c*(h[n+1,j] - h[n+1,j-1])"]
WIDE = "d_t(d_t(w[j])) = (w[j+2] - 2*w[j] + w[j-2])/4"


def wave(courant):
    return f"w[n+1,j] = 2*w[n,j] - w[n-1,j] + ({courant})^2*{LAPLACE.format('w')}"


def decided(unknowns, interior, boundary=None, **parameters):
    """The certified result, which the contour route must share."""
    problem = Problem(list(unknowns), interior, boundary, parameters)
    found, other = check(problem, certify=True), check(problem, route="contour")
    assert found.certified and (found.verdict, found.count) == (other.verdict, other.count), (found, other)
    return found


@pytest.mark.parametrize(
    ("square", "speed"),
    [("2", "sqrt(2)"), ("3 + 2*sqrt(2)", "1 + sqrt(2)"), ("3 + 2*sqrt(2)", "sqrt(3 + 2*sqrt(2))"), ("4", "2")],
)
def test_factors_that_share_a_root_lose_no_mode(square, speed):
    """u = exp(c t - x), v = 0 solves it."""
    interior = [f"d_t(d_t(u)) = ({square})*d_x(d_x(u)) + d_x(v)", f"d_t(v) + ({speed})*d_x(v) = 0"]
    (mode,) = decided("uv", interior, ["d_x(u) + u = 0", "v = 0"]).modes
    assert mode**2 == pytest.approx(eval(square, {"sqrt": math.sqrt}))


def test_factors_that_share_a_root_over_the_complex_numbers():
    """The beam's factor s^2 + K^4 holds Schroedinger's. v = exp(s t - (1 + i) x) has s = 2 - 1 when damped by 1."""
    beam = "d_t(d_t(u)) + 2*d_t(u) + u = -d_x(d_x(d_x(d_x(u)))) + v"
    rows = ["u = 0", "d_x(u) = 0", "d_x(v) + (1 + 1j)*v = 0"]
    assert decided("uv", [beam, "d_t(v) + v = -1j*d_x(d_x(v))"], rows).modes == pytest.approx([1])


def test_square_roots_that_depend_on_each_other():
    """The two speeds are equal, so the coupling is resonant."""
    interior = ["d_t(u) + sqrt(3 + 2*sqrt(2))*d_x(u) + d_x(v) = 0", "d_t(v) + (1 + sqrt(2))*d_x(v) = 0"]
    assert decided("uv", interior).verdict == "interior-unstable"


@pytest.mark.parametrize(
    ("unknowns", "interior"),
    [
        ("uv", [FRIEDRICHS.format("u") + " + (v[n,j+1] - v[n,j])/2", FRIEDRICHS.format("v")]),
        ("uv", ["d_t(u) + d_x(u) + d_x(v) = v", "d_t(v) + d_x(v) = 0"]),
        ("uv", ["d_t(u) + d_x(u) = v", "d_t(v) + d_x(v) = 0"]),
        ("uv", ["d_t(u) + d_x(u) = 101^2*v + d_x(d_x(v))", "d_t(v) + d_x(v) = 0"]),
        ("uw", [LEAPFROG, wave("1/2")]),
        ("uw", [LEAPFROG, wave(1)]),
        ("hew", [*YEE, wave("1/2")]),
        ("hew", [*YEE, wave(1)]),
        ("abw", ["d_t(a[j]) = (a[j+1] - a[j-1])/2 + b[j+1] - b[j]", "d_t(b[j]) = (b[j-1] - b[j+1])/2", WIDE]),
    ],
    ids=["at pi", "everywhere", "resonance", "one wave number spared", *"abcde"],
)
def test_a_jordan_block_at_any_frequency_fails(unknowns, interior):
    assert "root condition" in decided(unknowns, interior, c=1).reason


def test_a_block_where_a_damped_branch_touches_the_edge_at_an_irrational_frequency():
    """The symbol is -(2 cos(theta) - 2/3)^2."""
    damped = "d_t({0}[j]) = -({0}[j+2] + {0}[j-2] - 4/3*({0}[j+1] + {0}[j-1]) + 22/9*{0}[j])"
    assert f"{math.acos(1 / 3):.6g}" in decided("uv", [damped.format("u") + " + v[j]", damped.format("v")]).reason
    switched_off = " + v[j+1] + v[j-1] - 2/3*v[j]"
    assert decided("uv", [damped.format("u") + switched_off, damped.format("v")]).verdict == "stable"


@pytest.mark.parametrize(
    ("unknowns", "interior"),
    [
        *(("w", [wave(courant)]) for courant in (0, "1/2", "sqrt(1/2)", 1)),
        ("w", [WIDE]),
        ("wv", ["w[n+1,j] = w[n,j] + v[n+1,j]", f"v[n+1,j] = v[n,j] + {LAPLACE.format('w')}"]),
        ("wu", [wave(1), wave(1).replace("w", "u")]),
        ("uv", ["d_t(u) = v", "d_t(v) = d_x(d_x(u))"]),
        ("uv", ["d_t(u) = v", "d_t(v) = d_x(d_x(u + v))"]),
        ("uvw", ["d_t(u) = v", "d_t(v) = d_x(d_x(u))", "d_t(w) = -w + v"]),
        ("uh", ["d_t(d_t(u)) = d_x(d_x(u)) - d_x(h)", "d_t(h) = d_x(d_x(h)) - d_t(d_x(u))"]),
        ("hu", ["d_t(h) + d_x(u) = 0", "d_t(u - d_x(d_x(u))/3) + d_x(h) = 0"]),
        ("uv", ["d_t(u) = sqrt(2)*d_x(d_x(u)) + d_x(d_x(v))", "d_t(v) = sqrt(2)*d_x(d_x(v))"]),
        ("uv", ["d_t(u) + d_x(u) = v - u", "d_t(v) + d_x(v) = -v"]),
    ],
)
def test_waves_and_other_well_posed_systems_pass(unknowns, interior):
    assert decided(unknowns, interior).verdict == "stable"


@pytest.mark.parametrize(
    ("unknowns", "interior"),
    [
        ("uv", ["d_t(u) + d_x(u) + d_x(v) = -u", "d_t(v) + d_x(v) = -v"]),
        ("uv", ["d_t(u) + d_x(u) + d_x(v) = -u", "d_t(v) + d_x(v) = -2*v"]),
        ("uvq", ["d_t(u) + d_x(u) + q = -u", "d_t(v) + d_x(v) = -v", "q = d_x(v)"]),
        ("uvw", ["d_t(u) + d_x(u) + d_x(v) = -u", "d_t(v) + d_x(v) = -v", "d_t(w) = d_x(d_x(w))"]),
        ("uvp", ["d_t(u) + d_x(u) + d_x(v) = -u", "d_t(v) + d_x(v) = -v", "d_t(p) + p = d_t(d_x(v))"]),
        ("uv", ["d_t(u) = 1j*d_x(d_x(u)) + d_x(v) - u", "d_t(v) = 1j*d_x(d_x(v)) - v"]),
        ("u", ["d_t(d_t(u)) + 2*d_t(d_x(u)) + d_x(d_x(u)) + 2*d_t(u) + 2*d_x(u) + u = 0"]),
    ],
)
def test_damping_does_not_hide_a_lost_derivative(unknowns, interior):
    assert "loses a derivative" in decided(unknowns, interior).reason


@settings(max_examples=30)
@given(st.lists(st.integers(-1, 1), min_size=6, max_size=6), st.integers(-2, 2))
def test_the_loss_of_a_derivative_is_seen_in_the_propagator(entries, mixing):
    speeds = np.zeros((3, 3), int)
    speeds[np.triu_indices(3)] = entries
    change = np.eye(3, dtype=int) + mixing * np.eye(3, k=-1, dtype=int)
    speeds = np.rint(change @ speeds @ np.linalg.inv(change)).astype(int)
    grows = np.linalg.norm(scipy.linalg.expm(-1e5j * speeds)) > 1e4
    assert (check(Problem.from_matrices(speeds, -np.eye(3, dtype=int))).verdict != "stable") == grows


@pytest.mark.parametrize("damping", [-1, 0, 1])
@pytest.mark.parametrize("source", ["0", "v"])
@pytest.mark.parametrize("row", ["u = 0", "d_t(u) = 3*u"])
def test_a_weakly_hyperbolic_system_is_not_well_posed(damping, source, row):
    interior = [f"d_t(u) + d_x(u) + d_x(v) = {source} - d*u", "d_t(v) + d_x(v) = -d*v"]
    assert not kreiss(Problem(["u", "v"], interior, [row, "v = 0"], {"d": damping})).ukc


@pytest.mark.parametrize(
    ("unknowns", "interior", "more"),
    [
        ("uvq", ["d_t(u) - d_x(u) = q", "d_t(v) + d_x(v) = -q", "q = v - u"], []),
        ("uvq", ["d_t(u) - q = v - u", "d_t(v) + d_x(v) = u - v", "q = d_x(u)"], []),
        ("uvq", ["q - d_x(u) = v - u", "d_t(v) + d_x(v) = u - v", "q = d_t(u)"], []),
        ("uv", ["d_t(u + v) + d_x(v - u) = 0", "d_t(v) + d_x(v) = u - v"], []),
        ("uvw", ["d_t(u) - d_x(u) = v - u", "d_t(v) + d_x(v) = u - v", "d_t(d_t(w)) = d_x(d_x(w))"], ["w = 0"]),
        ("uvw", ["d_t(u) - d_x(u) = v - u", "d_t(v) + d_x(v) = u - v", "d_t(w) = d_x(d_x(w))"], ["w = 0"]),
    ],
)
def test_setting_the_outgoing_wave_is_ill_posed_in_any_spelling(unknowns, interior, more):
    assert "at infinity" in decided(unknowns, interior, ["u = 0", *more]).reason
    assert decided(unknowns, interior, ["v = 0", *more]).verdict == "stable"


def test_a_wave_of_speed_zero_cannot_be_set_but_its_rate_can():
    interior = ["d_t(u) + d_x(u) = 0", "d_t(w) = u - w"]
    assert decided("uw", interior, ["w = 0"]).verdict == "ill-posed"
    assert decided("uw", interior, ["u = d_t(w)/2"]).verdict == "stable"  # s + 1 = s/2


def test_a_stage_to_which_the_update_was_added_is_a_stage():
    update, stage = "u[n+1,j] - u[n,j] + q[n,j]", "q[n,j] - (u[n,j] - u[n,j-1])/2"
    interior = [f"{update} = 0", f"{stage} + {update} = 0"]
    assert decided("uq", interior, ["u[n,0] = 4*u[n,1]"]).modes == pytest.approx([2.5])


def test_a_certificate_is_withheld_if_the_routes_disagree(monkeypatch):
    monkeypatch.setattr(verdict.contour_route, "find", lambda *_: findings.Findings())
    found = check(load("heat-robin"), certify=True)
    assert (found.verdict, found.certified) == ("undecided", False) and "bug" in found.reason


BOUSSINESQ = ["d_t({0}) + d_x({1}) = 0", "d_t({1} - d_x(d_x({1}))) + d_x({0}) = 0"]
SECOND = "({0}[j+1] - 2*{0}[j] + {0}[j-1])"


@pytest.mark.parametrize(
    ("unknowns", "interior", "expected"),
    [
        ("abcd", [text.format(*pair) for pair in ("ab", "cd") for text in BOUSSINESQ], "stable"),
        ("hum", ["d_t(h) + d_x(u) = 0", "d_t(m) + d_x(h) = 0", "m = u - d_x(d_x(u))"], "stable"),
        ("uvpq", ["d_t(u) + d_x(u) + p = -u", "d_t(v) + d_x(v) = -v", "p = d_x(v)", "q = d_t(p)"], "interior-unstable"),
        (
            "uvw",
            ["d_t(u) + d_x(u + v) = -2*u", "d_t(v) + d_x(v) + w = -2*v", "w - d_x(d_x(w)) = u"],
            "interior-unstable",
        ),
        (
            "wh",
            [WIDE + " - (h[j+1] - h[j-1])/2", f"d_t(h[j]) = {SECOND.format('h')} - d_t(w[j+1] - w[j-1])/2"],
            "stable",
        ),
        (
            "auv",
            [
                "d_t(d_t(a[j])) = -(a[j+1] + 2*a[j] + a[j-1])",
                "d_t(u[j]) = v[j+1] + 2*v[j] + v[j-1]",
                "d_t(v[j]) = u[j+2] - 2*u[j] + u[j-2]",
            ],
            "interior-unstable",
        ),
    ],
    ids=["two masses", "a named mass", "a name with a rate", "a weak constraint", "thermoelastic", "unused allowance"],
)
def test_norms_and_allowances_belong_to_their_own_fields(unknowns, interior, expected):
    assert decided(unknowns, interior).verdict == expected


@pytest.mark.parametrize(
    ("third", "rows"),
    [
        ("h = d_x(v)", []),
        ("h = d_x(d_x(u))", []),
        ("d_t(h) = d_x(d_x(h)) + v", ["h = 0"]),
        ("d_t(h + v) = d_x(d_x(h)) + u - v", ["h = 0"]),
    ],
)
def test_a_wave_of_speed_zero_cannot_be_set_beside_other_fields(third, rows):
    assert decided("uvh", ["d_t(u) + d_x(u) = v - u", "d_t(v) = u - v", third], ["v = 0", *rows]).verdict == "ill-posed"


def test_a_viscous_string_can_be_held():
    assert decided("uv", ["d_t(u) = v", "d_t(v) = d_x(d_x(u + v))"], ["u = 0"]).verdict == "stable"


def test_a_clamped_thermoelastic_plate_is_certified():
    interior = ["d_t(d_t(u)) + d_x(d_x(d_x(d_x(u)) + h)) = 0", "d_t(h) = d_x(d_x(h + d_t(u)))"]
    assert decided("uh", interior, ["u = 0", "d_x(u) = 0", "h = 0"]).verdict == "stable"


@pytest.mark.parametrize("unit", ["1", "1e-12", "1e30"])
def test_a_zero_of_fractional_order_in_any_units(unit):
    interior = [f"d_t(u) = {unit}*d_x(d_x(m))", f"{unit}*m = -d_x(d_x(u))"]
    assert check(Problem(["u", "m"], interior, ["u = 0", "m = 0"])).verdict == "marginal"

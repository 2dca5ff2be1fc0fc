"""Schemes of every structure that the engine accepts, each with a verdict that can be derived by hand."""

import cmath
import math

import numpy as np
import pytest

from stabkit import Problem, catalogue, check, load

CENTRAL = "d_t({0}[j]) + ({0}[j+1] - {0}[j-1])/2 = 0"
HEAT = "d_t({0}[j]) = {0}[j+1] - 2*{0}[j] + {0}[j-1]"
UPWIND_STEP = "u[n+1,j] = u[n,j] - c*(u[n,j] - u[n,j-1])"
WAVE = ["d_t(u) + d_x(v) = 0", "d_t(v) + d_x(u) = 0"]


def heat(kappa):
    return kappa - 2 + 1 / kappa


# name: (unknowns, interior, boundary, options, verdict, growing modes with multiplicity)
CASES = {
    "mass matrix": (
        "u",
        "d_t(u[j-1] + 4*u[j] + u[j+1])/6 = u[j+1] - 2*u[j] + u[j-1]",
        "u[0] = 2*u[1]",
        {},
        "unstable",
        [heat(0.5) * 6 / 6.5],
    ),
    "mass matrix that is singular at a frequency": (
        "u",
        "d_t(u[j] + u[j-1])/2 + u[j] - u[j-1] = 0",
        "u[0] = 2*u[1]",
        {},
        "unstable",
        [2 / 3],
    ),
    "ghost point": ("u", HEAT.format("u"), "u[-1] = 3*u[0]", {"first_j": 0}, "unstable", [heat(1 / 3)]),
    "Neumann": ("u", HEAT.format("u"), "u[0] = u[1]", {}, "marginal", []),
    "Dirichlet": ("u", HEAT.format("u"), "u[0] = 0", {}, "stable", []),
    "complex closure": ("u", HEAT.format("u"), "u[0] = (3 + 1j)*u[1]", {}, "unstable", [heat(1 / (3 + 1j))]),
    "two identical fields": (
        ["u", "v"],
        [HEAT.format(x) for x in "uv"],
        ["u[0] = 2*u[1]", "v[0] = 2*v[1]"],
        {},
        "unstable",
        [0.5, 0.5],
    ),
    "identical fields coupled at the boundary": (
        ["u", "v"],
        [HEAT.format(x) for x in "uv"],
        ["u[0] = 2*v[1]", "v[0] = 8*u[1]"],
        {},
        "unstable",
        [heat(0.25)],
    ),
    "Jordan chain in space": (
        ["u", "v"],
        [HEAT.format("u") + " - u[j] + v[j]", HEAT.format("v") + " - v[j]"],
        ["u[0] = 4*u[1]", "v[0] = 0"],
        {},
        "unstable",
        [heat(0.25) - 1],
    ),
    "algebraic field on a staggered grid": (
        ["u", "q"],
        ["d_t(u[j]) = q[j+1/2] - q[j-1/2]", "q[j+1/2] = u[j+1] - u[j]"],
        "q[1/2] = -u[1]",
        {},
        "unstable",
        [0.5],
    ),
    "staggered wave with a wall": (
        ["u", "v"],
        ["d_t(u[j]) = v[j] - v[j-1]", "d_t(v[j]) = u[j+1] - u[j]"],
        "v[0] = u[1]",
        {},
        "stable",
        [],
    ),
    "second order in time": (
        "u",
        "d_t(d_t(u[j])) = u[j+1] - 2*u[j] + u[j-1]",
        "u[0] = 2*u[1]",
        {},
        "unstable",
        [math.sqrt(0.5)],
    ),
    "a surface wave on the edge": (
        "u",
        "d_t(d_t(u[j])) = u[j+1] - 2*u[j] + u[j-1]",
        "u[0] = -2*u[1]",
        {},
        "marginal",
        [],
    ),
    "Schroedinger with a bound state": (
        "u",
        "d_t(u[j]) = 1j*(u[j+1] - 2*u[j] + u[j-1])",
        "u[0] = 2*u[1]",
        {},
        "marginal",
        [],
    ),
    "outflow with no condition": ("u", "d_t(u[j]) = u[j+1] - u[j]", [], {}, "stable", []),
    "an isolated boundary value": ("u", "d_t(u[j]) = u[j+1] - u[j]", "d_t(u[0]) = 3*u[0] + u[1]", {}, "unstable", [3]),
    "too few conditions": ("u", CENTRAL.format("u"), [], {}, "ill-posed", None),
    "too many conditions": ("u", CENTRAL.format("u"), ["u[0] = 0", "u[1] = 0"], {}, "ill-posed", None),
    "dependent conditions": (
        ["u", "v"],
        [HEAT.format(x) for x in "uv"],
        ["u[0] = v[0]", "2*u[0] = 2*v[0]"],
        {},
        "ill-posed",
        None,
    ),
    "a condition that repeats the interior": (
        "u",
        CENTRAL.format("u"),
        "d_t(u[1]) + (u[2] - u[0])/2 = 0",
        {},
        "ill-posed",
        None,
    ),
    "a condition one node too far in": ("u", CENTRAL.format("u"), "u[1] = 0", {}, "ill-posed", None),
    "a ghost value from a time derivative": (
        "u",
        "d_t(u[j]) + (u[j-2] - 8*u[j-1] + 8*u[j+1] - u[j+2])/12 = 0",
        ["u[0] = 0", "u[-1] = u[0] + d_t(u[0])"],
        {},
        "stable",
        [],
    ),
    "downwind": ("u", "d_t(u[j]) = u[j] - u[j+1]", [], {}, "interior-unstable", None),
    "growth in a band 1e-6 wide": (
        "u",
        "d_t(u[j]) = 1e-12*u[j] - (u[j+2] + u[j-2] - 2*u[j+1] - 2*u[j-1] + 3*u[j])",
        None,
        {},
        "interior-unstable",
        None,
    ),
    "neutral at one frequency": (
        "u",
        "d_t(u[j]) = -(u[j+2] + u[j-2] - 2*u[j+1] - 2*u[j-1] + 3*u[j])",
        None,
        {},
        "stable",
        [],
    ),
    "a mode far out": ("u", HEAT.format("u"), "u[0] = 1e30*u[1]", {}, "unstable", [1e30]),
    "an irrational speed": (
        ["u", "v"],
        ["d_t(u) + d_x(v) = 0", "d_t(v) + 2*d_x(u) = -v"],
        "sqrt(2)*u = v",
        {},
        "ill-posed",
        None,
    ),
    "a neutral scheme with sines": (
        ["u", "v"],
        ["d_t(u[j]) = cos(1)*(v[j+1] - v[j-1]) + 1j*sin(1)*u[j]", "d_t(v[j]) = cos(1)*(u[j+1] - u[j-1])"],
        None,
        {},
        "stable",
        [],
    ),
    "sin^2 + cos^2": ("u", HEAT.format("u"), "u[0] = (sin(0.3)^2 + cos(0.3)^2)*u[1]", {}, "marginal", []),
    "wave with a reflecting wall": (["u", "v"], WAVE, "u = 0", {}, "stable", []),
    "wave with the outgoing wave set": (["u", "v"], WAVE, "u = v", {}, "ill-posed", None),
    "outgoing variable set, with weak coupling": (
        ["u", "v"],
        ["d_t(u) + d_x(u) = v - u", "d_t(v) - d_x(v) = u - v"],
        "v = 0",
        {},
        "ill-posed",
        None,
    ),
    "zero speed": (
        ["u", "v", "w"],
        ["d_t(u) + d_x(v) = 0", "d_t(v) + d_x(u) = 0", "d_t(w) = u - w"],
        "u = 3*w",
        {},
        "unstable",
        [2],
    ),
    "a field that never changes": (
        ["u", "v", "w"],
        ["d_t(u) + d_x(v) = 0", "d_t(v) + d_x(u) = 0", "d_t(w) = 0"],
        "u = 0",
        {},
        "stable",
        [],
    ),
    "weakly hyperbolic": (
        ["u", "v"],
        ["d_t(u) + d_x(u) + d_x(v) = 0", "d_t(v) + d_x(v) = 0"],
        ["u = 0", "v = 0"],
        {},
        "interior-unstable",
        None,
    ),
    "backward heat": ("u", "d_t(u) = -d_x(d_x(u))", "u = 0", {}, "interior-unstable", None),
    "heat with Dirichlet": ("u", "d_t(u) = d_x(d_x(u))", "u = 0", {}, "stable", []),
    "heat with a dynamic condition": ("u", "d_t(u) = d_x(d_x(u))", "d_t(u) + d_x(u) = 2*u", {}, "unstable", [4]),
    "heat as a first-order system": (["u", "q"], ["d_t(u) = d_x(q)", "q = d_x(u)"], "q = -3*u", {}, "unstable", [9]),
    "wave of second order": ("u", "d_t(d_t(u)) = d_x(d_x(u))", "d_x(u) + 2*u = 0", {}, "unstable", [2]),
    "wave of second order, Dirichlet": (["u", "v"], ["d_t(u) = v", "d_t(v) = d_x(d_x(u))"], "u = 0", {}, "stable", []),
    "wave of second order, oblique": (
        "u",
        "d_t(d_t(u)) = d_x(d_x(u))",
        "d_t(u) + d_x(u) + u = 0",
        {},
        "ill-posed",
        None,
    ),
    "clamped plate equation": ("u", "d_t(u) = -d_x(d_x(d_x(d_x(u))))", ["u = 0", "d_x(u) = 0"], {}, "stable", []),
    "Airy": ("u", "d_t(u) + d_x(d_x(d_x(u))) = 0", "d_x(u) + 2*u = 0", {}, "unstable", [8]),
    "upwind step": ("u", UPWIND_STEP, "u[n,0] = 4*u[n,1]", {"parameters": {"c": 0.5}}, "unstable", [2.5]),
    "upwind at Courant number 1": ("u", UPWIND_STEP, "u[n+1,0] = 0", {"parameters": {"c": 1}}, "stable", []),
    "upwind just past it": (
        "u",
        UPWIND_STEP,
        "u[n+1,0] = 0",
        {"parameters": {"c": "1+1e-30"}},
        "interior-unstable",
        None,
    ),
    "a ghost from the new level": (
        "u",
        UPWIND_STEP,
        "u[n,0] = u[n+1,1]",
        {"parameters": {"c": 0.5}},
        "marginal",
        [],
    ),
    "a ghost from the new level, singular": (
        "u",
        UPWIND_STEP,
        "u[n,0] = 2*u[n+1,1]",
        {"parameters": {"c": 0.5}},
        "ill-posed",
        None,
    ),
    "implicit heat": (
        "u",
        "u[n+1,j] - u[n,j] = u[n+1,j+1] - 2*u[n+1,j] + u[n+1,j-1]",
        "u[n+1,0] = 2*u[n+1,1]",
        {},
        "unstable",
        [2],
    ),
    "implicit heat, singular at the boundary": (
        "u",
        "u[n+1,j] - u[n,j] = 2*(u[n+1,j+1] - 2*u[n+1,j] + u[n+1,j-1])",
        "u[n+1,0] = 2*u[n+1,1]",
        {},
        "ill-posed",
        None,
    ),
    "implicit step, singular at a frequency": (
        "u",
        "u[n+1,j+1] + u[n+1,j-1] = u[n,j]",
        "u[n+1,0] = 0",
        {},
        "ill-posed",
        None,
    ),
    "leapfrog for the wave equation": (
        "u",
        "u[n+1,j] - 2*u[n,j] + u[n-1,j] = (u[n,j+1] - 2*u[n,j] + u[n,j-1])/2",
        "u[n,0] = 2*u[n,1]",
        {},
        "unstable",
        [(9 + math.sqrt(17)) / 8],
    ),
    "staggered in space and time": (
        ["u", "v"],
        [
            "u[n+1,j] = u[n,j] + (v[n+1/2,j+1/2] - v[n+1/2,j-1/2])/2",
            "v[n+1/2,j+1/2] = v[n-1/2,j+1/2] + (u[n,j+1] - u[n,j])/2",
        ],
        "v[n+1/2,1/2] = 0",
        {},
        "stable",
        [],
    ),
    "a rational kernel": (
        "u",
        UPWIND_STEP,
        "u[n+1,0] = conv(C, u[n,0])",
        {"parameters": {"c": 0.5}, "kernels": {"C": "1/(1 - 0.5/z)"}},
        "unstable",
        [1.5],
    ),
}


@pytest.mark.parametrize("route", ["elimination", "contour"])
@pytest.mark.parametrize("name", CASES)
def test_verdict_and_modes(name, route):
    unknowns, interior, boundary, options, verdict, modes = CASES[name]
    result = check(Problem(unknowns, interior, boundary, **options), route=route)
    assert result.verdict == verdict, result
    assert [mode for mode in result.modes for _ in range(mode.multiplicity)] == pytest.approx(modes or [], rel=1e-13)


@pytest.mark.parametrize("name", [name for name in CASES if "sin" not in name.split("singular")[0]])
def test_certified(name):
    unknowns, interior, boundary, options, verdict, _ = CASES[name]
    result = check(Problem(unknowns, interior, boundary, **options), certify=True)
    assert (result.verdict, result.certified) == (verdict, True), result


def test_a_rounded_constant_is_not_certified():
    result = check(load("heat-robin"), {"alpha": "pi"}, certify=True, digits=50)
    assert not result.certified and "rounded" in result.uncertified_reason
    assert result.modes[0].text(40) == "9.869604401089358618834490999876151135314"


def test_a_problem_too_large_for_elimination_is_decided_and_not_certified():
    result = check(catalogue.compose(catalogue.lax_wendroff(12), catalogue.dirichlet()), {"lambda": 0.5}, certify=True)
    assert (result.verdict, result.route, result.certified) == ("stable", "contour", False)
    assert "too large" in result.uncertified_reason


def test_the_shape_of_a_mode_solves_the_scheme():
    mode = check(load("damped-wave-sbp")).modes[0]
    u, v = mode.shape(range(30)).values()
    assert mode * u[1:-1] + (v[2:] - v[:-2]) / 2 == pytest.approx(0, abs=1e-13)
    assert (mode + 1) * v[1:-1] + 2 * (u[2:] - u[:-2]) == pytest.approx(0, abs=1e-13)
    assert v[0] == pytest.approx(u[0]) and max(abs(u[0]), abs(v[0])) == pytest.approx(1)


def test_the_shape_includes_boundary_values_and_continuous_profiles():
    mode = check(load("advection-sbp42-sat"), {"tau": -0.25}).modes[0]
    u = mode.shape(range(-1, 6))["u"]
    assert cmath.isnan(u[0]) and mode * u[2] + (u[3] - u[1]) / 2 == pytest.approx(0, abs=1e-13) and abs(u[2]) > 0.01
    x = np.linspace(0, 2, 5)
    assert check(load("heat-robin")).modes[0].shape(x)["u"] == pytest.approx(np.exp(-1.5 * x))


def test_any_name_can_be_a_parameter():
    names = ["lambda", "gamma", "E", "S", "N", "I", "s", "z", "dt", "dx", "pi", "sqrt", "δ", "x"]
    problem = Problem("u", HEAT.format("u"), f"u[0] = 2*{'*'.join(names)}*u[1]", dict.fromkeys(names, 1))
    assert check(problem).modes == (0.5,)

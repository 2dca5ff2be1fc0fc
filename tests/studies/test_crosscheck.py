"""Measured modes against independent values, and disagreement wherever the prediction is wrong."""

import json
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from stabkit import InputError, Problem, check, crosscheck, load, simulate

STABLE = SimpleNamespace(verdict="stable", modes=(), growth=None)


@pytest.mark.parametrize(
    ("name", "values", "mode", "multiplicity"),
    [
        ("damped-wave-sbp", {"ratio": -3.5, "delta": 1e-4}, 0.231002 + 10153.846j, 1),
        ("damped-wave-sbp", {"ratio": -0.1}, 0.002499943229941 + 0.000125583680022j, 1),
        ("damped-wave-sbp", {"ratio": -4.1, "delta": 0.01}, 0.004444059744520 + 123.116200192179j, 1),
        ("jin-xin", {}, 1 / 3, 1),
        ("heat-robin", {"alpha": 1e-3}, 1e-6, 1),
        ("third-order-silw", {}, 0.291751492196 + 1.19530555514j, 1),
        ("damped-wave-transparent", {"B_u": -0.5}, 100 / 99, 2),
    ],
)
def test_modes_are_measured_without_help_from_the_prediction(name, values, mode, multiplicity):
    result = crosscheck(load(name), values, prediction=STABLE)
    assert result.agrees is False
    exponent = np.log(mode + 0j) if result.kind == "fully-discrete" else mode
    growth = np.log(result.measured_growth) if result.kind == "fully-discrete" else result.measured_growth
    assert growth == pytest.approx(exponent.real, rel=1e-5)
    assert result.measured_frequency == pytest.approx(exponent.imag, rel=1e-4, abs=1e-6 * exponent.real)
    assert result.measured_multiplicity == multiplicity
    assert len(result.measured_modes) == (2 if np.imag(mode) else 1)


@pytest.mark.parametrize(
    ("problem", "values", "verdict"),
    [
        (load("advection-sbp42-sat"), {"tau": 0}, "marginal"),
        (load("beam-warming-silw"), {"lambda": 1.53}, "stable"),
        (load("beam-warming-silw"), {"lambda": 2.1}, "interior-unstable"),
        (load("jin-xin"), None, "unstable"),
        (load("jin-xin"), {"lambda": 3}, "interior-unstable"),
        (load("jin-xin"), {"ratio": -2}, "ill-posed"),
        (Problem(["u"], ["d_t(u) = d_x(u)"], ["u = 0"]), None, "ill-posed"),
        (Problem(["u"], ["d_t(u[j]) = u[j+1] - u[j]"]), None, "stable"),
        (Problem(["u"], ["1j*d_t(u) = -d_x(d_x(u))"], ["d_x(u) = (1j - 1)*u"]), None, "unstable"),
        (
            Problem(["u"], ["d_t(d_t(u)) = -d_x(d_x(d_x(d_x(u))))"], ["u = 0", "d_x(d_x(u) + 3*u) = 0"]),
            None,
            "unstable",
        ),
    ],
)
def test_each_verdict_is_borne_out(problem, values, verdict):
    result = crosscheck(problem, values)
    assert (result.verdict, result.agrees) == (verdict, True)


@pytest.mark.parametrize(
    ("alpha", "verdict", "modes", "growth"),
    [
        (1.5, "unstable", [2.255], 2.255),
        (1.5, "unstable", [2.25 + 0.01j], 2.25),
        (1.5, "interior-unstable", [], 2.25),
        (-1, "unstable", [1], 1),
        (-1, "ill-posed", [], None),
    ],
)
def test_a_wrong_prediction_is_contradicted(alpha, verdict, modes, growth):
    prediction = SimpleNamespace(verdict=verdict, modes=modes, growth=growth)
    result = crosscheck(load("heat-robin"), {"alpha": alpha}, prediction=prediction)
    assert result.agrees is False and "DISAGREES" in repr(result)


def test_growth_that_needs_the_far_boundary_is_not_a_mode():
    problem, values = load("damped-wave-transparent"), {"B_u": -1, "eps": 100}
    short = simulate(problem, values, steps=1500, length=1, far="neumann")
    assert short.growth == pytest.approx(abs(1.2156009 + 0.0909843j), abs=5e-4)  # a zero of the dense determinant
    result = crosscheck(problem, values, prediction=STABLE)
    assert result.agrees and result.measured_modes == ()


@settings(max_examples=6)
@given(st.integers(0, 10**6), st.sampled_from(["semi-discrete", "fully-discrete"]))
def test_random_schemes(seed, kind):
    rng = np.random.default_rng(seed)
    speed, viscosity = rng.choice([-3, -2, -1, 1, 2, 3]) / 16, rng.integers(2, 5) / 8
    blocks = {-1: viscosity + speed, 0: (kind == "fully-discrete") - 2 * viscosity, 1: viscosity - speed}
    rows = {node: [[rng.integers(-8, 9) / 5]] for node in range(3)}
    problem = Problem.from_stencil(blocks, rows, boundary_mass={0: [[1]]}, kind=kind)
    result = crosscheck(problem)
    assert result.agrees, result
    assert (result.measured_multiplicity > 0) == (check(problem).count > 0)


def test_growth_at_the_level_of_rounding_is_neither_confirmed_nor_denied():
    result = crosscheck(Problem(["u"], ["d_t(u[j]) = u[j-1] - (1 - 1e-17)*u[j]"]))
    assert (result.verdict, result.agrees) == ("interior-unstable", None)


def test_a_mode_wider_than_any_domain_is_neither_confirmed_nor_denied(monkeypatch):
    monkeypatch.setattr("stabkit.studies.growth._DOMAIN_VALUES", (1000, 1000))
    assert crosscheck(load("damped-wave-sbp"), {"ratio": -1.5, "delta": 2e-6}).agrees is None


def test_bad_input_is_refused():
    for options in ({"prediction": 3}, {"tolerance": -1}, {"tolerance": 2}):
        with pytest.raises(InputError):
            crosscheck(load("heat-robin"), **options)


def test_crosscheck_command(run, tmp_path):
    status, out, _ = run("crosscheck", "heat-robin", "alpha=2", "--json", "-o", tmp_path / "c.png")
    answer = json.loads(out)
    assert status == 0 and answer["agrees"] is True and "box scheme" in answer["method"]
    assert (answer["predicted_growth"], answer["measured_growth"]) == pytest.approx((4, 4))
    assert (tmp_path / "c.png").read_bytes().startswith(b"\x89PNG")


def test_simulate_command(run, tmp_path):
    files = ("-o", tmp_path / "s.png", "--data", tmp_path / "s.npz")
    options = ("--forcing", "1=t/2*sin(t)", "--time", "1.2", "--json")
    status, out, _ = run("simulate", "damped-wave-transparent", "dt=0.03", *options, *files)
    assert status == 0 and json.loads(out)["trace"]["u"][-1] == pytest.approx(-0.17557317)
    with np.load(tmp_path / "s.npz") as arrays:
        assert arrays["snapshots_v"][-1, 0] == pytest.approx(-0.14306922)
    assert (tmp_path / "s.png").read_bytes().startswith(b"\x89PNG")
    assert run("simulate", "damped-wave-transparent", "B_u=-0.5", "eps=0.01")[0] == 3
    assert run("simulate", "heat-robin", "--initial", "w=x")[0] == 2

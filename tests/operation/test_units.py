"""Answers do not depend on the units of length, of time or of an unknown."""

import math

import numpy as np
import pytest

from stabkit import Problem, check, crosscheck, determinant, simulate, symbol

# With w = a v these are the same equations for every a.
RELAXING = Problem(["u", "v"], ["d_t(u) + a*d_x(v) = 0", "a*d_t(v) + 4*d_x(u) = -a*v"], "u = a*v")
COUPLED = Problem(
    ["u", "v"],
    ["d_t(u[j]) = u[j-1] - 2*u[j] + a*v[j]", "d_t(v[j]) = v[j-1] - 3*v[j] + u[j]/a"],
    ["d_t(u[0]) = a*v[0]", "d_t(v[0]) = u[0]/a"],
)


@pytest.mark.parametrize("a", [1e-15, 1, 1e15])
def test_interior_growth_at_any_length(a):
    """s = w - w^2 with w = (a k)^2 peaks at 1/4."""
    problem = Problem("u", "d_t(u) = -a^2*d_x(d_x(u)) - a^4*d_x(d_x(d_x(d_x(u))))")
    assert check(problem, {"a": a}).growth == pytest.approx(1 / 4, rel=1e-10)


@pytest.mark.parametrize("a", [1, 1e3, 1e6, 1e10])
@pytest.mark.parametrize("sign", [1, -1])
def test_interior_growth_on_a_fine_grid(a, sign):
    """The same with w = (2 a sin(theta/2))^2, or with the cosine."""
    second, fourth = "k*u[j+1] - 2*u[j] + k*u[j-1]", "u[j+2] - 4*k*u[j+1] + 6*u[j] - 4*k*u[j-1] + u[j-2]"
    problem = Problem("u", f"d_t(u[j]) = -a^2*({second}) - a^4*({fourth})")
    assert check(problem, {"a": a, "k": sign}).growth == pytest.approx(1 / 4, rel=1e-9)


def test_the_symbol_of_long_waves_keeps_its_digits():
    heat = Problem("u", "d_t(u[j]) = 1e18*(u[j+1] - 2*u[j] + u[j-1])")
    assert symbol(heat, waves=[1e-9]).values[0, 0] == pytest.approx(-1, rel=1e-12)


@pytest.mark.parametrize("a", [1e-15, 1, 1e15])
def test_the_curve_on_the_edge_winds_round_a_mode_of_any_size(a):
    _, values = determinant(Problem("u", "d_t(u) = a*d_x(d_x(u))", "d_x(u) + 2*u = 0"), {"a": a}).on_edge()
    phases = np.unwrap(np.angle(values))
    assert (phases[-1] - phases[0]) / (2 * math.pi) == pytest.approx(-1, abs=0.02)


@pytest.mark.parametrize(
    ("problem", "a", "growth"), [(RELAXING, 1e-9, 1 / 3), (RELAXING, 1e15, 1 / 3), (COUPLED, 1e15, 1)]
)
def test_the_crosscheck_in_any_unit_of_an_unknown(problem, a, growth):
    result = crosscheck(problem, {"a": a})
    assert result.agrees and result.measured_growth == pytest.approx(growth, rel=1e-3)


@pytest.mark.parametrize("a", [1e-3, 0.5, 1e6])
def test_a_run_in_any_unit_of_an_unknown(a):
    usual, scaled = (simulate(RELAXING, {"a": x}, initial={"u": "exp(-x^2)"}, length=20, time=1) for x in (1, a))
    assert scaled.snapshots["u"][-1] == pytest.approx(usual.snapshots["u"][-1], abs=1e-6)

"""The method of lines and the Kreiss conditions."""

import math

import numpy as np
import pytest

import stabkit
from stabkit import InputError, Problem, check, kreiss, largest_step, method_of_lines
from stabkit.numeric.modes import elimination

UPWIND = Problem("u", "d_t(u[j]) = u[j-1] - u[j]", "u[0] = 0")
CENTRAL = Problem("u", "d_t(u[j]) = (u[j-1] - u[j+1])/2", "u[0] = 0")
HEAT = Problem("u", "d_t(u[j]) = u[j+1] - 2*u[j] + u[j-1]", "u[0] = k*u[1]", {"k": 0})
RK4_REAL = -min(np.roots([1 / 24, 1 / 6, 1 / 2, 1]).real)
HEUN = ([[0, 0], [1, 0]], ["1/2", "1/2"])


@pytest.mark.parametrize(
    ("problem", "integrator", "dt"),
    [
        (UPWIND, "euler", 1),
        (UPWIND, HEUN, 1),
        (CENTRAL, "euler", 0),
        (CENTRAL, HEUN, 0),
        (CENTRAL, "ssp-rk3", math.sqrt(3)),
        (CENTRAL, "rk4", math.sqrt(8)),
        (CENTRAL, "crank-nicolson", math.inf),
        (HEAT, "implicit-euler", math.inf),
        (HEAT, "rk4", RK4_REAL / 4),
        (HEAT, ([["1/4"]], [1]), 1),
        (stabkit.load("advection-sbp42-sat"), "crank-nicolson", math.inf),
        (Problem("u", "d_t(u[j]) = -(2*u[j+1] + 3*u[j] - 6*u[j-1] + u[j-2])/6"), "euler", 0),
    ],
)
def test_interior_limits(problem, integrator, dt):
    assert largest_step(problem, integrator).dt == pytest.approx(dt, rel=1e-10)


@pytest.mark.parametrize("eliminate", [True, False])
@pytest.mark.parametrize(("integrator", "reach"), [("euler", 2), ("rk4", RK4_REAL)])
def test_a_decaying_boundary_mode_lowers_the_limit(integrator, reach, eliminate, monkeypatch):
    monkeypatch.setattr(elimination, "QUICK", elimination.QUICK if eliminate else (0, 0))
    found = largest_step(HEAT, integrator, {"k": -4})  # kappa = -1/4
    assert found.mode == pytest.approx(-6.25) and found.dt == pytest.approx(reach / 6.25, rel=1e-10)
    assert found.interior_dt == pytest.approx(reach / 4, rel=1e-10)


def test_the_limit_is_where_the_fully_discrete_verdict_changes():
    problem = stabkit.load("advection-sbp42-sat")
    dt, stepped = largest_step(problem, "ssp-rk3", {"tau": 3}).dt, method_of_lines(problem, "ssp-rk3")
    assert [check(stepped, {"tau": 3, "dt": round(dt * x, 6)}).verdict for x in (0.999, 1.001)] == [
        "stable",
        "unstable",
    ]


def test_a_growing_mode_leaves_no_step():
    assert largest_step(HEAT, "rk4", {"k": 2}).dt == 0


def test_modes_are_mapped_by_the_stability_function():
    s, z = (
        check(stabkit.load("damped-wave-sbp")).modes[0],
        check(method_of_lines(stabkit.load("damped-wave-sbp"), "crank-nicolson"), {"dt": 0.5}).modes[0],
    )
    assert z == pytest.approx((1 + s / 4) / (1 - s / 4))


@pytest.mark.parametrize(
    ("problem", "integrator", "message"),
    [(UPWIND, "rk5", "rk4"), (UPWIND, ([[0]], [2]), "add up"), (stabkit.load("heat-robin"), "rk4", "semi-discrete")],
)
def test_bad_input(problem, integrator, message):
    with pytest.raises(InputError, match=message):
        largest_step(problem, integrator)


@pytest.mark.parametrize(
    ("values", "ukc", "skc"),
    [
        ({"ratio": 1}, True, True),
        ({"ratio": 0}, True, False),
        ({"ratio": -2}, False, False),
        ({"lambda": 3}, True, False),
    ],
)
def test_kreiss_conditions(values, ukc, skc):
    found = kreiss(stabkit.load("jin-xin"), values)
    assert (found.ukc, found.skc) == (ukc, skc)


def test_a_named_relaxation_time():
    interior = ["d_t(u) + d_x(v) = 0", "d_t(v) + 4*d_x(u) = -v/eps"]
    assert kreiss(Problem(["u", "v"], interior, "u + v = 0", {"eps": 0.01}), relaxation="eps").skc
    drifting = Problem(["u", "v"], interior, "(1 - eps)*u + v = 0", {"eps": 0.01})
    assert kreiss(drifting, relaxation="eps").skc is False
    assert kreiss(Problem(["u", "v"], interior, "eps*u + v = 0", {"eps": 1}), relaxation="eps").skc is None

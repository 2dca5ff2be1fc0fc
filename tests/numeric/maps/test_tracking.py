"""The compiled contour route against closed forms, dense eigenvalues and `check`."""

import numpy as np
import pytest
from random_schemes import random_problem

from stabkit import Problem, catalogue, check, load, stability_map
from stabkit.numeric.maps import solver
from stabkit.numeric.maps.job import Job
from stabkit.numeric.maps.plan import Plan


@pytest.fixture
def checked(monkeypatch):
    """The cells that are left to `check`. The other fast routes are switched off."""
    cells, analysed = [], Job.analysed
    solver._plan.cache_clear()
    monkeypatch.setattr(Job, "analysed", lambda job, row: cells.append(row) or analysed(job, row))
    monkeypatch.setattr(Plan, "_swept", lambda self, regime, rows: solver.blank(len(rows)))
    return cells


def tracked(problem, axes, **options):
    return stability_map(problem, axes, route="contour", **options)


def acoustics(order=4):
    """Waves of speeds M - 1, M and M + 1. The penalty is tau times the incoming part of the flux at M = 1/2."""
    flux = [["M", 1, 0], [0, "M", 1], [0, 1, "M"]]
    penalty = [["tau/2", "3*tau/4", "tau/4"], [0, "3*tau/4", "3*tau/4"], [0, "3*tau/4", "3*tau/4"]]
    return catalogue.sbp_system(flux, penalty=penalty, order=order, parameters={"M": 0.5, "tau": 1})


def assert_as_in_check(chart, every=1):
    for index in list(np.ndindex(chart.counts.shape))[::every]:
        found = check(chart.problem, {name: axis[i] for (name, axis), i in zip(chart.axes.items(), index, strict=True)})
        assert (chart.verdicts[index], chart.counts[index]) == (
            found.verdict,
            -1 if found.count is None else found.count,
        )
        assert not found.count or chart.growth[index] == pytest.approx(found.growth, rel=1e-8)


def test_a_system_with_a_marginal_line_needs_no_check(checked):
    chart = tracked(acoustics(), {"M": np.linspace(0.2, 0.8, 7), "tau": np.linspace(-1, 2, 13)})
    assert checked == [] and set(chart.verdicts[:, 4]) == {"marginal"}
    assert_as_in_check(chart, every=11)


def test_threads_change_nothing():
    axes = {"M": np.linspace(0.2, 0.8, 7), "tau": np.linspace(-1, 2, 8)}
    one, two = (tracked(acoustics(2), axes, workers=workers) for workers in (1, 2))
    assert np.array_equal(one.growth, two.growth, equal_nan=True) and np.array_equal(one.verdicts, two.verdicts)


@pytest.mark.parametrize("speed", ["c", "exp(c - 1)"], ids=["with walls", "without"])
def test_every_cell_has_its_own_interior(speed, checked):
    """u[j] = kappa^j with kappa = 1/3 has s = 4 c/3."""
    problem = Problem("u", f"d_t(u[j]) = {speed}*(u[j+1] - 2*u[j] + u[j-1])", "u[0] = 3*u[1]")
    c = np.linspace(0.5, 2, 9)
    chart = tracked(problem, {"c": c})
    assert checked == [] and chart.growth == pytest.approx(4 / 3 * (c if speed == "c" else np.exp(c - 1)), rel=1e-9)


def test_waves_that_are_trapped_on_the_edge(checked):
    """kappa = 1/b has s^2 = b + 1/b - 2: a growing mode for b > 1, and a trapped wave for b < -1."""
    b = np.linspace(-5, 5, 200)
    chart = tracked(Problem("u", "d_t(d_t(u[j])) = u[j+1] - 2*u[j] + u[j-1]", "u[0] = b*u[1]"), {"b": b})
    assert chart.verdicts.tolist() == np.select([b < -1, b > 1], ["marginal", "unstable"], "stable").tolist()
    assert all(abs(row[0] + 1) < 0.05 for row in checked)  # there the wave is close to the band of the others
    assert chart.growth[b > 1] == pytest.approx(np.sqrt((b + 1 / b - 2)[b > 1]), rel=1e-8)


@pytest.mark.parametrize("damping", [1e-3, 1e-7, 1e-12])
def test_a_wave_just_off_the_edge_is_not_taken_to_be_on_it(damping):
    for sign, verdict in ((1, "stable"), (-1, "unstable")):
        problem = Problem(
            "u", "d_t(d_t(u[j])) = u[j+1] - 2*u[j] + u[j-1]", f"u[0] + {sign * damping}*d_t(u[0]) = b*u[1]"
        )
        expected = check(problem, {"b": -3}).verdict
        assert set(tracked(problem, {"b": np.linspace(-4, -2, 6)}).verdicts) == {expected}
        assert verdict != "unstable" or expected == "unstable"


@pytest.mark.parametrize("b", [1 + 1e-3, 1 + 1e-9, 1 + 1e-14])
def test_a_mode_beyond_the_end_of_the_path_is_not_lost(b):
    problem = Problem("u", "d_t(u[j]) = u[j+1] - 2*u[j] + u[j-1]", "u[0] = b*u[1]")
    assert tracked(problem, {"b": [0, 0.5, 2 - b, 1, b, 2]}).counts.tolist() == [0, 0, 0, 0, 1, 1]


@pytest.mark.parametrize("rows", [["u[1] = b*u[2]", "v[0] = 0"], ["u[0] = b*v[0]", "2*u[0] = 2*b*v[0]"]])
def test_ill_posed_cells_need_no_check(rows, checked):
    interior = ["d_t(u[j]) = v[j+1] - v[j-1]", "d_t(v[j]) = u[j+1] - u[j-1]"]
    chart = tracked(Problem(["u", "v"], interior, rows), {"b": np.linspace(0.5, 2, 8)})
    assert checked == [] and set(chart.verdicts) == {"ill-posed"}


def test_a_cell_that_is_well_posed_among_ill_posed_ones():
    interior = "u[n+1,j] - u[n,j] = 2*(u[n+1,j+1] - 2*u[n+1,j] + u[n+1,j-1])"
    chart = tracked(Problem("u", interior, "b*(u[n+1,0] - 2*u[n+1,1]) = u[n,0]"), {"b": np.linspace(-1, 1, 9)})
    assert chart.verdicts.tolist() == ["ill-posed"] * 4 + ["stable"] + ["ill-posed"] * 4


@pytest.mark.parametrize("unit", [1e-9, 1, 1e9])
def test_units_do_not_matter(unit, checked):
    interior = [
        f"d_t(u[j])/{unit} + {unit}*(v[j+1] - v[j-1])/2 = 0",
        f"d_t(v[j]) + 4*(u[j+1] - u[j-1])/2 = -{unit}*v[j]",
    ]
    rows = [
        f"ratio*u[0] + {unit}*v[0] = 0",
        f"4*(d_t(u[0])/{unit} + {unit}*(v[1] - v[0])) = ratio*(d_t(v[0]) + 4*(u[1] - u[0]) + {unit}*v[0])",
    ]
    ratio = np.linspace(-3.1, 1, 8)
    chart, plain = tracked(Problem(["u", "v"], interior, rows), {"ratio": ratio}), load("damped-wave-sbp")
    expected = [check(plain, {"ratio": x}).growth or np.nan for x in ratio]
    assert checked == [] and chart.growth / unit == pytest.approx(expected, rel=1e-8, nan_ok=True)


@pytest.mark.parametrize(
    "family", ["scalar", "complex", "compact", "system", "neutral", "upwind", "explicit", "implicit"]
)
def test_random_schemes(family):
    for seed in range(3):
        given = random_problem(family, seed)
        value = f"{given.unknowns[0]}[n,1]" if given.kind == "fully-discrete" else f"{given.unknowns[0]}[1]"
        rows = [f"{given.boundary[0]} + b*{value}", *given.boundary[1:]]
        assert_as_in_check(tracked(Problem(given.unknowns, given.interior, rows), {"b": np.linspace(-2, 2.1, 6)}))

"""Maps against a closed form, and their fast paths against `check`."""

import csv
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from random_schemes import FAMILIES, random_problem

import stabkit
from stabkit import InputError, Problem, check, load, load_map, stability_map
from stabkit.numeric.maps import solver
from stabkit.numeric.maps.filtering import packing
from stabkit.numeric.maps.filtering.stretches import stretches

WAVE, WALLS = load("damped-wave-sbp"), packing._walls


def closed_form(ratio, delta, a=4):
    t, e = ratio[:, None] ** 2 / a, delta**2 / a
    hurwitz = (
        t**2 * (1 + 2 * t) ** 2 * e**2
        + 2 * t * (2 * t**3 - 5 * t**2 - 4 * t - 1) * e
        + (t - 1) ** 2 * (t**2 - 4 * t - 1)
    )
    return 2 * ((ratio[:, None] < 0) & (hurwitz < 0))


@pytest.mark.parametrize(("route", "ratios", "deltas"), [("auto", 300, 200), ("contour", 40, 13)])
def test_the_damped_wave_is_its_closed_form(route, ratios, deltas):
    ratio, delta = np.linspace(-6, 2, ratios), np.geomspace(1e-6, 1e6, deltas)
    chart = stability_map(WAVE, {"ratio": ratio, "delta": delta}, route=route, workers=1)
    assert np.array_equal(chart.counts, closed_form(ratio, delta))
    assert np.array_equal(chart.verdicts, np.where(chart.counts > 0, "unstable", "stable"))


def assert_matches_check(chart):
    for index in np.ndindex(chart.counts.shape):
        at = {name: axis[i] for (name, axis), i in zip(chart.axes.items(), index, strict=True)}
        result = check(chart.problem, {**chart.parameters, **at})
        assert (chart.verdicts[index], chart.counts[index]) == (
            result.verdict,
            -1 if result.count is None else result.count,
        ), at
        assert chart.growth[index] == pytest.approx(result.growth if result.count else np.nan, rel=1e-5, nan_ok=True), (
            at
        )


@pytest.mark.parametrize(
    ("name", "axes"),
    [
        ("beam-warming-silw", {"lambda": np.arange(10) / 4, "sigma": np.arange(-4, 5) / 4}),
        ("third-order-silw", {"lambda": np.arange(7) / 5, "sigma": np.arange(-3, 4) / 5}),
        ("leapfrog-outflow", {"lambda": np.arange(-5, 6) / 4, "theta": np.arange(-4, 5) / 2}),
        ("jin-xin", {"lambda": np.arange(-5, 6) / 2, "ratio": np.arange(-6, 3) / 2}),
        ("damped-wave-upwind", {"ratio": np.arange(-5, 3), "delta": [1e-4, 1e-2, 1, 100]}),
        ("damped-wave-sbp", {"a": np.arange(-1, 6), "delta": [0.1, 1, 8 / 3, 6, 10, 100]}),
        ("damped-wave-sbp-physical", {"B_u": np.arange(-3, 4), "B_v": np.arange(-3, 4)}),
        ("advection-sbp42-sat", {"tau": np.arange(-20, 20) / 20}),
        ("damped-wave-transparent", {"B_u": np.arange(-12, 4) / 10, "eps": [0.01, 1]}),
    ],
)
def test_every_cell_is_as_in_check_also_where_the_stencil_degenerates(name, axes):
    assert_matches_check(stability_map(load(name), axes, workers=1))


@pytest.mark.parametrize("route", ["auto", "contour"])
@pytest.mark.parametrize("family", FAMILIES)
@settings(max_examples=2)
@given(seed=st.integers(1, 10**6))
def test_random_families(family, route, seed):
    base = random_problem(family, seed)
    if not base.boundary:
        return
    node = {"continuous": "u", "semi-discrete": "u[1]", "fully-discrete": "u[n,1]"}[base.kind]
    problem = Problem(base.unknowns, base.interior, [f"{base.boundary[0]} + p*{node}", *base.boundary[1:]])
    assert_matches_check(stability_map(problem, {"p": np.arange(-6, 7) / 2}, route=route, workers=1))


@pytest.mark.parametrize(
    ("interior", "boundary", "axes"),
    [
        ("d_t(u[j]) = sqrt(a)*(u[j-1] - u[j])", "u[0] = p*u[1]", {"a": np.arange(-2, 7), "p": np.arange(-3, 4)}),
        (
            "d_t(u[j]) = a*(u[j-1] - u[j+1]) + abs(a)*(u[j+1] - 2*u[j] + u[j-1])",
            "u[0] = p*u[1]",
            {"a": [-1, 0, 1], "p": np.arange(-3, 4)},
        ),
        (
            "d_t(u[j]) = u[j+1] - 2*u[j] + u[j-1] + 1j*sin(a)*u[j]",
            "u[0] = (p + 1j*cos(a))*u[1]",
            {"a": [0, 1], "p": np.arange(-3, 4)},
        ),
        (
            "d_t(u[j]) = u[j+1] - 2*u[j] + u[j-1]",
            "u[0] = exp(p)*sqrt(a)*u[1]",
            {"a": np.arange(-3, 4), "p": np.arange(-3, 4)},
        ),
        ("d_t(u[j]) = 1j*a*(u[j+1] + u[j-1])", "u[0] = p*u[1]", {"a": [-1, 1, 2], "p": np.arange(-6, 7) / 2}),
        (
            "u[n+1,j] - u[n,j] = a*(u[n+1,j+1] - 2*u[n+1,j] + u[n+1,j-1])",
            "u[n+1,0] = p*u[n+1,1]",
            {"a": np.arange(-2, 7) / 2, "p": np.arange(-3, 4)},
        ),
        ("d_t(u[j]) = u[j-1] - u[j]", "u[1] = p*u[2] + a*u[3]", {"a": [0, 1, 2], "p": np.arange(-3, 4)}),
        ("d_t(u) = a*d_x(d_x(u)) + p*d_x(u)", None, {"a": [-1, 0, 1], "p": np.arange(-3, 4)}),
    ],
)
def test_functions_of_parameters_and_other_unusual_families(interior, boundary, axes):
    assert_matches_check(stability_map(Problem("u", interior, boundary), axes, workers=1))


def test_a_thin_unstable_region_on_the_grid_is_kept():
    problem = Problem("u", "d_t(u) = d_x(d_x(u))", "d_x(u) + (1e-20 - (p - 0.3)^2)*u = 0")
    chart = stability_map(problem, {"p": np.arange(10001) / 10000})
    assert np.flatnonzero(chart.counts).tolist() == [3000]


@pytest.mark.parametrize(
    ("name", "axes"),
    [
        ("beam-warming-silw", {"lambda": np.linspace(0.05, 1.95, 39), "sigma": np.linspace(-1, 1, 201)}),
        ("damped-wave-upwind", {"delta": np.geomspace(1e-3, 1e3, 30), "ratio": np.linspace(2, -6, 201)}),
        ("jin-xin", {"lambda": np.linspace(-1.9, 1.9, 39), "ratio": np.linspace(-3, 1, 201)}),
    ],
)
def test_stretches_change_nothing(name, axes, monkeypatch):
    charts, used = [], []
    monkeypatch.setattr(packing, "stretches", lambda *given: used.append(1) or stretches(*given))
    for work in (False, True):
        monkeypatch.setattr(packing, "_walls", (lambda *given: WALLS(*given[:-1], 1e8)) if work else lambda *_: None)
        solver._plan.cache_clear()
        charts.append(stability_map(load(name), axes, workers=1))
        assert bool(used) == work
    assert np.array_equal(charts[0].verdicts, charts[1].verdicts) and np.array_equal(charts[0].counts, charts[1].counts)
    assert charts[0].growth == pytest.approx(charts[1].growth, rel=1e-6, nan_ok=True)


def test_axes_keep_their_order_and_scalars_are_fixed():
    chart = stability_map(WAVE, {"delta": [10, 1], "a": 4, "ratio": [-1, 1, -5]})
    assert chart.counts.tolist() == [[0, 0, 0], [2, 0, 0]] and chart.parameters == {"a": 4}
    assert chart.growth[1, 0] == pytest.approx(0.202685100498596)


def test_files(tmp_path):
    chart = stability_map(load("jin-xin"), {"ratio": [-3, -2, -1, 0], "a": "sqrt(16)", "lambda": "0/3"})
    chart.save(tmp_path / "m.npz")
    again = load_map(tmp_path / "m.npz")
    assert (again.problem, again.parameters) == (chart.problem, chart.parameters)
    assert again.verdicts.tolist() == ["stable", "ill-posed", "unstable", "marginal"]
    assert np.array_equal(again.growth, chart.growth, equal_nan=True) and again.counts.tolist() == [0, -1, 1, 0]
    chart.save(tmp_path / "m.csv")
    rows = list(csv.reader((tmp_path / "m.csv").read_text().splitlines()))
    assert rows[0] == ["ratio", "verdict", "count", "growth"] and rows[2] == ["-2.0", "ill-posed", "", ""]
    assert sorted(path.name for path in tmp_path.iterdir()) == ["m.csv", "m.npz"]


def test_a_map_of_format_1_opens():
    chart = load_map(Path(__file__).parents[2] / "stored" / "map-format-1.npz")
    assert chart.problem.unknowns == ("u", "v") and chart.parameters == {"a": 4}
    assert np.array_equal(chart.counts, closed_form(chart.axes["ratio"], chart.axes["delta"]))


def test_a_damaged_map_is_refused(tmp_path):
    stability_map(WAVE, {"ratio": [1, 2]}).save(tmp_path / "m.npz")
    (tmp_path / "cut.npz").write_bytes((tmp_path / "m.npz").read_bytes()[:-40])
    np.savez(tmp_path / "other.npz", x=[1])
    for name in ("cut.npz", "other.npz", "absent.npz"):
        with pytest.raises(InputError, match="not a saved map"):
            load_map(tmp_path / name)


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"ratio": 1}, "needs an axis"),
        ({"ratio": []}, "non-empty"),
        ({"ratio": [1, np.nan]}, "finite"),
        ({"ratio": np.ones((2, 2))}, "flat"),
        ({"ratio": [1j, 2]}, "real"),
        ({"ratoi": [1, 2]}, "Did you mean 'ratio'"),
        ({"delta": np.linspace(-1, 1, 101), "ratio": [1, 2]}, "divides by zero at delta = 0"),
        ({"delta": np.ones(10**6), "ratio": np.ones(10**6)}, "limit"),
    ],
)
def test_bad_input(values, message):
    with pytest.raises(InputError, match=message):
        stabkit.stability_map(WAVE, values)

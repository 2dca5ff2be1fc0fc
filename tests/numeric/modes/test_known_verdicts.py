"""The gallery's modes and verdicts against independently computed values, by both routes."""

import math

import mpmath
import pytest

from stabkit import check, load

WAVE, UPWIND, SAT = "damped-wave-sbp", "damped-wave-upwind", "advection-sbp42-sat"
WARMING, O3, LEAPFROG = "beam-warming-silw", "third-order-silw", "leapfrog-outflow"
routes = pytest.mark.parametrize("route", ["elimination", "contour"])

MODES = [
    (WAVE, {"ratio": -1, "delta": 1}, 0.202685100498596 + 0.147263730590473j, 1e-14),
    (WAVE, {"ratio": -3.5, "delta": 0.01}, 0.230900289861706 + 101.544318586674j, 1e-12),
    (WAVE, {"ratio": -3.5, "delta": 1e-4}, 0.231002 + 10153.846j, 5e-4),
    (WAVE, {"ratio": -1, "delta": 0.01}, 0.333300418084935 + 0.002962522280925j, 1e-14),
    (WAVE, {"ratio": -0.1, "delta": 1}, 0.002499943229941 + 0.000125583680022j, 1e-14),
    (WAVE, {"ratio": -2, "delta": 1}, complex(1, math.sqrt(7)) / 4, 1e-15),
    (WAVE, {"ratio": -4.1, "delta": 0.01}, 0.004444059744520 + 123.116200192179j, 1e-12),
    ("damped-wave-sbp-physical", {}, 20.2685100498596 + 14.7263730590473j, 1e-12),
    (UPWIND, {}, 0.441518440112, 1e-12),
    (UPWIND, {"delta": 10}, 0.829353767261, 1e-12),
    (SAT, {"tau": 0.3}, 0.0310502147776 + 1.11074536347j, 1e-11),
    (SAT, {"tau": -0.25}, 1.63442197703, 1e-11),
    ("jin-xin", {}, 1 / 3, 1e-15),
    ("jin-xin", {"lambda": 1, "ratio": -1.5}, 3 / 7, 1e-15),
    ("heat-robin", {}, 9 / 4, 1e-15),
    (WARMING, {"lambda": 1.4}, -0.0614793572432 + 1.08754084844j, 1e-11),
    (WARMING, {"lambda": 1.9}, 1.52802040555, 1e-11),
    (O3, {}, 0.291751492196 + 1.19530555514j, 1e-11),
    (LEAPFROG, {"theta": 1.5}, -1.38432285067, 1e-11),
]

VERDICTS = [
    *(
        (WAVE, {"ratio": ratio, "delta": delta}, "stable", 0)
        for ratio, delta in [("1/40", 10), (1, 0.01), (-1, 10), (-3.5, 10), (-4.2, 0.01), (-5, 0.01)]
    ),
    (WAVE, {"ratio": -2, "delta": "8/3"}, "marginal", 0),
    ("damped-wave-sbp-physical", {"B_v": 0}, "stable", 0),
    (UPWIND, {"ratio": -3}, "stable", 0),
    (UPWIND, {"ratio": 1}, "stable", 0),
    (SAT, {"tau": 0.35}, "stable", 0),
    (SAT, {"tau": 1}, "stable", 0),
    (SAT, {"tau": 0}, "marginal", 0),
    ("jin-xin", {"lambda": 1, "ratio": -0.5}, "stable", 0),
    ("jin-xin", {"ratio": -3}, "stable", 0),
    ("jin-xin", {"ratio": 0}, "marginal", 0),
    ("jin-xin", {"ratio": -2}, "ill-posed", None),
    ("heat-robin", {"alpha": 0}, "marginal", 0),
    ("heat-robin", {"alpha": -1}, "stable", 0),
    *(
        (WARMING, {"lambda": courant}, "unstable" if count else "stable", count)
        for courant, count in [(0.9, 0), (1.1, 2), (1.5, 2), (1.53, 0), (1.77, 0), (1.79, 1)]
    ),
    (WARMING, {"lambda": 2.1}, "interior-unstable", None),
    (O3, {"sigma": 0.2}, "stable", 0),
    (LEAPFROG, {"theta": 0}, "stable", 0),
    (LEAPFROG, {"theta": 1}, "marginal", 0),
    (LEAPFROG, {"lambda": 1}, "interior-unstable", None),
    ("damped-wave-transparent", {"B_u": -0.635, "eps": 0.01}, "stable", 0),
    ("damped-wave-transparent", {"B_u": -0.5, "eps": 0.01}, "ill-posed", None),
]


@routes
@pytest.mark.parametrize(("name", "values", "mode", "tolerance"), MODES)
def test_modes(name, values, mode, tolerance, route):
    result = check(load(name), values, route=route)
    expected = [mode, mode.conjugate()] if mode.imag else [mode]
    assert (result.verdict, result.count, result.route) == ("unstable", len(expected), route)
    assert list(result.modes) == pytest.approx(expected, abs=tolerance, rel=0)


@routes
@pytest.mark.parametrize(("name", "values", "verdict", "count"), VERDICTS)
def test_verdicts(name, values, verdict, count, route):
    result = check(load(name), values, route=route)
    assert (result.verdict, result.count) == (verdict, count)


@pytest.mark.parametrize(("name", "values"), [case[:2] for case in MODES + VERDICTS])
def test_every_one_is_certified(name, values):
    assert check(load(name), values, certify=True).certified


@routes
def test_marginal_modes_are_placed(route):
    assert check(load(LEAPFROG), route=route).marginal_modes == (-1,)
    (zero,) = check(load(SAT), {"tau": 0}, route=route).marginal_modes
    assert zero == 0 and zero.multiplicity > 1


@routes
@pytest.mark.parametrize(("B_u", "eps", "z"), [(-0.5, 1, 100 / 99), (-0.3, 0.01, 1.421875), (-0.6, 0.01, -16 / 11)])
def test_the_transparent_boundary_has_a_double_zero(B_u, eps, z, route):
    (mode,) = check(load("damped-wave-transparent"), {"B_u": B_u, "eps": eps}, route=route).modes
    assert mode.multiplicity == 2 and mode == pytest.approx(z, rel=1e-14)


@routes
def test_any_number_of_digits(route):
    mode = check(load(WAVE), {"ratio": -2}, digits=200, route=route).modes[0]
    with mpmath.workdps(220):
        assert abs(mode.precise - mpmath.mpc(1, mpmath.sqrt(7)) / 4) < mpmath.mpf(10) ** -200


@routes
@pytest.mark.parametrize(("shift", "verdict"), [("-1e-20", "unstable"), ("+1e-20", "stable")])
def test_a_mode_1e_20_from_the_edge(shift, verdict, route):
    result = check(load(WAVE), {"ratio": -2, "delta": "8/3" + shift}, route=route)
    assert result.verdict == verdict and all(0 < mode.real < 1e-20 for mode in result.modes)


@pytest.mark.parametrize(
    ("ratio", "critical"), [(-0.1, 62.1282096305), (-1, 5.99154542269), (-3.5, 0.903636858215), (-4.1, 0.129881545680)]
)
def test_critical_delta(ratio, critical):
    counts = [check(load(WAVE), {"ratio": ratio, "delta": critical * (1 + x)}).count for x in (-1e-10, 1e-10)]
    assert counts == [2, 0]


@routes
@pytest.mark.parametrize(
    ("name", "values", "mode"),
    [
        ("heat-robin", {"alpha": "1e-60"}, 1e-120),
        (WAVE, {"ratio": "-1e-30"}, 2.5e-61),
        ("heat-robin", {"alpha": "1e60"}, 1e120),
    ],
)
def test_a_mode_at_the_square_of_a_tiny_or_huge_coefficient(name, values, mode, route):
    assert check(load(name), values, route=route).growth == pytest.approx(mode, rel=1e-12, abs=0)


def test_decimal_exponents_and_huge_symbols():
    assert check(load("heat-robin"), {"alpha": "2^0.333333"}).growth == pytest.approx(2**0.666666)
    assert check(load(WARMING), {"lambda": 1e12}).growth == pytest.approx(2e24 - 4e12 + 1, rel=1e-14)

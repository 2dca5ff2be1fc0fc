"""The effort of an exact answer, growth that is allowed, and the fastest Fourier mode."""

import math

import numpy as np
import pytest

import stabkit
from stabkit import InputError, Problem, UndecidedError

HEAT = Problem(["u"], ["u[n+1,j] = u[n,j] + r*(u[n,j-1] - 2*u[n,j] + u[n,j+1])"])
CENTRAL = Problem(["u"], ["u[n+1,j] = u[n,j] - c*(u[n,j+1] - u[n,j-1])/2"])
WAVES = Problem(["u"], ["d_t(u[j]) = (u[j-1] - u[j+1])/2"])
NO_EFFORT = 1e-12


def test_a_threshold_past_the_effort_is_numerical() -> None:
    found = stabkit.thresholds(HEAT, "r", "0.1:1", effort=NO_EFFORT)
    assert not found.exact and "effort" in repr(found)
    assert float(found.intervals[0].high) == pytest.approx(0.5, rel=1e-10)
    assert stabkit.thresholds(HEAT, "r", "0.1:1").exact


def test_a_claim_past_the_effort_is_not_proved() -> None:
    assert stabkit.verify(HEAT, "stable", {"r": "0.1:0.4"}, effort=NO_EFFORT).result == "supported"
    assert stabkit.verify(HEAT, "stable", {"r": "0.1:0.4"}).result == "proved"


def test_a_step_past_the_effort_is_sampled() -> None:
    for effort, exact in ((1, True), (NO_EFFORT, False)):
        found = stabkit.largest_step(WAVES, "rk4", effort=effort)
        assert found.exact == exact and found.dt == pytest.approx(math.sqrt(8), rel=1e-10)


@pytest.mark.parametrize("effort", [1, NO_EFFORT])
def test_a_tolerance_a_step(effort: float) -> None:
    """The largest factor is |1 - 4 r|. The plain problem comes first, so that nothing kept from it is used again."""
    for tolerance, limit in ((0, 0.5), (0.1, 0.525)):
        found = stabkit.thresholds(HEAT, "r", "0.1:1", tolerance=tolerance, effort=effort)
        assert float(found.intervals[0].high) == pytest.approx(limit, rel=1e-10)


def test_a_tolerance_per_unit_of_time() -> None:
    """The mode exp(-alpha x) has s = alpha^2."""
    found = stabkit.thresholds(stabkit.load("heat-robin"), "alpha", "0:3", tolerance=4)
    assert found.exact and found.intervals[0].high == 2


def test_a_tolerance_gives_forward_euler_a_step() -> None:
    """|1 + i dt| = 1 + G."""
    assert stabkit.largest_step(WAVES, "euler", tolerance=0.01).dt == pytest.approx(math.sqrt(1.01**2 - 1), rel=1e-10)
    with pytest.raises(UndecidedError, match="itself"):
        stabkit.largest_step(Problem(["u"], ["d_t(u[j]) = u[j-1]"]), "euler", tolerance=0.01)


@pytest.mark.parametrize("options", [{"effort": 0}, {"effort": math.nan}, {"effort": "2"}, {"tolerance": -1}])
def test_bad_options_are_refused(options: dict[str, float]) -> None:
    with pytest.raises(InputError):
        stabkit.thresholds(HEAT, "r", "0:1", **options)


@pytest.mark.parametrize(("c", "text"), [(0.75, "1 + 0.25,"), (1e-10, "1 + 5e-21,")])
def test_the_fastest_wave(c: float, text: str) -> None:
    """|z|^2 = 1 + c^2 sin(theta)^2."""
    found = stabkit.check(CENTRAL, {"c": c})
    assert text in found.reason and np.allclose(found.wave_numbers, [math.pi / 2], atol=1e-6)

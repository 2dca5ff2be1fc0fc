"""Kernels given by their Z-transforms, and the sums that use them."""

import mpmath
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import binom, factorial

from stabkit import InputError, Problem, load, simulate
from stabkit.problem.definition import bind
from stabkit.timedomain.convolution import Memory
from stabkit.timedomain.kernels import kernel_coefficients

M = np.arange(30)


def response(kernels, steps, values=None):
    """C_0, C_1, ..., as the response of a scheme to a pulse."""
    interior, boundary = ["u[n+1,j] = u[n,j-1]", "v[n+1,j] = v[n,j-1]"], ["u[n,0] = 0", "v[n,0] = conv(C, u[n,0])"]
    problem = Problem(["u", "v"], interior, boundary, values, kernels=kernels)
    return simulate(problem, forcing=lambda t: 1.0 * (t == 0), steps=steps, length=3).trace["v"]


@pytest.mark.parametrize(
    ("transform", "expected"),
    [
        ("z/(z - 1/2)", 0.5**M),
        ("1/z^2", M == 2),
        ("z/(z - 2)", 2.0**M),
        ("exp(1j/z)", 1j**M / factorial(M)),
        ("(1 - 1/z)^(1/3)", binom(1 / 3, M) * (-1) ** M),
        ("sqrt(-4 + 4/z)", 2j * binom(0.5, M) * (-1) ** M),
        ("z - sqrt(z^2 - 1)", -(M % 2) * binom(0.5, (M + 1) // 2) * (-1) ** ((M + 1) // 2)),
        ("sqrt(1/(1 - 1/z))", binom(-0.5, M) * (-1) ** M),
    ],
)
def test_series_in_closed_form(transform, expected):
    assert response({"C": transform}, 29) == pytest.approx(1.0 * expected, rel=1e-13, abs=1e-16)


@pytest.mark.parametrize("transform", ["z", "sqrt(1/z)", "abs(1/z)", "log(1/z)", "exp(z)"])
def test_a_transform_that_is_no_power_series_is_refused(transform):
    with pytest.raises(InputError, match="not a power series"):
        response({"C": transform}, 3)


@pytest.mark.parametrize(
    ("eps", "expected"),
    [
        (0.01, [1.868517091821, -0.647791748427, -0.0228735492018, -0.0246812113850]),
        (1, [1.393968893644, -0.440200007882, 0.0471844546434, 0.0047431765303]),
    ],
)
def test_first_coefficients_of_the_transparent_boundary(eps, expected):
    values = {"a": 1, "dx": 0.01, "dt": 0.03, "eps": eps}
    assert response(load("damped-wave-transparent").kernels, 3, values) == pytest.approx(expected, abs=1e-12)


def test_coefficient_number_100000_is_right_to_round_off():
    """Far out, only the cut of sqrt(p) from w = 1 to 1 + dt/eps counts, and its integral gives the coefficient."""
    kernels, m = load("damped-wave-transparent").kernels, 100_000
    problem = Problem(["u"], ["u[n+1,j] = u[n,j-1]"], ["conv(C, u[n,0]) = 0"], kernels=kernels)
    transforms = list(bind(problem, {"a": 1, "dx": 0.01, "dt": 0.03, "eps": 1}).boundary[0].values())
    with mpmath.workdps(30):
        gap = mpmath.mpf(3) / 100
        points = [0, 1e-5, 1e-4, 1e-3, gap]
        expected = -mpmath.quad(lambda y: mpmath.sqrt(y * (gap - y)) * (1 + y) ** (-m - 1), points) / 3 / mpmath.pi
    assert kernel_coefficients(transforms, m + 1)[0, m] == pytest.approx(float(expected), rel=1e-15, abs=0)


@settings(max_examples=15)
@given(st.integers(2, 700), st.integers(0, 100))
def test_the_fast_sum_equals_the_direct_one(count, seed):
    rng = np.random.default_rng(seed)
    kernel, values = rng.normal(size=count), rng.normal(size=count) + 1j * (seed % 2)
    kernel[0] = 0
    memory = Memory(kernel[None], 1)
    sums = [memory.push(np.array([[value]]))[0, 0] for value in values[:-1]]
    assert sums == pytest.approx(np.convolve(kernel, values)[1:count], abs=1e-12)


def test_a_transparent_boundary_for_leapfrog_reproduces_the_whole_line():
    interior = ["u[n+1,j] = u[n-1,j] + (u[n,j+1] - u[n,j-1])/2"]
    kernel = {"C": "sqrt((z - 1/z)^2 + 1) - (z - 1/z)"}
    half = Problem(["u"], interior, ["u[n+1,0] = conv(C, u[n+1,1])"], kernels=kernel)
    runs = [
        simulate(problem, initial="exp(-(x - 20)^2/4)", steps=150, length=400).snapshots["u"][-1][:100]
        for problem in (half, Problem(["u"], interior))
    ]
    assert abs(runs[1]).max() > 0.01
    assert runs[0] == pytest.approx(runs[1], abs=1e-13)

"""The experiments and estimates of the two papers of Boutin, Nguyen and Seguin, against recomputed values."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import quad, simpson
from scipy.special import i1

from stabkit import InputError, Problem, load, simulate, stability_constant
from stabkit.damped_wave import continuous_solution, discrete_solution

SBP, TRANSPARENT = load("damped-wave-sbp-physical"), load("damped-wave-transparent")
B, B_TRANSFORM = "t/2*sin(t)", "s/(s^2 + 1)^2"
ENERGY = {"weights": {"u": "a"}, "edge_weights": [0.5]}


def step_data(eps, ratio, steps=10):
    initial = [lambda x: 15.0 * ((x > 0) & (x <= 0.5)), lambda x: 10.0 * ((x > 0) & (x <= 0.5))]
    values = {"eps": eps, "B_u": ratio}
    return simulate(SBP, values, initial=initial, time=0.2, steps=steps, length=2, far="neumann", **ENERGY)


@pytest.mark.parametrize(
    ("eps", "ratio", "energy"),
    [
        (0.01, 1, 301.371518),
        (100, 1, 429.770305),
        (0.01, -8.5, 269.973817),
        (0.01, -3, 875.383737),
        (100, -3, 7359.09232),
        (0.01, -2, 282479.457),
    ],
)
def test_energies_of_the_semi_discrete_scheme(eps, ratio, energy):
    assert step_data(eps, ratio).energy[[0, -1]] == pytest.approx([500, energy], rel=3e-9)


@settings(max_examples=5)
@given(st.sampled_from([-9, -3, -1, 0.5, 2]), st.sampled_from([0.05, 1, 100]), st.sampled_from([0, 1]))
def test_energy_identity_with_boundary_data(ratio, eps, amplitude):
    """E' = 2a u_0 v_0 - 2 dx/eps sum' v_j^2 + dx b R, where R is the residual of the equation of v at node 0."""
    a, dx = 4, 0.1
    values = {"eps": eps, "B_u": ratio, "dx": dx}
    data = {"initial": "x^2*exp(-9*x^2)", "forcing": f"{amplitude}*t^2"}
    run = simulate(SBP, values, time=0.2, steps=120, history=True, **data, **ENERGY)
    t, u, v = run.times, run.snapshots["u"], run.snapshots["v"]
    # The rate of b = ratio u_0 + v_0 and the closure a R_u = ratio R fix R.
    flux_u, flux_v = (v[:, 1] - v[:, 0]) / dx, a * (u[:, 1] - u[:, 0]) / dx + v[:, 0] / eps
    residual = (2 * amplitude * t + ratio * flux_u + flux_v) / (1 + ratio**2 / a)
    rate = 2 * a * u[:, 0] * v[:, 0] - 2 * dx / eps * ((v**2).sum(axis=1) - v[:, 0] ** 2 / 2)
    change = simpson(rate + dx * amplitude * t**2 * residual, x=t)
    assert run.energy[-1] - run.energy[0] == pytest.approx(change, rel=1e-5)


@pytest.mark.parametrize("ratio", [-8.1, -7.9, -0.1, 0.1])
def test_the_energy_can_rise_exactly_when_condition_1_14_fails(ratio):
    """With v only at node 0, the interior dissipates nothing, and the boundary term decides."""
    initial = [lambda x: 1.0 * (x == 0), lambda x: -ratio * (x == 0)]
    run = simulate(SBP, {"B_u": ratio}, initial=initial, time=1e-6, steps=1, length=0.1, **ENERGY)
    assert (run.energy[1] < run.energy[0]) == (2 * 4 * ratio + ratio**2 > 0)


@pytest.mark.parametrize(("B_u", "eps"), [(-4, 1), (3, 0.01), (-0.5, 1), (-0.6, 0.01), (-1, 100)])
def test_stepping_equals_the_inverted_z_transform(B_u, eps):
    values = {"B_u": B_u, "eps": eps}
    run = simulate(TRANSPARENT, values, forcing=B, steps=40)
    exact = discrete_solution(values, forcing=B, nodes=range(30), steps=40)
    tolerance = 1e-7 if B_u == -1 else 1e-11  # there the step's determinant, (B_u + g B_v)^2, is only 2e-8
    for name in "uv":
        assert abs(run.snapshots[name][:, :30] - exact[name]).max() < tolerance * abs(exact[name]).max()
    if B_u == -4:
        assert [run.trace[name][40] for name in "uv"] == pytest.approx([-0.17557317, -0.14306922], abs=1e-8)


def test_laplace_inversion_gives_the_telegraph_solution():
    x, t, k = 0.7, 2.0, 1.0

    def wake(tau):
        root = np.sqrt(tau**2 - x**2)
        return k * x * np.exp(-k * tau) * i1(k * root) / root * np.sin(t - tau)

    expected = np.exp(-k * x) * np.sin(t - x) + quad(wake, x, t)[0]
    solution = continuous_solution({"B_u": 1, "B_v": 0, "eps": 0.5}, transform="1/(s^2 + 1)", x=[x, 2.5], time=t)
    assert solution["u"] == pytest.approx([expected, 0], abs=1e-9)


def test_laplace_inversion_includes_the_growing_mode():
    values = {"B_u": -0.5, "eps": 0.1}
    exact = continuous_solution(values, transform=B_TRANSFORM, x=0, time=3)["u"][0]
    fine = discrete_solution({**values, "dt": 1e-4}, forcing=B, nodes=0, steps=30_000)["u"][-1, 0]
    assert abs(exact) > 1e3 and fine == pytest.approx(exact, rel=3e-3)


@pytest.mark.parametrize(
    ("B_u", "dx", "printed", "true"),
    [
        (-4, 0.05, [6.762, 12.08, 25.96, 31.08, 31.64], [2.391, 2.723, 10.36, 17.20, 18.33]),
        (-4, 0.00625, [0.7234, 1.454, 3.408, 4.116, 4.192], [0.1710, 0.3189, 1.544, 2.527, 2.676]),
        (3, 0.05, [8.498, 13.05, 20.88, 23.44, 23.73], [3.094, 3.419, 8.872, 13.12, 13.77]),
        (3, 0.00625, [0.9056, 1.575, 2.722, 3.102, 3.146], [0.2264, 0.4031, 1.280, 1.918, 2.009]),
    ],
)
def test_tables_1_and_2(B_u, dx, printed, true):
    for eps, *expected in zip([0.01, 0.1, 1, 10, 100], printed, true, strict=True):
        values = {"B_u": B_u, "eps": eps, "dx": dx, "dt": f"3*{dx}"}
        for time, length, value in zip(("1.2 - dt", 1.2), (1, 12), expected, strict=True):
            run = simulate(TRANSPARENT, values, forcing=B, time=time, length=length, far="neumann")
            exact = continuous_solution(values, transform=B_TRANSFORM, x=run.x["u"], time=1.2)
            error = np.sqrt(dx * sum(((run.snapshots[name][-1] - exact[name]) ** 2).sum() for name in "uv"))
            assert 1e3 * error == pytest.approx(value, rel=5e-4)


@pytest.mark.parametrize(
    ("B_u", "eps", "table_3", "table_4"),
    [
        (-4, 0.01, (2.448e-4, 6.326e-3), (0.0380137, 2.135e-5)),
        (-4, 1, (3.227e-3, 1.593e-2), (0.0833751, 0.1748)),
        (-4, 100, (4.736e-3, 2.046e-2), (0.160487, 0.2699)),
        (-1, 0.01, (4.966e-3, 0.1269), (0.0379999, 4.996e-5)),
        (-1, 1, (1.096, 3.991), (16.976, 60.11)),
        (-1, 100, (9476, 25485), (309257, 833457)),
        (-0.5, 0.01, None, (8.939e30, 8.686e32)),
        (-0.5, 1, (0.2331, 1.263), (0.336144, 0.7329)),
        (-0.5, 100, (0.1718, 0.7431), (0.442904, 0.7170)),
        (3, 0.01, (3.668e-4, 9.549e-3), (0.0380225, 1.900e-5)),
        (3, 1, (2.129e-3, 1.073e-2), (0.0350507, 0.06205)),
        (3, 100, (2.669e-3, 1.154e-2), (0.0466273, 0.08938)),
    ],
)
def test_tables_3_and_4(B_u, eps, table_3, table_4):
    def hump(x):
        return np.maximum(100 * (13 / 30 - x) * (x - 1 / 4), 0)

    for expected, grid, options in (
        (table_3, {}, {"forcing": B, "length": 12}),
        (table_4, {"dx": 0.005, "dt": 0.015}, {"initial": [hump, lambda x: -hump(x)], "length": 1}),
    ):
        if expected:
            run = simulate(TRANSPARENT, {"B_u": B_u, "eps": eps, **grid}, time=1.2, far="neumann", **options)
            assert (run.energy_integral[-1], run.trace_integral[-1]) == pytest.approx(expected, rel=5e-4)


def test_stability_constants_in_closed_form():
    doubling = Problem(["u"], ["u[n+1,j] = 2*u[n,j-1]"], ["u[n,0] = 0"])
    assert stability_constant(doubling, time=3, length=5) == pytest.approx(1 + 4 + 16 + 64)
    weak = Problem(["u"], ["u[n+1,j] = 2*u[n,j-1]"], ["u[n,0]/10 = 0"])
    assert stability_constant(weak, time=3, length=5) == pytest.approx(100 * (2 + 4 + 16))
    # u' = b has the Volterra operator, of norm 2T/pi; the trace and the sum each count node 0.
    volterra = Problem(["u"], ["d_t(u[j]) = -u[j] + 0*u[j-1]"], ["d_t(u[0])/1000 = 0"])
    assert stability_constant(volterra, time=1, length=1, dt=0.02) == pytest.approx(2e6 * (2 / np.pi) ** 2, rel=1e-3)


@pytest.mark.parametrize("eps", [1e-6, 1e-4, 1e-2, 1, 100])
def test_the_constants_are_bounded_under_the_papers_conditions(eps):
    # By (1.15) with a = 4 and B = (1, 1), the energy is at most 4 |f|^2, and pays for 4 times the trace's integral.
    assert stability_constant(SBP, {"B_u": 1, "eps": eps, "dx": 0.05}, time=0.3, equation=None, length=1) < 8 * 0.3 + 1
    for problem, values in ((SBP, {"B_u": 1}), (TRANSPARENT, {"B_u": 3}), (TRANSPARENT, {"B_u": -4})):
        constants = []
        for dx in (0.05, 0.025):
            grid = {"eps": eps, "dx": dx, **({"dt": 3 * dx} if problem is TRANSPARENT else {})}
            constants.append(stability_constant(problem, {**values, **grid}, time=0.3, length=0.3))
        assert constants[1] < 1.5 * constants[0] < 30


def test_the_constants_are_unbounded_outside_them():
    """Along dx = eps the mode's rate is proportional to 1/eps."""
    for problem, values in ((SBP, {"B_u": -1}), (TRANSPARENT, {"B_u": -0.3})):
        constants = []
        for eps in (0.04, 0.02, 0.01):
            grid = {"eps": eps, "dx": eps, **({"dt": 3 * eps} if problem is TRANSPARENT else {})}
            constants.append(stability_constant(problem, {**values, **grid}, time=0.48, length="8*dx"))
        assert constants[2] / constants[1] > constants[1] / constants[0] > 5
    assert stability_constant(TRANSPARENT, {"B_u": -0.5, "eps": 0.01}, time=0.3) == np.inf


def test_bad_input_is_refused():
    for call in (
        lambda: stability_constant(load("heat-robin"), time=1),
        lambda: stability_constant(SBP, time=1e9),
        lambda: stability_constant(SBP, time=0.1, equation=3),
        lambda: discrete_solution(forcing="1", nodes=0, steps=3),
        lambda: continuous_solution(transform="1/s", x=[-1], time=1),
        lambda: continuous_solution({"eps": -1}, transform="1/s", x=0, time=1),
    ):
        with pytest.raises(InputError):
            call()

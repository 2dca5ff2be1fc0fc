"""The largest step for any tableau and any scale, against closed forms, dense eigenvalues and `check`."""

import math

import numpy as np
import pytest
import tableaux
from flint import fmpq, fmpq_poly
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from scipy.optimize import brentq
from tableaux import DORMAND_PRINCE, GAUSS, HEUN, RADAU, RK4, SSPRK104, chebyshev, in_floats, modulus, sdirk

import stabkit
from stabkit import Problem, UndecidedError, check, largest_step, method_of_lines
from stabkit.numeric.arithmetic.brackets import positive_roots
from stabkit.numeric.modes import elimination

EULER = ([[0]], [1])
RK4_REAL = -min(np.roots([1 / 24, 1 / 6, 1 / 2, 1]).real)
UPWIND = Problem("u", "d_t(u[j]) = u[j-1] - u[j]", "d_t(u[0]) = s*u[0]", {"s": -8})
# The spectrum is [-4a, 0], and for k = -4 there is the mode s = -6.25 a.
HEAT = Problem("u", "d_t(u[j]) = a*(u[j+1] - 2*u[j] + u[j-1])", "u[0] = k*u[1]", {"a": 1, "k": -4})
CENTRAL = Problem("u", "d_t(u[j]) = (u[j-1] - u[j+1])/2 + nu*(u[j+1] - 2*u[j] + u[j-1])", "u[0] = 0", {"nu": 0})


def close(value):
    return pytest.approx(value, rel=1e-10, abs=0)


def first_exit(tableau, s, top):
    """The first step below `top` at which |R(s dt)| exceeds 1, from the stage equations in floats."""
    floats, steps = in_floats(tableau), np.linspace(0, top, 4001)
    first = np.flatnonzero(modulus(floats, s * steps) > 1 + 1e-12)[0]
    return brentq(lambda dt: modulus(floats, s * dt) - 1, steps[first - 1], steps[first], xtol=1e-15 * top)


@pytest.fixture(params=["eliminated", "counted"])
def route(request, monkeypatch):
    if request.param == "counted":
        monkeypatch.setattr(elimination, "QUICK", (0, 0))
        monkeypatch.setattr(elimination, "THOROUGH", (0, 0))


@pytest.mark.parametrize("tableau", [SSPRK104, DORMAND_PRINCE, sdirk("1/2 - sqrt(3)/6"), in_floats(SSPRK104)])
def test_a_real_mode_under_many_stages(tableau, route):
    assert largest_step(UPWIND, tableau).dt == close(first_exit(tableau, -8, 2))


def test_the_interior_under_many_stages():
    assert largest_step(UPWIND, SSPRK104).interior_dt == close(6)  # Ketcheson's method is built to allow 6
    assert largest_step(CENTRAL, SSPRK104).dt == close(first_exit(SSPRK104, 1j, 6))
    assert largest_step(CENTRAL, DORMAND_PRINCE).dt == close(first_exit(DORMAND_PRINCE, 1j, 2))


@pytest.mark.parametrize("stages", [5, 20, 50])
def test_a_chebyshev_method_touches_modulus_one_and_goes_on(stages):
    found = largest_step(HEAT, chebyshev(stages))
    assert (found.dt, found.interior_dt) == close((2 * stages**2 / 6.25, 2 * stages**2 / 4))


def test_modes_are_counted_round_a_touch(route):
    assert largest_step(HEAT, chebyshev(6)).dt == close(72 / 6.25)


def test_a_chebyshev_method_by_its_irrational_roots():
    tableau = tableaux.substeps([f"1/(100*(1 - cos({2 * k + 1}*pi/20)))" for k in range(10)])
    assert largest_step(HEAT, tableau).dt == close(200 / 6.25)


def test_an_irrational_stability_function_that_touches():
    """R + 1 = 2 (1 + z/p)^2 (1 + z/q) with 4/p + 2/q = 1 touches -1 at z = -p, and passes it at z = -q."""
    p, q = "(3 + 2*sqrt(2))", "(2/(1 - 4/(3 + 2*sqrt(2))))"
    second, third = f"(2/{p}^2 + 4/({p}*{q}))", f"(2/({p}^2*{q}))"
    tableau = [[0, 0, 0], [f"{third}/{second}", 0, 0], [0, second, 0]], [0, 0, 1]
    assert largest_step(HEAT, tableau).dt == close(2 / (1 - 4 / (3 + 2 * math.sqrt(2))) / 6.25)


def test_a_spectrum_that_crosses_the_real_axis_stops_at_the_first_touch():
    """T_2(1 + z/4) is -1 at z = -4, and the circle round -3 must not pass through that neck."""
    problem = Problem("u", "d_t(u[j]) = u[j-1]/100 - 3*u[j]")
    floats, circle = in_floats(chebyshev(2)), -3 + np.exp(1j * np.linspace(0, math.pi, 20001)) / 100
    expected = brentq(lambda dt: modulus(floats, circle * dt).max() - 1, 1, 4 / 3.005, xtol=1e-14)
    assert largest_step(problem, chebyshev(2)).dt == close(expected)


def test_steps_stop_before_an_island_of_instability():
    """R has a pole at -100, and is below 1 in modulus on both sides of it."""
    tableau = [[1, 0], [0, "-1/100"]], ["1001/1000", "-1/1000"]
    assert largest_step(HEAT, tableau).dt == close(first_exit(tableau, -6.25, 15.99))


@pytest.mark.parametrize("tableau", [GAUSS, RADAU, sdirk("1/2 + sqrt(3)/6")])
@pytest.mark.parametrize("problem", [UPWIND, HEAT, CENTRAL])
def test_a_stable_methods_have_no_limit(problem, tableau):
    assert largest_step(problem, tableau).dt == math.inf


def test_decimals_are_taken_as_typed():
    """b c is 0.4999999998, so |R(iy)|^2 = 1 + 4e-10 y^2 + ..., and long waves grow."""
    tableau = RK4[0], ["0.1666666669", "0.3333333333", "0.3333333333", "0.1666666665"]
    found = largest_step(CENTRAL, tableau)
    assert found.dt == 0 and "fractions" in found.reason
    assert check(method_of_lines(CENTRAL, tableau), {"dt": 1}).verdict == "interior-unstable"
    assert "fractions" not in largest_step(CENTRAL, HEUN).reason


@pytest.mark.parametrize("a", [1e-40, 1e-12, 1e12, 1e40])
def test_the_step_scales_with_the_unit_of_time(a, route):
    found = largest_step(HEAT, "rk4", {"a": a})
    assert (found.dt, found.interior_dt, found.mode) == close((RK4_REAL / 6.25 / a, RK4_REAL / 4 / a, -6.25 * a))


@pytest.mark.parametrize("s", [-1e12, -3 + 4j, -1e-21 + 1e-9j, 1e-9j])
def test_modes_of_any_size_and_direction(s, route):
    assert largest_step(UPWIND, "euler", {"s": s}).dt == close(-2 * s.real / abs(s) ** 2)


@pytest.mark.parametrize(("rate", "dt"), [(1e12, RK4_REAL / 1e12), (1e-12, math.sqrt(8))])
def test_stiff_and_faint_relaxation(rate, dt):
    interior = ["d_t(u[j]) = (v[j-1] - v[j+1])/2", "d_t(v[j]) = (u[j-1] - u[j+1])/2 - r*v[j]"]
    assert largest_step(Problem(["u", "v"], interior, ["u[0] = u[1]", "v[0] = 0"]), "rk4", {"r": rate}).dt == close(dt)


@pytest.mark.parametrize("nu", [0.1, 1e-12, 1e-40])
def test_long_waves_set_the_limit(nu):
    assert largest_step(CENTRAL, "euler", {"nu": nu}).dt == close(2 * nu)


def test_a_slow_field_sets_the_limit_beside_a_fast_one():
    interior = ["d_t(u[j]) = 1e6*(u[j-1] - u[j])", "d_t(v[j]) = 1e-9*(v[j-1] - v[j+1])/2 - 1e-30*v[j]"]
    assert largest_step(Problem(["u", "v"], interior), "euler").dt == close(2e-12)


@pytest.mark.parametrize(
    ("interior", "dt"),
    [
        ("d_t(u[j+1] + 4*u[j] + u[j-1]) = 3*(u[j-1] - u[j+1])", math.sqrt(8 / 3)),
        ("d_t(u[j] + u[j-1]) = 2*(u[j-1] - u[j])", 0),
        ("d_t(u[j]) = 1j*(u[j+1] - 2*u[j] + u[j-1])", math.sqrt(8) / 4),
        ("d_t(u[j]) = sqrt(2)*(u[j+1] - 2*u[j] + u[j-1])", RK4_REAL / 4 / math.sqrt(2)),
    ],
)
def test_mass_matrices_and_irrational_coefficients(interior, dt, route):
    assert largest_step(Problem("u", interior, "u[0] = 0"), "rk4").dt == close(dt)


def test_an_unbounded_spectrum_under_a_pole_is_not_guessed():
    problem = Problem("u", "d_t(u[j] + u[j-1]) = 2*(u[j-1] - u[j])", "u[0] = 0")
    with pytest.raises(UndecidedError, match="unbounded"):
        largest_step(problem, ([[1, 0], [0, "-1/100"]], ["1001/1000", "-1/1000"]))


def test_a_double_mode(route):
    interior = ["d_t(u[j]) = u[j-1] - u[j]", "d_t(v[j]) = v[j-1] - v[j]"]
    problem = Problem(["u", "v"], interior, ["d_t(u[0]) = -8*u[0]", "d_t(v[0]) = -8*v[0]"])
    assert largest_step(problem, "euler").dt == close(0.25)


def test_a_mode_that_a_truncated_domain_would_miss(route):
    """kappa = -1/1.0001 decays over 10,000 nodes, and lowers the step by 2.5e-9."""
    assert largest_step(HEAT, "euler", {"k": -1.0001}).dt == close(2 / (2 + 1.0001 + 1 / 1.0001))


def test_the_limit_on_unknowns_does_not_count_stages():
    names = [f"u{k}" for k in range(1, 5)]
    problem = Problem(names, [f"d_t({u}[j]) = {k}*({u}[j-1] - {u}[j])" for k, u in enumerate(names, 1)])
    assert largest_step(problem, SSPRK104).dt == close(6 / 4)


@pytest.mark.parametrize(
    ("problem", "tableau", "beyond"),
    [
        (HEAT, chebyshev(4), "unstable"),
        (UPWIND, sdirk("1/2 - sqrt(3)/6"), "unstable"),
        (Problem("u", "d_t(u[j]) = -(2*u[j+1] + 3*u[j] - 6*u[j-1] + u[j-2])/6"), DORMAND_PRINCE, "interior-unstable"),
    ],
)
def test_the_fully_discrete_verdict_changes_at_the_limit(problem, tableau, beyond):
    dt, stepped = largest_step(problem, tableau).dt, method_of_lines(problem, tableau)
    below, above = (check(stepped, {"dt": f"{dt * x:.12g}"}).verdict for x in (1 - 1e-10, 1 + 1e-10))
    assert below in ("stable", "marginal") and above == beyond


def test_an_sbp_operator_with_a_strong_penalty(route):
    problem = stabkit.load("advection-sbp42-sat")
    dt = largest_step(problem, SSPRK104, {"tau": 3}).dt
    assert dt == close(largest_step(problem, "rk4", {"tau": 3}).dt * first_exit(SSPRK104, -1, 20) / RK4_REAL)
    assert dt == pytest.approx(0.4018524574 * 13.917047464637 / RK4_REAL, rel=1e-9)


def blocks(size, bound):
    entries = st.lists(st.integers(-bound, bound), min_size=size**2, max_size=size**2)
    return entries.map(lambda items: np.reshape(items, (size, size)))


@st.composite
def dissipative_schemes(draw):
    """A symmetric hyperbolic system with viscosity, and a boundary row with a penalty."""
    size = draw(st.integers(1, 2))
    flux, root, identity = draw(blocks(size, 2)), draw(blocks(size, 1)), np.eye(size, dtype=int)
    flux, viscosity = flux + flux.T, root @ root.T + identity
    first = draw(blocks(size, 6)) - draw(st.sampled_from([8, 20, 50])) * identity
    return {-1: viscosity + flux, 0: -2 * viscosity, 1: viscosity - flux}, {0: first, 1: draw(blocks(size, 4))}


@settings(max_examples=30)
@given(dissipative_schemes(), st.sampled_from([EULER, HEUN, RK4, DORMAND_PRINCE, SSPRK104]), st.booleans())
def test_random_schemes_against_dense_eigenvalues(scheme, tableau, counted):
    inner, edge = scheme
    size, nodes = len(inner[0]), 60
    assume(inner[-1].any(axis=0).all())
    problem = Problem.from_stencil(inner, edge, boundary_mass={0: np.eye(size, dtype=int)})
    with pytest.MonkeyPatch.context() as patch:
        if counted:
            patch.setattr(elimination, "QUICK", (0, 0))
            patch.setattr(elimination, "THOROUGH", (0, 0))
        found = largest_step(problem, tableau)
    assume(found.dt > 0)
    angles = np.linspace(0, math.pi, 1001)[:, None, None]
    waves = np.linalg.eigvals(sum(block * np.exp(1j * m * angles) for m, block in inner.items())).ravel()
    matrix = sum(np.kron(np.eye(nodes, k=m), block) for m, block in inner.items())
    matrix[:size, : 2 * size] = np.hstack([edge[0], edge[1]])
    values, vectors = np.linalg.eig(matrix)
    modes = values[np.abs(vectors[-2 * size :]).max(axis=0) < 1e-10]  # those that do not feel the far end
    floats = in_floats(tableau)
    for share in (0.3, 0.7, 1 - 1e-9):
        assert modulus(floats, np.append(waves, modes) * found.dt * share).max() < 1 + 1e-12
    assert modulus(floats, waves * found.interior_dt * 1.01).max() > 1
    if found.mode is not None:
        assert np.abs(values - found.mode).min() < 1e-6 * abs(found.mode)
        assert modulus(floats, found.mode * found.dt * (1 + 1e-9)) > 1


@given(st.sets(st.fractions(-50, 50, max_denominator=64), max_size=8), st.integers(-200, 200))
def test_positive_roots_are_bracketed_in_order(fractions, exponent):
    roots = sorted(fmpq(x.numerator, x.denominator) * fmpq(2) ** exponent for x in fractions)
    poly = math.prod((fmpq_poly([-root, 1]) for root in roots), start=fmpq_poly([1, 1, 1]))
    for (low, high), root in zip(positive_roots(poly, 30), [x for x in roots if x > 0], strict=True):
        assert low < root < high <= low * (1 + fmpq(1, 2**30))

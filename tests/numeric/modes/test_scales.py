"""Verdicts do not depend on units, on clusters of spatial roots, or on surface waves of the reference rows."""

import numpy as np
import pytest

from stabkit import Problem, check, determinant


def staggered_wave(gain, rate="1", unit="1", row="1"):
    """u'' is the second difference of u, and u[0] = gain u[1]. So K = 1/gain, and s^2 = gain - 2 + 1/gain."""
    interior = [f"{row}*d_t(u[j]) = {row}*{rate}*(p[j] - p[j-1])/{unit}", f"d_t(p[j]) = {rate}*{unit}*(u[j+1] - u[j])"]
    return Problem(["u", "p"], interior, [f"d_t(p[0]) = {rate}*{unit}*(1 - {gain})*u[1]"])


def decades(seed, count):
    draw = np.random.default_rng(seed)
    return [f"{draw.integers(1, 10)}e{draw.integers(-15, 16)}" for _ in range(count)]


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("route", ["auto", "contour"])
def test_a_mode_on_a_grid_follows_the_units(seed, route):
    rate, unit, row = decades(seed, 3)
    result = check(staggered_wave(4, rate, unit, row), route=route)
    assert result.verdict == "unstable"
    assert [mode / float(rate) for mode in result.modes] == pytest.approx([1.5], rel=1e-9)


@pytest.mark.parametrize("seed", range(4))
def test_a_mode_of_a_continuous_system_follows_the_units(seed):
    """Two heat equations with u_x = -4 v and v_x = -u have K^2 = 4, and so s = 4, in units of 1."""
    rate, length, unit = decades(seed, 3)
    interior = [f"d_t({x}) = {rate}*{length}^2*d_x(d_x({x}))" for x in "uv"]
    boundary = [f"{length}*d_x(u) = -4*{unit}*v", f"{length}*{unit}*d_x(v) = -u"]
    result = check(Problem(["u", "v"], interior, boundary), route="contour")
    assert [mode / float(rate) for mode in result.modes] == pytest.approx([4], rel=1e-9)
    shape = result.modes[0].shape([0])
    assert shape["u"][0] / shape["v"][0] == pytest.approx(2 * float(unit), rel=1e-6)


@pytest.mark.parametrize("reach", [3, 20, 255])
@pytest.mark.parametrize("excess", [5, 7, 9, 12, 15, 40])
def test_a_mode_that_has_just_left_zero_is_found(reach, excess):
    """K^reach = 1/b, and s = K - 2 + 1/K."""
    heat = Problem(["u"], ["d_t(u[j]) = u[j-1] - 2*u[j] + u[j+1]"], [f"u[0] = (1 + {excess}e-12)*u[{reach}]"])
    modes = check(heat, route="contour").modes
    assert [mode.real / (excess * 1e-12 / reach) ** 2 for mode in modes] == pytest.approx([1], rel=1e-6)


def test_the_determinant_is_in_the_given_units():
    f = determinant(staggered_wave(4, rate="1e12", unit="1e-14"))
    at_the_mode, beside_it = np.abs(f([1.5e12, 3e12]))
    assert at_the_mode < 1e-9 * beside_it


def test_a_free_elastic_rod_in_si_units_is_marginal():
    """It can move as a whole, which is s = 0."""
    interior = [
        "s[j] = 283e9/1e-9*(2/3*(u[j+1]-u[j-1]) - (u[j+2]-u[j-2])/12)",
        "8e3*d_t(d_t(u[j])) = (2/3*(s[j+1]-s[j-1]) - (s[j+2]-s[j-2])/12)/1e-9",
    ]
    boundary = [
        "s[0] = 283e9/1e-9*(-3/2*u[0] + 2*u[1] - u[2]/2)",
        "s[1] = 283e9/1e-9*(u[2]-u[0])/2",
        "8e3*d_t(d_t(u[0])) = (s[0] + s[1]/3)/1e-9",
        "8e3*d_t(d_t(u[1])) = (s[2]-s[0])/2/1e-9",
    ]
    result = check(Problem(["u", "s"], interior, boundary, first_j=2))
    assert result.verdict == "marginal"
    assert 0 in result.marginal_modes


def clamped_solid(ghost="0"):
    interior = [
        "d_t(d_t(u[j])) = 6*(u[j+2]-2*u[j]+u[j-2])/4 + 5*(v[j+1]-v[j-1])/2 - u[j]",
        "d_t(d_t(v[j])) = (v[j+2]-2*v[j]+v[j-2])/4 - 5*(u[j+1]-u[j-1])/2 - 6*v[j]",
    ]
    return Problem(["u", "v"], interior, ["u[0] = 0", "v[0] = 0", f"u[-1] = {ghost}", "v[-1] = 0"])


@pytest.mark.parametrize(("friction", "verdict", "count"), [("1e-7", "stable", 0), ("-1e-7", "unstable", 2)])
def test_the_sign_of_a_slight_friction_decides_a_surface_wave(friction, verdict, count):
    """The ghost value acts on the first node as a friction, which takes energy from the wave or gives it some."""
    result = check(clamped_solid(f"-({friction})*d_t(u[1])"))
    assert (result.verdict, result.count) == (verdict, count)


def test_the_surface_waves_of_a_clamped_solid_are_those_of_a_long_section():
    result = check(clamped_solid())
    nodes = 150
    one = np.eye(nodes)
    first, second = (np.eye(nodes, k=1) - np.eye(nodes, k=-1)) / 2, (np.eye(nodes, k=2) + np.eye(nodes, k=-2)) / 4
    section = np.block([[6 * second - 4 * one, 5 * first], [-5 * first, second - 6.5 * one]])
    frequencies = np.sqrt(-np.linalg.eigvalsh(section))
    in_the_gap = frequencies[(frequencies > np.sqrt(2) + 1e-3) & (frequencies < np.sqrt(6) - 1e-3)]
    assert result.verdict == "marginal"
    assert len(in_the_gap) == 2  # one at each end
    assert [mode.imag for mode in result.marginal_modes] == pytest.approx([in_the_gap[0], -in_the_gap[0]])


def ring(size, gain):
    names = [f"u{i}" for i in range(size)]
    pairs = list(zip(names, [*names[1:], names[0]], strict=True))
    interior = [f"d_t({u}[j]) = {u}[j-1] - 2*{u}[j] + {v}[j]/{i + 2}" for i, (u, v) in enumerate(pairs)]
    return Problem(names, interior, [f"{u}[0] = {gain}*{v}[1]" for u, v in pairs])


@pytest.mark.parametrize("gain", [0.5, 2.2])
def test_a_ring_with_clustered_roots_has_the_eigenvalues_of_its_first_node(gain):
    """Nothing travels to the left, so the first node is a system of its own."""
    size = 12
    first_node = -2 * np.eye(size) + np.roll(np.diag(gain + 1 / np.arange(2, size + 2)), 1, axis=1)
    growing = sorted((s for s in np.linalg.eigvals(first_node) if s.real > 0), key=lambda s: s.imag)
    result = check(ring(size, gain))
    assert result.verdict == ("unstable" if growing else "stable")
    assert sorted(result.modes, key=lambda s: s.imag) == pytest.approx(growing)


def test_a_row_that_reaches_far_is_left_to_the_contour():
    """The mode has b K^255 = 1."""
    result = check(Problem(["u"], ["d_t(u[j]) = u[j-1] - 2*u[j] + u[j+1]"], ["u[0] = 1.5*u[255]"]))
    root = 1.5 ** (-1 / 255)
    assert result.route == "contour"
    assert list(result.modes) == pytest.approx([(1 - root) ** 2 / root], rel=1e-8)

"""The determinant as a function, its derivation, and counting its zeros in a region."""

import mpmath
import numpy as np
import pytest
import sympy as sp

import stabkit
from stabkit import Circle, InputError, Polygon, Problem, Rectangle, UndecidedError, count_zeros, derive, determinant
from stabkit.problem.exact.scalars import evaluate

WAVE = stabkit.load("damped-wave-sbp")


def published(xi, a, ratio, delta):
    """det N of (3.13) in Boutin, Nguyen and Seguin (2020), with B_v = 1; and the root z_-."""
    mu = sp.sqrt(xi * (1 + xi) / a)
    g, root = a * mu / (1 + xi), sp.sqrt(1 + delta**2 * xi * (1 + xi) / a)
    z, w = mu * delta - root, -mu * delta + root
    first, second = z - (1 + mu * delta), w - (1 - mu * delta)
    return sp.Matrix([[ratio - g, ratio + g], [-a * first * (ratio + g), -a * second * (ratio - g)]]).det(), z


def test_the_derived_determinant_is_the_published_one_up_to_a_factor_without_zeros():
    found = derive(WAVE)
    a, ratio, delta = sp.symbols("a ratio delta")
    paper, z = published(found.variable, a, ratio, delta)
    assert sp.simplify(found.roots[sp.Symbol("kappa_1")] - z) == 0
    assert sp.simplify(found.closed_form / paper) == -1 / (2 * delta)
    in_roots = (found.determinant * found.closed_form_factor).subs(found.roots)
    at = {a: 3, ratio: -2, delta: sp.Rational(1, 3), found.variable: 1 + 2 * sp.I}
    assert abs((in_roots - found.closed_form).subs(at).evalf(40)) < 1e-35


@pytest.mark.parametrize("name", [name for name in stabkit.list_problems() if stabkit.load(name).boundary])
def test_every_derived_determinant_vanishes_at_the_modes_and_not_elsewhere(name):
    problem = stabkit.load(name)
    values = {"tau": 0.3, "lambda": 1.4, "theta": 1.5, "B_u": -0.5}
    values = {k: v for k, v in values.items() if k in problem.parameters and (k != "lambda" or "warming" in name)}
    found, result = derive(problem), stabkit.check(problem, values)
    known = {sp.Symbol(k): complex(v) for k, v in result.parameters.items()}

    def at(point, roots):
        return abs(
            evaluate(found.determinant, {**known, found.variable: point, **dict(zip(found.roots, roots, strict=True))})
        )

    mode = result.modes[0]
    assert at(mode, mode.spatial_roots) < 1e-9 * at(1.1 * mode, 0.9 * np.array(mode.spatial_roots))
    if found.closed_form is not None:
        sizes = [abs(evaluate(found.closed_form, {**known, found.variable: x})) for x in (complex(mode), 1.1 * mode)]
        assert sizes[0] < 1e-7 * sizes[1]
    assert "\\kappa" in found.latex() and "Characteristic equation" in repr(found)


def test_the_symbol_and_names_that_clash():
    found = derive(
        Problem(
            "u", "d_t(u[j]) = s*(u[j-1] - u[j]) - kappa*u[j]", "u[0] = theta*u[1]", {"s": 1, "kappa": 0, "theta": 2}
        )
    )
    s, kappa, phi = sp.symbols("s kappa phi")
    assert (found.variable.name, found.kappa.name, found.wave) == ("xi", "mu", phi)
    assert sp.simplify((found.symbol[0] - s * (sp.exp(-sp.I * phi) - 1) + kappa).rewrite(sp.exp)) == 0


def test_latex_keeps_names_as_names():
    text = derive(Problem("u", "d_t(u) = xdot*my_long_name*λ*d_x(d_x(u))")).latex()
    assert r"\mathit{xdot}" in text and r"\mathit{my\_long\_name}" in text and r"\lambda" in text


def test_wide_problems_are_derived_as_far_as_is_useful():
    found = derive(stabkit.catalogue.compose(stabkit.catalogue.lax_wendroff(10), stabkit.catalogue.dirichlet()))
    assert found.determinant is None and "not written out" in found.notes[0] and found.symbol is not None


def test_arrays_and_mpmath_match_a_closed_form():
    f = determinant(Problem("u", "d_t(u[j]) = u[j+1] - 2*u[j] + u[j-1]", "u[0] = 2*u[1]"))
    s = np.array([[1, 2 + 3j, 1e-9], [1e9, 5j, 0]])
    kappa = 2 / (s + 2 + np.sqrt(s) * np.sqrt(s + 4))
    assert f(s) == pytest.approx(1 - 2 * kappa, rel=1e-8)
    with mpmath.workdps(80):
        x = mpmath.mpc(1, 2) / 3
        assert abs(f(x) - (1 - 4 / (x + 2 + mpmath.sqrt(x) * mpmath.sqrt(x + 4)))) < mpmath.mpf(10) ** -78
    assert abs(f(0.5)) < 1e-15 and np.isnan(f(np.nan))


def test_a_system_is_one_analytic_function_in_both_precisions():
    f, circle = determinant(WAVE), 1 + 0.9 * np.exp(2j * np.pi * np.arange(400) / 400)
    assert f(circle).mean() == pytest.approx(f(1), rel=1e-12)
    assert complex(f(mpmath.mpc(1, 2))) == pytest.approx(f(1 + 2j), rel=1e-12)


def test_the_limit_on_the_unit_circle_is_from_outside():
    f = determinant(stabkit.load("leapfrog-outflow"))
    z = np.exp(1j * np.array([0, 0.2, 2, np.pi]))
    assert f(z) == pytest.approx(f(z * (1 + 1e-7)), abs=1e-6)
    assert abs(f(-1)) < 1e-12 and f(1) == pytest.approx(2)


@pytest.mark.parametrize(
    ("name", "values"), [("damped-wave-sbp", {}), ("beam-warming-silw", {"lambda": 1.4}), ("heat-robin", {})]
)
def test_the_edge_curve_winds_once_per_mode(name, values):
    curve = determinant(stabkit.load(name), values).on_edge()[1]
    assert -np.angle(np.roll(curve, -1) / curve).sum() / (2 * np.pi) == pytest.approx(
        stabkit.check(stabkit.load(name), values).count
    )


@pytest.mark.parametrize(
    ("region", "count"),
    [
        (Circle(0.2027 + 0.1471j, 2e-4), 1),
        (Rectangle(0, 1, -1, 1), 2),
        (Polygon([0.1, 1, 0.1 + 1j]), 1),
        (Circle(5, 1), 0),
        (Rectangle(-0.3, 0.5, 0.05, 0.3), 1),
        (Rectangle(-0.3, -0.05, 0.05, 0.3), 0),
    ],
)
def test_counts_in_regions(region, count):
    found = count_zeros(determinant(WAVE), region, locate=True)
    assert found == count and all(abs(z.real - 0.202685100498596) < 1e-12 for z in found.zeros)


def test_a_decaying_mode_is_found_in_the_left_half_plane():
    f = determinant(Problem("u", "d_t(u[j]) = u[j+1] - 2*u[j] + u[j-1]", "u[0] = -2*u[1]"))
    assert list(count_zeros(f, Circle(-5, 0.8), locate=True).zeros) == pytest.approx([-4.5])


def test_counts_are_refused_where_they_mean_nothing():
    with pytest.raises(UndecidedError, match="branch cut"):
        count_zeros(determinant(WAVE), Circle(0, 1))
    with pytest.raises(UndecidedError, match="contour"):
        count_zeros(determinant(WAVE, {"ratio": -2}), Rectangle(0.25, 1, -1, 1))
    with pytest.raises(InputError, match="whole line"):
        determinant(Problem("u", "d_t(u) = -u"))


@pytest.mark.parametrize(("shift", "count"), [("-1e-20", 2), ("+1e-20", 0)])
def test_a_certified_count_sees_modes_1e_20_from_the_contour(shift, count):
    found = count_zeros(determinant(WAVE, {"ratio": -2, "delta": "8/3" + shift}), Rectangle(0, 1, -1, 1), certify=True)
    assert (found.count, found.certified) == (count, True)


@pytest.mark.parametrize(
    ("values", "circle", "points", "expected"),
    [
        ({}, Circle(0.2027 + 0.1471j, 2e-4), 20, 0.994857238392 + 0.019072730888j),
        ({}, Circle(0.2027 + 0.1471j, 2e-4), 80, 1.000000086930 + 1.287245e-7j),
        ({"ratio": -3.5, "delta": 0.01}, Circle(0.23 + 101.55j, 1e-2), 20, 0.999984266463 - 2.39020e-8j),
    ],
)
def test_the_published_integrals_from_the_derived_determinant(values, circle, points, expected):
    assert stabkit.winding_integral(determinant(WAVE, values), circle, points) == pytest.approx(expected, abs=1e-10)


def test_derive_with_no_boundary_equation_or_long_coefficients():
    assert derive(Problem("u", "d_t(u) = d_x(u)", [])).determinant == 1
    assert derive(Problem("u", "d_t(u[j]) = (a + b)^200*(u[j-1] - u[j])", "u[0] = u[1]")).symbol is None

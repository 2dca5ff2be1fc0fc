"""Counts and locations of zeros, against functions whose zeros are known in closed form."""

import cmath
import pickle

import mpmath
import numpy as np
import pytest
import sympy as sp
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from stabkit import Circle, InputError, Polygon, Rectangle, UndecidedError, Zero, count_zeros, winding_integral
from stabkit.numeric.zeros.count import locate_zeros

z = sp.Symbol("z")
UNIT = Circle(0, 1)
ELL = Polygon([0, 2j, 1 + 2j, 1 + 1j, 2 + 1j, 2])
HALF = Rectangle(0, 1, -1, 1)
TWELFTH = [int(c) for c in np.poly([1] * 12)]


def damped_wave(ratio, delta, a=4):
    def F(xi):
        g = np.sqrt(a * xi / (1 + xi))
        return -4 * ratio * g - 2 * np.sqrt(1 + delta**2 * xi * (1 + xi) / a) * (ratio**2 + g**2)

    return F


def assert_zeros(found, expected, tolerance):
    """`expected` maps each zero to its multiplicity."""
    assert len(found) == len(expected)
    for value, multiplicity in expected.items():
        nearest = min(found, key=lambda zero: abs(zero - value))
        assert abs(nearest - value) <= tolerance * max(1, abs(value))
        assert nearest.multiplicity == multiplicity


def simple(values):
    return dict.fromkeys(values, 1)


@pytest.mark.parametrize(
    ("f", "region", "expected"),
    [
        (cmath.sin, Rectangle(-10, 10, -1, 1), simple(np.pi * np.arange(-3, 4))),
        (lambda z: 1, UNIT, {}),
        (lambda z: z**50, UNIT, {0: 50}),
        (lambda z: np.exp(z) - 1 - z, UNIT, {0: 2}),
        (lambda z: np.exp(100 * z) - 1, UNIT, simple(0.02j * np.pi * np.arange(-15, 16))),
        (lambda z: (z - 1 + 1e-9) * (z - 1 + 2e-9), UNIT, simple([1 - 1e-9, 1 - 2e-9])),
        (lambda z: (z - 0.6 - 0.799999999j) / (z - 0.6 - 0.800000001j), UNIT, {0.6 + 0.799999999j: 1}),
        (lambda z: (z - 0.3) * (z - 0.3000000001) * (z + 0.2) ** 3, UNIT, {0.3: 1, 0.3000000001: 1, -0.2: 3}),
        (lambda z: (z - 1.5 - 1.5j) * (z - 1.5 - 0.5j) ** 2, ELL, {1.5 + 0.5j: 2}),
        (lambda z: (z - 1e-30) * (z - 1e30), Circle(0, 2e30), simple([1e-30, 1e30])),
        (lambda z: 1e-250 * (z - 0.5), UNIT, {0.5: 1}),
        (lambda z: mpmath.mpf("1e5000") * mpmath.sin(z), Circle(3, 1), {np.pi: 1}),
        (lambda z: z - 1e8, Circle(1e8, 1e-12), {1e8: 1}),
        (lambda z: np.sqrt(z) + 1, HALF, {}),
        (lambda z: cmath.sqrt(z - 0.1j) - 0.5, HALF, {0.25 + 0.1j: 1}),
        (damped_wave(-2, 1), Rectangle(0, 5, -5, 5), simple([0.25 + 7**0.5 / 4 * 1j, 0.25 - 7**0.5 / 4 * 1j])),
        ("sqrt(z) + 1", HALF, {}),
        ("sin(z)/z", Circle(0, 4), simple([np.pi, -np.pi])),
        ("(z^2 - 1/4)/(z - 1/2)", UNIT, {-0.5: 1}),
        ("cos(sqrt(z))", Circle(0, 5), {np.pi**2 / 4: 1}),
        (sp.asin(sp.Symbol("w")) - 0.5, Circle(0, 0.7), {np.sin(0.5): 1}),
    ],
)
def test_zeros_are_located_to_rounding(f, region, expected):
    result = count_zeros(f, region, locate=True)
    assert result == result.count == sum(expected.values()) == count_zeros(f, region)
    assert_zeros(result.zeros, expected, 2e-15)
    assert not result.certified and all(zero.radius is None for zero in result.zeros)


def test_a_multiple_zero_in_rounding_error_is_given_once():
    assert_zeros(count_zeros(lambda z: np.polyval(TWELFTH, z), Circle(1, 0.5), locate=True).zeros, {1: 12}, 1e-9)


def test_a_callable_is_tried_in_mpmath_when_doubles_fail():
    assert count_zeros(lambda z: (z * z - 2 * z + 1) * (z - 1), Circle(1, 1e-7)) == 3


@pytest.mark.parametrize("f", [lambda z: z**1000 - 1, "z^1000 - 1"])
def test_fast_oscillation_does_not_alias(f):
    assert count_zeros(f, Circle(0, 1.1)) == 1000


def test_two_modes_near_the_edge_of_a_tall_rectangle():
    zeros = count_zeros(damped_wave(-3.5, 1e-4), Rectangle(0, 1e5, -1e5, 1e5), locate=True).zeros
    assert_zeros(zeros, simple([0.231002 + 10153.846j, 0.231002 - 10153.846j]), 1e-7)


@pytest.mark.parametrize(
    ("f", "region", "words"),
    [
        (lambda z: z / (z - 0.5), UNIT, "pole"),
        (lambda z: z * (z - 0.1) / (z - 0.5), UNIT, "pole"),
        (lambda z: (z - 0.3) / (z - 0.3 - 1e-9), UNIT, "pole"),
        (lambda z: np.exp(100 * z) * z / (z + 0.5), UNIT, "pole"),
        (lambda z: 1 - (0.1 / z) ** 20, UNIT, "pole"),
        (lambda z: np.exp(1 / z), UNIT, "not analytic"),
        (lambda z: z * np.sqrt(1 - 0.01 / z**2), UNIT, "not analytic"),
        (np.conj, UNIT, "not analytic"),
        (lambda z: z * abs(z) ** 2, UNIT, "not analytic"),
        (lambda z: z**2 * (abs(z) - 0.7), UNIT, "not analytic"),
        (lambda z: z * np.nan, UNIT, "not finite"),
        (lambda z: 0 * z, UNIT, "vanishes"),
        (lambda z: z - 1, UNIT, "zero on the contour"),
        (lambda z: cmath.sin(z - 0.3j), HALF, "zero on the contour"),
        (np.sqrt, Circle(-1, 0.5), "branch cut"),
        ("z/(z - 0.5)", UNIT, "pole inside the region, at z = 0.5"),
        ("tan(z)", Circle(0, 2), "pole inside"),
        ("exp(z) + 1e-60/(z - 0.5)", UNIT, "pole inside"),
        ("z + 1e-60*exp(1/z)", UNIT, "singular"),
        ("z*sqrt(1 - 1e-40/z^2)", UNIT, "branch cut"),
        ("z + 1e-30*sqrt(z + 0.9)", UNIT, "branch cut"),
        ("cos(sqrt(z))/z", UNIT, "singular"),
        ("abs(z) - 2", UNIT, "not analytic"),
        ("z - z", UNIT, "zero everywhere"),
        ("z^2 + 1", UNIT, "zero on the contour"),
        ("z - 0.1", Rectangle(0.1, 1, -1, 1), "zero on the contour"),
        ("sin(z - 0.6 - 0.8j)^2", UNIT, "zero on the contour"),
    ],
)
def test_what_cannot_be_counted_is_refused_with_the_cause(f, region, words):
    with pytest.raises(UndecidedError, match=words):
        count_zeros(f, region)


@pytest.mark.parametrize(
    ("f", "region"),
    [(3, UNIT), ("z + w", UNIT), (z * sp.Symbol("w"), UNIT), ("z", (0, 1)), (lambda z: None, UNIT), (len, UNIT)]
    + [(sp.Function("g")(z), UNIT), (lambda z: [z, z], UNIT)],
)
def test_bad_input(f, region):
    with pytest.raises(InputError):
        count_zeros(f, region)


POINTS = st.builds(complex, st.integers(-99, 220), st.integers(-99, 220)).map(lambda w: (w + 0.31 + 0.43j) / 100)
ROOTS = st.dictionaries(POINTS, st.integers(1, 3), max_size=7)
REGIONS = st.sampled_from([UNIT, ELL, HALF, Polygon([-1, 2 + 0.1j, 2j, 0.3 + 0.5j])])


@settings(max_examples=60)
@given(ROOTS, REGIONS, st.integers(-30, 30))
def test_random_products(roots, region, exponent):
    def f(z):
        return 10.0**exponent * np.exp(3 * z) * np.prod([(z - w) ** m for w, m in roots.items()], axis=0)

    expected = {w: m for w, m in roots.items() if region.contains(w)}
    assert_zeros(count_zeros(f, region, locate=True).zeros, expected, 2e-15)


@settings(max_examples=30)
@given(ROOTS, POINTS, REGIONS)
def test_a_pole_is_never_netted_against_zeros(roots, pole, region):
    assume(region.contains(pole) and pole not in roots)
    with pytest.raises(UndecidedError):
        count_zeros(lambda z: np.prod([(z - w) ** m for w, m in roots.items()], axis=0) / (z - pole), region)


@pytest.mark.parametrize(
    ("f", "region", "expected"),
    [
        (sp.expand((z - 1) ** 12), Circle(1, 0.01), {1: 12}),
        (sp.expand((z - 1) ** 100), Circle(1, 0.5), {1: 100}),
        (sp.expand((z - 1) ** 6) * sp.exp(z), Circle(1, 0.01), {1: 6}),
        ("(z - 1j/2)^3*(z^2 - 2)/(z - 3)", Circle(0, 2), {sp.I / 2: 3, sp.sqrt(2): 1, -sp.sqrt(2): 1}),
        ("2^z - 2", Circle(0, 10), {1 + 2 * sp.pi * sp.I * k / sp.log(2): 1 for k in (-1, 0, 1)}),
        ("log(z) - 1/2", Circle(1, 0.9), {sp.exp(sp.S.Half): 1}),
        ("atan(z) - 1/2", Rectangle(0, 3, -0.9, 0.9), {sp.tan(sp.S.Half): 1}),
        ("sin(z - 1/2 - 1j/2)*sin(z - 3/2 - 3j/2)", ELL, {(1 + sp.I) / 2: 1}),
        ("sin(z)*sin(z - 1e-25)", UNIT, {0: 1, sp.Rational(1, 10**25): 1}),
        ("sin(z)", Circle("1000*pi", 1e-30), {1000 * sp.pi: 1}),
        *[(f"{g}(z - 1 + 1e-20)", r, {1 - sp.Rational(1, 10**20): 1}) for g in ("", "sin") for r in (UNIT, HALF)],
        *[(f"{g}(z - 1 - 1e-20)", r, {}) for g in ("", "sin") for r in (UNIT, HALF)],
        ("exp(z)*(z - 1 + 1e-20)/(z - 1 - 1e-20)", UNIT, {1 - sp.Rational(1, 10**20): 1}),
    ],
)
def test_certified_enclosures_hold_the_exact_zeros(f, region, expected):
    result = count_zeros(f, region, locate=True, certify=True)
    assert result.certified and result.reason is None
    assert result == sum(expected.values()) and len(result.zeros) == len(expected)
    for value, multiplicity in expected.items():
        zero = min(result.zeros, key=lambda zero: abs(zero - complex(value)))
        distance = abs((sp.Rational(zero.real) + sp.I * sp.Rational(zero.imag) - value).evalf(80))
        assert distance <= sp.Rational(zero.radius) <= 1e-15 * max(1, abs(zero))
        assert zero.multiplicity == multiplicity


@pytest.mark.parametrize(
    ("f", "region", "words"),
    [(np.exp, UNIT, "callable"), ("sqrt(z) + 1", HALF, "analytic on the contour"), ("sin(z)/z", UNIT, "removable")],
)
def test_no_certificate_without_a_proof(f, region, words):
    result = count_zeros(f, region, certify=True)
    assert (result, result.certified, result.zeros) == (0, False, None) and words in result.reason


def test_results_pickle():
    result = pickle.loads(pickle.dumps(count_zeros("(3*z - 1)^2", UNIT, locate=True, certify=True)))
    assert (result, result.certified, result.zeros, f"{result}") == (2, True, (1 / 3,), "2")
    assert result.zeros[0].multiplicity == 2 and result.zeros[0].radius > 0
    assert repr(Zero(1 + 2j, 3)) == "Zero(1+2j, multiplicity=3)"


@pytest.mark.parametrize("seed", range(12))
def test_costly_noisy_functions_take_few_batches_inside_the_region(seed):
    random = np.random.default_rng(seed)
    roots = random.uniform(-39, 39, 5) + 1j * np.array([1.57 - 1e-8, -1.57 - 1e-8, *random.uniform(-1.5, 1.5, 3)])
    orders, sizes = np.array([1, 1, 2, 1, 1]), []

    def f(z):
        assert (abs(z.real) <= 40).all() and (abs(z.imag) <= 1.57).all()
        sizes.append(len(z))
        return np.prod(np.tanh((z[:, None] - roots) / 4) ** orders, axis=1) * (1 + random.uniform(-1e-9, 1e-9, len(z)))

    found = locate_zeros(f, Rectangle(-40, 40, -1.57, 1.57))
    assert_zeros(found, {roots[k]: orders[k] for k in (0, 2, 3, 4)}, 1e-14)
    assert len(sizes) < 60 and sum(sizes) < 15_000


@pytest.mark.parametrize("region", [Circle(0.1, 0.7), Polygon([-1, 2 + 0.1j, 2j, 0.3 + 0.5j])])
def test_curved_and_slanting_edges_are_not_overstepped(region):
    def f(z):
        assert region.contains(z).all()
        return (z - 0.5 - 0.3j) * (z - 0.2 - 0.2j)

    assert_zeros(locate_zeros(f, region), simple([0.5 + 0.3j, 0.2 + 0.2j]), 1e-15)


@pytest.mark.parametrize(
    ("points", "first", "second"),
    [
        (20, 0.9948572383921 + 0.019072730887644j, 0.9999842664632257 - 2.3902006024e-8j),
        (40, 0.9996520507698 - 0.000184801108269j, 1.000000000248),
        (80, 1.0000000869301 + 1.287245215e-7j, 1),
        (160, 1, 1),
        (320, 1, 1),
    ],
)
def test_table_1_of_boutin_nguyen_seguin(points, first, second):
    assert abs(winding_integral(damped_wave(-1, 1), Circle(0.2027 + 0.1471j, 2e-4), points) - first) < 1e-11
    assert abs(winding_integral(damped_wave(-3.5, 1e-2), Circle(0.23 + 101.55j, 1e-2), points) - second) < 1e-11


@pytest.mark.parametrize("f", ["z - 1/2", z - 0.5, lambda z: complex(z) - 0.5])
@pytest.mark.parametrize("points", [7, 8])
def test_the_integral_of_a_linear_function_is_a_geometric_series(f, points):
    assert winding_integral(f, UNIT, points) == pytest.approx(1 / (1 - 0.5**points), abs=1e-14)


def test_the_integral_refuses():
    for circle, points in ((HALF, 8), (UNIT, 0), (UNIT, 8.5), (UNIT, 10**9)):
        with pytest.raises(InputError):
            winding_integral("z", circle, points)
    with pytest.raises(UndecidedError, match="on the circle"):
        winding_integral("z - 1", UNIT, 8)

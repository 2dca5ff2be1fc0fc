"""The modified equation against textbook formulas and against the symbol itself."""

import mpmath
import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

import stabkit
from stabkit import InputError, Problem, modified_equation

a, b, dt, dx, eps, h, nu, r = sp.symbols("a b dt dx eps h nu r")
courant = a * dt / dx
STEP = "(u[n+1,j] - u[n,j])/dt"
CENTRED = "a*(u[n,j+1] - u[n,j-1])/(2*dx)"


def scalar(equation, **defaults):
    return Problem(["u"], [equation], None, defaults)


def same(first, second):
    return all(sp.simplify(x - y) == 0 for x, y in zip(first, second, strict=True))


def summary(result):
    return result.mass_loss, result.drift, result.viscosity, result.dispersion


TEXTBOOK = {
    "upwind": (
        f"{STEP} + a*(u[n,j] - u[n,j-1])/dx = 0",
        (0, a, a * dx * (1 - courant) / 2, -a * dx**2 * (2 * courant**2 - 3 * courant + 1) / 6),
    ),
    "Lax-Friedrichs": (
        f"(u[n+1,j] - (u[n,j+1] + u[n,j-1])/2)/dt + {CENTRED} = 0",
        (0, a, dx**2 * (1 - courant**2) / (2 * dt), a * dx**2 * (1 - courant**2) / 3),
    ),
    "Lax-Wendroff": (
        f"{STEP} + {CENTRED} = a^2*dt*(u[n,j+1] - 2*u[n,j] + u[n,j-1])/(2*dx^2)",
        (0, a, 0, -a * dx**2 * (1 - courant**2) / 6),
    ),
    "leapfrog": (f"(u[n+1,j] - u[n-1,j])/(2*dt) + {CENTRED} = 0", (0, a, 0, -a * dx**2 * (1 - courant**2) / 6)),
    "backward Euler": (
        f"{STEP} + a*(u[n+1,j+1] - u[n+1,j-1])/(2*dx) = 0",
        (0, a, a**2 * dt / 2, -a * dx**2 * (1 + 2 * courant**2) / 6),
    ),
    "box": (
        "(u[n+1,j] + u[n+1,j+1] - u[n,j] - u[n,j+1])/dt + a*(u[n+1,j+1] + u[n,j+1] - u[n+1,j] - u[n,j])/dx = 0",
        (0, a, 0, a * dx**2 * (1 - courant**2) / 12),
    ),
    "DuFort-Frankel": (
        "(u[n+1,j] - u[n-1,j])/(2*dt) = nu*(u[n,j+1] - u[n+1,j] - u[n-1,j] + u[n,j-1])/dx^2",
        (0, 0, nu, 0),
    ),
    "damped upwind": ("d_t(u[j]) + a*(u[j] - u[j-1])/h + r*u[j] = 0", (r, a, a * h / 2, -a * h**2 / 6)),
    "differenced in x": ("d_t(u[j+1] - u[j]) + a*(u[j+1] - 2*u[j] + u[j-1])/h = 0", (0, a, a * h / 2, -a * h**2 / 6)),
    "half indices": ("d_t(u[j+1/2]) + a*(u[j+1/2] - u[j-1/2])/h = 0", (0, a, a * h / 2, -a * h**2 / 6)),
    "relaxation": (
        "eps*d_t(d_t(u)) + d_t(u) + b*d_x(u) = a*d_x(d_x(u))",
        (0, b, eps * (a / eps - b**2), 2 * b * eps * (a - eps * b**2)),
    ),
    "BBM": ("d_t(u) + a*d_x(u) = b*d_t(d_x(d_x(u)))", (0, a, 0, -a * b)),
    "Schroedinger": ("1j*d_t(u) + d_x(d_x(u)) = 0", (0, 0, sp.I, 0)),
}


@pytest.mark.parametrize("name", TEXTBOOK)
def test_textbook_schemes(name):
    equation, expected = TEXTBOOK[name]
    assert same(summary(modified_equation(scalar(equation))), expected)


def test_compact_scheme_is_accurate_to_fourth_order_and_no_further():
    pade = scalar("d_t(u[j-1] + 4*u[j] + u[j+1])/6 + a*(u[j+1] - u[j-1])/(2*h) = 0")
    assert modified_equation(pade, order=5).coefficients == (0, -a, 0, 0, 0, a * h**4 / 180)


def test_damped_leapfrog_follows_the_physical_root():
    problem = scalar("u[n+1,j] = u[n-1,j] - a*(u[n,j+1] - u[n,j-1]) - 2*r*u[n,j]")
    result = modified_equation(problem)
    assert same((sp.exp(-result.mass_loss), result.drift), (sp.sqrt(1 + r**2) - r, a / sp.sqrt(1 + r**2)))
    assert "r = " in result.branch and result.branch in repr(result)
    assert float(modified_equation(problem, {"r": -2}).mass_loss) == pytest.approx(float(sp.asinh(-2)))


def test_symbolic_radicals_agree_with_given_values():
    bdf2 = scalar("(3*u[n+1,j] - 4*u[n,j] + u[n-1,j])/(2*dt) + r*u[n+1,j] + a*(u[n+1,j] - u[n+1,j-1])/dx = 0")
    point = {a: sp.Rational(3, 2), dt: sp.Rational(1, 10), dx: sp.Rational(1, 4), r: sp.Rational(2, 3)}
    p = sp.Symbol("p")
    damping = dt * (r + a * (1 - sp.exp(-p * dx)) / dx)
    rate = (-sp.log(2 - sp.sqrt(1 - 2 * damping)) / dt).subs(point)
    expected = [float(rate.diff(p, k).subs(p, 0) / sp.factorial(k)) for k in range(5)]
    for values in (None, {str(name): value for name, value in point.items()}):
        found = modified_equation(bdf2, values, order=4).coefficients
        assert [float(value.subs(point)) for value in found] == pytest.approx(expected, rel=1e-12)


def test_coefficients_too_large_to_multiply_out_are_still_right():
    result = modified_equation(scalar("u[n+1,j] = (a + b + r + nu)^60*u[n,j-1] + 2*u[n,j]"))
    assert result.viscosity.subs({a: 1, b: 1, r: 1, nu: -2}) == sp.Rational(1, 9)


def test_a_sum_that_vanishes_only_for_some_values_is_kept():
    result = modified_equation(scalar("d_t(u[j]) = abs(a - 1)*u[j-1] - (1 - a)*u[j]"))
    assert result.mass_loss.subs(a, 3) == -4


def test_given_values_are_used_and_defaults_stay_symbolic():
    problem = stabkit.load("beam-warming-silw")
    lam = sp.Symbol("lambda")
    assert same([modified_equation(problem).dispersion], [lam * (1 - lam) * (2 - lam) / 6])
    assert modified_equation(problem, {"lambda": 0.5}).dispersion == sp.Rational(1, 16)
    physical = modified_equation(problem, {"lambda": 0.5}, dx="h", dt="lambda*h/a")
    assert summary(physical) == (0, a, 0, a * h**2 / 8)


small = st.integers(-9, 9).map(lambda k: sp.Rational(k, 200))


@settings(max_examples=12)
@given(st.lists(small, min_size=12, max_size=12), st.integers(1, 3))
def test_series_matches_the_root_of_the_symbol(entries, levels):
    """A random implicit multi-level scheme, against numerical derivatives of the logarithm of its root."""
    table = {(1 - t, m): entries[3 * t + m + 1] for t in range(levels + 1) for m in (-1, 0, 1)}
    text = " + ".join(f"({value})*u[n{t:+d},j{m:+d}]" for (t, m), value in table.items())
    result = modified_equation(scalar(f"u[n+1,j] = u[n,j] + {text}"))

    def rate(p):
        def symbol(s):
            return mpmath.expm1(s) - sum(v.p * mpmath.exp(t * s + m * p) / v.q for (t, m), v in table.items())

        return mpmath.findroot(symbol, 0, solver="newton")

    with mpmath.workdps(30):
        expected = [complex(x) for x in mpmath.taylor(rate, 0, 3)]
    assert [complex(x) for x in result.coefficients] == pytest.approx(expected, abs=1e-14)


def test_printing():
    result = modified_equation(scalar("d_t(u[j]) + a*(u[j] - u[j-1])/h = 0"))
    assert "viscosity  a*h/2" in repr(result) and "mesh size h" in repr(result)
    assert result.latex() == (
        r"\partial_t u = -a \, \partial_x u + \frac{a h}{2} \, \partial_x^{2} u"
        r" - \frac{a h^{2}}{6} \, \partial_x^{3} u + \dots"
    )


@pytest.mark.parametrize(
    ("equation", "options", "cause"),
    [
        ("d_t(d_t(u)) = d_x(d_x(u))", {}, "two branches"),
        ("d_t(d_t(u)) + u = d_x(d_x(u))", {}, "two branches"),
        ("u[n+1,j] + u[n-1,j] = u[n,j+1] + u[n,j-1]", {}, "two branches"),
        ("d_t(d_x(u)) = u", {}, "no finite growth rate"),
        ("u[n+1,j] = u[n,j+1] - u[n,j]", {}, "no finite growth rate"),
        ("u[n+1,j] = -u[n,j]", {}, "alternates"),
        ("u[n+1,j] = u[n,j] - r*(23*u[n,j] - 16*u[n-1,j] + 5*u[n-2,j])/12", {}, "Give values to r"),
        ("a*d_t(u) = a*u", {"values": {"a": 0}}, "vanishes"),
        ("d_t(u) = a*u", {"values": {"b": 0}}, "no parameter"),
        ("d_t(u) = a*u", {"values": [1]}, "dictionary"),
        ("d_t(u) = u", {"dx": 1}, "no step dx"),
        ("d_t(u[j]) = u[j]", {"dx": -1}, "positive"),
        ("d_t(u) = u", {"order": 2}, "at least 3"),
        ("d_t(u) = u", {"order": 10**6}, "limit"),
    ],
)
def test_refusals_name_the_cause(equation, options, cause):
    with pytest.raises(InputError, match=cause):
        modified_equation(scalar(equation), **options)


def test_systems_and_other_objects_are_refused():
    with pytest.raises(InputError, match="2 unknowns"):
        modified_equation(stabkit.load("jin-xin"))
    with pytest.raises(InputError, match="Expected a Problem"):
        modified_equation("jin-xin")

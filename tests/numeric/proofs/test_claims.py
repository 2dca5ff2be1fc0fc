"""Claims, thresholds and neutral curves against closed forms."""

import hashlib
import json
from pathlib import Path

import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

import stabkit
from stabkit import InputError, Problem, check, check_certificate, load, neutral_curves, thresholds, verify

WAVE, JIN_XIN = load("damped-wave-sbp"), load("jin-xin")
a, ratio, delta, speed = sp.symbols("a ratio delta lambda")
t, e = ratio**2 / a, delta**2 / a
HURWITZ = (
    t**2 * (1 + 2 * t) ** 2 * e**2 + 2 * t * (2 * t**3 - 5 * t**2 - 4 * t - 1) * e + (t - 1) ** 2 * (t**2 - 4 * t - 1)
)
ANY_DELTA = {"delta": "0:inf"}


def robin(alpha):
    """Unstable exactly where alpha > 0, and marginal where it is 0."""
    return Problem("u", "d_t(u) = d_x(d_x(u))", f"d_x(u) + ({alpha})*u = 0")


def assert_same_curves(found, expected):
    assert len(found.polynomials) == len(expected)
    assert all(any(sp.cancel(f / g).is_number for f in found.polynomials) for g in expected)


def test_neutral_curves_of_the_damped_wave():
    found = neutral_curves(WAVE, {"a": "(0:inf)", "ratio": "-inf:inf", "delta": "0:inf"})
    assert_same_curves(found, [ratio, sp.fraction(sp.together(HURWITZ))[0]])


def test_neutral_curves_of_jin_xin_are_the_stiff_kreiss_condition():
    assert_same_curves(
        neutral_curves(JIN_XIN, ["a", "lambda", "ratio"]), [ratio, ratio + speed, ratio**2 - a, speed**2 - a]
    )


def test_neutral_curves_of_the_transparent_boundary():
    b, eps = sp.symbols("B_u eps")
    dt = sp.Rational(3, 100)
    found = neutral_curves(load("damped-wave-transparent"), {"eps": "0.005:2", "B_u": "-1.5:1"})
    assert_same_curves(found, [b, b**2 * (2 * eps + dt) - 2 * eps, b**2 * (eps + dt) - eps])


def test_only_the_true_part_of_a_curve_is_drawn():
    found = neutral_curves(WAVE, {"ratio": (-6, 6), "delta": (0.01, 20)})
    points = [point for arc in found.arcs() for point in arc]
    assert found.exhaustive and max(x for x, _ in points) == 0 and min(x for x, _ in points) < -4.11
    assert all(x == 0 or abs(HURWITZ.subs({a: 4, ratio: x, delta: y})) < 1e-8 for x, y in points[::20])


def test_only_the_true_root_of_a_condition_is_marked():
    places = [arc.item() for arc in neutral_curves(JIN_XIN, {"ratio": (-3, 3)}, {"a": 2}).arcs()]
    assert sorted(places) == pytest.approx([-(2**0.5), 0])


def test_the_conjecture_is_false_and_its_threshold_is_found():
    found = verify(WAVE, "unstable", {"ratio": "(-inf:-sqrt(a))"}, for_some=ANY_DELTA)
    (interval,) = found.holds_on
    assert (found.result, found.certified, interval.low_closed) == ("refuted", True, False)
    assert sp.simplify(interval.low + sp.sqrt(4 * (2 + sp.sqrt(5)))) == 0 and found.witness["ratio"] <= interval.low


@pytest.mark.parametrize(("end", "result"), [("(", "proved"), ("[", "refuted")])
def test_the_conjecture_up_to_its_threshold(end, result):
    span = f"{end}-sqrt(a*(2 + sqrt(5))):-sqrt(a)]"
    assert verify(WAVE, "unstable", {"ratio": span, "a": 3}, for_some=ANY_DELTA).result == result


def test_a_positive_ratio_is_stable_and_zero_is_not():
    assert verify(WAVE, "stable", {"ratio": "(0:inf)", **ANY_DELTA}).result == "proved"
    found = verify(WAVE, "stable", {"ratio": "0:1", **ANY_DELTA})
    assert (found.result, found.witness["ratio"]) == ("refuted", 0)


@pytest.mark.parametrize(("sign", "result"), [("<", "proved"), ("<=", "refuted")])
def test_the_open_case_is_the_closed_form_with_its_edge(sign, result):
    condition = f"ratio < 0 and {HURWITZ} {sign} 0"
    assert verify(WAVE, "unstable", {"ratio": (-2, 0), **ANY_DELTA}, exactly_when=condition).result == result


def test_the_stiff_kreiss_condition_in_two_parameters():
    skc = "ratio < -sqrt(a) or ratio > 0 or ratio > -lambda"
    assert verify(JIN_XIN, "stable", {"lambda": "(-2:2)", "ratio": "-inf:inf"}, exactly_when=skc).result == "proved"


@pytest.mark.parametrize(
    ("alpha", "ranges", "verdict"),
    [
        ("1e-40 - (p - 0.123)^2", {"p": (-1, 1)}, "unstable"),
        ("1e-40 - (p - 0.123)^2 - (q - 0.456)^2", {"p": (-1, 1), "q": (-1, 1)}, "unstable"),
        ("-(p^2 - 2)^2", {"p": (0, 2)}, "marginal"),
        ("-(p^2 - 2)^2 - (q^2 - 3)^2", {"p": (0, 2), "q": (0, 2)}, "marginal"),
        ("-(p^2 + q^2 - 3)^2", {"p": (0, 2), "q": (0, 2)}, "marginal"),
    ],
)
def test_a_failure_is_found_however_thin(alpha, ranges, verdict):
    found = verify(robin(alpha), "stable", ranges)
    size = sp.sympify(alpha.replace("^", "**"), rational=True).subs(found.witness)
    assert found.result == "refuted" and (size > 0 if verdict == "unstable" else sp.simplify(size) == 0)


def test_spurious_walls_of_high_degree_are_passed_with_a_kernel_too():
    assert verify(load("damped-wave-transparent"), "stable", {"B_u": (1, 3)}).result == "proved"


def test_a_near_miss_is_proved():
    assert verify(robin("-1e-40 - (p^2 - 2)^2 - (q - p)^2"), "stable", {"p": (0, 2), "q": (0, 2)}).result == "proved"


def test_a_failure_on_a_line_where_the_scheme_degenerates():
    problem = Problem(
        "u", "d_t(u[j]) = (p - 1)^2*(u[j+1] - 2*u[j] + u[j-1])", "d_t(u[0]) = -((p - 1)^2 + (q^2 - 2)^2)*u[0]"
    )
    found = verify(problem, "stable", {"q": (0, 2), "p": (0, 2)})
    assert found.witness == {"p": 1, "q": sp.sqrt(2)}


def test_sampling_is_never_called_proof():
    assert verify(robin("-exp(p)"), "stable", {"p": (0, 1)}).result == "supported"
    assert verify(robin("p"), "unstable", {"p": (-1, 1)}, exactly_when=lambda p: p > 0).result == "supported"
    assert verify(robin("-p - q - r"), "stable", dict.fromkeys("pqr", (1, 2))).result == "supported"


def test_the_search_closes_in_on_a_failure_between_its_samples():
    found = verify(
        robin("1e-3 - (p - 0.333)^2 - (q - 0.555)^2 - (r - 0.777)^2"), "stable", dict.fromkeys("pqr", (0, 1))
    )
    assert found.result == "refuted" and found.certified and check(found.claim.problem, found.witness).count == 1


@settings(max_examples=8)
@given(st.integers(-19, 19))
def test_thresholds_of_jin_xin(tenths):
    speed = sp.Rational(tenths, 10)
    below, above = thresholds(JIN_XIN, "ratio", "-inf:inf", {"lambda": speed}).intervals
    assert (below.high, above.low, below.high_closed, above.low_closed) == (-2, -(speed + abs(speed)) / 2, False, False)


def test_the_windows_of_beam_warming():
    problem = load("beam-warming-silw")
    first, second = thresholds(problem, "lambda", "(0:2.5]").intervals
    assert first.high == 1 and 1.5 < second.low < 1.53 and 1.77 < second.high < 1.79
    for end, counts in ((second.low, [2, 0]), (second.high, [0, 1])):
        assert [
            check(problem, {"lambda": float(end) * x}, route="contour").count for x in (1 - 1e-11, 1 + 1e-11)
        ] == counts


def test_a_courant_limit_and_a_penalty():
    (interval,) = thresholds(stabkit.catalogue.compose(stabkit.catalogue.leapfrog(4)), "lambda", (0, 2)).intervals
    cosine = 1 - 6**0.5 / 2  # where the symbol sin(theta) (4 - cos(theta))/3 is largest
    assert float(interval.high) == pytest.approx(3 / ((4 - cosine) * (1 - cosine**2) ** 0.5), rel=1e-12)
    (interval,) = thresholds(load("advection-sbp42-sat"), "tau", (0.1, 1)).intervals
    assert 0.3 < float(interval.low) < 0.35 and interval.high == 1


def test_an_undecided_part_of_the_range_hides_no_threshold():
    """The mode z = 1 solves z = 2 p sqrt(1 + p/z^2) at 4 p^2 (1 + p) = 1. Past p = 1 the kernel grows."""
    interior, boundary = "u[n+1,j] = (u[n,j] + u[n,j-1])/2", "u[n+1,0] = 2*p*conv(C, u[n,0])"
    problem = Problem("u", interior, boundary, kernels={"C": "sqrt(1 + p/z^2)"})
    found = thresholds(problem, "p", (0.1, 3))
    end = float(found.intervals[0].high)
    assert not found.exact and 4 * end**2 * (1 + end) == pytest.approx(1, rel=1e-9)
    assert not neutral_curves(problem, {"p": (0.1, 3)}).whole_range
    assert neutral_curves(problem, {"p": (0.1, 0.9)}).whole_range


def test_thresholds_by_bisection():
    found = thresholds(robin("sin(p) - 0.5"), "p", (0, 3))
    ends = [float(x) for interval in found.intervals for x in interval[:2]]
    assert not found.exact and ends == pytest.approx([0, float(sp.pi / 6), float(5 * sp.pi / 6), 3], rel=1e-10)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("stabel", {"ratio": (0, 1)}), "Did you mean 'stable'"),
        (("stable", {"ratio": (1, 0)}), "empty"),
        (("stable", {"ratio": "0:1:5"}), "lo:hi"),
        (("stable", {"ratio": (0, 1j)}), "real"),
        (("stable", {"ratio": (0, 1), "delta": 0}), "divides by zero"),
    ],
)
def test_bad_input(arguments, message):
    with pytest.raises(InputError, match=message):
        verify(WAVE, *arguments)


@pytest.fixture(scope="module")
def certificate(tmp_path_factory):
    path = tmp_path_factory.mktemp("proof") / "proof.json"
    verify(WAVE, "unstable", {"ratio": "(-sqrt(17) + 0.1:-2]"}, for_some=ANY_DELTA).save(path)
    return path


def test_certificates_check_again(certificate):
    assert check_certificate(certificate).result == "proved"
    assert check_certificate(Path(__file__).parents[2] / "stored" / "certificate-format-1.json").result == "refuted"


@pytest.mark.parametrize("resealed", [False, True])
@pytest.mark.parametrize(
    "tamper",
    [
        lambda c: c["claim"]["values"].update(ratio="[-9:-2]"),
        lambda c: c["claim"].update(property="stable"),
        lambda c: c.update(problem=c["problem"].replace("ratio*u[0] + v[0]", "ratio*u[0] - v[0]")),
        lambda c: c.update(result="refuted"),
        lambda c: c["evidence"]["cells"].pop(),
        lambda c: c["evidence"]["walls"].pop(),
        lambda c: c.pop("claim"),
    ],
)
def test_a_tampered_certificate_fails(certificate, tamper, resealed, tmp_path):
    content = json.loads(certificate.read_text())
    digest = content.pop("sha256")
    tamper(content)
    content["sha256"] = hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest() if resealed else digest
    (tmp_path / "forged.json").write_text(json.dumps(content))
    with pytest.raises(InputError, match="not valid"):
        check_certificate(tmp_path / "forged.json")


def test_sampling_has_no_certificate(tmp_path):
    with pytest.raises(InputError, match="rigorous"):
        verify(robin("-exp(p)"), "stable", {"p": (0, 1)}).save(tmp_path / "proof.json")

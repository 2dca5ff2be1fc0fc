import itertools

import numpy as np
import pytest
import sympy as sp
from dissipative_systems import arrays, chain, jin_xin_linear, symmetric_pairs
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.linalg import null_space

from stabkit import InputError, Problem, load
from stabkit.dissipative import System, kalman

a, b, c = sp.symbols("a b c")


def solutions(conditions):
    return {frozenset((eq.lhs, eq.rhs) for eq in together) for together in conditions}


def test_damped_euler():
    result = kalman([[0, 1], [1, 0]], [[0, 0], [0, 1]])
    assert result.matrix == sp.Matrix([[0, 0, 0, 1], [0, 1, 0, 0]])
    assert (result.rank, result.holds, result.shizuta_kawashima, result.dissipative) == (2, True, True, True)
    assert result.undamped_vector is None


@settings(max_examples=80)
@given(symmetric_pairs())
def test_kalman_and_shizuta_kawashima_agree(pair):
    A, B = pair
    hidden = any(null_space(np.vstack([A - speed * np.eye(len(A)), B]), 1e-9).size for speed in np.linalg.eigvalsh(A))
    result = kalman(A, B)
    assert result.holds == result.shizuta_kawashima == (not hidden)
    assert result.rank == np.linalg.matrix_rank(np.hstack([np.linalg.matrix_power(A, k) @ B for k in range(len(A))]))
    if hidden:
        vector = np.array(result.undamped_vector, float)
        assert np.abs(vector).max() > 0.1
        np.testing.assert_allclose(A @ vector, float(result.undamped_speed) * vector, atol=1e-12)
        np.testing.assert_allclose(B @ vector, 0, atol=1e-12)


@settings(max_examples=25)
@given(symmetric_pairs(), st.integers(0, 1000))
def test_a_change_of_variables_keeps_the_rank_and_is_symmetrised(pair, seed):
    A, B = map(sp.Matrix, pair)
    upper, lower = np.random.default_rng(seed).integers(-2, 3, (2, *A.shape))
    change = sp.Matrix(
        (np.triu(upper, 1) + np.eye(A.rows, dtype=int)) @ (np.tril(lower, -1) + np.eye(A.rows, dtype=int))
    )
    plain = kalman(A, B)
    A, B = change * A * change.inv(), change * B * change.inv()
    result = kalman(A, B)
    S = result.symmetriser
    assert (result.rank, result.shizuta_kawashima, result.dissipative) == (plain.rank, plain.holds, True)
    assert S.is_positive_definite and (S * A).is_symmetric() and (S * B).is_symmetric()


def test_rank_is_exact_where_floating_point_fails():
    A = np.diag(np.arange(1.0, 17))
    assert np.linalg.matrix_rank(np.vander(A.diagonal())) < 16
    assert kalman(A, np.ones(16)).rank == 16
    assert kalman(chain(5, 1e-9, 1e12)).rank == 5
    assert kalman([[0.1, 0.2], [0.2, 0.1]], [0.3, 0.3]).rank == 1
    assert kalman("[[0.1 + 0.2, 0], [0, 0.3]]", "[1, 1]").rank == 1
    assert kalman("[[1, 0], [0, 1.0000000000000000000001]]", "[1, 1]").rank == 2


@pytest.mark.parametrize(
    ("A", "B", "rank"),
    [
        ("[[0, sqrt(2)], [sqrt(2), 1]]", "[sqrt(2), 2]", 1),
        ("[[0, sqrt(a)], [sqrt(a)^3, 0]]", "[1, sqrt(a)]", 1),
        ("[[0, 1j], [-1j, 0]]", "[1, 1j]", 1),
        ("[[0, 1], [0, 0]]", "[0, 1]", 2),
        ("[[0, 1], [0, 0]]", "[1, 0]", 1),
        ("[[1, 0, 0], [0, 1, 0], [0, 0, 2]]", "[[1, 0], [0, 1], [1, 1]]", 3),
        ("[[a, 1, 0, 0], [1, 0, 1, 0], [0, 1, 0, 0], [0, 0, 0, 2]]", "[0, 0, 0, 1]", 1),
        ("[[0, 0], [0, 0]]", "[0, 0]", 0),
    ],
)
def test_ranks_with_radicals_and_rectangular_damping(A, B, rank):
    result = kalman(A, B)
    assert result.rank == rank
    assert result.shizuta_kawashima == result.holds == (rank == result.matrix.rows)


@pytest.mark.parametrize(
    ("A", "B", "expected"),
    [
        ("[[0,a,0],[a,0,b],[0,b,c]]", "[[0,0,0],[0,0,0],[0,0,1/eps]]", [{a: 0}, {b: 0}]),
        ("[[0,a,b],[a,0,0],[b,0,1]]", "[[0,0,0],[0,1,0],[0,0,1]]", [{a: 0, b: 0}]),
        ("[[a^2,0],[0,2]]", "[1,1]", [{a: sp.sqrt(2)}, {a: -sp.sqrt(2)}]),
        ("[[a^2,0],[0,-1]]", "[1,1]", []),
        ("[[a,0],[0,b]]", "[c,1]", [{a: b}, {c: 0}]),
        ("[[1/a,0],[0,2]]", "[1,1]", [{a: sp.S.Half}]),
        ("[[a,0],[0,sqrt(3)]]", "[1,1]", [{a: sp.sqrt(3)}]),
    ],
)
def test_values_at_which_the_rank_drops(A, B, expected):
    assert solutions(kalman(A, B).drops) == {frozenset(values.items()) for values in expected}


def check_drops_on_a_lattice(A, B):
    result = kalman(A, B)
    for point in itertools.product((-1, 0, 2), repeat=2):
        values = dict(zip((a, b), point, strict=True))
        listed = any(all((eq.lhs - eq.rhs).subs(values).expand() == 0 for eq in eqs) for eqs in result.drops)
        blocks = [A.xreplace(values) ** k * B.xreplace(values) for k in range(A.rows)]
        assert listed == (sp.Matrix.hstack(*blocks).rank() < result.rank)


@settings(max_examples=25)
@given(st.integers(0, 10**6), st.integers(2, 4), st.integers(1, 2))
def test_drops_match_the_ranks_at_numbers(seed, size, columns):
    rng, pool = np.random.default_rng(seed), np.array([0, 0, 0, 0, 1, 1, -1, a, b, a + 1, a * b])
    check_drops_on_a_lattice(sp.Matrix(rng.choice(pool, (size, size))), sp.Matrix(rng.choice(pool, (size, columns))))


def test_drops_of_a_system_with_too_many_minors_to_list():
    A = sp.Matrix([[0, a, b, 0, 0], [a, 0, 0, 0, 0], [b, 0, 1, 1, 0], [0, 0, 1, 0, 1], [0, 0, 0, 1, 2]])
    check_drops_on_a_lattice(A, sp.diag(0, a, b, a + 1, b))
    check_drops_on_a_lattice(A, sp.diag(0, 0, 1, 2, 3))


def test_symbolic_symmetriser_of_the_relaxation_system():
    drift = sp.Symbol("lambda")
    result = kalman(load("jin-xin"), free=["a", "lambda"])
    assert result.symmetriser == sp.Matrix([[a, -drift], [-drift, 1]])
    assert result.positive_if == (a - drift**2,)
    assert solutions(result.shizuta_kawashima_drops) == {frozenset({(a, drift**2)})}


def test_conditions_that_hold_without_dissipation_are_flagged():
    marginal, unstable = kalman(load("jin-xin"), {"lambda": 2}), kalman(jin_xin_linear(3))
    assert marginal.holds and not marginal.shizuta_kawashima
    assert (marginal.undamped_speed, list(marginal.undamped_vector)) == (2, [1, 2])
    assert unstable.holds and unstable.dissipative is False and "do not imply decay" in repr(unstable)
    assert kalman([[0, 1], [-1, 0]], [0, 1]).symmetriser is None
    assert kalman([[1, 1], [0, 1]], [0, 1]).symmetriser is None


def test_symmetriser_of_a_flux_alone_and_with_unsymmetric_damping():
    A = sp.Matrix([[0, 1, 0], [2, 0, 1], [0, 3, 0]])
    for B in (sp.Matrix([0, 0, 1]), sp.Matrix([[0, 0, 0], [0, 1, 1], [0, -1, 1]])):
        S = kalman(A, B).symmetriser
        assert S.is_positive_definite and (S * A).is_symmetric()
    assert (S * B + B.T * S).is_positive_semidefinite


@pytest.mark.parametrize("name", ["damped-wave-sbp", "damped-wave-upwind"])
def test_a_scheme_gives_the_system_that_it_approximates(name):
    A, B = arrays(System.from_problem(load(name), {"delta": "1/2"}))
    assert (A.tolist(), B.tolist()) == ([[0, 2], [8, 0]], [[0, 0], [0, 1]])
    assert kalman(load(name)).symmetriser == sp.diag(4, 1)


def test_equations_are_solved_for_the_time_derivatives():
    mixed = Problem(["p", "q"], ["2*d_t(q) + d_x(p) = -q", "d_t(p) + d_t(q) + d_x(q) = 0"], ["r*p = q"])
    A, B = arrays(System.from_problem(mixed))
    assert (A.tolist(), B.tolist()) == ([[-0.5, 1], [0.5, 0]], [[0, -0.5], [0, 0.5]])
    staggered = Problem(["p", "q"], ["d_t(p[j]) = q[j-1/2] - q[j+1/2]", "d_t(q[j+1/2]) = p[j] - p[j+1] - q[j+1/2]"])
    assert arrays(System.from_problem(staggered))[0].tolist() == [[0, 1], [1, 0]]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: kalman([[0, 1]], [1]), "must be square"),
        (lambda: kalman(np.eye(2), [[0, 1]]), "Transpose"),
        (lambda: kalman(np.eye(2), [1, 2, 3]), "must have 2 rows"),
        (lambda: kalman([[0, 1], [1]], [0, 1]), "not a matrix"),
        (lambda: kalman("[[0,1],[1,0]", "[0,1]"), "not a matrix"),
        (lambda: kalman([], []), "not a matrix"),
        (lambda: kalman([[np.nan]], [1]), "finite"),
        (lambda: kalman(np.eye(2)), "two matrices"),
        (lambda: kalman(np.eye(99), np.eye(99)), "limit"),
        (lambda: kalman([["a"]], [1], {"aa": 1}), "Did you mean 'a'"),
        (lambda: kalman([["1/a"]], [1], {"a": 0}), "divides by zero"),
        (lambda: kalman(load("jin-xin"), {"a": 1}, free=["a"]), "both set and free"),
        (lambda: kalman(load("heat-robin")), "first-order"),
        (lambda: kalman(load("leapfrog-outflow")), "fully discrete"),
        (lambda: kalman(Problem(["u", "v"], ["d_t(u) = d_x(v)", "v = d_x(u)"])), "time derivatives"),
        (lambda: System(np.eye(2), [0, 1]), "square B"),
        (lambda: System([["a"]], [[1]]), "'a' has no value"),
        (lambda: System([[1j]], [[1]]), "not real"),
    ],
)
def test_bad_matrices_are_named(call, message):
    with pytest.raises(InputError, match=message):
        call()

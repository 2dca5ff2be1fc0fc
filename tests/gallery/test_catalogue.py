"""The catalogue, tested through the problems that it composes."""

import itertools
import math

import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

import stabkit
from stabkit import InputError
from stabkit import catalogue as cat
from stabkit.problem.definition import bind

LAMBDA, SIGMA, TAU = sp.symbols("lambda sigma tau")
SPEED = {"inflow": 1, "outflow": -1}


def symbolic(problem):
    return bind(problem, free=problem.parameters)


def residual(row, kind, degree, speed, start=0):
    """A row applied at t = 0 to the exact solution (x - speed*t)^degree, where node j is at x = start + j."""
    total = 0
    for term, coefficient in row.items():
        x = start + sp.Integer(term.space)
        if kind == "fully-discrete":
            total += coefficient * (x - speed * LAMBDA * term.time) ** degree
        else:
            total += coefficient * (-speed * degree * x ** max(degree - 1, 0) if term.time else x**degree)
    return sp.expand(total)


def first_inexact_degree(row, kind, speed, start=0, lowest=0):
    return next(degree for degree in range(lowest, 30) if residual(row, kind, degree, speed, start) != 0)


INTERIORS = [
    (cat.upwind(), 1),
    (cat.lax_friedrichs(), 1),
    (cat.beam_warming(), 2),
    (cat.o3(), 3),
    *[(cat.lax_wendroff(order), order) for order in range(1, 8)],
    *[(make(order), 2) for make in (cat.leapfrog, cat.crank_nicolson) for order in (2, 4)],
    *[(cat.central(order), order) for order in (2, 4, 6, 12)],
    *[(cat.upwind_biased(order), order) for order in (1, 3, 5)],
]


@pytest.mark.parametrize("side", SPEED)
@pytest.mark.parametrize(("interior", "order"), INTERIORS, ids=lambda x: getattr(x, "name", x))
def test_interior_accuracy_reaches_its_order_and_stops(interior, order, side):
    scheme = symbolic(cat.compose(interior, side=side))
    assert scheme.boundary is None and scheme.kind == interior.kind
    assert first_inexact_degree(scheme.interior[0], scheme.kind, SPEED[side]) - 1 == order == interior.order


@pytest.mark.parametrize("make", [cat.leapfrog, cat.crank_nicolson])
@pytest.mark.parametrize("order", [4, 6])
def test_the_space_order_shows_as_the_step_vanishes(make, order):
    (row,) = symbolic(cat.compose(make(order))).interior
    leading = [residual(row, "fully-discrete", degree, 1).coeff(LAMBDA, 1) for degree in range(order + 2)]
    assert not any(leading[:-1]) and leading[-1]


CLOSURES = [
    (cat.dirichlet(), 1, 1),
    *[(cat.extrapolation(order, space_time=oblique), 0, order) for order in (1, 2, 5) for oblique in (False, True)],
    *[(cat.simplified_ilw(k, d), k, d) for k, d in ((1, 1), (1, 2), (2, 3), (1, 4), (2, 5), (3, 3))],
    *[(cat.simplified_ilw(k, d, plain_differences=True), k, k + 1) for k, d in ((2, 3), (1, 4), (2, 5))],
]


@pytest.mark.parametrize(("closure", "vanishing", "order"), CLOSURES, ids=lambda x: getattr(x, "name", x))
def test_ghost_accuracy_reaches_its_order_and_stops(closure, vanishing, order):
    """Zero data mean that this many derivatives vanish at the boundary; they are tested at the row's own level."""
    scheme = symbolic(cat.compose(cat.lax_wendroff(5), closure))
    assert len(scheme.boundary) == 3 and closure.order == order
    for row in scheme.boundary:
        assert first_inexact_degree(row, scheme.kind, 1, SIGMA, vanishing) == order


@pytest.mark.parametrize(
    ("interior", "inflow", "outflow"),
    [(cat.upwind(), 1, 0), (cat.beam_warming(), 2, 0), (cat.o3(), 2, 1), (cat.leapfrog(4), 2, 2)]
    + [(cat.crank_nicolson(), 1, 1), (cat.central(6), 3, 3), (cat.upwind_biased(5), 3, 2)],
)
def test_there_is_one_row_for_each_ghost_value(interior, inflow, outflow):
    for side, ghosts in (("inflow", inflow), ("outflow", outflow)):
        scheme = bind(cat.compose(interior, cat.extrapolation(2), side=side))
        assert len(scheme.boundary) == ghosts == -scheme.lowest_nodes()[0]
        assert all(term.time == 0 for row in scheme.boundary for term in row if scheme.kind == "semi-discrete")


def coefficients(scheme):
    rows = scheme.interior + scheme.boundary
    return [{term: sp.expand(value) for term, value in row.items() if sp.expand(value)} for row in rows]


@pytest.mark.parametrize(
    ("problem", "name"),
    [
        (cat.compose(cat.beam_warming(), cat.simplified_ilw(2, 3)), "beam-warming-silw"),
        (cat.compose(cat.o3(), cat.simplified_ilw(2, 3)), "third-order-silw"),
        (cat.compose(cat.o3(), cat.simplified_ilw(2, 3, plain_differences=True)), "third-order-silw"),
        (cat.compose(cat.central(4), cat.sbp_sat(4, 2)), "advection-sbp42-sat"),
        (cat.sbp_system(1, penalty="tau"), "advection-sbp42-sat"),
    ],
)
def test_the_gallery_files_are_reproduced(problem, name):
    written = stabkit.load(name)
    assert (problem.first_j, set(problem.parameters)) == (written.first_j, set(written.parameters))
    assert coefficients(symbolic(problem)) == coefficients(symbolic(written))


def right_side(problem, nodes):
    """The matrix L of d_t U = L U on the first nodes, with the fields of a node together."""
    scheme = symbolic(problem)
    size = len(scheme.unknowns)
    rows = [(row, 0) for row in scheme.boundary]
    rows += [(row, j) for j in range(scheme.first_j, nodes) for row in scheme.interior]
    L = sp.zeros(size * nodes)
    for i, (row, j) in enumerate(rows):
        for term, value in row.items():
            column = size * (term.space + j) + term.unknown
            if term.time:
                assert (column, value) == (i, 1)
            elif column < L.cols:
                L[i, column] = -value
    return L


NORMS = {2: [sp.S.Half] + [1] * 9, 4: [sp.Rational(k, 48) for k in (17, 59, 43, 49)] + [1] * 6}


@pytest.mark.parametrize("order", NORMS)
@pytest.mark.parametrize(("side", "corner"), [("inflow", 1 - 2 * TAU), ("outflow", -1)])
def test_the_sbp_identity_and_accuracy(order, side, corner):
    problem = cat.compose(cat.central(order), cat.sbp_sat(order), side=side)
    HL = sp.diag(*NORMS[order]) * right_side(problem, 10)
    assert (HL + HL.T).expand() == sp.diag(corner, *[0] * 9)
    rows = bind(problem, {"tau": 0} if side == "inflow" else {}).boundary
    assert min(first_inexact_degree(row, problem.kind, SPEED[side]) for row in rows) - 1 == order // 2


MATRICES = st.lists(st.integers(-3, 3), min_size=4, max_size=4).map(lambda entries: sp.Matrix(2, 2, entries))


@settings(max_examples=12)
@given(MATRICES, MATRICES, MATRICES, st.sampled_from([2, 4]))
def test_the_energy_identity_of_a_system(half, S, penalty, order):
    A, H = half + half.T, sp.diag(*NORMS[order])
    HL = sp.diag(*(w * sp.eye(2) for w in H.diagonal())) * right_side(
        cat.sbp_system(A, S, penalty=penalty, order=order), 10
    )
    expected = sp.diag(*(w * (S + S.T) for w in H.diagonal()))
    expected[:2, :2] += A - penalty - penalty.T
    assert expected == HL + HL.T


def test_a_system_takes_names_and_parameters():
    problem = cat.sbp_system([[0, 1], ["a", 0]], penalty=[["tau", 0], [0, 0]], parameters={"a": 4}, unknowns=["p", "q"])
    assert (problem.unknowns, problem.parameters, len(problem.boundary)) == (("p", "q"), {"a": 4, "tau": None}, 8)


def test_composed_problems_survive_a_file(tmp_path):
    interiors = cat.lax_wendroff(4), cat.crank_nicolson(), cat.central(4)
    for interior, closure in itertools.product(interiors, (cat.dirichlet(), cat.simplified_ilw(2, 4))):
        problem = cat.compose(interior, closure)
        problem.save(tmp_path / "composed.toml")
        assert stabkit.load(tmp_path / "composed.toml") == problem


def test_the_highest_order_is_exact_at_whole_courant_numbers():
    (row,) = bind(cat.compose(cat.lax_wendroff(24)), {"lambda": 3}).interior
    assert {(term.time, term.space): value for term, value in row.items() if value} == {(1, 0): 1, (0, -3): -1}


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: cat.compose(cat.o3(), cat.simplified_ilw(2, 3), side="outflow"), "outflow has no data"),
        (lambda: cat.compose(cat.central(2), cat.sbp_sat(4)), r"central\(4\)"),
        (lambda: cat.compose(cat.leapfrog(), cat.sbp_sat(2)), "time integrator"),
        (lambda: cat.compose(cat.central(), cat.extrapolation(space_time=True)), "time levels"),
        (lambda: cat.compose(cat.dirichlet(), cat.upwind()), "interior scheme first"),
        (lambda: cat.compose(cat.upwind(), cat.dirichlet), "brackets"),
        (lambda: cat.compose(cat.upwind(), side="out flow"), "outflow"),
        (lambda: cat.central(3), "even"),
        (lambda: cat.upwind_biased(2), "odd"),
        (lambda: cat.lax_wendroff(0), "whole number"),
        (lambda: cat.lax_wendroff(10**6), "whole number"),
        (lambda: cat.extrapolation(math.nan), "whole number"),
        (lambda: cat.simplified_ilw(3, 2), "from 1 to 2"),
        (lambda: cat.sbp_sat(6), "2 or 4"),
        (lambda: cat.sbp_sat(4, 3), "boundary order 2"),
        (lambda: cat.sbp_system([[0, 1], [1, 0]], penalty=[[1, 0]]), "penalty is 1 x 2"),
        (lambda: cat.sbp_system([[0, 1]], penalty=1), "A is 1 x 2"),
    ],
)
def test_what_makes_no_sense_is_refused(make, words):
    with pytest.raises(InputError, match=words):
        make()

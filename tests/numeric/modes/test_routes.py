"""On random schemes, the two routes agree with each other, and with the eigenvalues of a long section."""

import numpy as np
import pytest
import scipy.linalg
from hypothesis import given, settings
from hypothesis import strategies as st
from random_schemes import FAMILIES, random_problem

from stabkit import Problem, check, determinant
from stabkit.numeric.modes.contour import balance, subspace
from stabkit.problem.definition import bind


@pytest.mark.parametrize("family", FAMILIES)
@settings(max_examples=12)
@given(seed=st.integers(0, 10**6))
def test_elimination_and_contour_agree(family, seed):
    problem = random_problem(family, seed)
    first, second = (check(problem, route=route) for route in ("elimination", "contour"))
    assert (first.verdict, first.count) == (second.verdict, second.count)
    assert first.verdict != "undecided"
    for mine, theirs in ((first.modes, second.modes), (first.marginal_modes, second.marginal_modes)):
        assert np.sort_complex(np.round(mine, 9)) == pytest.approx(np.sort_complex(np.round(theirs, 9)), rel=1e-8)


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("seed", range(6))
def test_schur_forms_and_other_units_agree_with_elimination(family, seed, monkeypatch):
    """Small, well scaled systems are sent the way of large and badly scaled ones."""
    problem = random_problem(family, seed)
    expected = check(problem, route="elimination")
    monkeypatch.setattr(subspace, "_LARGE", 0)
    monkeypatch.setattr(balance, "_HARMLESS_BITS", 0)
    found = check(problem, route="contour")
    assert (found.verdict, found.count) == (expected.verdict, expected.count)
    assert np.sort_complex(np.round(found.modes, 9)) == pytest.approx(np.sort_complex(np.round(expected.modes, 9)))


def section_eigenvalues(problem, nodes=70):
    """Those of the equations on finitely many nodes, with zeros beyond, whose eigenvectors sit at the left end."""
    scheme = bind(problem)
    lowest = scheme.lowest_nodes()
    columns = {place: i for i, place in enumerate((k, j) for k, low in enumerate(lowest) for j in range(low, nodes))}
    rows = [(row, 0) for row in scheme.boundary] + [(row, j) for row in scheme.interior for j in range(1, nodes)]
    pencil = np.zeros((2, len(rows), len(columns)), complex)
    for i, (row, j) in enumerate(rows):
        for term, coefficient in row.items():
            if (term.unknown, term.space + j) in columns:
                pencil[term.time, i, columns[term.unknown, term.space + j]] += complex(coefficient)
    values, vectors = scipy.linalg.eig(-pencil[0], pencil[1])
    far = np.array([j > nodes // 2 for _, j in columns])
    return values[np.abs(vectors[far]).max(axis=0) < 1e-5]


@pytest.mark.parametrize("family", [family for family in FAMILIES if family != "continuous"])
@settings(max_examples=5)
@given(seed=st.integers(0, 10**6))
def test_modes_are_the_eigenvalues_of_a_long_section(family, seed):
    problem = random_problem(family, seed)
    result, values = check(problem), section_eigenvalues(problem)
    growth = np.abs(values) - 1 if problem.kind == "fully-discrete" else values.real
    for value in values[(growth > 1e-3) & (np.abs(values) < 1e6)]:
        assert min(abs(value - mode) for mode in result.modes) < 1e-4 * abs(value)
    for mode in result.modes:
        if max(map(abs, mode.spatial_roots), default=0) < 0.6:
            assert np.abs(values - mode).min() < 1e-6 * abs(mode)


def test_a_pole_of_the_reference_rows_is_multiplied_out(monkeypatch):
    """Reference rows that have a growing mode of their own must change neither the count nor the modes."""
    from stabkit.numeric.modes.contour import gauge as gauges

    problem = Problem.from_matrices([[0, 1], [4, 0]], [[0, 0], [0, -1]], ["-1/2", 1])
    original = gauges.Gauge.__init__

    def unstable_rows(self, subspace, reference, stir=0):
        original(self, subspace, reference, stir)
        self.rows = np.array([[[-1 - 0.01 * np.sin(reference)], [1]]], complex)

    monkeypatch.setattr(gauges.Gauge, "__init__", unstable_rows)
    assert list(check(problem, route="contour").modes) == pytest.approx([1 / 15])
    assert np.abs(determinant(problem)(np.linspace(0.3, 0.37, 141))).max() < 10


def test_a_matrix_on_which_lapack_gives_up_costs_only_its_own_point(monkeypatch):
    from stabkit.numeric.arithmetic.doubles import companion_roots

    def fussy(matrices, eigvals=np.linalg.eigvals):
        if (matrices[:, 0, -1] == 27).any():
            raise np.linalg.LinAlgError
        return eigvals(matrices)

    monkeypatch.setattr(np.linalg, "eigvals", fussy)
    roots = companion_roots(np.array([[-x, 0, 0, 1] for x in (1, 27, 8)], complex))
    assert np.abs(roots[:, 0]) == pytest.approx([1, np.nan, 2], nan_ok=True)

"""Files as people save them, and problems that go out and come back the same."""

import pickle

import numpy as np
import pytest
import sympy as sp

import stabkit
from stabkit import InputError, Problem
from stabkit.problem.definition import bind

CLEAN = """# Café scheme
unknowns = ["u"]
first_j = 0
interior = ["u[n+1,j] = u[n,j] - λ*(u[n,j] - u[n,j-1])"]
boundary = ["u[n,-1] = b*u[n,0]"]

[parameters]
"λ" = 0.5
b = -2
"""
EXPECTED = Problem(
    ["u"], ["u[n+1,j] = u[n,j] - λ*(u[n,j] - u[n,j-1])"], ["u[n,-1] = b*u[n,0]"], {"λ": "1/2", "b": -2}, first_j=0
)


@pytest.fixture
def load(tmp_path):
    def read(content):
        path = tmp_path / "my scheme (2).TOML"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return stabkit.load(path)

    return read


VARIANTS = {
    **{name: CLEAN.encode(name) for name in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")},
    "code page in a comment": CLEAN.encode().replace("é".encode(), b"\xe9"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "code fence": f"```toml\n{CLEAN}```\n",
    "curly quotes": CLEAN.replace('["', "[“").replace('"]', "”]"),
    "no-break spaces": CLEAN.replace("unknowns =", "unknowns\u00a0="),
    "bare Greek key": CLEAN.replace('"λ"', "λ"),
    "bare fraction": CLEAN.replace("0.5", "1/2  # half"),
    "bare point": CLEAN.replace("0.5", ".5"),
    "typeset minus": CLEAN.replace("-2", "−2"),
    "quoted numbers": CLEAN.replace("0.5", '"0.5"').replace("first_j = 0", 'first_j = "0"'),
    "no list": CLEAN.replace('["u"]', '"u"'),
    "format": f"format = 1\n{CLEAN}",
}


@pytest.mark.parametrize("name", VARIANTS)
def test_variant_is_the_same_problem(name, load):
    assert load(VARIANTS[name]) == EXPECTED


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "empty"),
        (CLEAN.replace("0.5", ""), "not valid TOML"),
        (CLEAN.replace("0.5", '""'), "value of λ is empty"),
        (CLEAN.replace("0.5", "0,5"), "decimal comma"),
        (CLEAN.replace("0.5", "nan"), "finite"),
        (CLEAN.replace("boundary", "boundry"), "Did you mean 'boundary'"),
        (CLEAN.replace("first_j = 0\n", "") + "first_j = 0", "Move it above"),
        (CLEAN.replace('["u"]', '"u, v"'), "2 unknowns and 1 interior"),
        (CLEAN.replace("é", "e").encode("cp1253"), "line 4.*code page"),
        (f"format = 2\n{CLEAN}", "Upgrade"),
        ("format = 0x" + "f" * 9000, "not decimal"),
        ("unknowns = " + "[" * 5000, "not valid TOML"),
    ],
    ids=range(12),
)
def test_fault_is_named(content, cause, load):
    with pytest.raises(InputError, match=cause):
        load(content)


def test_misspelt_names_get_a_suggestion():
    with pytest.raises(InputError, match="Did you mean 'heat-robin'"):
        stabkit.load("heat_robin")
    with pytest.raises(InputError, match="Did you mean 'λ'"):
        bind(EXPECTED, {"lambda": 1})


@pytest.mark.parametrize("name", stabkit.list_problems())
def test_round_trips(name, load):
    problem = stabkit.load(name)
    for copy in (load(problem.to_toml()), pickle.loads(pickle.dumps(problem))):
        assert (copy, hash(copy), copy.description) == (problem, hash(problem), problem.description)
        assert bind(copy) == bind(problem)


@pytest.mark.parametrize("value", [1.6, 1e-30, 1e30, 2**70, "1/3", "sqrt(2) + pi", 0.5 - 2j, "exp(1)", "2^-70"])
def test_values_and_descriptions_survive_saving(value, tmp_path):
    problem = Problem(["u"], ["d_t(u) = a*u"], None, {"a": value}, description='"q" \\ \x1b[0m\nformat = 9')
    problem.save(tmp_path / "p.toml")
    assert stabkit.load(tmp_path / "p.toml") == problem
    assert "\x1b" not in repr(problem)


def coefficients(problem):
    scheme = bind(problem)
    return scheme.kind, scheme.interior, scheme.boundary


def test_from_matrices():
    built = Problem.from_matrices([[0, 1], ["a", 0]], np.diag([0, -0.1]), [-2, sp.Symbol("a") + 1], {"a": 4})
    typed = Problem(["u", "v"], ["d_t(u) + d_x(v) = 0", "d_t(v) + 4*d_x(u) = -v/10"], ["5*v = 2*u"])
    assert coefficients(built) == coefficients(typed)
    assert Problem.from_matrices(1).boundary is None


def test_from_stencil():
    built = Problem.from_stencil({-1: 1, 0: -1}, {0: -1, 1: 1}, mass={0: 2, 1: "1/3"}, boundary_mass={0: 1})
    typed = Problem(["u"], ["d_t(2*u[j] + u[j+1]/3) = u[j-1] - u[j]"], ["d_t(u[0]) = u[1] - u[0]"])
    assert coefficients(built) == coefficients(typed)
    stepped = Problem.from_stencil({-1: 0.25, 0: 0.75}, ["u[n,0] = 0"], kind="fully-discrete")
    assert coefficients(stepped) == coefficients(Problem("u", "u[n+1,j] = (u[n,j-1] + 3*u[n,j])/4", "u[n,0] = 0"))


@pytest.mark.parametrize(
    ("build", "cause"),
    [
        (lambda: Problem.from_matrices([[1, 2], [3]]), "not a matrix"),
        (lambda: Problem.from_matrices([[1, 2]]), "must be 1 x 1"),
        (lambda: Problem.from_matrices(np.eye(2), B=[[1, 2, 3]]), "must be 1 x 2"),
        (lambda: Problem.from_matrices([[np.nan]]), "finite"),
        (lambda: Problem.from_matrices(np.eye(1000)), "limit"),
        (lambda: Problem.from_matrices(1, unknown=["w"]), "Did you mean 'unknowns'"),
        (lambda: Problem.from_stencil([1, -1]), "offsets"),
        (lambda: Problem.from_stencil({0: 1}, kind="implicit"), "semi-discrete"),
    ],
)
def test_bad_matrices(build, cause):
    with pytest.raises(InputError, match=cause):
        build()

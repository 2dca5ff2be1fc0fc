"""The system ``U_t + A U_x = -B U``, from matrices or from the interior equations of a problem."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import sympy as sp

from stabkit import limits
from stabkit.errors import InputError, suggest
from stabkit.problem.definition import Problem, bind, half_shifts
from stabkit.problem.equation import is_zero
from stabkit.problem.exact import scalars
from stabkit.problem.matrices import nested, read_matrix
from stabkit.problem.notation.tokens import normal_name
from stabkit.problem.values import Values, exact, to_text
from stabkit.threadsafe import cached_property

Blocks = dict[int, sp.Matrix]


@dataclass(frozen=True)
class BalanceMatrices:
    """Exact A and B. A scheme also keeps its own form ``sum mass[m] d_t(U[j+m]) + sum blocks[m] U[j+m] = 0``."""

    A: sp.Matrix
    B: sp.Matrix
    mass: Blocks | None = None
    blocks: Blocks | None = None


@dataclass(frozen=True)
class Splitting:
    """Variables ``(U1, U2) = to_split U`` in which B is ``diag(0, L)``; the first `size` of them are conserved."""

    to_split: sp.Matrix
    from_split: sp.Matrix
    size: int
    A: sp.Matrix
    L: sp.Matrix


class System:
    """The system ``U_t + A U_x = -B U`` on the whole line, with real constant N x N matrices held exactly.

    Parameters
    ----------
    A, B : nested lists, arrays, sympy matrices, or text such as ``"[[0, 1], [a, 0]]"``. Decimals are read as written.
    values : the value of each name that the entries use.
    unknowns : names of the fields, for labels.

    Examples
    --------
    >>> System([[0, 1], ["a", 0]], [[0, 0], [0, 1]], {"a": 4})
    System(A=[[0, 1], [4, 0]], B=[[0, 0], [0, 1]])
    """

    def __init__(self, A: Any, B: Any, values: Values | None = None, *, unknowns: Sequence[str] | None = None) -> None:
        equations = matrix_equations(A, B, values)
        if not equations.B.is_square:
            raise InputError(
                f"B is {equations.B.rows} x {equations.B.cols}, but U_t + A U_x = -B U needs a square B of the size "
                "of A. Only kalman takes a rectangular B."
            )
        names = sorted(map(str, equations.A.free_symbols | equations.B.free_symbols))
        if names:
            raise InputError(f"'{names[0]}' has no value. Give {names[0]}=VALUE; only kalman works with symbols.")
        self._adopt(equations, unknowns or [f"u{k + 1}" for k in range(equations.A.rows)])

    def _adopt(self, equations: BalanceMatrices, unknowns: Sequence[str]) -> None:
        self._equations = equations
        self.A: sp.Matrix = sp.ImmutableMatrix(equations.A)
        self.B: sp.Matrix = sp.ImmutableMatrix(equations.B)
        self.unknowns = tuple(map(str, unknowns))
        if len(self.unknowns) != self.A.rows:
            raise InputError(f"There are {len(self.unknowns)} names for {self.A.rows} unknowns. Give one name each.")
        for matrix in (self.A, self.B, *(equations.blocks or {}).values(), *(equations.mass or {}).values()):
            floats(matrix)

    @classmethod
    def from_problem(cls, problem: Problem, values: Values | None = None) -> "System":
        """The interior equations of a continuous or semi-discrete problem; a boundary is ignored.

        A semi-discrete problem keeps its own differences. Its A and B are those of the first-order system with
        which it is consistent, with lengths counted in grid steps.
        """
        system = cls.__new__(cls)
        system._adopt(problem_equations(problem, values), problem.unknowns)
        return system

    @cached_property
    def _splitting(self) -> Splitting:
        return _split(self.A, self.B)

    def __repr__(self) -> str:
        return f"System(A={matrix_text(self.A)}, B={matrix_text(self.B)})"


def as_system(system: System | Problem) -> System:
    if isinstance(system, Problem):
        return System.from_problem(system)
    if not isinstance(system, System):
        raise InputError(f"Expected a System or a Problem, not {system!r:.60}. Make one with System(A, B).")
    return system


def is_scheme(system: System) -> bool:
    """Whether the system came from semi-discrete equations."""
    return system._equations.blocks is not None


def continuous_system(system: System | Problem, purpose: str) -> System:
    system = as_system(system)
    if is_scheme(system):
        raise InputError(f"{purpose} needs the continuous equations, and these are a scheme. Write them with d_x.")
    return system


def matrix_text(matrix: sp.Matrix) -> str:
    return "[" + ", ".join(f"[{', '.join(map(to_text, row))}]" for row in matrix.tolist()) + "]"


def floats(matrix: sp.Matrix) -> np.ndarray:
    """A matrix of real numbers in double precision."""
    values = np.array([float(x) if x.is_Rational else complex(x.evalf(20)) for x in matrix])
    if np.any(values.imag):
        raise InputError("A coefficient is not real, and the theory is for real matrices. Use real values.")
    sizes = np.abs(values[[not is_zero(x) for x in matrix]])
    if np.any((sizes > 1e100) | (sizes < 1e-100)):
        raise InputError("A coefficient is outside 1e-100 to 1e100 in size. Rescale the unknowns, x or t.")
    return values.real.reshape(matrix.shape)


def tidy(matrix: sp.Matrix) -> sp.Matrix:
    """The same matrix, with each entry in lowest terms."""
    return sp.Matrix(matrix).applyfunc(_lowest_terms)


def _lowest_terms(entry: sp.Expr) -> sp.Expr:
    if entry.is_Atom:
        return entry
    return sp.expand(sp.radsimp(sp.cancel(sp.expand(entry)))) if entry.is_number else sp.cancel(entry)


def _read(entries: Any, label: str) -> sp.Matrix:
    entries = nested(entries, label)
    try:
        shape = np.array(entries.tolist() if hasattr(entries, "tolist") else entries, dtype=object).shape
    except ValueError:
        raise InputError(f"{label} is not a matrix. Give rows of equal length, such as [[0, 1], [1, 0]].") from None
    limits.require(max(shape, default=1), limits.UNKNOWNS, f"The size of {label}", "Use fewer unknowns.")
    matrix = read_matrix(entries, label)
    return matrix.T if len(shape) == 1 else matrix


def matrix_equations(A: Any, B: Any, values: Values | None) -> BalanceMatrices:
    """A square A and a B with as many rows (a flat vector is one column). Names without a value stay symbolic."""
    A, B = _read(A, "A"), _read(B, "B")
    if not A.is_square:
        raise InputError(f"A is {A.rows} x {A.cols}; it must be square. Give one row and one column per unknown.")
    if B.rows != A.rows:
        remedy = "Transpose it." if B.cols == A.rows else "Give one row per unknown."
        raise InputError(f"B is {B.rows} x {B.cols}; it must have {A.rows} rows, as A does. {remedy}")
    if not hasattr(values or {}, "items"):
        raise InputError(f"Parameter values are {values!r:.60}. Give a dictionary, such as {{'a': 4}}.")
    names = sorted(map(str, A.free_symbols | B.free_symbols))
    known = {}
    for name, value in (values or {}).items():
        if normal_name(str(name)) not in names:
            raise InputError(f"A and B have no parameter '{name}'. {suggest(str(name), names)}")
        known[sp.Symbol(normal_name(str(name)))] = exact(value, f"the value of {name}")
    try:
        return BalanceMatrices(*(matrix.applyfunc(lambda x: scalars.substitute(x, known)) for matrix in (A, B)))
    except InputError as error:
        raise InputError(f"An entry of A or B is undefined at these values: {error}") from None


def problem_equations(problem: Problem, values: Values | None, free: Iterable[str] = ()) -> BalanceMatrices:
    """The interior equations, solved for the time derivatives. Parameters of the boundary need no value."""
    unused = [name for name in getattr(problem, "parameters", ()) if name not in interior_names(problem)]
    scheme = bind(problem, values, [*free, *unused])
    if scheme.kind == "fully-discrete":
        raise InputError(
            f"{problem.name} is fully discrete, and U_t + A U_x = -B U is continuous in time. Write it with d_t."
        )
    size, discrete = len(scheme.unknowns), scheme.kind == "semi-discrete"
    shifts = [sp.Rational(shift) for shift in half_shifts(problem)]
    tables: list[Blocks] = [{}, {}]
    moments = [[sp.zeros(size), sp.zeros(size)] for _ in tables]
    for i, row in enumerate(scheme.interior):
        for (k, time, space), value in row.items():
            if is_zero(value):
                continue
            if time + (0 if discrete else space) > 1:
                raise InputError(
                    f"Interior equation {i + 1} has a derivative of order 2 or more, but U_t + A U_x = -B U is a "
                    "first-order system. Introduce the derivatives as new unknowns."
                )
            tables[time].setdefault(space, sp.zeros(size))[i, k] += value
            moments[time][0][i, k] += value if discrete or not space else 0
            moments[time][1][i, k] += value * (space + shifts[k])
    if is_zero(sp.cancel(moments[1][0].det())):
        raise InputError(
            "The equations cannot be solved for the time derivatives: their matrix is singular. "
            "U_t + A U_x = -B U needs an evolution equation for each unknown."
        )
    inverse = moments[1][0].inv()
    B = tidy(inverse * moments[0][0])
    A = tidy(inverse * (moments[0][1] - moments[1][1] * B))
    if not discrete:
        return BalanceMatrices(A, B)
    blocks, mass = ({m: tidy(inverse * block) for m, block in table.items()} for table in tables)
    return BalanceMatrices(A, B, mass, blocks)


def interior_names(problem: Problem) -> list[str]:
    """The parameters that the interior equations use."""
    return [name for name in problem.parameters if any(name in equation.names for equation in problem._interior)]


def row_basis(matrix: sp.Matrix, from_right: bool = False) -> sp.Matrix:
    """The nonzero rows of the reduced echelon form, with pivots taken from the left or from the right."""
    step = -1 if from_right else 1
    reduced, pivots = sp.Matrix(matrix)[:, ::step].rref(simplify=True)
    return tidy(reduced[: len(pivots), :][::step, ::step]) if pivots else sp.zeros(0, matrix.cols)


def conserved_rows(B: sp.Matrix) -> sp.Matrix:
    """Rows l with ``l B = 0``: the combinations of the unknowns that the source leaves alone."""
    return row_basis(sp.Matrix.hstack(sp.zeros(B.rows, 0), *B.T.nullspace(simplify=True)).T)


def _split(A: sp.Matrix, B: sp.Matrix) -> Splitting:
    conserved = conserved_rows(B)
    to_split, size = conserved.col_join(row_basis(B, from_right=True)), conserved.rows
    if size == B.rows:
        raise InputError("B is zero, so nothing is damped. Partial dissipation needs B = diag(0, L) with L positive.")
    if is_zero(_lowest_terms(to_split.det())):
        raise InputError(
            "B has a Jordan block at 0, so it is diag(0, L) in no variables: the system is not partially "
            "dissipative. Check B."
        )
    from_split = tidy(to_split.inv())
    L = tidy(to_split * B * from_split)[size:, size:]
    return Splitting(to_split, from_split, size, tidy(to_split * A * from_split), L)


def splitting(system: System) -> Splitting:
    return system._splitting

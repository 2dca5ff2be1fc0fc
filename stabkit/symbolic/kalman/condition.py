"""The Kalman rank condition and the Shizuta-Kawashima condition, decided exactly."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import sympy as sp

from stabkit.errors import InputError, UndecidedError
from stabkit.problem.definition import Problem, parameter_name
from stabkit.problem.values import Values, to_text
from stabkit.symbolic.algebra.minors import EntryRing, Rows, cleared, kernel, leading_minors, vanishes
from stabkit.symbolic.kalman.balance_law import (
    BalanceMatrices,
    System,
    interior_names,
    matrix_equations,
    matrix_text,
    problem_equations,
    tidy,
)
from stabkit.symbolic.kalman.symmetriser import (
    dissipates,
    flux_symmetriser,
    is_hyperbolic,
    is_symmetric,
    joint_symmetriser,
)

Conditions = tuple[tuple[sp.Eq, ...], ...]
"""Alternatives, each a set of equations that hold together."""


@dataclass(frozen=True, repr=False)
class Kalman:
    """The result of `kalman`. Where symbols remain, it holds for all but the exceptional values that it lists.

    Attributes
    ----------
    matrix : ``(B | AB | ... | A^(N-1) B)``.
    rank, holds : its rank, and whether that is N.
    shizuta_kawashima : whether no eigenvector of A lies in the kernel of B. For a rectangular B, whether no left
        eigenvector l has ``l B = 0``. If A and B have a common symmetriser, this is the same as `holds`.
    undamped_speed, undamped_vector : the eigenvalue and such an eigenvector, if there is one.
    symmetriser : a positive definite S with S A symmetric, and if possible S B symmetric or positive; or None.
    positive_if : the expressions that must be positive for a symbolic `symmetriser` to be definite.
    dissipative : whether B damps the energy ``(U, S U)`` wherever ``B U`` is not zero. Only then do the conditions
        imply decay. None if B is rectangular, or if an entry is symbolic or complex.
    parameters : the names that were given no value, whether or not they have a default.
    drops : the values of `parameters` at which the rank is below its generic value: alternatives, each a set of
        equations. None if they are too large to compute.
    shizuta_kawashima_drops : the same for the matrix ``(B; BA; ...)``, which has rank N when that condition holds.
    """

    matrix: sp.Matrix
    rank: int
    holds: bool
    shizuta_kawashima: bool
    undamped_speed: sp.Expr | None
    undamped_vector: sp.Matrix | None
    symmetriser: sp.Matrix | None
    positive_if: tuple[sp.Expr, ...]
    dissipative: bool | None
    parameters: tuple[str, ...]
    drops: Conditions | None
    shizuta_kawashima_drops: Conditions | None

    def __repr__(self) -> str:
        size, word = self.matrix.rows, {True: "holds", False: "fails"}
        generic = " for generic values" if self.matrix.free_symbols else ""
        lines = [f"Kalman rank condition {word[self.holds]}: rank {self.rank} of {size}{generic}"]
        lines += [f"  Kalman matrix: {matrix_text(self.matrix)}"] if len(self.matrix) <= 300 else []
        if self.parameters:
            lines.append(f"  as a function of {', '.join(self.parameters)}, the rank drops {_where(self.drops)}")
        lines.append(f"Shizuta-Kawashima condition {word[self.shizuta_kawashima]}")
        if self.undamped_vector is not None and self.undamped_speed is not None:
            side = "" if self.matrix.cols == size**2 else " (left)"
            vector = ", ".join(map(to_text, self.undamped_vector))
            lines.append(f"  undamped eigenvector{side}: ({vector}), with speed {to_text(self.undamped_speed)}")
        if self.shizuta_kawashima and self.shizuta_kawashima_drops != self.drops:
            lines.append(f"  it fails {_where(self.shizuta_kawashima_drops)}")
        if self.holds != self.shizuta_kawashima:
            lines.append("  The two differ, as A and B have no common symmetriser. Decay needs both.")
        if self.symmetriser is None and generic:
            lines.append(
                "No short symmetriser of A was found. Give the parameters values to settle whether it has one."
            )
        elif self.symmetriser is None:
            lines.append("No symmetriser of A was found. Decay needs one, and so a hyperbolic A.")
        elif self.symmetriser != sp.eye(size):
            provided = " and ".join(f"{to_text(x)} > 0" for x in self.positive_if)
            lines.append(f"Symmetriser: {matrix_text(self.symmetriser)}" + (f", if {provided}" if provided else ""))
        if self.symmetriser is not None and self.dissipative is False:
            lines.append("No energy was found in which B is dissipative, so these conditions do not imply decay.")
        return "\n".join(lines)


def equation_texts(conditions: Conditions | None) -> list[list[str]] | None:
    if conditions is None:
        return None
    return [[f"{to_text(eq.lhs)} = {to_text(eq.rhs)}" for eq in together] for together in conditions]


def _where(conditions: Conditions | None) -> str:
    texts = equation_texts(conditions)
    if texts is None:
        return "at values that are too costly to find; set some parameters"
    return "at " + "; or ".join(" and ".join(together) for together in texts) if texts else "nowhere"


class _Krylov:
    """The matrix ``(B | AB | ...)``, with denominators cleared block by block."""

    def __init__(self, A: sp.Matrix, B: sp.Matrix) -> None:
        (A, self.below_A), (B, self.below_B) = cleared(A), cleared(B)
        self.ring = EntryRing([*A, *B, self.below_A, self.below_B])
        self.A, self.blocks = self.ring.rows(A), [self.ring.rows(B)]
        for _ in range(A.rows - 1):
            self.blocks.append(self.ring.product(self.A, self.blocks[-1]))
        self.rows: Rows = [[x for block in self.blocks for x in block[i]] for i in range(A.rows)]
        self.rank = self.ring.rank(self.rows)

    def matrix(self) -> sp.Matrix:
        blocks = (sp.Matrix([[self.ring.expression(x) for x in row] for row in block]) for block in self.blocks)
        whole = sp.Matrix.hstack(*(block / (self.below_B * self.below_A**k) for k, block in enumerate(blocks)))
        return whole if (self.below_A * self.below_B).is_Integer else tidy(whole)

    def drops(self) -> Conditions:
        found = self.ring.drops(self.rows, self.rank, self.ring.element(self.below_A) * self.ring.element(self.below_B))
        solved = {together for basis in found for together in _solved([*map(self.ring.expression, basis)])}
        return tuple(sorted(solved, key=lambda together: (len(together), str(together))))

    def left_kernel_vector(self) -> sp.Matrix:
        vector = self.ring.kernel([list(column) for column in zip(*self.rows, strict=True)])[0]
        return sp.Matrix([self.ring.expression(x) for x in vector])


def _solved(equations: list[sp.Expr]) -> list[tuple[sp.Eq, ...]]:
    """The real solutions of a triangular set of equations, as explicit as is simple."""
    equations = [x for x in equations if x.free_symbols or not vanishes(x)]
    if any(x.is_number for x in equations):
        return []
    for expr in sorted(equations, key=lambda x: (len(x.free_symbols), sp.count_ops(x))):
        for symbol in sorted(expr.free_symbols, key=str):
            roots = _explicit_roots(expr, symbol)
            if roots is not None:
                return [
                    tuple(sorted([sp.Eq(symbol, _with(root, rest), evaluate=False), *rest], key=str))
                    for root in roots
                    for rest in _solved([sp.expand(x.xreplace({symbol: root})) for x in equations if x is not expr])
                ]
    return [tuple(sp.Eq(x, 0, evaluate=False) for x in equations)]


def _with(expr: sp.Expr, equations: tuple[sp.Eq, ...]) -> sp.Expr:
    return sp.expand(expr.xreplace({eq.lhs: eq.rhs for eq in equations if eq.lhs.is_Symbol}))


def _explicit_roots(expr: sp.Expr, symbol: sp.Symbol) -> list[sp.Expr] | None:
    polynomial = expr.as_poly(symbol)
    if polynomial is None or not polynomial.LC().is_number:
        return None
    if polynomial.degree() == 1:
        return [sp.expand(-polynomial.TC() / polynomial.LC())]
    if expr.free_symbols != {symbol}:
        return None
    if polynomial.degree() == 2:
        return [root for root in sp.roots(polynomial) if root.is_real is not False]
    return [] if polynomial.domain.is_ZZ and not polynomial.count_roots() else None


def _eigenpair(A: sp.Matrix, vector: sp.Matrix) -> tuple[sp.Expr, sp.Matrix]:
    """An eigenvector in the smallest invariant subspace that holds `vector`, and its eigenvalue.

    If m is the minimal polynomial of the vector and r a root, ``(m(x)/(x - r))(A) vector`` is one. A root with no
    short closed form is given to 30 digits, or as ``RootOf(...)`` if it depends on a parameter.
    """
    powers = [vector]
    for _ in range(A.rows):
        powers.append(tidy(A * powers[-1]))
    relation, x = kernel(sp.Matrix.hstack(*powers))[0], sp.Dummy("x")
    minimal = sp.Poly(list(relation)[::-1], x)
    factors = [sp.Poly(factor, x) for factor in sp.Mul.make_args(sp.factor(minimal.as_expr())) if factor.has(x)]
    factor = min((sp.Poly(sp.factor(f.as_expr()).as_base_exp()[0], x) for f in factors), key=sp.degree)
    if factor.degree() <= 2:
        speed = max(sp.roots(factor), key=lambda root: (bool(root.is_positive), str(root)))
    elif factor.free_symbols == {x}:
        speed = max(factor.sqf_part().nroots(n=30, maxsteps=2000), key=lambda root: (root.is_real, sp.re(root)))
    else:
        speed = sp.Function("RootOf")(factor.as_expr())
    result, carried = 0 * vector, 0
    for k in range(minimal.degree(), 0, -1):
        carried = sp.expand(carried * speed + relation[k])
        result += carried * powers[k - 1]
    result = result.expand()
    if speed.has(x):
        return speed, result
    if speed.has(sp.Float):
        return speed, (result / max(result.evalf(30), key=abs)).evalf(30).expand()
    return speed, tidy(result / next(entry for entry in result if not vanishes(entry)))


def _symmetriser(A: sp.Matrix, B: sp.Matrix) -> tuple[sp.Matrix | None, tuple[sp.Expr, ...]]:
    if any(x.is_number and not x.is_real or x.has(sp.I) for x in (*A, *B)):
        return (sp.eye(A.rows) if tidy(A - A.H).is_zero_matrix else None), ()
    if is_symmetric(A) and (not B.is_square or B.free_symbols):
        return sp.eye(A.rows), ()
    if not A.free_symbols and not is_hyperbolic(A):
        return None, ()
    S = joint_symmetriser(A, B) if B.is_square else None
    if S is None and A.free_symbols:
        S = joint_symmetriser(A, sp.diag(*range(A.rows)))  # a diagonal one, which is the shortest to write
    if S is None and (not A.free_symbols or A.rows == 2):  # in symbols, a larger one takes pages
        S = flux_symmetriser(A)
    if S is None or not S.free_symbols:
        return S, ()
    minors = leading_minors(S[::-1, ::-1])
    if any(minor.is_nonpositive for minor in minors):
        return None, ()
    return S, tuple(dict.fromkeys(minor for minor in minors if not minor.is_positive))


def _drops(equations: BalanceMatrices) -> tuple[Conditions | None, Conditions | None]:
    A, B = equations.A, equations.B
    if not A.free_symbols | B.free_symbols:
        return (), ()
    try:
        drops = _Krylov(A, B).drops()
        return drops, drops if not B.is_square or (A, B) == (A.T, B.T) else _Krylov(A.T, B.T).drops()
    except UndecidedError:
        return None, None


def _read(A: Any, B: Any, values: Values | None, free: Iterable[str]) -> tuple[BalanceMatrices, BalanceMatrices]:
    """The equations at the chosen values, and with every parameter that was not set left symbolic."""
    free = [free] if isinstance(free, str) else list(free)
    if isinstance(A, Problem) and isinstance(B, Mapping) and values is None:
        B, values = None, B
    if isinstance(A, Problem | System) == (B is not None) or not isinstance(values, Mapping | None):
        raise InputError("Give the two matrices A and B, or else one Problem or System; and values as a dictionary.")
    if not isinstance(A, Problem):
        if free:
            raise InputError("Only a problem's parameters can be freed. In matrices, a name with no value is free.")
        equations = matrix_equations(*((A.A, A.B) if isinstance(A, System) else (A, B)), values)
        return equations, equations
    given = [parameter_name(A, name) for name in values or ()]
    if both := set(given) & {parameter_name(A, name) for name in free}:
        raise InputError(f"'{min(both)}' is both set and free. Keep one.")
    unset = [name for name in interior_names(A) if name not in given]
    chosen = problem_equations(A, values, [*free, *(name for name in unset if A.parameters[name] is None)])
    return chosen, problem_equations(A, values, unset)


def kalman(A: Any, B: Any = None, values: Values | None = None, *, free: Iterable[str] = ()) -> Kalman:
    """Test the Kalman rank condition ``rank (B | AB | ... | A^(N-1) B) = N`` in exact arithmetic.

    Parameters
    ----------
    A : the N x N matrix of ``U_t + A U_x = -B U``; or a `System` or `Problem`, as in ``kalman(problem, values)``.
    B : a matrix with N rows, or a flat vector, which is one column. Entries are numbers or expressions.
    values : parameter values. A name with neither a value nor a default stays symbolic.
    free : parameters of a problem that stay symbolic in spite of their defaults.

    Examples
    --------
    >>> kalman([[0, "a"], ["a", 0]], [0, 1])
    Kalman rank condition holds: rank 2 of 2 for generic values
      Kalman matrix: [[0, a], [1, 0]]
      as a function of a, the rank drops at a = 0
    Shizuta-Kawashima condition holds
    """
    chosen, general = _read(A, B, values, free)
    A, B = chosen.A, chosen.B
    reached = _Krylov(A, B)
    seen = _Krylov(A.T, B.T) if B.is_square and (A, B) != (A.T, B.T) else reached
    undamped = seen.rank < A.rows
    speed, vector = _eigenpair(A if B.is_square else A.T, seen.left_kernel_vector()) if undamped else (None, None)
    try:
        S, positive = _symmetriser(A, B)
    except UndecidedError:
        S, positive = None, ()
    dissipative = None
    if B.is_square and all(x.is_real for x in (*A, *B)):
        dissipative = S is not None and dissipates(S, B)
    names = tuple(sorted(map(str, general.A.free_symbols | general.B.free_symbols)))
    verdicts = reached.rank, reached.rank == A.rows, not undamped
    return Kalman(reached.matrix(), *verdicts, speed, vector, S, positive, dissipative, names, *_drops(general))

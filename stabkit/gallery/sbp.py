"""Diagonal-norm summation-by-parts operators D = H^-1 Q, with Q + Q^T = diag(-1, 0, 0, ...), and penalty terms."""

from collections.abc import Sequence
from typing import Any

import sympy as sp

from stabkit import limits
from stabkit.errors import InputError
from stabkit.gallery.closures import Boundary, Closure, Side
from stabkit.gallery.interiors import Interior, central
from stabkit.problem.arguments import whole_number
from stabkit.problem.definition import Problem
from stabkit.problem.matrices import combination, read_matrix
from stabkit.problem.values import Values

TAU = sp.Symbol("tau")
_SOURCE = (
    "Mattsson and Nordström, J. Comput. Phys. 199 (2004), 503-540, "
    "with the coefficients as tabulated in SummationByPartsOperators.jl"
)
# For each interior order: the first weights of H, and the corner of Q above its diagonal.
_OPERATORS: dict[int, tuple[list[str], dict[tuple[int, int], str]]] = {
    2: (["1/2"], {}),
    4: (
        ["17/48", "59/48", "43/48", "49/48"],
        {(0, 1): "59/96", (0, 2): "-1/12", (0, 3): "-1/32", (1, 2): "59/96", (1, 3): "0", (2, 3): "59/96"},
    ),
}


def _order(order: Any) -> int:
    if whole_number(order, "order", 1, limits.CATALOGUE_ORDER) not in _OPERATORS:
        raise InputError(f"There is no SBP operator of interior order {order} here. Use 2 or 4.")
    return int(order)


def _stencil(order: int) -> dict[int, sp.Expr]:
    return {m: value for (time, m), value in central(order)._terms.items() if not time}


def _operator(order: int) -> tuple[sp.Rational, sp.Matrix]:
    """The first weight of H, and the rows of D that differ from the central difference."""
    weights, corner = _OPERATORS[order]
    size, stencil = len(weights), _stencil(order)
    Q = sp.Matrix(size, size + order // 2, lambda i, k: stencil.get(k - i, 0))
    Q[0, 0] = -sp.S.Half
    for (i, k), value in corner.items():
        Q[i, k], Q[k, i] = sp.Rational(value), -sp.Rational(value)
    return sp.Rational(weights[0]), sp.diag(*(1 / sp.Rational(weight) for weight in weights)) * Q


class _SummationByParts(Closure):
    def _boundary(self, scheme: Interior, side: Side) -> Boundary:
        order = 2 * self.order
        if scheme.name != central(order).name:
            later = " Give the result a time integrator afterwards." if scheme.kind == "fully-discrete" else ""
            raise InputError(
                f"{self.name} closes the semi-discrete scheme central({order}), not {scheme.name}. "
                f"Compose it with that.{later}"
            )
        weight, D = _operator(order)
        speed = 1 if side == "inflow" else -1
        equations = [
            f"d_t(u[{i}]) = " + combination([(-speed * D[i, k], f"u[{k}]") for k in range(D.cols)])
            for i in range(D.rows)
        ]
        if side == "outflow":
            return Boundary(equations, D.rows, {})
        equations[0] += " - " + combination([(TAU / weight, "u[0]")])
        return Boundary(equations, D.rows, {"tau": 1})


def sbp_sat(order: int = 2, boundary_order: int | None = None) -> Closure:
    """The SBP closure of orders (2, 1) or (4, 2), for the central difference of the same interior `order`.

    At an inflow the penalty is ``-tau H^-1 u[0]``, so that the energy cannot grow for ``tau >= 1/2``.
    An outflow has no penalty. `boundary_order` is always half of `order`, and may be left out.
    """
    order = _order(order)
    if boundary_order not in (None, order // 2):
        raise InputError(f"With a diagonal norm, interior order {order} goes with boundary order {order // 2}. Use it.")
    return _SummationByParts(f"sbp{order}{order // 2}-sat", order // 2, _SOURCE)


def sbp_system(
    A: Any,
    S: Any = None,
    *,
    penalty: Any,
    order: int = 4,
    parameters: Values | None = None,
    unknowns: Sequence[str] | None = None,
) -> Problem:
    """SBP-SAT for the system ``U_t + A U_x = S U``, with dx = 1.

    The scheme is ``d_t U[j] + A (D U)[j] = S U[j]``, with ``-penalty U[0] / H[0,0]`` added on the right at j = 0.
    To impose ``B U = 0``, take ``penalty = T B``. For symmetric `A` and ``S + S^T <= 0``, the energy cannot grow
    if ``penalty + penalty^T - A`` is positive semi-definite.

    Parameters
    ----------
    A, S, penalty : square matrices of one size, whose entries are numbers or expressions in the parameters.
    order : the interior order, 2 or 4.
    parameters : default values.
    unknowns : names for the fields.

    Examples
    --------
    >>> sbp_system([[0, 1], [1, 0]], penalty=[[0, 0], [1, 0]], order=2).boundary
    ('d_t(u[0]) = v[0] - v[1]', 'd_t(v[0]) = -u[0] - u[1]')
    """
    order = _order(order)
    size = read_matrix(A, "A").rows
    speeds, sigma = read_matrix(A, "A", size, size), read_matrix(penalty, "penalty", size, size)
    source = sp.zeros(size) if S is None else read_matrix(S, "S", size, size)
    weight, D = _operator(order)
    at_node = [sp.eye(D.rows, D.cols)[:, k] for k in range(D.cols)]
    mass = {k: _blocks(column, sp.eye(size)) for k, column in enumerate(at_node)}
    rows = {k: _blocks(column, source) - _blocks(D[:, k], speeds) for k, column in enumerate(at_node)}
    rows[0] -= _blocks(at_node[0], sigma / weight)
    return Problem.from_stencil(
        {0: source, **{m: -value * speeds for m, value in _stencil(order).items()}},
        rows,
        parameters,
        boundary_mass=mass,
        first_j=D.rows,
        unknowns=unknowns,
        name=f"system-{sbp_sat(order).name}",
        description=f"U_t + A U_x = S U with dx = 1, by SBP-SAT of orders ({order}, {order // 2}).\nSource: {_SOURCE}.",
    )


def _blocks(column: sp.Matrix, block: sp.Matrix) -> sp.Matrix:
    return sp.Matrix.vstack(*(entry * block for entry in column))

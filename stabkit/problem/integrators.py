"""Method of lines: a semi-discrete problem and a Runge-Kutta method make a fully discrete problem."""

from collections.abc import Sequence
from typing import Any

import sympy as sp

from stabkit import limits
from stabkit.errors import InputError, suggest
from stabkit.problem.definition import BoundScheme, Problem, bind
from stabkit.problem.equation import Row
from stabkit.problem.matrices import combination, nested, offset, read_matrix

TABLEAUX = {
    "euler": ([[0]], [1]),
    "implicit-euler": ([[1]], [1]),
    "crank-nicolson": ([["1/2"]], [1]),  # the midpoint rule, which is the same method on a linear problem
    "ssp-rk3": ([[0, 0, 0], [1, 0, 0], ["1/4", "1/4", 0]], ["1/6", "1/6", "2/3"]),
    "rk4": ([[0, 0, 0, 0], ["1/2", 0, 0, 0], [0, "1/2", 0, 0], [0, 0, 1, 0]], ["1/6", "1/3", "1/3", "1/6"]),
}


def read_tableau(integrator: Any) -> tuple[sp.Matrix, sp.Matrix]:
    """The Butcher matrix and the row of weights, from a name or a pair (A, b)."""
    if isinstance(integrator, str):
        name = integrator.strip().lower().replace("_", "-").replace(" ", "-")
        if name not in TABLEAUX:
            raise InputError(f"There is no integrator '{integrator}'. {suggest(name, TABLEAUX)}")
        integrator = TABLEAUX[name]
    if not isinstance(integrator, Sequence) or len(integrator) not in (2, 3):
        raise InputError(f"The integrator is {integrator!r:.60}. Give a name, or a Butcher tableau (A, b).")
    rows, label = nested(integrator[0], "The Butcher matrix"), "The Butcher matrix"
    stages = read_matrix(rows, label).rows
    matrix, weights = read_matrix(rows, label, stages, stages), read_matrix(nested(integrator[1], "b"), "b", 1, stages)
    real = all(x.is_number and x.is_real for x in (*matrix, *weights))
    if not real or abs(sum(x.evalf(30) for x in weights) - 1) > 1e-6:  # an exact sum of cosines can take minutes
        raise InputError("A Butcher tableau holds real numbers, and its weights b add up to 1. Check it.")
    return matrix, weights


def require_first_order(scheme: BoundScheme) -> None:
    """Refuse a scheme that the method of lines does not apply to."""
    rows = [*scheme.interior, *(scheme.boundary or ())]
    if scheme.kind != "semi-discrete" or any(term.time > 1 for row in rows for term in row):
        raise InputError("The method of lines needs a semi-discrete problem of first order in time. Rewrite it as one.")


def method_of_lines(problem: Problem, integrator: Any, step: str = "dt") -> Problem:
    """The fully discrete problem, with the time step as a new parameter named `step`.

    `integrator` is "euler", "implicit-euler", "crank-nicolson", "ssp-rk3", "rk4", or a Butcher tableau (A, b). Each
    stage is a new unknown, named like ``u_stage2``. Equations without ``d_t`` hold at every stage.

    Examples
    --------
    >>> upwind = Problem(["u"], ["d_t(u[j]) = u[j-1] - u[j]"], ["u[0] = 0"])
    >>> method_of_lines(upwind, "euler").interior
    ('u[n+1,j] - u[n,j] - dt*u[n,j-1] + dt*u[n,j] = 0',)
    """
    scheme = bind(problem, None, getattr(problem, "parameters", ()))
    require_first_order(scheme)
    if step in problem.parameters or step in problem.unknowns:
        raise InputError(f"The problem already has the name '{step}'. Give the time step another.")
    matrix, weights = read_tableau(integrator)
    stages, dt = matrix.rows, sp.Symbol(step)
    # A stage that is the old level, or the new one, needs no unknowns of its own.
    places = [
        ("{}", "n")
        if not any(matrix[i, :])
        else ("{}", "n+1")
        if matrix[i, :] == weights
        else (f"{{}}_stage{i + 1}", "n+1")
        for i in range(stages)
    ]
    targets = {place: matrix[i, :] for i, place in enumerate(places) if place[0] != "{}"} | {("{}", "n+1"): weights}
    limits.require(len(targets) * len(problem.unknowns), limits.UNKNOWNS, "Stages times unknowns", "Use fewer stages.")

    def equation(row: Row, inside: bool, target: tuple[str, str], coefficients: sp.Matrix) -> str:
        def terms(place: tuple[str, str], time: int, factor: sp.Expr) -> list[tuple[sp.Expr, str]]:
            return [
                (
                    factor * c,
                    place[0].format(problem.unknowns[t.unknown])
                    + f"[{place[1]},{offset(t.space) if inside else t.space}]",
                )
                for t, c in row.items()
                if t.time == time
            ]

        parts = terms(target, 1, sp.S.One) + terms(("{}", "n"), 1, -sp.S.One)
        if not parts:
            return f"{combination(terms(target, 0, sp.S.One))} = 0"
        parts += [term for place, a in zip(places, coefficients, strict=True) for term in terms(place, 0, dt * a)]
        return f"{combination(parts)} = 0"

    def equations(source: Sequence[Row], inside: bool) -> list[str]:
        return [
            equation(row, inside, target, coefficients) for target, coefficients in targets.items() for row in source
        ]

    return Problem(
        [form.format(name) for form, _ in targets for name in problem.unknowns],
        equations(scheme.interior, True),
        None if scheme.boundary is None else equations(scheme.boundary, False),
        {name: value for name, value in problem.parameters.items() if value is not None},
        first_j=problem.first_j,
        name=f"{problem.name} with {integrator if isinstance(integrator, str) else 'a Runge-Kutta method'}",
    )

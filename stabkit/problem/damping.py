"""Allowing slow growth, by a change of unknowns that damps every mode at that rate."""

import math
from dataclasses import replace
from typing import Any

import sympy as sp

from stabkit.errors import InputError
from stabkit.problem.definition import Problem
from stabkit.problem.equation import Row
from stabkit.problem.notation.forms import Z
from stabkit.problem.values import exact


def read_tolerance(tolerance: float | str) -> sp.Rational:
    """The allowed growth, exactly; `InputError` unless it is a rational number, 0 or more."""
    growth = exact(tolerance, "the tolerance")
    if not growth.is_Rational or growth < 0:
        raise InputError(f"The tolerance is {tolerance!r:.40}. Give a decimal or a fraction, 0 or more, such as 1e-5.")
    return growth


def damped(problem: Problem, growth: sp.Rational) -> Problem:
    """The problem whose modes are z/(1 + growth), or s - growth. It is for `bind` alone: its text is unchanged."""
    return _Damped(problem, growth) if growth else problem


class _Damped(Problem):
    """Its text is that of another problem, so it is compared, hashed and pickled together with its growth."""

    def __init__(self, problem: Problem, growth: sp.Rational) -> None:
        vars(self).update(vars(problem))
        change = _rescaled if problem.kind == "fully-discrete" else shifted_row
        self._equations = [replace(equation, row=change(equation.row, growth)) for equation in problem._equations]
        self._origin = problem, growth

    def __reduce__(self) -> tuple[Any, ...]:
        return _Damped, self._origin

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Damped) and self._origin == other._origin

    def __hash__(self) -> int:
        return hash(self._origin)


def _rescaled(row: Row, growth: sp.Rational) -> Row:
    """The equation for v, where u[n] = (1 + growth)^n v[n]."""
    return {term: c.xreplace({Z: (1 + growth) * Z}) * (1 + growth) ** term.time for term, c in row.items()}


def shifted_row(row: Row, growth: sp.Rational) -> Row:
    """The equation for v, where u = exp(growth t) v."""
    found: Row = {}
    for term, c in row.items():
        for order in range(term.time + 1):
            lower = term._replace(time=order)
            found[lower] = found.get(lower, 0) + c * math.comb(term.time, order) * growth ** (term.time - order)
    return found

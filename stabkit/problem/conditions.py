"""Conditions on parameters, such as "ratio > 0 or delta*ratio < -2*a", and ranges of parameters."""

import math
import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import sympy as sp

from stabkit.errors import InputError
from stabkit.problem.definition import Problem, parameter_name, resolve
from stabkit.problem.exact import scalars
from stabkit.problem.values import Values, exact, read_expression, to_text, value_text

_SIGNS = {"<": (-1,), "<=": (-1, 0), ">": (1,), ">=": (0, 1), "==": (0,), "!=": (-1, 1)}


class Condition(NamedTuple):
    """Alternatives, each a list of tests that must all hold: an expression, and the signs that it may have."""

    text: str
    alternatives: list[list[tuple[sp.Expr, tuple[int, ...]]]]

    @property
    def expressions(self) -> list[sp.Expr]:
        return [expr for tests in self.alternatives for expr, _ in tests]

    def holds(self, sign: Any) -> Any:
        """`sign` gives the sign of an expression, as a number or an array."""
        rows = [[np.isin(sign(expr), signs) for expr, signs in tests] for tests in self.alternatives]
        return np.any(np.broadcast_arrays(*(np.all(np.broadcast_arrays(*row), axis=0) for row in rows)), axis=0)


def read_condition(text: str, names: Sequence[str], fixed: Mapping[str, sp.Expr]) -> Condition:
    """Comparisons, which may be chained, joined by `and` and `or`. The `fixed` values are put in."""
    if not isinstance(text, str):
        raise InputError(f"The condition is {text!r:.60}. Give text, such as 'ratio > 0 or ratio < -2'.")
    known = {sp.Symbol(name): value for name, value in fixed.items()}
    alternatives: list[list[tuple[sp.Expr, tuple[int, ...]]]] = []
    for alternative in re.split(r"\bor\b", text):
        alternatives.append([])
        for chain in re.split(r"\band\b", alternative):
            parts = re.split(r"(<=|>=|==|!=|[<>≤≥])", chain)
            if len(parts) < 3:
                raise InputError(f"'{chain.strip()}' compares nothing. Use <, <=, >, >=, == or !=, as in 'ratio > 0'.")
            sides = [read_expression(side, "the condition", [*names, *fixed]) for side in parts[::2]]
            for left, sign, right in zip(sides, parts[1::2], sides[1:], strict=False):
                signs = _SIGNS[sign.replace("≤", "<=").replace("≥", ">=")]
                alternatives[-1].append((scalars.substitute(left - right, known), signs))
    return Condition(text, alternatives)


class Range(NamedTuple):
    """An interval of a real parameter. An infinite end is open."""

    low: sp.Expr
    high: sp.Expr
    low_closed: bool = True
    high_closed: bool = True

    def __str__(self) -> str:
        ends = ":".join(value_text(end).replace("oo", "inf") for end in self[:2])
        return f"{'[' if self.low_closed else '('}{ends}{']' if self.high_closed else ')'}"


WHOLE_LINE = Range(-sp.oo, sp.oo, False, False)


def read_ranges(
    problem: Problem, spans: Mapping[str, Any], values: Values | None
) -> tuple[dict[str, Range], dict[str, sp.Expr]]:
    """The ranges of some parameters, and the exact values of all the others."""
    resolve(problem, values, getattr(problem, "parameters", ()))
    names = [parameter_name(problem, name) for name in spans]
    if twice := set(names) & {parameter_name(problem, name) for name in values or ()}:
        raise InputError(f"{twice.pop()} has both a value and a range. Keep one.")
    fixed = resolve(problem, values, names)
    return {name: _range(name, span, fixed) for name, span in zip(names, spans.values(), strict=True)}, fixed


def _range(name: str, given: Any, fixed: Mapping[str, sp.Expr]) -> Range:
    """A pair, or text "lo:hi", "(lo:hi]" and so on. An end may be inf, or use the `fixed` parameters."""
    closed = [True, True]
    if isinstance(given, str) and given.count(":") == 1:
        given = [end.strip() for end in given.split(":")]
        for side, (mark, other, square) in enumerate((("(", ")", "["), (")", "(", "]"))):
            edge = given[side][-1:] if side else given[side][:1]
            if edge == square or (edge == mark and given[side].count(mark) > given[side].count(other)):
                given[side], closed[side] = given[side][:-1] if side else given[side][1:], edge == square
    if not isinstance(given, list | tuple) or len(given) != 2:
        raise InputError(f"The range of {name} is {given!r:.60}. Write lo:hi, or with open ends (lo:hi).")
    low, high = (_end(end, f"an end of the range of {name}", fixed) for end in given)
    try:
        ordered = (
            low < high
            if low.is_Number and high.is_Number or {low, high} & {sp.oo, -sp.oo}
            else scalars.approximate(high - low) > 0
        )
    except InputError:
        ordered = False
    if not ordered:
        raise InputError(
            f"The range of {name} is empty or a single value. Put the lower end first, or set {name}=VALUE."
        )
    return Range(low, high, closed[0] and bool(low.is_finite), closed[1] and bool(high.is_finite))


def _end(end: Any, label: str, fixed: Mapping[str, sp.Expr]) -> sp.Expr:
    if isinstance(end, str) and (infinite := re.fullmatch(r"([-+−]?)(inf|infinity|oo|∞)", end.strip().lower())):
        return -sp.oo if infinite[1] in ("-", "−") else sp.oo
    if isinstance(end, float | sp.Expr) and end in (math.inf, -math.inf, sp.oo, -sp.oo):
        return sp.oo if end > 0 else -sp.oo
    if isinstance(end, str):
        end = scalars.substitute(read_expression(end, label, list(fixed)), {sp.Symbol(k): v for k, v in fixed.items()})
    value = exact(end, label)
    if not scalars.is_real(value):
        raise InputError(f"{label.capitalize()} is {to_text(value)}. It must be real.")
    return value

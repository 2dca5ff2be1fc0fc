"""One linear constant-coefficient equation, and the checks on a set of them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

import sympy as sp

from stabkit import limits
from stabkit.errors import InputError, suggest
from stabkit.problem.exact import algebraic, scalars
from stabkit.problem.exact.sizes import require_expandable
from stabkit.problem.notation.forms import FormReader, Reference, Span, Z
from stabkit.problem.notation.grammar import parse_equation
from stabkit.problem.notation.tokens import Source
from stabkit.problem.values import value_text

Kind = Literal["continuous", "semi-discrete", "fully-discrete"]


class Term(NamedTuple):
    """An unknown with its time and space operators.

    `time` counts `d_t`, or is the level after `n`. `space` counts `d_x`, or is the offset from `j` (interior)
    or the node (boundary). Half indices are rounded down.
    """

    unknown: int
    time: int
    space: int


Row = dict[Term, sp.Expr]
"""Left side minus right side. A term that is named stays, even where its coefficient is zero."""


@dataclass(frozen=True)
class Equation:
    source: Source
    row: Row
    names: dict[str, Span]
    references: list[tuple[Reference, Span]]
    denominators: list[tuple[sp.Expr, Span]]

    def substituted(self, values: Mapping[sp.Symbol, sp.Expr]) -> Row:
        for denominator, span in self.denominators:
            if is_zero(self._guarded(denominator, values, span)):
                raise self.source.error(*span, f"this divides by zero{_at(denominator, values)}. Use another value.")
        whole = (0, len(self.source.text))
        return {term: self._guarded(value, values, whole) for term, value in self.row.items()}

    def _guarded(self, expr: sp.Expr, values: Mapping[sp.Symbol, sp.Expr], span: Span) -> sp.Expr:
        try:
            return require_expandable(scalars.substitute(expr, values))
        except InputError as error:
            raise self.source.error(*span, f"{_at(expr, values)}, {error}".lstrip(" ,")) from None


def is_zero(expr: sp.Expr) -> bool:
    return bool(expr == 0 or (not expr.is_Atom and expr.is_number and algebraic.reduced(expr) == 0))


def _at(expr: sp.Expr, values: Mapping[sp.Symbol, sp.Expr]) -> str:
    used = [f"{symbol} = {value_text(value):.60}" for symbol, value in values.items() if expr.has(symbol)]
    return f" at {', '.join(used)}" if used else ""


def read_equation(
    source: Source, unknowns: Sequence[str], declared: Sequence[str], kernels: Mapping[str, sp.Expr]
) -> Equation:
    reader = FormReader(source, unknowns, {"pi": sp.Symbol("pi")} if "pi" in declared else {}, kernels)
    form = reader.read(parse_equation(source))
    whole = (0, len(source.text))
    constant = form.pop(None, sp.S.Zero)
    if constant != 0:
        for name, span in reader.names.items():
            if constant.has(sp.Symbol(name)) and name not in declared:
                raise source.error(
                    *span, f"'{name}' is not an unknown, and its term has none. {suggest(name, unknowns)}"
                )
        raise source.error(
            *whole,
            "there is a term without an unknown. Stability concerns the homogeneous equation: drop it.",
        )
    if not form:
        raise source.error(*whole, f"this equation has none of the unknowns ({', '.join(unknowns)}).")
    row: Row = {}
    for key, value in form.items():
        assert key is not None
        if key.node is not None and key.d_x:
            raise source.error(*whole, "d_x cannot apply to a grid value. Write the difference out.")
        if key.level is not None and key.d_t:
            raise source.error(*whole, "d_t cannot apply to a time level. Write the difference out.")
        limits.require(max(key.d_t, key.d_x), limits.DERIVATIVE_ORDER, "The order of a derivative", "Lower it.")
        time = key.d_t if key.level is None else int(sp.floor(key.level))
        term = Term(key.unknown, time, key.d_x if key.node is None else int(sp.floor(key.node)))
        row[term] = row.get(term, 0) + value
    return Equation(source, row, reader.names, reader.references, reader.denominators)


def _kind(reference: Reference) -> Kind:
    if reference.node is None:
        return "continuous"
    return "semi-discrete" if reference.level is None else "fully-discrete"


def classify(interior: Sequence[Equation], boundary: Sequence[Equation]) -> Kind:
    """The kind of problem that the notation shows; refuses notation that is mixed or misplaced."""
    kind = _kind(interior[0].references[0][0])
    example = {"continuous": "plain u", "semi-discrete": "u[j]", "fully-discrete": "u[n,j]"}[kind]
    halves: dict[int, tuple[bool, bool]] = {}
    for position, equation in enumerate([*interior, *boundary]):
        inside, fail = position < len(interior), equation.source.error
        for reference, span in equation.references:
            if _kind(reference) != kind:
                raise fail(*span, f"the problem is {kind}, as its first term shows. Write this like {example}.")
            if kind != "continuous" and reference.moves != inside:
                wanted = "j plus a number" if inside else "a number, without j"
                raise fail(*span, f"in this equation the space index must be {wanted}.")
            half = tuple(x is not None and not x.is_Integer for x in (reference.level, reference.node))
            if halves.setdefault(reference.unknown, (half[0], half[1])) != half:
                raise fail(*span, "this unknown has both whole and half indices. Keep it on one grid.")
        if any(value.has(Z) for value in equation.row.values()) and (inside or kind != "fully-discrete"):
            raise fail(0, len(equation.source.text), "conv belongs in a fully discrete boundary equation.")
    _require_narrow(kind, interior, boundary)
    return kind


def _require_narrow(kind: Kind, interior: Sequence[Equation], boundary: Sequence[Equation]) -> None:
    offsets = [term.space for equation in interior for term in equation.row]
    limits.require(max(offsets) - min(offsets), limits.STENCIL_WIDTH, "The stencil width", "Narrow it.")
    for equation in [*interior, *boundary]:
        times = [term.time for term in equation.row]
        limits.require(max(times) - min(times), limits.TIME_LEVELS, "The span of time levels", "Shorten it.")
    levels = [{term.time for term in equation.row} for equation in interior]
    if not any(len(times) > 1 if kind == "fully-discrete" else max(times) > 0 for times in levels):
        wanted = "two time levels, such as u[n+1,j] and u[n,j]" if kind == "fully-discrete" else "d_t(...)"
        raise InputError(f"The interior equations do not evolve in time. At least one needs {wanted}.")

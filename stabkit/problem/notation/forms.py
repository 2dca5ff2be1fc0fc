"""Syntax trees to linear forms in the unknowns, with exact symbolic coefficients."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import sympy as sp

from stabkit import limits
from stabkit.errors import InputError, suggest
from stabkit.problem.exact import scalars
from stabkit.problem.exact.sizes import require_expandable, require_small
from stabkit.problem.notation.grammar import Node
from stabkit.problem.notation.tokens import Source

Z = sp.Dummy("z")
"""The variable of the Z-transform, in the coefficients of a time convolution."""

GRID_INDICES = ("j", "n")


class Reference(NamedTuple):
    """One occurrence of an unknown as it was written; `None` where an index is absent."""

    unknown: int
    d_t: int = 0
    d_x: int = 0
    level: sp.Rational | None = None
    node: sp.Rational | None = None
    moves: bool = False  # the space index is j + node


Form = dict[Reference | None, sp.Expr]
Span = tuple[int, int]


class _Placed(InputError):
    """An error that already shows its place."""


class FormReader:
    """Reads one tree, and remembers where its names, references and denominators stand."""

    def __init__(
        self,
        source: Source,
        unknowns: Sequence[str] = (),
        known: Mapping[str, sp.Expr] | None = None,
        kernels: Mapping[str, sp.Expr] | None = None,
        expandable: bool = True,
    ) -> None:
        self.source, self.unknowns, self.expandable = source, unknowns, expandable
        self.known = {"pi": sp.pi, "π": sp.pi, **(known or {})}
        self.kernels = kernels or {}
        self.names: dict[str, Span] = {}
        self.references: list[tuple[Reference, Span]] = []
        self.denominators: list[tuple[sp.Expr, Span]] = []

    def fail(self, node: Node, message: str) -> InputError:
        return _Placed(str(self.source.error(node.start, node.stop, message)))

    def read(self, node: Node) -> Form:
        try:
            return self._read(node)
        except _Placed as error:
            raise InputError(str(error)) from None

    def _read(self, node: Node) -> Form:
        try:
            form: Form = getattr(self, f"_{node.kind}")(node)
            for value in form.values():
                require_expandable(value) if self.expandable else require_small(value, limits.FUNCTION_DEGREE)
        except _Placed:
            raise
        except InputError as error:
            raise self.fail(node, str(error)) from None
        return form

    def _scalar(self, node: Node, role: str) -> sp.Expr:
        form = self._read(node)
        if set(form) != {None}:
            raise self.fail(node, f"an unknown {role} makes the equation nonlinear. Linearise it first.")
        return form[None]

    def _number(self, node: Node) -> Form:
        return {None: scalars.exact_number(node.text)}

    def _imaginary(self, node: Node) -> Form:
        return {None: scalars.exact_number(node.text) * sp.I}

    def _name(self, node: Node) -> Form:
        name = node.text
        if name in self.unknowns:
            return self._refer(Reference(self.unknowns.index(name)), node)
        if name in self.known:
            return {None: self.known[name]}
        if name in self.kernels:
            raise self.fail(node, f"'{name}' is a kernel. Apply it as conv({name}, u[n,0]).")
        if name in GRID_INDICES and self.unknowns:
            raise self.fail(
                node,
                f"the grid index {name} makes this a variable coefficient, and coefficients must be "
                "constant. Freeze it as a parameter; the imaginary unit is written 1j.",
            )
        self.names.setdefault(name, (node.start, node.stop))
        return {None: sp.Symbol(name)}

    def _refer(self, reference: Reference, node: Node) -> Form:
        self.references.append((reference, (node.start, node.stop)))
        return {reference: sp.S.One}

    def _sum(self, node: Node) -> Form:
        parts: dict[Reference | None, list[sp.Expr]] = {}
        for child in node.children:
            for key, value in self._read(child).items():
                parts.setdefault(key, []).append(value)
        form = {key: scalars.combine(sp.Add, values) for key, values in parts.items()}
        if None in form and form[None].is_Add and form[None].is_number and scalars.approximate(form[None]) == 0:
            form[None] = sp.S.Zero
        return form

    def _negate(self, node: Node) -> Form:
        return {key: -value for key, value in self._read(node.children[0]).items()}

    def _invert(self, node: Node) -> Form:
        value = self._scalar(node.children[0], "in a denominator")
        self.denominators.append((value, (node.start, node.stop)))
        return {None: scalars.power(value, sp.S.NegativeOne)}

    def _product(self, node: Node) -> Form:
        forms = [self._read(child) for child in node.children]
        linear = [form for form in forms if set(form) != {None}]
        if len(linear) > 1:
            raise self.fail(node, "a product of unknowns is nonlinear. Linearise the equation first.")
        factor = scalars.combine(sp.Mul, (form[None] for form in forms if set(form) == {None}))
        form = linear[0] if linear else {None: sp.S.One}
        return {key: factor * value for key, value in form.items()}

    def _power(self, node: Node) -> Form:
        base, exponent = (self._scalar(child, "in a power") for child in node.children)
        if exponent.is_number and sp.re(scalars.approximate(exponent)).is_negative:
            self.denominators.append((base, (node.start, node.stop)))
        return {None: scalars.power(base, exponent)}

    def _call(self, node: Node) -> Form:
        name = node.text
        if name == "conv" and self.unknowns:
            return self._convolution(node)
        if name in self.unknowns:
            raise self.fail(node, f"'{name}' is an unknown. Write {name}[j], {name}[n,j] or plain {name}.")
        callables = [*scalars.FUNCTIONS, *(("d_t", "d_x", "conv") if self.unknowns else ())]
        if name not in callables:
            raise self.fail(
                node,
                f"unknown function '{name}'. For a product, write {name}*(...). {suggest(name, callables)}",
            )
        if len(node.children) != 1:
            raise self.fail(node, f"{name} takes one argument. Write decimals with a point, not a comma.")
        if name in scalars.FUNCTIONS:
            argument = self._scalar(node.children[0], f"inside {name}")
            return {None: scalars.apply(scalars.FUNCTIONS[name], argument)}
        form = self._linear(node.children[0], name)
        return {
            key._replace(d_t=key.d_t + (name == "d_t"), d_x=key.d_x + (name == "d_x")): value
            for key, value in form.items()
        }

    def _linear(self, node: Node, name: str) -> dict[Reference, sp.Expr]:
        form = self._read(node)
        if form.get(None, 0) != 0:
            raise self.fail(node, f"{name} applies to unknowns only, and this has a term without one.")
        return {key: value for key, value in form.items() if key is not None}

    def _convolution(self, node: Node) -> Form:
        first = node.children[0]
        if len(node.children) != 2 or first.kind != "name" or first.text not in self.kernels:
            raise self.fail(
                node,
                "conv takes a kernel and an expression, as in conv(C, u[n+1,0]), with the "
                "Z-transform of C given under [kernels].",
            )
        form = self._linear(node.children[1], "conv")
        return {key: self.kernels[first.text] * value for key, value in form.items()}

    def _index(self, node: Node) -> Form:
        if node.text not in self.unknowns:
            raise self.fail(
                node,
                f"'{node.text}' is not one of the unknowns, and a coefficient cannot vary along the grid. "
                + suggest(node.text, self.unknowns),
            )
        if len(node.children) > 2:
            raise self.fail(node, "too many indices. Write u[j] or u[n,j].")
        level = None
        if len(node.children) == 2:
            level, relative = self._offset(node.children[0], "n")
            if not relative:
                raise self.fail(node.children[0], "the time index comes first, and is n plus a number.")
        offset, moves = self._offset(node.children[-1], "j")
        return self._refer(Reference(self.unknowns.index(node.text), 0, 0, level, offset, moves), node)

    def _offset(self, node: Node, letter: str) -> tuple[sp.Rational, bool]:
        index = sp.Symbol(letter)
        value = FormReader(self.source)._read(node)[None]
        moves = value.has(index)
        offset = value - index if moves else value
        if not (2 * offset).is_Integer:
            raise self.fail(node, f"this index must be {letter} plus a whole or half number, or a number alone.")
        limits.require(abs(offset), limits.BOUNDARY_WIDTH, "this index", "Stencils must be narrower.")
        return offset, moves

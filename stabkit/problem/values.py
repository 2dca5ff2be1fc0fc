"""Parameter values and free-standing expressions, read exactly."""

import numbers
import re
from collections.abc import Mapping, Sequence
from decimal import Context, Decimal, Inexact
from typing import Any

import mpmath
import numpy as np
import sympy as sp

from stabkit.errors import InputError, suggest
from stabkit.problem.exact import scalars
from stabkit.problem.exact.sizes import require_expandable
from stabkit.problem.notation.forms import FormReader
from stabkit.problem.notation.grammar import parse_expression
from stabkit.problem.notation.tokens import Source
from stabkit.threadsafe import exclusive

Values = Mapping[str, Any]
"""Parameter values by name: numbers, fractions, or text such as "1/40" and "sqrt(2)"."""


def read_expression(text: str, label: str, variables: Sequence[str] | None = None) -> sp.Expr:
    """Parse an expression. Its names must be among `variables`, unless that is None."""
    if not text.strip():
        raise InputError(f"{label[0].upper()}{label[1:]} is empty. Fill it in, or leave it out.")
    source = Source(text, label)
    known = {name: sp.Symbol(name) for name in variables or ()}
    reader = FormReader(source, known=known, expandable=False)
    expr = reader.read(parse_expression(source))[None]
    if variables is not None and reader.names:
        name, span = next(iter(reader.names.items()))
        remedy = suggest(name, variables) if variables else "Give a number, such as -1, 1/40 or 1e-2."
        if name in ("i", "I", "j"):
            remedy = "The imaginary unit is written 1j."
        raise source.error(*span, f"unknown name '{name}'. {remedy}")
    return expr


def exact(value: Any, label: str) -> sp.Expr:
    """A number as an exact sympy value. A float counts as the shortest decimal that gives it: 0.1 is 1/10."""
    number = _exact(value, label)
    try:
        if not require_expandable(number).is_Atom:
            scalars.approximate(number)
        return number
    except InputError as error:
        raise InputError(f"In {label}: {error}") from None


def _exact(value: Any, label: str) -> sp.Expr:
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value[()]
    if isinstance(value, str):
        return read_expression(value, label, ())
    if isinstance(value, sp.Expr) and value.is_number and not value.has(sp.oo, -sp.oo, sp.zoo, sp.nan):
        return value.xreplace({x: exact(str(x), label) for x in value.atoms(sp.Float)})
    if isinstance(value, numbers.Rational) and not isinstance(value, bool):
        return sp.Rational(int(value.numerator), int(value.denominator))
    if isinstance(value, float | np.floating | Decimal | mpmath.mpf):
        with exclusive():  # the precision decides how many digits an mpf prints
            text = str(value)
        if re.search("inf|nan", text, re.IGNORECASE):
            raise InputError(f"{label[0].upper()}{label[1:]} is {value}. Give a finite number.")
        try:
            return scalars.exact_number(text)
        except InputError as error:
            raise InputError(f"In {label}: {error}") from None
    if isinstance(value, complex | np.complexfloating | mpmath.mpc):
        return exact(value.real, label) + sp.I * exact(value.imag, label)
    raise InputError(f"{label[0].upper()}{label[1:]} is {value!r:.60}, which is not a number. Give one number.")


def to_text(expr: sp.Expr) -> str:
    """`expr` in the notation of problem files, so that it parses back to the same value."""
    return str(_Printer().doprint(expr)).replace("**", "^")


def value_text(value: sp.Expr) -> str:
    """A value as it would be typed: a decimal if a short one is exact, as 1.6 is, and else as `to_text` has it."""
    if not value.is_Rational or (value.is_Integer and abs(value) < 10**16):
        return to_text(value)
    context = Context(prec=17, traps=[])
    decimal = context.divide(Decimal(value.p), Decimal(value.q)).normalize(context)
    return to_text(value) if context.flags[Inexact] else f"{decimal:g}".replace("e+", "e")


def settings_text(values: Mapping[str, sp.Expr | None]) -> str:
    """Such as "a = 4, delta = 0.1"; a name without a value stands alone."""
    return ", ".join(name if value is None else f"{name} = {value_text(value)}" for name, value in values.items())


class _Printer(sp.StrPrinter):
    def _print_Rational(self, expr: sp.Rational) -> str:
        """Through Decimal, since Python refuses to print a very long integer."""
        return f"{Decimal(expr.p)}" + f"/{Decimal(expr.q)}" * (expr.q != 1)

    _print_Integer = _print_Rational

    def _print_ImaginaryUnit(self, expr: sp.Expr) -> str:
        return "1j"

    def _print_Exp1(self, expr: sp.Expr) -> str:
        return "exp(1)"

    def _print_Abs(self, expr: sp.Expr) -> str:
        return f"abs({self._print(expr.args[0])})"

    def _print_Dummy(self, expr: sp.Dummy) -> str:
        return str(expr.name)

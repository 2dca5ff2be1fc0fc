"""The function that a user gives (a callable, an expression or text), and what its structure shows."""

from collections.abc import Callable
from typing import Any

import mpmath
import sympy as sp

from stabkit.errors import InputError, UndecidedError
from stabkit.problem.exact.scalars import evaluate
from stabkit.problem.values import exact, read_expression

Z = sp.Symbol("z")
_NOT_ANALYTIC = (sp.Abs, sp.sign, sp.conjugate, sp.re, sp.im, sp.arg, sp.floor, sp.ceiling, sp.Piecewise)
_QUOTIENTS = {
    sp.tan: lambda x: sp.sin(x) / sp.cos(x),
    sp.cot: lambda x: sp.cos(x) / sp.sin(x),
    sp.tanh: lambda x: sp.sinh(x) / sp.cosh(x),
    sp.coth: lambda x: sp.cosh(x) / sp.sinh(x),
}


def read_function(f: object) -> sp.Expr | Callable[[Any], Any]:
    """An exact expression in `Z`, or else the callable itself."""
    if isinstance(f, str):
        return read_expression(f, "the function", ["z"])
    if isinstance(f, sp.Lambda) and len(f.variables) == 1:
        f = f.expr
    elif isinstance(f, sp.Poly):
        f = f.as_expr()
    elif isinstance(f, sp.FunctionClass) and 1 in f.nargs:
        f = f(Z)
    if not isinstance(f, sp.Expr):
        if not callable(f):
            raise InputError(f"f is {f!r:.60}. Give a callable, a sympy expression, or text such as 'z^2 - 1'.")
        return f
    if len(f.free_symbols) > 1:
        names = ", ".join(sorted(map(str, f.free_symbols)))
        raise InputError(f"f has the symbols {names}. Substitute values for all but one.")
    if f.has(sp.nan, sp.zoo, sp.oo, -sp.oo):
        raise InputError("f holds a number that is not finite. Change it.")
    numbers = {x: exact(x, "a number in f") for x in f.atoms(sp.Float)}
    return f.xreplace({**numbers, **dict.fromkeys(f.free_symbols, Z)})


def in_mpmath(expr: sp.Expr) -> Callable[[complex | mpmath.mpc], mpmath.mpc]:
    """The expression as a function of mpmath numbers."""
    for part in sp.preorder_traversal(expr):
        name = type(part).__name__
        known = part.is_Atom or part.is_Add or part.is_Mul or part.is_Pow or name in ("Abs", "conjugate")
        if not known and not (part.is_Function and hasattr(sp, name) and hasattr(mpmath, name)):
            raise InputError(f"f holds {name}, which cannot be evaluated here. Give f as a callable.")
    return lambda z: evaluate(expr, {Z: mpmath.mpc(z)}, mpmath)


def require_analytic_parts(expr: sp.Expr) -> None:
    """Raise `UndecidedError` if the expression is 0, or applies a function such as abs to the variable."""
    if expr.is_zero:
        raise UndecidedError("f is zero everywhere. Give another function.")
    for part in expr.atoms(*_NOT_ANALYTIC):
        if part.has(Z):
            raise UndecidedError(
                f"f is not analytic: it holds {part}. The argument principle counts zeros of analytic functions only."
            )


def as_quotient(expr: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
    """Numerator and denominator, with the poles of tan and its kin in the latter."""
    for function, quotient in _QUOTIENTS.items():
        expr = expr.replace(function, quotient)
    top, bottom = expr.as_numer_denom()
    return top, bottom


def without_root_signs(expr: sp.Expr) -> sp.Expr | None:
    """If `expr` is even in each square root, as cos(sqrt(z)) is, then their cuts are not its cuts.

    Returns an expression that is singular wherever `expr` may be for another reason, or None if it is not even.
    """
    roots = [p for p in expr.atoms(sp.Pow) if p.has(Z) and p.exp.is_Rational and p.exp.q == 2]
    if len({p.base for p in roots}) != 1:
        return None
    root = sp.Dummy()
    plain = expr.xreplace({p: root**p.exp.p for p in roots})
    if plain.xreplace({root: -root}) != plain:
        return None
    if any(p.base.has(root) and not p.exp.is_positive and p.base != root for p in plain.atoms(sp.Pow)):
        return None
    entire = (sp.exp, sp.sin, sp.cos, sp.sinh, sp.cosh)
    if any(part.has(root) and not isinstance(part, entire) for part in plain.atoms(sp.Function)):
        return None
    # Any generic number can stand for the root, as the expression is entire in it but for a power.
    return roots[0].base + plain.xreplace({root: sp.pi})

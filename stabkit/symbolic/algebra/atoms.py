"""Coefficients that are not rational functions, rewritten so that the identities between them survive.

Whether a scheme is neutral can hang on sin^2 + cos^2 = 1, so sines and cosines are not rounded one by one:
each family is written rationally in one quantity, tan(x/2) or exp(x), and only that is rounded or left free.
"""

from collections.abc import Sequence
from functools import lru_cache, reduce

import sympy as sp

from stabkit.errors import InputError
from stabkit.problem.exact.algebraic import RealRoot
from stabkit.problem.notation.forms import Z

_MAX_MULTIPLE = 8


class Atom(sp.Function):
    """A quantity that the algebra treats as an independent variable; its argument gives its value."""

    nargs = 1


def rationalised(exprs: Sequence[sp.Expr], digits: int) -> tuple[list[sp.Expr], bool]:
    """The expressions in terms of symbols, `Atom`s, 1j and square roots; and whether anything was rounded."""
    if all(expr.is_Rational for expr in exprs):
        return list(exprs), False
    exprs = [_expanded(expr) for expr in exprs]
    table: dict[sp.Expr, sp.Expr] = {}
    for family, functions in (("angle", (sp.sin, sp.cos)), ("exp", (sp.exp,))):
        calls = sorted({call for expr in exprs for call in expr.atoms(*functions)}, key=sp.default_sort_key)
        for call in calls:
            multiple, base = _in_common_units(call.args[0], [other.args[0] for other in calls])
            if family == "exp":
                table[call] = Atom(sp.exp(base)) ** multiple
            else:
                t = Atom(sp.tan(base / 2, evaluate=False))
                turn = sp.Poly((1 + sp.I * t) ** (2 * abs(multiple)), t)
                part = sp.re if isinstance(call, sp.cos) else sp.im
                sign = 1 if isinstance(call, sp.cos) or multiple > 0 else -1
                table[call] = sign * sum(part(c) * t**m for (m,), c in turn.terms()) / (1 + t**2) ** abs(multiple)
    exprs = [_with_atoms(expr, table) for expr in exprs]
    constants = {atom for expr in exprs for atom in expr.atoms(Atom) if not atom.free_symbols}
    rounded = {atom: _rounded(atom.args[0], digits) for atom in constants}
    return [expr.xreplace(rounded) for expr in exprs], bool(rounded)


def _expanded(expr: sp.Expr) -> sp.Expr:
    """Tangents, hyperbolic functions and complex exponentials in terms of sin, cos and real exp."""

    if not expr.atoms(sp.Function):
        return expr

    def split(call: sp.Expr) -> sp.Expr:
        angle = sp.expand(call.args[0]).coeff(sp.I)
        return sp.exp(sp.expand(call.args[0] - sp.I * angle)) * (sp.cos(angle) + sp.I * sp.sin(angle))

    expr = expr.replace(sp.tan, lambda x: sp.sin(x) / sp.cos(x))
    expr = expr.replace(lambda x: isinstance(x, sp.sinh | sp.cosh | sp.tanh), lambda x: x.rewrite(sp.exp))
    return expr.replace(lambda x: isinstance(x, sp.exp) and x.has(sp.I), split)


def _in_common_units(argument: sp.Expr, arguments: Sequence[sp.Expr]) -> tuple[int, sp.Expr]:
    """An argument as a whole multiple of one that it shares with the others, if the multiples are small."""
    size, unit = argument.as_coeff_Mul()
    sizes = [other.as_coeff_Mul()[0] for other in arguments if other.as_coeff_Mul()[1] == unit]
    common = abs(reduce(sp.gcd, sizes))
    if max(map(abs, sizes)) > _MAX_MULTIPLE * common:
        common = abs(size)
    return int(size / common), common * unit


def _with_atoms(expr: sp.Expr, table: dict[sp.Expr, sp.Expr]) -> sp.Expr:
    """The expression with all that is not algebraic wrapped in `Atom`s, or replaced from the table."""
    if expr.is_Rational or expr.is_Symbol or expr is sp.I or isinstance(expr, RealRoot):
        return expr
    if expr.is_Add or expr.is_Mul:
        return expr.func(*(_with_atoms(argument, table) for argument in expr.args))
    if expr.is_Pow and expr.exp.is_Rational and expr.exp.q <= 2:
        if expr.exp.q == 2 and expr.has(Z):
            return _polynomial_roots(_with_atoms(expr.base, table)) ** expr.exp.p
        return _with_atoms(expr.base, table) ** expr.exp
    if expr.has(Z):
        raise InputError(
            f"The kernel holds {expr}, and only rational functions of z and their square roots can be analysed. "
            "Rewrite or approximate it."
        )
    if expr.is_Pow and expr.exp.is_Rational and abs(expr.exp.p) <= _MAX_MULTIPLE:
        return Atom(expr.base ** sp.Rational(1, expr.exp.q)) ** expr.exp.p
    return table.get(expr, Atom(expr))


@lru_cache(maxsize=64)
def _polynomial_roots(radicand: sp.Expr) -> sp.Expr:
    """The square root of a rational function of z, as a quotient of roots of polynomials in 1/z."""
    w = sp.Dummy()
    if not radicand.is_rational_function(Z):
        raise InputError("The kernel has one square root of z inside another. Rewrite it without nesting.")
    inverted = radicand.xreplace({Z: 1 / w})
    top, bottom = (inverted, sp.S.One) if inverted.is_polynomial(w) else sp.fraction(sp.cancel(inverted))
    if top.xreplace({w: sp.S.Zero}) == 0 or bottom.xreplace({w: sp.S.Zero}) == 0:
        raise InputError(
            "A square root in the kernel is zero or infinite at z = infinity, so it has no power series in 1/z. "
            "Take the power of z out of the root."
        )
    if bottom == 1:
        return sp.sqrt(top.xreplace({w: 1 / Z}))
    top, bottom = (sp.expand((part / bottom.subs(w, 0)).subs(w, 1 / Z)) for part in (top, bottom))
    return sp.sqrt(top) / sp.sqrt(bottom)


def _rounded(value: sp.Expr, digits: int) -> sp.Expr:
    """A nearby number with rational parts."""
    real, imaginary = value.evalf(digits).as_real_imag()
    return sp.Rational(real) + sp.I * sp.Rational(imaginary)

"""Simplification at a bounded cost: an expression that is too large to read is left as it is."""

import math
import random
from collections.abc import Callable
from functools import cache

import flint
import sympy as sp

from stabkit.symbolic.algebra import ratios
from stabkit.symbolic.algebra.ratios import Ratio
from stabkit.symbolic.algebra.ring import expression

DIGITS = 30
"""The precision of numbers that have no exact form."""
_NODES, _TERMS, _DEGREE, _SYMBOLS = 20_000, 2_000, 100, 16


class _Unreadable(Exception):
    pass


def is_larger(expr: sp.Expr, nodes: int) -> bool:
    return any(count >= nodes for count, _ in enumerate(sp.preorder_traversal(expr)))


def _hide_functions(expr: sp.Expr) -> tuple[sp.Expr, Callable[[sp.Expr], sp.Expr]]:
    """`expr` as a rational function, with a symbol for each constant, function value and radical; and the way back.

    Polynomial arithmetic would otherwise read ``exp(-1000)`` as a term of degree 1000.
    """
    found = expr.atoms(sp.Function, sp.Pow, sp.NumberSymbol, type(sp.I))
    atoms = sorted((x for x in found if not (x.is_Pow and x.exp.is_Integer)), key=lambda x: (x.count(sp.Basic), str(x)))
    symbols: dict[sp.Expr, sp.Dummy] = {}
    hidden: dict[sp.Expr, sp.Expr] = {}
    for atom in atoms:
        whole = sp.floor(atom.exp) if atom.is_Pow and atom.exp.is_Rational else 0
        kept = atom.base ** (atom.exp - whole) if whole else atom
        hidden[atom] = symbols.setdefault(kept, sp.Dummy()) * (atom.base.xreplace(hidden) ** whole if whole else 1)
    return expr.xreplace(hidden), lambda result: result.xreplace({v: k for k, v in symbols.items()})


def _fraction(expr: sp.Expr, symbols: list[sp.Symbol]) -> Ratio:
    """A rational function in lowest terms. Raises `_Unreadable` as soon as a part of it is too large."""
    context = flint.fmpq_mpoly_ctx.get(("x", max(1, len(symbols))))
    generators = dict(zip(symbols, context.gens(), strict=False))

    @cache
    def convert(node: sp.Expr) -> Ratio:
        if node.is_Rational:
            return ratios.constant(context, node)
        if node.is_Atom:
            return generators[node], context.constant(1)
        if node.is_Pow:
            return _bounded_power(convert(node.base), int(node.exp))
        return ratios.sum_or_product(node, convert, lambda partial: _checked(ratios.lowest_terms(partial)))

    return convert(expr)


def _bounded_power(base: Ratio, exponent: int) -> Ratio:
    """Refused before it is computed if it divides by zero, or if multiplying out could give far too many terms."""
    times = abs(exponent)
    if exponent < 0 and base[0].is_zero():
        raise _Unreadable
    if any(math.comb(len(part) + times - 1, times) > 1000 * _TERMS for part in base):
        raise _Unreadable
    return _checked(ratios.power(base, exponent))


def _checked(ratio: Ratio) -> Ratio:
    if any(len(part) > _TERMS or part.total_degree() > _DEGREE for part in ratio):
        raise _Unreadable
    return ratio


def factored(expr: sp.Expr) -> sp.Expr | None:
    """`expr` as a quotient of irreducible factors, or None if it is too large."""
    if is_larger(expr, _NODES):
        return None
    hidden, restore = _hide_functions(expr)
    symbols = sorted(hidden.free_symbols, key=sp.default_sort_key)
    if len(symbols) > _SYMBOLS:
        return None
    try:
        parts = _fraction(hidden, symbols)
    except _Unreadable:
        return None
    content, factors = sp.S.One, []
    for polynomial, sign in zip(parts, (1, -1), strict=True):
        number, pieces = polynomial.factor()
        content *= sp.Rational(int(number.p), int(number.q)) ** sign
        for piece, times in pieces:
            factors.append(restore(expression(piece, symbols)) ** (sign * int(times)))
    return sp.Mul(content, *factors)


def expanded(expr: sp.Expr) -> sp.Expr:
    """`expr` multiplied out, unless a power of a sum would make that huge."""
    powers = [x for x in expr.atoms(sp.Pow) if x.base.is_Add and x.exp.is_Rational]
    sizes = [math.comb(len(x.base.args) + int(abs(x.exp)) - 1, int(abs(x.exp))) for x in powers]
    return expr if max(sizes, default=0) > _DEGREE else sp.expand(expr)


def tidy(expr: sp.Expr) -> sp.Expr:
    """The shorter of the factored and expanded forms."""
    if expr.is_Atom:
        return expr
    if expr.is_number and expr.has(sp.Float):
        return sp.expand(expr.evalf(DIGITS))
    product = None if expr.has(sp.Float) else factored(expr)
    if product is None:
        return expr
    if _radicals(product):  # multiplying out makes their squares collapse
        product = factored(product if is_larger(product, 120) else expanded(product)) or product
    return product if is_larger(product, 100) else min(expanded(product), product, key=sp.count_ops)


def _radicals(expr: sp.Expr) -> set[sp.Expr]:
    return {x.base for x in expr.atoms(sp.Pow) if x.exp.is_Rational and x.exp.q == 2}


def reciprocal(expr: sp.Expr) -> sp.Expr:
    """``1/expr``; a single square root is moved out of the denominator, which lets later products collapse."""
    if len(bases := _radicals(expr)) == 1 and not is_larger(expr, 300):
        halves = [x for x in expr.atoms(sp.Pow) if x.base in bases and x.exp.is_Rational and x.exp.q == 2]
        conjugate = expr.xreplace({x: -x for x in halves})
        if not vanishes(norm := tidy(expr * conjugate)):
            return tidy(conjugate / norm)
    return 1 / expr


def vanishes(expr: sp.Expr) -> bool:
    """Whether `expr` is zero: to 110 digits if it is a number, and else exactly at a generic point."""
    if expr.is_Atom:
        return bool(expr == 0)
    if expr.is_number:
        terms = [term.evalf(120) for term in sp.Add.make_args(expr)]
        return bool(abs(sp.Add(*terms)) <= sp.Float("1e-110") * max(map(abs, terms)))
    hidden, generator = _hide_functions(expr)[0], random.Random(0)
    symbols = sorted(hidden.free_symbols, key=str)
    return bool(hidden.xreplace({x: sp.Integer(generator.getrandbits(64)) for x in symbols}) == 0)

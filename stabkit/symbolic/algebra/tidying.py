"""Simplification at a bounded cost: an expression that is too large to read is left as it is."""

import math
import random
from collections.abc import Callable
from functools import cache
from typing import Any

import flint
import sympy as sp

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


def _fraction(expr: sp.Expr, symbols: list[sp.Symbol]) -> tuple[Any, Any]:
    """A rational function in lowest terms, as two FLINT polynomials."""
    ring = flint.fmpq_mpoly_ctx.get(("x", max(1, len(symbols))))
    generators, one = dict(zip(symbols, ring.gens(), strict=False)), ring.constant(1)

    @cache
    def convert(node: sp.Expr) -> tuple[Any, Any]:
        if node.is_Atom:
            return (ring.constant(flint.fmpq(node.p, node.q)) if node.is_Rational else generators[node]), one
        if node.is_Pow:
            pair, times = convert(node.base)[:: 1 if node.exp > 0 else -1], abs(int(node.exp))
            if not pair[1] or any(math.comb(len(part) + times - 1, times) > 1000 * _TERMS for part in pair):
                raise _Unreadable
            return _checked(pair[0] ** times), _checked(pair[1] ** times)
        top, bottom = convert(node.args[0])
        for a, b in map(convert, node.args[1:]):
            top, bottom = top * b + a * bottom if node.is_Add else top * a, bottom * b
            common = top.gcd(bottom)
            top, bottom = _checked(top / common), _checked(bottom / common)
        return top, bottom

    return convert(expr)


def _checked(polynomial: Any) -> Any:
    if len(polynomial) > _TERMS or polynomial.total_degree() > _DEGREE:
        raise _Unreadable
    return polynomial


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
            terms = (
                sp.Mul(sp.Rational(int(c.p), int(c.q)), *(x ** int(k) for x, k in zip(symbols, powers, strict=True)))
                for powers, c in piece.terms()
            )
            factors.append(restore(sp.Add(*terms)) ** (sign * int(times)))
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

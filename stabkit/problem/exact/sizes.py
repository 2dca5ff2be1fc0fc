"""How large an expression would be once expanded, found without expanding it."""

import math
from collections import Counter
from functools import lru_cache
from typing import NamedTuple

import sympy as sp

from stabkit import limits
from stabkit.errors import InputError

_HUGE = 10**18


class Size(NamedTuple):
    """Upper estimates. The expression is taken as a polynomial in `generators`, over powers of the `divisors`."""

    degree: int
    digits: float
    terms: int
    generators: frozenset[sp.Expr] = frozenset()
    divisors: Counter[sp.Expr] = Counter()
    nodes: int = 1
    depth: int = 0  # of functions and fractional powers within one another


def _monomials(degree: int, variables: int) -> int:
    return _HUGE if min(degree, variables) > 40 else min(math.comb(degree + variables, variables), _HUGE)


@lru_cache(maxsize=16384)
def size(expr: sp.Expr) -> Size:
    if expr.is_Rational:
        digits = math.log10(max(abs(expr.p), expr.q))
        limits.require(digits, limits.EXACT_DIGITS, "the number of digits", "Use smaller numbers or exponents.")
        return Size(0, digits, 1)
    if expr.is_Atom or not isinstance(expr, sp.Add | sp.Mul | sp.Pow | sp.Function):
        return Size(1, 0, 1, frozenset([expr]))
    parts = [size(argument) for argument in expr.args]
    degrees, all_digits, terms, generators, _, nodes, depths = zip(*parts, strict=True)
    divisors: Counter[sp.Expr] = Counter()
    degree, digits, count, depth = max(degrees), max(all_digits), sum(terms), max(depths)
    names = frozenset().union(*generators)
    if expr.is_Add:
        for part in parts:
            divisors |= part.divisors
    elif expr.is_Mul:
        degree, digits, count = sum(degrees), sum(all_digits), math.prod(terms)
        for part in parts:
            divisors += part.divisors
    elif expr.is_Pow and expr.exp.is_Rational:
        base, times = parts[0], min(-(-abs(expr.exp.p) // expr.exp.q), _HUGE)
        degree, digits, count = base.degree * times, base.digits * times, _monomials(times, base.terms - 1)
        divisors = Counter({divisor: power * times for divisor, power in base.divisors.items()})
        if expr.exp.p < 0 and base.terms > 1:
            count, divisors = 1, divisors + Counter({expr.base: times})
        if not expr.exp.is_Integer:
            degree, names, depth = max(degree, 1), names | {expr}, depth + 1
    else:
        degree, count, names, depth = max(degree, 1), max(terms), names | {expr}, depth + 1
    return Size(degree, digits, min(count, _monomials(degree, len(names))), names, divisors, 1 + sum(nodes), depth)


def require_small(expr: sp.Expr, max_degree: int) -> sp.Expr:
    """Refuse an expression that is too large to work with."""
    found = size(expr)
    limits.require(found.degree, max_degree, "the degree of this term", "Use a smaller exponent.")
    limits.require(found.digits, limits.EXPANDED_DIGITS, "the number of digits", "Use a smaller exponent.")
    limits.require(found.nodes, limits.EXPRESSION_NODES, "the number of operations", "Simplify it.")
    limits.require(found.depth, limits.FUNCTION_NESTING, "the nesting of functions and roots", "Simplify it.")
    return expr


def require_expandable(expr: sp.Expr) -> sp.Expr:
    """Refuse a coefficient that is too large to multiply out over one denominator."""
    found = size(require_small(expr, limits.COEFFICIENT_DEGREE))
    terms, degree = found.terms, found.degree
    for divisor, power in found.divisors.items():
        terms = min(terms * _monomials(power, size(divisor).terms - 1), _HUGE)
        degree += power * size(divisor).degree
    most = limits.CONSTANT_TERMS if expr.is_number else limits.EXPANDED_TERMS
    if min(terms, _monomials(degree, len(found.generators))) > most:
        raise InputError(
            f"multiplied out, this can have more than the limit of {most:,} terms. "
            "Use smaller exponents, or make a sum one parameter."
        )
    return expr

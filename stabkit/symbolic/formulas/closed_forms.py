"""Spatial roots in square roots, where the characteristic equation allows it."""

from collections.abc import Iterator, Sequence
from itertools import product

import sympy as sp

from stabkit.symbolic.algebra import polynomials as pl
from stabkit.symbolic.algebra.atoms import rationalised
from stabkit.symbolic.algebra.polynomials import FIRST_ATOM, FIRST_ROOT, K, Poly
from stabkit.symbolic.algebra.resultants import pseudo_remainder
from stabkit.symbolic.algebra.ring import Ring


def factored(ring: Ring, top: Poly, bottom: Poly, leading: Sequence[sp.Expr] = (), nested: bool = False) -> sp.Expr:
    """A quotient as a product of irreducible factors, each collected by powers of the spatial and square roots."""
    outer = [] if nested else [K, *range(FIRST_ROOT, FIRST_ATOM), *(radical.variable for radical in ring.radicals)]

    def collected(poly: Poly, variables: list[int]) -> sp.Expr:
        variables = [v for v in variables if pl.degree(poly, v) > 0]
        if not variables:
            return factored(ring, poly, ring.one, leading, nested=True) if outer else ring.to_sympy(poly, leading)
        x = ring.to_sympy(ring.gen(variables[0]), leading)
        parts = [collected(c, variables[1:]) * x**m for m, c in enumerate(pl.coefficients(poly, variables[0]))]
        return sp.Add(*parts)

    parts = []
    for poly, sign in ((top, 1), (bottom, -1)):
        content, found = poly.factor()
        parts += [sp.Rational(int(content.p), int(content.q)) ** sign]
        parts += [collected(factor, outer) ** (sign * int(times)) for factor, times in found]
    return sp.Mul(*parts)


def shortest(exprs: Sequence[sp.Expr]) -> tuple[int, sp.Expr]:
    """The position of the expression that is shortest with no square root in its denominator, and that form."""
    if any(expr.atoms(sp.Function) for expr in exprs) or rationalised(exprs, 15)[0] != list(exprs):
        return 0, exprs[0]
    ring = Ring(exprs, sorted(set().union(*(expr.free_symbols for expr in exprs)), key=str), mapped=False)
    forms = []
    for expr in exprs:
        top, bottom = map(ring.reduced, ring.ratio(expr))
        for radical in reversed(ring.radicals):
            conjugate = pl.substitute(bottom, radical.variable, -ring.gen(radical.variable))
            if conjugate != bottom and not ring.reduced(bottom * conjugate).is_zero():
                top, bottom = pl.primitive([ring.reduced(top * conjugate), ring.reduced(bottom * conjugate)])
        forms.append(pl.primitive([top, bottom]))
    best = min(range(len(forms)), key=lambda i: sum(len(f) for part in forms[i] for f, _ in part.factor()[1]))
    top, bottom = forms[best]
    return best, factored(ring, top, bottom)


def _root(radicand: sp.Expr) -> sp.Expr:
    """A square root, up to sign, with squares taken out of it."""
    content, *found = sp.factor_list(sp.together(radicand), frac=True)
    parts = [(f, m * sign) for group, sign in zip(found, (1, -1), strict=True) for f, m in group]
    outside, inside = sp.sqrt(abs(content)).as_coeff_Mul()
    rest = sp.Mul(sp.sign(content) * inside**2, *(f ** (m - 2 * int(m / 2)) for f, m in parts))
    return outside * sp.Mul(*(f ** int(m / 2) for f, m in parts)) * sp.sqrt(rest)


def _quadratic(a: sp.Expr, b: sp.Expr, c: sp.Expr) -> Iterator[list[sp.Expr]]:
    """The two roots, written in ways whose branch cuts lie in different places."""
    centre, square = sp.factor(-b / (2 * a)), sp.factor((b * b - 4 * a * c) / (4 * a * a))
    choices = [sp.sqrt(sp.factor(centre**2) - sp.factor(c / a))] if (c / a).is_number else []
    if not centre.has(sp.Pow) or square.is_rational_function():
        choices += [_root(square), sp.I * _root(-square)]
    if centre != 0:
        choices.append(centre * sp.sqrt(1 - sp.factor(c / a / centre**2)))
    for half in choices:
        yield [centre + half, centre - half]


def root_formulas(coefficients: Sequence[sp.Expr]) -> Iterator[list[sp.Expr]]:
    """Ways to write all the roots of a polynomial (lowest power first); none if square roots do not suffice."""
    c = list(coefficients)
    if len(c) == 2:
        yield [sp.factor(-c[0] / c[1])]
    elif len(c) == 3:
        yield from _quadratic(c[2], c[1], c[0])
    elif len(c) == 5:
        for sign in (-1, 1):  # a polynomial in y = x + sign/x
            if sp.expand(c[0] - c[4]) == 0 and sp.expand(c[1] - sign * c[3]) == 0:
                for ys in _quadratic(c[4], c[3], c[2] - 2 * sign * c[4]):
                    ways = [list(_quadratic(sp.S.One, -y, sp.Integer(sign))) for y in ys]
                    yield from (first + second for first, second in product(*ways))
        if c[1] == c[3] == 0:
            for squares in _quadratic(c[4], c[2], c[0]):
                yield [sign * sp.sqrt(square) for square in squares for sign in (1, -1)]


def without_roots(poly: Poly, relations: Sequence[tuple[int, Poly]]) -> tuple[Poly, Poly]:
    """Numerator and denominator of `poly` reduced by the roots' equations; symmetric in all roots, it loses them."""
    bottom = poly.context().constant(1)
    for variable, relation in reversed(relations):
        steps = max(0, pl.degree(poly, variable) - pl.degree(relation, variable) + 1)
        bottom = bottom * pl.coefficients(relation, variable)[-1] ** steps
        poly = pseudo_remainder(poly, relation, variable)
    common = poly.gcd(bottom)
    return poly / common, bottom / common

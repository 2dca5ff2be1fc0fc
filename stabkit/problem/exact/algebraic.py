"""Real algebraic numbers as sympy atoms, so that a parameter can sit exactly on a stability boundary."""

from functools import lru_cache
from typing import Any, cast

import flint
import sympy as sp

from stabkit.threadsafe import exclusive, precision

_ISOLATING_BITS = 64  # FLINT refines all complex roots together, so it is asked for no more than this


class RealRoot(sp.AtomicExpr):
    """The real root number `index`, from the left, of an irreducible integer polynomial (lowest power first).

    It stands in for sympy's CRootOf, whose root isolation is too slow for use inside coefficients.
    """

    is_number = is_real = is_algebraic = is_irrational = is_commutative = True

    def __new__(cls, coefficients: tuple[int, ...], index: int) -> "RealRoot":
        self = super().__new__(cls)
        self.coefficients, self.index = tuple(coefficients), index
        return self

    def __getnewargs__(self) -> tuple[Any, ...]:
        return self._hashable_content()

    def _hashable_content(self) -> tuple[Any, ...]:
        return self.coefficients, self.index

    def ball(self) -> flint.arb:
        """An enclosure at FLINT's current precision."""
        return real_roots(self.coefficients, flint.ctx.prec)[self.index]

    def _eval_evalf(self, bits: int) -> sp.Float:
        mantissa, exponent = real_roots(self.coefficients, bits + 16)[self.index].mid().man_exp()
        return sp.Float(sp.Integer(int(mantissa)) * sp.Integer(2) ** int(exponent), precision=bits)

    def _sympystr(self, printer: Any) -> str:
        return f"{float(self):.12g}..."

    def as_poly(self) -> sp.Poly:
        return sp.Poly(self.coefficients[::-1], sp.Symbol("x"))

    def standard(self) -> sp.Expr:
        """The same number in square roots where that is simple, and else as a CRootOf."""
        poly = self.as_poly()
        if poly.degree() == 2 or (poly.degree() == 4 and not any(self.coefficients[1::2])):
            value = self.evalf(60)
            return min(sp.roots(poly), key=lambda root: abs(root.evalf(60) - value))
        with exclusive():  # sympy fills its cache of roots in several steps
            return sp.CRootOf(poly, self.index)


@lru_cache(maxsize=1024)
def real_roots(coefficients: tuple[int, ...], bits: int) -> list[flint.arb]:
    """Disjoint enclosures of the real roots of a square-free integer polynomial, in increasing order."""
    if bits > _ISOLATING_BITS:
        poly = flint.fmpz_poly(list(coefficients))
        refined = [_refined(poly, root, bits) for root in real_roots(coefficients, _ISOLATING_BITS)]
        if all(root is not None for root in refined):
            return [root for root in refined if root is not None]
    with precision(bits):
        # Each root comes with its multiplicity, which the stub leaves out.
        found = cast(list[tuple[flint.acb, int]], flint.fmpz_poly(list(coefficients)).complex_roots())
        roots = [x.real for x, _ in found if x.imag.is_zero()]
    return sorted(roots, key=lambda x: x.mid())


def _refined(poly: flint.fmpz_poly, root: flint.arb, bits: int) -> flint.arb | None:
    """The one root in a ball, to `bits` bits: found by Newton's method and proved by a change of sign, or None."""
    if root.rel_accuracy_bits() >= bits:
        return root
    slope, x = poly.derivative(), root.mid()
    with precision(bits + 2 * (poly.height_bits() + poly.degree()) + _ISOLATING_BITS):  # room for cancellation
        for _ in range(bits.bit_length()):  # each step doubles the bits
            x = (x - poly(x) / slope(x)).mid()
        radius = abs(x) * flint.arb(2) ** -(bits + 2)
        found = x + flint.arb(0, radius)
        return found if root.contains(found) and poly(x - radius) * poly(x + radius) < 0 else None


def reduced(expr: sp.Expr) -> sp.Expr:
    """The numerator of a number, expanded, with high powers of each `RealRoot` removed."""
    for root in expr.atoms(RealRoot):
        x = sp.Dummy()
        top = sp.fraction(sp.together(expr.xreplace({root: x})))[0]
        if top.is_polynomial(x):
            expr = sp.rem(top, root.as_poly().as_expr(x), x).xreplace({x: root})
    return sp.expand(expr)

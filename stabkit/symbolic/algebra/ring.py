"""The polynomial ring of a scheme: its variables, its square roots, and the way in from sympy and back."""

import math
from collections.abc import Sequence

import flint
import sympy as sp

from stabkit.problem.exact.algebraic import RealRoot
from stabkit.problem.notation.forms import Z
from stabkit.symbolic.algebra import polynomials as pl
from stabkit.symbolic.algebra import ratios
from stabkit.symbolic.algebra.atoms import Atom
from stabkit.symbolic.algebra.polynomials import FIRST_ATOM, Poly, S
from stabkit.symbolic.algebra.ratios import Ratio
from stabkit.symbolic.algebra.tower import Radical, Tower

_SIGN_DIGITS = 300  # far more than is needed to tell a number from its negative


class Ring(Tower):
    """Rational polynomials in S, K, the free parameters, opaque atoms and square roots (1j is one).

    Results are found over the rationals through norms, which hold the zeros of every choice of sign of the roots;
    numbers then pick out the actual one. If `mapped`, z is (1 + S)/(1 - S); otherwise z is S.
    """

    def __init__(self, exprs: Sequence[sp.Expr], free: Sequence[sp.Symbol], mapped: bool) -> None:
        super().__init__()
        compound = [expr for expr in exprs if not expr.is_Rational]
        atoms = sorted({atom for expr in compound for atom in expr.atoms(Atom)}, key=sp.default_sort_key)
        roots = {power.base for expr in compound for power in expr.atoms(sp.Pow) if not power.exp.is_Integer}
        numbers = sorted({x for expr in compound for x in expr.atoms(RealRoot)}, key=float)
        spare = len(roots) + len(numbers) + (1 if any(expr.has(sp.I) for expr in compound) else 0)
        self.inputs: list[sp.Expr] = [*free, *(atom.args[0] for atom in atoms)]
        self.context = flint.fmpq_mpoly_ctx.get(("x", FIRST_ATOM + len(self.inputs) + spare), "lex")
        self.one = self.context.constant(1)
        self._known: dict[sp.Expr, Ratio] = {
            item: (self.gen(FIRST_ATOM + i), self.one) for i, item in enumerate([*free, *atoms])
        }
        s = self.gen(S)
        self._known[Z] = (1 + s, 1 - s) if mapped else (s, self.one)
        for number in numbers:
            variable = FIRST_ATOM + len(self.inputs) + len(self.radicals)
            minimal = pl.horner(number.coefficients, self.gen(variable)) / number.coefficients[-1]
            self.radicals.append(Radical(variable, minimal, self.one, number**2, number))
            self._known[number] = self.gen(variable), self.one

    def gen(self, variable: int) -> Poly:
        return self.context.gen(variable)

    def ratio(self, expr: sp.Expr) -> Ratio:
        """Numerator and denominator."""
        if expr.is_Rational:
            return ratios.constant(self.context, expr)
        if expr not in self._known:
            self._known[expr] = ratios.lowest_terms(self._convert(expr))
        return self._known[expr]

    def _convert(self, expr: sp.Expr) -> Ratio:
        if expr is sp.I:
            return self._root(sp.S.NegativeOne)
        if expr.is_Pow:
            base = self.ratio(expr.base) if expr.exp.is_Integer else self._root(expr.base)
            return ratios.power(base, expr.exp.p)
        return ratios.sum_or_product(expr, self.ratio)

    def _root(self, radicand: sp.Expr) -> Ratio:
        """The principal square root: a new radical, unless it is a constant that the others already give."""
        for radical in self.radicals:
            if radical.root is None and radical.radicand == radicand:
                return self.gen(radical.variable), radical.scale
        top, bottom = self.ratio(radicand)
        scale = math.prod((f ** ((m + 1) // 2) for f, m in bottom.factor()[1]), start=self.one)
        square = self.reduced(top * (scale**2 / bottom))
        if _is_constant(radicand):
            known = Tower(r for r in self.radicals if _is_constant(r.radicand)).square_root(square)
            if known is not None:
                return self._principal(known, scale), scale
        variable = FIRST_ATOM + len(self.inputs) + len(self.radicals)
        self.radicals.append(Radical(variable, square, scale, radicand))
        return self.gen(variable), scale

    def _principal(self, top: Poly, bottom: Poly) -> Poly:
        """`top` or its negative, whichever makes top/bottom a principal square root."""
        if top.is_zero():
            return top
        value = self.to_sympy(top) / self.to_sympy(bottom)
        real, imaginary = value.evalf(_SIGN_DIGITS, maxn=100 * _SIGN_DIGITS).as_real_imag()
        is_imaginary = abs(real) < abs(imaginary) / 10 ** (_SIGN_DIGITS - 10)
        return top if (imaginary if is_imaginary else real) > 0 else -top

    def to_sympy(self, poly: Poly, leading: Sequence[sp.Expr] = ()) -> sp.Expr:
        """Back to sympy; `leading` gives what stands for S, K, Y and the roots."""
        values = [*leading, *[None] * (FIRST_ATOM - len(leading)), *self.inputs]
        for radical in self.radicals:
            root = sp.sqrt(radical.radicand) if radical.root is None else radical.root
            values.append(expression(radical.scale, values) * root)
        return expression(poly, values).replace(Atom, lambda argument: argument)


def _is_constant(expr: sp.Expr) -> bool:
    return not expr.free_symbols


def expression(poly: Poly, values: Sequence[sp.Expr]) -> sp.Expr:
    """A polynomial in sympy, with these values for its variables."""
    return sp.Add(
        *(
            sp.Mul(sp.Rational(int(c.p), int(c.q)), *(values[i] ** int(m) for i, m in enumerate(e) if m))
            for e, c in poly.terms()
        )
    )

"""Polynomials whose coefficients hold square roots: normal forms, norms, and factors over the field of the roots.

Each root is a variable with a relation. Constant roots are independent, so they generate a field. Roots of free
parameters may depend on each other, as sqrt(a) and sqrt(1/a) do; a zero divisor that this causes raises `TooLarge`.
"""

import contextlib
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import sympy as sp

from stabkit.problem.exact.algebraic import RealRoot
from stabkit.problem.notation.forms import Z
from stabkit.symbolic.algebra import polynomials as pl
from stabkit.symbolic.algebra.polynomials import K, Poly, S, TooLarge
from stabkit.symbolic.algebra.resultants import pseudo_remainder, resultant

DEPENDENT_ROOTS = "its square roots depend on each other"
_SHIFTS = 6  # All but finitely many shifts separate the conjugates, and the first usually does.


class Radical(NamedTuple):
    """A variable whose square is `square`. Its value is `scale` times the principal root of `radicand`.

    If `root` is set, the variable is that algebraic number instead, and `square` is its minimal polynomial.
    """

    variable: int
    square: Poly
    scale: Poly
    radicand: sp.Expr
    root: RealRoot | None = None

    @property
    def relation(self) -> Poly:
        """The polynomial that vanishes at the radical's value."""
        return self.square if self.root is not None else self.square.context().gen(self.variable) ** 2 - self.square

    @property
    def in_kernel(self) -> bool:
        """Whether it is a function of z."""
        return bool(self.radicand.has(Z))


class Tower:
    """Radicals, each with a relation over those before it."""

    def __init__(self, radicals: Iterable[Radical] = ()) -> None:
        self.radicals = list(radicals)

    def generated_by(self, polys: Iterable[Poly]) -> "Tower":
        """The radicals that these polynomials hold, with those under them."""
        held, used = list(polys), list[Radical]()
        for radical in reversed(self.radicals):
            if any(pl.degree(poly, radical.variable) > 0 for poly in held):
                used.insert(0, radical)
                held.append(radical.square)
        return Tower(used)

    def reduced(self, poly: Poly) -> Poly:
        """The same value, with every square root to the first power at most."""
        for radical in reversed(self.radicals):
            if radical.root is not None:
                poly = poly % radical.relation
            elif pl.degree(poly, radical.variable) > 1:
                even, odd = pl.even_and_odd(poly, radical.variable, radical.square)
                poly = even + odd * poly.context().gen(radical.variable)
        return poly

    def is_zero(self, poly: Poly) -> bool:
        """Whether the value is zero for every choice of sign of the roots."""
        return self.reduced(poly).is_zero()

    def divides(self, factor: Poly, poly: Poly, variable: int) -> bool:
        """Whether `poly` vanishes at every root, in `variable`, of an irreducible factor."""
        return self.is_zero(pseudo_remainder(poly, factor, variable))

    def norms(self, polys: Iterable[Poly]) -> list[Poly]:
        """Irreducible rational polynomials, one of which vanishes wherever one of the nonzero `polys` does."""
        found = pl.factors(map(self.reduced, polys))
        for radical in reversed(self.radicals):
            products = [self.reduced(resultant(f, radical.relation, radical.variable)) for f in found]
            if any(product.is_zero() for product in products):
                raise TooLarge(DEPENDENT_ROOTS)
            found = pl.factors(products)
        return found

    def split(self, poly: Poly) -> list[tuple[Poly, int]]:
        """The factors that hold S or K, with multiplicities. If the tower is a field, they are irreducible over it."""
        found: list[tuple[Poly, int]] = []
        for outer, times in poly.factor()[1]:
            for inner, more in self.reduced(outer).factor()[1] if self.radicals else [(outer, 1)]:
                for factor, most in self._split_further(inner):
                    self._collect(found, factor, times * more * most)
        return found

    def _collect(self, found: list[tuple[Poly, int]], factor: Poly, times: int) -> None:
        """Add a factor to a list, or raise the multiplicity of a constant multiple of it."""
        for i, (other, count) in enumerate(found):
            if self.is_zero(factor * _leading(other) - other * _leading(factor)):
                found[i] = other, count + times
                return
        found.append((factor, times))

    def _split_further(self, poly: Poly) -> list[tuple[Poly, int]]:
        """The factors over the tower of a polynomial that is irreducible over the rationals."""
        order = _total_degree(poly)
        if order == 0:
            return []
        if self.radicals and order > 1 and not self._has_irreducible_norm(poly):
            for shift in range(1, _SHIFTS + 1):
                with contextlib.suppress(TooLarge):
                    return self._trager(poly, shift)
        return [(poly, 1)]

    def _norm(self, poly: Poly) -> Poly:
        """The product over all conjugates."""
        for radical in reversed(self.radicals):
            poly = self.reduced(poly.resultant(radical.relation, radical.variable))
        return poly

    def _has_irreducible_norm(self, poly: Poly) -> bool:
        """If so, the polynomial is irreducible over the tower."""
        return [times for f, times in self._norm(poly).factor()[1] if _total_degree(f)] == [1]

    def _trager(self, poly: Poly, shift: int) -> list[tuple[Poly, int]]:
        """Trager's method: once K is shifted by the radicals, each factor of the norm belongs to one factor.

        S is sheared first, so that every factor holds K and has a leading coefficient without S. Raises `TooLarge`
        if this shift does not separate the conjugates.
        """
        context = poly.context()
        s, k = context.gen(S), context.gen(K)
        offset = sum((shift ** (i + 1) * context.gen(r.variable) for i, r in enumerate(self.radicals)), 0 * k)
        for slope in range(_total_degree(poly) + 1):
            sheared = pl.substitute(poly, S, s + slope * k)
            if pl.degree(sheared, K) == _total_degree(poly):
                break
        shifted = self.reduced(pl.substitute(sheared, K, k + offset))
        norm = self._norm(shifted)
        conjugates = pl.degree(norm, K) // pl.degree(shifted, K)
        parts = [(f, times) for f, times in norm.factor()[1] if pl.degree(f, K) > 0]
        if [times for _, times in parts] == [1]:
            return [(poly, 1)]
        found = []
        for part, times in parts:
            common = self._gcd(part, shifted)
            if pl.degree(common, K) * conjugates != pl.degree(part, K):
                raise TooLarge(DEPENDENT_ROOTS)
            restored = pl.substitute(pl.substitute(common, K, k - offset), S, s - slope * k)
            found.append((self.reduced(restored), times))
        if sum(pl.degree(part, K) * times for part, times in parts) != pl.degree(norm, K) or not found:
            raise TooLarge(DEPENDENT_ROOTS)
        return found

    def _gcd(self, a: Poly, b: Poly) -> Poly:
        """Euclid's algorithm in K, keeping each leading coefficient rational and each remainder primitive."""
        while not b.is_zero():
            lead = pl.leading(b, K)
            cofactor = self.cofactor(lead)
            b = self.reduced(b * cofactor)
            b = b / pl.common_factor(pl.coefficients(b, K))
            a, b = b, self.reduced(pseudo_remainder(a, b, K))
        return a

    def cofactor(self, poly: Poly) -> Poly:
        """What a nonzero polynomial is multiplied by to make it rational."""
        found = poly.context().constant(1)
        for radical in reversed(self.radicals):
            if pl.degree(poly, radical.variable) <= 0:
                continue
            x, size = poly.context().gen(radical.variable), pl.degree(radical.relation, radical.variable)
            # Row m holds x^m times poly. The first row of the adjugate combines them into the determinant.
            products = [pl.coefficients(self.reduced(poly * x**m), radical.variable) for m in range(size)]
            matrix = [row + [0 * x] * (size - len(row)) for row in products]
            step = self.reduced(pl.horner(pl.adjugate(matrix)[0], x))
            poly, found = self.reduced(poly * step), self.reduced(found * step)
        if poly.is_zero() or self.generated_by([poly]).radicals:
            raise TooLarge(DEPENDENT_ROOTS)
        return found

    def square_root(self, number: Poly) -> Poly | None:
        """One of the square roots of a constant, if the tower holds them."""
        k = number.context().gen(K)
        factor = self.split(k**2 - number)[0][0]
        if pl.degree(factor, K) == 2:
            return None
        low, lead = pl.coefficients(factor, K)
        cofactor = self.cofactor(lead)
        return self.reduced(low * cofactor) / self.reduced(lead * cofactor)


def _total_degree(poly: Poly) -> int:
    """The degree in S and K together."""
    return max((int(e[S] + e[K]) for e in poly.monoms()), default=0)


def _leading(poly: Poly) -> Poly:
    """The leading coefficient in S and then K."""
    return pl.leading(pl.leading(poly, S), K)


def cut_conditions(tower: Tower, values: Sequence[Poly]) -> list[Poly]:
    """Polynomials in real parameters, off whose zeros each of these values stays real, or stays off the real axis.

    The complex conjugate of a value is a root of its norm too, so it can reach the axis only where two roots meet.
    """
    found = []
    for value in values:
        if tower.generated_by([value]).radicals:
            y = value.context().gen(pl.Y)
            found += [f.discriminant(pl.Y) for f in tower.norms([y - value]) if pl.degree(f, pl.Y) > 1]
    return found

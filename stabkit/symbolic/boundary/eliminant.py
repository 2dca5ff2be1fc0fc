"""Elimination of the spatial roots: polynomials in S alone whose roots include every zero of det N."""

import math
from collections.abc import Callable, Sequence

from stabkit.activity import activity
from stabkit.symbolic.algebra import polynomials as pl
from stabkit.symbolic.algebra.polynomials import K, Poly, S, TooLarge, Y
from stabkit.symbolic.algebra.resultants import pseudo_remainder, resultant
from stabkit.symbolic.boundary.basis import Basis
from stabkit.symbolic.transform import Transform
from stabkit.threadsafe import cached_property

Oracle = Callable[[Sequence[Poly], Poly | None, bool], list[Poly]]
"""Those of some polynomials that may vanish on the decaying branch, with Y set to the second argument. If the third
is true, only one can, and that one is found."""


def branches(transform: Transform, decaying: Sequence[int]) -> int:
    """How many ways there are to choose the roots and the signs of the square roots: the price of elimination."""
    ways = [math.comb(pl.degree(f, K), count) for (f, _), count in zip(transform.spatial, decaying, strict=True)]
    return math.prod(ways) * 2 ** sum(radical.root is None for radical in transform.ring.radicals)


def axis_condition(factor: Poly, budget: float) -> Poly:
    """For a factor that is not even to have two roots that add up to 0, as those on the imaginary axis do."""
    if pl.degree(factor, S) < 2:
        return factor.context().constant(1)
    even, odd = pl.even_and_odd(factor, S, factor.context().gen(S))
    return resultant(odd, even, S, budget)


class Eliminator:
    """Takes polynomials in the decaying roots to rational polynomials in S and the parameters.

    Each root has an equation in the roots before it. Where that equation splits, only the factor that the decaying
    branch satisfies is kept; in another regime of the parameters it may satisfy another.
    A resultant that needs more work than `budget` raises `TooLarge`.
    """

    def __init__(self, basis: Basis, oracle: Oracle, budget: float) -> None:
        self.basis, self.oracle, self.budget = basis, oracle, budget
        self.ring = basis.transform.ring
        self.known_zeros: dict[str, list[Poly]] = {}  # only those that needed no choice, so they can be shared
        self.tower = [(radical.variable, radical.relation) for radical in self.ring.radicals]
        for variable, relation in basis.relations():
            options = [f for f in pl.factors([relation]) if pl.degree(f, variable) > 0]
            self.tower.append((variable, self._select(options, None)))

    def _select(self, options: list[Poly], value: Poly | None) -> Poly:
        """The product of the factors that the decaying branch may satisfy.

        Rational irreducible polynomials in S and Y have no common branch, but those that hold roots can.
        """
        if len(options) == 1:
            return options[0]
        is_rational = all(pl.degree(f, variable) <= 0 for f in options for variable, _ in self.tower)
        return math.prod(self.oracle(options, value, is_rational and value is not None), start=self.ring.one)

    def _eliminated(self, poly: Poly, relation: Poly, variable: int) -> list[Poly]:
        """Polynomials without `variable`, one of which vanishes wherever `poly` and `relation` do.

        Reducing first, and splitting off the powers of the leading coefficient that this brings, keeps them small.
        """
        parts = [poly]
        if pl.degree(poly, variable) >= pl.degree(relation, variable):
            rest = pseudo_remainder(poly, relation, variable, self.budget)
            parts = [rest] if rest.is_zero() else pl.factors([rest])
        return [self.ring.reduced(resultant(part, relation, variable, self.budget)) for part in parts]

    def zeros(self, poly: Poly) -> list[Poly]:
        """Irreducible polynomials, one of which vanishes wherever `poly` does on the decaying branch."""
        if str(poly) in self.known_zeros:
            return self.known_zeros[str(poly)]
        found = pl.factors([poly])
        for variable, relation in reversed(self.tower):
            results = [result for f in found for result in self._eliminated(f, relation, variable)]
            if any(result.is_zero() for result in results):
                # Another branch vanishes identically, so the product over all branches says nothing.
                return pl.factors(pl.coefficients(self.minimal(poly), Y)[:1])
            found = pl.factors(results)
        return self.known_zeros.setdefault(str(poly), found)

    def minimal(self, poly: Poly) -> Poly:
        """The irreducible M(S, Y) that has Y = `poly` as a root on the decaying branch."""
        current = self.ring.gen(Y) - poly
        for variable, relation in reversed(self.tower):
            options = [f for f in pl.factors(self._eliminated(current, relation, variable)) if pl.degree(f, Y) > 0]
            if not options:
                raise TooLarge("the equations of the spatial roots are degenerate")
            current = self._select(options, poly)
        return current

    @cached_property
    @activity("eliminating")
    def candidates(self) -> list[Poly]:
        """The factors of the eliminant of det N, with the points where a decaying root may be infinite."""
        transform = self.basis.transform
        leads = [] if transform.on_grid else [pl.coefficients(f, K)[-1] for f, _ in transform.spatial]
        found = self.zeros(self.basis.determinant)
        return found + [f for f in self.ring.norms(leads) if f not in found and pl.degree(f, S) > 0]

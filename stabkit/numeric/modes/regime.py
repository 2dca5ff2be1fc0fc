"""The eliminant of one regime of a family of problems, with all else that must be watched as the parameters move.

The order of an algebraic function at a point can change only if one of its zeros, or a branch point, reaches that
point. A verdict rests on the orders of det N, of the minors of the basis that it is divided by, and of the
determinants in the test at infinity. So the zeros of each of these are followed, wherever its order matters.
"""

from collections.abc import Iterable
from enum import Enum

from stabkit.numeric.modes import elimination
from stabkit.numeric.modes.decaying import Evaluator
from stabkit.numeric.modes.limiting import nonzero_in_the_limit
from stabkit.symbolic.algebra import polynomials as pl
from stabkit.symbolic.algebra.polynomials import K, Poly, S, Y
from stabkit.symbolic.boundary import promise
from stabkit.symbolic.boundary.basis import Basis
from stabkit.symbolic.boundary.eliminant import Eliminator
from stabkit.symbolic.boundary.poles import cancellations
from stabkit.threadsafe import cached_property


class End(Enum):
    """A point of the edge that no parameter moves: s = 0 or z = 1; s = infinity or z = -1; z = infinity."""

    ZERO, INFINITY, ONE = range(3)

    def expansion(self, poly: Poly) -> list[Poly]:
        """The Taylor coefficients of a polynomial in S there, from the lowest order on."""
        if self is End.ONE:
            poly = pl.substitute(poly, S, poly.context().gen(S) + 1)
        items = pl.coefficients(poly, S)
        return items[::-1] if self is End.INFINITY else items


Watched = tuple[Poly, End]
"""An irreducible polynomial in S and the parameters, and a point that its roots must not reach unnoticed."""


class Eliminant:
    """`evaluator` is the family at one point of the regime."""

    def __init__(self, evaluator: Evaluator, eliminator: Eliminator) -> None:
        self.evaluator, self.transform, self.eliminator = evaluator, evaluator.transform, eliminator
        self.ends = list(End) if self.transform.stepped else [End.ZERO, End.INFINITY]
        self._far = End.ONE if self.transform.stepped else End.INFINITY

    @property
    def candidates(self) -> list[Poly]:
        """The factors of the eliminant of det N."""
        return self.eliminator.candidates

    def _zeros(self, polys: Iterable[Poly]) -> list[Poly]:
        """The distinct factors of the eliminants of these polynomials in the decaying roots."""
        return pl.factors(f for poly in polys for f in self.eliminator.zeros(poly))

    @cached_property
    def minors(self) -> list[Poly]:
        """The factors of the eliminants of the basis's minors."""
        return self._zeros(self.eliminator.basis.minors(self.evaluator.windows))

    @cached_property
    def _promises(self) -> tuple[list[promise.Promise], list[Poly]]:
        """The tests at infinity, and the coefficients that they take to be nonzero."""
        if self.transform.on_grid:
            return [promise.on_a_grid(self.transform, self.evaluator.rank)], []
        return promise.continuous(self.transform) if self.transform.boundary else ([], [])

    @cached_property
    def _at_infinity(self) -> list[Watched]:
        """What the test at infinity compares with det N."""
        basis, polys = self.eliminator.basis, []
        for wanted in self._promises[0] if self.transform.boundary else ():
            polys += [minor for minor, _ in basis.minors_of(wanted.norm)]
            if self.transform.on_grid:
                for rows in (wanted.rows, promise.with_nodes_apart(self.transform)):
                    polys += pl.coefficients(basis.determinant_of(rows), Y)
        if self.transform.kind == "semi-discrete":  # the norm depends on which unknowns have a rate
            polys += [pl.leading(pl.leading(entry, S), K) for row in self.transform.interior for entry in row]
        return [(f, self._far) for f in self._zeros(polys)]

    @cached_property
    def watched(self) -> list[Watched]:
        """Enough for the verdict at the ends to be constant, as long as no root of these reaches its end.

        Where det N does not vanish at an end, the other functions do not matter there.
        """
        transform, found = self.transform, [(f, end) for f in self.candidates for end in self.ends]
        if transform.ring.gen(S) in self.candidates or self.eliminator.basis.determinant.is_zero():
            found += [(f, End.ZERO) for f in self.minors]
        if transform.stepped and not nonzero_in_the_limit(self.evaluator, at_one=False):
            found += [(f, End.INFINITY) for f in self.minors]
        if not nonzero_in_the_limit(self.evaluator, at_one=transform.stepped):
            found += self._at_infinity
        return found

    @property
    def watched_on_a_wall(self) -> list[Watched]:
        """The same, where det N may vanish at any end."""
        on_the_edge = [(f, end) for f in self.minors for end in self.ends if end is not self._far]
        return self.watched + on_the_edge + self._at_infinity

    @property
    def companions(self) -> list[Poly]:
        """What a root that stays on the imaginary axis must not meet, besides the candidates and the branch points."""
        stays = any(pl.is_symmetric(f) and pl.degree(f, S) > 1 for f in self.candidates)
        return self.minors if stays else []

    @cached_property
    def degenerate(self) -> list[Poly]:
        """Polynomials in the parameters on whose zeros this eliminant may not hold."""
        whole = [f for f in (*(f for f, _ in self.watched), *self.companions) if pl.degree(f, S) == 0]
        poles = cancellations(self.transform, self.eliminator.budget)
        return pl.factors([*whole, *poles, *self.transform.ring.norms(self._promises[1])])

    @property
    def end_walls(self) -> list[Poly]:
        """Polynomials in the parameters on whose zeros a watched root reaches its end."""
        return pl.factors(end.expansion(f)[0] for f, end in self.watched if pl.degree(f, S) > 0)


class Eliminants:
    """Those of one family, whose regimes share the work that does not depend on a choice of branch."""

    def __init__(self, limits: tuple[int, float]) -> None:
        self.limits = limits
        self._bases: dict[tuple[int, ...], Basis] = {}
        self._zeros: dict[str, dict[str, list[Poly]]] = {}

    def of(self, evaluator: Evaluator) -> Eliminant:
        """That of the regime of these values; `TooLarge` past the limits."""
        eliminator = elimination.eliminator(evaluator, self.limits, self._bases.get(tuple(evaluator.decaying)))
        self._bases[tuple(evaluator.decaying)] = eliminator.basis
        eliminator.known_zeros = self._zeros.setdefault(str((evaluator.decaying, eliminator.tower)), {})
        return Eliminant(evaluator, eliminator)

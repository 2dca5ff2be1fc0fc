"""Where the Fourier symbol can have a Jordan block on the edge, and which blocks belong to the equation itself.

The *defect* of an eigenvalue is its multiplicity less the number of its eigenvectors. The *origin* is the mode that
is constant in space and time. Here S is s or z, and K is not mapped, so that z = -1 and theta = pi are ordinary.
"""

import math
from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import combinations

from stabkit.symbolic.algebra import polynomials as pl
from stabkit.symbolic.algebra.asymptotics import Limit, Solutions, product, values
from stabkit.symbolic.algebra.polynomials import K, Matrix, Poly, S, TooLarge
from stabkit.symbolic.algebra.resultants import resultant, singular_set
from stabkit.symbolic.transform import Transform
from stabkit.threadsafe import cached_property

Factor = tuple[Poly, int]
WholePoint = dict[int, int]
"""The values of S and K at a point of the edge where each is 0, 1 or -1."""

_MOST_MINORS = 500  # all those of a system of five unknowns, and the largest of one of twenty
_MOST_FACTORS = 6  # the allowance of each of their subsets is computed


class JordanStructure:
    """The interior equations on Fourier modes. A resultant that needs more work than `budget` raises `TooLarge`."""

    def __init__(self, transform: Transform, budget: float = math.inf) -> None:
        self.transform, self.ring, self.budget = transform, transform.ring, budget
        self.on_circle = {S: transform.stepped, K: transform.on_grid}
        self.origin = {variable: 1 if circle else 0 for variable, circle in self.on_circle.items()}
        self.matrix: Matrix = transform.interior
        factors = transform.factors
        if transform.stepped:
            pairs = zip(transform.interior, transform.spans, strict=True)
            self.matrix = [[pl.uncayley(entry, S, span) for entry in row] for row, span in pairs]
            factors = transform.field.split(pl.determinant(self.matrix))
        self.factors = [(f, times) for f, times in factors if pl.degree(f, S) > 0]
        self.leads: list[Poly] = []
        self._meetings: dict[str, Poly] = {}

    def through_origin(self, variable: int) -> Poly:
        """The linear polynomial in S, or in K, that vanishes at the origin."""
        return self.ring.gen(variable) - self.origin[variable]

    def mirrored(self, poly: Poly) -> Poly:
        """The rational polynomial whose zeros are those of this one, reflected in the edge in S and in K."""
        for variable, circle in self.on_circle.items():
            items, x = pl.coefficients(poly, variable), self.ring.gen(variable)
            poly = pl.horner(items[::-1], x) if circle else pl.horner(items, -x)
        return poly

    def is_symmetric(self, poly: Poly) -> bool:
        """Whether a rational polynomial is its own mirror image, as it must be to keep a root on the edge."""
        return self.mirrored(poly) in (poly, -poly)

    @cached_property
    def rational(self) -> list[Poly]:
        """The irreducible factors of the norm of det P."""
        return [f for f in self.ring.norms(f for f, _ in self.factors) if pl.degree(f, S) > 0]

    @cached_property
    def defective(self) -> list[tuple[Factor, int]]:
        """The factors that have a defect at all but finitely many frequencies, each with that defect."""
        found = []
        for factor, times in self.factors:
            if times > 1:
                rank, minor = pl.rank(self.matrix, lambda entry, f=factor: self.ring.divides(f, entry, S))  # type: ignore[misc]
                defect = times - (self.transform.size - rank)
                if defect > 0:
                    found.append(((factor, times), defect))
                    self.leads.append(pl.leading(self.ring.reduced(resultant(minor, factor, S, self.budget)), K))
        return found

    def _meeting_with_image(self, poly: Poly) -> Poly:
        """A polynomial in K that vanishes wherever a rational factor that is not symmetric has a root on the edge."""
        if str(poly) not in self._meetings:
            self._meetings[str(poly)] = resultant(poly, self.mirrored(poly), S, self.budget)
        return self._meetings[str(poly)]

    @cached_property
    def frequencies(self) -> list[Poly]:
        """Irreducible polynomials in K whose roots include every frequency with an isolated block on the edge."""
        found = singular_set(self.rational, S, self.budget)
        for poly in self.ring.norms(factor for (factor, _), _ in self.defective):
            if pl.degree(poly, S) > 0 and not self.is_symmetric(poly):
                found.append(self._meeting_with_image(poly))
        return [f for f in pl.factors(found) if pl.degree(f, K) > 0 and self.is_symmetric(f)]

    def eigenvalues(self, factors: Sequence[Poly], frequency: Poly) -> list[Poly]:
        """Irreducible polynomials in S whose roots include those that these factors have on the edge at a frequency."""
        touching = [
            f
            for f in self.ring.norms(factors)
            if pl.degree(f, S) > 0 and (self.is_symmetric(f) or (self._meeting_with_image(f) % frequency).is_zero())
        ]
        found = pl.factors(resultant(f, frequency, K, self.budget) for f in touching)
        return [f for f in found if pl.degree(f, S) > 0 and self.is_symmetric(f)]

    def multiplicity(self, factor: Poly, point: WholePoint) -> int:
        """How many roots of a factor meet at a point; 0 also if another of its roots is infinite at that frequency."""
        at_frequency = self.ring.reduced(factor.subs({K: point[K]}))
        if pl.degree(at_frequency, S) < pl.degree(factor, S):
            return 0
        power, lowest = pl.trailing(pl.substitute(at_frequency, S, self.ring.gen(S) + point[S]), S)
        self.leads += [lowest, pl.leading(at_frequency, S)]
        return power

    def multiplicity_at_origin(self, factor: Poly) -> int:
        return self.multiplicity(factor, self.origin)

    def _defect_at(self, point: WholePoint) -> int:
        """The defect at a point with whole coordinates."""
        at_frequency = self.ring.reduced(product(self.factors, self.ring.one).subs({K: point[K]}))
        times, lowest = pl.trailing(pl.substitute(at_frequency, S, self.ring.gen(S) + point[S]), S)
        rank, minor = pl.rank(
            [[pl.at_numbers(entry, point) for entry in row] for row in self.matrix], self.ring.is_zero
        )
        defect = times - (self.transform.size - rank)
        # Where the rank falls, so does the defect: if there is none, no value of the parameters makes one.
        self.leads += [lowest, minor] if defect > 0 else [lowest]
        return defect

    @cached_property
    def constants_grow(self) -> bool:
        """Whether there is a block at the origin, as u = t solves the wave equation."""
        return self._defect_at(self.origin) > 0

    def allowance(self, factors: Sequence[Factor]) -> int:
        """The defect that the solutions of these factors have at the origin."""
        through = [item for item in factors if self.multiplicity_at_origin(item[0])]
        return self.own_defect(through, self.origin) if through and self.constants_grow else 0

    def own_defect(self, factors: Sequence[Factor], point: WholePoint) -> int:
        """The defect at a point of the solutions that belong to these factors, whatever the others have there.

        Those solutions are followed to that frequency. The defect is the rank of S less its value on their limit,
        less the number of their other eigenvalues.
        """
        ring, limit = self.ring, Limit(self.ring, K, to_zero=True)

        def centred(poly: Poly) -> Poly:
            return ring.reduced(pl.substitute(poly, K, ring.gen(K) + point[K]))

        matrix = [[centred(entry) for entry in row] for row in self.matrix]
        others = centred(product([item for item in self.factors if item not in factors], ring.one))
        dimension = sum(pl.degree(f, S) * times for f, times in factors)
        norm = [f.times(ring.gen(S) ** m) for f in values(len(matrix), ring.one) for m in range(dimension)]
        space = Solutions(limit, pl.adjugate(matrix), ring.reduced(pl.determinant(matrix)), norm, others)
        # Each row that keeps its size in the limit adds this much to the volume, and no other row can gain by it.
        bonus = Fraction(1, dimension + 1)
        moved = [f.times(ring.gen(S) - point[S], bonus) for f in space.norm]
        rank = (space.volume([*space.norm, *moved]).order - space.volume(space.norm).order) / bonus
        self.leads += limit.leads
        elsewhere = dimension - sum(self.multiplicity(f, point) * times for f, times in factors)
        return int(rank) - elsewhere

    def conditions(self) -> list[Poly]:
        """Polynomials in the parameters. Off their zeros, and while no frequencies meet, each block on the edge keeps
        its defect and its allowance."""
        for item, _ in self.defective:
            self.allowance([item])
        for frequency in self.frequencies:
            over = [self.eigenvalues([f], frequency) for f, _ in self.factors]
            for eigenvalue in pl.factors(poly for polys in over for poly in polys):
                meeting = [item for item, polys in zip(self.factors, over, strict=True) if eigenvalue in polys]
                if self._may_have_block(meeting, frequency, eigenvalue):
                    self._all_allowances(meeting, whole_point(frequency, eigenvalue))
        if self.defective or self.through_origin(K) in self.frequencies:
            for factor, _ in self.factors:
                self.multiplicity_at_origin(factor)  # a block that moves on to the origin is excused there
        return self.leads

    def _all_allowances(self, meeting: list[Factor], point: WholePoint | None) -> None:
        """Add to the leads what keeps the allowance of each set of these factors constant, and its own defect."""
        if not self.constants_grow:
            return
        if len(meeting) > _MOST_FACTORS:
            raise TooLarge("too many branches of the symbol meet")
        for chosen in subsets(meeting):
            self.allowance(chosen)
            if point is not None and all(self.multiplicity(f, point) for f, _ in chosen):
                self.own_defect(chosen, point)

    def _may_have_block(self, meeting: list[Factor], frequency: Poly, eigenvalue: Poly) -> bool:
        """False if these points are the origin, or never have a defect. Else the leads keep each defect constant."""
        if (point := whole_point(frequency, eigenvalue)) is not None:
            return point != self.origin and self._defect_at(point) > 0
        most = sum(times * self._most_roots(f, frequency, eigenvalue) for f, times in meeting)
        if most < 2:
            return False
        self.leads += singular_set([eigenvalue], S, self.budget)
        for poly in self.ring.norms(self._minors(self.transform.size - most + 1)):
            for other in pl.factors([resultant(poly, frequency, K, self.budget)]):
                if other != eigenvalue:
                    self.leads.append(resultant(other, eigenvalue, S, self.budget))
        return True

    def _most_roots(self, factor: Poly, frequency: Poly, eigenvalue: Poly) -> int:
        """A bound on how many roots of a factor meet at one of these points."""
        slopes = [resultant(f, frequency, K, self.budget) for f in self.ring.norms([factor.derivative(S)])]
        return pl.degree(factor, S) if any((slope % eigenvalue).is_zero() for slope in slopes) else 1

    def _minors(self, smallest: int) -> Iterator[Poly]:
        """Those of the symbol from this size on, without its determinant."""
        size = self.transform.size
        orders = range(max(smallest, 1), size)
        if sum(math.comb(size, order) ** 2 for order in orders) > _MOST_MINORS:
            raise TooLarge("the symbol has too many minors to follow its Jordan blocks")
        for order in orders:
            for rows in combinations(self.matrix, order):
                for columns in combinations(range(size), order):
                    yield pl.determinant([[row[k] for k in columns] for row in rows])


def whole_point(frequency: Poly, eigenvalue: Poly) -> WholePoint | None:
    """The root of two symmetric polynomials, in K and in S, if both are linear: x, x - 1 or x + 1."""
    if pl.degree(frequency, K) > 1 or pl.degree(eigenvalue, S) > 1:
        return None
    return {v: -int(pl.univariate(poly, v).coeffs()[0]) for v, poly in ((K, frequency), (S, eigenvalue))}


def subsets(factors: Sequence[Factor]) -> list[tuple[Factor, ...]]:
    """Those that are not empty; of many factors, only the whole and those of one or two."""
    sizes = [
        size for size in range(1, len(factors) + 1) if len(factors) <= _MOST_FACTORS or size in (1, 2, len(factors))
    ]
    return [chosen for size in sizes for chosen in combinations(factors, size)]

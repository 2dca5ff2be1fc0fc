"""The decaying solutions as polynomials in their spatial roots, and the matrix N that they give."""

from collections.abc import Sequence
from fractions import Fraction
from itertools import combinations
from math import comb

from stabkit.symbolic.algebra import polynomials as pl
from stabkit.symbolic.algebra.asymptotics import Functional
from stabkit.symbolic.algebra.polynomials import FIRST_ROOT, K, Matrix, Poly, TooLarge
from stabkit.symbolic.transform import Transform
from stabkit.threadsafe import cached_property


class Basis:
    """A basis of the decaying solutions, given how many roots of each spatial factor decay.

    Root number i is the variable FIRST_ROOT + i. A repeated factor gives Jordan chains. With `confluent`, the
    solutions of one factor are replaced by their divided differences, which stay independent where roots meet.
    The basis never leaves the decaying subspace, so det N has every true zero; it may degenerate at isolated
    points, and there the `minors` vanish too.
    """

    def __init__(self, transform: Transform, decaying: Sequence[int], confluent: bool = True) -> None:
        self.transform, self.confluent = transform, confluent
        self.groups: list[tuple[Poly, list[int], list[Matrix]]] = []
        self._traces: dict[tuple[int, int], list[Poly]] = {}
        used = 0
        for (factor, multiplicity), count in zip(transform.spatial, decaying, strict=True):
            if count:
                variables = list(range(FIRST_ROOT + used, FIRST_ROOT + used + count))
                self.groups.append((factor, variables, self._chains(factor, multiplicity)))
                used += count
        if used > pl.MAX_ROOTS:
            raise TooLarge(f"there are more than {pl.MAX_ROOTS} distinct decaying roots")
        self.dimension = sum(len(variables) * len(chains) for _, variables, chains in self.groups)

    def _chains(self, factor: Poly, length: int) -> list[Matrix]:
        """Solutions sum_d chain[d] (d/dK)^d K^j / d!, where K is a root of `factor`."""
        transform, ring, size = self.transform, self.transform.ring, self.transform.size
        blocks = [[_taylor(entry, length) for entry in row] for row in transform.interior]
        toeplitz = [
            [blocks[i][k][b - a] if b >= a else 0 * ring.one for b in range(length) for k in range(size)]
            for a in range(length)
            for i in range(size)
        ]

        def vanishes(entry: Poly) -> bool:
            return ring.divides(factor, entry, K)

        vectors = [self._simplified(v, factor) for v in pl.null_vectors(toeplitz, vanishes)]
        if len(vectors) != length:
            raise TooLarge("the characteristic equation has repeated factors with irrational coefficients")
        return [[vector[d * size : (d + 1) * size] for d in range(length)] for vector in vectors]

    def _simplified(self, vector: list[Poly], factor: Poly) -> list[Poly]:
        """The vector reduced by its root's equation, if that makes it shorter."""
        ring = self.transform.ring
        vector = pl.primitive([ring.reduced(entry) for entry in vector])
        if pl.degree(factor, K) > 1:
            return vector
        low, lead = pl.coefficients(factor, K)
        top = max(pl.degree(entry, K) for entry in vector)
        solved = []
        for entry in vector:  # K = -low/lead, with the denominator cleared
            terms = [c * (-low) ** m * lead ** (top - m) for m, c in enumerate(pl.coefficients(entry, K))]
            solved.append(ring.reduced(sum(terms, 0 * ring.one)))
        return min(pl.primitive(solved), vector, key=lambda v: sum(map(len, v)))

    def apply(self, row: Sequence[Poly]) -> list[Poly]:
        """A row of operators, one per unknown, applied to each solution."""
        ring, values = self.transform.ring, []
        for _, variables, chains in self.groups:
            derivatives = [_taylor(entry, len(chains)) for entry in row[: self.transform.size]]
            for chain in chains:
                terms = [derivatives[k][d] * c for d, vector in enumerate(chain) for k, c in enumerate(vector)]
                value = sum(terms, 0 * ring.one)
                column = [pl.substitute(ring.reduced(value), K, ring.gen(v)) for v in variables]
                for step in range(1, len(variables) if self.confluent else 0):
                    for i in range(len(variables) - 1, step - 1, -1):
                        gap = ring.gen(variables[i]) - ring.gen(variables[i - step])
                        column[i] = (column[i] - column[i - 1]) / gap
                values += column
        return values

    @cached_property
    def matrix(self) -> Matrix:
        """N: the boundary rows applied to the solutions, then to the values left of the interior's reach."""
        return [[*self.apply(row), *row[self.transform.size :]] for row in self.transform.boundary]

    @cached_property
    def determinant(self) -> Poly:
        """det N, a symmetric polynomial in the decaying roots of each factor."""
        return self.transform.ring.reduced(pl.determinant(self.matrix)) if self.matrix else self.transform.ring.one

    def determinant_of(self, rows: Matrix) -> Poly:
        """det N for other boundary rows."""
        if rows is self.transform.boundary:
            return self.determinant
        return self.transform.ring.reduced(
            pl.determinant([[*self.apply(row), *row[self.transform.size :]] for row in rows])
        )

    def minors_of(self, norm: Sequence[Functional], limit: int = 500) -> list[tuple[Poly, Fraction]]:
        """The distinct nonzero maximal minors of a norm on the solutions, each with its largest total weight."""
        if comb(len(norm), self.dimension) > limit:
            raise TooLarge("the decaying solutions have too many components")
        applied = [Functional(self.apply(f.row), f.weight) for f in norm]
        found: dict[str, tuple[Poly, Fraction]] = {}
        for chosen in combinations(applied, self.dimension) if self.dimension else ():
            minor = self.transform.ring.reduced(pl.determinant([f.row for f in chosen]))
            if not minor.is_zero():
                minor, weight = minor / minor.leading_coefficient(), sum((f.weight for f in chosen), Fraction(0))
                found[str(minor)] = minor, max(weight, found.get(str(minor), (minor, weight))[1])
        return list(found.values())

    def minor(self, places: Sequence[tuple[int, int]]) -> Poly:
        """The determinant of the solutions' values, or derivatives, at these (unknown, power of K)."""
        ring = self.transform.ring
        for unknown, m in places:
            if (unknown, m) not in self._traces:
                self._traces[unknown, m] = self.apply(
                    [ring.gen(K) ** m if k == unknown else 0 * ring.one for k in range(self.transform.size)]
                )
        return ring.reduced(pl.determinant([self._traces[place] for place in places])) if places else ring.one

    def minors(self, windows: Sequence[int], limit: int = 500) -> list[Poly]:
        """The distinct maximal minors of the first `windows[k]` values or derivatives of each unknown."""
        ring, size = self.transform.ring, self.transform.size
        vandermonde = size == 1 and len(self.groups) == 1 and len(self.groups[0][2]) == 1
        if self.dimension == 0 or (vandermonde and self.transform.on_grid):
            return [ring.one]
        if comb(sum(windows), self.dimension) > limit:
            raise TooLarge("the decaying solutions have too many components")
        places = [(unknown, m) for unknown in range(size) for m in range(windows[unknown])]
        minors = (self.minor(chosen) for chosen in combinations(places, self.dimension))
        found = [minor / minor.leading_coefficient() for minor in minors if not minor.is_zero()]
        found.sort(key=len)
        return [minor for i, minor in enumerate(found) if not any(self._bounds(m, minor) for m in found[:i])]

    def _bounds(self, minor: Poly, other: Poly) -> bool:
        """Whether `other` is `minor` times a function that is bounded in the closed unstable region."""
        quotient, remainder = divmod(other, minor)
        if not remainder.is_zero():
            return False
        return bool(pl.degree(quotient, pl.S) == 0 if self.transform.on_grid else quotient.is_constant())

    def relations(self) -> list[tuple[int, Poly]]:
        """For each root in turn, an equation for it in terms of the roots before it (Cauchy's modules)."""
        ring, found = self.transform.ring, []
        for factor, variables, _ in self.groups:
            for variable in variables:
                found.append((variable, pl.substitute(factor, K, ring.gen(variable))))
                factor = (factor - found[-1][1]) / (ring.gen(K) - ring.gen(variable))
        return found


def _taylor(poly: Poly, count: int) -> list[Poly]:
    """The first Taylor coefficients in K."""
    terms = [poly]
    for order in range(1, count):
        terms.append(terms[-1].derivative(K) / order)
    return terms

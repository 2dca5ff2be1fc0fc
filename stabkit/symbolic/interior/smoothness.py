"""Does a continuous problem lose a derivative? That is, is it only weakly well-posed on the whole line?

At a large wave number K, measure a solution by its state over the first wave period, 1/K. This gives the plain norm
for a first-order system, and the energy norm for the wave equation however it is written. A derivative is lost if
the solution can then grow without bound in a fixed time. By Kreiss's matrix theorem that is so if the resolvent is
unbounded at the eigenvalues reflected in the line Re s = 1/2. No Fourier mode may grow when this is asked.
"""

from collections.abc import Collection
from itertools import combinations

from stabkit.symbolic.algebra import polynomials as pl
from stabkit.symbolic.algebra.asymptotics import Functional, Limit, Solutions, product
from stabkit.symbolic.algebra.polynomials import K, Matrix, Poly, S
from stabkit.symbolic.algebra.resultants import resultant, singular_set
from stabkit.symbolic.interior.state import State
from stabkit.symbolic.transform import Transform
from stabkit.threadsafe import cached_property


class Smoothness:
    """`limit.leads` holds what the answers so far have taken to be nonzero."""

    def __init__(self, transform: Transform) -> None:
        self.transform, self.ring = transform, transform.ring
        self.limit = Limit(transform.ring, K)
        self.characteristic = transform.ring.reduced(transform.characteristic)

    @cached_property
    def state(self) -> State:
        return State(self.transform)

    def is_lost(self, imaginary: Collection[int] | None) -> bool:
        """`imaginary` are the radicals with imaginary values; None if one is neither real nor imaginary."""
        simple = self._without_resolvent()
        return self._resolvent_is_unbounded(imaginary) if simple is None else simple

    def conditions(self) -> list[Poly]:
        """Polynomials in the parameters, off whose zeros `is_lost` keeps its answer while the radicals keep theirs."""
        if self._without_resolvent() is None:
            radicals = self.transform.field.radicals
            always = [r.variable for r in radicals if r.radicand.is_number and r.radicand.is_negative]
            either = [r.variable for r in radicals if not r.radicand.is_number]
            for size in range(len(either) + 1):
                for chosen in combinations(either, size):
                    self._resolvent_is_unbounded([*always, *chosen])
            if any(self.ring.generated_by([r.square]).radicals for r in radicals if r.root is None):
                self._resolvent_is_unbounded(None)
        return self.limit.leads

    def _without_resolvent(self) -> bool | None:
        """The answer, where the eigenvalues or the principal part give it."""
        if pl.degree(self.characteristic, S) < 2 or self._eigenvalues_are_apart():
            return False
        principal = self.state.principal_part()
        self.limit.leads += self.state.leads
        if principal and self._has_jordan_block(principal):
            return True
        return False if len(principal) == len(self.state.equations) else None

    def _eigenvalues_are_apart(self) -> bool:
        """Whether any two differ by as much as the larger, and by K or more."""
        items = pl.coefficients(self.characteristic, S)
        fast = [size for size in self.limit.sizes_of_roots(self.characteristic, S) if size >= 1]
        if len(fast) < len(items) - 2:
            return False
        terms = {m: self.limit.term(c) for m, c in enumerate(items) if not c.is_zero()}
        s, leads = self.ring.gen(S), []
        for size in sorted(set(fast)):
            top = max(order + size * m for m, (order, _) in terms.items())
            edge = {m: lead for m, (order, lead) in terms.items() if order + size * m == top}
            # Its roots are the leading coefficients of the eigenvalues of this size.
            poly = sum((lead * s ** (m - min(edge)) for m, lead in edge.items()), 0 * s)
            leads += [edge[min(edge)], edge[max(edge)], resultant(poly, poly.derivative(S), S)]
        if any(map(self.ring.is_zero, leads)):
            return False
        self.limit.leads += leads
        return True

    def _has_jordan_block(self, principal: Matrix) -> bool:
        """Whether a repeated speed lacks eigenvectors."""
        factors = self.transform.field.split(pl.determinant(principal))
        self.limit.leads += singular_set([f for f, _ in factors], S)
        for factor, times in factors:
            if times > 1:
                rank, minor = pl.rank(principal, lambda entry, f=factor: self.ring.divides(f, entry, S))  # type: ignore[misc]
                if len(principal) - rank < times:
                    self.limit.leads.append(resultant(minor, factor, S))
                    return True
        return False

    def _resolvent_is_unbounded(self, imaginary: Collection[int] | None) -> bool:
        """Whether it is so in every way of measuring the state.

        With q the polynomial of the reflected eigenvalues, each derivative of q over q is a sum of products of
        resolvents there.
        """
        transform = self.transform
        factors = [f for f, _ in transform.factors if pl.degree(f, S) > 0]
        scales = self.limit.scales(self.characteristic, S, floor=1)
        derivatives = [self._reflected(factors, imaginary)]
        while pl.degree(derivatives[-1], S) > 0:
            derivatives.append(derivatives[-1].derivative(S))
        for measured in self.state.norms(with_mass=True):
            norm = [f.times(scale.operator, -scale.order) for scale in scales for f in measured]
            space = Solutions(self.limit, transform.adjugate, self.characteristic, norm)
            applied: list[Functional] = [f.times(poly) for poly in derivatives for f in space.norm]
            if space.volume(applied).order == space.volume(applied[: len(space.norm)]).order:
                return False
        return True

    def _reflected(self, factors: list[Poly], imaginary: Collection[int] | None) -> Poly:
        """The polynomial whose roots are 1 - conj(s), for the eigenvalues s at an imaginary K."""
        ring = self.ring
        found = product([(f, 1) for f in (ring.norms(factors) if imaginary is None else factors)], ring.one)
        found = ring.reduced(found)
        for variable in imaginary or ():
            found = pl.substitute(found, variable, -ring.gen(variable))
        return pl.substitute(pl.mirrored(found), S, ring.gen(S) - 1)

"""The exact structure of the interior spectrum: at which frequencies, and parameters, can it cross the edge?"""

from stabkit.symbolic import polynomials as pl
from stabkit.symbolic.polynomials import K, Poly, S
from stabkit.symbolic.resultants import resultant, singular_set
from stabkit.symbolic.system import System
from stabkit.threadsafe import cached_property


class Spectrum:
    """The characteristic equation on Fourier modes, which are K = i t after the map to the half-plane.

    On a grid t is tan(theta/2); for a continuous problem it is the wave number. A rational irreducible factor is
    either its own mirror image, and its roots leave the edge only by meeting, or it is not, and they cross the edge
    only where they meet a root of the mirror image.
    """

    def __init__(self, system: System) -> None:
        self.system = system
        self.actual = [system.in_half_plane(f) for f, _ in system.factors if pl.degree(f, S) > 0]
        self.rational = [f for f in system.ring.norms(self.actual) if pl.degree(f, S) > 0]

    @cached_property
    def crossings(self) -> list[Poly]:
        """Between the frequencies at which these vanish, the number of growing Fourier modes is constant."""
        found = [pl.coefficients(f, S)[-1] for f in self.rational]
        for f in self.rational:
            if not pl.is_symmetric(f):
                found.append(f.resultant(pl.mirrored(f), S))
            elif pl.degree(f, S) > 1:
                found.append(f.discriminant(S))
        return pl.factors(found)

    @cached_property
    def singular_steps(self) -> list[Poly]:
        """Polynomials in K that vanish where the equations do not determine the evolution of a Fourier mode."""
        system = self.system
        polys = [f for f, _ in system.factors if pl.degree(f, S) <= 0]
        return polys + [f.subs({S: 1}) for f, _ in system.factors if system.stepped and pl.degree(f, S) > 0]

    def parameter_walls(self, budget: float) -> list[Poly]:
        """Polynomials in the parameters. Off their zeros nothing changes in kind: the interior's verdict, the number
        of decaying roots, or the way they behave at s = 0 and infinity (z = 1, -1 and infinity)."""
        system, ring = self.system, self.system.ring
        polys = singular_set(self.rational, S, budget)
        singular_set([f for f, _ in system.factors], K, budget)  # refuses landmarks that would be too large
        polys += [resultant(f, pl.mirrored(f), S, budget) for f in self.rational if not pl.is_symmetric(f)]
        polys += [system.in_half_plane(f) for f in ring.norms(self.singular_steps)]
        polys = pl.factors([*polys, ring.gen(K)])
        walls = singular_set([_folded(f) for f in polys if pl.is_symmetric(f)], K, budget)
        # A factor that is not its own mirror image has an imaginary root only where it meets that image.
        for f in polys:
            if not pl.is_symmetric(f):
                items = [*pl.coefficients(f, K), 0 * f]
                even, odd = (pl.horner(items[start::2], ring.gen(K)) for start in (0, 1))
                walls += [items[0], items[-2]] + [resultant(even, odd, K, budget)] * (len(items) > 3)
        whole = ring.reduced(system.characteristic)
        walls += [pl.coefficients(pl.coefficients(whole, a)[-1], b)[-1] for a, b in ((S, K), (K, S))]
        for f in system.landmarks:
            walls += [f.subs({S: 0}), pl.coefficients(f, S)[-1]] + [f.subs({S: 1})] * system.stepped
        walls += [radical.square for radical in ring.radicals if not radical.in_kernel]
        return ring.norms(walls)


def _folded(poly: Poly) -> Poly:
    """An even polynomial in K as one in K^2."""
    items = pl.coefficients(poly, K)
    return pl.horner(items[::2], poly.context().gen(K)) if len(items) % 2 else poly

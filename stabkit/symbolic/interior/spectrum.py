"""The exact structure of the interior spectrum: at which frequencies, and parameters, can it cross the edge?"""

from stabkit.symbolic.algebra import polynomials as pl
from stabkit.symbolic.algebra.polynomials import K, Poly, S
from stabkit.symbolic.algebra.resultants import foresee, resultant, singular_set
from stabkit.symbolic.algebra.ring import Ring
from stabkit.symbolic.algebra.tower import cut_conditions
from stabkit.symbolic.interior.jordan import JordanStructure
from stabkit.symbolic.interior.smoothness import Smoothness
from stabkit.symbolic.transform import Transform
from stabkit.threadsafe import cached_property


class Spectrum:
    """The characteristic equation on Fourier modes, which are K = i t after the map to the half-plane.

    On a grid t is tan(theta/2); for a continuous problem it is the wave number. A rational irreducible factor is
    either its own mirror image, and its roots leave the edge only by meeting, or it is not, and they cross the edge
    only where they meet a root of the mirror image.
    """

    def __init__(self, transform: Transform) -> None:
        self.transform = transform
        self.actual = [transform.in_half_plane(f) for f, _ in transform.factors if pl.degree(f, S) > 0]
        self.rational = [f for f in transform.ring.norms(self.actual) if pl.degree(f, S) > 0]

    @cached_property
    def crossings(self) -> list[Poly]:
        """Between the frequencies at which these vanish, the number of growing Fourier modes is constant."""
        found = [pl.coefficients(f, S)[-1] for f in self.rational]
        for f in self.rational:
            foresee(f, f, S)
            if not pl.is_symmetric(f):
                found.append(f.resultant(pl.mirrored(f), S))
            elif pl.degree(f, S) > 1:
                found.append(f.discriminant(S))
        return pl.factors(found)

    @cached_property
    def singular_steps(self) -> list[Poly]:
        """Polynomials in K that vanish where the equations do not determine the evolution of a Fourier mode."""
        transform = self.transform
        polys = [f for f, _ in transform.factors if pl.degree(f, S) <= 0]
        return polys + [f.subs({S: 1}) for f, _ in transform.factors if transform.stepped and pl.degree(f, S) > 0]

    def parameter_walls(self, budget: float) -> list[Poly]:
        """Polynomials in the parameters. Off their zeros nothing changes in kind: the interior's verdict, the number
        of decaying roots, or the way they behave at s = 0 and infinity (z = 1, -1 and infinity)."""
        transform, ring = self.transform, self.transform.ring
        polys = singular_set(self.rational, S, budget)
        has_boundary = transform.scheme.boundary is not None  # on the whole line no verdict rests on spatial roots
        if has_boundary:
            singular_set([f for f, _ in transform.factors], K, budget)  # refuses landmarks that would be too large
        polys += [resultant(f, pl.mirrored(f), S, budget) for f in self.rational if not pl.is_symmetric(f)]
        polys += [transform.in_half_plane(f) for f in ring.norms(self.singular_steps)]
        polys = pl.factors([*polys, ring.gen(K)])
        walls = singular_set([_folded(f) for f in polys if pl.is_symmetric(f)], K, budget)
        # A factor that is not its own mirror image has an imaginary root only where it meets that image.
        for f in polys:
            if not pl.is_symmetric(f):
                walls += [f.subs({K: 0}), pl.leading(f, K)]
                if pl.degree(f, K) > 1:
                    walls.append(resultant(*pl.even_and_odd(f, K, ring.gen(K)), K, budget))
        whole = ring.reduced(transform.characteristic)
        walls += [pl.coefficients(pl.coefficients(whole, a)[-1], b)[-1] for a, b in ((S, K), (K, S))]
        for f in transform.landmarks if has_boundary else ():
            walls += [f.subs({S: 0}), pl.leading(f, S)]
            if transform.stepped:
                walls.append(f.subs({S: 1}))
        walls += radical_walls(ring) + self.level_walls() + self._window_walls()
        if transform.time_roots > 1:
            walls += JordanStructure(transform, budget).conditions()
            walls += [] if transform.on_grid else Smoothness(transform).conditions()
        return ring.norms(walls)

    def level_walls(self) -> list[Poly]:
        """A step that is singular in general may be mended wherever a coefficient vanishes, or they are dependent."""
        transform = self.transform
        if not transform.stepped:
            return []
        named = [max(t.time for t in row) - min(t.time for t in row) for row in transform.scheme.interior]
        if named == transform.spans and not any(poly.is_zero() for poly in self.singular_steps):
            return []
        newest = [[entry.subs({S: 1}) for entry in row] for row in transform.interior]
        nodes = range(max(0, *(pl.degree(entry, K) for row in newest for entry in row)) + 1)
        flat = [[entry.subs({K: value}) for entry in row for value in nodes] for row in newest]
        rows = transform.typed_rows[: transform.size] + transform.rows[: transform.size]
        tops = [top for row in rows for top, _ in row.values()]
        return [*tops, pl.rank(flat, transform.ring.is_zero)[1]]

    def _window_walls(self) -> list[Poly]:
        """If a spatial root can be infinite, the size of a solution depends on the order of each unknown."""
        transform = self.transform
        if transform.on_grid or all(pl.degree(pl.leading(f, K), S) <= 0 for f, _ in transform.spatial):
            return []
        return [pl.leading(pl.leading(entry, K), S) for row in transform.interior for entry in row]


def radical_walls(ring: Ring) -> list[Poly]:
    """Where a square root vanishes, or jumps across its cut. That of a kernel is fixed at z = infinity."""
    radicals = [r for r in ring.radicals if r.root is None and r.radicand.free_symbols]
    squares = [r.square.subs({S: 1}) for r in radicals]
    # Times the square of a real number, each radicand is a polynomial, and has the same cut.
    radicands = [square * ring.cofactor(r.scale.subs({S: 1})) ** 2 for square, r in zip(squares, radicals, strict=True)]
    return squares + cut_conditions(ring, radicands)


def _folded(poly: Poly) -> Poly:
    """An even polynomial in K as one in K^2."""
    items = pl.coefficients(poly, K)
    return pl.horner(items[::2], poly.context().gen(K)) if len(items) % 2 else poly

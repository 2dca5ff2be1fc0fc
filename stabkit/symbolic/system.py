"""A scheme after the Laplace or Z transform: a matrix polynomial P(S, K) and boundary rows B(S, K).

All three kinds become the same object. K is d/dx or the shift to the next node. S is s, or (z - 1)/(z + 1) for a
fully discrete scheme, so that the unstable region is always Re S > 0.
"""

from stabkit import limits
from stabkit.problem.equation import Row, Term, is_zero
from stabkit.problem.forms import Z
from stabkit.problem.model import Scheme
from stabkit.symbolic import polynomials as pl
from stabkit.symbolic.atoms import rationalised
from stabkit.symbolic.polynomials import K, Matrix, Poly, S
from stabkit.symbolic.resultants import singular_set
from stabkit.symbolic.ring import Ring
from stabkit.threadsafe import cached_property


class System:
    """The transformed equations, with denominators cleared row by row.

    Attributes
    ----------
    interior : P. Column k acts on unknown k from node `base[k]` on.
    boundary : one column per unknown, polynomial in K, then one per entry of `extras`.
    extras : the values (unknown, node) left of `base`, which only the boundary rows name.
    divisors : what each boundary row was multiplied by.
    rounded : whether a transcendental constant was replaced by a rational one.
    """

    def __init__(self, scheme: Scheme, mapped: bool = True, digits: int = 40) -> None:
        self.scheme, self.kind, self.size = scheme, scheme.kind, len(scheme.unknowns)
        self.on_grid, self.stepped = self.kind != "continuous", self.kind == "fully-discrete"
        self.digits, self.mapped = digits, mapped
        named = [[t.space for row in scheme.interior for t in row if t.unknown == k] for k in range(self.size)]
        self.offsets = [min(spaces) if self.on_grid else 0 for spaces in named]
        self.base = [scheme.first_j + offset if self.on_grid else 0 for offset in self.offsets]
        lowest = scheme.lowest_nodes() if self.on_grid else self.base
        self.extras = [(k, node) for k in range(self.size) for node in range(lowest[k], self.base[k])]
        order = sum(max(spaces) - offset for spaces, offset in zip(named, self.offsets, strict=True))
        limits.require(order, limits.SPATIAL_ROOTS, "The number of spatial roots", "Use a narrower stencil.")

        rows = [
            {t: c for t, c in row.items() if not is_zero(c)} for row in (*scheme.interior, *(scheme.boundary or ()))
        ]
        values, self.rounded = rationalised([c for row in rows for c in row.values()], digits)
        self.ring = Ring(values, scheme.free, mapped)
        stream = iter(values)
        rows = [{term: next(stream) for term in row} for row in rows]
        self.rows = _levelled(rows, self.size) if self.stepped else rows
        cleared = [self._cleared(row, inside=i < self.size) for i, row in enumerate(self.rows)]
        roots = sum(radical.root is None and not radical.in_kernel for radical in self.ring.radicals)
        limits.require(roots, limits.SQUARE_ROOTS, "The number of independent square roots", "Give some as decimals.")
        self.interior: Matrix = [entries[: self.size] for entries, _ in cleared[: self.size]]
        self.boundary: Matrix = [entries for entries, _ in cleared[self.size :]]
        self.divisors: list[Poly] = [divisor for _, divisor in cleared[self.size :]]

    def _cleared(self, row: Row, inside: bool) -> tuple[list[Poly], Poly]:
        ring, divisor, parts = self.ring, self.ring.one, []
        for term, coefficient in row.items():
            top, bottom = ring.ratio(coefficient)
            ahead, behind = ring.ratio(Z) if self.stepped else (ring.gen(S), ring.one)
            if term.time < 0:
                ahead, behind = behind, ahead
            top, bottom = top * ahead ** abs(term.time), bottom * behind ** abs(term.time)
            common = top.gcd(bottom)
            parts.append((term, top / common, bottom / common))
            divisor = divisor * (parts[-1][2] / divisor.gcd(parts[-1][2]))
        divisor = divisor / divisor.leading_coefficient()
        entries = [0 * ring.one] * (self.size + len(self.extras))
        for term, top, bottom in parts:
            power = term.space - (self.offsets if inside else self.base)[term.unknown]
            column = term.unknown if power >= 0 else self.size + self.extras.index((term.unknown, term.space))
            entries[column] += top * (divisor / bottom) * ring.gen(K) ** max(power, 0)
        return [ring.reduced(entry) for entry in entries], divisor

    @cached_property
    def characteristic(self) -> Poly:
        """det P, with its square roots not yet reduced."""
        return pl.determinant(self.interior)

    @cached_property
    def factors(self) -> list[tuple[Poly, int]]:
        """The factors of det P that hold S or K, with multiplicities."""
        found = self.ring.split(self.characteristic)
        return [(f, m) for f, m in found if pl.degree(f, S) > 0 or pl.degree(f, K) > 0]

    @cached_property
    def spatial(self) -> list[tuple[Poly, int]]:
        """The factors that give spatial roots."""
        return [(f, m) for f, m in self.factors if pl.degree(f, K) > 0]

    @cached_property
    def landmarks(self) -> list[Poly]:
        """Rational polynomials in S whose roots include every point where the decaying solutions are singular."""
        polys = singular_set([f for f, _ in self.factors], K)
        polys += [radical.square for radical in self.ring.radicals if radical.in_kernel]
        return [f for f in self.ring.norms(polys) if pl.degree(f, S) > 0]

    def in_half_plane(self, poly: Poly) -> Poly:
        """`poly` in the spatial variable whose decaying roots are those with negative real part."""
        return pl.cayley(poly, K) if self.on_grid else poly


def _levelled(rows: list[Row], size: int) -> list[Row]:
    """Shift time so that the newest level of each row, and of each unknown in the interior, is level 0."""

    def shifted(row: Row, lags: list[int]) -> Row:
        top = max((t.time - lags[t.unknown] for t in row), default=0)
        return {Term(t.unknown, t.time - lags[t.unknown] - top, t.space): c for t, c in row.items()}

    rows = [shifted(row, [0] * size) for row in rows]
    lags = [max((t.time for row in rows[:size] for t in row if t.unknown == k), default=0) for k in range(size)]
    return [shifted(row, lags) for row in rows]

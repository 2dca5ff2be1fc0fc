"""A scheme after the Laplace or Z transform: a matrix polynomial P(S, K) and boundary rows B(S, K).

All three kinds become the same object. K is d/dx or the shift to the next node. S is s, or (z - 1)/(z + 1) for a
fully discrete scheme, so that the unstable region is always Re S > 0.
"""

from stabkit import limits
from stabkit.errors import InputError
from stabkit.problem.definition import BoundScheme
from stabkit.problem.equation import Row, is_zero
from stabkit.problem.notation.forms import Z
from stabkit.symbolic.algebra import polynomials as pl
from stabkit.symbolic.algebra.atoms import rationalised
from stabkit.symbolic.algebra.polynomials import K, Matrix, Poly, S, TooLarge
from stabkit.symbolic.algebra.resultants import singular_set
from stabkit.symbolic.algebra.ring import Ring
from stabkit.symbolic.algebra.signs import without_moduli
from stabkit.symbolic.algebra.tower import DEPENDENT_ROOTS, Tower
from stabkit.symbolic.levels import ExactRow, levelled
from stabkit.threadsafe import cached_property


class Transform:
    """The transformed equations, with denominators cleared row by row.

    Attributes
    ----------
    typed_rows : the nonzero coefficients of the interior and then the boundary equations, as quotients in `ring`.
    rows : the same, with the time levels of a fully discrete scheme put in their normal form.
    lost_step : whether an interior equation has lost its newest time level, and has one other.
    interior : P. Column k acts on unknown k from node `base[k]` on.
    boundary : one column per unknown, polynomial in K, then one per entry of `extras`.
    extras : the values (unknown, node) left of `base`, which only the boundary rows name.
    divisors : what each boundary row was multiplied by.
    rounded : whether a transcendental constant was replaced by a rational one.
    """

    def __init__(self, scheme: BoundScheme, mapped: bool = True, digits: int = 40) -> None:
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
        values, self.rounded = rationalised([without_moduli(c) for row in rows for c in row.values()], digits)
        self.ring = Ring(values, scheme.free, mapped)
        stream = iter(values)
        self.typed_rows = self.rows = [self._exact({term: next(stream) for term in row}) for row in rows]
        roots = sum(radical.root is None and not radical.in_kernel for radical in self.ring.radicals)
        limits.require(roots, limits.SQUARE_ROOTS, "The number of independent square roots", "Give some as decimals.")
        self.lost_step = self.stepped and any(map(_lost_its_step, scheme.interior, self.rows))
        if self.stepped:
            self.rows = levelled(self.ring, self.rows, self.size)
        cleared = [self._cleared(row, inside=i < self.size) for i, row in enumerate(self.rows)]
        self.interior: Matrix = [entries[: self.size] for entries, _ in cleared[: self.size]]
        self.boundary: Matrix = [entries for entries, _ in cleared[self.size :]]
        self.divisors: list[Poly] = [divisor for _, divisor in cleared[self.size :]]

    def _exact(self, row: Row) -> ExactRow:
        """The row in the ring, without the terms that only exact algebra shows to vanish, as sin^2 + cos^2 - 1."""
        try:
            quotients = {term: self.ring.ratio(coefficient) for term, coefficient in row.items()}
            if any(self.ring.is_zero(bottom) for _, bottom in quotients.values()):
                raise ZeroDivisionError
        except ZeroDivisionError:
            raise InputError("A coefficient divides by zero at these values. Use other values.") from None
        return {term: (top, bottom) for term, (top, bottom) in quotients.items() if not self.ring.is_zero(top)}

    def _cleared(self, row: ExactRow, inside: bool) -> tuple[list[Poly], Poly]:
        """One polynomial per column, and the common denominator that the row was multiplied by."""
        ring, divisor, parts = self.ring, self.ring.one, []
        for term, (top, bottom) in row.items():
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

    @property
    def has_root_in_a_divisor(self) -> bool:
        """Whether a boundary row was cleared of a denominator that holds a square root of z."""
        return any(radical.in_kernel for radical in self.ring.generated_by(self.divisors).radicals)

    @property
    def spans(self) -> list[int]:
        """How many steps back each interior equation of a fully discrete scheme reaches."""
        return [-min((term.time for term in row), default=0) for row in self.rows[: self.size]]

    @property
    def time_roots(self) -> int:
        """A bound on the number of eigenvalues of the Fourier symbol."""
        return sum(self.spans) if self.stepped else pl.degree(self.characteristic, S)

    @cached_property
    def characteristic(self) -> Poly:
        """det P, with its square roots not yet reduced."""
        return pl.determinant(self.interior)

    @cached_property
    def factors(self) -> list[tuple[Poly, int]]:
        """The factors of det P that hold S or K, irreducible over the field of its entries, with multiplicities."""
        return self.field.split(self.characteristic)

    @cached_property
    def field(self) -> Tower:
        """The radicals of the interior equations."""
        return self.ring.generated_by(entry for row in self.interior for entry in row)

    @cached_property
    def adjugate(self) -> Matrix:
        """det P times the inverse of P, up to sign."""
        return [[self.ring.reduced(entry) for entry in row] for row in pl.adjugate(self.interior)]

    @cached_property
    def spatial(self) -> list[tuple[Poly, int]]:
        """The factors that give spatial roots."""
        return [(f, m) for f, m in self.factors if pl.degree(f, K) > 0]

    @cached_property
    def landmarks(self) -> list[Poly]:
        """Rational polynomials in S whose roots include every point where the decaying solutions are singular."""
        polys = singular_set([f for f, _ in self.factors], K)
        if any(map(self.ring.is_zero, polys)):
            raise TooLarge(DEPENDENT_ROOTS)
        polys += [radical.square for radical in self.ring.radicals if radical.in_kernel]
        return [f for f in self.ring.norms(polys) if pl.degree(f, S) > 0]

    def in_half_plane(self, poly: Poly) -> Poly:
        """`poly` in the spatial variable whose decaying roots are those with negative real part."""
        return pl.cayley(poly, K) if self.on_grid else poly


def _lost_its_step(named: Row, row: ExactRow) -> bool:
    """Whether the values leave an equation with one time level, which is not the newest that it names."""
    levels = {term.time for term in row}
    return len(levels) == 1 and max(levels) < max(term.time for term in named)

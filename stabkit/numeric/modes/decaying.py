"""The decaying solutions at one point, and the boundary rows on them, in ball arithmetic.

Let q be the monic polynomial of the r decaying roots. Every decaying solution satisfies q(K) u = 0, so it is fixed
by the first r values (or derivatives) of each unknown, and on these the interior equations have a null space of
dimension r. So repeated roots, zero roots and singular blocks need no special case.
"""

import math
import random
from collections.abc import Mapping, Sequence

import flint
import sympy as sp
from flint import acb, acb_mat, acb_poly, arb

from stabkit.errors import UndecidedError
from stabkit.numeric.arithmetic.balls import Imprecise, climb, log2_abs, sharp, two_to, value
from stabkit.numeric.arithmetic.polynomial_roots import simple_roots
from stabkit.symbolic.algebra import polynomials as pl
from stabkit.symbolic.algebra.polynomials import FIRST_ATOM, FIRST_ROOT, K, Matrix, Poly, S, Y
from stabkit.symbolic.algebra.tower import Radical
from stabkit.symbolic.transform import Transform
from stabkit.threadsafe import cached_property

GENERIC = complex(0.6180339887498949, 0.3183098861837907)
"""A point of the unstable region at which nothing special happens."""

_LARGE = 24  # from this size on, eigenvectors are much cheaper, and the balls keep track of what they lose
_INPUT_DIGITS = 30  # to which an irrational input is rounded: about twice those of a double


def exact_inputs(transform: Transform, known: Mapping[sp.Symbol, sp.Expr]) -> list[flint.fmpq]:
    """Rational values for what a transform has left free; irrational ones are rounded."""
    values = [expr.xreplace(known) for expr in transform.ring.inputs]
    if not all(x.is_real for x in values):
        raise UndecidedError("A parameter, or a function of the parameters, is not real here.")
    return [flint.fmpq(x.p, x.q) for x in (x if x.is_Rational else sp.Rational(x.evalf(_INPUT_DIGITS)) for x in values)]


def _null_space(rows: list[list[acb]], dimension: int) -> acb_mat:
    """With generic E and F of that rank, the solution of (T + E F) X = E spans the null space of T."""
    draw, size = random.Random(1).uniform, len(rows)  # seeded, so that every call has the same E and F
    left, right = (acb_mat(size, dimension, [draw(-1, 1) for _ in range(size * dimension)]) for _ in range(2))
    try:
        return (acb_mat(rows) + left * right.transpose()).solve(left)
    except ZeroDivisionError:
        raise Imprecise("find the decaying solutions") from None


class _Table:
    """A polynomial in S, K and the square roots, arranged for repeated evaluation."""

    def __init__(self, poly: Poly, radicals: Sequence[Radical]) -> None:
        self.length = max(pl.degree(poly, K), 0) + 1
        # By power of K and product of square roots: the coefficients of a polynomial in S.
        self.groups: dict[tuple[int, tuple[int, ...]], list[int | flint.fmpq]] = {}
        for exponents, coefficient in poly.terms():
            roots = tuple(r.variable for r in radicals for _ in range(exponents[r.variable]))
            in_s = self.groups.setdefault((int(exponents[K]), roots), [0] * (pl.degree(poly, S) + 1))
            in_s[exponents[S]] = coefficient
        self._balls: dict[int, list[tuple[int, tuple[int, ...], acb_poly]]] = {}

    def at(self, values: dict[int, acb]) -> list[acb]:
        """The coefficients of the powers of K."""
        if flint.ctx.prec not in self._balls:
            self._balls[flint.ctx.prec] = [(*key, acb_poly(items)) for key, items in self.groups.items()]
        found = [acb(0)] * self.length
        for power, roots, poly in self._balls[flint.ctx.prec]:
            found[power] += math.prod((values[v] for v in roots), start=poly(values[S]))
        return found


class Evaluator:
    """A transform at definite parameter values. `inputs` gives those that the transform has left free.

    The decaying roots are counted at `anchor`, by default in the unstable region.
    """

    def __init__(
        self, transform: Transform, inputs: Sequence[int | flint.fmpq] = (), anchor: complex | None = None
    ) -> None:
        self.transform, self.anchor = transform, GENERIC if anchor is None else anchor
        self.inputs = {FIRST_ATOM + i: x for i, x in enumerate(inputs)}
        self.spatial = [(self._table(f), m) for f, m in transform.spatial]
        self.interior = [[self._table(entry) for entry in row] for row in transform.interior]
        self.boundary = [[self._table(entry) for entry in row] for row in transform.boundary]
        self.height = pl.height_bits(self.fixed(e) for row in transform.interior + transform.boundary for e in row)
        self._branch_points: dict[tuple[int, int], list[tuple[acb, int]]] = {}

    def fixed(self, poly: Poly) -> Poly:
        """The polynomial with the values of the inputs put in."""
        return pl.at_numbers(poly, self.inputs) if self.inputs else poly

    def _table(self, poly: Poly) -> _Table:
        return _Table(self.fixed(poly), self.transform.ring.radicals)

    def values(self, point: acb) -> dict[int, acb]:
        """S, the inputs and the square roots at a point."""
        values = {S: point, **{v: acb(x) for v, x in self.inputs.items()}}
        for radical in self.transform.ring.radicals:
            if radical.root is not None:
                values[radical.variable] = acb(radical.root.ball())
                continue
            start = {**values, S: acb(1)}
            scale = value(radical.scale, start)
            values[radical.variable] = scale * (value(radical.square, start) / scale**2).sqrt()
            if not (radical.in_kernel and self.transform.mapped):
                continue
            # A kernel's root is continued from S = 1, which is z = infinity, one linear factor at a time.
            for root, times in self.branch_points(radical, start):
                values[radical.variable] *= ((point - root) / (1 - root)) ** (times // 2)
                if times % 2:
                    values[radical.variable] *= (point - root).sqrt() / (1 - root).sqrt()
        return values

    def branch_points(self, radical: Radical, values: dict[int, acb]) -> list[tuple[acb, int]]:
        """The zeros under a kernel's root. Root by root, the principal value continues it from z = infinity."""
        key = radical.variable, flint.ctx.prec
        if key not in self._branch_points:
            square = self.fixed(radical.square)
            field = self.transform.ring.generated_by([square])
            found = [
                (root, times)
                for factor, times in field.split(square)
                for root in simple_roots([value(c, values) for c in pl.coefficients(factor, S)])
            ]
            if any(times % 2 and root.real > 0 for root, times in found):
                raise UndecidedError(
                    "The kernel has a branch point outside the unit circle, so its coefficients grow "
                    "exponentially and the determinant is not defined there. Check the kernel."
                )
            self._branch_points[key] = found
        return self._branch_points[key]

    def at(self, point: acb | arb | complex) -> "DecayingSpace":
        """The decaying solutions at this value of S; raises `Imprecise` if the roots cannot be told apart."""
        return DecayingSpace(self, acb(point))

    @cached_property
    def decaying(self) -> list[int]:
        """How many roots of each spatial factor decay; the same all over the unstable region."""
        return climb(lambda: [len(roots) for roots in self.at(self.anchor).roots])

    @cached_property
    def rank(self) -> int:
        """The dimension of the decaying solutions."""
        return sum(count * times for count, (_, times) in zip(self.decaying, self.spatial, strict=True))

    @cached_property
    def windows(self) -> list[int]:
        """How many values or derivatives of each unknown measure the size of a solution at the boundary."""
        transform = self.transform
        if transform.on_grid:
            return [self.rank] * transform.size
        return [max(1, *(pl.degree(row[k], K) for row in transform.interior)) for k in range(transform.size)]

    def oracle(self, options: Sequence[Poly], y: Poly | None, unique: bool) -> list[Poly]:
        """The polynomials that may vanish on the decaying branch; if it is known to be `unique`, the one that does."""

        def pick() -> list[Poly]:
            """The options whose balls hold 0 at this precision; raises `Imprecise` if more bits may exclude some."""
            values = self.at(self.anchor).with_roots()
            values[Y] = acb(0) if y is None else value(y, values)
            balls = [value(poly, values) for poly in options]
            possible = [(poly, ball) for poly, ball in zip(options, balls, strict=True) if ball.contains(0)]
            # A ball round 0 is taken for a zero only if half of the working bits have survived in it.
            are_zeros = all(ball.rad() < two_to(-flint.ctx.prec / 2) for _, ball in possible)
            if len(possible) != 1 and (unique or not are_zeros):
                raise Imprecise("tell the branches of the spatial roots apart")
            return [poly for poly, _ in possible]

        return climb(pick)


class DecayingSpace:
    """The decaying solutions, and the boundary rows on them, at one point off the interior spectrum."""

    def __init__(self, evaluator: Evaluator, point: acb) -> None:
        self.evaluator, self.transform, self.point = evaluator, evaluator.transform, point
        self.values = evaluator.values(point)
        self.roots = [self._decaying(table.at(self.values)) for table, _ in evaluator.spatial]
        self.all_roots = [x for roots, (_, m) in zip(self.roots, evaluator.spatial, strict=True) for x in roots * m]
        self.rank = len(self.all_roots)
        self.q = acb_poly.from_roots(self.all_roots)

    def _decaying(self, coefficients: list[acb]) -> list[acb]:
        """The decaying roots of one spatial factor, by real and then imaginary part."""
        roots = simple_roots(coefficients)
        excess = [abs(root) - 1 if self.transform.on_grid else root.real for root in roots]
        if any(x.contains(0) for x in excess):
            raise Imprecise("tell the decaying roots from the growing ones")
        found = [root for root, x in zip(roots, excess, strict=True) if x < 0]
        return sorted(found, key=lambda root: (float(root.real), float(root.imag)))

    def with_roots(self) -> dict[int, acb]:
        """The values of all variables of a symbolic `Basis`."""
        return {**self.values, **dict(enumerate((x for roots in self.roots for x in roots), FIRST_ROOT))}

    def _residue(self, coefficients: list[acb]) -> list[acb]:
        """An operator in K as a row on the first r values."""
        if len(coefficients) > self.rank:
            coefficients = (acb_poly(coefficients) % self.q).coeffs()
        return coefficients + [acb(0)] * (self.rank - len(coefficients))

    @cached_property
    def blocks(self) -> list[list[list[acb]]]:
        """The coefficients of the interior equations: by row, column and power of K."""
        return [[table.at(self.values) for table in row] for row in self.evaluator.interior]

    def _solutions(self, blocks: Sequence[Sequence[list[acb]]]) -> acb_mat:
        """A basis of the decaying solutions of these interior equations, laid out as `solutions` is."""
        size, rank = self.transform.size, self.rank
        if size == 1 or rank == 0:
            # Any first r values give a solution, so the identity is a basis.
            return acb_mat(size * rank, rank, [1 if i == k else 0 for i in range(size * rank) for k in range(rank)])
        distinct = not any(x.overlaps(y) for i, x in enumerate(self.all_roots) for y in self.all_roots[:i])
        if distinct and size * rank > _LARGE:
            # Each simple root x has one solution, x^m times a null vector of the equations at K = x.
            at_roots = ([[acb_poly(entry)(x) for entry in row] for row in blocks] for x in self.all_roots)
            pairs = [(_null_space(matrix, 1), x) for matrix, x in zip(at_roots, self.all_roots, strict=True)]
            return acb_mat([[vector[k, 0] * x**m for vector, x in pairs] for k in range(size) for m in range(rank)])
        # Each equation, shifted or differentiated m times, is a condition on the first r values.
        rows = [
            [x for entry in row for x in self._residue([acb(0)] * m + entry)] for row in blocks for m in range(rank)
        ]
        return _null_space(rows, rank)

    @cached_property
    def solutions(self) -> acb_mat:
        """Column by column: the first r values of the first unknown, then of the second, and so on."""
        return self._solutions(self.blocks)

    def traces(self, places: Sequence[tuple[int, int]], adjoint: bool = False) -> acb_mat:
        """One row per (unknown, m): its value m nodes after its base, or its m-th derivative."""
        solutions = self._solutions(list(zip(*self.blocks, strict=True))) if adjoint else self.solutions
        rows = [acb(0)] * (len(places) * self.transform.size * self.rank)
        for i, (unknown, m) in enumerate(places):
            start = (i * self.transform.size + unknown) * self.rank
            rows[start : start + self.rank] = self._residue([acb(0)] * m + [acb(1)])
        return acb_mat(len(places), self.transform.size * self.rank, rows) * solutions

    @cached_property
    def rows(self) -> list[list[list[acb]]]:
        """The coefficients of the boundary rows: by row, column and power of K."""
        return [[table.at(self.values) for table in row] for row in self.evaluator.boundary]

    @cached_property
    def matrix(self) -> acb_mat:
        """N, on the solutions and then the extra values."""
        return self._on_solutions(self.rows)

    def apply(self, rows: Matrix, more: Mapping[int, acb]) -> acb_mat:
        """Other rows on the solutions, and on the extra values if they have those columns. `more` gives Y."""
        values = {**self.values, **more}
        return self._on_solutions([[[value(c, values) for c in pl.coefficients(e, K)] for e in row] for row in rows])

    def _on_solutions(self, rows: list[list[list[acb]]]) -> acb_mat:
        """The matrix of rows, given as in `rows`, on the solutions and then on any extra values."""
        size, count = self.transform.size, len(rows)
        operators = [x for row in rows for entry in row[:size] for x in self._residue(entry)]
        applied = (acb_mat(count, size * self.rank, operators) * self.solutions).tolist()
        entries: list[acb] = []
        for on_solutions, row in zip(applied, rows, strict=True):
            entries += on_solutions
            entries += [entry[0] for entry in row[size:]]  # the column of an extra value holds no K
        width = len(entries) // count if count else 0
        return acb_mat(count, width, entries)

    def divisor(self) -> acb:
        """What clearing the rows' denominators has multiplied det N by."""
        return math.prod((value(d, self.values) for d in self.transform.divisors), start=acb(1))

    def log_size(self) -> float:
        """log2 of |det N| on a basis that is orthonormal on the windows. It is continuous up to the edge."""
        places = [(k, m) for k, window in enumerate(self.evaluator.windows) for m in range(window)]
        window = self.solutions if self.transform.on_grid else self.traces(places)
        volume = sharp((window.conjugate().transpose() * window).det(), "the decaying solutions")
        return log2_abs(sharp(self.matrix.det(), "the determinant")) - log2_abs(volume) / 2

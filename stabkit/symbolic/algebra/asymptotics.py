"""Exact orders of magnitude, in a limit, of quantities on the solutions of the interior equations.

Fix one of S and K. The solutions in the other variable form a space of finite dimension. A *functional* is a row of
operators, which gives a number for each solution, and a list of them is a norm on that space. Sizes are powers of
the fixed variable, so two norms are compared by the orders of their largest minors. Nothing here depends on how the
equations are combined, or on a constant change of variables.
"""

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

from stabkit.symbolic.algebra import polynomials as pl
from stabkit.symbolic.algebra.polynomials import K, Matrix, Poly, S
from stabkit.symbolic.algebra.resultants import padded_remainder
from stabkit.symbolic.algebra.tower import Tower


class Functional(NamedTuple):
    """A row of operators, multiplied by the large quantity to the power `weight`."""

    row: list[Poly]
    weight: Fraction = Fraction(0)

    def times(self, factor: Poly, weight: Fraction = Fraction(0)) -> "Functional":
        return Functional([entry * factor for entry in self.row], self.weight + weight)


class Volume(NamedTuple):
    """The order of the largest minor of a list of functionals, and the rows and columns of such a minor."""

    order: Fraction
    rows: list[int]
    columns: list[int]


class Scale(NamedTuple):
    """An operator that is of order `order` on the roots of one size, and no larger on any root."""

    operator: Poly
    order: Fraction
    bounded: bool  # whether its roots are at or below the floor


class Limit:
    """A variable tends to infinity, or to 0 if `to_zero`. Orders are powers of it, or of its inverse.

    `leads` collects the coefficients that were taken to be nonzero. Where they hold parameters, the results stand
    for all values at which none of them vanishes.
    """

    def __init__(self, tower: Tower, variable: int, to_zero: bool = False) -> None:
        self.tower, self.variable, self.to_zero = tower, variable, to_zero
        self.leads: list[Poly] = []

    def term(self, poly: Poly) -> tuple[int, Poly]:
        """The order and the coefficient of the dominant term of a reduced, nonzero polynomial."""
        if self.to_zero:
            power, coefficient = pl.trailing(poly, self.variable)
            return -power, coefficient
        return pl.degree(poly, self.variable), pl.leading(poly, self.variable)

    def order(self, poly: Poly) -> int:
        """The order of a reduced, nonzero polynomial, whose dominant coefficient joins the leads."""
        order, lead = self.term(poly)
        self.leads.append(lead)
        return order

    def volume(self, functionals: Sequence[Functional]) -> Volume:
        """Bareiss elimination with the largest entry of each column as its pivot, which finds a largest minor."""
        rows = {i: list(f.row) for i, f in enumerate(functionals)}
        chosen, columns = list[int](), list[int]()
        pivot = None
        for column in range(len(functionals[0].row) if functionals else 0):
            entries = {i: self.tower.reduced(row[column]) for i, row in rows.items()}
            terms = {i: self.term(entry) for i, entry in entries.items() if not entry.is_zero()}
            if not terms:
                continue
            # Of equal entries the simplest is taken, since its coefficient becomes a condition on the parameters.
            best = max(terms, key=lambda i: (terms[i][0] + functionals[i].weight, -terms[i][1].total_degree()))
            top = rows.pop(best)
            for row in rows.values():
                for later in range(column + 1, len(row)):
                    product = top[column] * row[later] - row[column] * top[later]
                    row[later] = product if pivot is None else product / pivot
            pivot = top[column]
            chosen.append(best)
            columns.append(column)
        order = 0 if pivot is None else self.order(self.tower.reduced(pivot))
        return Volume(order + sum((functionals[i].weight for i in chosen), Fraction(0)), chosen, columns)

    def sizes_of_roots(self, poly: Poly, variable: int) -> list[Fraction]:
        """The orders of the roots in `variable`, from the Newton polygon, lowest first. Zero roots are left out."""
        orders = {m: self.term(c)[0] for m, c in enumerate(pl.coefficients(poly, variable)) if not c.is_zero()}
        low, sizes = min(orders), list[Fraction]()
        while low < max(orders):
            size = min(Fraction(orders[low] - orders[m], m - low) for m in orders if m > low)
            high = max(m for m in orders if m > low and orders[low] - orders[m] == size * (m - low))
            sizes += [size] * (high - low)
            low = high
        return sizes

    def scales(self, poly: Poly, variable: int, floor: int) -> list[Scale]:
        """One operator for each root of `poly`. Together they take a solution's derivatives, each on its own scale.

        They are the partial sums of Horner's rule, which filter out the roots of other sizes. Roots below the order
        `floor` count as of that order.
        """
        items = pl.coefficients(poly, variable)
        sizes = self.sizes_of_roots(poly, variable)
        sizes = [Fraction(floor)] * (len(items) - 1 - len(sizes)) + [max(size, Fraction(floor)) for size in sizes]
        order, found = Fraction(self.order(items[-1])), list[Scale]()
        for k in range(len(sizes), 0, -1):
            found.append(Scale(pl.horner(items[k:], poly.context().gen(variable)), order, sizes[k - 1] == floor))
            order += sizes[k - 1]
            is_corner = sizes[k - 1] > floor and (k == 1 or sizes[k - 2] < sizes[k - 1])
            if is_corner:
                self.order(items[k - 1])
        return found


class Solutions:
    """The solutions in `variable` of the equations with this adjugate and determinant, measured by a `norm`.

    The roots of the factor `without` are left out. `norm` is cut down to an equivalent basis.
    """

    def __init__(
        self, limit: Limit, adjugate: Matrix, determinant: Poly, norm: Sequence[Functional], without: Poly | None = None
    ) -> None:
        self.limit, self.variable = limit, K if limit.variable == S else S
        self._modulus = pl.coefficients(determinant, self.variable)
        self._adjugate = [[entry if without is None else entry * without for entry in row] for row in adjugate]
        self._columns = list(range(len(adjugate) * (len(self._modulus) - 1)))
        found = self.volume(norm)
        self._columns, self.norm = found.columns, [norm[i] for i in found.rows]

    def coordinates(self, functional: Functional) -> tuple[Functional, Poly]:
        """A functional on a fixed basis of the solutions, and what its row was multiplied by.

        Its polar part against the inverse of P is zero exactly if it vanishes on every solution.
        """
        tower = self.limit.tower
        products = [tower.reduced(pl.dot(functional.row, column)) for column in zip(*self._adjugate, strict=True)]
        width = len(self._modulus) - 1
        length = max(width, *(pl.degree(product, self.variable) + 1 for product in products))
        entries = [c for p in products for c in padded_remainder(p, self._modulus, self.variable, length)]
        weight = functional.weight - (length - width) * self.limit.order(self._modulus[-1])
        row = [tower.reduced(entries[column]) for column in self._columns]
        return Functional(row, weight), self._modulus[-1] ** (length - width)

    def volume(self, functionals: Sequence[Functional]) -> Volume:
        return self.limit.volume([self.coordinates(functional)[0] for functional in functionals])


def values(size: int, one: Poly) -> list[Functional]:
    """Each unknown on its own."""
    return [Functional([one if i == k else 0 * one for i in range(size)]) for k in range(size)]


def product(factors: Sequence[tuple[Poly, int]], one: Poly) -> Poly:
    """The product of factors with their multiplicities."""
    return math.prod((factor**times for factor, times in factors), start=one)

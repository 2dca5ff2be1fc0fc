"""Operations on FLINT's multivariate polynomials, and fraction-free linear algebra over them.

Variables are addressed by position. Every ring starts with the spectral variable `S`, the spatial variable `K`,
a spare `Y`, and `MAX_ROOTS` variables for the decaying roots.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, TypeAlias

import flint

Poly: TypeAlias = flint.fmpq_mpoly
Matrix: TypeAlias = list[list[Poly]]

S, K, Y, FIRST_ROOT = 0, 1, 2, 3
MAX_ROOTS = 10
FIRST_ATOM = FIRST_ROOT + MAX_ROOTS


class TooLarge(Exception):
    """Symbolic work would blow up, or does not apply; the message says why."""


def degree(poly: Poly, variable: int) -> int:
    """The degree in one variable; -1 for the zero polynomial."""
    return int(poly.degrees()[variable])


def coefficients(poly: Poly, variable: int) -> list[Poly]:
    """The coefficients of the powers of one variable, lowest first."""
    if degree(poly, variable) <= 0:
        return [poly]
    x, found = poly.context().gen(variable), []
    while not poly.is_zero():
        poly, low = divmod(poly, x)
        found.append(low)
    return found


def leading(poly: Poly, variable: int) -> Poly:
    """The coefficient of the highest power of one variable."""
    return poly // poly.context().gen(variable) ** max(degree(poly, variable), 0)


def trailing(poly: Poly, variable: int) -> tuple[int, Poly]:
    """The lowest power of one variable in a nonzero polynomial, and its coefficient."""
    return next((power, c) for power, c in enumerate(coefficients(poly, variable)) if not c.is_zero())


def even_and_odd(poly: Poly, variable: int, square: Poly) -> tuple[Poly, Poly]:
    """E and O such that the polynomial is E + x O, with `square` put for the square of the variable x."""
    items = [*coefficients(poly, variable), 0 * poly]
    return horner(items[0::2], square), horner(items[1::2], square)


def horner(items: Any, x: Any) -> Any:
    """The polynomial with these coefficients, lowest first, at `x`; they can be numbers, arrays or polynomials."""
    total = items[-1]
    for item in items[-2::-1]:
        total = total * x + item
    return total


def dot(first: Sequence[Poly], second: Sequence[Poly]) -> Poly:
    """The sum of the products of two lists that are not empty."""
    return sum((a * b for a, b in zip(first, second, strict=True)), 0 * first[0])


def at_numbers(poly: Poly, values: Mapping[int, int | flint.fmpq]) -> Poly:
    """The polynomial with numbers put for the variables at these positions."""
    return poly.subs(dict(values.items()))


def substitute(poly: Poly, variable: int, value: Poly) -> Poly:
    """The polynomial with another put for one variable."""
    return horner(coefficients(poly, variable), value)


def cayley(poly: Poly, variable: int, order: int | None = None) -> Poly:
    """Put (1 + x)/(1 - x) for x and clear the denominator: the unit disc becomes the left half-plane."""
    x, items = poly.context().gen(variable), coefficients(poly, variable)
    top = len(items) - 1 if order is None else order
    return sum((c * (1 + x) ** m * (1 - x) ** (top - m) for m, c in enumerate(items)), 0 * x)


def uncayley(poly: Poly, variable: int, order: int | None = None) -> Poly:
    """The inverse of `cayley`, up to a constant."""
    x, items = poly.context().gen(variable), coefficients(poly, variable)
    top = len(items) - 1 if order is None else order
    return sum((c * (x - 1) ** m * (x + 1) ** (top - m) for m, c in enumerate(items)), 0 * x)


def mirrored(poly: Poly) -> Poly:
    """The polynomial at (-S, -K). For real coefficients, this reflects its zeros in the imaginary axes."""
    return poly.context().from_dict({e: -c if (e[S] + e[K]) % 2 else c for e, c in poly.terms()})


def is_symmetric(poly: Poly) -> bool:
    """Whether a nonzero polynomial is its own mirror image, up to sign."""
    return len({(e[S] + e[K]) % 2 for e in poly.monoms()}) == 1


def factors(polys: Iterable[Poly]) -> list[Poly]:
    """The distinct irreducible factors of the nonzero polynomials, without constants."""
    found: list[Poly] = []
    for poly in polys:
        if not poly.is_constant():
            found += [factor for factor, _ in poly.factor()[1] if factor not in found]
    return found


def univariate(poly: Poly, variable: int) -> flint.fmpz_poly:
    """An integer polynomial with the roots of `poly`, which holds no other variable."""
    items = [flint.fmpq(0)] * (degree(poly, variable) + 1)
    for exponents, coefficient in poly.terms():
        items[exponents[variable]] = coefficient
    return flint.fmpq_poly(items).numer()


def height_bits(polys: Iterable[Poly]) -> int:
    """The size of the largest numerator or denominator among the coefficients."""
    return max((int(c.height_bits()) for poly in polys for c in poly.coeffs()), default=0)


def _echelon(matrix: Matrix, is_zero: Callable[[Poly], bool], full: bool) -> tuple[Matrix, list[int], int]:
    """Bareiss elimination: the rows, the pivot columns, and the sign of the row exchanges."""
    rows, sign, previous = [list(row) for row in matrix], 1, matrix[0][0].context().constant(1)
    pivots: list[int] = []
    for column in range(len(rows[0])):
        at = len(pivots)
        usable = [i for i in range(at, len(rows)) if not is_zero(rows[i][column])]
        if not usable:
            continue
        best = min(usable, key=lambda i: len(rows[i][column]))
        rows[at], rows[best], sign = rows[best], rows[at], sign if best == at else -sign
        pivot = rows[at][column]
        for i in range(0 if full else at + 1, len(rows)):
            if i != at:
                lead = rows[i][column]
                rows[i] = [(pivot * a - lead * b) / previous for a, b in zip(rows[i], rows[at], strict=True)]
        pivots.append(column)
        previous = pivot
    return rows, pivots, sign


def determinant(matrix: Matrix) -> Poly:
    """The determinant of a square matrix."""
    rows, pivots, sign = _echelon(matrix, lambda entry: entry.is_zero(), full=False)
    return sign * rows[-1][-1] if len(pivots) == len(rows) else 0 * rows[0][0]


def adjugate(matrix: Matrix) -> Matrix:
    """The adjugate of a nonsingular matrix, up to sign."""
    size, zero = len(matrix), 0 * matrix[0][0]
    wide = [[*row, *(zero + int(i == j) for j in range(size))] for i, row in enumerate(matrix)]
    return [row[size:] for row in _echelon(wide, lambda entry: entry.is_zero(), full=True)[0]]


def rank(matrix: Matrix, is_zero: Callable[[Poly], bool]) -> tuple[int, Poly]:
    """The rank, in a quotient of the ring whose zeros `is_zero` recognises, and a nonzero minor of that size."""
    rows, pivots, _ = _echelon(matrix, is_zero, full=False)
    if not pivots:
        return 0, matrix[0][0].context().constant(1)
    return len(pivots), rows[len(pivots) - 1][pivots[-1]]


def null_vectors(matrix: Matrix, is_zero: Callable[[Poly], bool]) -> Matrix:
    """A basis of the null space, in a quotient of the ring whose zeros `is_zero` recognises."""
    rows, pivots, _ = _echelon(matrix, is_zero, full=True)
    zero, width = 0 * matrix[0][0], len(matrix[0])
    basis = []
    for free in sorted(set(range(width)) - set(pivots)):
        vector = [zero] * width
        vector[free] = rows[len(pivots) - 1][pivots[-1]] if pivots else zero + 1
        for row, column in zip(rows, pivots, strict=False):
            vector[column] = zero if is_zero(row[free]) else -row[free]
        basis.append(primitive(vector))
    return basis


def common_factor(polys: Iterable[Poly]) -> Poly:
    """The greatest common divisor."""
    first, *rest = polys
    for poly in rest:
        first = first.gcd(poly)
    return first


def primitive(vector: Sequence[Poly]) -> list[Poly]:
    """A nonzero vector without the common factor of its entries."""
    common = common_factor(vector)
    return [entry / common for entry in vector]

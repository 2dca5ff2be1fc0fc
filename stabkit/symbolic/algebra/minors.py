"""Exact rank, kernel and rank-drop conditions of matrices whose entries are expressions.

Entries become FLINT polynomials in their symbols and in whatever else is not polynomial, such as ``sqrt(2)``.
Fraction-free elimination keeps every entry a minor of the matrix, so the relations between those generators
matter only where a pivot is tested for zero.
"""

import itertools
import math
import random
from collections.abc import Iterable, Iterator
from functools import reduce
from operator import add, mul
from typing import TypeAlias, cast

import flint
import sympy as sp

from stabkit.errors import UndecidedError

Polynomial: TypeAlias = flint.fmpz_mpoly
Rows = list[list[Polynomial]]

_WORK = 30_000_000  # products of terms that one ring may spend
_MINORS = 2000  # above this many, generic combinations stand in for the remaining minors
_GROEBNER = (100, 500, 5_000)  # polynomials, terms and bits of one basis
_BRANCHES = 400
_SOLUTIONS = 100
_TOO_LARGE = "The conditions for a lower rank grow too large. Give some of the parameters a value."


def vanishes(expr: sp.Expr) -> bool:
    """Whether an expression is identically zero."""
    if expr.is_Atom:
        return bool(expr == 0)
    expr = sp.expand(expr)
    symbols = sorted(expr.free_symbols, key=str)
    draw = random.Random(0)
    for sign in (1, -1) if symbols else (1,):
        value = expr.xreplace({symbol: sp.Rational(sign * draw.randrange(500, 2000), 997) for symbol in symbols})
        try:
            if abs(value.evalf(10, maxn=3000, strict=True)).is_positive:
                return False
        except sp.PrecisionExhausted:
            continue
    if expr == 0 or sp.simplify(expr) == 0 or expr.equals(0):
        return True
    raise UndecidedError(f"Cannot tell whether {expr!s:.80} is zero. Give the entries as fractions or decimals.")


def cleared(matrix: sp.Matrix) -> tuple[sp.Matrix, sp.Expr]:
    """The matrix times a common denominator of its entries, and that denominator."""
    fractions = [sp.fraction(x if x.is_Atom else sp.together(x)) for x in matrix]
    whole, powers = 1, dict[sp.Expr, sp.Expr]()
    for denominator in {denominator for _, denominator in fractions}:
        number, rest = denominator.as_coeff_Mul()
        whole = math.lcm(whole, number.p)
        for base, exponent in rest.as_powers_dict().items():
            power = (base, exponent) if exponent.is_Rational else (base**exponent, 1)
            powers[power[0]] = max(power[1], powers.get(power[0], 0))
    common = whole * sp.Mul(*(base**exponent for base, exponent in powers.items()))
    return sp.Matrix(*matrix.shape, [top * (common / bottom) for top, bottom in fractions]), common


def _generators(expr: sp.Expr) -> set[sp.Expr]:
    if expr.is_Add or expr.is_Mul:
        return set().union(*map(_generators, expr.args))
    if expr.is_Pow and expr.exp.is_Integer and expr.exp > 0:
        return _generators(expr.base)
    return set() if expr.is_Integer else {expr}


class EntryRing:
    """Integer polynomials in the generators of some expressions without denominators."""

    def __init__(self, entries: Iterable[sp.Expr]) -> None:
        found = set().union(*map(_generators, entries))
        self.generators = sorted(found, key=lambda x: (not x.is_Symbol, str(x))) or [sp.Dummy()]
        self.context = flint.fmpz_mpoly_ctx.get(("x", len(self.generators)), "degrevlex")
        self.rational = not found
        self.free = all(generator.is_Symbol for generator in self.generators)
        self.zero = self.context.constant(0)
        self.work = 0

    def element(self, expr: sp.Expr) -> Polynomial:
        if expr.is_Integer:
            return self.context.constant(expr.p)
        if expr.is_Add:
            return reduce(add, map(self.element, expr.args))
        if expr.is_Mul:
            return reduce(self.times, map(self.element, expr.args))
        if expr in self.generators:
            return self.context.gen(self.generators.index(expr))
        return reduce(self.times, [self.element(expr.base)] * int(expr.exp))

    def rows(self, matrix: sp.Matrix) -> Rows:
        return [[self.element(x) for x in row] for row in matrix.tolist()]

    def expression(self, polynomial: Polynomial) -> sp.Expr:
        self._spend(1000 * (len(polynomial) - 1) if polynomial else 0)
        terms = [
            reduce(mul, (g ** int(k) for g, k in zip(self.generators, powers, strict=True) if k), sp.Integer(int(c)))
            for powers, c in polynomial.terms()
        ]
        return sp.Add(*terms) if self.free else sp.expand(sp.Add(*terms))

    def _spend(self, work: int) -> None:
        self.work += work
        if self.work > _WORK:
            raise UndecidedError("The symbolic computation grows too large. Give some of the parameters a value.")

    def times(self, left: Polynomial, right: Polynomial) -> Polynomial:
        self._spend(len(left) * len(right))
        return left * right

    def product(self, left: Rows, right: Rows) -> Rows:
        columns = list(zip(*right, strict=True))
        return [[sum(map(self.times, row, column), self.zero) for column in columns] for row in left]

    def is_zero(self, polynomial: Polynomial) -> bool:
        return polynomial.is_zero() or (not self.free and vanishes(self.expression(polynomial)))

    def echelon(self, rows: Rows, reduced: bool = False) -> tuple[Rows, list[int]]:
        """Bareiss elimination: the pivot rows and pivot columns. If `reduced`, all the pivots end equal."""
        rows, pivots, previous = [list(row) for row in rows], list[int](), self.zero + 1
        for column in range(len(rows[0])):
            top = len(pivots)
            candidates = sorted(range(top, len(rows)), key=lambda i: len(rows[i][column]))
            chosen = next((i for i in candidates if not self.is_zero(rows[i][column])), None)
            if chosen is None:
                continue
            rows[top], rows[chosen] = rows[chosen], rows[top]
            pivot = rows[top][column]
            for i in range(0 if reduced else top + 1, len(rows)):
                if i != top:
                    pairs, factor = zip(rows[i], rows[top], strict=True), rows[i][column]
                    rows[i] = [(self.times(pivot, x) - self.times(factor, y)) / previous for x, y in pairs]
            previous = pivot
            pivots.append(column)
        return rows[: len(pivots)], pivots

    def _at_a_point(self, rows: Rows) -> flint.fmpz_mat:
        draw = random.Random(0)
        point = [draw.randrange(2, 1000) for _ in self.generators]
        return flint.fmpz_mat([[x(*point) for x in row] for row in rows])

    def rank(self, rows: Rows) -> int:
        """The rank for all but exceptional values of the symbols."""
        if self.free:
            at_least = self._at_a_point(rows).rank()
            if self.rational or at_least == min(len(rows), len(rows[0])):
                return int(at_least)
        return len(self.echelon(rows)[1])

    def kernel(self, rows: Rows) -> Rows:
        """A basis of the kernel, without common factors. The first vector uses as few leading columns as can be."""
        width = len(rows[0])
        if self.rational:
            whole, _, rank = self._at_a_point(rows).rref()
            rows = [[self.context.constant(x) for x in row] for row in whole.tolist()[:rank]]
            pivots = [next(k for k, x in enumerate(row) if x) for row in rows]
        else:
            rows, pivots = self.echelon(rows, reduced=True)
        basis = []
        for column in sorted(set(range(width)) - set(pivots)):
            vector = [self.zero] * width
            vector[column] = rows[0][pivots[0]] if pivots else self.zero + 1
            for row, pivot in zip(rows, pivots, strict=True):
                vector[pivot] = self.zero if self.is_zero(row[column]) else -row[column]
            common = reduce(Polynomial.gcd, vector)
            basis.append([x / common for x in vector])
        return basis

    def _determinant(self, rows: Rows) -> Polynomial:
        """Up to its sign."""
        rows, pivots = self.echelon(rows)
        return rows[-1][-1] if rows and len(pivots) == len(rows[0]) else self.zero

    def _deflated(self, rows: Rows, order: int) -> tuple[Rows, int]:
        """A smaller matrix and order with the same drops: a constant pivot never vanishes, so it is eliminated."""
        while order > 1:
            places = ((row, k) for row in rows for k, x in enumerate(row) if x and x.is_constant())
            top, k = next(places, ([], 0))
            if not top:
                break
            others = [row for row in rows if row is not top]
            rows = [[top[k] * x - self.times(row[k], y) for x, y in zip(row, top, strict=True)] for row in others]
            rows, order = [_primitive(row) for row in rows], order - 1
        return rows, order

    def _minors(self, rows: Rows, order: int) -> list[Polynomial]:
        """Polynomials whose common zeros are those of the minors of this order."""
        rows, order = self._deflated(rows, order)
        columns = [column for column in zip(*(row for row in rows if any(row)), strict=True) if any(column)]
        columns.sort(key=lambda column: max(x.total_degree() for x in column))
        rows = [list(row) for row in zip(*columns, strict=True)]
        counts = {width: math.comb(len(rows), order) * math.comb(width, order) for width in range(len(columns) + 1)}
        width = max(width for width, count in counts.items() if count <= _MINORS)
        simplest = [
            self._determinant([[row[k] for k in chosen] for row in some])
            for chosen in itertools.combinations(range(width), order)
            for some in itertools.combinations(rows, order)
        ]
        if width == len(columns):
            return simplest
        # By Cauchy-Binet det(L M R) is a combination of minors, and p + 1 generic ones suffice in p variables.
        draw = random.Random(0)

        def generic(height: int, width: int) -> Rows:
            return [[self.zero + draw.randrange(-(10**4), 10**4) for _ in range(width)] for _ in range(height)]

        return simplest + [
            self._determinant(self.product(self.product(generic(order, len(rows)), rows), generic(len(columns), order)))
            for _ in range(len(self.generators) + 2)
        ]

    def drops(self, rows: Rows, rank: int, denominator: Polynomial) -> list[list[Polynomial]]:
        """Sets of equations: the rank is below `rank` where any one set holds, zeros of `denominator` aside."""
        if rank == 0:
            return []
        minors = [minor for minor in self._minors(rows, rank) if minor]
        common = reduce(Polynomial.gcd, minors)
        pending = [[factor] for factor, _ in common.factor()[1]] + [[minor / common for minor in minors]]
        found: list[flint.fmpz_mpoly_vec] = []
        for _ in range(_BRANCHES):
            if not pending:
                return [_triangular(list(basis)) for basis in found]
            basis = _groebner(pending.pop())
            if _implies(basis, [denominator]) or any(_implies(basis, other) for other in found):
                continue
            factored = (equation.factor()[1] for equation in _candidates(list(basis)))
            splits = (parts for parts in factored if not any(_implies(basis, [factor]) for factor, _ in parts))
            if factors := next(splits, None):
                pending += [[*basis, factor] for factor, _ in factors]
            else:
                found = [other for other in found if not _implies(other, basis)] + [basis]
        raise UndecidedError(_TOO_LARGE)


def _primitive(row: list[Polynomial]) -> list[Polynomial]:
    content = math.gcd(*(int(x.content()) for x in row))  # type: ignore[attr-defined]  # missing from the stub
    return [x / content for x in row] if content else row


def _remainder(equation: Polynomial, basis: flint.fmpz_mpoly_vec) -> Polynomial:
    """What is left after division by the basis, up to a whole factor."""
    return equation.reduction_primitive_part(basis)  # type: ignore[attr-defined]  # missing from the stub


def _implies(basis: flint.fmpz_mpoly_vec, equations: Iterable[Polynomial]) -> bool:
    return all(_remainder(equation, basis).is_zero() for equation in equations)


def _groebner(equations: list[Polynomial]) -> flint.fmpz_mpoly_vec:
    """A reduced basis, built up from the simplest equations, which usually imply the rest."""
    first, *rest = sorted(equations, key=lambda x: (x.total_degree(), len(x)))
    basis = flint.fmpz_mpoly_vec([first], first.context())
    for equation in rest:
        if remainder := _remainder(equation, basis):
            larger = flint.fmpz_mpoly_vec([*basis, remainder], first.context())
            # Given limits, this also returns whether it finished, which the stub leaves out.
            larger, complete = cast(tuple[flint.fmpz_mpoly_vec, bool], larger.buchberger_naive(limits=_GROEBNER))
            if not complete:
                raise UndecidedError(_TOO_LARGE)
            basis = larger.autoreduction()
    return basis


def _candidates(basis: list[Polynomial]) -> Iterator[Polynomial]:
    """Members of the ideal that may factor."""
    yield from basis
    yield from _triangular(basis)


def _triangular(basis: list[Polynomial]) -> list[Polynomial]:
    """The same equations, with one variable eliminated after another if they have few solutions."""
    context = basis[0].context()
    used = [k for k in range(context.nvars()) if any(x.degrees()[k] for x in basis)]
    leading = [x.monomial(0) for x in basis]
    bounds = [next((int(powers[k]) for powers in leading if powers[k] == sum(powers)), 0) for k in used]
    if len(used) < 2 or not 0 < math.prod(bounds) <= _SOLUTIONS:
        return basis
    names = sp.symbols(f"x:{len(used)}")
    tables = [{tuple(int(powers[k]) for k in used): int(c) for powers, c in x.terms()} for x in basis]
    converted = sp.groebner([sp.Poly(table, names, domain="QQ") for table in tables], names, order="grevlex").fglm(
        "lex"
    )

    def monomial(powers: tuple[int, ...]) -> Polynomial:
        return math.prod((context.gen(k) ** n for k, n in zip(used, powers, strict=True)), start=context.constant(1))

    return [
        sum((int(c) * monomial(powers) for powers, c in polynomial.clear_denoms()[1].terms()), context.constant(0))
        for polynomial in converted.polys
    ]


def leading_minors(matrix: sp.Matrix) -> list[sp.Expr]:
    """The leading principal minors, factored, up to the first that is zero."""
    whole, denominator = cleared(matrix)
    ring = EntryRing(whole)
    rows, previous, minors = ring.rows(whole), ring.zero + 1, list[sp.Expr]()
    while rows and previous:
        (pivot, *first), *rest = rows
        content, factors = pivot.factor()
        product = sp.Mul(int(content), *(ring.expression(factor) ** int(power) for factor, power in factors))
        minors.append(product / denominator ** (len(minors) + 1))
        rows = [
            [(ring.times(pivot, x) - ring.times(row[0], y)) / previous for x, y in zip(row[1:], first, strict=True)]
            for row in rest
        ]
        previous = pivot
    return minors


def kernel(matrix: sp.Matrix) -> list[sp.Matrix]:
    """A basis of the kernel, as columns."""
    whole = cleared(matrix)[0]
    ring = EntryRing(whole)
    return [sp.Matrix([ring.expression(x) for x in vector]) for vector in ring.kernel(ring.rows(whole))]

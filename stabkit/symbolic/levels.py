"""The time levels of a fully discrete scheme, put in a form that does not depend on how its equations were typed."""

import math

from stabkit.problem.equation import Term
from stabkit.symbolic.algebra import polynomials as pl
from stabkit.symbolic.algebra.polynomials import Poly
from stabkit.symbolic.algebra.ring import Ratio, Ring

ExactRow = dict[Term, Ratio]
"""The nonzero coefficients of one equation, each a numerator and a denominator."""


def levelled(ring: Ring, rows: list[ExactRow], size: int) -> list[ExactRow]:
    """The same equations, with the newest level of each, and of each unknown in the interior, at level 0.

    The first `size` rows are the interior. Where a combination of those has no newest level, it takes the place of
    one of them: a stage to which the update has been added is a stage again.
    """
    rows = [_shifted(row, [0] * size) for row in rows]
    while (found := _dependent(ring, rows[:size])) is not None:
        place, combination = found
        rows[place] = _shifted(combination, [0] * size)
    lags = [max((t.time for row in rows[:size] for t in row if t.unknown == k), default=0) for k in range(size)]
    return [_shifted(row, lags) for row in rows]


def _shifted(row: ExactRow, lags: list[int]) -> ExactRow:
    """The row with each unknown delayed by its lag, and its newest level then moved to 0."""
    top = max((t.time - lags[t.unknown] for t in row), default=0)
    return {Term(t.unknown, t.time - lags[t.unknown] - top, t.space): c for t, c in row.items()}


def _dependent(ring: Ring, rows: list[ExactRow]) -> tuple[int, ExactRow] | None:
    """A combination of the rows without level 0, and the row that it can replace; None if there is none."""
    newest = sorted({term for row in rows for term in row if term.time == 0})
    if len(rows) < 2 or not all(rows):
        return None
    whole = [_numerators(ring, row) for row in rows]
    zero = 0 * ring.one
    weights = pl.null_vectors([[row.get(term, zero) for row in whole] for term in newest], ring.is_zero)
    if not weights:
        return None
    used = [i for i, weight in enumerate(weights[0]) if not ring.is_zero(weight)]
    sums = {
        term: ring.reduced(sum((weights[0][i] * whole[i].get(term, zero) for i in used), zero))
        for term in sorted({term for i in used for term in rows[i]})
    }
    # Replacing the row that reaches furthest back lowers the total of the spans, so the search ends.
    place = min(used, key=lambda i: min(term.time for term in rows[i]))
    return place, {term: (total, ring.one) for term, total in sums.items() if not total.is_zero()}


def _numerators(ring: Ring, row: ExactRow) -> dict[Term, Poly]:
    """The row times a common denominator."""
    bottoms = {str(bottom): bottom for _, bottom in row.values()}
    common = math.prod(bottoms.values(), start=ring.one)
    return {term: top * (common / bottom) for term, (top, bottom) in row.items()}

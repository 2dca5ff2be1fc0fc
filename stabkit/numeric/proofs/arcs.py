"""Marks that cut a wall in the plane of two parameters into arcs on which the verdict is constant.

On a wall some root sits on the edge. The verdict there can change only where one more root joins it, which is where
the first of a sequence of conditions that does not hold all along the wall comes to hold.
"""

from collections.abc import Iterable, Sequence

from stabkit.numeric.modes.regime import Watched
from stabkit.symbolic.algebra import polynomials as pl
from stabkit.symbolic.algebra.polynomials import Poly, S, TooLarge
from stabkit.symbolic.algebra.resultants import subresultant_leads
from stabkit.symbolic.boundary.eliminant import axis_condition


def at_the_ends(wall: Poly, watched: Iterable[Watched]) -> list[Poly]:
    """Where one more root of a watched polynomial reaches its end."""
    return [_first_off(wall, end.expansion(f)) for f, end in watched]


def on_the_axis(wall: Poly, factor: Poly, others: Sequence[Poly], budget: float) -> list[Poly]:
    """Where the imaginary roots that `factor` has along the wall leave the axis, or meet a root of `others`."""
    found = []
    # If the wall is a simple factor of the axis condition, a second pair of roots makes a singular point of it.
    if pl.is_symmetric(factor) or _divides(wall**2, axis_condition(factor, budget)):
        found.append(_meeting(wall, factor, factor.derivative(S), budget))
        found.append(_meeting(wall, factor, pl.mirrored(factor), budget))
    for other in others:
        if pl.degree(other, S) == 0:
            found.append(_first_off(wall, [other]))
        elif other != factor and pl.degree(other, S) > 1:
            on_axis = 0 * wall if pl.is_symmetric(other) else axis_condition(other, budget)
            found.append(_meeting(wall, factor, other, budget) if _divides(wall, on_axis) else on_axis)
    return found


def _divides(wall: Poly, poly: Poly) -> bool:
    return (poly % wall).is_zero()


def _first_off(wall: Poly, conditions: Iterable[Poly]) -> Poly:
    """The first condition that does not hold all along the wall."""
    for condition in conditions:
        if not _divides(wall, condition):
            return condition
    raise TooLarge("a determinant vanishes identically along a wall")


def _meeting(wall: Poly, first: Poly, second: Poly, budget: float) -> Poly:
    """Where, along the wall, two polynomials in S have one more root in common than they have all along it."""
    first, second = (_on(wall, poly) for poly in (first, second))
    if min(pl.degree(first, S), pl.degree(second, S)) <= 0:
        return wall.context().constant(1)
    return _first_off(wall, reversed(subresultant_leads(first, second, S, budget)))


def _on(wall: Poly, poly: Poly) -> Poly:
    """The polynomial without the leading terms that vanish all along the wall."""
    items = pl.coefficients(poly, S)
    while len(items) > 1 and _divides(wall, items[-1]):
        items.pop()
    return pl.horner(items, wall.context().gen(S))

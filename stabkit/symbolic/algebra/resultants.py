"""Resultants within a budget of work.

FLINT's own resultant cannot be interrupted, and its cost cannot be told in advance to within a factor of a
thousand. So this one runs the subresultant sequence on FLINT's arithmetic and counts its work, which also makes
the point at which it gives up the same on every machine. A unit is roughly ten nanoseconds.
"""

import math
from collections.abc import Sequence

from stabkit.symbolic.algebra import effort
from stabkit.symbolic.algebra.polynomials import Poly, TooLarge, coefficients, degree, factors, height_bits, horner

_PER_CALL = 200  # units for the call from Python
_BITS_PER_UNIT = 100  # of the coefficients, that add one unit to each product of two terms
_FLINT_GAIN = 5  # how much less than `foresee`'s count of full-sized products FLINT's own resultant takes


class _Meter:
    """Arithmetic that raises `TooLarge` once its budget is spent."""

    def __init__(self, budget: float) -> None:
        self.left = budget

    def charge(self, a: Poly, b: Poly) -> None:
        """Spend the work of one product."""
        if len(a) and len(b):
            bits = sum(int(x.leading_coefficient().height_bits()) for x in (a, b))
            work = _PER_CALL + len(a) * len(b) * (1 + bits / _BITS_PER_UNIT)
            self.left -= work
            if self.left >= 0:
                effort.spend(work)
        if self.left < 0:
            raise TooLarge("the polynomials would be too large")

    def times(self, a: Poly, b: Poly) -> Poly:
        self.charge(a, b)
        return a * b

    def power(self, a: Poly, exponent: int) -> Poly:
        found = a.context().constant(1)
        for _ in range(exponent):
            found = self.times(found, a)
        return found

    def remainder(self, a: list[Poly], b: list[Poly]) -> list[Poly]:
        """The pseudo-remainder of two lists of coefficients."""
        a = list(a)
        while len(a) >= len(b):
            lead = a.pop()
            a = [self.times(c, b[-1]) for c in a]
            for m, c in enumerate(b[:-1], len(a) + 1 - len(b)):
                a[m] -= self.times(lead, c)
        while a and a[-1].is_zero():
            a.pop()
        return a


def pseudo_remainder(poly: Poly, modulus: Poly, variable: int, budget: float = math.inf) -> Poly:
    """`poly`, times a power of the leading coefficient of `modulus`, reduced by it in `variable`."""
    found = _Meter(budget).remainder(coefficients(poly, variable), coefficients(modulus, variable))
    return horner(found, poly.context().gen(variable)) if found else 0 * poly


def padded_remainder(poly: Poly, modulus: list[Poly], variable: int, length: int) -> list[Poly]:
    """All the coefficients of the pseudo-remainder of a polynomial that is taken to have `length` coefficients."""
    zero = 0 * poly
    items = coefficients(poly, variable)
    found = items + [zero] * (length - len(items))
    if not poly.is_zero():
        found = _Meter(math.inf).remainder(found, modulus)
    return (found + [zero] * len(modulus))[: len(modulus) - 1]


def foresee(first: Poly, second: Poly, variable: int) -> None:
    """Pay in advance for FLINT's own resultant of these, from the size of the result, if the effort is limited."""
    if not effort.is_limited():
        return
    m, n = degree(first, variable), degree(second, variable)
    others = [i for i in range(first.context().nvars()) if i != variable]
    terms = math.prod(n * max(degree(first, i), 0) + m * max(degree(second, i), 0) + 1 for i in others)
    bits = n * height_bits([first]) + m * height_bits([second])
    effort.spend(max(m * n, 0) * terms**2 * (1 + bits / _BITS_PER_UNIT) / _FLINT_GAIN)


def resultant(first: Poly, second: Poly, variable: int, budget: float = math.inf) -> Poly:
    """A polynomial without `variable` that vanishes wherever the two vanish together; `TooLarge` past the budget."""
    if min(degree(first, variable), degree(second, variable)) <= 0:
        return first if degree(first, variable) <= 0 else second
    if budget == math.inf:
        foresee(first, second, variable)
        return first.resultant(second, variable)
    return subresultant_leads(first, second, variable, budget)[-1]


def subresultant_leads(first: Poly, second: Poly, variable: int, budget: float) -> list[Poly]:
    """The principal subresultant coefficients of two polynomials of positive degree, down to the resultant.

    Wherever the leading coefficients are nonzero, the last of these that is nonzero gives the degree of the gcd.
    """
    meter = _Meter(budget)
    b, a = sorted((coefficients(first, variable), coefficients(second, variable)), key=len)
    g = h = first.context().constant(1)
    found = []
    while len(b) > 1:
        drop = len(a) - len(b)
        divisor = meter.times(g, meter.power(h, drop))
        a, b = b, [c / divisor for c in meter.remainder(a, b)]
        for c in b:
            meter.charge(c, divisor)
        g = a[-1]
        h = meter.power(g, drop) / meter.power(h, drop - 1) if drop else h
        found.append(h)
    return [*found, meter.power(b[0], len(a) - 1) / meter.power(h, len(a) - 2) if b else 0 * first]


def singular_set(polys: Sequence[Poly], variable: int, budget: float = math.inf) -> list[Poly]:
    """Where the roots in `variable` of these irreducible polynomials meet each other or go to infinity."""
    moving = [poly for poly in polys if degree(poly, variable) > 0]
    found = [coefficients(poly, variable)[-1] for poly in polys]
    found += [resultant(f, f.derivative(variable), variable, budget) for f in moving if degree(f, variable) > 1]
    return found + [resultant(a, b, variable, budget) for i, a in enumerate(moving) for b in moving[:i]]


def projections(walls: Sequence[Poly], variables: Sequence[int], budget: float) -> list[list[Poly]]:
    """For each variable, the walls that cut its line once the variables before it are set."""
    levels = [list(walls)]
    for variable in reversed(variables[1:]):
        levels.insert(0, factors(singular_set(levels[0], variable, budget)))
    return levels

"""Short rational numbers between real balls."""

import math
from itertools import pairwise

from flint import arb, fmpq

from stabkit.numeric.arithmetic.balls import Imprecise
from stabkit.numeric.arithmetic.brackets import log2_size

_BEYOND = 3  # the least width of the two outer gaps: their middle halves then hold a whole number


def between(roots: list[arb]) -> list[fmpq]:
    """A short rational number in each gap of these distinct real balls, and one beyond each end."""
    ordered = sorted(roots, key=lambda x: x.mid())
    if not all(a < b for a, b in pairwise(ordered)):
        raise Imprecise("separate two critical values")
    ends = [(x.lower().fmpq(), x.upper().fmpq()) for x in ordered]
    if not ends:
        return [fmpq(1)]
    lowest, highest = ends[0][0], ends[-1][1]
    gaps = [
        (lowest - _BEYOND - abs(lowest), lowest),
        *((top, bottom) for (_, top), (bottom, _) in pairwise(ends)),
        (highest, highest + _BEYOND + abs(highest)),
    ]
    return [short_rational(low, high) for low, high in gaps]


def short_rational(low: fmpq, high: fmpq) -> fmpq:
    """A decimal with few digits in the middle half of an interval."""
    width = high - low
    exponent = math.floor(log2_size(width) * math.log10(2)) + 2  # start from a unit above the width
    while True:
        unit = fmpq(10) ** exponent
        point = ((low + high) / 2 / unit + fmpq(1, 2)).floor() * unit
        if low + width / 4 <= point <= high - width / 4:
            return point
        exponent -= 1

"""Short rational numbers between real balls."""

import math

import flint
from flint import arb, fmpq

from stabkit.numeric.arithmetic.balls import Imprecise


def between(roots: list[arb]) -> list[fmpq]:
    """A short rational number in each gap of these distinct real balls, and one beyond each end."""
    ordered = sorted(roots, key=lambda x: x.mid())
    if not all(a < b for a, b in zip(ordered, ordered[1:], strict=False)):
        raise Imprecise("separate two critical values")
    ends = [(x.lower().fmpq(), x.upper().fmpq()) for x in ordered]
    if not ends:
        return [flint.fmpq(1)]
    gaps = [(ends[0][0] - 3 - abs(ends[0][0]), ends[0][0]), (ends[-1][1], ends[-1][1] + 3 + abs(ends[-1][1]))]
    gaps[1:1] = [(a[1], b[0]) for a, b in zip(ends, ends[1:], strict=False)]
    return [short_rational(low, high) for low, high in gaps]


def short_rational(low: fmpq, high: fmpq) -> fmpq:
    """A decimal with few digits in the middle half of an interval."""
    width = high - low
    exponent = math.floor((int(width.p).bit_length() - int(width.q).bit_length()) * math.log10(2)) + 2
    while True:
        unit = flint.fmpq(10) ** exponent
        point = ((low + high) / 2 / unit + flint.fmpq(1, 2)).floor() * unit
        if low + width / 4 <= point <= high - width / 4:
            return point
        exponent -= 1

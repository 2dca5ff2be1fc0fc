"""The positive roots of a rational polynomial, bracketed by Descartes' rule of signs.

FLINT isolates all complex roots at once. Here the degree runs to hundreds, and often only the first root is wanted.
"""

from collections.abc import Iterator
from itertools import pairwise

from flint import fmpq, fmpq_poly

_WIDE = 16  # beyond this ratio of the ends, a mean of their rounded logarithms lies strictly between them


def log2_size(x: fmpq) -> int:
    """log2 of the modulus of a nonzero number, to within 1."""
    return int(x.p).bit_length() - int(x.q).bit_length()


def without_zero_root(poly: fmpq_poly) -> fmpq_poly:
    """A nonzero polynomial divided by the highest power of x that it holds."""
    return poly.right_shift(next(power for power, c in enumerate(poly.coeffs()) if c))


def positive_roots(poly: fmpq_poly, bits: int) -> Iterator[tuple[fmpq, fmpq]]:
    """Open intervals, in increasing order and narrower than 2^-bits of their place, round each positive root.

    `poly` must be square-free.
    """
    poly = without_zero_root(poly)
    if poly.degree() < 1:
        return
    items = poly.coeffs()
    # The reversed polynomial has the reciprocal roots, so its bound gives a lower one.
    pending = [(1 / _root_bound(items[::-1]), _root_bound(items))]
    while pending:
        low, high = pending.pop()
        changes = _sign_changes(poly, low, high)
        if changes == 1:
            yield _narrowed(poly, low, high, bits)
        elif changes > 1:
            middle, _ = _split(poly, low, high)
            pending += [(middle, high), (low, middle)]


def _root_bound(items: list[fmpq]) -> fmpq:
    """A power of 2 above the moduli of all roots: Fujiwara's bound, with room for the error of `log2_size`."""
    degree, lead = len(items) - 1, log2_size(items[-1])
    exponent = max((log2_size(c) - lead + 2) // (degree - power) for power, c in enumerate(items[:-1]) if c)
    return fmpq(2) ** (exponent + 2)


def _sign_changes(poly: fmpq_poly, low: fmpq, high: fmpq) -> int:
    """A bound on the number of roots between `low` and `high`, which is exact if it is 0 or 1."""
    on_unit_interval = poly(fmpq_poly([low, high - low])).numer()
    on_half_line = fmpq_poly(on_unit_interval.coeffs()[::-1])(fmpq_poly([1, 1])).numer()
    signs = [c > 0 for c in on_half_line.coeffs() if c]
    return sum(1 for a, b in pairwise(signs) if a != b)


def centre(low: fmpq, high: fmpq) -> fmpq:
    """The middle of a positive interval; on a logarithmic scale if it is wide."""
    if high > _WIDE * low:
        return fmpq(2) ** ((log2_size(low) + log2_size(high)) // 2)
    return (low + high) / 2


def _split(poly: fmpq_poly, low: fmpq, high: fmpq) -> tuple[fmpq, fmpq]:
    """A point well inside the interval that is no root, and the value there."""
    middle = centre(low, high)
    while not (value := poly(middle)):
        middle = (low + middle) / 2
    return middle, value


def _narrowed(poly: fmpq_poly, low: fmpq, high: fmpq, bits: int) -> tuple[fmpq, fmpq]:
    """Bisect an interval that holds one simple root."""
    rising, share = poly(low) < 0, fmpq(1, 2**bits)
    while high - low > share * low:
        middle, value = _split(poly, low, high)
        if (value > 0) == rising:
            high = middle
        else:
            low = middle
    return low, high

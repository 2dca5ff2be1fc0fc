"""Orders of vanishing of the determinant, at a point.

The determinant is algebraic, so near any point it is a power of the distance. The power is read from two values
in ball arithmetic, taken far closer to the point than any feature that coefficients of this size can produce.
"""

import math

from flint import acb

from stabkit.errors import UndecidedError
from stabkit.numeric.arithmetic.balls import Imprecise, climb, log2_abs, two_to
from stabkit.numeric.arithmetic.brackets import log2_size
from stabkit.numeric.modes.decaying import GENERIC, Evaluator
from stabkit.symbolic.algebra import polynomials as pl
from stabkit.threadsafe import precision

SPAN = 48
"""log2 of the ratio between the two distances."""

FLAT = 0.02
"""A power below this is zero. The smallest positive one is 1/(the number of roots that meet)."""

_CLOSER_BITS = 48  # beyond the size of the coefficients: there, the next term of the expansion hardly bends the power
_FIRST_BITS = 128

# A determinant whose ball still holds 0 at this precision, plus so much for each bit of the coefficients, is taken
# to be 0. More would resolve a deeper cancellation, and make every singular problem slower.
_LAST_BITS, _LAST_BITS_PER_HEIGHT = 2048, 64

_WORD_BITS = 64  # Arb computes in whole words


def depth(evaluator: Evaluator) -> int:
    """log2 of how much closer than any known neighbour the first value is taken."""
    transform = evaluator.transform
    if transform.size == 1:
        return _CLOSER_BITS + evaluator.height
    # Where q roots meet, a ratio r between two unknowns shows only at a distance of r^q.
    meeting = max((pl.degree(f, pl.K) for f, _ in transform.spatial), default=1)
    return (
        _CLOSER_BITS
        + evaluator.height
        + meeting * _spread([evaluator.fixed(e) for row in transform.interior for e in row])
    )


def _spread(polys: list[pl.Poly]) -> int:
    """log2 of the ratio of the largest to the smallest coefficient, roughly."""
    sizes = [log2_size(c) for poly in polys for c in poly.coeffs()]
    return max(sizes) - min(sizes)


def vanishes_identically(evaluator: Evaluator) -> bool:
    """Whether det N at a generic point cannot be told from 0 at any precision tried. Only False is proved."""
    bits = _FIRST_BITS
    while bits <= _LAST_BITS + _LAST_BITS_PER_HEIGHT * evaluator.height:
        try:
            with precision(bits):
                if not evaluator.at(GENERIC).matrix.det().contains(0):
                    return False
        except Imprecise:
            pass
        bits *= 4
    return True


def order_at(evaluator: Evaluator, point: acb | None, log_distance: float) -> float:
    """The power at `point` (None: S = infinity), from inside the region, at a distance of 2^log_distance and less."""

    def slope() -> float:
        """The slope of log|det N| against the log of the distance, at this precision."""
        steps = [two_to(log_distance), two_to(log_distance - SPAN)]
        if point is None:
            spaces = [evaluator.at(1 / step) for step in steps]
            sizes = [space.log_size() - log2_abs(space.divisor()) for space in spaces]
        else:
            spaces = [evaluator.at((point.mid() + step).mid()) for step in steps]
            sizes = [space.log_size() for space in spaces]
        return (sizes[0] - sizes[1]) / SPAN

    return climb(slope, working_bits(log_distance, 0 if point is None else log2_abs(point)))


def multiplicity(order: float, on_edge: bool) -> int:
    """A measured power as a multiplicity. On the edge it may be a fraction, which is rounded up."""
    if on_edge:
        return max(0, math.ceil(order - FLAT))
    if abs(order - round(order)) < FLAT and round(order) >= 0:
        return round(order)
    raise UndecidedError("The order of a zero could not be measured. Try nearby parameter values.")


def working_bits(log_distance: float, log_size: float = 0) -> int:
    """A first precision for `order_at`, at a distance of 2^log_distance from a point of size 2^log_size."""
    to_place_the_point = max(log_size, 0) + max(-log_distance, 0)
    # Cancellation is allowed as many bits again; the second value is SPAN bits closer; and some must be left.
    bits = 2 * to_place_the_point + 3 * SPAN + _WORD_BITS
    return _WORD_BITS * math.ceil(bits / _WORD_BITS)

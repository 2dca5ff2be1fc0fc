"""Rigorous orders of det N where the decaying solutions are analytic, at far less cost than a minimal polynomial.

Each function proves its answer in ball arithmetic, or says that it cannot.
"""

import contextlib
import math
from collections.abc import Callable, Sequence

from flint import acb, arb

from stabkit.numeric.arithmetic.balls import Imprecise, log2_abs, two_to, value
from stabkit.numeric.arithmetic.polynomial_roots import simple_roots
from stabkit.numeric.modes.decaying import Evaluator
from stabkit.symbolic.algebra import polynomials as pl
from stabkit.symbolic.algebra.polynomials import FIRST_ROOT, K, Poly, S
from stabkit.threadsafe import precision

_HIGHEST_ORDER = 4  # each order takes new samples; a higher one is rare, and is left to the Newton polygon
_CLOSENESS = (40, 160)  # bits by which the disc is smaller than the gap, and the circle than the disc: cheap, then safe
_BITS_PER_CLOSENESS = 16  # the samples are 2^(-2 closeness) of the gap away, and cancel by that much for each order


def order_inside(
    evaluator: Evaluator,
    determinant: Poly,
    minors: Callable[[], Sequence[Poly]],
    root: Callable[[], acb],
    log_gap: float,
) -> int | None:
    """The order at a point of the open region with no other candidate within 2^log_gap, by Rouche's theorem.

    Cauchy's estimate from one enclosure on a disc bounds the Taylor series' tail, and a few values give its head.
    """
    for closeness in _CLOSENESS:
        with (
            precision(2 * evaluator.height + _BITS_PER_CLOSENESS * closeness + 4 * math.ceil(abs(log_gap))),
            contextlib.suppress(Imprecise),
        ):
            centre, radius, shrink = root(), two_to(log_gap - closeness), two_to(-closeness)
            if not value(determinant, evaluator.at(centre).with_roots()).contains(0):
                return 0
            disc = evaluator.at(centre + acb(arb(0, radius), arb(0, radius))).with_roots()
            if all(value(minor, disc).contains(0) for minor in minors()):
                continue  # the basis may be singular in this disc
            for order in range(1, _HIGHEST_ORDER + 1):
                turns = [acb(acb(2 * k) / (order + 1)).exp_pi_i() for k in range(order + 1)]
                samples = [
                    value(determinant, evaluator.at(centre + radius * shrink * turn).with_roots()) for turn in turns
                ]
                # The discrete Fourier transform gives the sizes of the first Taylor terms on the small circle.
                sums = [
                    sum((x / turn**m for x, turn in zip(samples, turns, strict=True)), acb(0)) for m in range(order + 1)
                ]
                head = [abs(total) / len(turns) for total in sums]
                tail = 2 * value(determinant, disc).abs_upper() * shrink ** (order + 1)
                # The tail is aliased into each of the order + 1 terms, and counts once more as itself.
                if head[-1] > sum(head[:-1]) + (order + 2) * tail:
                    return order
    return None


def nonzero_on_edge(evaluator: Evaluator, determinant: Poly, values: dict[int, acb], point: acb, bits: int) -> bool:
    """Whether det N is proved not to vanish near a point of the edge, for all parameters in the balls `values`.

    Each square root and spatial root is followed through a small box, from a point of the region where it is known.
    """
    step, variable = two_to((0 if point.is_zero() else log2_abs(point)) - bits), FIRST_ROOT
    if not point.real.rad() < step / 4:
        return False
    values, known = {**values, S: point + acb(arb(0, 2 * step))}, evaluator.at((point.mid() + step).mid())
    for radical in evaluator.transform.ring.radicals:
        values[radical.variable] = known.values[radical.variable]
        if radical.root is None:
            change = value(radical.square, values) / known.values[radical.variable] ** 2
            if not change.real > 0:
                return False
            values[radical.variable] *= change.sqrt()
    for (factor, _), decaying in zip(evaluator.transform.spatial, known.roots, strict=True):
        enclosures = simple_roots([value(c, values) for c in pl.coefficients(factor, K)]) if decaying else []
        for root in decaying:
            matches = [x for x in enclosures if x.overlaps(root)]
            if len(matches) != 1:
                return False
            values[variable] = matches[0]
            variable += 1
    return not value(determinant, values).contains(0)

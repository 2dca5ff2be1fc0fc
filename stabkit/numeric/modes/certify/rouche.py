"""Rigorous orders of det N where the decaying solutions are analytic, at far less cost than a minimal polynomial.

Each function proves its answer in ball arithmetic, or says that it cannot.
"""

import contextlib
import copy
import math
from collections.abc import Callable, Sequence

from flint import acb, arb

from stabkit.errors import UndecidedError
from stabkit.numeric.arithmetic.balls import Ball, Imprecise, log2_abs, two_to, value
from stabkit.numeric.arithmetic.polynomial_roots import simple_roots
from stabkit.numeric.modes.decaying import Model
from stabkit.symbolic.algebra import polynomials as pl
from stabkit.symbolic.algebra.polynomials import FIRST_ROOT, K, Poly, S
from stabkit.threadsafe import precision

_HIGHEST_ORDER = 4


def order_inside(
    model: Model, determinant: Poly, minors: Callable[[], Sequence[Poly]], root: Callable[[], Ball], log_gap: float
) -> int | None:
    """The order at a point of the open region with no other candidate within 2^log_gap, by Rouche's theorem.

    Cauchy's estimate from one enclosure on a disc bounds the Taylor series' tail, and a few values give its head.
    """
    for closeness in (40, 160):
        with precision(2 * model.height + 16 * closeness + 4 * math.ceil(abs(log_gap))), contextlib.suppress(Imprecise):
            centre, radius, shrink = root(), two_to(log_gap - closeness), two_to(-closeness)
            if not value(determinant, model.at(centre).with_roots()).contains(0):
                return 0
            disc = model.at(centre + acb(arb(0, radius), arb(0, radius))).with_roots()
            if all(value(minor, disc).contains(0) for minor in minors()):
                continue
            for order in range(1, _HIGHEST_ORDER + 1):
                turns = [acb(acb(2 * k) / (order + 1)).exp_pi_i() for k in range(order + 1)]
                samples = [value(determinant, model.at(centre + radius * shrink * turn).with_roots()) for turn in turns]
                head = [
                    abs(sum(x / turn**m for x, turn in zip(samples, turns, strict=True))) / len(turns)
                    for m in range(order + 1)
                ]
                tail = 2 * value(determinant, disc).abs_upper() * shrink ** (order + 1)
                if head[-1] > sum(head[:-1]) + (order + 2) * tail:
                    return order
    return None


def nonzero_on_edge(model: Model, determinant: Poly, values: dict[int, Ball], point: Ball, bits: int) -> bool:
    """Whether det N is proved not to vanish near a point of the edge, for all parameters in the balls `values`.

    Each square root and spatial root is followed through a small box, from a point of the region where it is known.
    """
    step, variable = two_to((0 if point.is_zero() else log2_abs(point)) - bits), FIRST_ROOT
    if not point.real.rad() < step / 4:
        return False
    values, known = {**values, S: point + acb(arb(0, 2 * step))}, model.at((point.mid() + step).mid())
    for radical in model.system.ring.radicals:
        values[radical.variable] = known.values[radical.variable]
        if radical.root is None:
            change = value(radical.square, values) / known.values[radical.variable] ** 2
            if not change.real > 0:
                return False
            values[radical.variable] *= change.sqrt()
    for (factor, _), decaying in zip(model.system.spatial, known.roots, strict=True):
        enclosures = simple_roots([value(c, values) for c in pl.coefficients(factor, K)]) if decaying else []
        for root in decaying:
            matches = [x for x in enclosures if x.overlaps(root)]
            if len(matches) != 1:
                return False
            values[variable], variable = matches[0], variable + 1
    return not value(determinant, values).contains(0)


def nonzero_in_the_limit(model: Model, at_one: bool) -> bool:
    """Whether the determinant of the limiting equations, at S = 1 or as S grows, is proved not to vanish.

    If their spatial roots keep off the unit circle, the decaying solutions tend to theirs.
    """
    system = model.system
    if not system.on_grid or (not at_one and any(radical.in_kernel for radical in system.ring.radicals)):
        return False

    def limit(row: list[Poly], top: int) -> list[Poly]:
        if at_one:
            return [entry.subs({S: 1}) for entry in row]
        return [pl.coefficients(entry, S)[-1] if pl.degree(entry, S) == top else 0 * entry for entry in row]

    def degree(row: list[Poly]) -> int:
        return max(pl.degree(entry, S) for entry in row)

    frozen = copy.copy(system)
    for name in ("characteristic", "factors", "spatial", "landmarks", "field", "adjugate"):
        vars(frozen).pop(name, None)
    tops = [
        pl.degree(d, S) if system.stepped else degree(row)
        for row, d in zip(system.boundary, system.divisors, strict=True)
    ]
    if not at_one and any(degree(row) > top for row, top in zip(system.boundary, tops, strict=True)):
        return False
    frozen.interior = [limit(row, degree(row)) for row in system.interior]
    frozen.boundary = [limit(row, top) for row, top in zip(system.boundary, tops, strict=True)]
    if system.ring.reduced(frozen.characteristic).is_zero():
        return False
    with precision(256 + 4 * model.height), contextlib.suppress(Imprecise, UndecidedError):
        decay = Model(frozen, list(model.inputs.values())).at(acb(1))
        return decay.rank == model.rank and not decay.matrix.det().contains(0)
    return False

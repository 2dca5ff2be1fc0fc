"""The elimination route: the eliminant's roots are the candidates, and the decaying branch filters them."""

import math
from typing import NamedTuple

from flint import acb

from stabkit.numeric.arithmetic.balls import Imprecise, climb, log2_abs, value
from stabkit.numeric.arithmetic.polynomial_roots import sided_roots
from stabkit.numeric.modes import orders
from stabkit.numeric.modes.decaying import GENERIC, Evaluator
from stabkit.numeric.modes.findings import Findings
from stabkit.numeric.modes.infinity import fails_at_infinity
from stabkit.symbolic.algebra import polynomials as pl
from stabkit.symbolic.algebra.polynomials import Poly, S, TooLarge
from stabkit.symbolic.boundary.basis import Basis
from stabkit.symbolic.boundary.eliminant import Eliminator, branches

QUICK = (24, 1e6)
"""The most branches, and the budget of one resultant, at which elimination is faster than the contour."""

THOROUGH = (300, 1e9)
"""The same, where elimination is asked for."""


class Point(NamedTuple):
    """A root of a rational polynomial, with the sign of its real part and log2 of the distance to the next."""

    root: acb
    side: int
    poly: Poly
    log_gap: float


def eliminator(evaluator: Evaluator, limits: tuple[int, float], basis: Basis | None = None) -> Eliminator:
    """One whose basis is proved to be a basis for this model; `TooLarge` if there is none within the limits."""
    if branches(evaluator.transform, evaluator.decaying) > limits[0]:
        raise TooLarge("there are too many ways to choose the decaying roots")
    basis = basis or Basis(evaluator.transform, evaluator.decaying)
    if not _is_independent(evaluator, basis):
        raise TooLarge("its basis of decaying solutions degenerates")
    return Eliminator(basis, evaluator.oracle, limits[1])


def _is_independent(evaluator: Evaluator, basis: Basis) -> bool:
    """Whether det N, or else a minor of the basis, is seen not to vanish at one point."""

    def attempt() -> bool:
        values = evaluator.at(acb(GENERIC)).with_roots()
        if not value(basis.determinant, values).contains(0):
            return True
        return any(not value(minor, values).contains(0) for minor in basis.minors(evaluator.windows))

    return basis.dimension == evaluator.rank and climb(attempt, 192 + 8 * evaluator.height)


def isolated(polys: list[Poly], margin: int, bits: int = 0) -> list[Point]:
    """The roots of distinct irreducible polynomials in S.

    Those in the closed region are known to 2^-margin of their gap, and to `bits` bits.
    """

    def attempt() -> list[Point]:
        found = [(x, side, f) for f in polys if pl.degree(f, S) > 0 for x, side in sided_roots(pl.univariate(f, S))]
        points = []
        for root, side, poly in found:
            gap = 0.0
            if side >= 0:
                distances = [abs(root - other) for other, _, _ in found if other is not root]
                gap = min(map(log2_abs, distances + ([root.real] if side else [])), default=0.0)
                if not log2_abs(acb(root.rad())) < gap - margin or any(d.contains(0) for d in distances):
                    raise Imprecise("separate the roots of the eliminant")
            points.append(Point(root, side, poly, gap))
        return points

    return climb(attempt, 64 * math.ceil(max(margin + 64, bits + 16) / 64))


def anchors(evaluator: Evaluator) -> list[Poly]:
    """The points s = 0, or z = 1 and z = infinity, which set the scale even where nothing else does."""
    s = evaluator.transform.ring.gen(S)
    return [s, s - 1] if evaluator.transform.stepped else [s]


def log_reach(points: list[Point]) -> float:
    """Minus log2 of a radius that holds all the points."""
    return -max(0.0, *(log2_abs(point.root) for point in points))


def find(evaluator: Evaluator, candidates: list[Poly], bits: int) -> Findings:
    transform, depth = evaluator.transform, orders.depth(evaluator)
    polys = candidates + [f for f in pl.factors([*transform.landmarks, *anchors(evaluator)]) if f not in candidates]
    points = isolated(polys, depth + orders.SPAN + 24, bits)
    infinity = [point for point in points if transform.stepped and point.poly == anchors(evaluator)[-1]]
    found = Findings()
    found.at_infinity = fails_at_infinity(evaluator, (infinity[0].log_gap if infinity else log_reach(points)) - depth)
    if found.at_infinity:
        return found
    real, measured = not transform.ring.radicals, {}
    for point in points:
        if point.side >= 0 and point.poly in candidates and not any(point is x for x in infinity):
            key = str(point.root.real.mid().man_exp()), str(abs(point.root.imag).mid().man_exp())
            if not (real and key in measured):
                measured[key] = orders.order_at(evaluator, point.root, point.log_gap - depth)
            if times := orders.multiplicity(measured[key], on_edge=point.side == 0):
                (found.growing if point.side else found.marginal).append((point.root, times))
    if transform.stepped and (
        times := orders.multiplicity(orders.order_at(evaluator, None, log_reach(points) - depth), True)
    ):
        found.marginal.append((None, times))
    return found

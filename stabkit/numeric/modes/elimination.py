"""The elimination route: the eliminant's roots are the candidates, and the decaying branch filters them."""

import math
from typing import NamedTuple

from flint import acb

from stabkit.activity import activity
from stabkit.numeric.arithmetic.balls import Imprecise, climb, log2_abs, value
from stabkit.numeric.arithmetic.polynomial_roots import sided_roots
from stabkit.numeric.modes import orders
from stabkit.numeric.modes.decaying import GENERIC, Evaluator
from stabkit.numeric.modes.findings import Findings
from stabkit.numeric.modes.infinity import fails_at_infinity
from stabkit.numeric.modes.limiting import nonzero_in_the_limit
from stabkit.symbolic.algebra import polynomials as pl
from stabkit.symbolic.algebra.polynomials import Poly, S, TooLarge
from stabkit.symbolic.boundary.basis import Basis
from stabkit.symbolic.boundary.eliminant import Eliminator, branches

QUICK = (24, 1e6)
"""The most branches, and the budget of one resultant, at which elimination is faster than the contour."""

THOROUGH = (300, 1e9)
"""The same, where elimination is asked for."""

_QUICK_DEGREE = 64  # of an eliminant; isolating and testing more roots than this takes longer than the contour
_QUICK_SIZE = 40_000  # the same for its degree times the bits of its coefficients
_SPARE_BITS = 24  # by which a candidate is known better than the closest distance at which its order is read


class Candidate(NamedTuple):
    """A root of a rational polynomial, with the sign of its real part and log2 of the distance to the next."""

    root: acb
    side: int
    poly: Poly
    log_gap: float

    def refined(self) -> acb:
        """The root at the current precision."""
        roots = [x for x, _ in sided_roots(pl.univariate(self.poly, S)) if x.overlaps(self.root)]
        if len(roots) != 1:
            raise Imprecise("refine a root of the eliminant")
        return roots[0]


@activity("eliminating")
def eliminator(evaluator: Evaluator, limits: tuple[int, float], basis: Basis | None = None) -> Eliminator:
    """One whose basis is proved to be a basis at these values; `TooLarge` if there is none within the limits."""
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

    # A determinant is a product of several coefficients. Too few bits would only send the work to the other route.
    return basis.dimension == evaluator.rank and climb(attempt, 192 + 8 * evaluator.height)


def is_quick(candidates: list[Poly]) -> bool:
    """Whether the eliminant with these factors is small enough for `find` to be faster than the contour."""
    degree = sum(pl.degree(f, S) for f in candidates)
    return degree <= _QUICK_DEGREE and degree * pl.height_bits(candidates) <= _QUICK_SIZE


def isolated(polys: list[Poly], margin: int, bits: int = 0) -> list[Candidate]:
    """The roots of distinct irreducible polynomials in S.

    Those in the closed region are known to 2^-margin of their gap, and to `bits` bits.
    """

    def attempt() -> list[Candidate]:
        found = [(x, side, f) for f in polys if pl.degree(f, S) > 0 for x, side in sided_roots(pl.univariate(f, S))]
        points = []
        for root, side, poly in found:
            gap = 0.0
            if side >= 0:
                distances = [abs(root - other) for other, _, _ in found if other is not root]
                to_the_edge = [root.real] if side > 0 else []
                gap = min(map(log2_abs, distances + to_the_edge), default=0.0)
                if not log2_abs(acb(root.rad())) < gap - margin or any(d.contains(0) for d in distances):
                    raise Imprecise("separate the roots of the eliminant")
            points.append(Candidate(root, side, poly, gap))
        return points

    return climb(attempt, 64 * math.ceil(max(margin + 64, bits + 16) / 64))


def anchors(evaluator: Evaluator) -> list[Poly]:
    """The points s = 0, or z = 1 and z = infinity, which set the scale even where nothing else does."""
    s = evaluator.transform.ring.gen(S)
    return [s, s - 1] if evaluator.transform.stepped else [s]


def log_reach(points: list[Candidate]) -> float:
    """Minus log2 of a radius that holds all the points."""
    return -max(0.0, *(log2_abs(point.root) for point in points))


@activity("finding modes by elimination")
def find(evaluator: Evaluator, candidates: list[Poly], bits: int) -> Findings:
    """The zeros in the closed region, to `bits` bits, given the factors of an eliminant that holds them all."""
    transform, depth = evaluator.transform, orders.depth(evaluator)
    others = [f for f in pl.factors([*transform.landmarks, *anchors(evaluator)]) if f not in candidates]
    points = isolated(candidates + others, depth + orders.SPAN + _SPARE_BITS, bits)
    beyond_all = log_reach(points) - depth
    near_infinity = beyond_all
    if transform.stepped:  # z = infinity is S = 1, which is no mode
        infinity = next(point for point in points if point.poly == transform.ring.gen(S) - 1)
        points, near_infinity = [point for point in points if point is not infinity], infinity.log_gap - depth
    if fails_at_infinity(evaluator, near_infinity):
        return Findings(at_infinity=True)
    found = _zeros_among(evaluator, [point for point in points if point.side >= 0 and point.poly in candidates])
    if transform.stepped and not nonzero_in_the_limit(evaluator, at_one=False):
        times = orders.multiplicity(orders.order_at(evaluator, None, beyond_all), on_edge=True)
        if times:
            found.marginal.append((None, times))
    return found


def _zeros_among(evaluator: Evaluator, points: list[Candidate]) -> Findings:
    """The candidates at which the determinant vanishes. With real coefficients, one order serves a conjugate pair."""
    found, measured = Findings(), dict[str, float]()
    is_real = not evaluator.transform.ring.radicals
    for point in points:
        pair = str((point.root.real.mid().man_exp(), abs(point.root.imag).mid().man_exp()))
        if not (is_real and pair in measured):
            measured[pair] = orders.order_at(evaluator, point.root, point.log_gap - orders.depth(evaluator))
        times = orders.multiplicity(measured[pair], on_edge=point.side == 0)
        if times:
            (found.growing if point.side > 0 else found.marginal).append((point.root, times))
    return found

"""Proof of a verdict: every order of vanishing that `check` measured, found again exactly.

The eliminant holds all zeros, however far out, and its roots are placed on their side of the edge exactly. What is
left is the order of det N at each root on the decaying branch: by `rouche` where that is analytic, and else by
`newton_polygon`.
"""

import contextlib
import math
from collections.abc import Sequence
from functools import partial

from flint import acb

from stabkit.activity import activity
from stabkit.errors import UndecidedError
from stabkit.numeric.arithmetic.balls import Imprecise
from stabkit.numeric.modes import elimination
from stabkit.numeric.modes.certify import rouche
from stabkit.numeric.modes.certify.newton_polygon import ExactOrders, Order
from stabkit.numeric.modes.certify.second_opinion import Disagreement
from stabkit.numeric.modes.decaying import Evaluator
from stabkit.numeric.modes.elimination import Candidate
from stabkit.numeric.modes.infinity import OrdersAtInfinity
from stabkit.numeric.modes.limiting import nonzero_in_the_limit
from stabkit.numeric.modes.verdict import Analysis
from stabkit.symbolic.algebra import polynomials as pl
from stabkit.symbolic.algebra.asymptotics import Functional
from stabkit.symbolic.algebra.polynomials import Matrix, Poly, S, TooLarge, Y
from stabkit.symbolic.boundary.eliminant import Eliminator
from stabkit.threadsafe import precision

_MAX_MINORS = 200  # each needs a minimal polynomial of its own
_APART_BITS = 32  # how much better than their distances the candidates are known, to match them with the modes
_EDGE_BOX_BITS, _EDGE_PRECISION = 96, 512  # a box round a candidate on the edge, and the precision to follow it


@activity("certifying")
def objection(found: Analysis) -> str | None:
    """None if the verdict, the count and the enclosures are proved; otherwise why they are not."""
    evaluator = found.evaluator
    if evaluator.transform.rounded:
        return "a coefficient is transcendental, or a root other than a square root, and was rounded"
    if not found.interior.is_proved():
        return "the von Neumann test met a degenerate point with irrational coordinates, and settled it numerically"
    try:
        if found.route is None and not found.vanishes_identically:
            return None
        eliminator = found.eliminator or elimination.eliminator(evaluator, elimination.THOROUGH)
        prover = _Prover(evaluator, eliminator)
        agrees = (
            prover.exact.order(eliminator.basis.determinant, None) == math.inf
            if found.route is None
            else prover.confirms(found)
        )
    except TooLarge as error:
        return f"the problem is too large for exact elimination: {error}"
    except Imprecise as error:
        return f"ball arithmetic could not {error}"
    except UndecidedError as error:
        return f"the proof stopped: {error}"
    if not agrees:
        raise Disagreement("the exact and the measured orders of the determinant differ")
    return None


class _Prover(OrdersAtInfinity):
    """The zeros of one problem from exact orders alone."""

    slack = 1e-9  # orders are exact fractions with small denominators

    def __init__(self, evaluator: Evaluator, eliminator: Eliminator) -> None:
        super().__init__(evaluator)
        self.eliminator, self.basis = eliminator, eliminator.basis
        self.exact = ExactOrders(evaluator, eliminator)
        # Where s or z is infinite: S = 1 for a fully discrete scheme, and else S = infinity, which is None.
        self.infinity = Candidate(acb(1), 1, self.transform.ring.gen(S) - 1, 0) if self.transform.stepped else None

    def confirms(self, found: Analysis) -> bool:
        """Whether the exact orders give the zeros that were found."""
        at_infinity = self.fails()
        if at_infinity or found.findings.at_infinity:
            return at_infinity == found.findings.at_infinity
        if found.eliminator is None:
            raise TooLarge("the polynomials would be too large")
        zeros, claimed = self._zeros(), [*found.findings.growing, *found.findings.marginal]
        return len(zeros) == len(claimed) and all(
            any(times == other and _may_be_equal(x, y) for y, other in claimed) for x, times in zeros
        )

    def _zeros(self) -> list[tuple[acb | None, int]]:
        """Those in the closed region, with their orders rounded up; None is z = -1."""
        orders: list[tuple[acb | None, Order]] = []
        for point in elimination.isolated(self.eliminator.candidates, _APART_BITS):
            is_infinity = self.infinity is not None and point.poly == self.infinity.poly
            if point.side >= 0 and not is_infinity:
                orders.append((point.root, self._normalised(point)))
        if self.transform.stepped and not nonzero_in_the_limit(self.evaluator, at_one=False):
            if self.transform.has_root_in_a_divisor:
                raise TooLarge("the kernel has a square root in a denominator")
            cleared_by = sum(pl.degree(divisor, S) for divisor in self.transform.divisors)
            orders.append((None, self._normalised(None) + cleared_by))
        return [(x, math.ceil(order)) for x, order in orders if order > 0]

    def _normalised(self, point: Candidate | None) -> Order:
        """The order of det N on an orthonormal basis; 0 also stands for a pole."""
        determinant = self.basis.determinant
        minors = partial(self.basis.minors, self.evaluator.windows, _MAX_MINORS)
        if point is not None and point.side > 0:
            inside = rouche.order_inside(self.evaluator, determinant, minors, point.refined, point.log_gap)
            if inside is not None:
                return inside
        elif point is not None:
            with precision(_EDGE_PRECISION + self.evaluator.height), contextlib.suppress(Imprecise):
                if rouche.nonzero_on_edge(self.evaluator, determinant, {}, point.refined(), _EDGE_BOX_BITS):
                    return 0
        order = self.exact.order(determinant, point)
        if order == 0 and point is not None and self.transform.on_grid:  # the minors are bounded there
            return 0
        return order - min(self.exact.order(minor, point) for minor in minors())

    def _growth(self, poly: Poly) -> float:
        """The power of s or z by which a polynomial in the decaying roots grows."""
        return -float(self.exact.order(poly, self.infinity))

    def determinant(self, rows: Matrix) -> float:
        return max(map(self._growth, pl.coefficients(self.basis.determinant_of(rows), Y)))

    def volume(self, norm: Sequence[Functional]) -> float:
        return max(self._growth(minor) + float(weight) for minor, weight in self.basis.minors_of(norm, _MAX_MINORS))


def _may_be_equal(x: acb | None, y: acb | None) -> bool:
    return x is y if x is None or y is None else x.overlaps(y)

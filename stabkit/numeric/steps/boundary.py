"""The boundary eigenvalues with Re s <= 0, which do not grow in the semi-discrete problem and can still limit the step.

One that the interior's spectrum encloses does not matter: it lies on the ray to a point of that spectrum.
"""

from collections.abc import Iterator
from contextlib import suppress

from flint import acb

from stabkit.errors import UndecidedError
from stabkit.numeric.arithmetic.balls import climb, log2_abs, two_to
from stabkit.numeric.modes import elimination, orders
from stabkit.numeric.modes.decaying import GENERIC, Evaluator
from stabkit.numeric.modes.interior.edge_points import edge_roots
from stabkit.numeric.modes.verdict import Analysis
from stabkit.numeric.steps.counted import modes_outside
from stabkit.numeric.steps.method import StabilityFunction
from stabkit.numeric.steps.outline import Lost
from stabkit.symbolic.algebra import polynomials as pl
from stabkit.symbolic.algebra.effort import OutOfEffort, limited
from stabkit.symbolic.algebra.polynomials import K, S, TooLarge
from stabkit.symbolic.boundary.eliminant import Eliminator
from stabkit.threadsafe import precision


def boundary_modes(base: Analysis, method: StabilityFunction, dt: float, effort: float) -> tuple[list[acb], bool]:
    """Eigenvalues that include all whose reach is below the interior's limit `dt`, up to conjugation, and
    whether they are roots of the eliminant. In a wide problem that is tried first only at an effort above 1.

    `base` must be stable or marginal.
    """
    evaluator, bounded = base.evaluator, _has_bounded_spectrum(base.evaluator)
    if not bounded and method.left_poles:
        raise UndecidedError(
            "The interior's spectrum is unbounded and the stability function has a pole with Re z <= 0, so the "
            "boundary modes cannot be told. Use another integrator."
        )
    if base.eliminator is not None:
        return list(_eliminated(evaluator, base.eliminator)), True
    if effort > 1:
        with suppress(TooLarge, OutOfEffort), limited(effort):
            return list(_eliminated(evaluator, elimination.eliminator(evaluator, elimination.THOROUGH))), True
    doubt: UndecidedError = Lost()
    if bounded:
        try:
            on_the_edge = [s for s, _ in base.findings.marginal if s is not None]
            return on_the_edge + modes_outside(evaluator, method, dt), False
        except UndecidedError as error:
            doubt = error
    try:
        with limited(effort):
            return list(_eliminated(evaluator, elimination.eliminator(evaluator, elimination.THOROUGH))), True
    except OutOfEffort:
        raise UndecidedError(f"{doubt} Or raise the effort, so that they can be found by elimination.") from None
    except TooLarge:
        raise doubt from None


def _has_bounded_spectrum(evaluator: Evaluator) -> bool:
    """Whether the interior's mass matrix is known to be regular at every frequency."""
    transform = evaluator.transform
    leads = transform.ring.norms([pl.coefficients(f, S)[-1] for f, _ in transform.factors])
    with precision(128):
        return not any(edge_roots(lead, K, True) for lead in leads)


def _eliminated(evaluator: Evaluator, eliminator: Eliminator) -> Iterator[acb]:
    """The roots of the eliminant with Re s <= 0 that are eigenvalues."""
    depth = orders.depth(evaluator)
    # `isolated` refines the roots on the right, so it is given the mirror images.
    reflected = [pl.mirrored(f) for f in pl.factors([*eliminator.candidates, *evaluator.transform.landmarks])]
    for point in elimination.isolated(reflected, depth + orders.SPAN + 24):
        if point.side >= 0 and pl.factors([pl.mirrored(point.poly)])[0] in eliminator.candidates:
            with precision(point.root.bits() + 64):
                root = -point.root
            if not root.is_zero() and _is_eigenvalue(evaluator, root, point.log_gap - depth):
                yield root


def _is_eigenvalue(evaluator: Evaluator, point: acb, log_distance: float) -> bool:
    """Whether the determinant vanishes at this point, as in `orders.order_at`, from 2^log_distance away and less.

    The point is approached obliquely, since the spectrum may run through it along an axis. A point of the spectrum
    may pass, and does no harm: the interior's limit covers it.
    """

    def vanishes() -> bool:
        distances = two_to(log_distance), two_to(log_distance - orders.SPAN)
        near, nearer = (evaluator.at((point.mid() + distance * acb(GENERIC)).mid()) for distance in distances)
        if near.rank != evaluator.rank or nearer.rank != evaluator.rank:
            return False
        return (near.log_size() - nearer.log_size()) / orders.SPAN > 0.5

    return climb(vanishes, orders.working_bits(log_distance, log2_abs(point)))

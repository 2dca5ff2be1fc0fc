"""Whether the compiled walk applies in a regime, and running it there."""

from collections.abc import Sequence

import numpy as np

from stabkit.numeric.maps.tracking import ends
from stabkit.numeric.maps.tracking.tables import Tables, Values
from stabkit.numeric.maps.tracking.tracker import Tracked, Tracker, undecided
from stabkit.numeric.modes import infinity, orders
from stabkit.numeric.modes.decaying import Evaluator
from stabkit.numeric.modes.limiting import nonzero_in_the_limit
from stabkit.symbolic.algebra.polynomials import FIRST_ATOM, Poly
from stabkit.symbolic.boundary.promise import is_plain_first_order
from stabkit.threadsafe import cached_property


class Tracking:
    """`generic` is the family at a generic cell, and `near` are the ring's inputs and square roots close to it.

    `own` are the variables that only the boundary rows hold, and `landmarks` give the branch points.
    """

    def __init__(self, generic: Evaluator, own: Sequence[int], landmarks: list[Poly], near: np.ndarray) -> None:
        self.generic, self.landmarks, transform = generic, landmarks, generic.transform
        scales = ends.branch_scales(landmarks, dict(enumerate(near[:, None], FIRST_ATOM)), 1, transform.stepped)
        self._log_reach = float(np.abs(np.nan_to_num(scales, posinf=0, neginf=0)).max())
        self._vanishes = orders.vanishes_identically(generic)
        is_regular = not self._vanishes and nonzero_in_the_limit(generic, at_one=transform.stepped)
        self.ill_posed = self._vanishes or (not is_regular and self.fails_at_infinity(generic))
        # Elsewhere the test at infinity can fail in a cell whose determinant has the generic order.
        order_decides = is_regular or (not transform.on_grid and is_plain_first_order(transform))
        self._tracker = None
        if order_decides and generic.rank and not self.ill_posed:
            self._tracker = Tracker(Tables(generic, own), ends.generic_orders(generic, self._distance(generic)))

    def _distance(self, evaluator: Evaluator) -> float:
        return ends.log_distance(evaluator, self._log_reach)

    def fails_at_infinity(self, evaluator: Evaluator) -> bool:
        """Whether one cell is ill-posed there, or has no determinant at all."""
        return orders.vanishes_identically(evaluator) or infinity.fails_at_infinity(
            evaluator, self._distance(evaluator)
        )

    def ill_posed_throughout(self, interior_varies: bool) -> bool:
        """Whether the generic cell fails by a determinant that is identically zero, as it then is in every cell."""
        return self._vanishes or (not interior_varies and self._is_deficient)

    @cached_property
    def _is_deficient(self) -> bool:
        generic = self.generic
        return generic.transform.on_grid and infinity.is_deficient_at_infinity(generic, self._distance(generic))

    def run(self, values: Values, groups: list[np.ndarray], threads: int) -> Tracked:
        """The cells with these values, of which each of the `groups` shares an interior scheme."""
        if self._tracker is None:
            return undecided(sum(map(len, groups)))
        leaders = {v: x[[group[0] for group in groups]] for v, x in values.items()}
        scales = ends.branch_scales(self.landmarks, leaders, len(groups), self.generic.transform.stepped)
        return self._tracker.run(values, groups, scales, threads)

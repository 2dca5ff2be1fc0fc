"""Is there a zero at infinity? That is, is the determinant of lower order there than the boundary rows promise?

`symbolic.boundary.promise` states the tests. Here they are put together, and their orders are measured.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence

from flint import acb, acb_mat

from stabkit.numeric.arithmetic.balls import climb, log2_abs, sharp, two_to
from stabkit.numeric.modes.decaying import DecayingSpace, Evaluator
from stabkit.numeric.modes.limiting import nonzero_in_the_limit
from stabkit.numeric.modes.orders import FLAT, SPAN, working_bits
from stabkit.symbolic.algebra.asymptotics import Functional
from stabkit.symbolic.algebra.polynomials import Matrix, Y
from stabkit.symbolic.boundary import promise

_GENERIC = complex(1.2599210498948732, 0.5772156649015329)  # for Y: no coefficient of a scheme is tied to it


class OrdersAtInfinity(ABC):
    """The criterion, over orders of growth as s or z goes to infinity. `slack` is their uncertainty.

    All orders refer to one basis of the decaying solutions, which cancels from each comparison.
    """

    slack = FLAT

    def __init__(self, evaluator: Evaluator) -> None:
        self.evaluator, self.transform = evaluator, evaluator.transform

    @abstractmethod
    def determinant(self, rows: Matrix) -> float:
        """The order of the determinant of boundary rows, for a generic Y."""

    @abstractmethod
    def volume(self, norm: Sequence[Functional]) -> float:
        """The order of the largest minor of a norm."""

    def keeps(self, wanted: promise.Promise) -> bool:
        """Whether a determinant is of the order that is promised."""
        volume = self.volume(wanted.norm) if self.evaluator.rank else 0
        return self.determinant(wanted.rows) - volume > wanted.order - self.slack

    def fails(self) -> bool:
        """Whether det N, which is not identically zero, has a zero at infinity."""
        transform = self.transform
        if not transform.boundary or nonzero_in_the_limit(self.evaluator, at_one=transform.stepped):
            return False
        if not transform.on_grid:
            return not any(map(self.keeps, promise.continuous(transform)[0]))
        if self.determinant(promise.with_nodes_apart(transform)) > self.determinant(transform.boundary) + self.slack:
            return True
        return not self.keeps(promise.on_a_grid(transform, self.evaluator.rank))


class _Measured(OrdersAtInfinity):
    """Orders read from two values in ball arithmetic, at 2^log_distance from infinity and closer."""

    def __init__(self, evaluator: Evaluator, log_distance: float) -> None:
        super().__init__(evaluator)
        self.log_distance = log_distance
        self._pair: list[DecayingSpace] = []

    def _far_points(self) -> list[DecayingSpace]:
        """The decaying solutions at the two points, computed when first needed."""
        if not self._pair:
            steps = two_to(self.log_distance), two_to(self.log_distance - SPAN)
            self._pair = [self.evaluator.at(1 + step if self.transform.stepped else 1 / step) for step in steps]
        return self._pair

    def determinant(self, rows: Matrix) -> float:
        far, farther = (
            log2_abs(sharp(space.apply(rows, {Y: acb(_GENERIC)}).det(), "the determinant at infinity"))
            for space in self._far_points()
        )
        return (farther - far) / SPAN

    def volume(self, norm: Sequence[Functional]) -> float:
        far, farther = (_log_volume(space, norm) for space in self._far_points())
        return (farther - far) / SPAN


def _log_volume(space: DecayingSpace, norm: Sequence[Functional]) -> float:
    """log2 of the root of the sum of the squares of the minors, which is that of Gram's determinant."""
    applied = space.apply([f.row for f in norm], {}).tolist()
    weights = [abs(space.point).root(f.weight.denominator) ** f.weight.numerator for f in norm]
    scaled = acb_mat([[x * weight for x in row] for row, weight in zip(applied, weights, strict=True)])
    gram = scaled.conjugate().transpose() * scaled
    return log2_abs(sharp(gram.det(), "the decaying solutions at infinity")) / 2


def is_deficient_at_infinity(evaluator: Evaluator, log_distance: float) -> bool:
    """Whether the rows of a grid fail to fix the limiting values. No value of a parameter in them can mend that."""
    wanted = promise.on_a_grid(evaluator.transform, evaluator.rank)
    return climb(lambda: not _Measured(evaluator, log_distance).keeps(wanted), working_bits(log_distance))


def fails_at_infinity(evaluator: Evaluator, log_distance: float) -> bool:
    """Whether there is a zero at infinity. No other zero or branch point may lie within 2^log_distance of it."""
    return climb(lambda: _Measured(evaluator, log_distance).fails(), working_bits(log_distance))

"""The contour route, for any size: count along the edge of the region, then locate what was counted.

A first pass runs in double precision, 1e-9 inside the edge. If a zero is within 1e-6 of that path, a second pass
runs much closer to the edge, in ball arithmetic near that zero. What is still unresolved then lies on the edge.
"""

import math
from fractions import Fraction

import flint
import numpy as np
from flint import acb, arb

from stabkit.activity import activity
from stabkit.errors import UndecidedError
from stabkit.numeric.arithmetic.balls import log2_abs, two_to
from stabkit.numeric.modes import orders
from stabkit.numeric.modes.contour import gauge as gauges
from stabkit.numeric.modes.contour import location, winding
from stabkit.numeric.modes.contour.sampled import Analytic
from stabkit.numeric.modes.contour.subspace import Subspace
from stabkit.numeric.modes.decaying import Evaluator
from stabkit.numeric.modes.findings import Findings
from stabkit.numeric.modes.infinity import fails_at_infinity
from stabkit.symbolic.algebra import polynomials as pl
from stabkit.threadsafe import precision

OFFSET, FLOOR, TOLERANCE = 1e-9, 1e-6, 1e-3
_NEAR = 1e-4


@activity("counting modes along the contour")
def find(evaluator: Evaluator, bits: int) -> Findings:
    subspace = Subspace(evaluator)
    marks = gauges.landmarks(subspace)
    scales = np.log2(np.abs(marks))
    low = _settled(evaluator, [acb(0)], min(0, scales.min()))
    high = -_settled(evaluator, [None, acb(1)][: 1 + evaluator.transform.stepped], -max(0, scales.max()))
    if fails_at_infinity(evaluator, -high):
        return Findings(at_infinity=True)
    found = Findings()
    ends = [(acb(0), low), (None, -high)][: 1 + evaluator.transform.stepped]
    found.marginal = [(x, m) for x, log in ends if (m := orders.multiplicity(orders.order_at(evaluator, x, log), True))]
    if not evaluator.transform.boundary:
        return found
    # Rows that use the new level of interior values vanish at z = infinity, which is no mode.
    spurious = (
        orders.multiplicity(orders.order_at(evaluator, acb(1), -high), False) if evaluator.transform.stepped else 0
    )
    path = winding.EdgePath(
        math.floor(low * math.log(2)), math.ceil(high * math.log(2)), OFFSET, gauges.is_real(subspace)
    )
    search = _EdgeSearch(Analytic(gauges.choose(subspace, marks)), path, spurious)
    search.count(marks)
    found.marginal += search.marginal()
    found.growing = search.growing(bits)
    return found


def _settled(evaluator: Evaluator, ends: list[acb | None], log_distance: float) -> float:
    """log2 of a distance from these ends within which no zero lies, given that of the nearest branch point.

    If the determinant has reached a nonzero limit, it is near enough. If it is still falling, a small product of
    coefficients may be about to stop it, at a distance that a root of order up to 4 raises to that power.
    """
    transform, near = evaluator.transform, log_distance - orders.depth(evaluator)
    rows = 0 if transform.stepped else sum(max(pl.degree(entry, pl.S) for entry in row) for row in transform.boundary)
    if all(orders.order_at(evaluator, end, near) + rows * (end is None) < orders.FLAT for end in ends):
        return near
    deep = near - 4 * (evaluator.height + sum(map(pl.height_bits, transform.boundary)))
    same = all(
        abs(orders.order_at(evaluator, end, near) - orders.order_at(evaluator, end, deep)) < orders.FLAT for end in ends
    )
    return near if same else deep


class _EdgeSearch:
    def __init__(self, function: Analytic, path: winding.EdgePath, spurious: int) -> None:
        self.function, self.path, self.spurious = function, path, spurious
        self.evaluator = function.evaluator
        self.closeness = 120 + min(2 * self.evaluator.height, 600)  # the second pass runs 2^-closeness inside the edge
        self.suspects = np.zeros(0)

    def _point(self, t: Fraction) -> acb:
        """A point of the second pass."""
        with precision(2 * self.closeness + 64):
            size = arb(flint.fmpq(abs(t).numerator, t.denominator) + self.path.low - 1).exp()
            return (size * acb(two_to(-self.closeness), 1 if t > 0 else -1)).mid()

    def _logs(self, x: np.ndarray) -> np.ndarray:
        """The logarithm of the determinant at S = exp(x), also where S is beyond the range of doubles."""
        found, ordinary = np.empty(len(x), complex), np.abs(x.real) < 300
        found[ordinary] = self.function.logs(np.exp(x[ordinary]), TOLERANCE)
        found[~ordinary] = [self.function.log_of_ball(acb(complex(y)).exp().mid()) for y in x[~ordinary]]
        return found

    def _evaluate(self, _: np.ndarray, t: np.ndarray) -> np.ndarray:
        rough = t.astype(float)
        near = (np.abs(rough[:, None] - self.suspects) < _NEAR).any(axis=1)
        found = np.empty(len(t), complex)
        found[~near] = self._logs(self.path.logs(rough[~near]))
        found[near] = [self.function.log_of_ball(self._point(x), 2 * self.closeness + 64) for x in t[near]]
        return found

    def count(self, marks: np.ndarray) -> None:
        self.track = winding.track(self.path, self._evaluate, self.path.mesh(marks, FLOOR), 1, FLOOR)
        if self.track.tight[0] and not self.track.lost[0]:
            self.suspects = self.track.tight_places
            if (np.abs(np.abs(self.suspects) - self.path.length / 2) > self.path.length / 2 - 1.01).any():
                raise UndecidedError("A zero lies at the end of the searched range. Try nearby parameter values.")
            mesh = np.array([Fraction(x) for x in self.track.t], object)
            self.track = winding.track(self.path, self._evaluate, mesh, 1, 2.0 ** -(self.closeness + 4))
        self.total = int(self.track.zeros[0]) - self.spurious
        if self.track.tight[0] or self.track.lost[0] or self.total < 0:
            raise UndecidedError("The determinant could not be followed along the edge. Try nearby parameter values.")

    def _dips(self) -> list[tuple[Fraction, float, float]]:
        """Where the second pass met a zero: its place, its distance, and the turn of the phase around it over pi."""
        t, logs, found = self.track.t, self.track.logs, []
        turns = winding.differences(logs).imag
        for i in range(1, len(t) - 1 if len(self.suspects) else 0):
            width = float(t[i + 1] - t[i - 1])
            if width < 4 * FLOOR and logs[i - 1].real > logs[i].real <= logs[i + 1].real:
                around = np.abs((t[1:] - t[i]).astype(float)) < 16 * width
                found.append((t[i], width, float(turns[around].sum()) / math.pi))
        return found

    def _mirrored(self, points: list[acb]) -> list[acb]:
        return points + [x.conjugate(exact=True) for x in points if self.path.real]

    def marginal(self) -> list[tuple[acb | None, int]]:
        found: list[tuple[acb | None, int]] = []
        for t, width, _ in self._dips():
            if width < 2.0 ** (8 - self.closeness):
                point = self._point(t)
                order = orders.order_at(self.evaluator, point, log2_abs(point) - self.closeness + orders.SPAN + 16)
                if times := orders.multiplicity(order, on_edge=True):
                    found += [(x, times) for x in self._mirrored([acb(0, point.imag)])]
        return found

    def growing(self, bits: int) -> list[tuple[acb, int]]:
        if not self.total:
            return []
        close: list[acb] = []
        for t, width, turn in self._dips():
            if width >= 2.0 ** (8 - self.closeness) and turn < -0.5:
                with precision(2 * self.closeness + 64):
                    point = self._point(t)
                    close += self._mirrored([(point + abs(point) * width).mid()] * round(-turn))
        known = np.array([np.log(complex(x)) for x in close] + [0] * self.spurious, complex)
        start = close + [acb(complex(x)).exp() for x in self._others(self.total - len(close), known)]

        def deflated(point: acb) -> acb:
            return self.function.ball(point, bits) / (point - 1) ** self.spurious

        found = location.refine(deflated, start, bits)
        if sum(times for _, times in found) != self.total:
            raise UndecidedError("The modes that were located do not match their count. Try nearby parameter values.")
        return found

    def _others(self, count: int, known: np.ndarray) -> list[complex]:
        """log S of the zeros that are not close to the edge."""
        if count <= 0:
            return []
        found, converged = location.locate(
            self.path, self.track, np.array([0]), count, known, lambda _, x: self._logs(x)
        )
        if converged[0]:
            return list(found[0])
        from stabkit.numeric.zeros.count import locate_zeros
        from stabkit.numeric.zeros.regions import Rectangle

        def deflated(x: np.ndarray) -> np.ndarray:
            values = (
                self._logs(x.ravel()) - np.log(x.ravel()[:, None] - known).sum(axis=1) - self.track.logs.real.mean()
            )
            return np.exp(values).reshape(x.shape)

        top = math.pi / 2 - 10 * OFFSET
        strip = Rectangle(max(self.path.low, -60), min(self.path.high, 60), -top, top)
        return [zero for zero in locate_zeros(deflated, strip) for _ in range(zero.multiplicity)]

"""The contour route, for any size: count along the edge of the region, then locate what was counted.

A first pass runs in double precision, 1e-9 inside the edge. If a zero is within 1e-6 of that path, a second pass
runs much closer to the edge, in ball arithmetic near that zero. What is still unresolved then lies on the edge.
"""

import math
from typing import NamedTuple

import numpy as np
from flint import acb, arb, fmpq

from stabkit.activity import activity
from stabkit.errors import UndecidedError
from stabkit.numeric.arithmetic.balls import log2_abs, two_to
from stabkit.numeric.modes import orders
from stabkit.numeric.modes.contour import balance, choice, location, winding
from stabkit.numeric.modes.contour import gauge as gauges
from stabkit.numeric.modes.contour.sampled import Analytic
from stabkit.numeric.modes.contour.subspace import Subspace
from stabkit.numeric.modes.decaying import Evaluator
from stabkit.numeric.modes.findings import Findings
from stabkit.numeric.modes.infinity import fails_at_infinity
from stabkit.symbolic.algebra import polynomials as pl
from stabkit.threadsafe import precision

OFFSET = 1e-9
"""The angle between the first pass and the edge; doubles still tell the decaying roots from the others there."""

FLOOR = 1e-6
"""The shortest step of the first pass. It is far above `OFFSET`, so a zero between path and edge stops refinement."""

TOLERANCE = 1e-3
"""The error allowed in a logarithm of the determinant, which is small against the bends that refinement looks for."""

_NEAR = 100 * FLOOR  # within this of a suspect, the second pass leaves the first; the step aside is then negligible
_CLOSENESS = 120  # bits between the second pass and the edge, for short coefficients: well past `orders.SPAN`
_MOST_FOR_HEIGHT = 600  # bits added for long coefficients; the steps must stay within the range of doubles
_WORD = 64  # bits of precision to spare
_HIGHEST_ROOT = 4  # the highest order of a root through which a small coefficient is expected to act
_OVERSHOOT = 20  # bits; a zero just inside the first of two values leaves their power within `orders.FLAT` of 0
_LOG_RANGE = 300  # of log|S|, within which the square of S is a double
_LOG_SEARCHED = 60  # of log|S|, within which zeros are looked for by subdivision
_ARC = 1.01  # the length of an end of the path, with a margin
_DIP_WIDTH = 4 * FLOOR  # two steps that are shorter than this were refined by the second pass
_DIP_REACH = 16  # in its widths; that far either way, the phase has made nearly all of its turn round a zero
_UNRESOLVED_BITS = 8  # a dip no wider than 2^8 times the distance of the second pass from the edge is on the edge
_ORDER_BITS = orders.SPAN + 16  # both values for an order are taken farther from a dip than its place is uncertain


@activity("counting modes along the contour")
def find(given: Evaluator, bits: int) -> Findings:
    """The zeros in the closed region, those that grow to `bits` bits; `UndecidedError` if they cannot be counted."""
    evaluator, log_rate = balance.rescaled(given)
    transform, subspace = evaluator.transform, Subspace(evaluator)
    marks = gauges.landmarks(subspace)
    scales = np.log2(np.abs(marks))
    # None is S = infinity. For a fully discrete scheme that is z = -1, and z = infinity is S = 1.
    far_ends: list[acb | None] = [None, acb(1)] if transform.stepped else [None]
    log_near = _settled(evaluator, [acb(0)], min(0, scales.min()))
    log_far = _settled(evaluator, far_ends, -max(0, scales.max()))
    # The norms of the test at infinity are in the given units, whose ratios take a greater distance to outweigh.
    if fails_at_infinity(given, log_far - max(log_rate, 0) - (orders.depth(given) - orders.depth(evaluator))):
        return Findings(at_infinity=True)
    found = Findings(marginal=_zero_at_an_end(evaluator, acb(0), log_near))
    if transform.stepped:
        found.marginal += _zero_at_an_end(evaluator, None, log_far)
    if not transform.boundary:
        return found
    spurious = 0
    if transform.stepped:  # rows that use the new level of interior values vanish at z = infinity, which is no mode
        spurious = orders.multiplicity(orders.order_at(evaluator, acb(1), log_far), on_edge=False)
    low, high = math.floor(log_near * math.log(2)), math.ceil(-log_far * math.log(2))
    path = winding.EdgePath(low, high, OFFSET, gauges.is_real(subspace))
    search = _EdgeSearch(Analytic(choice.choose(subspace, marks)), path, spurious)
    search.count(marks)
    found.marginal += [(_scaled(x, log_rate), times) for x, times in search.marginal()]
    found.growing = [(_scaled(x, log_rate), times) for x, times in search.growing(bits)]
    return found


def _scaled(point: acb, exponent: int) -> acb:
    """The point times 2^exponent, with no rounding."""
    with precision(point.bits() + _WORD):
        return point * two_to(exponent)


def _zero_at_an_end(evaluator: Evaluator, end: acb | None, log_distance: float) -> list[tuple[acb | None, int]]:
    """This end of the edge with its multiplicity, if the determinant vanishes there."""
    times = orders.multiplicity(orders.order_at(evaluator, end, log_distance), on_edge=True)
    return [(end, times)] if times else []


def _settled(evaluator: Evaluator, ends: list[acb | None], log_distance: float) -> float:
    """log2 of a distance from these ends within which no zero lies, given that of the nearest branch point.

    If the determinant has reached a nonzero limit, it is near enough. If it is still falling, a small product of
    coefficients may be about to stop it, at a distance that a root raises to the power of its order.
    """
    transform, near = evaluator.transform, log_distance - orders.depth(evaluator)
    promised = 0  # the power of S that the boundary rows alone bring at infinity
    if not transform.stepped:
        promised = sum(max(pl.degree(entry, pl.S) for entry in row) for row in transform.boundary)
    measured = [(end, orders.order_at(evaluator, end, near)) for end in ends]
    if all((order + promised if end is None else order) < orders.FLAT for end, order in measured):
        return near - _OVERSHOOT
    deep = near - _HIGHEST_ROOT * (evaluator.height + sum(map(pl.height_bits, transform.boundary)))
    same = all(abs(order - orders.order_at(evaluator, end, deep)) < orders.FLAT for end, order in measured)
    return near - _OVERSHOOT if same else deep


class _Dip(NamedTuple):
    """Where the second pass met a zero: its place, its distance, and the turn of the phase around it over pi."""

    place: fmpq
    width: float
    turn: float


class _EdgeSearch:
    """The zeros of one determinant, of which `spurious` at S = 1 are no modes. `count` comes before all else."""

    def __init__(self, function: Analytic, path: winding.EdgePath, spurious: int) -> None:
        self.function, self.path, self.spurious = function, path, spurious
        self.evaluator = function.evaluator
        # The second pass runs 2^-closeness inside the edge.
        self.closeness = _CLOSENESS + min(2 * self.evaluator.height, _MOST_FOR_HEIGHT)
        self.working_bits = 2 * self.closeness + _WORD
        self.unresolved = 2.0 ** (_UNRESOLVED_BITS - self.closeness)
        self.suspects = np.zeros(0)

    def _point(self, t: fmpq) -> acb:
        """The point of the second pass at a position of the path."""
        with precision(self.working_bits):
            size = arb(abs(t) + self.path.low - 1).exp()
            return (size * acb(two_to(-self.closeness), 1 if t > 0 else -1)).mid()

    def _logs(self, x: np.ndarray) -> np.ndarray:
        """The logarithm of the determinant at S = exp(x), also where S is beyond the range of doubles."""
        found, ordinary = np.empty(len(x), complex), np.abs(x.real) < _LOG_RANGE
        found[ordinary] = self.function.logs(np.exp(x[ordinary]), TOLERANCE)
        found[~ordinary] = [self.function.log_of_ball(acb(complex(y)).exp().mid()) for y in x[~ordinary]]
        return found

    def _evaluate(self, _: np.ndarray, t: np.ndarray) -> np.ndarray:
        """The logarithm at positions of the path: on the second pass near a suspect, else on the first."""
        rough = t.astype(float)
        near = (np.abs(rough[:, None] - self.suspects) < _NEAR).any(axis=1)
        found = np.empty(len(t), complex)
        found[~near] = self._logs(self.path.logs(rough[~near]))
        found[near] = [self.function.log_of_ball(self._point(x), self.working_bits) for x in t[near]]
        return found

    def count(self, marks: np.ndarray) -> None:
        """Follow the determinant round the path, and set `total`, the number of growing modes."""
        mesh = self.function.gauge.mesh(self.path, marks, FLOOR)
        self.track = winding.track(self.path, self._evaluate, mesh, 1, FLOOR)
        if self.track.tight[0] and not self.track.lost[0]:
            self.suspects = self.track.tight_places
            along = np.abs(self.suspects)
            if np.minimum(along, self.path.length - along).min() < _ARC:
                raise UndecidedError("A zero lies at the end of the searched range. Try nearby parameter values.")
            mesh = np.array([fmpq(*x.as_integer_ratio()) for x in self.track.t], object)
            floor = 2.0**-self.closeness / 16  # short enough to resolve a zero that lies on the edge
            self.track = winding.track(self.path, self._evaluate, mesh, 1, floor)
        self.total = int(self.track.zeros[0]) - self.spurious
        if self.track.tight[0] or self.track.lost[0] or self.total < 0:
            raise UndecidedError("The determinant could not be followed along the edge. Try nearby parameter values.")

    def _dips(self) -> list[_Dip]:
        """The minima of the modulus that only the second pass has resolved."""
        if not len(self.suspects):
            return []
        t, logs, found = self.track.t, self.track.logs, []
        turns = winding.differences(logs).imag
        for i in range(1, len(t) - 1):
            width = float(t[i + 1] - t[i - 1])
            if width < _DIP_WIDTH and logs[i - 1].real > logs[i].real <= logs[i + 1].real:
                around = np.abs((t[1:] - t[i]).astype(float)) < _DIP_REACH * width
                found.append(_Dip(t[i], width, float(turns[around].sum()) / math.pi))
        return found

    def _mirrored(self, points: list[acb]) -> list[acb]:
        """The points, with their conjugates if the path leaves those out."""
        if not self.path.real:
            return points
        return points + [x.conjugate(exact=True) for x in points]

    def marginal(self) -> list[tuple[acb, int]]:
        """The zeros on the edge, between its ends, with multiplicities."""
        found: list[tuple[acb, int]] = []
        for dip in self._dips():
            if dip.width < self.unresolved:
                point = self._point(dip.place)
                order = orders.order_at(self.evaluator, point, log2_abs(point) - self.closeness + _ORDER_BITS)
                if times := orders.multiplicity(order, on_edge=True):
                    found += [(x, times) for x in self._mirrored([acb(0, point.imag)])]
        return found

    def growing(self, bits: int) -> list[tuple[acb, int]]:
        """The zeros in the open region, to `bits` bits, with multiplicities."""
        if not self.total:
            return []
        close: list[acb] = []
        for dip in self._dips():
            zeros_inside = round(-dip.turn)
            if dip.width >= self.unresolved and zeros_inside > 0:
                with precision(self.working_bits):
                    point = self._point(dip.place)
                    close += self._mirrored([(point + abs(point) * dip.width).mid()] * zeros_inside)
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
        strip = Rectangle(max(self.path.low, -_LOG_SEARCHED), min(self.path.high, _LOG_SEARCHED), -top, top)
        return [zero for zero in locate_zeros(deflated, strip) for _ in range(zero.multiplicity)]

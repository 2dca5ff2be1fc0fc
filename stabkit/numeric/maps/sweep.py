"""The contour route for many boundary closures of one interior scheme, which share its decaying solutions."""

import math
from collections.abc import Mapping

import numpy as np

from stabkit.numeric.modes.contour import choice, location, winding
from stabkit.numeric.modes.contour import gauge as gauges
from stabkit.numeric.modes.contour import route as contour_route
from stabkit.numeric.modes.contour.sampled import Analytic, Applied
from stabkit.numeric.modes.contour.subspace import Subspace
from stabkit.numeric.modes.decaying import Evaluator
from stabkit.symbolic.algebra import polynomials as pl
from stabkit.symbolic.algebra.polynomials import S
from stabkit.symbolic.boundary.promise import is_plain_first_order

DOUBTFUL = -1
_MARGIN = 21
_FLAT, _FINE = 1e-2, 1e-10
_BLOCK = 100_000  # matrix entries at a time, to stay in the cache


class Sweep:
    """Answers only where the determinant is resolved, clear of the edge, and flat towards 0 and infinity.

    Flat means that, scaled by its rows' degrees, it has reached a nonzero limit, so no zero lies beyond the path.
    """

    def __init__(self, evaluator: Evaluator) -> None:
        self.evaluator, self.subspace = evaluator, Subspace(evaluator)
        marks = gauges.landmarks(self.subspace)
        self.gauge, self.marks = choice.choose(self.subspace, marks), marks
        scales = np.log(np.abs(marks))
        self.low, self.high = math.floor(scales.min()) - _MARGIN, math.ceil(scales.max()) + _MARGIN
        ends = [self.low, self.low + 3, self.high, self.high - 3] + [1e-9, 1e-8] * evaluator.transform.stepped
        self.ends = np.exp(np.array(ends, complex))
        self.end_frames = self.subspace.accurate(self.ends, 1e-7)
        self.end_logs = self._end_logs()

    def _end_logs(self) -> np.ndarray:
        """What log|det(B V)| is at the ends, up to a constant, if it is flat."""
        transform, windows = self.evaluator.transform, self.evaluator.windows
        if transform.has_root_in_a_divisor:
            return np.full(len(self.ends), np.nan)
        if not transform.on_grid and not is_plain_first_order(transform):
            return np.full(len(self.ends), np.nan)
        if transform.stepped:
            promise = float(sum(pl.degree(d, S) for d in transform.divisors))
        else:
            promise = sum(max((t.time for t in row), default=0) for row in transform.rows[transform.size :])
        far = np.where(np.isin(np.arange(len(self.ends)), (2, 3)), np.abs(self.ends), 1)
        places = [(k, m) for k in range(transform.size) for m in range(windows[k])]
        if not places or not self.subspace.rank:
            return promise * np.log(far)
        window = np.stack([self.end_frames.traces[:, k, m] for k, m in places], axis=1)
        with np.errstate(divide="ignore"):
            return np.log(np.linalg.svd(window, compute_uv=False)).sum(axis=1) + promise * np.log(far)

    def run(
        self, values: Mapping[int, np.ndarray], cells: int, accuracy: float = 1e-5
    ) -> tuple[np.ndarray, np.ndarray]:
        """The count (or DOUBTFUL) and the growth for each entry of `values`; `accuracy` is that of the basis."""
        function = Analytic(self.gauge, values)
        real = gauges.is_real(self.subspace) and not any(np.imag(x).any() for x in values.values())
        path = winding.EdgePath(self.low, self.high, contour_route.OFFSET, real)
        counts, growth = np.full(cells, DOUBTFUL), np.full(cells, np.nan)
        flat = np.flatnonzero(self._flat(function, cells))
        if not len(flat):
            return counts, growth
        store = _Store(function, path, accuracy)
        found = winding.track(
            path,
            lambda which, t: store.logs(flat[which], t),
            self.gauge.mesh(path, self.marks, 1e-3),
            len(flat),
            contour_route.FLOOR,
        )
        zeros = np.where(found.tight | found.lost | (found.zeros < 0), DOUBTFUL, found.zeros)
        counts[flat] = zeros
        for count in np.unique(zeros[zeros > 0]):
            members, none = np.flatnonzero(zeros == count), np.zeros(0, complex)
            cells_here = flat[members]

            def logs(rows: np.ndarray, x: np.ndarray, cells_here: np.ndarray = cells_here) -> np.ndarray:
                """The logarithm of the determinant of these cells at these positions; NaN where it is not resolved."""
                return function.rough(np.exp(x), math.inf, cells_here[rows])[0]

            places, converged = location.locate(path, found, members, int(count), none, logs)
            points = np.exp(places)
            rates = np.abs((1 + points) / (1 - points)) if self.evaluator.transform.stepped else points.real
            growth[cells_here], counts[cells_here[~converged]] = rates.max(axis=1), DOUBTFUL
        lost = flat[found.lost]
        if len(lost) > 2 and accuracy > _FINE:
            counts[lost], growth[lost] = self.run({v: x[lost] for v, x in values.items()}, len(lost), _FINE)
        return counts, growth

    def _flat(self, function: Analytic, cells: int) -> np.ndarray:
        """Whether each cell's determinant has reached its nonzero limit at both ends of the path."""
        index = np.tile(np.arange(len(self.ends)), cells)
        which = np.repeat(np.arange(cells), len(self.ends))
        logs, error = function.rows.log_determinant(
            function.rows.applied(self.ends, self.end_frames), index, which, _FLAT
        )
        sizes = np.where(error < _FLAT, logs.real - self.end_logs[index], np.nan).reshape(cells, -1, 2)
        return np.asarray((np.abs(sizes[:, :, 0] - sizes[:, :, 1]) < _FLAT).all(axis=1))


class _Store:
    """The boundary rows on the decaying solutions, at each position of the path that any cell has asked for."""

    def __init__(self, function: Analytic, path: winding.EdgePath, accuracy: float) -> None:
        self.function, self.path, self.accuracy = function, path, accuracy
        self.t = np.zeros(0)
        self.parts: list[np.ndarray] = []

    def logs(self, which: np.ndarray, t: np.ndarray) -> np.ndarray:
        """The logarithm of the determinant of these cells at these positions; NaN where it is not resolved."""
        fresh = np.setdiff1d(t, self.t)
        if len(fresh):
            points = np.exp(self.path.logs(fresh))
            frames = self.function.subspace.accurate(points, self.accuracy)
            divisor, error = self.function.log_gauge(points, frames, contour_route.TOLERANCE)
            parts = [
                np.where(error < contour_route.TOLERANCE, divisor, np.nan),
                *self.function.rows.applied(points, frames),
            ]
            at = np.searchsorted(self.t, fresh)
            self.t = np.insert(self.t, at, fresh)
            self.parts = [np.insert(a, at, b, axis=0) for a, b in zip(self.parts, parts, strict=False)] or parts
        index, found = np.searchsorted(self.t, t), np.empty(len(t), complex)
        divisor, applied = self.parts[0], Applied(*self.parts[1:])
        size = max(16, _BLOCK // max(1, applied.matrices[0].size))
        for block in (slice(start, start + size) for start in range(0, len(t), size)):
            logs, error = self.function.rows.log_determinant(
                applied, index[block], which[block], contour_route.TOLERANCE
            )
            found[block] = np.where(error < contour_route.TOLERANCE, logs, np.nan)
        return found - divisor[index]

"""The determinant as an analytic function of S: in double precision where that is enough, else in balls."""

import math
from collections import defaultdict
from collections.abc import Mapping
from typing import NamedTuple

import flint
import numpy as np
from flint import acb

from stabkit.numeric.arithmetic.balls import climb, log2_abs, sharp
from stabkit.numeric.arithmetic.doubles import magnitude, monomials
from stabkit.numeric.modes.contour.gauge import Gauge
from stabkit.numeric.modes.contour.subspace import Frames, Subspace, log_determinant
from stabkit.symbolic.algebra import polynomials as pl
from stabkit.symbolic.algebra.polynomials import FIRST_ATOM, K, S
from stabkit.threadsafe import precision

Values = Mapping[int, np.ndarray | complex]
"""Numbers, or arrays with an entry for each cell, for variables of the ring by their position."""

_POLE_BITS = 64  # to which a pole is located for use as a double
_SPARE_BITS = 16  # by which a pole is known better than the value that it is cancelled in


class Applied(NamedTuple):
    """At each point: N and the sizes of its rows for each monomial in the parameters, over exp(`offset`)."""

    matrices: np.ndarray
    weights: np.ndarray
    noise: np.ndarray
    offset: np.ndarray


class Rows:
    """The boundary rows as a sum over monomials in the parameters, so that many values share the work.

    `values` holds an array for each variable of the ring that is left free; without it, the evaluator's own are used.
    """

    def __init__(self, subspace: Subspace, values: Values | None = None) -> None:
        self.subspace, transform = subspace, subspace.transform
        self.kernels = [r for r in transform.ring.radicals if r.in_kernel]
        rows = [[entry if values else subspace.evaluator.fixed(entry) for entry in row] for row in transform.boundary]
        rows = [subspace.balanced(row) for row in rows]
        values = values or subspace.constants
        self.degrees = [max(0, *(pl.degree(entry, S) for entry in row)) for row in rows]
        shifts = [magnitude(row) for row in rows]
        # The unit of an extra value scales a column of N; that of an unknown is part of the basis.
        self.shift = (sum(shifts) - sum(subspace.units[transform.size :])) * math.log(2)
        shape = len(rows), max(self.degrees, default=0) + 1, transform.size + len(transform.extras), subspace.length
        tables: dict[tuple[int, ...], np.ndarray] = defaultdict(lambda: np.zeros(shape))
        for i, row in enumerate(rows):
            for column, entry in enumerate(row):
                for e, coefficient in (entry * flint.fmpq(2) ** -shifts[i]).terms():
                    tables[tuple(map(int, e[FIRST_ATOM:]))][i, int(e[S]), column, int(e[K])] = float(coefficient)
        self.exponents, self.tables = list(tables), np.array(list(tables.values())).reshape(len(tables), *shape)
        cells = max(map(np.size, values.values()), default=1)
        self.monomials = self._monomials(values, cells)

    def _monomials(self, values: Values, count: int) -> np.ndarray:
        """[cell, monomial]: the value of each monomial; variables without a value count as 1."""
        found = np.ones((count, len(self.exponents)), complex)
        with np.errstate(all="ignore"):
            for i, exponents in enumerate(self.exponents):
                for variable, x in values.items():
                    found[:, i] *= x ** exponents[variable - FIRST_ATOM]
        return found

    def _kernel_values(self, points: np.ndarray) -> dict[int, np.ndarray]:
        """The square roots in the kernels at these points, on the branch that `Evaluator.values` takes."""
        evaluator, found = self.subspace.evaluator, {}
        for radical in self.kernels:
            with precision(128):
                start = evaluator.values(acb(1))
                roots = [(complex(x), m) for x, m in evaluator.branch_points(radical, start)]
            parts = [
                ((points - x) / (1 - x)) ** (m // 2) * (np.sqrt(points - x) / np.sqrt(1 - x)) ** (m % 2)
                for x, m in roots
            ]
            found[radical.variable] = math.prod(parts, start=np.full(len(points), complex(start[radical.variable])))
        return found

    def applied(self, points: np.ndarray, frames: Frames) -> Applied:
        """The rows on the frames at these points."""
        size, count, height = self.subspace.transform.size, len(points), len(self.degrees)
        rows = np.zeros((count, len(self.tables), height, *self.tables.shape[3:]), complex)
        weights = np.zeros(rows.shape[:3])
        with np.errstate(all="ignore"):
            kernels = self._monomials(self._kernel_values(points), count)
            for i, top in enumerate(self.degrees):
                powers, items = monomials(points, top + 1), self.tables[:, i, : top + 1]
                rows[:, :, i] = np.tensordot(powers, items, (1, 1))
                sizes = np.tensordot(np.abs(powers), np.abs(items).sum(axis=2), (1, 1))
                weights[:, :, i] = (sizes @ frames.scale[:, :, None])[:, :, 0]
            width = size * self.subspace.length
            inner = rows[:, :, :, :size].reshape(count, -1, width) @ frames.traces.reshape(
                count, width, self.subspace.rank
            )
            inner = inner.reshape(*rows.shape[:3], self.subspace.rank)
            matrices = np.concatenate([inner, rows[:, :, :, size:, 0]], axis=3) * kernels[:, :, None, None]
            offset = sum(self.degrees) * np.log1p(np.abs(points)) + self.shift
            return Applied(matrices, weights * np.abs(kernels)[:, :, None], frames.error, offset)

    def log_determinant(
        self, applied: Applied, index: np.ndarray | slice, which: np.ndarray | int, tolerance: float
    ) -> tuple[np.ndarray, np.ndarray]:
        """log det(B V) at the points `index` for the parameter values `which`, and its error."""
        noise, height = applied.noise[index], len(self.degrees)
        factors = self.monomials[np.broadcast_to(which, noise.shape), None]
        with np.errstate(all="ignore"):
            matrices = factors @ applied.matrices[index].reshape(len(noise), len(self.tables), height**2)
            weights = np.abs(factors) @ applied.weights[index]
        logs, error = log_determinant(matrices.reshape(len(noise), height, height), weights[:, 0], noise, tolerance)
        return logs + applied.offset[index], error


class Analytic:
    """det(B V)/det(C V), times a factor that cancels each pole of the gauge.

    With `values`, arrays for the free variables of the boundary rows, it is one function for each entry.
    """

    def __init__(self, gauge: Gauge, values: Values | None = None) -> None:
        self.gauge, self.subspace, self.evaluator = gauge, gauge.subspace, gauge.subspace.evaluator
        self.rows = Rows(self.subspace, values)
        self._poles: dict[int, list[tuple[acb, int]]] = {}

    def rough(self, points: np.ndarray, tolerance: float, which: np.ndarray | int = 0) -> tuple[np.ndarray, np.ndarray]:
        """The logarithm in double precision, and its error: NaN where the decaying roots could not be told."""
        if not len(points):
            return np.zeros(0, complex), np.zeros(0)
        frames = self.subspace.at(points)[0]
        logs, error = self.rows.log_determinant(self.rows.applied(points, frames), slice(None), which, tolerance)
        divisor, more = self.log_gauge(points, frames, tolerance)
        with np.errstate(all="ignore"):
            return logs - divisor, np.where(np.isfinite(frames.error), error + more, np.nan)

    def log_gauge(self, points: np.ndarray, frames: Frames, tolerance: float) -> tuple[np.ndarray, np.ndarray]:
        """The logarithm of what det(B V) is divided by, and its error."""
        logs, error = self.gauge.log_volume(frames, tolerance)
        with np.errstate(all="ignore"):
            for pole, times in self.poles(_POLE_BITS):
                logs -= times * np.log((points - complex(pole)) / (points + complex(pole).conjugate()))
            for edge_pole in self.gauge.edge_poles:
                logs -= edge_pole.log_factor(points)
        return logs, error

    def logs(self, points: np.ndarray, tolerance: float) -> np.ndarray:
        """The logarithm to within `tolerance`, at points of the open unstable region."""
        logs, error = self.rough(points, tolerance)
        for i in np.flatnonzero(~(error <= tolerance)):
            logs[i] = self.log_of_ball(acb(complex(points[i])))
        return logs

    def log_of_ball(self, point: acb, bits: int = 128) -> complex:
        """The logarithm at one point, from ball arithmetic with at least `bits` bits."""

        def attempt() -> complex:
            return complex(self.ball(point).mid().log())

        # Near 0 and infinity, roots that meet cancel about twice the bits of the size of the point.
        return climb(attempt, bits + 64 * math.ceil(abs(log2_abs(point)) / 32))

    def poles(self, bits: int) -> list[tuple[acb, int]]:
        """The poles of the gauge inside the region, to `bits` bits, with multiplicities."""
        if bits not in self._poles:
            self._poles[bits] = self.gauge.precise_poles(bits)
        return self._poles[bits]

    def ball(self, point: acb, bits: int = 48) -> acb:
        """The value to `bits` bits, at the current precision, or `Imprecise`."""
        space = self.evaluator.at(point)
        found = space.matrix.det() / self.gauge.volume(space)
        for pole, times in self.poles(bits + _SPARE_BITS):
            found *= ((point - pole) / (point + pole.conjugate())) ** times
        for edge_pole in self.gauge.edge_poles:
            found *= edge_pole.factor(point, bits + _SPARE_BITS)
        return sharp(found, "the determinant", bits)

"""The decaying solutions at many points at once, in double precision and with an estimate of their error.

The method is that of `decaying`. Roots are found in the half-plane variable, where those near K = 1 and K = -1 keep
their relative accuracy. `pencil` takes over for large systems, and where roots cluster. The unknowns are in the units
of `balance` throughout.
"""

from functools import partial
from typing import NamedTuple

import numpy as np
from flint import acb, acb_mat, fmpq

from stabkit.numeric.arithmetic.balls import Imprecise, climb, log2_abs, two_to
from stabkit.numeric.arithmetic.doubles import EPS, companion_roots, magnitude, monomials, table
from stabkit.numeric.modes.contour import balance, pencil
from stabkit.numeric.modes.decaying import DecayingSpace, Evaluator
from stabkit.symbolic.algebra import polynomials as pl
from stabkit.symbolic.algebra.polynomials import K, Poly
from stabkit.threadsafe import precision

_LARGE = 100  # unknowns times decaying roots, from which a Schur form is the cheaper method
_CLUSTERED = 1e-7  # an error from the roots above this is worth a second try by a Schur form
_SOUND = 0.1  # of its circle, by which a root may move; Rouche's theorem needs less than 1
_DOUBLE_BITS = 56  # a ball this small rounds to a double with no further error


class Frames(NamedTuple):
    """traces[point, unknown, m, solution] is known to error[point] * scale[point, m]; NaN where there is none."""

    traces: np.ndarray
    scale: np.ndarray
    error: np.ndarray


class Subspace:
    """Evaluates the decaying solutions of an `Evaluator` on `length` nodes, or derivatives, of each unknown.

    A value of 1 in a frame stands for 2^units[unknown] in the units of the problem.
    """

    def __init__(self, evaluator: Evaluator) -> None:
        self.evaluator, self.transform, self.rank = evaluator, evaluator.transform, evaluator.rank
        transform = evaluator.transform
        with precision(128):
            values = evaluator.values(acb(1))
        self.constants = {r.variable: complex(values[r.variable]) for r in transform.ring.radicals if not r.in_kernel}
        self.order = max(pl.degree(entry, K) for row in transform.interior for entry in row)
        reach = max((pl.degree(entry, K) + 1 for row in transform.boundary for entry in row), default=1)
        self.length = max(reach, self.order, self.rank, *evaluator.windows)
        mapped = [[evaluator.fixed(transform.in_half_plane(f))] for f, _ in transform.spatial]
        self.factors = [table(f, self.constants, shift=magnitude(f))[:, 0] for f in mapped]
        self.units = balance.fitted(evaluator).columns
        rows = [self.balanced([evaluator.fixed(entry) for entry in row]) for row in transform.interior]
        self.interior = [table(row, self.constants, self.order + 1, magnitude(row)) for row in rows]

    def balanced(self, row: list[Poly]) -> list[Poly]:
        """An interior or boundary row, as it acts on the frames."""
        return [entry * fmpq(2) ** unit for entry, unit in zip(row, self.units, strict=False)]

    def ball_traces(self, space: DecayingSpace, length: int) -> acb_mat:
        """The first `length` values of each unknown in turn, in the units of the frames: a row for each."""
        places = [(k, m) for k in range(self.transform.size) for m in range(length)]
        rows = space.traces(places).tolist()
        return acb_mat([[x * two_to(-self.units[k]) for x in row] for (k, _), row in zip(places, rows, strict=True)])

    def blocks(self, points: np.ndarray) -> np.ndarray:
        """P as [point, equation, unknown, power of K], each equation on a scale of its own."""
        return np.stack([np.tensordot(monomials(points, len(row)), row, 1) for row in self.interior], axis=1)

    def _roots(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The decaying roots, and the error that they leave in their symmetric functions."""
        found, error = [np.zeros((len(points), 0), complex)], np.full(len(points), EPS)
        for items, (_, times), count in zip(self.factors, self.transform.spatial, self.evaluator.decaying, strict=True):
            if items.shape[1] == 1:
                continue
            powers = monomials(points, len(items))
            coefficients, sizes = powers @ items, np.abs(powers) @ np.abs(items)
            if items[:, 1::2].any():
                roots = companion_roots(coefficients)
            else:  # a scheme with mirror symmetry has half the work
                roots = np.sqrt(companion_roots(coefficients[:, ::2]))
                roots = np.hstack([roots, -roots])
            roots = np.take_along_axis(roots, np.argsort(roots.real, axis=1), axis=1)
            residual = np.abs(pl.horner(coefficients.T[:, :, None], roots))
            residual += EPS * pl.horner(sizes.T[:, :, None], np.abs(roots))
            # Roots of one side may cluster freely: the bound is Rouche's, on a circle that stays on their side.
            gaps = np.maximum(np.abs(roots[:, :, None] - roots[:, None, :]), np.abs(roots.real)[:, :, None] / 2)
            slack = residual / (np.abs(coefficients[:, -1:]) * gaps.prod(axis=2))
            sound = (slack < _SOUND).all(axis=1) & ((roots.real < 0).sum(axis=1) == count)
            w, shift = roots[:, :count], slack[:, :count] * np.abs(roots[:, :count].real) / 2
            shift = 2 * shift / np.abs(1 - w) ** 2 if self.transform.on_grid else shift / np.abs(w)
            error = np.where(sound, error + shift.sum(axis=1), np.nan)
            found += [(1 + w) / (1 - w) if self.transform.on_grid else w] * times
        return np.concatenate(found, axis=1), error

    def at(self, points: np.ndarray, adjoint: bool = False) -> tuple[Frames, ...]:
        """The frames of the decaying solutions, and with `adjoint` those of the transposed equations too."""
        size = self.transform.size
        with np.errstate(all="ignore"):
            if size == 1 or self.rank == 0:
                return self._from_roots(points, adjoint)
            if size * self.rank >= _LARGE:
                found, other = self._from_pencils(points, adjoint), self._from_roots
            else:
                found, other = self._from_roots(points, adjoint), self._from_pencils
            poor = np.flatnonzero(~(found[0].error <= _CLUSTERED))
            if len(poor):
                second = other(points[poor], adjoint)
                better = second[0].error < np.nan_to_num(found[0].error[poor], nan=np.inf)
                for frames, replacement in zip(found, second, strict=True):
                    for old, new in zip(frames, replacement, strict=True):
                        old[poor[better]] = new[better]
            return found

    def _from_pencils(self, points: np.ndarray, adjoint: bool) -> tuple[Frames, ...]:
        """As `at`, from a Schur form at each point."""
        blocks, on_grid = self.blocks(points), self.transform.on_grid
        unit = np.ones(len(points)) if on_grid else _typical_root(blocks)
        stretch = unit[:, None] ** np.arange(self.length + 1)
        blocks = blocks * stretch[:, None, None, : self.order + 1]
        weights = np.abs(blocks).sum(axis=(2, 3))[:, :, None, None]

        def solved(matrices: np.ndarray, length: int) -> tuple[np.ndarray, np.ndarray]:
            traces = np.zeros((len(points), self.transform.size, length, self.rank), complex)
            errors = np.zeros(len(points))
            for i, matrix in enumerate(matrices):
                traces[i], errors[i] = pencil.decaying_traces(matrix, self.rank, length, on_grid)
            return traces, errors

        traces, error = solved(blocks / weights, self.length)
        scale = np.maximum(np.abs(traces).max(axis=(1, 3)), 1) * stretch[:, : self.length]
        traces = traces * stretch[:, None, : self.length, None]
        if not adjoint:
            return (Frames(traces, scale, error),)
        dual, dual_error = solved((blocks / weights).transpose(0, 2, 1, 3), self.order)
        dual, error = dual * stretch[:, None, : self.order, None] / weights, np.maximum(error, dual_error)
        return Frames(traces, scale, error), Frames(dual, scale, error)

    def _from_roots(self, points: np.ndarray, adjoint: bool) -> tuple[Frames, ...]:
        """As `at`, from the polynomial of the decaying roots."""
        roots, error = self._roots(points)
        count, size, rank = len(points), self.transform.size, self.rank
        roots = np.where(np.isfinite(error)[:, None], roots, 0.5)  # any number serves where there is no answer
        unit = np.ones(count) if self.transform.on_grid or not rank else np.abs(roots).max(axis=1)
        residues = _residues(roots / unit[:, None], max(self.length, self.order + rank))
        stretch = unit[:, None] ** np.arange(residues.shape[1])
        rows = (residues * stretch[:, :, None])[:, None, : self.length]
        scale = (np.maximum(np.abs(residues).sum(axis=2), 1) * stretch)[:, : self.length]
        if size == 1 or rank == 0:
            frames = Frames(np.repeat(rows, size, axis=1), scale, error)
            return (frames, frames) if adjoint else (frames,)
        blocks = self.blocks(points) * stretch[:, None, None, : self.order + 1]
        weights = np.abs(blocks).sum(axis=(2, 3))[:, :, None, None]
        powers = np.stack([residues[:, m : m + rank] for m in range(self.order + 1)], axis=1)
        matrix = (blocks / weights).reshape(count, size**2, -1) @ powers.reshape(count, -1, rank**2)
        matrix = matrix.reshape(count, size, size, rank, rank).transpose(0, 1, 3, 2, 4).reshape(count, size * rank, -1)
        usable = np.isfinite(matrix).all(axis=(1, 2))
        left, singular, right = np.linalg.svd(np.where(usable[:, None, None], matrix, 0))
        error = (error * np.abs(powers).max(axis=(1, 2, 3)) + singular[:, -rank]) / singular[:, -rank - 1]
        solutions = right[:, -rank:].conj().transpose(0, 2, 1).reshape(count, size, rank, rank)
        frames = Frames(rows @ solutions, scale, error)
        if not adjoint:
            return (frames,)
        # A left null vector, paired with the powers of the shift on a cyclic vector, solves the transpose.
        dual = left[:, :, -rank:].conj().reshape(count, size, rank, rank) / weights
        cyclic = np.stack([residues[:, m : m + rank, -1] for m in range(self.order)], axis=1)
        return frames, Frames((cyclic * stretch[:, : self.order, None])[:, None] @ dual, scale, error)

    def accurate(self, points: np.ndarray, tolerance: float) -> Frames:
        """As `at`, with ball arithmetic at the points where double precision misses the tolerance."""
        frames = self.at(points)[0]
        for i in np.flatnonzero(~(frames.error <= tolerance)):
            frames.traces[i], frames.scale[i] = climb(partial(self._rounded, points[i]))
            frames.error[i] = 4 * EPS
        return frames

    def _rounded(self, point: complex) -> tuple[np.ndarray, np.ndarray]:
        """The traces and scale of one frame, made orthonormal in balls and then rounded; or `Imprecise`."""
        space, size = self.evaluator.at(complex(point)), self.transform.size
        unit = 1.0 if self.transform.on_grid else max((abs(complex(x)) for x in space.all_roots), default=1.0)
        scale = unit ** np.arange(self.length)
        places = [(k, m) for k in range(size) for m in range(self.length)]
        columns: list[acb_mat] = []
        for column in self.ball_traces(space, self.length).transpose().tolist():
            vector = acb_mat([[x / float(scale[m])] for x, (_, m) in zip(column, places, strict=True)])
            for other in columns:
                vector -= other * (other.conjugate().transpose() * vector)[0, 0]
            norm = (vector.conjugate().transpose() * vector)[0, 0].real.sqrt()
            columns.append(vector * (1 / norm))
            if not all(x.is_finite() and log2_abs(acb(x.rad())) < -_DOUBLE_BITS for x in columns[-1].entries()):
                raise Imprecise("find the decaying solutions")
        traces = np.array([[complex(x) for x in column.entries()] for column in columns], complex)
        return traces.T.reshape(size, self.length, self.rank) * scale[:, None], scale


def _typical_root(blocks: np.ndarray) -> np.ndarray:
    """At each point, the size of K at which the lowest and highest terms of the equations balance, on average."""
    sizes = np.abs(blocks).sum(axis=2)
    present = sizes > 0
    lowest = present.argmax(axis=2)[:, :, None]
    highest = sizes.shape[2] - 1 - present[:, :, ::-1].argmax(axis=2)[:, :, None]
    logs = np.log(np.take_along_axis(sizes, lowest, axis=2) / np.take_along_axis(sizes, highest, axis=2))
    return np.exp(logs.sum(axis=(1, 2)) / np.maximum((highest - lowest).sum(axis=(1, 2)), 1))


def _residues(roots: np.ndarray, length: int) -> np.ndarray:
    """[point, m]: the coefficients of K^m modulo the polynomial of the roots."""
    count, rank = roots.shape
    q = np.zeros((count, rank + 1), complex)
    q[:, 0] = 1
    for i in range(rank):
        q[:, 1 : i + 2] -= roots[:, i : i + 1] * q[:, : i + 1]
    found = np.zeros((count, length, rank), complex)
    found[:, :rank] = np.eye(rank)
    if rank == 0:
        return found
    for m in range(rank, length):
        found[:, m, 1:] = found[:, m - 1, :-1]
        found[:, m] -= found[:, m - 1, -1:] * q[:, :0:-1]
    return found


def log_determinant(
    matrices: np.ndarray, weights: np.ndarray, noise: np.ndarray, tolerance: float
) -> tuple[np.ndarray, np.ndarray]:
    """log det of matrices whose rows are known to `noise` times their `weights`, and its error.

    An error below `tolerance` may be overstated.
    """
    with np.errstate(all="ignore"):
        scaled = matrices * (1 / weights)[:, :, None]
        scaled[~np.isfinite(scaled.sum(axis=(1, 2)))] = 0
        sign, size = np.linalg.slogdet(scaled)
        error = (noise + EPS) * np.exp(-size)
        closer = np.flatnonzero((error > tolerance) & np.isfinite(error))
        error[closer] = (noise[closer] + EPS) * np.abs(np.linalg.inv(scaled[closer])).sum(axis=(1, 2))
        return size + np.log(weights).sum(axis=1) + 1j * np.angle(sign), error

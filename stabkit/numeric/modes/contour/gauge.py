"""Coordinates on the decaying solutions, which make the determinant one analytic function.

With reference rows C, det(B V)/det(C V) does not depend on the basis V. For a scalar scheme C takes the first r
values, and det(C V) never vanishes. For a system C is the transparent boundary condition frozen at a real point;
an energy estimate makes det(C V) nonzero, and that is checked rather than assumed. Its zeros are among those of
det(C Pi V0), with Pi the spectral projector, which is analytic and so can be counted. Any that `choice` finds are
`poles` or `edge_poles`, for the caller to multiply out.
"""

import copy
import math

import numpy as np
from flint import acb, acb_mat

from stabkit.numeric.arithmetic.balls import climb, sharp, two_to
from stabkit.numeric.arithmetic.polynomial_roots import integer_roots
from stabkit.numeric.modes.contour import balance, location, winding
from stabkit.numeric.modes.contour.edge_poles import EdgePole
from stabkit.numeric.modes.contour.subspace import Frames, Subspace, log_determinant
from stabkit.numeric.modes.decaying import DecayingSpace
from stabkit.symbolic.algebra import polynomials as pl
from stabkit.symbolic.algebra.polynomials import S
from stabkit.threadsafe import cached_property

USABLE = 1e-4  # the largest error of a frame for the witness, whose phase is needed only roughly
_RANGE = 1e100  # landmarks beyond this, or its inverse, would overflow in products of doubles
_SECOND_REFERENCE = 1.7  # times the first; any factor that moves the zeros of det(C V) serves
_NEARLY_LARGEST = 0.7  # the first row within this factor of the largest is taken, so rounding does not break ties


def landmarks(subspace: Subspace) -> np.ndarray:
    """The nonzero points where the decaying solutions may be singular; if there are none, 1."""
    evaluator = subspace.evaluator
    polys = [pl.univariate(evaluator.fixed(f), S) for f in evaluator.transform.landmarks]
    parts = [part for f in polys if f.degree() > 0 for part, _ in f.factor_squarefree()[1]]
    points = np.array(climb(lambda: [complex(x) for part in parts for x in integer_roots(part)], 64), complex)
    points = points[(np.abs(points) > 1 / _RANGE) & (np.abs(points) < _RANGE)]
    return points if len(points) and not evaluator.transform.stepped else np.append(points, 1)


def is_real(subspace: Subspace) -> bool:
    """Whether the determinant is real for real S, so that its zeros come in conjugate pairs."""
    return all(x.imag == 0 for x in subspace.constants.values())


class Gauge:
    """The rows C of the transparent condition at `reference`, as [row, unknown, m] on the frames of `subspace`.

    It is `trivial` if the first r values serve. det(C V) includes the factor 2^log_unit, which takes it back to the
    units of the problem. A `stir` adds that much of rows which have no structure.
    """

    def __init__(self, subspace: Subspace, reference: complex, stir: float = 0) -> None:
        self.subspace, self.reference = subspace, reference
        size, rank, order = subspace.transform.size, subspace.rank, subspace.order
        self.trivial = size == 1 or rank == 0
        self.poles: list[tuple[complex, int]] = []
        self.edge_poles: list[EdgePole] = []
        self.features = np.zeros(0, complex)  # points of the edge that were needed to follow the witness
        self.log_unit = 0
        if self.trivial:
            self.rows = np.eye(rank, max(rank, 1))[:, None, :].repeat(size, axis=1).astype(complex)
            return
        right, left, frames = self._pairing(np.array([reference], complex))
        # Each derivative brings the unit of K once more.
        log_sizes = np.tile(balance.worth_applying(np.nan_to_num(np.log2(frames.scale[0, :order]))), size)
        level = right[0] / np.exp2(log_sizes)[:, None]
        # The basis that is the identity on its largest rows is real wherever the problem is.
        chosen = _largest_rows(level)
        basis = right[0] @ np.linalg.pinv(level[chosen])
        self.log_unit = sum(subspace.units[row // order] + int(log_sizes[row]) for row in chosen)
        self.basis, self.rows = basis, (np.linalg.pinv(left[0] @ basis) @ left[0]).reshape(rank, size, order)
        if stir:
            noise = np.random.default_rng(0).standard_normal((rank, size * order)) / math.sqrt(size * order)
            self.rows = self.rows + (stir * noise / np.exp2(log_sizes)).reshape(rank, size, order)
        if is_real(subspace) and complex(reference).imag == 0:
            self.basis, self.rows = self.basis.real + 0j, self.rows.real + 0j

    def _pairing(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray, Frames]:
        """The decaying solutions, the rows that annihilate the growing ones, and the frames with the error of both."""
        subspace, order = self.subspace, self.subspace.order
        frames, adjoint = subspace.at(points, adjoint=True)
        blocks = subspace.blocks(points)
        left = np.zeros((len(points), subspace.rank, subspace.transform.size, order), complex)
        for b in range(order):
            left[..., b] = np.einsum("piar,pika->prk", adjoint.traces[:, :, : order - b], blocks[..., b + 1 :])
        right = frames.traces[:, :, :order].reshape(len(points), -1, subspace.rank)
        return np.nan_to_num(right), np.nan_to_num(left.reshape(len(points), subspace.rank, -1)), frames

    def log_witness(self, points: np.ndarray) -> np.ndarray:
        """log det(C Pi V0); NaN where double precision cannot give it."""
        right, left, frames = self._pairing(points)
        parts = self.rows.reshape(len(self.rows), -1) @ right, left @ self.basis, left @ right
        with np.errstate(all="ignore"):
            logs = [size + np.log(sign) for sign, size in map(np.linalg.slogdet, parts)]
            return np.where(frames.error < USABLE, logs[0] + logs[1] - logs[2], np.nan)

    def log_volume(self, frames: Frames, tolerance: float) -> tuple[np.ndarray, np.ndarray]:
        """log det(C V) and its error."""
        length = self.rows.shape[2]
        matrices = np.tensordot(frames.traces[:, :, :length], self.rows, ([1, 2], [1, 2])).transpose(0, 2, 1)
        weights = frames.scale[:, :length] @ np.abs(self.rows).sum(axis=1).T
        logs, error = log_determinant(matrices, weights, frames.error, tolerance)
        return logs + self.log_unit * math.log(2), error

    def volume(self, space: DecayingSpace) -> acb:
        """det(C V) in ball arithmetic."""
        if self.trivial:
            return acb(1)
        rank, _, order = self.rows.shape
        applied = acb_mat(self.rows.reshape(rank, -1).tolist()) * self.subspace.ball_traces(space, order)
        return sharp(applied.det() * two_to(self.log_unit), "the reference determinant")

    def mesh(self, path: winding.EdgePath, marks: np.ndarray, finest: float) -> np.ndarray:
        """The path's mesh, with the `features`.

        A zero of det(C V) just beyond the edge, opposite a mode, would hide a full turn and leave no bend.
        """
        points = np.concatenate([self.features, self.features.conj()]) if is_real(self.subspace) else self.features
        return path.mesh(marks, finest, path.position(points))

    def local(self, point: complex) -> "Gauge":
        """Rows for the neighbourhood of one point alone: the decaying solutions there, whose det(C V) is positive."""
        frames, order = self.subspace.accurate(np.array([point]), USABLE), self.subspace.order
        found = copy.copy(self)
        found.rows = (frames.traces[0, :, :order].conj() / frames.scale[0, :order, None] ** 2).transpose(2, 0, 1)
        return found

    @cached_property
    def other(self) -> "Gauge":
        """A second gauge, to divide this one by where a function is needed that does not depend on the basis."""
        return Gauge(self.subspace, self.reference * _SECOND_REFERENCE)

    def precise_poles(self, bits: int) -> list[tuple[acb, int]]:
        """The `poles` to `bits` bits, with multiplicities."""

        def ratio(point: acb) -> acb:
            space = self.subspace.evaluator.at(point)
            return self.volume(space) / self.other.volume(space)

        return location.refine(ratio, [acb(x) for x, m in self.poles for _ in range(m)], bits) if self.poles else []


def _largest_rows(matrix: np.ndarray) -> list[int]:
    """As many rows as there are columns, chosen greedily to span a large volume."""
    rest, chosen = matrix.copy(), []
    for _ in range(matrix.shape[1]):
        sizes = np.linalg.norm(rest, axis=1)
        chosen.append(int(np.argmax(sizes > _NEARLY_LARGEST * sizes.max())))
        direction = rest[chosen[-1]] / (sizes[chosen[-1]] or 1)
        rest = rest - np.outer(rest @ direction.conj(), direction)
    return sorted(chosen)

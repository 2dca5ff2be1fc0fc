"""Coordinates on the decaying solutions, which make the determinant one analytic function.

With reference rows C, det(B V)/det(C V) does not depend on the basis V. For a scalar scheme C takes the first r
values, and det(C V) never vanishes. For a system C is the transparent boundary condition frozen at a real point;
an energy estimate makes det(C V) nonzero, and that is checked rather than assumed. Its zeros are among those of
det(C Pi V0), with Pi the spectral projector, which is analytic and so can be counted. Any that are found are
`poles`, for the caller to multiply out.
"""

import math

import numpy as np
from flint import acb, acb_mat

from stabkit.errors import UndecidedError
from stabkit.numeric.arithmetic.balls import climb, sharp
from stabkit.numeric.arithmetic.polynomial_roots import integer_roots
from stabkit.numeric.modes.contour import location, winding
from stabkit.numeric.modes.contour.subspace import Frames, Subspace, log_determinant
from stabkit.numeric.modes.decaying import DecayingSpace
from stabkit.symbolic.algebra import polynomials as pl
from stabkit.symbolic.algebra.polynomials import S
from stabkit.threadsafe import cached_property

_OFFSET = 1e-4


def landmarks(subspace: Subspace) -> np.ndarray:
    """The nonzero points where the decaying solutions may be singular; if there are none, 1."""
    evaluator = subspace.evaluator
    polys = [pl.univariate(evaluator.fixed(f), S) for f in evaluator.transform.landmarks]
    parts = [part for f in polys if f.degree() > 0 for part, _ in f.factor_squarefree()[1]]
    points = np.array(climb(lambda: [complex(x) for part in parts for x in integer_roots(part)], 64), complex)
    points = points[(np.abs(points) > 1e-100) & (np.abs(points) < 1e100)]
    return points if len(points) and not evaluator.transform.stepped else np.append(points, 1)


def is_real(subspace: Subspace) -> bool:
    return all(x.imag == 0 for x in subspace.constants.values())


class Gauge:
    def __init__(self, subspace: Subspace, reference: complex) -> None:
        self.subspace, self.reference = subspace, reference
        size, rank, order = subspace.transform.size, subspace.rank, subspace.order
        self.trivial = size == 1 or rank == 0
        self.poles: list[tuple[complex, int]] = []
        if self.trivial:
            self.rows = np.eye(rank, max(rank, 1))[:, None, :].repeat(size, axis=1).astype(complex)
            return
        right, left, _ = self._pairing(np.array([reference], complex))
        # The basis that is the identity on its largest rows is real wherever the problem is.
        basis = right[0] @ np.linalg.pinv(right[0][_largest_rows(right[0])])
        self.basis, self.rows = basis, (np.linalg.pinv(left[0] @ basis) @ left[0]).reshape(rank, size, order)
        if is_real(subspace) and complex(reference).imag == 0:
            self.basis, self.rows = self.basis.real + 0j, self.rows.real + 0j

    def _pairing(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The decaying solutions, the rows that annihilate the growing ones, and the error of both."""
        subspace, order = self.subspace, self.subspace.order
        frames, adjoint = subspace.at(points, adjoint=True)
        blocks = subspace.blocks(points)
        left = np.zeros((len(points), subspace.rank, subspace.transform.size, order), complex)
        for b in range(order):
            left[..., b] = np.einsum("piar,pika->prk", adjoint.traces[:, :, : order - b], blocks[..., b + 1 :])
        right = frames.traces[:, :, :order].reshape(len(points), -1, subspace.rank)
        return np.nan_to_num(right), np.nan_to_num(left.reshape(len(points), subspace.rank, -1)), frames.error

    def log_witness(self, points: np.ndarray) -> np.ndarray:
        """log det(C Pi V0); NaN where double precision cannot give it."""
        right, left, error = self._pairing(points)
        parts = self.rows.reshape(len(self.rows), -1) @ right, left @ self.basis, left @ right
        with np.errstate(all="ignore"):
            logs = [np.log(np.linalg.det(part)) for part in parts]
            return np.where(error < 1e-4, logs[0] + logs[1] - logs[2], np.nan)

    def log_volume(self, frames: Frames, tolerance: float) -> tuple[np.ndarray, np.ndarray]:
        """log det(C V) and its error."""
        length = self.rows.shape[2]
        matrices = np.tensordot(frames.traces[:, :, :length], self.rows, ([1, 2], [1, 2])).transpose(0, 2, 1)
        return log_determinant(
            matrices, frames.scale[:, :length] @ np.abs(self.rows).sum(axis=1).T, frames.error, tolerance
        )

    def volume(self, space: DecayingSpace) -> acb:
        """det(C V) in ball arithmetic."""
        if self.trivial:
            return acb(1)
        rank, size, order = self.rows.shape
        traces = space.traces([(k, m) for k in range(size) for m in range(order)])
        return sharp((acb_mat(self.rows.reshape(rank, -1).tolist()) * traces).det(), "the reference determinant")

    @cached_property
    def other(self) -> "Gauge":
        return Gauge(self.subspace, self.reference * 1.7)

    def precise_poles(self, bits: int) -> list[tuple[acb, int]]:
        def ratio(point: acb) -> acb:
            space = self.subspace.evaluator.at(point)
            return self.volume(space) / self.other.volume(space)

        return location.refine(ratio, [acb(x) for x, m in self.poles for _ in range(m)], bits) if self.poles else []


def _largest_rows(matrix: np.ndarray) -> list[int]:
    rest, chosen = matrix.copy(), []
    for _ in range(matrix.shape[1]):
        sizes = np.linalg.norm(rest, axis=1)
        chosen.append(int(np.flatnonzero(sizes > 0.7 * sizes.max())[0]))
        direction = rest[chosen[-1]] / sizes[chosen[-1]]
        rest = rest - np.outer(rest @ direction.conj(), direction)
    return sorted(chosen)


def choose(subspace: Subspace, marks: np.ndarray) -> Gauge:
    """A chart for the whole unstable region, without poles if one of a few references gives that."""
    scales = np.log(np.abs(marks))
    middle, fallback = math.exp(float(np.median(scales))), None
    for factor in (0.7390851, 9.1, 0.083, 1.9):
        gauge = Gauge(subspace, middle * factor)
        if gauge.trivial:
            return gauge
        for margin in (9, 5, 2):
            path = winding.EdgePath(
                math.floor(scales.min()) - margin, math.ceil(scales.max()) + margin, _OFFSET, is_real(subspace)
            )
            found = _witness_track(gauge, path, marks)
            if not found.lost[0]:
                break
        places = np.abs(found.tight_places[:, None] - path.position(marks))
        if found.lost[0] or (places.min(axis=1) > 10 * _OFFSET).any():
            continue
        if found.zeros[0] == 0:
            return gauge
        fallback = fallback or (gauge, path)
    if fallback is None:
        raise UndecidedError(
            "No reference boundary condition could be checked for this system. Its unknowns or time scales may "
            "differ too much in size: rescale them."
        )
    _find_poles(*fallback)
    return fallback[0]


def _witness_track(gauge: Gauge, path: winding.EdgePath, marks: np.ndarray) -> winding.Track:
    mesh = path.mesh(marks, _OFFSET)
    return winding.track(path, lambda _, t: gauge.log_witness(np.exp(path.logs(t))), mesh, 1, 2 * _OFFSET)


def _find_poles(gauge: Gauge, path: winding.EdgePath) -> None:
    from stabkit.numeric.zeros.count import locate_zeros
    from stabkit.numeric.zeros.regions import Rectangle

    top = math.pi / 2 - path.offset
    strip = Rectangle(path.low, path.high, -top, top)
    for zero in locate_zeros(lambda x: np.exp(gauge.log_witness(np.exp(x))), strip):
        circle = np.exp(zero + _OFFSET / 2 * np.exp(2j * math.pi * np.linspace(0, 1, 33)))
        frames = gauge.subspace.accurate(circle, 1e-12)
        logs = gauge.log_volume(frames, 1)[0] - gauge.other.log_volume(frames, 1)[0]
        if (turns := round(winding.differences(logs).imag.sum() / (2 * math.pi))) > 0:
            gauge.poles.append((complex(np.exp(zero)), turns))

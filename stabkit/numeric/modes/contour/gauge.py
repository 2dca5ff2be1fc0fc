"""Coordinates on the decaying solutions, which make the determinant one analytic function.

With reference rows C, det(B V)/det(C V) does not depend on the basis V. For a scalar scheme C takes the first r
values, and det(C V) never vanishes. For a system C is the transparent boundary condition frozen at a real point;
an energy estimate makes det(C V) nonzero, and that is checked rather than assumed. Its zeros are among those of
det(C Pi V0), with Pi the spectral projector, which is analytic and so can be counted. Any that are found are
`poles` or `edge_poles`, for the caller to multiply out.
"""

import copy
import math
from typing import NamedTuple

import numpy as np
from flint import acb, acb_mat

from stabkit.errors import UndecidedError
from stabkit.numeric.arithmetic.balls import climb, sharp, two_to
from stabkit.numeric.arithmetic.polynomial_roots import integer_roots
from stabkit.numeric.modes.contour import balance, location, winding
from stabkit.numeric.modes.contour.edge_poles import EdgePole
from stabkit.numeric.modes.contour.subspace import Frames, Subspace, log_determinant
from stabkit.numeric.modes.decaying import DecayingSpace
from stabkit.symbolic.algebra import polynomials as pl
from stabkit.symbolic.algebra.polynomials import S
from stabkit.threadsafe import cached_property

_OFFSET = 1e-4  # the angle between the witness's path and the edge; doubles give it there even beside a branch point
_TIGHT = 2 * _OFFSET  # the witness needs shorter steps than this only for a zero or branch point about that near
_AT_A_MARK = 10 * _OFFSET  # short steps this near a branch point are due to it
_FINEST = _OFFSET / 1000  # the shortest step with which the witness is followed past a zero
_USABLE = 1e-4  # the largest error of a frame for the witness, whose phase is needed only roughly
_RANGE = 1e100  # landmarks beyond this, or its inverse, would overflow in products of doubles
_REFERENCES = (0.7390851, 9.1, 0.083, 1.9)  # times the middle scale: unrelated numbers, on either side of it
_MARGINS = (9, 5, 2)  # in log S, beyond the landmarks: the first at which doubles give the witness is used
_STRIDE = 6  # in log S, between the two values that give a power
_LEVEL = 0.15  # a power below this is none; one of 1/6 needs six roots to meet
_PAST_ROUNDING = 230  # in log S: there, even a power of 1/6 has fallen below the rounding of doubles
_STIR = 0.3  # so much that the zero leaves the end for where the witness counts it
_SECOND_REFERENCE = 1.7  # times the first; any factor that moves the zeros of det(C V) serves
_NEARLY_LARGEST = 0.7  # the first row within this factor of the largest is taken, so rounding does not break ties
_BOX_STEP = _OFFSET / 8  # between samples round a stretch of the edge
_SMOOTH = 0.5  # a change of the logarithm over that step which only a zero within two steps can cause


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
            return np.where(frames.error < _USABLE, logs[0] + logs[1] - logs[2], np.nan)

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

    def local(self, point: complex) -> "Gauge":
        """Rows for the neighbourhood of one point alone: the decaying solutions there, whose det(C V) is positive."""
        frames, order = self.subspace.accurate(np.array([point]), _USABLE), self.subspace.order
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


class _Trial(NamedTuple):
    """A gauge whose witness was followed: the zeros inside the path, and the positions of those too near to tell."""

    gauge: Gauge
    path: winding.EdgePath
    zeros: int
    places: np.ndarray


def choose(subspace: Subspace, marks: np.ndarray) -> Gauge:
    """A gauge for the whole unstable region, without poles if one of a few references gives that."""
    middle = math.exp(float(np.median(np.log(np.abs(marks)))))
    trials = []
    for factor in _REFERENCES:
        gauge = Gauge(subspace, middle * factor)
        if gauge.trivial:
            return gauge
        if _has_a_zero_near_an_end(gauge, marks):
            gauge = Gauge(subspace, middle * factor, _STIR)
            if _has_a_zero_near_an_end(gauge, marks):
                continue
        if trial := _tried(gauge, marks):
            if trial.zeros == 0 and not len(trial.places):
                return gauge
            trials.append(trial)
    for trial in sorted(trials, key=lambda trial: (len(trial.places) > 0, abs(trial.zeros))):
        if _find_all_poles(trial, marks):
            return trial.gauge
    if trials:
        raise UndecidedError(
            "Each reference boundary condition has surface waves that could not be told from the edge of the "
            "unstable region. Try nearby parameter values."
        )
    raise UndecidedError(
        "In double precision the decaying solutions of this system cannot be told from the growing ones at all of "
        "its time scales, whatever the units. Bring its fastest and slowest rates closer together."
    )


def _has_a_zero_near_an_end(gauge: Gauge, marks: np.ndarray) -> bool:
    """Whether det(C V) has a zero nearer to S = 0 or infinity than the witness goes.

    If the exact rows would vanish at an end, rounding moves that zero off it, to either side of the edge. On an
    orthonormal basis, det(C V) then falls like a power past the landmarks, and levels out much further on.
    """
    scales = np.log(np.abs(marks))
    for last, outwards in ((scales.min(), -1), (scales.max(), 1)):
        power = _power(gauge, last + outwards * _MARGINS[0], outwards)
        if power > _LEVEL and abs(power - _power(gauge, last + outwards * _PAST_ROUNDING, outwards)) > _LEVEL:
            return True
    return False


def _power(gauge: Gauge, start: float, outwards: int) -> float:
    """The power with which det(C V) falls on an orthonormal basis, outwards from log S = `start`."""

    def log_size(place: float) -> float:
        space = gauge.subspace.evaluator.at(acb(place, 1).exp().mid())  # off the real axis, where zeros gather
        traces = gauge.subspace.ball_traces(space, gauge.rows.shape[2])
        gram = sharp((traces.conjugate().transpose() * traces).det(), "the decaying solutions")
        return float(abs(gauge.volume(space)).log() - abs(gram).log() / 2)

    bits = 128 + 64 * math.ceil(abs(start) / 16)  # roots that meet at an end cancel about twice the bits of S
    return climb(lambda: (log_size(start) - log_size(start + outwards * _STRIDE)) / _STRIDE, bits)


def _tried(gauge: Gauge, marks: np.ndarray) -> _Trial | None:
    """What the witness shows on the longest path along which doubles give it; None if there is no such path."""
    scales = np.log(np.abs(marks))
    for margin in _MARGINS:
        low, high = math.floor(scales.min()) - margin, math.ceil(scales.max()) + margin
        path = winding.EdgePath(low, high, _OFFSET, is_real(gauge.subspace))
        found = _witness_track(gauge, path, marks, _TIGHT)
        if not found.lost[0]:
            return _Trial(gauge, path, int(found.zeros[0]), _unexplained(path, found, marks))
    return None


def _witness_track(gauge: Gauge, path: winding.EdgePath, marks: np.ndarray, floor: float) -> winding.Track:
    """The witness followed round the path, with steps down to `floor`."""
    mesh = path.mesh(marks, _OFFSET)
    return winding.track(path, lambda _, t: gauge.log_witness(np.exp(path.logs(t))), mesh, 1, floor)


def _unexplained(path: winding.EdgePath, found: winding.Track, marks: np.ndarray) -> np.ndarray:
    """The positions, in order, at which refinement stopped although no landmark is near."""
    on_the_edge = marks[np.abs(marks.real) < _AT_A_MARK * np.abs(marks)]
    distances = np.abs(found.tight_places[:, None] - path.position(on_the_edge))
    return np.sort(found.tight_places[(distances > _AT_A_MARK).all(axis=1)])


def _find_all_poles(trial: _Trial, marks: np.ndarray) -> bool:
    """Fill in the gauge's `edge_poles` and `poles`; False if some zero near the edge cannot be accounted for."""
    gauge, path, zeros, places = trial
    if len(places):
        found = _witness_track(gauge, path, marks, _FINEST)
        if found.lost[0] or len(_unexplained(path, found, marks)):
            return False
        zeros = int(found.zeros[0])
        stretches = np.split(places, np.flatnonzero(np.diff(places) > _AT_A_MARK) + 1)
        if not all(_find_edge_pole(gauge, path, stretch) for stretch in stretches):
            return False
    if zeros:
        _find_poles(gauge, path)
    return True


def _find_edge_pole(gauge: Gauge, path: winding.EdgePath, stretch: np.ndarray) -> bool:
    """Whether det(C V) is shown to have no zero between these positions and the edge, but for one that is added to
    the gauge's `edge_poles`. A zero of the witness need not be one of det(C V)."""
    if np.abs(stretch).min() < 1 or np.abs(stretch).max() > path.length - 1:  # on an arc, far from the edge
        return False
    sizes, side = path.logs(stretch).real, np.sign(stretch[0])
    along = np.arange(sizes.min() - _AT_A_MARK / 2, sizes.max() + _AT_A_MARK / 2, _BOX_STEP)
    depths = np.linspace(_FINEST, _OFFSET, math.ceil(_OFFSET / _BOX_STEP) + 1)
    grid = np.exp(along[:, None] + 1j * side * (math.pi / 2 - depths))
    box = np.concatenate([grid[:, 0], grid[-1], grid[::-1, -1], grid[0, ::-1]])
    local, frames = gauge.local(box[len(along) // 2]), gauge.subspace.accurate(box, _FINEST**2 / _OFFSET)
    logs = gauge.log_volume(frames, 1)[0] - local.log_volume(frames, 1)[0]
    if _has_no_zero(logs):
        return True

    def ratio(point: acb) -> acb:
        space = gauge.subspace.evaluator.at(point)
        return gauge.volume(space) / local.volume(space)

    try:
        pole = EdgePole(ratio, box[np.argmin(logs.real)])
        # One that is deeper is inside the witness's path, where it is counted with the `poles`.
        if pole.place.real > _OFFSET / 2 * abs(pole.place) or not _has_no_zero(logs - pole.log_factor(box)):
            return False
        gauge.edge_poles += [pole, pole.mirrored()] if path.real else [pole]
    except UndecidedError:
        return False
    return True


def _has_no_zero(logs: np.ndarray) -> bool:
    """Whether a function with these logarithms round a closed curve has no zero inside it, or close to it."""
    changes = winding.differences(logs)
    return bool((np.abs(changes) < _SMOOTH).all() and abs(changes.imag.sum()) < math.pi)


def _find_poles(gauge: Gauge, path: winding.EdgePath) -> None:
    """Fill in the gauge's `poles`: those zeros of the witness inside the path that are zeros of det(C V)."""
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

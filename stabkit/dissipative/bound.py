"""The decay of Theorem 2.1 of Crin-Barat and Manea as an operator norm, which depends on no initial data."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from stabkit import limits
from stabkit.dissipative.differences import StencilLike, fourier_matrix, sample_nodes
from stabkit.dissipative.evolution import damped_part, late_exponent, read_times, separated
from stabkit.dissipative.propagator import propagate
from stabkit.problem.definition import Problem
from stabkit.symbolic.kalman.balance_law import System, as_system

_PER_DECADE = 40
_PEAKS = 3
_ZOOMS = 4


@dataclass(frozen=True, repr=False)
class DecayBound:
    """The result of `decay_bound`.

    Attributes
    ----------
    times, norms : the norm of ``U(0) -> (U2(t), D U(t))`` from h^1 to l2 at each time.
    frequencies : the frequency of the data that decay most slowly up to each time.
    h : the grid step; None for the continuous system.
    """

    times: np.ndarray
    norms: np.ndarray
    frequencies: np.ndarray
    h: float | None

    @property
    def scaled(self) -> np.ndarray:
        """The norms times ``sqrt(1 + t)``. The theorem says that this is bounded, uniformly in t and h."""
        return self.norms * np.sqrt(1 + self.times)

    def exponent(self, start: float | None = None) -> float:
        """The fitted p in ``norms ~ (1 + t)^p``, over the times from `start` on; by default the last decade."""
        return late_exponent(self.times, self.norms, start)

    def __repr__(self) -> str:
        last = np.argmax(self.times)
        return (
            "Operator norm from h^1 to (U2, D U), times sqrt(1 + t)\n"
            f"  at most {self.scaled.max():.6g} at the {self.times.size} times, "
            f"and {self.scaled[last]:.6g} at t = {self.times[last]:g}"
        )


def _summit(gain: Callable[[np.ndarray], np.ndarray], nodes: np.ndarray, values: np.ndarray) -> tuple[float, float]:
    """The largest gain and its node, by zooming in on the highest peaks of the samples."""
    padded = np.pad(values, 1)
    peaks = np.flatnonzero((values >= padded[:-2]) & (values >= padded[2:]))
    peaks = peaks[np.argsort(values[peaks])[-_PEAKS:]]
    low, high = nodes[np.maximum(peaks - 1, 0)], nodes[np.minimum(peaks + 1, nodes.size - 1)]
    best = values.max(), nodes[np.argmax(values)]
    for _ in range(_ZOOMS):
        finer = np.linspace(low, high, 17, axis=1)
        gains = gain(finer.ravel()).reshape(finer.shape)
        rows, top = np.arange(peaks.size), gains.argmax(axis=1)
        low, high = finer[rows, np.maximum(top - 1, 0)], finer[rows, np.minimum(top + 1, 16)]
        best = max(best, (gains.max(), finer.ravel()[gains.argmax()]))
    return best


def decay_bound(system: System | Problem, times: Any, h: Any = None, stencil: StencilLike | None = None) -> DecayBound:
    """The norm of ``U(0) -> (U2(t), D U(t))`` from h^1 to l2 on the whole line: the worst case over all data.

    It is the largest value over the frequencies of ``|(P; w I) exp(G t)| / sqrt(1 + w^2)``, where P picks out U2.
    `h` and `stencil` are as in `spectral_decay`.

    Examples
    --------
    >>> euler = System([[0, 1], [1, 0]], [[0, 0], [0, 1]])
    >>> decay_bound(euler, [1e4], h=2**-4).scaled.round(6)
    array([0.606599])
    """
    system, times = as_system(system), read_times(times)
    limits.require(times.size, limits.BOUND_TIMES, "The number of times", "Use fewer.")
    matrix, change, inverse = separated(fourier_matrix(system, h, stencil), system)
    damped = damped_part(system)

    def gains(nodes: np.ndarray, when: np.ndarray) -> np.ndarray:
        flows = propagate(matrix(nodes), np.broadcast_to(change.T, (nodes.size, *change.shape)), when) @ inverse.T
        w = matrix.size(nodes)[:, None, None, None]
        outputs = np.concatenate([flows @ damped.T, w * flows], axis=-1) / np.hypot(1, w)
        return np.linalg.svd(outputs, compute_uv=False)[..., 0]

    # Late times are decided near the frequency (diffusion t)^(-1/2), which the system's own scales do not show.
    rates = np.abs(matrix(np.zeros(1))).max()
    nodes = sample_nodes(matrix, system, 1e4, _PER_DECADE)
    decades = np.log10(1 + times.max() * max(rates, 1)) / 2
    lower = nodes[1] * np.logspace(-decades, 0, int(_PER_DECADE * decades) + 1, endpoint=False)
    nodes = np.concatenate([[0.0], lower, nodes[1:]])
    parts = np.array_split(times, 1 + times.size * change.size // 500)
    coarse = np.concatenate([gains(nodes, part) for part in parts if part.size], axis=1)

    def summit(k: int) -> tuple[float, float]:
        return _summit(lambda finer: gains(finer, times[k : k + 1])[:, 0], nodes, coarse[:, k])

    norms, worst = np.array([summit(k) for k in range(times.size)]).T
    return DecayBound(times, norms, worst * matrix.unit, matrix.h)

"""Follow log f along segments and arcs, on Chebyshev panels that are split until it is resolved.

Asking for the whole logarithm to many digits, and not just for small steps of phase, is what exposes a turn that
hides between samples: a pair of zeros dents the modulus, and a zero and a pole at distance d from each other
change log f by d/h at distance h. Chebyshev points are unevenly spaced, so no oscillation aliases to a slow one.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev, legendre

from stabkit.errors import UndecidedError
from stabkit.numeric.arithmetic.expressions import place
from stabkit.numeric.zeros.outlines import Side
from stabkit.numeric.zeros.samplers import EPS, Sampler

DEGREE = 24  # of a panel: a higher one needs fewer panels where f is smooth, and wastes more samples near a zero
NODES = (1 - np.cos(np.pi * np.arange(DEGREE + 1) / DEGREE)) / 2
_COEFFICIENTS = np.linalg.inv(chebyshev.chebvander(2 * NODES - 1, DEGREE))
_GAUSS, _WEIGHTS = legendre.leggauss(DEGREE)  # exact for log f times a power of z
_AT = np.concatenate([[-1], _GAUSS, [1]])
_INTERPOLATE = chebyshev.chebvander(_AT, DEGREE) @ _COEFFICIENTS
_QUARTERS = np.linspace(0, 1, 5)
_LARGEST_STEP = 1.5  # of log f from one sample to the next
_LARGEST_NOISE = 0.04  # in the last Chebyshev coefficients; the samples themselves are about twice as noisy
_TAIL = 4  # last Chebyshev coefficients that measure roughness; one alone may vanish by symmetry or by chance

# These tell noise from a singularity. They trade wasted splitting against accepting a panel, or giving up, too soon.
_PROGRESS = 8  # a piece has stalled if quartering has not made it this many times smoother
_ALIKE = 200  # siblings whose roughness is within this ratio are alike
_NOISE_MARGIN = 6  # roughness within this many times the measured noise is noise
_PROBE_STARTS = (0.23, 0.67)  # two unrelated places, so that one singularity cannot spoil both probes
_PROBE, _SHORT_PROBE, _LONGEST_PROBE = 1 / 64, 2.0**-20, 1 / 8  # shares of a piece; the short one for a very rough one
_PROBE_GRAINS = 512  # the least length of a probe, so that its samples are well apart

_SHORTEST_SHARE = 1e-30  # of a side, at which splitting ends even near 0, where doubles have no grain to end it
_FEWEST_GRAINS = 64  # on a shorter piece, the outermost Chebyshev points round to its ends
_HARDLY_VARIES = 1e-2  # a change of log f that is far too small to hide a turn
_LEVEL_DEPTH = 4  # the typical log|f| is kept from this depth on, before a zero or a pole can drag it along
_LEVEL_CHANGE = 3  # log|f| this far from that level, a factor of 20, shows a zero or a pole rather than a jump

_ZERO, _NOT_FINITE = -1, 1  # the marks that `_measure` puts on a sample without a logarithm; the others get 0


class Swamped(UndecidedError):
    """The values of f are lost to rounding or underflow."""


class Panel(NamedTuple):
    """A piece on which `log` (continuous, and zero at the start) is resolved to within `error`.

    `z` holds the two ends with Gauss points between them, and `dz` their quadrature weights.
    """

    piece: Side
    z: np.ndarray
    dz: np.ndarray
    log: np.ndarray
    error: float

    def reversed(self) -> "Panel":
        """The same panel, followed the other way."""
        piece = self.piece._replace(a=self.piece.b, b=self.piece.a)
        return Panel(piece, self.z[::-1], -self.dz[::-1], self.log[::-1] - self.log[-1], self.error)


class Trail(NamedTuple):
    """Pieces to follow, and how many times a piece may be quartered before the trail is given up.

    log f is resolved to `tolerance`; on shorter panels, which weigh less in an integral, to `loosest` at worst.
    """

    pieces: Sequence[Side]
    depth: int
    tolerance: float
    loosest: float


class _Pending(NamedTuple):
    """A piece that has yet to be sampled, with the number of its trail and the length at which splitting ends."""

    trail: int
    piece: Side
    shortest: float
    parent_tail: float = np.inf
    level: float | None = None  # typical log|f| on the piece that this one came from


def follow(sample: Sampler, trails: Sequence[Trail]) -> list[list[Panel] | UndecidedError]:
    """For each trail its panels, or else why there are none. Each round of splitting samples all trails at once."""
    panels: list[list[Panel]] = [[] for _ in trails]
    failures: dict[int, UndecidedError] = {}
    pending = [
        _Pending(k, piece, _SHORTEST_SHARE * abs(piece.b - piece.a))
        for k, trail in enumerate(trails)
        for piece in trail.pieces
        if piece.a != piece.b
    ]
    depth = 0
    while pending:
        z, logs, tails = _measure(sample, [item.piece for item in pending])
        finite = np.isfinite(tails)
        steps = np.abs(np.diff(logs, axis=1)).max(axis=1)
        grains = np.array([grain(sample, item.piece) for item in pending])
        lengths = abs(z[:, -1] - z[:, 0])
        slopes = np.abs(logs - logs[:, :1]).max(axis=1) / np.maximum(lengths, grains)
        # What rounding alone explains: a few units in log f, and the error of the points times the slope.
        noise = 4 * EPS * np.abs(logs).max(axis=1) + grains * slopes
        tolerance = [min(trails[item.trail].tolerance * 4.0**depth, trails[item.trail].loosest) for item in pending]
        resolved = (tails <= np.minimum(np.maximum(tolerance, noise), _LARGEST_NOISE)) & (steps < _LARGEST_STEP)
        stalled = finite & ~resolved & (tails > np.array([item.parent_tail for item in pending]) / _PROGRESS)
        measured = _noise(sample, pending, tails, stalled & _with_siblings(pending, tails), grains)
        resolved |= (tails <= np.minimum(_NOISE_MARGIN * measured, _LARGEST_NOISE)) & (steps < _LARGEST_STEP)
        following = []
        for k, item in enumerate(pending):
            if item.trail in failures:
                continue
            smallest = lengths[k] <= max(_FEWEST_GRAINS * grains[k], item.shortest)
            # What stays rough at the smallest size but hardly varies is a branch point where f is continuous.
            if finite[k] and (resolved[k] or (smallest and slopes[k] * lengths[k] < _HARDLY_VARIES)):
                panels[item.trail].append(_panel(item.piece, logs[k] - logs[k, 0], tails[k] + noise[k]))
            elif not finite[k] or smallest or depth >= trails[item.trail].depth or measured[k] > _LARGEST_NOISE:
                where = complex(item.piece.origin) + z[k]
                failures[item.trail] = _failure(where, logs[k], item.level, measured[k] > _LARGEST_NOISE, smallest)
            else:
                level = float(np.median(logs[k].real)) if item.level is None or depth < _LEVEL_DEPTH else item.level
                parts = item.piece.between(_QUARTERS)
                following += [_Pending(item.trail, part, item.shortest, tails[k], level) for part in parts]
        pending = [item for item in following if item.trail not in failures]
        depth += 1
    return [failures.get(k, found) for k, found in enumerate(panels)]


def _panel(piece: Side, logs: np.ndarray, error: float) -> Panel:
    """The panel of a piece, from its logarithms at the Chebyshev points, the first of which is 0."""
    z, values, dz = piece.points((_AT + 1) / 2), _INTERPOLATE @ logs, np.zeros(len(_AT), complex)
    values[0], values[-1] = 0, logs[-1]
    dz[1:-1] = _WEIGHTS / 2 * piece.velocity(z[1:-1])
    return Panel(piece, z, dz, values, error)


def grain(sample: Sampler, piece: Side) -> float:
    """The rounding error in the points of a piece."""
    reach = max(abs(piece.a), abs(piece.b), 0 if piece.center is None else abs(piece.a - piece.center))
    return EPS * reach + sample.epsilon * abs(complex(piece.origin))


def _measure(sample: Sampler, pieces: list[Side]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Points, unwrapped logarithms and last Chebyshev coefficients.

    Where a sample is not finite the last is infinite, and the logarithms mark it as _ZERO or _NOT_FINITE.
    """
    z = np.array([piece.points(NODES) for piece in pieces])
    raw = sample([piece.origin for piece in pieces], z)
    for k, piece in enumerate(pieces):  # neighbours must agree on their common end, even if f is not repeatable
        known = sample.ends.setdefault((piece.origin.real.man_exp(), piece.origin.imag.man_exp()), {})
        raw[k, 0], raw[k, -1] = known.setdefault(piece.a, raw[k, 0]), known.setdefault(piece.b, raw[k, -1])
    bad = ~np.isfinite(raw)
    broken = bad.any(axis=1)
    raw[broken] = np.where(bad[broken], np.where(raw[broken].real == -np.inf, _ZERO, _NOT_FINITE), 0)
    logs = raw.real + 1j * np.unwrap(raw.imag, axis=1)
    tails = np.abs((logs - logs[:, :1]) @ _COEFFICIENTS[-_TAIL:].T).max(axis=1)
    return z, logs, np.where(broken, np.inf, tails)


def _with_siblings(pending: list[_Pending], tails: np.ndarray) -> np.ndarray:
    """Whether three of four siblings are alike in roughness, as with noise and unlike a nearby singularity."""
    if pending[0].level is None:
        return np.zeros(len(pending), bool)
    ordered = np.sort(tails.reshape(-1, 4), axis=1)
    second_smoothest, roughest = ordered[:, 1], ordered[:, 3]
    return np.repeat(second_smoothest > roughest / _ALIKE, 4)


def _noise(
    sample: Sampler, pending: list[_Pending], tails: np.ndarray, wanted: np.ndarray, grains: np.ndarray
) -> np.ndarray:
    """The roughness that remains on two very short parts of each wanted piece, which is rounding error."""
    noise = np.zeros(len(pending))
    probes = []
    for k in np.flatnonzero(wanted):
        piece = pending[k].piece
        width = _PROBE if tails[k] <= _LARGEST_NOISE else _SHORT_PROBE
        least = _PROBE_GRAINS * grains[k] / max(abs(piece.b - piece.a), grains[k])
        width = min(max(width, least), _LONGEST_PROBE)
        probes += [piece.between(np.array([start, start + width]))[0] for start in _PROBE_STARTS]
    if probes:
        _, _, roughness = _measure(sample, probes)
        noise[wanted] = roughness.reshape(-1, len(_PROBE_STARTS)).min(axis=1)
    return noise


def _failure(z: np.ndarray, logs: np.ndarray, level: float | None, noisy: bool, smallest: bool) -> UndecidedError:
    """The error that best explains why a piece with these points and logarithms could not be resolved."""
    marks = logs.real
    where = place(z[len(z) // 2])
    marked = not logs.imag.any() and set(marks) <= {_ZERO, 0, _NOT_FINITE} and marks.any()
    if marked:
        where = place(z[np.flatnonzero(marks)[0]])
        if marks.max() > 0:
            cause = f"f is not finite at {where}: there is a pole on the contour, or f overflows or is undefined"
        elif np.count_nonzero(marks) > 2:
            cause = f"f vanishes, or underflows, all along the contour near {where}"
        else:
            cause = f"There is a zero on the contour, at {where}, or f underflows there"
    elif smallest and level is not None and abs(np.median(marks) - level) > _LEVEL_CHANGE:
        kind = "zero" if np.median(marks) < level else "pole"
        cause = f"There is a {kind} on the contour, or too near it to tell the side, at {where}"
    elif noisy:
        cause = f"Rounding error swamps f near {where}: there may be a zero on the contour, or very near it"
    elif smallest and level is not None:
        cause = f"f jumps at {where}: a branch cut crosses the contour"
    else:
        cause = f"f cannot be resolved near {where} at this precision"
    kind_of_error = Swamped if noisy or (marked and marks.max() <= 0) else UndecidedError
    return kind_of_error(f"{cause}. Move the contour, or give f as an expression if it is not one.")

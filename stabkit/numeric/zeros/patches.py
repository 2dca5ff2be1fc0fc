"""A part of a region with log f known on its edge, and what the moments of f'/f say about its zeros."""

from collections.abc import Sequence

import numpy as np

from stabkit.numeric.zeros.outlines import Side
from stabkit.numeric.zeros.phase import Panel

ORDERS = np.arange(13)
"""The moments that are kept: twice as many as the six zeros that are ever guessed at once, and the count."""

_ROUNDING = 1e-15  # a few roundings, in each term of a moment
_SAFETY = 10  # moments match within this many times their errors, which are only estimates
_LEAST_TOLERANCE = 1e-13  # and always within this, for the rounding of the moments that they are compared with
_TINY = 1e-300  # keeps a step of length 0 from dividing by 0


class Patch:
    """The region to the left of some panels, which may come in any order and form several loops.

    With w = (z - center)/size, `moments[k]` is the sum of w^k over the zeros, less that over the poles,
    to within about `k * error`.
    """

    def __init__(self, panels: Sequence[Panel]) -> None:
        self.panels, self.origin = panels, panels[0].piece.origin
        self.z = np.array([panel.z for panel in panels])
        self._dz = np.array([panel.dz for panel in panels])
        self._log = np.array([panel.log for panel in panels])
        self.low = complex(self.z.real.min(), self.z.imag.min())
        self.high = complex(self.z.real.max(), self.z.imag.max())
        self.center = (self.low + self.high) / 2
        self.size = float(abs(self.z - self.center).max())
        self.moments = self.moments_about(self.center, self.size)
        self.count = round(self.moments[0].real)
        lengths = abs(self._dz).sum(axis=1) / self.size
        rounding = _ROUNDING * (1 + abs(self._log[:, -1]).sum()) * (1 + abs(self.center) / self.size)
        self.error = float(lengths @ [panel.error for panel in panels]) / (2 * np.pi) + rounding

    def moments_about(self, center: complex, size: float) -> np.ndarray:
        """The integrals of w^k dlog f / (2 pi i), by parts on each panel so that f' is not needed."""
        w = (self.z - center) / size
        moments = np.vander(w[:, -1], len(ORDERS), increasing=True).T @ self._log[:, -1]
        term = self._log * self._dz / size
        for k in ORDERS[1:]:
            moments[k] -= k * term.sum()
            term = term * w
        return moments / (2j * np.pi)

    @property
    def centroid(self) -> complex:
        """The mean of the zeros, relative to the origin; `count` must not be 0."""
        return complex(self.center + self.size * self.moments[1] / self.count)

    def matches(self, moments: np.ndarray, error: float = 0.0) -> bool:
        """Whether the moments are these, to within the errors."""
        tolerance = _SAFETY * ORDERS[1:] * (self.error + error) + _LEAST_TOLERANCE
        return bool((abs(self.moments - moments)[1:] <= tolerance).all())

    def is_one_point(self) -> bool:
        """Whether the moments are those of a single zero, of any multiplicity, or of none."""
        mean = self.moments[1] / self.count if self.count else 0
        # The patch lies in |w| <= 1, so a mean well outside that is no zero of it.
        return abs(mean) < 2 and self.matches(self.count * mean**ORDERS)

    def guesses(self) -> np.ndarray:
        """The zeros that have these moments, by Newton's identities."""
        coefficients = [1.0 + 0j]
        for k in range(1, self.count + 1):
            coefficients.append(-np.dot(coefficients[::-1], self.moments[1 : k + 1]) / k)
        return self.center + self.size * np.roots(coefficients)

    def guess_by_edge(self) -> complex:
        """A lone zero that is very near the edge, from the panel on which log f is steepest."""
        a, b = self.z[:, 0], self.z[:, -1]
        k = np.argmax(abs(self._log[:, -1]) / abs(b - a))
        change = np.expm1(self._log[k, -1] / self.count)
        return complex(a[k] - (b[k] - a[k]) / change) if change else self.centroid

    def room(self, point: complex) -> float:
        """The radius of a disc about `point` that lies in the patch, or 0."""
        a, b = (self.z[:, :-1] - point) / self.size, (self.z[:, 1:] - point) / self.size
        if np.angle(b * a.conj()).sum() < np.pi:  # the edge does not wind round the point
            return 0.0
        along = np.clip((-a * (b - a).conj()).real / np.maximum(abs(b - a) ** 2, _TINY), 0, 1)
        return float(abs(a + along * (b - a)).min()) * self.size


class Cut:
    """A straight cut across the longer side of a patch. Only `crossed` and `chords` have to be sampled."""

    def __init__(self, patch: Patch, fraction: float) -> None:
        extent = patch.high - patch.low
        self.axis = 1 + 0j if extent.real >= extent.imag else 1j
        self.level = ((patch.low + fraction * extent) / self.axis).real
        self.kept: list[Panel] = []
        self.crossed: list[Side] = []
        points = []
        for panel in patch.panels:
            side = panel.piece
            if self._below(side.a) == self._below(side.b):
                self.kept.append(panel)
            else:
                points.append(side.crossing(self.axis, self.level))
                self.crossed += [side._replace(b=points[-1]), side._replace(a=points[-1])]
        points.sort(key=lambda point: (point / self.axis).imag)
        self.chords = [Side(patch.origin, a, b) for a, b in zip(points[::2], points[1::2], strict=True)]

    def _below(self, z: complex) -> bool:
        return (z / self.axis).real < self.level

    def halves(self, crossed: list[Panel], chords: list[Panel]) -> list[Patch]:
        """The patches on either side of the cut, given the panels of `self.crossed` and of `self.chords`."""
        below, above = list(chords), [panel.reversed() for panel in chords]
        for panel in self.kept + crossed:
            (below if self._below(panel.piece.a) or self._below(panel.piece.b) else above).append(panel)
        return [Patch(panels) for panels in (below, above) if panels]

"""The Lopatinskii determinant of a problem as a function of s or z, and its zeros in a region."""

import math
from dataclasses import dataclass
from typing import Any

import mpmath
import numpy as np
import sympy as sp
from flint import acb, arb

from stabkit import limits
from stabkit.errors import InputError, UndecidedError
from stabkit.numeric.arithmetic.balls import climb, from_mpmath, inside, log2_abs, to_mpmath, two_to
from stabkit.numeric.modes import orders
from stabkit.numeric.modes.check import check
from stabkit.numeric.modes.contour import gauge as gauges
from stabkit.numeric.modes.contour.sampled import Analytic
from stabkit.numeric.modes.contour.subspace import Subspace
from stabkit.numeric.modes.decaying import Evaluator
from stabkit.numeric.modes.interior import fourier, von_neumann
from stabkit.numeric.modes.results import Mode
from stabkit.numeric.modes.verdict import without_determinant
from stabkit.numeric.zeros.count import Zero, ZeroCount, count_zeros
from stabkit.numeric.zeros.enclosures import Shape, zero_on_contour
from stabkit.numeric.zeros.regions import Circle, Rectangle, Region, require_region
from stabkit.problem.definition import Problem, bind, resolve
from stabkit.problem.values import Values
from stabkit.symbolic.algebra import polynomials as pl
from stabkit.symbolic.transform import Transform
from stabkit.threadsafe import cached_property, exclusive, precision

_EDGE = 1e-14


def determinant(problem: Problem, values: Values | None = None) -> "Determinant":
    """The determinant of the boundary equations on the decaying solutions, as a function of s or z.

    Examples
    --------
    >>> import stabkit
    >>> f = determinant(stabkit.load("heat-robin"), {"alpha": 3})  # alpha - sqrt(s)
    >>> f([1, 4]).real.round(12).tolist()
    [2.0, 1.0]
    """
    return Determinant(problem, values)


class Determinant:
    """Call it on numbers and arrays, or on an mpmath number to get mpmath's working precision.

    It is analytic in the unstable region, its zeros there are the growing modes, and on the edge it is the limit
    from inside. It is defined up to a factor without zeros, which depends on the parameters. Beyond the edge it is
    built from the roots that decay there; it jumps across the interior spectrum, and is NaN where their number
    is another. `count_zeros` accepts it.
    """

    def __init__(self, problem: Problem, values: Values | None, anchor: complex | None = None) -> None:
        self.problem, self.parameters = problem, resolve(problem, values)
        if problem.boundary is None:
            raise InputError(f"{problem.name} is on the whole line, so it has no determinant. Add 'boundary'.")
        self._model, self._anchor = Evaluator(Transform(bind(problem, values), digits=120), anchor=anchor), anchor
        self._stepped = self._model.transform.stepped
        self._degree = sum(pl.degree(d, pl.S) for d in self._model.transform.divisors)

    def __repr__(self) -> str:
        return f"Determinant of {self.problem.name}, a function of {'z' if self._stepped else 's'}"

    def __reduce__(self) -> tuple[Any, ...]:
        """Build it again on arrival: FLINT's objects do not pickle."""
        return Determinant, (self.problem, self.parameters, self._anchor)

    @cached_property
    def _function(self) -> Analytic:
        inner = von_neumann.InteriorVerdict() if self._anchor is not None else von_neumann.examine(self._model)
        if settled := without_determinant(self._model, inner):
            raise UndecidedError(f"There is no determinant here: {settled[1]}.")
        if self._anchor is None and orders.vanishes_identically(self._model):
            raise UndecidedError("The determinant is identically zero: the boundary equations do not fix the solution.")
        subspace = Subspace(self._model)
        if self._anchor is not None:
            return Analytic(gauges.Gauge(subspace, self._anchor))
        return Analytic(gauges.choose(subspace, gauges.landmarks(subspace)))

    def __call__(self, points: Any) -> Any:
        if isinstance(points, mpmath.mpf | mpmath.mpc):
            with exclusive():
                return +to_mpmath(self._ball(from_mpmath(points), mpmath.mp.prec + 4))
        try:
            array = np.asarray(points, complex)
        except (TypeError, ValueError):
            raise InputError(f"The argument is {points!r:.60}. Give a complex number or an array.") from None
        flat = array.ravel()
        parts = [self._values(flat[start : start + 4096], 1e-9) for start in range(0, len(flat), 4096)]
        return np.concatenate([flat[:0], *parts]).reshape(array.shape)[()]

    def _values(self, points: np.ndarray, tolerance: float) -> np.ndarray:
        with np.errstate(all="ignore"):
            mapped = (points - 1) / (points + 1) if self._stepped else points
            excess = np.abs(points) - 1 if self._stepped else points.real / np.abs(points)
            on_edge = (np.abs(excess) <= _EDGE) | (points == 0) & (not self._stepped)
            pushed = np.where(on_edge, _EDGE * np.abs(mapped) + 1j * mapped.imag, mapped)
            logs, error = self._function.rough(np.nan_to_num(pushed), tolerance)
            found = np.where(np.isfinite(points), np.exp(logs) / (1 + mapped) ** self._degree, np.nan)
        wanted = np.isfinite(points) & ~(error <= tolerance) & (np.isfinite(error) | on_edge | (excess > 0))
        found[np.isnan(error)] = np.nan
        for i in np.flatnonzero(wanted):
            found[i] = complex(self._ball(acb(complex(points[i])), 53))
        return found

    def _ball(self, point: acb, bits: int) -> acb:
        depth, function = 8 * bits + self._model.height, self._function

        def attempt() -> acb:
            mapped = point
            if self._stepped:
                mapped = acb(two_to(depth)) if point == -1 else (point - 1) / (point + 1)
            excess = abs(point) - 1 if self._stepped else point.real
            if excess.is_zero() or (self._stepped and log2_abs(acb(excess)) < 6 - bits):
                mapped = inside(acb(0, mapped.imag) if point != -1 else mapped, depth)
            elif self._stepped or excess > 0:  # a point that is exactly a zero has no relative accuracy
                mapped = mapped + mapped.real * two_to(-4 * bits)
            space = self._model.at(mapped.mid())
            if space.rank != self._model.rank:
                return acb(math.nan)
            return function.ball(mapped.mid(), bits) / (1 + mapped) ** self._degree

        try:
            return climb(attempt, 64 * math.ceil(bits / 16))
        except UndecidedError:
            if (abs(complex(point)) >= 1) if self._stepped else point.real >= 0:
                raise
            return acb(math.nan)

    def portrait(self, window: Region | None = None, points: int = 200) -> "Portrait":
        """Samples on a grid, to about three digits, with the zeros. The default window holds all the modes."""
        if not isinstance(points, int) or points < 2:
            raise InputError(f"points is {points!r}. Give a whole number, 2 or more.")
        limits.require(points**2, limits.GRID_POINTS, "The number of samples", "Use fewer points.")
        result = check(self.problem, self.parameters)
        zeros = [*result.modes, *result.marginal_modes]
        if window is None:
            reach = 1.5 * max(map(abs, zeros), default=0) or (1.0 if self._stepped else self._scale)
            reach = max(reach, 1.6) if self._stepped else reach
            width = min(reach, max(3 * max((z.real for z in zeros), default=0) or reach, reach / 4))
            window = Rectangle(-reach, reach, -reach, reach) if self._stepped else Rectangle(0, width, -reach, reach)
        x0, x1, y0, y1 = require_region(window).bounds
        grid = np.linspace(x0, x1, points) + 1j * np.linspace(y0, y1, points)[:, None]
        values = np.concatenate(
            [self._values(part, 1e-3) for part in np.array_split(grid.ravel(), -(-grid.size // 4096))]
        )
        shown = tuple(z for z in zeros if x0 <= z.real <= x1 and y0 <= z.imag <= y1)
        return Portrait(self, window, grid, values.reshape(grid.shape), shown)

    @property
    def _scale(self) -> float:
        return float(np.median(np.abs(gauges.landmarks(self._function.subspace))))

    def on_edge(self, points: int = 2000) -> tuple[np.ndarray, np.ndarray]:
        """Points of the edge, and the values there, scaled by a factor without zeros so that the curve closes.

        The curve winds once clockwise round 0 for each growing mode.
        """
        angles = np.linspace(-math.pi, math.pi, points)[1:-1]
        if self._stepped:
            return np.exp(1j * angles), self._values(np.exp(1j * angles), 1e-3)
        # The curve must pass every mode, and the branch points need not be of their size.
        sizes = [self._scale, *map(abs, check(self.problem, self.parameters).modes)]
        low, high = min(sizes), max(sizes)
        edge = 1j * low * np.sinh((12 + math.log(high / low)) * angles / math.pi) / 30
        far = np.abs(self._values(high * np.array([1e8, 1e9], complex), 1e-3))
        order = round(12 * math.log10(far[1] / far[0])) / 12
        return edge, self._values(edge, 1e-3) / (1 + edge / self._scale) ** order

    def _count_zeros(self, region: Region, locate: bool, certify: bool) -> ZeroCount:
        """In the unstable region the modes are known; elsewhere the function is followed round the contour."""
        doubt = "certificates cover regions within the unstable region of a well-posed problem"
        if self._within_unstable(region):
            result = check(self.problem, self.parameters, digits=60, certify=certify)
            if result.count is not None:
                return _select(result, region, locate)
            if "identically" in result.reason:
                raise UndecidedError(f"There is nothing to count: {result.reason}.")
        if any(radical.in_kernel for radical in self._model.transform.ring.radicals) and not self._within_unstable(
            region
        ):
            raise UndecidedError("The kernel is defined only outside the unit circle. Keep the region there.")
        outline = _interior_points(region)
        spectrum = fourier.eigenvalues(self._model, fourier.frequencies(self._model, 4001)).ravel()
        crossing = spectrum[region.contains(spectrum) & region.contains(spectrum + 1e-12 * (outline[0] - spectrum))]
        if len(crossing) and not (self._within_unstable(region) and von_neumann.examine(self._model).verdict is None):
            raise UndecidedError(
                f"The region meets the spectrum of the interior scheme near {crossing[len(crossing) // 2]:.6g}, which "
                "is a branch cut of the determinant. Keep the region on one side of it."
            )
        refusals = []
        for point in outline:  # the reference rows of a system can put a pole in the region; others may not
            local = Determinant(self.problem, self.parameters, (point - 1) / (point + 1) if self._stepped else point)
            try:
                found = count_zeros(local.__call__, region, locate=locate)
                return ZeroCount(found, found.zeros, reason=doubt if certify else None)
            except UndecidedError as error:
                refusals.append(error)
                if "pole" not in str(error):
                    break
        raise refusals[0]

    def _within_unstable(self, region: Region) -> bool:
        if self._stepped:
            with precision(256):
                return Shape.of(region).side(acb(0), 1 - two_to(-200)) < 0
        data = region._exact
        return bool(sp.re(data[0]) >= data[1] if isinstance(region, Circle) else min(map(sp.re, data)) >= 0)


@dataclass(frozen=True, repr=False)
class Portrait:
    """`values` of a determinant at the complex `grid`, and its `zeros` in the closed unstable part of the window."""

    determinant: Determinant
    window: Region
    grid: np.ndarray
    values: np.ndarray
    zeros: tuple[Mode, ...]

    def __repr__(self) -> str:
        return "\n".join([f"{self.determinant}, on {self.window}", *(f"  zero at {z.text()}" for z in self.zeros)])


def _interior_points(region: Region) -> list[complex]:
    """A few generic points of the region, the most central first."""
    x0, x1, y0, y1 = region.bounds
    steps = np.arange(4096)
    points = (
        x0
        + (x1 - x0) * ((0.5137 + 0.754877666 * steps) % 1)
        + 1j * (y0 + (y1 - y0) * ((0.4789 + 0.569840291 * steps) % 1))
    )
    found = points[region.contains(points)][:3]
    if not len(found):
        raise UndecidedError("The region is too thin to be sampled in double precision. Widen it.")
    return [complex(point) for point in found]


def _select(result: Any, region: Region, locate: bool) -> ZeroCount:
    zeros = []
    with precision(400):
        shape = Shape.of(region)
        for mode in (*result.modes, *result.marginal_modes):
            centre = from_mpmath(mode.precise)
            side = shape.side(centre, arb(1e-55 * abs(mode)))
            if side == 0:
                raise zero_on_contour(centre)
            if side > 0:
                zeros.append(Zero(mode, mode.multiplicity, mode.radius))
    count, located = sum(zero.multiplicity for zero in zeros), sorted(zeros, key=lambda z: (z.real, z.imag))
    return ZeroCount(count, located if locate else None, result.certified, result.uncertified_reason)

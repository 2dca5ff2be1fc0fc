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
from stabkit.numeric.arithmetic.balls import DOUBLE_BITS, climb, from_mpmath, inside, log2_abs, to_mpmath, two_to
from stabkit.numeric.modes import orders
from stabkit.numeric.modes.check import check
from stabkit.numeric.modes.contour import choice
from stabkit.numeric.modes.contour import gauge as gauges
from stabkit.numeric.modes.contour.sampled import Analytic
from stabkit.numeric.modes.contour.subspace import Subspace
from stabkit.numeric.modes.decaying import Evaluator
from stabkit.numeric.modes.interior import fourier, von_neumann
from stabkit.numeric.modes.results import Check, Mode
from stabkit.numeric.modes.verdict import without_determinant
from stabkit.numeric.zeros.count import Zero, ZeroCount, count_zeros
from stabkit.numeric.zeros.enclosures import Shape, zero_on_contour
from stabkit.numeric.zeros.regions import Circle, Rectangle, Region, require_region
from stabkit.problem.definition import Problem, bind, resolve
from stabkit.problem.values import Values
from stabkit.symbolic.algebra import polynomials as pl
from stabkit.symbolic.transform import Transform
from stabkit.threadsafe import cached_property, exclusive, precision

_EDGE = 1e-14  # a double this near the edge, for its size, is taken to be on it, and evaluated this far inside
_TOLERANCE = 1e-9  # a value in doubles with a larger estimated error is computed again in balls, which is slow
_PLOT_TOLERANCE = 1e-3  # the same for a picture
_BATCH = 4096  # points evaluated at once: more would save calls and take memory
_PARAMETER_DIGITS = 120  # to which a parameter is rounded if it cannot be kept exact
_GUARD_BITS = 4  # beyond mpmath's precision, for the last rounding
_ROUNDING_BITS = 6  # a point that misses the unit circle only in this many last bits is on it

_WINDOW_MARGIN = 1.5  # a default window reaches this many times as far as the modes
_LEAST_REACH = 1.6  # and in z shows the whole unit circle, with room round it

_MODE_DIGITS = 60  # of the modes that are placed inside or outside a region
_MODE_ERROR = 1e-55  # their relative error, with five digits to spare
_MODE_BITS = 400  # twice what those digits need
_SPECTRUM_SAMPLES = 4001  # frequencies: more would catch a smaller region on the spectrum, at more cost
_INWARD_SHARE = 1e-12  # a point of the spectrum is in a region only if it stays there after a step of this share

# Steps of 1/p and 1/p^2, with p^3 = p + 1, fill a square evenly. The start is just off any axis of symmetry.
_START_X, _START_Y, _STEP_X, _STEP_Y = 0.5137, 0.4789, 0.754877666, 0.569840291
_TRIAL_POINTS, _ANCHORS = 4096, 3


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
        self._evaluator, self._anchor = (
            Evaluator(Transform(bind(problem, values), digits=_PARAMETER_DIGITS), anchor=anchor),
            anchor,
        )
        self._stepped = self._evaluator.transform.stepped
        self._degree = sum(pl.degree(d, pl.S) for d in self._evaluator.transform.divisors)

    def __repr__(self) -> str:
        return f"Determinant of {self.problem.name}, a function of {'z' if self._stepped else 's'}"

    def __reduce__(self) -> tuple[object, ...]:
        """Build it again on arrival: FLINT's objects do not pickle."""
        return Determinant, (self.problem, self.parameters, self._anchor)

    @cached_property
    def _function(self) -> Analytic:
        """The determinant as a function of S, in its gauge; raises `UndecidedError` if the problem has none."""
        inner = von_neumann.InteriorVerdict() if self._anchor is not None else von_neumann.examine(self._evaluator)
        if settled := without_determinant(self._evaluator, inner):
            _, reason = settled
            raise UndecidedError(f"There is no determinant here: {reason}.")
        if self._anchor is None and orders.vanishes_identically(self._evaluator):
            raise UndecidedError("The determinant is identically zero: the boundary equations do not fix the solution.")
        subspace = Subspace(self._evaluator)
        if self._anchor is not None:
            return Analytic(gauges.Gauge(subspace, self._anchor))
        return Analytic(choice.choose(subspace, gauges.landmarks(subspace)))

    def __call__(self, points: Any) -> Any:
        """The value at a number, at each entry of an array, or at an mpmath number, in the same form."""
        if isinstance(points, mpmath.mpf | mpmath.mpc):
            with exclusive():
                return +to_mpmath(self._ball(from_mpmath(points), mpmath.mp.prec + _GUARD_BITS))
        try:
            array = np.asarray(points, complex)
        except (TypeError, ValueError):
            raise InputError(f"The argument is {points!r:.60}. Give a complex number or an array.") from None
        flat = array.ravel()
        parts = [self._values(flat[start : start + _BATCH], _TOLERANCE) for start in range(0, len(flat), _BATCH)]
        values = np.concatenate(parts) if parts else np.empty(0, complex)
        return values.reshape(array.shape)[()]  # the empty index turns an array of no dimensions into a number

    def _values(self, points: np.ndarray, tolerance: float) -> np.ndarray:
        """The values on a flat array: in doubles where those are within `tolerance`, and elsewhere from balls."""
        with np.errstate(all="ignore"):
            mapped = (points - 1) / (points + 1) if self._stepped else points
            excess = np.abs(points) - 1 if self._stepped else points.real / np.abs(points)
            on_edge = np.abs(excess) <= _EDGE
            if not self._stepped:
                on_edge |= points == 0
            pushed = np.where(on_edge, _EDGE * np.abs(mapped) + 1j * mapped.imag, mapped)
            logs, error = self._function.rough(np.nan_to_num(pushed), tolerance)
            found = np.where(np.isfinite(points), np.exp(logs) / (1 + mapped) ** self._degree, np.nan)
        wanted = np.isfinite(points) & ~(error <= tolerance) & (np.isfinite(error) | on_edge | (excess > 0))
        found[np.isnan(error)] = np.nan
        for i in np.flatnonzero(wanted):
            found[i] = complex(self._ball(acb(complex(points[i])), DOUBLE_BITS))
        return found

    def _ball(self, point: acb, bits: int) -> acb:
        """The value at one point to this many bits; NaN beyond the edge where it is not defined or not resolved."""
        # Where q roots meet on the edge, a step inside changes the value by its q-th root: this allows for q = 8.
        depth, function = 8 * bits + self._evaluator.height, self._function

        def attempt() -> acb:
            """The value at this precision, with a point of the edge moved just inside."""
            mapped = point
            if self._stepped:
                mapped = acb(two_to(depth)) if point == -1 else (point - 1) / (point + 1)
            excess = abs(point) - 1 if self._stepped else point.real
            if excess.is_zero() or (self._stepped and log2_abs(acb(excess)) < _ROUNDING_BITS - bits):
                mapped = inside(acb(0, mapped.imag) if point != -1 else mapped, depth)
            elif self._stepped or excess > 0:  # a point that is exactly a zero has no relative accuracy
                mapped = mapped + mapped.real * two_to(-4 * bits)
            space = self._evaluator.at(mapped.mid())
            if space.rank != self._evaluator.rank:
                return acb(math.nan)
            return function.ball(mapped.mid(), bits) / (1 + mapped) ** self._degree

        try:
            return climb(attempt, 64 * math.ceil(4 * bits / 64))  # four times the bits wanted, in whole words
        except UndecidedError:
            must_be_defined = abs(complex(point)) >= 1 if self._stepped else point.real >= 0
            if must_be_defined:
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
            window = self._window(zeros)
        x0, x1, y0, y1 = require_region(window).bounds
        grid = np.linspace(x0, x1, points) + 1j * np.linspace(y0, y1, points)[:, None]
        values = np.concatenate(
            [
                self._values(part, _PLOT_TOLERANCE)
                for part in np.array_split(grid.ravel(), math.ceil(grid.size / _BATCH))
            ]
        )
        shown = tuple(z for z in zeros if x0 <= z.real <= x1 and y0 <= z.imag <= y1)
        return Portrait(self, window, grid, values.reshape(grid.shape), shown)

    def _window(self, zeros: list[Mode]) -> Rectangle:
        """A rectangle that holds these zeros: a square about 0 in z, and a part of the right half-plane in s."""
        reach = _WINDOW_MARGIN * max(map(abs, zeros), default=0)
        if self._stepped:
            reach = max(reach, _LEAST_REACH)
            return Rectangle(-reach, reach, -reach, reach)
        reach = reach or self._scale
        # The fastest mode is a third of the way across, unless that makes the window very narrow or very wide.
        fastest = max((z.real for z in zeros), default=0)
        width = min(reach, max(3 * fastest, reach / 4)) if fastest else reach
        return Rectangle(0, width, -reach, reach)

    @property
    def _scale(self) -> float:
        """A typical size of S: the median modulus of the landmarks."""
        return float(np.median(np.abs(gauges.landmarks(self._function.subspace))))

    def on_edge(self, points: int = 2000) -> tuple[np.ndarray, np.ndarray]:
        """Points of the edge, and the values there, scaled by a factor without zeros so that the curve closes.

        The curve winds once clockwise round 0 for each growing mode.
        """
        angles = np.linspace(-math.pi, math.pi, points)[1:-1]
        if self._stepped:
            return np.exp(1j * angles), self._values(np.exp(1j * angles), _PLOT_TOLERANCE)
        # The curve must pass every mode, and the branch points need not be of their size.
        sizes = [self._scale, *map(abs, check(self.problem, self.parameters).modes)]
        low, high = min(sizes), max(sizes)
        # The points are even up to low/30, and then even in the logarithm up to e^12/60, or 2700, times `high`.
        edge = 1j * low * np.sinh((12 + math.log(high / low)) * angles / math.pi) / 30
        # The growth over one decade far out is the order at infinity. Twelfths hold halves, thirds and quarters.
        far = np.abs(self._values(high * np.array([1e8, 1e9], complex), _PLOT_TOLERANCE))
        order = round(12 * math.log10(far[1] / far[0])) / 12
        return edge, self._values(edge, _PLOT_TOLERANCE) / (1 + edge / self._scale) ** order

    def _count_zeros(self, region: Region, locate: bool, certify: bool) -> ZeroCount:
        """In the unstable region the modes are known; elsewhere the function is followed round the contour."""
        doubt = "certificates cover regions within the unstable region of a well-posed problem"
        if self._within_unstable(region):
            result = check(self.problem, self.parameters, digits=_MODE_DIGITS, certify=certify)
            if result.count is not None:
                return _select(result, region, locate)
            if "identically" in result.reason:
                raise UndecidedError(f"There is nothing to count: {result.reason}.")
        has_kernel = any(radical.in_kernel for radical in self._evaluator.transform.ring.radicals)
        if has_kernel and not self._within_unstable(region):
            raise UndecidedError("The kernel is defined only outside the unit circle. Keep the region there.")
        anchors = _interior_points(region)
        spectrum = fourier.eigenvalues(self._evaluator, fourier.frequencies(self._evaluator, _SPECTRUM_SAMPLES)).ravel()
        moved = spectrum + _INWARD_SHARE * (anchors[0] - spectrum)
        crossing = spectrum[region.contains(spectrum) & region.contains(moved)]
        if len(crossing) and not (
            self._within_unstable(region) and von_neumann.examine(self._evaluator).verdict is None
        ):
            raise UndecidedError(
                f"The region meets the spectrum of the interior scheme near {crossing[len(crossing) // 2]:.6g}, which "
                "is a branch cut of the determinant. Keep the region on one side of it."
            )
        refusals = []
        for point in anchors:  # the reference rows of a system can put a pole in the region; others may not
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
        """Whether the region lies in the unstable region; it may touch the edge."""
        if self._stepped:
            with precision(256):  # the unit disc is shrunk by far more than rounding, so that a region may touch it
                return Shape.of(region).side(acb(0), 1 - two_to(-200)) < 0
        if isinstance(region, Circle):
            centre, radius = region._exact
            return bool(sp.re(centre) >= radius)
        return bool(min(map(sp.re, region._exact)) >= 0)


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
    steps = np.arange(_TRIAL_POINTS)
    x = x0 + (x1 - x0) * ((_START_X + _STEP_X * steps) % 1)
    y = y0 + (y1 - y0) * ((_START_Y + _STEP_Y * steps) % 1)
    points = x + 1j * y
    found = points[region.contains(points)][:_ANCHORS]
    if not len(found):
        raise UndecidedError("The region is too thin to be sampled in double precision. Widen it.")
    return [complex(point) for point in found]


def _select(result: Check, region: Region, locate: bool) -> ZeroCount:
    """The count of the modes of `result` that lie in the region; raises `UndecidedError` for one on its contour."""
    zeros = []
    with precision(_MODE_BITS):
        shape = Shape.of(region)
        for mode in (*result.modes, *result.marginal_modes):
            centre = from_mpmath(mode.precise)
            side = shape.side(centre, arb(_MODE_ERROR * abs(mode)))
            if side == 0:
                raise zero_on_contour(centre)
            if side > 0:
                zeros.append(Zero(mode, mode.multiplicity, mode.radius))
    count, located = sum(zero.multiplicity for zero in zeros), sorted(zeros, key=lambda z: (z.real, z.imag))
    return ZeroCount(count, located if locate else None, result.certified, result.uncertified_reason)

"""`crosscheck`: the growth that the determinant predicts, beside the growth of an actual run."""

import cmath
import math
from dataclasses import dataclass
from typing import Any

import numpy as np

import stabkit
from stabkit.errors import InputError
from stabkit.problem.definition import Problem
from stabkit.problem.values import Values
from stabkit.studies.growth import Measurement, boundary_growth, interior_growth
from stabkit.studies.runs import Bench
from stabkit.timedomain.data import positive
from stabkit.timedomain.recording import late_rate
from stabkit.timedomain.runnable import Runnable

_UNEVEN = 16  # log2 of the ratio of units that is left alone; from about 30 on, rounding hides an unknown
_VERDICTS = ("stable", "marginal", "unstable", "interior-unstable", "ill-posed", "undecided")
_METHODS = {
    "fully-discrete": "the scheme as written",
    "semi-discrete": "the scheme with the trapezoidal rule in time, whose factor per step gives s exactly",
    "continuous": "the box scheme in space and the trapezoidal rule in time, which keep the problem's modes exactly",
}


@dataclass(frozen=True, eq=False, repr=False)
class CrossCheck:
    """What `crosscheck` returns. Growth is Re s, or abs(z) for a fully discrete scheme; frequency is Im s, or arg z.

    Attributes
    ----------
    name, kind : those of the problem.
    verdict : the predicted verdict.
    agrees : whether the runs bear the prediction out. None if it is "undecided", or its growth is too
        slow to measure.
    reason : why, in words.
    method : the discretisation that was run.
    predicted_growth, predicted_frequency : of the fastest mode. None if nothing is predicted to grow.
    measured_growth, measured_frequency : of the fastest mode found. If none grows, the growth is the trend of the
        norm late in the run, capped at 0 (or 1), and the frequency is None. Both are None if the step is singular.
    predicted_modes, measured_modes : growing values of s or z, fastest first. A run can miss the slower ones.
    measured_multiplicity : of the fastest mode: 2 means growth like ``n z^n``. 0 if nothing grows.
    amplitudes : the size of the solution at each step of the deciding run.
    predicted_factor : the predicted growth in one step of that run.
    """

    name: str
    kind: str
    verdict: str
    agrees: bool | None
    reason: str
    method: str
    predicted_growth: float | None
    measured_growth: float | None
    predicted_frequency: float | None
    measured_frequency: float | None
    predicted_modes: tuple[complex, ...]
    measured_modes: tuple[complex, ...]
    measured_multiplicity: int
    amplitudes: np.ndarray
    predicted_factor: float | None

    def __repr__(self) -> str:
        labels = ("|z|", "arg z") if self.kind == "fully-discrete" else ("Re s", "Im s")
        outcome = {True: "agrees", False: "DISAGREES", None: "cannot be compared"}[self.agrees]
        lines = [
            f"{self.name}: predicted {self.verdict}; the run {outcome}",
            f"{'':18}{'predicted':>18}{'measured':>18}",
        ]
        for label, pair in (
            (f"growth, {labels[0]}", (self.predicted_growth, self.measured_growth)),
            (f"frequency, {labels[1]}", (self.predicted_frequency, self.measured_frequency)),
        ):
            lines.append(f"{label:18}" + "".join(f"{'-' if x is None else format(x, '.10g'):>18}" for x in pair))
        return "\n".join([*lines, self.reason, f"Ran {self.method}."])


def crosscheck(
    problem: Problem, values: Values | None = None, *, prediction: Any = None, tolerance: float = 1e-3
) -> CrossCheck:
    """Set the predicted growth and frequency beside those measured in runs from random data.

    The interior equations run first on a periodic grid. The half-line then runs from data at its boundary, and
    only until a signal reaches the far end, so that the far boundary cannot supply a mode. The prediction may
    lengthen the runs and add step sizes; what is measured comes from the runs alone.

    Parameters
    ----------
    problem, values : the problem, and parameter values that replace its defaults.
    prediction : a result of `check` to test. By default, ``check(problem, values)``.
    tolerance : the relative difference allowed in Re s, or in both abs(z) and its logarithm, and in the frequency.

    Examples
    --------
    >>> result = crosscheck(stabkit.load("heat-robin"), {"alpha": 1.5})
    >>> result.agrees, round(result.measured_growth, 6)
    (True, 2.25)
    """
    allowed = positive(tolerance, "tolerance", {})
    if allowed >= 1:
        raise InputError(f"tolerance is {tolerance}. Give a relative difference below 1, such as 1e-3.")
    bench = Bench(Runnable(problem, values).evened(_UNEVEN))
    prediction = stabkit.check(problem, values) if prediction is None else prediction
    verdict = getattr(prediction, "verdict", None)
    if verdict not in _VERDICTS or not all(hasattr(prediction, key) for key in ("modes", "growth")):
        raise InputError(f"The prediction is {prediction!r:.60}. Give a result of stabkit.check, or leave it out.")
    verdict = str(verdict)
    modes = sorted(map(complex, prediction.modes or ()), key=bench.growth, reverse=True)

    seen, measurement = _measure(bench, modes, allowed)
    if verdict == "undecided":
        agrees, reason = None, "There is no prediction to compare with."
    elif (
        seen != verdict
        and (seen == "stable" or verdict == "interior-unstable")
        and _too_slow(bench, verdict, prediction.growth, modes)
    ):
        agrees, reason = None, "The predicted growth is too slow for a run in double precision to confirm or deny."
    elif verdict == "unstable" and measurement.blind and _unseen(bench, modes, measurement, allowed):
        agrees, reason = None, "The predicted mode is too slow: waves cross the longest domain before it would show."
    elif seen != ("stable" if verdict == "marginal" else verdict):
        agrees, reason = False, ""
    elif seen == "unstable":
        reason = _difference(bench, modes, measurement, allowed)
        agrees = not reason
    elif seen == "interior-unstable" and not measurement.unbounded:
        expected = prediction.growth or 0.0
        expected = math.log(max(expected, 1)) if bench.runnable.discrete else expected
        agrees = bool(abs(bench.growth(measurement.modes[0].mode) / (expected or 1e-300) - 1) <= allowed)
        reason = "" if agrees else "Their growth is not the predicted one."
    else:
        agrees, reason = True, ""
    reason = f"{_finding(seen, measurement)} {reason}".strip()
    return _result(bench, verdict, agrees, reason, prediction.growth, modes, measurement)


def _measure(bench: Bench, hints: list[complex], allowed: float) -> tuple[str, Measurement]:
    """The verdict of the runs. A predicted mode that they do not show gets longer runs before it is denied."""
    measurement = interior_growth(bench)
    if measurement.modes:
        return "interior-unstable", measurement
    if bench.runnable.periodic:
        return "stable", measurement
    if bench.is_singular():
        return "ill-posed", measurement
    measurement = boundary_growth(bench, hints[:4])
    for effort in (3, 9) if hints else ():
        if not _unseen(bench, hints, measurement, allowed):
            break
        longer = boundary_growth(bench, hints[:1], effort)
        if longer.modes and (
            not measurement.modes or bench.growth(longer.modes[0].mode) > bench.growth(measurement.modes[0].mode)
        ):
            measurement = longer
        measurement = measurement._replace(blind=measurement.blind and longer.blind)
    return "unstable" if measurement.modes else "stable", measurement


def _unseen(bench: Bench, modes: list[complex], measurement: Measurement, allowed: float) -> bool:
    """Whether nothing measured grows as fast as the first of these modes."""
    return all(bench.growth(item.mode) < (1 - allowed) * bench.growth(modes[0]) for item in measurement.modes)


def _too_slow(bench: Bench, verdict: str, growth: Any, modes: list[complex]) -> bool:
    """Whether the predicted growth is under a millionth of the rate at which the solution varies."""
    if verdict not in ("unstable", "interior-unstable") or growth is None:
        return False
    if bench.runnable.discrete:
        return bool(1 <= growth < 1 + 2e-6)
    scale = abs(modes[0]) if modes else 0.0
    if not (modes and bench.runnable.continuous):
        scale = max(scale, *bench.runnable.equations.rates(True))
    return bool(0 <= growth < 1e-6 * scale)


def _logarithm(bench: Bench, mode: complex) -> complex:
    return cmath.log(mode) if bench.runnable.discrete else mode


def _offset(bench: Bench, mode: complex, other: complex) -> complex:
    """The difference in growth and in frequency."""
    return cmath.log(mode / other) if bench.runnable.discrete else mode - other


def _difference(bench: Bench, modes: list[complex], measurement: Measurement, allowed: float) -> str:
    """How the measured modes contradict the predicted ones; empty if they do not."""
    if not measurement.modes or not modes:
        return "No mode is both predicted and measured."
    fastest = measurement.modes[0].mode
    scale = min(bench.growth(modes[0]), 1) if bench.runnable.discrete else bench.growth(modes[0])
    if abs(bench.growth(fastest) - bench.growth(modes[0])) > allowed * scale:
        return "Its growth is not the predicted one."
    nearest = min(modes, key=lambda mode: abs(mode - fastest))
    offset, exponent = _offset(bench, fastest, nearest), _logarithm(bench, nearest)
    split = measurement.modes[0].multiplicity > 1 and abs(offset) < allowed * exponent.real * 100
    if abs(offset.imag) > allowed * max(abs(exponent.imag), exponent.real) and not split:
        return "Its frequency is not the predicted one."
    for item in measurement.modes:
        if min(abs(_offset(bench, item.mode, mode)) for mode in modes) > 0.2 * bench.growth(item.mode):
            return f"The measured mode {item.mode:.6g} is not among the predicted ones."
    return ""


def _finding(seen: str, measurement: Measurement) -> str:
    if seen == "unstable":
        power = measurement.modes[0].multiplicity - 1
        return "A boundary mode grows" + (f", with a polynomial factor of degree {power}." if power else ".")
    if seen == "interior-unstable":
        return "Waves grow on a periodic grid" + (", ever faster as they shorten." if measurement.unbounded else ".")
    if seen == "ill-posed":
        return "The step is singular, or becomes so as it shrinks."
    return "Nothing grows exponentially."


def _result(
    bench: Bench, verdict: str, agrees: bool | None, reason: str, growth: Any, modes: list[complex], seen: Measurement
) -> CrossCheck:
    runnable, run = bench.runnable, seen.run
    fastest = seen.modes[0].mode if seen.modes else None
    measured = None if fastest is None else bench.growth(fastest)
    if measured is None and run is not None:
        step = 1 if runnable.discrete else 2 / run.rate
        measured = late_rate(step * np.arange(len(run.norms)), run.norms)
        measured = -math.inf if measured is None else min(measured, 0.0)
    leaders = [mode for mode in modes if bench.growth(mode) > 0.999 * bench.growth(modes[0])]
    leader = min(leaders, key=lambda mode: abs(mode - (fastest or 1j)), default=None)
    factor = None if growth is None or not runnable.discrete else float(growth)
    if leader is not None and run is not None:
        factor = max(abs(bench.factor(mode, run.rate)) for mode in modes)
    method = _METHODS[runnable.problem.kind]
    if run is not None and runnable.discrete and run.rate != 1:
        method = "the scheme in long strides, after a change of variable in z that keeps the unit circle in place"
    if run is not None:
        method += f" ({len(run.norms) - 1} steps" + ("" if runnable.discrete else f" of {2 / run.rate:.3g}") + " shown)"
    return CrossCheck(
        runnable.problem.name,
        runnable.problem.kind,
        verdict,
        agrees,
        reason,
        method,
        None if growth is None else float(growth),
        math.exp(measured) if runnable.discrete and measured is not None else measured,
        None if leader is None else _logarithm(bench, leader).imag,
        None if fastest is None else _logarithm(bench, fastest).imag,
        tuple(modes),
        tuple(item.mode for item in seen.modes),
        seen.modes[0].multiplicity if seen.modes else 0,
        np.zeros(0) if run is None else run.amplitudes,
        factor,
    )

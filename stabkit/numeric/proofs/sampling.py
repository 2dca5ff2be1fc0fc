"""Looking for a counterexample where no exact decision is possible. Finding none proves nothing."""

import math
from collections.abc import Callable, Iterator, Mapping

import numpy as np
import sympy as sp

from stabkit.errors import InputError
from stabkit.numeric.arithmetic.balls import climb, log2_abs
from stabkit.numeric.arithmetic.doubles import EPS
from stabkit.numeric.modes.contour import gauge as gauges
from stabkit.numeric.modes.contour.sampled import Rows
from stabkit.numeric.modes.contour.subspace import Subspace
from stabkit.numeric.modes.decaying import DecayingSpace
from stabkit.numeric.proofs.survey import Survey
from stabkit.problem.conditions import Range
from stabkit.problem.definition import Problem, bind
from stabkit.problem.exact import scalars
from stabkit.problem.values import Values

_DECADES = 6


def stretched(span: Range, u: np.ndarray) -> np.ndarray:
    """Values in a range for fractions `u` from 0 to 1; logarithmic where the range spans decades or is infinite."""
    low, high = float(span.low), float(span.high)
    if math.isinf(low) and math.isinf(high):
        found = np.sinh((2 * u - 1) * _DECADES * 3) * 2 * 10**_DECADES / math.exp(_DECADES * 3)
    elif math.isinf(low) or math.isinf(high):
        reach = 10.0 ** (_DECADES * (2 * (u if math.isinf(high) else 1 - u) - 1))
        found = low + reach if math.isinf(high) else high - reach
    elif low * high > 0 and not 1e-2 < high / low < 1e2:
        found = low * (high / low) ** u
    else:
        margin = 10.0**-_DECADES
        found = low + (high - low) * np.clip(u, 0 if span.low_closed else margin, 1 if span.high_closed else 1 - margin)
    found = np.array([float(f"{x:.12g}") for x in found])
    for end, closed, at, toward in ((span.low, span.low_closed, 0, high), (span.high, span.high_closed, 1, low)):
        inward = (
            float(end)
            if closed and sp.Rational(repr(float(end))) == end
            else np.nextafter(np.nextafter(float(end), toward), toward)
        )
        found = np.where((closed & (u == at)) | ((found - inward) * (2 * at - 1) > 0), inward, found)
    return found


def spread(span: Range, u: np.ndarray, problem: Problem, fixed: Values, name: str) -> np.ndarray:
    """As `stretched`, with values at which the problem divides by zero moved aside."""
    found, symbol = stretched(span, u), sp.Symbol(name)
    others = [other for other in problem.parameters if other not in fixed]
    for denominator in bind(problem, fixed, others).denominators:
        if denominator.free_symbols == {symbol}:
            zero = np.abs(scalars.evaluate(denominator, {symbol: found})) < 1e-15
            found[zero] = stretched(span._replace(low_closed=False, high_closed=False), np.abs(u[zero] - 1e-6))
    return np.unique(found)


def margin(survey: Survey, point: Values, claim: str) -> float:
    """How far the claim is from failing, roughly; not positive where it fails."""
    try:
        found = survey.analysis(point)
    except InputError:
        return math.inf
    if found is None:
        return math.inf
    if claim == "unstable":
        rates = [float(x.real / abs(x)) for x, _ in found.findings.growing]
        return 1.0 if found.interior.frequencies else max(rates, default=0.0)
    if found.verdict != "stable" or not found.evaluator.transform.boundary:
        return float(found.verdict == "stable")
    subspace = Subspace(found.evaluator)
    scales = np.log(np.abs(gauges.landmarks(subspace)))
    points = np.exp(np.linspace(scales.min() - 8, scales.max() + 8, 400)) * complex(1e-4, 1)
    points = np.concatenate([points, points.conj()[: 0 if gauges.is_real(subspace) else None]])
    frames = subspace.at(points)[0]
    rows = Rows(subspace)
    error = rows.log_determinant(rows.applied(points, frames), slice(None), 0, 0)[1]
    at_zero = climb(lambda: _relative_size(found.evaluator.at(math.exp(scales.min() - 30))))
    with np.errstate(all="ignore"):  # the error is that of the frames, times the norm of the inverse of N
        return float(np.nan_to_num((frames.error + EPS) / error, nan=1).clip(1e-300, at_zero).min())


def _relative_size(space: DecayingSpace) -> float:
    """The determinant on an orthonormal basis, with each row scaled to size 1."""
    norms = [max(log2_abs(x) for entry in row for x in entry) for row in space.rows]
    return float(2 ** max(space.log_size() - sum(norms), -900))


def descend(
    spans: Mapping[str, Range], measure: Callable[[dict[str, float]], float], steps: int
) -> Iterator[tuple[dict[str, float], float]]:
    """Random points, then ever closer ones round that with the least `measure`; yields each with its measure."""
    rng, best, least, width = np.random.default_rng(0), np.full(len(spans), 0.5), math.inf, 0.2
    for step in range(steps):
        local = step >= steps // 3
        u = np.clip(best + width * rng.standard_normal(len(spans)), 0, 1) if local else rng.random(len(spans))
        point = {name: float(stretched(span, x)[0]) for (name, span), x in zip(spans.items(), u[:, None], strict=True)}
        size = measure(point)
        yield point, size
        if local:
            width *= 1.3 if size < least else 0.88
        if size < least:
            best, least = u, size

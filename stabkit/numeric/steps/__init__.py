"""The largest stable time step of the method of lines, boundary modes included.

A step is stable if it takes the whole spectrum of the half-line operator into the integrator's stability region.
That is the interior's spectrum, and the zeros of the determinant outside it: also those with Re s < 0, which decay
in the semi-discrete problem and can still be what limits the step.

`method` has the stability function, `waves` the interior's limit, and `boundary` the eigenvalues: from the eliminant
if there is one, and else `counted` outside an `outline`.
"""

import math
from dataclasses import dataclass
from typing import Any

from flint import fmpq

from stabkit.activity import activity
from stabkit.errors import InputError, UndecidedError
from stabkit.numeric.modes.verdict import analyse
from stabkit.numeric.steps.boundary import boundary_modes
from stabkit.numeric.steps.method import StabilityFunction
from stabkit.numeric.steps.waves import interior_limit, sampled_limit
from stabkit.problem.damping import read_tolerance
from stabkit.problem.definition import BoundScheme, Problem, bind
from stabkit.problem.integrators import require_first_order
from stabkit.problem.values import Values
from stabkit.symbolic.algebra.effort import OutOfEffort, limited, read_effort

_TIE = 1e-11  # a mode that lowers the limit by less changes no digit, and may be a point of the interior's spectrum


@dataclass(frozen=True)
class StepLimit:
    """Steps up to `dt` are stable: 0 if none is, inf if all are.

    `interior_dt` is the von Neumann limit alone. `mode` is the boundary eigenvalue s that lowers it, or None.
    `exact` says that all frequencies and all boundary modes were found by exact algebra, and none by sampling.
    """

    dt: float
    interior_dt: float
    mode: complex | None
    reason: str
    exact: bool = False

    def __repr__(self) -> str:
        limits = f"largest stable step: {self.dt:.10g}\nvon Neumann limit:   {self.interior_dt:.10g}"
        return f"{limits}\n{self.reason}" + ("" if self.exact else "\nfound numerically, and not exactly")


@activity("finding the step limit")
def largest_step(
    problem: Problem, integrator: Any, values: Values | None = None, *, effort: float = 1, tolerance: float | str = 0
) -> StepLimit:
    """The largest step at which no mode grows, to 10 digits. `integrator` is as in `method_of_lines`.

    Parameters
    ----------
    effort : a factor on the work that an exact answer may take. Past it the answer is numerical.
    tolerance : growth a step that is allowed. No mode of the semi-discrete problem itself may then grow.

    Examples
    --------
    >>> penalised = Problem(["u"], ["d_t(u[j]) = u[j-1] - u[j]"], ["d_t(u[0]) = -8*u[0]"])
    >>> limit = largest_step(penalised, "euler")
    >>> limit.dt, limit.interior_dt
    (0.25, 1.0)
    """
    scheme = bind(problem, values)
    require_first_order(scheme)
    effort, allowed = read_effort(effort), read_tolerance(tolerance)
    method = StabilityFunction(integrator, allowed)
    base = analyse(scheme)
    if base.verdict == "ill-posed":
        raise InputError(f"The semi-discrete problem is ill-posed, so no step suits it: {base.reason}.")
    if allowed and base.verdict in ("unstable", "interior-unstable"):
        raise UndecidedError(
            f"The semi-discrete problem is itself {base.verdict}, and a tolerance covers only the integrator's growth. "
            "Use threshold, with a tolerance, on the fully discrete problem."
        )
    exact = not base.evaluator.transform.rounded and base.interior.is_proved()
    if base.verdict == "interior-unstable":
        return StepLimit(0.0, 0.0, None, "the semi-discrete interior is unstable, so small steps are too", exact)
    try:
        with limited(effort):
            waves_limit = interior_limit(base.evaluator, method)
    except OutOfEffort:
        waves_limit, exact = sampled_limit(base.evaluator, method), False
    limit, exact = _as_float(waves_limit), exact and not method.error
    exact_with_modes = exact and base.route != "contour"
    if base.findings.growing:
        mode = max((complex(x) for x, _ in base.findings.growing), key=lambda s: s.real)
        reason = f"the semi-discrete problem has the growing mode s = {mode:.10g}"
        return StepLimit(0.0, limit, mode, reason, exact_with_modes)
    if limit == 0 or not scheme.boundary or method.is_a_stable:
        return StepLimit(limit, limit, None, _interior_reason(limit, method), exact if limit == 0 else exact_with_modes)
    lowest = math.inf if waves_limit is None else float(waves_limit)
    modes, eliminated = boundary_modes(base, method, lowest, effort)
    exact = exact and eliminated and (exact_with_modes or _none_grows(scheme, effort))
    found = StepLimit(limit, limit, None, _interior_reason(limit, method), exact)
    for s in modes:
        reach, mode = method.reach(s), complex(s)
        if reach is not None and float(reach) < lowest * (1 - _TIE):
            reason = f"the boundary mode s = {mode if mode.imag else mode.real:.10g} sets the limit"
            lowest, found = float(reach), StepLimit(_as_float(reach), limit, mode, reason, exact)
    return found


def _none_grows(scheme: BoundScheme, effort: float) -> bool:
    """Whether elimination shows, within the effort, that no semi-discrete mode grows."""
    try:
        with limited(effort):
            return analyse(scheme, "elimination").verdict in ("stable", "marginal")
    except (OutOfEffort, UndecidedError):
        return False


def _as_float(step: fmpq | None) -> float:
    """A limit to the 11 digits that are known of it; infinity for None."""
    if step is None:
        return math.inf
    if step and not fmpq(1, 10**300) < step < 10**300:
        raise InputError("The step is outside 1e-300 to 1e300. Use another unit of time.")
    return float(f"{float(step):.11g}")


def _interior_reason(limit: float, method: StabilityFunction) -> str:
    if math.isinf(limit):
        return "no step is too large"
    if limit == 0 and method.looks_rounded:
        return (
            "the interior sets the limit: the tableau as typed narrowly misses an order condition, so long waves "
            "grow very slowly. If its entries were rounded, give them as fractions"
        )
    return "the interior sets the limit"

"""The verdict on one problem at one set of parameter values."""

import math
import numbers

from stabkit import limits
from stabkit.activity import activity
from stabkit.errors import InputError, UndecidedError
from stabkit.numeric.modes.certify.prover import objection
from stabkit.numeric.modes.certify.second_opinion import confirm
from stabkit.numeric.modes.interior import fourier
from stabkit.numeric.modes.results import Check, Mode
from stabkit.numeric.modes.shapes import describe
from stabkit.numeric.modes.verdict import analyse, require_route
from stabkit.problem.definition import Problem, bind, resolve
from stabkit.problem.values import Values
from stabkit.symbolic.transform import Transform


@activity("checking")
def check(
    problem: Problem, values: Values | None = None, *, digits: int = 10, route: str = "auto", certify: bool = False
) -> Check:
    """The verdict and all unstable modes of a problem.

    The von Neumann test comes first. Then every zero of the Lopatinskii determinant in the closed unstable region
    is found, with no contour to choose. If that cannot be done reliably, the verdict is "undecided" and says why.

    Parameters
    ----------
    values : parameter values, in place of the defaults.
    digits : significant digits of each mode's `precise` value.
    route : "elimination", "contour", or "auto" for whichever is quicker.
    certify : prove the verdict, and enclose each mode, in exact and ball arithmetic.

    Examples
    --------
    >>> import stabkit
    >>> check(stabkit.load("heat-robin"), {"alpha": 2})
    heat-robin (alpha = 2)
    unstable: 1 growing boundary mode
      s = 4.0   (growing)
    """
    require_route(route)
    if isinstance(digits, bool) or not isinstance(digits, numbers.Integral) or digits < 1:
        raise InputError(f"digits is {digits!r}. Give a whole number, 1 or more.")
    limits.require(digits, limits.DIGITS, "The number of digits", "Ask for fewer.")
    parameters, bits = resolve(problem, values), max(64, math.ceil(digits * math.log2(10)) + 24)
    try:
        scheme = bind(problem, values)
        found = analyse(scheme, route, bits, thorough=certify)
        doubt = objection(found) if certify else None
        if certify and doubt is None and found.route is not None:
            confirm(scheme, found.verdict, found.count)
        proved, evaluator = certify and doubt is None, found.evaluator
        modes = [describe(evaluator, point, times, bits, proved) for point, times in found.findings.growing]
        on_the_edge = [] if found.verdict == "interior-unstable" else found.findings.marginal
        marginal = [describe(evaluator, point, times, bits, proved) for point, times in on_the_edge]
    except UndecidedError as error:
        doubt = "there is no verdict to prove" if certify else None
        return Check(problem, parameters, "undecided", str(error), uncertified_reason=doubt)

    def rate(mode: Mode) -> float:
        return abs(mode) if evaluator.transform.stepped else mode.real

    reason, waves = found.reason, []
    if found.interior.frequencies:
        fastest = fourier.fastest_wave(evaluator, found.interior.frequencies)
        reason, waves = f"{reason}; {_growth_text(fastest, evaluator.transform)}", [fastest.wave]
        growth: float | None = 1 + fastest.rate if evaluator.transform.stepped else fastest.rate
    else:
        growth = max(map(rate, modes)) if modes else found.growth
    return Check(
        problem,
        parameters,
        found.verdict,
        reason,
        tuple(sorted(modes, key=lambda mode: (-rate(mode), -mode.imag))),
        tuple(sorted(marginal, key=lambda mode: (-mode.imag, -mode.real))),
        growth,
        found.route,
        proved,
        doubt,
        int(digits),
        tuple(waves),
    )


def _growth_text(fastest: fourier.FastestWave, transform: Transform) -> str:
    """How fast the worst Fourier mode grows, and where."""
    if not fastest.rate > 0:
        return "the growth is too slow to measure"
    size = f"|z| = 1 + {fastest.rate:.6g}" if transform.stepped else f"Re s = {fastest.rate:.6g}"
    place = f"{'theta =' if transform.on_grid else 'wave number'} {fastest.wave:.6g}"
    if fastest.at_the_end:
        return f"{size} at {place}, and shorter waves may grow faster"
    return f"the fastest has {size}, at {place}"

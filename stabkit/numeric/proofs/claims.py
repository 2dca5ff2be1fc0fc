"""`verify`: decide a claim about all parameter values in ranges, exactly where that is possible."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import sympy as sp

from stabkit.errors import InputError, suggest
from stabkit.numeric.modes.certify.second_opinion import Disagreement, confirm
from stabkit.numeric.proofs import sampling
from stabkit.numeric.proofs.decision import Decision
from stabkit.numeric.proofs.points import UNKNOWN, Outcome, outcome
from stabkit.numeric.proofs.statement import Claim, Verification
from stabkit.numeric.proofs.survey import Survey
from stabkit.problem.conditions import read_condition, read_ranges
from stabkit.problem.definition import Problem, bind
from stabkit.problem.values import Values, exact
from stabkit.symbolic.algebra.effort import OutOfEffort, limited, read_effort
from stabkit.symbolic.algebra.polynomials import TooLarge

CLAIMS = ("stable", "unstable")
_GRID_CELLS = 1500  # of the map that is sampled: seconds even on the slowest route
_FAR_CELLS = 40  # the same where each cell needs an analysis of its own
_DESCENT = 90  # points of the search for the nearest failure
_SUSPECTS = 8  # sampled failures that are examined exactly


def verify(
    problem: Problem,
    claim: str,
    values: Values | None = None,
    *,
    for_some: Mapping[str, Any] | None = None,
    exactly_when: str | Callable[..., Any] | None = None,
    effort: float = 1,
) -> Verification:
    """Decide whether a problem is "stable", or "unstable" (a mode grows), for all parameter values in ranges.

    Parameters
    ----------
    values : a pair, or text such as "0:inf" or "(-2:0]", is a range; a single value fixes a parameter. Values at
        which the problem divides by zero are left out.
    for_some : one more parameter with its range. The claim need only hold for some value of it.
    exactly_when : a condition such as "ratio > 0 or ratio < -sqrt(a)". The claim is then that the property holds
        where the condition does, and nowhere else. A function of the parameters, by name, can only be sampled.
    effort : a factor on the work that the exact decision may take. Past it the claim is sampled.

    Examples
    --------
    >>> import stabkit
    >>> verify(stabkit.load("jin-xin"), "stable", {"ratio": "-inf:inf"}, exactly_when="ratio < -2 or ratio > 0").result
    'proved'
    """
    return decide(read_claim(problem, claim, values, for_some, exactly_when), read_effort(effort))


def read_claim(
    problem: Problem,
    claim: str,
    values: Values | None,
    for_some: Mapping[str, Any] | None,
    exactly_when: str | Callable[..., Any] | None,
) -> Claim:
    """The arguments of `verify`, checked."""
    if claim not in CLAIMS:
        raise InputError(f"There is no claim {claim!r}. {suggest(str(claim), CLAIMS)}")
    if not isinstance(values, Mapping | None) or not isinstance(for_some, Mapping | None) or len(for_some or ()) > 1:
        raise InputError("Give values as a dictionary, and for_some as a dictionary with one range.")
    given = dict(values or {})
    spans = {k: v for k, v in given.items() if isinstance(v, tuple | list) or (isinstance(v, str) and ":" in v)}
    if set(given) & set(for_some or ()):
        raise InputError(f"{next(iter(for_some or ()))} is given twice. It is either for all or for some.")
    ranges, fixed = read_ranges(
        problem, {**spans, **(for_some or {})}, {k: v for k, v in given.items() if k not in spans}
    )
    statement = Claim(problem, claim, fixed, ranges, list(ranges)[-1] if for_some else None)
    if exactly_when is not None:
        condition = exactly_when if callable(exactly_when) else read_condition(exactly_when, statement.universal, fixed)
        statement = replace(statement, condition=condition)
    return statement


def decide(claim: Claim, effort: float = 1) -> Verification:
    """Exactly if that is possible within the effort, and else by sampling."""
    bind(claim.problem, claim.fixed, claim.ranges)
    try:
        return _decided(claim, effort)
    except Disagreement as error:
        return Verification(claim, "undecided", str(error).rstrip("."))


def _decided(claim: Claim, effort: float) -> Verification:
    """As `decide`, but raises `Disagreement`."""
    try:
        if len(claim.ranges) > 2:
            raise TooLarge("there are more than two free parameters")
        if callable(claim.condition) and claim.universal:
            raise TooLarge("the condition is a function, and not text")
        with limited(Survey(claim.problem, claim.fixed, list(claim.ranges)).share_of(effort)):
            return Decision(claim).answer()
    except (TooLarge, OutOfEffort) as error:
        return _sampled(claim, str(error), effort)


def _sampled(claim: Claim, obstacle: str, effort: float) -> Verification:
    """The claim on a grid and along a search. Never a proof, but a refutation can be certified."""
    problem, names = claim.problem, claim.universal
    # On a single axis the cells share no interior, so it gets four sides of the square rather than all its cells.
    count = len(claim.ranges)
    side = 4 * round(_GRID_CELLS**0.5) if count < 2 else max(3, round(_GRID_CELLS ** (1 / count)))
    survey = Survey(problem, claim.fixed, list(claim.ranges))
    if survey.is_far and count:
        side = max(3, round(_FAR_CELLS ** (1 / count)))
    axes = {
        k: sampling.spread(span, np.linspace(0, 1, side), problem, claim.fixed, k) for k, span in claim.ranges.items()
    }
    verdicts = survey.verdicts(axes)
    holds = verdicts == "stable" if claim.kind == "stable" else np.isin(verdicts, ("unstable", "interior-unstable"))
    holds = holds.any(axis=-1) if claim.some else holds
    points = [{k: exact(axes[k][i], k) for k, i in zip(names, index, strict=True)} for index in np.ndindex(holds.shape)]
    suspects = [point for point, truth in zip(points, holds.flat, strict=True) if truth != claim.expected(point)]
    searches = names and not (suspects or claim.some or claim.condition) and (effort > 1 or not survey.is_large)
    steps = _DESCENT if searches else 0
    for point, size in sampling.descend(claim.ranges, lambda at: sampling.margin(survey, at, claim.kind), steps):
        if size <= 0:
            suspects.append({name: exact(x, name) for name, x in point.items()})
            break
    open_point = None
    for point in suspects[len(suspects) // 2 :][:_SUSPECTS]:
        if (found := at_one_point(claim, point, obstacle, effort / 2)) is not None and found.result == "refuted":
            return found
        open_point = open_point if found is not None else point
    covered = (
        ", ".join(f"{len(x)} values of {name} from {x[0]:.6g} to {x[-1]:.6g}" for name, x in axes.items())
        or "one point"
    )
    if steps:
        covered += f", and {steps} points chosen to come closest to failing"
    if open_point is not None or len(suspects) > _SUSPECTS or (verdicts == "undecided").any():
        where = f" near {', '.join(f'{k} = {float(x):.6g}' for k, x in open_point.items())}" if open_point else ""
        return Verification(claim, "undecided", f"no exact decision, as {obstacle}; sampling left it open{where}")
    return Verification(claim, "supported", f"not a proof, as {obstacle}. No counterexample on {covered}")


def _best_outcome(problem: Problem, values: Values, effort: float) -> Outcome:
    """The verdict at one point, certified if the effort allows."""
    try:
        with limited(effort):
            return outcome(bind(problem, values), certify=True)
    except OutOfEffort:
        found = Survey(problem, values, []).analysis({})
    if found is None:
        return UNKNOWN
    return Outcome(found.verdict, grows=bool(found.count or found.interior.frequencies))


def at_one_point(claim: Claim, point: dict[str, sp.Expr], obstacle: str, effort: float) -> Verification | None:
    """The claim at one sampled point; None if that stays open, as when no sampled value of `some` will do."""
    fixed, certified = {**claim.fixed, **point}, True
    if claim.some:
        try:
            inner = Claim(claim.problem, claim.kind, fixed, {claim.some: claim.ranges[claim.some]}, claim.some)
            with limited(effort):
                truth = Decision(inner).answer().result == "proved"
        except (TooLarge, OutOfEffort):
            return None
        reason = f"at the witness it is {claim.kind} for {'some' if truth else 'no'} {claim.some}"
    else:
        found = _best_outcome(claim.problem, fixed, effort)
        if found.verdict == "undecided":
            return None
        if found.certified:
            confirm(bind(claim.problem, fixed), found.verdict, found.modes)
        truth, certified = found.satisfies(claim.kind), found.certified
        reason = f"the verdict at the witness is {found.verdict}"
        if not certified:
            reason += ", which could not be certified"
    if truth == claim.expected(point):
        return Verification(claim, "supported", obstacle)
    return Verification(claim, "refuted", reason, point, certified)

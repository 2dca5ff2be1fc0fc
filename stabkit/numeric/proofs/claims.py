"""`verify`: decide a claim about all parameter values in ranges, exactly where that is possible."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import sympy as sp

from stabkit import display
from stabkit.errors import InputError, suggest
from stabkit.numeric.maps.scan import stability_map
from stabkit.numeric.modes.certify.second_opinion import Disagreement, confirm
from stabkit.numeric.proofs import reals, records, sampling
from stabkit.numeric.proofs.decomposition import Decomposition, Interval, Piece, runs
from stabkit.numeric.proofs.family import Family
from stabkit.numeric.proofs.points import Outcome, compare_routes, outcome, outcome_at
from stabkit.numeric.proofs.reals import Real
from stabkit.problem.conditions import Condition, Range, read_condition, read_ranges
from stabkit.problem.definition import Problem, bind
from stabkit.problem.equation import is_zero
from stabkit.problem.exact import scalars
from stabkit.problem.values import Values, exact, settings_text, to_text
from stabkit.storage import StrPath
from stabkit.symbolic.algebra.polynomials import TooLarge

CLAIMS = ("stable", "unstable")
_GRID_CELLS, _DESCENT = 1500, 90


@dataclass(frozen=True)
class Claim:
    """`kind` holds for all values in `ranges`, for some value of `some`, exactly where `condition` does."""

    problem: Problem
    kind: str
    fixed: dict[str, sp.Expr]
    ranges: dict[str, Range]
    some: str | None = None
    condition: Condition | Callable[..., Any] | None = None

    @property
    def universal(self) -> list[str]:
        return [name for name in self.ranges if name != self.some]

    def expected(self, point: Mapping[str, sp.Expr]) -> bool:
        """Whether the claim says that `kind` holds at these values of the universal parameters."""
        if not isinstance(self.condition, Condition):
            return self.condition is None or bool(self.condition(**{k: float(point[k]) for k in self.universal}))
        known = {sp.Symbol(name): x for name, x in point.items()}

        def sign(expr: sp.Expr) -> float:
            try:
                number = scalars.substitute(expr, known)
            except InputError:
                return math.nan
            approximate = 0 if is_zero(number) else number.evalf(30, maxn=2000)
            return float(sp.sign(approximate)) if sp.im(approximate) == 0 else math.nan

        return bool(self.condition.holds(sign))

    def __str__(self) -> str:
        parts = [f"for all {name} in {self.ranges[name]}" for name in self.universal]
        parts += [f"for some {self.some} in {self.ranges[self.some]}"] if self.some else []
        if self.condition is not None:
            parts.append(f"exactly when {getattr(self.condition, 'text', 'the given function says so')}")
        values = settings_text(self.fixed)
        return f"{self.problem.name}{f' ({values})' if values else ''} is {self.kind} {', '.join(parts)}".rstrip()


@dataclass(frozen=True, repr=False)
class Verification:
    """The answer to a claim.

    Attributes
    ----------
    result : "proved", "refuted", "supported" (sampling found no counterexample) or "undecided".
    witness : if refuted, exact parameter values at which the claim fails.
    certified : whether the proof, or the verdict at the witness, is rigorous.
    holds_on : from an exact decision, the values of the first parameter for which the claim holds.
    reason : the method, and what was covered.
    """

    claim: Claim
    result: str
    reason: str
    witness: dict[str, sp.Expr] | None = None
    certified: bool = False
    holds_on: list[Interval] | None = None
    _evidence: dict[str, Any] = field(default_factory=dict)

    def save(self, path: StrPath) -> None:
        """Write a JSON certificate, which `check_certificate` checks again."""
        if not self.certified or callable(self.claim.condition):
            raise InputError(
                f"This claim is {self.result}; only a rigorous result, with any condition as text, has a certificate."
            )
        records.write(self._record(), path)

    def _record(self) -> dict[str, Any]:
        """The content of the certificate."""
        claim = self.claim
        values = {name: to_text(value) for name, value in claim.fixed.items()}
        return {
            "format": records.FORMAT,
            "method": records.METHOD,
            "name": claim.problem.name,
            "problem": claim.problem.to_toml(),
            "claim": {
                "property": claim.kind,
                "values": values | {name: str(claim.ranges[name]) for name in claim.universal},
                "order": claim.universal,
                "for_some": {claim.some: str(claim.ranges[claim.some])} if claim.some else None,
                "exactly_when": claim.condition.text if isinstance(claim.condition, Condition) else None,
            },
            "result": self.result,
            "witness": self.witness and {name: reals.describe(value) for name, value in self.witness.items()},
            "evidence": self._evidence,
        }

    def __repr__(self) -> str:
        lines = [f"claim: {self.claim}", f"{self.result}: {self.reason}"]
        lines += [
            f"  witness: {name} = {reals.describe(x)}" + f" = {float(x):.12g}" * (not x.is_Integer)
            for name, x in (self.witness or {}).items()
        ]
        if self.holds_on is not None and self.result != "proved":
            lines.append(
                f"  it holds for {self.claim.universal[0]} in {' and '.join(map(repr, self.holds_on)) or 'no interval'}"
            )
            lines += [f"  where {line}" for interval in self.holds_on for line in interval.exact_ends()]
        return "\n".join(lines)

    def _repr_html_(self) -> str:
        result = display.join(display.badge(self.result), " ", self.reason)
        return display.card(self.claim, result, *repr(self).splitlines()[2:])


def verify(
    problem: Problem,
    claim: str,
    values: Values | None = None,
    *,
    for_some: Mapping[str, Any] | None = None,
    exactly_when: str | Callable[..., Any] | None = None,
) -> Verification:
    """Decide whether a problem is "stable", or "unstable" (a mode grows), for all parameter values in ranges.

    Parameters
    ----------
    values : a pair, or text such as "0:inf" or "(-2:0]", is a range; a single value fixes a parameter. Values at
        which the problem divides by zero are left out.
    for_some : one more parameter with its range. The claim need only hold for some value of it.
    exactly_when : a condition such as "ratio > 0 or ratio < -sqrt(a)". The claim is then that the property holds
        where the condition does, and nowhere else. A function of the parameters, by name, can only be sampled.

    Examples
    --------
    >>> import stabkit
    >>> verify(stabkit.load("jin-xin"), "stable", {"ratio": "-inf:inf"}, exactly_when="ratio < -2 or ratio > 0").result
    'proved'
    """
    return decide(read_claim(problem, claim, values, for_some, exactly_when))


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


def decide(claim: Claim) -> Verification:
    """Exactly if that is possible, and else by sampling."""
    bind(claim.problem, claim.fixed, claim.ranges)
    try:
        return _decided(claim)
    except Disagreement as error:
        return Verification(claim, "undecided", str(error).rstrip("."))


def _decided(claim: Claim) -> Verification:
    try:
        if len(claim.ranges) > 2:
            raise TooLarge("there are more than two free parameters")
        if callable(claim.condition) and claim.universal:
            raise TooLarge("the condition is a function, and not text")
        return _Exact(claim).decide()
    except TooLarge as error:
        return _sampled(claim, str(error))


class _Exact:
    """Truth values are True, False, None where unknown, and "void" where the problem is undefined."""

    def __init__(self, claim: Claim) -> None:
        self.claim, self.family = claim, Family(claim.problem, claim.fixed, claim.ranges)
        condition = claim.condition.expressions if isinstance(claim.condition, Condition) and claim.universal else []
        self.decomposition = Decomposition(self.family, self.family.zeros_of(condition)) if claim.ranges else None
        self.outcomes: dict[tuple[Real, ...], Outcome] = {}
        self.witnesses: list[tuple[Real, ...]] = []

    def holds(self, point: tuple[Real, ...]) -> Any:
        found = self.outcomes[point] = outcome_at(self.family, point)
        return "void" if found.verdict == "undefined" else found.satisfies(self.claim.kind) if found.certified else None

    def judged(self, point: tuple[Real, ...], truth: Any) -> Any:
        if truth in (None, "void"):
            return truth
        exact_point = (
            reals.in_one_field(point, self.decomposition.walls)
            if self.decomposition and self.claim.condition
            else point
        )
        if truth != self.claim.expected(dict(zip(self.family.names, exact_point, strict=False))):
            self.witnesses.append(point)
            return False
        return True

    def over(self, pieces: Sequence[Piece], test: Callable[[Real], Any], decisive: bool) -> Any:
        """The quantifier over a line: stop at the first `decisive` value, trying the rational points first."""
        seen = []
        for piece in sorted(pieces, key=lambda piece: (not piece.is_open, reals.degree(piece.sample))):
            seen.append(test(piece.sample))
            if seen[-1] is decisive:
                return decisive
        return None if None in seen else "void" if set(seen) == {"void"} else not decisive

    def column(self, piece: Piece) -> Any:
        """The truth of the claim where the first parameter, which is universal, lies in this piece."""
        x = piece.sample
        if len(self.claim.ranges) == 1 or self.decomposition is None:
            return self.judged((x,), self.holds((x,)))
        try:
            if self.claim.some:
                return self.judged((x,), self.over(self.decomposition.over(piece), lambda y: self.holds((x, y)), True))
            return self.over(self.decomposition.over(piece), lambda y: self.judged((x, y), self.holds((x, y))), False)
        except TooLarge:
            return None

    def _compare_routes(self) -> None:
        """Hold the verdict of each cell that was used against the contour route, at another point if it has one."""
        if self.decomposition is None:
            compare_routes(self.family, (), self.outcomes[()])
            return
        used = {point[0] for point in self.outcomes}
        for piece in (piece for piece in self.decomposition.outer if piece.sample in used):
            x = piece.afresh().sample
            if len(self.claim.ranges) == 1:
                compare_routes(self.family, (x,), self.outcomes[(piece.sample,)])
            elif x.is_Rational:
                column, fresh = self.decomposition.over(piece), self.decomposition.over(piece.afresh())
                if len(column) != len(fresh):
                    raise Disagreement("two lines through one strip of the ranges meet different walls")
                for old, new in zip(column, fresh, strict=True):
                    if (piece.sample, old.sample) in self.outcomes:
                        compare_routes(self.family, (x, new.afresh().sample), self.outcomes[piece.sample, old.sample])

    def decide(self) -> Verification:
        claim, holds_on = self.claim, None
        if self.decomposition is None:
            truths = [self.judged((), self.holds(()))]
        elif not claim.universal:
            truths = [self.judged((), self.over(self.decomposition.outer, lambda y: self.holds((y,)), True))]
        else:
            pieces = self.decomposition.outer
            truths = [self.column(piece) for piece in pieces]
            if all(truth is not None for truth, piece in zip(truths, pieces, strict=True) if piece.is_open):
                holds_on = [interval for interval, truth in runs(pieces, truths) if truth is True]
        if self.witnesses or None not in truths:
            self._compare_routes()
        walls = [to_text(self.family.to_sympy(wall)) for wall in self.decomposition.walls] if self.decomposition else []
        cells = [[list(map(reals.describe, point)), x.verdict, x.modes] for point, x in self.outcomes.items()]
        evidence = {"walls": sorted(walls), "cells": cells}
        if self.witnesses:
            point = min(self.witnesses, key=lambda point: (sum(map(reals.degree, point)), len(str(point))))
            witness = dict(zip(claim.ranges, map(reals.standard, point), strict=False))
            reason = (
                f"the verdict at the witness is {self.outcomes[point].verdict}"
                if point in self.outcomes
                else (
                    f"at the witness it is {claim.kind} for {'no' if claim.expected(witness) else 'some'} {claim.some}"
                )
            )
            return Verification(claim, "refuted", reason, witness, True, holds_on, evidence)
        if None in truths:
            raise TooLarge("the verdict in some cell could not be certified")
        if set(truths) == {"void"}:
            raise InputError("The problem divides by zero everywhere in these ranges. Change them.")
        reason = f"{len(walls)} polynomials cut the ranges into cells of constant verdict; {len(cells)} were certified"
        return Verification(claim, "proved", reason, None, True, holds_on, evidence)


def _sampled(claim: Claim, obstacle: str) -> Verification:
    problem, names = claim.problem, claim.universal
    side = max(3, round(_GRID_CELLS ** (1 / max(2, len(claim.ranges))))) * (4 if len(claim.ranges) == 1 else 1)
    axes = {
        k: sampling.spread(span, np.linspace(0, 1, side), problem, claim.fixed, k) for k, span in claim.ranges.items()
    }
    if axes:
        verdicts = stability_map(problem, {**claim.fixed, **axes}).verdicts
    else:
        verdicts = np.array(outcome(bind(problem, claim.fixed), False).verdict)
    holds = verdicts == "stable" if claim.kind == "stable" else np.isin(verdicts, ("unstable", "interior-unstable"))
    holds = holds.any(axis=-1) if claim.some else holds
    points = [{k: exact(axes[k][i], k) for k, i in zip(names, index, strict=True)} for index in np.ndindex(holds.shape)]
    suspects = [point for point, truth in zip(points, holds.flat, strict=True) if truth != claim.expected(point)]
    steps = _DESCENT if names and not (suspects or claim.some or claim.condition) else 0
    for point, size in sampling.descend(
        claim.ranges, lambda at: sampling.margin(problem, {**claim.fixed, **at}, claim.kind), steps
    ):
        if size <= 0:
            suspects.append({name: exact(x, name) for name, x in point.items()})
            break
    open_point = None
    for point in suspects[len(suspects) // 2 :][:8]:
        if (found := at_one_point(claim, point, obstacle)) is not None and found.result == "refuted":
            return found
        open_point = open_point if found is not None else point
    covered = (
        ", ".join(f"{len(x)} values of {name} from {x[0]:.6g} to {x[-1]:.6g}" for name, x in axes.items())
        or "one point"
    )
    covered += f", and {steps} points chosen to come closest to failing" * bool(steps)
    if open_point is not None or len(suspects) > 8 or (verdicts == "undecided").any():
        where = f" near {', '.join(f'{k} = {float(x):.6g}' for k, x in open_point.items())}" if open_point else ""
        return Verification(claim, "undecided", f"no exact decision, as {obstacle}; sampling left it open{where}")
    return Verification(claim, "supported", f"not a proof, as {obstacle}. No counterexample on {covered}")


def at_one_point(claim: Claim, point: dict[str, sp.Expr], obstacle: str) -> Verification | None:
    """The claim at one sampled point; None if that stays open, as when no sampled value of `some` will do."""
    fixed, certified = {**claim.fixed, **point}, True
    if claim.some:
        try:
            inner = _Exact(Claim(claim.problem, claim.kind, fixed, {claim.some: claim.ranges[claim.some]}, claim.some))
            truth = inner.decide().result == "proved"
        except TooLarge:
            return None
        reason = f"at the witness it is {claim.kind} for {'some' if truth else 'no'} {claim.some}"
    else:
        found = outcome(bind(claim.problem, fixed), certify=True)
        if found.verdict == "undecided":
            return None
        if found.certified:
            confirm(bind(claim.problem, fixed), found.verdict, found.modes)
        truth, certified = found.satisfies(claim.kind), found.certified
        reason = f"the verdict at the witness is {found.verdict}" + ", which could not be certified" * (not certified)
    if truth == claim.expected(point):
        return Verification(claim, "supported", obstacle)
    return Verification(claim, "refuted", reason, point, certified)

"""The exact decision of a claim in up to two parameters: one certified verdict for each cell that matters."""

from collections.abc import Callable, Sequence
from enum import Enum

from stabkit.activity import activity
from stabkit.errors import InputError
from stabkit.numeric.modes.certify.second_opinion import Disagreement
from stabkit.numeric.proofs import reals
from stabkit.numeric.proofs.decomposition import Decomposition, Interval, Piece, runs
from stabkit.numeric.proofs.family import Family
from stabkit.numeric.proofs.points import Outcome, compare_routes, outcome_at
from stabkit.numeric.proofs.reals import Real
from stabkit.numeric.proofs.statement import Claim, Verification
from stabkit.problem.conditions import Condition
from stabkit.problem.values import to_text
from stabkit.symbolic.algebra.polynomials import TooLarge


class Truth(Enum):
    """Of a statement at a point, or on a line. It is void where the problem divides by zero."""

    TRUE, FALSE, UNKNOWN, VOID = range(4)


class Decision:
    """Raises `TooLarge` if the walls cannot be had, or a cell that matters cannot be certified."""

    def __init__(self, claim: Claim) -> None:
        self.claim, self.family = claim, Family(claim.problem, claim.fixed, claim.ranges)
        condition = claim.condition.expressions if isinstance(claim.condition, Condition) and claim.universal else []
        self.decomposition = Decomposition(self.family, self.family.zeros_of(condition)) if claim.ranges else None
        self.outcomes: dict[tuple[Real, ...], Outcome] = {}
        self.witnesses: list[tuple[Real, ...]] = []

    def _has_property(self, point: tuple[Real, ...]) -> Truth:
        """Whether the problem is certified to be stable, or unstable, as the claim has it."""
        found = self.outcomes[point] = outcome_at(self.family, point)
        if found.verdict == "undefined":
            return Truth.VOID
        if not found.certified:
            return Truth.UNKNOWN
        return Truth.TRUE if found.satisfies(self.claim.kind) else Truth.FALSE

    def _as_claimed(self, point: tuple[Real, ...], has_property: Truth) -> Truth:
        """Whether that is what the claim says at these values of the universal parameters. If not, they are kept."""
        if has_property in (Truth.UNKNOWN, Truth.VOID):
            return has_property
        values: Sequence[Real] = point
        if self.decomposition and self.claim.condition:
            values = reals.in_one_field(point, self.decomposition.walls)
        if (has_property is Truth.TRUE) == self.claim.expected(dict(zip(self.family.names, values, strict=False))):
            return Truth.TRUE
        self.witnesses.append(point)
        return Truth.FALSE

    def _in_column(self, piece: Piece) -> Truth:
        """The truth of the claim where the first parameter, which is universal, lies in this piece."""
        x = piece.sample
        if len(self.claim.ranges) == 1 or self.decomposition is None:
            return self._as_claimed((x,), self._has_property((x,)))
        try:
            column = self.decomposition.over(piece)
            if self.claim.some:
                return self._as_claimed((x,), _quantified(column, lambda y: self._has_property((x, y)), Truth.TRUE))
            return _quantified(column, lambda y: self._as_claimed((x, y), self._has_property((x, y))), Truth.FALSE)
        except TooLarge:
            return Truth.UNKNOWN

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

    def _truths(self) -> tuple[list[Truth], list[Interval] | None]:
        """The truth in each piece of the first universal parameter, and where it is true if that is known."""
        if self.decomposition is None:
            return [self._as_claimed((), self._has_property(()))], None
        pieces = self.decomposition.outer
        if not self.claim.universal:
            return [self._as_claimed((), _quantified(pieces, lambda y: self._has_property((y,)), Truth.TRUE))], None
        truths = [self._in_column(piece) for piece in pieces]
        if any(truth is Truth.UNKNOWN and piece.is_open for truth, piece in zip(truths, pieces, strict=True)):
            return truths, None
        labels = [None if truth is Truth.UNKNOWN else truth for truth in truths]
        return truths, [interval for interval, truth in runs(pieces, labels) if truth is Truth.TRUE]

    @activity("deciding cells")
    def answer(self) -> Verification:
        """Proved or refuted, with the evidence."""
        claim = self.claim
        truths, holds_on = self._truths()
        if Truth.UNKNOWN in truths and not self.witnesses:
            raise TooLarge("the verdict in some cell could not be certified")
        if set(truths) == {Truth.VOID}:
            raise InputError("The problem divides by zero everywhere in these ranges. Change them.")
        self._compare_routes()
        walls = [to_text(self.family.to_sympy(w)) for w in self.decomposition.walls] if self.decomposition else []
        cells = [[list(map(reals.describe, point)), x.verdict, x.modes] for point, x in self.outcomes.items()]
        evidence = {"walls": sorted(walls), "cells": cells}
        if not self.witnesses:
            reason = f"{len(walls)} polynomials cut the ranges into cells of constant verdict"
            return Verification(
                claim, "proved", f"{reason}; {len(cells)} were certified", None, True, holds_on, evidence
            )
        simplest = min(self.witnesses, key=lambda point: (sum(map(reals.degree, point)), len(str(point))))
        witness = dict(zip(claim.ranges, map(reals.standard, simplest), strict=False))
        if simplest in self.outcomes:
            reason = f"the verdict at the witness is {self.outcomes[simplest].verdict}"
        else:
            reason = f"at the witness it is {claim.kind} for {'no' if claim.expected(witness) else 'some'} {claim.some}"
        return Verification(claim, "refuted", reason, witness, True, holds_on, evidence)


def _quantified(pieces: Sequence[Piece], test: Callable[[Real], Truth], decisive: Truth) -> Truth:
    """For some point of a line if TRUE is `decisive`, and for all if FALSE is. The simplest points are tried first."""
    seen = set()
    for piece in sorted(pieces, key=lambda piece: (not piece.is_open, reals.degree(piece.sample))):
        seen.add(test(piece.sample))
        if decisive in seen:
            return decisive
    if Truth.UNKNOWN in seen:
        return Truth.UNKNOWN
    if seen == {Truth.VOID}:
        return Truth.VOID
    return Truth.FALSE if decisive is Truth.TRUE else Truth.TRUE

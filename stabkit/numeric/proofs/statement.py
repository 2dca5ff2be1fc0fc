"""A claim about all parameter values in ranges, and the answer to it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import sympy as sp

from stabkit import display
from stabkit.errors import InputError
from stabkit.numeric.proofs import reals, records
from stabkit.numeric.proofs.decomposition import Interval
from stabkit.problem.conditions import Condition, Range
from stabkit.problem.definition import Problem
from stabkit.problem.values import settings_text, to_text
from stabkit.storage import StrPath
from stabkit.symbolic.algebra.signs import sign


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
        """The parameters that the claim is about for all values."""
        return [name for name in self.ranges if name != self.some]

    def expected(self, point: Mapping[str, sp.Expr]) -> bool:
        """Whether the claim says that `kind` holds at these values of the universal parameters."""
        if not isinstance(self.condition, Condition):
            return self.condition is None or bool(self.condition(**{k: float(point[k]) for k in self.universal}))
        known = {sp.Symbol(name): x for name, x in point.items()}
        return bool(self.condition.holds(lambda expr: sign(expr.xreplace(known))))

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
            f"  witness: {name} = {reals.describe(x)}" + ("" if x.is_Integer else f" = {float(x):.12g}")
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

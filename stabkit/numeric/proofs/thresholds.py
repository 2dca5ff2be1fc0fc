"""The stable intervals of one parameter."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import sympy as sp

from stabkit import display
from stabkit.activity import activity
from stabkit.numeric.maps.scan import stability_map
from stabkit.numeric.proofs.decomposition import Decomposition, Interval, Piece, runs
from stabkit.numeric.proofs.family import Family
from stabkit.numeric.proofs.points import UNKNOWN, Outcome, compare_routes, outcome, outcome_at
from stabkit.numeric.proofs.sampling import spread
from stabkit.problem.conditions import Range, read_ranges
from stabkit.problem.definition import Problem, bind
from stabkit.problem.values import Values
from stabkit.symbolic.algebra.polynomials import TooLarge

_SAMPLES = 201
_QUICK_DEGREE = 8  # up to this, the verdict at an end takes a fraction of a second


@dataclass(frozen=True, repr=False)
class Thresholds:
    """`pieces` cover the range of the parameter `name`, each with its verdict; `intervals` are the stable ones.

    If `exact`, the ends are algebraic numbers and no interval is missed. Otherwise the first line that is printed
    says what is in doubt. From sampling and bisection the ends have 11 digits, and an interval can be missed.
    """

    name: str
    pieces: list[tuple[Interval, str]]
    exact: bool
    _method: str = ""

    @property
    def intervals(self) -> list[Interval]:
        """Where the verdict is `stable`."""
        return [interval for interval, verdict in self.pieces if verdict == "stable"]

    def __repr__(self) -> str:
        lines = [f"{self.name}, {'exactly' if self.exact else self._method}:"]
        lines += [f"  {verdict:18}{interval}" for interval, verdict in self.pieces]
        ends = dict.fromkeys(line for interval, _ in self.pieces for line in interval.exact_ends())
        return "\n".join(lines + [f"where {line}" for line in ends])

    def _repr_html_(self) -> str:
        lines, rows = repr(self).splitlines(), [(display.badge(verdict), span) for span, verdict in self.pieces]
        return display.card(lines[0], display.table((), rows), *lines[1 + len(rows) :])


@activity("finding thresholds")
def thresholds(problem: Problem, name: str, span: Any, values: Values | None = None) -> Thresholds:
    """Where the verdict changes as one parameter runs over `span`: a pair, or text such as "0:2" or "(0:inf)".

    Examples
    --------
    >>> import stabkit
    >>> thresholds(stabkit.load("jin-xin"), "ratio", (-5, 5), {"lambda": 1}).intervals
    [[-5, -2), (-1, 5]]
    """
    ranges, fixed = read_ranges(problem, {name: span}, values)
    name = next(iter(ranges))
    try:
        return _from_walls(Family(problem, fixed, ranges))
    except TooLarge:
        method = f"from {_SAMPLES} samples and bisection"
        return Thresholds(name, _bisected(problem, fixed, name, ranges[name]), False, method)


def _from_walls(family: Family) -> Thresholds:
    """One verdict for each piece between and on the walls. Raises `TooLarge` if the walls cannot be had."""
    pieces = Decomposition(family).outer
    found = [outcome_at(family, [piece.sample], certify=False, max_degree=_QUICK_DEGREE) for piece in pieces]
    doubtful = []
    for i, piece in enumerate(pieces):
        compare_routes(family, [piece.afresh().sample], found[i])
        neighbours = {x.verdict for x in found[max(i - 1, 0) : i] + found[i + 1 : i + 2]}
        if found[i] != UNKNOWN:
            continue
        if neighbours == {"stable", "unstable"} and not piece.is_open and family.is_ordinary([piece.sample]):
            # Between no growing mode and some, with nothing else special, a mode is crossing the edge.
            found[i] = Outcome("marginal")
        elif piece.is_open:
            doubtful.append(piece.sample)
        elif len(neighbours) == 1:  # it would be lost inside a longer piece, so it is worth more work
            found[i] = outcome_at(family, [piece.sample], certify=False)
            doubtful += [piece.sample] if found[i] == UNKNOWN else []
    labels = [None if x == UNKNOWN and not p.is_open else x.verdict for x, p in zip(found, pieces, strict=True)]
    method = f"with exact ends, but no verdict at {', '.join(f'{float(x):.12g}' for x in doubtful)}"
    return Thresholds(family.names[0], runs(pieces, labels), not doubtful, method)


def _bisected(problem: Problem, fixed: Values, name: str, span: Range) -> list[tuple[Interval, str]]:
    """The pieces that a map shows, with each change of verdict bisected to 11 digits."""
    points = spread(span, np.linspace(0, 1, _SAMPLES), problem, fixed, name)
    verdicts = stability_map(problem, {**fixed, name: points}).verdicts.tolist()
    cuts, labels = [span.low], verdicts[:1]

    def bisect(low: float, high: float, left: str, right: str, floor: float) -> None:
        middle = float(f"{(low + high) / 2:.13g}")
        if high - low <= max(2e-12 * abs(middle), floor):
            cuts.append(sp.Float(f"{middle if abs(middle) > floor else 0:.11g}", 15))
            labels.append(right)
            return
        verdict = outcome(bind(problem, {**fixed, name: middle}), certify=False).verdict
        for part in ((low, middle, left, verdict), (middle, high, verdict, right)):
            if part[2] != part[3]:
                bisect(*part, floor)

    for i in np.flatnonzero(np.array(verdicts[1:]) != np.array(verdicts[:-1])):
        bisect(points[i], points[i + 1], verdicts[i], verdicts[i + 1], 1e-13 * (points[i + 1] - points[i]))
    cuts.append(span.high)
    pieces = [Piece(low, high, low) for low, high in zip(cuts, cuts[1:], strict=False)]
    found = [
        (Interval(p.low, p.high, None, None) if p.is_open else Interval(p.low, p.high, True, True), label)
        for p, label in zip(pieces, labels, strict=True)
    ]
    found[0] = found[0][0]._replace(low_closed=span.low_closed), found[0][1]
    found[-1] = found[-1][0]._replace(high_closed=span.high_closed), found[-1][1]
    return found

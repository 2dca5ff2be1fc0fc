"""The stable intervals of one parameter."""

import math
from contextlib import nullcontext
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
import sympy as sp

from stabkit import display
from stabkit.activity import activity
from stabkit.numeric.maps.scan import stability_map
from stabkit.numeric.proofs import reals
from stabkit.numeric.proofs.decomposition import Decomposition, Interval, Piece, runs
from stabkit.numeric.proofs.family import Family
from stabkit.numeric.proofs.points import MAX_DEGREE, UNKNOWN, Outcome, compare_routes, outcome_at
from stabkit.numeric.proofs.reals import Real
from stabkit.numeric.proofs.sampling import spread
from stabkit.numeric.proofs.survey import Survey
from stabkit.problem.conditions import Range, read_ranges
from stabkit.problem.damping import damped, read_tolerance
from stabkit.problem.definition import Problem
from stabkit.problem.values import Values, exact
from stabkit.symbolic.algebra.effort import OutOfEffort, limited, read_effort
from stabkit.symbolic.algebra.polynomials import TooLarge

_SAMPLES = 201
_FAR_SAMPLES = 21  # where each needs an analysis of its own
_SECTIONS = 8  # of a bracket in a large problem: the fewest whose inner points a map gives to its compiled route
_SHARE_IF_INEXACT = 0.02  # of the effort, for number fields, once some wall is known to stay without a verdict
_LARGEST_DOUBLE = 1e300  # with room to spare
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
def thresholds(
    problem: Problem,
    name: str,
    span: Any,
    values: Values | None = None,
    *,
    effort: float = 1,
    tolerance: float | str = 0,
) -> Thresholds:
    """Where the verdict changes as one parameter runs over `span`: a pair, or text such as "0:2" or "(0:inf)".

    Parameters
    ----------
    effort : a factor on the work that an exact answer may take. Past it the answer is numerical.
    tolerance : growth that is allowed. The edge is then abs(z) = 1 + tolerance, or Re s = tolerance.

    Examples
    --------
    >>> import stabkit
    >>> thresholds(stabkit.load("jin-xin"), "ratio", (-5, 5), {"lambda": 1}).intervals
    [[-5, -2), (-1, 5]]
    """
    ranges, fixed = read_ranges(problem, {name: span}, values)
    name = next(iter(ranges))
    problem = damped(problem, read_tolerance(tolerance))
    survey = Survey(problem, fixed, [name])
    effort = survey.share_of(read_effort(effort))
    try:
        with limited(effort):
            return _from_walls(Family(problem, fixed, ranges), effort)
    except (TooLarge, OutOfEffort) as error:
        samples = _FAR_SAMPLES if survey.is_far else _SAMPLES
        method = f"from {samples} samples and bisection" + (f", as {error}" if isinstance(error, OutOfEffort) else "")
        return Thresholds(name, _bisected(survey, name, ranges[name], samples), False, method)


def _from_walls(family: Family, effort: float) -> Thresholds:
    """One verdict for each piece between and on the walls.

    Raises `TooLarge` or `OutOfEffort` if the walls, or the verdicts at rational points, cannot be had.
    """
    pieces = Decomposition(family).outer
    degrees = [reals.degree(piece.sample) for piece in pieces]
    found = [UNKNOWN] * len(pieces)
    unaffordable = set()

    def neighbours(i: int) -> set[str]:
        return {x.verdict for x in found[max(i - 1, 0) : i] + found[i + 1 : i + 2]}

    def is_doubtful(i: int) -> bool:
        """Whether a piece with no verdict is open, or would be lost inside a longer one."""
        return found[i] == UNKNOWN and (pieces[i].is_open or len(neighbours(i)) == 1)

    def examine(i: int) -> None:
        """A wall inside a longer piece is worth more work than an end."""
        max_degree = MAX_DEGREE if is_doubtful(i) else _QUICK_DEGREE
        try:
            found[i] = outcome_at(family, [pieces[i].sample], certify=False, max_degree=max_degree)
        except OutOfEffort:
            unaffordable.add(i)

    for i, piece in enumerate(pieces):
        if degrees[i] == 1:
            found[i] = outcome_at(family, [piece.sample], certify=False)
    _compare_routes(family, {p.afresh().sample: x for p, x in zip(pieces, found, strict=True) if x != UNKNOWN}, pieces)
    beyond_fields = [i for i, degree in enumerate(degrees) if degree > MAX_DEGREE]
    for i in beyond_fields:
        examine(i)
    with limited(effort * _SHARE_IF_INEXACT) if any(map(is_doubtful, beyond_fields)) else nullcontext():
        for i in sorted(range(len(pieces)), key=degrees.__getitem__):
            if 1 < degrees[i] <= MAX_DEGREE:
                examine(i)
    for i, piece in enumerate(pieces):
        is_crossing = found[i] == UNKNOWN and not piece.is_open and neighbours(i) == {"stable", "unstable"}
        if is_crossing and family.is_ordinary([piece.sample]):
            # Between no growing mode and some, with nothing else special, a mode is crossing the edge.
            found[i] = Outcome("marginal")
    doubtful = [i for i in range(len(pieces)) if is_doubtful(i)]
    labels = [None if x == UNKNOWN and not p.is_open else x.verdict for x, p in zip(found, pieces, strict=True)]
    method = f"with exact ends, but no verdict at {', '.join(f'{float(pieces[i].sample):.12g}' for i in doubtful)}"
    if doubtful and unaffordable.issuperset(doubtful):
        method += f", as {OutOfEffort()}"
    return Thresholds(family.names[0], runs(pieces, labels), not doubtful, method)


def _compare_routes(family: Family, found: dict[Real, Outcome], pieces: list[Piece]) -> None:
    """As `compare_routes` at each point. A large problem takes the compiled contour route, wherever that agrees."""
    name, left = family.names[0], dict(found)
    survey = Survey(family.problem, family.fixed, [name])
    if survey.is_large and not survey.is_far:
        # A map reads a double as its shortest decimal, and that must lie in the same piece.
        doubles = {}
        for piece in pieces:
            x = piece.afresh().sample
            if x in found and found[x].verdict != "undefined" and abs(x) < _LARGEST_DOUBLE:
                read = exact(float(x), name)
                if read == x or reals.compare(piece.low, read) < 0 < reals.compare(piece.high, read):
                    doubles[x] = float(x)
        if doubles:
            axis = np.resize(list(doubles.values()), max(len(doubles), _SECTIONS - 1))
            with limited(math.inf):  # a numerical route, whose plans are kept for later maps
                cells = stability_map(family.problem, {**family.fixed, name: axis}, route="contour")
            for x, verdict, count in zip(doubles, cells.verdicts, cells.counts, strict=False):
                if verdict == found[x].verdict and found[x].modes in (None, count):
                    del left[x]
    for x, outcome in left.items():
        compare_routes(family, [x], outcome)


def _bisected(survey: Survey, name: str, span: Range, samples: int) -> list[tuple[Interval, str]]:
    """The pieces that a map shows, with each change of verdict bisected to 11 digits."""
    points = spread(span, np.linspace(0, 1, samples), survey.problem, survey.fixed, name)
    verdicts = survey.verdicts({name: points}).tolist()
    cuts, labels = [span.low], verdicts[:1]

    def bisect(low: float, high: float, left: str, right: str, floor: float) -> None:
        middle = float(f"{(low + high) / 2:.13g}")
        if high - low <= max(2e-12 * abs(middle), floor):
            cuts.append(sp.Float(f"{middle if abs(middle) > floor else 0:.11g}", 15))
            labels.append(right)
            return
        if survey.is_large and not survey.is_far:
            inner = np.linspace(low, high, _SECTIONS + 1)[1:-1]
            places, found = inner.tolist(), survey.verdicts({name: inner}).tolist()
        else:
            places, found = [middle], [survey.verdict({name: middle})]
        for ends, sides in zip(pairwise([low, *places, high]), pairwise([left, *found, right]), strict=True):
            if sides[0] != sides[1]:
                bisect(*ends, *sides, floor)

    for i in np.flatnonzero(np.array(verdicts[1:]) != np.array(verdicts[:-1])):
        bisect(points[i], points[i + 1], verdicts[i], verdicts[i + 1], 1e-13 * (points[i + 1] - points[i]))
    cuts.append(span.high)
    pieces = [Piece(low, high, low) for low, high in zip(cuts, cuts[1:], strict=False)]
    # Changes within the last digit leave single values. One that repeats the verdict beside it says nothing.
    beside = {(end, label) for p, label in zip(pieces, labels, strict=True) if p.is_open for end in (p.low, p.high)}
    ends = (span.low, span.high)
    found = [
        (Interval(p.low, p.high, None, None) if p.is_open else Interval(p.low, p.high, True, True), label)
        for p, label in zip(pieces, labels, strict=True)
        if p.is_open or p.low in ends or (p.low, label) not in beside
    ]
    found[0] = found[0][0]._replace(low_closed=span.low_closed), found[0][1]
    found[-1] = found[-1][0]._replace(high_closed=span.high_closed), found[-1][1]
    return found

"""Neutral curves: the walls across which, or on which, the verdict really changes."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import islice
from typing import Any

import numpy as np
import sympy as sp

from stabkit.errors import InputError, UndecidedError
from stabkit.numeric.proofs import reals
from stabkit.numeric.proofs.points import UNKNOWN, Outcome, outcome_at
from stabkit.numeric.proofs.reals import Real
from stabkit.numeric.proofs.walls import BUDGET, Family, open_cells
from stabkit.problem.conditions import WHOLE_LINE, read_ranges
from stabkit.problem.model import Problem
from stabkit.problem.values import Values, to_text
from stabkit.symbolic import polynomials as pl
from stabkit.symbolic.derivation import latex
from stabkit.symbolic.polynomials import Poly, TooLarge
from stabkit.symbolic.resultants import singular_set
from stabkit.threadsafe import cached_property

_MAX_LINES, _TRIALS = 150, 20


@dataclass(frozen=True, repr=False)
class NeutralCurves:
    """The verdict or the count can change only where one of the `polynomials` vanishes, and does somewhere on each.

    `spurious` are the conditions that were dropped, since nothing changes across them in the ranges. If
    `exhaustive`, every piece of them was tested; otherwise each was tested at up to 20 random places. Values at
    which the problem divides by zero are in neither list. If not `whole_range`, part of the ranges could not be
    analysed, and conditions that hold only there may be missing.
    """

    names: tuple[str, ...]
    polynomials: list[sp.Expr]
    spurious: list[sp.Expr]
    exhaustive: bool
    whole_range: bool
    _lines: list["_Lines"] = field(default_factory=list)

    def __repr__(self) -> str:
        lines = [f"  {to_text(f)} = 0" for f in self.polynomials]
        lines += ["Part of the ranges could not be analysed, and may have more."] * (not self.whole_range)
        heading = f"In {', '.join(self.names)}, the verdict changes " + (
            "only where" if self.polynomials else "nowhere"
        )
        return "\n".join(
            [
                heading,
                *lines,
                f"Spurious conditions dropped{'' if self.exhaustive else ', after sampling'}: {len(self.spurious)}",
            ]
        )

    def latex(self) -> str:
        return "\n".join(f"\\[ {latex(f)} = 0 \\]" for f in self.polynomials)

    def _repr_latex_(self) -> str:
        return "$$\\begin{gathered}" + " \\\\ ".join(f"{latex(f)} = 0" for f in self.polynomials) + "\\end{gathered}$$"

    def arcs(self) -> list[np.ndarray]:
        """The true parts of the curves, each as an array of points: for one parameter, or two with finite ranges."""
        if len(self.names) == 1:
            return [
                np.array([[float(x)]]) for line in self._lines for w in line.true_walls for x in line.changes(w, ())
            ]
        if len(self.names) != 2 or any(x.is_infinite for line in self._lines for s in line.family.spans for x in s[:2]):
            raise InputError("Arcs need one parameter, or two that each have a finite range.")
        true = [wall for lines in self._lines for wall in (*lines.true_walls, *lines.family.undefined)]
        return [arc for lines in self._lines for arc in lines.arcs(true)]


def neutral_curves(
    problem: Problem, ranges: Sequence[str] | Mapping[str, Any], values: Values | None = None
) -> NeutralCurves:
    """The exact polynomial conditions on some parameters at which the verdict changes.

    `ranges` names the parameters that stay symbolic, or maps each to a range as in `verify`.

    Examples
    --------
    >>> import stabkit
    >>> neutral_curves(stabkit.load("jin-xin"), ["ratio"], {"a": 2}).polynomials
    [ratio, ratio**2 - 2]
    """
    ranges = [ranges] if isinstance(ranges, str) else ranges
    spans, fixed = read_ranges(
        problem, ranges if isinstance(ranges, Mapping) else dict.fromkeys(ranges, WHOLE_LINE[:2]), values
    )
    if not spans:
        raise InputError("Name at least one parameter to stay symbolic.")
    try:
        family = Family(problem, fixed, spans)
        count = len(spans)
        walls = [wall for wall in family.walls if wall not in family.undefined]
        by_variable = [
            [w for w in walls if max(i for i in range(count) if pl.degree(w, i) > 0) == v] for v in range(count)
        ]
        searches = [_Lines(family, v, group) for v, group in enumerate(by_variable) if group]
        true = [wall for lines in searches for wall in lines.true_walls]
    except TooLarge as error:
        raise UndecidedError(
            f"No exact curves: {error}. Narrow the ranges, fix more parameters, or draw a map."
        ) from None

    def shown(walls: Sequence[Poly]) -> list[sp.Expr]:
        last = family.symbols[-1]
        return [
            sp.collect(family.to_sympy(w), last, sp.factor) if 8 < len(w) < 200 and count > 1 else family.to_sympy(w)
            for w in sorted(walls, key=lambda w: (len(w), str(w)))
        ]

    spurious = [wall for wall in walls if wall not in true]
    return NeutralCurves(
        tuple(spans),
        shown(true),
        shown(spurious),
        all(lines.exhaustive for lines in searches),
        not family.missed_a_regime,
        searches,
    )


class _Lines:
    """Lines along one variable, one through each open cell of the others, on which some walls are tested."""

    def __init__(self, family: Family, variable: int, walls: list[Poly]) -> None:
        self.family, self.walls = family, walls
        self.order = [i for i in range(len(family.names)) if i != variable] + [variable]
        self.spans = [family.spans[i] for i in self.order]
        gens = family.context.gens()
        moved = [gens[self.order.index(i)] for i in range(len(gens))]
        self.moved = {str(w): w.compose(*moved) for w in family.walls}
        self.ends = [reals.minimal(x, gens[-1]) for x in self.spans[-1][:2] if x.is_finite]
        self.everything = pl.factors([*self.moved.values(), *self.ends])
        self._outcomes: dict[tuple[Real, ...], Outcome] = {}
        self.exhaustive = False

    def _outcome(self, point: tuple[Real, ...]) -> Outcome:
        if point not in self._outcomes:
            original = [point[self.order.index(i)] for i in range(len(point))]
            simple = max(map(reals.degree, point)) <= 2
            self._outcomes[point] = outcome_at(self.family, original, certify=False) if simple else UNKNOWN
        return self._outcomes[point]

    def changes(self, wall: Poly, outer: tuple[Real, ...]) -> Iterator[Real]:
        """The points of a wall on one line at which the verdict or the count changes."""
        own = reals.crossings([self.moved[str(wall)]], outer)
        pieces = reals.partition(reals.crossings(self.everything, outer), self.spans[-1]) if own else []
        for i, (low, high) in enumerate(pieces):
            if low == high and low in own:
                sides = [reals.inside(*pieces[k]) for k in (i - 1, i + 1) if 0 <= k < len(pieces)]
                seen = set()
                for x in (*sides, low):
                    found = self._outcome((*outer, x))
                    seen |= {found[:2]} if found.verdict not in ("undecided", "undefined") else set()
                    if len(seen) > 1:
                        yield low
                        break

    def _all_bases(self) -> list[tuple[Real, ...]] | None:
        """A point in every open cell of the other variables, if that is cheap."""
        count = len(self.spans) - 1
        if count > 1:
            return None
        try:
            walls = pl.factors(singular_set(self.everything, count, BUDGET / 100)) if count else []
        except TooLarge:
            return None
        found = list(islice(open_cells(walls, self.spans[:-1], generic=True), _MAX_LINES + 1))
        return found if len(found) <= _MAX_LINES else None

    def _random_bases(self) -> list[tuple[Real, ...]]:
        rng, found = np.random.default_rng(0), []
        for _ in range(2 * _MAX_LINES):
            point = []
            for span in self.spans[:-1]:
                size = 10 ** rng.uniform(-1.5, 1.5) * (
                    -1 if span.low.is_infinite and (span.high.is_finite or rng.random() < 0.3) else 1
                )
                finite = [float(x) for x in span[:2] if x.is_finite]
                point.append(
                    sp.Rational(f"{rng.uniform(finite[0], finite[1]) if len(finite) == 2 else sum(finite) + size:.5g}")
                )
            found.append(tuple(point))
        return found

    @cached_property
    def true_walls(self) -> list[Poly]:
        """Sets `exhaustive` too."""
        bases = self._all_bases()
        self.exhaustive = bases is not None

        def lines(wall: Poly) -> Iterator[tuple[Real, ...]]:
            return (
                iter(bases)
                if bases is not None
                else islice(filter(partial(self._meets, wall), self._random_bases()), _TRIALS)
            )

        return [w for w in self.walls if any(True for outer in lines(w) for _ in self.changes(w, outer))]

    def _meets(self, wall: Poly, outer: tuple[Real, ...]) -> bool:
        low, high = self.spans[-1][:2]
        return any(
            reals.compare(low, x) <= 0 <= reals.compare(high, x)
            for x in reals.crossings([self.moved[str(wall)]], outer)
        )

    def arcs(self, true: list[Poly]) -> Iterator[np.ndarray]:
        """A true arc can end only where it meets another, or the edge of the ranges."""
        walls = pl.factors(singular_set(pl.factors([*(self.moved[str(w)] for w in true), *self.ends]), 1))
        for low, high in reals.partition(reals.crossings(walls, ()), self.spans[0]):
            middle = reals.inside(low, high, generic=True) if low != high else None
            for wall in self.true_walls if middle is not None else ():
                own = reals.crossings([self.moved[str(wall)]], (middle,))
                for index in (own.index(x) for x in self.changes(wall, (middle,))):
                    steps = np.concatenate([np.geomspace(1e-9, 4e-3, 40), np.linspace(5e-3, 0.5, 100)])
                    places = float(low) + float(high - low) * np.concatenate([steps, 1 - steps[-2::-1]])
                    lines = [
                        (x, reals.crossings([self.moved[str(wall)]], (sp.Rational(repr(x)),))) for x in places.tolist()
                    ]
                    arc = np.array([(x, float(roots[index])) for x, roots in lines if len(roots) == len(own)])
                    yield arc.reshape(-1, 2)[:, self.order]

"""Lines across the walls of a family, on which each wall is found to be true or spurious."""

from collections.abc import Iterator, Sequence
from functools import partial
from itertools import islice

import numpy as np
import sympy as sp

from stabkit.numeric.proofs import reals
from stabkit.numeric.proofs.family import BUDGET, Family, open_cells
from stabkit.numeric.proofs.points import UNKNOWN, Outcome, compare_routes, outcome_at
from stabkit.numeric.proofs.reals import Real
from stabkit.symbolic.algebra import polynomials as pl
from stabkit.symbolic.algebra.polynomials import Poly, TooLarge
from stabkit.symbolic.algebra.resultants import resultant, singular_set

_MAX_LINES = 150  # past this many, random lines are used
_TRIALS = 20  # random lines across each wall
_QUICK_DEGREE, _PATIENT_DEGREE = 2, 8  # of the points on a wall that are analysed: at first, and before it is dropped


class Lines:
    """Lines along one variable, one through each open cell of the others, on which some walls are tested."""

    def __init__(self, family: Family, variable: int, walls: list[Poly]) -> None:
        self.family, self.walls = family, walls
        self.order = [i for i in range(len(family.names)) if i != variable] + [variable]
        self.spans = [family.spans[i] for i in self.order]
        gens = family.context.gens()
        self._in_order = [gens[self.order.index(i)] for i in range(len(gens))]
        self.moved = {str(w): w.compose(*self._in_order) for w in family.walls}
        self.ends = [reals.minimal(x, gens[-1]) for x in self.spans[-1][:2] if x.is_finite]
        self.everything = pl.factors([*self.moved.values(), *self.ends])
        self._outcomes: dict[tuple[Real, ...], Outcome] = {}
        self._compared: set[tuple[Real, ...]] = set()
        bases = self._all_bases()
        self.exhaustive = bases is not None
        self.true_walls = [wall for wall in walls if self._changes_somewhere(wall, bases)]

    def _original(self, point: tuple[Real, ...]) -> list[Real]:
        """A point with its coordinates in the family's order."""
        return [point[self.order.index(i)] for i in range(len(point))]

    def _outcome(self, point: tuple[Real, ...], patient: bool) -> Outcome:
        """The verdict at a point; unless `patient`, only where that is quick."""
        found = self._outcomes.get(point, UNKNOWN)
        if found == UNKNOWN and (patient or max(map(reals.degree, point)) <= _QUICK_DEGREE):
            found = outcome_at(self.family, self._original(point), certify=False, max_degree=_PATIENT_DEGREE)
            self._outcomes[point] = found
        return found

    def changes(self, wall: Poly, outer: tuple[Real, ...], skip: Sequence[Poly] | None = None) -> Iterator[Real]:
        """The points of a wall on one line at which the verdict or the count changes.

        With `skip`, points on those walls are left out, and any other that cannot be settled ends `exhaustive`.
        """
        own = reals.crossings([self.moved[str(wall)]], outer)
        pieces = reals.partition(reals.crossings(self.everything, outer), self.spans[-1]) if own else []
        for i, (low, high) in enumerate(pieces):
            if low != high or low not in own:
                continue
            if any(reals.may_vanish(other, self._original((*outer, low))) for other in skip or ()):
                continue
            seen = set()
            for piece in [pieces[k] for k in (i - 1, i + 1, i) if 0 <= k < len(pieces)]:
                found = self._in_piece(outer, piece, patient=skip is not None)
                if found.verdict not in ("undecided", "undefined"):
                    seen.add((found.verdict, found.modes))
                if len(seen) > 1:
                    yield low
                    break

    def _in_piece(self, outer: tuple[Real, ...], piece: tuple[Real, Real], patient: bool) -> Outcome:
        """The verdict on a piece of a line. If `patient`, the contour route must agree at another point of it."""
        low, high = piece
        found = self._outcome((*outer, low if low == high else reals.inside(low, high)), patient)
        if patient and found == UNKNOWN:
            self.exhaustive = False
        if patient and low != high and (*outer, low) not in self._compared:
            self._compared.add((*outer, low))
            compare_routes(self.family, self._original((*outer, reals.inside(low, high, generic=True))), found)
        return found

    def test_the_rest(self, known: Sequence[Poly]) -> None:
        """Test each wall that seems spurious on all its arcs and special points, off the `known` walls."""
        for wall in [wall for wall in self.walls if wall not in self.true_walls] if self.exhaustive else []:
            try:
                if any(True for outer in self._bases_for(wall) for _ in self.changes(wall, outer, known)):
                    self.true_walls.append(wall)
            except TooLarge:
                self.exhaustive = False

    def _bases_for(self, wall: Poly) -> list[tuple[Real, ...]]:
        """A line through each arc of a wall, and through each point at which it is singular or meets a mark."""
        if len(self.spans) == 1:
            return [()]
        own = self.moved[str(wall)]
        special = singular_set([own], 1, BUDGET) + [resultant(end, own, 1, BUDGET) for end in self.ends]
        if self.order != [0, 1] or self.family.enters_the_ranges(wall):
            special += [resultant(m.compose(*self._in_order), own, 1, BUDGET) for m in self.family.marks_along(wall)]
        cuts = special + [resultant(other, own, 1, BUDGET) for other in self.everything if other != own]
        points = {*reals.crossings(pl.factors(special), ()), *self.spans[0][:2]}
        pieces = reals.partition(reals.crossings(pl.factors(cuts), ()), self.spans[0])
        arcs = [(reals.inside(low, high),) for low, high in pieces if low != high]
        return arcs + [(low,) for low, high in pieces if low == high and low in points]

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
        """Seeded values of the other variables, over three decades where a range is infinite."""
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

    def _changes_somewhere(self, wall: Poly, bases: list[tuple[Real, ...]] | None) -> bool:
        """Whether the verdict changes at a wall on one of these lines, or else on a few random ones."""
        lines = islice(filter(partial(self._meets, wall), self._random_bases()), _TRIALS) if bases is None else bases
        return any(True for outer in lines for _ in self.changes(wall, outer))

    def _meets(self, wall: Poly, outer: tuple[Real, ...]) -> bool:
        """Whether a line crosses a wall within the range."""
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

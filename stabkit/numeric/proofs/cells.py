"""Cylindrical decomposition of one or two parameters into cells on which the verdict is constant."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import sympy as sp

from stabkit.errors import InputError
from stabkit.numeric.proofs import reals
from stabkit.numeric.proofs.reals import Real
from stabkit.numeric.proofs.walls import BUDGET, Family
from stabkit.problem.algebraic import RealRoot
from stabkit.symbolic import polynomials as pl
from stabkit.symbolic.polynomials import Poly, S, TooLarge
from stabkit.symbolic.resultants import projections, resultant
from stabkit.threadsafe import cached_property


class Piece(NamedTuple):
    """An open interval of one variable, or a single value, with a point of it."""

    low: Real
    high: Real
    sample: Real

    @property
    def is_open(self) -> bool:
        return bool(self.low != self.high)


class Decomposition:
    """`extra` are more walls to respect, such as those of a user's condition."""

    def __init__(self, family: Family, extra: Sequence[Poly] = ()) -> None:
        self.family = family
        gens = family.context.gens()
        ends = [reals.minimal(x, gens[i]) for i, span in enumerate(family.spans) for x in span[:2] if x.is_finite]
        self.walls = pl.factors([*family.all_walls(), *extra, *ends])
        self.unresolved: list[Poly] = []
        if len(family.names) == 2:
            self.walls = pl.factors([*self.walls, *self._along_degenerate_curves(), *self._branch_point_passes()])

    def _along_degenerate_curves(self) -> list[Poly]:
        """On a curve where the problem degenerates it is another family, with walls of its own."""
        family, found = self.family, []
        for wall in family.degenerate:
            if pl.degree(wall, 1) == 0 or (wall in family.undefined and not family.system.ring.radicals):
                continue
            solved = next((i for i in (1, 0) if pl.degree(wall, i) == 1), None)
            if solved is None and pl.degree(wall, 0) > 0:
                self.unresolved.append(wall)
                continue
            if solved is None:
                values, solved = reals.crossings([wall], [sp.S.Zero]), 1
            else:
                low, lead = map(family.to_sympy, pl.coefficients(wall, solved))
                values = [-low / lead]
            for expr in values:
                try:
                    found += self._walls_with(solved, expr)
                except TooLarge:
                    self.unresolved.append(wall)
        return found

    def _walls_with(self, variable: int, expr: sp.Expr) -> list[Poly]:
        """The walls in the other variable, once this one is set to `expr`."""
        family, span = self.family, self.family.spans[variable]
        if expr.is_number and not reals.compare(span.low, expr) <= 0 <= reals.compare(span.high, expr):
            return []
        name, other = family.names[variable], family.names[1 - variable]
        try:
            walls = Family(family.problem, family.fixed, {other: family.ranges[other]}, {name: expr}).all_walls()
        except InputError:
            return []  # the problem is undefined all along
        return [wall.compose(family.context.gen(1 - variable), ctx=family.context) for wall in walls]

    def _branch_point_passes(self) -> list[Poly]:
        """Along its wall, a root on the edge can pass a branch point, and so turn from spurious to true."""
        family, found = self.family, []
        for factor, walls in family.crossing_walls:
            landmarks = [f for f in family.system.landmarks if f != factor and pl.degree(f, S) > 1]
            meetings = family.plain([resultant(factor, f, S, BUDGET) for f in landmarks])
            found += [resultant(m, w, 1, BUDGET) for w in walls for m in meetings if pl.degree(w, 1) > 0]
        return found

    @cached_property
    def outer(self) -> list[Piece]:
        """The pieces of the first variable's range."""
        return self._pieces(projections(self.walls, range(len(self.family.names)), BUDGET)[0], ())

    def over(self, piece: Piece) -> list[Piece]:
        """The pieces of the second variable's range over one of the first. Raises `TooLarge` if they are in doubt."""
        x, walls = piece.sample, self.walls
        if not piece.is_open and any(
            pl.degree(w, 1) == 0 and reals.may_vanish(w, (x, sp.S.Zero)) for w in self.family.degenerate
        ):
            if reals.degree(x) > 4:
                raise TooLarge("the problem degenerates at an algebraic value of high degree")
            walls = [*walls, *self._walls_with(0, x)]
        pieces = self._pieces(walls, (x,))
        if piece.is_open and any(reals.may_vanish(w, (x, p.sample)) for w in self.unresolved for p in pieces):
            raise TooLarge("the problem degenerates along a curve that cannot be solved for either parameter")
        return pieces

    def _pieces(self, walls: Sequence[Poly], outer: tuple[Real, ...]) -> list[Piece]:
        parts = reals.partition(reals.crossings(walls, outer), self.family.spans[len(outer)])
        return [Piece(low, high, low if low == high else reals.inside(low, high)) for low, high in parts]


class Interval(NamedTuple):
    """From `low` to `high`, which are sympy numbers. An end's flag is None if it is not known to belong or not."""

    low: sp.Expr
    high: sp.Expr
    low_closed: bool | None
    high_closed: bool | None

    def __repr__(self) -> str:
        low, high = (str(float(x)) if math.isinf(x) else f"{float(x):.12g}" for x in self[:2])
        if self.low == self.high:
            return f"{{{low}}}"
        return f"{'[' if self.low_closed else '('}{low}, {high}{']' if self.high_closed else ')'}"

    def exact_ends(self) -> list[str]:
        """A line for each irrational end."""
        irrational = [x for x in dict.fromkeys(self[:2]) if x.is_finite and not x.is_Number]
        lines = [(x, reals.describe(x)) for x in irrational]
        return [
            f"{float(x):.12g} = " + (f"a root of degree {reals.degree(x)}" if isinstance(x, RealRoot) else text)
            for x, text in lines
        ]


def runs(pieces: Sequence[Piece], labels: Sequence[object]) -> list[tuple[Interval, object]]:
    """Neighbouring pieces with one label, joined. A single value labelled None is unknown: it splits no run."""
    found: list[tuple[Interval, object]] = []
    for i, (piece, label) in enumerate(zip(pieces, labels, strict=True)):
        if label is None and not piece.is_open:
            continue
        flags = [
            not piece.is_open if not 0 <= k < len(pieces) or labels[k] is not None else None for k in (i - 1, i + 1)
        ]
        if found and found[-1][1] == label:
            found[-1] = found[-1][0]._replace(high=piece.high, high_closed=flags[1]), label
        else:
            found.append((Interval(piece.low, piece.high, *flags), label))
    return [(run._replace(low=reals.standard(run.low), high=reals.standard(run.high)), label) for run, label in found]

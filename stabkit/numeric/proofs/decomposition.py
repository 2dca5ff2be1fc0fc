"""Cylindrical decomposition of one or two parameters into cells on which the verdict is constant."""

import math
from collections.abc import Sequence
from typing import NamedTuple, TypeVar

import sympy as sp

from stabkit.numeric.proofs import reals
from stabkit.numeric.proofs.family import BUDGET, Family
from stabkit.numeric.proofs.reals import Real
from stabkit.problem.exact.algebraic import RealRoot
from stabkit.symbolic.algebra import polynomials as pl
from stabkit.symbolic.algebra.polynomials import Poly, TooLarge
from stabkit.symbolic.algebra.resultants import projections, resultant
from stabkit.threadsafe import cached_property

Label = TypeVar("Label")


class Piece(NamedTuple):
    """An open interval of one variable, or a single value, with a point of it."""

    low: Real
    high: Real
    sample: Real

    @property
    def is_open(self) -> bool:
        return bool(self.low != self.high)

    def afresh(self) -> "Piece":
        """The same piece, with another point if it has one."""
        return self._replace(sample=reals.inside(self.low, self.high, generic=True)) if self.is_open else self


class Decomposition:
    """`extra` are more walls to respect, such as those of a user's condition."""

    def __init__(self, family: Family, extra: Sequence[Poly] = ()) -> None:
        self.family = family
        gens = family.context.gens()
        ends = [reals.minimal(x, gens[i]) for i, span in enumerate(family.spans) for x in span[:2] if x.is_finite]
        self.walls = pl.factors([*family.all_walls(), *extra, *ends])
        self.unresolved: list[Poly] = []
        if len(family.names) == 2:
            self.walls = pl.factors([*self.walls, *self._above_marks()])

    def _above_marks(self) -> list[Poly]:
        """The values of the first variable at which a wall that is not upright meets one of its marks."""
        found = []
        for wall in self.family.walls:
            if pl.degree(wall, 1) > 0 and self.family.enters_the_ranges(wall):
                try:
                    found += [resultant(mark, wall, 1, BUDGET) for mark in self.family.marks_along(wall)]
                except TooLarge:
                    self.unresolved.append(wall)
        return found

    @cached_property
    def outer(self) -> list[Piece]:
        """The pieces of the first variable's range."""
        return self._pieces(projections(self.walls, range(len(self.family.names)), BUDGET)[0], ())

    def over(self, piece: Piece) -> list[Piece]:
        """The pieces of the second variable's range over one of the first. Raises `TooLarge` if they are in doubt."""
        x, walls = piece.sample, self.walls
        for wall in () if piece.is_open else self.family.walls:
            if pl.degree(wall, 1) == 0 and reals.may_vanish(wall, (x, sp.S.Zero)):
                walls = [*walls, *self.family.marks_along(wall)]
        pieces = self._pieces(walls, (x,))
        if piece.is_open and any(reals.may_vanish(w, (x, p.sample)) for w in self.unresolved for p in pieces):
            raise TooLarge("the verdict could not be followed along one of the walls")
        return pieces

    def _pieces(self, walls: Sequence[Poly], outer: tuple[Real, ...]) -> list[Piece]:
        """The range of the next variable, cut by the walls over these values of those before it."""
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


def runs(pieces: Sequence[Piece], labels: Sequence[Label | None]) -> list[tuple[Interval, Label]]:
    """Neighbouring pieces with one label, joined. A single value labelled None is unknown: it splits no run."""
    found: list[tuple[Interval, Label]] = []
    for i, (piece, label) in enumerate(zip(pieces, labels, strict=True)):
        if label is None:
            continue
        # An end next to an unknown value is not known to be open or closed.
        low_closed = None if i > 0 and labels[i - 1] is None else not piece.is_open
        high_closed = None if i + 1 < len(pieces) and labels[i + 1] is None else not piece.is_open
        if found and found[-1][1] == label:
            found[-1] = found[-1][0]._replace(high=piece.high, high_closed=high_closed), label
        else:
            found.append((Interval(piece.low, piece.high, low_closed, high_closed), label))
    return [(run._replace(low=reals.standard(run.low), high=reals.standard(run.high)), label) for run, label in found]

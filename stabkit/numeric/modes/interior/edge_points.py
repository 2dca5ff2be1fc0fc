"""Algebraic points on the edge, and whether a polynomial vanishes at one."""

from typing import NamedTuple

from flint import acb

from stabkit.numeric.arithmetic.balls import Imprecise, climb, value
from stabkit.numeric.arithmetic.polynomial_roots import sided_roots
from stabkit.numeric.modes.decaying import Evaluator
from stabkit.symbolic.algebra import polynomials as pl
from stabkit.symbolic.algebra.polynomials import K, Poly, TooLarge, Y
from stabkit.symbolic.algebra.resultants import pseudo_remainder, resultant

_BUDGET = 3e8  # of each resultant in a proof that a value is zero: about three seconds


def edge_roots(poly: Poly, variable: int, circle: bool) -> list[acb]:
    """The roots of an irreducible rational polynomial on the unit circle, or on the imaginary axis."""
    mapped = pl.cayley(poly, variable) if circle else poly
    if pl.degree(mapped, variable) <= 0:
        return [acb(-1)] * pl.degree(poly, variable)
    if not pl.is_symmetric(mapped):
        return []
    roots = [root for root, side in sided_roots(pl.univariate(mapped, variable)) if side == 0]
    return [(1 + root) / (1 - root) for root in roots] if circle else roots


class Coordinate(NamedTuple):
    """The value of S or K: the one root of an irreducible rational polynomial that lies in a ball."""

    variable: int
    poly: Poly
    ball: acb


def coordinates(poly: Poly, variable: int, circle: bool) -> list[Coordinate]:
    """The roots on the edge."""
    return [Coordinate(variable, poly, root) for root in edge_roots(poly, variable, circle)]


class ZeroTests:
    """Takes a value to be zero if its ball holds 0. `all_proved` then shows that exactly, for those who need it."""

    def __init__(self, evaluator: Evaluator) -> None:
        self.evaluator = evaluator
        self._assumed: list[tuple[Poly, tuple[Coordinate, ...]]] = []

    def _value(self, poly: Poly, point: tuple[Coordinate, ...]) -> acb:
        return value(poly, {**self.evaluator.values(acb(1)), **{x.variable: x.ball for x in point}})

    def vanishes(self, poly: Poly, point: tuple[Coordinate, ...]) -> bool:
        """False is proved; True is noted for `all_proved`, unless the value is exactly 0."""
        poly = self.evaluator.transform.ring.reduced(poly)
        found = self._value(poly, point)
        if found.contains(0) and not found.is_zero():
            self._assumed.append((poly, point))
        return bool(found.contains(0))

    def all_proved(self) -> bool:
        """Whether every value that was taken to be zero is proved to be so."""
        try:
            return all(self._is_zero(poly, point) for poly, point in self._assumed)
        except TooLarge:
            return False

    def _is_zero(self, poly: Poly, point: tuple[Coordinate, ...]) -> bool:
        """The value is a root of one factor of its norm. It is 0 if its ball holds no root of any other factor."""
        ring, y = self.evaluator.transform.ring, self.evaluator.transform.ring.gen(Y)
        rest = poly
        for x in point:
            rest = pseudo_remainder(rest, x.poly, x.variable)
        if ring.is_zero(rest):
            return True
        found = ring.norms([y - poly])
        for x in point:
            found = pl.factors(resultant(f, x.poly, x.variable, _BUDGET) for f in found)
        others = [f for f in found if f != y]

        def attempt() -> bool:
            ball = self._value(poly, tuple(map(self._refined, point)))
            if not ball.contains(0):
                return False
            if any(value(f, {Y: ball}).contains(0) for f in others):
                raise Imprecise("show that a value is zero")
            return True

        return climb(attempt, 256 + 2 * pl.height_bits(others))

    def _refined(self, x: Coordinate) -> Coordinate:
        """The same coordinate at the current precision."""
        transform = self.evaluator.transform
        circle = transform.on_grid if x.variable == K else transform.stepped
        matches = [root for root in edge_roots(x.poly, x.variable, circle) if root.overlaps(x.ball)]
        if len(matches) != 1:
            raise Imprecise("refine a point on the edge")
        return x._replace(ball=matches[0])


def frequency_text(wave: acb, on_grid: bool) -> str:
    """A value of K on the edge, for a message."""
    return f"theta = {float(wave.arg()):.6g}" if on_grid else f"wave number {float(wave.imag):.6g}"

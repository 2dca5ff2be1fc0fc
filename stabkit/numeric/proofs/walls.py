"""The walls of a family of problems: polynomials in its parameters, off whose zeros the verdict cannot change.

A mode enters the unstable region across its edge or through infinity. So the walls are the conditions for a factor
of the eliminant to have a root at 0, at infinity or on the imaginary axis, together with those of the interior.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import flint
import sympy as sp

from stabkit.errors import InputError, UndecidedError
from stabkit.numeric import elimination, interior
from stabkit.numeric.check import without_determinant
from stabkit.numeric.decay import Model, exact_inputs
from stabkit.numeric.proofs import reals
from stabkit.numeric.proofs.reals import Real
from stabkit.problem.conditions import Range
from stabkit.problem.model import Problem, Scheme, bind
from stabkit.symbolic import polynomials as pl
from stabkit.symbolic.atoms import rationalised
from stabkit.symbolic.eliminant import Eliminator, axis_condition, end_conditions
from stabkit.symbolic.polynomials import FIRST_ATOM, K, Poly, S, TooLarge
from stabkit.symbolic.resultants import projections, resultant, singular_set
from stabkit.symbolic.ring import Ring, expression
from stabkit.symbolic.spectrum import Spectrum
from stabkit.symbolic.system import System
from stabkit.threadsafe import cached_property

BUDGET = 1e9
_EFFORT = (36, BUDGET)


@dataclass
class Family:
    """A problem with some parameters free over `ranges`. Walls are polynomials in those, in their order."""

    problem: Problem
    fixed: Mapping[str, sp.Expr]
    ranges: Mapping[str, Range]
    tied: Mapping[str, sp.Expr] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.names = list(self.ranges)
        self.symbols = [sp.Symbol(name) for name in self.names]
        self.context = flint.fmpq_mpoly_ctx.get(("p", max(1, len(self.names))), "lex")
        self.spans = [
            span._replace(low=reals.as_real(span.low), high=reals.as_real(span.high)) for span in self.ranges.values()
        ]
        self._eliminators: dict[str, Eliminator] = {}
        self.missed_a_regime = False

    def at(self, point: Sequence[sp.Expr]) -> Scheme:
        known = dict(zip(self.symbols, point, strict=True))
        tied = {name: expr.xreplace(known) for name, expr in self.tied.items()}
        return bind(self.problem, self.fixed, tied={**dict(zip(self.names, point, strict=True)), **tied})

    @cached_property
    def system(self) -> System:
        system = System(bind(self.problem, self.fixed, self.names, self.tied))
        if system.rounded or len(system.ring.inputs) > len(self.names):
            raise TooLarge("the coefficients are not algebraic in the parameters")
        if system.ring.reduced(system.characteristic).is_zero():
            raise TooLarge("the interior equations are dependent")
        return system

    def plain(self, polys: Sequence[Poly]) -> list[Poly]:
        """Polynomials of a ring that hold the free parameters alone, as walls."""
        width = self.context.nvars()
        return pl.factors(
            self.context.from_dict({(*e[FIRST_ATOM:], 0)[:width]: c for e, c in f.terms()}) for f in polys
        )

    def zeros_of(self, exprs: Sequence[sp.Expr]) -> list[Poly]:
        """Walls off which these expressions in the free parameters keep their signs."""
        values, rounded = rationalised(exprs, 15)
        ring = Ring(values, self.symbols, mapped=False)
        if rounded or len(ring.inputs) > len(self.names):
            raise TooLarge("an expression is not algebraic in the parameters")
        parts = [part for expr in values for part in ring.ratio(expr)]
        return self.plain(ring.norms(parts + [radical.square for radical in ring.radicals if radical.root is None]))

    def to_sympy(self, wall: Poly) -> sp.Expr:
        return expression(wall, self.symbols)

    @cached_property
    def undefined(self) -> list[Poly]:
        return self.zeros_of(self.system.scheme.denominators)

    @cached_property
    def interior_walls(self) -> list[Poly]:
        return pl.factors([*self.undefined, *self.plain(Spectrum(self.system).parameter_walls(BUDGET))])

    def eliminator(self, point: Sequence[sp.Rational]) -> Eliminator | None:
        """That of the regime of a point off the interior's walls; None if no determinant is needed there."""
        model = Model(System(self.at(point)))
        inner = interior.examine(model)
        if inner.defective:
            raise TooLarge("the root condition fails on a whole region, and may hold at special values in it")
        if without_determinant(model, inner):
            return None
        model = Model(self.system, exact_inputs(self.system, dict(zip(self.symbols, point, strict=True))))
        fresh = elimination.eliminator(model, _EFFORT)
        key, choices = str((model.decaying, fresh.tower)), len(fresh.chosen)
        if key not in self._eliminators:
            candidates = str(fresh.candidates)
            key += candidates * (len(fresh.chosen) > choices)  # choices made since may not hold in another regime
        return self._eliminators.setdefault(key, fresh)

    @cached_property
    def candidates(self) -> list[Poly]:
        """The factors of the eliminants of all regimes in the ranges."""
        if self.problem.boundary is None:
            return []
        for point in open_cells(self.interior_walls, self.spans, generic=True):
            try:
                self.eliminator(point)
            except (InputError, UndecidedError):
                self.missed_a_regime = True
        ring = self.system.ring
        kernels = ring.norms([radical.square for radical in ring.radicals if radical.in_kernel])
        return pl.factors([*(f for found in self._eliminators.values() for f in found.candidates), *kernels])

    @cached_property
    def degenerate(self) -> list[Poly]:
        """Walls on which the eliminant itself may not hold."""
        return pl.factors([*self.interior_walls, *self.plain([f for f in self.candidates if pl.degree(f, S) == 0])])

    @cached_property
    def end_walls(self) -> list[Poly]:
        """Where a root reaches 0 or infinity, or a boundary row loses its highest term."""
        system, found = self.system, []
        for f in self.candidates:
            found += end_conditions(f, system.stepped)
        for c in (c for row in system.boundary for entry in row for c in pl.coefficients(entry, K)):
            if pl.degree(c, S) > 0 or not system.on_grid:
                found.append(c.subs({S: 1}) if system.stepped else pl.coefficients(c, S)[-1])
        return self.plain([f for f in system.ring.norms(found) if pl.degree(f, S) == 0])

    def is_ordinary(self, point: Sequence[Real]) -> bool:
        """Whether nothing can happen at this point but that a root lies on the imaginary axis."""
        return not any(reals.may_vanish(wall, point) for wall in (*self.degenerate, *self.end_walls))

    @cached_property
    def crossing_walls(self) -> list[tuple[Poly, list[Poly]]]:
        """Each factor of the eliminant, with the walls at which its roots meet or leave the imaginary axis."""
        found, s = [], self.system.ring.gen(S)
        for f in (f for f in self.candidates if pl.degree(f, S) > 1):
            if pl.is_symmetric(f):
                even = pl.horner(pl.coefficients(f, S)[::2], s)
                others = [g for g in (*self.candidates, *self.system.landmarks) if g != f and pl.degree(g, S) > 0]
                walls = singular_set([even], S, BUDGET) + [resultant(f, g, S, BUDGET) for g in others]
            else:
                walls = [axis_condition(f, BUDGET)]
            found.append((f, self.plain(walls)))
        return found

    def all_walls(self) -> list[Poly]:
        """The walls, unless some may be missing: a regime that is undecided at its sample need not be so elsewhere."""
        walls = self.walls
        if self.missed_a_regime:
            raise TooLarge("the problem cannot be analysed in part of the ranges")
        return walls

    @cached_property
    def walls(self) -> list[Poly]:
        return pl.factors([*self.degenerate, *self.end_walls, *(w for _, walls in self.crossing_walls for w in walls)])


def open_cells(walls: Sequence[Poly], spans: Sequence[Range], generic: bool = False) -> Iterator[tuple[Real, ...]]:
    """A rational point in each open cell that the walls cut out of the first variables' ranges."""
    levels = projections(walls, range(len(spans)), BUDGET)

    def descend(outer: tuple[Real, ...]) -> Iterator[tuple[Real, ...]]:
        if len(outer) == len(spans):
            yield outer
            return
        for low, high in reals.partition(reals.crossings(levels[len(outer)], outer), spans[len(outer)]):
            if low != high:
                yield from descend((*outer, reals.inside(low, high, generic)))

    return descend(())

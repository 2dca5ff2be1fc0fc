"""The walls of a family of problems: polynomials in its parameters, off whose zeros the verdict cannot change.

A mode enters the unstable region across its edge or through infinity. So the walls are the conditions for a factor
of the eliminant to have a root at 0, at infinity or on the imaginary axis, together with those of the interior and
of all else that `eliminants` watches.
"""

import contextlib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import flint
import sympy as sp

from stabkit.activity import activity
from stabkit.errors import InputError, UndecidedError
from stabkit.numeric.modes.decaying import Evaluator, exact_inputs
from stabkit.numeric.modes.interior import von_neumann
from stabkit.numeric.modes.regime import Eliminant, Eliminants
from stabkit.numeric.modes.verdict import without_determinant
from stabkit.numeric.proofs import arcs, reals
from stabkit.numeric.proofs.reals import Real
from stabkit.problem.conditions import Range
from stabkit.problem.definition import BoundScheme, Problem, bind
from stabkit.symbolic.algebra import polynomials as pl
from stabkit.symbolic.algebra.atoms import rationalised
from stabkit.symbolic.algebra.polynomials import FIRST_ATOM, Poly, S, TooLarge
from stabkit.symbolic.algebra.resultants import projections, resultant, singular_set
from stabkit.symbolic.algebra.ring import Ring, expression
from stabkit.symbolic.algebra.tower import cut_conditions
from stabkit.symbolic.boundary.eliminant import axis_condition
from stabkit.symbolic.interior.spectrum import Spectrum, radical_walls
from stabkit.symbolic.transform import Transform
from stabkit.threadsafe import cached_property

BUDGET = 1e9
_EFFORT = (36, BUDGET)
_HIGHEST_DEGREE = 4  # of an algebraic value at which a whole line is analysed


def is_undefined(error: InputError) -> bool:
    """Whether a problem was refused because it divides by zero."""
    return "divides by zero" in str(error)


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
        self._eliminants = Eliminants(_EFFORT)
        self._marks: dict[str, list[Poly]] = {}
        self.missed_a_regime = False

    def at(self, point: Sequence[sp.Expr]) -> BoundScheme:
        """The scheme at one value of each free parameter."""
        known = dict(zip(self.symbols, point, strict=True))
        tied = {name: expr.xreplace(known) for name, expr in self.tied.items()}
        return bind(self.problem, self.fixed, tied={**dict(zip(self.names, point, strict=True)), **tied})

    @cached_property
    def transform(self) -> Transform:
        """The equations with the parameters symbolic; `TooLarge` unless they are exact and algebraic in them."""
        transform = Transform(bind(self.problem, self.fixed, self.names, self.tied))
        if transform.rounded or len(transform.ring.inputs) > len(self.names):
            raise TooLarge("the coefficients are not algebraic in the parameters")
        if transform.ring.reduced(transform.characteristic).is_zero():
            raise TooLarge("the interior equations are dependent")
        return transform

    def plain(self, polys: Sequence[Poly]) -> list[Poly]:
        """Polynomials of a ring that hold the free parameters alone, as walls."""
        width = self.context.nvars()
        return pl.factors(
            self.context.from_dict({(*e[FIRST_ATOM:], 0)[:width]: c for e, c in f.terms()}) for f in polys
        )

    def zeros_of(self, exprs: Sequence[sp.Expr]) -> list[Poly]:
        """Walls off which these expressions in the free parameters keep their signs."""
        divisors = [power.base for expr in exprs for power in expr.atoms(sp.Pow) if power.exp.is_negative]
        values, rounded = rationalised([*exprs, *divisors], 15)
        ring = Ring(values, self.symbols, mapped=False)
        if rounded or len(ring.inputs) > len(self.names):
            raise TooLarge("an expression is not algebraic in the parameters")
        parts = [part for expr in values for part in ring.ratio(expr)]
        # A value that stops being real has no sign. Its denominator is made rational first.
        whole = [top * ring.cofactor(bottom) for top, bottom in map(ring.ratio, values)]
        return self.plain(ring.norms(parts + radical_walls(ring) + cut_conditions(ring, whole)))

    def to_sympy(self, wall: Poly) -> sp.Expr:
        return expression(wall, self.symbols)

    @cached_property
    def undefined(self) -> list[Poly]:
        """Walls all along which a coefficient divides by zero. The norm of 1 + sqrt(a) is not one of them."""
        values, _ = rationalised(self.transform.scheme.denominators, 15)
        ring = Ring(values, self.symbols, mapped=False)
        found = pl.factors(ring.ratio(value)[0] for value in values)
        for radical in reversed(ring.radicals):
            if radical.root is None and ring.gen(radical.variable) in found:
                found = pl.factors([*found, radical.square])
        return self.plain([f for f in found if not ring.generated_by([f]).radicals])

    @cached_property
    def interior_walls(self) -> list[Poly]:
        """Walls off which the interior's verdict, and the number and kind of the decaying roots, stay the same."""
        divisions = self.zeros_of(self.transform.scheme.denominators)
        return pl.factors([*divisions, *self.plain(Spectrum(self.transform).parameter_walls(BUDGET))])

    def eliminant(self, point: Sequence[sp.Rational]) -> Eliminant | None:
        """That of the regime of a point off the interior's walls; None if no determinant is needed there."""
        evaluator = Evaluator(Transform(self.at(point)))
        if without_determinant(evaluator, von_neumann.examine(evaluator)):
            return None
        known = dict(zip(self.symbols, point, strict=True))
        return self._eliminants.of(Evaluator(self.transform, exact_inputs(self.transform, known)))

    @cached_property
    def regimes(self) -> list[Eliminant]:
        """The eliminant of each open cell of the interior's walls that needs one."""
        found = []
        for point in () if self.problem.boundary is None else open_cells(self.interior_walls, self.spans, generic=True):
            try:
                if eliminant := self.eliminant(point):
                    _ = eliminant.degenerate  # now, since choosing a branch can be undecided too
                    found.append(eliminant)
            except (InputError, UndecidedError):
                self.missed_a_regime = True
        return found

    @cached_property
    def candidates(self) -> list[Poly]:
        """The factors of the eliminants of all regimes, and the branch points of the kernels."""
        ring = self.transform.ring
        kernels = ring.norms([radical.square for radical in ring.radicals if radical.in_kernel])
        return pl.factors([*(f for regime in self.regimes for f in regime.candidates), *kernels])

    @cached_property
    def degenerate(self) -> list[Poly]:
        """Walls on which the eliminant itself may not hold."""
        whole = [f for regime in self.regimes for f in regime.degenerate]
        whole += [f for f in self.candidates if pl.degree(f, S) == 0]
        return pl.factors([*self.interior_walls, *self.plain(whole)])

    @cached_property
    def end_walls(self) -> list[Poly]:
        """Where a watched root reaches 0 or infinity."""
        return self.plain([wall for regime in self.regimes for wall in regime.end_walls])

    def is_ordinary(self, point: Sequence[Real]) -> bool:
        """Whether nothing can happen at this point but that a root lies on the imaginary axis."""
        return not any(reals.may_vanish(wall, point) for wall in (*self.degenerate, *self.end_walls))

    @cached_property
    def crossing_walls(self) -> list[tuple[Poly, list[Poly]]]:
        """Each factor of the eliminant, with the walls at which its roots meet or leave the imaginary axis."""
        found, s = [], self.transform.ring.gen(S)
        companions = [f for regime in self.regimes for f in regime.companions]
        others = [
            g for g in pl.factors([*self.candidates, *self.transform.landmarks, *companions]) if pl.degree(g, S) > 0
        ]
        for f in (f for f in self.candidates if pl.degree(f, S) > 1):
            if pl.is_symmetric(f):
                walls = singular_set([pl.even_and_odd(f, S, s)[0]], S, BUDGET)
                walls += [resultant(f, g, S, BUDGET) for g in others if g != f]
            else:
                walls = [axis_condition(f, BUDGET)]
            found.append((f, self.plain(walls)))
        return found

    def enters_the_ranges(self, wall: Poly) -> bool:
        """Whether a wall of a plane has an arc, not upright, in the ranges."""
        ends = [reals.minimal(x, self.context.gen(1)) for x in self.spans[1][:2] if x.is_finite]
        cuts = projections(pl.factors([wall, *ends]), (0, 1), BUDGET)[0]
        lines = open_cells(cuts, self.spans[:1])
        return any(reals.lies_in(y, self.spans[1]) for outer in lines for y in reals.crossings([wall], outer))

    def marks_along(self, wall: Poly) -> list[Poly]:
        """Polynomials that, with the walls, cut one wall of a plane into arcs of constant verdict, or `TooLarge`."""
        if str(wall) not in self._marks:
            self._marks[str(wall)] = [f for f in self._find_marks(wall) if f != wall]
        return self._marks[str(wall)]

    def _find_marks(self, wall: Poly) -> list[Poly]:
        """From the eliminants where they hold on the wall, and else from the wall as a family."""
        if wall in self.undefined:
            return []
        if wall not in self.degenerate:
            with contextlib.suppress(TooLarge, UndecidedError):
                return self._marks_from_eliminants(wall)
        return self._marks_from_own_family(wall)

    def _marks_from_eliminants(self, wall: Poly) -> list[Poly]:
        """The marks of a wall on which a root is at an end of the edge, or on the imaginary axis."""
        ring = self.transform.ring
        curve = wall.compose(ring.gen(FIRST_ATOM), ring.gen(FIRST_ATOM + 1), ctx=ring.context)
        found = []
        if wall in self.end_walls:
            found += arcs.at_the_ends(curve, [item for regime in self.regimes for item in regime.watched_on_a_wall])
        for factor in (f for f, walls in self.crossing_walls if wall in walls):
            minors = [f for regime in self.regimes for f in regime.minors]
            others = pl.factors([*self.candidates, *self.transform.landmarks, *minors])
            found += arcs.on_the_axis(curve, factor, others, BUDGET)
        return self.plain(found)

    def _marks_from_own_family(self, wall: Poly) -> list[Poly]:
        """Solved for one parameter, the wall is a family in the other, with walls of its own."""
        held = [i for i in (1, 0) if pl.degree(wall, i) > 0]
        if len(held) == 1:
            inside = [x for x in reals.roots_of(pl.univariate(wall, held[0])) if reals.lies_in(x, self.spans[held[0]])]
            if any(reals.degree(x) > _HIGHEST_DEGREE for x in inside):
                raise TooLarge("the problem degenerates at an algebraic value of high degree")
            return [mark for x in inside for mark in self._walls_with(held[0], x)]
        variable = min(held, key=lambda i: pl.degree(wall, i))
        items = [self.to_sympy(c) for c in pl.coefficients(wall, variable)]
        if len(items) == 2:
            return self._walls_with(variable, -items[0] / items[1])
        if len(items) == 3:
            root = sp.sqrt(sp.expand(items[1] ** 2 - 4 * items[0] * items[2]))
            return [
                mark
                for side in (1, -1)
                for mark in self._walls_with(variable, (side * root - items[1]) / (2 * items[2]))
            ]
        raise TooLarge("the problem degenerates along a curve that cannot be solved for either parameter")

    def _walls_with(self, variable: int, expr: sp.Expr) -> list[Poly]:
        """The walls in the other variable, once this one is set to `expr`."""
        name, other = self.names[variable], self.names[1 - variable]
        try:
            walls = Family(self.problem, self.fixed, {other: self.ranges[other]}, {name: expr}).all_walls()
        except InputError as error:
            if is_undefined(error):
                return []
            raise TooLarge("the problem is past a limit along one of its walls") from None
        return [wall.compose(self.context.gen(1 - variable), ctx=self.context) for wall in walls]

    @activity("finding the walls")
    def all_walls(self) -> list[Poly]:
        """The walls, unless some may be missing: a regime that is undecided at its sample need not be so elsewhere."""
        walls = self.walls
        if self.missed_a_regime:
            raise TooLarge("the problem cannot be analysed in part of the ranges")
        return walls

    @cached_property
    def walls(self) -> list[Poly]:
        """All that are known; see `all_walls`."""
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

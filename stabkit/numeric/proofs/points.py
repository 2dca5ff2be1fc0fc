"""The certified verdict at an exact point of a family, which may lie on a wall."""

import contextlib
from collections.abc import Sequence
from typing import NamedTuple

import sympy as sp
from flint import acb, arb

from stabkit.errors import InputError, UndecidedError
from stabkit.numeric.arithmetic.balls import Imprecise, log2_abs, two_to, value
from stabkit.numeric.arithmetic.polynomial_roots import simple_roots
from stabkit.numeric.arithmetic.rationals import short_rational
from stabkit.numeric.modes.certify.prover import objection
from stabkit.numeric.modes.certify.rouche import nonzero_on_edge
from stabkit.numeric.modes.certify.second_opinion import Disagreement, confirm
from stabkit.numeric.modes.regime import Eliminant
from stabkit.numeric.modes.verdict import analyse
from stabkit.numeric.proofs import reals
from stabkit.numeric.proofs.family import Family, is_undefined
from stabkit.numeric.proofs.growing import has_growing_wave
from stabkit.numeric.proofs.reals import Real
from stabkit.problem.definition import BoundScheme
from stabkit.symbolic.algebra import polynomials as pl
from stabkit.symbolic.algebra.polynomials import FIRST_ATOM, S, TooLarge
from stabkit.threadsafe import precision

MAX_DEGREE = 16
"""Of the field in which a verdict is computed exactly."""

_BOX_BITS = (48, 160)  # relative sizes of the boxes round a point: one that usually does, and one for close walls


class Outcome(NamedTuple):
    """A verdict, or "undefined" where the problem divides by zero. `grows` covers Fourier modes too."""

    verdict: str
    modes: int | None = None
    grows: bool = False
    certified: bool = False

    def satisfies(self, claim: str) -> bool:
        """Whether this verdict is what a claim of that name asks for."""
        return self.verdict == "stable" if claim == "stable" else self.grows


UNKNOWN = Outcome("undecided")


def outcome(scheme: BoundScheme, certify: bool, exactly: bool = False) -> Outcome:
    """The verdict on one scheme; `UNKNOWN` if there is none, or if it is wanted `exactly` and a value was rounded."""
    try:
        found = analyse(scheme, thorough=certify)
        proved = certify and objection(found) is None
    except Disagreement:
        raise
    except UndecidedError:
        return UNKNOWN
    if exactly and found.evaluator.transform.rounded:
        return UNKNOWN
    count = found.count if found.verdict in ("stable", "marginal", "unstable") else None
    return Outcome(found.verdict, count, bool(count or found.interior.frequencies), proved)


def outcome_at(family: Family, point: Sequence[Real], certify: bool = True, max_degree: int = MAX_DEGREE) -> Outcome:
    """The verdict at a point; `UNKNOWN` if that needs a field above `max_degree`, or there is none."""
    if not all(x.is_Rational for x in point):
        if has_growing_wave(family, point[0]):
            return Outcome("interior-unstable", grows=True, certified=True)
        if (nearby := _equivalent_rational_point(family, point)) is not None:
            point = nearby
        elif max(map(reals.degree, point)) > max_degree:
            return UNKNOWN
    try:
        values = point if all(x.is_Rational for x in point) else reals.in_one_field(point, family.walls)
        return outcome(family.at(values), certify, exactly=True)
    except InputError as error:
        return Outcome("undefined", certified=True) if is_undefined(error) else UNKNOWN
    except TooLarge:
        return UNKNOWN


def compare_routes(family: Family, point: Sequence[Real], found: Outcome) -> None:
    """Raise `Disagreement` unless the contour route, at a rational point of a cell, gives what was found for it."""
    if found.verdict in ("undecided", "undefined") or not all(x.is_Rational for x in point):
        return
    place = ", ".join(f"{name} = {x}" for name, x in zip(family.names, point, strict=True))
    with contextlib.suppress(InputError):  # a value with many digits can be past a limit
        confirm(family.at(point), found.verdict, found.modes, f" at {place}" if place else "")


def _equivalent_rational_point(family: Family, point: Sequence[Real]) -> list[sp.Rational] | None:
    """A rational point with the same verdict, if a box round both is proved to hold no zero on the edge.

    This settles the walls that belong to other branches of the eliminant without algebraic arithmetic.
    """
    for bits in _BOX_BITS:
        with precision(4 * bits + 256):  # roots that nearly meet lose several times the bits of the box
            centres = [reals.ball(x) for x in point]
            radii = [
                arb(0) if x.is_Rational else two_to(log2_abs(c) - bits) for x, c in zip(point, centres, strict=True)
            ]
            box = [acb(c + arb(0, r)) for c, r in zip(centres, radii, strict=True)]
            if any(value(w, dict(enumerate(box))).contains(0) for w in (*family.degenerate, *family.end_walls)):
                continue
            nearby = [x if x.is_Rational else _near(c, r) for x, c, r in zip(point, centres, radii, strict=True)]
            try:
                eliminant = family.eliminant(nearby)
                if eliminant is None or _edge_is_clear(eliminant, box, bits // 2):
                    return nearby
            except (Imprecise, UndecidedError, TooLarge):
                continue
    return None


def _near(centre: arb, radius: arb) -> sp.Rational:
    """A short rational number in the middle half of an interval."""
    found = short_rational(centre.mid().fmpq() - radius.fmpq() / 2, centre.mid().fmpq() + radius.fmpq() / 2)
    return sp.Rational(int(found.p), int(found.q))


def _edge_is_clear(eliminant: Eliminant, box: list[acb], bits: int) -> bool:
    """Whether det N is proved to have no zero on the edge, but at its ends, for all parameters in a box."""
    evaluator, transform, eliminator = eliminant.evaluator, eliminant.transform, eliminant.eliminator
    values = dict(enumerate(box, FIRST_ATOM))
    for factor in eliminator.candidates:
        roots = (
            []
            if factor == transform.ring.gen(S)
            else simple_roots([value(c, values) for c in pl.coefficients(factor, S)])
        )
        on_edge = [root for root in roots if root.real.contains(0)]
        if not all(nonzero_on_edge(evaluator, eliminator.basis.determinant, values, root, bits) for root in on_edge):
            return False
    return True

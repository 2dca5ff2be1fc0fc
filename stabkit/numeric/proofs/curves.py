"""Neutral curves: the walls across which, or on which, the verdict really changes."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import sympy as sp

from stabkit.errors import InputError, UndecidedError
from stabkit.numeric.proofs.family import Family
from stabkit.numeric.proofs.lines import Lines
from stabkit.problem.conditions import WHOLE_LINE, Range, read_ranges
from stabkit.problem.definition import Problem
from stabkit.problem.values import Values, to_text
from stabkit.symbolic.algebra import polynomials as pl
from stabkit.symbolic.algebra.polynomials import Poly, TooLarge
from stabkit.symbolic.formulas.derivation import latex


@dataclass(frozen=True, repr=False)
class NeutralCurves:
    """The verdict or the count can change only where one of the `polynomials` vanishes, and does somewhere on each.

    `spurious` are the conditions that were dropped, since nothing changes across them in the ranges. If
    `exhaustive`, every arc and every special point of them was tested; otherwise some were left out. Values at
    which the problem divides by zero are in neither list. If not `whole_range`, part of the ranges could not be
    analysed, and conditions that hold only there may be missing.
    """

    names: tuple[str, ...]
    polynomials: list[sp.Expr]
    spurious: list[sp.Expr]
    exhaustive: bool
    whole_range: bool
    _question: tuple[Problem, dict[str, Range], dict[str, sp.Expr]] | None = None
    _lines: list[Lines] | None = field(default=None, compare=False)

    def __getstate__(self) -> dict[str, Any]:
        """FLINT's polynomials do not pickle, so `arcs` derives them again."""
        return {**vars(self), "_lines": None}

    def __repr__(self) -> str:
        lines = [f"  {to_text(f)} = 0" for f in self.polynomials]
        if not self.whole_range:
            lines.append("Part of the ranges could not be analysed, and may have more.")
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
        searches = self._lines
        if searches is None:
            searches = _searched(*self._question)[1] if self._question else []
        if len(self.names) == 1:
            return [np.array([[float(x)]]) for line in searches for w in line.true_walls for x in line.changes(w, ())]
        if len(self.names) != 2 or any(x.is_infinite for line in searches for s in line.family.spans for x in s[:2]):
            raise InputError("Arcs need one parameter, or two that each have a finite range.")
        true = [wall for lines in searches for wall in (*lines.true_walls, *lines.family.undefined)]
        return [arc for lines in searches for arc in lines.arcs(true)]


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
        family, searches = _searched(problem, spans, fixed)
    except TooLarge as error:
        raise UndecidedError(
            f"No exact curves: {error}. Narrow the ranges, fix more parameters, or draw a map."
        ) from None
    true, count = [wall for lines in searches for wall in lines.true_walls], len(spans)

    def shown(walls: Sequence[Poly]) -> list[sp.Expr]:
        last = family.symbols[-1]
        return [
            sp.collect(family.to_sympy(w), last, sp.factor) if 8 < len(w) < 200 and count > 1 else family.to_sympy(w)
            for w in sorted(walls, key=lambda w: (len(w), str(w)))
        ]

    spurious = [wall for lines in searches for wall in lines.walls if wall not in true]
    whole_range = not family.missed_a_regime
    exhaustive = whole_range and all(lines.exhaustive for lines in searches)
    question = problem, spans, fixed
    return NeutralCurves(tuple(spans), shown(true), shown(spurious), exhaustive, whole_range, question, searches)


def _searched(problem: Problem, spans: dict[str, Range], fixed: dict[str, sp.Expr]) -> tuple[Family, list[Lines]]:
    """Each wall is tested on lines along the last parameter that it holds."""
    family, groups = Family(problem, fixed, spans), dict[int, list[Poly]]()
    for wall in family.walls:
        if wall not in family.undefined:
            groups.setdefault(max(i for i in range(len(spans)) if pl.degree(wall, i) > 0), []).append(wall)
    searches = [Lines(family, variable, groups[variable]) for variable in sorted(groups)]
    known = [wall for lines in searches for wall in lines.true_walls] + family.undefined
    for lines in searches:
        lines.test_the_rest(known)
    return family, searches

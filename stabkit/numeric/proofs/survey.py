"""Numerical verdicts at many values of the parameters, by whichever route suits the size of the problem."""

from collections.abc import Mapping

import numpy as np

from stabkit.errors import UndecidedError
from stabkit.numeric.maps.scan import stability_map
from stabkit.numeric.modes.verdict import Analysis, analyse
from stabkit.problem.definition import Problem, bind
from stabkit.problem.values import Values

_FAR_NODE = 64  # a boundary row that reaches further gives an eliminant whose roots take seconds to isolate
_FAR_SHARE = 0.025  # such an eliminant has inner coefficients far longer than the leading ones that work is counted by
_MANY_ROWS = 4  # from this many boundary equations on, one analysis takes far longer than a cell of a map


class Survey:
    """Verdicts on a problem as the parameters `free` move.

    Attributes
    ----------
    is_far : a boundary row names a distant node. Only the contour route, one value at a time, is then quick.
    is_large : that, or there are many boundary equations. Single analyses are then to be used sparingly.
    """

    def __init__(self, problem: Problem, fixed: Values, free: list[str]) -> None:
        self.problem, self.fixed = problem, fixed
        scheme = bind(problem, fixed, free)
        rows = scheme.boundary or ()
        self.is_far = any(term.space - scheme.first_j > _FAR_NODE for row in rows for term in row)
        self.is_large = self.is_far or len(rows) >= _MANY_ROWS

    def share_of(self, effort: float) -> float:
        """The effort to allow exact algebra, so that it takes about as long on this problem as on any other."""
        return effort * _FAR_SHARE if self.is_far else effort

    def analysis(self, point: Values) -> Analysis | None:
        """The analysis at one point; None if it is undecided."""
        try:
            return analyse(bind(self.problem, {**self.fixed, **point}), "contour" if self.is_far else "auto")
        except UndecidedError:
            return None

    def verdict(self, point: Values) -> str:
        """The verdict at one point."""
        found = self.analysis(point)
        return "undecided" if found is None else found.verdict

    def verdicts(self, axes: Mapping[str, np.ndarray]) -> np.ndarray:
        """The verdicts on a grid, with one dimension for each axis."""
        shape = tuple(map(len, axes.values()))
        if axes and not self.is_far:
            return stability_map(self.problem, {**self.fixed, **axes}).verdicts
        points = [{name: axes[name][i] for name, i in zip(axes, index, strict=True)} for index in np.ndindex(shape)]
        return np.array([self.verdict(point) for point in points]).reshape(shape)

"""`report`: run the analyses and put the page together."""

import contextlib
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import sympy as sp

import stabkit
from stabkit.display import Html, badge, join, tag
from stabkit.errors import InputError
from stabkit.numeric.maps.result import StabilityMap
from stabkit.numeric.maps.scan import split_axes
from stabkit.numeric.modes.results import Check
from stabkit.problem.definition import Problem, bind, parameter_name, resolve
from stabkit.problem.values import Values, settings_text
from stabkit.reporting import provenance, sections
from stabkit.reporting.page import note, page
from stabkit.storage import StrPath, atomic_path


@dataclass(frozen=True, repr=False, eq=False)
class Report:
    """A page that works offline. It shows in a notebook.

    Attributes
    ----------
    html : the text of the page.
    check, map : the verdict that it reports, and the map if there were axes.
    command : what makes the same report again.
    """

    html: str
    check: Check
    map: StabilityMap | None
    command: str

    def save(self, path: StrPath) -> None:
        """Write the page."""
        with atomic_path(path) as draft:
            draft.write_text(self.html, encoding="utf-8")

    def __repr__(self) -> str:
        return "\n".join(repr(part) for part in (self.check, self.map) if part is not None)

    def _repr_html_(self) -> str:
        return tag("iframe", srcdoc=self.html, sandbox="", style="width:100%;height:40em;border:0", title="report")


def report(problem: Problem, values: Values | None = None, *, certify: bool = False, progress: bool = False) -> Report:
    """Equations, verdict, modes, determinant, map and cross-check, as one self-contained HTML page.

    Parameters
    ----------
    values : as for `stability_map`: a list or array makes an axis. Everything but the map is computed at one point,
        where a parameter with an axis has its default, or failing that a value from the middle of its axis.
    certify : prove the verdict at that point.
    progress : show the map's progress bar on standard error.

    Examples
    --------
    >>> import stabkit
    >>> report(stabkit.load("heat-robin"), {"alpha": 1.5}).command
    'stabkit report heat-robin alpha=1.5 -o report.html'
    """
    items = values.values() if isinstance(values, Mapping) else ()
    has_axes = any(isinstance(x, list | tuple | range) or getattr(x, "ndim", 0) > 0 for x in items)
    axes, fixed = split_axes(problem, values or {}) if has_axes else ({}, resolve(problem, values))
    given = {name: fixed[name] for name in (parameter_name(problem, key) for key in values or ()) if name in fixed}
    result = stabkit.check(problem, _point(problem, fixed, axes), certify=certify)
    chart = stabkit.stability_map(problem, {**axes, **fixed}, progress=progress) if axes else None
    command = provenance.command(problem, given, axes, certify)
    parts = {
        "Equations": join(tag("p", problem.description), problem._typeset()),
        "Verdict": sections.verdict(result),
        "Modes": sections.modes(result),
        "Contour plot": sections.attempt(lambda: sections.contour(result), "The plot"),
        "Map": sections.chart(chart),
        "Cross-check": sections.attempt(lambda: sections.crosscheck(result), "The cross-check"),
        "Interior symbol": sections.attempt(lambda: sections.symbol(result), "The plot"),
        "Derivation": sections.attempt(lambda: sections.derivation(result), "The derivation"),
        "Reproduce": provenance.section(problem, command),
    }
    return Report(page(problem.name, _summary(result, bool(axes)), parts), result, chart, command)


def _point(problem: Problem, fixed: Mapping[str, sp.Expr], axes: Mapping[str, np.ndarray]) -> Values:
    """Values at which the equations are defined: a default or a point of an axis can divide by zero."""
    choices = [{name: x[int(len(x) * share)] for name, x in axes.items()} for share in (0.5, 0.7, 0.3, 0.99, 0)]
    defaults = {name: problem.parameters[name] for name in axes if problem.parameters[name] is not None}
    for choice in [choices[0] | defaults, *choices] if axes else ():
        with contextlib.suppress(InputError):
            bind(problem, {**fixed, **choice})
            return {**fixed, **choice}
    return {**fixed, **choices[0]}


def _summary(result: Check, has_map: bool) -> Html:
    problem, values = result.problem, settings_text(result.parameters)
    where = f"A {problem.kind} problem on the {'whole line' if problem.boundary is None else 'half-line'}"
    scope = " All but the map is computed at these values." * has_map
    return join(
        tag("p", badge(result.verdict), " ", result.reason), note(where, values and f", at {values}", ".", scope)
    )

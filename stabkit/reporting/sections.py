"""The sections of a report. One that does not apply says why."""

import itertools
from collections.abc import Callable

import sympy as sp

import stabkit
from stabkit import plots
from stabkit.display import Html, badge, join, table, tag
from stabkit.errors import StabkitError
from stabkit.numeric.maps.result import StabilityMap
from stabkit.numeric.modes.results import Check
from stabkit.problem.definition import Problem, bind
from stabkit.problem.exact.sizes import size
from stabkit.problem.notation import typeset
from stabkit.problem.values import to_text
from stabkit.reporting.page import figure, note
from stabkit.symbolic.formulas.derivation import Derivation
from stabkit.symbolic.formulas.modified import ModifiedEquation

_MEANINGS = {
    "stable": "The determinant has no zero in the closed unstable region: the uniform Kreiss, or GKS, condition.",
    "marginal": "No mode grows exponentially, but there is a generalised eigenvalue. Slower growth is not excluded.",
    "unstable": "There are growing modes that decay away from the boundary: the Godunov-Ryabenkii condition fails.",
    "interior-unstable": "The von Neumann condition fails, so no boundary closure can make the scheme stable.",
    "ill-posed": "The equations do not determine a solution that depends continuously on its data.",
    "undecided": "The question could not be settled. Nothing follows about stability.",
}
_ROUTES = {
    "elimination": "elimination: roots of an exact polynomial, kept if they lie on the decaying branch",
    "contour": "contour: the argument principle along the edge of the unstable region",
    None: "no search for zeros was completed or needed",
}
_SYMBOLIC_TERMS = 60
_WHOLE_LINE = "The problem is on the whole line: it has no boundary, and so no determinant or boundary modes."


def attempt(build: Callable[[], Html], subject: str) -> Html:
    """A part of the page, or the reason why it could not be made."""
    try:
        return build()
    except StabkitError as error:
        return note(f"{subject} is left out. {error}")


def verdict(result: Check) -> Html:
    stepped, whole = result.problem.kind == "fully-discrete", result.problem.boundary is None
    proof = "yes, in exact and ball arithmetic" if result.certified else f"no: {result.uncertified_reason}"
    rows = [("Unstable region", "|z| > 1" if stepped else "Re s > 0"), ("Finding", result.reason)]
    if result.count is not None and not whole:
        rows.append(("Growing modes", str(result.count)))
    if result.growth is not None:
        rows.append(("Largest |z|" if stepped else "Largest Re s", f"{result.growth:.10g}"))
    rows.append(("Method", _ROUTES[result.route]))
    rows.append(("Proved", proof if result.certified or result.uncertified_reason else "no proof was asked for"))
    meaning = "No Fourier mode grows." if whole and result.verdict == "stable" else _MEANINGS[result.verdict]
    return join(tag("p", meaning), table((), rows))


def modes(result: Check) -> Html:
    if result.problem.boundary is None:
        return note(_WHOLE_LINE)
    if result.count is None:
        return note(f"Boundary modes are not listed, since the verdict is {result.verdict}: {result.reason}.")
    if not (result.modes or result.marginal_modes):
        return note("There is none, in the unstable region or on its edge.")
    caption = "The shapes of the fastest modes, one of each conjugate pair."
    return join(result._mode_table(), attempt(lambda: figure(plots.plot_modes(result), caption), "The figure"))


def contour(result: Check) -> Html:
    if result.problem.boundary is None:
        return note(_WHOLE_LINE)
    if "identically" in result.reason:
        return note(f"There is nothing to draw: {result.reason}.")
    portrait = stabkit.determinant(result.problem, result.parameters).portrait(points=140)
    caption = "Modulus and phase of the determinant, up to a factor without zeros. Its zeros are marked."
    return figure(plots.plot_contour(portrait), caption)


def symbol(result: Check) -> Html:
    found = stabkit.symbol(result.problem, result.parameters)
    return figure(plots.plot_symbol(found), "The Fourier modes of the interior equations; the dashed line is neutral.")


def derivation(result: Check) -> Html:
    """With symbolic parameters in the regime of the values that were checked; if that is too large, at the values."""
    problem = result.problem
    here = Problem(
        problem.unknowns,
        problem.interior,
        problem.boundary or None,
        result.parameters,
        first_j=problem.first_j,
        kernels=problem.kernels,
        name=problem.name,
    )
    scheme = bind(here, free=here.parameters)
    brief = all(size(c).terms <= _SYMBOLIC_TERMS for row in scheme.interior for c in row.values())
    found, remarks = stabkit.derive(here) if brief else None, []
    wanted = result.count is not None and problem.boundary and result.parameters
    if found is None or (found.determinant is None and wanted):
        found, remarks = stabkit.derive(here, result.parameters), ["The parameters are replaced by their values."]
    if not problem.boundary:
        remarks.append(_WHOLE_LINE if problem.boundary is None else "There are no boundary equations to apply.")
    return join(*_steps(found), *map(note, remarks + found.notes))


def _steps(found: Derivation) -> list[Html]:
    blocks = []
    for heading, steps in itertools.groupby(found.steps(), key=lambda step: step[0]):
        blocks.append(tag("h3", heading))
        for _, name, value in steps:
            if isinstance(value, sp.MatrixBase) and len(value) > 1:
                blocks.append(typeset.matrix(name, [list(map(to_text, row)) for row in value.tolist()]))
            elif not isinstance(value, sp.MatrixBase) or len(value):
                text = to_text(value[0] if isinstance(value, sp.MatrixBase) else value)
                blocks.append(typeset.line(typeset.formula(f"{name} = {text}")))
    if found.modified_equation is not None:
        blocks += [tag("h3", "Modified equation, leading terms"), _modified(found.modified_equation)]
    return blocks


def _modified(equation: ModifiedEquation) -> Html:
    u = equation.unknown
    terms = [f"({to_text(c)})*{'d_x(' * k}{u}{')' * k}" for k, c in enumerate(equation.coefficients) if c != 0]
    return typeset.line(typeset.formula(f"d_t({u}) = {' + '.join(terms) or 0}"))


def chart(found: StabilityMap | None) -> Html:
    if found is None:
        return note("No axis was given. Add one or two, as name=lo:hi:points, for a map over parameters.")
    drawn = attempt(lambda: figure(plots.plot_map(found), "The verdict at each point of the grid."), "The figure")
    return join(drawn, found._tally_table())


def crosscheck(result: Check) -> Html:
    found = stabkit.crosscheck(result.problem, result.parameters, prediction=result)
    outcome = {True: "agrees", False: "disagrees", None: "no comparison"}[found.agrees]
    labels = ("|z|", "arg z") if found.kind == "fully-discrete" else ("Re s", "Im s")
    rows = [
        (label, *("none" if x is None else f"{x:.8g}" for x in pair))
        for label, pair in (
            (f"growth, {labels[0]}", (found.predicted_growth, found.measured_growth)),
            (f"frequency, {labels[1]}", (found.predicted_frequency, found.measured_frequency)),
        )
    ]
    return join(
        tag("p", badge(outcome), " ", found.reason),
        table(("", "predicted", "measured"), rows),
        attempt(lambda: figure(plots.plot_crosscheck(found), "A run from random data."), "The figure"),
        note(f"Ran {found.method}. The run never uses the determinant."),
    )

from typing import TYPE_CHECKING, Any

import click

from stabkit.cli.common import emit, figure_option, json_option
from stabkit.cli.matrices import exact_data, kalman_data, read_source, system_arguments

if TYPE_CHECKING:
    from stabkit.dissipative import DecayStudy

_SPECTRUM = ("constant", "critical_frequency", "growth", "frequencies", "abscissa")
_FIELDS = {
    "continuous": _SPECTRUM,
    "discrete": ("stencil", "h", "nyquist_abscissa", "nyquist_mode", *_SPECTRUM),
    "stability": ("stencil", "stable", "reason"),
    "lyapunov": ("weights", "eta", "kappa", "rate"),
    "bound": ("times", "norms", "scaled"),
    "limit": ("elliptic",),
    "relaxation": ("eps", "time", "s", "besov_errors", "besov_orders", "sup_errors", "sup_orders", "edge"),
}


def _data(study: "DecayStudy") -> dict[str, Any]:
    data: dict[str, Any] = {"kalman": kalman_data(study.kalman)}
    for name, fields in _FIELDS.items():
        part = getattr(study, name)
        data[name] = None if part is None else {field: getattr(part, field) for field in fields}
    if study.limit is not None:
        matrices = ("drift", "diffusion", "darcy", "conserved", "damped")
        data["limit"].update({name: exact_data(getattr(study.limit, name)) for name in matrices})
    return {**data, "skipped": study.skipped}


@click.command("decay")
@system_arguments
@click.option("--h", "h", metavar="STEP", help="The grid step.  [default: 1/16; for a scheme, 1]")
@click.option("--stencil", help="central (default), forward, backward, exact, or weights as in -1:-1/2,1:1/2.")
@click.option("--eps", metavar="E1,E2,...", help="Relaxation parameters.  [default: 2^-5 to 2^-9]")
@click.option("--time", default="5", metavar="T", help="The final time of the relaxation runs.  [default: 5]")
@click.option("--period", metavar="LENGTH", help="The period that stands for the whole line.  [default: about 64]")
@click.option("--initial", multiple=True, metavar="EXPR_IN_x", help="Initial data, once per unknown.  [default: bumps]")
@figure_option
@json_option
def command(
    words: tuple[str, ...],
    A: str | None,
    B: str | None,
    h: str | None,
    stencil: str | None,
    eps: str | None,
    time: str,
    period: str | None,
    initial: tuple[str, ...],
    output: str | None,
    as_json: bool,
) -> None:
    """Study the decay and the relaxation limit of U_t + A U_x = -B U.

    Give a PROBLEM, whose interior equations are used, or --A and --B. The answer covers the spectrum of the system
    and of its scheme, a Lyapunov functional, the decay of the worst data, and the errors against the diffusive limit.
    """
    from stabkit.dissipative import System, decay_study
    from stabkit.problem.arguments import positive_number

    problem, values = read_source(words, A, B)
    system = System(A, B, values) if problem is None else System.from_problem(problem, values)
    chosen = {} if eps is None else {"eps": [positive_number(word, "eps") for word in eps.split(",")]}
    study = decay_study(system, h, stencil, time=time, period=period, initial=initial or None, **chosen)
    if output:
        from stabkit.plots.dissipative import plot_decay_study
        from stabkit.plots.style import save_figure

        save_figure(plot_decay_study(study), output)
    emit(as_json, _data(study), study)

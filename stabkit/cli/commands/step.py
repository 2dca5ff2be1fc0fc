import click

import stabkit
from stabkit.cli.common import (
    assignments,
    effort_option,
    emit,
    json_option,
    problem_argument,
    settings_argument,
    tolerance_option,
)
from stabkit.errors import InputError


@click.command("step")
@problem_argument
@settings_argument
@click.option(
    "--integrator", metavar="NAME", help="euler, implicit-euler, crank-nicolson, ssp-rk3 or rk4.  [default: rk4]"
)
@click.option(
    "--tableau", nargs=2, metavar="A B", help="A Butcher matrix and weights, such as [[0,0],[1,0]] [1/2,1/2]."
)
@effort_option
@tolerance_option
@json_option
def command(
    problem: str,
    settings: tuple[str, ...],
    integrator: str | None,
    tableau: tuple[str, str] | None,
    effort: float,
    tolerance: str,
    as_json: bool,
) -> None:
    """Find the largest stable step of the method of lines.

    With --json, an unlimited step is null.
    """
    if integrator and tableau:
        raise InputError("Give either --integrator or --tableau.")
    found = stabkit.largest_step(
        stabkit.load(problem), tableau or integrator or "rk4", assignments(settings), effort=effort, tolerance=tolerance
    )
    emit(as_json, {key: getattr(found, key) for key in ("dt", "interior_dt", "mode", "reason", "exact")}, found)

import click

import stabkit
from stabkit.cli.common import (
    assignments,
    emit,
    figure_option,
    json_option,
    problem_argument,
    route_option,
    settings_argument,
    values_record,
    zero_record,
)
from stabkit.errors import InputError


@click.command("check")
@problem_argument
@settings_argument
@click.option("--digits", default=10, show_default=True, help="Significant digits of each mode.")
@click.option("--certify", is_flag=True, help="Prove the verdict, and enclose each mode.")
@route_option
@figure_option
@json_option
def command(
    problem: str, settings: tuple[str, ...], digits: int, certify: bool, route: str, output: str | None, as_json: bool
) -> None:
    """Give the verdict and all unstable modes. The figure shows their shapes."""
    result = stabkit.check(stabkit.load(problem), assignments(settings), digits=digits, route=route, certify=certify)

    def records(modes: tuple["stabkit.Mode", ...]) -> list[dict[str, object]]:
        return [
            {
                **zero_record(mode),
                "text": mode.text(digits),
                "enclosure": mode.enclosure,
                "spatial_roots": mode.spatial_roots,
                "shape": shape(mode),
            }
            for mode in modes
        ]

    def shape(mode: "stabkit.Mode") -> object:
        return mode.shape(range(11)) if as_json else None

    keys = ("verdict", "count", "certified", "uncertified_reason", "reason", "growth", "wave_numbers", "route")
    data = {key: getattr(result, key) for key in keys} | {"parameters": values_record(result.parameters)}
    emit(as_json, {**data, "modes": records(result.modes), "marginal_modes": records(result.marginal_modes)}, result)
    if result.verdict == "undecided":
        raise stabkit.UndecidedError(result.reason)
    if output:
        try:
            stabkit.plots.save_figure(stabkit.plots.plot_modes(result), output)
        except InputError as error:
            if result.modes or result.marginal_modes:
                raise
            click.echo(f"No figure was written. {error}", err=True)

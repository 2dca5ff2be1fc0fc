import click

import stabkit
from stabkit.cli.common import assignments, emit, figure_option, json_option, problem_argument, settings_argument
from stabkit.cli.paths import declare_output


@click.command("symbol")
@problem_argument
@settings_argument
@figure_option
@json_option
def command(problem: str, settings: tuple[str, ...], output: str | None, as_json: bool) -> None:
    """Plot the symbol, dispersion and dissipation.

    The figure goes to symbol.png unless -o or --json is given.
    """
    if not output and not as_json:
        output = "symbol.png"
        declare_output(output, "the figure")
    found = stabkit.symbol(stabkit.load(problem), assignments(settings))
    if output:
        stabkit.plots.save_figure(stabkit.plots.plot_symbol(found), output)
    emit(as_json, {"waves": found.waves, "values": found.values, "figure": output}, f"wrote {output}")

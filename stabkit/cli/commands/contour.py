import click

import stabkit
from stabkit.cli.common import (
    assignments,
    emit,
    figure_option,
    json_option,
    problem_argument,
    settings_argument,
    zero_record,
)
from stabkit.cli.paths import declare_output


@click.command("contour")
@problem_argument
@settings_argument
@click.option("--rect", nargs=4, metavar="X0 X1 Y0 Y1", help="The window.  [default: around the modes]")
@click.option("--points", default=200, show_default=True, help="Samples along each side.")
@click.option("--edge", is_flag=True, help="Draw the determinant's curve along the edge of the unstable region.")
@figure_option
@json_option
def command(
    problem: str,
    settings: tuple[str, ...],
    rect: tuple[str, ...] | None,
    points: int,
    edge: bool,
    output: str | None,
    as_json: bool,
) -> None:
    """Plot the determinant's modulus, phase and zeros.

    The figure goes to contour.png unless -o or --json is given.
    """
    if not output and not as_json:
        output = "contour.png"
        declare_output(output, "the figure")
    function = stabkit.determinant(stabkit.load(problem), assignments(settings))
    found = function.portrait(stabkit.Rectangle(*rect) if rect else None, points)
    if output:
        plots = stabkit.plots
        plots.save_figure(plots.plot_edge(function) if edge else plots.plot_contour(found), output)
    data = {"rect": found.window.bounds, "zeros": [zero_record(zero) for zero in found.zeros], "figure": output}
    emit(as_json, data, f"{found}\nwrote {output}")

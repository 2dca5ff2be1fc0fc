import sys
from pathlib import Path

import click

import stabkit
from stabkit.cli.axes import read_axes
from stabkit.cli.common import emit, figure_option, json_option, problem_argument, route_option, values_record
from stabkit.cli.paths import declare_output, writable
from stabkit.storage import is_stream, require_suffix


@click.command("map")
@problem_argument
@click.argument("settings", nargs=-1, metavar="AXIS... [NAME=VALUE]...")
@figure_option
@click.option("--data", metavar="FILE", callback=writable, help="Save the map as NPZ or CSV.")
@click.option("--growth", is_flag=True, help="Colour the figure by growth rate.")
@click.option("--overlay", multiple=True, metavar="CONDITION", help="Hatch where this holds, such as 'ratio > 0'.")
@click.option("--curves", is_flag=True, help="Draw the exact neutral curves.")
@click.option("--checkpoint", metavar="FILE", callback=writable, help="Record finished chunks here, and resume.")
@click.option("--workers", type=int, help="Local cores to use.  [default: all]")
@click.option("--scheduler", metavar="ADDRESS", help="Run on a dask.distributed cluster.")
@click.option("--progress/--no-progress", default=None, help="The progress bar.  [default: on in a terminal]")
@route_option
@json_option
def command(
    problem: str,
    settings: tuple[str, ...],
    output: str | None,
    data: str | None,
    growth: bool,
    overlay: tuple[str, ...],
    curves: bool,
    checkpoint: str | None,
    workers: int | None,
    scheduler: str | None,
    progress: bool | None,
    route: str,
    as_json: bool,
) -> None:
    """Map verdicts, counts and growth over parameters.

    An AXIS is name=lo:hi:points or name=lo:hi:points:log. A scan that writes a file keeps a checkpoint beside it
    until it is done, so the same command resumes after an interruption.
    """
    loaded, values = stabkit.load(problem), read_axes(settings)
    if data:
        require_suffix(data, ("npz", "csv"))
    if output:
        from stabkit.plots.maps import require_drawable

        require_drawable(loaded, values, overlay)
    journal, files = checkpoint, [path for path in (data, output) if path and not is_stream(path)]
    if files and not checkpoint:
        journal = f"{files[0]}.checkpoint"
        declare_output(journal, "the checkpoint")
    chart = stabkit.stability_map(
        loaded,
        values,
        route=route,
        progress=sys.stderr.isatty() if progress is None else progress,
        workers=workers,
        client=scheduler,
        checkpoint=journal,
    )
    if data:
        chart.save(data)
    if output:
        axes = stabkit.plots.plot_map(chart, growth=growth, overlays=overlay, curves=curves)
        stabkit.plots.save_figure(axes, output)
    if journal and not checkpoint:
        Path(journal).unlink(missing_ok=True)
    record = {}
    if as_json:
        counts = chart.counts.astype(object)
        counts[chart.counts < 0] = None
        record = {"axes": chart.axes, "counts": counts, "verdicts": chart.verdicts, "growth": chart.growth}
    emit(as_json, {**record, "parameters": values_record(chart.parameters), "tally": chart.tally()}, chart)

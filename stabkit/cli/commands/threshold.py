import click

import stabkit
from stabkit.cli.common import (
    effort_option,
    emit,
    interval_record,
    json_option,
    problem_argument,
    split_ranges,
    tolerance_option,
)
from stabkit.errors import InputError


@click.command("threshold")
@problem_argument
@click.argument("settings", nargs=-1, metavar="NAME=LO:HI [NAME=VALUE]...")
@effort_option
@tolerance_option
@json_option
def command(problem: str, settings: tuple[str, ...], effort: float, tolerance: str, as_json: bool) -> None:
    """Find the stable intervals of one parameter."""
    spans, values = split_ranges(settings)
    if len(spans) != 1:
        raise InputError("Give exactly one range, such as lambda=0:2. For two, use curves or verify.")
    found = stabkit.thresholds(stabkit.load(problem), *spans.popitem(), values, effort=effort, tolerance=tolerance)
    pieces = [{**interval_record(interval), "verdict": verdict} for interval, verdict in found.pieces]
    intervals = [interval_record(interval) for interval in found.intervals]
    emit(as_json, {"name": found.name, "intervals": intervals, "pieces": pieces, "exact": found.exact}, found)
    if any(verdict == "undecided" for _, verdict in found.pieces):
        raise stabkit.UndecidedError("Part of the range is undecided. `stabkit check` at a value there says why.")

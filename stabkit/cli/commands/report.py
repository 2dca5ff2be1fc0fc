import sys

import click

import stabkit
from stabkit.cli.axes import read_axes
from stabkit.cli.common import emit, json_option, problem_argument
from stabkit.cli.paths import writable
from stabkit.storage import require_suffix


@click.command("report")
@problem_argument
@click.argument("settings", nargs=-1, metavar="[AXIS]... [NAME=VALUE]...")
@click.option("-o", "--output", metavar="FILE.html", default="report.html", callback=writable, show_default=True)
@click.option("--certify", is_flag=True, help="Prove the verdict, and enclose each mode.")
@json_option
def command(problem: str, settings: tuple[str, ...], output: str, certify: bool, as_json: bool) -> None:
    """Write the whole analysis as one offline page.

    With an AXIS, name=lo:hi:points[:log], it has a map too; the rest is then computed at that parameter's default.
    """
    require_suffix(output, ("html", "htm"))
    found = stabkit.report(stabkit.load(problem), read_axes(settings), certify=certify, progress=sys.stderr.isatty())
    found.save(output)
    data = {"report": output, "verdict": found.check.verdict, "count": found.check.count, "command": found.command}
    emit(as_json, data, f"{found}\nwrote {output}")
    if found.check.verdict == "undecided":
        raise stabkit.UndecidedError(found.check.reason)

import click

import stabkit
from stabkit.cli.common import emit, json_option, problem_argument, values_record
from stabkit.cli.streams import print_in_utf8


@click.command("show")
@problem_argument
@json_option
def command(problem: str, as_json: bool) -> None:
    """Print a problem, as a file to copy and edit."""
    loaded = stabkit.load(problem)
    keys = ("name", "description", "kind", "unknowns", "first_j", "interior", "boundary", "kernels")
    data = {key: getattr(loaded, key) for key in keys}
    print_in_utf8()
    emit(as_json, {**data, "parameters": values_record(loaded.parameters)}, loaded.to_toml().rstrip())

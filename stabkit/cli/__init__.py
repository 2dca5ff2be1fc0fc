"""The command line. Each module of `commands` holds one `command`: a thin shell over one function.

Those modules import nothing heavy at the top, so that `--help` and `list` are quick.
"""

import importlib
import pkgutil
import sys
from collections.abc import Sequence
from contextlib import redirect_stderr, redirect_stdout

import click

from stabkit import __version__
from stabkit.activity import listening
from stabkit.cli import commands
from stabkit.cli.status import StatusLine, drawn_by_thread
from stabkit.cli.streams import Outlet
from stabkit.cli.supervisor import INTERRUPTED, supervise
from stabkit.errors import InputError, UndecidedError, suggest


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return [module.name for module in pkgutil.iter_modules(commands.__path__)]

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command:
        names = self.list_commands(ctx)
        if cmd_name not in names:
            raise InputError(f"There is no command '{cmd_name}'. {suggest(cmd_name, names)}")
        command: click.Command = importlib.import_module(f"{commands.__name__}.{cmd_name}").command
        return command


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="stabkit")
def _stabkit() -> None:
    """Is my scheme, with this boundary closure, stable, and for which parameters?

    PROBLEM is a gallery name or a path. name=value sets a parameter, and name=lo:hi:points[:log] is an axis.
    Exit status: 0 answered, 2 bad input, 3 could not be answered.
    """


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command line and return its exit status.

    Without `arguments` this is the program itself: it reads `sys.argv`, and forks if it can, to be supervised.
    """
    line = StatusLine(sys.stderr)
    try:
        reporter = supervise(line) if arguments is None else None
    except KeyboardInterrupt:
        return INTERRUPTED
    if reporter is not None:
        try:
            with listening(reporter):
                return _run_with_outlets(arguments)
        finally:
            reporter.printing("\n")  # Python may have a traceback to print
    with drawn_by_thread(line):
        status = _run_with_outlets(arguments)
    if status == INTERRUPTED:
        Outlet(sys.stderr).write("Interrupted.\n")
    return status


def _run_with_outlets(arguments: Sequence[str] | None) -> int:
    output = Outlet(sys.stdout)
    with redirect_stdout(output), redirect_stderr(Outlet(sys.stderr)):
        status = _run(arguments)
        if reason := output.loss():
            click.echo(f"Error: Cannot write to standard output: {reason}. Send it to another place.", err=True)
            return status or 2
    return status


def _run(arguments: Sequence[str] | None) -> int:
    try:
        return _stabkit.main(arguments, prog_name="stabkit", standalone_mode=False) or 0
    except click.ClickException as error:
        error.show()
        return 2
    except (click.Abort, KeyboardInterrupt):
        return INTERRUPTED
    except (InputError, UndecidedError) as error:
        click.echo(f"Error: {error}", err=True)
        return 2 if isinstance(error, InputError) else 3

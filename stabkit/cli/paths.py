"""The files that a command reads and writes. Each is declared before the work starts, and a clash is refused."""

import os

import click

from stabkit.errors import InputError
from stabkit.gallery.index import locate
from stabkit.storage import StrPath, is_stream, require_suffix, require_writable, same_file, standard_descriptor

_FIGURE_FORMATS = ("png", "pdf", "svg", "eps", "jpg", "jpeg")


def declare_problem(source: str) -> None:
    _declare(locate(source), "the problem file", written=False)


def declare_output(path: str, role: str) -> None:
    """For a file that no option names, such as a default figure. `role` is what a message calls it."""
    require_writable(path)
    # /dev/stdout is a link, and asks for just this.
    if standard_descriptor(path) is not None and not is_stream(path) and not os.path.islink(path):
        raise InputError(f"'{path}' is both {role} and where the printed output goes. Give each a name of its own.")
    _declare(path, role, written=True)


def _declare(path: StrPath, role: str, written: bool) -> None:
    declared = click.get_current_context().meta.setdefault(__name__, [])
    for other, other_role, other_written in declared:
        if (written or other_written) and same_file(path, other):
            raise InputError(
                f"{role[0].upper()}{role[1:]} '{path}' and {other_role} '{other}' are the same file, so one would "
                "overwrite the other. Give each output a name of its own."
            )
    declared.append((path, role, written))


def problem_path(context: click.Context, argument: click.Parameter, source: str) -> str:
    """Callback of an argument that names a problem."""
    declare_problem(source)
    return source


def readable(context: click.Context, option: click.Parameter, path: str | None) -> str | None:
    """Callback of an option that names an input."""
    if path is not None:
        _declare(path, option.opts[-1], written=False)
    return path


def writable(context: click.Context, option: click.Parameter, path: str | None) -> str | None:
    """Callback of an option that names an output."""
    if path is not None:
        declare_output(path, option.opts[-1])
    return path


def figure_path(context: click.Context, option: click.Parameter, path: str | None) -> str | None:
    """Callback of an option that names a figure."""
    if path is not None:
        require_suffix(path, _FIGURE_FORMATS)
    return writable(context, option, path)

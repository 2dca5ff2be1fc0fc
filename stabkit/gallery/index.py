"""Finding a problem by gallery name or by path. Listing imports nothing heavy."""

import os
from pathlib import Path
from typing import TYPE_CHECKING

from stabkit.errors import InputError, suggest
from stabkit.storage import StrPath, protect_problem, read_text

if TYPE_CHECKING:
    from stabkit.problem.definition import Problem

_FOLDER = Path(__file__).parent / "problems"


def list_problems() -> dict[str, str]:
    """The gallery: each name with its one-line summary."""
    paths = sorted(_FOLDER.glob("*.toml"), key=lambda path: path.stem)
    return {path.stem: read_text(path).partition("\n")[0].lstrip("# ") for path in paths}


def locate(source: StrPath) -> Path:
    """The file that a gallery name or a path stands for."""
    return _FOLDER / f"{source}.toml" if isinstance(source, str) and source in list_problems() else Path(source)


def load(source: StrPath) -> "Problem":
    """A problem from the gallery, by name, or from a problem file.

    A gallery name always means the gallery; write ``./name`` for a file of the same name.

    Examples
    --------
    >>> load("heat-robin").unknowns
    ('u',)
    """
    from stabkit.problem.files import parse_problem

    if not isinstance(source, str | os.PathLike):
        raise InputError(f"Expected a gallery name or a path, not {source!r:.60}.")
    path = locate(source)
    if not os.path.exists(path):
        raise InputError(f"'{source}' is neither a file nor in the gallery. {suggest(path.stem, list_problems())}")
    text = read_text(path)
    try:
        problem = parse_problem(text, path.stem)
    except InputError as error:
        raise InputError(f"{source}: {error}") from None
    protect_problem(path)
    return problem

"""Problem files: TOML, read as forgivingly as can be done without guessing."""

import itertools
import re
import tomllib
from decimal import Decimal
from typing import Any

from stabkit.errors import InputError, suggest
from stabkit.problem.definition import FORMAT, Problem

_KEYS = ("unknowns", "interior", "boundary", "first_j", "parameters", "kernels", "format")
_TYPOGRAPHY = str.maketrans(
    {
        **dict.fromkeys("“”„«»", '"'),
        **dict.fromkeys("‘’", "'"),
        **dict.fromkeys("\u00a0\u202f\u2009\u3000", " "),
    }
    | dict.fromkeys("\u200b\ufeff")
)
_FENCE = re.compile(r"^[ \t]*(```|~~~)\w*[ \t]*$", re.MULTILINE)
_ASSIGNMENT = re.compile(r"^\s*(\w+|\"\w+\")\s*=\s*([^#]*?)\s*(#.*)?$")


def parse_problem(text: str, name: str) -> Problem:
    """The problem that the text of a file describes; its opening comment is the description."""
    text = _FENCE.sub("", text)
    if not text.strip():
        raise InputError("The file is empty. `stabkit show heat-robin` prints an example.")
    table = _table(text)
    version = _whole(table.pop("format", FORMAT))
    if type(version) is not int or version != FORMAT:
        raise InputError(f"The file has format = {version}; this stabkit reads format {FORMAT}. Upgrade stabkit.")
    for key in table:
        if key not in _KEYS:
            hint = suggest(key, _KEYS)
            raise InputError(f"Unknown key '{key}'. {hint} Default values go under the heading [parameters].")
    for heading in ("parameters", "kernels"):
        entries = table.get(heading)
        for key, value in entries.items() if isinstance(entries, dict) else ():
            if key == "first_j" or (key in _KEYS and isinstance(value, list)):
                raise InputError(f"'{key}' stands below [{heading}], so it belongs to it. Move it above.")
    for key in ("unknowns", "interior"):
        if key not in table:
            raise InputError(f"The key '{key}' is missing. `stabkit show heat-robin` prints an example.")
    if isinstance(table["unknowns"], str):
        table["unknowns"] = table["unknowns"].replace(",", " ").split()
    table["first_j"] = _whole(table.get("first_j", 1))
    comment = itertools.takewhile(lambda line: line.startswith("#"), map(str.strip, text.strip().split("\n")))
    return Problem(**table, name=name, description="\n".join(line[1:].strip() for line in comment))


def _whole(value: Any) -> Any:
    """A whole number that was written in quotes or with a point."""
    number = re.fullmatch(r"([-+]?[0-9]{1,9})(\.0*)?", str(value).strip())
    return int(number[1]) if number else value


def _table(text: str) -> dict[str, Any]:
    try:
        return _toml(text)
    except InputError:
        return _toml("\n".join(map(_mended, text.translate(_TYPOGRAPHY).split("\n"))))


def _toml(text: str) -> dict[str, Any]:
    if re.search(r"\b0[xob]\w{64}", text):
        raise InputError("The file has a very long number that is not decimal. Write it in decimal digits.")
    try:
        return tomllib.loads(text, parse_float=Decimal)
    except (ValueError, ArithmeticError, RecursionError) as error:
        place = re.search(r"at line (\d+)", str(error))
        line = "\n    " + text.split("\n")[int(place[1]) - 1][:160] if place else ""
        raise InputError(
            f"The file is not valid TOML: {str(error):.200}. Equations go in straight quotes, with commas "
            f"between them, and each key stands once.{line}"
        ) from None


def _mended(line: str) -> str:
    """Quote what TOML does not take bare: a Greek key, or a value such as 1/40, .5 or one with a typeset minus."""
    match = _ASSIGNMENT.match(line.strip()) if len(line) < 2000 else None
    if not match:
        return line
    key, value = match[1].strip('"'), match[2]
    if value and not set(value) & set("\"'[]{}\\") and key not in ("unknowns", "interior", "boundary"):
        return f'"{key}" = "{value}"'
    return f'"{key}" = {line.partition("=")[2]}'

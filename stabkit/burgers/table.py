"""Two-column files of x and u, as editors, spreadsheets and programs save them."""

import csv
import math
import re
import unicodedata

import numpy as np

from stabkit import limits
from stabkit.burgers.arguments import Array
from stabkit.errors import InputError
from stabkit.storage import StrPath, read_text

_SEPARATORS = (";", "\t", "|", " ", ",")
_TYPOGRAPHY = {**dict.fromkeys(map(ord, "−–—‐‑"), "-"), **dict.fromkeys(map(ord, "\u200b\u200e\u200f\ufeff"), "")}
_NUMBER = re.compile(r"[-+]?(?:[0-9]+(?:\.[0-9]*|,[0-9]+)?|\.[0-9]+)(?:[eEdD][-+]?[0-9]+)?")
_MEANT_AS_NUMBER = re.compile(r"[-+.,(]*[0-9].*|[-+]?(nan|inf|infinity|n/?a|null|none)", re.IGNORECASE)
_GROUPED = re.compile(r"[-+]?[1-9][0-9]{0,2},[0-9]{3}")
_SAMPLED_LINES = 500


def read_datum(path: StrPath) -> tuple[Array, Array]:
    """The columns x and u of a text file, to pass to `solve` as the initial datum.

    Commas, semicolons, tabs, bars or spaces may separate the columns. Title lines, a header, blank rows, comments
    after ``#`` or ``%``, quotes and decimal commas are understood, and so are further columns if the header
    names x and u. x must rise or fall throughout; two rows with the same x make a jump.
    Whatever is ambiguous is refused, with its line.
    """
    text = unicodedata.normalize("NFKC", read_text(path, limits.DATUM_BYTES).replace("\0", ""))
    lines = {
        number: content
        for number, line in enumerate(text.translate(_TYPOGRAPHY).split("\n"), 1)
        if (content := re.sub(r"(^|\s)(#(?![A-Z/0]+[!?]|N/A)|%).*", "", line).strip()).strip(";,|\t \"'-=:`")
    }
    sample = list(lines.values())[:: len(lines) // _SAMPLED_LINES + 1]
    separator = max(_SEPARATORS, key=lambda mark: _evidence([_cells(line, mark) for line in sample]))
    rows = _data_rows(lines, separator)
    for number, cells in rows.items():
        if fault := _fault(cells):
            raise InputError(f"'{path}', line {number}, '{lines[number]:.60}': {fault}")
    if len(rows) < 2:
        raise InputError(f"'{path}' has fewer than two rows of numbers. Give two columns, x and u, a point to a line.")
    _require_one_decimal_mark(path, rows)
    x, u = np.array([[_value(cell) for cell in cells] for cells in rows.values()]).T
    order = 1 if x[-1] >= x[0] else -1
    moves = np.sign(np.diff(x)) * order
    wrong = (moves < 0) | ((moves == 0) & (np.roll(moves, 1) == 0) & (np.arange(moves.size) > 0))
    if wrong.any() or not moves.any():
        raise InputError(
            f"'{path}', line {list(rows)[int(np.argmax(wrong)) + 1]}: x is out of order or repeated. Put x in the "
            "first column and sort the rows by it; only two rows, the sides of a jump, may share an x."
        )
    return x[::order].copy(), u[::order].copy()


def _fields(line: str, separator: str) -> list[str]:
    if separator == " ":
        return [field.strip("\"'") for field in line.split()]
    try:
        fields = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    except csv.Error:
        return [line]
    return [field.strip().strip("\"'").strip() for field in fields]


def _cells(line: str, separator: str) -> list[str]:
    return [field for field in _fields(line, separator) if field]


def _data_rows(lines: dict[int, str], separator: str) -> dict[int, list[str]]:
    """The cells of the lines below the titles and header. A header that names x and u says where they are."""
    start = next((number for number, line in lines.items() if _is_data(_cells(line, separator))), math.inf)
    above = max((number for number in lines if number < start), default=0)
    header = _cells(lines[above], separator) if above else []
    if len(header) > 1 and all(map(_NUMBER.fullmatch, header[1 if len(header) == 2 else -2 :])):
        start, header = above, []  # more likely a row with a damaged x than a title
    data = {number: line for number, line in lines.items() if number >= start}
    names = _fields(lines[above], separator) if header else []
    x, u = ([k for k, name in enumerate(names) if re.match(rf"{letter}0?\b", name, re.IGNORECASE)] for letter in "xu")
    if len(header) > 2 and len(x) == len(u) == 1 and separator != " ":
        table = {number: _fields(line, separator) for number, line in data.items()}
        if all(len(fields) == len(names) for fields in table.values()):
            return {number: [fields[x[0]], fields[u[0]]] for number, fields in table.items()}
    order = -1 if len(header) == 2 and [names[k] for k in x] == header[1:] else 1
    return {number: _cells(line, separator)[::order] for number, line in data.items()}


def _evidence(rows: list[list[str]]) -> tuple[int, int]:
    """How well a separator fits: the rows that it splits into two numbers, then into several cells."""
    return sum(not _fault(cells) for cells in rows), sum(len(cells) > 1 for cells in rows)


def _is_data(cells: list[str]) -> bool:
    """Whether a line was meant as a row of numbers, so that a damaged first row is not skipped as a title."""
    numeric = [bool(_MEANT_AS_NUMBER.fullmatch(cell)) for cell in cells]
    if len(cells) == 1 and re.search(r"\s[^\W\d]{2}", cells[0]):
        return False
    plain = [bool(_NUMBER.fullmatch(cell)) for cell in cells]
    return all(numeric) or plain == [True, False] or plain[:2] == [True, True] or plain == [False, True, True]


def _fault(cells: list[str]) -> str:
    for cell in cells[:2]:
        if not _NUMBER.fullmatch(cell) or not math.isfinite(_value(cell)):
            return (
                f"'{cell:.30}' is not a finite number. Write plain numbers, without units or thousands separators, "
                "and start a line of text with #."
            )
    if len(cells) == 1:
        return "there is one value. Give both x and u, or start the line with #."
    if len(cells) > 2:
        return (
            f"there are {len(cells)} columns. Keep only x and u, or name them so in a header. Use no thousands "
            "separators, and ';' between columns if decimals have a comma."
        )
    return ""


def _value(cell: str) -> float:
    return float(cell.replace(",", ".").lower().replace("d", "e"))


def _require_one_decimal_mark(path: StrPath, rows: dict[int, list[str]]) -> None:
    """Commas are decimal marks only if no number has a point and at least one cannot be a group of thousands."""
    commas = [(number, cell) for number, cells in rows.items() for cell in cells if "," in cell]
    points = any("." in cell for cells in rows.values() for cell in cells)
    if commas and (points or all(_GROUPED.fullmatch(cell) for _, cell in commas)):
        number, cell = commas[0]
        raise InputError(
            f"'{path}', line {number}: the comma in '{cell}' could mark decimals or thousands. Write decimals with "
            "a point throughout, and no thousands separators."
        )

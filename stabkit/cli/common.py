"""Arguments and output that the commands share."""

import json
import math
from collections.abc import Mapping, Sequence
from typing import Any

import click

from stabkit.cli.paths import figure_path, problem_path
from stabkit.errors import InputError

problem_argument = click.argument("problem", callback=problem_path)
settings_argument = click.argument("settings", nargs=-1, metavar="[NAME=VALUE]...")
json_option = click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
figure_option = click.option("-o", "--output", metavar="FILE", callback=figure_path, help="Write a figure.")
effort_option = click.option(
    "--effort", type=float, default=1, show_default=True, help="A factor on the work that an exact answer may take."
)
tolerance_option = click.option(
    "--tolerance", default="0", metavar="G", help="Allow growth up to G a step, or without steps per unit of time."
)
route_option = click.option(
    "--route", type=click.Choice(["auto", "elimination", "contour"]), default="auto", help="Force one method."
)


def assignments(words: Sequence[str]) -> dict[str, str]:
    """The words `name=value` as a dictionary, with the values still text."""
    table: dict[str, str] = {}
    for word in words:
        name, _, value = (part.strip() for part in word.partition("="))
        if not name or not value:
            raise InputError(f"'{word}' is not a setting. Write name=value, with no spaces, as in delta=1e-2.")
        if name in table:
            raise InputError(f"'{name}' is set twice. Keep one.")
        table[name] = value
    return table


def values_record(values: Mapping[str, Any]) -> dict[str, str | None]:
    """Exact parameter values in JSON, as text that can be given back as a setting."""
    from stabkit.problem.values import value_text

    return {name: None if value is None else value_text(value) for name, value in values.items()}


def zero_record(zero: Any) -> dict[str, Any]:
    """A zero in JSON; `radius` is null unless it is certified."""
    return {"re": zero.real, "im": zero.imag, "multiplicity": zero.multiplicity, "radius": zero.radius}


def split_ranges(words: Sequence[str]) -> tuple[dict[str, str], dict[str, str]]:
    """The settings name=lo:hi, and the others."""
    table = assignments(words)
    return {k: v for k, v in table.items() if ":" in v}, {k: v for k, v in table.items() if ":" not in v}


def interval_record(interval: Any) -> dict[str, Any]:
    """An interval in JSON; an infinite end is null."""
    from stabkit.numeric.proofs.reals import describe

    record = {"low": float(interval.low), "high": float(interval.high)}
    record |= {"low_closed": interval.low_closed, "high_closed": interval.high_closed}
    return {**record, "exact_low": describe(interval.low), "exact_high": describe(interval.high)}


def verification_record(found: Any) -> dict[str, Any]:
    from stabkit.numeric.proofs.reals import describe

    witness = found.witness
    return {
        "result": found.result,
        "witness": witness and {name: float(value) for name, value in witness.items()},
        "exact_witness": witness and {name: describe(value) for name, value in witness.items()},
        "holds_on": found.holds_on and [interval_record(interval) for interval in found.holds_on],
        "certified": found.certified,
        "claim": str(found.claim),
        "reason": found.reason,
    }


def emit(as_json: bool, data: Mapping[str, Any], text: object) -> None:
    """Print the answer: `data` as strict JSON, or else `text`."""
    click.echo(json.dumps(_plain(data), allow_nan=False) if as_json else str(text))


def _plain(value: Any) -> Any:
    """Arrays become lists, a complex number {"re", "im"}, and a non-finite number null."""
    if isinstance(value, str | int | None):
        return value
    if hasattr(value, "tolist"):
        return _plain(value.tolist())
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, complex):
        return {"re": _plain(value.real), "im": _plain(value.imag)}
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    return str(value)

"""A system given either as a problem or by its matrices, for the commands that take both."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

import click

import stabkit
from stabkit.cli.common import assignments
from stabkit.cli.paths import declare_problem
from stabkit.errors import InputError

if TYPE_CHECKING:
    from stabkit.problem.definition import Problem
    from stabkit.symbolic.kalman.condition import Kalman


def system_arguments(function: Callable[..., None]) -> Callable[..., None]:
    """Adds the parameters `words`, `A` and `B`."""
    function = click.option("--B", "B", metavar="MATRIX", help="The damping matrix, such as [[0,0],[0,1]].")(function)
    function = click.option("--A", "A", metavar="MATRIX", help="The flux matrix, such as [[0,1],[1,0]].")(function)
    return click.argument("words", nargs=-1, metavar="[PROBLEM] [NAME=VALUE]...")(function)


def read_source(words: Sequence[str], A: str | None, B: str | None) -> tuple["Problem | None", dict[str, str]]:
    """The problem, or None if the matrices were given; and the parameter values."""
    if A is None and B is None and words:
        declare_problem(words[0])
        return stabkit.load(words[0]), assignments(words[1:])
    if A is None or B is None or (words and "=" not in words[0]):
        raise InputError(
            "Give either a PROBLEM or both matrices, each in quotes, as in --A '[[0,1],[1,0]]' --B '[[0,0],[0,1]]'."
        )
    return None, assignments(words)


def exact_data(value: Any) -> Any:
    """An exact matrix or expression for JSON: whole numbers as they are, and the rest as text such as "1/3"."""
    from stabkit.problem.values import to_text

    if value is None:
        return None
    if hasattr(value, "tolist"):
        return [[exact_data(entry) for entry in row] for row in value.tolist()]
    return int(value) if value.is_Integer and abs(value) < 2**53 else to_text(value)


def kalman_data(result: "Kalman") -> dict[str, Any]:
    from stabkit.symbolic.kalman.condition import equation_texts

    vector = result.undamped_vector
    return {
        "rank": result.rank,
        "holds": result.holds,
        "size": result.matrix.rows,
        "matrix": exact_data(result.matrix),
        "shizuta_kawashima": result.shizuta_kawashima,
        "undamped_speed": exact_data(result.undamped_speed),
        "undamped_vector": None if vector is None else [exact_data(entry) for entry in vector],
        "symmetriser": exact_data(result.symmetriser),
        "positive_if": [exact_data(expr) for expr in result.positive_if],
        "dissipative": result.dissipative,
        "parameters": result.parameters,
        "drops": equation_texts(result.drops),
        "shizuta_kawashima_drops": equation_texts(result.shizuta_kawashima_drops),
    }

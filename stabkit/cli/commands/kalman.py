import click

from stabkit.cli.common import emit, json_option
from stabkit.cli.matrices import kalman_data, read_source, system_arguments


@click.command("kalman")
@system_arguments
@click.option("--free", multiple=True, metavar="NAME", help="Keep this parameter of the problem symbolic.")
@json_option
def command(words: tuple[str, ...], A: str | None, B: str | None, free: tuple[str, ...], as_json: bool) -> None:
    """Test the Kalman rank condition of U_t + A U_x = -B U, exactly.

    Give a PROBLEM, whose interior equations are used, or --A and --B. Entries may hold names, and the values at
    which the rank drops are then listed. B may be rectangular, or a flat vector.
    """
    from stabkit.symbolic.kalman.condition import kalman

    problem, values = read_source(words, A, B)
    result = kalman(A if problem is None else problem, B, values, free=free)
    emit(as_json, kalman_data(result), result)

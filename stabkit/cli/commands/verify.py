import click

import stabkit
from stabkit.cli.common import assignments, effort_option, emit, json_option, problem_argument, verification_record
from stabkit.cli.paths import writable


@click.command("verify")
@problem_argument
@click.argument("settings", nargs=-1, metavar="NAME=LO:HI... [NAME=VALUE]...")
@click.option("--claim", required=True, type=click.Choice(["stable", "unstable"]))
@click.option("--for-some", metavar="NAME=LO:HI", multiple=True, help="The claim need only hold for some such value.")
@click.option("--exactly-when", metavar="CONDITION", help="Claim that it holds where this does, and nowhere else.")
@click.option("--certificate", metavar="FILE", callback=writable, help="Save the proof as JSON; see recheck.")
@effort_option
@json_option
def command(
    problem: str,
    settings: tuple[str, ...],
    claim: str,
    for_some: tuple[str, ...],
    exactly_when: str | None,
    certificate: str | None,
    effort: float,
    as_json: bool,
) -> None:
    """Prove or refute a claim over ranges of parameters.

    Ranges are closed. An end may be inf, or open as in 'ratio=(-2:0]'.
    """
    found = stabkit.verify(
        stabkit.load(problem),
        claim,
        assignments(settings),
        for_some=assignments(for_some),
        exactly_when=exactly_when,
        effort=effort,
    )
    emit(as_json, verification_record(found), found)
    if certificate and found.certified:
        found.save(certificate)
    elif certificate:
        click.echo("No certificate was written: the result is not rigorous.", err=True)
    if found.result == "undecided":
        raise stabkit.UndecidedError(f"{found.reason}. Narrow the ranges, or fix a parameter.")

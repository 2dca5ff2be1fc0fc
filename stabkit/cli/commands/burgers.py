import math
import re
import warnings
from typing import Any

import click

import stabkit
from stabkit.cli.common import assignments, emit, figure_option, json_option, settings_argument
from stabkit.cli.paths import readable, writable
from stabkit.errors import InputError, suggest
from stabkit.storage import atomic_path

_DEFAULTS = {"nu": "1e-2", "c": "2e-2", "theta": "1", "dx": "0.1", "N": None, "T": "1e4", "dt": None}
_GREEK = {"ν": "nu", "θ": "theta", "ϑ": "theta", "Δx": "dx", "Δt": "dt", "∆x": "dx", "∆t": "dt"}


def _settings(words: tuple[str, ...]) -> dict[str, Any]:
    given = assignments([f"{_GREEK.get(name, name)}={value}" for name, value in assignments(words).items()])
    for name in given.keys() - _DEFAULTS.keys():
        option = {"u0": "initial", "L": "domain", "corrected": "uncorrected"}.get(name, name)
        is_option = any(f"--{option}" in parameter.opts for parameter in command.params)
        remedy = f"Use the option --{option}." if is_option else suggest(name, _DEFAULTS)
        raise InputError(f"There is no setting '{name}'. {remedy}")
    lists: dict[str, Any] = {name: given[name].strip("[]").split(",") for name in ("c", "theta", "N") if name in given}
    for name in lists:
        if re.fullmatch(r"0,[0-9]+(e-?[0-9]+)?", given[name], re.IGNORECASE):
            raise InputError(
                f"{name}={given[name]} looks like a decimal comma. Write decimals with a point, or two modes as "
                f"{name}=[{given[name]}]."
            )
    return {**_DEFAULTS, **given, **lists}


@click.command("burgers")
@settings_argument
@click.option("--flux", default="engquist-osher", help="engquist-osher (default), godunov or lax-friedrichs.")
@click.option("--uncorrected", is_flag=True, help="Put 1 in place of the correcting factors F0 and F1.")
@click.option("--initial", metavar="EXPR", help="The initial datum, as an expression in x.")
@click.option("--initial-file", metavar="FILE", callback=readable, help="The initial datum, as two columns x and u.")
@click.option("--support", nargs=2, metavar="X0 X1", help="Take the datum as zero outside this interval.")
@click.option("--domain", nargs=2, metavar="X0 X1", help="The ends of the grid [default: out of the wave's reach].")
@click.option("--data", metavar="FILE", callback=writable, help="Write x and u at time T as CSV.")
@figure_option
@json_option
def command(
    settings: tuple[str, ...],
    flux: str,
    uncorrected: bool,
    initial: str | None,
    initial_file: str | None,
    support: tuple[str, str] | None,
    domain: tuple[str, str] | None,
    data: str | None,
    output: str | None,
    as_json: bool,
) -> None:
    """Run the augmented Burgers equation to large times.

    The settings are nu=1e-2 c=2e-2 theta=1 dx=0.1 T=1e4, and N and dt, which are chosen unless given.
    Lists give several relaxation modes: c=0.02,0.01 theta=1,5.
    """
    values = _settings(settings)
    if initial is not None and initial_file is not None:
        raise InputError("There are two initial data. Give --initial or --initial-file, not both.")
    end, dt = values.pop("T"), values.pop("dt")
    scheme = stabkit.burgers.BurgersScheme(**values, flux=flux.lower(), corrected=not uncorrected)
    datum = initial if initial_file is None else stabkit.burgers.read_datum(initial_file)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        solution = stabkit.burgers.solve(scheme, end, datum, support=support, dt=dt, domain=domain, progress=True)
    for warning in caught:
        click.echo(f"Warning: {warning.message}", err=True)
    if data is not None:
        rows = (f"{x:.15g},{u!r}\n" for x, u in zip(solution.x, solution.u[-1].tolist(), strict=True))
        with atomic_path(data) as draft:
            draft.write_text("x,u\n" + "".join(rows), encoding="utf-8")
    if output is not None:
        from stabkit.plots.burgers import plot_burgers
        from stabkit.plots.style import save_figure

        save_figure(plot_burgers(solution), output)
    answer = {
        **{key: getattr(solution, key) for key in ("mass", "initial_mass", "dt", "steps", "max_step", "escaped")},
        **{key: getattr(scheme, key) for key in ("profile_viscosity", "N", "F0", "F1", "F2", "flux", "corrected")},
        "T": solution.times[-1],
        "domain": solution.x[[0, -1]],
        "min": solution.u[-1].min(),
        "max": solution.u[-1].max(),
        "distances": {str(p): solution.distances(p)[-1] for p in (1, 2, math.inf)},
        "warnings": [str(warning.message) for warning in caught],
    }
    emit(as_json, answer, solution)

from collections.abc import Sequence
from typing import Any

import click

import stabkit
from stabkit.cli.common import assignments, emit, figure_option, json_option, problem_argument, settings_argument
from stabkit.cli.paths import writable

_KEYS = ("name", "kind", "method", "growth", "overflowed", "times", "energy", "energy_integral", "trace_integral")


def _data(words: Sequence[str]) -> Any:
    """One plain expression, or `key=expression` words as a dictionary."""
    if len(words) == 1 and "=" not in words[0]:
        return words[0]
    return assignments(words) or None


@click.command("simulate")
@problem_argument
@settings_argument
@click.option("--initial", multiple=True, metavar="[NAME=]EXPR", help="Initial data in x. Default: a bump.")
@click.option("--forcing", multiple=True, metavar="[K=]EXPR", help="Data b(t) of boundary equation K (default 1).")
@click.option("--time", metavar="T", help="The final time.")
@click.option("--steps", type=int, help="Steps, or recording intervals where time is continuous. Default 200.")
@click.option("--length", metavar="L", help="The domain's length. Default: long enough not to matter.")
@click.option("--dx", metavar="DX", help="Node j is at x = j*dx. Default: the parameter dx, or 1.")
@click.option("--dt", metavar="DT", help="Level n is at t = n*dt. Default: the parameter dt, or 1.")
@click.option("--far", type=click.Choice(["zero", "neumann", "extrapolate"]), default="zero", help="The far boundary.")
@click.option("--startup", type=click.Choice(["data", "one-step"]), default="data", help="Of a multi-level scheme.")
@click.option("--weight", multiple=True, metavar="NAME=VALUE", help="An unknown's weight in the energy.")
@click.option("--edge-weight", multiple=True, metavar="VALUE", help="The energy's weights of the first nodes.")
@click.option("--tolerance", default="1e-8", metavar="TOL", help="Relative error of one step of the integrator.")
@click.option("--history", is_flag=True, help="Keep every step.")
@click.option("--data", metavar="FILE.npz", callback=writable, help="Write snapshots, trace and energies.")
@figure_option
@json_option
def command(
    problem: str,
    settings: tuple[str, ...],
    initial: tuple[str, ...],
    forcing: tuple[str, ...],
    weight: tuple[str, ...],
    edge_weight: tuple[str, ...],
    data: str | None,
    output: str | None,
    as_json: bool,
    **options: Any,
) -> None:
    """Run a problem in time, from its own equations."""
    forced = _data(forcing)
    if isinstance(forced, dict):
        forced = {int(key) if key.isdecimal() and len(key) < 9 else key: text for key, text in forced.items()}
    run = stabkit.simulate(
        stabkit.load(problem),
        assignments(settings),
        initial=_data(initial),
        forcing=forced,
        weights=assignments(weight),
        edge_weights=edge_weight,
        progress=True,
        **options,
    )
    if data is not None:
        run.save(data)
    if output is not None:
        from stabkit.plots.style import save_figure
        from stabkit.plots.timedomain import plot_simulation

        save_figure(plot_simulation(run), output)
    final = {name: values[-1] for name, values in run.snapshots.items()}
    emit(as_json, {**{key: getattr(run, key) for key in _KEYS}, "trace": run.trace, "x": run.x, "final": final}, run)

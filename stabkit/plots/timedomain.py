"""Figures of runs and of cross-checks."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from stabkit.errors import InputError, suggest
from stabkit.plots.style import COLOURS, add_legend, axes_or_new, new_figure, plain
from stabkit.studies.crosscheck import CrossCheck
from stabkit.timedomain.recording import Simulation

_PIXELS = 1000


def _visible(run: Simulation) -> float:
    """The position beyond which the solution is always under a thousandth of its size at the time."""
    sizes = np.max([abs(values).max(axis=1) for values in run.snapshots.values()], axis=0)[:, None]
    ends = [run.x[name][(abs(values) > 1e-3 * sizes).any(axis=0)] for name, values in run.snapshots.items()]
    return 1.1 * float(np.concatenate(ends).max(initial=0))


def plot_space_time(run: Simulation, unknown: str | None = None, ax: Axes | None = None) -> Axes:
    """One unknown (by default the first) over space and time; its real part, if it is complex.

    If the solution grows more than a thousandfold from non-zero data, each time is scaled by its largest value.
    """
    name = next(iter(run.x)) if unknown is None else unknown
    if name not in run.x:
        raise InputError(f"The run has no unknown '{name}'. {suggest(str(name), run.x)}")
    ax = axes_or_new(ax)
    count = max(12, int(np.searchsorted(run.x[name], _visible(run), "right")))
    columns = slice(0, count, 1 + min(count, len(run.x[name])) // _PIXELS)
    rows = slice(None, None, 1 + len(run.snapshot_times) // _PIXELS)
    values = run.snapshots[name][rows, columns]
    label = plain(f"Re {name}" if np.iscomplexobj(values) else name)
    sizes = abs(values).max(axis=1, keepdims=True)
    if sizes.max() > 1e3 * sizes[: 1 + len(sizes) // 2].max() or sizes.max() > 1e3 * np.sqrt(run.energy[0]) > 0:
        values, label = values / np.where(sizes > 0, sizes, 1), f"{label}, scaled at each time"
    limit = float(abs(values).max()) or 1.0
    times = run.snapshot_times[rows]
    mesh = ax.pcolormesh(run.x[name][columns], times, values.real, cmap="RdBu_r", vmin=-limit, vmax=limit)
    mesh.set_rasterized(True)
    ax.figure.colorbar(mesh, ax=ax, label=label)
    ax.set(xlabel="x", ylabel="t")
    return ax


def plot_energy(run: Simulation, ax: Axes | None = None, label: str | None = None) -> Axes:
    """The energy over time, on a logarithmic axis if it changes more than a hundredfold."""
    ax = axes_or_new(ax)
    colour = COLOURS[len(ax.lines) % len(COLOURS)]
    ax.plot(run.times, run.energy, color=colour, label=None if label is None else plain(label))
    if run.energy.max() > 100 * run.energy.min() > 0 or run.overflowed:
        ax.set_yscale("log")
    ax.set(xlabel="t", ylabel="energy")
    if label is not None:
        add_legend(ax)
    return ax


def plot_simulation(run: Simulation, axes: Sequence[Axes] | None = None) -> Sequence[Axes]:
    """Space-time pictures of the first unknowns (up to three), and the energy on the last of the axes."""
    panels = list(new_figure(min(3, len(run.x)) + 1, size=(4.6, 3.8))[1] if axes is None else axes)
    for name, ax in zip(run.x, panels[:-1], strict=False):
        plot_space_time(run, name, ax).set_title(plain(f"{run.name}: {name}"))
    plot_energy(run, panels[-1]).set_title("stopped at overflow" if run.overflowed else "")
    return panels


def plot_crosscheck(result: CrossCheck, axes: Sequence[Axes] | None = None) -> Sequence[Axes]:
    """On two axes: the deciding run beside the predicted slope, and the predicted and measured modes."""
    history, plane = new_figure(2, size=(5.0, 4.0))[1] if axes is None else axes
    steps = np.flatnonzero(result.amplitudes > 0)
    if len(steps):
        sizes = np.log10(result.amplitudes[steps])
        history.plot(steps, sizes, color=COLOURS[0], label="run from random data")
        if result.predicted_factor:
            line = sizes[-1] + np.log10(result.predicted_factor) * (steps - steps[-1])
            history.plot(steps, line, "--", color=COLOURS[1], label="predicted growth")
        history.legend()
    else:
        history.text(0.5, 0.5, "no run: the step is singular", ha="center", transform=history.transAxes)
    outcome = {True: "agrees", False: "disagrees", None: "not compared"}[result.agrees]
    history.set(xlabel="step", ylabel="log10 of the amplitude", title=plain(f"{result.name}: {result.verdict}"))
    letter = "z" if result.kind == "fully-discrete" else "s"
    if letter == "z":
        circle = np.exp(2j * np.pi * np.linspace(0, 1, 400))
        plane.plot(circle.real, circle.imag, color="0.6", linewidth=1)
        plane.set_aspect("equal", "datalim")
    else:
        plane.axvline(0, color="0.6", linewidth=1)
    for modes, marker, colour, label in (
        (result.predicted_modes, "o", COLOURS[1], "predicted"),
        (result.measured_modes, "+", COLOURS[0], "measured"),
    ):
        plane.plot(np.real(modes), np.imag(modes), marker, color=colour, markersize=11, fillstyle="none", label=label)
    plane.margins(0.15)
    plane.legend()
    plane.set(xlabel=f"Re {letter}", ylabel=f"Im {letter}", title=f"growing modes: the run {outcome}")
    return [history, plane]

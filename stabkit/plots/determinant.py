"""The determinant in the complex plane and along the edge, the interior's symbol, and the shapes of modes."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm

from stabkit.errors import InputError
from stabkit.numeric.modes.determinant import Determinant, Portrait
from stabkit.numeric.modes.interior.fourier import Symbol
from stabkit.numeric.modes.results import Check
from stabkit.plots.style import COLOURS, add_legend, axes_or_new, label, new_figure, title
from stabkit.problem.definition import half_shifts

_CIRCLE = np.exp(2j * math.pi * np.linspace(0, 1, 400))


def _plane(ax: Axes, stepped: bool) -> None:
    """Label a complex plane, and draw the edge of the unstable region in it."""
    letter = "z" if stepped else "s"
    ax.set(xlabel=rf"$\mathrm{{Re}}\,{letter}$", ylabel=rf"$\mathrm{{Im}}\,{letter}$")
    style: dict[str, Any] = {"color": "0.3", "linewidth": 0.8, "linestyle": "--"}
    ax.plot(_CIRCLE.real, _CIRCLE.imag, **style) if stepped else ax.axvline(0, **style)


def plot_contour(portrait: Portrait, axes: Sequence[Axes] | None = None) -> Sequence[Axes]:
    """Level lines of the determinant's modulus and, if there are two axes, its phase; the zeros are marked."""
    axes = new_figure(2, size=(5.2, 4.2))[1] if axes is None else axes
    x, y, problem = portrait.grid.real, portrait.grid.imag, portrait.determinant.problem
    size = np.ma.masked_invalid(np.abs(portrait.values))
    if not (size > 0).any():
        raise InputError("The determinant is not defined in this window. Move it towards the unstable region.")
    low, high = np.percentile(size[size > 0].compressed(), [0.02, 100])
    levels = np.geomspace(low, max(high, low * 1.001), 19)
    filled = axes[0].contourf(x, y, size.clip(low), levels=levels, norm=LogNorm(), cmap="viridis")
    axes[0].contour(filled, colors="white", linewidths=0.3)
    axes[0].figure.colorbar(filled, ax=axes[0], label="$|F|$", ticks=levels[::3], format="%.3g").minorticks_off()
    for ax in axes[1:]:
        image = ax.pcolormesh(
            x, y, np.angle(portrait.values), cmap="twilight", vmin=-math.pi, vmax=math.pi, rasterized=True
        )
        bar = ax.figure.colorbar(image, ax=ax, label=r"$\arg F$", ticks=[-math.pi, 0, math.pi])
        bar.set_ticklabels([r"$-\pi$", "0", r"$\pi$"])
    for ax in axes:
        _plane(ax, problem.kind == "fully-discrete")
        if len(zeros := np.array(portrait.zeros, complex)):
            ax.plot(
                zeros.real,
                zeros.imag,
                "o",
                color="#FF3B1D",
                markeredgecolor="white",
                label="zero",
                clip_on=False,
                zorder=5,
            )
        ax.set(xlim=(x.min(), x.max()), ylim=(y.min(), y.max()))
        ax.locator_params(nbins=5)
    if portrait.zeros:
        axes[0].legend(loc="upper right", fontsize="small")
    heading = title(problem, portrait.determinant.parameters)
    axes[0].figure.suptitle(heading, fontsize="medium") if len(axes) > 1 else axes[0].set_title(
        heading, fontsize="small"
    )
    return axes


def plot_edge(function: Determinant, ax: Axes | None = None) -> Axes:
    """The determinant's curve as s runs up the imaginary axis, or z round the unit circle."""
    ax, values = axes_or_new(ax), function.on_edge()[1]
    ax.plot(values.real, values.imag, color=COLOURS[0])
    distance = np.cumsum(np.nan_to_num(np.abs(np.diff(values))))
    for i in np.searchsorted(distance, distance[-1] * np.arange(0.07, 1, 0.125)):
        ends = [(value.real, value.imag) for value in values[i : i + 2]]
        ax.annotate("", ends[1], ends[0], arrowprops={"arrowstyle": "-|>", "color": COLOURS[0], "mutation_scale": 14})
    ax.plot(0, 0, "+", color=COLOURS[1], markersize=12, markeredgewidth=2)
    ax.set(xlabel=r"$\mathrm{Re}\,F$", ylabel=r"$\mathrm{Im}\,F$")
    ax.set_aspect("equal", "datalim")
    ax.set_title(
        f"{title(function.problem, function.parameters)}\none clockwise turn round 0 per growing mode", fontsize="small"
    )
    return ax


def plot_symbol(symbol: Symbol, axes: Sequence[Axes] | None = None) -> Sequence[Axes]:
    """Three panels: the spectrum in the complex plane, dispersion, and dissipation."""
    axes = new_figure(3, size=(3.9, 3.5))[1] if axes is None else axes
    stepped, wave = (
        symbol.problem.kind == "fully-discrete",
        "$k$" if symbol.problem.kind == "continuous" else r"$\theta$",
    )
    _plane(axes[0], stepped)
    axes[2].axhline(int(stepped), color="0.3", linewidth=0.8, linestyle="--")
    for i, branch in enumerate(symbol.values.T):
        colour, frequency = COLOURS[i % len(COLOURS)], -np.angle(branch) if stepped else -branch.imag
        if stepped:
            frequency[1:][np.abs(np.diff(frequency)) > 3] = np.nan
        axes[0].plot(branch.real, branch.imag, color=colour)
        axes[1].plot(symbol.waves, frequency, color=colour)
        axes[2].plot(symbol.waves, (np.abs(branch) if stepped else branch.real).round(12), color=colour)
    axes[0].set(title="spectrum")
    axes[0].set_aspect("equal", "datalim")
    axes[1].set(title="dispersion", xlabel=wave, ylabel=r"$-\arg z$" if stepped else r"$-\mathrm{Im}\,s$")
    axes[2].set(title="dissipation", xlabel=wave, ylabel="$|z|$" if stepped else r"$\mathrm{Re}\,s$")
    axes[0].figure.suptitle(title(symbol.problem, symbol.parameters), fontsize="medium")
    return axes


def plot_modes(result: Check) -> Sequence[Axes]:
    """The shapes of the fastest four modes, one of each conjugate pair: real part and modulus of each unknown."""
    everything = [*result.modes, *result.marginal_modes]
    modes = [mode for mode in everything if mode.imag >= 0 or mode.conjugate() not in everything][:4]
    if not modes:
        raise InputError(f"There is no mode to draw: the verdict is {result.verdict}.")
    figure, axes = new_figure(len(modes), size=(5, 3.6))
    problem, on_grid = result.problem, result.problem.kind != "continuous"
    for ax, mode in zip(np.atleast_1d(axes), modes, strict=True):
        rates = [-math.log(abs(k) or 1e-9) if on_grid else -k.real for k in mode.spatial_roots]
        length = 5 / max(min(rates, default=1), 0.04 if on_grid else 0.04 * max(map(abs, mode.spatial_roots)) or 1)
        first = min([*mode._profile.base, *(node for _, node in mode._profile.extras)])
        places = first + np.arange(max(12, round(length))) if on_grid else np.linspace(0, length, 300)
        lines, style = [], ".-" if on_grid else "-"
        for k, ((name, values), shift) in enumerate(zip(mode.shape(places).items(), half_shifts(problem), strict=True)):
            colour = COLOURS[k % len(COLOURS)]
            lines += ax.plot(places + shift, values.real, style, color=colour, linewidth=1, label=label(name))
            ax.plot(places + shift, np.abs(values), ":", color=colour, linewidth=1)
        ax.set(xlabel="$j$" if on_grid else "$x$", ylabel="real part, and modulus (dotted)")
        ax.set_title(f"{'z' if problem.kind == 'fully-discrete' else 's'} = {mode.text(6)}", fontsize="medium")
        ax.locator_params(axis="x", integer=on_grid)
        add_legend(ax, lines, frameon=False)
    figure.suptitle(title(problem, result.parameters), fontsize="medium")
    return list(np.atleast_1d(axes))

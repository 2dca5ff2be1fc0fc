"""Stability maps, with overlaid conditions and exact neutral curves."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import sympy as sp
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap, LogNorm
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from stabkit.errors import InputError
from stabkit.numeric.maps.result import StabilityMap
from stabkit.numeric.maps.scan import split_axes
from stabkit.numeric.modes.results import VERDICTS
from stabkit.numeric.proofs.curves import neutral_curves
from stabkit.plots.style import add_legend, label, new_figure, plain, title
from stabkit.problem.conditions import Condition, read_condition
from stabkit.problem.definition import Problem
from stabkit.problem.exact import scalars
from stabkit.problem.values import Values

_FILLS = {
    "stable": "#CFE6F5",
    "marginal": "#F0E442",
    "interior-unstable": "#8C8C8C",
    "ill-posed": "#1A1A1A",
    "undecided": "#CC79A7",
}
_UNSTABLE = ("#F2A65A", "#D55E00", "#A63603", "#6B2300")
_HATCHES = ("///", "\\\\\\", "...", "|||")


def require_drawable(problem: Problem, values: Values, overlays: Sequence[str]) -> None:
    """Refuse a figure that cannot be drawn, before its map is computed."""
    _conditions(*split_axes(problem, values), overlays)


def _conditions(axes: Mapping[str, np.ndarray], fixed: Mapping[str, sp.Expr], overlays: Any) -> dict[str, Condition]:
    if len(axes) > 2:
        raise InputError("A figure has one or two axes. Fix the other parameters, or save the data instead.")
    if not isinstance(overlays, Mapping):
        overlays = {text: text for text in ([overlays] if isinstance(overlays, str) else overlays)}
    return {name: read_condition(text, list(axes), fixed) for name, text in overlays.items()}


def _is_logarithmic(x: np.ndarray) -> bool:
    return bool(
        len(x) > 2 and x[0] * x[-1] > 0 and np.ptp(np.diff(np.log(np.abs(x)))) < 1e-6 * np.ptp(np.log(np.abs(x)))
    )


def _edges(x: np.ndarray) -> np.ndarray:
    if len(x) == 1:
        return x + np.array([-0.5, 0.5]) * (abs(x[0]) or 1)
    middles = np.sign(x[1:]) * np.sqrt(x[1:] * x[:-1]) if _is_logarithmic(x) else (x[1:] + x[:-1]) / 2
    return np.concatenate([x[:1], middles, x[-1:]])


def _classes(chart: StabilityMap) -> tuple[np.ndarray, list[tuple[str, str]]]:
    """A class for each cell, and each class's label and colour; unstable cells are classed by their count."""
    keys = chart._codes.astype(int) * 1000 + np.clip(chart.counts, 0, len(_UNSTABLE))
    present, classes = np.unique(keys, return_inverse=True)
    legend = []
    for code, count in (divmod(int(key), 1000) for key in present):
        more = " or more" * (count == len(_UNSTABLE))
        unstable = f"unstable, {count}{more} mode{'s' * (count > 1)}", _UNSTABLE[count - 1]
        legend.append(unstable if count else (VERDICTS[code], _FILLS[VERDICTS[code]]))
    return classes.reshape(keys.shape), legend


def plot_map(
    chart: StabilityMap,
    ax: Axes | None = None,
    *,
    growth: bool = False,
    overlays: str | Sequence[str] | Mapping[str, str] = (),
    curves: bool = False,
) -> Axes:
    """Draw a map with one or two axes; the first is horizontal.

    Parameters
    ----------
    growth : colour the unstable cells by growth rate. With one axis, the rate is always drawn as a line.
    overlays : conditions such as "ratio > 0", hatched where they hold; a dictionary gives each a label.
    curves : draw the exact neutral curves.
    """
    conditions = _conditions(chart.axes, chart.parameters, overlays)
    ax = new_figure(size=(6.4, 5.2 if len(chart.axes) == 2 else 3.6))[1] if ax is None else ax
    orders = [np.argsort(x) for x in chart.axes.values()]
    axes, index = [x[order] for x, order in zip(chart.axes.values(), orders, strict=True)], np.ix_(*orders)
    classes, legend = _classes(chart)
    for x, name, set_scale, set_label in zip(
        axes, chart.axes, (ax.set_xscale, ax.set_yscale), (ax.set_xlabel, ax.set_ylabel), strict=False
    ):
        set_label(label(name))
        if _is_logarithmic(x):
            set_scale("log") if x[0] > 0 else set_scale("symlog", linthresh=-x[-1])
    flat = len(axes) == 1
    mesh = _edges(axes[0]), np.array([0.0, 1.0]) if flat else _edges(axes[1])
    options: dict[str, Any] = {"rasterized": True, "transform": ax.get_xaxis_transform() if flat else ax.transData}
    colours = ListedColormap([colour for _, colour in legend])
    ax.pcolormesh(*mesh, np.atleast_2d(classes[index].T), cmap=colours, vmin=-0.5, vmax=len(legend) - 0.5, **options)
    stepped = chart.problem.kind == "fully-discrete"
    rates, rate_label = chart.growth[index] - stepped, r"largest $|z| - 1$" if stepped else r"largest $\mathrm{Re}\,s$"
    if flat:
        ax.plot(axes[0], rates, color="black")
        ax.set(ylabel=rate_label, ylim=(0, 1.05 * np.nanmax(rates, initial=0) or 1), xlim=mesh[0][[0, -1]])
    elif growth and (rates > 0).any():
        image = ax.pcolormesh(
            *mesh, np.where(rates > 0, rates, np.nan).T, cmap=colormaps["YlOrRd"], norm=LogNorm(), **options
        )
        ax.figure.colorbar(image, ax=ax, label=rate_label)
        legend = [entry for entry in legend if not entry[0].startswith("unstable")]
    handles: list[Any] = [
        Patch(facecolor=colour, edgecolor="0.4", linewidth=0.5, label=name) for name, colour in legend
    ]
    for i, (name, condition) in enumerate(conditions.items()):
        _hatch(ax, dict(zip(chart.axes, axes, strict=True)), condition, _HATCHES[i % len(_HATCHES)])
        handles.append(
            Patch(fill=False, hatch=_HATCHES[i % len(_HATCHES)], edgecolor="0.25", linewidth=0.5, label=plain(name))
        )
    if curves:
        _draw_curves(ax, chart, axes)
        handles.append(Line2D([], [], color="black", linewidth=1.3, label="exact neutral curve"))
    add_legend(
        ax,
        handles,
        loc="upper center",
        bbox_to_anchor=(0.5, -0.14 - 0.06 * flat),
        ncols=3 if len(handles) != 4 else 2,
        frameon=False,
        fontsize="small",
    )
    ax.set_title(title(chart.problem, chart.parameters), fontsize="medium")
    return ax


def _hatch(ax: Axes, axes: dict[str, np.ndarray], condition: Condition, hatch: str) -> None:
    fine = [(np.geomspace if _is_logarithmic(x) else np.linspace)(x[0], x[-1], 900) for x in axes.values()]
    grids = np.meshgrid(*fine)
    known = dict(zip(map(sp.Symbol, axes), grids, strict=True))

    def sign(expr: sp.Expr) -> np.ndarray:
        with np.errstate(all="ignore"):
            values = np.broadcast_to(scalars.evaluate(expr, known), grids[0].shape)
        return np.where(np.imag(values) == 0, np.sign(np.real(values)), np.nan)

    holds = condition.holds(sign)
    if len(axes) == 1:
        style: dict[str, Any] = {"facecolor": "none", "edgecolor": "0.25", "linewidth": 0.5, "hatch": hatch}
        ax.fill_between(fine[0], 0, 1, where=holds, transform=ax.get_xaxis_transform(), **style)
    elif holds.any():
        region = ax.contourf(*grids, holds.astype(float), levels=[0.5, 1.5], colors="none", hatches=[hatch])
        region.set(edgecolor="0.25", linewidth=0.5)


def _draw_curves(ax: Axes, chart: StabilityMap, axes: list[np.ndarray]) -> None:
    found = neutral_curves(
        chart.problem, {name: (x[0], x[-1]) for name, x in zip(chart.axes, axes, strict=True)}, chart.parameters
    )
    limits = {"xlim": ax.get_xlim(), "ylim": ax.get_ylim()}
    for arc in found.arcs():
        if len(axes) == 1:
            ax.axvline(arc[0, 0], color="black", linewidth=1.3)
        else:
            ax.plot(*arc.T, color="black", linewidth=1.3)
    ax.set(**limits)

"""Solutions of the augmented Burgers equation, and their distance to the large-time profile."""

import math
from collections.abc import Iterator, Sequence
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from stabkit.burgers.diffusive_wave import profile
from stabkit.burgers.solution import BurgersSolution
from stabkit.errors import InputError
from stabkit.plots.style import COLOURS, axes_or_new

Solutions = BurgersSolution | Sequence[BurgersSolution]


def _styled(solutions: Solutions) -> Iterator[tuple[BurgersSolution, dict[str, Any]]]:
    listed = solutions if isinstance(solutions, Sequence) else [solutions]
    if not listed or not all(isinstance(solution, BurgersSolution) for solution in listed):
        raise InputError("There is no solution to draw. Give a result of burgers.solve, or a list of them.")
    for solution, colour, dashes in zip(listed, cycle(COLOURS), cycle(("-", "--", ":", "-."))):
        label = solution.scheme.flux.title() + ("" if solution.scheme.corrected else ", uncorrected")
        yield solution, {"color": colour, "linestyle": dashes, "label": label}


def plot_burgers(solutions: Solutions, ax: Axes | None = None, *, show_profile: bool = True) -> Axes:
    """Draw one or several solutions at their final time, over the large-time profile of the first."""
    styled = list(_styled(solutions))
    ax, first = axes_or_new(ax), styled[0][0]
    curves = [(solution.x, solution.u[-1], style) for solution, style in styled]
    if show_profile:
        wave = profile(first.x, first.times[-1], first.initial_mass, first.scheme.profile_viscosity)
        curves.insert(0, (first.x, wave, {"color": "0.75", "linewidth": 4, "label": "large-time profile"}))
    for x, u, style in curves:
        ax.plot(x, u, **style)
    visible = np.concatenate([x[np.abs(u) > 1e-3 * np.abs(u).max()] for x, u, _ in curves])
    if visible.size:
        margin = 0.05 * np.ptp(visible) + first.scheme.dx
        ax.set_xlim(visible.min() - margin, visible.max() + margin)
    ax.set(xlabel="$x$", ylabel="$u$", title=f"$t$ = {first.times[-1]:g}")
    ax.legend(fontsize="small")
    return ax


def plot_burgers_distances(solutions: Solutions, ax: Axes | None = None, *, p: float = 1) -> Axes:
    """Draw the scaled L^p distance to the large-time profile against the saved times."""
    curves = [(solution.times[1:], solution.distances(p)[1:], style) for solution, style in _styled(solutions)]
    ax = axes_or_new(ax)
    for times, distances, style in curves:
        ax.plot(times, distances, marker="o" if times.size < 10 else None, **style)
    power = float(p)
    name = r"\infty" if power == math.inf else f"{power:g}"
    factor = "" if power == 1 else rf"t^{{{(1 - 1 / power) / 2:.3g}}} \, "
    ax.set(xlabel="$t$", ylabel=rf"${factor}\Vert u - u_M \Vert_{{{name}}}$", ylim=(0, None))
    ax.legend(fontsize="small")
    return ax

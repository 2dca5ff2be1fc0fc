"""What all figures share: new axes, safe labels and saving."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from stabkit.plots.backend import close_figure, open_figure, render
from stabkit.storage import StrPath, atomic_path, require_suffix

COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
"""The Okabe-Ito palette, which colour-blind readers can tell apart."""

_GREEK = frozenset(
    [
        "alpha",
        "beta",
        "gamma",
        "delta",
        "epsilon",
        "zeta",
        "eta",
        "theta",
        "kappa",
        "lambda",
        "mu",
        "nu",
        "xi",
        "rho",
        "sigma",
        "tau",
        "phi",
        "chi",
        "psi",
        "omega",
    ]
)


def new_figure(columns: int = 1, rows: int = 1, size: tuple[float, float] = (5.6, 4.2)) -> tuple[Figure, Any]:
    """A figure with panels of the given size, and its axes. It shows in a notebook and with `plt.show()`."""
    figure = open_figure(figsize=(size[0] * columns, size[1] * rows), layout="constrained")
    return figure, figure.subplots(rows, columns)


def axes_or_new(ax: Axes | None) -> Axes:
    return new_figure()[1] if ax is None else ax


def plain(text: object) -> str:
    """A user's text as a label, shown as typed and never read as mathematics."""
    return str(text).replace("$", r"\$")


def label(name: str) -> str:
    """The name of a parameter or unknown: typeset if it is a letter with at most a subscript, else as typed."""
    head, _, tail = name.partition("_")
    parts = [rf"\{part}" if part in _GREEK else part for part in (head, tail)]
    if (head in _GREEK or (len(head) == 1 and head.isascii())) and (tail.isalnum() or name == head) and tail.isascii():
        return f"${parts[0]}" + f"_{{{parts[1]}}}" * bool(tail) + "$"
    return plain(name)


def add_legend(ax: Axes, handles: Sequence[Artist] | None = None, **options: Any) -> None:
    """As `ax.legend`, which would leave out a name that starts with an underscore."""
    if handles is None:
        lines = [line for line in ax.lines if not re.fullmatch(r"(_child\d+|_nolegend_)?", str(line.get_label()))]
        handles = [*lines, *(other for other in ax.get_legend_handles_labels()[0] if other not in lines)]
    legend = ax.legend(handles, ["name"] * len(handles), **options)
    for text, handle in zip(legend.get_texts(), handles, strict=True):
        text.set_text(handle.get_label())


def title(problem: Any, parameters: Mapping[str, Any]) -> str:
    """A problem's name with its parameter values."""
    values = [
        f"{label(name)} = {f'{float(x):.6g}' if x.is_real else f'{complex(x):.6g}'}" for name, x in parameters.items()
    ]
    lines = [", ".join(values[start : start + 6]) for start in range(0, len(values), 6)]
    return plain(problem.name) + (": " + ",\n".join(lines) if lines else "")


def save_figure(drawing: Any, path: StrPath, dpi: int = 150) -> None:
    """Write a figure, or the figure of some axes, atomically, and close it."""
    while not hasattr(drawing, "figure"):
        drawing = drawing[0]
    figure = drawing.figure
    suffix = require_suffix(path, list(figure.canvas.get_supported_filetypes()))
    with atomic_path(path) as draft:
        draft.write_bytes(render(figure, suffix, dpi))
    close_figure(figure)

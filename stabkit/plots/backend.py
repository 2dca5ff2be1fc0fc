"""Drawing whatever the state of matplotlib: with a backend that is absent, or from several threads.

Jupyter sets MPLBACKEND for every program that it starts, also for those in an environment without its backend.
"""

import importlib
import io
import os
import sys
import threading
from contextlib import suppress
from typing import Any

_LOCK = threading.RLock()  # pyplot's list of figures and the parser of mathematics are shared by all threads


def import_matplotlib() -> None:
    """Import it, and set aside a name in MPLBACKEND that it does not know, on which the import would fail."""
    if "matplotlib" in sys.modules or not os.environ.get("MPLBACKEND"):
        return
    name = os.environ.pop("MPLBACKEND")
    try:
        matplotlib = importlib.import_module("matplotlib")
    finally:
        os.environ["MPLBACKEND"] = name
    with suppress(ValueError):
        matplotlib.rcParams["backend"] = name


def open_figure(**options: Any) -> Any:
    """A figure of pyplot's. If the chosen backend cannot be loaded, the one that writes files takes its place."""
    with _LOCK:
        import matplotlib.pyplot as plt

        try:
            return plt.figure(**options)
        except (ImportError, RuntimeError, ValueError, AttributeError):
            plt.switch_backend("agg")
            return plt.figure(**options)


def render(figure: Any, suffix: str, dpi: int) -> bytes:
    """The content of a file. Given a path, some of matplotlib's writers overlook a full disk."""
    stream = io.BytesIO()
    with _LOCK:
        figure.savefig(stream, format=suffix, dpi=dpi)
    return stream.getvalue()


def close_figure(figure: Any) -> None:
    with _LOCK:
        import matplotlib.pyplot as plt

        plt.close(figure)

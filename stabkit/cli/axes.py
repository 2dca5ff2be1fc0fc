"""Axes on the command line: name=lo:hi:points[:log]."""

import math
import re
from collections.abc import Sequence
from typing import Any

from stabkit import limits
from stabkit.cli.common import assignments
from stabkit.errors import InputError


def read_axes(words: Sequence[str]) -> dict[str, Any]:
    """Settings, in which each axis has become an array."""
    values: dict[str, Any] = dict(assignments(words))
    axes = {name: [part.strip() for part in text.split(":")] for name, text in values.items() if ":" in text}
    for name, parts in axes.items():
        if (
            len(parts) not in (3, 4)
            or parts[3:] not in ([], ["log"])
            or not re.fullmatch(r"0{0,9}[1-9][0-9]*", parts[2])
        ):
            raise InputError(f"'{name}={values[name]}' is not an axis. Write {name}=lo:hi:points, or lo:hi:points:log.")
    cells = math.prod(float(parts[2]) for parts in axes.values())
    limits.require(cells, limits.MAP_CELLS, "The number of cells", "Use fewer points.")
    return values | {name: _axis(name, parts[:2], int(parts[2]), len(parts) == 4) for name, parts in axes.items()}


def _axis(name: str, ends: list[str], points: int, logarithmic: bool) -> Any:
    """Each point is the double nearest to the exact one, so that a grid through 0.3 or 1 holds just that."""
    import numpy as np

    from stabkit.problem.exact.scalars import approximate
    from stabkit.problem.values import exact

    low, high = (exact(end, f"an end of the axis {name}") for end in ends)
    first, last = complex(approximate(low)), complex(approximate(high))
    sizes = all(end == 0 or 1e-300 <= abs(x.real) <= 1e300 for end, x in ((low, first), (high, last)))
    if first.imag or last.imag or not sizes or (logarithmic and np.sign(first.real) * np.sign(last.real) <= 0):
        raise InputError(
            f"The ends of the axis {name} must be real, 0 or of size 1e-300 to 1e300, and on a log axis of one sign."
        )
    if points == 1 or low == high:
        if points > 1 or low != high:
            raise InputError(f"The axis {name} needs two different ends and two points or more, or else {name}=VALUE.")
        return np.array([first.real])
    if logarithmic:
        found = np.geomspace(first.real, last.real, points)
        short = np.array([float(f"{x:.6g}") for x in found])
        return np.where(np.abs(short / found - 1) < 1e-14, short, found)
    if not (low.is_Rational and high.is_Rational):
        return np.linspace(first.real, last.real, points)
    start, step, scale = low.p * high.q * (points - 1), high.p * low.q - low.p * high.q, low.q * high.q * (points - 1)
    return np.fromiter(((start + i * step) / scale for i in range(points)), float, points)

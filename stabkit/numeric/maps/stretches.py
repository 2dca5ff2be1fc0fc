"""Stretches of grid lines that no neutral curve crosses, so that one cell gives the count for all.

Nothing is interpolated: the walls' roots on each line are enclosed in discs, and a cell in a disc stands alone.
"""

from collections.abc import Sequence

import numpy as np

from stabkit.numeric.arithmetic.doubles import companion_roots, magnitude, table
from stabkit.symbolic.algebra import polynomials as pl
from stabkit.symbolic.algebra.polynomials import FIRST_ATOM, K, Poly

_ROUNDING = 1e-14
_SHORTEST_LINE = 32


def stretches(walls: Sequence[Poly], coordinates: np.ndarray) -> np.ndarray:
    """A number for each cell, the same along a stretch, or -1. The walls are polynomials in the coordinates."""
    changes = coordinates[1:] != coordinates[:-1]
    axis = int(np.argmax(changes.sum(axis=0)))
    starts = np.flatnonzero(np.concatenate([[True], np.delete(changes, axis, 1).any(axis=1)]))
    labels, sizes = np.full(len(coordinates), -1), np.abs(coordinates[coordinates != 0])
    if len(coordinates) < _SHORTEST_LINE * len(starts) or not 1e-9 < sizes.min(initial=1) <= sizes.max(initial=1) < 1e9:
        return labels
    lines = {FIRST_ATOM + i: x for i, x in enumerate(coordinates[starts].T) if i != axis}
    parts = [_crossings(wall, FIRST_ATOM + axis, lines, len(starts)) for wall in walls]
    low, high = (np.sort(np.hstack([np.zeros((len(starts), 0)), *(part[i] for part in parts)]), axis=1) for i in (0, 1))
    for line, (start, stop) in enumerate(zip(starts, [*starts[1:], len(coordinates)], strict=True)):
        if not (np.isnan(low[line]).any() or np.isnan(high[line]).any()):
            x = coordinates[start:stop, axis]
            passed = np.searchsorted(low[line], x, "right")
            labels[start:stop] = np.where(
                passed == np.searchsorted(high[line], x), line * (low.shape[1] + 1) + passed, -1
            )
    return labels


def _crossings(wall: Poly, variable: int, lines: dict[int, np.ndarray], count: int) -> tuple[np.ndarray, np.ndarray]:
    """[line, root]: the ends of intervals that hold the real roots; infinite for other roots, NaN if in doubt."""
    if wall == wall.context().gen(variable):
        return np.zeros((count, 1)), np.zeros((count, 1))
    poly, order = pl.substitute(wall, variable, wall.context().gen(K)), pl.degree(wall, variable)
    moduli, shift = poly.context().from_dict({e: abs(c) for e, c in poly.terms()}), magnitude([poly])
    with np.errstate(all="ignore"):
        items = table([poly], lines, shift=shift).reshape(-1, order + 1)
        sizes = table([moduli], {v: np.abs(x) for v, x in lines.items()}, shift=shift).real.reshape(items.shape)
        sound = np.abs(items[:, -1:]) > 100 * _ROUNDING * sizes[:, -1:] + 1e-250
        if order == 0:
            return (np.where(sound, np.inf, np.nan) * np.ones((count, 1)),) * 2
        roots = companion_roots(items)
        residual = np.abs(pl.horner(items.T[:, :, None], roots)) + _ROUNDING * pl.horner(
            sizes.T[:, :, None], np.abs(roots)
        )
        gaps = np.abs(roots[:, :, None] - roots[:, None, :]) + np.eye(order)
        radii = order * residual / (np.abs(items[:, -1:]) * gaps.prod(axis=2))
        radii = np.where(sound & (radii > 0) & (radii < np.inf), radii, np.nan)
        ends = [np.where(np.abs(roots.imag) > radii, np.inf, roots.real + sign * radii) for sign in (-1, 1)]
    return np.broadcast_to(ends[0], (count, order)), np.broadcast_to(ends[1], (count, order))

"""Stretches of grid lines that no neutral curve crosses, so that one cell gives the count for all.

Nothing is interpolated: the walls' roots on each line are enclosed in discs, and a cell in a disc stands alone.
"""

from collections.abc import Sequence

import numpy as np

from stabkit.numeric.arithmetic.doubles import companion_roots, magnitude, table
from stabkit.symbolic.algebra import polynomials as pl
from stabkit.symbolic.algebra.polynomials import FIRST_ATOM, K, Poly

_ROUNDING = 1e-14  # allowed for the error of a polynomial's value, as a share of the sum of its terms' moduli
_CLEAR = 100  # a leading coefficient must be this many times its error
_UNDERFLOW = 1e-250  # and above this, where the bounds themselves may have underflowed
_SHORTEST_LINE = 32  # cells; on shorter lines, finding the crossings costs about as much as it saves
_SMALLEST, _LARGEST = 1e-9, 1e9  # coordinates beyond these could take high powers out of the range of a double


def stretches(walls: Sequence[Poly], coordinates: np.ndarray) -> np.ndarray:
    """A number for each cell, the same along a stretch, or -1. The walls are polynomials in the coordinates."""
    # Lines run along the axis that changes most often, and a new one starts wherever another coordinate changes.
    changes = coordinates[1:] != coordinates[:-1]
    axis = int(np.argmax(changes.sum(axis=0)))
    starts = np.flatnonzero(np.concatenate([[True], np.delete(changes, axis, 1).any(axis=1)]))
    labels, sizes = np.full(len(coordinates), -1), np.abs(coordinates[coordinates != 0])
    in_range = _SMALLEST < sizes.min(initial=1) <= sizes.max(initial=1) < _LARGEST
    if len(coordinates) < _SHORTEST_LINE * len(starts) or not in_range:
        return labels
    lines = {FIRST_ATOM + i: x for i, x in enumerate(coordinates[starts].T) if i != axis}
    parts = [_crossings(wall, FIRST_ATOM + axis, lines, len(starts)) for wall in walls]
    no_roots = np.zeros((len(starts), 0))
    low = np.sort(np.hstack([no_roots, *(lows for lows, _ in parts)]), axis=1)
    high = np.sort(np.hstack([no_roots, *(highs for _, highs in parts)]), axis=1)
    labels_per_line = low.shape[1] + 1
    for line, (start, stop) in enumerate(zip(starts, [*starts[1:], len(coordinates)], strict=True)):
        if not (np.isnan(low[line]).any() or np.isnan(high[line]).any()):
            x = coordinates[start:stop, axis]
            # A cell is outside every interval if it has entered as many as it has left.
            entered, left = np.searchsorted(low[line], x, "right"), np.searchsorted(high[line], x)
            labels[start:stop] = np.where(entered == left, line * labels_per_line + entered, -1)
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
        sound = np.abs(items[:, -1:]) > _CLEAR * _ROUNDING * sizes[:, -1:] + _UNDERFLOW
        if order == 0:
            nowhere = np.where(sound, np.inf, np.nan) * np.ones((count, 1))
            return nowhere, nowhere
        roots = companion_roots(items)
        rounding = _ROUNDING * pl.horner(sizes.T[:, :, None], np.abs(roots))
        residual = np.abs(pl.horner(items.T[:, :, None], roots)) + rounding
        # Weierstrass's inclusion radii. The identity keeps a root's distance from itself out of the product.
        gaps = np.abs(roots[:, :, None] - roots[:, None, :]) + np.eye(order)
        radii = order * residual / (np.abs(items[:, -1:]) * gaps.prod(axis=2))
        radii = np.where(sound & (radii > 0) & (radii < np.inf), radii, np.nan)
        low, high = (np.where(np.abs(roots.imag) > radii, np.inf, roots.real + sign * radii) for sign in (-1, 1))
    return np.broadcast_to(low, (count, order)), np.broadcast_to(high, (count, order))

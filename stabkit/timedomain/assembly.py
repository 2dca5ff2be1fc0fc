"""Sparse matrices of a scheme on a finite grid."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy import sparse

from stabkit.timedomain.stencil import Kernel, Stencil

Far = Literal["zero", "neumann", "extrapolate"]
FAR_BOUNDARIES = ("zero", "neumann", "extrapolate")


@dataclass(frozen=True)
class EndRows:
    """How the grid ends. Unknown k lives up to `shifts[k]` nodes past the last interior equation.

    Interior equation i is the one that advances the unknown `owners[i]`.
    """

    shifts: tuple[int, ...]
    owners: tuple[int, ...]


@dataclass(frozen=True)
class Assembled:
    """`sum_k matrices[k] D^k y = b`, where D is d/dt, or the step back in time if the stencil is discrete.

    The boundary rows come first. Column c holds the unknown `unknowns[c]` at the node `nodes[c]`.
    """

    stencil: Stencil
    matrices: tuple[sparse.csr_array, ...]
    unknowns: np.ndarray
    nodes: np.ndarray
    owned: np.ndarray  # for each interior row, the column that it advances
    kernels: tuple[tuple[Kernel, int, int], ...]  # with column and delay

    @property
    def boundary_rows(self) -> int:
        return len(self.stencil.boundary or ())

    @property
    def far_end(self) -> np.ndarray:
        """The columns in which a signal shows that it has reached the far boundary."""
        return np.flatnonzero(self.nodes >= self.nodes.max() - 2 * self.stencil.width - 4)


def assemble(stencil: Stencil, closure: EndRows, last: int, far: Far = "zero") -> Assembled:
    """The equations up to j = `last`. Without a boundary, the grid 0..`last` is periodic."""
    periodic = stencil.boundary is None
    lowest = [0] * stencil.size if periodic else list(stencil.lowest)
    highest = [last + (0 if periodic else shift) for shift in closure.shifts]
    ranges = [np.arange(low, high + 1) for low, high in zip(lowest, highest, strict=True)]
    origins = np.cumsum([0, *map(len, ranges)])[:-1] - lowest
    size = sum(map(len, ranges))
    j = np.arange(0 if periodic else stencil.first_j, last + 1)
    parts: list[list[np.ndarray]] = []

    def add(rows: np.ndarray, unknown: int, nodes: np.ndarray, time: int, value: complex) -> None:
        nodes = nodes % (last + 1) if periodic else nodes
        beyond = np.maximum(nodes - highest[unknown], 0)
        weights = {"zero": beyond == 0, "neumann": 1, "extrapolate": 1 + beyond}[far]
        pieces = [(rows, nodes - beyond, value * weights)]
        if far == "extrapolate":
            out = beyond > 0
            pieces.append((rows[out], highest[unknown] - 1, -value * beyond[out]))
        for where, named, values in pieces:
            parts.append(list(np.broadcast_arrays(where, origins[unknown] + named, abs(time), values)))

    boundary = stencil.boundary or ()
    for index, row in enumerate(boundary):
        for term, value in row.items():
            add(np.array([index]), term.unknown, np.array([term.space]), term.time, value)
    for index, row in enumerate(stencil.interior):
        for term, value in row.items():
            add(len(boundary) + index * len(j) + np.arange(len(j)), term.unknown, j + term.space, term.time, value)
    rows, columns, times, values = (np.concatenate(part) for part in zip(*parts, strict=True))
    lags = np.zeros(size, int)
    if stencil.discrete:  # a value named only at old levels, such as some ghost values, is solved for at the newest
        lags += times.max()
        np.minimum.at(lags, columns, times)
        times = times - lags[columns]
    places = [(kernel, int(origins[kernel.term.unknown]) + kernel.term.space) for kernel in stencil.kernels]
    kernels = tuple((kernel, column, -kernel.term.time - int(lags[column])) for kernel, column in places)
    for kernel, column, delay in kernels:
        if not delay:  # the rest of a convolution is summed as the run proceeds
            rows, columns, times = np.append(rows, kernel.row), np.append(columns, column), np.append(times, 0)
            values = np.append(values, kernel.head)
    values = values if values.imag.any() else values.real.astype(float)
    kept = values != 0
    matrices = tuple(
        sparse.csr_array((values[chosen], (rows[chosen], columns[chosen])), shape=(size, size))
        for chosen in (kept & (times == time) for time in range(max(1, times[kept].max(initial=0)) + 1))
    )
    owned = [origins[k] + (j if periodic else j + closure.shifts[k]) for k in closure.owners]
    return Assembled(
        stencil,
        matrices,
        np.repeat(np.arange(stencil.size), list(map(len, ranges))),
        np.concatenate(ranges),
        np.concatenate(owned),
        kernels,
    )

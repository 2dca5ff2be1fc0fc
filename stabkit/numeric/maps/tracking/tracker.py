"""Running the compiled walk over the cells of one regime, an interior scheme at a time."""

import math
import threading
from typing import NamedTuple

import numpy as np

from stabkit.numeric.maps.threads import thread_pool
from stabkit.numeric.maps.tracking import walk
from stabkit.numeric.maps.tracking.ends import Orders, is_reversible
from stabkit.numeric.maps.tracking.nodes import GAPS, K_POWER, S_POWER, Equations, Nodes, Scratch
from stabkit.numeric.maps.tracking.tables import Tables, Values

_NODES = 4096  # of one tree; each branch point or zero near the edge takes up to a hundred
_CELLS_PER_TREE = 128
_MOST_ZEROS = 64
# In log |S|: how far beyond the branch points the path must reach, where its mesh thins out, and where it ends.
_REQUIRED, _DENSE, _FAR, _SPARSE_STEP = 2, 6, 21, 3
_WIDEST = 60  # branch points further apart than this would overflow


class Tracked(NamedTuple):
    """For each cell: its count or DOUBTFUL, its growth, and whether it has a zero on the edge."""

    counts: np.ndarray
    growth: np.ndarray
    marginal: np.ndarray


def undecided(cells: int) -> Tracked:
    return Tracked(np.full(cells, walk.DOUBTFUL, np.int16), np.full(cells, np.nan), np.zeros(cells, bool))


class Tracker:
    """For a regime whose generic cell has these `orders` at the ends."""

    def __init__(self, tables: Tables, orders: Orders) -> None:
        self.tables, self.transform, self.orders = tables, tables.transform, orders
        self.reversible = is_reversible(self.transform)
        self._local = threading.local()

    def run(self, values: Values, groups: list[np.ndarray], scales: np.ndarray, threads: int) -> Tracked:
        """`groups` are the cells that share each interior scheme, and `scales` those of its branch points."""
        total, stepped, orders = sum(map(len, groups)), self.transform.stepped, self.orders
        found = undecided(total)
        usable = np.isfinite(scales).all(axis=1) & (np.ptp(np.nan_to_num(scales), axis=1) < _WIDEST)
        scales = np.where(usable[:, None], scales, 0)
        centres = np.zeros(len(groups)) if stepped else scales.mean(axis=1)
        leaders = [group[0] for group in groups]
        with np.errstate(all="ignore"):
            cells = self.tables.cells(values, total)
            equations = self.tables.equations({v: x[leaders] for v, x in values.items()}, np.exp(centres))
        unit = [r.variable for r in self.transform.ring.radicals if r.radicand == -1]
        is_real = np.all([np.ones(total, bool), *(x.imag == 0 for v, x in values.items() if v not in unit)], axis=0)

        def one(i: int, rows: np.ndarray) -> None:
            real = bool(is_real[rows].all())
            ends = walk.Ends(
                *_mesh(*(scales[i] - centres[i])),
                orders.low,
                orders.high,
                stepped,
                real and not unit,
                real and self.reversible,
            )
            part = Tracked(*(whole[rows] for whole in found))
            walk.track(equations[i], ends, cells[rows], *self._workspace(equations[i]), *part)
            found.counts[rows], found.marginal[rows] = part.counts, part.marginal | orders.is_marginal
            found.growth[rows] = part.growth * math.exp(centres[i])

        tasks = [
            (i, group[start : start + _CELLS_PER_TREE])
            for i, group in enumerate(groups)
            for start in range(0, len(group) if usable[i] else 0, _CELLS_PER_TREE)
        ]
        if threads > 1 and len(tasks) > 1:
            with thread_pool(threads) as executor:
                list(executor.map(lambda task: one(*task), tasks))
        else:
            for task in tasks:
                one(*task)
        return found

    def _workspace(self, equations: Equations) -> tuple[Nodes, walk.Tree, Scratch]:
        """This thread's arrays, with nothing left in them that would make a result depend on earlier cells."""
        if not hasattr(self._local, "arrays"):
            self._local.arrays = _allocated(self.tables, equations)
        nodes, tree, _ = self._local.arrays
        nodes.roots[0] = nodes.roots[-2] = np.nan
        tree.used[:] = 0
        return self._local.arrays


def _mesh(low: float, high: float) -> tuple[np.ndarray, int, int]:
    """Nodes in log |S| for branch points between these, and the two that the path must include."""
    dense = np.arange(math.floor(low) - _DENSE, math.ceil(high) + _REQUIRED + 1)
    below = np.arange(dense[0] - _SPARSE_STEP, low - _FAR - _SPARSE_STEP, -_SPARSE_STEP)[::-1]
    above = np.arange(dense[-1] + _SPARSE_STEP, high + _FAR + _SPARSE_STEP, _SPARSE_STEP)
    # Off the whole numbers, where a user's zeros and branch points tend to be.
    mesh = np.concatenate([below, dense, above]) + 0.0137
    return mesh, len(below) + _DENSE - _REQUIRED, len(below) + len(dense) - 1


def _allocated(tables: Tables, equations: Equations) -> tuple[Nodes, walk.Tree, Scratch]:
    size, rank, roots = tables.transform.size, tables.rank, int(tables.factors[:, 0].sum())
    slots = len(tables.monomials) * tables.varying
    length = max(tables.order, tables.window, int(tables.terms[:, K_POWER].max()) + 1)
    side = max(tables.fixed + slots, 2 * size, rank, tables.order, tables.fixed + tables.varying)
    most = max(side, roots + 1, length, int(tables.terms[:, S_POWER].max()) + 1)
    nodes = Nodes(
        np.zeros((_NODES, roots), complex),
        np.zeros((_NODES, rank, size * tables.order), complex),
        np.zeros((_NODES, rank, size * tables.order), complex),
        np.zeros((_NODES, GAPS + len(equations.factors)), complex),
        np.zeros((_NODES, slots, tables.varying), complex),
        np.zeros((_NODES, slots)),
        np.zeros(_NODES),
        np.zeros(_NODES, bool),
    )
    tree = walk.Tree(
        np.zeros(_NODES, complex),
        np.zeros((2 * _NODES, 5), np.int64),
        np.zeros(2 * _NODES, complex),
        np.zeros(4, np.int64),
        np.zeros(_NODES, np.int64),
        np.zeros((_NODES, 2), complex),
        np.zeros((2 * _NODES, 2), complex),
        np.zeros(_MOST_ZEROS),
        np.zeros((_MOST_ZEROS, 2), complex),
    )
    scratch = Scratch(
        np.zeros((side, side), complex),
        np.ones((2, rank, size), complex),
        np.zeros((size, length, rank), complex),
        np.zeros((3, most), complex),
        np.zeros((3, most)),
        np.zeros(size, np.int64),
    )
    return nodes, tree, scratch

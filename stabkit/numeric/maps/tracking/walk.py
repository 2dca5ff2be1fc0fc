"""Compiled: the argument principle along the edge, and the growth of the zeros, for the cells of one interior scheme.

The path runs at the angle OFFSET inside the edge, evenly in log |S|. An interval is halved until the logarithm of
the determinant is nearly straight on it. The halves form a tree that all the cells share, with the decaying solutions
at its nodes. Beyond the ends of the path the determinant is a power of S, whose order must be the expected one.
"""

import math
from typing import NamedTuple

import numpy as np

from stabkit.numeric.maps.aberth import compiled, entry_point, inverse, modulus
from stabkit.numeric.maps.tracking.nodes import (
    VOLUME,
    Equations,
    Nodes,
    Scratch,
    evaluate,
    log_determinant,
    logarithm,
    shift,
    wrapped,
)

DOUBTFUL = -1
START, END, MIDDLE, CHILD, IS_SMOOTH = range(5)
"""Columns of `Tree.intervals`: three nodes, the first of two halves, and whether the transport is resolved."""

OFFSET = 1e-6
_FLOOR = 20 * OFFSET  # a zero that needs a shorter interval is too near the edge to tell its side
_ALONE = 16 * _FLOOR  # the distance within which a zero on the edge must have no other
_SHORTEST = OFFSET / 64
_TOLERANCE = 0.05  # of the bound on each value of the determinant
_STEP, _BEND = 1.0, 0.5  # the most that its logarithm turns, and bends, over an interval
_ONE_BRANCH_POINT = 2.0  # a turn of the gaps that is above pi/2 and well below pi
_TRANSPORT = 0.05  # the most that the shift over an interval differs from that over its halves
_SETTLED = 0.08  # a zero beyond the path adds 1/q to the order, where q roots meet; this sees it up to q = 10
_WHOLE = 0.15  # how far from a whole number a count may come out
_CONVERGED = 1e-6  # a last step in log S of this size leaves an error near its square
_DIFFERENCE = 1e-6  # the step of the difference quotient; the function is nearly linear, so rounding sets it
_SWEEPS = 60
_AT_INFINITY = 1e-4  # a zero this near S = 1 may be at z = infinity


class Ends(NamedTuple):
    """The mesh in log |S|, and what the determinant on an orthonormal basis must do beyond it.

    The path may stop short, where precision runs out, but must include the nodes from `first` to `last`.
    """

    mesh: np.ndarray
    first: int
    last: int
    low_order: float
    high_order: float
    stepped: bool
    real: bool  # the lower half of the edge mirrors the upper
    reversible: bool  # the zeros are symmetric about the edge wherever no wave propagates


class Tree(NamedTuple):
    places: np.ndarray  # [node]: log S
    intervals: np.ndarray  # [interval, column]
    shifts: np.ndarray  # [interval]
    used: np.ndarray  # how many nodes, intervals, steps and located zeros
    pending: np.ndarray  # a stack of intervals,
    ends: np.ndarray  # with the logarithms at their ends
    steps: np.ndarray  # [step, 2]: for the cell in hand, S at the middle and the change of the logarithm
    edge: np.ndarray  # log |S| of the zeros on the edge
    zeros: np.ndarray  # [zero, 2]: log S, and the size of its last step


@compiled
def _exp(x: complex) -> complex:
    return math.exp(x.real) * complex(math.cos(x.imag), math.sin(x.imag))


@compiled
def _halve(equations: Equations, nodes: Nodes, tree: Tree, interval: int, scratch: Scratch) -> None:
    """Give an interval its middle node and its halves, if there is room. The last two nodes are kept for `_newton`."""
    node, child = tree.used[0], tree.used[1]
    if node + 2 >= len(tree.places):
        return
    a, b = tree.intervals[interval, START], tree.intervals[interval, END]
    tree.used[0], tree.used[1], tree.places[node] = node + 1, child + 2, (tree.places[a] + tree.places[b]) / 2
    evaluate(equations, tree.places[node], nodes, node, a, False, scratch)
    tree.intervals[interval, MIDDLE], tree.intervals[interval, CHILD] = node, child
    mismatch, smooth = tree.shifts[interval], True
    for half in range(2):
        start, end = (node, b) if half else (a, node)
        tree.intervals[child + half, START], tree.intervals[child + half, END] = start, end
        tree.intervals[child + half, MIDDLE] = -1
        tree.shifts[child + half], turn = shift(equations, nodes, start, end, scratch.matrix)
        mismatch, smooth = mismatch - tree.shifts[child + half], smooth and turn < _ONE_BRANCH_POINT
    tree.intervals[interval, IS_SMOOTH] = smooth and modulus(wrapped(mismatch)) < _TRANSPORT


@compiled
def _follow(
    equations: Equations,
    nodes: Nodes,
    tree: Tree,
    depth: int,
    cell: np.ndarray,
    reversible: bool,
    side: int,
    scratch: Scratch,
) -> int:
    """Resolve the intervals on the stack into `tree.steps`. Gives the number of zeros on the edge, or DOUBTFUL.

    `side` is 1 on the upper half of the edge, and -1 on the lower.
    """
    on_edge, first_step = 0, tree.used[2]
    while depth > 0:
        depth -= 1
        interval, at_start, at_end = tree.pending[depth], tree.ends[depth, 0], tree.ends[depth, 1]
        if tree.intervals[interval, MIDDLE] < 0:
            _halve(equations, nodes, tree, interval, scratch)
        middle, child = tree.intervals[interval, MIDDLE], tree.intervals[interval, CHILD]
        start = tree.places[tree.intervals[interval, START]]
        length = 2 * (tree.places[middle] - start).real
        if middle < 0 or length < _SHORTEST or tree.used[2] + 2 > len(tree.steps):
            return DOUBTFUL
        at_middle = log_determinant(nodes, middle, cell, _TOLERANCE, scratch.matrix)
        first = wrapped(at_middle - at_start - tree.shifts[child])
        second = wrapped(at_end - at_middle - tree.shifts[child + 1])
        if math.isnan(first.real + second.real):
            return DOUBTFUL
        # Where the transport is not yet resolved the phases may be wrong, but the moduli are not.
        smooth, rough = tree.intervals[interval, IS_SMOOTH] > 0, abs((first - second).real) > _BEND
        if smooth:
            rough = max(abs(first.imag), abs(second.imag)) > _STEP or modulus(first - second) > _BEND
        if rough and length < _FLOOR:
            if not (reversible and nodes.in_a_gap[middle]) or on_edge == len(tree.edge):
                return DOUBTFUL
            if on_edge == 0 or start.real - tree.edge[on_edge - 1] > _ALONE / 2:
                tree.edge[on_edge], on_edge = start.real, on_edge + 1
        if rough or not smooth:
            tree.pending[depth], tree.ends[depth, 0], tree.ends[depth, 1] = child + 1, at_middle, at_end
            tree.pending[depth + 1], tree.ends[depth + 1, 0], tree.ends[depth + 1, 1] = child, at_start, at_middle
            depth += 2
            continue
        for half in range(2):
            tree.steps[tree.used[2], 0] = start + (0.25 + half / 2) * length
            tree.steps[tree.used[2], 1] = second if half else first
            tree.used[2] += 1
    # By symmetry, a zero that is alone so near the edge lies on it. The phase turns by pi on passing it.
    for zero in range(on_edge):
        passing = 0.0
        for step in range(first_step, tree.used[2]):
            if abs(tree.steps[step, 0].real - tree.edge[zero]) < _ALONE:
                passing += side * tree.steps[step, 1].imag
        if not abs(passing - math.pi) < _STEP / 2:
            return DOUBTFUL
    return on_edge


@compiled
def _reach(nodes: Nodes, ends: Ends, base: int, outward: int, cell: np.ndarray, matrix: np.ndarray) -> int:
    """The last node of the mesh towards one end that is resolved, if the expected order is reached there; else -1."""
    at, order = (ends.last, ends.high_order) if outward > 0 else (ends.first, ends.low_order)
    before = log_determinant(nodes, base + at - outward, cell, _TOLERANCE, matrix).real
    size = log_determinant(nodes, base + at, cell, _TOLERANCE, matrix).real
    while 0 <= at + outward < len(ends.mesh):
        further = log_determinant(nodes, base + at + outward, cell, _TOLERANCE, matrix).real
        if math.isnan(further):
            break
        at, before, size = at + outward, size, further
    change = size - before - (nodes.logs[base + at, VOLUME] - nodes.logs[base + at - outward, VOLUME]).real
    return at if abs(change / (ends.mesh[at] - ends.mesh[at - outward]) - order) < _SETTLED else -1


@compiled
def _count(
    equations: Equations, nodes: Nodes, tree: Tree, ends: Ends, cell: np.ndarray, scratch: Scratch
) -> tuple[int, int, float]:
    """The zeros inside the path or DOUBTFUL, those on the edge, and the order at S = 0 of the transported function.

    It leaves `tree.steps` as S and the change of the logarithm, anticlockwise, for the halves that it has followed.
    """
    tree.used[2], on_edge, turns, low_order = 0, 0, 0.0, 0.0
    halves = 1 if ends.real else 2
    for half in range(halves):
        base, first_step = half * len(ends.mesh), tree.used[2]
        low = _reach(nodes, ends, base, -1, cell, scratch.matrix)
        high = _reach(nodes, ends, base, 1, cell, scratch.matrix)
        if low < 0 or high < 0:
            return DOUBTFUL, 0, 0.0
        for depth in range(high - low + 1):
            at = log_determinant(nodes, base + high - depth, cell, _TOLERANCE, scratch.matrix)
            tree.pending[depth], tree.ends[depth, 1] = base + high - depth - 1, at
            if depth:
                tree.ends[depth - 1, 0] = at
        found = _follow(equations, nodes, tree, high - low, cell, ends.reversible, 1 - 2 * half, scratch)
        if found == DOUBTFUL:
            return DOUBTFUL, 0, 0.0
        last_step, on_edge = tree.used[2] - 1, on_edge + found
        at_low = tree.steps[first_step, 1].real / (tree.steps[first_step + 1, 0] - tree.steps[first_step, 0]).real
        at_high = tree.steps[last_step, 1].real / (tree.steps[last_step, 0] - tree.steps[last_step - 1, 0]).real
        turns, low_order = turns + (at_high - at_low) * math.pi / 2, low_order + at_low / halves
        for step in range(first_step, last_step + 1):
            tree.steps[step, 0] = _exp(tree.steps[step, 0])
            tree.steps[step, 1] *= 1 if half else -1
            turns += tree.steps[step, 1].imag
    count = turns / (math.pi * halves)
    if not (abs(count - np.rint(count)) < _WHOLE and count > -_WHOLE):
        return DOUBTFUL, 0, 0.0
    return int(np.rint(count)), on_edge, low_order


@compiled
def _pull(tree: Tree, ends: Ends, count: int, zero: int, low_order: float) -> complex:
    """At one of the zeros, the part of d log f / d log S that is not its own: the other zeros, and Cauchy's integral.

    Without it the function is nearly linear, so Newton's method converges from afar.
    """
    here, total = _exp(tree.zeros[zero, 0]), 0j
    for step in range(tree.used[2]):
        total += tree.steps[step, 1] * inverse(tree.steps[step, 0] - here)
        if ends.real:
            total -= tree.steps[step, 1].conjugate() * inverse(tree.steps[step, 0].conjugate() - here)
    total = total * complex(0, -0.5 / math.pi)
    for other in range(count):
        if other != zero:
            total += inverse(here - _exp(tree.zeros[other, 0]))
    return total * here + low_order / 2


@compiled
def _newton(
    equations: Equations, nodes: Nodes, here: complex, pull: complex, cell: np.ndarray, scratch: Scratch
) -> complex:
    """The step to a zero, relative to S, from the point S = exp(here). It uses the last two nodes."""
    node = len(nodes.noise) - 2
    evaluate(equations, here, nodes, node, node, False, scratch)
    evaluate(equations, here + _DIFFERENCE, nodes, node + 1, node, False, scratch)
    at_start = log_determinant(nodes, node, cell, math.inf, scratch.matrix)
    change = log_determinant(nodes, node + 1, cell, math.inf, scratch.matrix) - at_start
    change -= shift(equations, nodes, node, node + 1, scratch.matrix)[0]
    if at_start.real == -math.inf:
        return 0j
    return inverse((_exp(change) - 1) * (1 / math.expm1(_DIFFERENCE)) - pull)


@compiled
def _locate(
    equations: Equations,
    nodes: Nodes,
    tree: Tree,
    ends: Ends,
    cell: np.ndarray,
    count: int,
    low_order: float,
    scratch: Scratch,
) -> bool:
    """Move `count` of `tree.zeros` to the zeros by Aberth's iteration, and say whether they have arrived."""
    zeros = tree.zeros
    for zero in range(count):
        zeros[zero, 1] = 1
    for _ in range(_SWEEPS):
        arrived = True
        for zero in range(count):
            here, image = zeros[zero, 0], -1
            for other in range(count if ends.real and abs(here.imag) > _CONVERGED else 0):
                if modulus(zeros[other, 0] - here.conjugate()) < _CONVERGED:
                    image = other
            # Of two mirror images, only the upper one is computed.
            if zeros[zero, 1].real < _CONVERGED or (image >= 0 and here.imag < 0):
                continue
            step = _newton(equations, nodes, here, _pull(tree, ends, count, zero, low_order), cell, scratch)
            size, room = modulus(step), math.pi / 2 - abs(here.imag)
            if math.isnan(size):
                return False
            # A step at most halves S, and goes at most 7/8 of the way to the edge.
            here += logarithm(1 - step * (1 / max(1.0, 2 * size)))
            bound = math.pi / 2 - max(room / 8, OFFSET)
            zeros[zero, 0], zeros[zero, 1] = complex(here.real, min(max(here.imag, -bound), bound)), size
            if image >= 0:
                zeros[image, 0], zeros[image, 1] = zeros[zero, 0].conjugate(), size
            arrived = arrived and size < _CONVERGED
        if arrived:
            return True
    return False


@compiled
def _growth(tree: Tree, count: int, stepped: bool) -> float:
    """The largest Re s or |z| of the zeros; NaN if one may be at z = infinity."""
    growth = -math.inf
    for zero in range(count):
        point = _exp(tree.zeros[zero, 0])
        if stepped and modulus(point - 1) < _AT_INFINITY:
            return math.nan
        growth = max(growth, modulus((1 + point) * inverse(1 - point)) if stepped else point.real)
    return growth


@compiled
def _spread_out(tree: Tree, ends: Ends, count: int) -> None:
    """Starting points for the zeros, round the middle of the mesh."""
    centre = (ends.mesh[ends.first] + ends.mesh[ends.last]) / 2
    for zero in range(count):
        tree.zeros[zero, 0] = complex(centre + 0.3 * zero + 0.1, 2.4 * ((zero + 0.6) / count - 0.5))


@entry_point
def track(
    equations: Equations,
    ends: Ends,
    cells: np.ndarray,
    nodes: Nodes,
    tree: Tree,
    scratch: Scratch,
    counts: np.ndarray,
    growths: np.ndarray,
    on_edge: np.ndarray,
) -> None:
    """For each row of monomials in `cells`: the count or DOUBTFUL, the growth, and whether a zero is on the edge.

    The first nodes are those of the mesh, upper half first.
    """
    size = len(ends.mesh)
    in_mesh = size if ends.real else 2 * size
    for node in range(in_mesh):
        tree.places[node] = complex(ends.mesh[node % size], (math.pi / 2 - OFFSET) * (1 if node < size else -1))
        evaluate(equations, tree.places[node], nodes, node, max(node - 1, 0), True, scratch)
        if node % size:
            tree.intervals[node - 1, START], tree.intervals[node - 1, END] = node - 1, node
            tree.shifts[node - 1] = shift(equations, nodes, node - 1, node, scratch.matrix)[0]
    for i in range(len(cells)):
        if i == 0 or tree.used[0] > len(tree.places) // 2:  # cut the tree back, to leave room for this cell's nodes
            tree.used[0] = tree.used[1] = in_mesh
            for interval in range(in_mesh):
                tree.intervals[interval, MIDDLE] = -1
        count, edge_zeros, low_order = _count(equations, nodes, tree, ends, cells[i], scratch)
        growth = math.nan
        # The zeros of the cell before are the best start, if there were as many.
        for attempt in range(2 if 0 < count <= len(tree.zeros) else 0):
            if attempt or tree.used[3] != count:
                _spread_out(tree, ends, count)
            tree.used[3] = 0
            if _locate(equations, nodes, tree, ends, cells[i], count, low_order, scratch):
                growth, tree.used[3] = _growth(tree, count, ends.stepped), count
                break
        counts[i] = DOUBTFUL if count > 0 and math.isnan(growth) else count
        growths[i], on_edge[i] = growth, edge_zeros > 0

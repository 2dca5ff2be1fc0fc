"""Compiled: the decaying solutions at one point, and the boundary rows on them.

The basis is of eigenvectors, so it is not analytic in S. `shift` says by how much the logarithm of the determinant
must be corrected between two points to give an analytic function. The correction is Kato's transport along the
spectral projector, to second order. So no reference boundary condition is needed, and there are no poles.

Nothing here allocates. A result that cannot be had is NaN, and comparisons are written so that NaN fails them.
"""

import cmath
import math
from typing import NamedTuple

import numpy as np

from stabkit.numeric.maps.aberth import compiled, inverse, modulus, solve

DEGREE, TIMES, DECAYING, FIRST = range(4)
"""Columns of `Equations.factors`. FIRST is where the factor's roots start in a row of `Nodes.roots`."""

SLOT, COLUMN, S_POWER, K_POWER = range(4)
"""Columns of `Equations.terms`."""

FIXED, PAIRING, VOLUME, BETWEEN, GAPS = range(5)
"""Columns of `Nodes.logs`: the determinant of the fixed rows, that of the left on the right solutions, the volume of
the right ones, and products of distances from decaying to growing roots: between factors, and then in each."""

_EPS = 2.3e-16
_OFF_THE_CIRCLE = 0.7  # roots with |K|^2 or its inverse below this are found in K itself
_OFF_THE_EDGE = 1e-3  # of a spatial root that is no wave, relative to its size in the half-plane variable


class Equations(NamedTuple):
    """One interior scheme with its boundary rows. The first index of `spatial` and `interior` is 0 for polynomials in
    K, and 1 for those in w = (K - 1)/(K + 1), in which roots near 1 and -1 keep their relative accuracy.

    A term's slot is its row among the `fixed` ones, which all cells share. The other slots hold, for each monomial
    in the parameters, its part of each of the `varying` rows.
    """

    factors: np.ndarray  # [factor, column]
    spatial: np.ndarray  # [variable, factor, power of S, power of K]
    interior: np.ndarray  # [variable, equation, unknown, power of S, power of K]
    terms: np.ndarray  # [term, column]
    coefficients: np.ndarray  # [term]
    fixed: int
    varying: int
    window: int  # the number of values of each unknown in the volume
    on_grid: bool


class Nodes(NamedTuple):
    """What is known at each point, by its number. `noise` is the relative error of the rows; NaN if it is unusable."""

    roots: np.ndarray  # [node, root], those that decay first in each factor
    right: np.ndarray  # [node, solution, unknown and power of K]
    left: np.ndarray  # likewise: rows that vanish on the growing solutions
    logs: np.ndarray  # [node, column]
    reduced: np.ndarray  # [node, slot, column]: the varying rows, with the fixed ones eliminated
    weights: np.ndarray  # [node, slot]: their sizes before any cancellation
    noise: np.ndarray
    in_a_gap: np.ndarray  # whether no wave propagates at this frequency


class Scratch(NamedTuple):
    matrix: np.ndarray  # large enough for all the slots, the symbol and a pairing
    vectors: np.ndarray  # [side, solution, unknown]
    traces: np.ndarray  # [unknown, power of K, solution]
    numbers: np.ndarray  # [use, index], complex
    sizes: np.ndarray  # [use, index], real
    order: np.ndarray


@compiled
def wrapped(x: complex) -> complex:
    """A logarithm with its imaginary part between -pi and pi."""
    return complex(x.real, x.imag - 2 * math.pi * np.rint(x.imag / (2 * math.pi)))


@compiled
def logarithm(x: complex) -> complex:
    return complex(math.log(x.real * x.real + x.imag * x.imag) / 2, math.atan2(x.imag, x.real))


@compiled
def eliminate(matrix: np.ndarray, steps: int, rows: int, columns: int) -> tuple[complex, float]:
    """Eliminate with the first `steps` rows, exchanging columns. Gives their determinant and the least pivot."""
    product, least = 1 + 0j, 1.0
    for i in range(steps):
        best, largest = i, 0.0
        for k in range(i, columns):
            size = matrix[i, k].real ** 2 + matrix[i, k].imag ** 2
            if size > largest:
                best, largest = k, size
        if best != i:
            product = -product
            for row in range(i, rows):
                matrix[row, i], matrix[row, best] = matrix[row, best], matrix[row, i]
        product, least = product * matrix[i, i], min(least, largest)
        reciprocal = inverse(matrix[i, i])
        for row in range(i + 1, rows):
            factor = matrix[row, i] * reciprocal
            if factor != 0:
                for k in range(i + 1, columns):
                    matrix[row, k] -= factor * matrix[i, k]
    return product, math.sqrt(least)


@compiled
def _null_space(matrix: np.ndarray, size: int, count: int, order: np.ndarray, vectors: np.ndarray, at: int) -> float:
    """Put `count` null vectors of a matrix with entries of order 1 into `vectors`, from row `at`. Gives their error."""
    rank, pivot, residual = size - count, 1.0, 0.0
    for k in range(size):
        order[k] = k
    for i in range(rank + 1):
        row, column, largest = i, i, 0.0
        for a in range(i, size):
            for b in range(i, size):
                square = matrix[a, b].real ** 2 + matrix[a, b].imag ** 2
                if square > largest:
                    row, column, largest = a, b, square
        if i == rank:
            residual = math.sqrt(largest)
            break
        pivot, order[i], order[column] = math.sqrt(largest), order[column], order[i]
        for k in range(size):
            matrix[i, k], matrix[row, k] = matrix[row, k], matrix[i, k]
        for k in range(size):
            matrix[k, i], matrix[k, column] = matrix[k, column], matrix[k, i]
        reciprocal = inverse(matrix[i, i])
        for k in range(i + 1, size):
            matrix[i, k] *= reciprocal
        for a in range(size):
            for b in range(i + 1 if a != i else size, size):
                matrix[a, b] -= matrix[a, i] * matrix[i, b]
    for free in range(count):
        for k in range(size):
            vectors[at + free, order[k]] = -matrix[k, rank + free] if k < rank else 1.0 if k == rank + free else 0.0
    return (residual + _EPS) / pivot


@compiled
def _horner(items: np.ndarray, x: complex) -> tuple[complex, float]:
    """A polynomial's value, and the sum of the moduli of its terms, roughly."""
    value, bound, size = 0j, 0.0, modulus(x)
    for m in range(len(items) - 1, -1, -1):
        value, bound = value * x + items[m], bound * size + abs(items[m].real) + abs(items[m].imag)
    return value, bound


@compiled
def _roots(equations: Equations, factor: int, point: complex, start: np.ndarray, scratch: Scratch) -> tuple[int, float]:
    """One factor's roots from those at a nearby point, the decaying ones first, in `scratch.numbers[0]`.

    Gives the variable that they are in, and the relative error of the decaying ones in K.
    """
    degree, first = equations.factors[factor, DEGREE], equations.factors[factor, FIRST]
    roots, items, radii, sizes = scratch.numbers[0], scratch.numbers[1], scratch.sizes[0], scratch.sizes[1]
    is_shift = degree == 1 and _horner(equations.spatial[0, factor, :, 0], point)[1] == 0  # the factor is K itself
    variable = 0
    for i in range(0 if is_shift else degree):
        square = start[first + i].real ** 2 + start[first + i].imag ** 2
        if equations.on_grid and not (square < _OFF_THE_CIRCLE or square * _OFF_THE_CIRCLE > 1):
            variable = 1
    for i in range(degree):
        roots[i] = (start[first + i] - 1) * inverse(start[first + i] + 1) if variable else start[first + i]
    for m in range(degree + 1):
        items[m], sizes[m] = _horner(equations.spatial[variable, factor, :, m], point)
    if is_shift:
        roots[0], radii[0] = 0, 0
    elif not solve(items, sizes, 0, degree, roots, radii, 0):
        return variable, math.nan
    found, error = 0, 0.0
    for i in range(degree):
        x, radius = roots[i], radii[i]
        excess = modulus(x) - 1 if equations.on_grid and not variable else x.real
        if not abs(excess) > radius:
            return variable, math.nan
        if excess < 0:
            roots[i], radii[i], roots[found], found = roots[found], radii[found], x, found + 1
            # One more Newton step would be of this size; the radius is a bound, and some fifty times larger.
            error = max(error, radius / 16 / (modulus(1 - x * x) / 2 if variable else modulus(x) + 1e-300))
    return variable, error if found == equations.factors[factor, DECAYING] else math.nan


@compiled
def _vectors(
    equations: Equations, variable: int, point: complex, root: complex, count: int, scratch: Scratch, at: int
) -> float:
    """The right and left null vectors of P at a root, as solutions `at` and on of `scratch.vectors`; and the error."""
    size, matrix, weights = equations.interior.shape[1], scratch.matrix, scratch.sizes[2]
    for i in range(size):
        weights[i] = 0
        for k in range(size):
            value, bound = 0j, 0.0
            for m in range(equations.interior.shape[4] - 1, -1, -1):
                item, item_bound = _horner(equations.interior[variable, i, k, :, m], point)
                value, bound = value * root + item, bound * modulus(root) + item_bound
            matrix[size + i, k], weights[i] = value, weights[i] + bound
        if weights[i] == 0:  # at K = 0, an equation that does not reach the lowest node
            weights[i] = 1
    error = 0.0
    for side in range(2):
        for i in range(size):
            for k in range(size):
                matrix[k if side else i, i if side else k] = matrix[size + i, k] * (1 / weights[i])
        error += _null_space(matrix, size, count, scratch.order, scratch.vectors[side], at)
    for solution in range(at, at + count):
        for i in range(size):
            scratch.vectors[1, solution, i] *= 1 / weights[i]
    return error


@compiled
def _solutions(equations: Equations, point: complex, nodes: Nodes, node: int, near: int, scratch: Scratch) -> float:
    """The roots, and the values of the decaying solutions in `scratch.traces`. Gives the error of those."""
    size, error, solution = equations.interior.shape[1], _EPS, 0
    nodes.in_a_gap[node] = True
    for factor in range(len(equations.factors)):
        variable, root_error = _roots(equations, factor, point, nodes.roots[near], scratch)
        times = equations.factors[factor, TIMES]
        error += root_error * scratch.traces.shape[1]
        for i in range(equations.factors[factor, DEGREE]):
            root = scratch.numbers[0, i]
            if (variable or not equations.on_grid) and not abs(root.real) > _OFF_THE_EDGE * modulus(root):
                nodes.in_a_gap[node] = False
            kappa = (1 + root) * inverse(1 - root) if variable else root
            nodes.roots[node, equations.factors[factor, FIRST] + i] = kappa
            if i >= equations.factors[factor, DECAYING]:
                continue
            if size > 1:
                error += _vectors(equations, variable, point, root, times, scratch, solution)
            for _ in range(times):
                scratch.numbers[2, solution] = kappa
                for k in range(size):
                    value = scratch.vectors[0, solution, k]
                    for m in range(scratch.traces.shape[1]):
                        scratch.traces[k, m, solution], value = value, value * kappa
                solution += 1
    return error


@compiled
def _left_and_right(equations: Equations, point: complex, nodes: Nodes, node: int, scratch: Scratch) -> None:
    """Store the first values of the solutions, and the rows that pick each out from all the others."""
    size, order = equations.interior.shape[1], equations.interior.shape[4] - 1
    rank, block = nodes.right.shape[1], scratch.matrix
    for k in range(size):
        for i in range(size):
            for m in range(order):
                block[i, m] = _horner(equations.interior[0, i, k, :, m + 1], point)[0]
        for solution in range(rank):
            value = 0j
            for m in range(order - 1, -1, -1):
                value *= scratch.numbers[2, solution]
                for i in range(size):
                    value += scratch.vectors[1, solution, i] * block[i, m]
                nodes.left[node, solution, k * order + m] = value
                nodes.right[node, solution, k * order + m] = scratch.traces[k, m, solution]


@compiled
def _pairing(nodes: Nodes, first: int, second: int, matrix: np.ndarray) -> complex:
    """The log determinant of one node's left rows on another's solutions. Each row is scaled in the same way."""
    rank, width = nodes.right.shape[1], nodes.right.shape[2]
    for i in range(rank):
        scale = 1e-300
        for k in range(width):
            scale += abs(nodes.left[first, i, k].real) + abs(nodes.left[first, i, k].imag)
        for j in range(rank):
            total = 0j
            for k in range(width):
                total += nodes.left[first, i, k] * nodes.right[second, j, k]
            matrix[i, j] = total * (1 / scale)
    return logarithm(eliminate(matrix, rank, rank, rank)[0])


@compiled
def _gaps(equations: Equations, nodes: Nodes, node: int) -> None:
    """Products over a decaying and a growing root that vanish where the two meet, and nowhere in the open region."""
    factors, between = equations.factors, 1 + 0j
    for a in range(len(factors)):
        for b in range(len(factors)):
            product = 1 + 0j
            for j in range(factors[b, FIRST] + factors[b, DECAYING], factors[b, FIRST] + factors[b, DEGREE]):
                growing = nodes.roots[node, j]
                scale = inverse(growing) if equations.on_grid else 1 + 0j
                for i in range(factors[a, FIRST], factors[a, FIRST] + factors[a, DECAYING]):
                    product *= (growing - nodes.roots[node, i]) * scale
            if a == b:
                nodes.logs[node, GAPS + a] = logarithm(product)
            else:
                between *= product * (1 / modulus(product))
    nodes.logs[node, BETWEEN] = logarithm(between)


@compiled
def _boundary(equations: Equations, point: complex, nodes: Nodes, node: int, scratch: Scratch) -> float:
    """Apply the rows to the solutions, and eliminate the fixed ones. Gives the least pivot."""
    matrix, traces, weights, scales = scratch.matrix, scratch.traces, scratch.sizes[0], scratch.sizes[1]
    size, rank, fixed = traces.shape[0], traces.shape[2], equations.fixed
    slots, columns, powers = fixed + nodes.reduced.shape[1], fixed + equations.varying, scratch.numbers[1]
    largest = 0.0
    for solution in range(rank):
        largest = max(largest, modulus(scratch.numbers[2, solution]))
    powers[0], scales[0] = 1, 1
    for m in range(1, len(powers)):
        powers[m], scales[m] = powers[m - 1] * point, scales[m - 1] * largest
    for slot in range(slots):
        weights[slot] = 1e-300
        for k in range(columns):
            matrix[slot, k] = 0
    for t in range(len(equations.terms)):
        slot, column, m = equations.terms[t, SLOT], equations.terms[t, COLUMN], equations.terms[t, K_POWER]
        c = equations.coefficients[t] * powers[equations.terms[t, S_POWER]]
        weights[slot] += (abs(c.real) + abs(c.imag)) * scales[m]
        if column >= size:
            matrix[slot, rank + column - size] += c
        else:
            for solution in range(rank):
                matrix[slot, solution] += c * traces[column, m, solution]
    scale = 0.0
    for slot in range(fixed):
        scale += math.log(weights[slot])
        for k in range(columns):
            matrix[slot, k] *= 1 / weights[slot]
    product, least = eliminate(matrix, fixed, slots, columns)
    nodes.logs[node, FIXED] = logarithm(product) + scale
    for slot in range(slots - fixed):
        nodes.weights[node, slot] = weights[fixed + slot]
        for k in range(equations.varying):
            nodes.reduced[node, slot, k] = matrix[fixed + slot, fixed + k]
    return least


@compiled
def _volume(equations: Equations, scratch: Scratch) -> float:
    """The logarithm of the volume of the solutions on their windows, by Gram-Schmidt. It spoils `scratch.traces`."""
    traces, total = scratch.traces, 0.0
    for j in range(traces.shape[2]):
        square = 0.0
        for other in range(j, traces.shape[2]):
            product = 0j
            for k in range(traces.shape[0]):
                for m in range(equations.window):
                    product += traces[k, m, j].conjugate() * traces[k, m, other]
            if other == j:
                square = product.real
                total += math.log(square) / 2
                continue
            for k in range(traces.shape[0]):
                for m in range(equations.window):
                    traces[k, m, other] -= product * (1 / square) * traces[k, m, j]
    return total


@compiled
def evaluate(
    equations: Equations, place: complex, nodes: Nodes, node: int, near: int, with_volume: bool, scratch: Scratch
) -> None:
    """Fill a node for the point S = exp(place). The roots start from those of the node `near`."""
    point = cmath.rect(math.exp(place.real), place.imag)
    error = _solutions(equations, point, nodes, node, near, scratch)
    nodes.noise[node] = math.nan
    if error < 1:
        _left_and_right(equations, point, nodes, node, scratch)
        nodes.logs[node, PAIRING] = _pairing(nodes, node, node, scratch.matrix)
        _gaps(equations, nodes, node)
        nodes.noise[node] = error / _boundary(equations, point, nodes, node, scratch)
        nodes.logs[node, VOLUME] = _volume(equations, scratch) if with_volume else math.nan


@compiled
def log_determinant(nodes: Nodes, node: int, monomials: np.ndarray, tolerance: float, matrix: np.ndarray) -> complex:
    """log det N at a node for the cell with these monomials; NaN if its error may be above the tolerance."""
    count, scale = nodes.reduced.shape[2], 1.0
    for i in range(count):
        weight = 0.0
        for t in range(len(monomials)):
            weight += (abs(monomials[t].real) + abs(monomials[t].imag)) * nodes.weights[node, t * count + i]
        scale *= weight
        for k in range(count):
            total = 0j
            for t in range(len(monomials)):
                total += monomials[t] * nodes.reduced[node, t * count + i, k]
            matrix[i, k] = total * (1 / weight)
    product, least = eliminate(matrix, count, count, count)
    if not nodes.noise[node] <= tolerance * least:
        return complex(math.nan, math.nan)
    return nodes.logs[node, FIXED] + logarithm(product) + math.log(scale)


@compiled
def shift(equations: Equations, nodes: Nodes, a: int, b: int, matrix: np.ndarray) -> tuple[complex, float]:
    """What to subtract from the change of log det N between two nodes, and how far the gaps turn on the way.

    Transport alone would give a function that is infinite at a branch point. The root of the gaps takes that away,
    and the shift is then exact across one branch point, over which they turn by pi/2.
    """
    forth = _pairing(nodes, a, b, matrix) - nodes.logs[a, PAIRING]
    back = _pairing(nodes, b, a, matrix) - nodes.logs[b, PAIRING]
    total = forth - wrapped(forth + back) / 2
    turn = abs(wrapped(nodes.logs[b, BETWEEN] - nodes.logs[a, BETWEEN]).imag)
    for factor in range(len(equations.factors)):
        change = equations.factors[factor, TIMES] * wrapped(nodes.logs[b, GAPS + factor] - nodes.logs[a, GAPS + factor])
        total, turn = total - change / 2, turn + abs(change.imag)
    return total, turn

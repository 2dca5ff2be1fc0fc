"""What the boundary rows promise at infinity: the tests by which det N has, or has not, a zero there.

Each test compares the orders of determinants on the decaying solutions as s or z grows. None depends on how the
equations are combined, or on a constant change of variables.
"""

from fractions import Fraction
from typing import NamedTuple

from stabkit.symbolic.algebra import polynomials as pl
from stabkit.symbolic.algebra.asymptotics import Functional, Limit, Solutions, values
from stabkit.symbolic.algebra.polynomials import K, Matrix, Poly, S, Y
from stabkit.symbolic.interior.state import State
from stabkit.symbolic.transform import Transform

_OVERRIDING = Fraction(10**6)  # a weight above any difference of orders, so that these rows are always taken


class Promise(NamedTuple):
    """The determinant of `rows` must be of this `order` or more, on a basis that is orthonormal in the `norm`.

    The rows may hold Y, which stands for a generic number.
    """

    rows: Matrix
    norm: list[Functional]
    order: Fraction


def with_nodes_apart(transform: Transform) -> Matrix:
    """The boundary rows of a grid with each node's terms multiplied by its own power of Y.

    If their determinant is of higher order than det N, the leading terms of det N cancel: the mass matrix, or the
    implicit step, is singular at the boundary.
    """
    nodes = [*transform.base, *(node for _, node in transform.extras)]
    y, k = transform.ring.gen(Y), transform.ring.gen(K)
    return [
        [pl.substitute(entry, K, y * k) * y ** (node - min(nodes)) for entry, node in zip(row, nodes, strict=True)]
        for row in transform.boundary
    ]


def on_a_grid(transform: Transform, rank: int) -> Promise:
    """With s or z frozen in them, the rows must still fix the values that the decaying solutions keep in the limit.

    An unknown that has no time derivative may name the rate of another, so inside the domain it counts for less.
    """
    ring, norm = transform.ring, []
    highest = [max(pl.degree(row[k], S) for row in transform.interior) for k in range(transform.size)]
    for unknown, value in enumerate(values(transform.size, ring.one)):
        for m in range(rank):
            is_inside = transform.base[unknown] + m >= transform.scheme.first_j
            is_named = is_inside and not transform.stepped and highest[unknown] <= 0
            norm.append(value.times(ring.gen(K) ** m, Fraction(-max(highest) if is_named else 0)))
    frozen = [[pl.substitute(entry, S, ring.gen(Y)) for entry in row] for row in transform.boundary]
    return Promise(frozen, norm, Fraction(0))


def continuous(transform: Transform) -> tuple[list[Promise], list[Poly]]:
    """The rows must be as large on the incoming waves as on any waves, so that reflection is bounded.

    Gives a promise for each way to measure the state, of which one must be kept, and the coefficients that were
    taken to be nonzero.
    """
    ring, limit = transform.ring, Limit(transform.ring, S)
    characteristic = ring.reduced(transform.characteristic)
    rows, unknowns = [Functional(row) for row in transform.boundary], values(transform.size, ring.one)
    has_rates = any(pl.degree(entry, S) > 0 for row in transform.boundary for entry in row)
    all_move = pl.degree(characteristic, K) == transform.size
    if is_plain_first_order(transform) and (all_move or not has_rates):
        limit.leads += [pl.leading(characteristic, S), pl.leading(pl.leading(characteristic, K), S)]
        columns = [Functional(list(column)) for column in zip(*transform.boundary, strict=True)]
        return [Promise(transform.boundary, unknowns, limit.volume(columns).order)], limit.leads
    scales, state, found = limit.scales(characteristic, K, floor=0), State(transform), []
    standing = state.standing_waves()
    limit.leads += state.leads
    for measured in state.norms():
        # A root that stays bounded is no wave but an elliptic layer, in which every unknown counts.
        norm = [f.times(x.operator, -x.order) for x in scales for f in (unknowns if x.bounded else measured)]
        space = Solutions(limit, transform.adjugate, characteristic, norm)
        found.append(Promise(transform.boundary, space.norm, _largest_order(space, rows, state, standing)))
    return found, limit.leads


def is_plain_first_order(transform: Transform) -> bool:
    """M U_t + A U_x = C U with an invertible M, and no d_x at the boundary: the waves then span all values of U."""
    return (
        all(e[S] + e[K] <= 1 for row in transform.interior for entry in row for e in entry.monoms())
        and pl.degree(transform.ring.reduced(transform.characteristic), S) == transform.size
        and all(pl.degree(entry, K) <= 0 for row in transform.boundary for entry in row)
    )


def _largest_order(space: Solutions, rows: list[Functional], state: State, standing: Matrix) -> Fraction:
    """The order of the largest determinant of the rows on solutions of norm 1, and on these standing waves."""
    one = rows[0].row[0].context().constant(1)
    padding = [0 * one] * len(standing)
    norm = [space.coordinates(f)[0] for f in space.norm]
    norm = [Functional(f.row + padding, f.weight) for f in norm]
    norm += [Functional([0 * one] * len(space.norm) + f.row) for f in values(len(standing), one)]
    forced = []
    for functional in rows:
        moving, multiplier = space.coordinates(functional)
        row, factor = state.written_out(functional.row)
        still = [pl.dot([entry.subs({S: 0, K: 0}) for entry in row], vector) * multiplier for vector in standing]
        forced.append(Functional([entry * factor for entry in moving.row] + still, moving.weight + _OVERRIDING))
    return space.limit.volume(norm + forced).order - space.limit.volume(norm).order - len(rows) * _OVERRIDING

"""What a whole regime has in common at the ends of the edge, found exactly or in balls at one generic cell.

An order of vanishing can only rise at special values. So a cell whose determinant shows the generic order on a
circle round an end has no other zero inside that circle.
"""

import math
from typing import NamedTuple

import numpy as np
from flint import acb

from stabkit.numeric.arithmetic.doubles import magnitude, table
from stabkit.numeric.maps.tracking.tables import Values
from stabkit.numeric.modes import orders
from stabkit.numeric.modes.decaying import Evaluator
from stabkit.numeric.modes.limiting import nonzero_in_the_limit
from stabkit.symbolic.algebra import polynomials as pl
from stabkit.symbolic.algebra.polynomials import Poly, S
from stabkit.symbolic.transform import Transform

_BEYOND = 64  # bits by which the orders are read further out than for one problem, whose zeros are known


class Orders(NamedTuple):
    """The powers of S in the determinant, on an orthonormal basis, as S tends to 0 and to infinity."""

    low: float
    high: float
    is_marginal: bool


def log_distance(evaluator: Evaluator, log_reach: float) -> float:
    """log2 of a distance from the ends that is beyond all features, given the largest |log| of a branch point."""
    return -log_reach / math.log(2) - orders.depth(evaluator) - _BEYOND


def generic_orders(evaluator: Evaluator, distance: float) -> Orders:
    """The orders for a cell that has no zero at infinity."""
    transform = evaluator.transform
    low = orders.order_at(evaluator, acb(0), distance)
    if not nonzero_in_the_limit(evaluator, at_one=False):
        at_infinity = orders.order_at(evaluator, None, distance)
    elif transform.stepped:
        at_infinity = 0
    else:
        at_infinity = -sum(max(pl.degree(entry, S) for entry in row) for row in transform.boundary)
    high = sum(pl.degree(divisor, S) for divisor in transform.divisors) - at_infinity
    return Orders(low, float(high), low > orders.FLAT or (transform.stepped and at_infinity > orders.FLAT))


def branch_scales(landmarks: list[Poly], values: Values, count: int, stepped: bool) -> np.ndarray:
    """[interior, 2]: the logarithms of the least and the largest nonzero branch point, to within a factor of 2."""
    low, high = np.full(count, 0.0 if stepped else np.inf), np.full(count, 0.0 if stepped else -np.inf)
    for poly in landmarks:
        held = {v: x for v, x in values.items() if v < len(poly.degrees()) and pl.degree(poly, v) > 0}
        items = np.abs(table([poly], held, shift=magnitude([poly])))[..., 0, 0]
        powers = np.flatnonzero(items.reshape(-1, items.shape[-1]).any(axis=0))
        if len(powers) > 1:
            with np.errstate(all="ignore"):
                logs = np.log(items[..., powers])
                low = np.minimum(low, ((logs[..., :1] - logs[..., 1:]) / (powers[1:] - powers[0])).min(axis=-1))
                high = np.maximum(high, ((logs[..., :-1] - logs[..., -1:]) / (powers[-1] - powers[:-1])).max(axis=-1))
    return np.where((low > high)[:, None], 0.0, np.stack([low, high], axis=1))


def is_reversible(transform: Transform) -> bool:
    """Whether -conj(S) for S, with a change of sign of some unknowns, turns each equation into its conjugate.

    Every square root but 1j must be real for that to speak of the zeros.
    """
    unit = [r.variable for r in transform.ring.radicals if r.radicand == -1]
    unknowns = [*range(transform.size), *(k for k, _ in transform.extras)]
    rows = [
        {
            (unknown, int(sum(e[v] for v in (S, *unit))) % 2)
            for unknown, entry in zip(unknowns, row, strict=False)
            for e in entry.monoms()
        }
        for row in (*transform.interior, *transform.boundary)
    ]
    signs: dict[int, int] = {}
    while rows:
        # Next a row that touches an unknown whose sign is known; if there is none, any row starts a new group.
        row = next((row for row in rows if any(unknown in signs for unknown, _ in row)), rows[0])
        rows.remove(row)
        whole = next((signs[unknown] ^ parity for unknown, parity in row if unknown in signs), 0)
        if any(signs.setdefault(unknown, whole ^ parity) != whole ^ parity for unknown, parity in row):
            return False
    return True

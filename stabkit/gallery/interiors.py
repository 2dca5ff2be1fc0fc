"""Interior schemes for ``u_t + u_x = 0`` with dx = 1. The coefficients are derived, not tabulated."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import sympy as sp

from stabkit import limits
from stabkit.errors import InputError
from stabkit.problem.arguments import whole_number
from stabkit.problem.equation import Kind
from stabkit.problem.matrices import combination, offset

COURANT = sp.Symbol("lambda")
Terms = Mapping[tuple[int, int], sp.Expr]
"""Coefficients by time (the level after n, or the number of `d_t`) and by space index."""


@dataclass(frozen=True, repr=False)
class Interior:
    """An interior scheme, as the functions of the catalogue give it.

    Attributes
    ----------
    name, kind : what it is called, and whether it is semi-discrete or fully discrete.
    order : its order of accuracy, at a fixed Courant number.
    source : its derivation, or where it is published.
    """

    name: str
    kind: Kind
    order: int
    source: str
    _terms: Terms = field(hash=False)  # left side minus right side

    def __repr__(self) -> str:
        return f"{self.name} (order {self.order}): {interior_text(self)}"


def reference(kind: Kind, time: int, index: str) -> str:
    if kind == "semi-discrete":
        return f"d_t(u[{index}])" if time else f"u[{index}]"
    return f"u[{offset(time).replace('j', 'n')},{index}]"


def interior_text(scheme: Interior) -> str:
    """The equation, with the new level or the time derivative on the left."""
    sides: tuple[list[tuple[sp.Expr, str]], ...] = [], []
    for (time, m), value in sorted(scheme._terms.items()):
        sides[time < 1].append((value if time == 1 else -value, reference(scheme.kind, time, offset(m))))
    return " = ".join(map(combination, sides))


def mirrored(scheme: Interior) -> Interior:
    """The same scheme for ``u_t - u_x = 0``."""
    return replace(scheme, _terms={(time, -m): value for (time, m), value in scheme._terms.items()})


def lagrange_weights(nodes: range, x: sp.Expr) -> dict[int, sp.Expr]:
    """The weights that interpolate values at the nodes to the point `x`."""
    return {
        m: sp.Mul(sp.Rational(1, sp.prod(m - k for k in nodes if k != m)), *(x - k for k in nodes if k != m))
        for m in nodes
    }


def _biased(order: int) -> range:
    """The order + 1 nodes nearest to 0; the odd one out is on the upwind side."""
    return range(-((order + 1) // 2), order // 2 + 1)


def _difference(order: int) -> dict[int, sp.Expr]:
    return dict(zip(_biased(order), sp.finite_diff_weights(1, _biased(order), 0)[1][-1], strict=True))


def _even(order: Any) -> int:
    if whole_number(order, "order", 2, limits.CATALOGUE_ORDER) % 2:
        raise InputError(f"order is {order}, but a central difference has even order. Use {order - 1} or {order + 1}.")
    return int(order)


def _interpolating(name: str, nodes: range) -> Interior:
    source = (
        f"the polynomial through u[n,{offset(nodes[0])}] to u[n,{offset(nodes[-1])}], "
        "taken at the foot j - lambda of the characteristic"
    )
    terms = {(0, m): -sp.factor(weight) for m, weight in lagrange_weights(nodes, -COURANT).items()}
    return Interior(name, "fully-discrete", len(nodes) - 1, source, {(1, 0): sp.S.One, **terms})


def upwind() -> Interior:
    """The explicit first-order upwind scheme.

    Examples
    --------
    >>> upwind()
    upwind (order 1): u[n+1,j] = lambda*u[n,j-1] - (lambda - 1)*u[n,j]
    """
    return _interpolating("upwind", _biased(1))


def lax_friedrichs() -> Interior:
    """The Lax-Friedrichs scheme."""
    source = "the line through u[n,j-1] and u[n,j+1], taken at the foot j - lambda of the characteristic"
    return replace(_interpolating("lax-friedrichs", range(-1, 2, 2)), source=source)


def lax_wendroff(order: int = 2) -> Interior:
    """The one-step scheme of this order on order + 1 points; for an odd order, one more of them is upwind."""
    order = whole_number(order, "order", 1, limits.CATALOGUE_ORDER)
    return _interpolating("lax-wendroff" + ("" if order == 2 else f"-{order}"), _biased(order))


def beam_warming() -> Interior:
    """The second-order scheme on j and its two upwind neighbours."""
    return _interpolating("beam-warming", range(-2, 1))


def o3() -> Interior:
    """The third-order scheme O3, on the points j - 2 to j + 1."""
    return _interpolating("o3", _biased(3))


def leapfrog(space_order: int = 2) -> Interior:
    """The midpoint rule over two steps, with a central difference. It is of second order in time."""
    terms = {(0, m): 2 * COURANT * w for m, w in _difference(_even(space_order)).items() if w}
    source = f"the explicit midpoint rule over two steps, on the central difference of order {space_order}"
    name = "leapfrog" + ("" if space_order == 2 else f"-{space_order}")
    return Interior(name, "fully-discrete", 2, source, {(1, 0): sp.S.One, (-1, 0): -sp.S.One, **terms})


def crank_nicolson(space_order: int = 2) -> Interior:
    """The trapezoid rule with a central difference. It is implicit, and of second order in time."""
    weights = _difference(_even(space_order))
    terms = {(time, m): COURANT * w / 2 for time in (0, 1) for m, w in weights.items() if w}
    source = f"the trapezoid rule in time, on the central difference of order {space_order}"
    name = "crank-nicolson" + ("" if space_order == 2 else f"-{space_order}")
    return Interior(name, "fully-discrete", 2, source, {(1, 0): sp.S.One, (0, 0): -sp.S.One, **terms})


def _semi_discrete(name: str, order: int) -> Interior:
    nodes = _biased(order)
    source = f"the slope at j of the polynomial through u[{offset(nodes[0])}] to u[{offset(nodes[-1])}]"
    terms = {(0, m): w for m, w in _difference(order).items() if w}
    return Interior(f"{name}-{order}", "semi-discrete", order, source, {(1, 0): sp.S.One, **terms})


def central(order: int = 2) -> Interior:
    """The semi-discrete central difference of an even order."""
    return _semi_discrete("central", _even(order))


def upwind_biased(order: int = 1) -> Interior:
    """The semi-discrete difference of an odd order, with one more point upwind than downwind."""
    if not whole_number(order, "order", 1, limits.CATALOGUE_ORDER) % 2:
        raise InputError(f"order is {order}, but an upwind-biased difference has odd order. Use central({order}).")
    return _semi_discrete("upwind-biased", int(order))

"""Closures that give the ghost values u[-1], u[-2], ... of a scheme that holds from j = 0, for zero data."""

from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import sympy as sp

from stabkit import limits
from stabkit.errors import InputError
from stabkit.gallery.interiors import Interior, Terms, lagrange_weights, reference
from stabkit.problem.arguments import whole_number
from stabkit.problem.matrices import combination

Side = Literal["inflow", "outflow"]
SIGMA = sp.Symbol("sigma")


class Boundary(NamedTuple):
    """Boundary equations, the first node of the interior scheme, and defaults for the parameters that they bring."""

    equations: list[str]
    first_j: int
    parameters: dict[str, int]


@dataclass(frozen=True, repr=False)
class Closure:
    """A boundary closure, as the functions of the catalogue give it.

    Attributes
    ----------
    name : what it is called.
    order : ghost values are in error by O(dx^order); for SBP-SAT, the derivative near the boundary is.
    source : its derivation, or where it is published.
    """

    name: str
    order: int
    source: str

    def __repr__(self) -> str:
        return f"{self.name} (order {self.order}): {self.source}"

    def _ghost(self, node: int) -> Terms:
        """The value at a negative node, as coefficients by steps back in time and by node."""
        return {}

    def _boundary(self, scheme: Interior, side: Side) -> Boundary:
        """The rows for a scheme, which is already mirrored if the side is an outflow."""
        ghosts = {node: self._ghost(node) for node in range(-1, min(m for _, m in scheme._terms) - 1, -1)}
        # Only an explicit one-step scheme can have its ghost values set on the old level.
        one_step = all(time == 0 or (time, m) == (1, 0) for time, m in scheme._terms)
        looks_back = any(back for terms in ghosts.values() for back, _ in terms)
        level = int(scheme.kind == "fully-discrete" and (looks_back or not one_step))
        equations = [
            f"{reference(scheme.kind, level, str(node))} = "
            + combination([(c, reference(scheme.kind, level - back, str(m))) for (back, m), c in terms.items()])
            for node, terms in ghosts.items()
        ]
        shifted = any(c.has(SIGMA) for terms in ghosts.values() for c in terms.values())
        return Boundary(equations, 0, {"sigma": 0} if shifted else {})


class _Extrapolation(Closure):
    def _ghost(self, node: int) -> Terms:
        return {(0, m): w for m, w in lagrange_weights(range(self.order), sp.Integer(node)).items()}


class _SpaceTimeExtrapolation(Closure):
    def _ghost(self, node: int) -> Terms:
        return {(k, node + k): w for k, w in lagrange_weights(range(1, self.order + 1), sp.S.Zero).items()}

    def _boundary(self, scheme: Interior, side: Side) -> Boundary:
        if scheme.kind != "fully-discrete":
            raise InputError(f"{self.name} needs time levels, and {scheme.name} has none. Drop space_time=True.")
        return super()._boundary(scheme, side)


@dataclass(frozen=True, repr=False)
class _InverseLaxWendroff(Closure):
    # Weights by node, as polynomials in sigma, for each derivative that is taken from the grid.
    _derivatives: dict[int, dict[int, sp.Poly]] = field(hash=False)

    def _ghost(self, node: int) -> Terms:
        terms: dict[tuple[int, int], sp.Poly] = {}
        for k, weights in self._derivatives.items():
            for m, weight in weights.items():
                terms[0, m] = weight * sp.Poly(SIGMA + node) ** k * (1 / sp.factorial(k)) + terms.get((0, m), 0)
        return {key: sp.factor(value.as_expr()) for key, value in terms.items()}

    def _boundary(self, scheme: Interior, side: Side) -> Boundary:
        if side == "outflow":
            raise InputError(
                f"{self.name} turns boundary data into space derivatives, and an outflow has no data. "
                "Use extrapolation there."
            )
        return super()._boundary(scheme, side)


def dirichlet() -> Closure:
    """Every ghost value is the boundary datum, zero. At an outflow this over-specifies the solution."""
    return Closure("dirichlet", 1, "every ghost value is the boundary datum")


def extrapolation(order: int = 1, *, space_time: bool = False) -> Closure:
    """Ghost values from a polynomial through `order` nodes: 1 copies u[0], 2 is linear.

    With `space_time`, the nodes lie on the diagonal that goes one step back in time for each step into the grid.
    Extrapolation is meant for an outflow: at an inflow it ignores the data.
    """
    order = whole_number(order, "order", 1, limits.TIME_LEVELS if space_time else limits.CATALOGUE_ORDER)
    source = f"the polynomial of degree {order - 1} through the nearest values"
    if space_time:
        return _SpaceTimeExtrapolation(f"space-time-extrapolation-{order}", order, f"{source} u[n+1-k,j+k], k >= 1")
    return _Extrapolation(f"extrapolation-{order}", order, f"{source}, from u[0] on")


def simplified_ilw(from_data: int, terms: int, *, plain_differences: bool = False) -> Closure:
    """The simplified inverse Lax-Wendroff closure at an inflow: ``simplified_ilw(2, 3)`` is S2ILW3.

    A ghost value is a Taylor polynomial with this many `terms` about the boundary, where node j lies at
    ``x = j + sigma``. The first `from_data` derivatives follow from the boundary data through the equation, and
    so vanish here. The others are those of the polynomial through u[0] to u[terms - 1].

    With `plain_differences`, the k-th derivative is the k-th forward difference at node 0 instead, as in
    P. Le Barbenchon's package boundaryscheme. That is the same if ``terms <= from_data + 1``, and is otherwise
    only of order ``from_data + 1``.
    """
    terms = whole_number(terms, "terms", 1, limits.CATALOGUE_ORDER // 2)
    from_data = whole_number(from_data, "from_data", 1, terms)
    derivatives = {}
    for k in range(from_data, terms):
        weights = lagrange_weights(range(k + 1 if plain_differences else terms), -SIGMA)
        derivatives[k] = {m: (-1) ** k * sp.Poly(w, SIGMA).diff((SIGMA, k)) for m, w in weights.items()}
    plain = plain_differences and terms > from_data + 1
    source = (
        f"the Taylor polynomial of degree {terms - 1} about the boundary, with derivatives below order {from_data} "
        f"from the data and the rest from {'forward differences' if plain else 'the interpolant of the first nodes'}"
    )
    name = f"s{from_data}ilw{terms}" + "-plain" * plain
    return _InverseLaxWendroff(name, from_data + 1 if plain else terms, source, derivatives)

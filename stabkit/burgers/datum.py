"""Initial data: where they live, and their averages over cells."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import sympy as sp

from stabkit import limits
from stabkit.burgers.arguments import LARGEST, Array, interval
from stabkit.errors import InputError
from stabkit.problem.arguments import finite_array
from stabkit.problem.exact.scalars import evaluate
from stabkit.problem.values import read_expression

_NEGLIGIBLE = 1e-15
_TOLERANCE = 1e-13
_BATCH = 20_000
_HALVINGS = 60
_PIECES = 200_000


def _lobatto_rule(size: int) -> tuple[Array, Array]:
    """Nodes and weights on [0, 1]. Nodes at the ends see a jump that Gauss nodes would miss; they lie just inside,
    so that the datum is never asked for its value at a jump or a removable singularity."""
    legendre = np.polynomial.Legendre.basis(size - 1)
    nodes = np.concatenate([[-1.0], np.real(legendre.deriv().roots()), [1.0]])
    return np.clip((nodes + 1) / 2, 1e-13, 1 - 1e-13), 1 / (size * (size - 1) * legendre(nodes) ** 2)


_NODES, _WEIGHTS = _lobatto_rule(8)


@dataclass(frozen=True)
class Datum:
    """A function that is zero outside its first and last `breaks`, and may have a jump or a kink at each.

    It is `linear` between them if it came from a table, and `cut` if it goes on past the requested domain.
    """

    function: Callable[[Array], Any]
    breaks: Array
    linear: bool = False
    cut: bool = False


def _two_arches(x: Array) -> Array:
    return np.where(x < 0, -np.sin(x / 2) / 10, -np.sin(2 * x) / 20)


def make_datum(initial: Any, support: Any, dx: float, domain: tuple[float, float] | None) -> Datum:
    """The datum for any form of `initial` that `solve` takes, restricted to `support` and `domain`."""
    if initial is None:
        datum = Datum(_two_arches, np.array([-math.pi, 0, math.pi / 2]))
    elif isinstance(initial, str) or callable(initial):
        function = _from_text(initial) if isinstance(initial, str) else _for_arrays(initial)
        ends = _find_support(function, dx, domain) if support is None else interval(support, "support")
        datum = Datum(function, np.array(ends))
    else:
        datum = _from_table(initial)
    breaks = datum.breaks if support is None else np.clip(datum.breaks, *interval(support, "support"))
    inside = breaks if domain is None else np.clip(breaks, *domain)
    points = np.append(np.linspace([breaks[0], inside[-1]], [inside[0], breaks[-1]], 10_000), breaks)
    points = points[(points >= breaks[0]) & (points <= breaks[-1]) & ((points < inside[0]) | (points > inside[-1]))]
    cut = False
    if points.size and breaks[0] < breaks[-1]:
        kept = _magnitudes(datum.function, np.linspace(inside[0], inside[-1], 10_000))
        cut = bool(_magnitudes(datum.function, points).max() > 1e-6 * kept.max())
    return Datum(datum.function, np.unique(inside), datum.linear, cut)


def _from_text(text: str) -> Callable[[Array], Any]:
    expr = read_expression(text, "the initial datum", ["x"])
    return lambda x: evaluate(expr, {sp.Symbol("x"): x})


def _for_arrays(function: Callable[[Any], Any]) -> Callable[[Array], Any]:
    """`function`, applied point by point if it only takes single numbers."""
    try:
        _call(function, np.array([0.3, 0.7]))
    except InputError:
        raise
    except (TypeError, ValueError):
        return np.vectorize(function, otypes=[complex])
    return function


def _from_table(table: Any) -> Datum:
    if not isinstance(table, tuple | list | np.ndarray):
        raise InputError(
            f"initial is {table!r:.60}. Give an expression in x, a function, a pair of arrays (x, u), or "
            "read_datum(path) for a file."
        )
    columns = finite_array(table, "initial")
    if columns.ndim != 2 or len(columns) != 2 or columns.shape[1] < 2:
        raise InputError(f"initial has shape {columns.shape}. Give a pair (x, u) of arrays of two or more points.")
    x, u = columns
    if np.abs(columns).max() > LARGEST:
        raise InputError(f"The initial datum holds numbers above {LARGEST:g}. Rescale the problem.")
    if (np.diff(x) < 0).any() or x[0] == x[-1]:
        raise InputError("The points x of the initial datum do not increase. Sort them.")
    return Datum(lambda points: np.interp(points, x, u, left=0, right=0), x, linear=True)


def _call(function: Callable[[Array], Any], x: Array) -> Any:
    """Values at `x`. Overflow on the way, as in ``1/cosh(x)`` far out, is harmless; callers check the outcome."""
    with np.errstate(all="ignore"):
        values = np.asarray(function(x.ravel()))
    if values.dtype.kind not in "biufc" or values.shape not in ((), (x.size,)):
        raise InputError("The initial datum does not return one number for each x. Change the function.")
    return np.broadcast_to(values, x.size).reshape(x.shape) * 1.0


def _magnitudes(function: Callable[[Array], Any], x: Array) -> Array:
    return np.nan_to_num(np.abs(_call(function, x)), nan=0.0, posinf=np.inf)


def _find_support(function: Callable[[Array], Any], dx: float, domain: tuple[float, float] | None) -> list[float]:
    """Ends outside which `function` is negligible. With a domain they cover it, and the function need not decay."""
    if domain is None:
        return _scan(function, dx)
    try:
        low, high = _scan(function, dx)
    except InputError:
        low, high = domain[0] - dx, domain[1] + dx
    return [min(low, domain[0]), max(high, domain[1])]


def _scan(function: Callable[[Array], Any], dx: float) -> list[float]:
    """Look four times in every cell near 0, and ever less often farther out."""
    near = 0.1237 + np.arange(2**17) / 4
    outward = np.concatenate([near, np.geomspace(near[-1], 10 * limits.GRID_POINTS, 2**16)[1:]]) * dx
    x = np.concatenate([-outward[::-1], outward])
    try:
        sizes = _magnitudes(function, x)
    except (ArithmeticError, ValueError) as error:
        raise InputError(f"The initial datum fails far from 0 ({error}). Give its support.") from None
    live = np.flatnonzero(sizes > _NEGLIGIBLE * min(sizes.max(), LARGEST))
    if not live.size:
        return [-dx, dx]
    if live[0] == 0 or live[-1] == x.size - 1 or x[live[-1]] - x[live[0]] > dx * limits.GRID_POINTS:
        raise InputError(
            f"The initial datum does not decay to zero within {limits.GRID_POINTS:,} cells. Give its support, the "
            "interval outside which it is taken as zero."
        )
    return [x[live[0] - 1], x[live[-1] + 1]]


def _sample(datum: Datum, x: Array) -> Array:
    values = _call(datum.function, x)
    bad = ~(np.abs(values) <= LARGEST) | (np.abs(values.imag) > 1e-12 * np.abs(values.real) + 1e-300)
    if bad.any():
        raise InputError(
            f"The initial datum is {values[bad][0]:.6g} at x = {x[bad][0]:.6g}. It must be real and bounded: "
            "change it, or give the support on which it holds."
        )
    return np.real(values)


def cell_averages(datum: Datum, dx: float) -> tuple[int, Array, float]:
    """The first index j, the averages over the cells ``|x - j dx| < dx/2``, and the largest size of the datum."""
    low, high = datum.breaks[0], datum.breaks[-1]
    limits.require((high - low) / dx, limits.GRID_POINTS, "The number of cells under the datum", "Raise dx.")
    if max(-low, high) > 1e12 * dx:
        raise InputError("The initial datum lies more than 1e12 cells from x = 0. Shift it.")
    first, last = math.floor(low / dx + 0.5), math.floor(high / dx + 0.5)
    faces = (np.arange(first, last) + 0.5) * dx
    ends = np.union1d(datum.breaks, faces[(faces > low) & (faces < high)])
    lefts, widths = ends[:-1], np.diff(ends)
    if datum.linear:
        integrals = widths * _sample(datum, lefts + widths / 2)
        peak = np.abs(_sample(datum, lefts[:, None] + widths[:, None] * _NODES[[0, -1]])).max(initial=0.0)
    else:
        batches = [slice(start, start + _BATCH) for start in range(0, lefts.size, _BATCH)]
        inner = (lefts[part, None] + widths[part, None] * _NODES[1:-1] for part in batches)
        peak = max((np.abs(_sample(datum, points)).max() for points in inner), default=0.0)
        parts = [_integrate(datum, lefts[part], widths[part], peak, dx) for part in batches]
        integrals = np.concatenate([np.empty(0), *parts])
    averages = np.bincount(np.searchsorted(faces, lefts, "right"), integrals, last - first + 1) / dx
    return first, averages, float(max(peak, np.abs(averages).max()))


def _integrate(datum: Datum, lefts: Array, widths: Array, peak: float, dx: float) -> Array:
    """Integrals over many intervals at once, halving each until its value settles."""

    def rule(starts: Array, sizes: Array) -> Array:
        return sizes * (_sample(datum, starts[:, None] + sizes[:, None] * _NODES) @ _WEIGHTS)

    totals, owners, coarse = np.zeros(lefts.size), np.arange(lefts.size), rule(lefts, widths)
    scale = max(peak * dx, np.abs(coarse).max())
    for _ in range(_HALVINGS):
        lefts, widths = np.concatenate([lefts, lefts + widths / 2]), np.tile(widths / 2, 2)
        halves = rule(lefts, widths)
        fine = halves.reshape(2, -1).sum(axis=0)
        settled = np.abs(fine - coarse) <= _TOLERANCE * scale
        np.add.at(totals, owners[settled], fine[settled])
        again = np.tile(~settled, 2)
        lefts, widths, coarse, owners = lefts[again], widths[again], halves[again], np.tile(owners, 2)[again]
        if not lefts.size:
            return totals
        if lefts.size > _PIECES:
            break
    raise InputError(
        f"The average of the initial datum does not settle near x = {lefts[0]:.6g}: it is unbounded there, or "
        "oscillates far faster than the mesh. Change it, or lower dx."
    )

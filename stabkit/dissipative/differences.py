"""Difference stencils for d_x, and the Fourier matrices of the systems built on them."""

import numbers
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import sympy as sp

from stabkit import limits
from stabkit.errors import InputError, suggest
from stabkit.problem.arguments import positive_number
from stabkit.problem.values import exact
from stabkit.symbolic.kalman.balance_law import Blocks, System, floats, is_scheme, tidy
from stabkit.threadsafe import cached_property

StencilLike = str | Mapping[int, Any]
"""A name, weights by offset such as ``{-1: -0.5, 1: 0.5}``, or the same as text: ``"-1:-1/2,1:1/2"``."""

_NAMED = {"central": {-1: "-1/2", 1: "1/2"}, "forward": {0: -1, 1: 1}, "backward": {-1: -1, 0: 1}}
_STENCIL_FORM = "A stencil is a name, or weights by whole-number offset, such as {-1: -0.5, 1: 0.5}."


def sin_pi(x: np.ndarray) -> np.ndarray:
    """``sin(pi x)``, with full relative accuracy next to its zeros."""
    nearest = np.rint(x)
    return np.sin(np.pi * (x - nearest)) * (1 - 2 * (nearest % 2))


@dataclass(frozen=True)
class Difference:
    """``(D v)[j] = sum weights[m] v[j+m] / h``. No weights stand for the exact derivative."""

    name: str
    weights: dict[int, sp.Expr]

    def symbol(self, nodes: np.ndarray, h: float | None) -> np.ndarray:
        """The factor d by which D multiplies the modes ``xi = pi nodes / h``, or ``xi = nodes`` if h is None."""
        if h is None or not self.weights:
            return 1j * nodes * (1 if h is None else np.pi / h)
        symbol = _trigonometric({m: sp.Matrix([weight]) for m, weight in self.weights.items()})
        return _summed(symbol, nodes)[:, 0, 0] / h


def read_stencil(stencil: StencilLike) -> Difference:
    """A stencil that is consistent with d_x."""
    if not isinstance(stencil, str | Mapping):
        raise InputError(_STENCIL_FORM)
    if stencil == "exact":
        return Difference("exact", {})
    table: Any = _NAMED.get(stencil, stencil) if isinstance(stencil, str) else stencil
    if table in ("upwind", "downwind"):
        raise InputError(
            f"Which side is {table} depends on the signs of the speeds. Choose 'forward', (v[j+1] - v[j])/h, which "
            "Crin-Barat and Manea call upwind, or 'backward', (v[j] - v[j-1])/h, which they call downwind."
        )
    if isinstance(table, str):
        if ":" not in table:
            raise InputError(f"There is no stencil '{table:.40}'. {suggest(table, [*_NAMED, 'exact'])}")
        pairs = [part.partition(":") for part in table.split(",")]
        table = {exact(offset, "an offset of the stencil"): weight for offset, _, weight in pairs}
        if len(table) < len(pairs):
            raise InputError("The stencil names an offset twice. Keep one.")
    if not table or not all(isinstance(m, numbers.Integral) for m in table):
        raise InputError(_STENCIL_FORM)
    limits.require(
        max(abs(int(m)) for m in table), limits.FOURIER_STENCIL_REACH, "An offset of the stencil", "Narrow it."
    )
    weights = {int(m): _weight(table[m]) for m in sorted(table)}
    total, moment = (sum(m**k * weight for m, weight in weights.items()) for k in (0, 1))
    if total != 0 or moment != 1:
        raise InputError(
            f"The stencil is not consistent with d_x: its weights sum to {total} and its first moment is {moment}, "
            "where 0 and 1 are needed. Give the weights without the factor 1/h, as fractions such as '1/12'."
        )
    named = isinstance(stencil, str) and stencil in _NAMED
    return Difference(str(stencil) if named else ",".join(f"{m}:{weight}" for m, weight in weights.items()), weights)


def _weight(value: Any) -> sp.Expr:
    """An exact weight. A float that is the rounding of a simple fraction, such as 1/12, means that fraction."""
    weight = exact(value, "a weight of the stencil")
    if not weight.is_Rational:
        raise InputError(f"A weight of the stencil is {weight}. Give fractions or decimals.")
    simple = weight.limit_denominator(10**6)
    return simple if isinstance(value, float) and float(simple) == value else weight


_Series = tuple[np.ndarray, dict[int, tuple[np.ndarray, np.ndarray]]]


def _trigonometric(blocks: Blocks) -> _Series:
    """The sum of the blocks, and their even and odd parts, each formed exactly so that nothing cancels later."""
    zero = 0 * next(iter(blocks.values()))
    pairs = {m: (blocks.get(m, zero), blocks.get(-m, zero)) for m in {abs(m) for m in blocks if m}}
    parts = {m: (floats(tidy(right + left)), floats(tidy(right - left))) for m, (right, left) in pairs.items()}
    return floats(tidy(sum(blocks.values(), zero))), parts


def _summed(series: _Series, nodes: np.ndarray) -> np.ndarray:
    x = nodes[:, None, None]
    total = np.zeros(x.shape, complex)
    for m, (even, odd) in series[1].items():
        total = total - 2 * sin_pi(m * x / 2) ** 2 * even + 1j * sin_pi(m * x) * odd
    return total + series[0]


@dataclass(frozen=True)
class FourierMatrix:
    """The matrix G of ``U' = G U`` for one Fourier mode: ``G = -(sum mass[m] k^m)^-1 sum blocks[m] k^m``.

    On a grid, ``k = exp(i pi node)``, so that node 1 is exactly the frequency pi/h. With the exact derivative,
    ``k = i unit node``. `stencil` is the difference operator by which frequencies and norms are measured.
    """

    blocks: Blocks
    mass: Blocks | None
    stencil: Difference
    h: float | None

    @property
    def unit(self) -> float:
        """The frequency of node 1."""
        return 1.0 if self.h is None else np.pi / self.h

    @cached_property
    def _series(self) -> list[_Series]:
        return [_trigonometric(table) for table in (self.blocks, self.mass) if table]

    def __call__(self, nodes: np.ndarray) -> np.ndarray:
        if not self.stencil.weights:
            return -floats(self.blocks[0]) - 1j * self.unit * nodes[:, None, None] * floats(self.blocks[1])
        values = [_summed(series, nodes) for series in self._series]
        if self.mass is None:
            return -values[0]
        if np.any(np.linalg.svd(values[1], compute_uv=False)[:, -1] < 1e-13):
            raise InputError("The scheme's mass matrix is singular at some frequency, where it defines no evolution.")
        return -np.linalg.solve(values[1], values[0])

    def size(self, nodes: np.ndarray) -> np.ndarray:
        """``w = abs(d)``, the factor by which the difference operator stretches each mode."""
        return np.abs(self.stencil.symbol(nodes, self.h))

    def in_variables(self, change: sp.Matrix, inverse: sp.Matrix) -> "FourierMatrix":
        """The matrix for the variables ``change U``."""
        blocks, mass = (
            {m: tidy(change * block * inverse) for m, block in (table or {}).items()}
            for table in (self.blocks, self.mass)
        )
        return FourierMatrix(blocks, mass or None, self.stencil, self.h)


def fourier_matrix(system: System, h: Any, stencil: StencilLike | None) -> FourierMatrix:
    """The system itself if neither h nor a stencil is given, and else its scheme (central differences by default)."""
    step = None if h is None else positive_number(h, "h")
    if is_scheme(system):
        if stencil is not None and read_stencil(stencil).name != "central":
            raise InputError("This problem is a scheme, with differences of its own. Leave the stencil out.")
        own = system._equations
        mass = None if set(own.mass or ()) == {0} else own.mass
        reach = max(map(abs, [*(own.blocks or ()), *(own.mass or ())]))
        limits.require(reach, limits.FOURIER_STENCIL_REACH, "An offset of the scheme", "Narrow it.")
        return FourierMatrix(own.blocks or {0: own.B}, mass, read_stencil("central"), step or 1.0)
    chosen = read_stencil(("exact" if step is None else "central") if stencil is None else stencil)
    if not chosen.weights:
        return FourierMatrix({0: system.B, 1: system.A}, None, chosen, step)
    if step is None:
        raise InputError(f"The stencil '{chosen.name}' needs a grid step. Give h.")
    blocks = {m: weight / exact(h, "h") * system.A for m, weight in chosen.weights.items()}
    return FourierMatrix({**blocks, 0: blocks.get(0, 0 * system.B) + system.B}, None, chosen, step)


def sample_nodes(matrix: FourierMatrix, system: System, reach: float, per_decade: int) -> np.ndarray:
    """Nodes from 0 up that resolve every scale of the system, and pass its extreme scales by the factor `reach`."""
    A, B = floats(system.A), floats(system.B)
    eigenvalues = np.linalg.eigvals(A)
    speeds, rates = _scales(A, eigenvalues, np.subtract.outer(eigenvalues, eigenvalues)), _scales(B)
    if is_scheme(system):
        speeds = speeds * (matrix.h or 1.0)
    low = min(1.0, rates.min() / speeds.max()) / reach / matrix.unit
    high = max(1.0, rates.max() / speeds.min()) * reach if matrix.h is None else 0.5
    low = min(low, high / reach)
    nodes = np.geomspace(low, high, int(per_decade * np.log10(high / low)) + 2)
    if matrix.h is None:
        return np.concatenate([[0.0], nodes])
    width = max(map(abs, matrix.blocks))
    even = np.linspace(0, 1, 12 * per_decade * max(width, 1) + 1)
    return np.unique(np.concatenate([nodes, 1 - nodes[nodes > 1e-15], even]))


def _scales(matrix: np.ndarray, *others: np.ndarray) -> np.ndarray:
    """The sizes that a matrix holds: its entries, and those derived values that stand above rounding."""
    derived = np.abs(np.concatenate([np.linalg.svd(matrix, compute_uv=False), *map(np.ravel, others)]))
    sizes = np.concatenate([np.abs(matrix[matrix != 0]), derived[derived > 1e-14 * derived.max()]])
    return sizes if sizes.size else np.ones(1)

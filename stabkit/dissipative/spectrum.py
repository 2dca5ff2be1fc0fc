"""Spectral decay: how fast each frequency is damped, and the best constant in the hypocoercive bound."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.optimize import minimize_scalar

from stabkit import limits
from stabkit.dissipative.abscissa import Abscissa
from stabkit.dissipative.differences import FourierMatrix, StencilLike, fourier_matrix, sample_nodes
from stabkit.errors import InputError
from stabkit.problem.arguments import nonempty_array
from stabkit.problem.definition import Problem
from stabkit.symbolic.kalman.balance_law import System, as_system, floats

_REACH = 1e5  # at this distance from every scale of the system, the ratio is within about 1e-10 of its limit
_PER_DECADE = 10
_REFINED = 4


@dataclass(frozen=True, repr=False)
class SpectralDecay:
    """The result of `spectral_decay`.

    Attributes
    ----------
    frequencies, abscissa : xi, and the largest real part of an eigenvalue there.
    sizes : w at each frequency, the modulus of the symbol of the difference operator; for d_x, ``abs(xi)``.
    constant : the largest c with ``abscissa <= -c w^2/(1 + w^2)`` at every frequency; 0 if no positive c will do.
    critical_frequency : where that bound is tight; 0, pi/h or infinity if it is approached there.
    growth : the largest abscissa that was found, or infinity. It is positive if some mode grows.
    nyquist_abscissa : the abscissa at pi/h; None for the continuous system.
    nyquist_mode : a vector v for which ``(-1)^j v`` is not damped, if there is one.
    stencil, h : the differences, as a name or as weights, and the grid step.
    """

    frequencies: np.ndarray
    abscissa: np.ndarray
    sizes: np.ndarray
    constant: float
    critical_frequency: float
    growth: float
    nyquist_abscissa: float | None
    nyquist_mode: np.ndarray | None
    stencil: str
    h: float | None

    def __repr__(self) -> str:
        lines = [f"Spectral decay ({'continuous' if self.h is None else f'{self.stencil}, h = {self.h:g}'})"]
        where = f"frequency {self.critical_frequency:.6g}" if self.critical_frequency < np.inf else "high frequencies"
        if self.growth > 0:
            lines.append(f"  some modes grow: the abscissa reaches {self.growth:.6g}")
        elif self.constant > 0:
            lines.append(f"  abscissa <= -c w^2/(1 + w^2) with the best c = {self.constant:.8g}, set by {where}")
        elif self.abscissa.size > 1 and not self.abscissa.any():
            lines.append("  no mode grows, but every frequency has an undamped one, so the best c is 0")
        else:
            lines.append(f"  no mode grows, but abscissa <= -c w^2/(1 + w^2) holds for no c > 0: it fails at {where}")
        if self.nyquist_mode is not None:
            vector = ", ".join(f"{x:.6g}" for x in self.nyquist_mode)
            lines.append(f"  the mode (-1)^j ({vector}) at frequency pi/h is undamped")
        elif self.nyquist_abscissa is not None:
            lines.append(f"  at frequency pi/h the abscissa is {self.nyquist_abscissa:.6g}")
        return "\n".join(lines)


def _ratio(values: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """``-abscissa (1 + w^2)/w^2``. Where w is 0 the bound asks only for no growth."""
    ratios = np.full(values.shape, np.inf)
    ratios[sizes > 0] = -values[sizes > 0] * (1 + sizes[sizes > 0] ** -2.0)
    return ratios


def _dips(abscissa: Abscissa, nodes: np.ndarray, ratios: np.ndarray) -> list[float]:
    """The nodes at the bottom of the lowest interior minima of the ratio."""
    inner, neighbours = ratios[1:-1], np.array([ratios[:-2], ratios[2:]])
    found = 1 + np.flatnonzero((inner <= neighbours.min(0)) & (inner + 1e-7 * np.abs(inner) < neighbours.max(0)))
    found = found[np.isfinite(neighbours[:, found - 1]).all(axis=0)]

    def bottom(low: float, high: float) -> float:
        def ratio(share: float) -> float:
            node = np.array([low + share * (high - low)])
            return float(min(_ratio(abscissa(node), abscissa.matrix.size(node))[0], 1e300))

        return low + minimize_scalar(ratio, bounds=(0, 1), options={"xatol": 1e-9}).x * (high - low)

    return [bottom(nodes[k - 1], nodes[k + 1]) for k in found[np.argsort(ratios[found])][:_REFINED]]


def _infimum(matrix: FourierMatrix, nodes: np.ndarray, ratios: np.ndarray) -> tuple[float, float]:
    """The least ratio and its frequency. A ratio that still falls like a power at an end of the range tends to 0."""
    top = np.inf if matrix.h is None else matrix.unit
    finite = np.flatnonzero(np.isfinite(ratios))
    least, critical = ratios.min(), nodes[np.argmin(ratios)] * matrix.unit
    for order, frequency in ((finite[::-1], top), (finite, 0.0)):
        end, inside = ratios[order[0]], ratios[order[_PER_DECADE]]
        limiting = frequency in (0, np.inf) or not np.isfinite(ratios[-1])
        if limiting and 0 < end < inside / 2:
            return 0.0, frequency
        if 0 < end <= least * (1 + 1e-8):
            critical = frequency
    # The search pins a zero of the ratio down only to rounding, so a dip this deep and narrow is one.
    k = int(np.argmin(ratios))
    around = ratios[[max(k - 2, 0), min(k + 2, len(ratios) - 1)]].min()
    return (float(least) if least > 1e-11 * max(around, 0) or around == np.inf else 0.0), float(critical)


def _nyquist_mode(matrix: FourierMatrix) -> np.ndarray:
    eigenvalues, vectors = np.linalg.eig(matrix(np.ones(1))[0])
    vector = vectors[:, np.argmax(eigenvalues.real)]
    return np.real_if_close(vector / max(vector, key=abs)) + 0.0


def spectral_decay(
    system: System | Problem, h: Any = None, stencil: StencilLike | None = None, *, frequencies: Any = None
) -> SpectralDecay:
    """The spectral abscissa of ``-d(xi) A - B`` against frequency, where d is the symbol of the derivative.

    Parameters
    ----------
    system : a `System`, or a problem with its default values. A semi-discrete problem keeps its own differences.
    h : the grid step. Without one, this is the continuous system.
    stencil : "central" (the default on a grid), "forward", "backward", "exact", or weights by offset.
    frequencies : where to report the abscissa. The constant always comes from a search over all scales.

    Examples
    --------
    >>> chain = System([[0, 1, 0], [1, 0, 1], [0, 1, 0]], [[0, 0, 0], [0, 0, 0], [0, 0, 1]])
    >>> round(spectral_decay(chain).constant, 8)
    0.25
    """
    system = as_system(system)
    matrix = fourier_matrix(system, h, stencil)
    entries = np.abs(np.concatenate([floats(block).ravel() for block in matrix.blocks.values()] + [[1.0]]))
    abscissa = Abscissa(matrix, np.ptp(np.log2(entries[entries > 0])))
    nodes = sample_nodes(matrix, system, _REACH, _PER_DECADE)
    values = abscissa(nodes)
    extra = np.array(_dips(abscissa, nodes, _ratio(values, matrix.size(nodes))))
    if extra.size:
        nodes, order = np.unique(np.concatenate([nodes, extra]), return_index=True)
        values = np.concatenate([values, abscissa(extra)])[order]
    constant, critical = _infimum(matrix, nodes, _ratio(values, matrix.size(nodes)))
    growth = float(values.max())
    if growth > 0:
        unbounded = matrix.h is None and values[-1] == growth > 1.05 * values[-_PER_DECADE]
        constant, critical = 0.0, float(nodes[np.argmax(values)] * matrix.unit)
        growth, critical = (np.inf, np.inf) if unbounded else (growth, critical)
    nyquist = None if matrix.h is None else float(values[-1])
    mode = _nyquist_mode(matrix) if nyquist == 0 else None
    if frequencies is not None:
        nodes = np.atleast_1d(nonempty_array(frequencies, "The frequencies")) / matrix.unit
        limits.require(nodes.size, limits.SPECTRUM_POINTS, "The number of frequencies", "Use fewer.")
        if nodes.ndim != 1 or np.abs(nodes).max() > 1e100:
            raise InputError("The frequencies must be a flat list of numbers up to 1e100 in size.")
        values = abscissa(nodes)
    name = "its own differences" if matrix.blocks is system._equations.blocks else matrix.stencil.name
    return SpectralDecay(
        nodes * matrix.unit, values, matrix.size(nodes), constant, critical, growth, nyquist, mode, name, matrix.h
    )

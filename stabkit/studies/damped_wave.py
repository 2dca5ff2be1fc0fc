"""Exact solutions of the damped wave equation and of its implicit scheme, for zero initial data.

The formulas are (2.15) and that of section 2.4 in Boutin, Nguyen and Seguin, A stiffly stable fully discrete scheme
for the damped wave equation using discrete transparent boundary condition, hal-02566911 (2020).
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from stabkit import limits
from stabkit.errors import InputError, UndecidedError
from stabkit.gallery.index import load
from stabkit.problem.arguments import whole_number
from stabkit.problem.definition import resolve
from stabkit.problem.values import Values
from stabkit.timedomain import data
from stabkit.timedomain.inversion import invert_laplace, invert_z


class _Wave:
    """The parameters of the gallery problem `damped-wave-transparent`."""

    def __init__(self, values: Values | None) -> None:
        self.known = known = resolve(load("damped-wave-transparent"), values)
        self.a, self.eps, self.dx, self.dt = (data.positive(known[key], key, {}) for key in ("a", "eps", "dx", "dt"))
        if not (known["B_u"].is_real and known["B_v"].is_real) or known["B_u"] == known["B_v"] == 0:
            raise InputError("B_u and B_v must be real, and not both zero. Change them.")
        self.B_u, self.B_v = float(known["B_u"]), float(known["B_v"])
        beta = -self.B_u / (math.sqrt(self.a) * self.B_v) if self.B_v else math.inf
        self.pole = beta**2 / (1 - beta**2) / self.eps if 0 < beta < 1 else 0.0  # the zero of B_u + g B_v

    def transforms(self, s: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The boundary values (u, v) for unit data, and the rate of decay in x."""
        root, shifted = np.sqrt(s), np.sqrt(s + 1 / self.eps)
        g = math.sqrt(self.a) * root / shifted
        return np.array([np.ones_like(g), g]) / (self.B_u + g * self.B_v), root * shifted / math.sqrt(self.a)


def _positions(points: Any, label: str) -> np.ndarray:
    try:
        array = np.atleast_1d(np.asarray(points, float))
    except (TypeError, ValueError):
        array = np.array([np.nan])
    if array.ndim != 1 or not ((array >= 0) & (array < np.inf)).all():
        raise InputError(f"{label} must be finite numbers, none negative. Give one, or a list.")
    return array


def continuous_solution(
    values: Values | None = None, *, transform: str | Callable[..., Any], x: Any, time: float, abscissa: float = 0.0
) -> dict[str, np.ndarray]:
    """u and v of ``u_t + v_x = 0, v_t + a u_x = -v/eps`` with ``B_u u + B_v v = b`` at x = 0, by Laplace inversion.

    Parameters
    ----------
    values : parameters of the gallery problem ``damped-wave-transparent``, in place of its defaults.
    transform : the Laplace transform of the real data b, as an expression in s or a callable.
    x, time : the positions and the time. The error is about 1e-10 of the solution's size.
    abscissa : `transform` has no singularity to the right of this.

    Examples
    --------
    >>> solution = continuous_solution({"B_u": 1, "B_v": 0}, transform="1/s^2", x=[0, 3], time=2)
    >>> solution["u"].round(8).tolist()
    [2.0, 0.0]
    """
    wave, points, end = _Wave(values), _positions(x, "The positions x"), data.positive(time, "time", {})
    limits.require(len(points), 100_000, "The number of positions", "Ask for fewer.")
    given = data.function(transform, "the transform", ("s",), wave.known)
    shift = max(wave.pole, _positions(abscissa, "The abscissa").max())
    if shift * end > 600:
        raise UndecidedError("The solution overflows before this time. Ask for an earlier one.")
    speed = math.sqrt(wave.a)
    result = np.zeros((2, len(points)))
    behind = np.flatnonzero(end - points / speed > 1e-14 * end)
    for part in np.array_split(behind, len(behind) // 256 + 1) if len(behind) else ():

        def undelayed(s: np.ndarray, distance: np.ndarray = points[part]) -> np.ndarray:
            boundary, decay = wave.transforms(s)
            excess = s / wave.eps / (speed * decay + s) / speed  # decay - s/speed, without cancellation
            return np.asarray(boundary * given(s.ravel()).reshape(s.shape) * np.exp(-excess * distance))

        result[:, part] = invert_laplace(undelayed, end - points[part] / speed, shift)
    return {"u": result[0], "v": result[1]}


def discrete_solution(values: Values | None = None, *, forcing: Any, nodes: Any, steps: int) -> dict[str, np.ndarray]:
    """u and v of the scheme ``damped-wave-transparent`` on the whole half-line, by Z inversion.

    Parameters
    ----------
    values : parameters of that problem, in place of its defaults.
    forcing : b(t), as in `simulate`. Level 0 is zero, so b(0) must be.
    nodes, steps : the indices j, and the last level. The arrays have the shape (steps + 1, nodes).

    Examples
    --------
    >>> round(float(discrete_solution(forcing="t/2*sin(t)", nodes=0, steps=40)["u"][40, 0]), 8)
    -0.17557317
    """
    wave, j, count = _Wave(values), _positions(nodes, "The nodes"), whole_number(steps, "steps", 1, floats=True) + 1
    limits.require(count * max(len(j), 8), limits.GRID_POINTS, "Steps times nodes", "Ask for fewer.")
    b = data.function(forcing, "the forcing", ("t",), wave.known)(wave.dt * np.arange(count))
    if (j % 1).any() or abs(b[0]) > 1e-14 * abs(b).max():
        raise InputError("The nodes must be whole numbers, and the forcing must vanish at t = 0. Change them.")
    reciprocal = abs(1 - wave.dt * wave.pole)  # of the mode z
    if reciprocal < 1e-12 or -count * math.log(reciprocal) > 600:
        raise UndecidedError("The step is singular, or the solution overflows. Change dt, or take fewer steps.")
    result = np.zeros((2, len(j), count), complex)
    for place, node in enumerate(j):

        def factor(z: np.ndarray, node: float = node) -> np.ndarray:
            boundary, decay = wave.transforms((1 - 1 / z) / wave.dt)
            return np.asarray(boundary * np.exp(-node * np.arcsinh(decay * wave.dx)))

        result[:, place] = invert_z(factor, b, max(1, 1 / reciprocal))
    result = result if np.iscomplexobj(b) else result.real
    return {"u": result[0].T, "v": result[1].T}

"""The nonlinear Jin-Xin system, simulated against the conservation law to which it relaxes."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from stabkit import limits
from stabkit.dissipative.evolution import power_law
from stabkit.dissipative.grid import Grid, as_function, require_grid
from stabkit.dissipative.propagator import propagate
from stabkit.dissipative.relaxation import read_eps
from stabkit.errors import InputError, UndecidedError
from stabkit.problem.arguments import positive_number

Flux = Callable[[np.ndarray], np.ndarray]

_TOLERANCE = 1e-3  # the share of the relaxation error that may be due to the time step
_ROUNDING = 1e-14


@dataclass(frozen=True, repr=False)
class JinXin:
    """The result of `jin_xin`.

    Attributes
    ----------
    rho, u : the solution for each of `eps`, on the `grid` at the final `time`.
    limit : the solution of ``rho_t + D f(rho) = 0``.
    errors : the maximum norm of ``rho - limit`` for each eps.
    shock_time : when characteristics first cross. Later, the limit depends on h and need not be the entropy solution.
    """

    eps: np.ndarray
    rho: np.ndarray
    u: np.ndarray
    limit: np.ndarray
    errors: np.ndarray
    shock_time: float
    grid: Grid
    time: float

    @property
    def order(self) -> float:
        """The fitted order of the errors in eps; NaN for a single eps."""
        return power_law(self.eps, self.errors)

    def __repr__(self) -> str:
        lines = [f"Jin-Xin system against its limit at t = {self.time:g} on {self.grid}"]
        lines += [f"  eps = {eps:<12g} error {error:.4e}" for eps, error in zip(self.eps, self.errors, strict=True)]
        lines += [f"  order {self.order:.3f}"] if np.isfinite(self.order) else []
        if self.time >= self.shock_time:
            lines.append(f"  A shock forms at t = {self.shock_time:.3g}. After it, the limit depends on h.")
        return "\n".join(lines)


def _phi(matrices: np.ndarray, forcing: np.ndarray, step: float) -> tuple[np.ndarray, np.ndarray]:
    """``exp(G step)``, and ``step phi_k(G step) forcing`` for k = 1, 2, 3, from one augmented exponential."""
    modes, size = forcing.shape
    augmented = np.zeros((modes, size + 3, size + 3), complex)
    augmented[:, :size, :size], augmented[:, :size, size] = matrices * step, forcing * step
    augmented[:, size, size + 1] = augmented[:, size + 1, size + 2] = 1
    columns = propagate(augmented, np.broadcast_to(np.eye(size + 3), augmented.shape), np.ones(1))
    columns = columns[:, 0, :, :size].transpose(1, 2, 0)
    return columns[:size], columns[size:]


def _march(
    grid: Grid, flux: Flux, matrices: np.ndarray, forcing: np.ndarray, fields: np.ndarray, time: float, steps: int
) -> np.ndarray:
    """Krogstad's fourth-order exponential method for ``U' = G U + forcing f(U[0])``, exact in the stiff part."""
    (half, (h1, h2, _)), (whole, (p1, p2, p3)) = (_phi(matrices, forcing, time / steps / k) for k in (2, 1))
    state, ceiling = grid._transform(fields), 1e6 * (1 + np.abs(fields).max())

    def load(density: np.ndarray) -> np.ndarray:
        rho = grid._values(density)
        if np.abs(rho).max() > ceiling:
            raise UndecidedError(f"The solution blows up before t = {time:g}. Use an earlier time or a stable stencil.")
        return grid._transform(flux(rho))

    for _ in range(steps):
        first, free = load(state[0]), (whole * state[:, None]).sum(axis=0)
        midway = (half[:, 0] * state).sum(axis=0) + h1[0] * first
        second = load(midway)
        third = load(midway + 2 * h2[0] * (second - first))
        fourth = load(free[0] + p1[0] * first + 2 * p2[0] * (third - first))
        middle = second + third
        state = free + p1 * first + p2 * (2 * middle - 3 * first - fourth) + 4 * p3 * (first - middle + fourth)
    return grid._values(state)


def _slope(flux: Flux, rho: np.ndarray) -> np.ndarray:
    """f' by differences that stay inside the range of the data, outside which f may be undefined."""
    step = 1e-6 * np.ptp(rho)
    above, below = np.minimum(rho + step, rho.max()), np.maximum(rho - step, rho.min())
    return np.divide(flux(above) - flux(below), above - below, out=np.zeros(rho.shape), where=above > below)


def jin_xin(flux: Any, grid: Grid, eps: Any, time: Any, rho: Any, u: Any = None, *, a: Any = 1) -> JinXin:
    """Solve ``rho_t + D u = 0``, ``eps^2 (u_t + a D rho) = f(rho) - u``, and its limit ``rho_t + D f(rho) = 0``.

    The time step is halved until it accounts for less than 0.1% of the difference between the two.

    Parameters
    ----------
    flux : f, as a callable or as an expression in ``rho``. It must be subcharacteristic: ``f'(rho)^2 <= a``.
    eps : one value or several.
    rho, u : the initial data, as arrays, callables or expressions in x. By default ``u = f(rho)``.

    Examples
    --------
    >>> round(jin_xin("rho^2", Grid(1 / 8, 16), [0.02, 0.01], 1, "exp(-x^2)/4").order, 1)
    2.0
    """
    grid, values = require_grid(grid), read_eps(eps)
    time, a = positive_number(time, "The final time"), positive_number(a, "a")
    f, density = as_function(flux, "rho", "the flux"), np.array(as_function(rho, "x", "the initial rho")(grid.x))
    fields = np.array([density, f(density) if u is None else as_function(u, "x", "the initial u")(grid.x)])
    fastest = np.abs(_slope(f, np.linspace(density.min(), density.max(), 1001))).max()
    if fastest**2 > a * (1 + 1e-6):
        raise InputError(
            f"The subcharacteristic condition fails: abs(f') reaches {fastest:.4g} on the data, above sqrt(a) = "
            f"{a**0.5:.4g}, so the system is unstable. Raise a, or use smaller data."
        )
    steepest = -np.gradient(_slope(f, density), grid.h).min() if np.ptp(density) else 0.0
    d = grid.symbol[:, None, None]
    known: dict[int, np.ndarray] = {}

    def limit(steps: int) -> np.ndarray:
        if steps not in known:
            known[steps] = _march(grid, f, 0 * d, -d[:, 0], fields[:1], time, steps)[0]
        return known[steps]

    def run(eps: float) -> tuple[np.ndarray, np.ndarray, int]:
        matrices = -d * np.array([[0, 1], [a, 0]]) - np.diag([0, eps**-2])
        forcing = np.broadcast_to([0, eps**-2], (len(d), 2))
        steps, previous = 4 + int(time * np.sqrt(a) * np.abs(d).max()), None
        while True:
            work = steps * max(grid.x.size, 2000)
            limits.require(work, limits.JIN_XIN_WORK, "Steps times points", "Use a larger h or an earlier time.")
            final = _march(grid, f, matrices, forcing, fields, time, steps)
            gap = final[0] - limit(steps)
            allowed = _TOLERANCE * np.abs(gap).max() + _ROUNDING * np.sqrt(steps) * np.abs(density).max()
            if previous is not None and np.abs(gap - previous).max() <= allowed:
                return final, gap, steps
            steps, previous = 2 * steps, gap

    finals, gaps, counts = (np.array(part) for part in zip(*map(run, values), strict=True))
    shock = float(1 / steepest) if steepest > 1e-8 * fastest / grid.h else np.inf
    errors = np.abs(gaps).max(axis=1)
    return JinXin(values, finals[:, 0], finals[:, 1], limit(counts.max()), errors, shock, grid, time)

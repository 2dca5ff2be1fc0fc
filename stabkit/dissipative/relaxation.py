"""The relaxation limit: the errors (2.8) of Crin-Barat and Manea between the system (8.1) and its limit (8.2)."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from stabkit import limits
from stabkit.dissipative.diffusion import DiffusionLimit, diffusion_limit
from stabkit.dissipative.evolution import edge_share, power_law
from stabkit.dissipative.grid import Grid, read_initial, require_grid
from stabkit.dissipative.propagator import propagate
from stabkit.errors import InputError, UndecidedError
from stabkit.problem.arguments import nonempty_array, positive_number
from stabkit.problem.definition import Problem
from stabkit.symbolic.kalman.balance_law import System, continuous_system, floats, splitting

_TOLERANCES = ((600, 1e-5), (3000, 1e-3))  # up to so many panels, the relative error allowed in a time integral
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(5)


@dataclass(frozen=True, repr=False)
class Relaxation:
    """The result of `relaxation_limit`.

    Row k of each table of errors belongs to `eps[k]`. Its three columns are ``U1 - limit`` at the final time, the
    time integral of the same, and the time integral of the defect ``U2 + L^-1 A21 D U1`` in Darcy's law.

    Attributes
    ----------
    besov_errors : the errors in the Besov norms of orders s - 2, s and s - 1: the three terms of (2.8).
    sup_errors : the same in the maximum norm. The integrals have about five digits, and three if they oscillate.
    conserved, limit : U1 for each eps, and the solution of the limit equation, on the `grid` at the final `time`.
    """

    eps: np.ndarray
    besov_errors: np.ndarray
    sup_errors: np.ndarray
    conserved: np.ndarray
    limit: np.ndarray
    grid: Grid
    time: float
    s: float

    @property
    def besov_orders(self) -> np.ndarray:
        """The fitted order in eps of each column of `besov_errors`; NaN for a single eps or an error of 0."""
        return np.array([power_law(self.eps, column) for column in self.besov_errors.T])

    @property
    def sup_orders(self) -> np.ndarray:
        """The same for `sup_errors`."""
        return np.array([power_law(self.eps, column) for column in self.sup_errors.T])

    @property
    def edge(self) -> float:
        """The size of the final solutions at the ends of the period, as a share of their maximum."""
        return edge_share(np.concatenate([self.conserved, self.limit[None]]))

    def __repr__(self) -> str:
        titles = [f"{name} {norm}" for norm in ("Besov", "sup") for name in ("final", "integral", "Darcy")]
        rows = [["eps", *titles]]
        rows += [[f"{x:.6e}" for x in row] for row in np.column_stack([self.eps, self.besov_errors, self.sup_errors])]
        if np.unique(self.eps).size > 1:
            rows.append(["order", *(f"{x:.3f}" for x in (*self.besov_orders, *self.sup_orders))])
        lines = [f"Relaxation errors up to t = {self.time:g} on {self.grid}, s = {self.s:g}"]
        lines += ["".join(f"{cell:>16}" for cell in row) for row in rows]
        if self.edge > 1e-3:
            lines.append(
                f"  The solution reaches the ends of the period ({self.edge:.2g} of its maximum): lengthen it."
            )
        return "\n".join(lines)


def read_eps(eps: Any) -> np.ndarray:
    values = np.atleast_1d(nonempty_array(eps, "eps"))
    if values.ndim != 1 or values.min() < 1e-12 or values.max() > 1e3:
        raise InputError("eps must be a number, or a flat list of numbers, from 1e-12 to 1e3.")
    limits.require(values.size, limits.RELAXATION_RUNS, "The number of values of eps", "Use fewer.")
    return values


def bump(x: np.ndarray) -> np.ndarray:
    """``exp(-1/(1 - x^2))`` on (-1, 1), and 0 outside."""
    return np.exp(-1 / np.maximum(1 - x**2, 1e-5))


def _heat(limit: DiffusionLimit, d: np.ndarray) -> np.ndarray:
    return -d * floats(limit.drift) + d**2 * floats(limit.diffusion)


def _error_system(
    system: System, limit: DiffusionLimit, d: np.ndarray, eps: float, start: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Fourier matrices and initial states, and the matrices that turn a state into ``(limit, error, defect)``.

    For a mode near equilibrium the state is that triple itself, so that an error of 1e-14 keeps its digits. For the
    other modes, where those variables would cancel, it is ``(limit, U1, U2)``.
    """
    split = splitting(system)
    n, A, L, darcy = split.size, floats(split.A), floats(split.L), floats(limit.darcy)
    d = d[:, None, None]
    heat, flux = _heat(limit, d), -d * A[:n, n:]
    source = d**2 * A[n:, n:] @ darcy + d * darcy @ heat
    relax, zero = -L / eps**2 - d * A[n:, n:], 0 * heat
    near = np.block([[heat, zero, 0 * flux], [zero, heat, flux], [source, source, relax + d * darcy @ flux]])
    far = np.block([[heat, zero, 0 * flux], [zero, -d * A[:n, :n], flux], [0 * source, -d * A[n:, :n] / eps**2, relax]])
    to_errors = np.tile(np.eye(far.shape[1], dtype=complex), (len(d), 1, 1))
    to_errors[:, n : 2 * n, :n], to_errors[:, 2 * n :, n : 2 * n] = -np.eye(n), d * darcy
    relaxed = eps**2 * np.abs(d**2) * np.abs(np.linalg.solve(L, darcy @ A[:n, n:])).max() < 1e-2
    state = np.concatenate([start[:n], start]).T[:, :, None]
    outputs = np.where(relaxed, np.eye(far.shape[1]), to_errors)
    return np.where(relaxed, near, far), np.where(relaxed, to_errors @ state, state).swapaxes(1, 2), outputs


def _integrate(function: Callable[[np.ndarray], np.ndarray], layer: float, time: float) -> np.ndarray:
    """The integrals of the columns of `function` up to `time`: adaptive Gauss rules on panels graded from `layer`."""

    def gauss(panels: np.ndarray) -> np.ndarray:
        half = np.diff(panels) / 2
        values = function((panels.mean(axis=1, keepdims=True) + half * _NODES).ravel())
        return half * (_WEIGHTS @ values.reshape(len(panels), _NODES.size, -1))

    edges = np.append(0, time / 4.0 ** np.arange(max(int(np.log2(time / layer) / 2), 0) + 2)[::-1])
    panels = np.column_stack([edges[:-1], edges[1:]])
    values = gauss(panels)
    errors = np.full(values.shape, np.inf)
    while tolerance := next((tolerance for most, tolerance in _TOLERANCES if len(panels) <= most), None):
        allowed = tolerance * values.sum(axis=0)
        if np.all(errors.sum(axis=0) <= allowed):
            return values.sum(axis=0)
        rough = np.any(errors > allowed / len(panels), axis=1)
        left, right = panels[rough].T
        halves = np.column_stack([left, (left + right) / 2, (left + right) / 2, right]).reshape(-1, 2)
        finer = gauss(halves)
        changes = np.abs(finer[::2] + finer[1::2] - values[rough]).repeat(2, axis=0) / 2
        panels, values = np.vstack([panels[~rough], halves]), np.vstack([values[~rough], finer])
        errors = np.vstack([errors[~rough], changes])
    raise UndecidedError("The errors oscillate too fast to integrate. Use smoother data, or a smaller eps or time.")


def _errors(
    system: System, limit: DiffusionLimit, grid: Grid, start: np.ndarray, eps: float, time: float, s: float
) -> tuple[np.ndarray, np.ndarray]:
    """The three Besov errors and the three in the maximum norm; and the limit and the error at the final time."""
    n = limit.drift.rows
    matrices, state, outputs = _error_system(system, limit, grid.symbol, eps, start)

    def fields(times: np.ndarray) -> np.ndarray:
        return (propagate(matrices, state, times)[:, :, 0] @ outputs.swapaxes(1, 2)).transpose(1, 2, 0)

    def norms(part: np.ndarray, order: float) -> list[np.ndarray]:
        besov = grid._besov_terms(grid._power(part).sum(axis=1), order).sum(axis=1)
        return [besov, np.sqrt((grid._values(part) ** 2).sum(axis=1).max(axis=1))]

    def integrands(times: np.ndarray) -> np.ndarray:
        batches = map(fields, np.array_split(times, min(times.size, 1 + times.size * state.size // 2_000_000)))
        return np.vstack([np.array(norms(f[:, n : 2 * n], s) + norms(f[:, 2 * n :], s - 1)).T for f in batches])

    final = fields(np.array([time]))
    layer = 1 / np.abs(np.einsum("mii->mi", matrices)).max()
    table = np.append(norms(final[:, n : 2 * n], s - 2), _integrate(integrands, layer, time))
    return table.reshape(3, 2).T, grid._values(final[0, : 2 * n])


def relaxation_limit(
    system: System | Problem, grid: Grid, eps: Any, time: Any = 5, initial: Any = None, *, s: float = 2.5
) -> Relaxation:
    """The distance between the `relaxed` system and its `diffusion_limit`, on a grid, for each eps.

    Both start from the same U1, and both are solved exactly in time.

    Parameters
    ----------
    eps : one value or several.
    initial : one field per unknown, as in `evolve`. By default the bumps (7.2): each conserved variable is
        ``exp(-1/(1 - (x - 1)^2))`` on (0, 2), and each damped one is the same shifted right by 1/2.
    s : the regularity in the Besov norms. The theorem takes s > 2.

    Examples
    --------
    >>> euler = System([[0, 1], [1, 0]], [[0, 0], [0, 1]])
    >>> relaxation_limit(euler, Grid(1 / 4, 32), [1e-3, 1e-4]).besov_orders.round(2)
    array([2., 2., 2.])
    """
    system, grid, values = continuous_system(system, "The relaxation limit"), require_grid(grid), read_eps(eps)
    time, s = positive_number(time, "The final time"), positive_number(s, "s")
    limits.require(s, limits.DERIVATIVE_ORDER, "s", "Use a lower order.")
    limits.require(time, 10**15, "The final time", "Use an earlier one.")
    limit = diffusion_limit(system)
    size, n = system.A.rows, limit.drift.rows
    limits.require(
        4 * grid.x.size * (size + n) ** 2, limits.FOURIER_VALUES, "The number of values", "Use fewer points."
    )
    growth = np.linalg.eigvals(_heat(limit, grid.symbol[:, None, None])).real.max()
    if growth * time > 1:
        cause = "D^2 is not negative for a one-sided stencil" if np.any(grid.symbol.real) else "it is not parabolic"
        raise InputError(
            f"The limit equation grows at the rate {growth:.4g} on this grid: {cause}. The relaxation limit needs "
            "an antisymmetric stencil, such as 'central', and a diffusion matrix that is not negative."
        )
    if initial is None:
        fields = np.array([bump(grid.x - (1 if k < n else 1.5)) for k in range(size)])
        if not fields.any(axis=1).all():
            raise InputError(f"The default data live on (0, 2.5), which {grid} misses. Give initial data.")
    else:
        fields = floats(splitting(system).to_split) @ read_initial(grid, initial, size)
    runs = [_errors(system, limit, grid, grid._transform(fields), value, time, s) for value in values]
    errors, finals = (np.array(part) for part in zip(*runs, strict=True))
    return Relaxation(values, errors[:, 0], errors[:, 1], finals[:, :n] + finals[:, n:], finals[0, :n], grid, time, s)

"""Whole-line evolution, exact in time for each Fourier mode."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import sympy as sp

from stabkit import limits
from stabkit.dissipative.differences import FourierMatrix, fourier_matrix
from stabkit.dissipative.grid import Grid, read_initial, require_grid
from stabkit.dissipative.propagator import propagate
from stabkit.errors import InputError, UndecidedError
from stabkit.problem.arguments import nonempty_array, real_number
from stabkit.problem.definition import Problem
from stabkit.symbolic.kalman.balance_law import System, as_system, conserved_rows, floats, splitting, tidy


def read_times(times: Any) -> np.ndarray:
    values = np.atleast_1d(nonempty_array(times, "The times"))
    if values.ndim != 1 or values.min() < 0 or values.max() > 1e15:
        raise InputError("The times must be a flat list of numbers from 0 to 1e15.")
    return values


def power_law(x: np.ndarray, y: np.ndarray) -> float:
    """The exponent of the least-squares line through ``(log x, log y)``; NaN if there is no such line."""
    if np.unique(x).size < 2 or np.min(y) <= 0:
        return float("nan")
    across, up = np.log(x) - np.log(x).mean(), np.log(y)
    return float(across @ up / (across @ across))


def late_exponent(times: np.ndarray, values: np.ndarray, start: Any) -> float:
    """The exponent of values against ``1 + t``, from `start` on; by default over the last decade."""
    first = times.max() / 10 if start is None else real_number(start, "The start")
    late = times >= first * (1 - 1e-12)
    if np.unique(times[late]).size < 2:
        raise InputError(f"A fit needs two times or more from t = {first:g} on. Add times, or give an earlier start.")
    if values[late].min() <= 0:
        raise UndecidedError("The norm falls to zero, faster than any power, so it has no exponent. Fit earlier times.")
    return power_law(1 + times[late], values[late])


def separated(matrix: FourierMatrix, system: System) -> tuple[FourierMatrix, np.ndarray, np.ndarray]:
    """The matrix in variables that include the conserved ones, and the changes to and from them.

    The change is exact, so that rounding a stiff B cannot damp or excite what is conserved.
    """
    change = sp.eye(system.A.rows)
    for row in conserved_rows(system.B).tolist():
        change[next(k for k, x in enumerate(row) if x != 0), :] = [row]
    if change.is_diagonal():
        return matrix, floats(change), floats(change)
    inverse = tidy(change.inv())
    return matrix.in_variables(change, inverse), floats(change), floats(inverse)


def damped_part(system: System) -> np.ndarray:
    """The projection on the range of B along its kernel. For ``B = diag(0, L)`` it picks out U2."""
    split = splitting(system)
    return floats(tidy(split.from_split[:, split.size :] * split.to_split[split.size :, :]))


@dataclass(frozen=True, repr=False)
class Evolution:
    """The result of `evolve`: `values[k, i]` is unknown i on the `grid` at `times[k]`."""

    system: System
    grid: Grid
    times: np.ndarray
    values: np.ndarray

    def norm(self, s: float = 0, homogeneous: bool = False) -> np.ndarray:
        """The Sobolev norm of the whole solution at each time, as in `Grid.sobolev_norm`."""
        return np.linalg.norm(self.grid.sobolev_norm(self.values, s, homogeneous), axis=1)

    def decay(self) -> np.ndarray:
        """``|U2| + |D U|`` at each time: the quantity that falls at least like ``(1 + t)^(-1/2)``."""
        damped = self.grid.sobolev_norm(damped_part(self.system) @ self.values)
        return np.linalg.norm(damped, axis=1) + self.norm(1, homogeneous=True)

    def exponent(self, start: float | None = None) -> float:
        """The fitted p in ``decay() ~ (1 + t)^p``, over the times from `start` on; by default the last decade."""
        return late_exponent(self.times, self.decay(), start)

    @property
    def edge(self) -> float:
        """The largest size of the solution at the ends of the period, as a share of its maximum at that time.

        If this is not small, the run is periodic and no longer stands for the whole line.
        """
        return edge_share(self.values)

    def __repr__(self) -> str:
        norms = self.norm()
        return (
            f"Evolution of {', '.join(self.system.unknowns)} on {self.grid}, at {self.times.size} times\n"
            f"  l2 norm {norms[0]:.6g} at t = {self.times[0]:g}, and {norms[-1]:.6g} at t = {self.times[-1]:g}\n"
            f"  at the ends of the period it reaches {self.edge:.2g} of its maximum"
        )


def edge_share(values: np.ndarray) -> float:
    sizes = np.abs(values).max(axis=1)
    return float(np.max(sizes[:, [0, 1, -2, -1]].max(axis=1) / np.maximum(sizes.max(axis=1), np.finfo(float).tiny)))


def evolve(system: System | Problem, grid: Grid, initial: Any, times: Any) -> Evolution:
    """Solve ``U_t + A D U = -B U`` with the grid's difference operator D, exactly in time.

    Parameters
    ----------
    system : a `System` or a problem; see `relaxed` for the diffusive scaling. A semi-discrete problem keeps its
        own differences, and the grid's h must be the step that its equations use.
    initial : one field per unknown, each an array, a callable, an expression in x or a constant.
    times : when to report the solution. There is no time step, so late times cost little more than early ones.

    Examples
    --------
    >>> euler = System([[0, 1], [1, 0]], [[0, 0], [0, 1]])
    >>> run = evolve(euler, Grid(1 / 4, 1024), ["exp(-x^2)", 0], [1e3, 1e4])
    >>> round(run.exponent(), 2)
    -0.75
    """
    system, grid, times = as_system(system), require_grid(grid), read_times(times)
    size = system.A.rows
    stored = grid.x.size * size * max(times.size, size)
    limits.require(stored, limits.FOURIER_VALUES, "The number of values", "Use fewer times or points.")
    matrix, change, inverse = separated(fourier_matrix(system, grid.h, grid.stencil), system)
    start = grid._transform(change @ read_initial(grid, initial, size))
    states = propagate(matrix(grid._nodes), start.T[:, None, :], times)[:, :, 0]
    values = grid._values(states.transpose(1, 2, 0))
    return Evolution(system, grid, times, values if np.array_equal(inverse, np.eye(size)) else inverse @ values)

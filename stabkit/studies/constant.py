"""`stability_constant`: the best constant in the estimate of a scheme's solution by its data."""

import math

import numpy as np

from stabkit import limits
from stabkit.errors import InputError
from stabkit.problem.arguments import whole_number
from stabkit.problem.definition import Problem
from stabkit.problem.values import Values
from stabkit.timedomain import data
from stabkit.timedomain.runnable import Mesh, Runnable
from stabkit.timedomain.solver import SingularStep

_DATA_LIMIT = 3000
_CLEAR = 1e-4  # the squares that the far boundary could disturb are then 1e-8 of the whole


def stability_constant(
    problem: Problem,
    values: Values | None = None,
    *,
    time: float | str,
    length: float | str | None = None,
    dx: float | str | None = None,
    dt: float | str | None = None,
    equation: int | None = 1,
) -> float:
    """The least C for which every solution of a scheme on the half-line, up to `time`, satisfies

    ``integral (|U_0|^2 + dx sum |U_j|^2) dt <= C (dx sum |f_j|^2 + integral |b|^2 dt)``.

    Here f is the initial value and b the right side of one boundary equation. For a fully discrete scheme the
    integrals are dt times sums over the levels. A basis of all data is run at once, so the result is a maximum
    and not a sample. It is infinite if the step is singular or the solution overflows.

    Parameters
    ----------
    problem, values : a semi-discrete or fully discrete problem, and parameter values that replace its defaults.
    time : the final time.
    length : f vanishes beyond this position. The default is 64 nodes.
    dx, dt : as in `simulate`. For a semi-discrete scheme, b is constant on intervals of length `dt`, by default
        the time that a wave takes to cross a cell.
    equation : the number, from 1, of the boundary equation that takes b; None for no boundary data.

    Examples
    --------
    Pure transport keeps an initial value in the domain for all four levels.

    >>> shift = Problem(["u"], ["u[n+1,j] = u[n,j-1]"], ["u[n,0] = 0"])
    >>> round(stability_constant(shift, time=3), 9)
    4.0
    """
    runnable = Runnable(problem, values)
    if runnable.continuous or runnable.periodic:
        raise InputError("The stability constant is that of a scheme on the half-line. Give one, with its boundary.")
    known = runnable.parameters
    end, mesh = data.positive(time, "time", known), data.spacing(dx, "dx", known, 1.0)
    if runnable.discrete:
        step = data.spacing(dt, "dt", known, 1.0)
        steps = max(1, math.ceil(end / step - 1e-6))
    else:
        step = data.spacing(dt, "dt", {}, min(end / 16, 1 / max(runnable.equations.rates(True))))
        steps = max(1, math.ceil(end / step - 1e-6))
        step = end / steps
    nodes = 64 if length is None else round(data.positive(length, "length", known) / mesh)
    if equation is not None and whole_number(equation, "equation", 1, floats=True) > len(problem.boundary or ()):
        raise InputError(f"There is no boundary equation {equation}. Give the number of one, or None.")
    count = (nodes + 1) * len(problem.unknowns) + steps
    limits.require(count, _DATA_LIMIT, "The number of data", "Shorten the time or the length.")
    last = runnable.shortest() + nodes + 2 * steps + 32
    while True:
        try:
            constant = _maximum(Mesh(runnable, mesh, last), nodes, step, steps, equation)
        except SingularStep:
            return math.inf
        if constant is not None:
            return constant
        last *= 2


def _maximum(grid: Mesh, nodes: int, dt: float, steps: int, equation: int | None) -> float | None:
    """The largest ratio of the two quadratic forms; None if the far boundary was reached."""
    runnable, shown = grid.runnable, np.concatenate(grid.columns)
    free = shown[grid.system.nodes[shown] <= nodes]
    pulses = 0 if equation is None else steps + runnable.discrete
    runs = len(free) + pulses
    limits.require(grid.size * runs, limits.GRID_POINTS, "The size of the runs", "Shorten the time or the length.")
    start = np.zeros((grid.size, runs))
    start[free, np.arange(len(free))] = grid.dx**-0.5
    weights = np.sqrt(grid.dx + np.isin(shown, grid.trace))[:, None]

    def forcing(times: np.ndarray) -> np.ndarray:
        pulse = np.rint(times / dt) if runnable.discrete else np.ceil(times / dt - 1e-9) - 1
        right = np.zeros((len(times), grid.system.boundary_rows, runs))
        if equation is not None:
            right[:, int(equation) - 1, len(free) :] = (pulse[:, None] == np.arange(pulses)) * dt**-0.5
        return right

    def gram(state: np.ndarray) -> np.ndarray:
        weighted = weights * state[shown]
        return np.asarray(weighted.conj().T @ weighted)

    if runnable.discrete:
        stream = grid.step(lambda level: start, dt, steps, forcing, gram)
    else:
        stream = grid.integrate(start, dt, steps, forcing, gram, 0, 0)
    largest, far_end = 0.0, grid.system.far_end
    with np.errstate(over="ignore", invalid="ignore"):  # overflow means an infinite constant
        for now, state, total in stream:
            if not now:  # the data as the boundary conditions leave them
                size = grid.dx * state[shown].conj().T @ state[shown] + np.diag(1.0 * (np.arange(runs) >= len(free)))
            if not abs(total).max() < 1e290:
                return math.inf
            largest = max(largest, float(abs(state).max()))
            if abs(state[far_end]).max() > _CLEAR * largest:
                return None
    sizes, directions = np.linalg.eigh(size)
    kept = sizes > 1e-10 * sizes[-1]
    basis = directions[:, kept] / np.sqrt(sizes[kept])
    return float(np.linalg.eigvalsh(basis.conj().T @ total @ basis).max(initial=0))

"""`simulate`: run a problem from its own equations."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
from tqdm import tqdm

from stabkit import limits
from stabkit.activity import activity
from stabkit.errors import InputError, UndecidedError, suggest
from stabkit.problem.arguments import whole_number
from stabkit.problem.definition import Problem
from stabkit.problem.notation.tokens import normal_name
from stabkit.problem.values import Values
from stabkit.timedomain import data
from stabkit.timedomain.assembly import FAR_BOUNDARIES, Far
from stabkit.timedomain.recording import RECORDS, Recorder, Simulation, late_rate
from stabkit.timedomain.runnable import Mesh, Runnable
from stabkit.timedomain.stepping import OVERFLOW, Forcing

_STEPS = 200
_MARGIN = 128
_PROBED_NODES = 60_000
_LONGEST_DEFAULT = 1_000_000
_SNAPSHOT_VALUES = 20_000_000


@activity("running in time")
def simulate(
    problem: Problem,
    values: Values | None = None,
    *,
    initial: Any = None,
    forcing: Any = None,
    time: float | str | None = None,
    steps: int | None = None,
    length: float | str | None = None,
    dx: float | str | None = None,
    dt: float | str | None = None,
    far: Far = "zero",
    startup: Literal["data", "one-step"] = "data",
    weights: Mapping[str, Any] | None = None,
    edge_weights: Sequence[Any] = (),
    history: bool = False,
    tolerance: float = 1e-8,
    progress: bool = False,
) -> Simulation:
    """Run a problem in time, from its equations and never from its determinant.

    A fully discrete scheme is stepped as written. A semi-discrete one is integrated by an adaptive Radau IIA
    method. A continuous problem is first discretised by the box scheme. A whole-line problem runs on a periodic grid.

    Parameters
    ----------
    problem, values : the problem, and parameter values that replace its defaults.
    initial : a number, an expression in x, t and the parameters, or a callable ``f(x)`` or ``f(x, t)``, for all
        unknowns; or a list or dictionary with one for each. ``"d_t(u)"`` is the key of a velocity. What is left
        out is zero. The default is a bump near the boundary, or zero if there is `forcing`.
    forcing : b(t) in ``left - right = b`` for the first boundary equation, as a number, expression or callable; or
        a dictionary from the numbers of equations (from 1) to those. It is taken at an equation's newest level.
    time, steps : the final time, and the number of steps. If time is continuous, `steps` counts recording intervals.
    length : the position of the last node, or the period. By default the domain is lengthened until the far
        boundary does not matter.
    dx, dt : node j is at ``j*dx`` and level n at ``n*dt``. They default to the parameters so named, or else to 1,
        and never change a scheme's coefficients. For a continuous problem `dx` is the mesh (default 0.02).
    far : values past the last node are "zero", copies ("neumann") or linear ("extrapolate").
    startup : a multi-level scheme takes its earlier levels from `initial` at t = -dt, ... ("data"), or begins with
        the "one-step" scheme that it reduces to: forward Euler for leapfrog, backward Euler for BDF2.
    weights, edge_weights : the energy's weight for each unknown by name, and for the first nodes. Default 1.
    history : keep every step. Otherwise about 100 snapshots and 1000 values of the trace and energies are kept.
    tolerance : the relative error allowed in one step of the integrator.
    progress : show a progress bar on standard error.

    Raises
    ------
    UndecidedError : if a step is singular, or the number of boundary conditions is wrong.

    Examples
    --------
    >>> shift = Problem(["u"], ["u[n+1,j] = u[n,j-1]"], ["u[n,0] = 0"])
    >>> simulate(shift, forcing="t", steps=3, length=4).snapshots["u"][-1].tolist()
    [3.0, 2.0, 1.0, 0.0, 0.0]
    """
    for label, choice, choices in (("far", far, FAR_BOUNDARIES), ("startup", startup, ("data", "one-step"))):
        if not isinstance(choice, str) or choice not in choices:
            raise InputError(f"'{choice}' is not a choice for {label}. {suggest(str(choice), choices)}")
    runnable = Runnable(problem, values)
    known = runnable.parameters
    mesh = (
        data.spacing(dx, "dx", {}, 0.02) if runnable.continuous and dx is None else data.spacing(dx, "dx", known, 1.0)
    )
    interval, count = _schedule(runnable, time, steps, dt)
    accuracy = data.positive(tolerance, "tolerance", {})
    if not 1e-12 <= accuracy <= 0.1:
        raise InputError(f"tolerance is {tolerance}. Give a value from 1e-12 to 0.1.")
    last = None if length is None else _last_node(runnable, data.positive(length, "length", known) / mesh)
    given = {} if initial is None else initial
    run = _Marching(
        runnable, mesh, interval, count, far, startup == "one-step", bool(history), accuracy, bool(progress),
        data.initial_data(given, problem.unknowns, runnable.time_orders(), known),
        data.boundary_data(forcing, len(problem.boundary or ()), known),
        *_energy_weights(runnable, weights, edge_weights),
    )  # fmt: skip
    bump = initial is None and forcing is None
    if runnable.periodic and last is None:
        last = 1000 if runnable.continuous else 511
    if bump:
        width = 0.25 if runnable.continuous else 3 * mesh
        width = width if last is None else min(width, last * mesh / 10)
        centre = last * mesh / 2 if runnable.periodic and last else 3 * width
        for k in range(len(problem.unknowns)):
            run.initial[k, 0] = lambda x, t, k=k: np.exp(-(((x - centre) / width) ** 2)) / (1 + 1.7 * k)
    return run.long_enough() if last is None else run.on(last)


def _schedule(runnable: Runnable, time: Any, steps: Any, dt: Any) -> tuple[float, int]:
    """The length and the number of the steps, or of the recording intervals."""
    known = runnable.parameters
    count = None if steps is None else whole_number(steps, "steps", 1, floats=True)
    end = None if time is None else data.positive(time, "time", known)
    if runnable.discrete or dt is not None:
        interval = data.spacing(dt, "dt", known, 1.0)
        if end is not None and count is not None:
            raise InputError("The step dt is fixed, so time and steps say the same thing. Give one of them.")
        count = (count or _STEPS) if end is None else max(1, math.ceil(min(end / interval, 1e18) - 1e-6))
        interval = interval if runnable.discrete or end is None else end / count
    else:
        count = count or _STEPS
        interval = (end or _default_time(runnable)) / count
    limits.require(count, limits.TIME_STEPS, "The number of steps", "Shorten the run.")
    if runnable.equations.kernels:
        limits.require(count, limits.CONVOLUTION_STEPS, "The number of steps with a convolution", "Shorten the run.")
    return interval, count


def _default_time(runnable: Runnable) -> float:
    """Long enough for the default bump to meet the boundary and leave it again."""
    if not runnable.continuous:
        return 100 / max(runnable.equations.rates(True))
    waves = [  # each row for a wave number of 4, which is typical of the bump
        {term: value * 4.0**term.space for term, value in row.items()} for row in runnable.equations.interior
    ]
    return 20 / max(replace(runnable.equations, interior=tuple(waves), boundary=None).rates(True))


def _last_node(runnable: Runnable, cells: float) -> int:
    last = round(min(cells, 1e18)) - runnable.periodic
    least = max(runnable.shortest(), 4 if runnable.continuous else 1)
    if last < least:
        raise InputError(
            f"The domain has {last + 1} nodes, and needs {least + 1}. Give a greater length or a smaller dx."
        )
    return last


def _energy_weights(runnable: Runnable, weights: Any, edge_weights: Any) -> tuple[list[float], list[float]]:
    names, known = runnable.problem.unknowns, runnable.parameters
    if not isinstance(weights, Mapping | None) or not isinstance(edge_weights, list | tuple | np.ndarray):
        raise InputError("Give weights as a dictionary, such as {'u': 4}, and edge_weights as a list, such as [0.5].")
    table = dict.fromkeys(names, 1.0)
    for name, value in (weights or {}).items():
        if (spelled := normal_name(str(name))) not in names:
            raise InputError(f"There is no unknown '{name}' to weight. {suggest(spelled, names)}")
        table[spelled] = data.positive(value, f"The weight of {name}", known)
    return list(table.values()), [data.positive(value, "An edge weight", known) for value in edge_weights]


class _Reached(Exception):
    """The solution has come to the far boundary, at the time given."""


@dataclass
class _Marching:
    runnable: Runnable
    dx: float
    dt: float
    steps: int
    far: Far
    one_step: bool
    history: bool
    tolerance: float
    progress: bool
    initial: dict[tuple[int, int], data.Function]
    forcing: Forcing | None
    weights: list[float]
    edge_weights: list[float]

    def long_enough(self) -> Simulation:
        """Double the domain until the solution stays clear of its end; for data that do not decay, until the
        trace no longer changes."""
        nodes = np.append(np.arange(_PROBED_NODES), np.geomspace(_PROBED_NODES, 1e12, 2000).round())
        x = self.dx * nodes
        sizes = sum((abs(function(x, 0.0)) for function in self.initial.values()), np.zeros(len(x)))
        support = int(nodes[sizes > 1e-13 * sizes.max()].max(initial=0))
        long_tail = support > _PROBED_NODES and sizes[:_MARGIN].max() > 1e-3 * sizes.max()
        decays = support < nodes[-1] and not long_tail
        negligible = 1e-4 if self.runnable.continuous else 1e-10 if self.runnable.discrete else 1e-8
        last = support * decays + self.runnable.shortest() + _MARGIN + 4 * self.runnable.equations.width
        previous = np.zeros(0)
        longest = _LONGEST_DEFAULT // (25 if self.runnable.continuous else 1) + 4 * last
        while last <= longest:
            try:
                result = self.on(last, negligible if decays else math.inf)
            except _Reached as reached:
                last *= 4 if reached.args[0] < self.dt * self.steps / 8 else 2
                continue
            trace = np.array(list(result.trace.values()))
            scale = max(abs(trace).max(), sizes[:last].max())
            if decays or (previous.shape == trace.shape and abs(trace - previous).max() <= 10 * negligible * scale):
                return result
            previous, last = trace, 2 * last
        raise UndecidedError(f"The far boundary still matters on {longest:,} nodes. Give a length, or shorten the run.")

    def on(self, last: int, negligible: float = math.inf) -> Simulation:
        """One run. Raises `_Reached` when the solution at the far end passes `negligible`, relatively."""
        runnable = self.runnable
        dx = self.dx
        if runnable.periodic and runnable.continuous and last % 2:  # on an even ring the box scheme is singular
            last, dx = last + 1, dx * (last + 1) / (last + 2)
        grid = Mesh(runnable, dx, last, self.far)
        if self.history:
            limits.require(grid.size * (self.steps + 1), limits.HISTORY_VALUES, "The size of the history", "Drop it.")
        quadrature = np.zeros((2, grid.size))
        quadrature[1, grid.trace] = 1
        for columns, weight in zip(grid.columns, self.weights, strict=True):
            quadrature[0, columns] = dx * weight
            quadrature[0, columns[: len(self.edge_weights)]] *= self.edge_weights[: len(columns)]

        def energies(state: np.ndarray) -> np.ndarray:
            return np.asarray(quadrature @ abs(state[:, 0]) ** 2)

        if runnable.discrete:
            stream = grid.step(
                lambda n: grid.sample(self.initial, n * self.dt),
                self.dt,
                self.steps,
                self.forcing,
                energies,
                self.one_step,
            )
        else:
            tolerance, depth = self.tolerance, 48
            if runnable.continuous:  # the box scheme's shortest waves are fast and wrong, and better left to be damped
                tolerance = max(tolerance, 1e-6)
                usual = _default_time(runnable.evened())  # an unknown in small units is no fast wave
                depth = 1 + max(0, math.ceil(math.log2(self.dt * _STEPS / usual * 0.02 / dx) - 1e-9))
            start = grid.sample(self.initial, 0.0)
            stream = grid.integrate(start, self.dt, self.steps, self.forcing, energies, tolerance, depth)
        records = Recorder(math.inf if self.history else 1.5 * RECORDS)
        snapshots = Recorder(math.inf if self.history else max(2, min(128, _SNAPSHOT_VALUES // grid.size)))
        far_end, largest, overflowed = grid.system.far_end, 0.0, False
        bar = tqdm(stream, total=self.steps + 1, disable=not self.progress, delay=1, leave=False, unit="step")
        with bar, np.errstate(over="ignore", invalid="ignore"):  # overflow is caught here, and reported as growth
            for now, state, totals in bar:
                size, energy = float(abs(state).max()), energies(state)[0]
                overflowed = not (size < OVERFLOW and energy < math.inf)
                if energy < math.inf or not now:
                    records.offer((now, state[grid.trace, 0], energy, totals))
                    snapshots.offer((now, state[:, 0].copy()))
                if overflowed:
                    break
                largest = max(largest, size)
                if negligible < math.inf and abs(state[far_end]).max() > negligible * largest:
                    raise _Reached(now)
        return self._result(grid, last, records, snapshots, overflowed)

    def _result(self, grid: Mesh, last: int, records: Recorder, snapshots: Recorder, overflowed: bool) -> Simulation:
        problem = self.runnable.problem
        times, traces, energy, totals = records.columns()
        snapshot_times, states = snapshots.columns()
        growth = late_rate(times, np.sqrt(energy))
        if growth is not None and self.runnable.discrete:
            growth = math.exp(growth * self.dt)
        how = {
            "fully-discrete": f"{self.steps} steps of the scheme with dt = {self.dt:.6g}",
            "semi-discrete": f"Radau IIA (order 9, tolerance {self.tolerance:.0e})",
            "continuous": "the box scheme (order 2) in space and Radau IIA in time",
        }[problem.kind]
        end = "periodic" if self.runnable.periodic else f"far boundary '{self.far}'"
        return Simulation(
            problem.name,
            problem.kind,
            f"{how}, on nodes up to j = {last} with dx = {grid.dx:.6g}, {end}",
            dict(zip(problem.unknowns, grid.x, strict=True)),
            snapshot_times,
            {name: states[:, columns] for name, columns in zip(problem.unknowns, grid.columns, strict=True)},
            times,
            dict(zip(problem.unknowns, traces.T, strict=True)),
            energy,
            totals[:, 0],
            totals[:, 1],
            growth,
            overflowed,
        )

"""A problem made ready to run on grids of any length."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np

from stabkit import limits
from stabkit.problem.definition import Problem, bind, half_shifts, resolve
from stabkit.problem.values import Values
from stabkit.threadsafe import cached_property
from stabkit.timedomain.assembly import Assembled, EndRows, Far, assemble
from stabkit.timedomain.closure import close
from stabkit.timedomain.data import Function
from stabkit.timedomain.radau import FirstOrder, Radau
from stabkit.timedomain.stencil import Stencil, box_components, box_scheme, in_units, to_stencil, unknown_exponents
from stabkit.timedomain.stepping import Forcing, Stepper

Integrand = Callable[[np.ndarray], Any]
Stream = Iterator[tuple[float, np.ndarray, Any]]
"""Time, state, and the integral of some function of the state up to that time."""


class Runnable:
    """The equations of a problem at given values."""

    def __init__(self, problem: Problem, values: Values | None) -> None:
        self.parameters = resolve(problem, values)
        self.problem = problem
        self.scheme = bind(problem, values)
        self.equations = to_stencil(self.scheme)
        self.discrete, self.continuous = problem.kind == "fully-discrete", problem.kind == "continuous"
        self.periodic = problem.boundary is None

    def evened(self, beyond: int = 0) -> "Runnable":
        """A copy with its unknowns in units of like size; itself unless they differ by more than 2^beyond."""
        exponents = unknown_exponents(self.equations, self.continuous)
        if max(exponents) - min(exponents) <= beyond:
            return self
        other = Runnable(self.problem, self.parameters)
        other.scheme = in_units(self.scheme, exponents)
        other.equations = to_stencil(other.scheme)
        return other

    @cached_property
    def closure(self) -> EndRows:
        return close(self.equations, self.continuous)

    def stencil(self, dx: float) -> Stencil:
        return box_scheme(self.equations, dx) if self.continuous else self.equations

    def shortest(self) -> int:
        """The least index that the last node can have."""
        stencil = self.stencil(1.0)
        return stencil.width if self.periodic else stencil.edge + max(map(abs, self.closure.shifts))

    def system(self, dx: float, last: int, far: Far = "zero") -> Assembled:
        stencil = self.stencil(dx)
        limits.require(
            (last + 1) * stencil.size, limits.GRID_POINTS, "The number of grid values", "Shorten the domain or the run."
        )
        return assemble(stencil, self.closure, last, far)

    def time_orders(self) -> list[int]:
        """For each unknown, how many time derivatives (the value included) take initial data."""
        terms = [term for row in self.equations.interior + (self.equations.boundary or ()) for term in row]
        return [max([1] + [term.time for term in terms if term.unknown == k]) for k in range(self.equations.size)]


class Mesh:
    """A `Runnable` on the nodes up to `last`. States hold the columns of its `Assembled` system first."""

    def __init__(self, runnable: Runnable, dx: float, last: int, far: Far = "zero") -> None:
        self.runnable, self.dx = runnable, dx
        self.system = system = runnable.system(dx, last, far)
        halves = half_shifts(runnable.problem)
        self.first_node = 0 if runnable.periodic or runnable.continuous else min(0, system.stencil.first_j)
        self.columns = [
            np.flatnonzero((system.unknowns == k) & (system.nodes >= self.first_node)) for k in range(len(halves))
        ]
        self.x = [dx * (system.nodes[columns] + half) for columns, half in zip(self.columns, halves, strict=True)]
        self.trace = np.array([columns[0] for columns in self.columns])
        self.form = None if runnable.discrete else FirstOrder(system)
        self.size = len(system.nodes if self.form is None else self.form.sources)

    def sample(self, initial: Mapping[tuple[int, int], Function], time: float) -> np.ndarray:
        """A state from functions of (x, t). Ghost points start from the first node's value."""
        system, runnable = self.system, self.runnable
        count = len(self.columns)
        components = box_components(runnable.equations) if runnable.continuous else [(k, 0) for k in range(count)]
        table = np.zeros((max(runnable.time_orders()), len(system.nodes)), complex)
        for (unknown, order), function in initial.items():
            values = function(self.x[unknown], time)
            for index in (index for index, (k, _) in enumerate(components) if k == unknown):
                columns = np.flatnonzero(system.unknowns == index)
                places = system.nodes[columns] - system.nodes[self.trace[unknown]]
                table[order, columns] = values[np.clip(places, 0, len(values) - 1)]
                values = np.gradient(values, edge_order=2) if runnable.continuous else values
        state = table[0] if self.form is None else table[self.form.orders, self.form.sources]
        return (state if state.imag.any() else state.real)[:, None]

    def step(
        self,
        start: Callable[[int], np.ndarray],
        dt: float,
        steps: int,
        forcing: Forcing | None,
        integrand: Integrand,
        one_step: bool = False,
    ) -> Stream:
        """Run a fully discrete scheme from the levels `start(0)`, `start(-1)`, ..."""
        stepper = Stepper(self.system)
        levels = [start(0 if one_step else -k) for k in range(stepper.depth)]
        data = None if forcing is None else lambda n: forcing(n * dt)
        total = 0.0
        for n, state in enumerate(stepper.levels(levels, steps, data, one_step=one_step)):
            total = total + dt * integrand(state)
            yield n * dt, state, total

    def integrate(
        self,
        state: np.ndarray,
        dt: float,
        steps: int,
        forcing: Forcing | None,
        integrand: Integrand,
        tolerance: float,
        depth: int,
    ) -> Stream:
        """Run a scheme that is continuous in time over `steps` intervals of length `dt`."""
        form = self.form or FirstOrder(self.system)
        if not self.runnable.continuous:  # the box scheme's constraints are met by its first step
            state = form.consistent(state, forcing and forcing(np.zeros(1))[0], dt)
        return Radau(form, dt, tolerance, depth).intervals(state, steps, forcing, integrand)

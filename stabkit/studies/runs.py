"""Runs of one problem at any time scale. Nothing here uses the determinant.

Where time is continuous, the runs use the trapezoidal rule. A step tau = 2/rate turns exp(s t) into zeta^n with
zeta = (rate + s)/(rate - s), which grows exactly when Re s > 0 and gives s back with no error of discretisation.
A fully discrete scheme has the same family, with s = (z - 1)/(z + 1). At rate 1 that is the scheme as written, and
other rates take long strides for modes near z = 1 or z = -1.
"""

import cmath
import itertools
import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import sympy as sp

from stabkit.problem.definition import BoundScheme
from stabkit.problem.equation import Row
from stabkit.problem.exact import scalars
from stabkit.problem.notation.forms import Z
from stabkit.timedomain.assembly import Assembled, EndRows, assemble
from stabkit.timedomain.radau import FirstOrder
from stabkit.timedomain.runnable import Runnable
from stabkit.timedomain.solver import Factorisation, SingularStep
from stabkit.timedomain.stencil import Numbers, Stencil, matched_spacing, to_stencil
from stabkit.timedomain.stepping import OVERFLOW, Stepper

_CLEAR = 1e-7  # relative amplitude at the far end at which a run stops; its echo is then below rounding


class Run(NamedTuple):
    """The size of the trace and of the whole solution at each step."""

    rate: float
    amplitudes: np.ndarray
    norms: np.ndarray


def _strided(scheme: BoundScheme, rate: float) -> BoundScheme:
    """The fully discrete scheme with 1/z replaced by (1/z + r)/(1 + r/z), which keeps the unit circle in place."""
    r = (1 - sp.Rational(rate)) / (1 + sp.Rational(rate))
    w = sp.Dummy("w")

    def rewritten(row: Row) -> Row:
        top, span = max(term.time for term in row), np.ptp([term.time for term in row])
        result: Row = {}
        for term, value in row.items():
            lag = top - term.time
            weights = (sp.Poly([1, r], w) ** lag * sp.Poly([r, 1], w) ** int(span - lag)).all_coeffs()[::-1]
            for power, weight in enumerate(weights):
                key = term._replace(time=-power)
                result[key] = result.get(key, 0) + weight * value.xreplace({Z: (1 + r / Z) / (1 / Z + r)})
        return result

    return replace(
        scheme, interior=tuple(map(rewritten, scheme.interior)), boundary=tuple(map(rewritten, scheme.boundary or ()))
    )


def _shaken(rows: tuple[Numbers, ...], random: np.random.Generator) -> tuple[Numbers, ...]:
    return tuple({term: value * (1 + 4e-15 * random.normal()) for term, value in row.items()} for row in rows)


class Bench:
    """The runs that can be made of one problem."""

    def __init__(self, runnable: Runnable) -> None:
        self.runnable = runnable
        self.rates = runnable.equations.rates()
        self._stencils: dict[float, Stencil] = {}

    def growth(self, mode: complex) -> float:
        """Re s, or log |z|."""
        return math.log(abs(mode)) if self.runnable.discrete else mode.real

    def exponent(self, mode: complex) -> complex:
        """The mode as a value of s."""
        return (mode - 1) / ((mode + 1) or 1e-300) if self.runnable.discrete else mode

    def factor(self, mode: complex, rate: float) -> complex:
        """What a mode is multiplied by in one step."""
        s = self.exponent(mode)
        return mode if self.runnable.discrete and rate == 1 else (rate + s) / ((rate - s) or 1e-300)

    def mode(self, factor: complex, rate: float) -> complex:
        if self.runnable.discrete and rate == 1:
            return factor
        s = rate * (factor - 1) / ((factor + 1) or 1e-300)
        return (1 + s) / (1 - s) if self.runnable.discrete else s

    def can_run(self, rate: float) -> bool:
        """False where a kernel's roots, continued to the new centre of expansion, may leave their principal branch."""
        kernels = self.runnable.equations.kernels
        if not kernels or rate == 1:
            return True
        if rate > 1:
            return False
        s = np.geomspace(1 - 1e-6, rate, 2000)
        parts = {part for kernel in kernels for part in kernel.transform.atoms(sp.Pow, sp.log, sp.atan) if part.has(Z)}
        bases = [part.args[0] for part in parts if not (part.is_Pow and part.exp.is_Integer)]
        with np.errstate(all="ignore"):  # a value that is not finite fails the test
            angles = [np.angle(scalars.evaluate(base, {Z: (1 + s) / (1 - s)}) + 0 * s) for base in bases]
        return not any(isinstance(part, sp.atan) for part in parts) and all((abs(a) < 3).all() for a in angles)

    def stencil(self, rate: float) -> Stencil:
        runnable = self.runnable
        if rate not in self._stencils:
            if runnable.discrete and rate != 1:
                self._stencils[rate] = to_stencil(_strided(runnable.scheme, rate))
            else:
                self._stencils[rate] = runnable.stencil(
                    matched_spacing(runnable.equations, rate) if runnable.continuous else 1
                )
        return self._stencils[rate]

    def _stepper(self, system: Assembled, rate: float) -> tuple[Stepper, np.ndarray]:
        """The stepper, and the node of each column of its states."""
        if self.runnable.discrete:
            return Stepper(system), system.nodes
        form = FirstOrder(system)
        return Stepper(system, form.trapezoidal(2 / rate)), system.nodes[form.sources]

    def is_singular(self) -> bool:
        """Whether the step has no unique solution or, where time is continuous, tends to that as it shrinks."""
        discrete, conditions = self.runnable.discrete, []
        for rate in [1.0] if discrete else max(self.rates) * np.array([1.1e3, 1.1e6, 1.1e9]):
            try:
                last = self.runnable.shortest() + (2000 if discrete else 40)
                matrices = assemble(self.stencil(rate), self.runnable.closure, last).matrices
                step = matrices[0] if discrete else sum(matrix * rate**k for k, matrix in enumerate(matrices))
                conditions.append(Factorisation(step).condition)
            except SingularStep:
                conditions.append(math.inf)
        if discrete or self.runnable.periodic:
            return min(conditions) == math.inf and not self.runnable.periodic
        return all(later == math.inf or later > 10 * now for now, later in itertools.pairwise(conditions))

    def half_line(self, rate: float, steps: int, last: int, shaken: bool = False) -> tuple[np.ndarray, Run, bool]:
        """Two runs from random data at the boundary: their traces, their sizes, and whether the far end cut them short.

        `shaken` moves the coefficients by a few roundings.
        """
        stencil, random = self.stencil(rate), np.random.default_rng(7)
        if shaken:
            interior, boundary = (_shaken(rows or (), random) for rows in (stencil.interior, stencil.boundary))
            stencil = replace(stencil, interior=interior, boundary=boundary)
        system = assemble(stencil, self.runnable.closure, last)
        stepper, nodes = self._stepper(system, rate)
        near, far = np.flatnonzero(nodes <= stencil.edge + 2), system.far_end
        start = np.zeros((stepper.depth, len(nodes), 2))
        start[:, near] = random.standard_normal((stepper.depth, len(near), 2))
        channels = random.standard_normal((3, len(near)))
        signals, norms, largest, first, cut = [], [], 0.0, 0.0, False
        with np.errstate(over="ignore", invalid="ignore"):  # the run stops at overflow
            for n, state in enumerate(stepper.levels(list(start), steps, project=False)):
                if not (norm := float(np.linalg.norm(state))) < 1e10 * OVERFLOW:
                    break
                signals.append(channels @ state[near])
                norms.append(norm)
                largest = max(largest, float(abs(signals[-1]).max()))
                first = largest if n <= 1 else first
                cut = bool(abs(state[far]).max() > _CLEAR * largest)
                if cut or (n >= 32 and largest > 1e16 * first):
                    break
        traces = np.array(signals)
        return traces, Run(rate, np.linalg.norm(traces[:, :, 0], axis=1), np.array(norms)), cut

    def ring(self, rate: float, nodes: int, twist: float) -> tuple[Stepper, int]:
        """The stepper and the size of a periodic grid, up to a phase that moves all its wave numbers by `twist`."""
        stencil = self.stencil(rate).periodic()
        rows = tuple({t: c * cmath.exp(1j * twist * t.space) for t, c in row.items()} for row in stencil.interior)
        closure = EndRows((0,) * stencil.size, tuple(range(stencil.size)))
        stepper, columns = self._stepper(assemble(replace(stencil, interior=rows), closure, nodes - 1), rate)
        return stepper, len(columns)

    def ring_run(self, rate: float, twist: float) -> Run:
        """The norm of a periodic run from random data."""
        stepper, size = self.ring(rate, 63, twist)
        start = np.random.default_rng(7).standard_normal((stepper.depth, size, 1))
        norms = []
        with np.errstate(over="ignore", invalid="ignore"):  # the run stops at overflow
            for state in stepper.levels(list(start), 400, project=False):
                if not (norm := float(np.linalg.norm(state))) < OVERFLOW:
                    break
                norms.append(norm)
        return Run(rate, np.array(norms), np.array(norms))

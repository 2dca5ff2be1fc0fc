"""Semi-discrete schemes, as `E y' = A y + b`, by the five-stage Radau IIA method.

The method has order 9, is L-stable and ends on its last stage, so it copes with stiffness and with algebraic rows.
Steps are the recording interval over a power of 2, so that a few factorisations serve the whole run.
"""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.polynomial import legendre
from scipy import sparse

from stabkit.errors import UndecidedError
from stabkit.timedomain.assembly import Assembled
from stabkit.timedomain.solver import Factorisation, SingularStep
from stabkit.timedomain.stepping import OVERFLOW, Forcing, consistent, empty_rows, with_boundary

_STAGES = 5
_NODES = np.append((np.sort(legendre.legroots([0] * (_STAGES - 1) + [-1, 1]).real)[:-1] + 1) / 2, 1)
_POWERS = np.arange(1, _STAGES + 1)
_TABLEAU = (_NODES[:, None] ** _POWERS / _POWERS) @ np.linalg.inv(_NODES[:, None] ** (_POWERS - 1))
_POLES, _BASIS = np.linalg.eig(np.linalg.inv(_TABLEAU))
_INVERSE = np.linalg.inv(_BASIS)
_KEPT_FACTORS = 4 * _STAGES
_MOST_STEPS = 200_000  # in one recording interval


class FirstOrder:
    """An `Assembled` system as `mass y' = operator y + b`, with time derivatives of higher order as further columns.

    Column c is the time derivative of order `orders[c]` of the system's column `sources[c]`.
    """

    def __init__(self, system: Assembled) -> None:
        self.system = system
        matrices, size = system.matrices, len(system.nodes)
        top = np.max([power * ~empty_rows(matrix.T) for power, matrix in enumerate(matrices)], axis=0)
        groups = [np.arange(size), *(np.flatnonzero(top > order) for order in range(1, len(matrices) - 1))]
        self.sources = np.concatenate(groups)
        self.orders = np.repeat(np.arange(len(groups)), list(map(len, groups)))
        total = len(self.sources)
        picks = [
            sparse.csr_array((np.ones(len(group)), (group, np.flatnonzero(self.orders == order))), shape=(size, total))
            for order, group in enumerate(groups)
        ]
        mass = [sum(matrix @ pick for matrix, pick in zip(matrices[1:], picks, strict=True))]
        operator = [-matrices[0] @ picks[0]]
        for order in range(1, len(groups)):
            mass.append(picks[order - 1][groups[order]])
            operator.append(picks[order][groups[order]])
        self.mass, self.operator = (sparse.vstack(blocks, format="csr") for blocks in (mass, operator))
        self.algebraic = empty_rows(self.mass)
        self.constraints = sparse.diags_array(1.0 * self.algebraic) @ self.operator

    def trapezoidal(self, step: float) -> list[sparse.csr_array]:
        """The matrices of the trapezoidal rule, with the algebraic rows imposed at the new level."""
        half = (self.operator - self.constraints) / 2
        return [self.mass / step - half - self.constraints, -self.mass / step - half]

    def consistent(self, state: np.ndarray, data: Any, interval: float) -> np.ndarray:
        try:
            return consistent(self.system, self.mass - self.constraints, self.algebraic, state, data)
        except SingularStep:  # some constraints are hidden, and a very short implicit step meets them all
            rate = 1e8 * max(1 / interval, *self.system.stencil.rates())
            right = rate * (self.mass @ state)
            factors = Factorisation(rate * self.mass - self.operator)
            return factors.solve(right if data is None else with_boundary(right, data))


class Radau:
    """Integrates over equal intervals, each halved up to `depth` times until two half steps confirm a step."""

    def __init__(self, form: FirstOrder, interval: float, tolerance: float, depth: int) -> None:
        self.form, self.interval, self.tolerance, self.depth = form, interval, tolerance, depth
        self._factors: dict[tuple[int, int], Factorisation] = {}
        self._differential = ~empty_rows(form.mass.T)
        self._real = not np.iscomplexobj(form.mass.data) and not np.iscomplexobj(form.operator.data)

    def _factor(self, level: int, stage: int) -> Factorisation:
        factors = self._factors.pop((level, stage), None)
        if factors is None:
            pole = _POLES[stage] * 2**level / self.interval
            factors = Factorisation((pole if pole.imag else pole.real) * self.form.mass - self.form.operator)
        self._factors[level, stage] = factors
        if len(self._factors) > _KEPT_FACTORS:
            del self._factors[next(iter(self._factors))]
        return factors

    def _stages(self, state: np.ndarray, time: float, level: int, forcing: Forcing | None) -> np.ndarray:
        """The stage values of one step. The last is the new state."""
        step = self.interval / 2**level
        moment = self.form.mass @ state / step
        data = None if forcing is None else forcing(time + step * _NODES)
        real = self._real and not np.iscomplexobj(moment) and (data is None or np.isrealobj(data))
        stages = np.flatnonzero(_POLES.imag >= 0) if real else np.arange(_STAGES)
        solutions = []
        for k in stages:
            right = _POLES[k] * _INVERSE[k].sum() * moment
            if data is not None:
                right = with_boundary(right, np.tensordot(_INVERSE[k], data, 1))
            solutions.append(self._factor(level, int(k)).solve(right.real if real and not _POLES[k].imag else right))
        basis = _BASIS[:, stages] * (1 + real * (_POLES[stages].imag > 0))
        values = np.tensordot(basis, np.array(solutions), 1)
        return values.real if real else values

    def intervals(
        self, state: np.ndarray, count: int, forcing: Forcing | None, integrand: Callable[[np.ndarray], Any]
    ) -> Iterator[tuple[float, np.ndarray, Any]]:
        """Time, state and the integral of `integrand` so far: at the start, after each interval, and at overflow."""

        def quadrature(stages: np.ndarray, level: int) -> Any:
            return sum(w * self.interval / 2**level * integrand(y) for w, y in zip(_TABLEAU[-1], stages, strict=True))

        total, level, floor = 0 * integrand(state), 0, 0.0
        if forcing is not None and self.depth:  # a solution that starts from zero is measured against its data
            sizes = abs(forcing(self.interval * np.linspace(0, count, 257))).max(axis=(0, 2))
            rows = (abs(self.form.operator) + abs(self.form.mass) / self.interval).sum(axis=1)[: len(sizes)]
            floor = 1e-3 * float((sizes / np.maximum(rows, 1e-300)).max())
        yield 0.0, state, total
        for n in range(count):
            done, attempts = 0, 0  # `done` counts steps of the present level
            while done < 2**level:
                time = (n + done / 2**level) * self.interval
                whole = self._stages(state, time, level, forcing)
                pieces = [whole]
                if level < self.depth:
                    first = self._stages(state, time, level + 1, forcing)
                    middle = time + self.interval / 2 ** (level + 1)
                    pieces = [first, self._stages(first[-1], middle, level + 1, forcing)]
                new = pieces[-1][-1]
                size = float(abs(new[self._differential]).max(initial=0))
                error = float(abs(new - whole[-1])[self._differential].max(initial=0))
                allowed = self.tolerance * max(size, floor, 1e-250)
                if (attempts := attempts + 1) > _MOST_STEPS:
                    raise UndecidedError(
                        f"The solution varies too fast to follow near t = {time:.3g}. Shorten the run, "
                        "or raise the tolerance."
                    )
                if error > allowed:
                    level, done = level + 1, 2 * done
                    continue
                state, done = new, done + 1
                total = total + sum(quadrature(piece, level + len(pieces) - 1) for piece in pieces)
                if not size < OVERFLOW:
                    yield (n + done / 2**level) * self.interval, state, total
                    return
                if error <= allowed / 200 and level and done % 2 == 0:
                    level, done = level - 1, done // 2
            yield (n + 1) * self.interval, state, total

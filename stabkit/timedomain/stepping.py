"""Fully discrete schemes, level by level. A state has one column for each of several simultaneous runs."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
from scipy import sparse

from stabkit.timedomain.assembly import Assembled
from stabkit.timedomain.convolution import Memory
from stabkit.timedomain.kernels import kernel_coefficients
from stabkit.timedomain.solver import Factorisation, SingularStep

Forcing = Callable[[np.ndarray], np.ndarray]
"""Times to the right sides of the boundary rows, of shape (times, rows, runs)."""

OVERFLOW = 1e140
"""A run stops at this amplitude, while its square is still a number."""

_CHUNK = 256


def empty_rows(*matrices: sparse.csr_array) -> np.ndarray:
    return np.asarray(sum(abs(matrix).sum(axis=1) for matrix in matrices) == 0)


def with_boundary(right: np.ndarray, data: np.ndarray) -> np.ndarray:
    """`right` with `data` added to its first rows."""
    right = right.astype(np.result_type(right, data), copy=False)
    right[: len(data)] += data
    return right


def consistent(system: Assembled, matrix: Any, algebraic: np.ndarray, state: np.ndarray, data: Any) -> np.ndarray:
    """`state`, changed so that the `algebraic` rows of `matrix` hold, with the right sides `data` at the boundary.

    Values that an interior equation advances are kept, wherever the other values can meet the constraints.
    """
    residual = -(matrix @ state)
    residual = (residual if data is None else with_boundary(residual, data)) * algebraic[:, None]
    if not residual.any():
        return state
    evolving = system.boundary_rows + np.flatnonzero(~algebraic[system.boundary_rows : len(system.nodes)])
    everything = np.arange(len(state))
    rows = np.setdiff1d(np.arange(len(system.nodes)), evolving)
    columns = np.setdiff1d(np.arange(len(system.nodes)), system.owned[evolving - system.boundary_rows])
    try:
        factors = Factorisation(matrix[rows][:, columns]) if len(rows) == len(columns) else None
    except SingularStep:
        factors = None
    if factors is None:
        rows, columns, factors = everything, everything, Factorisation(matrix)
    change = factors.solve(residual[rows])
    state = state.astype(change.dtype)
    state[columns] += change
    return state


class Stepper:
    """The recurrence `sum_k matrices[k] y[n-k] = b[n]`, with one factorisation."""

    def __init__(self, system: Assembled, matrices: Sequence[sparse.csr_array] | None = None) -> None:
        self.system = system
        self.matrices = tuple(system.matrices if matrices is None else matrices)
        self.depth = len(self.matrices) - 1
        self._factors = Factorisation(self.matrices[0])
        self._older = [-matrix for matrix in self.matrices[1:]]

    def levels(
        self,
        start: Sequence[np.ndarray],
        steps: int,
        forcing: Forcing | None = None,
        *,
        one_step: bool = False,
        project: bool = True,
    ) -> Iterator[np.ndarray]:
        """Levels 0 to `steps`, from the levels 0, -1, ... in `start`. The time given to `forcing` is the level.

        With `project`, they are first made to satisfy the algebraic rows.
        With `one_step`, the first step takes the earlier levels to lie on the line through levels 0 and 1.
        """
        algebraic = empty_rows(*self._older) & project
        if forcing is None:
            past = [consistent(self.system, self.matrices[0], algebraic, state, None) for state in start]
        else:  # boundary data start at level 0, so the earlier levels take the same correction
            newest = consistent(self.system, self.matrices[0], algebraic, start[0], forcing(np.array([0]))[0])
            past = [newest, *(state + (newest - start[0]) for state in start[1:])]
        yield past[0]
        history = _History(self.system, steps, past[0].shape[1]) if self.system.kernels else None
        for n in range(steps):
            first = one_step and n == 0 and self.depth > 1
            if first:
                past = [(k + 1) * past[0] for k in range(self.depth)]
            right = self._older[0] @ past[0]
            for matrix, state in zip(self._older[1:], past[1:], strict=True):
                right = right + matrix @ state
            if forcing is not None:
                if n % _CHUNK == 0:
                    data = forcing(np.arange(n + 1, min(n + _CHUNK, steps) + 1))
                right = with_boundary(right, data[n % _CHUNK])
            if history is not None:
                right = with_boundary(right, history.right_side(past[0]))
            if first:
                new = Factorisation(sum((1 - k) * matrix for k, matrix in enumerate(self.matrices))).solve(right)
                past = [state - k * new for k, state in enumerate(past)]
            else:
                new = self._factors.solve(right)
            past = [new, *past[:-1]]
            yield new


class _History:
    """What the convolutions contribute to the right sides of the boundary rows."""

    def __init__(self, system: Assembled, steps: int, runs: int) -> None:
        kernels, columns, delays = zip(*system.kernels, strict=True)
        table = kernel_coefficients([kernel.transform for kernel in kernels], steps + 1)
        for row, delay in zip(table, delays, strict=True):
            row[:] = np.concatenate([np.zeros(delay), row])[: steps + 1]
        table[:, 0] = 0
        self._memory, self._columns = Memory(table, runs), np.array(columns)
        self._rows = -1.0 * (np.arange(system.boundary_rows)[:, None] == [kernel.row for kernel in kernels])

    def right_side(self, state: np.ndarray) -> np.ndarray:
        return np.asarray(self._rows @ self._memory.push(state[self._columns]))

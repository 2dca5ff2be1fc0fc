"""The interior spectrum sampled in double precision, for growth rates and figures. No verdict rests on it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from flint import acb, fmpq_mpoly

from stabkit.errors import InputError
from stabkit.numeric.modes.contour.subspace import companion_roots, magnitude, table
from stabkit.numeric.modes.decaying import Model
from stabkit.problem.definition import Problem, bind, resolve
from stabkit.problem.values import Values
from stabkit.symbolic.algebra import polynomials as pl
from stabkit.symbolic.algebra.polynomials import K, S
from stabkit.symbolic.transform import System
from stabkit.threadsafe import precision


@dataclass(frozen=True, repr=False)
class Symbol:
    """`values[i, b]` is s, or z, on branch b for the Fourier mode exp(i waves[i] j) or exp(i waves[i] x)."""

    problem: Problem
    parameters: dict[str, Any]
    waves: np.ndarray
    values: np.ndarray

    def __repr__(self) -> str:
        waves, branches = self.values.shape
        return f"Symbol of {self.problem.name}: {branches} branch{'es' * (branches != 1)} at {waves} wave numbers"


def symbol(problem: Problem, values: Values | None = None, waves: Any = None) -> Symbol:
    """The eigenvalues of the interior scheme's Fourier symbol, sorted into continuous branches.

    `waves` defaults to 801 angles from -pi to pi, or wave numbers from -5 to 5.
    """
    from scipy.optimize import linear_sum_assignment

    model = Model(System(replace(bind(problem, values), boundary=None)))
    reach = math.pi if model.system.on_grid else 5
    grid = np.linspace(-reach, reach, 801) if waves is None else np.atleast_1d(np.asarray(waves))
    if grid.ndim != 1 or grid.dtype.kind not in "iuf" or not np.isfinite(grid).all():
        raise InputError("waves must be a flat list of finite real numbers.")
    found = eigenvalues(model, grid.astype(float))
    for i in range(1, len(found)):
        expected = 2 * found[i - 1] - found[max(i - 2, 0)]
        found[i] = found[i, linear_sum_assignment(np.nan_to_num(np.abs(expected[:, None] - found[i])))[1]]
    return Symbol(problem, resolve(problem, values), grid, found)


def frequencies(model: Model, points: int) -> np.ndarray:
    """Angles round the circle, or wave numbers over many decades."""
    if model.system.on_grid:
        return np.linspace(-math.pi, math.pi, points)
    return np.sinh(np.linspace(-14, 14, points)) * 1e-2


def eigenvalues(model: Model, waves: np.ndarray) -> np.ndarray:
    """[wave, branch]: s, or z, of the Fourier modes exp(i wave j) or exp(i wave x); NaN where one is infinite."""
    system, found = model.system, [np.zeros((len(waves), 0), complex)]
    with precision(64):
        values = model.values(acb(1))
    constants = {r.variable: complex(values[r.variable]) for r in system.ring.radicals}
    if system.stepped:  # the map to S hides a branch that stays at z = -1
        levels = sum(-min((term.time for term in row), default=0) for row in system.rows[: system.size])
        found.append(np.full((len(waves), levels - pl.degree(system.ring.reduced(system.characteristic), S)), -1 + 0j))
    for factor, times in system.factors:
        if pl.degree(factor, S) > 0:
            poly = pl.uncayley(model.fixed(factor), S) if system.stepped else model.fixed(factor)
            with np.errstate(all="ignore"):
                coefficients = _on_waves(poly, constants, waves, system.on_grid)
                found += [companion_roots(coefficients)] * (times if coefficients.shape[1] > 1 else 0)
    return np.concatenate(found, axis=1)


def _on_waves(poly: fmpq_mpoly, constants: dict[int, complex], waves: np.ndarray, on_grid: bool) -> np.ndarray:
    """[wave, power of S]: the coefficients of a polynomial on Fourier modes, each wave on a scale of its own."""

    def items(form: fmpq_mpoly) -> np.ndarray:
        return table([form], constants, len(powers), magnitude([form]))[:, 0].T

    powers = np.arange(max(pl.degree(poly, K), 0) + 1)
    spatial = np.exp(1j * waves) if on_grid else 1j * waves
    found: np.ndarray = spatial[:, None] ** powers @ items(poly)
    if on_grid:
        # Powers of the shift cancel near theta = 0 and pi, and those of i tan(theta/2) do not.
        near = np.abs(np.sin(waves)) * len(powers) < 1
        half = waves[near, None] / 2
        found[near] = ((1j * np.sin(half)) ** powers * np.cos(half) ** powers[::-1]) @ items(pl.cayley(poly, K))
    return found


def _own_wave_numbers(model: Model) -> list[float]:
    """For each factor of a continuous problem that has a length of its own, the wave number that evens its terms."""
    found = []
    for factor, _ in model.system.factors:
        terms = list(model.fixed(factor).terms())
        exponents = np.array([[1, int(e[S]), int(e[K])] for e, _ in terms]).reshape(-1, 3)
        sizes = np.array([math.log(abs(int(c.p))) - math.log(int(c.q)) for _, c in terms])
        (_, _, slope), _, rank, _ = np.linalg.lstsq(exponents, sizes)
        if rank == 3 and abs(slope) < 700:  # within the range of doubles
            found.append(math.exp(-slope))
    return found


def _search_grid(model: Model, known: Sequence[float]) -> np.ndarray:
    """The usual frequencies, with ladders about the `known` ones and the problem's own, whatever its unit of length."""
    octaves, closer = 2 ** np.linspace(-5, 5, 41), 2.0 ** -np.arange(2, 50)
    own = [] if model.system.on_grid else _own_wave_numbers(model)
    ladders = [np.outer([*known, *own], [*octaves, *-octaves]), np.outer(known, [*(1 - closer), *(1 + closer)])]
    waves = np.unique(np.concatenate([frequencies(model, 257), *(ladder.ravel() for ladder in ladders)]))
    return waves[np.abs(waves) <= math.pi] if model.system.on_grid else waves


def largest_growth(model: Model, known: Sequence[float]) -> float:
    """The largest Re s or |z| among sampled Fourier modes; those at the `known` frequencies are included."""
    waves = _search_grid(model, known)
    for _ in range(6):  # each round narrows the bracket 16 times, and so gains over two digits at a smooth peak
        values = eigenvalues(model, waves)
        growth = np.nan_to_num(np.abs(values) if model.system.stepped else values.real, nan=-np.inf).max(axis=1)
        best = int(np.argmax(growth))
        waves = np.unique(
            np.append(np.linspace(waves[max(best - 1, 0)], waves[min(best + 1, len(waves) - 1)], 32), waves[best])
        )
    return float(growth[best])

"""The interior spectrum sampled in double precision, for growth rates and figures. No verdict rests on it."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from flint import acb, fmpq_mpoly

from stabkit.errors import InputError
from stabkit.numeric.arithmetic.balls import Imprecise, value
from stabkit.numeric.arithmetic.doubles import companion_roots, magnitude, table
from stabkit.numeric.arithmetic.polynomial_roots import simple_roots
from stabkit.numeric.modes.decaying import Evaluator
from stabkit.problem.definition import Problem, bind, resolve
from stabkit.problem.values import Values
from stabkit.symbolic.algebra import polynomials as pl
from stabkit.symbolic.algebra.polynomials import K, S
from stabkit.symbolic.transform import Transform
from stabkit.threadsafe import precision

_FAINT = 1e-7  # relative to the eigenvalues; doubles can make up growth of 1e-8 where two of them meet
_SHARP_BITS = 256  # shows growth down to about 1e-70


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

    evaluator = Evaluator(Transform(replace(bind(problem, values), boundary=None)))
    reach = math.pi if evaluator.transform.on_grid else 5
    grid = np.linspace(-reach, reach, 801) if waves is None else np.atleast_1d(np.asarray(waves))
    if grid.ndim != 1 or grid.dtype.kind not in "iuf" or not np.isfinite(grid).all():
        raise InputError("waves must be a flat list of finite real numbers.")
    found = eigenvalues(evaluator, grid.astype(float))
    for i in range(1, len(found)):
        expected = 2 * found[i - 1] - found[max(i - 2, 0)]
        found[i] = found[i, linear_sum_assignment(np.nan_to_num(np.abs(expected[:, None] - found[i])))[1]]
    return Symbol(problem, resolve(problem, values), grid, found)


def frequencies(evaluator: Evaluator, points: int) -> np.ndarray:
    """Angles round the circle, or wave numbers over many decades."""
    if evaluator.transform.on_grid:
        return np.linspace(-math.pi, math.pi, points)
    return np.sinh(np.linspace(-14, 14, points)) * 1e-2


def eigenvalues(evaluator: Evaluator, waves: np.ndarray) -> np.ndarray:
    """[wave, branch]: s, or z, of the Fourier modes exp(i wave j) or exp(i wave x); NaN where one is infinite."""
    transform, found = evaluator.transform, [np.zeros((len(waves), 0), complex)]
    with precision(64):
        values = evaluator.values(acb(1))
    constants = {r.variable: complex(values[r.variable]) for r in transform.ring.radicals}
    if transform.stepped:  # the map to S hides a branch that stays at z = -1
        levels = sum(-min((term.time for term in row), default=0) for row in transform.rows[: transform.size])
        found.append(
            np.full((len(waves), levels - pl.degree(transform.ring.reduced(transform.characteristic), S)), -1 + 0j)
        )
    for factor, times in transform.factors:
        if pl.degree(factor, S) > 0:
            poly = pl.uncayley(evaluator.fixed(factor), S) if transform.stepped else evaluator.fixed(factor)
            with np.errstate(all="ignore"):
                coefficients = _on_waves(poly, constants, waves, transform.on_grid)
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


def _own_wave_numbers(evaluator: Evaluator) -> list[float]:
    """For each factor of a continuous problem that has a length of its own, the wave number that evens its terms."""
    found = []
    for factor, _ in evaluator.transform.factors:
        terms = list(evaluator.fixed(factor).terms())
        exponents = np.array([[1, int(e[S]), int(e[K])] for e, _ in terms]).reshape(-1, 3)
        sizes = np.array([math.log(abs(int(c.p))) - math.log(int(c.q)) for _, c in terms])
        (_, _, slope), _, rank, _ = np.linalg.lstsq(exponents, sizes)
        if rank == 3 and abs(slope) < 700:  # within the range of doubles
            found.append(math.exp(-slope))
    return found


def _search_grid(evaluator: Evaluator, known: Sequence[float]) -> np.ndarray:
    """The usual frequencies, with ladders about the `known` ones and the problem's own, whatever its unit of length."""
    octaves, closer = 2 ** np.linspace(-5, 5, 41), 2.0 ** -np.arange(2, 50)
    own = [] if evaluator.transform.on_grid else _own_wave_numbers(evaluator)
    ladders = [np.outer([*known, *own], [*octaves, *-octaves]), np.outer(known, [*(1 - closer), *(1 + closer)])]
    waves = np.unique(np.concatenate([frequencies(evaluator, 257), *(ladder.ravel() for ladder in ladders)]))
    return waves[np.abs(waves) <= math.pi] if evaluator.transform.on_grid else waves


class FastestWave(NamedTuple):
    """The sampled Fourier mode that grows most. `rate` is Re s, or |z| - 1.

    If `at_the_end`, it is the shortest wave that was sampled, and shorter ones may grow faster.
    """

    wave: float
    rate: float
    at_the_end: bool


def largest_growth(evaluator: Evaluator, known: Sequence[float]) -> float:
    """The largest Re s or |z| among sampled Fourier modes; those at the `known` frequencies are included."""
    return _peak(_search_grid(evaluator, known), partial(_growth, evaluator))[1]


def fastest_wave(evaluator: Evaluator, known: Sequence[float]) -> FastestWave:
    """As `largest_growth`, with the place, and with a rate that is accurate however small it is."""
    transform, waves = evaluator.transform, _search_grid(evaluator, known)
    wave, growth = _peak(waves, partial(_growth, evaluator))
    rate = growth - 1 if transform.stepped else growth
    if rate < _FAINT * np.nanmax(np.abs(eigenvalues(evaluator, np.array([wave]))), initial=0):
        wave, rate = _peak(waves, lambda some: np.array([_sharp_rate(evaluator, x) for x in some]))
    at_the_end = not transform.on_grid and rate > 0 and abs(wave) > waves[-1] / 2
    return FastestWave(wave if transform.ring.radicals else abs(wave), rate, bool(at_the_end))


def _growth(evaluator: Evaluator, waves: np.ndarray) -> np.ndarray:
    """The largest Re s or |z| at each wave number."""
    values = eigenvalues(evaluator, waves)
    growth = np.abs(values) if evaluator.transform.stepped else values.real
    return np.asarray(np.nan_to_num(growth, nan=-np.inf).max(axis=1))


def _sharp_rate(evaluator: Evaluator, wave: float) -> float:
    """A close lower bound, from balls, on the largest Re s or |z| - 1 at one wave number; -inf if there is none."""
    transform, rates = evaluator.transform, [-math.inf]
    with precision(_SHARP_BITS + 2 * evaluator.height):
        values = {**evaluator.values(acb(1)), K: acb(0, wave).exp() if transform.on_grid else acb(0, wave)}
        for factor in (f for f, _ in transform.factors if pl.degree(f, S) > 0):
            with suppress(Imprecise):  # roots meet at this very wave number, and its neighbours speak for it
                for x in simple_roots([value(c, values) for c in pl.coefficients(factor, S)]):
                    rate = abs((1 + x) / (1 - x)) - 1 if transform.stepped else x.real
                    rates += [float(rate.lower())] if rate.is_finite() else []
    return max(rates)


def _peak(waves: np.ndarray, function: Callable[[np.ndarray], np.ndarray]) -> tuple[float, float]:
    """The place and the value of the largest sample of a function, on these sorted waves and then round the best."""
    for _ in range(6):  # each round narrows the bracket 16 times, and so gains over two digits at a smooth peak
        heights = function(waves)
        best = int(np.argmax(heights))
        wave = waves[best]
        waves = np.unique(
            np.append(np.linspace(waves[max(best - 1, 0)], waves[min(best + 1, len(waves) - 1)], 32), wave)
        )
    return float(wave), float(heights[best])

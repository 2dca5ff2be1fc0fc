"""Running the scheme with Euler's method: the time step, the domain and the loop."""

import math
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from tqdm import tqdm

from stabkit import limits
from stabkit.burgers.arguments import Array, interval, real, reals
from stabkit.burgers.datum import cell_averages, make_datum
from stabkit.burgers.scheme import FLUXES, BurgersScheme, mode_rates, neighbour_rates
from stabkit.burgers.solution import BurgersSolution
from stabkit.errors import InputError

_SAFETY = 0.9
_FEWEST_STEPS = 100
_TAIL_EXPONENT = 25
"""The automatic domain leaves out about ``exp(-25)`` of the wave."""
_TOLERATED_ESCAPE = 1e-6
_UPDATES_PER_CALL = 20_000_000


def solve(
    scheme: BurgersScheme,
    T: Any,
    initial: Any = None,
    *,
    support: Any = None,
    dt: Any = None,
    domain: Any = None,
    times: Any = None,
    progress: bool = False,
) -> BurgersSolution:
    """Run `scheme` up to time `T` from the cell averages of `initial`.

    Parameters
    ----------
    initial : an expression in x, a function of x, or a pair of arrays (x, u) such as `read_datum` gives, joined
        by straight lines and zero outside. The default is ``-sin(x/2)/10`` on [-pi, 0] and ``-sin(2x)/20`` on
        [0, pi/2], of mass 3/20.
    support : the ends of an interval outside which `initial` is taken as zero. One that decays needs none.
    dt : the time step, shortened if need be so that a whole number of steps reaches T. By default it is 0.9 of
        ``scheme.max_step``, and at most T/100. A step above the bound is refused.
    domain : the ends of the grid, outside which u is zero. By default the wave does not reach them.
    times : times to save besides 0 and T, each rounded to the nearest step.
    progress : show a progress bar on standard error.

    Warns
    -----
    UserWarning : if the datum is zero, the domain cuts it off, or more than 1e-6 of the wave leaves the domain.
    """
    if not isinstance(scheme, BurgersScheme):
        raise InputError(f"Expected a BurgersScheme, not {scheme!r:.60}. Make one with burgers.BurgersScheme(...).")
    end, dx = real(T, "T", "positive"), scheme.dx
    saved = np.array(() if times is None else reals(times, "times", "non-negative"))
    if (saved > end * (1 + 1e-12)).any():
        raise InputError(f"The time {saved.max():g} is past T = {end:g}. Leave it out, or raise T.")
    cells = None if domain is None else _given_cells(domain, dx)
    datum = make_datum(initial, support, dx, cells and ((cells[0] - 0.5) * dx, (cells[1] + 0.5) * dx))
    first, averages, amplitude = cell_averages(datum, dx)
    bound = scheme.max_step(amplitude)
    steps = _count_steps(end, dt, bound)
    step = end / steps

    low, high = cells or _reached_cells(scheme, first, averages, end, step)
    size = high - low + 1
    limits.require(size, limits.GRID_POINTS, "The number of cells", "Raise dx, lower T or narrow the domain.")
    work = max(size, 100) * steps * max(1, len(scheme.c))
    limits.require(work, limits.BURGERS_UPDATES, "The number of cell updates", "Raise dx or lower T.")
    marks = np.unique([0, *np.rint(saved / step).astype(int), steps])
    limits.require(marks.size * size, limits.BURGERS_STORED_VALUES, "The number of saved values", "Save fewer times.")

    padded, u = np.zeros(size + 2), np.empty((marks.size, size))
    np.add.at(padded[1:-1], np.clip(first - low + np.arange(averages.size), 0, size - 1), averages)
    advance, escaped, chunk = _stepper(scheme, step, amplitude), 0.0, _UPDATES_PER_CALL // size + 1
    u[0] = padded[1:-1]
    with tqdm(total=steps, unit="step", unit_scale=True, disable=not progress) as bar:
        for row, gap in enumerate(np.diff(marks).tolist(), 1):
            for done in range(0, gap, chunk):
                escaped += advance(padded, min(chunk, gap - done))
                bar.update(min(chunk, gap - done))
            u[row] = padded[1:-1]
    share = min(1.0, escaped / (float(np.abs(averages).sum()) or 1.0))

    where, remedy = f"[{low * dx:.6g}, {high * dx:.6g}]", "Widen the domain, or let it be chosen."
    if datum.cut:
        warnings.warn(f"The initial datum is cut off by the domain {where}. {remedy}", stacklevel=2)
    elif not averages.any():
        warnings.warn("The initial datum is zero in every cell. Check it and its support, or lower dx.", stacklevel=2)
    if share > _TOLERATED_ESCAPE:
        message = f"The wave reached the boundary of the domain {where}, and up to {share:.2g} of it left."
        warnings.warn(f"{message} {remedy}", stacklevel=2)
    x = np.arange(low, high + 1, dtype=np.float64) * dx
    return BurgersSolution(scheme, x, end * (marks / steps), u, step, steps, bound, share)


def _count_steps(end: float, dt: Any, bound: float) -> int:
    step = min(_SAFETY * bound, end / _FEWEST_STEPS) if dt is None else real(dt, "dt", "positive")
    if step > bound * (1 + 1e-12):
        raise InputError(
            f"The time step dt = {step:.10g} is above the stability bound {bound:.5g} ({bound:.13g}) for this "
            "scheme and datum. Take a smaller dt, or let it be chosen."
        )
    limits.require(end / step, limits.BURGERS_UPDATES, "The number of time steps", "Raise dx or dt, or lower T.")
    return math.ceil(end / step * (1 - 1e-13))


def _given_cells(domain: Any, dx: float) -> tuple[int, int]:
    left, right = interval(domain, "domain")
    low, high = math.ceil(left / dx - 1e-6), math.floor(right / dx + 1e-6)
    if high - low < 2:
        raise InputError(f"The domain [{left:g}, {right:g}] holds fewer than 3 cells. Widen it, or lower dx.")
    limits.require(high - low + 1, limits.GRID_POINTS, "The number of cells", "Raise dx or narrow the domain.")
    return low, high


def _reached_cells(scheme: BurgersScheme, first: int, averages: Array, end: float, dt: float) -> tuple[int, int]:
    """The first and last cell that the wave can reach.

    Its positive part runs left, and its negative part right, no farther than an inviscid shock. The linear terms
    are a random walk, whose spread obeys Bernstein's inequality; only the sums make long jumps, to the right.
    """
    dx, rates = scheme.dx, mode_rates(scheme)
    viscosity = scheme.profile_viscosity + _flux_viscosity(scheme, dt)
    drift = 0.0 if scheme.corrected else float(np.sum(rates * scheme.theta * (np.array(scheme.F1) - 1)))
    viscosity += max(0.0, -drift) * dx / 2
    jumps = [min(theta, terms * dx) for c, theta, terms in zip(scheme.c, scheme.theta, scheme.N, strict=True) if c]
    margins = []
    for direction, jump in ((-1, 0.0), (1, max(jumps, default=0.0))):
        part = np.maximum(-direction * averages, 0)
        travel = min(math.sqrt(2 * part.sum() * dx * end), part.max() * end)
        spread = math.sqrt(4 * _TAIL_EXPONENT * (viscosity * end + travel * dx / 2))
        reach = travel + spread + _TAIL_EXPONENT * (jump + dx) + max(0.0, direction * drift) * end
        margins.append(math.ceil(reach / dx))
    return first - margins[0], first + averages.size - 1 + margins[1]


def _flux_viscosity(scheme: BurgersScheme, dt: float) -> float:
    return scheme.dx**2 / (4 * dt) if scheme.flux == "lax-friedrichs" else 0.0


def _stepper(scheme: BurgersScheme, dt: float, amplitude: float) -> Callable[[Array, int], float]:
    from stabkit.burgers.kernel import advance

    extra = _flux_viscosity(scheme, dt) / scheme.dx**2
    left, centre, right = neighbour_rates(scheme)
    weights = dt * (left + extra), dt * (centre - 2 * extra), dt * (right + extra)
    ratios = scheme.dx / np.array(scheme.theta)
    gains = -dt * mode_rates(scheme) * np.expm1(-ratios)
    modes = np.exp(-ratios), np.array(scheme.N, dtype=np.int64), gains
    kind, floor = FLUXES.index(scheme.flux), 1e-100 * amplitude
    return lambda padded, steps: advance(padded, steps, kind, dt / scheme.dx, weights, *modes, floor)

"""The largest stable time step of the method of lines, boundary modes included.

A step is stable if it takes the whole spectrum of the half-line operator into the integrator's stability region.
That is the interior's spectrum, and the zeros of the determinant outside it: also those with Re s < 0, which decay
in the semi-discrete problem and can still be what limits the step.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from flint import acb

from stabkit.errors import InputError, UndecidedError
from stabkit.numeric import elimination, fourier, interior, orders
from stabkit.numeric.analysis import Analysis, analyse
from stabkit.numeric.decay import Model
from stabkit.numeric.working import Imprecise, climb
from stabkit.problem.integrators import method_of_lines, stability_function
from stabkit.problem.model import Problem, bind, resolve
from stabkit.problem.values import Values
from stabkit.symbolic import polynomials as pl
from stabkit.symbolic.system import System
from stabkit.threadsafe import precision

_GAP = 2e-11


@dataclass(frozen=True)
class StepLimit:
    """Steps up to `dt` are stable: 0 if none is, inf if all are.

    `interior_dt` is the von Neumann limit alone. `mode` is the boundary eigenvalue s that lowers it, or None.
    """

    dt: float
    interior_dt: float
    mode: complex | None
    reason: str

    def __repr__(self) -> str:
        return f"largest stable step: {self.dt:.10g}\nvon Neumann limit:   {self.interior_dt:.10g}\n{self.reason}"


def largest_step(problem: Problem, integrator: Any, values: Values | None = None) -> StepLimit:
    """The largest step at which no mode grows, to 10 digits. `integrator` is as in `method_of_lines`.

    Examples
    --------
    >>> penalised = Problem(["u"], ["d_t(u[j]) = u[j-1] - u[j]"], ["d_t(u[0]) = -8*u[0]"])
    >>> limit = largest_step(penalised, "euler")
    >>> limit.dt, limit.interior_dt
    (0.25, 1.0)
    """
    parameters, step = resolve(problem, values), "dt"
    while step in parameters or step in problem.unknowns:
        step += "_"
    stepper = _Stepper(method_of_lines(problem, integrator, step), parameters, step, integrator)
    base = analyse(bind(problem, values))
    if base.verdict == "ill-posed":
        raise InputError(f"The semi-discrete problem is ill-posed, so no step suits it: {base.reason}.")
    if base.verdict == "interior-unstable":
        return StepLimit(0.0, 0.0, None, "the semi-discrete interior is unstable, so small steps are too")
    limit = stepper.interior_limit(base.model)
    if base.findings.growing:
        mode = max((complex(x) for x, _ in base.findings.growing), key=lambda s: s.real)
        return StepLimit(0.0, limit, mode, f"the semi-discrete problem has the growing mode s = {mode:.10g}")
    found = StepLimit(
        limit, limit, None, "no step is too large" if math.isinf(limit) else "the interior sets the limit"
    )
    if limit == 0 or problem.boundary is None:
        return found
    for mode in _decaying_modes(base) if base.eliminator else stepper.offending_modes(base.model, limit):
        if (dt := float(f"{stepper.reach(mode):.12g}")) < found.dt:
            found = StepLimit(
                dt, limit, mode, f"the boundary mode s = {mode if mode.imag else mode.real:.10g} sets the limit"
            )
    return found


def _decaying_modes(base: Analysis) -> Iterator[complex]:
    """The roots of the eliminant with Re s <= 0 that are eigenvalues. Those enclosed by the interior's spectrum
    may be missed; by the maximum principle they are stable whenever that spectrum is."""
    model, depth = base.model, orders.depth(base.model)
    assert base.eliminator is not None
    reflected = [pl.mirrored(f) for f in pl.factors([*base.eliminator.candidates, *model.system.landmarks])]
    for point in elimination.isolated(reflected, depth + orders.SPAN + 24):
        if point.side >= 0 and pl.factors([pl.mirrored(point.poly)])[0] in base.eliminator.candidates:
            with precision(point.root.bits() + 64):
                root = -point.root
            if _off_spectrum(model, root) and orders.order_at(model, root, point.log_gap - depth) > 0.5:
                yield complex(root)


def _off_spectrum(model: Model, point: Any) -> bool:
    """Whether the right number of roots decay at this point, none of them within rounding of the edge."""
    try:
        with precision(512):
            decay = model.at(point)
            return decay.rank == model.rank
    except Imprecise:
        return False


class _Stepper:
    def __init__(self, problem: Problem, parameters: Values, step: str, integrator: Any) -> None:
        self.problem, self.parameters, self.step = problem, parameters, step
        self.top, self.bottom = (
            np.polynomial.Polynomial(np.array(p.all_coeffs()[::-1], float)) for p in stability_function(integrator)
        )

    def reach(self, s: complex) -> float:
        """The step at which s dt first leaves the stability region; a positive Re s is taken for rounding."""
        if not 0 < abs(s) < math.inf:
            return math.inf
        direction = complex(0 if s.real > -1e-14 * abs(s) else s.real, s.imag) / abs(s)
        along = [np.asarray(p.coef, float) * direction ** np.arange(len(p.coef)) for p in (self.top, self.bottom)]
        top, bottom = (np.polynomial.Polynomial(np.convolve(c, c.conj()).real) for c in along)
        items = np.asarray((top - bottom).coef, float)
        excess = np.polynomial.Polynomial(np.trim_zeros(np.where(np.abs(items) < 1e-15, 0, items)).tolist() or [0])
        roots = sorted(
            x.real for x in np.asarray(excess.roots(), complex) if x.real > 0 and abs(x.imag) < 1e-9 * x.real
        )
        for low, high in zip([0, *roots], [*roots, 2 * max(roots, default=1)], strict=True):
            if excess((low + high) / 2) > 0:
                return low / abs(s)
        return math.inf

    def _scheme(self, dt: float) -> Any:
        return bind(self.problem, {**self.parameters, self.step: f"{dt:.13g}"})

    def _passes(self, dt: float) -> bool:
        return interior.examine(Model(System(replace(self._scheme(dt), boundary=None)))).verdict is None

    def interior_limit(self, model: Model) -> float:
        """Estimated from samples of the symbol, then bracketed by the exact von Neumann test."""
        waves = fourier.frequencies(model, 129)
        scale = 1 / (np.nanmax(np.abs(fourier.eigenvalues(model, waves + 0.01))) or 1)
        for _ in range(7):
            spectra = fourier.eigenvalues(model, waves)
            reaches = [min((self.reach(s) for s in row if abs(s) * scale > 1e-4), default=math.inf) for row in spectra]
            best = int(np.argmin(reaches))
            waves = np.linspace(waves[max(best - 1, 0)], waves[min(best + 1, len(waves) - 1)], 17)
        guess = reaches[best]
        if math.isinf(guess) and self._passes(1e6 * scale):
            return math.inf
        if 0 < guess < math.inf and self._passes(guess * (1 - _GAP)) and not self._passes(guess * (1 + _GAP)):
            return float(f"{guess:.11g}")
        low, high = 1e-9 * scale, min(guess or math.inf, 1e6 * scale) * 1.01
        if not self._passes(low):
            return 0.0
        if self._passes(high):
            raise UndecidedError("The sampled and the exact von Neumann tests disagree. Try nearby parameter values.")
        while high > low * (1 + _GAP):
            middle = math.sqrt(low * high)
            low, high = (middle, high) if self._passes(middle) else (low, middle)
        return float(f"{low:.11g}")

    def offending_modes(self, model: Model, limit: float) -> Iterator[complex]:
        """Without an eliminant: the eigenvalues behind the growing modes of the fully discrete problem."""
        if math.isinf(limit) and all(
            math.isinf(self.reach(np.exp(1j * x))) for x in np.linspace(math.pi / 2, math.pi, 65)
        ):
            return
        dt = float(f"{min(limit, 1e6) * (1 - 1e-7):.9g}")
        found = analyse(self._scheme(dt))
        if found.verdict not in ("stable", "marginal", "unstable"):
            raise UndecidedError(f"The fully discrete problem is {found.verdict}: {found.reason}.")
        for point, _ in found.findings.growing:
            z = complex((1 + point) / (1 - point))
            options = [complex(x) / dt for x in (self.top - z * self.bottom).roots()]
            options = [s for s in options if _off_spectrum(model, acb(s))]
            s = min(options, key=partial(_closeness, model))
            yield complex(s.real) if abs(s.imag) < 1e-13 * abs(s) else s


def _closeness(model: Model, s: complex) -> float:
    """log2 of how much smaller the determinant is at s than a little way off."""
    near, away = climb(lambda: [model.at(acb(s) * (1 + x)).log_size() for x in (1e-13, 1e-5)])
    return near - away

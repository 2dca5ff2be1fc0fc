"""A computed solution, and its distance to the large-time profile."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from stabkit.burgers.arguments import Array, real
from stabkit.burgers.diffusive_wave import profile
from stabkit.burgers.scheme import BurgersScheme
from stabkit.errors import InputError


@dataclass(frozen=True, repr=False, eq=False)
class BurgersSolution:
    """The cell averages at some times.

    Attributes
    ----------
    scheme : the scheme that was run.
    x : the centres of the cells.
    times : the saved times, from 0 to T.
    u : the cell averages, a row for each time.
    dt, steps : the time step, and how many were taken.
    max_step : the stability bound for this datum.
    escaped : a bound on the share of the datum's L1 norm that left through the ends of the domain.
    """

    scheme: BurgersScheme
    x: Array
    times: Array
    u: Array
    dt: float
    steps: int
    max_step: float
    escaped: float

    @property
    def initial_mass(self) -> float:
        return float(self.u[0].sum()) * self.scheme.dx

    @property
    def mass(self) -> float:
        """The mass at the final time."""
        return float(self.u[-1].sum()) * self.scheme.dx

    def distances(self, p: Any, viscosity: Any = None) -> Array:
        """``t^((1 - 1/p)/2) ||u(t) - u_M(t)||_p`` at each saved time, and NaN at t = 0, where there is no profile.

        ``u_M`` is the `profile` with the initial mass, at the centres of the cells. Its viscosity is by default
        ``scheme.profile_viscosity``. `p` is at least 1, or infinite.
        """
        power = math.inf if isinstance(p, float | str) and p in (math.inf, "inf") else real(p, "p")
        if power < 1:
            raise InputError(f"p is {p}. Give a number from 1 to infinity.")
        nu = self.scheme.profile_viscosity if viscosity is None else viscosity
        scaled = [math.nan]
        for t, u in zip(self.times[1:], self.u[1:], strict=True):
            gap = np.abs(u - profile(self.x, t, self.initial_mass, nu))
            peak = gap.max() or 1.0  # dividing by it keeps large powers from underflowing
            norm = peak * np.linalg.norm(gap / peak, power) * self.scheme.dx ** (1 / power)
            scaled.append(t ** ((1 - 1 / power) / 2) * norm)
        return np.array(scaled)

    def __repr__(self) -> str:
        distances = ", ".join(f"{self.distances(p)[-1]:.4g} (L^{p})" for p in (1, 2, math.inf))
        return "\n".join(
            [
                repr(self.scheme),
                f"  grid               {self.x.size} cells on [{self.x[0]:.6g}, {self.x[-1]:.6g}]",
                f"  time               {self.times[-1]:.6g} in {self.steps} steps of {self.dt:.6g}"
                f" (bound {self.max_step:.5g})",
                f"  mass               {self.mass:.10g} (initially {self.initial_mass:.10g})",
                f"  range              {self.u[-1].min():.6g} to {self.u[-1].max():.6g}",
                f"  profile viscosity  {self.scheme.profile_viscosity:.10g}",
                f"  scaled distance    {distances}",
            ]
        )

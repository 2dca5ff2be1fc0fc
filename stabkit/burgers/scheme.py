"""The semi-discrete scheme: its weights, correcting factors, stability bound and linear part."""

import math
from typing import Any

import numpy as np

from stabkit import limits
from stabkit.burgers.arguments import Array, real, reals
from stabkit.errors import InputError, suggest
from stabkit.problem.definition import Problem

FLUXES = ("engquist-osher", "godunov", "lax-friedrichs")
_KERNEL_LENGTHS = 20
"""By default the sum covers this many relaxation lengths, which leaves out 5e-7 of the second moment."""


class BurgersScheme:
    """The scheme ``u_j' = (g_{j+1/2} - g_{j-1/2})/dx + nu (u_{j-1} - 2 u_j + u_{j+1})/dx^2 + R_j``.

    Each relaxation mode adds ``(c/theta^2) (sum_m w_m u_{j-m} - F0 u_j) + (c/theta) F1 (u_{j+1} - u_j)/dx`` to
    ``R_j``, with ``w_m = exp(-m dx/theta) (exp(dx/theta) - 1)`` for m = 1..N.

    Parameters
    ----------
    nu : the viscosity.
    c, theta : strength and length of the relaxation; sequences give several modes.
    dx : the mesh size.
    N : the number of terms in the sum, for all modes or for each. By default ``N dx = 20 theta``.
    flux : the numerical flux g: "engquist-osher", "godunov" or the modified "lax-friedrichs".
    corrected : False puts 1 in place of F0 and F1, which loses mass and makes the wave drift.

    Attributes
    ----------
    F0, F1, F2 : for each mode, the moments ``sum w_m``, ``(dx/theta) sum m w_m`` and
        ``(dx/theta)^2 sum m (m + 1) w_m / 2``, whether or not the scheme uses them.
    profile_viscosity : ``nu + sum c F2``, the viscosity of the large-time profile of the corrected scheme.

    Examples
    --------
    >>> scheme = BurgersScheme(nu=1e-2, c=2e-2, theta=1, dx=0.1, N=100)
    >>> round(scheme.F2[0], 10), round(scheme.max_step(0.1), 5)
    (1.1014304957, 0.30959)
    """

    def __init__(
        self,
        *,
        nu: Any,
        c: Any,
        theta: Any,
        dx: Any,
        N: Any = None,
        flux: str = "engquist-osher",
        corrected: bool = True,
    ) -> None:
        self.nu, self.dx = real(nu, "nu", "non-negative"), real(dx, "dx", "positive")
        self.c, self.theta = reals(c, "c", "non-negative"), reals(theta, "theta", "positive")
        if len(self.c) != len(self.theta):
            raise InputError(
                f"c has {len(self.c)} values and theta has {len(self.theta)}. Give one of each for every relaxation "
                "mode, and write decimals with a point."
            )
        self.N = self._terms(N)
        if not isinstance(flux, str) or flux not in FLUXES:
            raise InputError(f"There is no flux {flux!r:.40}. {suggest(str(flux), FLUXES)}")
        if not isinstance(corrected, bool | np.bool_):
            raise InputError(f"corrected is {corrected!r:.40}. Give True or False.")
        self.flux, self.corrected = flux, bool(corrected)
        moments = [_moments(self.dx / length, terms) for length, terms in zip(self.theta, self.N, strict=True)]
        self.F0, self.F1, self.F2 = (tuple(row[k] for row in moments) for k in range(3))
        self.profile_viscosity = self.nu + float(np.dot(self.c, self.F2))

    def _terms(self, N: Any) -> tuple[int, ...]:
        default = [math.ceil(_KERNEL_LENGTHS * length / self.dx - 1e-9) or 1 for length in self.theta]
        terms = default if N is None else list(reals(N, "N", "positive"))
        terms *= len(self.c) if len(terms) == 1 else 1
        if len(terms) != len(self.c) or any(count != int(count) for count in terms):
            raise InputError(f"N is {N!r:.60}. Give one whole number, or one for each relaxation mode.")
        limits.require(sum(terms), limits.GRID_POINTS, "The number of terms N", "Lower N or raise dx.")
        return tuple(map(int, terms))

    def max_step(self, amplitude: Any) -> float:
        """The largest time step at which Euler's method is monotone for data with ``|u| <= amplitude``.

        That is ``dt (A + L) <= 1`` with ``A = amplitude/dx`` and ``L = 2 nu/dx^2 + sum (c/theta^2) sum (m+1) w_m``.
        The Lax-Friedrichs flux uses up half of the central weight, so it needs ``dt max(A, L) <= 1/2``.
        """
        convection, linear = real(amplitude, "amplitude", "non-negative") / self.dx, -neighbour_rates(self)[1]
        rate = 2 * max(convection, linear) if self.flux == "lax-friedrichs" else convection + linear
        return 1 / rate if rate else math.inf

    def linear_part(self, dt: Any = None) -> Problem:
        """The scheme linearised at u = 0, as a whole-line problem: semi-discrete, or Euler's method with step `dt`.

        The correcting factors are the parameters F0 and F1, with their values in this scheme as defaults. With
        several modes, c, theta, F0 and F1 are numbered: c_1, c_2 and so on.
        """
        if dt is None and self.flux == "lax-friedrichs":
            raise InputError("The Lax-Friedrichs flux depends on the time step. Give dt.")
        limits.require(max(self.N, default=0), limits.BOUNDARY_WIDTH, "For a written-out stencil, N", "Lower N.")
        level = "" if dt is None else "n,"
        before, here, after = (f"u[{level}{index}]" for index in ("j-1", "j", "j+1"))
        viscosity = "(nu + dx^2/(4*dt))" if self.flux == "lax-friedrichs" else "nu"
        right = f"{viscosity}*({before} - 2*{here} + {after})/dx^2"
        values: dict[str, Any] = {"nu": self.nu, "dx": self.dx}
        for k, terms in enumerate(self.N):
            c, theta, F0, F1 = (name + f"_{k + 1}" * (len(self.N) > 1) for name in ("c", "theta", "F0", "F1"))
            tail = " + ".join(f"exp(-{m}*dx/{theta})*u[{level}j-{m}]" for m in range(1, terms + 1))
            right += f" + {c}/{theta}^2*((exp(dx/{theta}) - 1)*({tail}) - {F0}*{here})"
            right += f" + {c}/{theta}*{F1}*({after} - {here})/dx"
            values |= {c: self.c[k], theta: self.theta[k], F0: 1, F1: 1}
            if self.corrected:
                ratio = f"({self.dx!r}/{self.theta[k]!r})"
                last, series = f"exp(-{terms}*{ratio})", " + ".join(f"exp(-{m}*{ratio})" for m in range(terms))
                values |= {F0: f"1 - {last}", F1: f"{ratio}*({series} - {terms}*{last})"}
        left = "d_t(u[j])" if dt is None else "(u[n+1,j] - u[n,j])/dt"
        values |= {} if dt is None else {"dt": real(dt, "dt", "positive")}
        return Problem(["u"], [f"{left} = {right}"], None, values, name="augmented-burgers-linear")

    def __repr__(self) -> str:
        c, theta, N = (values[0] if len(values) == 1 else values for values in (self.c, self.theta, self.N))
        return (
            f"BurgersScheme(nu={self.nu}, c={c}, theta={theta}, dx={self.dx}, N={N}, flux={self.flux!r}, "
            f"corrected={self.corrected})"
        )


def _moments(ratio: float, terms: int) -> tuple[float, float, float]:
    """F0, F1 and F2 as sums of positive terms; their closed forms cancel badly where N dx is far below theta."""
    m = np.arange(1.0, terms + 1)
    weights = -math.expm1(-ratio) * np.exp(-(m - 1) * ratio)
    first, second = float(np.sum(m * weights)), float(np.sum(m * (m + 1) * weights))
    return -math.expm1(-terms * ratio), ratio * first, ratio**2 * second / 2


def mode_rates(scheme: BurgersScheme) -> Array:
    """For each mode ``c/theta^2``, the rate that multiplies its sum."""
    return np.array(scheme.c) / np.array(scheme.theta) ** 2


def neighbour_rates(scheme: BurgersScheme) -> tuple[float, float, float]:
    """The coefficients of ``u[j-1]``, ``u[j]`` and ``u[j+1]`` in the linear terms other than the sums."""
    F0, F1 = (np.array(scheme.F0), np.array(scheme.F1)) if scheme.corrected else (1.0, 1.0)
    diffusion, rates = scheme.nu / scheme.dx**2, mode_rates(scheme)
    transport = float(np.sum(rates * scheme.theta * F1)) / scheme.dx
    return diffusion, -2 * diffusion - transport - float(np.sum(rates * F0)), diffusion + transport

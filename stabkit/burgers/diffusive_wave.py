"""The self-similar solution of the viscous Burgers equation that starts from a point mass."""

import math
from typing import Any

import numpy as np
from scipy.special import erfc, erfcx

from stabkit.burgers.arguments import Array, real
from stabkit.problem.arguments import finite_array

_INVISCID_REYNOLDS = 1e30
"""Above this, the viscous layers are thinner than the spacing of floating-point numbers."""


def profile(x: Any, t: Any, mass: Any, viscosity: Any) -> Array:
    """The solution of ``u_t = u u_x + viscosity u_xx`` with ``u(0) = mass delta``, at the points `x`.

    With ``y = x/sqrt(4 viscosity t)`` and ``R = mass/(2 viscosity)``, it is
    ``2 sqrt(viscosity/(pi t)) exp(-y^2) / (2/(exp(R) - 1) + erfc(-y))``. This is evaluated through logarithms,
    so that no mass or viscosity overflows it. Viscosity 0 gives the limit, a triangle.

    Examples
    --------
    >>> profile([-1.5, -1, 1], t=1, mass=1, viscosity=1e-9).round(6).tolist()
    [0.0, 1.0, 0.0]
    """
    time, total, nu = real(t, "t", "positive"), real(mass, "mass"), real(viscosity, "viscosity", "non-negative")
    sign = math.copysign(1, total)
    points, total = sign * finite_array(x, "x"), abs(total)  # -u(-x) solves the same equation
    if total >= 2 * nu * _INVISCID_REYNOLDS:
        return -sign * np.where((points < 0) & (points > -math.sqrt(2 * total * time)), points, 0.0) / time
    reynolds, width = total / (2 * nu), 2 * math.sqrt(nu) * math.sqrt(time)
    if reynolds == 0:
        return np.zeros_like(points)
    y = np.clip(points, -1e100 * width, 1e100 * width) / width
    from_constant = y**2 - reynolds + math.log(2) - math.log(-math.expm1(-reynolds))
    from_integral = np.where(y < 0, np.log(erfcx(np.abs(y))), y**2 + np.log(erfc(-np.abs(y))))
    return sign * width / (time * math.sqrt(math.pi)) * np.exp(-np.logaddexp(from_constant, from_integral))

"""The augmented Burgers equation, ``u_t = u u_x + nu u_xx + sum_k c_k K_k * u_xx``, at large times.

``K_k(z) = exp(-z/theta_k)/theta_k`` for z > 0 is the kernel of the k-th relaxation mode.

Examples
--------
>>> scheme = BurgersScheme(nu=1e-2, c=2e-2, theta=1, dx=0.1, N=100)
>>> solution = solve(scheme, T=10)
>>> round(solution.mass, 12), round(scheme.profile_viscosity, 8)
(0.15, 0.03202861)
"""

from stabkit.burgers.diffusive_wave import profile
from stabkit.burgers.scheme import BurgersScheme
from stabkit.burgers.solution import BurgersSolution
from stabkit.burgers.solver import solve
from stabkit.burgers.table import read_datum

__all__ = ["BurgersScheme", "BurgersSolution", "profile", "read_datum", "solve"]

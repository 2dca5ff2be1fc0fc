"""Partially dissipative systems ``U_t + A U_x = -B U`` on the whole line, and their finite-difference schemes.

The theory and the equation numbers are those of T. Crin-Barat and D. Manea's study of the central scheme.
"""

from stabkit.dissipative.bound import DecayBound, decay_bound
from stabkit.dissipative.diffusion import DiffusionLimit, diffusion_limit, relaxed
from stabkit.dissipative.evolution import Evolution, evolve
from stabkit.dissipative.functional import Lyapunov, lyapunov
from stabkit.dissipative.grid import Grid
from stabkit.dissipative.nonlinear_relaxation import JinXin, jin_xin
from stabkit.dissipative.relaxation import Relaxation, relaxation_limit
from stabkit.dissipative.spectrum import SpectralDecay, spectral_decay
from stabkit.dissipative.stability import SchemeStability, scheme_stability
from stabkit.dissipative.study import DecayStudy, decay_study, lyapunov_along
from stabkit.symbolic.kalman.balance_law import System
from stabkit.symbolic.kalman.condition import Kalman, kalman

__all__ = [
    "DecayBound",
    "DecayStudy",
    "DiffusionLimit",
    "Evolution",
    "Grid",
    "JinXin",
    "Kalman",
    "Lyapunov",
    "Relaxation",
    "SchemeStability",
    "SpectralDecay",
    "System",
    "decay_bound",
    "decay_study",
    "diffusion_limit",
    "evolve",
    "jin_xin",
    "kalman",
    "lyapunov",
    "lyapunov_along",
    "relaxation_limit",
    "relaxed",
    "scheme_stability",
    "spectral_decay",
]

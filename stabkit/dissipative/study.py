"""Everything about the decay and relaxation of one partially dissipative system, in one study."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from stabkit.dissipative.bound import DecayBound, decay_bound
from stabkit.dissipative.differences import StencilLike, fourier_matrix
from stabkit.dissipative.diffusion import DiffusionLimit, diffusion_limit
from stabkit.dissipative.evolution import Evolution
from stabkit.dissipative.functional import Lyapunov, lyapunov
from stabkit.dissipative.grid import Grid, read_initial
from stabkit.dissipative.relaxation import Relaxation, read_eps, relaxation_limit
from stabkit.dissipative.spectrum import SpectralDecay, spectral_decay
from stabkit.dissipative.stability import SchemeStability, scheme_stability
from stabkit.errors import InputError, StabkitError
from stabkit.problem.arguments import positive_number
from stabkit.problem.definition import Problem
from stabkit.symbolic.kalman.balance_law import System, as_system, is_scheme
from stabkit.symbolic.kalman.condition import Kalman, kalman

Part = TypeVar("Part")


def lyapunov_along(functional: Lyapunov, run: Evolution) -> np.ndarray:
    """The value of a Lyapunov functional at each time of a run of the same system."""
    if not isinstance(functional, Lyapunov) or not isinstance(run, Evolution):
        raise InputError("Give the result of lyapunov, and then the result of evolve.")
    if (functional.system.A, functional.system.B) != (run.system.A, run.system.B) or is_scheme(run.system):
        raise InputError("The functional and the run belong to different systems. Make both from the same one.")
    grid = run.grid
    if np.any(grid.symbol.real):
        raise InputError(f"The functional needs an antisymmetric stencil, and '{grid.stencil}' is not. Use 'central'.")
    U = grid._transform(run.values)
    DU = grid.symbol * U

    def product(left: np.ndarray, matrix: np.ndarray, right: np.ndarray) -> np.ndarray:
        return (left.conj() * (matrix @ right)).real.sum(axis=1) @ grid._weights

    S, C = functional.symmetriser, functional.corrector
    return product(U, S, U) + (1 + functional.eta * run.times) * product(DU, S, DU) + product(U, C, DU)


@dataclass(frozen=True, repr=False)
class DecayStudy:
    """The result of `decay_study`. A part that does not apply is None, and `skipped` gives the reason by its name.

    Attributes
    ----------
    kalman, stability, lyapunov, limit, bound, relaxation : the results of `kalman`, `scheme_stability`, `lyapunov`,
        `diffusion_limit`, `decay_bound` and `relaxation_limit`.
    continuous, discrete : the results of `spectral_decay` for the system and for its scheme.
    """

    kalman: Kalman
    continuous: SpectralDecay | None
    discrete: SpectralDecay | None
    stability: SchemeStability | None
    lyapunov: Lyapunov | None
    bound: DecayBound | None
    limit: DiffusionLimit | None
    relaxation: Relaxation | None
    skipped: dict[str, str]

    def __repr__(self) -> str:
        parts = [repr(part) for name, part in vars(self).items() if part is not None and name != "skipped"]
        for reason in dict.fromkeys(self.skipped.values()):
            names = ", ".join(name for name, text in self.skipped.items() if text == reason)
            parts.append(f"Not computed ({names}): {reason}")
        return "\n\n".join(parts)


def _late_times(spectrum: SpectralDecay | None) -> np.ndarray:
    """Times up to 1e4, or further for a system that decays slowly."""
    constant = spectrum.constant if spectrum is not None and spectrum.constant > 0 else 1.0
    return np.append(0, np.geomspace(0.1, 10 ** np.clip(np.floor(4 - np.log10(constant)), 4, 15), 26))


def decay_study(
    system: System | Problem,
    h: Any = None,
    stencil: StencilLike | None = None,
    *,
    eps: Any = (2**-5, 2**-6, 2**-7, 2**-8, 2**-9),
    time: Any = 5,
    period: Any = None,
    initial: Any = None,
) -> DecayStudy:
    """Run every analysis whose hypotheses the system meets, and name the hypothesis for each other one.

    `h` is 1/16 by default; for a semi-discrete problem it is the step that its equations use, by default 1. `eps`,
    `time`, `period` (by default about 64) and `initial` are those of `relaxation_limit`.
    """
    system = as_system(system)
    h = (1 if is_scheme(system) else 2**-4) if h is None else h
    step = fourier_matrix(system, h, stencil).h or 1.0
    length = max(round(64 / step), 64) * step if period is None else period
    grid = Grid(step, length, "central" if stencil is None else stencil)
    eps, time = read_eps(eps), positive_number(time, "The final time")
    initial = None if initial is None else read_initial(grid, initial, system.A.rows)
    skipped: dict[str, str] = {}

    def attempt(name: str, compute: Callable[[], Part], obstacle: str | None = None) -> Part | None:
        try:
            if not obstacle:
                return compute()
        except StabkitError as error:
            obstacle = str(error)
        skipped[name] = obstacle
        return None

    own = "These need the continuous equations, and the problem is a scheme." if is_scheme(system) else None
    continuous = attempt("continuous", lambda: spectral_decay(system), own)
    discrete = attempt("discrete", lambda: spectral_decay(system, h, stencil))
    stability = attempt("stability", lambda: scheme_stability(system, "central" if stencil is None else stencil), own)
    growing = "Some modes of the scheme grow." if discrete is not None and discrete.growth > 0 else None
    lopsided = "It needs an antisymmetric stencil, such as 'central'." if np.any(grid.symbol.real) else None
    return DecayStudy(
        kalman(system),
        continuous,
        discrete,
        stability,
        attempt("lyapunov", lambda: lyapunov(system), own or lopsided),
        attempt("bound", lambda: decay_bound(system, _late_times(discrete), h, stencil), growing),
        attempt("limit", lambda: diffusion_limit(system), own),
        attempt("relaxation", lambda: relaxation_limit(system, grid, eps, time, initial), own or growing),
        skipped,
    )

"""Stability of a scheme uniformly in h (Proposition 3.4 of Crin-Barat and Manea), for any stencil, decided exactly."""

from dataclasses import dataclass

import sympy as sp

from stabkit.dissipative.differences import Difference, StencilLike, read_stencil
from stabkit.problem.definition import Problem
from stabkit.symbolic.algebra.minors import vanishes
from stabkit.symbolic.kalman.balance_law import System, continuous_system
from stabkit.symbolic.kalman.symmetriser import is_hyperbolic


@dataclass(frozen=True, repr=False)
class SchemeStability:
    """The result of `scheme_stability`: whether the scheme with this `stencil` is `stable`, and the `reason`."""

    stencil: str
    stable: bool
    reason: str

    def __repr__(self) -> str:
        return f"{self.stencil}: {'stable' if self.stable else 'unstable'} as h -> 0, since {self.reason}"


def _speed_signs(A: sp.Matrix) -> set[int]:
    """The signs of the nonzero eigenvalues. They are real, so Descartes' rule counts them exactly."""
    coefficients = enumerate(A.charpoly().all_coeffs())
    signs = [(k, 1 if sp.re(c.evalf(15, maxn=3000)) > 0 else -1) for k, c in coefficients if not vanishes(c)]
    return {side for side in (1, -1) if any(sign * side**k < 0 for k, sign in signs)}


def _damping_signs(stencil: Difference) -> set[int]:
    """The signs that the real part of the symbol takes. It is a polynomial in ``x = cos(xi h)``."""
    x = sp.Dummy("x")
    real = sp.Poly(sum(weight * sp.chebyshevt_poly(abs(m), x) for m, weight in stencil.weights.items()), x)
    if real.is_zero:
        return set()
    odd = sp.prod([factor for factor, power in real.sqf_list()[1] if power % 2], sp.Poly(1, x))
    if odd.count_roots(-1, 1) > (odd.eval(1) == 0) + (odd.eval(-1) == 0):
        return {1, -1}
    values = (real.eval(sp.Rational(1, k + 2)) for k in range(real.degree() + 1))
    return {int(sp.sign(next(value for value in values if value != 0)))}


def scheme_stability(system: System | Problem, stencil: StencilLike = "central") -> SchemeStability:
    """Whether ``U_t + A D U = -B U`` is bounded on each finite time interval, uniformly in h.

    B is a bounded perturbation and plays no part. The scheme is stable exactly when A is hyperbolic and
    ``speed * Re d(xi) >= 0`` for each eigenvalue of A and each frequency, where d is the symbol of D.

    Examples
    --------
    >>> waves = System([[0, 1], [1, 0]], [[0, 0], [0, 1]])
    >>> [scheme_stability(waves, name).stable for name in ("central", "forward", "backward")]
    [True, False, False]
    """
    system, chosen = continuous_system(system, "Stability uniformly in h"), read_stencil(stencil)
    if not is_hyperbolic(system.A):
        return SchemeStability(chosen.name, False, "A is not hyperbolic: it has complex eigenvalues or a Jordan block")
    speeds, damping = _speed_signs(system.A), _damping_signs(chosen)
    if amplified := [side for side in (1, -1) if side in speeds and -side in damping]:
        kinds = " and ".join("positive" if side > 0 else "negative" for side in amplified)
        return SchemeStability(chosen.name, False, f"it amplifies the waves of {kinds} speed at a rate of order 1/h")
    if not damping or not speeds:
        return SchemeStability(chosen.name, True, "its differences conserve the energy")
    return SchemeStability(chosen.name, True, f"A has no {'negative' if 1 in speeds else 'positive'} eigenvalue")

"""The diffusive limit (8.2) of Crin-Barat and Manea, and the scaled system (8.1) that tends to it."""

from dataclasses import dataclass
from typing import Any

import sympy as sp

from stabkit.errors import InputError
from stabkit.problem.arguments import positive_number
from stabkit.problem.definition import Problem
from stabkit.problem.values import exact
from stabkit.symbolic.kalman.balance_law import System, continuous_system, matrix_text, splitting, tidy
from stabkit.symbolic.kalman.symmetriser import has_positive_spectrum, require_damping


@dataclass(frozen=True, repr=False)
class DiffusionLimit:
    """The limit ``U1_t + drift U1_x = diffusion U1_xx``, with Darcy's law ``U2 = -darcy U1_x``. All is exact.

    Attributes
    ----------
    drift, diffusion, darcy : ``A11``, ``A12 L^-1 A21`` and ``L^-1 A21``.
    conserved, damped : the rows that define ``U1 = conserved U`` and ``U2 = damped U``, in which B is ``diag(0, L)``.
    elliptic : whether each eigenvalue of `diffusion` has a positive real part. If the drift is not a multiple of
        the identity, the Kalman condition does not imply this.
    """

    drift: sp.Matrix
    diffusion: sp.Matrix
    darcy: sp.Matrix
    conserved: sp.Matrix
    damped: sp.Matrix
    elliptic: bool

    def __repr__(self) -> str:
        return (
            f"Diffusive limit U1_t + A11 U1_x = D U1_xx, for U1 = {matrix_text(self.conserved)} U\n"
            f"  drift A11 = {matrix_text(self.drift)}\n"
            f"  diffusion D = {matrix_text(self.diffusion)}, {'' if self.elliptic else 'not '}elliptic"
        )


def diffusion_limit(system: System | Problem) -> DiffusionLimit:
    """The effective drift and diffusion of the conserved variables.

    Examples
    --------
    >>> diffusion_limit(System([[0, 1], [4, 0]], [[0, 0], [-1, 1]])).diffusion
    Matrix([[3]])
    """
    system = continuous_system(system, "The diffusive limit")
    require_damping(system)
    split = splitting(system)
    A, n = split.A, split.size
    if n == 0:
        raise InputError("B is invertible, so nothing is conserved and there is no diffusive limit: all of U decays.")
    darcy = tidy(split.L.inv() * A[n:, :n])
    diffusion = tidy(A[:n, n:] * darcy)
    rows = split.to_split
    return DiffusionLimit(A[:n, :n], diffusion, darcy, rows[:n, :], rows[n:, :], has_positive_spectrum(diffusion))


def relaxed(system: System | Problem, eps: Any) -> System:
    """The system in the diffusive scaling (8.1), in its own unknowns.

    ``U1_t + A11 U1_x + A12 U2_x = 0`` and ``eps^2 (U2_t + A22 U2_x) + A21 U1_x = -L U2``.

    Examples
    --------
    >>> relaxed(System([[0, 1], [1, 0]], [[0, 0], [0, 1]]), 0.1)
    System(A=[[0, 1], [100, 0]], B=[[0, 0], [0, 100]])
    """
    system = continuous_system(system, "The diffusive scaling")
    positive_number(eps, "eps")
    split, stiffness = splitting(system), exact(eps, "eps") ** -2
    A = sp.Matrix(split.A)
    A[split.size :, : split.size] *= stiffness
    return System(tidy(split.from_split * A * split.to_split), stiffness * system.B, unknowns=system.unknowns)

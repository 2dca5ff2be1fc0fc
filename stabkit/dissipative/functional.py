"""The time-weighted Lyapunov functional (4.1)-(4.3) of Crin-Barat and Manea, with weights that are proved to work.

For any skew-adjoint D, the left side of the decay inequality at t = 0 is minus a quadratic form in ``(U2, D U)``
with a constant matrix, which is affine in the weights. If that matrix is positive definite, the inequality holds at
every frequency and for every h. The weights maximise the rate under this linear matrix inequality.
"""

from dataclasses import dataclass

import numpy as np
import sympy as sp
from scipy.linalg import eigvalsh

from stabkit.errors import InputError, UndecidedError
from stabkit.problem.definition import Problem
from stabkit.problem.values import exact
from stabkit.symbolic.algebra.minors import kernel
from stabkit.symbolic.kalman.balance_law import System, continuous_system, floats, splitting, tidy
from stabkit.symbolic.kalman.semidefinite import is_definite, maximise_last, roundings
from stabkit.symbolic.kalman.symmetriser import dissipative_symmetriser


@dataclass(frozen=True, repr=False)
class Lyapunov:
    """The functional ``L = |U|^2 + (1 + eta t) |D U|^2 + sum weights[k-1] (B A^(k-1) U, B A^k D U)``.

    It is proved, for d_x and for every antisymmetric stencil at every h, that

    - ``dL/dt + (kappa/2) |U2|^2 + kappa (1/2 + eta t) |D U2|^2 + rate |D U|^2 <= 0``, and
    - the sum with the weights is at most ``(|U|^2 + |D U|^2)/2`` in size.

    Attributes
    ----------
    weights, eta, kappa, rate : the constants above, each a short decimal that was checked as written.
    symmetriser : the S of the inner product ``(U, S V)``; the identity for a symmetric system.
    corrector : the matrix C for which the sum is the plain product ``(U, C D U)``.
    system : the system that it belongs to.
    """

    weights: tuple[float, ...]
    eta: float
    kappa: float
    rate: float
    symmetriser: np.ndarray
    corrector: np.ndarray
    system: System

    def __repr__(self) -> str:
        return (
            f"Lyapunov functional with weights ({', '.join(f'{x:g}' for x in self.weights)}) and eta = {self.eta:g}\n"
            f"  proved for every frequency and h: dL/dt + {self.kappa / 2:g} |U2|^2 + {self.rate:g} |D U|^2 <= 0"
        )


def _inequality(system: System, S: sp.Matrix) -> tuple[list[sp.Matrix], list[sp.Matrix], sp.Expr]:
    """The terms of the corrector; the matrices that multiply 1, each weight and ``eta + rate``; and kappa.

    The first diagonal block is the decay inequality in ``(U2, D U)``, the second bounds the corrector in
    ``(U, D U)``, and the rest make the weights positive and cover the terms in ``eta t``.
    """
    split, size = splitting(system), system.A.rows
    A, B, embed, damped = system.A, system.B, split.from_split[:, split.size :], split.to_split[split.size :, :]
    norm = tidy(embed.T * S * embed)
    loss = tidy(norm * split.L + split.L.T * norm)
    least = eigvalsh(floats(loss), floats(norm))[0] / 2
    if least <= 0 and not is_definite(loss):
        raise InputError("B is not positive definite on the damped variables, which hypothesis (1.3) asks. Check B.")
    kappa = exact(f"{least:.3g}", "kappa")
    spare = loss - kappa * norm / 2
    images = [B]
    for _ in range(size - 1):
        images.append(tidy(images[-1] * A))
    terms = [tidy(before.T * S * after) for before, after in zip(images, images[1:], strict=False)]
    count, empty = len(terms), 0 * norm
    forms = [sp.diag(spare, damped.T * spare * damped, S, S, sp.zeros(count), loss - kappa * norm)]
    for k, C in enumerate(terms):
        cross, drift = (B * embed).T * (C - C.T) / 2, A.T * C - C * A
        decay = empty.row_join(cross).col_join(cross.T.row_join((drift + drift.T) / 2))
        bound = (0 * C).row_join(C).col_join(C.T.row_join(0 * C))
        forms.append(sp.diag(decay, bound, sp.eye(count)[:, k] * sp.eye(count)[k, :], empty))
    forms.append(sp.diag(empty, -S, sp.zeros(2 * size + count), empty))
    return terms, [tidy(form) for form in forms], kappa


def _solve(arrays: np.ndarray, kappa: float) -> np.ndarray | None:
    """The weights and ``eta + rate``, from a start with weights so small that a negative rate makes up for them."""
    base = arrays[0] - kappa * arrays[-1]
    scale = np.where(base.diagonal() > 0, base.diagonal(), np.inf) ** -0.5
    effects = np.abs(arrays[1:-1] * np.outer(scale, scale)).sum(axis=(1, 2))
    start = np.append(1 / np.where(effects > 0, effects, 1), -kappa)
    for _ in range(200):
        try:
            np.linalg.cholesky(arrays[0] + np.tensordot(start, arrays[1:], 1))
        except np.linalg.LinAlgError:
            start[:-1] /= 2
        else:
            return maximise_last(arrays[0], arrays[1:], np.append(start[:-1] / 2, -kappa))
    return None


def lyapunov(system: System | Problem) -> Lyapunov:
    """Choose the weights of the Lyapunov functional, and prove its decay inequality over all frequencies.

    Raises `InputError` if the system breaks a hypothesis of the theorem, and names it.

    Examples
    --------
    >>> functional = lyapunov(System([[0, 1], [1, 0]], [[0, 0], [0, 1]]))
    >>> functional.rate > 0, len(functional.weights)
    (True, 1)
    """
    system = continuous_system(system, "The Lyapunov functional")
    S = dissipative_symmetriser(system)
    rows = [system.B]
    for _ in range(system.A.rows - 1):
        rows.append(tidy(rows[-1] * system.A))
    if missed := len(kernel(sp.Matrix.vstack(*rows))):
        raise InputError(
            f"The Kalman rank condition fails (rank {S.rows - missed} of {S.rows}), so some wave is never damped. "
            "kalman shows the undamped eigenvector."
        )
    terms, forms, kappa = _inequality(system, S)
    arrays = np.array([[[float(x) for x in row] for row in form.tolist()] for form in forms])
    best = _solve(arrays, float(kappa)) if kappa > 0 and np.abs(arrays).max() < 1e150 else None
    for *weights, half in () if best is None else roundings(np.append(best[:-1], 0.45 * best[-1])):
        parts = [x * form for x, form in zip([1, *weights, 2 * half], forms, strict=True)]
        if is_definite(sum(parts[1:], parts[0])):
            corrector = np.array(sum((x * C for x, C in zip(weights, terms, strict=True)), 0 * S), float)
            constants = float(half), float(kappa), float(half)
            return Lyapunov(tuple(map(float, weights)), *constants, floats(S), corrector, system)
    raise UndecidedError(
        "Weights exist, but the rate that they give is too small to find in double precision: the damping reaches "
        "some wave only very weakly. Rescale the system, or use spectral_decay."
    )

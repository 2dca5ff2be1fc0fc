"""Symmetrisers: positive definite S with S A symmetric, so that ``(U, S U)`` is an energy."""

import itertools

import numpy as np
import sympy as sp
from scipy.linalg import block_diag

from stabkit.errors import InputError
from stabkit.symbolic.algebra.minors import kernel, vanishes
from stabkit.symbolic.kalman.balance_law import System, floats, row_basis, splitting, tidy
from stabkit.symbolic.kalman.semidefinite import is_definite, maximise_last, roundings

_SYMBOLIC_LENGTH = 400  # operations in a symmetriser that is still worth writing in symbols


def is_symmetric(matrix: sp.Matrix) -> bool:
    return all(map(vanishes, tidy(matrix - matrix.T)))


def _hankel(A: sp.Matrix) -> tuple[list[sp.Matrix], sp.Matrix]:
    """The independent powers of A, and the matrix of the traces of their products."""
    powers = list(itertools.accumulate([A] * A.rows, lambda left, right: tidy(left * right), initial=sp.eye(A.rows)))
    degree = len(powers) - len(kernel(sp.Matrix([list(power) for power in powers]).T))
    traces = [(powers[(k + 1) // 2] * powers[k // 2]).trace() for k in range(2 * degree - 1)]
    return powers[:degree], tidy(sp.Matrix(degree, degree, lambda i, j: traces[i + j]))


def is_hyperbolic(A: sp.Matrix) -> bool:
    """Whether a real matrix of numbers has a basis of real eigenvectors.

    By Hermite's theorem, the Hankel matrix is positive definite exactly when the minimal polynomial has simple real
    roots.
    """
    return is_symmetric(A) or is_definite(_hankel(A)[1])


def flux_symmetriser(A: sp.Matrix) -> sp.Matrix | None:
    """A symmetriser of A alone, wherever A is hyperbolic.

    With the spectral projectors P of A, it is ``sum P^T P / rank P``. That equals ``sum_ij inv(H)[i,j] (A^i)^T A^j``
    for the Hankel matrix H, so no eigenvalue is needed.
    """
    if is_symmetric(A):
        return sp.eye(A.rows)
    powers, hankel = _hankel(A)
    degree = len(powers)
    if kernel(hankel):
        return None
    stacked = sp.Matrix([list(power) for power in powers])
    duals = tidy(hankel.inv() * stacked)
    return _normalised(sum((powers[i].T * duals[i, :].reshape(*A.shape) for i in range(degree)), sp.zeros(A.rows)))


def _normalised(S: sp.Matrix) -> sp.Matrix:
    return tidy(S / S[-1, -1])


def _solutions(size: int, conditions: list[tuple[sp.Matrix, sp.Matrix, bool]]) -> list[sp.Matrix]:
    """A basis of the symmetric S for which each ``left^T S right`` is symmetric, or else zero."""
    pairs = list(itertools.combinations_with_replacement(range(size), 2))
    place = {pair: k for k, pair in enumerate(pairs)}
    rows = [[0] * len(pairs)]
    for left, right, symmetric in conditions:
        lefts, rights = ([{p: x for p, x in enumerate(row) if x != 0} for row in m.T.tolist()] for m in (left, right))
        for i, j in itertools.product(range(left.cols), range(right.cols)):
            if not symmetric or i < j:
                rows.append([0] * len(pairs))
                for first, second, sign in ((i, j, 1), (j, i, -1))[: 1 + symmetric]:
                    for (p, x), (q, y) in itertools.product(lefts[first].items(), rights[second].items()):
                        rows[-1][place[min(p, q), max(p, q)]] += sign * x * y
    return [
        sp.Matrix(size, size, [vector[place[min(p, q), max(p, q)]] for p in range(size) for q in range(size)])
        for vector in kernel(sp.Matrix(rows))
    ]


def _definite_member(basis: list[sp.Matrix]) -> list[sp.Expr] | None:
    """Coefficients of a positive definite combination of symmetric matrices of numbers."""
    if not basis or any(all(matrix[i, i] == 0 for matrix in basis) for i in range(basis[0].rows)):
        return None

    def works(coefficients: list[sp.Expr]) -> bool:
        return is_definite(sum((c * matrix for c, matrix in zip(coefficients, basis, strict=True)), 0 * basis[0]))

    simple = [sp.sign(matrix.trace()) for matrix in basis]
    if works(simple):
        return simple
    if len(basis) == 1:
        return None
    largest = [max(map(abs, matrix)) for matrix in basis]
    arrays = np.array([(matrix / size).evalf(20).tolist() for matrix, size in zip(basis, largest, strict=True)], float)
    scale = np.abs(arrays.diagonal(axis1=1, axis2=2)).sum(axis=0) ** -0.5
    arrays *= np.outer(scale, scale)
    bounded = [block_diag(array, -array.trace()) for array in arrays] + [block_diag(-np.eye(len(scale)), 0)]
    x = maximise_last(block_diag(0 * arrays[0], 1), np.array(bounded), np.append(np.zeros(len(basis)), -1))
    if x is None:
        return None
    candidates = ([c / size for c, size in zip(short, largest, strict=True)] for short in roundings(x[:-1]))
    return next(filter(works, candidates), None)


def _combined(basis: list[sp.Matrix], images: list[sp.Matrix]) -> sp.Matrix | None:
    """The combination of `basis` for which that of `images` is positive definite at some value of the symbols."""
    symbols = sorted(set().union(*(image.free_symbols for image in images)), key=str)
    if symbols and sum(sp.count_ops(x) for S in basis for x in S) > _SYMBOLIC_LENGTH:
        return None
    rising = [sp.Rational(k + 2, k + 1) ** 2 for k in range(len(symbols))]
    for trial in ([1 + k for k in rising], [1 / (9 * k) for k in rising], [-k for k in rising])[: 1 + 2 * len(symbols)]:
        sampled = [image.xreplace(dict(zip(symbols, trial, strict=True))) for image in images]
        real = all(x.is_real for image in sampled for x in image)
        if real and (coefficients := _definite_member(sampled)):
            return _normalised(sum((c * S for c, S in zip(coefficients, basis, strict=True)), 0 * basis[0]))
    if symbols and len(basis) == 1 and not any(map(vanishes, basis[0].diagonal())):
        return _normalised(basis[0])
    return None


def _kernel_columns(B: sp.Matrix) -> sp.Matrix:
    return sp.Matrix.hstack(sp.zeros(B.rows, 0), *kernel(B))


def dissipates(S: sp.Matrix, B: sp.Matrix) -> bool:
    """Whether ``(U, S B U)`` is positive wherever ``B U`` is not zero, for matrices of numbers."""
    damped, loss = row_basis(B), S * B + B.T * S
    return all(map(vanishes, loss * _kernel_columns(B))) and is_definite(tidy(damped * loss * damped.T))


def joint_symmetriser(A: sp.Matrix, B: sp.Matrix) -> sp.Matrix | None:
    """A symmetriser of A with S B symmetric too, or else with S B positive definite off the kernel of B."""
    if is_symmetric(A) and is_symmetric(B):
        return sp.eye(A.rows)
    identity = sp.eye(A.rows)
    basis = _solutions(A.rows, [(identity, A, True), (identity, B, True)])
    found = _combined(basis, basis)
    if found is not None or A.free_symbols or B.free_symbols:
        return found
    if is_symmetric(A) and dissipates(identity, B):
        return identity
    damped, basis = row_basis(B), _solutions(A.rows, [(identity, A, True), (_kernel_columns(B), B, False)])
    return _combined(basis, [sp.diag(S, tidy(damped * (S * B + B.T * S) * damped.T)) for S in basis])


def has_positive_spectrum(matrix: sp.Matrix) -> bool:
    """Whether every eigenvalue has a positive real part: Hermite's form of the Routh-Hurwitz test."""
    c = [sp.expand(x) for x in (-matrix).charpoly().all_coeffs()] + [0] * matrix.rows

    def entry(i: int, j: int) -> sp.Expr:
        i, j = min(i, j), max(i, j)
        return sum((-1) ** (k + i) * c[k] * c[i + j + 1 - k] for k in range(i + 1)) if (i + j) % 2 == 0 else 0

    return is_definite(tidy(sp.Matrix(matrix.rows, matrix.rows, entry)))


def require_damping(system: System) -> None:
    """Refuse a B that is not ``diag(0, L)``, in suitable variables, with ``exp(-L t)`` decaying."""
    rates = splitting(system).L
    if not has_positive_spectrum(rates):
        worst = min(np.linalg.eigvals(floats(rates)), key=np.real)
        remedy = "Check the sign: the system is U_t + A U_x = -B U."
        if abs(worst) < 1e-12 * np.abs(floats(rates)).max():
            remedy = "If that is a rounded 0, give B exactly: decimals are read as written."
        raise InputError(
            f"B is not dissipative: it has the eigenvalue {worst:.6g}, and each must be 0 or have a positive real "
            f"part. {remedy}"
        )


def dissipative_symmetriser(system: System) -> sp.Matrix:
    """An S that puts the system in the symmetric, partially dissipative form; else names the hypothesis that fails."""
    require_damping(system)
    if not is_hyperbolic(system.A):
        raise InputError(
            "A is not hyperbolic: it has complex eigenvalues or a Jordan block, so it has no symmetriser. "
            "Check the signs in A."
        )
    S = joint_symmetriser(system.A, system.B)
    if S is None:
        raise InputError(
            "The system is not dissipative in any energy that was found: no positive definite S makes S A symmetric "
            "and S B positive. For a relaxation system, check the strict subcharacteristic condition."
        )
    return S

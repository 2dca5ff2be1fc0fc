"""Linear matrix inequalities: solved in floating point, rounded to short decimals, and proved in ball arithmetic."""

from collections.abc import Iterator

import flint
import numpy as np
import sympy as sp
from scipy.linalg import solve_triangular

from stabkit.problem.values import exact
from stabkit.threadsafe import precision


def ball(number: sp.Expr) -> flint.arb:
    """An enclosure of an exact real number, at FLINT's current precision."""
    if number.is_Rational:
        return flint.arb(flint.fmpq(number.p, number.q))
    digits = flint.ctx.dps + 10
    return flint.arb(str(sp.re(number.evalf(digits, maxn=4 * digits)))) * flint.arb(f"1 +/- 1e-{digits - 5}")


def balls(matrix: sp.Matrix) -> flint.arb_mat:
    return flint.arb_mat(matrix.rows, matrix.cols, [ball(x) for x in matrix])


def is_definite(matrix: sp.Matrix) -> bool:
    """Whether a real symmetric matrix of exact numbers is proved to be positive definite."""
    for bits in (128, 1024, 16384):
        with precision(bits):
            rows = balls(matrix).tolist()
            while rows and rows[0][0] > 0:
                first = rows[0]
                factors = [x / first[0] for x in first[1:]]
                rows = [[x - row[0] * y for x, y in zip(row[1:], factors, strict=True)] for row in rows[1:]]
            if not rows or rows[0][0] <= 0:
                return not rows
    return False


def maximise_last(constant: np.ndarray, directions: np.ndarray, start: np.ndarray) -> np.ndarray | None:
    """An x with ``constant + sum x[i] directions[i]`` positive definite, and x[-1] positive and near its maximum.

    The barrier method, from a `start` that satisfies the inequality. None if no positive x[-1] is found.
    """
    x, size, barrier, best = start, len(constant), abs(start[-1]), None
    for _ in range(1500):
        try:
            factor = np.linalg.cholesky(constant + np.tensordot(x, directions, 1))
        except np.linalg.LinAlgError:
            break
        best = x if x[-1] > 0 else best
        inverse = solve_triangular(factor, np.eye(size), lower=True)
        whitened = (inverse @ directions @ inverse.T).reshape(len(x), -1)
        norms = np.linalg.norm(whitened, axis=1)
        root = np.linalg.pinv((whitened / norms[:, None]).T, rcond=1e-13) / norms[:, None]
        newton = np.eye(size).ravel() + root[-1] / barrier
        step = root @ newton
        decrement = np.linalg.norm(step @ whitened)
        x = x + step / (1 + decrement)
        if decrement < 0.5:
            if (best is not None and barrier * size < 0.02 * x[-1]) or barrier < 1e-60 * abs(start[-1]):
                break
            barrier /= 4
    return best


def roundings(x: np.ndarray) -> Iterator[list[sp.Expr]]:
    """Exact decimals near x, the shortest first."""
    for digits in (2, 3, 5, 8, 12, 17):
        yield [exact(f"{value:.{digits - 1}e}", "a weight") for value in x]

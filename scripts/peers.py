"""What a user would write without stabkit: determinants for cxroots, a loop over ordqz, and dense eigenvalues."""

import numpy as np
import scipy.linalg

# The SBP (4,2) operator of Strand (1994), and sixty times the fifth-order upwind difference from node -3.
CENTRAL = np.array([1, -8, 0, 8, -1]) / 12
CLOSURE = np.array(
    [
        [-24 / 17, 59 / 34, -4 / 17, -3 / 34, 0, 0],
        [-1 / 2, 0, 1 / 2, 0, 0, 0],
        [4 / 43, -59 / 86, 0, 59 / 86, -4 / 43, 0],
        [3 / 98, 0, -59 / 98, 0, 32 / 49, -4 / 49],
    ]
)
UPWIND = [-2, 15, -60, 20, 30, -3]


def damped_wave(ratio, delta, a=4.0):
    """F and F' of the semi-discrete damped wave."""

    def parts(xi):
        return np.sqrt(a * xi / (1 + xi)), np.sqrt(1 + delta**2 * xi * (1 + xi) / a)

    def f(xi):
        g, root = parts(xi)
        return -4 * ratio * g - 2 * root * (ratio**2 + g**2)

    def df(xi):
        g, root = parts(xi)
        dg, droot = a / (2 * g * (1 + xi) ** 2), delta**2 * (1 + 2 * xi) / (2 * a * root)
        return -4 * ratio * dg - 2 * droot * (ratio**2 + g**2) - 4 * root * g * dg

    return f, df


def third_order(courant, sigma):
    """The determinant of O3 with S2ILW3 and its derivative, in w = 1/z, from the one growing root of the cubic."""
    c0 = (courant**3 - courant) / 6
    c1 = courant + courant**2 / 2 - courant**3 / 2
    c2 = 1 - courant / 2 - courant**2 + courant**3 / 2
    c3 = courant**2 / 2 - courant**3 / 6 - courant / 3
    first, second = (sigma - 1) ** 2 / 2, (sigma - 2) ** 2 / 2

    def inverse_root(w):
        matrix = np.zeros((*np.shape(w), 3, 3), complex)
        matrix[..., 0, 0], matrix[..., 0, 1], matrix[..., 0, 2] = (1 / w - c2) / c3, -c1 / c3, -c0 / c3
        matrix[..., 1, 0] = matrix[..., 2, 1] = 1
        roots = np.linalg.eigvals(matrix)
        return 1 / np.take_along_axis(roots, np.abs(roots).argmax(-1)[..., None], -1)[..., 0]

    # With e and p the sum and product of the decaying roots, u[0] - 2 u[1] + u[2] = A u[-2] + B u[-1].
    y = np.polynomial.Polynomial([0, 1])
    p = -c0 / c3 * y
    e = (c1 / c3 - p) * y
    A, B = -p * (1 - 2 * e + e**2 - p), e - 2 * (e**2 - p) + e**3 - 2 * e * p
    determinant = 1 - second * A - first * B
    slope = determinant.deriv()

    def df(w):
        x = inverse_root(w)
        return slope(x) * -1 / (w**2 * (-c3 / x**2 + c1 + 2 * c0 * x))

    return (lambda w: determinant(inverse_root(w))), df


def ordqz_count(mass, blocks, boundary, points):
    """Growing modes of s U[j] = sum blocks[m] U[j+m-2], by one ordqz call at each point of half a contour.

    `boundary` acts on nodes 0 to 5, and `mass` marks its time derivatives. The decaying subspace is normalised by
    its first values, and the contour runs 1e-6 inside the imaginary axis out to 50.
    """
    n = len(blocks[0])
    height = np.concatenate(
        [np.geomspace(1e-6, 1e-2, points // 8, False), np.linspace(1e-2, 3, 3 * points // 4, False)]
    )
    path = np.concatenate([[1e-6], 1e-6 + 1j * height, 1e-6 + 1j * np.geomspace(3, 50, points // 16, False)])
    path = np.concatenate([path, 50 * np.exp(1j * np.linspace(np.pi / 2 - 1e-7, 0, points // 16))])
    right, values = scipy.linalg.block_diag(np.eye(3 * n), -blocks[4]), []
    for s in path:
        left = np.eye(4 * n, k=n, dtype=complex)
        left[3 * n :] = np.hstack([blocks[0], blocks[1], blocks[2] - s * np.eye(n), blocks[3]])
        basis = scipy.linalg.ordqz(left, right, sort="iuc", output="complex")[5][:, : 2 * n]
        solutions = scipy.linalg.block_diag(np.eye(2 * n), basis @ np.linalg.inv(basis[: 2 * n]))
        values.append(np.linalg.det((s * mass - boundary) @ solutions))
    return round(-np.angle(np.divide(values[1:], values[:-1])).sum() / np.pi)


def euler_eigenvalues(mach, tau, nodes=100):
    """Those of linearised Euler with SBP (4,2), cut off after some nodes."""
    difference = sum(c * np.eye(nodes, k=m) for m, c in enumerate(CENTRAL, -2))
    difference[:4, :6] = CLOSURE
    matrix = -np.kron(difference, [[mach, 1, 0], [0, mach, 1], [0, 1, mach]])
    matrix[:3, :3] -= 48 / 17 * tau * (1 + mach) * np.array([0, 3, 1]) / 4
    matrix[0, :3] -= 48 / 17 * tau * mach * np.array([1, 0, -1])
    return np.linalg.eigvals(matrix)


def bisected(is_stable, high):
    low = 0
    for _ in range(40):
        middle = (low + high) / 2
        low, high = (middle, high) if is_stable(middle) else (low, middle)
    return low


def rk4_step(eigenvalues):
    """The largest step that keeps these eigenvalues in the region of RK4."""
    return bisected(lambda dt: np.abs(np.polyval([1 / 24, 1 / 6, 1 / 2, 1, 1], dt * eigenvalues)).max() < 1 + 1e-9, 10)


def corrector_limit():
    """The Courant limit of leapfrog with a corrector, from the amplification matrices of 2,000 Fourier modes."""
    symbol = np.exp(1j * np.outer(np.linspace(0, np.pi, 2000), np.arange(-3, 3))) @ UPWIND / 60

    def is_stable(courant):
        x, matrices = courant * symbol, np.zeros((len(symbol), 2, 2), complex)
        matrices[:, 0, 0], matrices[:, 0, 1], matrices[:, 1, 0] = 1 - 2 * x / 3 + 5 * x**2 / 6, -x / 3, 1
        return np.abs(np.linalg.eigvals(matrices)).max() < 1 + 1e-12

    return bisected(is_stable, 2)

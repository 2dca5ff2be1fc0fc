"""Butcher tableaux for the tests of time steps, and their stability functions computed without stabkit."""

from fractions import Fraction

import numpy as np
import sympy as sp

HEUN = ([[0, 0], [1, 0]], ["1/2", "1/2"])
RK4 = ([[0, 0, 0, 0], ["1/2", 0, 0, 0], [0, "1/2", 0, 0], [0, 0, 1, 0]], ["1/6", "1/3", "1/3", "1/6"])
GAUSS = ([["1/4", "1/4 - sqrt(3)/6"], ["1/4 + sqrt(3)/6", "1/4"]], ["1/2", "1/2"])
_RADAU_WEIGHTS = ["(16 - sqrt(6))/36", "(16 + sqrt(6))/36", "1/9"]
RADAU = (
    [
        ["(88 - 7*sqrt(6))/360", "(296 - 169*sqrt(6))/1800", "(-2 + 3*sqrt(6))/225"],
        ["(296 + 169*sqrt(6))/1800", "(88 + 7*sqrt(6))/360", "(-2 - 3*sqrt(6))/225"],
        _RADAU_WEIGHTS,
    ],
    _RADAU_WEIGHTS,
)


def _square(rows):
    return [[*row, *[0] * (len(rows) - len(row))] for row in rows]


_DOPRI_WEIGHTS = ["35/384", 0, "500/1113", "125/192", "-2187/6784", "11/84", 0]
DORMAND_PRINCE = (
    _square(
        [
            [],
            ["1/5"],
            ["3/40", "9/40"],
            ["44/45", "-56/15", "32/9"],
            ["19372/6561", "-25360/2187", "64448/6561", "-212/729"],
            ["9017/3168", "-355/33", "46732/5247", "49/176", "-5103/18656"],
            _DOPRI_WEIGHTS,
        ]
    ),
    _DOPRI_WEIGHTS,
)
SSPRK104 = (
    _square([["1/6"] * i if i < 5 else ["1/15"] * 5 + ["1/6"] * (i - 5) for i in range(10)]),
    ["1/10"] * 10,
)


def sdirk(gamma):
    """Of order 3 for gamma = 1/2 +- sqrt(3)/6, and A-stable for gamma >= 1/4."""
    return [[gamma, 0], [f"1 - 2*({gamma})", gamma]], ["1/2", "1/2"]


def substeps(sizes):
    """Forward Euler steps of these sizes in turn: R is the product of the 1 + size z."""
    return _square([list(sizes[:i]) for i in range(len(sizes))]), list(sizes)


def chebyshev(stages):
    """R = T_stages(1 + z/stages^2) by the three-term recurrence. It is stable on [-2 stages^2, 0]."""
    unit = Fraction(1, stages**2)
    rows = [[Fraction(0)] * stages, [unit] + [Fraction(0)] * (stages - 1)]
    for i in range(1, stages):
        rows.append([2 * a - b for a, b in zip(rows[i], rows[i - 1], strict=True)])
        rows[-1][i] += 2 * unit
    return rows[:-1], rows[-1]


def in_floats(tableau):
    matrix, weights = (np.array(sp.Matrix(part).evalf(30).tolist(), float) for part in tableau)
    return matrix, weights.ravel()


def modulus(tableau, z):
    """|R(z)| from the stage equations, for a tableau in floats."""
    matrix, weights = tableau
    z = np.asarray(z, complex)
    stages = np.linalg.solve(np.eye(len(weights)) - z[..., None, None] * matrix, np.ones((*z.shape, len(weights), 1)))
    return np.abs(1 + z * (stages[..., 0] @ weights))

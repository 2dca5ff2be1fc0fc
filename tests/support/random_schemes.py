"""Seeded random half-line problems whose interior passes the von Neumann test by an energy estimate."""

import numpy as np
import sympy as sp

from stabkit import Problem

FAMILIES = ("scalar", "complex", "compact", "system", "neutral", "upwind", "explicit", "implicit", "continuous")


def _matrix(rng, rows, columns, imaginary=False):
    draw = rng.integers(-8, 9, (2, rows, columns))
    return (sp.Matrix(draw[0]) + (sp.I * sp.Matrix(draw[1]) if imaginary else sp.zeros(rows, columns))) / 4


def _symmetric(rng, size):
    while True:
        half = _matrix(rng, size, size)
        if (half + half.T).det():
            return half + half.T


def _rows(rng, count, size, nodes, imaginary=False):
    return {node: _matrix(rng, count, size, imaginary) for node in nodes}


def _leading(count, size, nodes):
    """Boundary blocks that pick each value on these nodes in turn."""
    return {node: sp.eye(count)[:, i * size : (i + 1) * size] for i, node in enumerate(nodes)}


def random_problem(family, seed):
    rng = np.random.default_rng([FAMILIES.index(family), seed])
    size = {"system": 2, "neutral": 2, "upwind": 2, "continuous": int(rng.integers(2, 4))}.get(family, 1)
    speed, root = _symmetric(rng, size), _matrix(rng, size, size)
    damping = root * root.T * int(rng.integers(0, 2)) * int(family != "neutral")
    # A change of variables hides the energy from the solver.
    mix = sp.Matrix(size, size, lambda i, k: int(rng.integers(-3, 4)) if i < k else int(i == k))
    speed, damping = (mix * m * mix.inv() for m in (speed, damping))
    eye, viscosity = sp.eye(size), sp.Rational(int(rng.integers(0, 3)), 4) * int(family != "neutral")
    if family == "continuous":
        incoming = int((np.linalg.eigvals(np.array(speed, float)).real > 0).sum())
        return Problem.from_matrices(
            speed, -damping, _matrix(rng, incoming, size) + sp.eye(size)[:incoming, :] / 8 if incoming else []
        )
    if family == "explicit":
        courant = sp.Rational(int(rng.integers(-9, 10)) or 3, 10)
        q = courant**2 + (1 - courant**2) * sp.Rational(int(rng.integers(0, 4)), 4)
        blocks = {-1: (q + courant) / 2, 0: 1 - q, 1: (q - courant) / 2}
        blocks = blocks if blocks[-1] else {**blocks, -1: blocks[1], 1: 0}
        top = {0: [[1]], 1: _matrix(rng, 1, 1)}
        return Problem.from_stencil(blocks, _rows(rng, 1, 1, range(3)), boundary_mass=top, kind="fully-discrete")
    if family == "upwind":
        left = mix * sp.diag(1, 0) * mix.inv()
        blocks = {-1: 2 * left, 0: -2 * left - (eye - left) - damping, 1: eye - left}
        return Problem.from_stencil(blocks, _rows(rng, 2, 2, range(2)), boundary_mass={0: eye})
    blocks = {-1: speed / 2 + viscosity * eye, 0: -damping - 2 * viscosity * eye, 1: -speed / 2 + viscosity * eye}
    if family == "implicit":
        mass = {m: eye * int(m == 0) - block / 2 for m, block in blocks.items()}
        blocks = {m: eye * int(m == 0) + block / 2 for m, block in blocks.items()}
        top = {0: [[1]], 1: _matrix(rng, 1, 1)}
        return Problem.from_stencil(
            blocks, _rows(rng, 1, 1, range(2)), mass=mass, boundary_mass=top, kind="fully-discrete"
        )
    nodes, mass = [0], None
    if family == "scalar":
        nodes, far = [-1, 0], _matrix(rng, 1, 1) / 4
        blocks |= {-2: far if far[0] else eye / 8, 2: -far if far[0] else -eye / 8}
    if family == "complex":
        blocks[0] += sp.I * _matrix(rng, 1, 1)
    if family == "compact":
        mass = {-1: eye / 6, 0: 2 * eye / 3, 1: eye / 6}
    count = size * len(nodes)
    rows = _rows(rng, count, size, range(nodes[0], 3 if size == 1 else 2), family == "complex")
    return Problem.from_stencil(blocks, rows, mass=mass, boundary_mass=_leading(count, size, nodes))

"""The largest real part of the eigenvalues of a Fourier matrix, to about nine digits however small it is."""

import flint
import numpy as np

from stabkit.dissipative.differences import FourierMatrix
from stabkit.errors import UndecidedError
from stabkit.problem.values import exact
from stabkit.symbolic.kalman.balance_law import Blocks
from stabkit.symbolic.kalman.semidefinite import ball, balls
from stabkit.threadsafe import precision

_ACCURACY = 1e-9
_LADDER = (192, 384, 768, 1536, 3072, 6144)


class Abscissa:
    """Double precision where its error estimate allows, and else FLINT on the exact coefficients."""

    def __init__(self, matrix: FourierMatrix, spread: float) -> None:
        """`spread` is the base-2 logarithm of the ratio of the largest coefficient to the smallest."""
        self.matrix, self.spread = matrix, spread
        self._tables: dict[int, list[dict[int, flint.acb_mat]]] = {}

    def __call__(self, nodes: np.ndarray) -> np.ndarray:
        matrices = self.matrix(nodes)
        eigenvalues, vectors = np.linalg.eig(matrices)
        values, sizes = eigenvalues.real.max(axis=1), np.abs(matrices).max(axis=(1, 2))
        independence = np.linalg.svd(vectors, compute_uv=False)[:, -1]
        for k in np.flatnonzero(np.finfo(float).eps * sizes >= _ACCURACY * np.abs(values) * independence):
            values[k] = self._refined(float(nodes[k]), sizes[k]) if sizes[k] else 0.0
        return values

    def _refined(self, node: float, size: float) -> float:
        """A value that two precisions agree on. One that keeps shrinking with the precision is zero."""
        previous, orders = None, self.spread + (abs(np.log2(abs(node))) if node else 0)
        for bits in _LADDER:
            if bits < min(64 + 3 * orders, _LADDER[-2]):
                continue
            with precision(bits):
                value = max(x.real.mid() for x in self._ball_matrix(node, bits).eig(algorithm="approx"))
                if abs(value) < size * flint.arb(2) ** (24 - bits):
                    return 0.0
                if previous is not None and abs(value - previous) < _ACCURACY * abs(value):
                    return float(value)
                if previous is not None and bits >= 1536 and abs(value) < 1e-6 * abs(previous):
                    return 0.0
            previous = value
        raise UndecidedError(
            f"The eigenvalues at frequency {node * self.matrix.unit:g} did not settle. Rescale A or B."
        )

    def _ball_matrix(self, node: float, bits: int) -> flint.acb_mat:
        matrix = self.matrix
        if bits not in self._tables:
            tables: list[Blocks] = [table for table in (matrix.blocks, matrix.mass) if table]
            self._tables[bits] = [{m: flint.acb_mat(balls(block)) for m, block in t.items()} for t in tables]
        if matrix.stencil.weights:
            powers = {m: (flint.acb(node) * m).exp_pi_i() for table in self._tables[bits] for m in table}
        else:
            unit = 1 if matrix.h is None else flint.arb.pi() / ball(exact(matrix.h, "h"))
            powers = {0: flint.acb(1), 1: flint.acb(0, node) * unit}
        terms = [[block * powers[m] for m, block in table.items()] for table in self._tables[bits]]
        sums = [sum(parts[1:], parts[0]) for parts in terms]
        return -(sums[1].solve(sums[0], algorithm="approx") if matrix.mass else sums[0]).mid()

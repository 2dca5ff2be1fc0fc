"""Compiled: the roots of a polynomial in double precision, with discs that hold them."""

import cmath
import math

import numpy as np

from stabkit.compiling import compiler, inner_compiler

ROUNDING = 4e-15
"""The relative error allowed for in a coefficient, and in evaluating a polynomial: about twenty roundings."""

# Without _nrt=False, numba counts references to arrays, which is slow.
_OPTIONS = {"nogil": True, "error_model": "numpy", "fastmath": {"contract"}, "_nrt": False}
entry_point = compiler(**_OPTIONS)
"""For what Python calls. Its cache holds all that it calls in turn."""

compiled = inner_compiler(**_OPTIONS)
"""For what only compiled code calls."""


@compiled
def modulus(x: complex) -> float:
    return math.sqrt(x.real * x.real + x.imag * x.imag)


@compiled
def inverse(x: complex) -> complex:
    return x.conjugate() * (1.0 / (x.real * x.real + x.imag * x.imag))


@compiled
def _start(sizes: np.ndarray, at: int, order: int, roots: np.ndarray, first: int) -> None:
    """Starting points on the circles of the Newton polygon."""
    low = 0
    while low < order:
        high, radius = order, math.inf
        for m in range(low + 1, order + 1):
            candidate = ((sizes[at + low] + 1e-300) / (sizes[at + m] + 1e-300)) ** (1.0 / (m - low))
            if candidate <= radius:
                high, radius = m, candidate
        for m in range(low, high):
            roots[first + m] = cmath.rect(radius, 2 * math.pi * (m - low) / (high - low) + 0.7 + low)
        low = high


@compiled
def solve(
    c: np.ndarray, sizes: np.ndarray, at: int, order: int, roots: np.ndarray, radii: np.ndarray, first: int
) -> bool:
    """Aberth's iteration from the previous roots, or else afresh. The discs `radii` hold all the roots."""
    lead = modulus(c[at + order])
    if not (lead > 64 * ROUNDING * sizes[at + order] and modulus(c[at]) > 64 * ROUNDING * sizes[at]):
        return False  # a root at infinity or at 0, which are both on the edge
    if order == 1:
        roots[first] = -c[at] * inverse(c[at + 1])
        radii[first] = 2 * ROUNDING * (sizes[at] + sizes[at + 1] * modulus(roots[first])) / lead
        return True
    for attempt in range(2):
        if attempt or not modulus(roots[first]) > 0:
            _start(sizes, at, order, roots, first)
        for i in range(first, first + order):
            radii[i] = -1.0
        for sweep in range(200 if attempt else 16):
            moving = False
            for i in range(first, first + order):
                if radii[i] >= 0:
                    continue
                x, size = roots[i], modulus(roots[i])
                value, slope, bound = c[at + order], 0j, sizes[at + order]
                for m in range(at + order - 1, at - 1, -1):
                    slope = slope * x + value
                    value = value * x + c[m]
                    bound = bound * size + sizes[m]
                if value.real**2 + value.imag**2 <= (ROUNDING * bound) ** 2:
                    radii[i] = modulus(value) + ROUNDING * bound
                    continue
                pull = 0j
                for k in range(first, first + order):
                    if k != i:
                        pull += inverse(x - roots[k])
                # The twist lets real roots leave the real axis, and conjugate pairs land on it.
                roots[i] = x - value * inverse(slope - value * pull) * (1 + 0.1j if sweep % 5 == 4 else 1)
                moving = True
            if not moving:
                for i in range(first, first + order):
                    spread = c[at + order]
                    for k in range(first, first + order):
                        if k != i:
                            spread *= roots[i] - roots[k]
                    radii[i] *= order / modulus(spread)
                    if not 1e-18 * modulus(roots[i]) < radii[i] < math.inf:  # something has overflowed
                        return False
                return True
    roots[first] = 0
    return False

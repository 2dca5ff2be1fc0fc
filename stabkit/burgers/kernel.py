"""The compiled time loop.

The weights ``w_m = (1 - q) q^(m-1)`` are geometric, so ``S_j = sum_m q^(m-1) u[j-m]`` obeys
``S_{j+1} = q S_j + u[j] - q^N u[j-N]``, at a cost that does not depend on N. Since q < 1, rounding errors fade.
"""

import numpy as np
from numpy.typing import NDArray

from stabkit.burgers.arguments import Array
from stabkit.burgers.scheme import FLUXES
from stabkit.compiling import compiler

_ENGQUIST_OSHER, _GODUNOV = FLUXES.index("engquist-osher"), FLUXES.index("godunov")
_compiled = compiler(nogil=True, fastmath={"contract", "nnan", "nsz"})


@_compiled
def _flux(kind: int, left: float, right: float) -> float:
    """Twice the numerical flux of ``u^2/2``, less the linear viscosity of Lax-Friedrichs."""
    if kind == _ENGQUIST_OSHER:
        return min(left, 0.0) ** 2 + max(right, 0.0) ** 2
    if kind == _GODUNOV:
        return max(min(left, 0.0) ** 2, max(right, 0.0) ** 2)
    return 0.5 * (left * left + right * right)


@_compiled
def _add_sum(u: Array, new: Array, drive: Array, q: float, terms: int, gain: float, seed: float) -> float:
    """Add ``gain S_j`` to `new`, and return S one cell past the end. `seed` keeps S from going subnormal."""
    size, dropped = u.size, q**terms
    head = min(terms, size)
    for j in range(head):
        drive[j] = u[j] + seed
    late, late_drive = u[head:], drive[head:]
    for j in range(size - head):
        late_drive[j] = late[j] - dropped * u[j] + seed
    # Four cells at a time, so that only one multiply-add in four waits for the one before it.
    total, q2, q4 = 0.0, q * q, (q * q) * (q * q)
    for block in range(size // 4):
        j = 4 * block
        first, third = drive[j], drive[j + 2]
        front, back = q * first + drive[j + 1], q * third + drive[j + 3]
        middle = q2 * total + front
        new[j] += gain * total
        new[j + 1] += gain * (q * total + first)
        new[j + 2] += gain * middle
        new[j + 3] += gain * (q * middle + third)
        total = q4 * total + (q2 * front + back)
    for j in range(size - size % 4, size):
        new[j] += gain * total
        total = q * total + drive[j]
    return total


@_compiled
def advance(
    padded: Array,
    steps: int,
    kind: int,
    ratio: float,
    weights: tuple[float, float, float],
    decays: Array,
    terms: NDArray[np.int64],
    gains: Array,
    floor: float,
) -> float:
    """Take Euler steps in place, and return a bound on the sum of ``|u|`` that left through the ends.

    `padded` has one zero at each end, `ratio` is ``dt/dx`` and `weights` multiply ``u[j-1]``, ``u[j]`` and
    ``u[j+1]`` in the increment. Values under `floor` become zero, since subnormal arithmetic is very slow.
    """
    before, u, after = padded[:-2], padded[1:-1], padded[2:]
    change, drive = np.empty(u.size), np.empty(u.size)
    left, centre, right = weights
    half, escaped = ratio / 2, 0.0
    for _ in range(steps):
        for j in range(u.size):
            convection = _flux(kind, u[j], after[j]) - _flux(kind, before[j], u[j])
            change[j] = half * convection + left * before[j] + centre * u[j] + right * after[j]
        for k in range(decays.size):
            beyond = _add_sum(u, change, drive, decays[k], terms[k], gains[k], floor * 1e-30)
            escaped += gains[k] * abs(beyond) * min(terms[k], 1 / max(1 - decays[k], 1e-16))
        escaped += (right + half * abs(u[0])) * abs(u[0]) + (left + half * abs(u[-1])) * abs(u[-1])
        for j in range(u.size):
            value = u[j] + change[j]
            u[j] = value if abs(value) > floor else 0.0
    return escaped

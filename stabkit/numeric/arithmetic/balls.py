"""Ball arithmetic at a working precision that rises until the answer is clear."""

import math
from collections.abc import Callable, Mapping
from typing import TypeVar

import mpmath
from flint import acb, arb

from stabkit.errors import UndecidedError
from stabkit.symbolic.algebra.polynomials import Poly
from stabkit.threadsafe import precision

T = TypeVar("T")

_DOUBLINGS = 5  # of the precision; a ball that is exactly 0 never becomes clear, so the climb must end

DOUBLE_BITS = 53
"""The bits in the mantissa of a double."""


class Imprecise(ArithmeticError):
    """The balls are too wide to tell; the message says what was being asked."""


def climb(compute: Callable[[], T], bits: int = 128) -> T:
    """Run `compute`, doubling the precision each time that it raises `Imprecise`."""
    for step in range(_DOUBLINGS + 1):
        try:
            with precision(bits << step):
                return compute()
        except Imprecise as error:
            reason = str(error)
    raise UndecidedError(f"Could not {reason}, even with {bits << _DOUBLINGS} bits. Try nearby parameter values.")


def sharp(x: acb, what: str, bits: int = 24) -> acb:
    """`x`, if it is nonzero and known to this many bits; otherwise raises `Imprecise`, naming `what`."""
    if not x.is_finite() or x.contains(0) or x.rel_accuracy_bits() < bits:
        raise Imprecise(f"resolve {what}")
    return x


def log2_abs(x: acb | arb) -> float:
    """The logarithm of the midpoint's modulus, with no overflow."""
    mantissa, exponent = abs(x.mid()).mid().man_exp()
    return math.log2(int(mantissa)) + int(exponent) if mantissa else -math.inf


def two_to(exponent: float) -> arb:
    """The exact power of 2 whose exponent is this one, rounded down."""
    return arb((1, math.floor(exponent)))


def to_mpmath(x: acb) -> mpmath.mpc:
    """The midpoint, with all of its bits."""
    parts = [part.mid().man_exp() for part in (x.real, x.imag)]
    real, imaginary = (mpmath.libmp.from_man_exp(int(mantissa), int(exponent)) for mantissa, exponent in parts)
    return mpmath.mp.make_mpc((real, imaginary))


def from_mpmath(x: mpmath.mpf | mpmath.mpc) -> acb:
    """The same number, exactly."""
    parts = [part._mpf_ for part in (x.real, x.imag)]
    with precision(max(DOUBLE_BITS, *(size for *_, size in parts))):
        return acb(*(arb((int(-mantissa if sign else mantissa), int(power))) for sign, mantissa, power, _ in parts))


def value(poly: Poly, values: Mapping[int, acb]) -> acb:
    """A polynomial at balls, given by the position of their variables."""
    used = [(v, _powers(values[v], int(d))) for v, d in enumerate(poly.degrees()) if d > 0]
    total = acb(0)
    for exponents, coefficient in poly.terms():
        term = acb(coefficient)
        for variable, powers in used:
            term *= powers[exponents[variable]]
        total += term
    return total


def _powers(x: acb, top: int) -> list[acb]:
    """1, x, ..., x^top."""
    found = [acb(1)]
    for _ in range(top):
        found.append(found[-1] * x)
    return found


def inside(point: acb, bits: int) -> acb:
    """A point of the edge moved into the unstable region by 2^-bits of its size."""
    log_size = 0 if point.is_zero() else log2_abs(point)
    return (point + two_to(log_size - bits)).mid()

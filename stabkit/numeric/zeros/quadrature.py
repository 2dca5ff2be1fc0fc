"""The argument principle by the trapezoid rule and a spectral derivative."""

import numbers
from typing import Any

import numpy as np
import sympy as sp

from stabkit import limits
from stabkit.errors import InputError, UndecidedError
from stabkit.numeric.arithmetic.expressions import place
from stabkit.numeric.zeros.regions import Circle
from stabkit.numeric.zeros.samplers import DoubleSampler, as_complex
from stabkit.numeric.zeros.user_function import in_mpmath, read_function

_SMALLEST_SHARE = 1e-290  # of the largest value; dividing by less could overflow


def winding_integral(f: Any, circle: Circle, points: int) -> complex:
    """The approximation I_N of the integral of f'/f round a circle, over 2 pi i.

    With N = `points` equally spaced values of f, and D their derivative in the angle by the discrete Fourier
    transform (without the Nyquist term), ``I_N = -i/N sum_j (D f)_j / f_j``. It is the integral of section 3.2 of
    Boutin, Nguyen and Seguin, ESAIM: M2AN 54 (2020), 1569-1596.

    I_N tends to the number of zeros less the number of poles, but can be near a wrong integer when N is small.
    Use `count_zeros` for a count to rely on; `f` takes the same forms as there.

    Examples
    --------
    >>> round(winding_integral("z^2*(z - 3)", Circle(0, 1), 64).real, 12)
    2.0
    """
    function = read_function(f)
    if not isinstance(circle, Circle):
        raise InputError(f"The contour is {circle!r:.60}. This rule needs a Circle.")
    if isinstance(points, bool) or not isinstance(points, numbers.Integral) or points < 3:
        raise InputError(f"points is {points!r:.40}. Give a whole number, 3 or more.")
    limits.require(points, limits.GRID_POINTS, "The number of points", "Use fewer.")
    z = circle.center + circle.radius * np.exp(2j * np.pi * np.arange(points) / points)
    sample = DoubleSampler(in_mpmath(function), False) if isinstance(function, sp.Expr) else DoubleSampler(function)
    with np.errstate(all="ignore"):  # what is not finite is reported below
        values = sample.values(z)
    values = np.array([as_complex(value) for value in values]) if values.dtype == object else values
    unusable = z[~np.isfinite(values) | (values == 0)]
    if len(unusable):
        raise UndecidedError(f"f is zero or not finite at {place(unusable[0])}, on the circle. Move the circle.")
    values = values / abs(values).max()
    waves = np.fft.fftfreq(points, 1 / points)
    waves[np.isclose(2 * abs(waves), points, rtol=0, atol=0.5)] = 0  # the Nyquist term
    if abs(values).min() < _SMALLEST_SHARE:
        raise UndecidedError("f varies by too many orders of magnitude for this rule. Use count_zeros.")
    return complex(np.mean(np.fft.ifft(waves * np.fft.fft(values)) / values))

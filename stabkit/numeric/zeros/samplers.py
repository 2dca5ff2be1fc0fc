"""Ways to sample log f. Only its logarithm is kept, so the size of f is of no concern to the callers."""

import cmath
import contextlib
from collections.abc import Callable, Sequence
from typing import Any

import mpmath
import numpy as np
from flint import acb

from stabkit.errors import InputError, StabkitError, UndecidedError
from stabkit.numeric.arithmetic.balls import to_mpmath
from stabkit.numeric.arithmetic.expressions import BallFunction, shifted
from stabkit.threadsafe import cached_property, mpmath_precision, precision

EPS = float(np.finfo(float).eps)
_TINY = float(np.finfo(float).tiny)

PRECISIONS = (128, 512, 2048, 8192, 32768)
"""The bits at which a ball function is tried. With steps of four, the failures cost little beside the success."""

_VALUE_BITS = 56  # a few more than a double holds
_TRIAL_POINTS = 5  # about this many show whether a function takes arrays
_SAME_VALUES = 1e-3  # loose, since a noisy function may round arrays and scalars differently


class Sampler:
    """Gives log f at ``origins[k] + offsets[k, :]``, within a budget of evaluations.

    `epsilon` is the relative rounding of those points, and `ends` keeps the values at the ends of panels.
    The `budget` bounds the time before a function is given up, so it is larger where a value is cheaper.
    """

    epsilon = 0.0
    budget = 1_500_000

    @cached_property
    def ends(self) -> dict[object, dict[complex, complex]]:
        return {}

    def __call__(self, origins: Sequence[acb], offsets: np.ndarray) -> np.ndarray:
        """The logarithms, shaped as `offsets`; raises `UndecidedError` once the budget is spent."""
        self.budget -= offsets.size
        if self.budget < 0:
            raise UndecidedError("The function varies too fast, or has too many zeros here. Use a smaller region.")
        return self._logs(origins, offsets)

    def _logs(self, origins: Sequence[acb], offsets: np.ndarray) -> np.ndarray:
        points = (shifted(origin, w) for origin, row in zip(origins, offsets.tolist(), strict=True) for w in row)
        return np.array([self._log(z) for z in points], dtype=complex).reshape(offsets.shape)

    def _log(self, z: acb) -> complex:
        """log f at one exact point, on any branch: -inf at a zero, and not finite where f is not."""
        raise NotImplementedError


class DoubleSampler(Sampler):
    """Calls `f` on arrays of doubles, or point by point if it does not take arrays."""

    epsilon = EPS
    budget = 6_000_000

    def __init__(self, f: Callable[[Any], Any], vectorised: bool | None = None) -> None:
        self.f, self.vectorised = f, vectorised

    def _logs(self, origins: Sequence[acb], offsets: np.ndarray) -> np.ndarray:
        points = np.array([complex(origin) for origin in origins])[:, None] + offsets
        # Overflow and division by zero leave values that are not finite, which the caller reports.
        with np.errstate(all="ignore"):
            values = self.values(points.ravel())
            if values.dtype == object:
                return np.array([_logarithm(value) for value in values]).reshape(points.shape)
            return np.log(np.where(abs(values) < _TINY, 0, values).astype(complex)).reshape(points.shape)

    def values(self, z: np.ndarray) -> np.ndarray:
        """f on a flat array, as numbers of any type."""
        if self.vectorised is None:
            self.vectorised = self._takes_arrays(z[:: max(1, len(z) // _TRIAL_POINTS)])
        if self.vectorised:
            return np.asarray(self.f(z.copy()))
        return np.array([_call(self.f, point) for point in z.tolist()], dtype=object)

    def _takes_arrays(self, z: np.ndarray) -> bool:
        """Whether `f` on an array gives what it gives point by point, or takes only arrays."""
        try:
            together = np.asarray(self.f(z.copy()), dtype=complex)
        except Exception:  # a scalar function fails on an array in any way it likes
            return False
        if together.shape != z.shape:
            return False
        try:
            apart = np.array([complex(self.f(point)) for point in z.tolist()])
        except Exception:  # and so does a function of arrays on a scalar
            return True
        return bool(np.allclose(together, apart, rtol=_SAME_VALUES, atol=0, equal_nan=True))


class MpmathSampler(Sampler):
    """Calls `f` on mpmath numbers of this many digits."""

    def __init__(self, f: Callable[[Any], Any], digits: int, budget: int = 400_000) -> None:
        self.f, self.digits, self.epsilon, self.budget = f, digits, 10.0**-digits, budget

    def applies(self, z: complex) -> bool:
        """Whether `f` keeps mpmath numbers as such."""
        try:
            with np.errstate(all="ignore"):
                return isinstance(_call(self.f, mpmath.mpc(z)), mpmath.mpc)
        except Exception:  # as above: there is no telling how a function of doubles fails
            return False

    def _log(self, z: acb) -> complex:
        with mpmath_precision(self.digits):
            return _logarithm(_call(self.f, to_mpmath(z)))


class BallSampler(Sampler):
    """Evaluates balls, at whatever precision gives each value to the last bit of a double."""

    def __init__(self, f: BallFunction) -> None:
        self.f = f

    def _log(self, z: acb) -> complex:
        for bits in PRECISIONS:
            with precision(bits):
                value = self.f(z)
            if value.is_finite() and value.rel_accuracy_bits() > _VALUE_BITS:
                return complex(value.mid().log())
        return complex(-np.inf if value.is_finite() else np.nan)


def _call(f: Callable[[Any], Any], z: Any) -> Any:
    """f(z), with inf or NaN for an arithmetic failure; raises `InputError` if f does not take a complex number."""
    try:
        value = f(z)
    except StabkitError:
        raise
    except (ZeroDivisionError, OverflowError):
        return np.inf
    except (ValueError, ArithmeticError):
        return np.nan
    except (TypeError, AttributeError) as error:
        raise InputError(f"f cannot be called on a complex number ({error}). Give a function of one.") from error
    return value.item() if isinstance(value, np.ndarray) and value.size == 1 else value


def _logarithm(value: object) -> complex:
    """The logarithm of a number of any type; -inf for 0, and for a double that has underflowed."""
    if isinstance(value, mpmath.mpf | mpmath.mpc | int):
        return complex(mpmath.log(value))
    number = as_complex(value)
    return complex(-np.inf) if max(abs(number.real), abs(number.imag)) < _TINY else cmath.log(number)


def as_complex(value: Any) -> complex:
    """What f returned, as a complex number; raises `InputError` if it is not a number."""
    with contextlib.suppress(TypeError, ValueError):
        if not isinstance(value, str):  # which `complex` would parse
            return complex(value)
    raise InputError(f"f returned {value!r:.60}. It must return one number for each point.")

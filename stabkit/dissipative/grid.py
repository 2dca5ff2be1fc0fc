"""A long periodic grid that stands for the whole line, with its Sobolev and Littlewood-Paley theory."""

from collections.abc import Callable
from typing import Any

import numpy as np
import sympy as sp
from scipy import fft
from scipy.special import expit

from stabkit import limits
from stabkit.dissipative.differences import StencilLike, read_stencil
from stabkit.errors import InputError, UndecidedError
from stabkit.problem.arguments import nonempty_array, positive_number, real_number
from stabkit.problem.exact.scalars import evaluate
from stabkit.problem.values import read_expression
from stabkit.threadsafe import cached_property

_INNER, _OUTER = 3 / 4, 4 / 3


def as_function(function: Any, variable: str, label: str) -> Callable[[np.ndarray], np.ndarray]:
    """A callable, an expression in `variable` or a constant, as a function of arrays that checks its values."""
    expr = read_expression(function, label, [variable]) if isinstance(function, str) else None

    def checked(x: np.ndarray) -> np.ndarray:
        try:
            with np.errstate(all="ignore"):  # what is not finite is refused below
                if expr is not None:
                    values = evaluate(expr, {sp.Symbol(variable): x})
                else:
                    values = function(x) if callable(function) else function
        except (TypeError, ValueError) as error:
            raise InputError(f"{label} fails on an array ({error}). Write it with numpy functions.") from None
        values = nonempty_array(values, f"The values of {label}")
        if values.shape not in ((), x.shape):
            raise InputError(f"{label} has shape {values.shape}, for {x.size} points. Give one value per point.")
        return np.broadcast_to(values, x.shape)

    return checked


def _cutoff(w: np.ndarray) -> np.ndarray:
    """A smooth function that is 1 below 3/4 and 0 above 4/3."""
    share = np.clip((w - _INNER) / (_OUTER - _INNER), 1e-4, 1 - 1e-4)
    return expit(1 / share - 1 / (1 - share))


class Grid:
    """The points ``x = n h`` of one period, centred on 0, with a difference operator D.

    A grid function is an array whose last axis runs over the points; a norm is taken along that axis. Frequencies
    are measured by ``w = abs(d(xi))``, where d is the symbol of D: for central differences, ``abs(sin(xi h))/h``.

    Parameters
    ----------
    h, period : the step and the length, which must be a whole number of steps. Choose a period that the solution
        does not cross.
    stencil : "central", "forward", "backward", "exact" (d_x itself), or weights by offset.

    Examples
    --------
    >>> grid = Grid(h=1 / 8, period=32)
    >>> round(float(grid.sobolev_norm(grid.sample("exp(-x^2/2)"))) ** 4, 10)  # pi
    3.1415926536
    """

    def __init__(self, h: Any, period: Any, stencil: StencilLike = "central") -> None:
        self.h, self.period = positive_number(h, "h"), positive_number(period, "The period")
        difference = read_stencil(stencil)
        self.stencil = difference.name
        steps = self.period / self.h
        limits.require(steps, limits.GRID_POINTS, "The number of points", "Use a larger h or a shorter period.")
        points = round(steps)
        if points < 4 or abs(steps - points) > 1e-9 * points:
            raise InputError(f"The period is {steps:.9g} steps of h. Make it a whole number of steps, at least 4.")
        self.x: np.ndarray = (np.arange(points) - points // 2) * self.h
        self._nodes = 2 * np.arange(points // 2 + 1) / points
        self.frequencies: np.ndarray = np.pi / self.h * self._nodes
        self.symbol: np.ndarray = difference.symbol(self._nodes, self.h)
        # Parseval's weights: each frequency but 0 and pi/h also stands for its negative.
        self._weights = np.where((self._nodes == 0) | (self._nodes == 1), 1, 2) * self.h / points

    def __repr__(self) -> str:
        return f"Grid(h={self.h:g}, period={self.period:g}, stencil={self.stencil!r})"

    def sample(self, function: Any) -> np.ndarray:
        """The values at the points of a function of x: a callable, an expression or a constant."""
        return np.array(as_function(function, "x", "the function")(self.x))

    def truncate(self, function: Any, tolerance: float = 1e-8) -> np.ndarray:
        """``T_h f``: the grid function whose Fourier transform is that of f, cut off at pi/h.

        f is taken as 0 outside the period. It is sampled ever more finely, until the result changes by less than
        `tolerance` times its size.
        """
        values, tolerance = as_function(function, "x", "the function"), positive_number(tolerance, "The tolerance")
        points, factor, previous = self.x.size, 8, None
        while factor * points <= limits.GRID_POINTS:
            samples = values(self.x[0] + np.arange(factor * points) * (self.h / factor))
            result = fft.irfft(fft.rfft(samples)[: self._nodes.size], points) / factor
            size = max(np.abs(result).max(), 1e-6 * np.abs(samples).max())
            if previous is not None and np.abs(result - previous).max() <= tolerance * size:
                return result
            previous, factor = result, 2 * factor
        raise UndecidedError(
            f"The truncation did not reach the tolerance {tolerance:g} within {limits.GRID_POINTS:,} samples. "
            "For a function with a jump or a kink, or one that has not decayed at the ends, give a larger tolerance."
        )

    def _transform(self, v: Any) -> np.ndarray:
        values = nonempty_array(v, "A grid function")
        if values.shape[-1:] != self.x.shape:
            raise InputError(
                f"The grid function has shape {values.shape}. Its last axis must have {self.x.size} points."
            )
        if np.abs(values).max() > 1e150:
            raise InputError("The grid function has values above 1e150. Rescale it.")
        return fft.rfft(values)

    def _values(self, transform: np.ndarray) -> np.ndarray:
        return fft.irfft(transform, self.x.size)

    def _power(self, transform: np.ndarray) -> np.ndarray:
        """What each frequency adds to the squared l2 norm."""
        return (transform.real**2 + transform.imag**2) * self._weights

    def derivative(self, v: Any) -> np.ndarray:
        """``D v``."""
        return self._values(self.symbol * self._transform(v))

    def _multiplier(self, s: Any, homogeneous: bool) -> np.ndarray:
        w, order = np.abs(self.symbol), _order(s)
        multiplier = np.zeros(w.shape) if order else np.ones(w.shape)
        multiplier[w > 0] = w[w > 0] ** (2 * order)
        if order < 0 and not homogeneous:
            raise InputError(f"s is {order:g}, and the inhomogeneous norm needs s >= 0. Use homogeneous=True.")
        return multiplier if homogeneous or not order else 1 + multiplier

    def sobolev_norm(self, v: Any, s: float = 0, homogeneous: bool = False) -> Any:
        """``sqrt(|v|^2 + |D^s v|^2)`` in l2 with the weight h, or ``|D^s v|`` if `homogeneous`. s = 0 gives ``|v|``.

        For s < 0 the modes with w = 0 are left out.
        """
        return np.sqrt(self._power(self._transform(v)) @ self._multiplier(s, homogeneous))

    @cached_property
    def _partition(self) -> tuple[np.ndarray, np.ndarray]:
        w = np.abs(self.symbol)
        levels = np.arange(np.floor(np.log2(w[w > 0].min())) - 2, np.ceil(np.log2(w.max())) + 2).astype(int)
        limits.require(levels.size * w.size, limits.FOURIER_VALUES, "The size of the blocks", "Use fewer points.")
        scaled = w / 2.0 ** levels[:, None]
        weights = _cutoff(scaled / 2) - _cutoff(scaled)
        return levels[weights.any(axis=1)], weights[weights.any(axis=1)]

    def partition(self) -> dict[int, np.ndarray]:
        """The functions ``phi_j`` at the `frequencies`. Each lives on ``3/4 2^j <= w <= 8/3 2^j``.

        They sum to 1 except where w = 0: at the mean and, for central differences, at pi/h.
        """
        return {int(j): weights.copy() for j, weights in zip(*self._partition, strict=True)}

    def blocks(self, v: Any) -> tuple[dict[int, np.ndarray], np.ndarray]:
        """The Littlewood-Paley blocks of v by j, and the remainder, which D annihilates. Together they sum to v."""
        transform = self._transform(v)
        blocks = {j: self._values(weights * transform) for j, weights in self.partition().items()}
        return blocks, self._values(transform * (self.symbol == 0))

    def _besov_terms(self, power: np.ndarray, s: float) -> np.ndarray:
        levels, weights = self._partition
        return np.sqrt(power @ (weights**2).T) * 2.0 ** (s * levels)

    def besov_norm(self, v: Any, s: float) -> Any:
        """``sum_j 2^(j s) |block j of v|``. Like D, it does not see the remainder."""
        return self._besov_terms(self._power(self._transform(v)), _order(s)).sum(axis=-1)

    def besov_parts(self, v: Any, s: float, threshold: float) -> tuple[Any, Any]:
        """The low and high parts of the Besov norm: its terms with ``2^j <= threshold``, and the others."""
        terms = self._besov_terms(self._power(self._transform(v)), _order(s))
        low = 2.0 ** self._partition[0] <= positive_number(threshold, "The threshold")
        return terms[..., low].sum(axis=-1), terms[..., ~low].sum(axis=-1)


def _order(s: Any) -> float:
    order = real_number(s, "s")
    limits.require(abs(order), limits.DERIVATIVE_ORDER, "The size of s", "Use a lower order.")
    return order


def require_grid(grid: Grid) -> Grid:
    if not isinstance(grid, Grid):
        raise InputError(f"Expected a Grid, not {grid!r:.60}. Make one with Grid(h, period).")
    return grid


def read_initial(grid: Grid, initial: Any, size: int) -> np.ndarray:
    """One grid function per unknown, from arrays, callables, expressions or constants."""
    fields = list(initial) if np.iterable(initial) and not isinstance(initial, str | dict) else [initial]
    if len(fields) != size:
        raise InputError(f"The initial data have {len(fields)} fields, for {size} unknowns. Give one for each.")
    return np.array([as_function(field, "x", f"initial field {k}")(grid.x) for k, field in enumerate(fields, 1)])

"""The coefficients of a convolution, from its Z-transform.

The transform is expanded in w = 1/z with FLINT's power series, at a precision that is raised until every
coefficient is known to round-off. Quadrature on a circle of radius R would lose a factor R^m.
"""

from collections.abc import Sequence
from typing import NamedTuple

import flint
import numpy as np
import sympy as sp

from stabkit.errors import InputError, UndecidedError
from stabkit.problem.notation.forms import Z
from stabkit.threadsafe import precision

_SPARE_TERMS = 40  # lost where leading terms cancel
_BITS = (128, 256, 1024, 4096)


class _Laurent(NamedTuple):
    """`w^order` times a power series."""

    order: int
    series: flint.acb_series


def _refuse(reason: str) -> InputError:
    return InputError(f"A kernel is not a power series in 1/z: {reason}. Give a transform analytic at z = infinity.")


class _Expansion:
    """Expands expressions to `length` terms, each subexpression once."""

    def __init__(self, length: int) -> None:
        self.length = length
        self.known: dict[sp.Expr, _Laurent] = {Z: _Laurent(-1, self._series([1]))}

    def _series(self, coefficients: Sequence[int | flint.acb]) -> flint.acb_series:
        return flint.acb_series(list(coefficients), prec=self.length)

    def __call__(self, expr: sp.Expr) -> _Laurent:
        if expr not in self.known:
            self.known[expr] = self._expand(expr)
        return self.known[expr]

    def _expand(self, expr: sp.Expr) -> _Laurent:
        if not expr.has(Z):
            return _Laurent(0, self._series([_ball(expr)]))
        if expr.is_Add:
            parts = [self(argument) for argument in expr.args]
            order = min(part.order for part in parts)
            first, *rest = (self._from(part, order) for part in parts)
            return _Laurent(order, sum(rest, first))
        if expr.is_Mul:
            parts = [self(argument) for argument in expr.args]
            product = parts[0].series
            for part in parts[1:]:
                product = product * part.series
            return _Laurent(sum(part.order for part in parts), product)
        if expr.is_Pow and not expr.exp.has(Z):
            return self._power(_stripped(self(expr.base)), expr.exp)
        if expr.is_Pow:
            return _Laurent(0, (self.regular(expr.exp) * self.regular(expr.base).log()).exp())
        name = type(expr).__name__
        if name in ("sinh", "cosh", "tanh"):
            return self(expr.rewrite(sp.exp))
        if name not in ("exp", "log", "sin", "cos", "tan", "atan"):
            raise _refuse(f"{name.lower()} is not analytic")
        return _Laurent(0, getattr(self.regular(expr.args[0]), name)())

    def _from(self, value: _Laurent, order: int) -> flint.acb_series:
        """The series that multiplies `w^order`."""
        shift = value.order - order
        return value.series * self._series([0] * shift + [1]) if shift else value.series

    def regular(self, expr: sp.Expr) -> flint.acb_series:
        value = self(expr)
        value = _stripped(value) if value.order < 0 else value
        if value.order < 0:
            raise _refuse("it grows with z, so it would need future values")
        return self._from(value, 0)

    def _power(self, base: _Laurent, exponent: sp.Expr) -> _Laurent:
        order = base.order * exponent
        if not order.is_Integer:
            raise _refuse("it has a branch point at infinity")
        if exponent.is_Integer and exponent > 0:
            return _Laurent(int(order), base.series ** int(exponent))
        return _Laurent(int(order), self._series(_power_terms(base.series, exponent, self.length)))


def _power_terms(series: flint.acb_series, exponent: sp.Expr, length: int) -> list[flint.acb]:
    """A power of a series; of a short polynomial by Miller's recurrence, whose cost is linear."""
    base, power = series.coeffs(), _ball(exponent)
    if not base or base[0].contains(0):
        raise _refuse("it divides by zero, or takes a root of zero")
    if len(base) > 24:
        plain = flint.acb_series([term.mid() for term in base], prec=length)
        if (2 * exponent).is_Integer:
            root = plain if exponent.is_Integer else plain.sqrt()
            count = int(exponent if exponent.is_Integer else 2 * exponent)
            result = (root if count > 0 else 1 / root) ** abs(count)
        else:
            result = (plain.log() * power).exp()
        return [term.mid() for term in result.coeffs()]
    terms = [(base[0] ** power).mid()]
    pairs = [(k, (power + 1) * k * base[k] / base[0], base[k] / base[0]) for k in range(1, len(base))]
    for m in range(1, length if pairs else 0):
        total = flint.acb(0)
        for k, first, second in pairs[:m]:
            total += (first / m - second) * terms[m - k]
        terms.append(total.mid())
    return terms


def _ball(number: sp.Expr) -> flint.acb:
    parts = number.as_real_imag() if number.is_Rational else sp.N(number, flint.ctx.dps + 10).as_real_imag()
    return flint.acb(*(flint.arb(flint.fmpq(*map(int, sp.Rational(part).as_numer_denom()))) for part in parts))


def _stripped(value: _Laurent) -> _Laurent:
    """The same series, with leading terms that have cancelled moved into the order."""
    terms = value.series.coeffs()
    head = [abs(term).mid() for term in terms[:_SPARE_TERMS]]
    noise = max(head, default=flint.arb(0)) * flint.arb(2) ** (24 - flint.ctx.prec)
    lost = next((k for k, size in enumerate(head) if size > noise), 0)
    return _Laurent(value.order + lost, flint.acb_series(terms[lost:], prec=value.series.prec)) if lost else value


def _coefficients(transforms: Sequence[sp.Expr], count: int, bits: int) -> np.ndarray:
    table = np.zeros((len(transforms), count), complex)
    with precision(bits):  # its lock also guards the length of series, which is global too
        saved, flint.ctx.cap = flint.ctx.cap, count + _SPARE_TERMS
        try:
            expansion = _Expansion(count + _SPARE_TERMS)
            for row, transform in zip(table, transforms, strict=True):
                terms = expansion.regular(transform).coeffs()[:count]
                row[: len(terms)] = [complex(term) for term in terms]
        finally:
            flint.ctx.cap = saved
    if np.isnan(table[:, 0]).any():
        raise _refuse("it has no value there")
    return table


def kernel_coefficients(transforms: Sequence[sp.Expr], count: int) -> np.ndarray:
    """The first `count` coefficients of each transform, as rows. Two precisions must give the same doubles."""
    previous = _coefficients(transforms, count, 96)
    for bits in _BITS:
        table = _coefficients(transforms, count, bits)
        finite = np.where(np.isfinite(table), table, 0)
        floor = 1e-22 * np.maximum.accumulate(abs(finite), axis=1) + 1e-22 * abs(finite[:, :8]).max(initial=0)
        if (abs(finite - np.where(np.isfinite(table), previous, 0)) <= 1e-15 * abs(finite) + floor).all():
            return table if table.imag.any() else table.real
        previous = table
    raise UndecidedError(f"A kernel's coefficients did not settle at {_BITS[-1]} bits. Simplify its transform.")

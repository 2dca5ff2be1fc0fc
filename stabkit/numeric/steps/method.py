"""A Runge-Kutta method as its stability function R, and how far a ray from 0 stays where |R| <= 1."""

import math
from fractions import Fraction
from typing import Any

import sympy as sp
from flint import acb, arb, arb_mat, arb_poly, fmpq, fmpq_mat, fmpq_poly

from stabkit.errors import UndecidedError
from stabkit.numeric.arithmetic.balls import climb
from stabkit.numeric.arithmetic.brackets import log2_size, positive_roots, without_zero_root
from stabkit.numeric.arithmetic.polynomial_roots import integer_roots
from stabkit.problem.integrators import read_tableau
from stabkit.threadsafe import cached_property, precision

DIRECTION_BITS = 64
"""The relative accuracy that `reach` needs, and keeps, in each part of an eigenvalue."""

_EXIT_BITS = 48  # 14 digits, for answers of 10
_SPARE_BITS = 384  # what is left of an irrational coefficient's accuracy after cancellation
_BITS_PER_STAGE = 8  # the terms of |R|^2 cancel by 5.1 bits a stage for a Chebyshev polynomial, which is the worst
_ROUNDING_DEFECT = 1e-6  # an order condition that is missed by less was probably meant to hold


class StabilityFunction:
    """R = top/bottom, with y_(n+1) = R(s dt) y_n for y' = s y.

    The coefficients are exact if they are rational, and `error` is then 0. Otherwise it bounds their relative error,
    and a value of |R| that is within that error of 1 counts as 1. R is divided by 1 + `tolerance`, so that growth up
    to that much a step counts as none.
    """

    def __init__(self, integrator: Any, tolerance: sp.Rational = sp.S.Zero) -> None:
        matrix, weights = read_tableau(integrator)
        if all(x.is_Rational for x in (*matrix, *weights)):
            self.error = fmpq(0)
            top, bottom = _exact_polynomials(matrix, weights)
        else:
            top, bottom, self.error = _rounded_polynomials(matrix, weights)
        common = top.gcd(bottom)
        self.top: fmpq_poly = top * common[0] / common
        self.bottom: fmpq_poly = bottom * common[0] / common * (1 + fmpq(tolerance.p, tolerance.q))
        self._exits: dict[tuple[fmpq, fmpq], fmpq | None] = {}

    def reach(self, s: acb) -> fmpq | None:
        """The step beyond which |R(s dt)| first exceeds 1, or None if it never does. Re s must not be positive.

        Only the midpoint of `s` is read, so a point of an axis must lie exactly on it.
        """
        x, y = abs(s.real.mid().fmpq()), abs(s.imag.mid().fmpq())
        size = max(x, y)
        if not size:
            return None
        x, y = _rounded(x / size, DIRECTION_BITS), _rounded(y / size, DIRECTION_BITS)
        if y:
            # Where |R| touches 1 on the real axis, a ray beside it leaves and returns. Keep those two roots apart.
            y = max(y, fmpq(1, 2**DIRECTION_BITS))
        distance = self._exit(-x, y)
        return None if distance is None else distance / size

    @cached_property
    def _axis_term(self) -> tuple[int, fmpq]:
        """The power and the coefficient of the lowest term of |R(iy)|^2 - 1; zeros if there is none."""
        items = self._excess(fmpq(0), fmpq(1)).coeffs()
        return next(((power, c) for power, c in enumerate(items) if c), (0, fmpq(0)))

    @property
    def amplifies_slow_waves(self) -> bool:
        """Whether |R(iy)| > 1 for all small y."""
        return bool(self._axis_term[1] > 0)

    @property
    def axis_bits(self) -> int:
        """log2 of how far the lowest term of |R(iy)|^2 - 1 is from ordinary size."""
        coefficient = self._axis_term[1]
        return abs(log2_size(coefficient)) if coefficient else 0

    @property
    def looks_rounded(self) -> bool:
        """Whether slow waves are amplified only by a term as small as the rounding of a decimal."""
        power, coefficient = self._axis_term
        return self.amplifies_slow_waves and float(coefficient * math.factorial(power)) < _ROUNDING_DEFECT

    @cached_property
    def left_poles(self) -> list[acb]:
        """The poles of R that are not known to lie in Re z > 0."""
        parts = [part.numer() for part, _ in self.bottom.factor_squarefree()[1]]
        poles = climb(lambda: [pole for part in parts for pole in integer_roots(part)])
        return [pole for pole in poles if not pole.real > 0]

    @property
    def is_a_stable(self) -> bool:
        """Whether |R| <= 1 on the whole left half-plane."""
        return self.reach(acb(0, 1)) is None and not self.left_poles

    def _exit(self, x: fmpq, y: fmpq) -> fmpq | None:
        """The least r beyond which |R(r (x + iy))| > 1. A root of even order is a touch, and no exit."""
        if (x, y) not in self._exits:
            excess = self._excess(x, y)
            if excess.is_zero():
                distance = None
            elif without_zero_root(excess)[0] > 0:
                distance = fmpq(0)
            else:
                odd = [part for part, times in excess.factor_squarefree()[1] if times % 2]
                roots = positive_roots(math.prod(odd, start=fmpq_poly([1])), _EXIT_BITS)
                distance = next((high for _, high in roots), None)
            self._exits[x, y] = distance
        return self._exits[x, y]

    def _excess(self, x: fmpq, y: fmpq) -> fmpq_poly:
        """|top|^2 - |bottom|^2 at r (x + iy), as a polynomial in r; a lower bound if R is irrational."""
        excess = _squared_modulus(self.top, x, y) - _squared_modulus(self.bottom, x, y)
        if not self.error:
            return excess
        sizes = [fmpq_poly([abs(c) for c in poly.coeffs()]) for poly in (self.top, self.bottom)]
        # Each product of two coefficients has twice their error, and 4 leaves room.
        doubt = 4 * self.error * (sizes[0] ** 2 + sizes[1] ** 2)(fmpq_poly([0, abs(x) + abs(y)]))
        return fmpq_poly([c - doubt[k] if abs(c) > doubt[k] else 0 for k, c in enumerate(excess.coeffs())])


def _squared_modulus(poly: fmpq_poly, x: fmpq, y: fmpq) -> fmpq_poly:
    """|poly(r (x + iy))|^2 as a polynomial in r."""
    real, imaginary = [], []
    power_real, power_imaginary = fmpq(1), fmpq(0)
    for c in poly.coeffs():
        real.append(c * power_real)
        imaginary.append(c * power_imaginary)
        power_real, power_imaginary = power_real * x - power_imaginary * y, power_real * y + power_imaginary * x
    return fmpq_poly(real) ** 2 + fmpq_poly(imaginary) ** 2


def _rounded(x: fmpq, bits: int) -> fmpq:
    """`x` with a relative error below 2^-bits, over a power of 2."""
    if not x:
        return x
    unit = fmpq(2) ** (log2_size(x) - bits - 1)
    return (x / unit + fmpq(1, 2)).floor() * unit


def _coefficients(matrix: fmpq_mat | arb_mat, weights: fmpq_mat | arb_mat) -> tuple[list[Any], list[Any]]:
    """The coefficients of R = 1 + z b (I - z A)^-1 1, whose denominator is det(I - z A), in the matrices' numbers."""
    stages = matrix.nrows()
    series: list[int | fmpq | arb] = [1]
    vector = type(matrix)(stages, 1, [1] * stages)
    for _ in range(stages):
        series.append((weights * vector)[0, 0])
        vector = matrix * vector
    bottom = matrix.charpoly().coeffs()[::-1]
    top = [sum(bottom[k] * series[power - k] for k in range(power + 1)) for power in range(stages + 1)]
    return top, bottom


def _exact_polynomials(matrix: sp.Matrix, weights: sp.Matrix) -> tuple[fmpq_poly, fmpq_poly]:
    """Numerator and denominator of R for a rational tableau."""
    top, bottom = _coefficients(*(fmpq_mat(m.rows, m.cols, [fmpq(x.p, x.q) for x in m]) for m in (matrix, weights)))
    return fmpq_poly(top), fmpq_poly(bottom)


def _rounded_polynomials(matrix: sp.Matrix, weights: sp.Matrix) -> tuple[fmpq_poly, fmpq_poly, fmpq]:
    """Numerator and denominator of R for any tableau, and the relative error of their coefficients.

    R is often rational although the tableau is not, as for Gauss, Radau and Chebyshev methods. The error is then 0.
    """
    bits = _SPARE_BITS + _BITS_PER_STAGE * matrix.rows
    working = 8 * bits  # a fraction of `bits` bits has `2 * bits` of freedom, so agreement to half of this is no chance
    digits = math.ceil(working * math.log10(2)) + 10
    with precision(working):
        balls = {x: _ball(x, digits) for x in {*matrix, *weights}}
        top, bottom = _coefficients(*(arb_mat(m.rows, m.cols, [balls[x] for x in m]) for m in (matrix, weights)))
        top, bottom = arb_poly(top).coeffs(), arb_poly(bottom).coeffs()
        if not all(c.rad() < arb(2) ** (-working // 2) for c in top + bottom):
            raise UndecidedError("The stability function could not be computed: the tableau's entries are too large.")
        error, polys = fmpq(0), []
        for items in (top, bottom):
            rationals = []
            for c in items:
                middle = c.mid().fmpq()
                simple = Fraction(int(middle.p), int(middle.q)).limit_denominator(2**bits)
                rational = fmpq(simple.numerator, simple.denominator)
                if not c.overlaps(arb(rational)):
                    rational, error = _rounded(middle, bits + 1), fmpq(1, 2**bits)
                rationals.append(rational)
            polys.append(fmpq_poly(rationals))
    return polys[0], polys[1], error


def _ball(number: sp.Expr, digits: int) -> arb:
    """A ball round a real number, given that `digits` are more than the working precision holds."""
    if number.is_Rational:
        return arb(fmpq(number.p, number.q))
    close = sp.Rational(sp.re(number.evalf(digits)))
    return arb(fmpq(close.p, close.q)) + arb(0, arb(10) ** (5 - digits) * (1 + abs(float(close))))

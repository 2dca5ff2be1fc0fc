"""Units for the unknowns, for time and for space in which the coefficients of each equation are of one size.

A stress in pascals beside a displacement in metres leaves no digit of the smaller in a vector of doubles. The units
are powers of two, so changing to them and back is exact.
"""

import copy
import math
from typing import NamedTuple

import numpy as np
from flint import fmpq

from stabkit.numeric.arithmetic.doubles import magnitude
from stabkit.numeric.modes import orders
from stabkit.numeric.modes.decaying import Evaluator
from stabkit.symbolic.algebra.polynomials import K, Poly, S
from stabkit.symbolic.transform import Transform
from stabkit.threadsafe import cached_property

_HARMLESS_BITS = 8  # units that differ by less cost under three digits, and are left as they are
# Weights in the fit. Each is so far below the one before that it settles only what that leaves open.
_INTERIOR, _TIME_AS_GIVEN, _BOUNDARY = 1.0, 1e-2, 1e-4


class Units(NamedTuple):
    """log2 of the units of S, of K, and of each column of the boundary rows: the unknowns, then the extra values."""

    rate: int
    wave_number: int
    columns: list[int]


def fitted(evaluator: Evaluator) -> Units:
    """The units that bring the coefficients of each equation closest together.

    They are a least-squares fit to the logarithms of the coefficients, so they follow any change of the user's units.
    """
    transform = evaluator.transform
    unknowns = [*range(transform.size), *(unknown for unknown, _ in transform.extras)]
    rows = [(row, _INTERIOR) for row in transform.interior] + [(row, _BOUNDARY) for row in transform.boundary]
    time, space = transform.size, transform.size + 1  # their places among the scales, after the unknowns
    as_given = np.zeros((1, space + 2))
    as_given[0, time] = _TIME_AS_GIVEN
    equations = [as_given]
    for row, weight in rows:
        terms = []  # each is its powers of the scales, and then log2 of its coefficient
        for unknown, entry in zip(unknowns, row, strict=False):
            for exponents, coefficient in evaluator.fixed(entry).terms():
                term = np.zeros(space + 2)
                term[unknown] = 1
                term[time] = 0 if transform.stepped else int(exponents[S])
                term[space] = 0 if transform.on_grid else int(exponents[K])
                term[-1] = math.log2(abs(int(coefficient.p))) - math.log2(int(coefficient.q))
                terms.append(term)
        if terms:  # taking away the mean frees the scale of the equation
            equations.append(weight * (np.array(terms) - np.mean(terms, axis=0)))
    system = np.vstack(equations)
    scales = np.linalg.lstsq(system[:, :-1], -system[:, -1], rcond=_BOUNDARY**2)[0]
    columns = worth_applying(scales[:time] - scales[:time].mean())
    _, rate, wave_number = worth_applying(np.array([0, scales[time], scales[space]]))
    return Units(int(rate), int(wave_number), [int(columns[unknown]) for unknown in unknowns])


def rescaled(evaluator: Evaluator) -> tuple[Evaluator, int]:
    """The same problem in the fitted units, if its orders are cheaper to measure there, and log2 of its unit of S.

    Only the matrices P and B and the divisors are converted, which is all that the zeros of the determinant need.
    """
    units, transform = fitted(evaluator), evaluator.transform
    if not any([units.rate, units.wave_number, *units.columns]):
        return evaluator, 0

    def converted(poly: Poly) -> Poly:
        terms = evaluator.fixed(poly).terms()
        return poly.context().from_dict(
            {e: c * fmpq(2) ** (units.rate * int(e[S]) + units.wave_number * int(e[K])) for e, c in terms}
        )

    def converted_row(row: list[Poly]) -> list[Poly]:
        entries = [converted(entry) * fmpq(2) ** unit for entry, unit in zip(row, units.columns, strict=False)]
        size = fmpq(2) ** magnitude(entries)
        return [entry / size for entry in entries]

    changed = copy.copy(transform)
    for name, member in vars(Transform).items():
        if isinstance(member, cached_property):
            vars(changed).pop(name, None)
    changed.interior = [converted_row(row) for row in transform.interior]
    changed.boundary = [converted_row(row) for row in transform.boundary]
    changed.divisors = [converted(divisor) for divisor in transform.divisors]
    found = Evaluator(changed, list(evaluator.inputs.values()))
    return (found, units.rate) if orders.depth(found) < orders.depth(evaluator) else (evaluator, 0)


def worth_applying(log_units: np.ndarray) -> np.ndarray:
    """The logarithms to base 2 of some units as integers; zeros if the units are nearly equal."""
    if np.ptp(log_units) <= _HARMLESS_BITS:
        return np.zeros(len(log_units), int)
    return np.round(log_units).astype(int)

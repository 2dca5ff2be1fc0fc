"""The boundary eigenvalues that lower a step, for a problem of any size: counted, then located.

Outside an `Outline` the determinant is analytic, and at infinity it is a power of s. That power, less the winding
round the outline, is the number of zeros outside. They are found in double precision and polished in balls.
"""

import math
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
from flint import acb

from stabkit.errors import UndecidedError
from stabkit.numeric.arithmetic.balls import two_to
from stabkit.numeric.modes import orders
from stabkit.numeric.modes.contour import gauge as gauges
from stabkit.numeric.modes.contour import location
from stabkit.numeric.modes.contour.sampled import Analytic
from stabkit.numeric.modes.contour.subspace import Subspace
from stabkit.numeric.modes.decaying import Evaluator
from stabkit.numeric.modes.interior import fourier
from stabkit.numeric.steps.method import StabilityFunction
from stabkit.numeric.steps.outline import Circuit, Lost, Outline
from stabkit.symbolic.algebra import polynomials as pl
from stabkit.threadsafe import precision

_CLEARANCE = 2e-11  # keeps the outline off the spectrum; a mode that lowers the step by less changes no digit
_CHART_CLEARANCE = 1e-4  # the chart is checked in double precision alone, as in `gauge`
_REFERENCES = (1.9, -1.9, 9.1, -9.1, 0.74, -0.74)  # in units of the ceiling, which is twice the spectral radius
_TOLERANCE = 1e-3  # of a logarithm on the outline
_ROUGH = 1e-7  # the relative error at which double precision hands a zero over to balls
_CLUSTER = 1e-5  # rough zeros this close are polished together, as they may be one multiple zero
_BITS = 96  # of a polished zero
_SWEEPS = 200  # of Aberth's iteration, which gains only a bit or so a sweep on a multiple zero


def modes_outside(evaluator: Evaluator, method: StabilityFunction, dt: float) -> list[acb]:
    """Boundary eigenvalues that include all whose reach is below `dt`; of a conjugate pair, perhaps only one.

    The interior's spectrum must be bounded and allow `dt`, and no mode may grow.
    """
    subspace = Subspace(evaluator)
    ceiling = 2 * float(np.nanmax(np.abs(fourier.eigenvalues(evaluator, fourier.frequencies(evaluator, 257)))))
    ceiling = ceiling or 1 / min(dt, 1.0)  # any circle goes round a spectrum that is the point 0
    floor = ceiling * 2.0 ** -min(
        orders.depth(evaluator) + evaluator.height, 400
    )  # squares of radii stay within doubles
    outline = Outline(method, dt * (1 - _CLEARANCE), floor, ceiling)
    function = Analytic(_chart_without_poles(subspace, method, dt, ceiling))
    real, degree = gauges.is_real(subspace), _degree(function, ceiling)
    circuit = outline.follow(lambda points: _logs(function, points, _TOLERANCE), abs(degree), real)
    count = degree - circuit.winding
    if count < 0:
        raise Lost
    found: list[acb] = []
    for cluster in _clusters(_located(function, outline, circuit, count)):
        if not real or cluster[0].imag > -_CLUSTER * abs(cluster[0]):
            found += _polished(function, cluster)
    return found


def _chart_without_poles(subspace: Subspace, method: StabilityFunction, dt: float, ceiling: float) -> gauges.Gauge:
    """A chart whose witness has no zero between the outline and a wide circle."""
    real = gauges.is_real(subspace)
    for factor in _REFERENCES:
        found = gauges.Gauge(subspace, factor * ceiling)
        if found.trivial:
            return found
        for margin in (9, 5, 2):  # as far towards 0 and infinity as doubles allow, as in `gauges.choose`
            wide = ceiling * math.exp(margin)
            inner = Outline(method, dt * (1 - _CHART_CLEARANCE), ceiling * math.exp(-margin - 2), ceiling)
            try:
                curves = inner, Outline(method, dt, wide, wide)
                windings = {curve.follow(found.log_witness, subspace.rank, real).winding for curve in curves}
            except Lost:
                continue
            if len(windings) == 1:
                return found
            break
    raise Lost


def _degree(function: Analytic, ceiling: float) -> int:
    """The power of s at infinity, read beyond any zero that a nearly singular mass matrix of this height can have."""
    evaluator = function.evaluator
    far = (
        math.log2(ceiling)
        + orders.depth(evaluator)
        + evaluator.height
        + sum(map(pl.height_bits, evaluator.transform.boundary))
    )
    near, further = (function.log_of_ball(acb(two_to(x))).real for x in (far, far + orders.SPAN))
    power = (further - near) / (orders.SPAN * math.log(2))
    if abs(power - round(power)) > orders.FLAT:
        raise Lost
    return round(power)


@contextmanager
def _off_the_spectrum() -> Iterator[None]:
    """Raise `Lost` if the determinant is asked for at a point that the spectrum encloses."""
    try:
        yield
    except ValueError:  # another number of roots decays there, so the matrix is not square
        raise Lost from None


def _logs(function: Analytic, points: np.ndarray, tolerance: float) -> np.ndarray:
    with _off_the_spectrum():
        return function.logs(points, tolerance)


def _located(function: Analytic, outline: Outline, circuit: Circuit, count: int) -> list[complex]:
    """The zeros outside the outline, roughly, by Aberth's iteration.

    Less its Cauchy integral round the outline, the determinant's logarithmic derivative is that of the polynomial
    of these zeros. An error in the integral slows the iteration, and does not move its limit.
    """
    angles = math.pi / 2 + math.pi * (np.arange(count) + 0.37) / max(count, 1)  # on the left, and not symmetric
    points = 2 * outline.ceiling * np.exp(1j * angles)
    moves = np.abs(points)
    for _ in range(_SWEEPS):
        moving = np.flatnonzero(moves > _ROUGH * np.abs(points))
        if not len(moving):
            return [complex(point) for point in points]
        here = points[moving]
        h = 1e-3 * here * np.minimum(moves[moving] / np.abs(here), 1e-2)  # well below the distance to the zero
        values = _logs(function, np.append(here, here + h), _TOLERANCE**2).reshape(2, -1)
        slopes = np.expm1(values[1] - values[0]) / h
        for i, slope in zip(moving, slopes, strict=True):
            background = (circuit.changes / (points[i] - circuit.places)).sum() / (2j * math.pi)
            step = 1 / (slope - background - (1 / (points[i] - np.delete(points, i))).sum())
            moved = outline.kept_outside(points[i] - step)
            moves[i], points[i] = max(abs(step), abs(moved - points[i])), moved
    raise UndecidedError("The boundary modes that decay were counted, but not located. Try nearby parameter values.")


def _clusters(points: list[complex]) -> list[list[complex]]:
    groups: list[list[complex]] = []
    for point in points:
        group = next((group for group in groups if abs(point - group[0]) < _CLUSTER * abs(point)), None)
        if group is None:
            groups.append([point])
        else:
            group.append(point)
    return groups


def _polished(function: Analytic, cluster: list[complex]) -> list[acb]:
    """The zeros near these points, with a part that is below their accuracy put to 0."""
    # `refine` works in the right half-plane, with steps to match the distance from its edge. So the cluster is moved
    # to 1, and magnified until those steps stay clear of a spectrum that is very near.
    centre, unit = cluster[0], 10 * _CLUSTER * cluster[0]

    def place(x: acb) -> acb:
        return (acb(centre) + (x - 1) * acb(unit)).mid()

    starts = [acb(1 + (point - centre) / unit) for point in cluster]
    with _off_the_spectrum():
        zeros = location.refine(lambda x: function.ball(place(x), _BITS), starts, _BITS)
    found = []
    with precision(2 * _BITS):
        for x, _ in zeros:
            s = place(x)
            noise = abs(s) * two_to(8 - _BITS)
            found.append(acb(0 if s.real > -noise else s.real, 0 if abs(s.imag) < noise else s.imag))
    return found

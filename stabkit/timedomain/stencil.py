"""A scheme's equations in floating point, and the box scheme that stands in for a continuous problem."""

import math
from dataclasses import dataclass, replace

import numpy as np
import sympy as sp
from scipy.optimize import linear_sum_assignment

from stabkit.errors import InputError
from stabkit.problem.definition import BoundScheme
from stabkit.problem.equation import Row, Term
from stabkit.problem.notation.forms import Z
from stabkit.timedomain.kernels import kernel_coefficients

Numbers = dict[Term, complex]


@dataclass(frozen=True)
class Kernel:
    """A convolution in a boundary row. Its transform is scaled so that the first coefficient, `head`, is not zero."""

    row: int
    term: Term
    transform: sp.Expr
    head: complex


@dataclass(frozen=True)
class Stencil:
    """Equations with numbers for coefficients.

    If `discrete`, each row is shifted in time so that its newest level is 0, and the others are negative.
    """

    discrete: bool
    interior: tuple[Numbers, ...]
    boundary: tuple[Numbers, ...] | None
    first_j: int
    lowest: tuple[int, ...]
    kernels: tuple[Kernel, ...] = ()

    @property
    def size(self) -> int:
        return len(self.interior)

    @property
    def width(self) -> int:
        offsets = [term.space for row in self.interior for term in row]
        return max(1, max(offsets) - min(offsets))

    @property
    def edge(self) -> int:
        """A node beyond everything that the boundary rows and the first interior rows name."""
        named = [term.space for row in self.boundary or () for term in row]
        named += [self.first_j + term.space for row in self.interior for term in row]
        return max(0, self.first_j, *named) + 1

    def periodic(self) -> "Stencil":
        return replace(self, boundary=None, kernels=())

    def rates(self, coupling_only: bool = False) -> list[float]:
        """The inverse times that the coefficients suggest; `coupling_only` leaves out terms such as relaxation."""
        found = []
        for row in self.interior + (() if coupling_only else self.boundary or ()):
            terms = {term: abs(value) for term, value in row.items() if value}
            leading = max(terms, key=lambda term: (term.time, terms[term]), default=None)
            found += [
                (size / terms[leading]) ** (1 / (leading.time - term.time))
                for term, size in terms.items()
                if leading and term.time < leading.time and not (coupling_only and term.space == leading.space)
            ]
        return found or (self.rates() if coupling_only else [1.0])


def unknown_exponents(equations: Stencil, continuous: bool) -> list[int]:
    """For each unknown, the e such that measuring it in units of 2^e evens out the coefficients.

    It is a least-squares fit of their logarithms, in which each row, time and length get a free unit too. So the
    evened equations are the same, to within factors of 2, whatever units they were written in.
    """
    rows, size = equations.interior + (equations.boundary or ()), equations.size
    design, logs = [], []
    for index, row in enumerate(rows):
        weight = 1.0 if index < size else 1e-3  # the boundary decides only what the interior leaves open
        for term, value in row.items():
            if value:
                own_row, own_unknown = np.eye(len(rows))[index], np.eye(size)[term.unknown]
                units = [0 if equations.discrete else term.time, term.space if continuous else 0]
                design.append(weight * np.concatenate([own_unknown, own_row, units]))
                logs.append(-weight * math.log2(abs(value)))
    if not design:
        return [0] * size
    exponents = np.linalg.lstsq(np.array(design), np.array(logs))[0][:size]
    return [round(exponent) for exponent in exponents - exponents[0]]


def in_units(scheme: BoundScheme, exponents: list[int]) -> BoundScheme:
    """The scheme with each unknown measured in units of 2^exponent."""

    def scaled(rows: tuple[Row, ...]) -> tuple[Row, ...]:
        return tuple({t: c * sp.Integer(2) ** exponents[t.unknown] for t, c in row.items()} for row in rows)

    boundary = None if scheme.boundary is None else scaled(scheme.boundary)
    return replace(scheme, interior=scaled(scheme.interior), boundary=boundary)


def _number(value: sp.Expr) -> complex:
    number = complex(sp.N(value, 20, chop=False))
    if not (abs(number.real) < 1e150 and abs(number.imag) < 1e150):
        raise InputError("A coefficient is above 1e150, too large to run in double precision. Rescale the problem.")
    return number


def _shifted(row: Row, index: int, kernels: list[Kernel]) -> Numbers:
    """A fully discrete row with its newest level at 0; its convolutions are added to `kernels`."""
    numbers: Numbers = {}
    transforms = []
    for term, value in row.items():
        if value.has(Z):
            head = kernel_coefficients([value], 16)[0]
            delay = int(np.argmax(abs(head) > 1e-25 * abs(head).max()))
            term = term._replace(time=term.time - delay)
            transforms.append((term, value * Z**delay, complex(head[delay])))
            numbers.setdefault(term, 0)
        else:
            numbers[term] = numbers.get(term, 0) + _number(value)
    levels = [term.time for term, value in numbers.items() if value] + [term.time for term, _, _ in transforms]
    top = max(levels or [term.time for term in numbers])
    kernels += [Kernel(index, term._replace(time=term.time - top), *rest) for term, *rest in transforms]
    return {term._replace(time=term.time - top): value for term, value in numbers.items() if term.time <= top}


def to_stencil(scheme: BoundScheme) -> Stencil:
    """The scheme in floating point. For a continuous problem, `space` still counts derivatives: see `box_scheme`."""
    discrete, size = scheme.kind == "fully-discrete", len(scheme.unknowns)
    kernels: list[Kernel] = []
    rows = tuple(
        _shifted(row, index - size, kernels) if discrete else {term: _number(value) for term, value in row.items()}
        for index, row in enumerate(scheme.interior + (scheme.boundary or ()))
    )
    boundary = None if scheme.boundary is None else rows[size:]
    return Stencil(discrete, rows[:size], boundary, scheme.first_j, tuple(scheme.lowest_nodes()), tuple(kernels))


def box_components(equations: Stencil) -> list[tuple[int, int]]:
    """(unknown, order in x) of each unknown of the box scheme. The problem's own unknowns come first."""
    orders = [1] * equations.size
    for rows, extra in ((equations.interior, 0), (equations.boundary or (), 1)):
        for term in (term for row in rows for term, value in row.items() if value):
            orders[term.unknown] = max(orders[term.unknown], term.space + extra)
    return [(k, order) for order in range(max(orders)) for k in range(equations.size) if order < orders[k]]


def box_scheme(equations: Stencil, dx: float) -> Stencil:
    """Keller's box scheme: derivatives in x become unknowns (times a power of dx), and equations hold at midpoints.

    It is of second order and needs no numerical boundary condition. It replaces d_x by (2/dx)(kappa-1)/(kappa+1),
    which maps decaying solutions onto decaying solutions, so it has the problem's own modes at every dx.
    """
    place = {component: index for index, component in enumerate(box_components(equations))}

    def midpoint(row: Numbers) -> Numbers:
        result: Numbers = {}
        for (unknown, time, order), value in row.items():
            held = (unknown, order) in place
            for node, weight in enumerate((0.5, 0.5) if held else (-1, 1)) if value else ():
                term = Term(place[unknown, order if held else order - 1], time, node)
                result[term] = result.get(term, 0) + weight * value / dx**order
        return result or {Term(0, 0, 0): 0}

    interior = [midpoint(row) for row in equations.interior]
    for (unknown, order), index in place.items():
        if order:
            below = place[unknown, order - 1]
            interior.append(
                {Term(below, 0, 1): 1, Term(below, 0, 0): -1, Term(index, 0, 0): -0.5, Term(index, 0, 1): -0.5}
            )
    boundary = tuple(
        {Term(place[k, order], time, 0): value / dx**order for (k, time, order), value in row.items() if value}
        for row in equations.boundary or ()
    )
    return Stencil(False, tuple(interior), None if equations.boundary is None else boundary, 0, (0,) * len(place))


def matched_spacing(equations: Stencil, rate: float) -> float:
    """A dx near the length over which solutions like exp(rate t) of a continuous problem vary.

    The lengths are the slopes of the Newton polygon of the determinant, found by assignment problems.
    """

    def dominant(log_wave_number: float) -> tuple[int, float]:
        sizes = np.full((equations.size, equations.size), -1e9)
        orders = np.zeros(sizes.shape, int)
        for i, row in enumerate(equations.interior):
            for (k, time, order), value in row.items():
                size = math.log(abs(value)) + time * math.log(rate) + order * log_wave_number if value else -1e9
                if size > sizes[i, k]:
                    sizes[i, k], orders[i, k] = size, order
        chosen = linear_sum_assignment(sizes, maximize=True)
        order = int(orders[chosen].sum())
        return order, float(sizes[chosen].sum()) - order * log_wave_number

    (low, at_low), (high, at_high) = dominant(-1e3), dominant(1e3)
    return 1.0 if high == low else 1.7 * math.exp(np.clip((at_high - at_low) / (high - low), -40, 40))

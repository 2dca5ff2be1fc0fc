"""Seeded problems whose structure is special, and other spellings of them.

Fields from a short list are coupled one way, with speeds that repeat, couplings that a parameter p switches off,
square roots and complex coefficients. The values of p are small whole numbers and halves, so they often lie on walls.
"""

import random
from dataclasses import dataclass, replace

import sympy as sp

from stabkit import Problem

KINDS = ("continuous", "semi-discrete", "fully-discrete")
P, T, X = sp.symbols("p T X")  # T is d_t or the step in time, and X is d_x or the shift
HALF, ROOT = sp.Rational(1, 2), sp.sqrt(2)
VALUES = [-1, -HALF, 0, HALF, 1, 2]
CENTRAL, LAPLACE, BACK = (X - 1 / X) / 2, X - 2 + 1 / X, 1 - 1 / X


@dataclass(frozen=True)
class Written:
    """Rows of operators in T and X. On a grid every unknown is named from node 0 on, but for the last `named`."""

    kind: str
    interior: sp.Matrix
    boundary: sp.Matrix | None
    named: int = 0

    def at(self, value):
        boundary = None if self.boundary is None else self.boundary.subs(P, value)
        return replace(self, interior=self.interior.subs(P, value), boundary=boundary)

    @property
    def has_parameter(self):
        return self.interior.has(P) or (self.boundary is not None and self.boundary.has(P))

    def problem(self):
        size = self.interior.cols
        interior = [self._text(self.interior.row(i), inside=True) for i in range(size)]
        boundary = self.boundary
        if boundary is not None:
            boundary = [self._text(boundary.row(i), inside=False) for i in range(boundary.rows)]
        return Problem([f"u{k}" for k in range(size)], interior, boundary, {"p": 1})

    def _text(self, row, inside):
        terms = []
        for k, entry in enumerate(row):
            for (time, space), coefficient in _terms(entry).items():
                text = str(coefficient).replace("I", "1j").replace("**", "^")
                terms.append(f"({text})*{self._value(k, time, space, inside)}")
        if inside:  # naming these keeps the unknowns, and the nodes on which they live, whatever cancels
            level = max((time for entry in row for time, _ in _terms(entry)), default=0)
            level = level if self.kind == "fully-discrete" else 0
            for k in range(len(row)):
                has_ghost = self.kind != "continuous" and k < len(row) - self.named
                terms.append(f"0*{self._value(k, level, -1 if has_ghost else 0, inside)}")
        return " + ".join(terms or [f"0*{self._value(0, 0, 0, inside)}"]) + " = 0"

    def _value(self, k, time, space, inside):
        node = f"j{space:+d}" if inside else space
        if self.kind == "fully-discrete":
            return f"u{k}[n{time:+d},{node}]"
        text = "d_x(" * space + f"u{k}" + ")" * space if self.kind == "continuous" else f"u{k}[{node}]"
        return "d_t(" * time + text + ")" * time


def _terms(entry):
    found = {}
    for term in sp.Add.make_args(sp.expand(entry)):
        coefficient, operator = term.as_independent(T, X, as_Add=False)
        powers = operator.as_powers_dict()
        key = int(powers.get(T, 0)), int(powers.get(X, 0))
        found[key] = found.get(key, 0) + coefficient
    return {key: coefficient for key, coefficient in found.items() if coefficient != 0}


def _continuous_field(rng, c, d):
    """A block of the interior, and how many boundary equations it needs if c > 0."""
    return rng.choice(
        [
            ([[T + c * X + d]], 1),
            ([[T + c * X + d]], 1),
            ([[T - c * X + d]], 0),
            ([[T + d]], 0),
            ([[T - c * X**2 + d]], 1),
            ([[T - sp.I * c * X**2 + d]], 1),
            ([[(T + d) ** 2 - c**2 * X**2]], 1),
            ([[T, X], [c**2 * X, T + d]], 1),
            ([[T, -1], [-(c**2) * X**2, T + d]], 1),
        ]
    )


def _semi_discrete_field(rng, c, d):
    block = rng.choice(
        [
            [[T + c * BACK + d]],
            [[T + c * CENTRAL + d]],
            [[T - c * CENTRAL + d]],
            [[T + d]],
            [[T - c * LAPLACE + d]],
            [[T * (1 + LAPLACE / 6) - c * LAPLACE + d]],
            [[T - sp.I * c * LAPLACE + d]],
            [[(T + d) ** 2 - c**2 * LAPLACE]],
            [[T, CENTRAL], [c**2 * CENTRAL, T + d]],
        ]
    )
    return block, len(block)


def _fully_discrete_field(rng, c, d):
    block = rng.choice(
        [
            [[T - 1 + c * BACK]],
            [[T - 1 - LAPLACE / 2 + c * CENTRAL]],
            [[T - 1 + c * CENTRAL - c**2 * LAPLACE / 2]],
            [[T - 1 / T + 2 * c * CENTRAL]],
            [[T - 1 / T - 2 * c * CENTRAL]],
            [[T - 2 + 1 / T - c**2 * LAPLACE]],
            [[T * (1 + d - c * LAPLACE) - 1]],
            [[T - 1 + c * (T + 1) * CENTRAL / 2]],
            [[T - 1, -c * T * BACK], [-c * (X - 1), T - 1]],
        ]
    )
    return block, len(block)


_FIELDS = dict(zip(KINDS, (_continuous_field, _semi_discrete_field, _fully_discrete_field), strict=True))


def written(seed, kind=None, most_fields=2):
    """One problem, which may hold the parameter p."""
    rng = random.Random(seed)
    kind = kind or rng.choice(KINDS)
    root = ROOT / 2 if kind == "fully-discrete" else ROOT
    speeds = rng.choice([[1], [HALF], [1, HALF], [root], [root, 1], [P], [P, 1], [sp.sqrt(P)], [1], [HALF]])
    dampings = rng.choice([[0], [0], [1], [0, 1], [P**2]])
    count = rng.choice([1, 2, 2]) if most_fields > 1 else 1
    fields = [_FIELDS[kind](rng, rng.choice(speeds), rng.choice(dampings)) for _ in range(count)]
    if count == 2 and rng.random() < 0.3 and len(fields[0][0]) == 1:
        fields[1] = fields[0]
    if sum(len(block) for block, _ in fields) > (2 if kind != "continuous" else 3):
        fields.pop()
    interior = sp.diag(*(sp.Matrix(block) for block, _ in fields))
    if len(fields) == 2:
        operators = [1, X, X - 1] if kind == "continuous" else [1, X - 1, X + 1, CENTRAL]
        strength = rng.choice([0, 0, 1, P, P, P - 1, sp.I, root, sp.sqrt(P - 1)])
        interior[0, interior.cols - 1] = strength * rng.choice(operators)
    if rng.random() < 0.15:
        return Written(kind, interior, None)
    return Written(kind, interior, _boundary(rng, kind, interior, sum(needed for _, needed in fields)))


def _boundary(rng, kind, interior, count):
    numbers = [1, 1, -1, 2, -2, HALF, P, P, P - 1] + rng.choice([[], [], [], [sp.I], [ROOT], [sp.sqrt(sp.I * P - 1)]])
    leading, others = {
        "continuous": ([1, 1, 1, X, T], [1, 1, 1, X, T]),
        "semi-discrete": ([1, 1, T], [1, X, X, X, X**2, T * X]),
        "fully-discrete": ([T, T, 1], [1, X, X, T * X, T * X, X**2]),
    }[kind]
    size = interior.cols
    rows = sp.zeros(count, size)
    columns = rng.sample(range(size), count) if kind == "continuous" else range(count)
    for i, column in enumerate(columns):
        rows[i, column] = rng.choice(leading)
        for _ in range(rng.randrange(3)):
            rows[i, rng.choice([column, rng.randrange(size)])] += rng.choice(numbers) * rng.choice(others)
    return rows


def with_equations_added(given, rng):
    size, mix = given.interior.rows, sp.eye(given.interior.rows)
    if size > 1:
        target, source = rng.sample(range(size), 2)
        mix[target, source] = rng.choice([1, -1, 3, HALF])
    return replace(given, interior=mix * given.interior)


def with_a_name(given, rng):
    """Some terms of one interior equation become a new unknown. If they hold the newest level, so does the name."""
    size = given.interior.cols
    row = rng.randrange(size)
    terms = [(k, term) for k in range(size) for term in sp.Add.make_args(sp.expand(given.interior[row, k])) if term]
    chosen = rng.sample(terms, rng.randint(1, min(2, len(terms)))) if terms else []
    level = max((time for _, term in chosen for time, _ in _terms(term)), default=0)
    name = T**level if given.kind == "fully-discrete" else 1
    interior = sp.diag(given.interior, -name)
    interior[row, size] = name
    for k, term in chosen:
        interior[row, k] -= term
        interior[size, k] += term
    boundary = None if given.boundary is None else given.boundary.row_join(sp.zeros(given.boundary.rows, 1))
    return Written(given.kind, interior, boundary, given.named + 1)


def in_other_variables(given, rng):
    size = given.interior.cols - given.named
    upper = sp.Matrix(size, size, lambda i, k: rng.choice([1, -1, 2]) if i < k else int(i == k))
    lower = sp.Matrix(size, size, lambda i, k: rng.choice([1, -2, 0]) if i > k else int(i == k))
    return _changed(given, sp.diag(upper * lower, sp.eye(given.named)))


def in_other_units(given, rng):
    units = [sp.Integer(10) ** rng.randint(-3, 3) for _ in range(given.interior.cols + 2)]
    scales = {} if given.kind == "fully-discrete" else {T: units[-1] * T}
    scales |= {X: units[-2] * X} if given.kind == "continuous" else {}
    found = _changed(given, sp.diag(*units[:-2]))
    boundary = None if found.boundary is None else found.boundary.xreplace(scales)
    return replace(found, interior=found.interior.xreplace(scales), boundary=boundary)


def _changed(given, matrix):
    boundary = None if given.boundary is None else given.boundary * matrix
    return replace(given, interior=given.interior * matrix, boundary=boundary)


def side_by_side(first, second):
    boundary = None
    if first.boundary is not None:
        top = first.boundary.row_join(sp.zeros(first.boundary.rows, second.interior.cols))
        boundary = top.col_join(sp.zeros(second.boundary.rows, first.interior.cols).row_join(second.boundary))
    return Written(first.kind, sp.diag(first.interior, second.interior), boundary)


SPELLINGS = (with_equations_added, with_a_name, in_other_variables, in_other_units)

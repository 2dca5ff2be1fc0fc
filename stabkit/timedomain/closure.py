"""How many conditions each end of the grid takes, found from the interior equations alone."""

import cmath
import itertools
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.linalg import eigvals
from scipy.optimize import linear_sum_assignment

from stabkit.timedomain.assembly import EndRows, assemble
from stabkit.timedomain.solver import Factorisation, SingularStep
from stabkit.timedomain.stencil import Stencil, box_scheme, matched_spacing

_PHASE = cmath.exp(0.3j)


def close(equations: Stencil, continuous: bool) -> EndRows:
    """The far end for these equations, or for their box scheme. Refuses a wrong number of boundary conditions."""
    if continuous:
        fast = moderate = 100 * max(equations.rates())
        stencil = box_scheme(equations, matched_spacing(equations, fast))
    else:
        stencil = equations
        fast, moderate = 1e3 * max(stencil.rates()), max(stencil.rates(True))
        if stencil.discrete:
            fast, moderate = max(1e7 * fast, 1e10), 2.0
    owners, natural = _natural_places(stencil)
    natural = (0,) * stencil.size if continuous else natural
    if stencil.boundary is None:
        return EndRows(natural, owners)
    given = len(stencil.boundary)
    below = sum(stencil.first_j - low for low in stencil.lowest)
    fewest, most = (below + count for count in _winding(stencil, fast * _PHASE, continuous))
    if not fewest <= given <= most:
        raise SingularStep(
            f"The problem has {given} boundary equations, and its interior equations need "
            f"{fewest if given < fewest else most}, so it has no unique solution to run. "
            f"{'Add the missing' if given < fewest else 'Remove the extra'} ones."
        )
    missing = given - below - sum(natural)
    order = range(stencil.size - 1, -1, -1)
    choices = itertools.chain(
        itertools.combinations(order, abs(missing)),
        (c for c in itertools.combinations_with_replacement(order, abs(missing)) if len(set(c)) < len(c)),
    )
    candidates = [
        EndRows(tuple(shift + int(np.sign(missing)) * choice.count(k) for k, shift in enumerate(natural)), owners)
        for choice in itertools.islice(choices, 256)
    ]
    if len(candidates) == 1:
        return candidates[0]
    conditions = [_section_condition(stencil, candidate, moderate * _PHASE) for candidate in candidates]
    return next(c for c, condition in zip(candidates, conditions, strict=True) if condition <= 30 * min(conditions))


def _natural_places(stencil: Stencil) -> tuple[tuple[int, ...], tuple[int, ...]]:
    """The unknown that each interior equation advances, and for each unknown the offset from j where it does."""
    costs = np.full((stencil.size, stencil.size), 1e9)
    offsets = np.zeros(costs.shape, int)
    for i, row in enumerate(stencil.interior):
        for term, value in row.items():
            cost = abs(term.space) - 1e3 * term.time + 1e-3 * (i != term.unknown)
            if value and cost < costs[i, term.unknown]:
                costs[i, term.unknown], offsets[i, term.unknown] = cost, term.space
    rows, owners = linear_sum_assignment(costs)
    return tuple(map(int, owners)), tuple(map(int, offsets[rows, owners][np.argsort(owners)]))


def _winding(stencil: Stencil, rate: complex, continuous: bool) -> tuple[int, int]:
    """The winding number of the symbol on the unit circle, without and with the roots that lie on it."""
    size, width = stencil.size, stencil.width
    first = min(term.space for row in stencil.interior for term in row)
    blocks = np.zeros((width + 1, size, size), complex)
    for i, row in enumerate(stencil.interior):
        top = max((term.time for term, value in row.items() if value), default=0)
        for term, value in row.items():
            if value:
                blocks[term.space - first, i, term.unknown] += value * rate ** (term.time - top)
    for axes in ((0, 2), (0, 1)):
        blocks /= np.maximum(abs(blocks).max(axis=axes, keepdims=True), 1e-300)
    left, right = np.eye(size * width, k=size, dtype=complex), np.eye(size * width, dtype=complex)
    left[-size:], right[-size:, -size:] = -np.hstack(list(blocks[:-1])), blocks[-1]
    alpha, beta = eigvals(left, right, homogeneous_eigvals=True)
    if (abs(alpha) + abs(beta) < 1e-14).any():
        raise SingularStep("The interior equations are not independent, so the step is singular. Check them.")
    counted = abs(alpha + beta) > 1e-7 * abs(beta) if continuous else True  # kappa = -1 stands for no root at all
    inside = [int((counted & (abs(alpha) < radius * abs(beta))).sum()) for radius in (1 - 1e-5, 1 + 1e-5)]
    return inside[0] + size * first, inside[1] + size * first


def _section_condition(stencil: Stencil, closure: EndRows, rate: complex) -> float:
    """The condition number of a short stretch of the interior equations, cut off alike at both ends."""
    last = stencil.first_j + 40 + 2 * stencil.width
    ring = assemble(replace(stencil, boundary=(), kernels=(), lowest=(-600,) * stencil.size), closure, last)
    columns = np.flatnonzero(ring.nodes >= stencil.first_j + np.array(closure.shifts)[ring.unknowns])
    factor = 1 / rate if stencil.discrete else rate
    matrix: Any = sum(part * factor**power for power, part in enumerate(ring.matrices))
    try:
        return Factorisation(matrix[: len(columns)][:, columns]).condition
    except SingularStep:
        return np.inf

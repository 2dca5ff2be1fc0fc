"""The root condition at every frequency: no Jordan block on the edge, but for those of the equation itself.

Constants in space may grow like a power of time, as u = t solves the wave equation. The branches of the symbol
that form that block may form one as large wherever they meet again, as they do at a second-order scheme's CFL limit.
No other branch has a share in this allowance.
"""

from collections.abc import Iterator
from typing import NamedTuple

import flint

from stabkit.numeric.arithmetic.rationals import between
from stabkit.numeric.modes.interior.edge_points import Coordinate, ZeroTests, coordinates, edge_roots, frequency_text
from stabkit.symbolic.algebra import polynomials as pl
from stabkit.symbolic.algebra.polynomials import K, Poly, S
from stabkit.symbolic.algebra.resultants import singular_set
from stabkit.symbolic.interior.jordan import Factor, JordanStructure, subsets, whole_point

Point = tuple[Coordinate, Coordinate]
"""A value of K, and one of s or z."""


class Failure(NamedTuple):
    """`resonant`: the block is the one that constants have, carried along a whole branch of the symbol."""

    reason: str
    resonant: bool = False


def failure(structure: JordanStructure, tests: ZeroTests) -> Failure | None:
    """Why the root condition fails; None if it holds. Raises `Imprecise` if points cannot be told apart."""
    found = _along_a_branch(structure, tests)
    if found and not found.resonant:
        return found
    return _at_a_frequency(structure, tests, structure.defective if found else []) or found


def _points(structure: JordanStructure, factors: list[Poly], frequency: Poly) -> Iterator[Point]:
    """Points of the edge at these frequencies, among them all those at which one of the factors vanishes."""
    waves = coordinates(frequency, K, structure.on_circle[K])
    for eigenvalue in structure.eigenvalues(factors, frequency) if waves else ():
        for root in coordinates(eigenvalue, S, structure.on_circle[S]):
            for wave in waves:
                yield wave, root


def _along_a_branch(structure: JordanStructure, tests: ZeroTests) -> Failure | None:
    """A block on a whole branch that stays on the edge; one that is not resonant, if there is any."""
    found = []
    for (factor, times), defect in structure.defective:
        if not _stays_on_the_edge(structure, factor, tests):
            continue
        allowance = structure.allowance([(factor, times)])
        is_constant = pl.degree(factor, K) <= 0  # with the origin as its root, u = t g(x) is no worse than u = t
        if not (is_constant and defect <= allowance):
            reason = "the root condition fails: a multiple root on the edge, at a whole band of frequencies, grows"
            found.append(Failure(f"{reason} like a power of time", resonant=defect <= allowance))
    return min(found, key=lambda x: x.resonant, default=None)


def _stays_on_the_edge(structure: JordanStructure, factor: Poly, tests: ZeroTests) -> bool:
    """Whether a factor has a root on the edge for a band of frequencies. One can leave only by meeting another."""
    transform, k = structure.transform, structure.ring.gen(K)
    symmetric = [f for f in structure.ring.norms([factor]) if pl.degree(f, S) > 0 and structure.is_symmetric(f)]
    ends = pl.factors(transform.in_half_plane(f) for f in singular_set(symmetric, S))
    critical = [x.imag for f in ends for x in edge_roots(f, K, circle=False) if x.imag > 0]
    for t in between([flint.arb(0), *critical])[1:] if symmetric else ():
        (frequency,) = pl.factors([pl.uncayley(k**2 + t**2, K) if transform.on_grid else k**2 + t**2])
        if any(tests.vanishes(factor, point) for point in _points(structure, [factor], frequency)):
            return True
    return False


def _at_a_frequency(structure: JordanStructure, tests: ZeroTests, counted: list[tuple[Factor, int]]) -> Failure | None:
    """A block at a single frequency, beyond the defects of the branches that are already `counted`."""
    origin = structure.through_origin(K), structure.through_origin(S)
    for frequency in structure.frequencies:
        for wave, root in _points(structure, [f for f, _ in structure.factors], frequency):
            if (wave.poly, root.poly) != origin and _exceeds_its_allowance(structure, (wave, root), tests, counted):
                where = frequency_text(wave.ball, structure.transform.on_grid)
                reason = f"the root condition fails: a multiple root on the edge at {where} grows"
                return Failure(f"{reason} like a power of time")
    return None


def _exceeds_its_allowance(
    structure: JordanStructure, point: Point, tests: ZeroTests, counted: list[tuple[Factor, int]]
) -> bool:
    """Whether the defect at a point, less what is `counted`, is above that of the same branches at the origin."""
    counts = [_multiplicity(f, point, tests) for f, _ in structure.factors]
    multiplicity = sum(count * times for count, (_, times) in zip(counts, structure.factors, strict=True))
    if multiplicity < 2:
        return False
    rank, _ = pl.rank(structure.matrix, lambda entry: tests.vanishes(entry, point))
    defect = multiplicity - (len(structure.matrix) - rank)
    defect -= sum(counts[structure.factors.index(item)] * own for item, own in counted)
    if defect <= 0:
        return False
    meeting = [(item, count) for item, count in zip(structure.factors, counts, strict=True) if count]
    # A factor that had a block on its own at the origin meets again only with two of its roots.
    again = [item for item, count in meeting if count >= min(2, structure.multiplicity_at_origin(item[0]))]
    if defect > structure.allowance(again):
        return True
    # Branches that meet without a block must not pass their allowance on to others that have one.
    whole = whole_point(point[0].poly, point[1].poly)
    if whole is None or counted or len(meeting) < 2:
        return False
    regular = [item for item, _ in meeting if structure.multiplicity(item[0], whole)]
    return any(structure.own_defect(chosen, whole) > structure.allowance(chosen) for chosen in subsets(regular))


def _multiplicity(factor: Poly, point: Point, tests: ZeroTests) -> int:
    """How many roots in S of an irreducible factor meet at a point."""
    count = 0
    while not factor.is_zero() and tests.vanishes(factor, point):
        count, factor = count + 1, factor.derivative(S)
    return count

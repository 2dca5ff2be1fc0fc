"""The compiled filter of the elimination route: roots of the eliminant, and which of them are zeros.

Everything here is double precision with running error bounds. A cell in which any bound is too wide is returned as
doubtful, never guessed; comparisons are written so that NaN fails them.

All polynomials share one vector of coefficients, each a polynomial in the parameters. `polys` has a row for each
polynomial: see the column names below. The coefficient `c[slot]` multiplies S and the spatial variables to the
`powers[slot]`, and `sizes[slot]` is the sum of the moduli of its terms, which bounds its rounding error.
"""

import math

import numpy as np

from stabkit.numeric.maps.aberth import ROUNDING, compiled, entry_point, inverse, modulus, solve

START, STOP, FIRST_TERM, LAST_TERM, DEGREE, ROLE, DETAIL = range(7)
"""Columns of `polys`. DETAIL is a set of flags, or for a spatial factor the number of decaying roots."""

CANDIDATE, LANDMARK, SPATIAL, DETERMINANT, MINOR = range(5)
SYMMETRIC, OF_BASIS = 1, 2
DOUBTFUL = -1

# Each threshold below trades cells left in doubt, which are slow, against the margin of those that are decided.
_CLEAR = 20  # a value is resolved if it is this many times its error bound
_ROUGH = 1e-5  # the blur of a first, quick measurement, as a share of its distance from the candidate
_TOGETHER = 1 / 8192  # candidates nearer than this share of their real part are first tried as one multiple zero
_ISOLATED = 3000  # a cluster's gap over its spread, so that even the nearer value is ten spreads away
_NEAR, _FAR = 256, 32  # the gap over the two distances between which an order is measured
_WHOLE = 0.2  # how far such an order may be from a whole number
_ABSURD_ORDER = 1000  # keeps NaN and infinity away from `round`
_EDGE_ISOLATED = 1e8  # on the edge, a candidate's gap over its radius, so that the nearer value is 100 radii away
_EDGE_NEAR, _EDGE_FAR = 1e-6, 1e-4  # the two distances there, as shares of the gap: fractional powers settle slowly
_EDGE_ZERO, _EDGE_FLAT = 0.22, 0.03  # an order on the edge is taken to be 1/4 or more, or 0, to within 0.03
_SMALLEST, _LARGEST = 1e-70, 1e70  # a monomial in this range, times a weight, can be squared in a double
_PREDICTABLE = 0.05  # a root is extrapolated from the last two cells if that moves it by less than this share
_SHARP = 1e-6  # the relative error of a real part with which a growth rate is taken unfiltered

_Work = tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, np.ndarray, np.ndarray, np.ndarray]
"""Room to work in: all roots, their radii, and where each polynomial's roots start; then the coefficients of one
spatial factor, and a table of the powers of S and of each decaying root, each of the two followed by its sizes."""

_Context = tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, bool, _Work]
"""The arguments of `_measure` from `polys` on."""

_Results = tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]
"""What `filter_cells` returns."""


@compiled
def _rate(x: complex, stepped: bool) -> float:
    """The growth of a mode at S = x: abs(z), or Re s."""
    return modulus((1 + x) * inverse(1 - x)) if stepped else x.real


@compiled
def _fill(
    polys: np.ndarray,
    p: int,
    terms: np.ndarray,
    weights: np.ndarray,
    monomials: np.ndarray,
    moduli: np.ndarray,
    c: np.ndarray,
    sizes: np.ndarray,
) -> None:
    """Put the coefficients of polynomial p at one cell into `c`, and their sizes into `sizes`."""
    for slot in range(polys[p, START], polys[p, STOP]):
        c[slot], sizes[slot] = 0, 0
    for t in range(polys[p, FIRST_TERM], polys[p, LAST_TERM]):
        c[terms[t, 0]] += weights[t] * monomials[terms[t, 1]]
        sizes[terms[t, 0]] += abs(weights[t]) * moduli[terms[t, 1]]


@compiled
def _measure(
    point: complex,
    blur: float,
    polys: np.ndarray,
    powers: np.ndarray,
    c: np.ndarray,
    sizes: np.ndarray,
    on_grid: bool,
    work: _Work,
) -> tuple[float, float]:
    """|det N| and the sum of the basis's minors; NaN if either is not resolved within `blur` of a point."""
    roots, radii, firsts, local, local_sizes, table, table_sizes = work
    table[0, 1], found, slack = point, 0, ROUNDING + blur * table.shape[1] / modulus(point)
    widening = slack / ROUNDING
    for m in range(1, table.shape[1]):
        table[0, m] = table[0, m - 1] * point
        table_sizes[0, m] = modulus(table[0, m])
    determinant, minors, minors_error, unit = 0.0, 0.0, 0.0, 1.0
    for p in range(len(polys)):
        order = polys[p, DEGREE]
        if polys[p, ROLE] == SPATIAL:
            for m in range(order + 1):
                local[m], local_sizes[m] = 0, 0
            for slot in range(polys[p, START], polys[p, STOP]):
                local[powers[slot, 1]] += c[slot] * table[0, powers[slot, 0]]
                local_sizes[powers[slot, 1]] += widening * sizes[slot] * table_sizes[0, powers[slot, 0]]
            if not solve(local, local_sizes, 0, order, roots, radii, firsts[p]):
                return math.nan, math.nan
            wanted = found + polys[p, DETAIL]
            for i in range(firsts[p], firsts[p] + order):
                if not abs(roots[i].real) > 2 * radii[i] or (roots[i].real < 0 and found == wanted):
                    return math.nan, math.nan
                if roots[i].real < 0:
                    found += 1
                    length = modulus(roots[i])
                    slack, unit = slack + radii[i] / length, unit * modulus(1 - roots[i])
                    for m in range(1, table.shape[1]):
                        table[found, m] = table[found, m - 1] * roots[i]
                        table_sizes[found, m] = table_sizes[found, m - 1] * length
            if found != wanted:
                return math.nan, math.nan
        elif polys[p, ROLE] >= DETERMINANT:
            value, bound, scale = 0j, 0.0, 1.0
            for slot in range(polys[p, START], polys[p, STOP]):
                term, size = c[slot], sizes[slot]
                for i in range(found + 1):
                    term *= table[i, powers[slot, i]]
                    size *= table_sizes[i, powers[slot, i]]
                value += term
                bound += size
            for _ in range(order if on_grid else 0):
                scale *= unit
            error = bound * slack * (order + 1)
            if polys[p, ROLE] == MINOR:
                minors += modulus(value) / scale
                minors_error += error / scale
            else:
                determinant = modulus(value) / scale if _CLEAR * error < modulus(value) else math.nan
    return determinant, minors if _CLEAR * minors_error < minors else math.nan


@compiled
def _slopes(point: complex, near: float, far: float, context: _Context) -> tuple[float, float]:
    """The powers of the distance that det N and the basis follow between two distances from a point."""
    for blur in (_ROUGH * near, 0.0):  # rough roots are quicker, and usually enough
        a, a_basis = _measure(point + far, blur, *context)
        b, b_basis = _measure(point + near, blur, *context)
        if a + b + a_basis + b_basis > 0:  # none is NaN
            break
    span = math.log(far / near)
    return math.log(a / b) / span, math.log(a_basis / b_basis) / span


@compiled
def _growing(
    roots: np.ndarray,
    radii: np.ndarray,
    flags: np.ndarray,
    was_zero: np.ndarray,
    total: int,
    real: bool,
    stepped: bool,
    reach: float,
    context: _Context,
) -> tuple[int, float]:
    """The count and growth from the candidates inside the region. Those within `reach` are taken together."""
    count, growth = 0, -math.inf
    for i in range(total):
        if not roots[i].real > radii[i]:
            continue
        centre, members, leader, of_basis, rate = 0j, 0, True, 0, -math.inf
        for k in range(total):
            if k == i or modulus(roots[k] - roots[i]) < reach * roots[i].real:
                leader &= k >= i
                centre, members = centre + roots[k], members + 1
                if flags[k] & OF_BASIS:
                    of_basis += 1
                rate = max(rate, _rate(roots[k], stepped))
        centre /= members
        spread, gap = 0.0, min(centre.real, modulus(centre - 1)) if stepped else centre.real
        for k in range(total):
            if k == i or modulus(roots[k] - roots[i]) < reach * roots[i].real:
                spread = max(spread, modulus(roots[k] - centre) + radii[k])
            else:
                gap = min(gap, modulus(roots[k] - centre) - radii[k])
        if not _ISOLATED * spread < gap:
            return DOUBTFUL, growth
        # A cluster is counted at its first member, and a conjugate pair at its upper half.
        if not leader or (real and centre.imag < -spread):
            continue
        # Most candidates are spurious, which one value shows; that test is skipped where it failed in the last cell.
        if not was_zero[i] and _measure(centre, spread, *context)[0] > 0:
            continue
        order, basis = _slopes(centre, gap / _NEAR, gap / _FAR, context)
        was_zero[i] = order > 0.5
        times = round(order - basis) if abs(order - basis) < _ABSURD_ORDER else -1
        if times < 0 or not abs(order - basis - times) < _WHOLE or (abs(basis) > _WHOLE and of_basis < members):
            return DOUBTFUL, growth
        if times and members > 1 and times != members:
            return DOUBTFUL, growth
        if times:
            count, growth = count + times * (2 if real and centre.imag > spread else 1), max(growth, rate)
    return count, growth


@compiled
def _on_edge(roots: np.ndarray, radii: np.ndarray, total: int, everything: int, context: _Context) -> int:
    """1 if a candidate on the edge is a zero, 0 if none is, or DOUBTFUL."""
    for i in range(total):
        if abs(roots[i].real) > radii[i]:
            continue
        gap = modulus(roots[i])
        for k in range(everything):
            if k != i:
                gap = min(gap, modulus(roots[k] - roots[i]) - radii[k])
        if not _EDGE_ISOLATED * radii[i] < gap:
            return DOUBTFUL
        order, basis = _slopes(1j * roots[i].imag, _EDGE_NEAR * gap, _EDGE_FAR * gap, context)
        if order - basis > _EDGE_ZERO:
            return 1
        if not abs(order - basis) < _EDGE_FLAT:
            return DOUBTFUL
    return 0


def filter_cells(
    values: np.ndarray, known: np.ndarray, arrays: tuple[np.ndarray, ...], on_grid: bool, stepped: bool
) -> _Results:
    """For each row of `values`: the number of growing modes (or DOUBTFUL), the growth, an edge zero's flag, and the
    number of candidates inside the region. Where that number is `known` to be the count, they need no filter.

    Monomial m of the parameters is monomial products[m, 0] times variable products[m, 1].
    """
    products, polys, terms, weights, powers = arrays
    cells, degrees = len(values), polys[:, DEGREE]

    def pair(*shape: int) -> tuple[np.ndarray, np.ndarray]:
        """Complex numbers, and real bounds that go with them."""
        return np.ones(shape, complex), np.ones(shape)

    results = (
        np.full(cells, DOUBTFUL, np.int16),
        np.full(cells, np.nan),
        np.zeros(cells, bool),
        np.zeros(cells, np.int16),
    )
    roots, radii = np.zeros(degrees.sum(), complex), np.zeros(degrees.sum())
    firsts = np.cumsum(degrees) - degrees
    first_spatial_slot = polys[polys[:, ROLE] >= SPATIAL][0, START]
    highest = max(powers[first_spatial_slot:].max(), 1)
    work = roots, radii, firsts, *pair(degrees.max() + 1), *pair(powers.shape[1], highest + 1)
    before, was_zero = roots.copy(), np.zeros(len(roots), bool)
    flags, bases = np.repeat(polys[:, DETAIL], degrees), np.zeros(values.shape[1])
    memory = before, was_zero, flags, bases
    ends = int(degrees[polys[:, ROLE] == CANDIDATE].sum()), int(degrees[polys[:, ROLE] <= LANDMARK].sum())
    context = polys, powers, *pair(len(powers)), on_grid, work
    _filter(values, known, (products, terms, weights, *pair(len(products))), ends, stepped, context, memory, results)
    return results


@entry_point
def _filter(
    values: np.ndarray,
    known: np.ndarray,
    recipe: tuple[np.ndarray, ...],
    ends: tuple[int, int],
    stepped: bool,
    context: _Context,
    memory: tuple[np.ndarray, ...],
    results: _Results,
) -> None:
    """Fill `results` cell by cell, each starting from the roots of the last. A doubtful cell keeps its defaults.

    The first `total` roots are the candidates, and the landmarks follow, up to `everything`.
    """
    products, terms, weights, monomials, moduli = recipe
    polys, _, c, sizes, _, work = context
    roots, radii, firsts = work[:3]
    before, was_zero, flags, bases = memory
    counts, growths, marginal, insides = results
    total, everything = ends
    for cell in range(len(values)):
        sound, real = True, True
        for v in range(values.shape[1]):
            real &= values[cell, v].imag == 0
            bases[v] = modulus(values[cell, v])
            sound &= values[cell, v] == 0 or bases[v] > 0
        for m in range(1, len(products)):
            parent, v = products[m, 0], products[m, 1]
            monomials[m], moduli[m] = monomials[parent] * values[cell, v], moduli[parent] * bases[v]
            sound &= moduli[parent] == 0 or bases[v] == 0 or _SMALLEST < moduli[m] < _LARGEST
        inside, edge, growth, blur = 0, False, -math.inf, 0.0
        for i in range(total):  # neighbours are close, so the last two cells predict this one's roots
            guess = 2 * roots[i] - before[i]
            before[i] = roots[i]
            if modulus(guess - roots[i]) < _PREDICTABLE * modulus(roots[i]):
                roots[i] = guess
        for p in range(len(polys)):
            if sound and polys[p, ROLE] == CANDIDATE:
                _fill(polys, p, terms, weights, monomials, moduli, c, sizes)
                sound = solve(c, sizes, polys[p, START], polys[p, DEGREE], roots, radii, firsts[p])
                for i in range(firsts[p], firsts[p] + polys[p, DEGREE]):
                    if roots[i].real > radii[i]:
                        inside, growth = inside + 1, max(growth, _rate(roots[i], stepped))
                        blur = max(blur, radii[i] / roots[i].real)
                    if not abs(roots[i].real) > radii[i]:
                        edge, sound = True, sound and flags[i] & SYMMETRIC > 0
        insides[cell] = inside
        if sound and not edge and inside == known[cell] and blur < _SHARP:
            counts[cell], growths[cell] = inside, growth
            continue
        for p in range(len(polys) if inside or edge else 0):
            if sound and (polys[p, ROLE] >= SPATIAL or (edge and polys[p, ROLE] == LANDMARK)):
                _fill(polys, p, terms, weights, monomials, moduli, c, sizes)
                if polys[p, ROLE] == LANDMARK:
                    sound = solve(c, sizes, polys[p, START], polys[p, DEGREE], roots, radii, firsts[p])
        if not sound:
            continue
        count, growth = _growing(roots, radii, flags, was_zero, total, real, stepped, _TOGETHER, context)
        if count == DOUBTFUL:
            count, growth = _growing(roots, radii, flags, was_zero, total, real, stepped, 0.0, context)
        touches = _on_edge(roots, radii, total, everything, context) if edge else 0
        if touches != DOUBTFUL:
            counts[cell], growths[cell], marginal[cell] = count, growth if count > 0 else np.nan, touches

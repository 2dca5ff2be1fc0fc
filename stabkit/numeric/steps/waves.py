"""The von Neumann limit: the least reach of the integrator over the spectrum of the interior scheme.

The steps up to dt sweep the set {r s : 0 < r <= dt, s in the spectrum}. Its boundary consists of the spectrum times
dt, and of the rays to the points at which arg s turns. So by the maximum principle all these steps are stable if

1. those rays are, as far as dt;
2. no ray through a pole of R is followed as far as the pole;
3. the step dt itself is stable.

The first two concern finitely many frequencies, whose reach bounds dt from above. For the third, the frequencies at
which |R| = 1 are the roots of a rational polynomial, and one frequency between each two is tested. One that fails
lowers dt, and the test is repeated: this is the level-set iteration, which converges quadratically.

A frequency is t = tan(theta/2), and the Fourier mode has K = i t.
"""

import math
from collections.abc import Iterable, Iterator
from itertools import pairwise

from flint import acb, fmpq, fmpq_mpoly, fmpq_poly

from stabkit.errors import UndecidedError
from stabkit.numeric.arithmetic.balls import Imprecise, value
from stabkit.numeric.arithmetic.brackets import centre, positive_roots
from stabkit.numeric.arithmetic.polynomial_roots import simple_roots
from stabkit.numeric.arithmetic.rationals import short_rational
from stabkit.numeric.modes.decaying import Evaluator
from stabkit.numeric.steps.method import DIRECTION_BITS, StabilityFunction
from stabkit.symbolic.algebra import polynomials as pl
from stabkit.symbolic.algebra.polynomials import K, S, Y
from stabkit.symbolic.algebra.resultants import foresee
from stabkit.threadsafe import precision

_GAP = fmpq(1, 10**12)  # the step that is confirmed lies at most twice this much below the one that is reported
_LEVELS = 100  # at a corner of the reach each level only halves the error, and 40 halvings give 12 digits
_START = [fmpq(37, 29) * fmpq(2) ** k for k in range(-2, 3)]  # frequencies at which nothing special happens
_LADDER = [fmpq(37, 29) * fmpq(9, 8) ** k for k in range(-50, 51)]  # theta from 0.007 to within 0.005 of pi
_DIPS = 4  # of the sampled reach, that are followed to their bottom
_HALVINGS = 24  # of the bracket of a dip: at a smooth one, the reach then has 14 digits
_TURN_BITS = 96  # where two branches meet, an eigenvalue is known to half of the frequency's bits
_CROSSING_BITS = 40  # only the middle between two crossings is used
_SPAN = 48  # log2 of the ratio of the two distances from which a limit is read
_FALLING = fmpq(99, 100)  # a reach that loses more over that span is a power of the distance, at least the 1/3000th
_NOISE = fmpq(1, 2**256)  # growth that hides the rounding of an irrational R, and nothing else


def least(steps: Iterable[fmpq | None]) -> fmpq | None:
    """The smallest of some limits, of which None is no limit."""
    return min((step for step in steps if step is not None), default=None)


def interior_limit(evaluator: Evaluator, method: StabilityFunction) -> fmpq | None:
    """The step up to which no Fourier mode grows, to 12 digits, or None if none ever does.

    The semi-discrete interior must be stable.
    """
    families = _families(evaluator, method)
    limit = least(family.first_bound() for family in families)
    for family in families:
        if limit is not None and limit > 0:
            limit = family.lowered(limit)
    return limit


def sampled_limit(evaluator: Evaluator, method: StabilityFunction) -> fmpq | None:
    """As `interior_limit`, from sampled frequencies, so that a narrow band of them can be missed."""
    return least(family.sampled() for family in _families(evaluator, method))


def _families(evaluator: Evaluator, method: StabilityFunction) -> list["_Branches"]:
    """The branches that can limit the step."""
    if method.is_a_stable:
        return []
    transform = evaluator.transform
    factors = [f for f, _ in transform.factors if pl.degree(f, S) > 0 and f != transform.ring.gen(S)]
    return [_Branches(evaluator, transform.in_half_plane(f), method) for f in factors]


class _Branches:
    """The eigenvalues s(t) that one factor of det P gives."""

    def __init__(self, evaluator: Evaluator, factor: fmpq_mpoly, method: StabilityFunction) -> None:
        self.evaluator, self.factor, self.method = evaluator, factor, method
        self.ring = evaluator.transform.ring
        self.norms = [f for f in self.ring.norms([factor]) if pl.degree(f, S) > 0]
        self.degree = sum(pl.degree(f, S) for f in self.norms)
        self.height = pl.height_bits(self.norms)
        # Its roots are mirror images of each other, and none grows, so all are on the axis.
        self.neutral = not self.ring.radicals and pl.is_symmetric(factor)

    def first_bound(self) -> fmpq | None:
        """The least reach at a few ordinary frequencies, and at all that the level-set test does not speak for."""
        turns = _axis_frequencies([h for f in self.norms for h in self._ray_conditions(f)], _TURN_BITS)
        frequencies = [*_START, *(end for bracket in turns for end in bracket)]
        return least([*(step for t in frequencies for step in self._reaches(t)), *self._limits()])

    def sampled(self) -> fmpq | None:
        """The least reach at the ends of the spectrum, and on a ladder of frequencies with its lowest dips narrowed."""

        def height(t: fmpq) -> float:
            reach = least(self._reaches(t))
            found.append(reach)
            return math.inf if reach is None else float(reach)

        found = list(self._limits())
        heights = [height(t) for t in _LADDER]
        dips = [i for i in range(1, len(_LADDER) - 1) if heights[i] <= min(heights[i - 1], heights[i + 1])]
        for i in sorted(dips, key=heights.__getitem__)[:_DIPS]:
            best, lowest, width = _LADDER[i], heights[i], _LADDER[i + 1] - _LADDER[i]
            for _ in range(_HALVINGS):
                width /= 2
                lowest, best = min((lowest, best), *((height(t), t) for t in (best - width, best + width)))
        return least(found)

    def lowered(self, limit: fmpq) -> fmpq:
        """`limit`, or the least reach if that is smaller. `limit` must not exceed `first_bound`."""
        for _ in range(_LEVELS):
            dt = short_rational(limit * (1 - 2 * _GAP), limit * (1 - _GAP))
            crossings = _axis_frequencies([self._amplification(f, dt) for f in self.norms], _CROSSING_BITS)
            lowest = least(step for t in _between(crossings) for step in self._reaches(t))
            if lowest is None or lowest >= dt:
                return limit
            if lowest == 0:
                return lowest
            limit = lowest
        raise UndecidedError("The search for the von Neumann limit did not settle. Try nearby parameter values.")

    def _ray_conditions(self, f: fmpq_mpoly) -> Iterator[fmpq_mpoly]:
        """Polynomials with a root S on the imaginary axis where arg s turns, or is that of a pole of R."""
        s, y = self.ring.gen(S), self.ring.gen(Y)
        yield _image(f, y * s * f.derivative(S) + f.derivative(K))  # Y = d log s / dK
        for pole in self.method.left_poles:
            real, imaginary = pole.real.mid().fmpq(), pole.imag.mid().fmpq()
            # Y = i s conj(pole), or its counterpart for the conjugate pole
            yield _image(f, y**2 - 2 * imaginary * s * y + (real**2 + imaginary**2) * s**2)

    def _amplification(self, f: fmpq_mpoly, dt: fmpq) -> fmpq_mpoly:
        """The polynomial whose roots S are (z - 1)/(z + 1) for z = R(s dt)."""
        z = self.ring.gen(S) * dt
        top, bottom = (self.ring.one * pl.horner(p.coeffs(), z) for p in (self.method.top, self.method.bottom))
        if self.method.error:
            bottom *= 1 + _NOISE
        return _image(f, top - bottom - self.ring.gen(Y) * (top + bottom))

    def _limits(self) -> Iterator[fmpq | None]:
        """The limits of the reach where an eigenvalue may tend to the imaginary axis, to 0 or to infinity.

        The reach is algebraic, so it is a power of the distance there. As in `orders`, the power is read from two
        values, far closer than any feature that coefficients of this size can produce.
        """
        depth = self.degree * (_SPAN + 2 * self.height) + 2 * self.method.axis_bits
        near, nearer = fmpq(1, 2**depth), fmpq(1, 2 ** (depth + _SPAN))
        approaches = [(near, nearer), (1 / near, 1 / nearer)]
        for low, high in _axis_frequencies(self.norms, depth + 2 * _SPAN):
            approaches += [(low * (1 - near), low * (1 - nearer)), (high * (1 + near), high * (1 + nearer))]
        for first, second in approaches:
            before, after = (sorted(step for step in self._reaches(t) if step is not None) for t in (first, second))
            falling = any(b < _FALLING * a for a, b in zip(before, after, strict=False))
            yield fmpq(0) if falling else least(after)

    def _reaches(self, t: fmpq) -> list[fmpq | None]:
        """The reach of each eigenvalue at the frequencies t and -t, which are alike for rational coefficients."""
        frequencies = [t, -t] if self.ring.radicals else [t]
        return [self.method.reach(s) for frequency in frequencies for s in self._eigenvalues(frequency)]

    def _eigenvalues(self, t: fmpq) -> list[acb]:
        """The eigenvalues at one frequency, with real and imaginary parts that are each sharp or exactly 0."""
        # Liouville's bound: a part of a root that is smaller than this many bits show is 0.
        size = max(pl.degree(f, K) for f in self.norms) * t.height_bits() + self.height
        enough = 4 * DIRECTION_BITS + 2 * (self.degree + 1) * size
        bits = 2 * DIRECTION_BITS + t.height_bits()
        while bits < 16 * enough:  # clustered roots lose bits, but not so many
            try:
                with precision(bits):
                    values = {**self.evaluator.values(acb(1)), K: acb(0, t)}
                    roots = simple_roots([value(c, values) for c in pl.coefficients(self.factor, S)])
                    return [_on_its_axis(acb(0, s.imag) if self.neutral else s, bits >= enough) for s in roots]
            except Imprecise:
                bits = max(2 * bits, enough)
        raise UndecidedError("The eigenvalues of the interior could not be told apart. Try nearby parameter values.")


def _on_its_axis(s: acb, settled: bool) -> acb:
    """`s`, with 0 for a part that may be 0 if that is `settled`; `Imprecise` unless the other parts are sharp."""
    parts = [0 * part.mid() if settled and part.contains(0) else part for part in (s.real, s.imag)]
    if not all(part.is_zero() or part.rel_accuracy_bits() > DIRECTION_BITS for part in parts):
        raise Imprecise("tell the direction of an eigenvalue")
    return acb(*parts)


def _image(f: fmpq_mpoly, relation: fmpq_mpoly) -> fmpq_mpoly:
    """The polynomial in S and K whose roots S are the Y that `relation` ties to the roots S of `f`."""
    foresee(f, relation, S)
    return pl.substitute(f.resultant(relation, S), Y, f.context().gen(S))


def _axis_frequencies(polys: list[fmpq_mpoly], bits: int) -> list[tuple[fmpq, fmpq]]:
    """Brackets, in order, of frequencies t > 0 that include all at which a root S is 0 or infinite, or meets or leaves
    the imaginary axis. As in `Spectrum`, a root does so only by meeting its mirror image or another root."""
    conditions = []
    for f in pl.factors(polys):
        items = pl.coefficients(f, S)
        conditions += [items[0], items[-1]]
        foresee(f, f, S)
        if not pl.is_symmetric(f) and len(items) > 1:
            conditions.append(f.resultant(pl.mirrored(f), S))
        elif len(items) > 2:
            conditions.append(f.discriminant(S))
    product = math.prod((_on_axis(c) for c in conditions if not c.is_zero()), start=fmpq_poly([1]))
    return list(positive_roots(product / product.gcd(product.derivative()), bits))


def _on_axis(poly: fmpq_mpoly) -> fmpq_poly:
    """A real polynomial with the real roots t of a nonzero polynomial in K = i t."""
    items = pl.univariate(poly, K).coeffs()
    real = fmpq_poly([c * (-1) ** (power // 2) if power % 2 == 0 else 0 for power, c in enumerate(items)])
    imaginary = fmpq_poly([c * (-1) ** (power // 2) if power % 2 else 0 for power, c in enumerate(items)])
    return real.gcd(imaginary)


def _between(brackets: list[tuple[fmpq, fmpq]]) -> list[fmpq]:
    """A frequency in each gap between the brackets, and one beyond each end."""
    if not brackets:
        return _START[:1]
    gaps = [(brackets[0][0] / 4, brackets[0][0]), (brackets[-1][1], 4 * brackets[-1][1])]
    gaps += [(left[1], right[0]) for left, right in pairwise(brackets)]
    found = []
    for low, high in gaps:
        middle = centre(low, high)
        shift = (middle - low) / 2**20  # the very middle is apt to be special, by symmetry
        found.append(short_rational(middle + shift, middle + 2 * shift) if shift else middle)
    return found

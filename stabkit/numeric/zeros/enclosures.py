"""The argument principle in ball arithmetic, for any `BallFunction`.

No step rests on sampling. A function is called at the working precision `flint.ctx.prec`, which is raised as needed.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

from flint import acb, arb, ctx

from stabkit.errors import UndecidedError
from stabkit.numeric.arithmetic.expressions import BallFunction, box, constant, place
from stabkit.numeric.zeros.outlines import outline
from stabkit.numeric.zeros.regions import Circle, Region
from stabkit.numeric.zeros.samplers import EPS, PRECISIONS, BallSampler
from stabkit.numeric.zeros.subdivision import Located, Subdivision
from stabkit.threadsafe import precision

DEEPEST = 340  # halvings of an edge or a box: about 1e-100 of the region's size
DISC_BITS = 2400  # for comparing discs: more than the 2100 binary places that doubles span

_BUDGET = 600_000  # evaluations; it bounds the time that is spent before a proof is given up
_ANALYTIC_PART = 20  # the proof of analyticity gets one part in this many of the budget
_SHAPE_BITS = 1400  # a region may be 1e-300 of its distance from 0, or 1000 bits, and is then halved DEEPEST times
_SQUARE_BITS = 192  # left for f on a square, after the bits that place it
_HALF_DIAGONAL = 1.5  # above sqrt(2): the disc of this many half-sides holds a square
_MOST_DOUBTFUL = 400  # squares on the contour; more suggest a cut along it, where they double at each halving
_DEEPEST_INSIDE = 90  # halvings, about 1e-27, after which a square inside is taken to hold a singularity

_VALUE_BITS = 30  # the accuracy of a value on the contour, so that all the angles add up to a sharp sum
_SMALL_CHANGE = 0.8  # if f changes by more than this share along a step, halving is likelier to pay than a proof
_SPARE_BITS = 40  # of the precision, which halvings must leave unused
_BLUR_BITS = 20  # a point must be known this many bits more finely than its step
_TAYLOR_FROM = 8  # an enclosure less than this many times too wide is cheaper to halve
_MOST_TERMS = 300  # of a Taylor polynomial, each of which costs one evaluation

_OUTSIDE_MARGIN = 1e-11  # of the region's size: enough for doubles to pass a zero that is all but on the contour
_SIDE_ACCURACY = 1e-110  # tells the side of such a zero, as the count refuses any within about 1e-100
_SAMPLING_MARGIN = 64  # zeros are sought this much more accurately than asked, since their discs are wider
_DISC_MARGIN = 16  # the radius of a simple zero's disc over its error, which is only an estimate


class NotProved(UndecidedError):
    """The proof did not go through. `inside` is a point of the region at which analyticity fails to show."""

    def __init__(self, message: str, inside: acb | None = None) -> None:
        super().__init__(message)
        self.inside = inside


class Enclosure(NamedTuple):
    """A disc that holds exactly `multiplicity` zeros."""

    center: acb
    radius: arb
    multiplicity: int


class _TooWide(Exception):
    """The value at a point is too wide at this precision."""


class Shape:
    """A circle (centre, radius) or an anticlockwise polygon, as balls."""

    def __init__(self, data: Sequence[acb]) -> None:
        self.data, self.is_circle = list(data), len(data) == 2
        self.sides = [] if self.is_circle else list(zip(self.data, self.data[1:] + self.data[:1], strict=True))

    @classmethod
    def of(cls, region: Region) -> "Shape":
        """The region's exact data, enclosed at the working precision."""
        return cls([constant(number) for number in region._exact])

    def edges(self) -> list[tuple[Callable[[arb], acb], arb]]:
        """Each edge as a map of [0, 1] at constant speed, with its length."""
        if self.is_circle:
            center, radius = self.data
            return [(lambda t: center + radius * acb(2 * t).exp_pi_i(), 2 * arb.pi() * radius.real)]
        return [(_segment(a, b), abs(b - a)) for a, b in self.sides]

    def side(self, center: acb, radius: arb) -> int:
        """1 if the disc is inside, -1 if it is outside the closed region, and 0 if neither is proved."""
        if self.is_circle:
            depth = self.data[1].real - abs(center - self.data[0])
            if depth > radius:
                return 1
            return -1 if -depth > radius else 0
        angle = arb(0)
        for a, b in self.sides:
            length = abs(b - a)
            w = (center - a) * (b - a).conjugate() / length  # the centre, with this side laid from 0 to `length`
            if not (abs(w.imag) > radius or w.real < -radius or w.real > length + radius):
                return 0
            angle += ((b - center) / (a - center)).arg()
        # The sides subtend 2 pi from inside and 0 from outside, so it is enough to know the angle to about pi.
        if angle > 3 and angle < 9:
            return 1
        return -1 if abs(angle) < 3 else 0


def _segment(a: acb, b: acb) -> Callable[[arb], acb]:
    return lambda t: a + (b - a) * t


def certified_count(f: BallFunction, region: Region, budget: int = _BUDGET) -> int:
    """The number of zeros of `f` in `region`, proved with at most about `budget` evaluations.

    Raises `NotProved` if analyticity on the closed region is not shown or the budget runs out, and a plain
    `UndecidedError` for a zero on the contour.
    """
    prove_analytic(f, region, budget // _ANALYTIC_PART)
    return winding_number(f, lambda: Shape.of(region), budget)


def prove_analytic(f: BallFunction, region: Region, budget: int) -> None:
    """Cover the closed region with squares on which `f` is finite."""
    f = _metered(f, budget)
    with precision(_SHAPE_BITS):
        shape = Shape.of(region)
        if isinstance(region, Circle):
            center, half = shape.data[0], shape.data[1].real
        else:
            center = (sum(shape.data, acb(0)) / len(shape.data)).mid()
            half = max(abs(vertex - center).upper() for vertex in shape.data)
    spare = max(0, int(math.log2(1 + abs(complex(center)) / float(half))))
    squares = [center]
    for depth in range(DEEPEST):
        with precision(_SQUARE_BITS + spare + depth):
            doubtful = []
            for square in squares:
                if not f(box(square, half)).is_finite():
                    side = shape.side(square, half * _HALF_DIAGONAL)
                    if side > 0:
                        _cover_inside(f, square, half)
                    elif side == 0:
                        doubtful.append(square)
            if not doubtful:
                return
            if len(doubtful) > _MOST_DOUBTFUL:
                break
            half = half / 2
            squares = [quarter for square in doubtful for quarter in _quarters(square, half)]
    raise NotProved(f"f could not be proved analytic on the contour, near {place(doubtful[0])}")


def _quarters(center: acb, half: arb) -> list[acb]:
    """The centres of the four squares of half-side `half` that meet at `center`."""
    return [center + half * acb(x, y) for x in (-1, 1) for y in (-1, 1)]


def _cover_inside(f: BallFunction, center: acb, half: arb) -> None:
    """Prove `f` finite on a square inside the region, or raise `NotProved` with the point where that fails."""
    stack = [(center, half, 0)]
    while stack:
        center, half, depth = stack.pop()
        if not f(box(center, half)).is_finite():
            if depth == _DEEPEST_INSIDE:
                raise NotProved(f"f could not be proved analytic at {place(center)}, inside the region", center)
            stack += [(quarter, half / 2, depth + 1) for quarter in _quarters(center, half / 2)]


def winding_number(f: BallFunction, shape: Callable[[], Shape], budget: int = _BUDGET) -> int:
    """The turns of `f` round a shape, which is built anew at each precision."""
    f = _metered(f, budget)
    for bits in PRECISIONS:
        with precision(bits):
            try:
                turns = sum(_argument_change(f, *edge) for edge in shape().edges()) / (2 * arb.pi())
            except _TooWide as imprecise:
                point = imprecise.args[0]
                continue
            whole = turns.unique_fmpz()
            if whole is None:
                raise NotProved("the enclosure of the winding number is too wide")
            return int(whole)
    raise zero_on_contour(point)


def zero_on_contour(point: acb) -> UndecidedError:
    """The error to raise for a zero at this point of the contour."""
    return UndecidedError(
        f"There is a zero on the contour, or too near it to tell the side, at {place(point)}. Move the contour."
    )


def _argument_change(f: BallFunction, path: Callable[[arb], acb], length: arb) -> arb:
    """Where f stays in a convex set without 0, its argument changes by the principal angle between its ends."""

    def value(t: arb) -> acb:
        """f at a point of the edge; raises `_TooWide` unless it is sharp and nonzero."""
        result = f(path(t))
        if not (result.is_finite() and result.rel_accuracy_bits() > _VALUE_BITS and not result.contains(0)):
            raise _TooWide(path(t))
        return result

    total = arb(0)
    stack = [(arb(0), arb(1), value(arb(0)), value(arb(1)), 0)]
    while stack:
        start, stop, first, last, depth = stack.pop()
        middle, ratio = (start + stop) / 2, last / first
        # The first step is always halved: on a circle its ends are the same point.
        small_change = depth > 0 and abs(ratio - 1) < _SMALL_CHANGE
        if small_change and _avoids_zero(f, path(middle), length * (stop - start) / 2, first):
            total += ratio.arg()
        elif depth > DEEPEST:
            raise zero_on_contour(path(middle))
        elif depth > ctx.prec - _SPARE_BITS or not path(middle).rad() < length * (stop - start) / 2**_BLUR_BITS:
            raise _TooWide(path(middle))
        else:
            between = value(middle)
            stack += [(start, middle, first, between, depth + 1), (middle, stop, between, last, depth + 1)]
    return total


def _avoids_zero(f: BallFunction, center: acb, radius: arb, typical: acb) -> bool:
    """Whether f maps the disc into a convex set without 0.

    Where cancellation makes the plain enclosure too wide, a Taylor polynomial takes over. If |f| <= M on the disc
    of radius r/q, then a_k r^k is at most M q^k, and the transform of n values on the circle of radius r gives the
    first n of these but for aliasing. Aliasing and truncation together are at most 2 M q^n / (1 - q).
    """
    plain = f(box(center, radius))
    if not plain.is_finite():
        return False
    if not plain.contains(0):
        return True
    if plain.rad() < _TAYLOR_FROM * abs(typical):
        return False
    # q = 2^-bits. First try the q that needs about 16 terms; then 1/8, in case a singularity is too near for that.
    for bits in (3 + _bits(plain.rad() / abs(typical)) // 16, 3):
        wide = f(box(center, radius * 2**bits))
        if not wide.is_finite():
            continue
        n = 3 + _bits(wide.abs_upper() / abs(typical)) // bits  # so that M q^n is well below the typical value
        if n < _MOST_TERMS:
            break
    else:
        return False
    coefficients = acb.dft([f(center + radius * (acb(2 * k) / n).exp_pi_i()) for k in range(n)])
    # With q at most 1/8, the factor 2 / (1 - q) is below 3.
    rest = sum(abs(coefficient) for coefficient in coefficients[1:]) / n + 3 * wide.abs_upper() / 2 ** (bits * n)
    return bool(rest < abs(coefficients[0]) / n)


def _bits(x: arb) -> int:
    """About log2(x), kept between 0 and a million."""
    mantissa, exponent = x.abs_upper().man_exp()
    return min(max(int(exponent) + int(mantissa).bit_length(), 0), 10**6)


def enclose_zeros(f: BallFunction, region: Region, count: int, accuracy: float = EPS) -> list[Enclosure]:
    """Disjoint discs inside the region that hold all its `count` zeros, given by `certified_count`.

    Sampling proposes the discs; a winding number proves each.
    """
    if not count:
        return []
    for margin, wanted in ((0.0, accuracy), (_OUTSIDE_MARGIN, min(accuracy, _SIDE_ACCURACY))):
        try:
            found = Subdivision(BallSampler(f), analytic=True, accuracy=wanted / _SAMPLING_MARGIN).run(
                outline(region, margin)
            )
            with precision(DISC_BITS):
                shape = Shape.of(region)
                discs = [disc for disc in map(_disc, found) if shape.side(disc.center, disc.radius) > 0]
                complete = sum(disc.multiplicity for disc in discs) == count and _disjoint(discs)
            if complete and all(zeros_in_disc(f, disc) == disc.multiplicity for disc in discs):
                return discs
        except UndecidedError:
            continue  # a zero may be too near the contour for doubles: search again from just outside it
    raise NotProved("the zeros could not be enclosed one by one")


def zeros_in_disc(f: BallFunction, disc: Enclosure) -> int:
    """The count in a disc on which `f` is known to be analytic."""
    return winding_number(f, lambda: Shape([disc.center, acb(disc.radius)]))


def _disc(zero: Located) -> Enclosure:
    """A disc that should hold the located zeros, which has yet to be proved."""
    radius = _DISC_MARGIN * zero.error if zero.multiplicity == 1 else 2 * zero.spread
    return Enclosure(zero.center, arb(radius), zero.multiplicity)


def _disjoint(discs: list[Enclosure]) -> bool:
    """Whether it is proved that no two of the discs meet."""
    ordered = sorted(discs, key=lambda disc: disc.center.real)
    widest = max(disc.radius for disc in discs)
    for k, disc in enumerate(ordered):
        for other in ordered[k + 1 :]:
            if other.center.real - disc.center.real > 2 * widest:
                break
            if not abs(other.center - disc.center) > disc.radius + other.radius:
                return False
    return True


def _metered(f: BallFunction, budget: int) -> BallFunction:
    """`f`, but raising `NotProved` after `budget` calls."""

    def evaluate(z: acb) -> acb:
        nonlocal budget
        budget -= 1
        if budget < 0:
            raise NotProved("the proof needs too many evaluations of f")
        return f(z)

    return evaluate

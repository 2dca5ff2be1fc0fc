"""Count and locate the zeros of an analytic function in a region."""

import contextlib
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
import sympy as sp
from flint import acb

from stabkit.errors import UndecidedError
from stabkit.numeric.arithmetic.expressions import NoEnclosure, ball_function, place, upper_float
from stabkit.numeric.zeros import user_function
from stabkit.numeric.zeros.enclosures import (
    DISC_BITS,
    Enclosure,
    NotProved,
    certified_count,
    enclose_zeros,
    prove_analytic,
    zeros_in_disc,
)
from stabkit.numeric.zeros.outlines import outline
from stabkit.numeric.zeros.rational_functions import is_small_rational, pole_error, rational_zeros
from stabkit.numeric.zeros.regions import Rectangle, Region, require_region
from stabkit.numeric.zeros.samplers import EPS, DoubleSampler, MpmathSampler, Sampler
from stabkit.numeric.zeros.subdivision import Located, Subdivision
from stabkit.threadsafe import precision

# The budgets bound the time that is spent before a function is given up.
_WORK = 8_000_000  # evaluations of an expression, times its number of nodes
_LEAST_BUDGET = 20_000  # evaluations, however large the expression
_CUT_BUDGET = 30_000  # evaluations, to show that the cuts of square roots are all that is wrong

_CALLABLE_DIGITS = 60  # for a callable that doubles do not resolve
_EXPRESSION_DIGITS = (40, 160)  # for an expression without a proof: a quick try, then one that survives cancellation

# A zero of the numerator this near a pole is taken to cancel it. Many poles are refined less far, to save time.
_FEW_POLES, _FEW_POLES_ACCURACY, _MANY_POLES_ACCURACY = 8, 1e-200, 1e-40

_GENERIC_FRACTION = 0.37  # of a side: away from its ends and its middle, where f is often special
_ORIGIN, _ORIGIN_SHARE = 1e-38, 1e-10  # a zero that may be 0 is given as 0 below this size, or this share of its spread
_SAME_REAL_PART = 1e-12  # of the modulus, so that rounding does not decide the order of a conjugate pair


class Zero(complex):
    """A complex number with a `multiplicity`.

    If it is certified, that many zeros lie within `radius` of it; otherwise `radius` is None.
    """

    multiplicity: int
    radius: float | None

    def __new__(cls, value: complex, multiplicity: int = 1, radius: float | None = None) -> "Zero":
        self = super().__new__(cls, value)
        self.multiplicity, self.radius = int(multiplicity), radius
        return self

    def __reduce__(self) -> tuple[object, ...]:
        return Zero, (complex(self), self.multiplicity, self.radius)

    def __repr__(self) -> str:
        extras = [f"multiplicity={self.multiplicity}"] if self.multiplicity != 1 else []
        if self.radius is not None:
            extras.append(f"radius={self.radius:.2g}")
        return f"Zero({', '.join([complex.__repr__(self).strip('()'), *extras])})"

    def __str__(self) -> str:
        return complex.__repr__(self)


class ZeroCount(int):
    """A number of zeros, with multiplicity.

    Attributes
    ----------
    count : the same number, as a plain int.
    zeros : the zeros by increasing real part, or None if they were not located.
    certified : whether the result is proved.
    reason : why a certificate that was asked for is not given; otherwise None.
    """

    zeros: tuple[Zero, ...] | None
    certified: bool
    reason: str | None

    def __new__(
        cls, count: int, zeros: Iterable[Zero] | None = None, certified: bool = False, reason: str | None = None
    ) -> "ZeroCount":
        self = super().__new__(cls, count)
        self.zeros = None if zeros is None else tuple(zeros)
        self.certified, self.reason = certified, reason
        return self

    @property
    def count(self) -> int:
        return int(self)

    def __reduce__(self) -> tuple[object, ...]:
        return ZeroCount, (int(self), self.zeros, self.certified, self.reason)

    def __repr__(self) -> str:
        extras = [] if self.zeros is None else [f"zeros={self.zeros!r}"]
        if self.certified:
            extras.append("certified=True")
        elif self.reason:
            extras.append(f"reason={self.reason!r}")
        return f"ZeroCount({', '.join([str(self), *extras])})"

    def __str__(self) -> str:
        return int.__repr__(self)


def count_zeros(f: Any, region: Region, *, locate: bool = False, certify: bool = False) -> ZeroCount:
    """The number of zeros of an analytic function inside a region, by the argument principle.

    Parameters
    ----------
    f : a `Determinant`, a callable (of arrays or of numbers), a sympy expression in one symbol, or text in ``z``.
    region : a `Circle`, `Rectangle` or `Polygon`.
    locate : also find the zeros and their multiplicities.
    certify : prove the result in ball arithmetic. This needs an expression; where no proof can be had,
        `certified` is False and `reason` says why.

    Raises
    ------
    UndecidedError
        For a zero on the contour, a pole or branch cut in the region, or values that cannot be resolved.

    Examples
    --------
    >>> from stabkit import Circle
    >>> count_zeros("exp(z) - 1", Circle(0, 7), certify=True)
    ZeroCount(3, certified=True)
    >>> count_zeros("(z - 0.5)^2*(z + 2)", Circle(0, 1), locate=True).zeros
    (Zero(0.5+0j, multiplicity=2),)
    """
    if hasattr(f, "_count_zeros"):  # a problem's determinant, whose structure is known
        return f._count_zeros(require_region(region), locate, certify)
    function, region = user_function.read_function(f), require_region(region)
    if isinstance(function, sp.Expr):
        result = _count_expression(function, region, locate)
    else:
        reason = "a callable can only be sampled; give f as an expression or as text"
        result = _count_samples(
            [DoubleSampler(function), MpmathSampler(function, _CALLABLE_DIGITS)], region, locate, reason
        )
    if certify:
        return result
    return ZeroCount(result, None if result.zeros is None else [Zero(z, z.multiplicity) for z in result.zeros])


def locate_zeros(f: Callable[[np.ndarray], np.ndarray], region: Region) -> list[Zero]:
    """The zeros of a function that is known to be analytic inside the region and continuous up to its edge.

    `f` is called on flat arrays of points of the closed region, and may be noisy. Zeros that its noise does not
    let one tell apart are given as one multiple zero. Raises `UndecidedError` for a zero on the contour.
    """
    x0, x1, y0, y1 = region.bounds
    # Points on an arc or a slanting edge are rounded, so those edges are drawn in by a few units of rounding.
    margin = 0 if isinstance(region, Rectangle) else -8 * EPS * max(map(abs, region.bounds)) / max(x1 - x0, y1 - y0)
    sample = DoubleSampler(lambda z: f(np.clip(z.real, x0, x1) + 1j * np.clip(z.imag, y0, y1)), vectorised=True)
    return _from_samples(Subdivision(sample, analytic=True).run(outline(region, 2 * margin)))


def _count_expression(expr: sp.Expr, region: Region, locate: bool) -> ZeroCount:
    """The count for an expression: from exact factors, else by a proof in balls, else from samples."""
    user_function.require_analytic_parts(expr)
    nodes = sum(1 for _ in sp.preorder_traversal(expr))
    budget = max(_LEAST_BUDGET, _WORK // nodes)
    try:
        if is_small_rational(expr) and (discs := rational_zeros(expr, user_function.Z, region)) is not None:
            zeros = _from_discs(discs)
            return ZeroCount(sum(z.multiplicity for z in zeros), zeros if locate else None, certified=True)
        count = certified_count(ball_function(expr), region, budget)
    except NoEnclosure as error:
        reason = str(error)
    except NotProved as error:
        reason = str(error)
        if error.inside is not None and not _has_false_cuts(expr, region):
            return _count_quotient(expr, region, locate, error.inside)
    else:
        return ZeroCount(count, _from_discs(_enclose(expr, region, count)) if locate else None, certified=True)
    function = user_function.in_mpmath(expr)
    return _count_samples(
        [MpmathSampler(function, digits, budget // 4) for digits in _EXPRESSION_DIGITS], region, locate, reason
    )


def _enclose(expr: sp.Expr, region: Region, count: int) -> list[Enclosure]:
    """Enclosures of a proved number of zeros; from the numerator if a pole just outside is in the way."""
    try:
        return enclose_zeros(ball_function(expr), region, count)
    except NotProved:
        with contextlib.suppress(UndecidedError):
            top, bottom = map(ball_function, user_function.as_quotient(expr))
            if certified_count(bottom, region) == 0 and certified_count(top, region) == count:
                return enclose_zeros(top, region, count)
    raise UndecidedError(
        f"The region holds {count} zeros, but they could not be located. Ask for the count alone, or use a "
        "smaller region."
    )


def _has_false_cuts(expr: sp.Expr, region: Region) -> bool:
    """Whether the trouble inside the region is only the cut of a square root in which `expr` is even."""
    rest = user_function.without_root_signs(expr)
    if rest is None:
        return False
    try:
        prove_analytic(ball_function(rest), region, _CUT_BUDGET)
    except NotProved as error:
        return error.inside is None
    return True


def _count_quotient(expr: sp.Expr, region: Region, locate: bool, singularity: acb) -> ZeroCount:
    """The count if every zero of the denominator is one of the numerator, as in sin(z)/z; else say what is wrong."""
    top, bottom = map(ball_function, user_function.as_quotient(expr))
    try:
        count, cancelled = certified_count(top, region), certified_count(bottom, region)
        accuracy = _FEW_POLES_ACCURACY if cancelled <= _FEW_POLES else _MANY_POLES_ACCURACY
        poles = enclose_zeros(bottom, region, cancelled, accuracy)
    except UndecidedError:
        raise UndecidedError(
            f"f is singular inside the region, at {place(singularity)}: a branch cut, a pole or an essential "
            "singularity lies there. Use a region in which f is analytic."
        ) from None
    for pole in poles:
        if zeros_in_disc(top, pole) < pole.multiplicity:
            raise pole_error(pole, "inside the region")
    zeros = None
    if locate:
        discs = enclose_zeros(top, region, count)
        for pole in poles:
            k = min(range(len(discs)), key=lambda k: abs(complex(discs[k].center - pole.center)))
            discs[k] = discs[k]._replace(multiplicity=discs[k].multiplicity - pole.multiplicity)
        zeros = [Zero(z, z.multiplicity) for z in _from_discs(disc for disc in discs if disc.multiplicity)]
    reason = f"the singularity at {place(singularity)} was found to be removable by numerical means"
    return ZeroCount(count - cancelled, zeros, reason=reason)


def _count_samples(ladder: list[Sampler], region: Region, locate: bool, reason: str) -> ZeroCount:
    """The result from the first sampler that gives one."""
    edge = outline(region)
    failures: list[UndecidedError] = []
    somewhere = complex(edge[0].origin) + complex(edge[0].points(np.array([_GENERIC_FRACTION]))[0])
    for sample in ladder:
        if failures and isinstance(sample, MpmathSampler) and not sample.applies(somewhere):
            break
        try:
            found = Subdivision(sample, analytic=False, accuracy=EPS if locate else None).run(edge)
        except UndecidedError as error:
            failures.append(error)
            if sample.budget < 0:
                break
        else:
            count = sum(zero.multiplicity for zero in found)
            return ZeroCount(count, _from_samples(found) if locate else None, reason=reason)
    raise failures[-1]


def _from_samples(found: Iterable[Located]) -> list[Zero]:
    """Located zeros as ordered `Zero`s, without radii."""
    return _ordered(
        Zero(_tidy(complex(zero.center), zero.error, _ORIGIN_SHARE * zero.spread), zero.multiplicity) for zero in found
    )


def _from_discs(discs: Iterable[Enclosure]) -> list[Zero]:
    """Enclosures as ordered `Zero`s, whose radii allow for the rounding to doubles."""
    zeros = []
    with precision(DISC_BITS):
        for disc in discs:
            value = _tidy(complex(disc.center), float(disc.radius), 0)
            zeros.append(Zero(value, disc.multiplicity, upper_float(abs(disc.center - acb(value)) + disc.radius)))
    return _ordered(zeros)


def _tidy(z: complex, error: float, tiny: float) -> complex:
    """Drop a real or imaginary part that is below both the error and the rounding of the other part, or `tiny`."""
    may_be_zero = abs(z) <= error
    floor = max(tiny, _ORIGIN) if may_be_zero else 0
    negligible = min(error, max(EPS * abs(z), floor))
    return complex(*(0.0 if abs(part) <= negligible else part for part in (z.real, z.imag)))


def _ordered(zeros: Iterable[Zero]) -> list[Zero]:
    """By real part, and by imaginary part where the real parts agree to twelve digits of the modulus."""
    groups: list[list[Zero]] = []
    for zero in sorted(zeros, key=lambda z: z.real):
        if not groups or zero.real - groups[-1][0].real > _SAME_REAL_PART * abs(zero):
            groups.append([])
        groups[-1].append(zero)
    return [zero for group in groups for zero in sorted(group, key=lambda z: z.imag)]

"""Enclosures of the roots of a polynomial with ball or integer coefficients.

Near s = 0 and infinity, spatial roots differ by hundreds of orders of magnitude, or many agree to hundreds of digits.
FLINT's iteration gains a bit at a time there. This one starts from the Newton polygon, and restarts from it about
the centre of each cluster, so it takes a few steps in every case.
"""

import contextlib
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import cast

import flint
import numpy as np
from flint import acb, acb_poly, arb, fmpz_poly

from stabkit.numeric.arithmetic.balls import Imprecise, log2_abs, two_to
from stabkit.symbolic.algebra.effort import spend_on_roots
from stabkit.threadsafe import precision

_SMALL = 7  # up to this many coefficients, FLINT gets a first, brief try
_TALL = 600  # bits of an integer polynomial from which its roots may cluster too tightly for FLINT
_APART = 12  # roots whose sizes differ by this many bits are started separately
_SCALED_RANGE = 300  # bits that the coefficients of one start may span, well within the range of a double
_HIGHEST_DEGREE = 64  # of a tall polynomial that is iterated here; a sweep in Python costs the square of the degree
_SWEEPS_PER_DOUBLING = 12  # allowed for each doubling of the correct bits; more only delays a rise in precision
_RESTART_EVERY = 4  # sweeps; a search for clusters costs more than a sweep
_NOISE_BITS = 8  # a step that changes only this many last bits is rounding
_NUDGE_BITS = 20  # a point whose step is not finite is moved by this small a share of itself


@dataclass
class _RootSize:
    """Neighbouring edges of a Newton polygon, from the power `low` to `high`, whose roots are started together.

    `smallest` and `largest` are log2 of the sizes of the roots on the first edge and on the last.
    """

    low: int
    high: int
    smallest: float
    largest: float


def simple_roots(coefficients: Sequence[acb]) -> list[acb]:
    """Disjoint enclosures of the roots of every polynomial with coefficients in these balls, lowest first.

    Leading coefficients that are exactly zero are dropped. The radii are Weierstrass's inclusion radii.
    """
    poly = acb_poly(list(coefficients))
    items, order = poly.coeffs(), poly.degree()
    if order < 1:
        return []
    if not all(c.is_finite() for c in items) or items[-1].contains(0):
        raise Imprecise("tell the degree of the characteristic equation")
    if order == 1:
        return [-items[0] / items[1]]
    centres = _approximate([c.mid() for c in items])
    radii = _radii(poly, centres)
    found = [centre + acb(arb(0, radius), arb(0, radius)) for centre, radius in zip(centres, radii, strict=True)]
    if any(not x.is_finite() or any(x.overlaps(y) for y in found[:i]) for i, x in enumerate(found)):
        raise Imprecise("separate the spatial roots")
    return found


def _radii(poly: acb_poly, points: list[acb]) -> list[arb]:
    """Weierstrass's radii: discs about the points hold all the roots, and a disc that meets no other holds one."""
    order = poly.degree()
    spreads = [math.prod((x - y for y in points if y is not x), start=poly[order]) for x in points]
    return [(order * poly(x) / spread).abs_upper() for x, spread in zip(points, spreads, strict=True)]


def _approximate(items: list[acb]) -> list[acb]:
    """Points near the roots of the polynomial with these exact coefficients. Nothing is proved of them."""
    if len(items) == 3:  # the quadratic formula, in the form that does not cancel
        root = (items[1] ** 2 - 4 * items[0] * items[2]).mid().sqrt()
        large = max(-items[1] - root, -items[1] + root, key=log2_abs)
        return [(large / (2 * items[2])).mid(), (2 * items[0] / large).mid()]
    poly = acb_poly(items)
    if len(items) <= _SMALL:
        with contextlib.suppress(ValueError):
            # A tolerance of three quarters of the bits leaves the rest for rounding.
            return [x.mid() for x in poly.roots(tol=two_to(-0.75 * flint.ctx.prec), maxprec=2 * flint.ctx.prec)]
    points = _starts(items)
    slope, moving = poly.derivative(), list(range(len(points)))
    for sweep in range(_SWEEPS_PER_DOUBLING * math.ceil(math.log2(flint.ctx.prec))):
        if sweep % _RESTART_EVERY == 0:
            moving = sorted({*moving, *_restart_clusters(poly, points)})
        for i in list(moving):
            x, value = points[i], poly(points[i])
            if value.contains(0):
                moving.remove(i)
                continue
            step = 1 / (slope(x).mid() / value.mid() - sum(1 / (x - y) for y in points if y is not x))  # Aberth
            if not step.is_finite():
                points[i] = (x * (1 + acb(1, 1) * two_to(-_NUDGE_BITS))).mid()
                continue
            points[i] = (x - step).mid()
            if log2_abs(step) < log2_abs(x) + _NOISE_BITS - flint.ctx.prec:
                moving.remove(i)
        if not moving:
            break
    return points


def _starts(items: list[acb]) -> list[acb]:
    """Roots in double precision, one scale of the Newton polygon at a time."""
    sizes = [log2_abs(c) for c in items]
    low = next(m for m, size in enumerate(sizes) if size > -math.inf)
    found = [acb(0) for _ in range(low)]
    scales: list[_RootSize] = []
    while low < len(items) - 1:
        # The next edge of the polygon is the one with the smallest roots; of several, the longest.
        log_roots = {m: (sizes[low] - sizes[m]) / (m - low) for m in range(low + 1, len(items))}
        log_root = min(log_roots.values())
        high = max(m for m in log_roots if log_roots[m] == log_root)
        last = scales[-1] if scales else None
        if last and log_root - last.largest < _APART and log_root - last.smallest < _SCALED_RANGE / len(items):
            last.high, last.largest = high, log_root
        else:
            scales.append(_RootSize(low, high, log_root, log_root))
        low = high
    for scale in scales:
        low, high = scale.low, scale.high
        unit = two_to((sizes[low] - sizes[high]) / (high - low))
        scaled = [complex(items[m] / items[low] * unit ** (m - low)) for m in range(high, low - 1, -1)]
        # Each start is turned by another few roundings, so that none coincide and none stays on the real axis.
        roots = np.roots(scaled) * (1 + 3e-16j * np.arange(1, high - low + 1))
        found += [(acb(complex(x)) * unit).mid() for x in roots]
    return found


def _restart_clusters(poly: acb_poly, points: list[acb]) -> list[int]:
    """Replace the points of each group of overlapping discs by new starts about its centre; returns which."""
    radii = _radii(poly, points)
    groups: list[list[int]] = []
    for i, x in enumerate(points):
        near = [g for g in groups if any(not abs(x - points[k]) > radii[i] + radii[k] for k in g)]
        groups = [g for g in groups if g not in near] + [[i, *(k for g in near for k in g)]]
    changed = []
    for group in (g for g in groups if len(g) > 1):
        # A cluster of n roots has a simple root of the (n - 1)-th derivative at its centre: Newton's method finds it.
        centre, derived = (sum((points[i] for i in group), acb(0)) / len(group)).mid(), poly
        for _ in group[1:]:
            derived = derived.derivative()
        for _ in range(math.ceil(math.log2(flint.ctx.prec))):
            step = (derived(centre).mid() / derived.derivative()(centre).mid()).mid()
            centre = (centre - step).mid() if step.is_finite() else centre
        shifted = [c.mid() for c in poly(acb_poly([centre, 1])).coeffs()]
        offsets = sorted(_starts(shifted), key=log2_abs)[: len(group)]
        spread = max(log2_abs(points[i] - centre) for i in group)
        if log2_abs(offsets[0]) < spread - 2:  # a restart is worth it if it comes four times closer
            for i, offset in zip(group, offsets, strict=True):
                points[i] = (centre + offset).mid()
            changed += group
    return changed


def distinct_roots(poly: fmpz_poly) -> list[acb]:
    """FLINT's enclosures of the roots, each once; the real ones have an imaginary part of exactly 0."""
    # The stub promises bare roots, but each comes with its multiplicity.
    return [root for root, _ in cast("list[tuple[acb, int]]", poly.complex_roots())]


def integer_roots(poly: fmpz_poly) -> list[acb]:
    """The roots of a square-free integer polynomial; the real ones have an imaginary part of exactly 0."""
    spend_on_roots(poly.degree(), poly.height_bits())
    if poly.height_bits() < _TALL or poly.degree() > _HIGHEST_DEGREE:
        return distinct_roots(poly)
    with precision(flint.ctx.prec + 2 * poly.height_bits()):
        roots = simple_roots([acb(c) for c in poly.coeffs()])
        if any(x.overlaps(y.conjugate()) for x in roots if x.imag.contains(0) for y in roots if y is not x):
            raise Imprecise("tell the real roots from the others")
        return [acb(x.real) if x.imag.contains(0) else x for x in roots]


def sided_roots(poly: fmpz_poly) -> list[tuple[acb, int]]:
    """The roots of an irreducible integer polynomial, each with the exact sign of its real part.

    Only an even polynomial, or x itself, has a root on the imaginary axis.
    """
    items = poly.coeffs()
    if len(items) == 2:
        rational = flint.fmpq(-items[0], items[1])
        return [(acb(rational), _sign(rational))]
    found: list[acb] = []
    is_even = not any(items[1::2])
    if is_even:
        for square in integer_roots(flint.fmpz_poly(items[::2])):
            on_axis = square.imag.is_zero() and square.real < 0
            root = acb(0, (-square.real).sqrt()) if on_axis else square.sqrt()
            found += [root, -root]
    else:
        found = integer_roots(poly)
    if any(root.real.contains(0) and not root.real.is_zero() for root in found):
        raise Imprecise("tell on which side of the edge a root lies")
    return [(root, _sign(root.real)) for root in found]


def _sign(x: arb | flint.fmpq) -> int:
    """1 or -1 if `x` is certainly positive or negative, and otherwise 0."""
    if x > 0:
        return 1
    return -1 if x < 0 else 0

"""The test of the interior equations on the whole line, decided exactly.

The frequencies at which a Fourier mode can start to grow are real roots of rational polynomials. One frequency
between each two of them is tested, so no narrow band is missed and a neutral scheme is known to be neutral. If none
grows, the root condition follows, and for a continuous problem the loss of derivatives.
"""

import math
from dataclasses import dataclass

import flint
from flint import acb

from stabkit.activity import activity
from stabkit.numeric.arithmetic.balls import Imprecise, climb, value
from stabkit.numeric.arithmetic.polynomial_roots import sided_roots
from stabkit.numeric.arithmetic.rationals import between
from stabkit.numeric.modes.decaying import Evaluator
from stabkit.numeric.modes.interior import root_condition
from stabkit.numeric.modes.interior.edge_points import ZeroTests, coordinates, edge_roots, frequency_text
from stabkit.numeric.modes.results import Verdict
from stabkit.symbolic.algebra import polynomials as pl
from stabkit.symbolic.algebra.polynomials import K, Poly, S
from stabkit.symbolic.algebra.resultants import resultant
from stabkit.symbolic.interior.jordan import JordanStructure
from stabkit.symbolic.interior.smoothness import Smoothness
from stabkit.symbolic.interior.spectrum import Spectrum

_BITS = 256  # with twice the bits of the coefficients: a ball this small that holds 0 is taken for 0


@dataclass(frozen=True)
class InteriorVerdict:
    """`verdict` is None if the test is passed.

    Attributes
    ----------
    frequencies : some at which Fourier modes grow exponentially.
    resonant : whether the failure is only growth like a power of time, of the kind that constants have. The
        determinant is then defined, and a growing boundary mode is worse.
    zero_tests : the values that were taken to be zero on the way.
    """

    verdict: Verdict | None = None
    reason: str = ""
    frequencies: tuple[float, ...] = ()
    resonant: bool = False
    zero_tests: ZeroTests | None = None

    def is_proved(self) -> bool:
        """Whether nothing rests on a small ball that was taken for zero."""
        return self.zero_tests is None or self.zero_tests.all_proved()


@activity("testing the interior")
def examine(evaluator: Evaluator) -> InteriorVerdict:
    """The verdict that the interior equations alone give, for a scheme without free parameters."""
    transform = evaluator.transform
    if transform.ring.is_zero(transform.characteristic):
        return InteriorVerdict("ill-posed", "the interior equations are dependent: det P vanishes identically")
    if not transform.stepped and all(pl.degree(f, S) <= 0 for f, _ in transform.factors):
        return InteriorVerdict("ill-posed", "the interior equations do not evolve in time at these values")
    if transform.lost_step:
        return InteriorVerdict("ill-posed", "the step is singular: an interior equation has lost its newest level")
    spectrum, bits = Spectrum(transform), _BITS + 2 * evaluator.height
    found = climb(lambda: _singular(evaluator, spectrum), bits)
    found = found or climb(lambda: _growing(evaluator, spectrum), bits if transform.ring.radicals else 64)
    return found or climb(lambda: _growing_like_a_power(evaluator), bits)


def _singular(evaluator: Evaluator, spectrum: Spectrum) -> InteriorVerdict | None:
    """`ill-posed` if the equations do not determine the evolution of some Fourier mode."""
    transform, tests = evaluator.transform, ZeroTests(evaluator)
    what = "the implicit step is singular" if transform.stepped else "the interior equations are singular"
    for poly in spectrum.singular_steps:
        if poly.is_zero():
            return InteriorVerdict("ill-posed", f"{what} at every frequency")
        for factor in transform.ring.norms([poly]):
            for wave in coordinates(factor, K, transform.on_grid):
                if tests.vanishes(poly, (wave,)):
                    where = frequency_text(wave.ball, transform.on_grid)
                    return InteriorVerdict("ill-posed", f"{what} at {where}", zero_tests=tests)
    return None


def _growing(evaluator: Evaluator, spectrum: Spectrum) -> InteriorVerdict | None:
    """`interior-unstable` if a Fourier mode grows exponentially."""
    transform, k = evaluator.transform, evaluator.transform.ring.gen(K)
    critical = [x.imag for f in spectrum.crossings for x in edge_roots(f, K, False) if x.imag > 0]
    growing = []
    for t in between([flint.arb(0), *critical])[1:]:
        slices = pl.factors(resultant(f, k**2 + t**2, K) for f in spectrum.rational)
        roots = [root for f in slices for root, side in sided_roots(pl.univariate(f, S)) if side > 0]
        for frequency in (t, -t) if roots else ():
            values = {**evaluator.values(acb(1)), K: acb(0, frequency)}
            if any(_has_growing_root(f, {**values, S: root}) for f in spectrum.actual for root in roots):
                growing.append(2 * math.atan(float(frequency)) if transform.on_grid else float(frequency))
    if not growing:
        return None
    where = f"{'theta =' if transform.on_grid else 'wave number'} {growing[0]:.6g}"
    reason = f"the von Neumann condition fails: the Fourier mode at {where} grows"
    return InteriorVerdict("interior-unstable", reason, tuple(growing))


def _has_growing_root(poly: Poly, values: dict[int, acb]) -> bool:
    """Whether this growing root of the norm is one of `poly`, which has a root within degree * |f/f'| of any point."""
    residual = value(poly, values)
    if not residual.contains(0):
        return False
    if not abs(pl.degree(poly, S) * residual / value(poly.derivative(S), values)) < values[S].real:
        raise Imprecise("confirm a growing Fourier mode")
    return True


def _growing_like_a_power(evaluator: Evaluator) -> InteriorVerdict:
    """The root condition and the loss of derivatives, where no Fourier mode grows exponentially."""
    transform, tests = evaluator.transform, ZeroTests(evaluator)
    if transform.time_roots < 2:
        return InteriorVerdict()
    if failure := root_condition.failure(JordanStructure(transform), tests):
        return InteriorVerdict("interior-unstable", failure.reason, resonant=failure.resonant, zero_tests=tests)
    if not transform.on_grid and Smoothness(transform).is_lost(_imaginary_radicals(evaluator)):
        reason = "the system loses a derivative: the shorter a wave, the more it is amplified, without bound"
        return InteriorVerdict("interior-unstable", reason, zero_tests=tests)
    return InteriorVerdict(zero_tests=tests)


def _imaginary_radicals(evaluator: Evaluator) -> list[int] | None:
    """Those of the interior equations; None if one of them is not seen to be real or imaginary."""
    values = evaluator.values(acb(1))
    complex_ones = [r.variable for r in evaluator.transform.field.radicals if not values[r.variable].imag.is_zero()]
    return complex_ones if all(values[variable].real.is_zero() for variable in complex_ones) else None

"""The test of the interior equations on the whole line, decided exactly.

The frequencies at which a Fourier mode can start to grow are real roots of rational polynomials. One frequency
between each two of them is tested, so no narrow band is missed and a neutral scheme is known to be neutral. If none
grows, the root condition follows, and for a continuous problem the loss of derivatives.
"""

import math
from dataclasses import dataclass

import flint
from flint import acb

from stabkit.numeric.arithmetic.balls import Ball, Imprecise, climb, value
from stabkit.numeric.arithmetic.polynomial_roots import sided_roots
from stabkit.numeric.arithmetic.rationals import between
from stabkit.numeric.modes.decaying import Model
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
class Interior:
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
        return self.zero_tests is None or self.zero_tests.all_proved()


def examine(model: Model) -> Interior:
    """The verdict that the interior equations alone give, for a model without free parameters."""
    system = model.system
    if system.ring.is_zero(system.characteristic):
        return Interior("ill-posed", "the interior equations are dependent: det P vanishes identically")
    if not system.stepped and all(pl.degree(f, S) <= 0 for f, _ in system.factors):
        return Interior("ill-posed", "the interior equations do not evolve in time at these values")
    if system.lost_step:
        return Interior("ill-posed", "the step is singular: an interior equation has lost its newest level")
    spectrum, bits = Spectrum(system), _BITS + 2 * model.height
    found = climb(lambda: _singular(model, spectrum), bits)
    found = found or climb(lambda: _growing(model, spectrum), bits if system.ring.radicals else 64)
    return found or climb(lambda: _growing_like_a_power(model), bits)


def _singular(model: Model, spectrum: Spectrum) -> Interior | None:
    """`ill-posed` if the equations do not determine the evolution of some Fourier mode."""
    system, tests = model.system, ZeroTests(model)
    what = "the implicit step is singular" if system.stepped else "the interior equations are singular"
    for poly in spectrum.singular_steps:
        if poly.is_zero():
            return Interior("ill-posed", f"{what} at every frequency")
        for factor in system.ring.norms([poly]):
            for wave in coordinates(factor, K, system.on_grid):
                if tests.vanishes(poly, (wave,)):
                    where = frequency_text(wave.ball, system.on_grid)
                    return Interior("ill-posed", f"{what} at {where}", zero_tests=tests)
    return None


def _growing(model: Model, spectrum: Spectrum) -> Interior | None:
    """`interior-unstable` if a Fourier mode grows exponentially."""
    system, k = model.system, model.system.ring.gen(K)
    critical = [x.imag for f in spectrum.crossings for x in edge_roots(f, K, False) if x.imag > 0]
    growing = []
    for t in between([flint.arb(0), *critical])[1:]:
        slices = pl.factors(resultant(f, k**2 + t**2, K) for f in spectrum.rational)
        roots = [root for f in slices for root, side in sided_roots(pl.univariate(f, S)) if side > 0]
        for frequency in (t, -t) if roots else ():
            values = {**model.values(acb(1)), K: acb(0, frequency)}
            if any(_has_growing_root(f, {**values, S: root}) for f in spectrum.actual for root in roots):
                growing.append(2 * math.atan(float(frequency)) if system.on_grid else float(frequency))
    if not growing:
        return None
    where = f"{'theta =' if system.on_grid else 'wave number'} {growing[0]:.6g}"
    reason = f"the von Neumann condition fails: the Fourier mode at {where} grows"
    return Interior("interior-unstable", reason, tuple(growing))


def _has_growing_root(poly: Poly, values: dict[int, Ball]) -> bool:
    """Whether this growing root of the norm is one of `poly`, which has a root within degree * |f/f'| of any point."""
    residual = value(poly, values)
    if not residual.contains(0):
        return False
    if not abs(pl.degree(poly, S) * residual / value(poly.derivative(S), values)) < values[S].real:
        raise Imprecise("confirm a growing Fourier mode")
    return True


def _growing_like_a_power(model: Model) -> Interior:
    """The root condition and the loss of derivatives, where no Fourier mode grows exponentially."""
    system, tests = model.system, ZeroTests(model)
    if system.time_roots < 2:
        return Interior()
    if failure := root_condition.failure(JordanStructure(system), tests):
        return Interior("interior-unstable", failure.reason, resonant=failure.resonant, zero_tests=tests)
    if not system.on_grid and Smoothness(system).is_lost(_imaginary_radicals(model)):
        reason = "the system loses a derivative: the shorter a wave, the more it is amplified, without bound"
        return Interior("interior-unstable", reason, zero_tests=tests)
    return Interior(zero_tests=tests)


def _imaginary_radicals(model: Model) -> list[int] | None:
    """Those of the interior equations; None if one of them is not seen to be real or imaginary."""
    values = model.values(acb(1))
    complex_ones = [r.variable for r in model.system.field.radicals if not values[r.variable].imag.is_zero()]
    return complex_ones if all(values[variable].real.is_zero() for variable in complex_ones) else None

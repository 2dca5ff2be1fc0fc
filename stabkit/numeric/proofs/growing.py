"""`interior-unstable` at an algebraic value of one parameter, proved in balls and with no number field.

Growth is an open condition, so one enclosed Fourier mode proves it, once the equations are known to determine the
evolution of every mode there.
"""

from flint import acb, fmpq

from stabkit.numeric.arithmetic.balls import Imprecise, value
from stabkit.numeric.arithmetic.polynomial_roots import simple_roots
from stabkit.numeric.proofs import reals
from stabkit.numeric.proofs.family import Family
from stabkit.numeric.proofs.reals import Real
from stabkit.symbolic.algebra import polynomials as pl
from stabkit.symbolic.algebra.polynomials import FIRST_ATOM, K, S
from stabkit.symbolic.interior.spectrum import Spectrum
from stabkit.threadsafe import precision

_BITS = 256  # shows growth far below the rounding of doubles
_FREQUENCIES = [fmpq(37, 29) * fmpq(4, 3) ** k for k in sorted(range(-16, 17), key=abs)]  # 0.01 to 100, none special


def has_growing_wave(family: Family, x: Real) -> bool:
    """True proves the verdict `interior-unstable` where the family's one parameter is x. False proves nothing."""
    if len(family.names) != 1 or family.transform.ring.radicals:
        return False
    spectrum = Spectrum(family.transform)
    if not _evolves(family, spectrum, x):
        return False
    with precision(_BITS):
        parameter = acb(reals.ball(x))
        for factor in spectrum.actual:
            items = pl.coefficients(factor, S)
            for t in _FREQUENCIES:
                try:
                    roots = simple_roots([value(c, {FIRST_ATOM: parameter, K: acb(0, t)}) for c in items])
                except Imprecise:
                    break
                if any(root.real > 0 for root in roots):
                    return True
    return False


def _evolves(family: Family, spectrum: Spectrum, x: Real) -> bool:
    """Whether the equations at x are those of the family, and are proved regular at every frequency.

    They are regular if the coefficient of the highest power of s, or z, in det P is a number times a shift.
    """
    transform = family.transform
    whole = transform.characteristic
    if transform.lost_step or (not transform.stepped and pl.degree(whole, S) < 1):
        return False
    newest = whole.subs({S: 1}) if transform.stepped else pl.leading(whole, S)
    *lower, lead = pl.coefficients(newest, K)
    if lead.is_zero() or any(not c.is_zero() for c in lower) or (lower and not transform.on_grid):
        return False
    walls = [*family.undefined, *family.plain(transform.ring.norms([lead, *spectrum.level_walls()]))]
    return not any(reals.may_vanish(wall, [x]) for wall in walls)

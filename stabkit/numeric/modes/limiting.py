"""The equations in the limit of large s or z, or at z = -1, where one determinant often settles that end."""

import contextlib
import copy

from flint import acb

from stabkit.errors import UndecidedError
from stabkit.numeric.arithmetic.balls import Imprecise
from stabkit.numeric.modes.decaying import Evaluator
from stabkit.symbolic.algebra import polynomials as pl
from stabkit.symbolic.algebra.polynomials import Poly, S
from stabkit.threadsafe import precision

# There is one attempt, at this precision and so much more for each bit of the coefficients. If it is too little,
# the answer is False, and the end is examined the slow way.
_BITS, _BITS_PER_HEIGHT = 256, 4


def nonzero_in_the_limit(evaluator: Evaluator, at_one: bool) -> bool:
    """Whether the determinant of the limiting equations, at S = 1 or as S grows, is proved not to vanish.

    If their spatial roots keep off the unit circle, the decaying solutions tend to theirs.
    """
    transform = evaluator.transform
    if not transform.on_grid or (not at_one and any(radical.in_kernel for radical in transform.ring.radicals)):
        return False

    def limit(row: list[Poly], top: int) -> list[Poly]:
        """A row at S = 1, or else its coefficients of S^top."""
        if at_one:
            return [pl.at_numbers(entry, {S: 1}) for entry in row]
        return [pl.coefficients(entry, S)[-1] if pl.degree(entry, S) == top else 0 * entry for entry in row]

    def degree(row: list[Poly]) -> int:
        return max(pl.degree(entry, S) for entry in row)

    # The copy gets other equations, so it must forget what was cached from these.
    frozen = copy.copy(transform)
    for name in ("characteristic", "factors", "spatial", "landmarks", "field", "adjugate"):
        vars(frozen).pop(name, None)
    tops = [
        pl.degree(d, S) if transform.stepped else degree(row)
        for row, d in zip(transform.boundary, transform.divisors, strict=True)
    ]
    if not at_one and any(degree(row) > top for row, top in zip(transform.boundary, tops, strict=True)):
        return False
    frozen.interior = [limit(row, degree(row)) for row in transform.interior]
    frozen.boundary = [limit(row, top) for row, top in zip(transform.boundary, tops, strict=True)]
    if transform.ring.reduced(frozen.characteristic).is_zero():
        return False
    with precision(_BITS + _BITS_PER_HEIGHT * evaluator.height), contextlib.suppress(Imprecise, UndecidedError):
        space = Evaluator(frozen, list(evaluator.inputs.values())).at(acb(1))
        return space.rank == evaluator.rank and not space.matrix.det().contains(0)
    return False

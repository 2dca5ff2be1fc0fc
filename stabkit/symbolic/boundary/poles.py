"""Where clearing a boundary row of its kernel's poles changes with the parameters."""

from stabkit.symbolic.algebra import polynomials as pl
from stabkit.symbolic.algebra.polynomials import Poly, S
from stabkit.symbolic.algebra.resultants import singular_set
from stabkit.symbolic.transform import Transform


def cancellations(transform: Transform, budget: float) -> list[Poly]:
    """Polynomials in the parameters that vanish where a pole cancels or meets another, or a kernel divides by zero."""
    ring, found = transform.ring, []
    for row in transform.rows[transform.size :]:
        with_kernel = [(top, bottom) for top, bottom in row.values() if pl.degree(bottom, S) > 0]
        poles = ring.norms(bottom for _, bottom in with_kernel)
        if any(f != ring.gen(S) + 1 for f in poles):  # z = 0 is no pole of the unstable region
            found += singular_set(pl.factors([*poles, *ring.norms(top for top, _ in with_kernel)]), S, budget)
    return pl.factors(found)

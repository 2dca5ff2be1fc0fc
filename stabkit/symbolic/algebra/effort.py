"""A limit on the exact work of one whole answer.

The work is counted and not timed, so an answer is the same on every machine. A unit is roughly ten nanoseconds.
A call into FLINT cannot be stopped, so it is paid for in advance, from the size of its arguments.

The limit never changes what exact algebra finds: it only stops it, by an exception that the algebra does not catch.
"""

import math
import numbers
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from stabkit.errors import InputError

_DEFAULT_WORK = 4e8  # a few seconds, which leaves time for a numerical answer within ten
_ROOTS_DIVISOR = 8  # degree 255 with coefficients of 500 bits takes about ten seconds

_left: ContextVar[float] = ContextVar("work left", default=math.inf)


class OutOfEffort(Exception):
    """The next step would cost more than is left."""

    def __str__(self) -> str:
        return "the exact algebra needs a higher effort"


def read_effort(effort: object) -> float:
    """The factor as a float; `InputError` unless it is a positive number. Infinity sets no limit."""
    if isinstance(effort, bool) or not isinstance(effort, numbers.Real) or not float(effort) > 0:
        raise InputError(f"effort is {effort!r:.40}. Give a positive number, such as 10 for ten times the usual work.")
    return float(effort)


@contextmanager
def limited(effort: float) -> Iterator[None]:
    """Allow the block this many times the default work, in this thread, whatever is left outside it."""
    token = _left.set(effort * _DEFAULT_WORK)
    try:
        yield
    finally:
        _left.reset(token)


def is_limited() -> bool:
    """Whether work is being counted."""
    return _left.get() < math.inf


def spend_on_roots(degree: int, bits: int) -> None:
    """Pay for isolating all roots of an integer polynomial with coefficients of this many bits."""
    spend(degree**3 * bits / _ROOTS_DIVISOR)


def spend(work: float) -> None:
    """Pay for a step before it is taken. Raises `OutOfEffort`, and takes nothing, if too little is left."""
    left = _left.get()
    if work > left:
        raise OutOfEffort
    if left < math.inf:
        _left.set(left - work)

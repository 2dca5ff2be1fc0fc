"""What lets stabkit be called from several threads: one lock round all precision, and caches with no lock."""

import functools
import os
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, Generic, TypeVar

import flint
import mpmath
import sympy as sp

T = TypeVar("T")

_LOCK = threading.RLock()


def _renew_lock() -> None:
    """A forked process has none of the other threads, so one that held the lock would never give it back."""
    global _LOCK
    _LOCK = threading.RLock()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_renew_lock)


@contextmanager
def exclusive() -> Iterator[None]:
    """Keep out the other threads of ours, and with them their changes of precision."""
    with _LOCK:
        yield


@contextmanager
def precision(bits: int) -> Iterator[None]:
    """Set FLINT's precision, which is one setting for the whole process. Other threads wait for their turn."""
    with _LOCK:
        before, flint.ctx.prec = flint.ctx.prec, bits
        try:
            yield
        finally:
            flint.ctx.prec = before


@contextmanager
def mpmath_precision(digits: int) -> Iterator[None]:
    """Likewise for mpmath."""
    with _LOCK, mpmath.workdps(digits):
        yield


def _take_turns(owner: type, name: str) -> None:
    """Make a method wait for the lock. What it computes is unchanged."""
    method = getattr(owner, name)

    @functools.wraps(method)
    def in_turn(*arguments: Any, **options: Any) -> Any:
        with _LOCK:
            return method(*arguments, **options)

    setattr(owner, name, in_turn)


# sympy evaluates numbers on its own, as in any comparison, so its shared state cannot be guarded at our calls.
_take_turns(sp.Function, "_eval_evalf")  # sets mpmath's precision
_take_turns(sp.Poly, "nroots")  # likewise
_take_turns(sp.CRootOf, "eval_rational")  # flips the sign of a cached interval while it reads its upper end


class cached_property(Generic[T]):
    """As in functools from Python 3.12 on. That of 3.11 holds a lock, which deadlocks against `precision`."""

    def __init__(self, compute: Callable[[Any], T]) -> None:
        self.compute = compute
        self.__doc__ = compute.__doc__

    def __get__(self, instance: Any, owner: type | None = None) -> T:
        if instance is None:
            return self  # type: ignore[return-value]
        return vars(instance).setdefault(self.compute.__name__, self.compute(instance))

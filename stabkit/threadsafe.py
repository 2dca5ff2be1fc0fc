"""What lets stabkit be called from several threads: one lock round FLINT's precision, and caches with no lock."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, Generic, TypeVar

import flint

T = TypeVar("T")

_LOCK = threading.RLock()


@contextmanager
def precision(bits: int) -> Iterator[None]:
    """Set FLINT's precision, which is one setting for the whole process. Other threads wait for their turn."""
    with _LOCK:
        before, flint.ctx.prec = flint.ctx.prec, bits
        try:
            yield
        finally:
            flint.ctx.prec = before


class cached_property(Generic[T]):
    """As in functools from Python 3.12 on. That of 3.11 holds a lock, which deadlocks against `precision`."""

    def __init__(self, compute: Callable[[Any], T]) -> None:
        self.compute = compute
        self.__doc__ = compute.__doc__

    def __get__(self, instance: Any, owner: type | None = None) -> T:
        if instance is None:
            return self  # type: ignore[return-value]
        return vars(instance).setdefault(self.compute.__name__, self.compute(instance))

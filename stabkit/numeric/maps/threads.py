"""Threads for the compiled kernels, which release the interpreter's lock."""

import itertools
import os
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import partial


def thread_pool(threads: int) -> ThreadPoolExecutor:
    """A pool whose threads start on cores of their own."""
    return ThreadPoolExecutor(threads, initializer=partial(_move_to_own_core, itertools.count()))


def _move_to_own_core(numbers: Iterator[int]) -> None:
    """Linux starts threads on their parent's core, and can take longer to spread them than a map takes."""
    if hasattr(os, "sched_setaffinity"):
        cores = sorted(os.sched_getaffinity(0))
        with suppress(OSError):
            os.sched_setaffinity(0, {cores[next(numbers) % len(cores)]})
            os.sched_setaffinity(0, cores)

"""Running chunks on local cores, a few at a time so that memory stays flat."""

import multiprocessing
import os
import signal
import time
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_COMPLETED, wait
from functools import partial
from typing import Any

import numpy as np

from stabkit.errors import UndecidedError
from stabkit.numeric.maps.job import Job
from stabkit.numeric.maps.solver import solve
from stabkit.numeric.maps.threads import thread_pool

Coordinates = Callable[[int], np.ndarray]
Results = Iterator[tuple[int, np.ndarray]]

RESUME = "If the scan has a checkpoint, it resumes from there."

_WORTH_PROCESSES = 4.0  # seconds of work left
_ONE_THREAD = dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"), "1")


def local(job: Job, chunks: list[int], coordinates: Coordinates, workers: int | None) -> Results:
    """Threads suit the compiled kernel; processes take over when enough slow work is left to pay for their start."""
    workers = workers or (len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1)
    waiting, alone = deque(chunks), 0
    slow, seconds = False, 0.0
    while waiting and (workers == 1 or alone < 1 + slow or (slow and len(waiting) * seconds < _WORTH_PROCESSES)):
        chunk = waiting.popleft()
        place, started = coordinates(chunk), time.perf_counter()
        cells = solve(job, place, workers)
        seconds, alone = time.perf_counter() - started, alone + 1
        slow = seconds > 2e-5 * len(cells)
        yield chunk, cells
    task = partial(solve, job)
    # A daemon, such as a worker of multiprocessing.Pool, may not start processes.
    if waiting and slow and not multiprocessing.current_process().daemon:
        from loky import BrokenProcessPool, get_reusable_executor

        executor = get_reusable_executor(workers, timeout=30, env=_ONE_THREAD, initializer=_leave_ctrl_c_to_the_parent)
        try:
            yield from spread(executor, workers, task, waiting, coordinates)
        except BrokenProcessPool as error:
            raise UndecidedError(
                f"A worker process died, perhaps for lack of memory. Use fewer workers. {RESUME}"
            ) from error
        except BaseException:
            executor.shutdown(kill_workers=True)
            raise
        if multiprocessing.parent_process() is not None:  # its exit would wait for the idle workers to time out
            executor.shutdown()
    elif waiting:
        with thread_pool(workers) as executor:
            yield from spread(executor, workers, task, waiting, coordinates)


def _leave_ctrl_c_to_the_parent() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)


def spread(
    executor: Any,
    width: int,
    task: Callable[[np.ndarray], Any],
    waiting: deque[int],
    coordinates: Coordinates,
    on_silence: Callable[[], None] = lambda: None,
) -> Iterator[tuple[int, Any]]:
    """Each chunk with what `task` makes of its coordinates. `on_silence` is called each second that none ends."""
    running: dict[Any, int] = {}
    try:
        while waiting or running:
            while waiting and len(running) <= width:
                chunk = waiting.popleft()
                running[executor.submit(task, coordinates(chunk))] = chunk
            done = wait(running, timeout=1, return_when=FIRST_COMPLETED).done
            if not done:
                on_silence()
            for future in done:
                yield running.pop(future), future.result()
    finally:
        for future in running:
            future.cancel()

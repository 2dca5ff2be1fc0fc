"""Running chunks on a dask cluster, whose workers may be missing or run other code, and whose scheduler may die."""

import logging
import pickle
import time
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager
from typing import Any

from stabkit.errors import InputError, UndecidedError
from stabkit.numeric.maps.job import Job
from stabkit.numeric.maps.running.fingerprint import fingerprint
from stabkit.numeric.maps.running.workers import RESUME, Coordinates, Results, spread

_PATIENCE = 30.0  # seconds without a worker, or without a reply; time enough for a worker to restart


def distributed(job: Job, chunks: list[int], coordinates: Coordinates, client: Any) -> Results:
    """dask gives the chunk of a worker that dies to another."""
    with _connected(client) as connection:
        from distributed import KilledWorker

        watch, task = _Watch(connection), _task(fingerprint(), pickle.dumps(job))
        try:
            width = max(8, 2 * watch.threads())
            executor = connection.get_executor(pure=False)
            for chunk, answer in spread(executor, width, task, deque(chunks), coordinates, watch.require_workers):
                if isinstance(answer, str):
                    raise InputError(
                        f"A dask worker {answer}. Install this same stabkit, {fingerprint()}, on every worker, and "
                        f"restart them. {RESUME}"
                    )
                yield chunk, answer
        except KilledWorker:
            raise UndecidedError(
                f"One chunk ended every dask worker that tried it. See their logs, and their memory limit. {RESUME}"
            ) from None
        except Exception as error:
            if connection.status == "running" and not isinstance(error, OSError | CancelledError):
                raise
            raise InputError(
                f"Lost the dask scheduler, or it dropped the work ({error!r:.120}). Restart the cluster and connect "
                f"again. {RESUME}"
            ) from None


def _task(expected: str, job: bytes) -> Callable[[Any], Any]:
    """A function that gives the cells of a chunk, or else says what is wrong with its worker.

    It is nested, so it travels whole, and can be unpacked where stabkit is absent or older. It checks with every
    chunk, since a worker can join at any time.
    """

    def solve_chunk(coordinates: Any) -> Any:
        try:
            import stabkit
            from stabkit.numeric.maps.solver import solve
        except Exception as error:  # a broken installation fails in any way it likes
            return f"cannot import stabkit ({error!r:.200})"
        try:
            from stabkit.numeric.maps.running.fingerprint import fingerprint
        except ImportError:
            return f"has an older stabkit, {stabkit.__version__}, whose verdicts may differ"
        if fingerprint() != expected:
            return f"has another stabkit, {fingerprint()}, whose verdicts may differ"
        try:
            return solve(pickle.loads(job), coordinates)
        except ImportError as error:
            return f"cannot import what stabkit needs ({error!r:.200})"

    return solve_chunk


class _Watch:
    """Tells a cluster that is busy from one that will never answer."""

    def __init__(self, connection: Any) -> None:
        self.connection = connection
        self.empty_since: float | None = None

    def threads(self) -> int:
        if self.connection.status != "running":
            raise ConnectionError(f"the client is {self.connection.status}")
        return sum(self.connection.nthreads(callback_timeout=_PATIENCE).values())

    def require_workers(self) -> None:
        if self.threads():
            self.empty_since = None
        elif self.empty_since is None:
            self.empty_since = time.monotonic()
            logging.getLogger(__name__).warning("The dask cluster has no workers. Waiting %g s for one.", _PATIENCE)
        elif time.monotonic() - self.empty_since > _PATIENCE:
            raise InputError(
                f"The dask cluster has had no workers for {_PATIENCE:g} s. Start one with `dask worker ADDRESS`, or "
                f"if they are in a queue, call client.wait_for_workers(1) first. {RESUME}"
            )


@contextmanager
def _connected(client: Any) -> Iterator[Any]:
    if not isinstance(client, str):
        if not hasattr(client, "get_executor"):
            raise InputError(f"client is {client!r:.60}. Give a dask.distributed Client, or a scheduler's address.")
        yield client
        return
    try:
        from distributed import Client
    except ImportError:
        raise InputError("A scheduler needs dask.distributed. Install stabkit with its extra 'cluster'.") from None
    try:
        connection = Client(client, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot reach the scheduler at {client}: {error}. Is it running there?") from None
    # While it tries to reconnect, dask logs tracebacks. The loss is reported once, as our own error.
    log = logging.getLogger("distributed.client")

    def is_news(record: logging.LogRecord) -> bool:
        return connection.status == "running"

    log.addFilter(is_news)
    try:
        with connection:
            yield connection
    finally:
        log.removeFilter(is_news)

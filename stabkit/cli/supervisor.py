"""A second process that shows the status line and answers Ctrl-C.

A call into FLINT keeps Python's lock, so neither a signal handler nor a thread runs until it returns. The process
therefore forks: the child is the worker, which carries on as the program, and the parent only watches it.
"""

import json
import os
import select
import shutil
import signal
import socket
import sys
import threading
import time
from contextlib import suppress
from pathlib import Path
from types import FrameType
from typing import NoReturn

from stabkit.activity import Listener
from stabkit.cli.status import TICK, StatusLine

INTERRUPTED = 130
"""The exit status after Ctrl-C, as in the shell: 128 plus the number of SIGINT."""

_GRACE = 0.5  # seconds for the worker to stop by itself; the rest of a second is for clearing up after it
_READ_BYTES = 65536  # any size would do; this empties the socket in one call


def supervise(line: StatusLine) -> Listener | None:
    """Fork, and in the worker return the listener that reports to the supervisor, in which this never returns.

    The supervisor exits as the worker does, and it is the one to say "Interrupted.". The result is None, and nothing
    has changed, if this process cannot fork safely.
    """
    if not hasattr(os, "fork") or threading.active_count() > 1:
        return None
    endings = {signal.SIGINT, signal.SIGTERM, signal.SIGHUP, signal.SIGQUIT}
    watched = {number for number in endings if signal.getsignal(number) != signal.SIG_IGN}
    if not _has_standard_streams() or signal.getsignal(signal.SIGCHLD) == signal.SIG_IGN:
        return None  # a socket would take a stream's place, or the worker's exit status would be lost
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, watched)  # until each process has its handlers
    try:
        supervisors_end, workers_end = socket.socketpair()
        lifeline, held_end = os.pipe()
        worker = os.fork()
    except OSError:
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)
        return None
    if worker:
        workers_end.close()
        supervisor = _Supervisor(worker, supervisors_end, line)
        for number in watched:
            signal.signal(number, supervisor.note_signal)
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)
        supervisor.run()
    supervisors_end.close()
    os.close(held_end)
    os.dup(workers_end.fileno())  # never closed, so that the channel ends only when the process does
    _die_when_closed(lifeline)
    # Once a killed worker's semaphores are removed, as they should be, loky's tracker would warn of them.
    sys.warnoptions.append("ignore:resource_tracker:UserWarning")
    if signal.SIGINT in watched:
        signal.signal(signal.SIGINT, _interrupt_once)
    signal.pthread_sigmask(signal.SIG_SETMASK, mask)
    return _Reporter(workers_end, line.is_visible)


def _has_standard_streams() -> bool:
    return None not in (sys.stdin, sys.stdout, sys.stderr)


def _interrupt_once(number: int, frame: FrameType | None) -> None:
    """Ctrl-C comes both from the terminal and from the supervisor, and the second must not disturb the clearing up."""
    signal.signal(signal.SIGINT, lambda *_: None)
    raise KeyboardInterrupt


def _die_when_closed(lifeline: int) -> None:
    """Have this process killed when the other end of a pipe closes, as it does if the supervisor is killed."""
    import fcntl

    if hasattr(fcntl, "F_SETSIG"):  # Linux sends the signal itself, so this works inside FLINT too
        fcntl.fcntl(lifeline, fcntl.F_SETOWN, os.getpid())
        fcntl.fcntl(lifeline, fcntl.F_SETSIG, signal.SIGKILL)
        fcntl.fcntl(lifeline, fcntl.F_SETFL, os.O_ASYNC)
        return

    def watch() -> None:
        os.read(lifeline, 1)
        os.kill(os.getpid(), signal.SIGKILL)

    threading.Thread(target=watch, daemon=True).start()


class _Reporter(Listener):
    """The worker's side. Each piece of news is a line of JSON: the name of a method of `Listener`, and its argument."""

    def __init__(self, channel: socket.socket, is_visible: bool) -> None:
        self._channel, self._is_visible = channel, is_visible
        self._lock = threading.RLock()

    def begin(self, stage: str) -> None:
        if self._is_visible:
            self._send("begin", stage)

    def end(self, stage: str) -> None:
        if self._is_visible:
            self._send("end", stage)

    def draft(self, path: str) -> None:
        self._send("draft", path)

    def printing(self, text: str) -> None:
        if self._is_visible:
            with self._lock, suppress(OSError):
                self._send("printing", text[0] + text[-1])  # its ends tell where it leaves the cursor
                self._channel.recv(1)

    def _send(self, method: str, argument: str) -> None:
        with self._lock, suppress(OSError):
            self._channel.sendall(json.dumps([method, argument]).encode() + b"\n")


class _Supervisor:
    """Watches the process `worker`, whose `_Reporter` is at the other end of `channel`."""

    def __init__(self, worker: int, channel: socket.socket, line: StatusLine) -> None:
        self._worker, self._channel, self._line = worker, channel, line
        self._unread = b""
        self._drafts: list[Path] = []
        self._signal: int | None = None

    def note_signal(self, number: int, frame: FrameType | None) -> None:
        """The handler of the signals that end a command. The first one counts."""
        if self._signal is None:
            self._signal = number

    def run(self) -> NoReturn:
        """Wait for the worker, clear up after it, and exit with its status."""
        while self._signal is None and self._listen():
            self._line.refresh()
        if self._signal is not None:
            self._stop_worker(self._signal)
        status = os.waitstatus_to_exitcode(os.waitpid(self._worker, 0)[1])
        self._line.erase()
        for draft in self._drafts:
            _remove(draft)
        if self._signal is not None and status != 0:
            status = -self._signal
        if status in (INTERRUPTED, -signal.SIGINT):
            with suppress(OSError):
                print("Interrupted.", file=sys.stderr, flush=True)
            status = INTERRUPTED
        if status < 0:
            _die_of(-status)
        os._exit(status)  # Python's exit handlers have run in the worker

    def _listen(self) -> bool:
        """Act on the news of at most one tick. False once the worker has ended."""
        if not select.select([self._channel], [], [], TICK)[0]:
            return True
        try:
            data = self._channel.recv(_READ_BYTES)
        except ConnectionError:
            return False
        *messages, self._unread = (self._unread + data).split(b"\n")
        for method, argument in map(json.loads, messages):
            if method == "draft":
                self._drafts.append(Path(argument))
            else:
                getattr(self._line, method)(argument)
            if method == "printing":
                with suppress(OSError):
                    self._channel.send(b".")
        return bool(data)

    def _stop_worker(self, number: int) -> None:
        """Let the worker unwind if the signal is SIGINT. Failing that, end it and the processes that it started."""
        if number == signal.SIGINT:
            os.kill(self._worker, number)
            deadline = time.monotonic() + _GRACE
            while time.monotonic() < deadline:
                if not self._listen():
                    return
        os.kill(self._worker, signal.SIGSTOP)  # so that it starts no more of them
        for child in _children(self._worker):
            with suppress(ProcessLookupError):
                os.kill(child, signal.SIGTERM)  # loky's tracker ignores this, removes the semaphores, and then exits
        os.kill(self._worker, signal.SIGKILL)
        while select.select([self._channel], [], [], 0)[0] and self._listen():
            pass  # its last news may name a draft
        self._line.erase()
        self._line.printing("\n")
        if number == signal.SIGINT:
            self._line.write("\n")  # past the "^C", or a progress bar


def _children(parent: int) -> list[int]:
    """The processes that `parent` started, as far as the system tells."""
    if Path(f"/proc/{parent}/stat").exists():
        found = []
        for path in Path("/proc").glob("[0-9]*"):
            with suppress(OSError, IndexError):  # it has just ended
                after_name = (path / "stat").read_bytes().rpartition(b")")[2].split()
                if int(after_name[1]) == parent:
                    found.append(int(path.name))
        return found
    import subprocess

    with suppress(OSError):
        return list(map(int, subprocess.run(["pgrep", "-P", str(parent)], capture_output=True).stdout.split()))
    return []


def _remove(draft: Path) -> None:
    """Remove a file or a folder, if it is still there."""
    shutil.rmtree(draft, ignore_errors=True)
    with suppress(OSError):
        draft.unlink()


def _die_of(number: int) -> NoReturn:
    """End by this signal, so that the caller sees what became of the worker."""
    if number != signal.SIGKILL:
        signal.signal(number, signal.SIG_DFL)
    os.kill(os.getpid(), number)
    os._exit(128 + number)  # the first process of a container is immune to its own signals

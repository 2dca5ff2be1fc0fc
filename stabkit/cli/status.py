"""The line on a terminal that says what a long command is doing."""

import os
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import TextIO

from stabkit.activity import Listener, listening

TICK = 0.1
"""Seconds between redrawings: too short to be felt as a delay."""

_PATIENCE = 1.5  # seconds of silence before the line appears; with Python's start, that is under two
_USUAL_WIDTH = 80  # for a terminal that does not tell its own
# Down a row, scrolling if need be, and save the cursor; then back to the saved place, and up.
_TO_ROW_BELOW, _BACK = "\x1bD\x1b7", "\x1b8\x1b[A"


class StatusLine(Listener):
    """Shows the stages under way when nothing has been printed for a while. It is silent unless on a terminal.

    It takes the cursor's row if that is empty, and the row below if a progress bar is there.
    """

    def __init__(self, stream: TextIO | None) -> None:
        self._terminal = stream if stream is not None and stream.isatty() else None
        self._moves_cursor = os.name == "posix" and os.environ.get("TERM") != "dumb"
        self._started = self._last_printed = time.monotonic()
        self._stages: list[str] = []
        self._shown = ""
        self._row_is_free, self._row_is_bar = True, False
        self._lock = threading.RLock()

    @property
    def is_visible(self) -> bool:
        return self._terminal is not None

    def begin(self, stage: str) -> None:
        with self._lock:
            self._stages.append(stage)

    def end(self, stage: str) -> None:
        with self._lock:
            del self._stages[-1 - self._stages[::-1].index(stage)]

    def printing(self, text: str) -> None:
        with self._lock:
            self.erase()
            self._last_printed = time.monotonic()
            self._row_is_free = text.endswith(("\n", "\r"))
            self._row_is_bar = text.startswith("\r") and not self._row_is_free

    def refresh(self) -> None:
        """Draw the line if it is due, and there is room for it."""
        with self._lock:
            now = time.monotonic()
            has_room = self._row_is_free or (self._row_is_bar and self._moves_cursor)
            if self._terminal is None or not has_room or now - self._last_printed < _PATIENCE:
                return
            if _is_in_background(self._terminal):
                return
            stages = ": ".join(dict.fromkeys(self._stages)) or "working"
            text = f"[{now - self._started:.0f} s] {stages}"[: _width(self._terminal) - 1]
            if text != self._shown:
                self._replace(text)

    def erase(self) -> None:
        with self._lock:
            if self._shown:
                self._replace("")

    def _replace(self, text: str) -> None:
        codes = f"\r{' ' * len(self._shown)}\r{text}"
        if self._row_is_bar:
            codes = _TO_ROW_BELOW + codes + _BACK
        self._shown = text
        self.write(codes)

    def write(self, codes: str) -> None:
        """Send text to the terminal, if there is one and it has not hung up."""
        if self._terminal is not None:
            with suppress(OSError):
                self._terminal.write(codes)
                self._terminal.flush()


def _width(terminal: TextIO) -> int:
    with suppress(OSError):
        return os.get_terminal_size(terminal.fileno()).columns or _USUAL_WIDTH
    return _USUAL_WIDTH


def _is_in_background(terminal: TextIO) -> bool:
    """Whether the terminal now belongs to another job, such as the shell's prompt."""
    with suppress(OSError, AttributeError):  # it is not our controlling terminal, or the system has no jobs
        return os.tcgetpgrp(terminal.fileno()) != os.getpgrp()
    return False


@contextmanager
def drawn_by_thread(line: StatusLine) -> Iterator[None]:
    """Keep the line up to date from this process. It stands still while a call into FLINT lasts."""
    if not line.is_visible:
        yield
        return
    done = threading.Event()

    def draw() -> None:
        while not done.wait(TICK):
            line.refresh()

    thread = threading.Thread(target=draw, daemon=True)
    thread.start()
    try:
        with listening(line):
            yield
    finally:
        done.set()
        thread.join()
        line.erase()

"""Standard output and error that cannot stop a command, so that its files are written whatever becomes of them."""

import errno
import io
import os
import sys
from contextlib import suppress
from typing import TextIO

from stabkit.activity import announce_printing


class Outlet(io.TextIOBase):
    """Passes text on to a stream. After the first failure, which is kept, the text is dropped."""

    def __init__(self, stream: TextIO | None) -> None:
        self.stream = io.StringIO() if stream is None else stream
        self.failure: OSError | None = None
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")

    @property
    def encoding(self) -> str:  # type: ignore[override]
        return self.stream.encoding

    def isatty(self) -> bool:
        return self.stream.isatty()

    def fileno(self) -> int:
        return self.stream.fileno()

    def write(self, text: str) -> int:
        if text:
            announce_printing(text)
        if self.failure is None:
            try:
                self.stream.write(text)
                self.stream.flush()
            except OSError as error:
                self.failure = error
                self._discard_buffer()
        return len(text)

    def _discard_buffer(self) -> None:
        """Python would try to write it again at exit, and report that in its own way."""
        with suppress(OSError), open(os.devnull, "wb") as nowhere:
            os.dup2(nowhere.fileno(), self.fileno())

    def loss(self) -> str | None:
        """Why text was lost, unless its reader had merely seen enough, as `head` does."""
        if self.failure is None or self.failure.errno == errno.EPIPE:
            return None
        return self.failure.strerror or str(self.failure)


def print_in_utf8() -> None:
    """For output that is a file in its own right. A terminal keeps its encoding."""
    stream = sys.stdout.stream if isinstance(sys.stdout, Outlet) else sys.stdout
    if isinstance(stream, io.TextIOWrapper) and not stream.isatty():
        stream.reconfigure(encoding="utf-8")

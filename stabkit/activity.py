"""What the work tells whoever waits for it. Only the command line listens; without it, all this is nearly free."""

import os
from collections.abc import Iterator
from contextlib import contextmanager


class Listener:
    """Hears nothing. A subclass may be called from any thread."""

    def begin(self, stage: str) -> None:
        """A stage of the work starts, perhaps inside another."""

    def end(self, stage: str) -> None:
        """A stage is over, whether or not it succeeded."""

    def draft(self, path: str) -> None:
        """A temporary file or folder is about to be used. Its name is unique, and it must not outlive the process."""

    def printing(self, text: str) -> None:
        """This text is about to be printed. On return, nothing of the listener's is left on the terminal."""


_listener = Listener()


@contextmanager
def listening(listener: Listener) -> Iterator[None]:
    """Send the news of all threads to `listener` during the block."""
    global _listener
    before, _listener = _listener, listener
    try:
        yield
    finally:
        _listener = before


@contextmanager
def activity(stage: str) -> Iterator[None]:
    """Name a block, or as a decorator a function that is no generator, in words such as "testing the interior"."""
    listener = _listener
    listener.begin(stage)
    try:
        yield
    finally:
        listener.end(stage)


def announce_draft(path: os.PathLike[str]) -> None:
    """See `Listener.draft`."""
    _listener.draft(os.path.abspath(path))


def announce_printing(text: str) -> None:
    """See `Listener.printing`."""
    _listener.printing(text)

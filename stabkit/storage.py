"""Reading text as people save it, and writing files so that none is ever half written."""

import codecs
import errno
import os
import shutil
import stat
import tempfile
import uuid
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from stabkit import limits
from stabkit.activity import announce_draft, announce_printing
from stabkit.errors import InputError

StrPath = str | os.PathLike[str]

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_ANYONE_WRITES = stat.S_IWUSR | stat.S_IWGRP | stat.S_IWOTH

_problem_files: set[tuple[int, ...]] = set()


def read_text(path: StrPath, max_bytes: int = limits.FILE_BYTES) -> str:
    """The text of a file in UTF-8, -16 or -32, with any line ends.

    A legacy code page cannot be told from its bytes, so it is accepted only where it does not matter: in
    lines' trailing `#` comments.
    """
    try:
        with open(path, "rb") as stream:
            data = stream.read(max_bytes + 1)
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"Cannot read '{path}': {reason}. Check the path.") from None
    if len(data) > max_bytes:
        raise InputError(f"'{path}' is larger than the limit of {max_bytes:,} bytes. Is it the right file?")
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8")
    if encoding == "utf-8" and data.count(0) > len(data) // 4:
        encoding = "utf-16-le" if data[1::2].count(0) > data[0::2].count(0) else "utf-16-be"
    text = data.decode(encoding, errors="replace").lstrip("\ufeff").rstrip("\x1a")
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    for number, line in enumerate(text.split("\n"), 1):
        if "\ufffd" in line.partition("#")[0]:
            raise InputError(
                f"'{path}', line {number}, is not UTF-8 or UTF-16 text; it may be in a Windows code page, "
                "which cannot be told from the bytes. Save the file as UTF-8."
            )
    return text


def _status(path: StrPath) -> os.stat_result | None:
    """That of the file behind any links; None if there is none to be found."""
    try:
        return Path(path).stat()
    except (OSError, ValueError):
        return None


def is_stream(path: StrPath) -> bool:
    """Whether this is a FIFO or a device, which is written into and cannot be replaced or read back."""
    status = _status(path)
    return status is not None and not stat.S_ISREG(status.st_mode) and not stat.S_ISDIR(status.st_mode)


def standard_descriptor(path: StrPath) -> int | None:
    """1 or 2 if standard output or error goes to this file, as it does to /dev/stdout."""
    status = _status(path)
    for descriptor in (1, 2):
        with suppress(OSError):
            if status is not None and os.path.samestat(status, os.fstat(descriptor)):
                return descriptor
    return None


def same_file(first: StrPath, second: StrPath) -> bool:
    """Whether writing to one would spoil the other, which need not exist yet. /dev/null or a terminal is not spoilt."""
    one, other = _status(first), _status(second)
    if one is not None and other is not None:
        return os.path.samestat(one, other) and not stat.S_ISCHR(one.st_mode)
    return os.path.normcase(os.path.realpath(first)) == os.path.normcase(os.path.realpath(second))


def protect_problem(path: StrPath) -> None:
    """Note that a problem was read from this file. While it is unchanged, only a problem may be saved over it."""
    if (status := _status(path)) is not None and stat.S_ISREG(status.st_mode):
        _problem_files.add(_stamp(status))


def _stamp(status: os.stat_result) -> tuple[int, ...]:
    return status.st_dev, status.st_ino, status.st_size, status.st_mtime_ns


def require_writable(path: StrPath, *, is_problem: bool = False) -> None:
    """Refuse an output path early, before the work that would fill it."""
    try:
        status = Path(path).stat()
    except (FileNotFoundError, NotADirectoryError):
        status = None
    except (OSError, ValueError) as error:
        raise _cannot_write(path, error) from None
    if status is not None:
        if stat.S_ISDIR(status.st_mode):
            raise InputError(f"Cannot write '{path}': it is a folder. Give a file name.")
        if standard_descriptor(path) is not None:
            return
        # The system lets root write anything, but a file that was made read-only is meant to be kept.
        if not status.st_mode & _ANYONE_WRITES or not os.access(Path(path), os.W_OK):
            raise InputError(f"Cannot write '{path}': it is read-only. Choose another name, or make it writable.")
        if _stamp(status) in _problem_files and not is_problem:
            raise InputError(f"Cannot write '{path}': a problem was loaded from it. Choose another name.")
        if is_stream(path):
            return
    real_folder = Path(os.path.realpath(path)).parent
    for folder in (Path(path).parent, real_folder):
        if not folder.is_dir():
            raise InputError(f"Cannot write '{path}': there is no folder '{folder}'. Create it first.")
    if not os.access(real_folder, os.W_OK):
        raise InputError(f"Cannot write '{path}': its folder is read-only. Choose another place.")


def _cannot_write(path: StrPath, error: Exception) -> InputError:
    is_full = getattr(error, "errno", None) in (errno.ENOSPC, errno.EDQUOT)
    remedy = "Free some space, or choose another place." if is_full else "Choose another place."
    return InputError(f"Cannot write '{path}': {getattr(error, 'strerror', None) or error}. {remedy}")


def require_suffix(path: StrPath, formats: Sequence[str]) -> str:
    """The format that a file name ends in, which must be one of these."""
    suffix = Path(path).suffix.lower().lstrip(".")
    if suffix not in formats:
        raise InputError(f"Cannot tell the format of '{path}'. End its name in one of: .{', .'.join(formats)}.")
    return suffix


@contextmanager
def atomic_path(path: StrPath, *, is_problem: bool = False) -> Iterator[Path]:
    """A temporary path, whose content goes to `path` if the block succeeds.

    A link is followed. A file is replaced in one step, and keeps its permissions. A FIFO or device is written into.
    """
    require_writable(path, is_problem=is_problem)
    deliver = _pouring if is_stream(path) or standard_descriptor(path) is not None else _replacing
    try:
        with deliver(Path(path)) as draft:
            yield draft
    except OSError as error:
        raise _cannot_write(path, error) from None


@contextmanager
def _replacing(path: Path) -> Iterator[Path]:
    target, old = Path(os.path.realpath(path)), _status(path)
    draft = target.with_name(f".{path.stem:.40}.{uuid.uuid4().hex[:8]}{path.suffix:.10}")
    announce_draft(draft)
    draft.touch(0o666 if old is None else 0o600, exist_ok=False)
    try:
        yield draft
        with open(draft, "rb+") as stream:
            os.fsync(stream.fileno())
        if old is not None:
            _inherit(draft, old)
        os.replace(draft, target)
    finally:
        draft.unlink(missing_ok=True)


def _inherit(draft: Path, old: os.stat_result) -> None:
    """The group, owner and mode of the old file, as far as this user and this file system can set them."""
    if hasattr(os, "chown"):
        with suppress(OSError):
            os.chown(draft, -1, old.st_gid)
            os.chown(draft, old.st_uid, -1)
    with suppress(OSError):
        draft.chmod(stat.S_IMODE(old.st_mode))


@contextmanager
def _pouring(path: Path) -> Iterator[Path]:
    with tempfile.TemporaryDirectory() as folder:
        announce_draft(Path(folder))
        draft = Path(folder) / path.name
        yield draft
        announce_printing("\n")  # the stream may lead to the terminal
        descriptor = standard_descriptor(path)  # opening it again would empty a file that the shell appends to
        with open(draft, "rb") as source, open(path if descriptor is None else os.dup(descriptor), "wb") as sink:
            shutil.copyfileobj(source, sink)

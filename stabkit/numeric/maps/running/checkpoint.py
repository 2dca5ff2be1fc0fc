"""A journal of finished chunks, from which an interrupted scan resumes."""

import json
import os
import struct
import zlib
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from stabkit.errors import InputError
from stabkit.numeric.maps.job import CELL
from stabkit.numeric.maps.running.fingerprint import fingerprint
from stabkit.storage import StrPath, atomic_path, is_stream, require_writable

_RECORD = struct.Struct("<QQI")  # first cell, number of cells, checksum
_HEADING_BYTES = 1000


def require_usable(path: StrPath) -> None:
    """Refuse a place where no checkpoint can be kept."""
    require_writable(path)
    if is_stream(path):
        raise InputError(f"The checkpoint '{path}' is a FIFO or a device, which cannot be read back. Name a file.")


class Journal:
    """One line that names the scan and the code, then a record per chunk. One that a crash cut short is dropped."""

    def __init__(self, path: StrPath, identity: str) -> None:
        self.path = Path(path)
        self.heading = json.dumps({"stabkit checkpoint": 1, "scan": identity, "code": fingerprint()}).encode() + b"\n"

    def finished(self) -> Iterator[tuple[int, np.ndarray]]:
        """The chunks on record, each with its first cell; starts the journal if there is none."""
        if not self.path.is_file():
            with atomic_path(self.path) as draft:
                draft.write_bytes(self.heading)
        try:
            with open(self.path, "rb+") as stream:
                if (heading := stream.readline(_HEADING_BYTES)) != self.heading:
                    raise self._refusal(heading)
                size, end = self.path.stat().st_size, stream.tell()
                while len(head := stream.read(_RECORD.size)) == _RECORD.size:
                    first, count, checksum = _RECORD.unpack(head)
                    data = stream.read(min(count * CELL.itemsize, size))
                    if not count or zlib.crc32(head[:16] + data) != checksum:
                        break
                    end = stream.tell()
                    yield first, np.frombuffer(data, CELL)
                stream.truncate(end)
        except OSError as error:
            raise InputError(f"Cannot use the checkpoint '{self.path}': {error.strerror}. Name another.") from None

    def _refusal(self, heading: bytes) -> InputError:
        try:
            fields = json.loads(heading)
        except (ValueError, RecursionError):
            fields = None
        if isinstance(fields, dict) and "stabkit checkpoint" in fields and fields.get("code") != fingerprint():
            return InputError(
                f"The checkpoint '{self.path}' was written by another stabkit ({fields.get('code', 'an older one')}; "
                f"this is {fingerprint()}), whose verdicts may differ. It is left as it is. Finish the scan with that "
                "stabkit, or start afresh: name another checkpoint file, or delete this one."
            )
        return InputError(
            f"'{self.path}' is not a checkpoint of this problem, these values and this grid. "
            "Name another checkpoint file, or delete it to start afresh."
        )

    def add(self, first: int, cells: np.ndarray) -> None:
        data = cells.tobytes()
        checksum = zlib.crc32(_RECORD.pack(first, len(cells), 0)[:16] + data)
        try:
            with open(self.path, "ab") as stream:
                stream.write(_RECORD.pack(first, len(cells), checksum) + data)
                stream.flush()
                os.fsync(stream.fileno())
        except OSError as error:
            raise InputError(f"Cannot write the checkpoint '{self.path}': {error.strerror}. Free some space.") from None

"""The file of a certificate: JSON with a digest."""

import hashlib
import json
from typing import Any

from stabkit.storage import StrPath, atomic_path

FORMAT = 1

METHOD = 3
"""Which walls and cells the evidence lists. It rises whenever they change; a file without it has the first."""


def digest(content: dict[str, Any]) -> str:
    """SHA-256 of the content, whatever the order of its keys."""
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()


def write(content: dict[str, Any], path: StrPath) -> None:
    """Save the content with its digest."""
    with atomic_path(path) as draft:
        draft.write_text(json.dumps({**content, "sha256": digest(content)}, indent=1) + "\n", encoding="utf-8")

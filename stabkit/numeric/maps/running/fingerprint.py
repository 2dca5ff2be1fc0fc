"""Which code this is. Verdicts are corrected between releases, so one map must not hold cells from two."""

import hashlib
from pathlib import Path

import stabkit


def _source_digest() -> str:
    """The same for the same sources, wherever they are installed and whatever their line ends."""
    root, digest = Path(stabkit.__file__).parent, hashlib.sha256()
    for parts in sorted(path.relative_to(root).with_suffix("").parts for path in root.rglob("*.py")):
        if all(part.isidentifier() for part in parts):  # an editor's backup is no module
            source = root.joinpath(*parts).with_suffix(".py").read_bytes().replace(b"\r\n", b"\n")
            digest.update(f"{'.'.join(parts)} {len(source)}\n".encode() + source)
    return digest.hexdigest()[:16]


_DIGEST = _source_digest()  # on import: a worker goes on running this code after an upgrade has replaced the files


def fingerprint() -> str:
    """The version, and a digest of the sources, since two states of the code can share a version."""
    return f"{stabkit.__version__}+{_DIGEST}"

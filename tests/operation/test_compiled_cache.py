"""numba's cache may be unwritable or damaged."""

import json
import resource
from pathlib import Path

import pytest

BURGERS = ["-m", "stabkit", "burgers", "T=1", "--json"]
MODULE = """
from stabkit.compiling import compiler

@compiler()
def triple(x):
    return 3 * x
"""
CALL = ["-B", "-c", "from small import triple; print(triple(14), len(triple.stats.cache_hits))"]


def test_there_is_nowhere_to_keep_it(installation, python):
    """A file where each folder should be stops root too."""
    for module in installation.rglob("__init__.py"):
        (module.parent / "__pycache__").touch()
    nowhere = dict.fromkeys(("HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"), str(Path("h.toml/home").absolute()))
    env = {"PYTHONPATH": str(installation.parent), **nowhere}
    assert json.loads(python(*BURGERS, env=env, check=True).stdout)["T"] == 1
    chart = python("-m", "stabkit", "map", "h.toml", "alpha=-1:1:8", "--json", env=env, check=True)
    assert json.loads(chart.stdout)["counts"] == [0] * 4 + [1] * 4


def test_a_command_outlives_emptied_files(python, tmp_path):
    env = {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    expected = python(*BURGERS, env=env, check=True).stdout
    files = list(tmp_path.rglob("*.nb?"))
    for path in files:
        path.write_bytes(b"")
    assert files and python(*BURGERS, env=env).stdout == expected


def spoil_machine_code(data):
    start = data.find(b"\x7fELF") + 64 if b"\x7fELF" in data else len(data) // 2
    return data[:start] + bytes(64) + data[start + 64 :]


@pytest.mark.parametrize(
    ("suffix", "damage"),
    [
        ("nbi", lambda data: data[:40]),
        ("nbi", lambda data: b"text"),
        ("nbc", lambda data: b""),
        ("nbc", spoil_machine_code),
    ],
)
def test_damage_is_repaired(suffix, damage, python, tmp_path):
    Path("small.py").write_text(MODULE)
    env = {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    python(*CALL, env=env, check=True)
    (path,) = tmp_path.rglob(f"*.{suffix}")
    path.write_bytes(damage(path.read_bytes()))
    assert [python(*CALL, env=env).stdout.split() for _ in range(2)] == [[b"42", b"0"], [b"42", b"1"]]


def test_its_disk_is_full(python, tmp_path):
    Path("small.py").write_text(MODULE)
    env = {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    process = python(*CALL, env=env, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100)))
    assert process.stdout.split() == [b"42", b"0"]

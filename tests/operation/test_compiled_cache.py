"""Stored machine code may be unwritable, damaged or out of date."""

import json
import resource
from pathlib import Path

import pytest

import stabkit
from stabkit.numeric.maps import precompile

BURGERS = ["-m", "stabkit", "burgers", "T=1", "--json"]
MODULE = """
from stabkit.compiling import compiler

@compiler()
def triple(x):
    return 3 * x
"""
CALL = ["-B", "-c", "from small import triple; print(triple(14), len(triple.stats.cache_hits))"]
INNER = """
from stabkit.compiling import inner_compiler

@inner_compiler()
def times(x):
    return {factor} * x
"""
OUTER = """
from pathlib import Path
from inner import times
from stabkit import compiling

compiling.BUILT = Path("built")

@compiling.compiler()
def triple(x):
    return times(x)
"""
BUILD = ["-B", "-c", "import numba, small; small.compiling.build([(small.triple, (numba.int64,))])"]


@pytest.fixture
def call(python, tmp_path):
    """Run a function that calls one in another file. The result is its value, and whether its code was stored."""
    Path("inner.py").write_text(INNER.format(factor=3))
    Path("small.py").write_text(OUTER)

    def invoke(**env):
        value, hits = python(*CALL, env={"NUMBA_CACHE_DIR": str(tmp_path / "cache"), **env}, check=True).stdout.split()
        return int(value), hits == b"1"

    return invoke


def test_a_change_in_a_callee_outdates_the_cache(call):
    assert [call(), call()] == [(42, False), (42, True)]
    Path("inner.py").write_text(INNER.format(factor=4))
    assert call() == (56, False)


def test_built_code_is_used_while_it_fits(call, python):
    python(*BUILD, check=True)
    Path("small.py").touch()
    assert call() == (42, True)
    assert call(NUMBA_CPU_NAME="generic") == (42, False)
    Path("inner.py").write_text(INNER.format(factor=4))
    assert call() == (56, False)
    python(*BUILD, check=True)
    (path,) = Path("built").iterdir()
    path.write_bytes(spoil_machine_code(path.read_bytes()))
    assert call(NUMBA_CACHE_DIR="empty") == (56, False)


def test_the_build_needs_no_algebra(python):
    code = f"import sys, {precompile.__name__}; print(*{{'sympy', 'flint', 'mpmath'}} & set(sys.modules))"
    assert not python("-c", code, check=True).stdout.strip()


def test_maps_call_the_kernels_with_the_types_that_are_built():
    wave = stabkit.load("damped-wave-sbp")
    for route in ("elimination", "contour"):
        stabkit.stability_map(wave, {"ratio": range(-60, 20, 3), "delta": range(1, 9)}, route=route, workers=1)
    for kernel, signature in precompile.entry_points():
        assert list(map(str, kernel.signatures)) == [str(signature)]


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

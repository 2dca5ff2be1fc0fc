import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import stabkit

PACKAGE = Path(stabkit.__file__).parent


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    """Work in a folder that holds a problem and an initial datum."""
    monkeypatch.chdir(tmp_path)
    shutil.copyfile(PACKAGE / "gallery/problems/heat-robin.toml", "h.toml")
    Path("d.csv").write_text("x,u\n-1,0\n0,0.1\n1,0\n")


@pytest.fixture
def python():
    """Run Python in a new process, on the stabkit under test. The time limit only ends a hang."""

    def invoke(*words, env=None, **options):
        environment = {**os.environ, "PYTHONPATH": str(PACKAGE.parent), **(env or {})}
        options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, **options}
        return subprocess.run([sys.executable, *map(str, words)], env=environment, timeout=600, **options)

    return invoke


@pytest.fixture
def installation(tmp_path):
    """A copy of the package, to be spoilt. Its parent goes on the path."""
    return shutil.copytree(PACKAGE, tmp_path / "site/stabkit", ignore=shutil.ignore_patterns("__pycache__"))

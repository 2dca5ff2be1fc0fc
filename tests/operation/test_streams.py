"""Standard output may be closed, full or in a code page."""

import os
from pathlib import Path

import pytest

import stabkit

PRINT_AND_WRITE = [
    "verify h.toml alpha=-2:-1 --claim stable --certificate out.json",
    "check h.toml alpha=1 -o out.png",
    "burgers T=1 --data out.csv",
    "map h.toml alpha=0:1:2 --progress --data out.csv",
]


@pytest.mark.parametrize("line", PRINT_AND_WRITE)
def test_files_are_written_when_nobody_reads_the_pipe(line, python):
    reading, writing = os.pipe()
    os.close(reading)
    with open(writing, "wb") as pipe:
        assert python("-m", "stabkit", *line.split(), stdout=pipe, stderr=pipe).returncode == 0
    assert Path(line.split()[-1]).stat().st_size > 0


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs /dev/full")
@pytest.mark.parametrize("line", ["list", "--help", "--version", "show h.toml --json", PRINT_AND_WRITE[0]])
def test_full_standard_output_is_one_error(line, python):
    with open("/dev/full", "wb") as full:
        process = python("-m", "stabkit", *line.split(), stdout=full)
    (message,) = process.stderr.splitlines()
    assert process.returncode == 2 and b"standard output: No space left" in message
    assert Path("out.json").exists() == ("out.json" in line)


@pytest.mark.parametrize("encoding", ["cp1252", "ascii", "cp932", "utf-16", "latin-1"])
def test_show_writes_a_file_that_loads(encoding, python):
    problem = stabkit.Problem(["é"], ["d_t(é) = ν*d_x(d_x(é))"], ["é = 0"], {"ν": 2}, description="Équation à ν")
    problem.save("p.toml")
    with open("copy.toml", "wb") as stream:
        python("-m", "stabkit", "show", "p.toml", stdout=stream, env={"PYTHONIOENCODING": encoding}, check=True)
    copy = stabkit.load("copy.toml")
    assert (copy, copy.description) == (problem, problem.description)

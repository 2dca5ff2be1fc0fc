"""Writing never costs an input, and respects what is already at the path."""

import json
import os
import resource
import stat
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from matplotlib.figure import Figure

import stabkit
from stabkit import InputError

VERIFY = "verify h.toml alpha=-2:-1 --claim stable --certificate"
WRITERS = {
    "check h.toml alpha=1 -o": "png",
    "contour h.toml -o": "png",
    "symbol h.toml -o": "svg",
    "crosscheck h.toml -o": "png",
    "decay h.toml -o": "png",
    "simulate h.toml -o": "png",
    "simulate h.toml --data": "npz",
    "map h.toml alpha=0:1:2 -o": "pdf",
    "map h.toml alpha=0:1:2 --data": "csv",
    "map h.toml alpha=0:1:2 --checkpoint": "bin",
    "report h.toml -o": "html",
    "burgers --initial-file h.toml --data": "csv",
    "burgers --initial-file h.toml -o": "png",
    VERIFY: "json",
}


def contents():
    return {path.name: path.read_bytes() for path in Path().iterdir() if path.is_file()}


@pytest.fixture
def refusal(run):
    """The message of a command that must be refused, print no answer and touch no file."""

    def invoke(line):
        before = contents()
        status, out, err = run(*line.split())
        assert (status, out, contents()) == (2, "", before)
        return err

    return invoke


@pytest.mark.parametrize("link", [os.symlink, os.link])
@pytest.mark.parametrize("line", WRITERS)
def test_a_link_to_the_input_is_refused(line, link, refusal):
    link("h.toml", f"out.{WRITERS[line]}")
    assert "same file" in refusal(f"{line} out.{WRITERS[line]}")


@pytest.mark.parametrize("spelling", ["h.toml", "./h.toml", "h.toml/", "sub/../h.toml", "here/h.toml", "{}/h.toml"])
def test_every_spelling_of_the_input_is_refused(spelling, refusal, tmp_path):
    os.mkdir("sub")
    os.symlink(".", "here")
    assert "same file" in refusal(f"{VERIFY} {spelling.format(tmp_path)}")


@pytest.mark.parametrize(
    ("line", "name"),
    [
        ("contour {}", "contour.png"),
        ("symbol {}", "symbol.png"),
        ("report {}", "report.html"),
        ("map {} alpha=0:1:2 --data m.csv", "m.csv.checkpoint"),
    ],
)
def test_a_default_output_that_is_the_input_is_refused(line, name, refusal):
    os.rename("h.toml", name)
    assert name in refusal(line.format(name))


@pytest.mark.parametrize(
    "line",
    [
        "burgers --initial-file d.csv --data d.csv",
        "burgers --data f.png -o ./f.png",
        "simulate h.toml --data f.png -o f.png",
        "map h.toml alpha=0:1:2 --data m.npz --checkpoint m.npz",
        "map h.toml alpha=0:1:2 --data m.npz -o dangling.png",
    ],
)
def test_one_path_in_two_roles_is_refused(line, refusal):
    os.symlink("m.npz", "dangling.png")
    assert "same file" in refusal(line)


def test_a_gallery_name_is_not_a_file_here(run):
    assert run(*VERIFY.replace("h.toml", "heat-robin").split(), "heat-robin")[0] == 0
    assert stabkit.check_certificate("heat-robin").result == "proved"


@pytest.mark.parametrize("line", WRITERS)
def test_a_read_only_file_is_refused(line, refusal):
    target = Path(f"out.{WRITERS[line]}")
    target.write_text("keep")
    target.chmod(0o444)
    assert "read-only" in refusal(f"{line} {target}")


def test_a_checkpoint_must_be_a_file(refusal):
    os.mkfifo("pipe")
    assert "cannot be read back" in refusal("map h.toml alpha=0:1:2 --checkpoint pipe")
    assert Path("pipe").is_fifo()


@pytest.fixture(params=["json", "csv", "npz", "run.npz", "png", "jpg", "pdf", "html", "toml"])
def writer(request):
    """A function that saves something, and a name to give it."""
    problem = stabkit.load("h.toml")
    if request.param == "json":
        save = stabkit.verify(problem, "stable", {"alpha": "-2:-1"}).save
    elif request.param in ("csv", "npz"):
        save = stabkit.stability_map(problem, {"alpha": [-1, 1]}).save
    elif request.param == "run.npz":
        save = stabkit.simulate(stabkit.load("leapfrog-outflow"), steps=4).save
    elif request.param == "html":
        save = stabkit.Report("<p>page</p>", stabkit.check(problem), None, "").save
    elif request.param == "toml":
        save = problem.save
    else:

        def save(path):
            stabkit.plots.save_figure(Figure().subplots(), path)

    return save, Path(f"out.{request.param}")


def test_a_symlink_is_written_through_and_permissions_stay(writer):
    save, name = writer
    real = Path("real")
    real.write_text("old")
    real.chmod(0o640)
    name.symlink_to(real)
    save(name)
    assert name.is_symlink() and real.read_bytes() != b"old" and stat.S_IMODE(real.stat().st_mode) == 0o640
    real.chmod(0o440)
    with pytest.raises(InputError, match="read-only"):
        save(name)


def test_a_fifo_is_written_into(writer):
    save, name = writer
    save(name)
    size = name.stat().st_size
    name.unlink()
    os.mkfifo(name)
    with ThreadPoolExecutor(1) as pool:
        keeper = os.open(name, os.O_RDWR)  # so that the reader ends even if nothing is written
        with open(name, "rb") as stream:
            received = pool.submit(stream.read)
            try:
                save(name)
            finally:
                os.close(keeper)
            assert len(received.result()) == size and name.is_fifo()


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs /dev/full")
def test_a_full_device_is_an_error(writer):
    save, name = writer
    name.symlink_to("/dev/full")
    with pytest.raises(InputError, match="No space left.*Free some space"):
        save(name)


def test_only_a_problem_is_saved_over_a_loaded_problem(writer):
    save, name = writer
    name.symlink_to("h.toml")
    if name.suffix == ".toml":
        save(name)
    else:
        with pytest.raises(InputError, match="a problem was loaded from it"):
            save(name)
    assert stabkit.load("h.toml") == stabkit.load("heat-robin")


@pytest.mark.parametrize("suffix", ["png", "pdf", "svg", "eps", "jpg", "jpeg"])
def test_a_disk_that_fills_leaves_the_old_figure(suffix, python):
    stabkit.plots.save_figure(stabkit.plots.plot_symbol(stabkit.symbol(stabkit.load("h.toml"))), f"f.{suffix}")
    before = contents()
    room = len(before[f"f.{suffix}"]) - 500
    process = python(
        *f"-B -m stabkit symbol h.toml -o f.{suffix}".split(),
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (room, room)),
    )
    assert (process.returncode, contents()) == (2, before)
    assert b"Cannot write" in process.stderr and b"Traceback" not in process.stderr


def test_a_figure_needs_a_format():
    with pytest.raises(InputError, match="format"):
        stabkit.plots.save_figure(Figure().subplots(), "figure")
    assert set(contents()) == {"h.toml", "d.csv"}


def test_standard_output_as_a_file_is_appended_to(python):
    os.symlink("/dev/stdout", "out")
    Path("log").write_text("earlier\n")
    with open("log", "a") as log:
        assert python("-m", "stabkit", *VERIFY.split(), "out", "--json", stdout=log).returncode == 0
    earlier, answer, certificate = Path("log").read_text().split("\n", 2)
    assert (earlier, json.loads(answer)["result"], json.loads(certificate)["format"]) == ("earlier", "proved", 1)


def test_an_output_that_also_takes_the_printed_answer_is_refused(python):
    with open("c.json", "w") as stream:
        process = python("-m", "stabkit", *VERIFY.split(), "c.json", stdout=stream)
    assert process.returncode == 2 and b"printed output" in process.stderr

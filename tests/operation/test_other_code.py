"""A map never mixes cells from two states of the code, and never waits for a cluster that will not answer."""

import json
import os
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import pytest

import stabkit
from stabkit import InputError

AXES = {"alpha": [-1, 1]}
MAP = ["map", "h.toml", "alpha=-1:1:2", "--checkpoint", "journal"]


def amend(package):
    with open(package / "numeric/check.py", "a") as stream:
        stream.write("CORRECTED = True\n")


def test_a_checkpoint_resumes_only_under_the_code_that_wrote_it(installation, python, run):
    assert run(*MAP)[0] == 0
    before, env = Path("journal").read_bytes(), {"PYTHONPATH": str(installation.parent)}
    source = installation / "errors.py"
    source.write_bytes(source.read_bytes().replace(b"\n", b"\r\n"))
    assert python("-m", "stabkit", *MAP, env=env).returncode == 0
    amend(installation)
    process = python("-m", "stabkit", *MAP, env=env)
    assert process.returncode == 2 and b"another stabkit" in process.stderr and b"start afresh" in process.stderr
    assert Path("journal").read_bytes() == before


def test_a_checkpoint_that_names_no_code_is_refused_and_kept(run):
    run(*MAP)
    heading, records = Path("journal").read_bytes().split(b"\n", 1)
    old = json.dumps({"stabkit checkpoint": 1, "scan": json.loads(heading)["scan"]}).encode() + b"\n" + records
    Path("journal").write_bytes(old)
    status, _, err = run(*MAP)
    assert status == 2 and "an older one" in err and Path("journal").read_bytes() == old


@pytest.fixture
def start(tmp_path):
    """Start a dask scheduler or worker on this machine, with `site` first on its path."""
    pytest.importorskip("distributed")
    with ExitStack() as stack:

        def launch(role, *words, site=Path(stabkit.__file__).parents[1]):
            command = [sys.executable, "-m", f"distributed.cli.dask_{role}", "--scheduler-file", "scheduler.json"]
            command += ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0", *words]
            env = {**os.environ, "PYTHONPATH": str(site), "DASK_TEMPORARY_DIRECTORY": str(tmp_path)}
            process = stack.enter_context(subprocess.Popen(command, env=env, stderr=subprocess.DEVNULL))
            stack.callback(process.kill)
            return process

        yield launch


@pytest.fixture
def scheduler(start, tmp_path):
    """It has no stabkit, and needs none."""
    (tmp_path / "bare").mkdir()
    (tmp_path / "bare/stabkit.py").write_text("raise ImportError('not installed')")
    return start("scheduler", "--port", "0", site=tmp_path / "bare")


@pytest.fixture
def client(scheduler):
    from distributed import Client

    with Client(scheduler_file="scheduler.json", timeout=60, set_as_default=False) as connection:
        yield connection


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (amend, "has another stabkit"),
        (lambda package: (package / "numeric/maps/running/fingerprint.py").unlink(), "has an older stabkit"),
        (lambda package: (package / "__init__.py").write_text("import absent"), "cannot import stabkit.*absent"),
    ],
)
def test_a_worker_with_other_code(spoil, cause, installation, start, client):
    spoil(installation)
    start("worker", "--no-nanny", "--nthreads", "1", site=installation.parent)
    with pytest.raises(InputError, match=cause):
        stabkit.stability_map(stabkit.load("h.toml"), AXES, client=client, checkpoint="journal")
    assert Path("journal").read_bytes().split(b"\n")[1:] == [b""]


def test_a_late_worker_with_the_same_code_elsewhere(installation, start, client):
    start("worker", "--no-nanny", "--nthreads", "1", site=installation.parent)
    assert stabkit.stability_map(stabkit.load("h.toml"), AXES, client=client).counts.tolist() == [0, 1]


def test_no_workers(client, run, monkeypatch, caplog):
    monkeypatch.setattr("stabkit.numeric.maps.running.cluster._PATIENCE", 3)
    status, _, err = run(*MAP, "--scheduler", client.scheduler.address)
    assert status == 2 and "dask worker" in err and "no workers" in caplog.text


def test_a_scheduler_that_dies(scheduler, client, monkeypatch):
    from stabkit.numeric.maps.running import workers

    wait = workers.wait
    monkeypatch.setattr(workers, "wait", lambda *futures, **options: scheduler.kill() or wait(*futures, **options))
    with pytest.raises(InputError, match="Lost the dask scheduler"):
        stabkit.stability_map(stabkit.load("h.toml"), AXES, client=client)


def test_a_scheduler_that_dies_under_a_command_gives_no_traceback(scheduler, client):
    command = [sys.executable, "-m", "stabkit", *MAP, "--scheduler", client.scheduler.address]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        next(line for line in process.stderr if "no workers" in line)
        scheduler.kill()
        rest = process.stderr.read()
    assert process.returncode == 2 and "Lost the dask scheduler" in rest and "Traceback" not in rest


def test_a_client_that_is_closed(client):
    client.close()
    with pytest.raises(InputError, match="the client is closed"):
        stabkit.stability_map(stabkit.load("h.toml"), AXES, client=client)

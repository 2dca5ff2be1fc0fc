"""Cores, clusters and checkpoints give the results of a plain run."""

import os
import signal
import subprocess
import sys
import threading
import time

import numpy as np
import pytest

from stabkit import InputError, load, load_map, stability_map
from stabkit.numeric.maps.running import workers

WAVE = load("damped-wave-sbp")
CHUNKS, CELLS = 12, 256  # of a scan in which each cell has its own interior
SLOW = {"delta": np.geomspace(0.1, 10, CHUNKS * CELLS)}


def assert_identical(a, b):
    assert np.array_equal(a.verdicts, b.verdicts) and np.array_equal(a.counts, b.counts)
    assert np.array_equal(a.growth, b.growth, equal_nan=True)


@pytest.fixture(scope="module")
def plain():
    return stability_map(WAVE, SLOW, route="contour", workers=1)


def test_threads():
    axes = {"ratio": np.linspace(-6, 2, 300), "delta": np.geomspace(1e-2, 1e2, 300)}
    assert_identical(stability_map(WAVE, axes, workers=2), stability_map(WAVE, axes, workers=1))


def test_processes(plain, monkeypatch):
    monkeypatch.setattr(workers, "_WORTH_PROCESSES", 0)
    assert_identical(stability_map(WAVE, SLOW, route="contour", workers=2), plain)


def test_a_cluster_that_loses_a_worker(plain, tmp_path):
    distributed = pytest.importorskip("distributed")
    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with (
        distributed.LocalCluster(**options, local_directory=str(tmp_path)) as cluster,
        distributed.Client(cluster) as client,
    ):
        victim, journal, sizes = next(iter(client.run(os.getpid).values())), tmp_path / "journal", []

        def kill_after_the_first_chunk():
            for _ in range(60_000):
                if journal.exists() and journal.stat().st_size > 1000:
                    os.kill(victim, signal.SIGKILL)
                    sizes.append(journal.stat().st_size)
                    return
                time.sleep(0.002)

        killer = threading.Thread(target=kill_after_the_first_chunk, daemon=True)
        killer.start()
        assert_identical(stability_map(WAVE, SLOW, route="contour", client=client, checkpoint=journal), plain)
        assert sizes and sizes[0] < journal.stat().st_size
        small = {"ratio": [-1, 1], "delta": [1, 10]}
        assert stability_map(WAVE, small, client=cluster.scheduler_address).counts.tolist() == [[2, 0], [0, 0]]


@pytest.mark.parametrize("interrupt", [signal.SIGINT, signal.SIGKILL])
def test_the_same_command_resumes_with_no_chunk_lost(interrupt, plain, tmp_path, run, monkeypatch):
    data, journal = tmp_path / "map.npz", tmp_path / "map.npz.checkpoint"
    words = ["map", "damped-wave-sbp", f"delta=0.1:10:{CHUNKS * CELLS}:log", "--route", "contour"]
    words += ["--workers", "1", "--data", str(data)]
    process = subprocess.Popen(
        [sys.executable, "-m", "stabkit", *words],
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    )
    while process.poll() is None and not (journal.exists() and journal.stat().st_size > 2 * 11 * CELLS):
        time.sleep(0.002)
    process.send_signal(interrupt)
    assert process.wait() in (130, -signal.SIGKILL) and not data.exists()
    finished = (journal.stat().st_size - len(journal.read_bytes().split(b"\n")[0])) // (20 + 11 * CELLS)
    with open(journal, "ab") as stream:
        stream.write(b"a record that was cut short")
    solved, solve = [], workers.solve
    monkeypatch.setattr(workers, "solve", lambda job, rows, *more: solved.append(rows) or solve(job, rows, *more))
    assert run(*words)[0] == 0 and finished >= 2 and len(solved) == CHUNKS - finished
    assert np.array_equal(load_map(data).counts, plain.counts) and not journal.exists()


@pytest.mark.parametrize("other", [{"ratio": [1, 3]}, {"ratio": [1, 2], "a": 5}, {"delta": [1, 2]}])
def test_a_checkpoint_of_another_scan_is_refused_and_kept(other, tmp_path):
    stability_map(WAVE, {"ratio": [1, 2]}, checkpoint=tmp_path / "journal")
    before = (tmp_path / "journal").read_bytes()
    for problem, values in ((WAVE, other), (load("damped-wave-upwind"), {"ratio": [1, 2]})):
        with pytest.raises(InputError, match="not a checkpoint of this"):
            stability_map(problem, values, checkpoint=tmp_path / "journal")
    assert (tmp_path / "journal").read_bytes() == before

"""A long command says on a terminal what it is doing, and Ctrl-C stops it, whatever it is doing."""

import fcntl
import os
import pty
import select
import signal
import subprocess
import sys
import termios
import time
from contextlib import suppress
from pathlib import Path

import pytest

import stabkit

TIMEOUT = 120  # seconds; it only ends a hang
PROGRAM = """
import os, signal, sys, time
from pathlib import Path
import flint
import stabkit
from stabkit.activity import activity
from stabkit.cli import main
from stabkit.storage import atomic_path

def stay_in_flint():
    (flint.fmpz(2**521 - 1) * (2**607 - 1) * (2**1279 - 1)).factor()

def wait_for_the_test():
    while not Path("go").exists():
        time.sleep(0.01)

def work(name):
    Path("pid").write_text(str(os.getpid()))
{body}
    print("the answer")
    sys.exit(0)

{preamble}
stabkit.load = work
sys.argv = ["stabkit", "check", "h.toml"]
sys.exit(main())
"""
WRITING = """
    with activity("factoring"), atomic_path("out.txt") as draft:
        draft.write_text("half")
        stay_in_flint()
"""
WAITING = """
    with activity("deciding"), activity("waiting"):
        wait_for_the_test()
"""
NO_FORK = "del os.fork"
PATIENT = f"stabkit.cli.supervisor._GRACE = {TIMEOUT}"  # so that a busy machine does not get the worker killed


def until(condition):
    deadline = time.monotonic() + TIMEOUT
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def has_ended(pid):
    try:
        os.kill(pid, 0)
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] == "Z"
    except ProcessLookupError:
        return True
    except FileNotFoundError:
        return False


class Terminal:
    """A program in the foreground of a terminal of its own."""

    def __init__(self, words, **streams):
        self.master, slave = pty.openpty()
        termios.tcsetwinsize(slave, (24, 80))
        self.received = b""
        self.process = subprocess.Popen(
            [sys.executable, *words],
            env={**os.environ, "PYTHONPATH": str(Path(stabkit.__file__).parents[1]), "TERM": "xterm"},
            start_new_session=True,
            preexec_fn=self._take_control,
            **{"stdin": slave, "stdout": slave, "stderr": slave, **streams},
        )
        os.close(slave)

    @staticmethod
    def _take_control():
        fcntl.ioctl(0, termios.TIOCSCTTY, 0)
        signal.signal(signal.SIGINT, signal.SIG_DFL)

    def read(self):
        """Take what has arrived. False once every process has let go of the terminal."""
        try:
            if select.select([self.master], [], [], 0)[0]:
                self.received += (data := os.read(self.master, 65536))
                return bool(data)
        except OSError:
            return False
        return True

    def expect(self, text):
        until(lambda: text.encode() in self.received or not self.read())
        assert text.encode() in self.received

    def press_ctrl_c(self):
        os.write(self.master, b"\x03")

    def finish(self):
        until(lambda: not self.read())
        return self.process.wait(TIMEOUT)

    def screen(self):
        """The rows that a user sees, less the empty ones and the echo of Ctrl-C."""
        text = self.received.decode().replace("\x1bD", "\n").replace("\x1b[A", "\v")
        rows, row, column, saved = {}, 0, 0, (0, 0)
        for character in text.replace("\x1b7", "\x0e").replace("\x1b8", "\x0f").replace("^C", ""):
            if character in "\n\v":
                row += 1 if character == "\n" else -1
            elif character == "\r":
                column = 0
            elif character == "\x0e":
                saved = row, column
            elif character == "\x0f":
                row, column = saved
            else:
                rows.setdefault(row, {})[column] = character
                column += 1
        return [line for row in sorted(rows) if (line := "".join(rows[row].values()).strip())]


@pytest.fixture
def start():
    """Start `stabkit check` on a terminal, with `body` in place of its work."""
    terminals = []

    def launch(body, preamble="", **streams):
        terminals.append(Terminal(["-c", PROGRAM.format(body=body, preamble=preamble)], **streams))
        return terminals[-1]

    yield launch
    for terminal in terminals:
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(terminal.process.pid, signal.SIGKILL)
        terminal.process.wait()
        os.close(terminal.master)


def test_ctrl_c_inside_flint_keeps_the_old_file_and_leaves_no_draft(start):
    Path("out.txt").write_text("old")
    terminal = start(WRITING)
    terminal.expect("factoring")
    until(lambda: list(Path().glob(".out*")))
    terminal.press_ctrl_c()
    assert terminal.finish() == 130 and terminal.screen() == ["Interrupted."]
    assert Path("out.txt").read_text() == "old" and not list(Path().glob(".out*"))
    assert has_ended(int(Path("pid").read_text()))


@pytest.mark.parametrize("preamble", [PATIENT, NO_FORK])
def test_ctrl_c_in_python_unwinds(start, preamble):
    body = """
    try:
        with activity("waiting"):
            wait_for_the_test()
    finally:
        Path("unwound").touch()
    """
    terminal = start(body, preamble)
    terminal.expect("waiting")
    terminal.press_ctrl_c()
    assert terminal.finish() == 130 and terminal.screen() == ["Interrupted."] and Path("unwound").exists()


@pytest.mark.parametrize("preamble", ["", NO_FORK])
def test_the_line_makes_way_for_the_answer(start, preamble):
    terminal = start(WAITING, preamble)
    terminal.expect("s] deciding: waiting")
    Path("go").touch()
    assert terminal.finish() == 0 and terminal.screen() == ["the answer"]


def test_the_line_keeps_below_a_progress_bar(start):
    body = """
    from tqdm import tqdm
    with tqdm(total=2, bar_format="bar {n}") as bar, activity("waiting"):
        wait_for_the_test()
        bar.update(2)
    """
    terminal = start(body)
    terminal.expect("waiting")
    bar, line = terminal.screen()
    assert bar == "bar 0" and line.endswith("waiting")
    Path("go").touch()
    assert terminal.finish() == 0 and terminal.screen() == ["bar 2", "the answer"]


def test_nothing_is_shown_without_a_terminal(start):
    with open("errors", "w") as errors:
        terminal = start("    with activity('sleeping'): time.sleep(2.5)", stderr=errors)
    assert terminal.finish() == 0 and terminal.received == b"the answer\r\n" and not Path("errors").read_text()


@pytest.mark.parametrize(("number", "status"), [(signal.SIGINT, 130), (signal.SIGTERM, -signal.SIGTERM)])
def test_a_signal_to_the_command_alone_ends_its_pool_too(start, number, status):
    body = """
    from loky import get_reusable_executor
    pool = get_reusable_executor(1, initializer=signal.signal, initargs=(signal.SIGINT, signal.SIG_IGN))
    Path("pool").write_text(str(pool.submit(os.getpid).result()))
    """
    with open("errors", "w") as errors:
        terminal = start(body + WRITING, "signal.signal(signal.SIGHUP, signal.SIG_IGN)", stderr=errors)
    until(lambda: any(path.read_text() for path in Path().glob(".out*")))
    terminal.process.send_signal(number)
    assert terminal.finish() == status and not list(Path().glob("*out*"))
    until(lambda: has_ended(int(Path("pool").read_text())))
    assert Path("errors").read_text().strip() == ("Interrupted." if number == signal.SIGINT else "")


@pytest.mark.skipif(sys.platform != "linux", reason="elsewhere the worker ends only when FLINT returns")
def test_killing_the_command_kills_its_worker(start):
    terminal = start(WRITING, "signal.signal(signal.SIGHUP, signal.SIG_IGN)")
    terminal.expect("factoring")
    terminal.process.kill()
    until(lambda: has_ended(int(Path("pid").read_text())))


def test_the_death_of_the_worker_is_that_of_the_command(start):
    assert start("    os.kill(os.getpid(), signal.SIGKILL)").finish() == -signal.SIGKILL

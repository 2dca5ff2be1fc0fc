"""Threads and processes give the answers of a plain run. Each test has a process of its own, in case it hangs.

In heat-robin the one mode is s = alpha^2 if alpha > 0, and the determinant is alpha - sqrt(s).
"""

import pytest


@pytest.fixture
def script(python, tmp_path):
    def invoke(text):
        (tmp_path / "script.py").write_text(text)
        process = python("script.py", text=True)
        assert process.returncode == 0, process.stderr
        return process.stdout.split()

    return invoke


def test_thresholds_checks_and_counts_together(script):
    text = """
import sys
from concurrent.futures import ThreadPoolExecutor
import flint, mpmath, stabkit

def threshold(k):
    (interval,) = stabkit.thresholds(stabkit.load("heat-robin"), "alpha", (-k, k)).intervals
    return (interval.low, interval.high) == (-k, 0)

def check(k):
    result = stabkit.check(stabkit.load("heat-robin"), {"alpha": f"{k}^(1/4)"}, digits=50, certify=k == 4)
    context = mpmath.mp.clone()
    context.dps = 70
    return abs(context.mpc(result.modes[0].precise) - context.sqrt(k)) < 1e-48

def count(k):
    found = stabkit.count_zeros(f"sin({k}*z)", stabkit.Circle(0, 3.3), locate=True, certify=True)
    return found.certified and found.count == 2 * k + 1

sys.setswitchinterval(1e-5)
with ThreadPoolExecutor(6) as pool:
    futures = [pool.submit(work, k) for k in range(1, 7) for work in (threshold, check, count)]
print(all(future.result() for future in futures), flint.ctx.prec, mpmath.mp.prec)
"""
    assert script(text) == ["True", "53", "53"]


def test_the_precision_of_mpmath_is_not_shared(script):
    text = """
import sys
from concurrent.futures import ThreadPoolExecutor
import mpmath, stabkit
from flint import acb
from stabkit.numeric.zeros.samplers import MpmathSampler

def sample(digits):
    seen = set()
    sampler = MpmathSampler(lambda z: seen.add(mpmath.mp.dps) or z, digits)
    for _ in range(3000):
        sampler._log(acb(2))
    return seen == {digits}

def evaluate():
    return all(f(mpmath.mpf(2)).real._mpf_[3] <= 53 for _ in range(100))

f = stabkit.determinant(stabkit.load("heat-robin"), {"alpha": 3})
sys.setswitchinterval(1e-5)
with ThreadPoolExecutor(4) as pool:
    futures = [pool.submit(evaluate), *(pool.submit(sample, digits) for digits in (40, 60, 160))]
print(all(future.result() for future in futures), mpmath.mp.prec)
"""
    assert script(text) == ["True", "53"]


def test_the_ends_of_intervals_keep_their_sign_and_functions_their_digits(script):
    text = """
import sys
from concurrent.futures import ThreadPoolExecutor
import mpmath, stabkit, sympy

def ends():
    return all(abs(float(end) ** 3 - float(end) - 1) < 1e-12 for _ in range(300))

def digits(count):
    return all(abs(sympy.sinh(1).evalf(count) - sinh) < 10.0 ** (2 - count) for _ in range(1000))

problem = stabkit.Problem(["u"], ["d_t(u) = d_x(d_x(u))"], ["d_x(u) + (a^3 - a - 1)*u = 0"])
end, sinh = stabkit.thresholds(problem, "a", (0, 2)).intervals[0].high, sympy.sinh(1).evalf(200)
sys.setswitchinterval(1e-6)
with ThreadPoolExecutor(6) as pool:
    roots = [pool.submit(ends) for _ in range(6)]
    print(all(future.result() for future in roots), all(pool.map(digits, (15, 50, 150))), mpmath.mp.prec)
"""
    assert script(text) == ["True", "True", "53"]


def test_figures_in_threads(script):
    text = """
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from threading import Barrier
import stabkit

def draw(k):
    axes = stabkit.plots.plot_modes(stabkit.check(stabkit.load("heat-robin"), {"alpha": 1 + k}))
    together.wait(120)
    stabkit.plots.save_figure(axes, f"{k}.png")
    return Path(f"{k}.png").read_bytes()

together = Barrier(4)
sys.setswitchinterval(1e-5)
with ThreadPoolExecutor(4) as pool:
    print(len(set(pool.map(draw, range(8)))))
"""
    assert script(text) == ["8"]


def test_a_map_in_a_daemon(script):
    text = """
import multiprocessing
import numpy as np
import stabkit
from stabkit.numeric.maps.running import workers

def counts(cores):
    workers._WORTH_PROCESSES = 0
    axes = {"ratio": np.linspace(-6, 2, 130), "delta": np.geomspace(0.1, 10, 5)}
    return stabkit.stability_map(stabkit.load("damped-wave-sbp"), axes, route="contour", workers=cores).counts

if __name__ == "__main__":
    with multiprocessing.Pool(1) as pool:
        print(np.array_equal(*pool.map(counts, [2, 1])))
"""
    assert script(text) == ["True"]


def test_a_map_in_a_child_process_leaves_no_workers_to_wait_for(script):
    text = """
import multiprocessing
from concurrent.futures import ProcessPoolExecutor
import numpy as np
import stabkit
from stabkit.numeric.maps.running import workers

def left_over():
    workers._WORTH_PROCESSES = 0
    axes = {"ratio": np.linspace(-6, 2, 130), "delta": np.geomspace(0.1, 10, 5)}
    stabkit.stability_map(stabkit.load("damped-wave-sbp"), axes, route="contour", workers=2)
    return len(multiprocessing.active_children())

if __name__ == "__main__":
    with ProcessPoolExecutor(1) as pool:
        print(pool.submit(left_over).result())
"""
    assert script(text) == ["0"]


def test_a_fork_while_another_thread_computes(script):
    text = """
import multiprocessing, threading
import stabkit
from stabkit.threadsafe import precision

def hold():
    with precision(200):
        holding.set()
        threading.Event().wait()

problem, holding = stabkit.load("heat-robin"), threading.Event()
threading.Thread(target=hold, daemon=True).start()
holding.wait()
with multiprocessing.get_context("fork").Pool(1) as pool:
    print(pool.apply_async(stabkit.check, (problem, {"alpha": 1})).get(120).verdict)
"""
    assert script(text) == ["unstable"]

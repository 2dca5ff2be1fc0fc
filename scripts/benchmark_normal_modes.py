"""Time maps and checks beside their peers. Needs the extra `bench`; every figure is a ratio from this one run."""

import os
import subprocess
import sys
import timeit
import tracemalloc

import cxroots
import numpy as np
import peers

import stabkit
from stabkit import catalogue

rng = np.random.default_rng(0)


def seconds(work, repeat=3):
    return min(timeit.repeat(work, number=1, repeat=repeat))


def fresh(problem):
    """The same problem under another identity, so that nothing derived for it before can be reused."""
    defaults = {**problem.parameters, f"unused{rng.integers(10**9)}": 0}
    return stabkit.Problem(problem.unknowns, problem.interior, problem.boundary, defaults, first_j=problem.first_j)


def per_cell(problem, axes, repeat=3):
    cells = np.prod([len(x) for x in axes.values()])
    return seconds(lambda: stabkit.stability_map(fresh(problem), axes).verdicts, repeat) / cells


def report(title, ours, theirs, peer, target):
    print(f"{title}: {ours * 1e6:,.1f} us, {peer} {theirs * 1e6:,.0f} us; {theirs / ours:,.0f} times (target {target})")


def against_cxroots(name, axes, determinant, contour, cases):
    problem, times = stabkit.load(name), []
    for case in cases:
        f, df = determinant(*case)
        assert contour.count_roots(f, df) == stabkit.check(problem, dict(zip(axes, case, strict=True))).count
        times.append(seconds(lambda f=f, df=df: contour.count_roots(f, df), 5))
    size = " x ".join(str(len(x)) for x in axes.values())
    report(f"{name} {size}, a cell", per_cell(problem, axes), np.median(times), "count_roots", 1000)


def wide_system():
    problem = catalogue.sbp_system(
        [[0, 1], [1, 0]], [[0, 0], [0, "-k"]], penalty=[["r/2", "1/2"], ["r/2", "1/2"]], parameters={"k": 1, "r": 1}
    )
    axes = {"k": np.linspace(0.1, 2, 100), "r": np.linspace(-2, 2, 100)}
    ours, chart = per_cell(problem, axes, 2), stabkit.stability_map(problem, axes)
    flux = np.array([[0, 1], [1, 0]])

    def peer(i, m, points):
        source = np.diag([0, -axes["k"][i]])
        boundary = np.kron(np.eye(4, 6), source) - np.kron(peers.CLOSURE, flux)
        boundary[:2, :2] -= 48 / 17 * np.array([[axes["r"][m], 1]] * 2) / 2
        blocks = [source * (q == 2) - c * flux for q, c in enumerate(peers.CENTRAL)]
        return peers.ordqz_count(np.eye(8, 12), blocks, boundary, points)

    cells = [tuple(cell) for cell in rng.integers(0, 100, (40, 2))]
    points = next(n for n in 64 * 2 ** np.arange(8) if all(peer(*cell, n) == chart.counts[cell] for cell in cells))
    theirs = seconds(lambda: [peer(*cell, points) for cell in cells[:10]]) / 10
    report("two fields, SBP (4,2), 100 x 100, a cell", ours, theirs, f"ordqz at {points} points", 50)


def one_problem():
    problem, window = stabkit.load("damped-wave-sbp"), cxroots.Rectangle([0.01, 1], [-1, 1])
    theirs = seconds(lambda: window.roots(*peers.damped_wave(-1, 1)))
    report("all modes, warm", seconds(lambda: stabkit.check(problem), 20), theirs, "roots", 20)
    ours, theirs = (
        seconds(lambda words=words: subprocess.run([sys.executable, *words], check=True, capture_output=True), 7)
        for words in (["-m", "stabkit", "check", "damped-wave-sbp"], ["-c", "import sympy, scipy.linalg"])
    )
    print(
        f"a whole check process: {ours:.2f} s, the imports {theirs:.2f} s; {ours / theirs:.2f} times (target at most 3)"
    )


def scaling():
    words = ["map", "damped-wave-sbp", "ratio=-6:2:512", "delta=1e-3:1e2:512:log"]
    child = subprocess.Popen([sys.executable, "-m", "stabkit", *words], stdout=subprocess.DEVNULL)
    print(
        f"the main map's process: {os.wait4(child.pid, 0)[2].ru_maxrss / 1e3:.0f} MB at its peak (Linux; target 1000)"
    )
    problem, found = stabkit.load("damped-wave-sbp"), []
    for side in (640, 2024):
        axes = {"ratio": np.linspace(-6, 2, side), "delta": np.geomspace(1e-3, 1e2, side)}
        time = per_cell(problem, axes, 2) * side**2
        tracemalloc.start()
        stabkit.stability_map(problem, axes)
        found.append((time, tracemalloc.get_traced_memory()[1] - 11 * side**2))
        tracemalloc.stop()
    print(f"ten times the cells: {found[1][0] / found[0][0]:.1f} times the time (target at most 11)")
    print(f"memory beyond the results' 11 bytes a cell: {found[0][1] / 1e6:.1f} MB, then {found[1][1] / 1e6:.1f} MB")


def cost(label, problem, axes):
    route, time = stabkit.check(problem).route, seconds(lambda: stabkit.check(problem), 2)
    cell = per_cell(problem, axes, 1)
    print(f"  {label}: check {time * 1e3:,.0f} ms by {route}, a cell of a map {cell * 1e6:,.0f} us")


def sizes():
    for order in (2, 4, 6, 8, 10):
        problem = catalogue.compose(catalogue.lax_wendroff(order), catalogue.simplified_ilw(2, 3))
        cost(
            f"Lax-Wendroff of order {order}",
            problem,
            {"lambda": np.linspace(0.1, 0.9, 10), "sigma": np.linspace(-0.5, 0.5, 100)},
        )
    for size in (2, 3, 5, 7, 9):
        flux = np.eye(size, k=1, dtype=int) + np.eye(size, k=-1, dtype=int) + 2 * np.eye(size, dtype=int)
        source = np.zeros((size, size), object)
        source[-1, -1] = "-k"
        penalty = [[f"tau*{x}" for x in row] for row in flux]
        problem = catalogue.sbp_system(flux, source, penalty=penalty, order=2, parameters={"k": 1, "tau": 1})
        cost(f"{size} coupled unknowns", problem, {"k": np.linspace(0.5, 2, 2), "tau": np.linspace(-0.5, 2, 100)})


def maps():
    wave = {"ratio": np.linspace(-6, 2, 512), "delta": np.geomspace(1e-3, 1e2, 512)}
    cases = [(-1, 1), (-2, 1), (1, 1), (-5, 1), (-1, 10)]
    against_cxroots("damped-wave-sbp", wave, peers.damped_wave, cxroots.Rectangle([0.01, 1], [-1, 1]), cases)
    third = {"lambda": np.linspace(0.005, 0.995, 200), "sigma": np.linspace(-0.5, 0.5, 200)}
    cases = [(0.9, -0.4), (0.9, 0.2), (0.5, 0), (0.3, -0.3), (0.7, 0.4)]
    against_cxroots("third-order-silw", third, peers.third_order, cxroots.Circle(0, 0.99), cases)


def beside_a_script(title, ours, theirs):
    print(f"{title}: {ours * 1e3:,.2f} ms, the script {theirs * 1e3:,.1f} ms; {ours / theirs:.3g} times as long")


def euler():
    """Linearised Euler at Mach number M, with SBP (4,2) and a subsonic inflow that reflects half of the sound."""
    flux = [["M", 1, 0], [0, "M", 1], [0, 1, "M"]]
    sound = ["0", "3*tau*(1 + M)/4", "tau*(1 + M)/4"]
    penalty = [["tau*M", sound[1], f"{sound[2]} - tau*M"], sound, sound]
    problem = catalogue.sbp_system(flux, penalty=penalty, parameters={"M": 0.3, "tau": 1})
    spectrum = seconds(lambda: peers.euler_eigenvalues(0.3, 1), 5)
    axes = {"M": np.linspace(0.05, 0.95, 40), "tau": np.linspace(-1, 2, 40)}
    beside_a_script("Euler, a cell of 40 x 40", per_cell(problem, axes), spectrum)
    beside_a_script("Euler, a cell over M alone", per_cell(problem, {"M": np.linspace(0.05, 0.95, 200)}), spectrum)
    print("steps:", stabkit.largest_step(problem, "rk4").dt, peers.rk4_step(peers.euler_eigenvalues(0.3, 1)))
    beside_a_script(
        "Euler, the RK4 step",
        seconds(lambda: stabkit.largest_step(fresh(problem), "rk4")),
        seconds(lambda: peers.rk4_step(peers.euler_eigenvalues(0.3, 1))),
    )


def corrector():
    """Leapfrog with an Adams-Moulton corrector, and fifth-order upwind differences."""

    def slope(x):
        return " + ".join(f"({c})*{x},j{m:+}]/60" for m, c in enumerate(peers.UPWIND, -3))

    interior = [
        f"h[n+1/2,j] = 5/12*(q[n-1,j] - 2*c*({slope('q[n')})) + 2/3*q[n,j] - q[n-1,j]/12",
        f"q[n+1,j] = q[n,j] - c*({slope('h[n+1/2')})",
    ]
    problem = stabkit.Problem(["q", "h"], interior, None, {"c": 0.5})
    print("limits:", stabkit.thresholds(problem, "c", "0:2").intervals, peers.corrector_limit())
    ours = seconds(lambda: stabkit.thresholds(fresh(problem), "c", "0:2"), 2)
    beside_a_script("leapfrog with a corrector, the threshold", ours, seconds(peers.corrector_limit))


if __name__ == "__main__":
    parts = {part.__name__: part for part in (scaling, maps, wide_system, one_problem, euler, corrector, sizes)}
    for name in sys.argv[1:] or parts:
        parts[name]()

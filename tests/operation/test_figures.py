"""Figures need no particular backend, and show every name as it was typed."""

from pathlib import Path

import pytest

import stabkit
from stabkit import plots


@pytest.mark.parametrize("backend", ["module://absent.backend_inline", "absent", "module://json"])
@pytest.mark.parametrize("line", ["symbol h.toml -o f.png", "report h.toml -o f.html"])
def test_an_absent_backend(line, backend, python):
    process = python("-m", "stabkit", *line.split(), env={"MPLBACKEND": backend})
    assert process.returncode == 0, process.stderr
    assert Path(line.split()[-1]).stat().st_size > 10_000


def test_a_backend_that_is_present_is_kept(python):
    script = """
import os, stabkit
stabkit.plots.plot_symbol(stabkit.symbol(stabkit.load("h.toml")))
import matplotlib
print(matplotlib.get_backend(), os.environ["MPLBACKEND"])
"""
    assert python("-c", script, env={"MPLBACKEND": "svg"}).stdout.split() == [b"svg", b"svg"]


def legend(ax):
    plots.save_figure(ax, "f.png")
    return [text.get_text() for text in ax.get_legend().get_texts()]


@pytest.mark.parametrize("name", ["_u", "_child0", "_nolegend_"])
def test_an_unknown_with_an_underscore_is_in_the_legend(name):
    equations = [f"d_t({name}) = d_x(d_x({name}))"], [f"d_x({name}) + {name} = 0"]
    (ax,) = plots.plot_modes(stabkit.check(stabkit.Problem([name], *equations, name=r"$\oops$")))
    assert legend(ax) == [name]


def test_labels_of_energies_are_as_typed():
    run = stabkit.simulate(stabkit.load("leapfrog-outflow"), steps=4)
    ax = plots.plot_energy(run, label="_first")
    plots.plot_energy(run, ax)
    plots.plot_energy(run, ax, label="$a^$")
    assert legend(ax) == ["_first", r"\$a^\$"]


def test_the_label_of_an_overlay_is_as_typed():
    chart = stabkit.stability_map(stabkit.load("h.toml"), {"alpha": [-1, 1]})
    assert "_mine" in legend(plots.plot_map(chart, overlays={"_mine": "alpha > 0"}))

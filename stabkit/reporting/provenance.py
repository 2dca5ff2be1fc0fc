"""What is needed to make the same report again: the problem's text, the command and the versions."""

import platform
import re
import shlex
from collections.abc import Mapping
from importlib.metadata import version

import numpy as np
import sympy as sp

import stabkit
from stabkit.display import Html, join, tag
from stabkit.problem.definition import Problem
from stabkit.problem.values import value_text
from stabkit.reporting.page import note

_PACKAGES = ("numpy", "scipy", "sympy", "mpmath", "python-flint", "numba", "matplotlib")


def command(problem: Problem, given: Mapping[str, sp.Expr], axes: Mapping[str, np.ndarray], certify: bool) -> str:
    """A shell command or, where an axis is not evenly spaced, Python."""
    spans = {name: _span(values) for name, values in axes.items()}
    settings = {name: value_text(value).replace(" ", "") for name, value in given.items()}
    if None in spans.values():
        values = {name: axis.tolist() for name, axis in axes.items()} | settings
        arguments = f"stabkit.load({_source(problem)!r}), {values!r}" + ", certify=True" * certify
        return f"import stabkit\nstabkit.report({arguments}).save('report.html')"
    words = [f"{name}={text}" for name, text in (spans | settings).items()]
    return shlex.join(["stabkit", "report", _source(problem), *words, *["--certify"] * certify, "-o", "report.html"])


def section(problem: Problem, text: str) -> Html:
    source = _source(problem)
    lead = f"Save this text as {source[2:]}:" if source.startswith("./") else "The problem is this one of the gallery:"
    versions = [f"stabkit {stabkit.__version__}", f"Python {platform.python_version()}"]
    versions += [f"{name} {version(name)}" for name in _PACKAGES]
    return join(
        tag("p", lead),
        tag("pre", problem.to_toml(), id="problem-file"),
        tag("p", "Then run:"),
        tag("pre", text, id="command"),
        note(f"Made with {', '.join(versions)}."),
    )


def _source(problem: Problem) -> str:
    if problem.name in stabkit.list_problems() and stabkit.load(problem.name) == problem:
        return problem.name
    stem = re.sub(r"[^\w.-]+", "_", problem.name)[:60]
    return f"./{stem or 'problem'}.toml"


def _span(values: np.ndarray) -> str | None:
    low, high, points = float(values[0]), float(values[-1]), len(values)
    text = ":".join(repr(end).removesuffix(".0") for end in (low, high)) + f":{points}"
    if low == high:
        return text if points == 1 else None
    if np.allclose(values, np.linspace(low, high, points), rtol=0, atol=1e-14 * np.abs(values).max()):
        return text
    if np.sign(low) == np.sign(high) and np.allclose(values, np.geomspace(low, high, points), rtol=1e-13, atol=0):
        return f"{text}:log"
    return None

"""Every result can be sent to another process, also after it has been used."""

import pickle
from pathlib import Path

import numpy as np
import pytest

import stabkit
from stabkit import burgers, catalogue, dissipative
from stabkit.threadsafe import cached_property

HEAT, WAVE, KERNEL = map(stabkit.load, ("heat-robin", "damped-wave-sbp", "damped-wave-transparent"))
EULER, GRID = dissipative.System([[0, 1], [1, 0]], [[0, 0], [0, 1]]), dissipative.Grid(1 / 4, 16)

RESULTS = {
    "check": lambda: stabkit.check(WAVE, {"ratio": -1, "delta": 1}, certify=True),
    "count": lambda: stabkit.count_zeros("z^2 - 2", stabkit.Circle(0, 2), locate=True, certify=True),
    "crosscheck": lambda: stabkit.crosscheck(HEAT),
    "derive": lambda: [stabkit.derive(HEAT), stabkit.derive(stabkit.load("leapfrog-outflow"))],
    "determinant": lambda: stabkit.determinant(KERNEL),
    "portrait": lambda: stabkit.determinant(HEAT).portrait(points=4),
    "kreiss": lambda: stabkit.kreiss(stabkit.Problem.from_matrices([[0, 1], [4, 0]], [[0, 0], [0, -1]], [1, 1])),
    "step": lambda: stabkit.largest_step(stabkit.load("advection-sbp42-sat"), "rk4"),
    "modified": lambda: stabkit.modified_equation(catalogue.compose(catalogue.upwind())),
    "regions": lambda: [stabkit.Circle(0, "sqrt(2)"), stabkit.Rectangle(0, 1, 0, 1), stabkit.Polygon([0, 1, 1j])],
    "report": lambda: stabkit.report(HEAT, {"alpha": [-1, 1]}),
    "simulate": lambda: stabkit.simulate(KERNEL, steps=4),
    "symbol": lambda: stabkit.symbol(HEAT),
    "thresholds": lambda: stabkit.thresholds(stabkit.load("beam-warming-silw"), "lambda", "0.1:2"),
    "proved": lambda: stabkit.verify(HEAT, "stable", {"alpha": "-inf:1"}, exactly_when="alpha < 0 or alpha > 2"),
    "refuted": lambda: stabkit.verify(HEAT, "stable", {"alpha": "-1:1"}),
    "burgers": lambda: burgers.solve(burgers.BurgersScheme(nu=0.01, c=0.02, theta=1, dx=0.1), 1),
    "study": lambda: dissipative.decay_study(EULER, 1 / 4, eps=[0.1, 0.05], period=16),
    "evolution": lambda: dissipative.evolve(EULER, GRID, ["exp(-x^2)", 0], [1, 2]),
    "jin_xin": lambda: dissipative.jin_xin("rho^2", GRID, [0.1, 0.05], time=0.1, rho="exp(-x^2)/4"),
    "kalman": lambda: dissipative.kalman([[0, "a"], ["a", 0]], [0, 1]),
    "interiors": lambda: [catalogue.upwind(), catalogue.lax_wendroff(), catalogue.central(), catalogue.o3()],
    "closures": lambda: [
        catalogue.dirichlet(),
        catalogue.extrapolation(),
        catalogue.simplified_ilw(2, 3),
        catalogue.sbp_sat(),
    ],
}


@pytest.mark.parametrize("name", RESULTS)
def test_a_result_prints_the_same_after_pickling(name):
    result = RESULTS[name]()
    for key, attribute in vars(type(result)).items():
        if isinstance(attribute, cached_property):
            getattr(result, key)
    text = repr(result)
    assert repr(pickle.loads(pickle.dumps(result))) == text


def test_a_determinant_works_in_another_process(python):
    f, g = stabkit.determinant(HEAT, {"alpha": 3}), stabkit.determinant(KERNEL)
    expected = [f(4), g(2)]
    Path("sent").write_bytes(pickle.dumps((f, g)))
    process = python("-c", "import pickle; f, g = pickle.load(open('sent', 'rb')); print(f(4), g(2))", text=True)
    assert np.allclose([complex(word) for word in process.stdout.split()], expected) and np.isclose(expected[0], 1)

"""CasADi must be given the same problem as we solve."""

import numpy as np
import pytest

from sdtr_core import load, loads
from sdtr_core.analysis.peers import Whole
from sdtr_core.language.formulas.syntax import FUNCTIONS

casadi = pytest.importorskip("casadi")


def test_every_function_and_relation_means_the_same():
    arguments = {"min": "x, y, 0.1", "max": "x, y, 0.1", "atan2": "x, y"}
    calls = [f'c_{name} = "{name}({arguments.get(name, "d")}) <= y"' for name in FUNCTIONS]
    problem = loads(
        'maximize = ["-x^2/y*k", "2^x - pi"]\n[parameters]\nk = 3\n[variables]\nx = 0.3\ny = 0.8\n'
        '[definitions]\nd = "x*y"\n[constraints]\nchain = "1 >= x - y >= -k"\nsame = "x == 2*y"\n'
        + "\n".join(calls)
    )
    assert_same(problem)


@pytest.mark.parametrize("name", ["product_family", "shared_rate", "farmer"])
def test_a_family_means_the_same(name):
    assert_same(load(name))


def assert_same(problem):
    from benchmarks.harness.symbolic import programme

    expressions, bounds = programme(problem.statement)
    f, g = casadi.Function("both", [expressions["x"]], [expressions["f"], expressions["g"]])(bounds["x0"])
    point = Whole(problem, np.inf).point(problem.start)
    assert float(f) == pytest.approx(point.objective)
    assert g.full().ravel() == pytest.approx(point.constraints)
    assert np.array_equal(bounds["lbg"] == 0, problem.structure.equality)

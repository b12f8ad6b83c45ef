"""Functions as other libraries and newer Pythons make them."""

import sys

import numpy as np
import pytest

from sdtr_core import Block, Problem, minimize, solve
from sdtr_core.execution.processes import Processes

ANNOTATED = """
def fun(x: OnlyForTypeCheckers) -> float:
    return x @ x

def callback(intermediate_result: OnlyForTypeCheckers):
    seen.append(intermediate_result.fun)
"""


@pytest.mark.skipif(sys.version_info < (3, 14), reason="Older Pythons evaluate annotations at once.")
def test_annotations_may_name_what_only_a_type_checker_imports():
    defined = {"seen": []}
    exec(ANNOTATED, defined)
    problem = Problem.from_blocks(Block(defined["fun"], start=[1.0]))
    assert solve(problem).status == "converged"
    assert minimize(defined["fun"], [1.0], callback=defined["callback"]).success and defined["seen"]
    with Processes(1) as workers:
        assert solve(problem, executor=workers).status == "converged"


@pytest.mark.parametrize("start", [[-1.2, 1.0], [0.0, 0.0], [1.0, 1.0], [300.0, 0.002]])
@pytest.mark.parametrize("slip", [1.0, 1.05])
def test_float32_hides_no_wrong_derivative_and_flags_no_right_one(start, slip):
    def values(x):
        a, b = x.astype(np.float32)
        return [100 * (b - a * a) ** 2 + (1 - a) ** 2, np.sin(b) + 3 * a]

    def jacobian(x):
        a, b = x.astype(np.float32)
        return [[-400 * a * (b - a * a) - 2 * (1 - a), 200 * (b - a * a)], [3 * slip, np.cos(b)]]

    faults = Problem.from_blocks(
        Block(values, jacobian=jacobian, start=start, inequalities=1)
    ).check_derivatives()
    assert len(faults) == (slip != 1)
    assert all("jacobian[1][0]" in fault for fault in faults)

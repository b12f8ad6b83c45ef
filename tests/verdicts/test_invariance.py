"""A verdict does not change with the units, the origin or an added constant."""

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from pytest import approx

from benchmarks.harness.restating import WAYS, Restated, restate
from sdtr_core import loads, solve


def stated(objective, starts, *constraints):
    lines = [f'minimize = "{objective}"', "[variables]", *(f"{name} = {x}" for name, x in starts.items())]
    return "\n".join([*lines, "[constraints]", *(f'c{i} = "{text}"' for i, text in enumerate(constraints))])


# Problems 1, 7, 10, 14 and 35 of Hock and Schittkowski (1981), with their published solutions.
KNOWN = [
    (stated("100*(y - x^2)^2 + (1 - x)^2", {"x": -2, "y": 1}, "y >= -1.5"), [1, 1]),
    (stated("log(1 + x^2) - y", {"x": 2, "y": 2}, "(1 + x^2)^2 + y^2 == 4"), [0, 3**0.5]),
    (stated("x - y", {"x": -10, "y": 10}, "3*x^2 - 2*x*y + y^2 <= 1"), [0, 1]),
    (
        stated("(x - 2)^2 + (y - 1)^2", {"x": 2, "y": 2}, "x^2/4 + y^2 <= 1", "x - 2*y == -1"),
        [(7**0.5 - 1) / 2, (7**0.5 + 1) / 4],
    ),
    (
        stated(
            "9 - 8*x - 6*y - 4*z + 2*x^2 + 2*y^2 + z^2 + 2*x*y + 2*x*z",
            {"x": 0.5, "y": 0.5, "z": 0.5},
            "x + y + 2*z <= 3",
        ),
        [4 / 3, 7 / 9, 4 / 9],
    ),
]


@pytest.mark.parametrize("way", WAYS[1:])
@settings(max_examples=15, deadline=None, derandomize=True, phases=[Phase.generate])
@given(st.sampled_from(KNOWN), st.integers(0, 1000), st.sampled_from(["formulas", "jacobians"]))
def test_a_restated_problem_converges_at_the_same_point(way, known, seed, form):
    problem, answer = loads(known[0]), known[1]
    restatement = restate(problem, Restated(way, form, seed))
    result = solve(restatement.problem)
    assert result.status == "converged", result.message
    # A Python function that adds 1e8 itself has lost eight digits, and so four of x.
    assert restatement.original(np.array(list(result.x.values())), problem) == approx(answer, abs=2e-3)

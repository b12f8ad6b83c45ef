"""The quasi-Newton updates, on numbers worked by hand."""

import numpy as np
import pytest
from pytest import approx
from solving import problem

from sdtr_core import Options
from sdtr_core.solver.driver import explain
from sdtr_core.solver.hessian import updates


@pytest.mark.parametrize(
    ("name", "y", "expected"),
    [
        ("bfgs", [2, 1], [[2, 1], [1, 1.5]]),
        ("dfp", [2, 1], [[2, 1], [1, 1.75]]),
        ("psb", [2, 1], [[2, 1], [1, 1]]),
        ("sr1", [2, 1], [[2, 1], [1, 2]]),
        ("sr1", [1, 1], [[1, 0], [0, 1]]),  # its denominator vanishes
        ("bfgs", [-1, 0], [[0.2, 0], [0, 1]]),  # damped: θ = 0.4
    ],
)
def test_an_update_of_the_identity_along_the_first_axis(name, y, expected):
    with np.errstate(all="ignore"):
        updated = updates.UPDATES[name](np.eye(2)[None], np.array([[1.0, 0.0]]), np.array([y], dtype=float))
    assert updated[0] == approx(np.array(expected))


@pytest.mark.parametrize(
    ("y", "expected"),
    [([0.1, 1], [[0.1, 1], [1, 10]]), ([0.001, 1], [[0.001, 1], [1, 0]])],  # SR1 would give 1,000 for the 0.
)
def test_an_elements_estimate_takes_psb_where_sr1_would_be_huge(y, expected):
    updated = updates.sr1_or_psb(np.zeros((1, 2, 2)), np.array([[1.0, 0.0]]), np.array([y]))
    assert updated[0] == approx(np.array(expected))


def test_section_4_1_updates_each_subproblem_over_the_linking_variables_and_its_own():
    # B₁ = B₂ = I, so B starts as diag(2, 1, 1) over (u, a, b). The gradient (0, −1, −1) gives s = (0, 1, 1).
    # Subproblem 1 sees s = (0, 1) and y = (1/2, 3/2), so BFGS gives B₁ = [[7/6, 1/2], [1/2, 3/2]].
    # Subproblem 2 sees s = (0, 1) and y = (1/4, 1/2), so BFGS gives B₂ = [[9/8, 1/4], [1/4, 1/2]].
    objective = "0.75*a^2 - a + u*a/2 + 0.25*b^2 - b + u*b/4"
    given = problem(objective, subproblems=[["a"], ["b"]], u=0, a=0, b=0)
    steps = explain(given, Options(preset="paper", method="tr", scaling=False, radius=2))
    (first, before), (_, after) = next(steps), next(steps)
    assert before.hessian() == approx(np.diag([2, 1, 1]))
    assert first.x == approx([0, 1, 1], abs=1e-8)
    expected = [[7 / 6 + 9 / 8, 1 / 2, 1 / 4], [1 / 2, 3 / 2, 0], [1 / 4, 0, 1 / 2]]
    assert after.hessian() == approx(np.array(expected), abs=1e-8)


def test_a_first_estimate_meets_the_secant_condition_and_leaves_out_linear_variables():
    s, y = np.array([[1.0, 2, 5], [1, 1, 1], [1, 1, 0]]), np.array([[3.0, 6, 0], [1, 2, 4], [1, -1, 0]])
    bowl, other, saddle = updates.near_a_diagonal(np.zeros((3, 3, 3)), s, y)
    assert bowl == approx(np.diag([3, 3, 0]))
    assert (other @ s[1], other) == (approx(y[1]), approx(other.T))
    assert np.isnan(saddle).all()

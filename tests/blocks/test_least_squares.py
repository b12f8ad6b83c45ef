"""Blocks that return residuals."""

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import least_squares

from sdtr_core import Block, Problem, ProblemError, sensitivity, solve

TIMES, READINGS = np.array([0.0, 1, 2, 3]), np.array([1.0, 3, 2, 5])


def line(x):
    return x[0] + x[1] * TIMES - READINGS


@pytest.mark.parametrize("jacobian", [None, lambda x: np.c_[np.ones(4), TIMES]])
def test_a_line_gets_its_textbook_values_and_errors(jacobian):
    # Sxx = 5 and Sxy = 5.5, so the slope is 1.1. The squares come to 2.7, and so s² = 1.35.
    problem = Problem.from_blocks(Block(line, jacobian=jacobian, residuals=4, start=[0, 0], names=["a", "b"]))
    result = solve(problem)
    assert (result.status, result.objective, result.x) == (
        "converged",
        approx(2.7),
        approx({"a": 1.1, "b": 1.1}),
    )
    errors = sensitivity(problem, result).standard_errors
    assert errors == approx({"a": (1.35 * 14 / 20) ** 0.5, "b": (1.35 / 5) ** 0.5}, rel=1e-4)


def test_residuals_come_before_the_constraints_and_mix_with_plain_blocks():
    # With x₁ ≤ 1 active, (x₀ − 1)² + (1 − 3)² + (x₀ − 5)² is least at x₀ = 3.
    fit = Block(
        lambda x0, xj: [x0[0] - xj[0], xj[0] - 3, xj[0] - 1],
        residuals=2,
        inequalities=1,
        start=[0],
        name="fit",
    )
    result = solve(Problem.from_blocks(Block(lambda x0: (x0[0] - 5) ** 2, start=[0]), [fit]))
    assert (result.objective, list(result.x.values())) == (approx(12), approx([3, 1]))
    assert result.active == ("fit.g1",)


def test_residuals_need_fewer_calls_than_their_sum():
    def valley(x):
        return np.array([10 * (x[1] - x[0] ** 2), 1 - x[0]])

    fitted = solve(Problem.from_blocks(Block(valley, residuals=2, start=[-1.2, 1])))
    summed = solve(Problem.from_blocks(Block(lambda x: valley(x) @ valley(x), start=[-1.2, 1])))
    assert list(fitted.x.values()) == approx([1, 1])
    assert 2 * fitted.total_calls < summed.total_calls


def test_a_wrong_count_is_named():
    with pytest.raises(ProblemError, match=r"shape \(3,\): residuals=3"):
        solve(Problem.from_blocks(Block(line, residuals=3, start=[0, 0])))
    with pytest.raises(ProblemError, match="`residuals` must be a count"):
        Problem.from_blocks(Block(line, residuals=-1, start=[0, 0]))


def test_a_failed_residual_is_named():
    result = solve(Problem.from_blocks(Block(lambda x: [x[0], np.nan], residuals=2, start=[1])))
    assert "value r2 of block `linking`" in result.message


def test_a_journal_of_plain_values_is_refused_for_residuals(tmp_path):
    def problem(**counts):
        return Problem.from_blocks(Block(lambda x: [x[0] - 1], start=[0], lower=0, **counts))

    solve(problem(), journal=tmp_path / "calls")
    with pytest.raises(ProblemError, match="shapes"):
        solve(problem(residuals=1), journal=tmp_path / "calls")


@pytest.mark.parametrize("start", [(30, 100, -80), (50, 150, -150), (80, 100, -80)])
def test_a_fit_does_not_stop_in_the_valley_where_two_exponentials_nearly_cancel(start):
    t = np.arange(0, 330, 10.0)
    y = 0.4 + 2 * np.exp(-0.013 * t) - 1.5 * np.exp(-0.022 * t) + 1e-3 * np.sin(t)

    def residuals(b):
        return b[0] + b[1] * np.exp(-b[3] * t) + b[2] * np.exp(-b[4] * t) - y

    result = solve(Problem.from_blocks(Block(residuals, residuals=t.size, start=[*start, 1, 2])))
    expected = 2 * least_squares(residuals, [0.4, 2, -1.5, 0.013, 0.022]).cost
    assert result.status == "converged" and result.objective == approx(expected, rel=1e-4)

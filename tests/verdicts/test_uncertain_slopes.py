"""Where slopes are too uncertain to show a minimum, `converged` must not rest on them."""

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import least_squares

from sdtr_core import Block, Problem, solve


def rosenbrock(x):
    return 100 * (x[1] - x[0] ** 2) ** 2 + (1 - x[0]) ** 2 + 1


@pytest.mark.parametrize(("digits", "start"), [(4, [0, 0]), (6, [-3, 4])])
def test_a_printed_objective_is_followed_along_its_valley(digits, start):
    result = solve(Problem.from_blocks(Block(lambda x: float(f"{rosenbrock(x):.{digits}g}"), start=start)))
    assert result.status == "converged"
    assert rosenbrock(list(result.x.values())) == approx(1, abs=10.0 ** (2 - digits))


@pytest.mark.parametrize("amplitude", [500, 2000])
def test_a_fit_leaves_a_valley_that_is_level_to_many_digits(amplitude):
    t = np.arange(0, 330, 10.0)
    y = 0.4 + 2 * np.exp(-0.013 * t) - 1.5 * np.exp(-0.022 * t) + 1e-3 * np.sin(t)

    def residuals(b):
        return b[0] + b[1] * np.exp(-b[3] * t) + b[2] * np.exp(-b[4] * t) - y

    start = [0.4, amplitude, 0.5 - amplitude, 0.0167, 0.0167 + 0.01 / amplitude]
    result = solve(Problem.from_blocks(Block(residuals, residuals=t.size, start=start)))
    expected = 2 * least_squares(residuals, [0.4, 2, -1.5, 0.013, 0.022]).cost
    assert (result.status, result.objective) == ("converged", approx(expected, rel=1e-4))


@pytest.mark.parametrize(("unit", "status"), [(1e-19, "converged"), (1e-30, "stalled")])
def test_a_minute_variable_that_starts_at_zero_is_measured_or_else_nothing_is_claimed(unit, status):
    result = solve(Problem.from_blocks(Block(lambda x: rosenbrock(x / unit), start=[0, 0])))
    assert result.status == status
    assert result.objective == approx(1 if status == "converged" else 2)


def test_a_well_far_narrower_than_the_first_differences_is_followed_to_its_floor():
    result = solve(
        Problem.from_blocks(Block(lambda x: -np.exp(-np.sum((x / 2e-19 - 0.5) ** 2)), start=[0, 0]))
    )
    assert (result.status, result.objective) == ("converged", approx(-1))

"""An objective that is huge at the start must excuse no error at the end."""

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import least_squares

from sdtr_core import Block, Options, Problem, loads, solve

TIMES = np.linspace(0, 25, 11)
READINGS = (3 * np.exp(0.1 * TIMES) + 5 + 0.1 * np.sin(TIMES)).round(2)


def residuals(x):
    return x[0] * np.exp(x[1] * TIMES) + x[2] - READINGS


def growth(model, **starts):
    terms = [f"({model.format(t=t)} - {y})^2" for t, y in zip(TIMES, READINGS, strict=True)]
    return loads(f"minimize = {terms}\n[variables]\n" + "".join(f"{v} = {x}\n" for v, x in starts.items()))


@pytest.mark.parametrize(
    "problem",
    [
        growth("a*exp(b*{t}) + c", a=1, b=1, c=1),
        Problem.from_blocks(Block(residuals, residuals=TIMES.size, start=[1, 1, 1])),
        Problem.from_blocks(Block(lambda x: residuals(x) @ residuals(x), start=[1, 1, 1])),
    ],
    ids=["formulas", "residuals", "values"],
)
def test_an_exponential_is_fitted_from_a_start_of_ones(problem):
    result = solve(problem)
    expected = 2 * least_squares(residuals, [3, 0.1, 5]).cost
    assert (result.status, result.objective) == ("converged", approx(expected, rel=1e-4))


def test_a_run_ends_where_the_exact_hessian_overflows():
    result = solve(growth("a*exp(1.6*b*{t})", a=0, b=10), Options(max_seconds=60))
    assert result.status == "stalled"


def test_a_minute_objective_that_is_flat_at_the_start_is_still_minimised():
    # An energy in joules, of lengths in metres. With x·y fixed, x² + y² is least where the two are equal.
    problem = loads("""
        minimize = "1e-13*(x^2 + y^2)"
        [variables]
        x = { lower = 0 }
        y = { lower = 0 }
        [constraints]
        area = "1e6*x*y >= 2"
        force = "exp(3000*x) + exp(2000*y) >= 50"
    """)
    result = solve(problem)
    assert (result.status, result.x) == ("converged", approx({"x": 2e-6**0.5, "y": 2e-6**0.5}, rel=1e-4))


def test_a_poor_start_is_seen_in_minute_units_too():
    def valley(x):
        return 1e-14 * (100 * (1e7 * x[1] - (100 * x[0]) ** 2) ** 2 + (1 - 100 * x[0]) ** 2 + 1)

    def slopes(x):
        wall = 200 * (1e7 * x[1] - (100 * x[0]) ** 2)
        return 1e-14 * np.array([-2e4 * x[0] * wall - 200 * (1 - 100 * x[0]), 1e7 * wall])

    result = solve(Problem.from_blocks(Block(valley, jacobian=slopes, start=[1, 1])))
    assert (result.status, list(result.x.values())) == ("converged", approx([0.01, 1e-7], rel=1e-3))


def test_a_slope_that_overflows_its_unit_ends_in_no_traceback():
    def values(x):
        a, b = x / [1e6, 0.01]
        return [1e-14 * (a * a + b * b), 50 - np.exp(3 * a) - np.exp(2 * b), 0.5 - a * b]

    def jacobian(x):
        a, b = x / [1e6, 0.01]
        return np.array([[2e-14 * a, 2e-14 * b], [-3 * np.exp(3 * a), -2 * np.exp(2 * b)], [-b, -a]]) / [
            1e6,
            0.01,
        ]

    result = solve(
        Problem.from_blocks(Block(values, jacobian=jacobian, start=[0, 0], lower=0, inequalities=2))
    )
    assert result.status != "converged" or max(values(np.array(list(result.x.values())))[1:]) < 1e-4

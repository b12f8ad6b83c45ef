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

"""The benchmark of `sensitivity` measures what it says."""

import pytest

from benchmarks.harness.families import FAMILIES, problem_text
from benchmarks.nist import Fit
from benchmarks.sensitivity import digits, with_named_factors
from sdtr_core import loads, sensitivity, solve

# The mean of 1, 2 and 6 is 3, and its standard error is the root of 7/3.
MEAN = """Model:
    y = b1 + e

  b1 =  1  5  3  {deviation}
Residual Sum of Squares: 14
Data:  y  x
 1 0
 2 0
 6 0
"""


@pytest.mark.parametrize("family", FAMILIES)
def test_naming_the_factors_keeps_the_problem_and_gives_it_derivatives(family):
    problem = with_named_factors(family, 3)
    result = solve(problem)
    assert result.objective == pytest.approx(solve(loads(problem_text(family, 3))).objective)
    assert any(sensitivity(problem, result).objective.values())


@pytest.mark.parametrize(("deviation", "expected"), [(1.5275252, 7.7), (1.55, 1.8)])
def test_digits_are_counted_against_the_certified_value(tmp_path, deviation, expected):
    path = tmp_path / "mean.dat"
    path.write_text(MEAN.format(deviation=deviation))
    assert digits(Fit(path, 1)) == pytest.approx(expected, abs=0.1)

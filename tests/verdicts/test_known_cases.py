"""Homework typed with no start, and inputs of kinds found in public bug reports. Each file says its
source."""

import runpy
from pathlib import Path

import pytest
from pytest import approx
from scipy import optimize

from sdtr_core import Options, load, minimize, solve

CASES = Path(__file__).parent / "cases"
FILES = [path for path in sorted(CASES.rglob("*.toml")) if path.stem != "unbounded_plan"]


def is_the_answer(result, solution):
    if solution.x:
        return {name: result.x[name] for name in solution.x} == approx(solution.x, rel=1e-3, abs=0)
    return result.objective == approx(solution.objective, rel=1e-4, abs=1e-12 * (solution.objective == 0))


@pytest.mark.parametrize("path", FILES, ids=lambda path: path.stem)
def test_a_file_converges_at_its_answer(path):
    problem = load(path)
    result = solve(problem)
    assert result.status == "converged", result.message
    assert is_the_answer(result, problem.solution)


@pytest.mark.parametrize("path", sorted(CASES.glob("homework/*.toml")), ids=lambda path: path.stem)
def test_the_paper_preset_claims_only_what_is_true(path):
    problem = load(path)
    result = solve(problem, Options(preset="paper"))
    if result.status == "converged":
        assert is_the_answer(result, problem.solution)
    else:  # With σ = 10, Φ has no minimum where the objective is a cubic.
        assert (result.status, "`penalty` (σ) is too small" in result.message) == ("stalled", True)


@pytest.mark.parametrize("path", sorted(CASES.rglob("*.py")), ids=lambda path: path.stem)
def test_a_script_converges_at_its_answer(path):
    case = runpy.run_path(str(path))
    extras = {name: case[name] for name in ("jac", "bounds", "constraints") if name in case}
    result = optimize.minimize(case["fun"], case["x0"], method=minimize, **extras)
    assert result.success, result.message
    assert result.fun == approx(case["expected_fun"], abs=case["tolerance"], rel=0)


def test_a_plan_that_is_unbounded_along_its_equality_says_so():
    assert solve(load(CASES / "reported" / "unbounded_plan.toml")).status == "unbounded"

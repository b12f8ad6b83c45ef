"""Problems of textbook kinds, typed with no start. The answers are worked by hand."""

from math import e, exp, log, pi, sqrt

import numpy as np
import pytest
from pytest import approx

from sdtr_core import Block, Options, Problem, load, loads, solve

ANSWERS = {
    "min 2*pi*r^2 + 2*pi*r*h s.t. pi*r^2*h >= 330e-6; r >= 0; h >= 0": 6 * pi * (330e-6 / 2 / pi) ** (2 / 3),
    "max pi*r^2*h s.t. r^2 + h^2/4 = 25": 500 * pi / sqrt(27),
    "max -(p*log(p) + q*log(q) + r*log(r)) s.t. p + q + r = 1": log(3),
    "min 600000/Q + 3*Q": 2 * sqrt(1_800_000),
    "max a*b^2*c^3 s.t. a + b + c = 6; a, b, c >= 0": 108,
    "min x^3 - 3*x*y^2 s.t. x^2 + y^2 <= 4": -8,
    "max sqrt(6*(6 - a)*(6 - b)*(6 - c)) s.t. a + b + c = 12; a, b, c <= 6": sqrt(48),
    "max x*y*exp(-x^2 - y^2)": 1 / (2 * e),
    "max t^2*exp(-t/3600) s.t. t >= 0": 7200**2 * exp(-2),
    "max p^30*(1 - p)^70 s.t. 0 <= p <= 1": 0.3**30 * 0.7**70,
    "min x s.t. y^2 <= x^3; y >= 1": 1,
    "min sin(x + pi/2) + (y - 1)^2": -1,
    "max 4*x*y s.t. x^2 + y^2 = 1e-6": 2e-6,
}


@pytest.mark.parametrize("text", ANSWERS)
def test_it_converges_at_the_answer(text):
    result = solve(loads(text))
    assert (result.status, result.objective) == ("converged", approx(ANSWERS[text], rel=1e-5, abs=0))


@pytest.mark.parametrize(
    ("text", "status", "said"),
    [
        ("min x^3", "unbounded", "along `x`"),
        ("max x*y s.t. x = y", "unbounded", "along `x` and `y`"),
        ("min 40/(a*b*c) + 40*b*c + 20*a*c + 10*a*b", "unbounded", "without limit"),
        ("min x^2 + y^2 - 1/(x^2 + y^2)", "unbounded", "divides by zero"),
        ("min x s.t. 2*x >= 6e-9; 3*x <= 3e-9", "infeasible", "conflict"),
    ],
)
def test_a_problem_with_no_answer_says_why(text, status, said):
    result = solve(loads(text))
    assert (result.status, said in result.message) == (status, True), result.message


@pytest.mark.parametrize("preset", ["default", "paper"])
@pytest.mark.parametrize("text", ["min x + 1/x s.t. x >= 0", "max x*y s.t. x + y <= 2; x, y >= 0"])
def test_a_start_that_the_run_chose_is_noted_and_repeatable(text, preset):
    first, second = (solve(loads(text), Options(preset=preset)) for _ in range(2))
    assert (first.status, first.x["x"]) == ("converged", approx(1, rel=1e-4))
    assert "set out from another value of `x`" in " ".join(first.notes)
    assert first == second


def test_a_bound_on_which_a_function_is_undefined_is_approached():
    # The slope, log(x) + 21, is zero at exp(−21).
    result = solve(loads('minimize = "x*log(x) + 20*x"\n[variables]\nx = { start = 1, lower = 0 }'))
    assert (result.status, result.x["x"]) == ("converged", approx(exp(-21), rel=1e-2))


def test_a_variable_without_effect_is_named():
    result = solve(Problem.from_blocks(Block(lambda x: (x[0] - 1) ** 2 + 1, start=[3, 2], names=["a", "b"])))
    assert (result.status, "`b` has no effect" in result.message) == ("stalled", True)


def test_a_saddle_between_two_rising_directions_is_left_without_hessians():
    def function(x):
        return x @ x - 3 * x[0] * x[1] + (x @ x) ** 2

    # Along x = y it is −x² + 4x⁴, whose least value is −1/16.
    result = solve(Problem.from_blocks(Block(function, start=[0, 0])))
    assert (result.status, result.objective) == ("converged", approx(-1 / 16))


def test_noise_is_found_and_reported():
    random = np.random.default_rng(1)
    noisy = Block(lambda x: (x[0] - 1) ** 2 + 10 * (x[1] + 2) ** 2 + 1e-6 * random.normal(), start=[3, 3])
    result = solve(Problem.from_blocks(noisy))
    assert (result.status, list(result.x.values())) == ("converged", approx([1, -2], abs=1e-2))
    assert "noise of about" in result.message
    assert result.total_calls < 200


def test_without_correction_no_step_is_corrected():
    valley = loads('minimize = "100*(y - x^2)^2 + (1 - x)^2"\n[variables]\nx = -1.2\ny = 1')
    assert solve(valley, Options(correction=False)).total_calls > 2 * solve(valley).total_calls


@pytest.mark.parametrize("budget", range(10, 50, 6))
def test_after_a_limit_a_slack_constraint_has_no_multiplier(budget):
    result = solve(load("parking_brake"), Options(max_calls=budget))
    slack = [
        name for name, value in result.constraints.items() if value < -1e-3 and name not in result.violated
    ]
    assert (result.status, bool(slack)) == ("limit", True)
    assert not any(result.multipliers[name] for name in slack)


def test_a_small_penalty_is_not_taken_for_a_conflict():
    assert solve(load("parking_brake"), Options(preset="paper", penalty=0.01)).status == "converged"


def test_a_stall_advises_bounds_only_where_there_are_none():
    def message(variable):
        return solve(loads(f'minimize = "x + (x - 1)^2.5"\n[variables]\nx = {variable}')).message

    assert "Bound `x`" in message("3")
    assert "Bound `x`" not in message("{ start = 3, lower = 0 }")


def test_a_failure_of_linear_algebra_is_made_good_or_else_is_a_status(monkeypatch):
    def failing(*_, **__):
        return None, None, 0, None, 1  # LAPACK reports a failure in the last place.

    def failing_too(matrix):
        raise np.linalg.LinAlgError("Eigenvalues did not converge")

    problem = loads("min x*y s.t. x^2 + y^2 <= 2; x + y >= 0.1")
    monkeypatch.setattr("sdtr_core.solver.step.dense.models.dsyevr", failing)
    assert solve(problem).objective == pytest.approx(-0.995)  # 2xy = (x + y)² − (x² + y²)
    monkeypatch.setattr(np.linalg, "eigh", failing_too)
    result = solve(problem)
    assert (result.status, "linear algebra failed" in result.message) == ("stalled", True)


@pytest.mark.parametrize("start", [1e-13, 1e-30])
def test_a_start_that_is_zero_but_for_rounding_does_not_freeze_a_variable(start):
    def function(x):
        return [(x[0] - 1) ** 2 + (x[1] - 2) ** 2, x[0] - x[2]]

    stated = loads(f"min (x - 1)^2 + (y - 2)^2 s.t. x = z; start x = {start}, y = 1")
    for problem in (stated, Problem.from_blocks(Block(function, start=[start, 1, 0], equalities=1))):
        result = solve(problem)
        assert (result.status, result.objective) == ("converged", approx(0, abs=1e-9))

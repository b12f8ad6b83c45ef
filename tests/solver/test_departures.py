"""The default preset's rules, each on a small problem that needs it."""

import numpy as np
import pytest
from pytest import approx
from solving import problem, run

from sdtr_core import load
from sdtr_core.options import RULES
from sdtr_core.solver.updates import sr1_or_psb

ROSENBROCK = problem("100*(y - x^2)^2 + (1 - x)^2", x=-1.2, y=1)


def test_with_every_rule_off_it_is_the_paper_preset():
    plain, _ = run(load("propane"), without=list(RULES), hessian="bfgs")
    printed, _ = run(load("propane"), preset="paper")
    assert [(step.calls, step.objective) for step in plain] == [
        (step.calls, step.objective) for step in printed
    ]


def test_the_summed_penalty_pays_for_each_constraint():
    steps, _ = run(problem("0*x", ["x >= 3", "y >= 2"], x=0, y=0), method="tr")
    assert (steps[0].x.tolist(), steps[0].predicted) == (approx([1, 1]), approx(20))


def test_steering_raises_sigma_before_the_first_step():
    given = problem("x", ["x >= 1"], x=0)
    assert run(given, penalty=0.02)[0][0].x == approx([1])
    assert run(given, penalty=0.02, without="steering")[0][0].x == approx([-1])


def test_relaxing_brings_sigma_down_toward_the_multiplier():
    steps, result = run(problem("x + y", ["x^2 + y^2 == 2"], x=1, y=-0.5), penalty=1e4)
    assert result.multipliers["c1"] == approx(0.5)
    assert 0.5 < steps[-1].penalty < 10


def test_steering_brings_back_a_long_step_on_which_the_objective_outran_the_penalty():
    _, result = run(problem("-x^6/6", ["x^4 <= 16"], x=0.5), radius=20, scaling=False)
    assert (result.status, result.x["x"]) == ("converged", approx(2))


def test_term_estimates_solve_linear_least_squares_in_one_step():
    steps, _ = run(problem("(x + y - 1)^2 + (x - 2*y)^2", x=0, y=0))
    assert steps[0].x == approx([2 / 3, 1 / 3])


@pytest.mark.parametrize("rule", ["foresight", "residual_correction"])
def test_bending_the_step_saves_calls_in_a_curved_valley(rule):
    assert run(ROSENBROCK)[1].total_calls < run(ROSENBROCK, without=rule)[1].total_calls


def test_narrowing_spends_no_call_on_a_failure_that_the_estimates_foretell():
    # The inner function is quadratic, so SR1 knows it exactly after two steps.
    def rejected(*without):
        return sum(
            not step.accepted for step in run(ROSENBROCK, without=("residual_correction", *without))[0][3:]
        )

    assert rejected() == 0 < rejected("narrowing")


def test_only_the_second_order_check_leaves_a_maximum_and_it_is_counted():
    given = problem("cos(x)", x=0)
    checked, unchecked = run(given)[1], run(given, without="second_order")[1]
    assert (checked.objective, checked.calls["hessian"]) == (approx(-1), [2])
    assert (unchecked.objective, unchecked.calls["hessian"]) == (1, [0])


def test_a_restart_gets_past_a_kink():
    # DEM of Demyanov and Malozemov, whose minimum is −3 at (0, −3).
    given = problem("max(5*x + y, -5*x + y, x^2 + y^2 + 4*y)", x=1, y=1)
    assert run(given)[1].objective == approx(-3, abs=1e-5)


def test_step_2_leaves_alone_the_subproblems_that_coordination_solves():
    easy = [f"({name} - u)^2" for name in "abcde"]
    given = problem(
        " + ".join(["(u - 0.1)^2", "cosh(z - u) + cosh(z - 1)", *easy]),
        subproblems=[["z"], *([name] for name in "abcde")],
        **dict.fromkeys("uabcde", 0),
        z=12,
    )
    steps, result = run(given)
    assert {step.subproblem for step in steps} == {None, 1}
    assert result.total_calls < 0.8 * run(given, method="tr")[1].total_calls


def test_a_variable_is_sized_by_its_own_subproblem_however_heavy_the_others():
    steps, _ = run(problem("(a - 1 - u)^2 + 1e6*(b - 1 - u)^2", subproblems=[["a"], ["b"]], u=0, a=0, b=0))
    assert steps[0].units.tolist() == [1, 1, 1]


@pytest.mark.parametrize(
    ("y", "expected"),
    [([0.1, 1], [[0.1, 1], [1, 10]]), ([0.001, 1], [[0.001, 1], [1, 0]])],  # SR1 would give 1,000 for the 0
)
def test_a_terms_estimate_takes_psb_where_sr1_would_run_wild(y, expected):
    updated = sr1_or_psb(np.zeros((1, 2, 2)), np.array([[1.0, 0.0]]), np.array([y]))
    assert updated[0] == approx(np.array(expected))

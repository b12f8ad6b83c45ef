"""Each kind of trouble on a small problem whose answer is known by hand, and every way that a run ends."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from solving import PRESETS, Spy, problem, run

from sdtr_core import Block, Options, Problem, ProblemError, iterate, load, solve

SMOOTH = {
    "fixed variable": (problem("(x - y)^2 + y", x=0, y=(2, 2, 2)), 2),
    "all fixed": (problem("x*y", ["x <= 5"], x=(3, 3, 3), y=(2, 2, 2)), 6),
    "repeated equality": (problem("x^2 + y^2", ["x + y == 2", "2*x + 2*y == 4"], x=5, y=0), 2),
    "surplus equalities": (problem("x + y", ["x*y == 6", "x - y == 1", "x^2 + y^2 == 13"], x=4, y=1), 5),
    "no objective": (problem("", ["x^2 + y^2 == 25", "x - y == 1"], x=1, y=1), 0),
    "start outside the bounds": (problem("(x - 7)^2", x=(-9, 0, 4)), 9),
    "undefined on the bound": (problem("x - log(x)", x=(0, 0, None)), 1),
    "no slope on the bound": (problem("x - 2*sqrt(x)", x=(0, 0, None)), -1),
    "undefined nearby": (problem("x*log(x)", x=0.9), -0.36787944),
    "start on a maximum": (problem("cos(x)", x=0), -1),
    "start on a saddle": (problem("x*y", ["x^2 + y^2 <= 2"], x=0, y=0), -1),
    "maximum along a constraint": (problem("x*y", ["x + y == 4"], x=(2, 0, 3), y=(2, 0, 3)), 3),
    "maximum of the violation": (problem("x^2 + 4*y^2", ["x^2 + y^2 >= 9"], x=0, y=0), 9),
    "huge constant": (problem("1e9 + (x - 2)^2", x=0), 1e9),
    "huge slope": (problem("4e9*x", x=(0, -2, 2)), -8e9),
    "objective outruns the penalty": (problem("-x^4", ["x^2 <= 4"], x=1.5), -16),
    "curved valley": (problem("100*(y - x^2)^2 + (1 - x)^2", x=-1.2, y=1), 0),
}
KINKED = {
    "abs": (problem("abs(x - y) + (x + y - 2)^2 + x/5", x=3, y=0), 0.1975),
    "two kinks": (problem("abs(x - 1) + 2*abs(y + x)", x=4, y=2), 0),
    "curved kink": (problem("8*abs(y - x^2) + (1 - x)^2", x=-0.5, y=1), 0),
    "kinked constraint": (problem("(x - 3)^2 + (y - 1)^2", ["abs(x) + abs(y) <= 1"], x=0.1, y=0.5), 5),
    "cone": (problem("sqrt(x^2 + y^2) + x/2", x=1, y=2), 0),
}


@pytest.mark.parametrize("name", SMOOTH)
def test_it_just_works(name):
    awkward, objective = SMOOTH[name]
    result = solve(awkward)
    assert result.status == "converged", result.message
    assert result.objective == approx(objective, rel=1e-7, abs=1e-6)
    assert result.violation <= 1e-6


@pytest.mark.parametrize("name", KINKED)
def test_a_kink_at_the_answer_is_reached(name):
    awkward, objective = KINKED[name]
    result = solve(awkward)
    assert result.status in ("converged", "stalled")
    assert result.objective == approx(objective, abs=1e-5)
    assert result.violation <= 1e-6


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.lists(st.sampled_from([1e-6, 1.0, 1e6]), min_size=5, max_size=5))
def test_units_do_not_matter(factors):
    # Problem 14 of Hock and Schittkowski (1981), whose solution is ((√7 − 1)/2, (√7 + 1)/4).
    f, g, h, a, b = factors
    x, y = f"(x/{a})", f"(y/{b})"
    constraints = [f"{g}*({x}^2/4 + {y}^2 - 1) <= 0", f"{h}*({x} - 2*{y} + 1) == 0"]
    result = solve(problem(f"{f}*(({x} - 2)^2 + ({y} - 1)^2)", constraints, x=2 * a, y=2 * b))
    assert result.status == "converged"
    assert (result.x["x"] / a, result.x["y"] / b) == approx(((7**0.5 - 1) / 2, (7**0.5 + 1) / 4), rel=1e-5)


def test_a_well_scaled_problem_keeps_its_units_and_another_says_that_it_does_not():
    steps, result = run(problem("(x - 9)^2/4", x=2), radius=0.5)
    assert (steps[0].x.tolist(), result.notes[1:]) == ([2.5], ())
    assert "rescaled" in " ".join(solve(problem("(x - 9000)^2", x=2000)).notes)


@pytest.mark.parametrize("preset", PRESETS)
def test_infeasible_names_the_conflict_and_no_bystander(preset):
    clash = problem("x + y + z^2", ["x^2 + y^2 <= 1", "z <= 5", "x + y >= 3"], x=0, y=0, z=1)
    result = solve(clash, Options(preset=preset))
    assert result.status == "infeasible"
    assert "no feasible point found from here: the constraints `c1` and `c3` conflict" in result.message


def test_infeasible_names_the_bounds_in_the_way():
    result = solve(problem("x", ["x + y >= 5"], x=(0, 0, 1), y=(0, 0, 2)))
    assert "`c1` cannot be met within the bounds on `x` and `y`" in result.message
    assert result.violation == approx(2)


@pytest.mark.parametrize(
    "endless",
    [problem("x - y", ["x + y == 1"], x=0, y=0), problem("-x^2", x=1), problem("-x", ["y >= x^2"], x=0, y=1)],
)
def test_unbounded_is_seen_early(endless):
    result = solve(endless)
    assert result.status == "unbounded"
    assert result.total_calls < 600


@pytest.mark.parametrize("budget", [1, 4, 7, 20, 33])
def test_the_budget_of_calls_holds(budget):
    spy = Spy(load("propane"))
    steps, result = run(spy.problem, max_calls=budget)
    assert (result.status, result.total_calls) == ("limit", len(spy.calls))
    assert result.total_calls <= budget
    assert "Raise `max_calls`" in result.message
    assert all(result.objective <= step.objective for step in steps if step.violation == 0)


def test_the_budget_of_time_holds():
    result = solve(load("propane"), Options(max_seconds=1e-9))
    assert (result.status, "`max_seconds`" in result.message) == ("limit", True)


def test_a_function_that_is_defined_nowhere_is_named():
    result = solve(problem("x", ["y >= 0", "log(-5 - x^2) >= 0"], x=1, y=1))
    assert result.status == "evaluation_error"
    assert "`c2`" in result.message
    assert result.to_dict()["violation"] is None


def test_a_wall_of_undefined_values_is_a_stall_and_not_a_success():
    result = solve(problem("x + 0.001*(x - 1)^2.5", x=3))
    assert (result.status, result.x["x"]) == ("stalled", approx(1, abs=1e-6))
    assert "not a finite number" in result.message


def test_a_function_that_stops_working_is_soon_given_up():
    # Each failure quarters Δ, which 17 take from 1 to 1e-10. Going back and a restart each try once more.
    def dying(x):
        return [x[0] if x[0] == 1 else float("nan")]

    result = solve(Problem.from_blocks(Block(function=dying, jacobian=lambda x: [[1.0]], start=[1.0])))
    assert (result.status, list(result.x.values())) == ("stalled", [1])
    assert result.total_calls < 100


def test_a_stall_on_a_wrong_jacobian_points_to_the_check():
    wrong = Block(function=lambda x: [x[0] ** 2], jacobian=lambda x: [[-2 * x[0]]], start=[1.0])
    result = solve(Problem.from_blocks(wrong))
    assert (result.status, "`check_derivatives()`" in result.message) == ("stalled", True)


def test_nothing_is_evaluated_until_a_step_is_asked_for():
    spy = Spy(load("propane"))
    steps = iterate(spy.problem)
    assert not spy.calls
    assert next(steps).calls <= len(spy.calls)


def test_the_paper_preset_sees_a_concave_objective_run_away():
    assert solve(problem("-x^2", x=1), Options(preset="paper")).status == "unbounded"


def test_a_block_too_wide_for_dense_matrices_is_refused():
    wide = Problem.from_blocks(Block(function=lambda x: [x @ x], start=[1.0] * 6001), [])
    with pytest.raises(ProblemError, match="6,001 variables"):
        solve(wide)


def test_a_bad_option_says_what_is_allowed():
    with pytest.raises(ProblemError, match="did you mean `bfgs`"):
        Options(hessian="bgfs")
    with pytest.raises(ProblemError, match="`radius` must be a number"):
        Options(radius=float("nan"))

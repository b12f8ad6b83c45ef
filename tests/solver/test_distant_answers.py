"""Answers that are many powers of ten from the start, as SI units make them. Each is worked out by hand."""

import pytest
from pytest import approx

from sdtr_core import Block, Options, Problem, loads, solve
from tests.solver.solving import problem

DISTANT_CONSTRAINTS = [
    ("x + y^2", ["x >= 2e11"], 1, 2e11),
    ("x + y^2", ["x >= 6e23"], 0, 6e23),
    ("x^2 + y^2", ["x - y == 1e14"], 1, 5e13),
    ("x + y", ["x*y >= 1e14", "x >= 0"], 1, 1e7),
    ("x + y", ["x*y >= 1e18", "x >= 0", "y >= 0"], 0, 1e9),
    ("x", ["x >= 1e11", "y == -3*x"], 1, 1e11),
]


@pytest.mark.parametrize(("objective", "constraints", "start", "x"), DISTANT_CONSTRAINTS)
def test_a_distant_constraint_is_not_called_infeasible(objective, constraints, start, x):
    result = solve(problem(objective, constraints, x=start, y=start))
    assert (result.status, result.x["x"]) == ("converged", approx(x, rel=1e-5))


@pytest.mark.parametrize("limit", [1e11, 1e14])
def test_a_distant_constraint_is_reached_where_rounding_hides_its_slope(limit):
    """At 1e14 the objective also passes 1e19 on the way, which from the start looks like a failure value."""
    block = Block(lambda x: [x @ x, x[0] - x[1] - limit], start=[1, 1], equalities=1)
    result = solve(Problem.from_blocks(block))
    assert (result.status, result.objective) == ("converged", approx(limit**2 / 2))


def test_a_minute_constraint_is_found_from_a_flat_start():
    result = solve(problem("x^2 + y^2", ["x*y == 1e-18"], x=(0, 0), y=(0, 0)))
    assert (result.status, result.x["x"] * 1e9) == ("converged", approx(1, rel=1e-5))


@pytest.mark.parametrize("objective", ["x + y", "x - y^2"])
@pytest.mark.parametrize("limit", [200, 2e11])
def test_a_conflict_is_reported_though_the_objective_falls_for_ever(objective, limit):
    given = problem(objective, [f"x >= {limit}", f"x <= {limit / 2}"], x=1, y=1)
    assert solve(given, Options(max_calls=500)).status == "infeasible"


@pytest.mark.parametrize(
    ("objective", "constraints"),
    [
        ("(y - 2)^2 + exp(x/1e18) - exp(1)*x/1e18", []),
        ("-y", ["y <= x/1e18", "y <= 2 - x/1e18"]),
        ("(y - 1)^2", ["x/1e18 == y"]),
        ("y", ["y >= (x/1e18 - 1)^2 + 1"]),
    ],
)
def test_a_slope_too_slight_to_feel_over_a_span_is_followed(objective, constraints):
    result = solve(problem(objective, constraints, x=1, y=1))
    assert (result.status, result.x["x"]) == ("converged", approx(1e18, rel=1e-3))


def test_variables_that_are_all_far_too_small_move_together():
    """Hock and Schittkowski's problem 52, whose minimum is 1859/349, with a, b and e in units of 1e-7."""
    objective = "((4*a - b)/1e7)^2 + (b/1e7 + 1000*c - 2)^2 + (d - 1)^2 + (e/1e7 - 1)^2"
    constraints = ["a/1e7 + 3*b/1e7 == 0", "1000*c + d - 2*e/1e7 == 0", "b/1e7 - e/1e7 == 0"]
    result = solve(problem(objective, constraints, a=1, b=1, c=1, d=1, e=1))
    assert (result.status, result.objective) == ("converged", approx(1859 / 349))


def test_landing_on_the_origin_after_a_huge_start_is_not_taken_for_a_minimum():
    """At (0, 0) the slope is 1. The two minima are below −1, since f(−1, −1) = −3 and f(0.9, 1) = −1.04."""
    result = solve(problem("x^4 + y^4 - 4*x*y + x", x=1.2e13, y=9e12))
    assert result.status == "converged" and result.objective < -1


@pytest.mark.parametrize(
    ("text", "answer"),
    [
        ("max x*y^2 s.t. x + y = 120000; x, y >= 0", [40000, 80000]),
        ("max x*y^2*z^3 s.t. x + y + z = 6000; x, y, z >= 0", [1000, 2000, 3000]),
        ("min x^2 + 4*x*y s.t. x^2*y = 2e8; x, y >= 0", [4e8 ** (1 / 3), 4e8 ** (1 / 3) / 2]),
        ("min (x - 20000)^2 + (y - 0.003)^4", [20000, 0.003]),
    ],
)
def test_homework_with_large_numbers(text, answer):
    """A product under a budget shares it out by its powers, and an open box is half as high as it is wide."""
    result = solve(loads(text))
    assert result.status == "converged"
    assert [result.x[name] for name in sorted(result.x)] == approx(answer, rel=1e-3)


def test_a_large_value_is_not_taken_for_zero_because_the_start_was_larger():
    result = solve(loads("min (x + y - 1000000)^4 + (x - y - 10)^2"))
    assert (result.status, result.objective) == ("converged", approx(0, abs=1e-6))


def test_a_fit_whose_valley_runs_off_to_infinity_is_found_on_the_other_side():
    """From zeros, K and A head for −∞, where the curve is an exponential. The answer is SciPy's."""
    counts = {0: 3.9, 20: 7.2, 40: 12.9, 60: 23.2, 80: 38.6, 100: 63, 120: 92}
    result = solve(loads("min " + " + ".join(f"(K/(1 + A*exp(-r*{t})) - {y})^2" for t, y in counts.items())))
    assert (result.status, result.objective) == ("converged", approx(0.4973962))


def test_a_free_final_time_that_collapses_is_not_called_infeasible():
    """Full thrust and then full braking cover 2,000 m in 2√(2000/3) s, and Euler's steps are exact for it."""
    steps = range(10)
    x, v = ["0", *(f"x{k}" for k in steps[1:]), "2000"], ["0", *(f"v{k}" for k in steps[1:]), "0"]
    motion = [f"{x[k + 1]} - {x[k]} == T/10*{v[k]}" for k in steps]
    motion += [f"{v[k + 1]} - {v[k]} == T/10*u{k}" for k in steps]
    variables = dict.fromkeys(x[1:-1] + v[1:-1], 0) | {f"u{k}": (0, -3, 3) for k in steps}
    result = solve(problem("T", motion, T=(1, 0), **variables))
    assert (result.status, result.objective) == ("converged", approx(2 * (2000 / 3) ** 0.5))


@pytest.mark.parametrize("capacity", [1e5, 1e7, 1e10])
def test_a_large_first_state_sets_the_size_of_later_ones_that_start_at_zero(capacity):
    """A stock of half its capacity grows fastest, by a tenth of that capacity. So that is the harvest."""
    years = range(6)
    text = f"max {' + '.join(f'h{t}' for t in years)} s.t. x0 = {capacity / 2}; x6 >= {capacity / 2}"
    for t in years:
        text += f"; x{t + 1} = x{t} + 0.4*x{t}*(1 - x{t}/{capacity}) - h{t}; x{t + 1} >= 0; h{t} >= 0"
    result = solve(loads(text))
    assert (result.status, result.objective) == ("converged", pytest.approx(0.6 * capacity))

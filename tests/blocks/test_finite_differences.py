"""Without Jacobians, runs still converge, and only where that is true."""

import numpy as np
import pytest
from restated import AREA, Spy, cans
from scipy.optimize import minimize, rosen

from benchmarks.harness.families import problem_text
from benchmarks.harness.nearby import better_point
from benchmarks.harness.restating import as_blocks
from sdtr_core import Block, Options, Problem, iterate, load, loads, solve
from sdtr_core.problem.differences import Differences


def minimum(function, start, options=None, **fields):
    return solve(Problem.from_blocks(Block(function, start=start, **fields)), options)


@pytest.mark.parametrize("name", ["propane", "parking_brake", "geometric", "speed_reducer", "three_beams"])
def test_the_built_in_problems_converge_from_their_values_alone(name):
    problem = load(name)
    # The beams' mass is concave in their loads, and secant steps lead to the other of its two local minima.
    without = ["secant_steps"] * (name == "three_beams")
    result = solve(as_blocks(problem, jacobians=False), Options(without=without))
    known = -problem.solution.objective if problem.maximize else problem.solution.objective
    assert result.status == "converged" and result.violation < 1e-6
    assert result.objective <= known + 1e-6 * max(1, abs(known))
    assert not any(result.calls["gradient"])


def test_no_probe_leaves_the_bounds_or_moves_a_fixed_variable():
    lower, upper, seen = np.array([0, 1, 2, 3, -1.0]), np.array([1, 2, 2, 3 + 1e-9, 0]), []

    def function(x):
        seen.append(x)
        return (x[0] - 5) ** 2 + (x[1] + 5) ** 2 + x[2] - x[3] + (x[4] + 0.5) ** 2

    result = minimum(function, [1, 2, 2, 3, 0], lower=lower, upper=upper)
    assert result.status == "converged"
    assert list(result.x.values()) == pytest.approx([1, 1, 2, 3, -0.5], abs=1e-6)
    assert ((lower <= seen) & (seen <= upper)).all()


def test_only_the_block_without_a_jacobian_is_probed():
    spy = Spy()
    exact = spy(lambda x0, xj: (xj[0] - x0[0]) ** 2, "function", 1)
    slopes = spy(lambda x0, xj: 2 * (xj[0] - x0[0]) * np.array([-1, 1]), "gradient", 1)
    probed = spy(lambda x0, xj: (x0[0] - 1) ** 2 + xj @ xj, "function", 2)
    blocks = [Block(exact, jacobian=slopes, start=[2]), Block(probed, start=[1, 1])]
    result = solve(Problem.from_blocks(Block(start=[4]), blocks), Options(max_calls=7))
    assert result.calls == spy.counts()
    # The second block has its value, a probe in each of three variables, and one that checks them.
    assert (result.calls["function"], result.calls["gradient"]) == ([0, 1, 5], [0, 1, 0])


@pytest.mark.parametrize("budget", [1, 2, 5, 6, 13, 31])
def test_probes_keep_to_the_budget(budget):
    spy = Spy()
    result = solve(cans(False, spy), Options(max_calls=budget))
    assert result.status == "limit"
    assert len(spy.seen) == result.total_calls <= budget


def test_a_probe_that_fails_is_taken_on_the_other_side():
    result = minimum(lambda x: np.nan if x[0] > 3 else (x[0] - 1) ** 2, [3.0])
    assert result.status == "converged" and not result.notes
    assert result.x["x0_1"] == pytest.approx(1, abs=1e-6)


def test_the_answer_is_free_of_the_bias_of_forward_differences():
    """Along this valley that bias would be about 1e-2."""
    result = minimum(lambda x: 1e4 * (x[0] - x[1]) ** 2 + (x[0] + x[1] - 2) ** 2 / 4, [3.0, 2.0])
    assert result.status == "converged"
    assert list(result.x.values()) == pytest.approx([1, 1], abs=1e-5)


@pytest.mark.parametrize(("start", "size"), [(1e-14, 1.0), (3e-9, 1e-9), (0.0, 1e6), (3e9, 1e9)])
def test_variables_of_any_size(start, size):
    result = minimum(lambda x: np.cosh(x[0] / size - 1), [start])
    assert result.status == "converged"
    assert result.x["x0_1"] / size == pytest.approx(1, abs=1e-4)


def test_a_slope_of_zero_at_the_start_is_not_taken_for_a_huge_variable():
    result = minimum(lambda x: 1e4 * rosen(x), [0, 0, 0], Options(max_calls=1500))
    assert result.status == "converged"
    assert list(result.x.values()) == pytest.approx([1, 1, 1], abs=1e-5)


@pytest.mark.parametrize("digits", [4, 6, 8, 10])
def test_an_analysis_that_prints_few_digits_is_not_taken_for_flat(digits):
    result = minimum(lambda x: float(f"{50 + (x[0] - 1) ** 2 + (x[1] - 2) ** 2:.{digits}g}"), [3.0, 5.0])
    assert result.objective < 50.1


@pytest.mark.parametrize("noise", [1e-13, 1e-11, 1e-9, 1e-6])
def test_noise_never_makes_converged_false(noise):
    def noisy(function, kind, block):
        return lambda x0, xj: np.add(function(x0, xj), [100 * noise * np.sin(1e12 * (x0[0] + xj[0])), 0])

    result = solve(cans(False, noisy))
    assert result.status == "converged" or noise > 1e-11
    assert result.objective == pytest.approx(AREA, rel=1e-6 if result.status == "converged" else 1e-3)


def test_a_loose_tolerance_lets_an_analysis_of_five_digits_converge_soon():
    def printed(function, kind, block):
        return lambda x0, xj: [float(f"{value:.5g}") for value in function(x0, xj)]

    result = solve(cans(False, printed), Options(tolerance=0.03, max_calls=200))
    assert result.status == "converged" and result.objective == pytest.approx(AREA, rel=2e-4)


def test_a_tolerance_beyond_finite_differences_is_raised_with_a_note():
    result = solve(cans(False), Options(tolerance=1e-12))
    assert result.status == "converged"
    assert any("tolerance was raised" in note for note in result.notes)


def test_variables_that_share_no_varying_value_share_a_probe():
    def function(x):
        return [x.sum(), *(np.exp(-x) - 0.5)]

    result = minimum(function, np.linspace(1, 2, 30), inequalities=30)
    assert (result.status, list(result.x.values())) == ("converged", pytest.approx([np.log(2)] * 30))
    # The first Jacobian and the last, central one take 30 and 60 calls. Each of the others takes two.
    assert result.total_calls < 130


def test_a_slope_that_only_seemed_constant_is_found_out():
    # Until x₀ passes 2, it has no effect on the constraint. Then x₁ ≥ (x₀ − 2)², and x₀ = 7 balances the two.
    def function(x):
        return [x[1:].sum() - 10 * x[0], max(x[0] - 2, 0) ** 2 - x[1]]

    result = minimum(function, [0.0] * 8, lower=0, inequalities=1)
    assert (result.status, result.objective) == ("converged", pytest.approx(-45))


def test_where_secant_steps_lead_to_another_minimum_it_is_a_true_one():
    problem = load("three_beams")
    result = solve(as_blocks(problem, jacobians=False))
    assert result.status == "converged" and result.violation < 1e-6
    assert better_point(problem, np.array([result.x[name] for name in problem.variables])) is None


@pytest.mark.parametrize("speck", [1e-11, 1e-13])
def test_a_start_that_is_zero_but_for_rounding_hides_no_slope(speck):
    """The speck makes x₀ and x₂ seem minute. Steps of that size leave the first equality unchanged."""

    def function(x):
        return [(x[1] - 3) ** 2, x[1] - x[0] - 1, x[2] - x[0]]

    result = minimum(function, [0, 1, speck], equalities=2)
    assert (result.status, list(result.x.values())) == ("converged", pytest.approx([2, 3, 2], abs=1e-5))


def test_a_start_at_the_objectives_own_minimum_costs_no_more_than_one_beside_it():
    """The nearest point of a circle. Forward differences give the objective a slope where it has none."""

    def calls(start):
        result = minimum(lambda x: [(x[0] - 3) ** 2 + (x[1] - 4) ** 2, x @ x - 1], start, equalities=1)
        assert (result.status, result.objective) == ("converged", pytest.approx(16))
        return result.total_calls

    assert calls([3, 4]) <= 1.2 * calls([3.1, 3.9])


def test_residuals_in_the_tails_of_a_peak_do_not_spoil_the_slopes_of_the_others():
    times, x = np.linspace(400, 500, 35), np.array([451.5])
    peak = np.exp(-(((times - x) / 4) ** 2) / 2)

    def residuals(centre):
        return np.exp(-(((times - centre) / 4) ** 2) / 2) - peak + 1e-3

    differences = Differences(x, np.zeros(1), np.full(1, np.inf), residuals=times.size)
    probing = differences.central(x, residuals(x))
    with pytest.raises(StopIteration) as end:
        probe = next(probing)
        while True:
            probe = probing.send(residuals(probe))
    assert end.value.value.jacobian[:, 0] == pytest.approx(peak * (times - x) / 16, abs=1e-7)


@pytest.mark.parametrize("start", [[2, 1, 2 + 1e-12, 1 + 1e-12], [1, 1, 1 + 1e-9, 1]])
def test_a_constraint_with_no_gradient_excuses_no_slope(start):
    """It ties two points together. They should meet halfway between (3, 4) and the origin, at 2·2.5²."""

    def function(x):
        first, second = x[:2], x[2:]
        return [((first - [3, 4]) ** 2).sum() + second @ second, ((first - second) ** 2).sum()]

    result = minimum(function, start, Options(max_calls=700), equalities=1)
    assert result.status != "converged" or result.objective == pytest.approx(12.5, rel=1e-4)


@pytest.mark.parametrize("family", ["kinetics", "valleys"])
def test_the_last_digits_and_the_verdict_cost_far_fewer_calls_than_the_way_there(family):
    # The change from forward to central differences must not spoil the curvature that the run has learnt.
    before = after = 0
    for seed in (1, 2, 3):
        steps = list(iterate(as_blocks(loads(problem_text(family, 4, seed)), jacobians=False)))
        end = pytest.approx(steps[-1].objective, rel=1e-5)
        near = next(step for step in steps if step.objective == end and step.violation < 1e-6)
        before, after = before + near.calls, after + steps[-1].calls - near.calls
    assert after < 0.4 * before


def test_curvature_is_learnt_from_steps_that_change_the_gradient_by_less_than_its_truncation_error():
    # Without curvature, steps from this near the minimum zigzag down the valley for thousands of calls.
    result = minimum(rosen, 1 - 1e-7 * 2.0 ** np.arange(-7, 1), Options(max_calls=1500))
    assert result.status == "converged" and list(result.x.values()) == pytest.approx([1] * 8, abs=1e-7)


def test_curvature_is_kept_in_more_directions_than_the_interpolant_has_gradients():
    start = np.zeros(24)
    result = minimum(rosen, start, Options(max_calls=minimize(rosen, start, method="BFGS").nfev))
    assert result.status == "converged" and list(result.x.values()) == pytest.approx([1] * 24, abs=1e-6)


@pytest.mark.parametrize("start", [[3, -1, 0, 1], [1, 2, 3, 4]])
def test_a_steady_fall_toward_a_singular_minimum_is_not_taken_for_a_crawl(start):
    """This is Powell's singular function, whose minimum is 0 at the origin."""

    def powell(x):
        a, b, c, d = x
        return (a + 10 * b) ** 2 + 5 * (c - d) ** 2 + (b - 2 * c) ** 4 + 10 * (a - d) ** 4

    result = minimum(powell, start, Options(max_calls=700))
    assert result.status == "converged" and result.objective < 1e-12

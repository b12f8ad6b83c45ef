"""Each rule of the default preset, on a small problem where it shows, and fails to show without it."""

import numpy as np
import pytest
from pytest import approx
from solving import problem, run

from sdtr_core import Block, Problem, load
from sdtr_core.options import RULES

ROSENBROCK = problem("100*(y - x^2)^2 + (1 - x)^2", x=-1.2, y=1)


def selective(without):
    """Step 2 waits for a coordination step, and leaves alone the subproblems that coordination solves."""
    easy = [f"({name} - u)^2" for name in "abcde"]
    given = problem(
        " + ".join(["(u - 0.1)^2", "cosh(z - u) + cosh(z - 1)", *easy]),
        subproblems=[["z"], *([name] for name in "abcde")],
        **dict.fromkeys("uabcde", 0),
        z=12,
    )
    steps, result = run(given, without=without)
    fewer = result.total_calls < 0.8 * run(given, method="tr")[1].total_calls
    return steps[0].subproblem is None and {step.subproblem for step in steps} == {None, 1} and fewer


def summed_penalty(without):
    """With σ = 10, a step of 1 toward each of two constraints gains 20."""
    steps, _ = run(problem("0*x", ["x >= 3", "y >= 2"], x=0, y=0), method="tr", without=without)
    return (steps[0].x.tolist(), steps[0].predicted) == (approx([1, 1]), approx(20))


def steering(without):
    """At σ = 0.02 the model is least at x = −1, away from the constraint, unless σ is raised first."""
    return run(problem("x", ["x^3 + x >= 1"], x=0), penalty=0.02, without=without)[0][0].trial[0] > 0


def relaxing(without):
    """The multiplier is 0.5, so σ comes down from 10,000."""
    steps, result = run(problem("x + y", ["x^2 + y^2 == 2"], x=1, y=-0.5), penalty=1e4, without=without)
    return result.multipliers["c1"] == approx(0.5) and 0.5 < steps[-1].penalty < 10


def term_estimates(without):
    """The Gauss-Newton part is exact, so linear least squares takes one step."""
    steps, _ = run(problem("(x + y - 1)^2 + (x - 2*y)^2", x=0, y=0), without=without)
    return steps[0].x == approx([2 / 3, 1 / 3])


def fresh_multipliers(without):
    """With B = 0 the step is (0.75, −1) and λ = 0.625. Then B = 1.25·I, and it is 0.48·(0.6, −0.8)."""
    given = problem("-x", ["x^2 + y^2 == 1"], x=0.8, y=0.6)
    steps, _ = run(given, hessian="exact", without=["foresight", *without])
    return steps[0].trial == approx([1.088, 0.216])


def foresight(without):
    """A step of 0.5 along the tangent would break c by 0.25, so x falls by 0.25/2 before the trial."""
    given = problem("-y", ["x^2 + y^2 == 1"], x=1, y=0)
    steps, _ = run(given, hessian="exact", radius=0.5, without=["narrowing", *without])
    return steps[0].trial == approx([0.875, 0.5])


def narrowing(without):
    """The element is quadratic, so SR1 knows it after two steps, and foretells every failure."""
    steps, _ = run(ROSENBROCK, without=["residual_correction", *without])
    return all(step.accepted for step in steps[3:])


def residual_correction(without):
    """Once SR1 knows the residuals, steps follow the valley. Newton's method needs over 20 of them."""
    return len(run(ROSENBROCK, without=without)[0]) < 10


def earned_radius(without):
    """An exact step of 0.5 inside Δ = 4 leaves Δ alone, where equation (7) doubles it."""
    steps, _ = run(problem("x^2/2", x=0.5), hessian="bfgs", radius=4, without=without)
    return steps[0].next_radius == 4


def gentle_slopes(without):
    """A slope of 100 is rescaled to 1."""
    return run(problem("100*x", x=(1, -5, 5)), without=without)[0][0].predicted == approx(1)


def growing_units(without):
    """The first step doubles x, and so its unit."""
    return run(problem("(x - 1e6)^2", x=1000), without=without)[0][1].units == approx([2000])


def second_order(without):
    """The last point is checked with exact Hessians, and that call is counted."""
    result = run(problem("cosh(x)", x=1), without=without)[1]
    return (result.objective, result.calls["hessian"]) == (approx(1), [1])


def restart(without):
    """CB2 of Charalambous and Bandler has its minimum of 1.9522245 on a kink (Lukšan and Vlček, 2000)."""
    given = problem("max(x^2 + y^4, (2 - x)^2 + (2 - y)^2, 2*exp(y - x))", x=1, y=-0.1)
    return run(given, without=without)[1].objective == approx(1.9522245, abs=1e-5)


def extrapolation(without):
    """Newton's steps on (x − 1)⁴ from 4 are −1, −2/3 and −4/9. Three times the third lands on 1."""
    steps, _ = run(problem("(x - 1)^4", x=4), hessian="exact", radius=2, scaling=False, without=without)
    return [step.x[0] for step in steps[:3]] == approx([3, 7 / 3, 1])


def test_a_corrected_step_is_extrapolated_as_corrected():
    """On x² = 0 Newton's step is −x/2, and its correction adds −x/8, which leaves 3/8 of x."""
    given = problem("y^2", ["(x - 1)^2 == 0"], x=2, y=0)
    steps, _ = run(given, method="tr", hessian="exact", scaling=False)
    assert [step.x[0] - 1 for step in steps[:3]] == approx([3 / 8, 9 / 64, 0], abs=1e-9)


def test_own_units_last_until_a_variable_is_no_longer_ordinary():
    """From 1, steps of 1, 4, 16 and 64 reach 86, which is the first x beyond 50."""
    given = problem("-x", ["x <= 1000"], x=1)
    assert [step.units[0] for step in run(given)[0][:5]] == approx([1, 1, 1, 1, 86 / 50])
    assert {step.units[0] for step in run(given, scaling=False)[0]} == {1}


def plateau_guard(without):
    """The first step overshoots the dip at x = 0.27, to where exp(−50·x) has died away, and yet lowers f."""
    steps, _ = run(problem("exp(-50*x)*(1 - 4*x)", x=0), scaling=False, without=without)
    return not steps[0].accepted and "no longer depend on `x`" in steps[0].failure


def secant_steps(without):
    """The plane's first gradient stays true, so each step to the far bound costs one call."""
    plane = Block(lambda x: [x.sum()], jacobian=lambda x: [[1, 1]], start=[0, 0], lower=-20)
    steps, _ = run(Problem.from_blocks(plane), without=without)
    return [step.calls for step in steps] == [3, 4, 5]


def diagonal_start(without):
    """One step shows the curvature of a round bowl, so the second lands on its centre."""
    centre = np.linspace(0.6, 0.9, 8)
    bowl = Block(
        lambda x: [(x - centre) @ (x - centre)], jacobian=lambda x: [2 * (x - centre)], start=[0] * 8
    )
    return run(Problem.from_blocks(bowl), without=without)[0][1].x == approx(centre)


def interpolation(without):
    """From 3, x⁴ − 32·x falls toward 2. Secants take the curvature between iterates for that at the last, and
    are a fifth too high after the first step. Newton's step from 2.5 is to 2.5 − 30.5/75."""
    quartic = Block(lambda x: x**4 - 32 * x, jacobian=lambda x: [4 * x**3 - 32], start=[3])
    steps, _ = run(Problem.from_blocks(quartic), radius=0.5, without=[*without, "secant_steps"])
    return [step.x[0] for step in steps[:2]] == approx([2.5, 2.5 - 30.5 / 75], abs=0.01)


def pilot(without):
    """Eight equal subproblems have the answer of any one, u = y = 1, so the run can start there."""
    valley = Block(lambda u, y: 10 * (y - u * u) ** 2 + (1 - u) ** 2, start=[1])
    steps, _ = run(Problem.from_blocks(Block(start=[-1]), [valley] * 8), without=without)
    return steps[0].start.x == approx([1] * 9, abs=0.01)


@pytest.mark.parametrize("rule", RULES)
def test_a_rule_has_its_effect_only_when_it_is_on(rule):
    has_effect = globals()[rule]
    assert has_effect([])
    assert not has_effect([rule])


def test_with_every_rule_off_it_is_the_paper_preset():
    plain, _ = run(load("propane"), without=list(RULES), hessian="bfgs")
    printed, _ = run(load("propane"), preset="paper")
    assert [(step.calls, step.objective) for step in plain] == [
        (step.calls, step.objective) for step in printed
    ]


@pytest.mark.parametrize(
    ("options", "named"),
    [
        ({"without": ["foresight"]}, ["narrowing"]),
        ({"without": ["term_estimates"]}, ["fresh_multipliers", "residual_correction"]),
        ({"without": ["term_estimates"], "hessian": "exact"}, []),
        ({"without": ["foresight", "narrowing"]}, []),
        ({"without": ["foresight"], "preset": "paper"}, []),
    ],
)
def test_a_note_names_the_rules_that_need_one_that_is_off(options, named):
    notes = run(ROSENBROCK, **options)[1].notes
    assert [rule for rule in RULES for note in notes if f"`{rule}` needs" in note] == named


def test_a_variable_is_sized_by_its_own_subproblem_however_heavy_the_others():
    steps, _ = run(problem("(a - 1 - u)^2 + 1e6*(b - 1 - u)^2", subproblems=[["a"], ["b"]], u=0, a=0, b=0))
    assert steps[0].units.tolist() == [1, 1, 1]


def test_a_long_step_on_which_the_objective_outran_the_penalty_is_brought_back():
    _, result = run(problem("-x^6/6", ["x^4 <= 16"], x=0.5), radius=20, scaling=False)
    assert (result.status, result.x["x"]) == ("converged", approx(2))


def test_a_fit_sets_out_with_the_gauss_newton_step():
    """The slope is −8. The Gauss-Newton part of B is 16, and the residuals' curvature would halve it."""
    given = problem("(x^2 - 1)^2 + (x^2 - 3)^2", x=1)
    steps, result = run(given, hessian="exact", radius=2, without=["foresight"])
    assert steps[0].trial == approx([1.5])
    assert result.x["x"] == approx(2**0.5)


def test_steps_that_keep_shrinking_are_not_taken_for_a_crawl():
    """The constraint's gradient vanishes with it, so each Newton step only halves x."""
    steps, result = run(problem("(y - 1)^2", ["x^2 == 0"], x=1, y=0), method="tr", without=["foresight"])
    assert result.status == "converged" and abs(result.x["x"]) < 1e-10
    assert not [reason for step in steps for reason in step.reasons if "rescaled" in reason]


@pytest.mark.parametrize(("start", "trial"), [(0.5, 1.25), (2, 16 / 11)])
def test_gauss_newton_stands_in_only_where_a_residual_makes_the_first_b_indefinite(start, trial):
    """f″ is 12x² − 4, of which 8x² is the Gauss-Newton part. The slope is −1.5 at 0.5, and 24 at 2."""
    steps, result = run(
        problem("(x^2 - 1)^2", x=start), hessian="exact", without=["foresight", "gentle_slopes"]
    )
    assert steps[0].trial == approx([trial])
    assert result.x["x"] == approx(1)

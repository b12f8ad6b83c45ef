"""`Problem.from_blocks`: answers, counts, failures and refusals."""

import pickle
from itertools import zip_longest

import numpy as np
import pytest
from restated import ANSWER, AREA, Spy, cans

from sdtr_core import Block, Options, Problem, ProblemError, iterate, solve

EITHER = pytest.mark.parametrize("jacobians", [True, False])


def bowl(x0, xj):
    return [(x0[0] - 1) ** 2 + (xj[0] - 2) ** 2]


def single(function=bowl, **fields):
    return Problem.from_blocks(
        Block(start=[0.0]), [Block(function, **{"start": [0.0], "name": "wing"} | fields)]
    )


@EITHER
@pytest.mark.parametrize("options", [Options(), Options(method="tr"), Options(preset="paper")])
def test_the_answer_is_found_and_every_call_is_counted_and_new(jacobians, options):
    spy = Spy()
    result = solve(cans(jacobians, spy), options)
    assert result.status == "converged"
    assert list(result.x.values()) == pytest.approx(ANSWER, rel=1e-5)
    assert result.objective == pytest.approx(AREA, rel=1e-8)
    assert result.calls == spy.counts()
    assert len(set(spy.seen)) == len(spy.seen)


def test_names_and_the_order_of_values_and_columns():
    linking = Block(lambda x0: [x0[0] ** 2, 1 - x0[0]], start=[3.0], inequalities=1)
    wing = Block(
        lambda x0, xj: [xj @ xj, 3 - xj[0], xj[1] - 2 * x0[0]],
        jacobian=lambda x0, xj: [[0, *(2 * xj)], [0, -1, 0], [-2, 0, 1]],
        start=[0, 0],
        inequalities=1,
        equalities=1,
        name="wing",
    )
    problem = Problem.from_blocks(linking, [wing], solution=[1, 3, 2])
    result = solve(problem)
    assert result.x == pytest.approx({"x0_1": 1, "x1_1": 3, "x1_2": 2})
    assert result.x == pytest.approx(problem.solution.x)
    assert result.multipliers == pytest.approx({"linking.g1": 10, "wing.g1": 6, "wing.h1": -4}, rel=1e-5)
    assert result.subproblems == {"wing": ["x1_1", "x1_2"]}


@EITHER
def test_a_function_may_spoil_its_arguments_and_reuse_its_output(jacobians):
    buffers = {"function": np.zeros(2), "gradient": np.zeros((2, 2))}

    def careless(function, kind, block):
        def spoiling(x0, xj):
            buffers[kind][...] = function(x0, xj)
            x0[:], xj[:] = np.nan, -1.0
            return buffers[kind]

        return spoiling

    assert solve(cans(jacobians, careless)) == solve(cans(jacobians))


def test_runs_of_one_problem_may_be_interleaved():
    problem, choices = cans(False), [Options(), Options(method="tr")]
    alone = [[(step.calls, step.objective) for step in iterate(problem, one)] for one in choices]
    turns = list(zip_longest(*(iterate(problem, one) for one in choices)))
    assert [
        [(step.calls, step.objective) for step in run if step] for run in zip(*turns, strict=True)
    ] == alone


def test_a_function_may_itself_solve_a_problem():
    def least(x0):  # The least of (y − x)² + y² is x²/2.
        inner = Problem.from_blocks(Block(lambda y: (y[0] - x0[0]) ** 2 + y[0] ** 2, start=[1.0]))
        return solve(inner).objective - x0[0]

    result = solve(Problem.from_blocks(Block(least, start=[3.0])))
    assert result.x["x0_1"] == pytest.approx(1, abs=1e-4)


@pytest.mark.parametrize(
    "fail", [lambda: 1 / 0, lambda: np.nan, lambda: [np.inf], lambda: [(-1) ** 0.5], lambda: exit(3)]
)
def test_a_failed_trial_is_a_rejected_step(fail):
    def cliff(x0, xj):
        return fail() if xj[0] > 2.5 else [np.hypot(1, x0[0] - 1) + np.hypot(1, xj[0] - 2)]

    problem, options = single(cliff), Options(radius=100, scaling=False, method="tr", hessian="sr1")
    failed = [step for step in iterate(problem, options) if step.failure]
    assert failed and all("`wing`" in step.failure and not step.accepted for step in failed)
    result = solve(problem, options)
    assert result.status == "converged"
    assert list(result.x.values()) == pytest.approx([1, 2], abs=1e-4)


def test_a_failed_start_names_the_block_and_the_exception():
    result = solve(single(lambda x0, xj: {}["mesh"]))
    assert result.status == "evaluation_error"
    assert "`wing`" in result.message and "KeyError: 'mesh'" in result.message


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"function": lambda x0, xj: [1, 2]}, r"function of block `wing` returned shape \(2,\).*\(1,\)"),
        ({"function": lambda x0, xj: None}, "function of block `wing` returned None"),
        ({"function": lambda x0, xj: "1"}, "function of block `wing` returned '1'"),
        ({"jacobian": lambda x0, xj: [1]}, r"Jacobian of block `wing` returned shape \(1,\).*\(1, 2\)"),
        ({"jacobian": lambda x0, xj: [[1], [2]]}, r"Jacobian of block `wing` returned shape \(2, 1\)"),
    ],
)
def test_a_wrong_shape_is_reported_before_any_step(fields, words):
    with pytest.raises(ProblemError, match=words):
        next(iterate(single(**fields)))


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"start": [np.nan]}, "`wing`: `start`"),
        ({"start": [[1, 2], [3, 4]]}, "`wing`: `start`"),
        ({"lower": [0, 0]}, "`wing`: `lower`"),
        ({"lower": 2, "upper": 1}, "`wing`: no value of `x1_1`"),
        ({"inequalities": -1}, "`wing`: `inequalities`"),
        ({"names": ["a", "b"]}, "`wing`: `names`"),
        ({"names": ["x0_1"]}, "2 variables are named `x0_1`"),
        ({"function": None}, "`wing`: it needs a `function`"),
        ({"function": lambda x: x}, r"`wing`: `function` must be a function that takes \(x0, xj\)"),
        ({"jacobian": True}, "`wing`: `jacobian`"),
    ],
)
def test_a_bad_block_is_refused_when_the_problem_is_made(fields, words):
    with pytest.raises(ProblemError, match=words):
        single(**fields)


def test_exact_hessians_are_refused():
    with pytest.raises(ProblemError, match="Python functions"):
        solve(cans(), Options(hessian="exact"))


def test_a_problem_of_named_functions_can_be_pickled():
    assert solve(pickle.loads(pickle.dumps(single()))) == solve(single())


@pytest.mark.parametrize("at", [3, 4, 9, 20])
def test_ctrl_c_in_a_function_gives_the_best_point_and_true_counts(at):
    spy = Spy(at)
    result = solve(cans(False, spy, start=6.0))
    r, *heights = result.x.values()
    assert result.status == "cancelled"
    assert result.calls == spy.counts()
    assert result.objective == pytest.approx(2 * np.pi * r * (2 * r + sum(heights)))
    assert result.violation < 1e-6 and result.objective <= 2 * np.pi * 6 * 32 * (1 + 1e-12)


def test_ctrl_c_in_a_nested_run_cancels_the_outer_one():
    spy = Spy(at=3)
    result = solve(single(lambda x0, xj: solve(cans(False, spy)).objective + bowl(x0, xj)[0]))
    assert result.status == "cancelled" and len(spy.seen) == 3
    assert solve(cans(False, Spy(at=3))).status == "cancelled"


@pytest.mark.parametrize("failure", [np.nan, np.inf])
def test_one_number_may_say_that_all_of_a_blocks_values_failed(failure):
    assert solve(single(lambda x0, xj: failure, inequalities=2)).status == "evaluation_error"


def test_the_check_of_derivatives_names_each_wrong_entry():
    assert cans().check_derivatives() == []
    assert (
        single(jacobian=lambda x0, xj: [2 * x0[0] - 2, 2 * xj[0] - 4], start=[2.0]).check_derivatives() == []
    )
    (fault,) = single(jacobian=lambda x0, xj: [2 * x0[0] - 2, xj[0] - 2]).check_derivatives()
    assert "`wing`: jacobian[0][1]" in fault and "`x1_1`, is -2," in fault and "give -4" in fault
    (fault,) = single(jacobian=lambda x0, xj: 1 / 0).check_derivatives()
    assert "cannot be checked" in fault and "ZeroDivisionError" in fault


@pytest.mark.parametrize("seed", range(3))
def test_a_tenth_of_the_calls_raising_still_gives_the_answer(seed):
    spy, luck, raised = Spy(), np.random.default_rng(seed), []

    def unreliable(function, kind, block):
        def call(*arguments):
            if len(spy.seen) > 4 and luck.random() < 0.1:
                raised.append(kind)
                raise RuntimeError("the mesh did not converge")
            return function(*arguments)

        return spy(call, kind, block)

    result = solve(cans(around=unreliable))
    assert raised
    assert (result.status, result.calls) == ("converged", spy.counts())
    assert list(result.x.values()) == pytest.approx(ANSWER, rel=1e-5)


def test_a_discretised_equation_as_python_functions_is_solved_as_a_large_sparse_problem():
    # The trapezoid rule turns y' = −k y into y[i + 1] = y[i] (2 − k h)/(2 + k h). The data have k = 2.
    def batch(first, steps=20):
        data = first * ((steps - 1) / (steps + 1)) ** np.arange(1, steps + 1)

        def function(x0, y):
            before = np.append(first, y[:-1])
            return [((y - data) ** 2).sum(), *(y - before + x0[0] * (y + before) / (2 * steps))]

        return Block(function, start=np.full(steps, first), equalities=steps)

    result = solve(Problem.from_blocks(Block(start=[1.0], names=["k"]), [batch(k) for k in range(1, 9)]))
    assert result.status == "converged" and result.x["k"] == pytest.approx(2, abs=1e-5)
    assert any("subproblems are large" in note for note in result.notes)

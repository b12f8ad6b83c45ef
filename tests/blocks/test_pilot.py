"""Among many alike Python functions, a few are solved first. The answer must not depend on that."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from restated import Spy

from sdtr_core import Block, Options, Problem, iterate, solve
from sdtr_core.solver.driver import exhaust
from sdtr_core.solver.step.dense import conditions

TIMES = np.array([0, 0.2, 0.5, 1, 2, 4, 8])
AMOUNTS = np.random.default_rng(0).uniform([1, 1, -1], [5, 5, 1], (20, 3))
RATES = [0.5, 2.5]
ANSWER = np.append(RATES, AMOUNTS)
WITHOUT = Options(without=["pilot"])


def decay(rates, amounts):
    return amounts[:2] @ np.exp(-np.outer(rates, TIMES)) + amounts[2]


def curves(around=lambda function, kind, block: function, start=None):
    """Twenty decay curves share two rates. The readings are exact, so the fit is too."""

    def block(j):
        readings = decay(RATES, AMOUNTS[j])
        misfit = around(lambda k, x: ((decay(k, x) - readings) ** 2).sum(), "function", j)
        return Block(misfit, start=start[2:].reshape(-1, 3)[j])

    start = np.append([0.2, 4], [1, 1, 0] * 20) if start is None else start
    return Problem.from_blocks(Block(start=start[:2], lower=0), map(block, range(20)))


def x_of(result):
    return np.array(list(result.x.values()))


def said(result, words):
    return any(words in note for note in result.notes)


def test_it_reaches_the_same_answer_in_fewer_calls_and_counts_them_all():
    spy, with_it, without = Spy(), [], []
    result = exhaust(iterate(curves(spy)), with_it.append)
    exhaust(iterate(curves(), WITHOUT), without.append)
    assert result.status == "converged" and x_of(result) == approx(ANSWER, abs=1e-4)
    assert said(result, "first solved without 18 of them. Those set out from")
    assert len(spy.seen) == result.total_calls
    near = [next(step.calls for step in steps if step.objective < 1e-5) for steps in (with_it, without)]
    assert near[0] < 0.8 * near[1]


@pytest.mark.parametrize("options", [Options(method="tr"), Options(preset="paper", max_calls=600), WITHOUT])
def test_tr_and_the_paper_preset_have_none(options):
    assert not said(solve(curves(), options), "look alike")


def test_the_first_step_2_makes_no_probe_in_the_linking_variables():
    rates, steps = [], []

    def watched(function, kind, block):
        return lambda k, x: rates.append(k.tolist()) or function(k, x)

    exhaust(iterate(curves(watched)), steps.append)
    apart = steps[: [step.subproblem for step in steps].index(None)]
    start = steps[0].start
    assert len({step.subproblem for step in apart}) >= 15
    assert all(k == start.x[:2].tolist() for k in rates[start.calls : apart[-1].calls])


def test_the_steps_lead_from_the_new_start_to_the_result():
    steps = []
    result = exhaust(iterate(curves()), steps.append)
    x = steps[0].start.x.copy()
    for step in steps:
        assert step.origin.tolist() == x[step.variables].tolist()
        x[step.variables] = step.x
    assert x.tolist() == x_of(result).tolist()


def test_a_good_start_is_kept():
    """The amounts are each subproblem's own, so any other's answer is far worse."""
    start, steps = ANSWER * 1.0001, []
    start[2:] += np.random.default_rng(1).normal(0, 1e-4, 60)
    result = exhaust(iterate(curves(start=start)), steps.append)
    assert steps[0].start.x == approx(start, abs=0.01)
    assert result.status == "converged" and x_of(result) == approx(ANSWER, abs=1e-4)


def test_a_subproblem_that_fails_at_a_borrowed_answer_keeps_its_own_start():
    """All have the same value and slopes at the start, but the last is undefined from y = 1 on."""

    def last(u, y):
        if y[0] >= 1:
            raise ValueError("out of range")
        return (y - 3) ** 2 + 20 * y**3 + (u - 1) ** 2

    usual = Block(lambda u, y: (y - 3) ** 2 + (u - 1) ** 2, start=[0])
    result = solve(Problem.from_blocks(Block(start=[0]), [usual] * 7 + [Block(last, start=[0])]))
    assert said(result, "Those set out from") and result.status == "converged"
    assert x_of(result) == approx([1, *[3] * 7, 0.3], abs=1e-4)  # 60 y² + 2 y − 6 = 0


@pytest.mark.parametrize("probed", [0, 1], ids=["linking", "own"])
def test_the_given_start_returns_if_a_gradient_fails_at_the_new_one(probed):
    """The last block fails at the two probes of one variable that come first beside the new start."""
    points, failed = [], []

    def last(u, y):
        here = np.append(u, y)
        move = np.abs(here - points[-1]) if points else np.ones(2)
        if u[0] > 0.5 and len(failed) < 2 and 0 < move[probed] < 1e-4 and not move[1 - probed]:
            failed.append(here)
            return np.nan
        if move.max() > 1e-4:
            points.append(here)
        return (y - 3) ** 2 + (u - 1) ** 2 + 0.1 * y**3

    usual = Block(lambda u, y: (y - 3) ** 2 + (u - 1) ** 2, start=[0])
    steps = []
    problem = Problem.from_blocks(Block(start=[0]), [usual] * 7 + [Block(last, start=[0])])
    result = exhaust(iterate(problem), steps.append)
    first = next(step for step in steps if step.subproblem is None)
    assert len(failed) == 2 and not first.origin.any()
    assert result.status == "converged"
    assert x_of(result) == approx([1, *[3] * 7, (11.2**0.5 - 2) / 0.6], abs=1e-4)  # 0.3 y² + 2 y − 6 = 0


def test_a_sample_that_is_unbounded_is_given_up_before_it_goes_far():
    """Only the last subproblem bounds u, by a term that is flat at the start. 8 = 4 (u − 5)³."""
    seen = []

    def block(weight):
        return Block(lambda u, y: seen.append(u[0]) or y * y - u + weight * max(u[0] - 5, 0) ** 4, start=[1])

    result = solve(Problem.from_blocks(Block(start=[1]), [*map(block, [0] * 7 + [1])]))
    assert said(result, "That gave no better start") and max(seen) < 1e4
    assert result.status == "converged" and x_of(result)[0] == approx(5 + 2 ** (1 / 3))


def test_the_curvature_of_a_stiff_representative_excuses_no_slope_in_a_soft_subproblem():
    """The stiff term is flat at the start, so all eight look the same there. The soft ones end at 40."""

    def block(stiffness):
        return Block(lambda u, y: (y / 20 - 2) ** 2 + stiffness * y**4 + (u - 1) ** 2, start=[0])

    result = solve(Problem.from_blocks(Block(start=[0]), [*map(block, [1e6] + [0] * 7)]))
    assert said(result, "Those set out from") and result.status == "converged"
    assert x_of(result)[2:] == approx([40] * 7, rel=1e-4)


def test_constraints_in_the_sample():
    """Cans of one radius r need 2π r² p + 2 ΣV / r of metal, which is least at r³ = mean(V) / 2π."""

    def can(volume):
        def values(r, h):
            return [2 * np.pi * r[0] * (r[0] + h[0]), volume - np.pi * r[0] ** 2 * h[0]]

        return Block(values, start=[10], lower=0.1, inequalities=1)

    result = solve(Problem.from_blocks(Block(start=[10], lower=0.1), map(can, np.linspace(200, 1000, 12))))
    assert said(result, "Those set out from") and result.status == "converged"
    assert x_of(result)[0] == approx((600 / 2 / np.pi) ** (1 / 3))


def test_no_call_leaves_a_subproblems_own_bounds():
    def block(upper):
        def value(u, y):
            assert y[0] <= upper
            return (y - 3) ** 2 + (u - y) ** 2

        return Block(value, start=[0], upper=upper)

    uppers = [9, 9, 9, 9, 1, 1]
    result = solve(Problem.from_blocks(Block(start=[0]), map(block, uppers)))
    assert said(result, "Those set out from") and not said(result, "raised")
    assert x_of(result) == approx([2, 2.5, 2.5, 2.5, 2.5, 1, 1], abs=1e-5)  # u = mean(y), y = (3 + u) / 2


@settings(max_examples=15, deadline=None, derandomize=True)
@given(st.integers(130, 900))
def test_any_budget_is_kept_and_gives_a_point_whose_objective_is_true(budget):
    spy = Spy()
    result = solve(curves(spy), Options(max_calls=budget))
    x = x_of(result)
    truth = sum(((decay(x[:2], x[2 + 3 * j :]) - decay(RATES, a)) ** 2).sum() for j, a in enumerate(AMOUNTS))
    assert result.status == "limit" and len(spy.seen) == result.total_calls <= budget
    assert result.objective == approx(truth)


def test_workers_give_the_same_result():
    with ThreadPoolExecutor(4) as pool:
        assert solve(curves(), executor=pool) == solve(curves())


@pytest.mark.parametrize("stored", [200, 450])
def test_a_journal_resumes_within_it_or_after_it_even_with_other_last_digits(tmp_path, monkeypatch, stored):
    journal, second = tmp_path / "calls.sqlite", Spy()
    assert solve(curves(Spy(stored + 1)), journal=journal).status == "cancelled"
    random, exact = np.random.default_rng(0), conditions.Solution

    def from_another_build(*parts):
        return exact(*(part * (1 + 1e-12 * random.normal(size=part.size)) for part in parts[:3]), *parts[3:])

    monkeypatch.setattr(conditions, "Solution", from_another_build)
    resumed = solve(curves(second), journal=journal)
    assert resumed.status == "converged" and len(second.seen) == resumed.total_calls - stored

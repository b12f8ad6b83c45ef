"""The built-in problems, against their published or independently found solutions."""

from collections import Counter

import numpy as np
import pytest
from pytest import approx
from solving import METHODS, PRESETS, Spy, run

from sdtr_core import load

FEASIBLE = ["propane", "parking_brake", "geometric", "speed_reducer", "three_beams", "two_cans"]


def assert_solved(given, result):
    """The brake has a second minimum, a little better than the one in its file."""
    assert result.status == "converged", result.message
    assert result.violation <= 1e-6
    assert result.objective == approx(
        given.solution.objective, rel=1e-4 if "brake" in given.name else 1e-6, abs=1e-9
    )


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("preset", PRESETS)
@pytest.mark.parametrize("name", ["propane", "parking_brake"])
def test_the_examples_converge_and_every_call_is_counted_once(name, preset, method):
    given = load(name)
    spy = Spy(given)
    steps, result = run(spy.problem, preset=preset, method=method)
    assert_solved(given, result)
    assert any(step.subproblem for step in steps) == (method == "sdtr")
    assert result.coordination_problems == sum(step.subproblem is None for step in steps)
    seen = Counter((kind, block) for kind, block, _ in spy.calls)
    assert result.calls == {kind: [seen[kind, j] for j in range(3)] for kind in result.calls}
    assert len(set(spy.calls)) == len(spy.calls)
    assert all((given.lower <= x).all() and (x <= given.upper).all() for x in spy.points)
    assert (np.diff([step.calls for step in steps]) >= 0).all()


def test_the_paper_preset_needs_no_more_than_table_1_on_propane():
    sdtr, tr = (run(load("propane"), preset="paper", method=method)[1] for method in METHODS)
    assert sdtr.total_calls <= 336
    assert sdtr.coordination_problems < tr.coordination_problems


@pytest.mark.parametrize(("name", "published"), [("propane", 336), ("parking_brake", 229)])
def test_the_default_preset_needs_half_the_calls_of_table_1(name, published):
    assert run(load(name))[1].total_calls <= published // 2


@pytest.mark.parametrize("preset", PRESETS)
def test_the_brake_as_printed_is_infeasible(preset):
    _, result = run(load("parking_brake_as_printed"), preset=preset)
    assert result.status == "infeasible"
    assert "`h2`" in result.message
    assert "`g2`" in result.message


@pytest.mark.parametrize(
    ("radius", "penalty"), [(1e-3, 1e-3), (1e-3, 1e3), (1e3, 1e-3), (1e3, 1e3), (0.1, 1)]
)
@pytest.mark.parametrize("name", FEASIBLE)
def test_any_radius_and_penalty_reach_the_solution(name, radius, penalty):
    given = load(name)
    assert_solved(given, run(given, radius=radius, penalty=penalty)[1])


@pytest.mark.parametrize("preset", PRESETS)
@pytest.mark.parametrize("hessian", ["bfgs", "dfp", "sr1", "psb", "exact"])
def test_each_hessian_solves_the_cans(hessian, preset):
    given = load("two_cans")
    assert_solved(given, run(given, hessian=hessian, preset=preset)[1])


@pytest.mark.parametrize("preset", PRESETS)
@pytest.mark.parametrize("name", ["propane", "speed_reducer", "two_cans"])
def test_a_tenth_of_the_calls_failing_leaves_a_true_status_and_true_records(name, preset):
    given = load(name)
    spy = Spy(given, failing=0.1)
    steps, result = run(spy.problem, preset=preset, max_calls=1500)
    assert any(step.failure for step in steps)
    assert not any(step.accepted for step in steps if step.failure)
    assert result.total_calls == len(spy.calls) <= 1500
    assert result.status in ("converged", "stalled", "limit")
    if result.status == "converged":
        assert_solved(given, result)
    assert np.isfinite([result.objective, result.violation]).all()
    x = steps[0].start.x.copy()
    for step in steps:
        x[step.variables] = step.x
    if result.status == "converged":
        assert x.tolist() == list(result.x.values())

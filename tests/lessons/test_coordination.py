"""Plain alternation and target cascading, and the lessons that show them."""

from dataclasses import replace
from math import pi

import numpy as np
import pytest

from sdtr_core import Block, Options, Problem, load, loads, solve
from sdtr_core.analysis.coordination import scheme
from sdtr_core.analysis.coordination.alternation import alternate
from sdtr_core.analysis.coordination.cascading import Round, cascade
from sdtr_core.solver.settings import settle

SHARED_WIDTH = """
{objective}
[variables]
w = 1
a = 1
b = 1
[constraints]
first = "a == w"
second = "{second}"
[subproblems]
one = ["a"]
two = ["b"]
"""


def shared_width(objective='minimize = "(a - 1)^2 + (b - 5)^2"', second="b == w"):
    return loads(SHARED_WIDTH.format(objective=objective, second=second))


def run(method, problem, **given):
    return scheme.finished(scheme.run(method, problem, settle(problem, Options(**given))))


def rounds_of(ran):
    return [visit for visit in ran.trace if isinstance(visit, Round)]


def test_the_first_two_rounds_of_target_cascading_match_a_hand_calculation():
    # The start has f = 16, so w² = 8. The first round leaves c = ∓2/9, and so v = ±32/9.
    ran = run(cascade, shared_width('maximize = "-(a - 1)^2 - (b - 5)^2"'))
    first, second = rounds_of(ran)[:2]
    assert [first.x[0], *first.responses] == pytest.approx([11 / 9, 1, 13 / 9], abs=1e-6)
    assert (first.objective, first.violation) == pytest.approx((-((32 / 9) ** 2), 2 / 9), abs=1e-5)
    assert [second.x[0], *second.responses] == pytest.approx([115 / 81, 113 / 81, 117 / 81], abs=1e-6)
    assert [*ran.end.x, ran.end.objective] == pytest.approx([3, 3, 3, -8], abs=1e-4)


@pytest.mark.parametrize("name", ["geometric", "two_cans"])
def test_target_cascading_reaches_the_known_answer(name):
    problem = load(name)
    ran = run(cascade, replace(problem, solution=None))
    assert ran.claimed and ran.end.violation <= 1e-6
    assert ran.end.objective == pytest.approx(problem.solution.objective, rel=1e-6)
    assert ran.end.x == pytest.approx([problem.solution.x[name] for name in problem.variables], rel=1e-4)


def test_alternation_finds_the_minimum_where_no_constraint_ties_the_levels():
    text = 'minimize = "(w - 3)^2 + (a - w)^2 + a^2"\n[variables]\nw = 0\na = 0\n[subproblems]\none = ["a"]'
    ran = run(alternate, loads(text))
    assert np.array([visit.x for visit in ran.trace[1:4]]) == pytest.approx(
        np.array([[1.5, 0], [1.5, 0.75], [1.875, 0.75]]), abs=1e-6
    )
    assert ran.claimed and ran.end.x == pytest.approx([2, 1], abs=1e-5)


def test_lesson_6_alternation_stops_at_a_wrong_point_that_sdtr_leaves():
    problem = load("lesson_6_alternation")
    ran = run(alternate, problem)
    assert ran.claimed and [*ran.end.x, ran.end.objective] == pytest.approx([1, 1, 1, 10], abs=1e-6)
    for start in (problem.start, ran.end.x):
        assert list(solve(replace(problem, start=start)).x.values()) == pytest.approx([2, 2, 2], abs=1e-5)


def test_lesson_7_target_cascading_closes_round_by_round_and_pays_for_it():
    problem = load("lesson_7_cascading")
    ran, result = run(cascade, problem), solve(problem)
    assert [*ran.end.x, *result.x.values()] == pytest.approx([2, 4, 8] * 2, abs=1e-4)
    gaps = [np.ptp(one.responses) for one in rounds_of(ran)]
    assert len(gaps) > 10 and gaps[-1] < 1e-5 < gaps[5] < gaps[0]
    assert ran.end.calls > 4 * result.total_calls


@pytest.mark.parametrize("method", [alternate, cascade])
@pytest.mark.parametrize("most_calls", [30, None])
def test_every_call_to_python_functions_is_counted_and_none_is_repeated(method, most_calls):
    made = []

    def can(volume):
        def function(x0, xj):
            made.append((volume, *x0, *xj))
            return [2 * pi * x0[0] * (x0[0] + xj[0]), pi * x0[0] ** 2 * xj[0] / volume - 1]

        return Block(function=function, start=[5], lower=0, equalities=1)

    problem = Problem.from_blocks(Block(start=[3], lower=1), [can(330), can(660)])
    ran = run(method, problem, max_calls=most_calls)
    assert ran.end.calls == len(made) == len(set(made)) <= (most_calls or np.inf)
    assert ran.claimed == (most_calls is None)
    if ran.claimed and method is cascade:
        assert ran.end.x[0] == pytest.approx((990 / (4 * pi)) ** (1 / 3), rel=1e-4)


@pytest.mark.parametrize("method", [alternate, cascade])
@pytest.mark.parametrize(
    ("changes", "options", "message"),
    [
        ({"second": "b^2 + w^2 <= -1"}, {"max_calls": 150}, "infeasible|calls"),
        ({"objective": 'minimize = "a - b"', "second": "b >= w"}, {}, "unbounded"),
        ({"objective": 'minimize = "a + log(-1 - b^2)"'}, {}, "cannot be evaluated"),
        ({}, {"max_seconds": 1e-9}, "time"),
    ],
)
def test_a_scheme_that_finds_no_answer_claims_none(method, changes, options, message):
    ran = run(method, shared_width(**changes), **options)
    assert not ran.claimed and any(words in ran.message for words in message.split("|"))


def test_target_cascading_claims_nothing_once_its_weights_hold_the_targets():
    ran = run(cascade, load("three_beams"))
    assert not ran.claimed and "weights grew" in ran.message

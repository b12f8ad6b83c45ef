"""The judge: what is solved, what is a false success, and the figures made of the verdicts."""

from pathlib import Path

import numpy as np
import pytest

from benchmarks.harness.cases import BUILT_IN, Case, read_case
from benchmarks.harness.judging import Task, Verdict, outcome_of, verdict_of
from benchmarks.harness.nearby import better_point
from benchmarks.harness.pool import Lost
from benchmarks.harness.solvers import Run, run
from benchmarks.reporting.figures import faults, mean_ratio
from benchmarks.reporting.profile_chart import profile
from sdtr_core import Options, load, loads, solve
from sdtr_core.analysis.peers import Whole

BOWL = 'minimize = "(x - 1)^2"\n[variables]\nx = 5\n[constraints]\nc = "x >= 0.5"\n[solution]\nobjective = 0'
PEAK = 'maximize = "3 - (x - 1)^2"\n[variables]\nx = 5\n[solution]\nobjective = 3'
KINK = 'minimize = "abs(x - 1)"\n[variables]\nx = 5\n[solution]\nobjective = 0'
TINY = 'minimize = "1e-12*(x - 1)^2"\n[variables]\nx = 5\n[solution]\nobjective = 0\nx = { x = 1 }'
EMPTY = 'minimize = "x"\n[variables]\nx = 0\n[constraints]\na = "x >= 1"\nb = "x <= 0"'


def judged(path, text, xs, status="converged", thorough=False):
    """The verdict on a made-up run that visits `xs`, a call for each, and ends at the last."""
    path.parent.mkdir(exist_ok=True)
    path.write_text(text)
    task, problem = Task(read_case(path), Options(), 20, thorough), load(path)
    whole = Whole(problem, np.inf)
    for x in xs:
        whole.point(np.array([x], dtype=float))
    outcome = outcome_of(task, problem, Run(whole.trace, whole.trace[-1], status, ""), 0.0)
    return verdict_of(task, outcome, task.case.cost)


@pytest.mark.parametrize(
    ("name", "text", "xs", "status", "solved", "first"),
    [
        ("any/a", BOWL, [5, 1.01, 1.001, 1], "limit", True, 3),
        ("any/a", BOWL, [5, 1, 1.01], "converged", False, None),
        ("any/a", BOWL, [5, 1, np.nan], "converged", False, None),
        ("any/a", PEAK, [5, 1.001], "converged", True, 2),
        ("any/a", PEAK, [5, 1.01], "converged", False, None),
        ("awkward/a", BOWL, [1], "stalled", False, None),
        ("awkward/a", KINK, [1], "stalled", True, 1),
        ("any/a", TINY, [5, 1.01], "converged", False, None),
        ("any/a", TINY, [5, 1.01, 1.0001], "converged", True, 3),
        ("any/infeasible_a", EMPTY, [0.5], "infeasible", True, None),
        ("any/infeasible_a", EMPTY, [0.5], "stalled", False, None),
    ],
)
def test_a_run_is_judged_by_its_end(tmp_path, name, text, xs, status, solved, first):
    verdict = judged(tmp_path / f"{name}.toml", text, xs, status)
    assert (verdict.solved, verdict.first_calls, verdict.calls) == (solved, first, len(xs))


def test_a_description_can_state_the_ending():
    assert read_case(BUILT_IN / "parking_brake_as_printed.toml").ending == "infeasible"


def test_only_a_claim_can_be_a_false_success(tmp_path):
    path = tmp_path / "a.toml"
    assert "violation 0.5" in judged(path, BOWL, [0]).false_success
    assert "within 1%" in judged(path, BOWL, [2]).false_success
    assert judged(path, BOWL, [2], "stalled").false_success == ""
    assert judged(path, BOWL, [1], thorough=True).false_success == ""


def test_a_thorough_search_doubts_the_known_answer(tmp_path):
    wrong = BOWL.replace("objective = 0", "objective = 1")
    assert judged(tmp_path / "a.toml", wrong, [2]).false_success == ""
    assert "within 1%" in judged(tmp_path / "a.toml", wrong, [2], thorough=True).false_success


@pytest.mark.parametrize(("sense", "factor"), [("minimize", 100), ("maximize", -100)])
def test_the_search_leaves_a_stationary_point_along_repeated_equalities(sense, factor):
    circle = "\n".join(f'c{i} = "x^2 + y^2 == 4"' for i in range(3))
    problem = loads(f'{sense} = "{factor}*(x - 2)"\n[variables]\nx = 0\ny = 0\n[constraints]\n{circle}')
    witness = better_point(problem, np.array([2.0, 0.0]))
    assert np.hypot(*witness.x) == pytest.approx(2, abs=1e-8)
    assert 1.98 <= witness.x[0] < 2 - 1e-6
    assert better_point(problem, np.array([-2.0, 0.0])) is None


def test_a_local_minimum_is_no_false_success():
    problem = loads('minimize = "x^3 - 3*x"\n[variables]\nx = 0')
    assert better_point(problem, np.array([1.0])) is None


def test_our_run_carries_the_solvers_own_calls_and_iterates():
    problem = load("two_cans")
    ran, result = run(Options(), problem, 600), solve(problem)
    assert (ran.end.calls, ran.end.objective) == (result.total_calls, result.objective)
    for visit in ran.trace:
        assert Whole(problem, np.inf).point(visit.x).objective == pytest.approx(visit.objective)


def test_ratios_and_the_profile_count_only_what_is_solved():
    table = [(10, 40, 80), (20, None, 20), (None, 5, 5), (7, None, None)]
    verdicts = {
        Case(Path(f"f/{i}.toml"), 1, 0.0): {
            name: Verdict("", bool(calls), calls, 100) for name, calls in zip("abc", row, strict=True)
        }
        for i, row in enumerate(table)
    }
    assert mean_ratio(verdicts, "a", ["b", "c"]) == "0.500 (2)"
    assert mean_ratio(verdicts, "a", ["b", "c"], to_the_end=True) == "1.000 (2)"
    assert profile(verdicts, "abc") == {
        "a": [(1, 0.75)],
        "b": [(1, 0.25), (4, 0.5)],
        "c": [(1, 0.5), (8, 0.75)],
    }


def test_a_crash_is_named():
    case = Case(Path("f/a.toml"), 1, 0.0)
    verdict = verdict_of(Task(case, "slsqp", 1), Lost("it died"), 0.0)
    assert faults({case: {"slsqp": verdict}}) == ["Crash of slsqp on f/a: it died"]

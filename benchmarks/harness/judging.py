"""Run solvers on cases, and judge each run by its end point."""

import sys
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from math import inf, isfinite
from time import perf_counter

from benchmarks.harness import solvers
from benchmarks.harness.cases import FEASIBLE, Case, cost_of, no_worse
from benchmarks.harness.nearby import better_point
from benchmarks.harness.pool import Lost, isolated
from benchmarks.harness.restating import Restated
from benchmarks.harness.solvers import Run, Solver
from sdtr_core import Options, Problem, load

CRASHED = "crashed"


@dataclass(frozen=True)
class Verdict:
    """What is not known of a run is None."""

    status: str
    solved: bool = False
    first_calls: int | None = None
    """Up to the first solved iterate, in a run that also ended solved."""
    calls: int | None = None
    false_success: str | None = None
    """Why a claim of convergence is false, or ""."""
    objective: float | None = None
    violation: float | None = None
    seconds: float | None = None
    message: str = ""


Verdicts = dict[Case, dict[str, Verdict]]
"""For each case, by the solver's name."""


@dataclass(frozen=True)
class Task:
    case: Case
    solver: Solver
    seconds: float
    thorough: bool = False
    """Search for a better point even where the end point matches the known answer."""


@dataclass(frozen=True)
class Outcome:
    """A run, reduced to what a verdict needs."""

    run: Run
    """Without its trace."""
    milestones: list[tuple[int, float]]
    """The calls and the cost at each admissible point, the end included; empty unless the end is one."""
    false_success: str
    seconds: float


def attempt(task: Task) -> Outcome:
    problem, began = load(task.case.path), perf_counter()
    run = solvers.run(task.solver, problem, task.seconds)
    return outcome_of(task, problem, run, perf_counter() - began)


def outcome_of(task: Task, problem: Problem, run: Run, seconds: float) -> Outcome:
    visits = [
        v for v in (*run.trace, run.end) if isfinite(v.objective) and task.case.admits(v.x, v.violation)
    ]
    milestones = [(v.calls, cost_of(problem, v.objective)) for v in visits] if run.end in visits else []
    fault = _false_success(task, problem, run) if run.status == "converged" else ""
    return Outcome(Run([], run.end, run.status, run.message), milestones, fault, seconds)


def _false_success(task: Task, problem: Problem, run: Run) -> str:
    end, known = run.end, task.case.cost
    if not (end.violation <= FEASIBLE and isfinite(end.objective)):
        return f"the end point has violation {end.violation:.3g} and objective {end.objective:.8g}"
    cost = cost_of(problem, end.objective)
    if not task.thorough and known is not None and no_worse(cost, known) and no_worse(known, cost):
        return ""
    better = better_point(problem, end.x)
    return f"a feasible point within 1% has {better.objective:.8g}, not {end.objective:.8g}" if better else ""


def _is_ours_on_formulas(solver: Solver) -> bool:
    return isinstance(solver, Options) or (isinstance(solver, Restated) and solver.form == "formulas")


def verdict_of(task: Task, outcome: Outcome | Lost, target: float) -> Verdict:
    """`target` is the cost to reach."""
    if isinstance(outcome, Lost):
        return Verdict(CRASHED, message=outcome.reason)
    case, run, first = task.case, outcome.run, None
    if case.ending:
        solved = run.status == case.ending
    else:
        said = run.status == "converged" or not (case.must_converge and _is_ours_on_formulas(task.solver))
        solved = said and bool(outcome.milestones) and no_worse(outcome.milestones[-1][1], target)
        if solved:
            first = next(calls for calls, cost in outcome.milestones if no_worse(cost, target))
    return Verdict(
        status=run.status,
        solved=solved,
        first_calls=first,
        calls=run.end.calls,
        false_success=outcome.false_success,
        objective=run.end.objective,
        violation=run.end.violation,
        seconds=outcome.seconds,
        message=run.message,
    )


def judge(
    cases: Sequence[Case],
    entrants: Mapping[str, Solver],
    workers: int,
    seconds: float,
    thorough: bool = False,
) -> Verdicts:
    """Where a file gives no answer, the best feasible end point of these runs stands for it."""
    tasks = [Task(case, solver, seconds, thorough) for case in cases for solver in entrants.values()]
    outcomes: dict[int, Outcome | Lost] = {}
    for index, outcome in isolated(attempt, tasks, workers, seconds=3 * seconds + 120):
        outcomes[index] = outcome
        if sys.stderr.isatty():
            last = len(outcomes) == len(tasks)
            print(f"\r{len(outcomes)} of {len(tasks)} runs", end="\n" if last else "", file=sys.stderr)
    verdicts: Verdicts = {}
    for position, case in enumerate(cases):
        own = dict(enumerate(entrants, position * len(entrants)))
        ends = [o.milestones[-1][1] for i in own if isinstance(o := outcomes[i], Outcome) and o.milestones]
        target = case.cost if case.cost is not None else min(ends, default=inf) if case.x is None else inf
        verdicts[case] = {name: verdict_of(tasks[i], outcomes[i], target) for i, name in own.items()}
    return verdicts

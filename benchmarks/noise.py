"""Solve each small problem as noisy Python functions, in its own units and in units from 1e-6 to 1e6.

A claim of `converged` is checked by going on from its point with the exact formulas and Hessians. It is wrong
if that changes the objective by 0.1% (of 1, if that is more). The command fails if a claim is wrong.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from statistics import geometric_mean

from benchmarks.harness import solvers
from benchmarks.harness.cases import read_cases
from benchmarks.harness.judging import Task
from benchmarks.harness.pool import Lost, isolated
from benchmarks.harness.restating import FORMS, NOISES, Restated
from benchmarks.reporting.commands import add_limits, add_sources, command, count, exit_with, markdown
from sdtr_core import Options, load, solve

CHANGE = 1e-3
RIGHT, WRONG, NO_ANSWER, NO_CLAIM = KINDS = "converged", "wrongly so", "infeasible or unbounded", "no claim"


def outcome(task: Task) -> tuple[str, int]:
    """One of the KINDS, and the calls."""
    problem = load(task.case.path)
    run = solvers.run(task.solver, problem, task.seconds)
    if run.status != "converged":
        return NO_ANSWER if run.status in ("infeasible", "unbounded") else NO_CLAIM, run.end.calls
    options = Options(hessian="exact", radius=0.01, max_seconds=task.seconds)
    exact = solve(replace(problem, start=run.end.x), options).objective
    return WRONG if abs(exact - run.end.objective) > CHANGE * max(abs(exact), 1.0) else RIGHT, run.end.calls


def main(arguments: Sequence[str]) -> int:
    parser = command("noise", __doc__)
    add_sources(parser)
    parser.add_argument("--variables", type=count, default=12, metavar="N", help="at most N (default: 12)")
    parser.add_argument("--form", choices=FORMS[1:], default="values", help="what the solver is shown")
    parser.add_argument("--seed", type=count, default=1, help="of the new units")
    add_limits(parser, seconds=5)
    given = parser.parse_args(arguments)
    cases = [case for case in read_cases(given.sources) if len(load(case.path).variables) <= given.variables]
    rows, faults = [], []
    for noise in NOISES:
        ways = [Restated(way, given.form, given.seed, noise=noise) for way in ("plain", "units")]
        runs = [(case, way) for case in cases for way in ways]
        tasks = [Task(case, way, given.seconds) for case, way in runs]
        kinds, calls = Counter[str](), []
        for index, found in isolated(outcome, tasks, given.workers, 3 * given.seconds + 120):
            kind, spent = (found.reason, 1) if isinstance(found, Lost) else found
            kinds[kind] += 1
            calls.append(max(spent, 1))
            if kind not in (RIGHT, NO_CLAIM):
                faults.append((kind, f"{runs[index][0].name}, {runs[index][1].way}, {noise}"))
        rows.append([noise, *(kinds[kind] for kind in KINDS), round(geometric_mean(calls or [1]))])
    print(markdown(("noise", *KINDS, "calls"), rows))
    for kind, run in sorted(faults):
        print(f"- {kind}: {run}")
    return int(any(kind != NO_ANSWER for kind, _ in faults))


if __name__ == "__main__":
    exit_with(main)

"""The `Result` of a run, in the user's names, sign and units."""

import numpy as np

from sdtr_core.arrays import Floats
from sdtr_core.problem.problem import Problem
from sdtr_core.records import Result
from sdtr_core.solver.endings import Ending
from sdtr_core.solver.evaluator import Evaluator
from sdtr_core.solver.run import Run


def result_of(
    problem: Problem,
    ending: Ending,
    evaluator: Evaluator,
    run: Run | None,
    coordination_problems: int,
    notes: list[str],
) -> Result:
    """`run` is None where the start could not be evaluated."""
    point, names = ending.point, problem.constraints
    nothing = np.zeros(len(names))
    allowance = run.tolerances.allowance(point) if run else nothing
    violated = point.violations > allowance
    active = ~violated & (np.abs(point.constraints) <= 10 * allowance)
    linking, subproblems = problem.hierarchy()
    return Result(
        status=ending.status,
        message=ending.message,
        objective=-point.objective if problem.maximize else point.objective,
        violation=point.violation,
        x=_named(problem.variables, point.x),
        constraints=_named(names, point.constraints),
        multipliers=_named(names, run.multipliers if run else nothing),
        active=tuple(names[i] for i in np.flatnonzero(active)),
        violated=tuple(names[i] for i in np.flatnonzero(violated)),
        calls={kind: counts.tolist() for kind, counts in evaluator.calls.items()},
        coordination_problems=coordination_problems,
        linking=linking,
        subproblems=subproblems,
        notes=(*problem.notes, *notes),
    )


def _named(names: tuple[str, ...], values: Floats) -> dict[str, float]:
    return dict(zip(names, values.tolist(), strict=True))

"""The `Result` of a run, in the user's names, sign and units."""

from collections.abc import Sequence

import numpy as np

from sdtr_core.arrays import Floats
from sdtr_core.problem.problem import Problem
from sdtr_core.records import Internal, Result, Status
from sdtr_core.solver.evaluation.evaluator import Evaluator
from sdtr_core.solver.evaluation.point import Point
from sdtr_core.solver.termination.exits import Exit


def result_of(
    problem: Problem,
    ending: Exit,
    evaluator: Evaluator,
    allowance: Floats,
    multipliers: Floats,
    coordination_problems: int,
    notes: Sequence[str],
) -> Result:
    """`allowance` is the violation that each constraint may have and still count as met."""
    point, names = ending.point, problem.constraints
    violated = point.violations > allowance
    active = ~violated & ((np.abs(point.constraints) <= 10 * allowance) | (multipliers != 0))
    linking, subproblems = problem.hierarchy()
    return Result(
        status=ending.status,
        message=ending.message,
        objective=-point.objective if problem.maximize else point.objective,
        violation=point.violation,
        x=_named(problem.variables, point.x),
        constraints=_named(names, point.constraints),
        multipliers=_named(names, multipliers),
        active=tuple(names[i] for i in np.flatnonzero(active)),
        violated=tuple(names[i] for i in np.flatnonzero(violated)),
        calls={kind: counts.tolist() for kind, counts in evaluator.calls.items()},
        coordination_problems=coordination_problems,
        linking=linking,
        subproblems=subproblems,
        notes=(*problem.notes, *notes, *evaluator.failures.notes()),
        internal=Internal(_gradient(ending, evaluator.differentiated), evaluator.failures.raised),
    )


def _gradient(ending: Exit, latest: Point | None) -> Floats:
    """The best point of a run that broke off may be a trial, which still has another point's gradients."""
    if ending.status is Status.CONVERGED:
        return ending.point.gradient
    return (
        latest.gradient
        if latest and np.array_equal(latest.x, ending.point.x)
        else np.full(ending.point.x.size, np.nan)
    )


def _named(names: tuple[str, ...], values: Floats) -> dict[str, float]:
    return dict(zip(names, values.tolist(), strict=True))

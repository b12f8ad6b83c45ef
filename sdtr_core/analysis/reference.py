"""The point that distance is measured to."""

from dataclasses import dataclass

import numpy as np

from sdtr_core.arrays import Floats
from sdtr_core.problem.problem import Problem
from sdtr_core.records import Result, Status

SAME_POINT = 1e-2
"""A run that converges this near the known solution, relative to each variable's size, has found it."""


@dataclass(frozen=True, eq=False)
class Reference:
    x: Floats | None
    """It is None where distance is measured to the latest iterate."""
    name: str
    """These words complete the phrase "distance to …"."""
    last_objective: float | None
    """The objective at the end of the run, if it has ended."""


def reference(problem: Problem, end: Result | None) -> Reference:
    """The best point to measure to, given how the run ends, if that is known yet."""
    return Reference(*_point(problem, end), end.objective if end else None)


def _point(problem: Problem, end: Result | None) -> tuple[Floats | None, str]:
    stated = problem.solution.x if problem.solution else {}
    known = np.array([stated.get(name, np.nan) for name in problem.variables])
    found = np.array([end.x[name] for name in problem.variables]) if end else None
    converged = end is not None and end.status is Status.CONVERGED
    complete = not np.isnan(known).any()
    if found is not None and converged:
        if not complete:
            return found, "the solution that we computed"
        if not np.allclose(found, known, rtol=SAME_POINT, atol=SAME_POINT):
            return found, "the minimum that we computed (not the known one)"
    if complete:
        return known, "the known solution"
    if found is not None:
        return found, "the end point that we computed (not a solution)"
    return None, "the latest iterate"

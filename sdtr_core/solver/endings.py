"""How a run can end, and what the user is told."""

from dataclasses import dataclass

import numpy as np

from sdtr_core.arrays import Bools
from sdtr_core.records import Status
from sdtr_core.solver.point import Point
from sdtr_core.solver.run import Run
from sdtr_core.solver.settings import Settings
from sdtr_core.wording import flagged


@dataclass(frozen=True, eq=False)
class Ending:
    status: Status
    message: str
    point: Point


def converged(run: Run, to_second_order: bool) -> Ending:
    message = "The point is feasible and meets the first-order conditions"
    more = ", and its curvature shows no way down." if to_second_order else "."
    return Ending(Status.CONVERGED, message + more, run.point)


def infeasible(run: Run, constraints: Bools, bounds: Bools) -> Ending:
    names = flagged(run.problem.constraints, constraints)
    conflict = f"the constraints {names} conflict" if constraints.sum() > 1 else f"{names} cannot be met"
    if bounds.any():
        conflict += f" within the bounds on {flagged(run.problem.variables, bounds)}"
    message = (
        f"There was no feasible point found from here: {conflict}. "
        "Check the signs and the limits, or try another start."
    )
    return Ending(Status.INFEASIBLE, message, run.best)


def unbounded(run: Run) -> Ending:
    reach = np.abs(run.point.x / run.tolerances.sizes.variables)
    names = flagged(run.problem.variables, reach >= 1e-3 * reach.max())
    message = f"The objective improves without limit along {names}. Look for a missing bound or constraint."
    return Ending(Status.UNBOUNDED, message, run.point)


def stalled(run: Run, failure: str) -> Ending:
    if failure:
        cause = (
            f"at the last trials, {failure}. "
            "Add bounds that keep the functions defined, or try another start."
        )
    elif run.tolerances.feasible(run.best):
        cause = (
            "the best point is feasible, but it was not shown to be optimal. It may lie on a kink, or the "
            "functions may be noisy. Try another start, or a looser `tolerance`."
        )
    else:
        broken = run.best.violations > run.tolerances.allowance(run.best)
        cause = (
            f"the best point still breaks {flagged(run.problem.constraints, broken)}. "
            "Try another start, or a larger `penalty` (σ)."
        )
    if not failure and run.problem.oracle.capabilities.user_gradients:
        cause += " Also try `check_derivatives()`, or `sdtr check --derivatives`: a Jacobian may be wrong."
    return Ending(Status.STALLED, f"No step makes progress: {cause}", run.best)


def out_of_budget(option: str, settings: Settings, best: Point) -> Ending:
    budget = f"{settings.max_calls:,} calls" if option == "max_calls" else f"{settings.max_seconds:g} seconds"
    message = (
        f"The budget of {budget} ran out. Raise `{option}`, or start again from the best point so far, "
        "which is the one given."
    )
    return Ending(Status.LIMIT, message, best)


def cancelled(best: Point) -> Ending:
    return Ending(Status.CANCELLED, "The run was interrupted. The point given is the best so far.", best)


def undefined_start(failure: str, start: Point) -> Ending:
    message = f"At the start, {failure}. Choose a start at which every function is defined."
    return Ending(Status.EVALUATION_ERROR, message, start)

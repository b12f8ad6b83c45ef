"""The exit statuses, and what the user is told."""

from dataclasses import dataclass

import numpy as np

from sdtr_core.arrays import Floats
from sdtr_core.records import Status
from sdtr_core.solver.evaluation.point import Point
from sdtr_core.solver.settings import Settings
from sdtr_core.solver.state import State
from sdtr_core.solver.termination.tolerances import Tolerances
from sdtr_core.wording import flagged

INVOLVED = 1e-4
"""The duals of the violation are at most 1. A constraint with a smaller one than this is a bystander."""


@dataclass(frozen=True, eq=False)
class Exit:
    status: Status
    message: str
    point: Point


def converged(point: Point, to_second_order: bool) -> Exit:
    message = "The point is feasible and meets the first-order conditions"
    more = ", and its curvature shows no way down." if to_second_order else "."
    return Exit(Status.CONVERGED, message + more, point)


def infeasible(state: State, tolerances: Tolerances, duals: Floats) -> Exit:
    """The constraints and bounds in conflict are those whose gradients the violation's `duals` balance."""
    if tolerances.feasible(state.best):
        return stalled(state, tolerances, "")
    point, problem, scaling = state.point, tolerances.problem, state.iterate.scaling
    constraints = (np.abs(duals) > INVOLVED) | (point.violations > tolerances.allowance(point))
    pull = point.lagrangian_gradient(duals * constraints / scaling.constraints) - point.gradient
    held = np.where(pull > 0, point.x == problem.lower, point.x == problem.upper)
    bounds = held & (np.abs(pull) * scaling.variables > INVOLVED)
    names = flagged(tolerances.problem.constraints, constraints)
    conflict = f"the constraints {names} conflict" if constraints.sum() > 1 else f"{names} cannot be met"
    if bounds.any():
        conflict += f" within the bounds on {flagged(tolerances.problem.variables, bounds)}"
    message = (
        f"There was no feasible point found from here: {conflict}. "
        "Check the signs and the limits, or try another start."
    )
    return Exit(Status.INFEASIBLE, message, state.best)


def unbounded(state: State, tolerances: Tolerances) -> Exit:
    reach = np.abs(state.point.x / tolerances.sizes.variables)
    names = flagged(tolerances.problem.variables, reach >= 1e-3 * reach.max())
    message = f"The objective improves without limit along {names}. Look for a missing bound or constraint."
    return Exit(Status.UNBOUNDED, message, state.point)


def stalled(state: State, tolerances: Tolerances, failure: str) -> Exit:
    if failure:
        cause = (
            f"at the last trials, {failure}. "
            "Add bounds that keep the functions defined, or try another start."
        )
    elif tolerances.feasible(state.best):
        cause = (
            "the best point is feasible, but it was not shown to be optimal. It may lie on a kink, or the "
            "functions may be noisy. Try another start, or a looser `tolerance`."
        )
    else:
        broken = state.best.violations > tolerances.allowance(state.best)
        cause = (
            f"the best point still breaks {flagged(tolerances.problem.constraints, broken)}. "
            "Try another start, or a larger `penalty` (σ)."
        )
    if not failure and tolerances.problem.oracle.capabilities.user_gradients:
        cause += " Also try `check_derivatives()`, or `sdtr check --derivatives`: a Jacobian may be wrong."
    return Exit(Status.STALLED, f"No step makes progress: {cause}", state.best)


def out_of_budget(option: str, settings: Settings, best: Point) -> Exit:
    budget = f"{settings.max_calls:,} calls" if option == "max_calls" else f"{settings.max_seconds:g} seconds"
    message = (
        f"The budget of {budget} ran out. Raise `{option}`, or start again from the best point so far, "
        "which is the one given."
    )
    return Exit(Status.LIMIT, message, best)


def cancelled(best: Point) -> Exit:
    return Exit(Status.CANCELLED, "The run was interrupted. The point given is the best so far.", best)


def undefined_start(failure: str, start: Point) -> Exit:
    message = f"At the start, {failure}. Choose a start at which every function is defined."
    return Exit(Status.EVALUATION_ERROR, message, start)

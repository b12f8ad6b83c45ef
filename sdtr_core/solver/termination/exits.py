"""The exit statuses, and what the user is told."""

from dataclasses import dataclass

import numpy as np

from sdtr_core.arrays import Bools, Floats
from sdtr_core.records import Status
from sdtr_core.solver.evaluation.point import Point
from sdtr_core.solver.settings import Settings
from sdtr_core.solver.state import State
from sdtr_core.solver.tolerances import Tolerances
from sdtr_core.solver.trust_region.radius import ABOVE_NOISE
from sdtr_core.wording import flagged

INVOLVED = 1e-4
"""The duals of the violation are at most 1. A constraint with a smaller one than this is a bystander."""

STRAYED = 100
"""A run that ends with this many times a violation that it has seen says nothing of a conflict."""


@dataclass(frozen=True, eq=False)
class Exit:
    status: Status
    message: str
    point: Point


def converged(point: Point, multipliers: Floats, with_hessians: bool, with_probes: bool) -> Exit:
    """The message says what was checked, and no more."""
    message = "The point is feasible and meets the first-order conditions."
    checks = ["its curvature"] * with_hessians + ["trials along its flat directions"] * with_probes
    if checks:
        message += f" Nothing better was found by {' or by '.join(checks)}."
    if np.count_nonzero(point.noise):
        # A value's error is taken as half its noise, and a constraint's counts at its price.
        noise = 2 * (point.objective_rounding + np.abs(multipliers) @ point.rounding)
        if point.structure.by_constraint(point.noise + np.zeros(point.terms.size)).any():
            message += " The constraints are noisy, and hold only to within their noise."
        if noise:
            message += (
                f" A gain of up to {ABOVE_NOISE * noise:.1g} may be hidden by noise of about {noise:.1g}."
            )
    return Exit(Status.CONVERGED, message, point)


def infeasible(state: State, tolerances: Tolerances, duals: Floats) -> Exit:
    """The constraints and bounds in conflict are those whose gradients the violation's `duals` balance."""
    if tolerances.feasible(state.best) or _strayed(state, tolerances):
        return stalled(state, tolerances)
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
    reach = tolerances.spans(state.point) / tolerances.sizes.variables
    names = flagged(tolerances.problem.variables, reach >= 1e-3 * reach.max())
    message = f"The objective improves without limit along {names}. Look for a missing bound or constraint."
    return Exit(Status.UNBOUNDED, message, state.point)


def unbounded_at_a_pole(state: State, variables: Bools) -> Exit:
    names = flagged(state.iterate.problem.variables, variables)
    message = (
        f"The objective improves without limit near these values of {names}, as where it divides by zero. "
        "Look for a missing bound, such as that a size must be positive."
    )
    return Exit(Status.UNBOUNDED, message, state.point)


def adrift(state: State) -> Exit:
    message = (
        "No step makes progress: the variables have drifted so far that rounding hides whether the "
        "constraints hold. The best value may never be reached. Try bounds, or another start."
    )
    return Exit(Status.STALLED, message, state.point)


def lost_in_noise(state: State) -> Exit:
    message = (
        "No step makes progress: the slightest move changes the objective by far more than its value, so its "
        "slopes are unknown. Give each variable a start or bounds of its true size."
    )
    return Exit(Status.STALLED, message, state.point)


def stalled(state: State, tolerances: Tolerances) -> Exit:
    if failure := state.failure:
        unguarded = flagged(tolerances.problem.variables, state.unguarded) if state.unguarded.any() else ""
        advice = (
            f"Bound {unguarded} so that it stays defined, or try"
            if unguarded
            else "It fails inside the bounds, so check it, or try"
        )
        cause = f"at the last trials, {failure}. {advice} another start."
    elif np.any(state.best.noise) and tolerances.feasible(state.best):
        noise = 2 * state.best.objective_rounding
        cause = (
            "the best point is feasible to within the functions' noise, but it was not shown to be optimal. "
            f"The objective's noise is about {noise:.1g}. Reduce the noise, or try another start."
        )
    elif _strayed(state, tolerances):
        cause = (
            "the steps moved away from the constraints and did not come back, as they may when `penalty` (σ) "
            "is too small. Try a larger one. The point given is the best so far."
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


def _strayed(state: State, tolerances: Tolerances) -> bool:
    return not tolerances.feasible(state.point) and state.point.violation > STRAYED * state.best.violation


def without_effect(state: State, variables: Bools) -> Exit:
    names = flagged(state.iterate.problem.variables, variables)
    verb, them = ("have", "them") if variables.sum() > 1 else ("has", "it")
    message = (
        f"No step makes progress, but {names} {verb} no effect here, so this may be a plateau and not a "
        f"minimum. Start {them} at a value where the functions depend on {them}."
    )
    return Exit(Status.STALLED, message, state.point)


def out_of_budget(option: str, settings: Settings, best: Point) -> Exit:
    budget = f"{settings.max_calls:,} calls" if option == "max_calls" else f"{settings.max_seconds:g} seconds"
    message = (
        f"The budget of {budget} ran out. Raise `{option}`, or start again from the best point so far, "
        "which is the one given."
    )
    return Exit(Status.LIMIT, message, best)


def numerical_failure(error: Exception, best: Point) -> Exit:
    message = (
        f"The solver's linear algebra failed ({error}), as it may where slopes differ by many powers of ten. "
        "The point given is the best so far. Start again from it, or state the problem in more even units."
    )
    return Exit(Status.STALLED, message, best)


def cancelled(best: Point) -> Exit:
    return Exit(Status.CANCELLED, "The run was interrupted. The point given is the best so far.", best)


def undefined_start(failure: str, start: Point) -> Exit:
    message = f"At the start, {failure}. Choose a start at which every function is defined."
    return Exit(Status.EVALUATION_ERROR, message, start)

"""Tell iterates that are on their way to infinity from those that only have a long way to go."""

import numpy as np

from sdtr_core.arrays import Bools, largest, sum_by
from sdtr_core.solver.evaluation.point import Point
from sdtr_core.solver.tolerances import VANISHED, Tolerances
from sdtr_core.solver.trust_region.proposal import Proposal

HUGE, OVERFLOWING = 1e15, 1e28
"""A variable this many times its first size has lost that size in rounding, or is about to outgrow Δ."""
ENDLESS_GAIN = 1e100
"""An objective that gains this many times its first size is about to overflow."""
NO_BOUND = 1e19
"""Many programs write 1e20 for a missing bound."""
LEVELLED = 1e-4
"""An objective has levelled off if going as far again would add less than this share to its gain."""
NEGLIGIBLE = 1e-9
"""Steps meet constraints only to this share of their terms, since the QP solver's accuracy is relative."""


def _growth(point: Point, tolerances: Tolerances) -> float:
    """The most that a variable has outgrown its size. A minute size may be an accident of the start."""
    return largest(tolerances.spans(point) / np.maximum(tolerances.sizes.variables, VANISHED))


def far_out(point: Point, start: Point, tolerances: Tolerances) -> bool:
    """Whether the run has gone so far that it may be `unbounded` or `overflowing`."""
    return _growth(point, tolerances) > HUGE or _endless_gain(point, start, tolerances)


def _endless_gain(point: Point, start: Point, tolerances: Tolerances) -> bool:
    """A fall toward zero from a huge start has an end, so only the part below zero counts."""
    return min(start.objective, 0.0) - point.objective > ENDLESS_GAIN * tolerances.sizes.objective


def at_a_pole(point: Point, start: Point, tolerances: Tolerances) -> Bools:
    """The variables in which a minute move would gain as much again as the whole run has."""
    gain = start.objective - point.objective
    slopes = np.abs(point.gradient) * tolerances.spans(point) * tolerances.movable
    return (gain > tolerances.sizes.objective / tolerances.tolerance) & (NEGLIGIBLE * slopes > gain)


def overflowing(point: Point, start: Point, tolerances: Tolerances) -> bool:
    return _growth(point, tolerances) > OVERFLOWING or _endless_gain(point, start, tolerances)


def unbounded(proposal: Proposal, start: Point, tolerances: Tolerances) -> bool:
    """Far out, whether the objective keeps falling at feasible points, with nothing to stop it."""
    point, model, step = proposal.iterate.point, proposal.model, proposal.solution.step
    if point.objective >= start.objective:
        return False
    if (point.violations > NEGLIGIBLE * tolerances.constraint_sizes(point, floor=0.0)).any():
        return False
    slope, count = model.gradient @ step, model.constraints.size
    onward = -point.gradient @ (point.x - start.x)
    if onward < LEVELLED * (start.objective - point.objective):
        return False
    swing = sum_by(model.jacobian.rows, np.abs(model.jacobian.entries * step[model.jacobian.columns]), count)
    nearing = (
        (model.jacobian.times(step, count) > 1e-6 * swing)
        & (model.constraints < -1e-6 * swing)
        & ~model.equality
    )
    ahead = np.where(
        step > 0,
        tolerances.problem.upper[model.scope.variables],
        tolerances.problem.lower[model.scope.variables],
    )
    bounded = (np.abs(ahead) < NO_BOUND) & (np.abs(step) > 1e-3 * proposal.length[0])
    curving = step @ model.hessian.times(step, step.size) > -1e-13 * slope
    return overflowing(point, start, tolerances) or bool(
        slope < 0 and not (curving or nearing.any() or bounded.any())
    )

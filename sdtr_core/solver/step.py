"""The step: a local minimiser of (6), by a few convex solves where B is indefinite."""

import numpy as np

from sdtr_core.arrays import Floats
from sdtr_core.solver.face import STIFFNESS, Face
from sdtr_core.solver.model import Model
from sdtr_core.solver.programme import Answer, Quadratic, solve_convex
from sdtr_core.sparse import ZERO

MOST_FACES = 3
WORTHWHILE = 0.1
"""Another solve follows only one that added this share to the predicted reduction."""


def minimise(model: Model, radius: Floats, penalty: Floats, start: Answer | None = None) -> Answer:
    """Solve (6). `start` is the answer to a model much like this one."""
    if model.hessian.mending is None:
        guess = None if start is None else model.length(start.step)
        return solve_convex(model, Quadratic(model.linear(penalty), model.hessian.matrix), radius, guess)
    mirrored = Quadratic(model.linear(penalty), model.hessian.matrix + model.hessian.mending.addition)
    best, stuck = start or solve_convex(model, mirrored, radius), False
    for attempt in range(MOST_FACES):
        face, before = Face(model, best, STIFFNESS * 10**attempt), best
        # On a ridge no slope leads the way down, so set out along the curvature, to either side.
        kicks = _kicks(model, face.mending.direction, radius) if stuck and face.mending else []
        best = improve(model, radius, penalty, before, face, kicks)
        reduction = model.reduction(best.step, penalty)
        stuck = bool((reduction - model.reduction(before.step, penalty) <= WORTHWHILE * abs(reduction)).all())
        if face.mending is None:
            if stuck or best.on_face_of(before):
                break
        elif stuck and (kicks or (model.length(best.step) > 0.99 * radius).all()):
            break
    return best


def improve(
    model: Model,
    radius: Floats,
    penalty: Floats,
    start: Answer,
    face: Face,
    kicks: list[Floats] | None = None,
) -> Answer:
    """Lower φ from `start` by one convex solve, or by one after each kick."""
    best = start
    for centre in [start.y + kick for kick in kicks] if kicks else [start.y]:
        guess = model.length(centre[: start.step.size])
        answer = solve_convex(model, face.stand_in(model, penalty, start, centre), radius, guess)
        better = model.reduction(answer.step, penalty) >= model.reduction(best.step, penalty)
        best = answer.where(model, better, best)
    return best


def _kicks(model: Model, direction: Floats, radius: Floats) -> list[Floats]:
    length = model.length(direction[: model.gradient.size])
    kick = direction * (radius / np.where(length > 0, length, np.inf))[model.scope.lane_of_y]
    return [kick, -kick]


def least_violation(model: Model, radius: Floats) -> Floats:
    """The smallest linearised violation that any step within the region reaches."""
    linear = np.append(np.zeros(model.gradient.size), np.ones(model.scope.group_lane.size))
    return np.minimum(
        model.violation(), model.violation(solve_convex(model, Quadratic(linear, ZERO), radius).step)
    )

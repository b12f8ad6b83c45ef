"""The step: a local minimiser of (6), by a few convex solves where B is indefinite.

Each solve minimises φ plus a convex term that is zero at the step so far, so φ only falls. That term is stiff
across the constraints and bounds that bind. Along them it is zero if B is convex there, and the next solve
is exact; if not, it just cancels the negative curvature, and the step runs on to the edge of the region.
"""

import numpy as np

from sdtr_core.arrays import Floats, max_by
from sdtr_core.solver.convexify import convexify
from sdtr_core.solver.model import Model
from sdtr_core.solver.programme import Answer, Quadratic, solve_convex
from sdtr_core.sparse import ZERO, Sparse

MOST_SOLVES = 3
WORTHWHILE = 0.1
"""Another solve follows only one that added this share to the predicted reduction."""


def minimise(
    model: Model, radius: Floats, penalty: Floats, start: Answer | None = None, solves: int = MOST_SOLVES
) -> Answer:
    """Solve (6). `start` is the answer to a model much like this one."""
    scope, count = model.scope, model.gradient.size
    linear = np.append(model.gradient, penalty[scope.group_lane])
    if model.hessian.mending is None:
        guess = None if start is None else model.length(start.step)
        return solve_convex(model, Quadratic(linear, model.hessian.matrix), radius, guess)
    mirrored = Quadratic(linear, model.hessian.matrix + model.hessian.mending.addition)
    best = start or solve_convex(model, mirrored, radius)
    reduction = model.reduction(best.step, penalty)
    stuck, concavity = False, _concavity(model, model.hessian.mending.addition)
    for attempt in range(solves):
        stiff = _stiffening(model, best, concavity * 10.0 ** (2 + attempt))
        hessian, centres, addition = model.hessian.matrix + stiff.matrix, [best.y], ZERO
        mending = convexify(hessian, scope.owner_of_y, mirror=0.0)
        if mending is not None:
            addition = mending.addition
            if stuck:
                # On a ridge no slope leads the way down, so set out along the curvature, to either side.
                length = model.length(mending.direction[:count])
                kick = mending.direction * (radius / np.where(length > 0, length, np.inf))[scope.lane_of_y]
                centres = [best.y + kick, best.y - kick]
        before, face = reduction, best
        for centre in centres:
            quadratic = Quadratic(
                linear + stiff.linear - addition.times(centre, centre.size), hessian + addition
            )
            answer = solve_convex(model, quadratic, radius, model.length(centre[:count]))
            gained = model.reduction(answer.step, penalty)
            best = answer.where(model, gained >= reduction, best)
            reduction = np.maximum(reduction, gained)
        stuck = bool((reduction - before <= WORTHWHILE * np.abs(reduction)).all())
        same_face = np.array_equal(face.pinned, best.pinned) and np.array_equal(face.sides, best.sides)
        tried_all = len(centres) > 1 or (model.length(best.step) > 0.99 * radius).all()
        if (same_face or stuck) if mending is None else (stuck and tried_all):
            break
    return best


def least_violation(model: Model, radius: Floats) -> Floats:
    """The smallest linearised violation that any step within the region reaches."""
    linear = np.append(np.zeros(model.gradient.size), np.ones(model.scope.group_lane.size))
    return np.minimum(
        model.violation(), model.violation(solve_convex(model, Quadratic(linear, ZERO), radius).step)
    )


def _concavity(model: Model, addition: Sparse) -> Floats:
    """The size of B's negative curvature, for each subproblem. That of x₀ is the sum of all their shares."""
    blocks = model.scope.structure.blocks
    own = max_by(model.scope.owner_of_y[addition.rows], np.abs(addition.entries), blocks)
    share = max(own[1:].max(initial=0.0), own[0] / max(blocks - 1, 1))
    return np.append(own.max(), np.full(blocks - 1, share))


def _stiffening(model: Model, answer: Answer, stiffnesses: Floats) -> Quadratic:
    """Half the squared distance from the face that the answer lies on, times each subproblem's stiffness."""
    size, count, jacobian = model.gradient.size, model.constraints.size, model.jacobian
    free, group, y = ~answer.pinned, model.scope.constraint_group, answer.y
    slopes = jacobian.entries * answer.sides[jacobian.rows] * free[jacobian.columns]
    normals = Sparse(jacobian.rows, jacobian.columns, slopes)
    normals += Sparse(np.arange(count), size + group, -np.abs(answer.sides) * free[size + group])
    norms = normals.row_norms(count)
    stiffness = stiffnesses[model.scope.structure.constraint_owner[model.scope.constraints]]
    norms = np.where(norms > 0, norms, 1.0)
    normals = Sparse(
        normals.rows, normals.columns, normals.entries * (np.sqrt(stiffness) / norms)[normals.rows]
    )
    gaps = (answer.sides * model.linearised(answer.step) - answer.slack[group]) / norms * np.sqrt(stiffness)
    matrix = normals.gram(count, y.size) + Sparse.diagonal(
        answer.pinned * stiffnesses[model.scope.owner_of_y]
    )
    return Quadratic(normals.transposed().times(gaps, y.size) - matrix.times(y, y.size), matrix)

"""A convex stand-in for φ, near the constraints and bounds that bind at an answer.

It is φ plus a convex term that is zero at the answer, so whatever lowers it lowers φ. That term is stiff
across the face. Along the face it is zero if B is convex there, and a solve is then exact; if not, it just
cancels the negative curvature, and the step runs on to the edge of the region.
"""

import numpy as np

from sdtr_core.arrays import Floats, max_by
from sdtr_core.solver.convexify import convexify
from sdtr_core.solver.model import Model
from sdtr_core.solver.programme import Answer, Quadratic
from sdtr_core.sparse import ZERO, Sparse

STIFFNESS = 100.0
"""In units of B's negative curvature."""


class Face:
    """It serves every model with the same B and ∇c, and B must be indefinite."""

    def __init__(self, model: Model, answer: Answer, stiffness: float = STIFFNESS) -> None:
        scope, jacobian, count = model.scope, model.jacobian, model.constraints.size
        stiffnesses, free = stiffness * _concavity(model), ~answer.pinned
        slack = model.gradient.size + scope.constraint_group
        slopes = jacobian.entries * answer.sides[jacobian.rows] * free[jacobian.columns]
        normals = Sparse(jacobian.rows, jacobian.columns, slopes)
        normals += Sparse(np.arange(count), slack, -np.abs(answer.sides) * free[slack])
        norms, owner = normals.row_norms(count), scope.structure.constraint_owner[scope.constraints]
        self._weights = np.sqrt(stiffnesses[owner]) / np.where(norms > 0, norms, 1.0)
        self._normals = Sparse(normals.rows, normals.columns, normals.entries * self._weights[normals.rows])
        pins = Sparse.diagonal(answer.pinned * stiffnesses[scope.owner_of_y])
        self._stiff = self._normals.gram(count, free.size) + pins
        self.mending = convexify(model.hessian.matrix + self._stiff, scope.owner_of_y, mirror=0.0)
        """None where B is convex along the face."""

    def stand_in(self, model: Model, penalty: Floats, answer: Answer, centre: Floats) -> Quadratic:
        """Negative curvature along the face is cancelled about `centre`."""
        addition, size = self.mending.addition if self.mending else ZERO, centre.size
        gaps = answer.sides * model.linearised(answer.step) - answer.slack[model.scope.constraint_group]
        pull = self._normals.transposed().times(gaps * self._weights, size) - self._stiff.times(
            answer.y, size
        )
        return Quadratic(
            model.linear(penalty) + pull - addition.times(centre, size),
            Sparse.total([model.hessian.matrix, self._stiff, addition]),
        )


def _concavity(model: Model) -> Floats:
    """The size of B's negative curvature, for each subproblem. That of x₀ is the sum of all their shares."""
    assert model.hessian.mending is not None
    addition, blocks = model.hessian.mending.addition, model.scope.structure.blocks
    own = max_by(model.scope.owner_of_y[addition.rows], np.abs(addition.entries), blocks)
    share = max(own[1:].max(initial=0.0), own[0] / max(blocks - 1, 1))
    return np.append(own.max(), np.full(blocks - 1, share))

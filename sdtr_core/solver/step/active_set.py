"""A convex model of φ on the active set of a solution, for use where B is indefinite.

It is φ plus a convex term that is zero at the solution, so whatever lowers it lowers φ. That term is stiff
normal to the active constraints and bounds. Along them it is zero if B is convex there, and a solve is then
exact. If not, it just cancels the negative curvature, and the step runs on to the edge of the region.
"""

import numpy as np

from sdtr_core.arrays import Floats, max_by
from sdtr_core.solver.step.convexify import Convexification, convexify
from sdtr_core.solver.step.interface import Solution
from sdtr_core.solver.step.model import Model
from sdtr_core.solver.step.qp_form import Quadratic
from sdtr_core.sparse import ZERO, Sparse

STIFFNESS = 100.0
"""The stiffness in units of B's negative curvature. It must well exceed 1 to make B convex off the set."""


class ActiveSetModel:
    """One serves every model with the same B and ∇c. `full` is the convexification of the whole of B."""

    def __init__(self, model: Model, solution: Solution, full: Convexification, stiffness: float) -> None:
        scope, jacobian, count = model.scope, model.jacobian, model.constraints.size
        stiffnesses, free = stiffness * _concavity(model, full), ~solution.at_bound
        slack = model.gradient.size + scope.constraint_group
        slopes = jacobian.entries * solution.sides[jacobian.rows] * free[jacobian.columns]
        normals = Sparse(jacobian.rows, jacobian.columns, slopes)
        normals += Sparse(np.arange(count), slack, -np.abs(solution.sides) * free[slack])
        norms, owner = normals.row_norms(count), scope.structure.constraint_owner[scope.constraints]
        self._weights = np.sqrt(stiffnesses[owner]) / np.where(norms > 0, norms, 1.0)
        self._normals = Sparse(normals.rows, normals.columns, normals.entries * self._weights[normals.rows])
        bounds = Sparse.diagonal(solution.at_bound * stiffnesses[scope.owner_of_y])
        self._stiff = self._normals.gram(count, free.size) + bounds
        # A slack of one constraint alone cancels that constraint's stiffness or is held by its bound, so
        # neither it nor its row can affect convexity. Leaving them out keeps the dense blocks small.
        matrix, owners, size = model.hessian + self._stiff, scope.owner_of_y, model.gradient.size
        if scope.summed:
            rigid = self._normals.renumbered(
                np.where(free[slack], -1, np.arange(count)), np.arange(free.size)
            )
            matrix, owners = (
                model.hessian + rigid.gram(count, free.size) + bounds,
                np.where(np.arange(free.size) < size, owners, -1),
            )
        self.convexification = convexify(matrix, owners, mirror=0.0)
        """This is None where B is convex on the active set."""

    def quadratic(self, model: Model, penalty: Floats, solution: Solution, centre: Floats) -> Quadratic:
        """The convex model, in which negative curvature on the active set is cancelled about `centre`."""
        addition, size = self.convexification.addition if self.convexification else ZERO, centre.size
        gaps = solution.sides * model.linearised(solution.step) - solution.slack[model.scope.constraint_group]
        pull = self._normals.transposed().times(gaps * self._weights, size) - self._stiff.times(
            solution.y, size
        )
        return Quadratic(
            model.linear(penalty) + pull - addition.times(centre, size),
            Sparse.total([model.hessian, self._stiff, addition]),
        )


def _concavity(model: Model, full: Convexification) -> Floats:
    """The size of B's negative curvature, for each subproblem. That of x₀ is the sum of all their shares."""
    addition, blocks = full.addition, model.scope.structure.blocks
    own = max_by(model.scope.owner_of_y[addition.rows], np.abs(addition.entries), blocks)
    share = max(own[1:].max(initial=0.0), own[0] / max(blocks - 1, 1))
    return np.append(own.max(), np.full(blocks - 1, share))

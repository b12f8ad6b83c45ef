"""The convex models of a problem with many small subproblems, in sparse matrices."""

from collections.abc import Callable

import numpy as np

from sdtr_core.arrays import Floats, max_by
from sdtr_core.solver.step.arrowhead.convexify import Convexification, convexify
from sdtr_core.solver.step.interface import Solution
from sdtr_core.solver.step.model import Model
from sdtr_core.solver.step.qp_form import Quadratic, solve_convex
from sdtr_core.sparse import ZERO, Sparse


class ArrowheadModels:
    def __init__(self, model: Model, check_time: Callable[[], None]) -> None:
        self._check_time = check_time
        owners = model.scope.owner_of_y[: model.gradient.size]
        self._full = convexify(model.hessian, owners, mirror=1.0) if model.hessian.largest() else None
        self.convex = self._full is None

    def solve(self, model: Model, radius: Floats, penalty: Floats, guess: Floats | None) -> Solution:
        mirrored = model.hessian + self._full.addition if self._full else model.hessian
        return solve_convex(
            model, Quadratic(model.linear(penalty), mirrored), radius, guess, self._check_time
        )

    def solve_near(
        self, model: Model, radius: Floats, penalty: Floats, known: Solution, step: Floats
    ) -> Solution:
        """Make B convex about `step`. A stiff active set would not do: thousands of stiff bounds outweigh the
        one σ, and the correction would then leave the constraints broken."""
        if self._full:
            model = model.changed(gradient=model.gradient - self._full.addition.times(step, step.size))
        return self.solve(model, radius, penalty, model.length(step))

    def on_active_set(self, model: Model, solution: Solution, stiffness: float) -> "_OnActiveSet":
        assert self._full
        return _OnActiveSet(model, solution, self._full, stiffness, self._check_time)


class _OnActiveSet:
    def __init__(
        self,
        model: Model,
        solution: Solution,
        full: Convexification,
        stiffness: float,
        check_time: Callable[[], None],
    ) -> None:
        self._check_time = check_time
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
        concave = convexify(matrix, owners, mirror=0.0)
        self._addition = concave.addition if concave else ZERO
        self.direction = concave.direction if concave else None

    def solve(
        self, model: Model, radius: Floats, penalty: Floats, start: Solution, offset: Floats | None
    ) -> Solution:
        centre = start.y if offset is None else start.y + offset
        quadratic = self._quadratic(model, penalty, start, centre)
        return solve_convex(
            model, quadratic, radius, model.length(centre[: start.step.size]), self._check_time
        )

    def _quadratic(self, model: Model, penalty: Floats, solution: Solution, centre: Floats) -> Quadratic:
        addition, size = self._addition, centre.size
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

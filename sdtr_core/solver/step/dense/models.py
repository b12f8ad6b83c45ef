"""The convex models of a small problem in dense matrices."""

from weakref import WeakKeyDictionary

import numpy as np
from scipy.linalg.lapack import dpotrf, dsyevr

from sdtr_core.arrays import Floats, largest, some
from sdtr_core.solver.step.arrowhead.convexify import convexify
from sdtr_core.solver.step.convex_models import FLAT, STIFFNESS
from sdtr_core.solver.step.dense.conditions import Jacobian
from sdtr_core.solver.step.dense.qp import DenseQP
from sdtr_core.solver.step.interface import Solution
from sdtr_core.solver.step.model import Model

MOST_MIRRORED_WHOLE = 40
"""A larger B is mirrored subproblem by subproblem, which keeps each change to its own. That takes longer,
and is no use where equalities pass a change on."""


class DenseModels:
    def __init__(self, model: Model, hessian: Floats, jacobian: Jacobian, qp: DenseQP) -> None:
        self.hessian, self.jacobian, self.qp = hessian, jacobian, qp
        addition = _mirroring(model, self.hessian)
        self.convex = addition is None
        self.mirrored = self.hessian if addition is None else self.hessian + addition
        self.concavity = 0.0 if addition is None else largest(np.abs(addition).ravel()) / 2
        self._active_sets: WeakKeyDictionary[Solution, _OnActiveSet] = WeakKeyDictionary()

    def solve(self, model: Model, radius: Floats, penalty: Floats, guess: Floats | None) -> Solution:
        return self.qp.solve(model, self.jacobian, (self.mirrored, model.gradient), radius, penalty, guess)

    def solve_near(
        self, model: Model, radius: Floats, penalty: Floats, known: Solution, step: Floats
    ) -> Solution:
        """Make B convex on the known active set, once for all the corrections of one step."""
        if self.convex:
            return self.solve(model, radius, penalty, model.length(step))
        if known not in self._active_sets:
            self._active_sets[known] = self.on_active_set(model, known, STIFFNESS)
        return self._active_sets[known].solve(model, radius, penalty, known.with_step(step), None)

    def on_active_set(self, model: Model, solution: Solution, stiffness: float) -> "_OnActiveSet":
        return _OnActiveSet(self, model, solution, stiffness * self.concavity)


class _OnActiveSet:
    def __init__(self, models: DenseModels, model: Model, solution: Solution, stiffness: float) -> None:
        size, self._jacobian, self._qp = solution.step.size, models.jacobian, models.qp
        held = solution.at_bound[:size]
        self._rows = rows = solution.sides.nonzero()[0]
        # Where t is free, the active constraints of its group need only keep level with one of them.
        groups, leaders = model.scope.constraint_group[rows], np.zeros(solution.slack.size, dtype=np.intp)
        leaders[groups] = rows
        self._leaders = leaders[groups]
        self._follows = (
            solution.sides[rows] * solution.sides[self._leaders] * ~solution.at_bound[size + groups]
        )
        jacobian = models.jacobian.matrix
        self._normals = (jacobian[rows] - self._follows[:, None] * jacobian[self._leaders]) * ~held
        norms = np.abs(self._normals).max(axis=1, initial=0.0)
        self._pulls = self._normals.T * (stiffness / np.where(norms > 0, norms * norms, 1.0))
        self._stiff = self._pulls @ self._normals
        self._stiff.ravel()[:: size + 1] += stiffness * held
        self._matrix = models.hessian + self._stiff
        concave = _negative_part(self._matrix)
        self._negative, self.direction = concave and concave[0], concave and concave[1]
        if self._negative is not None:
            self._matrix -= self._negative

    def solve(
        self, model: Model, radius: Floats, penalty: Floats, start: Solution, offset: Floats | None
    ) -> Solution:
        centre = start.step if offset is None else start.step + offset
        values = model.constraints + self._jacobian.matrix @ start.step
        gaps = values[self._rows] - self._follows * values[self._leaders]
        linear = model.gradient + self._pulls @ gaps - self._stiff @ start.step
        if self._negative is not None:
            linear += self._negative @ centre
        return self._qp.solve(
            model, self._jacobian, (self._matrix, linear), radius, penalty, model.length(centre)
        )


def _mirroring(model: Model, hessian: Floats) -> Floats | None:
    """What turns B's negative eigenvalues positive, or None if it has none."""
    size = model.gradient.size
    if size <= MOST_MIRRORED_WHOLE or some(model.equality):
        negative = _negative_part(hessian)
        return -2 * negative[0] if negative else None
    found = None if _convex(hessian) else convexify(model.hessian, model.scope.owner_of_y[:size], mirror=1.0)
    return found.addition.dense(size, size) if found else None


def _negative_part(matrix: Floats) -> tuple[Floats, Floats] | None:
    """The part with negative eigenvalues, and a direction that has a share of each. None if it is convex."""
    if _convex(matrix):
        return None
    # Few eigenvalues are negative, and LAPACK finds those alone in a third of the time.
    flat = FLAT * largest(np.abs(matrix).ravel())
    eigenvalues, eigenvectors, count, _, failed = dsyevr(matrix.T, range="V", vl=-np.inf, vu=-flat)
    if failed:  # Its inverse iteration can fail on a cluster of equal eigenvalues.
        eigenvalues, eigenvectors = np.linalg.eigh(matrix)
        count = np.count_nonzero(eigenvalues <= -flat)
    concave = eigenvectors[:, :count]
    return ((concave * eigenvalues[:count]).dot(concave.T), np.add.reduce(concave, axis=1)) if count else None


def _convex(matrix: Floats) -> bool:
    """By Cholesky's factorisation, which takes far less time than the eigenvalues do."""
    flat, raised = FLAT * largest(np.abs(matrix).ravel()), matrix.copy()
    raised.ravel()[:: len(matrix) + 1] += flat
    return not flat or not dpotrf(raised.T, overwrite_a=True, clean=False)[1]

"""The optimality conditions of a small QP with the ℓ1 penalty, over z = (s, λ).

Each part of z has limits: s has the region and the bounds, and λ lies between −σ, or 0 for an inequality,
and σ. Each also has a *residual*: the Lagrangian's slope for s, and −(c + ∇c·s) for λ. At a solution, each
residual is zero, or is positive at a lower limit, or is negative at an upper one.
"""

import numpy as np

from sdtr_core.arrays import Bools, Floats, every, largest, some
from sdtr_core.solver.evaluation.point import violations
from sdtr_core.solver.step.interface import SHORTEST, Solution
from sdtr_core.solver.step.model import Model

PRIMAL_ACCURACY, DUAL_ACCURACY = 1e-9, 1e-10
"""The residuals allowed, as shares of the step and of the largest slope."""
LEAST_NORM = 1e-100
"""This stands in for the norm of a constraint that has no slope."""


class Jacobian:
    """∇c as a dense matrix, and with each row divided by its norm."""

    def __init__(self, model: Model) -> None:
        self.matrix = model.jacobian.dense(model.constraints.size, model.gradient.size)
        self.norms = np.maximum.reduce(np.abs(self.matrix), axis=1, initial=LEAST_NORM)
        self.rows = self.matrix / self.norms[:, None]
        self.without_slope = (self.norms == LEAST_NORM).nonzero()[0]


class Derivatives:
    """Those of the residuals by s, for one quadratic and one ∇c.

    Each constraint is divided by its norm. The objective is divided by `scale`, so that its curvature is at
    most 1, and its slope at most `reach`, which is about as long as the step may be.
    """

    def __init__(
        self, matrix: Floats, linear: Floats, jacobian: Jacobian, reach: float, penalty: Floats
    ) -> None:
        slope, curvature = largest(np.abs(linear)), largest(np.abs(matrix).ravel())
        self.scale = scale = max(slope / reach, curvature) or largest(penalty) / reach or 1.0
        self.jacobian, self.multiplier_units = jacobian, scale / jacobian.norms
        self.matrix = np.concatenate([matrix / scale, -jacobian.rows])


class Conditions:
    """Those of minimising linear·s + ½ sᵀ·matrix·s + σ‖(c + ∇c·s)⁺‖₁ within the region."""

    def __init__(
        self, model: Model, derivatives: Derivatives, linear: Floats, radius: Floats, penalty: Floats
    ) -> None:
        self.model, self.derivatives, self.size, self._penalty = model, derivatives, linear.size, penalty
        self.constant = np.concatenate(
            [linear / derivatives.scale, -model.constraints / derivatives.jacobian.norms]
        )
        """The residuals at z = 0."""
        edge = radius[model.scope.index_of_variable]
        price = penalty[model.scope.index_of_constraint] / derivatives.multiplier_units
        self.lower = np.concatenate([np.maximum(model.lower, -edge), -price * model.equality])
        self.upper = np.concatenate([np.minimum(model.upper, edge), price])

    def residuals(self, z: Floats) -> Floats:
        residuals = self.derivatives.matrix.dot(z[: self.size]) + self.constant
        if z.size > self.size:
            residuals[: self.size] += z[self.size :].dot(self.derivatives.jacobian.rows)
        return residuals

    def clipped(self, z: Floats) -> Floats:
        return np.minimum(np.maximum(z, self.lower), self.upper)

    def tolerances(self, z: Floats, accuracy: float = PRIMAL_ACCURACY) -> tuple[float, float]:
        """The residual that counts as zero, for a variable and for a constraint."""
        size, parts = self.size, np.abs(z)
        slope = max(largest(np.abs(self.constant[:size])), largest(parts[size:]))
        return DUAL_ACCURACY * slope, accuracy * max(largest(parts[:size]), SHORTEST)

    def checked(self, z: Floats, accuracy: float = PRIMAL_ACCURACY, gap: float = 0.0) -> Solution | None:
        """The solution at z, which is within its limits, or None if that is not accurate enough.

        It also serves if duality shows that no step gains more by the share `gap`.
        """
        size, residuals, (slope, value) = self.size, self.residuals(z), self.tolerances(z, accuracy)
        misses, multipliers = np.abs(residuals), z[size:]
        level = np.concatenate([misses[:size] <= slope, misses[size:] <= value])
        room = np.where(residuals > 0, z - self.lower, self.upper - z)
        held = np.logical_not(np.logical_or(level, room))
        if not every(level | held) and not (gap and misses.dot(room) <= gap * self.gain(z)):
            return None
        sides = (self.model.equality | (np.abs(multipliers) > slope)).astype(float)
        broken = np.logical_and(held[size:], multipliers)
        if some(broken):
            sides[broken] = np.sign(multipliers[broken])
        held[size:] = ~broken
        return self.solution(z, misses[size:], sides, held)

    def solution(self, z: Floats, misses: Floats, sides: Floats, at_bound: Bools) -> Solution | None:
        """z in the model's own units, given the size of each constraint's residual.

        For the ℓ∞ penalty it is None, unless the step meets the constraints and σ allows its multipliers.
        """
        size, scope = self.size, self.model.scope
        step, multipliers, met = z[:size], z[size:] * self.derivatives.multiplier_units, at_bound[size:]
        all_met, norms = every(met), self.derivatives.jacobian.norms
        if scope.summed or not met.size:
            slack = np.zeros(met.size) if all_met else np.where(met, 0.0, misses * norms)
            return Solution(step, slack, multipliers, sides, at_bound)
        if not all_met or (scope.dual_norm(multipliers) > self._penalty).any():
            return None
        groups = scope.index_of_group.size
        at_bound = np.append(at_bound[:size], np.ones(groups, dtype=bool))
        return Solution(step, np.zeros(groups), multipliers, sides, at_bound)

    def gain(self, z: Floats) -> float:
        """How much the step lowers the QP's objective. One subproblem's gain excuses no error in another."""
        if self.model.scope.batch_size > 1:
            return -np.inf
        size, step = self.size, z[: self.size]
        before, after = self.constant, self.constant + self.derivatives.matrix.dot(step)
        lowered = violations(-before[size:], self.model.equality) - violations(
            -after[size:], self.model.equality
        )
        return float(self.upper[size:].dot(lowered) - step.dot(before[:size] + after[:size]) / 2)

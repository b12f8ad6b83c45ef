"""The optimality conditions of a small QP with the ℓ1 penalty, over z = (s, λ).

Each part of z has limits: s has the region and the bounds, and λ lies between −σ, or 0 for an inequality,
and σ. Each also has a *residual*: the Lagrangian's slope for s, and −(c + ∇c·s) for λ. At a solution, each
residual is zero, or is positive at a lower limit, or is negative at an upper one.
"""

import numpy as np
from scipy.linalg.lapack import dsycon, dsysv

from sdtr_core.arrays import Bools, Floats, Ints, largest
from sdtr_core.solver.step.interface import Solution
from sdtr_core.solver.step.model import Model
from sdtr_core.solver.step.qp_form import MARGIN

PRIMAL_ACCURACY, DUAL_ACCURACY = 1e-9, 1e-10
"""The residuals allowed, as shares of the step and of the largest slope."""
SHORTEST = 1e-6
"""A step counts as at least this long, since its share would else be below the rounding of x."""
SINGULAR = 1e-11
"""A matrix whose reciprocal condition number is below this is taken as singular."""
LEAST_NORM = 1e-100
"""This stands in for the norm of a constraint that has no slope."""


class Jacobian:
    """∇c as a dense matrix, and with each row divided by its norm."""

    def __init__(self, model: Model) -> None:
        self.source = model.jacobian
        self.matrix = model.jacobian.dense(model.constraints.size, model.gradient.size)
        self.norms = np.maximum.reduce(np.abs(self.matrix), axis=1, initial=LEAST_NORM)
        self.rows = self.matrix / self.norms[:, None]
        self.without_slope = (self.norms == LEAST_NORM).nonzero()[0]


class FreeParts:
    """The parts of z that are off their limits."""

    def __init__(self, variables: Bools, constraints: Bools) -> None:
        self.variables, self.constraints = variables.nonzero()[0], constraints.nonzero()[0]
        self.of_z = np.concatenate([self.variables, self.constraints + variables.size])


class Conditions:
    """Those of minimising linear·s + ½ sᵀ·matrix·s + σ‖(c + ∇c·s)⁺‖₁ within the region.

    Each constraint is divided by its norm. The objective is divided by `scale`, so that its curvature is at
    most 1, and its slope at most `reach`, which is about as long as the step may be.
    """

    def __init__(
        self,
        model: Model,
        jacobian: Jacobian,
        quadratic: tuple[Floats, Floats],
        radius: Floats,
        penalty: Floats,
        guess: Floats | None = None,
    ) -> None:
        (matrix, linear), scope, reach = quadratic, model.scope, min(largest(radius), 1.0)
        self.model, self.jacobian, self.size, self._penalty = model, jacobian, linear.size, penalty
        self.reach = reach = reach if guess is None else min(reach, MARGIN * largest(guess)) or reach
        steepness, curvature = largest(np.abs(linear)), largest(np.abs(matrix).ravel())
        scale = max(steepness / reach, curvature) or largest(penalty) / reach or 1.0
        self._steepness, self.multiplier_units = steepness / scale, scale / jacobian.norms
        self.matrix = np.concatenate([matrix / scale, -jacobian.rows])
        """The residuals' derivatives by s."""
        self.constant = np.concatenate([linear / scale, -model.constraints / jacobian.norms])
        """The residuals at z = 0."""
        edge, price = (
            radius[scope.index_of_variable],
            penalty[scope.index_of_constraint] / self.multiplier_units,
        )
        self.lower = np.concatenate([np.maximum(model.lower, -edge), -price * model.equality])
        self.upper = np.concatenate([np.minimum(model.upper, edge), price])

    def residuals(self, z: Floats) -> Floats:
        residuals = self.matrix.dot(z[: self.size]) + self.constant
        if z.size > self.size:
            residuals[: self.size] += z[self.size :].dot(self.jacobian.rows)
        return residuals

    def clipped(self, z: Floats) -> Floats:
        return np.minimum(np.maximum(z, self.lower), self.upper)

    def tolerances(self, z: Floats, accuracy: float = PRIMAL_ACCURACY) -> tuple[float, float]:
        """The residual that counts as zero, for a variable and for a constraint."""
        sizes = np.abs(z)
        slope, length = max(self._steepness, largest(sizes[self.size :])), largest(sizes[: self.size])
        return DUAL_ACCURACY * slope, accuracy * max(length, SHORTEST)

    def newton(self, z: Floats, free: FreeParts, shift: float = 0.0) -> Floats | None:
        """Move the free parts of z to where their residuals vanish.

        Unless the diagonal has a `shift`, it gives None where that is no strict minimum over those parts.
        """
        parts, count = free.of_z, free.variables.size
        if not parts.size:
            return z
        system = np.zeros((parts.size, parts.size))
        system[:, :count] = self.matrix.take(parts, 0).take(free.variables, 1)
        if shift:
            diagonal = system.ravel()[:: parts.size + 1]
            diagonal[:count] += shift
            diagonal[count:] = -shift
        factors, pivots, change, failed = dsysv(system.T, self.residuals(z)[parts], overwrite_a=True)
        if failed or not (shift or _is_a_minimum(factors, pivots, parts.size - count)):
            return None
        change[:count] *= -1  # The system is symmetric in s and −λ.
        z = z.copy()
        z[parts] += change
        return z

    def checked(self, z: Floats, accuracy: float = PRIMAL_ACCURACY, gap: float = 0.0) -> Solution | None:
        """The solution at z, which is within its limits, or None if that is not accurate enough.

        It also serves if duality shows that no step gains more by the share `gap`.
        """
        size, residuals, (slope, value) = self.size, self.residuals(z), self.tolerances(z, accuracy)
        misses, multipliers = np.abs(residuals), z[size:]
        level = np.concatenate([misses[:size] <= slope, misses[size:] <= value])
        room = np.where(residuals > 0, z - self.lower, self.upper - z)
        held = np.logical_not(np.logical_or(level, room))
        if np.count_nonzero(level | held) < z.size and not (gap and misses.dot(room) <= gap * self.gain(z)):
            return None
        sides = (self.model.equality | (np.abs(multipliers) > slope)).astype(float)
        broken = np.logical_and(held[size:], multipliers)
        if np.count_nonzero(broken):
            sides[broken] = np.sign(multipliers[broken])
        held[size:] = ~broken
        return self.solution(z, misses[size:], sides, held)

    def solution(self, z: Floats, misses: Floats, sides: Floats, at_bound: Bools) -> Solution | None:
        """A step that meets the constraints solves (6) for the ℓ∞ penalty too, if its multipliers allow."""
        size, scope = self.size, self.model.scope
        step, multipliers, met = z[:size], z[size:] * self.multiplier_units, at_bound[size:]
        all_met = np.count_nonzero(met) == met.size
        if scope.summed or not met.size:
            slack = np.zeros(met.size) if all_met else np.where(met, 0.0, misses * self.jacobian.norms)
            return Solution(step, slack, multipliers, sides, at_bound)
        if not all_met or (scope.dual_norm(multipliers) > self._penalty).any():
            return None
        groups = scope.index_of_group.size
        return Solution(
            step, np.zeros(groups), multipliers, sides, np.append(at_bound[:size], [True] * groups)
        )

    def gain(self, z: Floats) -> float:
        """How much the step lowers the QP's objective. One subproblem's gain excuses no error in another."""
        if self.model.scope.batch_size > 1:
            return -np.inf
        size, step = self.size, z[: self.size]
        before, after = self.constant, self.constant + self.matrix.dot(step)
        lower, upper = self.lower[size:], self.upper[size:]
        costs = [np.maximum(-lower * ends[size:], -upper * ends[size:]).sum() for ends in (before, after)]
        return float(costs[0] - costs[1] - step.dot(before[:size] + after[:size]) / 2)


def _is_a_minimum(factors: Floats, pivots: Ints, constraints: int) -> bool:
    """Whether one eigenvalue is negative for each constraint, and none is zero."""
    # A 2×2 pivot has an eigenvalue of each sign, and LAPACK marks both of its rows with a negative number.
    single = factors.diagonal()[pivots > 0]
    negative = np.count_nonzero(np.signbit(single)) + (pivots.size - single.size) // 2
    return bool(negative == constraints and dsycon(factors, pivots, 1.0)[0] > SINGULAR)

"""The Newton step on a known active set, which is kept only if it is a strict local minimiser of (6)."""

import numpy as np

from sdtr_core.arrays import Floats, largest
from sdtr_core.solver.step.dense.conditions import Conditions, FreeParts
from sdtr_core.solver.step.interface import Solution
from sdtr_core.solver.step.model import Model


class ActiveSet:
    """Which parts of z = (s, λ) a solution has on which of their limits."""

    def __init__(self, model: Model, solution: Solution) -> None:
        step, size, self._sides = solution.step, solution.step.size, solution.sides
        held, met = solution.at_bound[:size], solution.at_bound[size:][model.scope.constraint_group]
        active = np.logical_and(met, solution.sides)
        self._at_bound, self._free = np.concatenate([held, met]), FreeParts(~held, active)
        # A variable that is held and did not move is on the nearer of its bounds.
        rising = np.where(step, step > 0, model.upper < -model.lower)
        self._at_upper = np.concatenate([rising, solution.sides > 0])
        self._outward = np.where(self._at_upper, 1.0, -1.0)
        self._outward[self._free.of_z] = 0.0
        self._inequalities = (active & ~model.equality).nonzero()[0] + size

    def minimiser(self, qp: Conditions, multipliers: Floats) -> Solution | None:
        """Rounding errors are the smaller for good first `multipliers`."""
        size, free = qp.size, self._free
        start = np.where(self._at_upper, qp.upper, qp.lower)
        start[free.variables] = 0.0
        start[free.of_z[free.variables.size :]] = (multipliers / qp.multiplier_units)[free.constraints]
        z = qp.newton(start, free)
        if z is None or np.count_nonzero(z != qp.clipped(z)):
            return None
        residuals, (slope, value) = qp.residuals(z), qp.tolerances(z)
        pushes, misses = residuals * self._outward, np.abs(residuals[size:])
        # A bound or an inequality with no force on it could hide negative curvature.
        if (
            np.count_nonzero(pushes[:size] < -slope) < size - free.variables.size
            or np.count_nonzero(z[self._inequalities] <= slope)
            or max(largest(pushes[size:]), largest(misses[free.constraints])) > value
        ):
            return None
        return qp.solution(z, misses, self._sides, self._at_bound)

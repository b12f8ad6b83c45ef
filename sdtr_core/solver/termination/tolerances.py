"""What counts as feasible and as optimal."""

from dataclasses import dataclass

import numpy as np

from sdtr_core.arrays import Bools, Floats, sum_by
from sdtr_core.problem.problem import Problem
from sdtr_core.solver.evaluation.point import Point
from sdtr_core.solver.evaluation.scaling import Scaling

HUGE = 1e15
"""A variable this many times its typical size is on its way to infinity."""


@dataclass(frozen=True, eq=False)
class Tolerances:
    problem: Problem
    sizes: Scaling
    """The typical sizes at the start."""
    movable: Bools
    tolerance: float

    def strict(self) -> Floats:
        """The violation allowed in each constraint: less in one that is small throughout."""
        return self.tolerance / 10 * np.minimum(self.sizes.constraints, 1.0)

    def allowance(self, point: Point) -> Floats:
        """The same, or what rounding leaves where that is more."""
        return np.maximum(self.strict(), 4 * point.rounding)

    def feasible(self, point: Point) -> bool:
        return bool((point.violations <= self.allowance(point)).all())

    def variable_sizes(self, point: Point) -> Floats:
        return np.maximum(self.sizes.variables, np.abs(point.x))

    def objective_scale(self, point: Point, floor: float = 1.0) -> float:
        """The size of the objective's terms, constants aside; but no less than `floor` times 1, or times
        the objective's typical size where that is smaller."""
        varying = (point.structure.objective_owner >= 0) & (point.structure.element_size > 0)
        return max(float(np.abs(point.terms[varying]).sum()), floor * min(self.sizes.objective, 1.0))

    def negligible_gain(self, point: Point) -> float:
        """Near a minimum the objective's error goes as the square of the variables'."""
        return self.tolerance**2 * self.objective_scale(point, floor=1e-4)

    def better(self, point: Point, other: Point) -> bool:
        """Whether a point is better than another by more than the tolerance."""
        if not self.feasible(other):
            return point.violation < 0.99 * other.violation
        return other.objective - point.objective > self.tolerance * self.objective_scale(point)

    def unbounded(self, point: Point, start: Point) -> bool:
        far = np.abs(point.x / self.sizes.variables).max(initial=0.0) > HUGE
        gain = start.objective - point.objective
        return bool(
            gain > 1e6 * self.sizes.objective if far else gain > 1e20 * max(self.sizes.objective, 1.0)
        )

    def overflowing(self, point: Point) -> bool:
        return bool(
            np.abs(point.x / self.sizes.variables).max(initial=0.0) > 1e40 or point.objective < -1e150
        )

    def stationary(self, point: Point, multipliers: Floats) -> bool:
        """The first-order conditions: no variable, moved by its size or to its bound, lowers the Lagrangian
        by more than the tolerance, and no multiplier rests on a slack inequality."""
        structure, sizes = point.structure, self.variable_sizes(point)
        size = self.objective_scale(point)
        gradient = point.lagrangian_gradient(multipliers) * self.movable
        room = np.where(gradient > 0, point.x - self.problem.lower, self.problem.upper - point.x)
        in_objective = np.where(structure.entry_row < 0, structure.entry_variable, -1)
        pull = sum_by(in_objective, np.abs(point.term_gradients), sizes.size) * sizes
        gain = np.abs(gradient) * np.minimum(room, sizes)
        slack = np.maximum(-point.constraints - 4 * point.rounding, 0.0) * ~structure.equality
        return bool(
            (gain <= self.tolerance * np.maximum(pull, size)).all()
            and (multipliers * slack <= self.tolerance * size).all()
        )

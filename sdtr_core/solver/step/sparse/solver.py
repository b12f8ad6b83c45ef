"""Solve (6) where the subproblems are large and sparse, as discretised differential equations are.

The equalities stay equalities, so that B need only be convex along them. Where the region is too small to
meet them, all are relaxed by the same share. Where a few hold that up, a normal step says what each can
reach.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from sdtr_core.arrays import Floats
from sdtr_core.solver.step.interface import Solution
from sdtr_core.solver.step.model import Model
from sdtr_core.solver.step.qp_form import Quadratic, solve_convex, within_reach
from sdtr_core.solver.step.sparse.active_set import ActiveSet
from sdtr_core.solver.step.sparse.kkt import KKT
from sdtr_core.solver.step.sparse.normal_step import normal_step
from sdtr_core.solver.step.sparse.relaxed_form import solve_relaxed
from sdtr_core.solver.step.sparse.shifting import Shifted, Shifting

HEADWAY = 0.9
"""A relaxed step that leaves more than this share of the violation may be held up by a few constraints."""
LEAST_GAIN = 0.01
"""A normal step is of use if it gains this share of the violation, for each unit of Δ up to 1."""
MEETS = 1e-3
"""A normal step that leaves this share of the violation is taken to show that the constraints can be met."""
SHORT = 1e-3
"""A step below this share of Δ, in a model that is not convex, may be stuck at a saddle."""
QP_ERROR = 1e-7
"""Over a step shorter than this, the changes in φ and in the violation may be the QP solver's error."""
CONTRADICTION = 4.0
"""Constraints that can be met to within this many times their rounding count as consistent."""


@dataclass(frozen=True, eq=False)
class _Normal:
    model: Model
    radius: float
    step: Floats
    left: Floats
    """What it leaves of each constraint's violation, with its sign."""
    gain: float

    @property
    def meets(self) -> bool:
        return bool(self.gain >= (1 - MEETS) * self.model.violation()[0])


class SparseSolver:
    """It solves coordination's models, and no batch of Step 2."""

    def __init__(self, kkt: KKT, check_time: Callable[[], None]) -> None:
        self._shifting, self._check_time = Shifting(kkt, check_time), check_time
        self._normal: _Normal | None = None
        self._held_up = False
        """Whether the latest normal step was cut short by the region, so that the next is needed too."""
        self._inside = False
        """Whether the latest step stopped short of the region's edge."""

    def minimise(
        self, model: Model, radius: Floats, penalty: Floats, active: ActiveSet, start: Floats | None
    ) -> Solution:
        """`active` is the likely active set, and `start` a step to improve on."""
        solution = self._minimise(model, radius, penalty, active, start)
        if model.violation()[0] <= QP_ERROR and not solution.at_bound[solution.step.size :].all():
            # Rounding makes redundant equalities contradict each other, and no σ would then be enough.
            left = self._normal_step(model, radius[0]).left
            if (np.abs(left) <= CONTRADICTION * model.rounding).all():
                eased = replace(model, constraints=model.constraints - left)
                solution = self._minimise(eased, radius, penalty, active, start)
        self._inside = model.length(solution.step)[0] < 0.99 * radius[0]
        # The duals of constraints that are not met are those of the relaxation. In (6), σ would limit them.
        met = solution.at_bound[solution.step.size :][model.scope.constraint_group]
        limit = np.where(met, np.inf, penalty[model.scope.index_of_constraint])
        return replace(solution, multipliers=np.clip(solution.multipliers, -limit, limit))

    def least_violation(self, model: Model, radius: Floats) -> Floats | None:
        """What the normal step leaves, or None if it gains too little to tell."""
        if not (normal := self._useful_normal(model, radius[0])):
            return None
        # Steering then raises σ until the constraints are met, which pays if σ alone held the step back.
        if self._inside and normal.meets:
            return np.zeros(1)
        return model.violation() - normal.gain

    def _minimise(
        self, model: Model, radius: Floats, penalty: Floats, active: ActiveSet, start: Floats | None
    ) -> Solution:
        centre, found = np.zeros(model.gradient.size) if start is None else start, []
        violation = model.violation()[0]
        if not (self._held_up and violation > QP_ERROR):
            shifted = self._shifting.along_constraints(model, active, centre)
            found.append(self._relaxed(model, radius, penalty, shifted, centre))
            step = found[0].step
            # Where nothing is in the step's way, only a low σ keeps it from the constraints.
            hindered = (
                shifted.shift.any()
                or found[0].at_bound[: step.size].any()
                or found[0].sides[~model.equality].any()
            )
            if violation <= QP_ERROR or not hindered or model.violation(step)[0] <= HEADWAY * violation:
                return _best(
                    model, penalty, found + self._off_a_saddle(model, radius, penalty, shifted, step)
                )
        if normal := self._useful_normal(model, radius[0]):
            return self._after_a_normal_step(model, penalty, active, start, normal)
        self._held_up, convex = False, Quadratic(model.linear(penalty), self._shifting.everywhere(model))
        best = _best(model, penalty, [*found, solve_convex(model, convex, radius, None, self._check_time)])
        if model.reduction(best.step, penalty)[0] > SHORT * penalty[0] * violation * min(radius[0], 1.0):
            return best
        # The violation itself may be at a saddle, as it is for a car at rest that must move sideways.
        shifted, still = self._shifting.along_constraints(model, active, centre), np.zeros(centre.size)
        return _best(model, penalty, [best, *self._off_a_saddle(model, radius, penalty, shifted, still)])

    def _off_a_saddle(
        self, model: Model, radius: Floats, penalty: Floats, shifted: Shifted, step: Floats
    ) -> list[Solution]:
        """If `step` is short, the steps to either side along a direction of negative curvature."""
        short = model.length(step)[0] < SHORT * radius[0]
        lowest = shifted.lowest_eigenvector(model.equality.size) if short else None
        centres = () if lowest is None else (step + radius * lowest, step - radius * lowest)
        return [self._relaxed(model, radius, penalty, shifted, centre) for centre in centres]

    def _after_a_normal_step(
        self, model: Model, penalty: Floats, active: ActiveSet, start: Floats | None, normal: _Normal
    ) -> Solution:
        """Aim each constraint only at what the normal step reached. The shift must not pull back from
        that."""
        size, radius = model.gradient.size, np.array([normal.radius])
        unmet = not normal.meets
        self._held_up = unmet and np.abs(normal.step).max() > normal.radius / 2
        eased = replace(model, constraints=model.constraints - normal.left) if unmet else model
        shifted = self._shifting.along_constraints(eased, active, np.zeros(size) if start is None else start)
        price = penalty * normal.gain / eased.violation()
        solution = self._relaxed(eased, radius, price, shifted, normal.step if start is None else start)
        if not unmet:
            return solution
        return replace(solution, at_bound=solution.at_bound & (np.arange(solution.at_bound.size) < size))

    def _useful_normal(self, model: Model, radius: float) -> _Normal | None:
        normal = self._normal_step(model, radius)
        return normal if normal.gain > LEAST_GAIN * model.violation()[0] * min(radius, 1.0) else None

    def _normal_step(self, model: Model, radius: float) -> _Normal:
        normal, violation = self._normal, model.violation()[0]
        if not (normal and normal.model.constraints is model.constraints and normal.radius == radius):
            self._check_time()
            step = normal_step(model, radius) if violation else np.zeros(model.gradient.size)
            gain = violation - model.violation(step)[0]
            self._normal = normal = _Normal(model, radius, step, model.excess(step), gain)
        return normal

    def _relaxed(
        self, model: Model, radius: Floats, penalty: Floats, shifted: Shifted, centre: Floats
    ) -> Solution:
        quadratic = Quadratic(np.append(shifted.linear - shifted.shift * centre, penalty), shifted.matrix)
        guess = model.length(centre) if centre.any() else None
        # A bound on which the equalities hold a variable leaves the QP no interior, and PIQP then fails.
        if (idle := shifted.idle).any():
            lower, upper = np.where(idle, -np.inf, model.lower), np.where(idle, np.inf, model.upper)
            freed = replace(model, lower=lower, upper=upper)
            solution = within_reach(
                partial(solve_relaxed, freed, quadratic), model, radius, guess, self._check_time
            )
            step = np.clip(solution.step, model.lower, model.upper)
            if np.abs(step - solution.step).max() <= SHORT * np.abs(step).max():
                return replace(solution, step=step)
        return within_reach(partial(solve_relaxed, model, quadratic), model, radius, guess, self._check_time)


def _best(model: Model, penalty: Floats, solutions: list[Solution]) -> Solution:
    return max(solutions, key=lambda solution: model.reduction(solution.step, penalty)[0])

"""What the iteration asks of a solver of problem (6). Another solver need only offer this."""

from typing import Protocol

import numpy as np

from sdtr_core.arrays import Bools, Floats
from sdtr_core.frozen import frozen
from sdtr_core.solver.step.model import Model

SHORTEST = 1e-6
"""Residuals are judged as a share of the step, but of no shorter one than this, since x is rounded."""


@frozen
class Solution:
    step: Floats
    slack: Floats
    """The largest linearised violation t in each group."""
    multipliers: Floats
    sides: Floats
    """Each constraint has 1 where c + ∇c·s ≤ t is active, -1 where −(c + ∇c·s) ≤ t is, and else 0."""
    at_bound: Bools
    """The parts of (s, t) that a bound or the trust region holds."""

    @property
    def y(self) -> Floats:
        return np.concatenate([self.step, self.slack])

    def with_step(self, step: Floats) -> "Solution":
        return Solution(step, self.slack, self.multipliers, self.sides, self.at_bound)

    def has_active_set_of(self, other: "Solution") -> bool:
        return not (
            np.count_nonzero(self.at_bound != other.at_bound) or np.count_nonzero(self.sides != other.sides)
        )

    def where(self, model: Model, chosen: Bools, other: "Solution") -> "Solution":
        """This solution at the flagged batch indices, and `other` at the rest."""
        if chosen.size == 1:
            return self if chosen[0] else other
        variables, constraints = (
            chosen[model.scope.index_of_variable],
            chosen[model.scope.index_of_constraint],
        )
        return Solution(
            np.where(variables, self.step, other.step),
            np.where(chosen[model.scope.index_of_group], self.slack, other.slack),
            np.where(constraints, self.multipliers, other.multipliers),
            np.where(constraints, self.sides, other.sides),
            np.where(np.append(variables, chosen[model.scope.index_of_group]), self.at_bound, other.at_bound),
        )


def no_step(model: Model) -> Solution:
    size, groups, zeros = (
        model.gradient.size,
        model.scope.index_of_group.size,
        np.zeros(model.constraints.size),
    )
    return Solution(np.zeros(size), np.zeros(groups), zeros, zeros, np.zeros(size + groups, dtype=bool))


class StepSolver(Protocol):
    """One serves a whole run, so it may keep patterns and factorisations between calls."""

    def minimise(
        self, model: Model, radius: Floats, penalty: Floats, start: Solution | None = None
    ) -> Solution:
        """Find a local minimiser of (6). `start` is the solution of a similar model."""

    def adjust(
        self, model: Model, radius: Floats, penalty: Floats, known: Solution, step: Floats
    ) -> Solution:
        """Improve on `step` cheaply. `known` solves a model that differs only in c, ∇f or Δ."""

    def least_violation(self, model: Model, radius: Floats) -> Floats:
        """The smallest linearised violation that any step within the region reaches."""

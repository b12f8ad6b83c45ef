"""What one trust-region iteration works on: the whole problem, or subproblems side by side.

A *lane* is one independent copy of Yuan's method, with its own Δ, σ and δ. Coordination has a single lane,
which holds every subproblem. Step 2 has one lane for each subproblem, and holds x₀ still.

σ multiplies the sum, over *groups* of constraints, of each group's largest violation t. The paper's ℓ∞
penalty has one group in a lane, and the ℓ1 penalty one for each constraint. We solve (6) for y = (s, t).
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from sdtr_core.arrays import Bools, Floats, Ints, any_by, max_by, positions, sum_by
from sdtr_core.problem.structure import Structure


@dataclass(frozen=True, eq=False)
class Scope:
    structure: Structure
    movable: Bools
    """The variables that are neither fixed nor unread."""
    summed: bool
    """Whether the penalty is ℓ1."""
    subproblems: Ints | None = None
    """The subproblem in each lane; None for coordination."""

    def only(self, subproblems: Ints) -> "Scope":
        return replace(self, subproblems=subproblems)

    @property
    def lanes(self) -> int:
        return 1 if self.subproblems is None else self.subproblems.size

    @cached_property
    def block_lane(self) -> Ints:
        """The lane of each subproblem, or -1."""
        if self.subproblems is None:
            return np.zeros(self.structure.blocks, dtype=np.intp)
        return positions(self.subproblems, self.structure.blocks)

    @cached_property
    def objective_lane(self) -> Ints:
        """The lane of each term of the objective; -1 for other terms."""
        return np.append(self.block_lane, -1)[self.structure.objective_owner]

    @cached_property
    def variables(self) -> Ints:
        return np.flatnonzero(self.movable & (self.block_lane[self.structure.variable_owner] >= 0))

    @cached_property
    def constraints(self) -> Ints:
        return np.flatnonzero(self.block_lane[self.structure.constraint_owner] >= 0)

    @cached_property
    def variable_lane(self) -> Ints:
        return self.block_lane[self.structure.variable_owner[self.variables]]

    @cached_property
    def constraint_lane(self) -> Ints:
        return self.block_lane[self.structure.constraint_owner[self.constraints]]

    @cached_property
    def group_lane(self) -> Ints:
        return self.constraint_lane if self.summed else np.unique(self.constraint_lane)

    @cached_property
    def constraint_group(self) -> Ints:
        if self.summed:
            return np.arange(self.constraints.size)
        return np.searchsorted(self.group_lane, self.constraint_lane)

    @cached_property
    def lane_of_y(self) -> Ints:
        return np.append(self.variable_lane, self.group_lane)

    @cached_property
    def owner_of_y(self) -> Ints:
        """The subproblem of each part of y. A t that ties subproblems together belongs to subproblem 0."""
        if self.summed:
            groups = self.structure.constraint_owner[self.constraints]
        else:
            groups = self.group_lane if self.subproblems is None else self.subproblems[self.group_lane]
        return np.append(self.structure.variable_owner[self.variables], groups)

    def measure(self, violations: Floats) -> Floats:
        """What σ multiplies in each lane, given the violation of each of the scope's constraints."""
        largest = max_by(self.constraint_group, violations, self.group_lane.size)
        return sum_by(self.group_lane, largest, self.lanes)

    def blocks_of(self, lanes: Bools) -> Bools:
        return np.append(lanes, False)[self.block_lane]

    def lanes_of(self, blocks: Bools) -> Bools:
        return any_by(self.block_lane, blocks, self.lanes)


@dataclass(frozen=True, eq=False)
class Region:
    """The parameters that Yuan's method adapts, one of each for each lane."""

    radius: Floats  # Δ
    penalty: Floats  # σ
    cauchy: Floats  # δ

    @staticmethod
    def of(radius: float, penalty: float, cauchy: float) -> "Region":
        return Region(np.array([radius]), np.array([penalty]), np.array([cauchy]))

    def __getitem__(self, lanes: Ints) -> "Region":
        return Region(self.radius[lanes], self.penalty[lanes], self.cauchy[lanes])

    def repeated(self, lanes: int) -> "Region":
        return self[np.zeros(lanes, dtype=np.intp)]

    def put(self, lanes: Ints, other: "Region") -> None:
        self.radius[lanes], self.penalty[lanes] = other.radius, other.penalty
        self.cauchy[lanes] = other.cauchy

"""What one trust-region iteration works on: the whole problem, or a batch of subproblems.

Step 2 advances its subproblems side by side, as a *batch* of independent copies of Yuan's method. Arrays of
Δ, σ, δ and r then hold one number for each *batch index*. Coordination is a batch of size one.

σ multiplies the sum, over *groups* of constraints, of each group's largest violation t. The paper's ℓ∞
penalty has one group for each batch index, and the ℓ1 penalty one for each constraint. (6) is solved for
y = (s, t).
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from sdtr_core.arrays import Bools, Floats, Ints, add_up, any_by, largest, max_by, positions
from sdtr_core.caching import cached_property
from sdtr_core.frozen import frozen
from sdtr_core.problem.structure import Structure
from sdtr_core.sparse import Submatrix

KEPT_BATCHES = 4


@frozen
class Scope:
    structure: Structure
    movable: Bools
    """The variables that are neither fixed nor unread."""
    summed: bool
    """Whether the penalty is ℓ1."""
    subproblems: Ints | None = None
    """The subproblem at each batch index, or None for coordination."""

    def only(self, subproblems: Ints) -> "Scope":
        """The scope of a batch. The latest few are kept, since their patterns take time to work out."""
        key = subproblems.tobytes()
        self._batches[key] = (
            self._batches.pop(key) if key in self._batches else replace(self, subproblems=subproblems)
        )
        if len(self._batches) > KEPT_BATCHES:
            del self._batches[next(iter(self._batches))]
        return self._batches[key]

    @cached_property
    def _batches(self) -> "dict[bytes, Scope]":
        return {}

    @cached_property
    def batch_size(self) -> int:
        return 1 if self.subproblems is None else self.subproblems.size

    @cached_property
    def index_of_block(self) -> Ints:
        """The batch index of each subproblem, or -1 for one that is not in the batch."""
        if self.subproblems is None:
            return np.zeros(self.structure.blocks, dtype=np.intp)
        return positions(self.subproblems, self.structure.blocks)

    @cached_property
    def _in_batch(self) -> Bools:
        return self.index_of_block >= 0

    @cached_property
    def index_of_objective_element(self) -> Ints:
        """The batch index of each element of the objective, and -1 for other elements."""
        return np.concatenate([self.index_of_block, [-1]])[self.structure.objective_owner]

    @cached_property
    def variables(self) -> Ints:
        return (self.movable & self._in_batch[self.structure.variable_owner]).nonzero()[0]

    @cached_property
    def constraints(self) -> Ints:
        return self._in_batch[self.structure.constraint_owner].nonzero()[0]

    @cached_property
    def index_of_variable(self) -> Ints:
        return self.index_of_block[self.structure.variable_owner[self.variables]]

    @cached_property
    def index_of_constraint(self) -> Ints:
        return self.index_of_block[self.structure.constraint_owner[self.constraints]]

    @cached_property
    def index_of_group(self) -> Ints:
        return self.index_of_constraint if self.summed else np.unique(self.index_of_constraint)

    @cached_property
    def constraint_group(self) -> Ints:
        if self.summed:
            return np.arange(self.constraints.size)
        return np.searchsorted(self.index_of_group, self.index_of_constraint)

    @cached_property
    def _by_index(self) -> tuple[Ints, list[int]]:
        order = self.index_of_variable.argsort(kind="stable")
        edges = self.index_of_variable[order].searchsorted(np.arange(self.batch_size + 1))
        return self.variables[order], edges.tolist()

    def variables_at(self, index: int) -> Ints:
        """The variables of one batch index."""
        variables, edges = self._by_index
        return variables[edges[index] : edges[index + 1]].copy()

    @cached_property
    def index_of_y(self) -> Ints:
        return np.append(self.index_of_variable, self.index_of_group)

    @cached_property
    def owner_of_y(self) -> Ints:
        """The subproblem of each part of y. A t that ties subproblems together belongs to subproblem 0."""
        if self.summed:
            groups = self.structure.constraint_owner[self.constraints]
        else:
            groups = (
                self.index_of_group if self.subproblems is None else self.subproblems[self.index_of_group]
            )
        return np.append(self.structure.variable_owner[self.variables], groups)

    @cached_property
    def part_of_hessian(self) -> Submatrix:
        columns = positions(self.variables, self.movable.size)
        return Submatrix(columns, columns)

    @cached_property
    def part_of_jacobian(self) -> Submatrix:
        rows = positions(self.constraints, self.structure.equality.size + 1)
        return Submatrix(rows, positions(self.variables, self.movable.size))

    @cached_property
    def norm_by(self) -> Callable[[Ints, Floats, int], Floats]:
        """Gives the penalty's norm of the violations that have each label."""
        return add_up if self.summed else max_by

    def measure(self, violations: Floats) -> Floats:
        """What σ multiplies at each batch index, given a violation for each constraint."""
        return self.norm_by(self.index_of_constraint, violations, self.batch_size)

    def dot(self, first: Floats, second: Floats) -> Floats:
        """The scalar product at each batch index, of two vectors over the variables."""
        return add_up(self.index_of_variable, first * second, self.batch_size)

    def dual_norm(self, multipliers: Floats) -> Floats:
        """The least σ, at each batch index, that allows these multipliers."""
        if self.summed and self.batch_size == 1:
            return np.array([largest(np.abs(multipliers))])
        sums = add_up(self.constraint_group, np.abs(multipliers), self.index_of_group.size)
        return max_by(self.index_of_group, sums, self.batch_size)

    def running_total(self, counts: Ints) -> Ints:
        """Add up a count for each subproblem, as far as each batch index."""
        return (
            np.add.reduce(counts, keepdims=True)
            if self.subproblems is None
            else counts[self.subproblems].cumsum()
        )

    def blocks_of(self, flags: Bools) -> Bools:
        """Turn a flag for each batch index into one for each subproblem."""
        return flags[self.index_of_block] & self._in_batch

    def indices_of(self, blocks: Bools) -> Bools:
        """Flag each batch index that holds a flagged subproblem."""
        return any_by(self.index_of_block, blocks, self.batch_size)


@frozen
class Region:
    """The parameters that Yuan's method adapts, with one of each for each batch index."""

    radius: Floats  # Δ
    penalty: Floats  # σ
    cauchy: Floats  # δ

    @staticmethod
    def of(radius: float, penalty: float, cauchy: float) -> "Region":
        return Region(np.array([radius]), np.array([penalty]), np.array([cauchy]))

    def with_radius(self, radius: Floats) -> "Region":
        return Region(radius, self.penalty, self.cauchy)

    def __getitem__(self, indices: Ints) -> "Region":
        return Region(self.radius[indices], self.penalty[indices], self.cauchy[indices])

    def repeated(self, count: int) -> "Region":
        return self[np.zeros(count, dtype=np.intp)]

    def put(self, indices: Ints, other: "Region") -> None:
        self.radius[indices], self.penalty[indices] = other.radius, other.penalty
        self.cauchy[indices] = other.cauchy

"""One Hessian estimate for each subproblem, as in section 4.1."""

import numpy as np

from sdtr_core.arrays import Bools, Floats, stacks, sum_by
from sdtr_core.problem.structure import Structure
from sdtr_core.solver.evaluation.point import Point, row_weights
from sdtr_core.solver.evaluation.scaling import Scaling
from sdtr_core.solver.hessian.stack import Stack, flattened, pattern_of
from sdtr_core.solver.hessian.updates import Update
from sdtr_core.sparse import Sparse


class SubproblemEstimates:
    """B_j over (x₀, x_j), starting from the identity in scaled units and updated by (11) and (12)."""

    def __init__(self, structure: Structure, movable: Bools, scaling: Scaling, formula: Update) -> None:
        self._structure, self._formula, self._units = structure, formula, scaling.variables
        size, owner = movable.size, structure.variable_owner
        linking, own = np.flatnonzero(movable & (owner == 0)), np.flatnonzero(movable & (owner > 0))
        pairs = np.flatnonzero(structure.has_variables)[:, None] * size + linking
        pairs = np.sort(np.append(pairs, owner[own] * size + own))
        entries = structure.element_owner[structure.entry_element] * size + structure.entry_variable
        self._entry_pair = np.where(movable[structure.entry_variable], np.searchsorted(pairs, entries), -1)
        self._pairs = pairs.size
        self._stacks = []
        for places in stacks(pairs // size):
            variables = pairs[places] % size
            diagonal = scaling.objective / self._units[variables] ** 2
            self._stacks.append(Stack(places, variables, diagonal[:, :, None] * np.eye(places.shape[1])))
        self._pattern = pattern_of(self._stacks)

    def matrix(self) -> Sparse:
        return self._pattern.filled(flattened([stack.matrices for stack in self._stacks]))

    def update(self, old: Point, new: Point, multipliers: Floats) -> None:
        weights = row_weights(self._structure, multipliers)[self._structure.entry_element]
        change = sum_by(self._entry_pair, weights * (new.term_gradients - old.term_gradients), self._pairs)
        for stack in self._stacks:
            stack.update(self._formula, new.x - old.x, change, self._units)

"""Which rows hold an answer, how firmly, and what the optimality conditions leave undecided there."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array, diags_array
from scipy.sparse.csgraph import connected_components

from sdtr_core.analysis.sensitivity.conditions import Conditions
from sdtr_core.analysis.sensitivity.kkt import KKT, SHIFT, random_weights
from sdtr_core.arrays import Bools, Floats, Ints, any_by

_LONGEST_CHAIN = 5
"""If weakly active rows still meet new ones after this many rounds, their whole part counts as reached."""
_UNMOVED = 1e-13
"""A move below this share of the largest is rounding."""


@dataclass(frozen=True, eq=False)
class Linearisation:
    """The conditions at a point, and their KKT system over the rows that hold it."""

    conditions: Conditions
    system: KKT


@dataclass(frozen=True, eq=False)
class Parts:
    """The parts of a problem that no term and no active row joins, numbered. Trouble stays within one."""

    count: int
    variables: Ints
    rows: Ints

    @staticmethod
    def of(conditions: Conditions, active: Bools) -> "Parts":
        structure, size = conditions.point.structure, conditions.point.x.size
        count, rows = structure.equality.size, active.size
        # The graph's nodes are the variables, the rows, and the elements of the objective.
        node = np.where(
            structure.element_row < 0, rows + np.arange(structure.element_row.size), structure.element_row
        )
        heads = np.concatenate([node[structure.entry_element], np.arange(count, rows)])
        tails = np.concatenate([structure.entry_variable, np.tile(np.arange(size), 2)])
        kept = np.append(active, np.ones(node.size, dtype=bool))[heads]
        nodes = size + rows + node.size
        links = csr_array((np.ones(kept.sum()), (size + heads[kept], tails[kept])), shape=(nodes, nodes))
        found, labels = connected_components(links, directed=False)
        return Parts(found, labels[:size], labels[size : size + rows])

    def holding(self, variables: Bools, rows: Bools | None = None) -> Bools:
        """The parts that hold any of these."""
        found = any_by(self.variables, variables, self.count)
        return found if rows is None else found | any_by(self.rows, rows, self.count)


@dataclass(frozen=True, eq=False)
class Optimum:
    conditions: Conditions
    start: Conditions
    """Where the last corrections began. A matrix that is far from the same there is nearly singular."""
    parts: Parts
    strong: Bools
    """The rows that hold the answer: equalities, and inequalities whose multiplier is positive."""
    weak: Bools
    """The rows that are active with a multiplier of zero."""
    dependencies: Floats
    """Two columns of weights with which the active rows' gradients add up to zero, as far as any do."""
    priced: Bools
    """The rows whose multiplier is a true derivative."""
    flat: Bools
    """The variables that can move without changing the objective, to second order."""
    kinked: Bools
    """The variables by which some function is not smooth here."""
    saddle: Bools
    """The variables of a direction in which the objective curves the wrong way."""
    unsettled: Bools
    """The variables in which the conditions could not be met to the accuracy that derivatives need."""
    multiplier_sizes: Floats
    """The size of the numbers that make up each multiplier: its errors are in proportion."""
    points: Sequence[Linearisation] = ()
    """The answer, and other points that are as good. A derivative is true only if they all agree on it."""

    @property
    def active(self) -> Bools:
        return self.strong | self.weak

    @cached_property
    def redundant(self) -> Bools:
        """The active rows whose gradients depend on each other, so that their multipliers are not unique."""
        return np.abs(self.dependencies).max(axis=1) > 0

    @property
    def spoiled(self) -> Bools:
        """The parts in which nothing can be differentiated."""
        return self.parts.holding(self.kinked | self.saddle | self.unsettled)


def projection(conditions: Conditions, rows: Bools, shifts: Floats | float = SHIFT) -> KKT:
    """The system for these rows' least-squares multipliers, which is singular if they are redundant."""
    spans = conditions.spans
    return KKT(csr_array(diags_array(spans**-2)), conditions.jacobian[rows], spans, shifts=shifts)


def spread(numbers: NDArray[Any], rows: Bools) -> NDArray[Any]:
    """A number for every row, from those of the flagged rows."""
    every = np.zeros((rows.size, *numbers.shape[1:]), dtype=numbers.dtype)
    every[rows] = numbers
    return every


def reached_by(optimum: Optimum, system: KKT, rows: Bools) -> Bools:
    """The variables that would move if these weakly active rows, and those that they then meet, took hold."""
    jacobian, size = optimum.conditions.jacobian, system.variables
    scaled, reached = jacobian @ diags_array(system.scale[:size]), np.zeros(size, dtype=bool)
    weights = (
        random_weights(rows.size, 2) / np.maximum(abs(scaled).sum(axis=1), np.finfo(float).tiny)[:, None]
    )
    for _ in range(_LONGEST_CHAIN):
        # A redundant row takes hold only as another lets go, and this system cannot tell what that moves.
        if not rows.any() or (rows & optimum.redundant).any():
            break
        pushes = np.zeros((system.scale.size, 2))
        pushes[:size] = scaled[rows].T @ weights[rows]
        moves = np.abs(system.solve_scaled(pushes)[:size]).max(axis=1)
        reached = (moves > _UNMOVED * max(moves.max(), 1.0)) | (
            np.abs(pushes[:size, 0]) > 0
        ) & system.undecided[:size]
        met = optimum.weak & ~rows & (abs(jacobian) @ reached > 0)
        if not met.any():
            return reached
        rows = rows | met
    return optimum.parts.holding(reached, rows)[optimum.parts.variables]

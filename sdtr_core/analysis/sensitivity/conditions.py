"""The optimality conditions at a point, with the bounds written as constraints.

The *rows* are the constraints, then `lower - x <= 0` for each variable, and then `x - upper <= 0`. A fixed
variable has the last of these as an equality.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array, diags_array, eye_array, vstack

from sdtr_core.arrays import Bools, Floats, Ints, any_by, finite_or_zero, max_by, runs, sum_by
from sdtr_core.problem.oracle import Oracle
from sdtr_core.problem.problem import Problem
from sdtr_core.problem.structure import Structure
from sdtr_core.solver.evaluation.point import Point

_VANISHED = 1e-6
"""A variable near zero counts as no less than this share of its size at the start."""


def evaluated(structure: Structure, oracle: Oracle, x: Floats) -> Point:
    """The values and gradients of formulas."""
    every = np.ones(structure.blocks, dtype=bool)
    values, gradients = (oracle.evaluate(kind, x, every).numbers for kind in ("function", "gradient"))
    return Point(structure, x, values, gradients)


def start_sizes(problem: Problem) -> Floats:
    start, width = np.abs(np.clip(problem.start, problem.lower, problem.upper)), problem.upper - problem.lower
    return np.minimum(np.where(start > 0, start, 1.0), np.where(width > 0, width, np.inf))


@dataclass(frozen=True, eq=False)
class Conditions:
    problem: Problem
    point: Point
    multipliers: Floats
    """One for each row."""

    @cached_property
    def equality(self) -> Bools:
        fixed = self.problem.lower == self.problem.upper
        return np.concatenate([self.point.structure.equality, np.zeros(fixed.size, dtype=bool), fixed])

    @cached_property
    def values(self) -> Floats:
        """Each row's value, which is minus infinity for a bound that is not there."""
        problem, x = self.problem, self.point.x
        below = np.where(problem.lower < problem.upper, problem.lower - x, -np.inf)
        return np.concatenate([finite_or_zero(self.point.constraints), below, x - problem.upper])

    @cached_property
    def jacobian(self) -> csr_array:
        jacobian, identity = self.point.jacobian, eye_array(self.point.x.size)
        shape = self.point.constraints.size + 1, self.point.x.size
        functions = csr_array(
            (finite_or_zero(jacobian.entries), (jacobian.rows, jacobian.columns)), shape=shape
        )
        return csr_array(vstack([functions[:-1], -identity, identity], format="csr"))

    @cached_property
    def gradient(self) -> Floats:
        """The gradient of the Lagrangian, which is zero at an answer."""
        return finite_or_zero(self.point.gradient) + self.jacobian.T @ self.multipliers

    @cached_property
    def weights(self) -> Floats:
        """Each element's factor in the Lagrangian."""
        return np.append(self.multipliers, 1.0)[self.point.structure.element_row]

    @cached_property
    def element_gradients(self) -> csr_array:
        """A row for each element."""
        structure = self.point.structure
        places = structure.entry_element, structure.entry_variable
        shape = structure.element_size.size, self.point.x.size
        return csr_array((finite_or_zero(self.point.element_gradients), places), shape=shape)

    @cached_property
    def hessians(self) -> tuple[csr_array, csr_array]:
        """The Hessian of the Lagrangian, and the sum of its terms' sizes. Only formulas have them."""
        structure, size = self.point.structure, self.point.x.size
        element, numbers = self._element_hessians
        entry = np.flatnonzero(structure.element_curved[structure.entry_element])
        own = structure.entry_element[entry]
        row, column = runs(structure.first_entry[own], structure.element_size[own])
        places = structure.entry_variable[entry[row]], structure.entry_variable[column]
        terms = finite_or_zero(numbers * (self.weights * self.point.outer_slope)[element])
        kept = np.flatnonzero(terms)
        terms, places = terms[kept], (places[0][kept], places[1][kept])
        squares = 2 * self.weights * structure.element_weight * structure.element_squared
        gradients, shape = self.element_gradients, (size, size)
        return (
            csr_array((terms, places), shape=shape) + gradients.T @ (diags_array(squares) @ gradients),
            csr_array((np.abs(terms), places), shape=shape)
            + abs(gradients).T @ (diags_array(np.abs(squares)) @ abs(gradients)),
        )

    @cached_property
    def _element_hessians(self) -> tuple[Ints, Floats]:
        structure, every = self.point.structure, np.ones(self.point.structure.blocks, dtype=bool)
        element = np.repeat(np.arange(structure.hessian_size.size), structure.hessian_size)
        return element, self.problem.oracle.evaluate("hessian", self.point.x, every).numbers

    @cached_property
    def undefined(self) -> Bools:
        """The elements that lack a value or a derivative here."""
        undefined = self.point.undefined_elements()
        if self.problem.oracle.capabilities.hessians:
            element, numbers = self._element_hessians
            undefined |= any_by(element, ~np.isfinite(numbers), undefined.size)
        return undefined

    @cached_property
    def spans(self) -> Floats:
        """Each variable's size. For one near zero, it is the move that would change some function much."""
        point, x, at_start = self.point, np.abs(self.point.x), start_sizes(self.problem)
        structure, slopes = point.structure, np.abs(finite_or_zero(point.term_gradients))
        rows = structure.element_row + 1
        sizes = sum_by(rows, finite_or_zero(point.sizes), point.constraints.size + 1)[
            rows[structure.entry_element]
        ]
        influence = max_by(structure.entry_variable, finite_or_zero(slopes / sizes), x.size)
        return np.maximum(x, np.clip(1 / influence, _VANISHED * at_start, at_start))

    @cached_property
    def row_sizes(self) -> Floats:
        """The size of the numbers that make up each row's value."""
        point, sizes = self.point, abs(self.jacobian) @ self.spans
        count = point.constraints.size
        sizes[:count] += sum_by(point.structure.element_row, np.abs(finite_or_zero(point.terms)), count)
        return np.where(sizes > 0, sizes, 1.0)

    @cached_property
    def gradient_sizes(self) -> Floats:
        """The same for each entry of the Lagrangian's gradient."""
        structure, point = self.point.structure, self.point
        terms = np.abs(finite_or_zero(point.term_gradients) * self.weights[structure.entry_element])
        sizes = sum_by(structure.entry_variable, terms, point.x.size)
        if self.problem.oracle.capabilities.hessians:
            return sizes + self.hessians[1] @ self.spans
        squares = 2 * np.abs(self.weights * structure.element_weight) * structure.element_squared
        gradients = abs(self.element_gradients)
        return sizes + gradients.T @ (squares * (gradients @ self.spans))

    def with_bounds_held(self, near: Bools) -> "Conditions":
        """Give each bound among these rows the multiplier that balances the gradient, if it is positive."""
        count, slope = self.point.constraints.size, self.gradient
        pull = np.concatenate([self.multipliers[:count], slope, -slope])
        return Conditions(self.problem, self.point, np.where(self.equality | (near & (pull > 0)), pull, 0.0))

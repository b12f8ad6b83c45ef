"""One Hessian estimate for each element: the partitioned updates of Griewank and Toint (1982)."""

import numpy as np

from sdtr_core.arrays import Bools, Floats, Ints, runs, some
from sdtr_core.caching import cached_property
from sdtr_core.problem.structure import Structure
from sdtr_core.solver.evaluation.point import EPSILON, Point, row_weights
from sdtr_core.solver.evaluation.scaling import Scaling
from sdtr_core.solver.hessian.stack import Stack, flattened, pattern_of, zero_stacks
from sdtr_core.solver.hessian.updates import Update
from sdtr_core.sparse import Pattern, Sparse

GRADIENT_ROUNDING, VALUE_ROUNDING = 100 * EPSILON, 1e3 * EPSILON
"""A smaller relative miss in a gradient or a value may be rounding, so nothing is learnt from it."""


def residuals(structure: Structure) -> Bools:
    """The elements whose squares the objective adds up."""
    return structure.element_squared & (structure.element_row < 0) & (structure.element_weight > 0)


class ElementEstimates:
    """One estimate for each element u, over just the variables that it reads, starting from zero.

    They do not depend on the multipliers, so they stay true when those change. A term w·u² has the Hessian
    2w(∇u∇uᵀ + u∇²u), of which the first (Gauss-Newton) part needs no estimate.
    """

    def __init__(
        self, structure: Structure, scaling: Scaling, formula: Update, first: Update | None = None
    ) -> None:
        """`first` makes the first estimate of each element of the objective that is not squared."""
        self._structure, self._formula, self._units = structure, formula, scaling.variables
        self._first = first
        self._stacks = zero_stacks(
            structure.first_entry,
            structure.element_size * structure.element_nonlinear,
            structure.entry_variable,
        )

    @cached_property
    def _pattern(self) -> Pattern:
        return pattern_of(self._stacks)

    @cached_property
    def _parts(self) -> list[tuple[Stack, Ints, Floats | None]]:
        """Each stack, with its elements, and with 2w for each squared one if it has any."""
        structure, parts = self._structure, []
        for stack in self._stacks:
            elements = structure.entry_element[stack.places[:, 0]]
            squared = structure.element_squared[elements]
            parts.append(
                (stack, elements, 2 * structure.element_weight[elements] * squared if some(squared) else None)
            )
        return parts

    def matrix(self, point: Point, multipliers: Floats) -> Sparse:
        weights = row_weights(self._structure, multipliers)
        return self._weighted(point, weights, weights * point.outer_slope)

    def without_residual_curvature(self, point: Point, multipliers: Floats) -> Sparse:
        """B, with only the Gauss-Newton part of the objective's squares."""
        weights = row_weights(self._structure, multipliers)
        return self._weighted(point, weights, weights * point.outer_slope * ~residuals(self._structure))

    def gauss_newton(self, point: Point) -> Sparse:
        """The Gauss-Newton part of the objective's Hessian."""
        weights = row_weights(self._structure, np.zeros(point.constraints.size))
        return self._weighted(point, weights, np.zeros(weights.size))

    def _weighted(self, point: Point, weights: Floats, estimated: Floats) -> Sparse:
        parts = []
        for stack, elements, squares in self._parts:
            parts.append(estimated[elements][:, None, None] * stack.matrices)
            if squares is not None:
                gradients = stack.of_places(point.element_gradients)
                weighted = (weights[elements] * squares)[:, None] * gradients
                parts[-1] += weighted[:, :, None] * gradients[:, None]
        return self._pattern.filled(flattened(parts))

    def update(self, old: Point, new: Point) -> None:
        self.update_within(old, new, None)

    def update_within(self, old: Point, new: Point, nonlinear: Bools | None) -> None:
        """Leave out the entries that are not `nonlinear`. PSB would give curvature to any that moved."""
        noise = GRADIENT_ROUNDING * (np.abs(old.element_gradients) + np.abs(new.element_gradients))
        noise += (old.gradient_scatter + new.gradient_scatter) / 3
        structure, step, change = (
            self._structure,
            new.x - old.x,
            new.element_gradients - old.element_gradients,
        )
        for stack in self._stacks:
            if self._first:
                plain = (structure.element_row < 0) & ~structure.element_squared
                fresh = plain[structure.entry_element[stack.places[:, 0]]] & ~stack.matrices.any(axis=(1, 2))
                if fresh.any():
                    stack.update(
                        self._first, step, change * (np.abs(change) > noise), self._units, noise, fresh
                    )
            stack.update(self._formula, step, change, self._units, noise, nonlinear=nonlinear)

    def learn_values(self, centre: Point, trial: Point, x: Floats) -> None:
        """Take account of a trial's values, as the iterate goes to x. Secant updates have no use for them."""

    def correct_slopes(self, old: Point, new: Point) -> None:
        """Take account of better differences at the same point. Secant updates keep no earlier slopes."""

    def assign(self, hessians: Floats) -> None:
        """Replace the estimates with an oracle's exact Hessians."""
        for stack, own, cells in self._cells:
            stack.matrices[own] = hessians[cells]

    def inherit(self, hessians: Floats) -> None:
        """Begin with estimates that were learnt elsewhere, in the order of an oracle's Hessians."""
        self.assign(hessians)

    def hessians(self) -> Floats:
        """The estimates, in the order of an oracle's Hessians."""
        hessians = np.zeros(int(self._structure.hessian_size.sum()))
        for stack, own, cells in self._cells:
            hessians[cells] = stack.matrices[own]
        return hessians

    @cached_property
    def _cells(self) -> list[tuple[Stack, Bools, Ints]]:
        """Each stack, with flags on the entries that an oracle's Hessians hold, and their places there."""
        structure, found = self._structure, []
        first = structure.hessian_size.cumsum() - structure.hessian_size
        for stack, elements, _ in self._parts:
            sizes = (structure.element_size * structure.element_curved)[elements]
            real = np.arange(stack.places.shape[1]) < sizes[:, None]
            found.append((stack, real[:, :, None] & real[:, None], runs(first[elements], sizes * sizes)[1]))
        return found

    def forecast(self, point: Point, x: Floats) -> Point:
        """The values that the estimates expect at x."""
        values, step = point.linearised(x), x - point.x
        for stack, elements, _ in self._parts:
            s = stack.of_variables(step)
            values[elements] += np.vecdot(s, stack.times(s)) / 2
        return Point(self._structure, x, values, point.element_gradients)

    def forecast_gradients(self, point: Point, trial: Point) -> Floats:
        """The elements' gradients that the estimates expect at a trial whose values are known.

        A value that misses its forecast by m, along a parabola, has a slope along the step that is off by 2m.
        """
        miss = trial.element_values - self.forecast(point, trial.x).element_values
        rounding = VALUE_ROUNDING * (np.abs(trial.element_values) + np.abs(point.element_values))
        miss[np.abs(miss) <= rounding] = 0.0
        gradients, step = point.element_gradients.copy(), trial.x - point.x
        for stack, elements, _ in self._parts:
            s = stack.of_variables(step)
            along = s / self._units[stack.variables] ** 2
            surprise = 2 * miss[elements] / np.maximum(np.vecdot(along, s), 1e-300)
            changes = stack.times(s) + surprise[:, None] * along
            np.add.at(gradients, stack.places.ravel(), changes.ravel())
        return gradients

"""One Hessian estimate for each element: the partitioned updates of Griewank and Toint (1982)."""

from collections.abc import Iterator

import numpy as np

from sdtr_core.arrays import Bools, Floats, Ints, stacks
from sdtr_core.caching import cached_property
from sdtr_core.problem.structure import Structure
from sdtr_core.solver.evaluation.point import EPSILON, Point, row_weights
from sdtr_core.solver.evaluation.scaling import Scaling
from sdtr_core.solver.hessian.stack import Stack, flattened, pattern_of
from sdtr_core.solver.hessian.updates import Update
from sdtr_core.sparse import Pattern, Sparse

GRADIENT_ROUNDING, VALUE_ROUNDING = 100 * EPSILON, 1e3 * EPSILON
"""A smaller relative miss in a gradient or a value may be rounding, so nothing is learnt from it."""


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
        nonlinear = (structure.element_curved | structure.element_squared)[structure.entry_element]
        self._stacks = [
            Stack(places, structure.entry_variable[places], np.zeros((*places.shape, places.shape[1])))
            for places in stacks(np.where(nonlinear, structure.entry_element, -1))
        ]

    @cached_property
    def _pattern(self) -> Pattern:
        return pattern_of(self._stacks)

    @cached_property
    def _parts(self) -> list[tuple[Stack, Ints, bool]]:
        """Each stack, with its elements, and whether any of them is squared."""
        members = (self._structure.entry_element[stack.places[:, 0]] for stack in self._stacks)
        return [
            (stack, elements, bool(self._structure.element_squared[elements].any()))
            for stack, elements in zip(self._stacks, members, strict=True)
        ]

    def matrix(self, point: Point, multipliers: Floats) -> Sparse:
        weights = row_weights(self._structure, multipliers)
        return self._weighted(point, weights, weights * point.outer_slope)

    def gauss_newton(self, point: Point) -> Sparse:
        """The Gauss-Newton part of the objective's Hessian."""
        weights = row_weights(self._structure, np.zeros(point.constraints.size))
        return self._weighted(point, weights, np.zeros(weights.size))

    def _weighted(self, point: Point, weights: Floats, estimated: Floats) -> Sparse:
        known, parts = 2 * weights * self._structure.element_weight * self._structure.element_squared, []
        for stack, elements, squares in self._parts:
            parts.append(estimated[elements, None, None] * stack.matrices)
            if squares:
                gradients = point.element_gradients[stack.places]
                parts[-1] += (known[elements, None] * gradients)[:, :, None] * gradients[:, None, :]
        return self._pattern.filled(flattened(parts))

    def update(self, old: Point, new: Point) -> None:
        noise = GRADIENT_ROUNDING * (np.abs(old.element_gradients) + np.abs(new.element_gradients))
        noise += (old.gradient_errors + new.gradient_errors) / 3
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
            stack.update(self._formula, step, change, self._units, noise)

    def learn_values(self, centre: Point, trial: Point, x: Floats) -> None:
        """Take account of a trial's values, as the iterate goes to x. Secant updates have no use for them."""

    def correct_slopes(self, old: Point, new: Point) -> None:
        """Take account of better differences at the same point. Secant updates keep no earlier slopes."""

    def assign(self, hessians: Floats) -> None:
        """Replace the estimates with an oracle's exact Hessians."""
        for stack, curved, cells in self._cells():
            stack.matrices[curved] = hessians[cells]

    def hessians(self) -> Floats:
        """The estimates, in the order of an oracle's Hessians."""
        hessians = np.zeros(int(self._structure.hessian_size.sum()))
        for stack, curved, cells in self._cells():
            hessians[cells] = stack.matrices[curved]
        return hessians

    def _cells(self) -> Iterator[tuple[Stack, Bools, Ints]]:
        structure = self._structure
        first = np.cumsum(structure.hessian_size) - structure.hessian_size
        for stack, elements, _ in self._parts:
            size, curved = stack.places.shape[1], structure.element_curved[elements]
            yield (
                stack,
                curved,
                first[elements[curved], None, None] + np.arange(size * size).reshape(size, size),
            )

    def forecast(self, point: Point, x: Floats) -> Point:
        """The values that the estimates expect at x."""
        values, step = point.linearised(x), x - point.x
        for stack, elements, _ in self._parts:
            s = step[stack.variables]
            values[elements] += np.vecdot(s, np.einsum("kij,kj->ki", stack.matrices, s)) / 2
        return Point(self._structure, x, values, point.element_gradients)

    def forecast_gradients(self, point: Point, trial: Point) -> Floats:
        """The elements' gradients that the estimates expect at a trial whose values are known.

        A value that misses its forecast by m, along a parabola, has a slope along the step that is off by 2m.
        """
        gradients, miss = (
            point.element_gradients.copy(),
            trial.element_values - self.forecast(point, trial.x).element_values,
        )
        miss[
            np.abs(miss) <= VALUE_ROUNDING * (np.abs(trial.element_values) + np.abs(point.element_values))
        ] = 0.0
        for stack, elements, _ in self._parts:
            s = (trial.x - point.x)[stack.variables]
            along = s / self._units[stack.variables] ** 2
            surprise = 2 * miss[elements] / np.maximum((along * s).sum(axis=1), 1e-300)
            gradients[stack.places] += np.einsum("kij,kj->ki", stack.matrices, s) + surprise[:, None] * along
        return gradients

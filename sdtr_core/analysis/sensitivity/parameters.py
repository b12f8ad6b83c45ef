"""Derivatives by the parameters.

That of the objective is the Lagrangian's own. Those of x solve the KKT system, with the change of the
optimality conditions on its right.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array, diags_array

from sdtr_core.analysis.sensitivity.conditions import Conditions, evaluated
from sdtr_core.analysis.sensitivity.formulas import AGREEMENT, DUST, KINK_REACH, ZERO
from sdtr_core.analysis.sensitivity.kkt import LEFT_OVER, random_weights
from sdtr_core.analysis.sensitivity.optimum import Linearisation, Optimum, reached_by
from sdtr_core.arrays import Bools, Floats, any_by, finite_or_zero, max_by, sum_by
from sdtr_core.language.compiling.lifting import Lifted
from sdtr_core.solver.evaluation.point import Point

_NUDGE = 1e-8
"""A change of the answer by this share shows how large those numbers are."""
_SAME_MOVE = 1e-6
"""Two points agree on a derivative of x if they differ by less than this share of it."""


@dataclass(frozen=True, eq=False)
class _LiftedPoint:
    """The lifted problem at one point. Its *inputs* are the variables, and then the parameters."""

    lifted: Lifted
    point: Point
    multipliers: Floats

    @cached_property
    def _row_signs(self) -> Floats:
        """A lifted row holds a bound itself, which `lower - x` adds and `x - upper` takes away."""
        signs = np.ones(self.multipliers.size)
        signs[signs.size - self.lifted.variables :] = -1.0
        return signs

    @cached_property
    def _weights(self) -> Floats:
        return np.append(self._row_signs * self.multipliers, 1.0)[self.point.structure.entry_row]

    def _summed(self, entries: Floats) -> Floats:
        weighted = np.where(self._weights == 0, 0.0, self._weights * entries)
        return sum_by(self.point.structure.entry_variable, weighted, self.point.x.size)

    @cached_property
    def gradient(self) -> Floats:
        """The derivative of the Lagrangian by each input, without the x of the bounds' rows."""
        return self._summed(self.point.term_gradients)

    @cached_property
    def gradient_sizes(self) -> Floats:
        entries = np.abs(finite_or_zero(self._weights * self.point.term_gradients))
        return sum_by(self.point.structure.entry_variable, entries, self.point.x.size)

    @cached_property
    def jacobian(self) -> csr_array:
        """The derivative of each row by each input, likewise."""
        jacobian, shape = self.point.jacobian, (self.multipliers.size + 1, self.point.x.size)
        entries = finite_or_zero(jacobian.entries) * np.append(self._row_signs, 1.0)[jacobian.rows]
        return csr_array((entries, (jacobian.rows, jacobian.columns)), shape=shape)[:-1]

    @cached_property
    def _products(self) -> Callable[[Floats], Floats]:
        return self.lifted.oracle.hessian_products(self.point.x)

    def gradient_change(self, direction: Floats) -> Floats:
        point, structure = self.point, self.point.structure
        elements, along = structure.entry_element, direction[structure.entry_variable]
        moves = sum_by(elements, np.where(along == 0, 0.0, point.element_gradients * along), point.terms.size)
        squares = np.where(structure.element_squared, 2 * structure.element_weight * moves, 0.0)
        curved = point.outer_slope[elements] * self._products(direction)
        return self._summed(curved + squares[elements] * point.element_gradients)


class Derivatives:
    """Those of the minimised objective and of x. NaN stands for one that does not exist."""

    def __init__(self, optimum: Optimum, lifted: Lifted, values: Floats) -> None:
        self._optimum, self._lifted, self._values = optimum, lifted, values
        problem, size = optimum.conditions.problem, lifted.variables
        self._fixed = problem.lower == problem.upper
        self._points = [self._at(point.conditions) for point in optimum.points]
        answer = self._points[0]
        self._sizes = answer.gradient_sizes + self._effects_of_nudges()
        self._rough = self._not_smooth()
        ambiguous = self._touching(optimum.spoiled)
        for weights in optimum.dependencies.T:  # Redundant rows that an input moves apart cannot all hold.
            ambiguous |= np.abs(answer.jacobian.T @ weights) > LEFT_OVER * (
                abs(answer.jacobian).T @ np.abs(weights)
            )
        for other in self._points[1:]:
            ambiguous |= ~(np.abs(other.gradient - answer.gradient) <= AGREEMENT * self._sizes)
        slopes = np.where(np.abs(answer.gradient) <= DUST * self._sizes, 0.0, answer.gradient)
        slopes = np.where(self._rough | ambiguous, np.nan, slopes)
        self.fixed_prices = slopes[:size]
        """For each fixed variable, the derivative by its value."""
        # A fixed variable follows its bounds, and cannot if they part.
        self._follow, apart = self._fixed_moves()
        self.not_smooth = (
            lifted.discrete | self._rough[size:] | apart | (abs(self._follow).T @ self._rough[:size] > 0)
        )
        """The parameters by which some formula has no derivative here."""
        carried = self._follow.T @ np.where(self._fixed, self.fixed_prices, 0.0)
        self.objective: Floats = np.where(self.not_smooth, np.nan, slopes[size:] + carried)

    def x(self, parameter: int) -> Floats:
        optimum, size = self._optimum, self._lifted.variables
        if np.isnan(self.objective[parameter]):  # On one side there may be no answer at all.
            return np.full(size, np.nan)
        unit = np.zeros(self._values.size)
        unit[parameter] = 1.0
        direction = np.append(self._follow @ unit, unit)
        (move, scaled, row_changes), *others = (
            self._move(point, lifted, direction)
            for point, lifted in zip(optimum.points, self._points, strict=True)
        )
        unknown = optimum.flat | ~np.isfinite(move) | self._one_sided(move, row_changes, direction)
        for other, _, _ in others:
            unknown |= ~(np.abs(other - move) <= _SAME_MOVE * np.abs(move) + AGREEMENT * scaled)
        unknown |= optimum.spoiled[optimum.parts.variables]
        return np.where(self._fixed, direction[:size], np.where(unknown, np.nan, move))

    def _at(
        self, conditions: Conditions, nudge: Floats | float = 0.0, pull: Floats | float = 0.0
    ) -> _LiftedPoint:
        lifted, size = self._lifted, self._lifted.variables
        x = np.where(self._fixed, conditions.problem.lower, conditions.point.x + nudge)
        multipliers = conditions.multipliers + pull
        multipliers[-size:][self._fixed] = 0.0  # `fixed_prices` takes the place of these.
        return _LiftedPoint(
            lifted, evaluated(lifted.structure, lifted.oracle, np.append(x, self._values)), multipliers
        )

    def _effects_of_nudges(self) -> Floats:
        conditions, size = self._optimum.conditions, self._lifted.variables
        sizes = np.append(conditions.spans, self._optimum.multiplier_sizes)
        nudges = _NUDGE * sizes * random_weights(sizes.size, 2).T
        changes = [
            self._at(conditions, it[:size], it[size:]).gradient - self._points[0].gradient for it in nudges
        ]
        return np.abs(finite_or_zero(np.array(changes))).max(axis=0) / _NUDGE

    @cached_property
    def _counts(self) -> Bools:
        """The entries of the objective and of the active rows."""
        return np.append(self._optimum.active, True)[self._lifted.structure.entry_row]

    def _not_smooth(self) -> Bools:
        point, structure = self._points[0].point, self._lifted.structure
        spans = np.where(self._fixed, 0.0, KINK_REACH * self._optimum.conditions.spans)
        reach = np.append(spans, np.zeros(self._values.size)) + ZERO * np.abs(point.x)
        entries = self._lifted.oracle.kinks(point.x, reach) | ~np.isfinite(point.term_gradients)
        return any_by(structure.entry_variable, entries & self._counts, point.x.size)

    def _fixed_moves(self) -> tuple[csr_array, Bools]:
        """The derivative of each fixed variable by each parameter, and the parameters that part bounds."""
        size, jacobian = self._lifted.variables, self._points[0].jacobian
        only_fixed = csr_array(diags_array(self._fixed.astype(float)))
        lower, upper = only_fixed @ jacobian[-2 * size : -size, size:], -only_fixed @ jacobian[-size:, size:]
        lower.eliminate_zeros()
        return lower, abs(lower - upper).sum(axis=0) > ZERO * abs(lower).sum(axis=0)

    def _touching(self, flagged_parts: Bools) -> Bools:
        """The inputs that share a term or an active row with one of these parts."""
        structure, parts, inputs = self._lifted.structure, self._optimum.parts, self._points[0].point.x.size
        variables = np.append(flagged_parts[parts.variables], np.zeros(self._values.size, dtype=bool))
        elements = any_by(
            structure.entry_element, variables[structure.entry_variable], structure.element_row.size
        )
        elements |= np.append(flagged_parts[parts.rows], False)[structure.element_row]
        return any_by(structure.entry_variable, elements[structure.entry_element] & self._counts, inputs)

    def _move(
        self, point: Linearisation, lifted: _LiftedPoint, direction: Floats
    ) -> tuple[Floats, Floats, Floats]:
        """The derivative of x, the size of the numbers in it, and each row's change at fixed x."""
        optimum, system, size = self._optimum, point.system, self._lifted.variables
        row_changes = lifted.jacobian @ direction
        row_changes[-size:][self._fixed] = 0.0
        right = np.append(
            np.where(self._fixed, 0.0, lifted.gradient_change(direction)[:size]), row_changes[optimum.strong]
        )
        solution = system.solve(-finite_or_zero(right))
        labels, count = (
            np.append(optimum.parts.variables, optimum.parts.rows[optimum.strong]),
            optimum.parts.count,
        )
        sizes = (max_by(labels, np.abs(solution) / system.scale, count)[labels] * system.scale)[:size]
        move = np.where(np.abs(solution[:size]) <= DUST * sizes, 0.0, solution[:size])
        return (
            np.where(any_by(labels, ~np.isfinite(right), count)[labels[:size]], np.nan, move),
            sizes,
            row_changes,
        )

    def _one_sided(self, move: Floats, row_changes: Floats, direction: Floats) -> Bools:
        """The variables that feel a weakly active row which this move, or its opposite, would break."""
        optimum, jacobian = self._optimum, self._optimum.conditions.jacobian
        sizes = abs(jacobian) @ np.abs(move) + abs(self._points[0].jacobian) @ np.abs(direction)
        crossed = optimum.weak & (np.abs(jacobian @ move + row_changes) > AGREEMENT * sizes)
        return reached_by(optimum, optimum.points[0].system, crossed)

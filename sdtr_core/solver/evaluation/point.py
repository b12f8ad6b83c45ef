"""What is known at one x, in the user's units."""

import numpy as np

from sdtr_core.arrays import Bools, Floats, add_up, any_by, every, largest, sum_by
from sdtr_core.caching import cached_property, carried_over
from sdtr_core.frozen import frozen
from sdtr_core.problem.structure import OBJECTIVE, Structure
from sdtr_core.sparse import Sparse

EPSILON = float(np.finfo(float).eps)
_FROM_VALUES_ALONE = (
    "terms",
    "outer_slope",
    "objectives",
    "objective",
    "constraints",
    "violations",
    "violation",
)


@frozen
class Point:
    structure: Structure
    x: Floats
    element_values: Floats
    element_gradients: Floats
    """At a trial point these are still the gradients at the iterate, until they are evaluated."""
    noise: Floats | float = 0.0
    """The standard deviation that has been measured in each element's value, where it is a black box."""
    gradient_errors: Floats | float = 0.0
    """How far finite differences may have left each entry of the gradients from the truth."""
    gradient_scatter: Floats | float = 0.0
    """The part of that which is rounding or noise. The rest is alike at nearby points, so it cancels."""

    @cached_property
    def derived(self) -> dict[object, Floats]:
        """Where others keep what they have worked out about this point."""
        return {}

    def at(self, x: Floats, element_values: Floats) -> "Point":
        """Another point, which has these gradients until its own are known."""
        return Point(
            self.structure,
            x,
            element_values,
            self.element_gradients,
            self.noise,
            self.gradient_errors,
            self.gradient_scatter,
        )

    def with_gradients(self, gradients: Floats, like: "Point") -> "Point":
        """This point with other gradients, and with the noise and the errors of `like`."""
        point = Point(
            self.structure,
            self.x,
            self.element_values,
            gradients,
            like.noise,
            like.gradient_errors,
            like.gradient_scatter,
        )
        return carried_over(self, point, _FROM_VALUES_ALONE)

    @cached_property
    def terms(self) -> Floats:
        """What each element adds to its function: w·u, or w·u²."""
        values = self.element_values
        return self.structure.element_weight * np.where(
            self.structure.element_squared, values * values, values
        )

    @cached_property
    def outer_slope(self) -> Floats:
        """The derivative of each term by its element."""
        values = self.element_values
        return self.structure.element_weight * np.where(self.structure.element_squared, values + values, 1.0)

    @cached_property
    def term_gradients(self) -> Floats:
        return self.outer_slope[self.structure.entry_element] * self.element_gradients

    @cached_property
    def jacobian(self) -> Sparse:
        """A row for each constraint's gradient, then one for the objective's."""
        return self.structure.jacobian_pattern.filled(self.term_gradients)

    @cached_property
    def gradient(self) -> Floats:
        """∇f."""
        entries = self.structure.objective_entries
        return add_up(self.structure.entry_variable[entries], self.term_gradients[entries], self.x.size)

    @cached_property
    def objectives(self) -> Floats:
        """f_j for each subproblem."""
        return sum_by(self.structure.objective_owner, self.terms, self.structure.blocks)

    @cached_property
    def objective(self) -> float:
        return float(np.add.reduce(self.objectives))

    @cached_property
    def constraints(self) -> Floats:
        return self.structure.by_constraint(self.terms)

    @cached_property
    def violations(self) -> Floats:
        return violations(self.constraints, self.structure.equality)

    @cached_property
    def violation(self) -> float:
        return largest(self.violations)

    @cached_property
    def sizes(self) -> Floats:
        """For each term, the size of the numbers that make it up: rounding errors are in proportion."""
        reach = np.abs(self.term_gradients * self.x[self.structure.entry_variable])
        return np.abs(self.terms) + add_up(self.structure.entry_element, reach, self.element_values.size)

    @cached_property
    def reach(self) -> Floats:
        """For each element, the sum of |slope · x|. Its rounding follows that, even where its value is 0."""
        parts = np.abs(self.element_gradients * self.x[self.structure.entry_variable])
        return add_up(self.structure.entry_element, parts, self.element_values.size)

    @cached_property
    def term_errors(self) -> Floats:
        if isinstance(self.noise, float) and not self.noise:
            return EPSILON * self.sizes
        return EPSILON * self.sizes + self.noise / 2 * np.abs(self.outer_slope)

    @cached_property
    def rounding(self) -> Floats:
        """How far rounding and noise may move each constraint's value."""
        return self.structure.by_constraint(self.term_errors)

    @cached_property
    def leeway(self) -> Floats:
        """How far from 0 a constraint that is truly active may be found.

        For noise it is five standard deviations: a step aims at a noisy value and lands on another, the
        deviation is known only roughly, and all the constraints must pass at once.
        """
        if isinstance(self.noise, float):
            return 4 * self.rounding
        return 4 * self.rounding + 3 * self.structure.by_constraint(self.noise)

    @cached_property
    def objective_rounding(self) -> float:
        """The same for the objective. Its constants are never added, so they lose no digits."""
        return float(np.add.reduce(self.term_errors[self.structure.varying_objective]))

    @cached_property
    def objective_size(self) -> float:
        """The size of the objective's terms, without a constant and without linear terms that cancel one."""
        varying = self.structure.varying_objective
        nonlinear = self.structure.element_nonlinear[varying].astype(np.intp)
        linear_size, nonlinear_size = add_up(nonlinear, np.abs(self.terms[varying]), 2).tolist()
        return float(nonlinear_size + min(linear_size, abs(self.objective)))

    def linearised(self, x: Floats) -> Floats:
        """The elements' values at x, to first order."""
        changes = self.element_gradients * (x - self.x)[self.structure.entry_variable]
        return self.element_values + add_up(self.structure.entry_element, changes, self.element_values.size)

    def lagrangian_gradient(self, multipliers: Floats) -> Floats:
        entries = self.term_gradients * row_weights(self.structure, multipliers)[self.structure.entry_element]
        return add_up(self.structure.entry_variable, entries, self.x.size)

    def undefined_elements(self) -> Bools:
        """The elements whose value or gradient is not a finite number."""
        slopeless = any_by(
            self.structure.entry_element, ~np.isfinite(self.term_gradients), self.element_values.size
        )
        return slopeless | ~np.isfinite(self.terms)

    def variables_at_fault(self) -> Bools:
        """The variables that an undefined element reads."""
        undefined = self.undefined_elements()[self.structure.entry_element]
        return any_by(self.structure.entry_variable, undefined, self.x.size)

    @cached_property
    def undefined_blocks(self) -> Bools:
        if every(np.isfinite(self.terms)) and every(np.isfinite(self.term_gradients)):
            return np.zeros(self.structure.blocks, dtype=bool)
        return any_by(self.structure.element_owner, self.undefined_elements(), self.structure.blocks)

    def taking(self, other: "Point", blocks: Bools) -> "Point":
        """This point, with `other`'s variables and values in the flagged subproblems."""
        count = np.count_nonzero(blocks)
        if count in (0, blocks.size):
            return other if count else self
        elements = blocks[self.structure.element_owner]
        entries = elements[self.structure.entry_element]
        return Point(
            self.structure,
            np.where(blocks[self.structure.variable_owner], other.x, self.x),
            np.where(elements, other.element_values, self.element_values),
            np.where(entries, other.element_gradients, self.element_gradients),
            other.noise,
            np.where(entries, other.gradient_errors, self.gradient_errors),
            np.where(entries, other.gradient_scatter, self.gradient_scatter),
        )


def violations(constraints: Floats, equality: Bools) -> Floats:
    """c⁺ of equation (5)."""
    return np.where(equality, np.abs(constraints), np.maximum(constraints, 0.0))


def row_weights(structure: Structure, multipliers: Floats) -> Floats:
    """Each term's factor in the Lagrangian (10)."""
    assert OBJECTIVE == -1
    return np.concatenate([multipliers, [1.0]])[structure.element_row]

"""Which function reads which variable.

Subproblem 0 holds the linking variables. The objective and each constraint is a weighted sum of *elements*
(Griewank and Toint, 1982): functions u of a few variables, which enter as `weight * u` or `weight * u**2`.
An oracle evaluates the elements, and the solver adds them up. An *entry* is one variable of one element, and
so one number of the elements' gradients. Inequalities are `c <= 0`, and the objective is minimised.
"""

from dataclasses import dataclass

import numpy as np

from sdtr_core.arrays import Bools, Floats, Ints, add_up, distinct_pairs, runs, some
from sdtr_core.caching import cached_property
from sdtr_core.problem.calls import Kind
from sdtr_core.sparse import Pattern

OBJECTIVE = -1
"""The row of an element that belongs to the objective."""


@dataclass(frozen=True, eq=False)
class Structure:
    """The problem's form (2), as flat arrays. Elements may come in any order."""

    blocks: int
    """p + 1: the subproblems, with subproblem 0."""
    variable_owner: Ints
    constraint_owner: Ints
    equality: Bools
    element_owner: Ints
    element_row: Ints
    """The constraint that each element is part of, or OBJECTIVE."""
    element_weight: Floats
    element_squared: Bools
    element_curved: Bools
    """False where the element is known to be linear or constant."""
    element_size: Ints
    """How many variables each element reads."""
    entry_variable: Ints
    """The variables that the elements read, element after element, each at most once in an element."""
    element_repeats: Floats | float = 1.0
    """How many equal terms each element stands for. Only the count of a fit's readings needs it."""

    @cached_property
    def entry_element(self) -> Ints:
        return np.arange(self.element_size.size).repeat(self.element_size)

    @cached_property
    def first_entry(self) -> Ints:
        """Where each element starts in `entry_variable`, and in an oracle's gradients."""
        return self.element_size.cumsum() - self.element_size

    @cached_property
    def entry_row(self) -> Ints:
        return self.element_row[self.entry_element]

    @cached_property
    def objective_entries(self) -> Ints:
        return (self.entry_row == OBJECTIVE).nonzero()[0]

    @cached_property
    def jacobian_pattern(self) -> Pattern:
        """Where the elements' gradients fall: a row for each constraint, then one for the objective."""
        return Pattern(self.element_function[self.entry_element], self.entry_variable)

    @cached_property
    def objective_owner(self) -> Ints:
        """The subproblem of each element of the objective; -1 for the elements of constraints."""
        return np.where(self.element_row == OBJECTIVE, self.element_owner, -1)

    @cached_property
    def element_function(self) -> Ints:
        """`element_row`, with the objective after the constraints."""
        return self.element_row % (self.equality.size + 1)

    @cached_property
    def element_nonlinear(self) -> Bools:
        return self.element_curved | self.element_squared

    @cached_property
    def constraints_curve(self) -> bool:
        return some(self.element_nonlinear & (self.element_row != OBJECTIVE))

    @cached_property
    def varying_objective(self) -> Bools:
        """The elements of the objective that are not constant."""
        return (self.element_row == OBJECTIVE) & (self.element_size > 0)

    @cached_property
    def reads(self) -> tuple[Ints, Ints]:
        """Each pair of a subproblem and a variable that it reads, once."""
        return distinct_pairs(
            self.element_owner[self.entry_element], self.entry_variable, self.variable_owner.size
        )

    @cached_property
    def prescribed(self) -> Bools:
        """The variables that are alone in some equality, as an initial condition is."""
        rows, variables = distinct_pairs(self.entry_row + 1, self.entry_variable, self.variable_owner.size)
        alone = (np.bincount(rows)[rows] == 1) & np.append(False, self.equality)[rows]
        return np.bincount(variables[alone], minlength=self.variable_owner.size) > 0

    @cached_property
    def hessian_size(self) -> Ints:
        """How many numbers each element has in an oracle's Hessians."""
        return np.where(self.element_curved, self.element_size**2, 0)

    @cached_property
    def has_functions(self) -> Bools:
        """The subproblems that cost a call to evaluate."""
        return np.bincount(self.element_owner, minlength=self.blocks) > 0

    @cached_property
    def has_variables(self) -> Bools:
        """The subproblems whose functions are not all constant."""
        return np.bincount(self.element_owner, self.element_size, self.blocks) > 0

    def by_constraint(self, numbers: Floats) -> Floats:
        """Add up a number for each element into one for each constraint."""
        return add_up(self.element_function, numbers, self.equality.size + 1)[:-1]

    def hessian_cells_within(self, variables: Bools) -> Bools:
        """Flag the numbers of an oracle's Hessians whose row and column are both among these variables."""
        element, among = self.entry_element, variables[self.entry_variable]
        rows, columns = runs(self.first_entry[element], (self.element_size * self.element_curved)[element])
        return among[rows] & among[columns]

    def owners(self, kind: Kind) -> Ints:
        """The subproblem of each number in an oracle's reply."""
        if kind == "function":
            return self.element_owner
        return self.element_owner.repeat(self.element_size if kind == "gradient" else self.hessian_size)

"""An objective and constraints on a tape, and the `Structure` that they have under a hierarchy."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sdtr_core.arrays import Bools, Ints
from sdtr_core.decomposition.incidence import Incidence
from sdtr_core.errors import OverLimit
from sdtr_core.expressions.limits import Limits
from sdtr_core.expressions.tape import Tape
from sdtr_core.problem.structure import OBJECTIVE, Structure


@dataclass(frozen=True, eq=False)
class Functions:
    """Every reader of expressions produces this, and the rest of the way to the solver is shared."""

    tape: Tape
    first_rows: Ints
    """For each source on the tape, its first constraint, or OBJECTIVE."""
    equality: Bools
    """For each constraint, whether it is `c == 0` rather than `c <= 0`."""
    variables: int
    maximize: bool

    @cached_property
    def element_row(self) -> Ints:
        first = self.first_rows[self.tape.element_source]
        return np.where(first == OBJECTIVE, OBJECTIVE, first + self.tape.element_offset)

    @cached_property
    def element_size(self) -> Ints:
        return np.bincount(self.tape.entry_element, minlength=self.tape.element_slot.size)

    @cached_property
    def nonlinear_size(self) -> Ints:
        """The number of variables in each nonlinear element, and 0 for a linear one."""
        return np.where(self.tape.element_curved | self.tape.element_squared, self.element_size, 0)

    @cached_property
    def incidence(self) -> Incidence:
        tape = self.tape
        return Incidence.of(self.element_row, tape.entry_element, tape.entry_variable, self.variables)

    def check_curvature(self, limits: Limits) -> None:
        if (needed := int((self.nonlinear_size**2).sum())) > limits.curvature:
            raise OverLimit(
                f"a nonlinear term reads {self.nonlinear_size.max():,} variables, and all such terms need "
                f"{needed:,} second derivatives, above the limit of {limits.curvature:,}",
                "curvature",
            )

    def structure(self, variable_owner: Ints, subproblems: int) -> Structure:
        """The structure under a hierarchy that holds. Subproblem 0 is not counted in `subproblems`."""
        tape, function_owners = self.tape, self.incidence.function_owners(variable_owner)
        negated = self.maximize & (self.element_row == OBJECTIVE)
        return Structure(
            blocks=subproblems + 1,
            variable_owner=variable_owner,
            constraint_owner=function_owners[: self.equality.size],
            equality=self.equality,
            element_owner=function_owners[self.incidence.element_function],
            element_row=self.element_row,
            element_weight=np.where(negated, -tape.element_weight, tape.element_weight),
            element_squared=tape.element_squared,
            element_curved=tape.element_curved,
            element_size=self.element_size,
            entry_variable=tape.entry_variable[np.argsort(tape.entry_element, kind="stable")],
            element_repeats=tape.element_repeats,
        )

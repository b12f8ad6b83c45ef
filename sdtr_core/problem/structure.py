"""Which function reads which variable, and the oracle that evaluates them.

Subproblem 0 holds the linking variables. The objective and each constraint is a sum of *terms*, and a term
is `weight * u(x)` or `weight * u(x)**2` for an inner function u of a few variables. An oracle evaluates the
inner functions; the solver adds them up. Inequalities are `c <= 0`, and the objective is minimised.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Protocol

import numpy as np

from sdtr_core.arrays import Bools, Floats, Ints, distinct_pairs
from sdtr_core.problem.calls import Kind
from sdtr_core.sparse import Pattern

OBJECTIVE = -1
"""The row of a term that belongs to the objective."""


@dataclass(frozen=True, eq=False)
class Structure:
    """The problem's form (2), as flat arrays. Terms may come in any order."""

    blocks: int
    """p + 1: the subproblems, with subproblem 0."""
    variable_owner: Ints
    constraint_owner: Ints
    equality: Bools
    term_owner: Ints
    term_row: Ints
    """The constraint that each term is part of, or OBJECTIVE."""
    term_weight: Floats
    term_squared: Bools
    term_curved: Bools
    """False where the inner function is known to be linear or constant."""
    term_size: Ints
    """How many variables each term reads."""
    entry_variable: Ints
    """The variables that the terms read, term after term, each at most once in a term."""

    @cached_property
    def entry_term(self) -> Ints:
        return np.repeat(np.arange(self.term_size.size), self.term_size)

    @cached_property
    def first_entry(self) -> Ints:
        """Where each term starts in `entry_variable`, and in an oracle's gradients."""
        return np.cumsum(self.term_size) - self.term_size

    @cached_property
    def entry_row(self) -> Ints:
        return self.term_row[self.entry_term]

    @cached_property
    def jacobian_pattern(self) -> Pattern:
        """Where the terms' gradients fall: a row for each constraint, then one for the objective."""
        return Pattern(self.entry_row % (self.equality.size + 1), self.entry_variable)

    @cached_property
    def objective_owner(self) -> Ints:
        """The subproblem of each term of the objective; -1 for the terms of constraints."""
        return np.where(self.term_row == OBJECTIVE, self.term_owner, -1)

    @cached_property
    def reads(self) -> tuple[Ints, Ints]:
        """Each pair of a subproblem and a variable that it reads, once."""
        return distinct_pairs(self.term_owner[self.entry_term], self.entry_variable, self.variable_owner.size)

    @cached_property
    def hessian_size(self) -> Ints:
        """How many numbers each term has in an oracle's Hessians."""
        return np.where(self.term_curved, self.term_size**2, 0)

    @cached_property
    def has_functions(self) -> Bools:
        """The subproblems that cost a call to evaluate."""
        return np.bincount(self.term_owner, minlength=self.blocks) > 0

    @cached_property
    def has_variables(self) -> Bools:
        """The subproblems whose functions are not all constant."""
        return np.bincount(self.term_owner, self.term_size, self.blocks) > 0

    def owners(self, kind: Kind) -> Ints:
        """The subproblem of each number in an oracle's reply."""
        if kind == "function":
            return self.term_owner
        return np.repeat(self.term_owner, self.term_size if kind == "gradient" else self.hessian_size)


@dataclass(frozen=True, eq=False)
class Reply:
    """The inner functions' values, gradients or row-major Hessians, term after term.

    `numbers` has a place for every term; those of subproblems that were not asked for hold anything. What
    could not be evaluated is NaN or infinite, and `errors` may say why, by subproblem.
    """

    numbers: Floats
    errors: Mapping[int, str] = field(default_factory=dict)


class Oracle(Protocol):
    """Evaluates subproblems. It keeps no state between calls, so that runs can share it."""

    @property
    def has_hessians(self) -> bool: ...

    def evaluate(self, kind: Kind, x: Floats, wanted: Bools) -> Reply:
        """Evaluate at `x` the subproblems that `wanted` flags: one call for each."""

    def describe(self, term: int) -> str:
        """Name the function that holds a term, for a message: "constraint `g1`"."""

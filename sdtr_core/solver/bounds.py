"""The bounds that a step must keep: the problem's own, and those learnt from failed trials."""

from dataclasses import dataclass, replace

import numpy as np

from sdtr_core.arrays import Bools, Floats, Ints, any_by, distinct_pairs, some
from sdtr_core.caching import cached_property
from sdtr_core.problem.problem import Problem
from sdtr_core.problem.structure import Structure
from sdtr_core.solver.evaluation.point import EPSILON, Point

LEFT_TO_GO = 0.1
"""A step leaves this share of the way to an open bound: the fraction-to-boundary rule of interior methods."""


def simple_constraints(structure: Structure) -> Bools:
    """The inequalities that are linear in a single variable, such as x >= 0."""
    count, read = structure.equality.size, structure.entry_row >= 0
    nonlinear = any_by(structure.element_row, structure.element_nonlinear, count)
    rows, _ = distinct_pairs(
        structure.entry_row[read], structure.entry_variable[read], structure.variable_owner.size
    )
    return (np.bincount(rows, minlength=count) == 1) & ~nonlinear & ~structure.equality


def simple_slopes(point: Point) -> tuple[Ints, Ints, Floats]:
    """The row, the variable and the slope of each simple constraint."""
    jacobian = point.jacobian
    kept = np.append(simple_constraints(point.structure), False)[jacobian.rows]
    kept &= np.isfinite(jacobian.entries) & (jacobian.entries != 0)
    return jacobian.rows[kept], jacobian.columns[kept], jacobian.entries[kept]


def implied_bounds(problem: Problem, point: Point) -> tuple[Floats, Floats]:
    """The problem's bounds, tightened by its simple constraints wherever those leave room."""
    rows, variables, slopes = simple_slopes(point)
    limits = point.x[variables] - point.constraints[rows] / slopes
    limits = np.where(np.abs(limits) <= 4 * EPSILON * np.abs(point.x[variables]), 0.0, limits)
    lower, upper = problem.lower.copy(), problem.upper.copy()
    np.fmax.at(lower, variables[slopes < 0], limits[slopes < 0])
    np.fmin.at(upper, variables[slopes > 0], limits[slopes > 0])
    room = lower < upper
    return np.where(room, lower, problem.lower), np.where(room, upper, problem.upper)


@dataclass(frozen=True, eq=False)
class Bounds:
    lower: Floats
    upper: Floats
    open_lower: Bools
    """The bounds on which a function is undefined. Steps approach them, and never land on them."""
    open_upper: Bools

    @staticmethod
    def closed(lower: Floats, upper: Floats) -> "Bounds":
        return Bounds(lower, upper, np.zeros(lower.size, dtype=bool), np.zeros(lower.size, dtype=bool))

    @cached_property
    def all_closed(self) -> bool:
        return not some(self.open_lower | self.open_upper)

    @cached_property
    def absent(self) -> bool:
        return not some(np.isfinite(self.lower) | np.isfinite(self.upper))

    def for_a_step_from(self, x: Floats) -> tuple[Floats, Floats]:
        if self.all_closed:
            return self.lower, self.upper

        def short_of(bound: Floats, is_open: Bools) -> Floats:
            nearest = bound + LEFT_TO_GO * (x - bound)
            return np.where(is_open, np.where(nearest == bound, x, nearest), bound)

        return short_of(self.lower, self.open_lower), short_of(self.upper, self.open_upper)

    def after_failure(self, problem: Problem, iterate: Point, trial: Point) -> "Bounds":
        """Open each bound, stated or implied, that an undefined element's variable reached in the trial."""
        read, (lower, upper) = trial.variables_at_fault(), implied_bounds(problem, iterate)
        # A QP meets a constraint only to its own accuracy, so a trial may end just short of it.
        below = (
            read & (iterate.x > lower) & (trial.x - lower <= 1e-9 * (iterate.x - lower)) & np.isfinite(lower)
        )
        above = (
            read & (iterate.x < upper) & (upper - trial.x <= 1e-9 * (upper - iterate.x)) & np.isfinite(upper)
        )
        return replace(
            self,
            lower=np.where(below, lower, self.lower),
            upper=np.where(above, upper, self.upper),
            open_lower=self.open_lower | below,
            open_upper=self.open_upper | above,
        )

    def holding(self, problem: Problem, x: Floats) -> "Bounds":
        """These bounds, without the implied ones that x breaks."""
        if self.lower is problem.lower and self.upper is problem.upper:
            return self
        below, above = x < self.lower, x > self.upper
        if not some(below | above):
            return self
        return Bounds(
            np.where(below, problem.lower, self.lower),
            np.where(above, problem.upper, self.upper),
            self.open_lower & ~below,
            self.open_upper & ~above,
        )

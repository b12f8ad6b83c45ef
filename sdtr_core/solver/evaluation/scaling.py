"""The units that the solver works in. The paper does not say how it scaled."""

from dataclasses import dataclass, replace

import numpy as np

from sdtr_core.arrays import Bools, Floats, max_by, sum_by
from sdtr_core.solver.evaluation.point import Point

ORDINARY_VARIABLE = (0.05, 50.0)
ORDINARY_SLOPE = (0.01, 1000.0)
"""Sizes in these ranges keep the user's units, so that Δ and σ mean what the paper says in its examples."""
GENTLE_SLOPE = (0.01, 10.0)
"""The rule `gentle_slopes` uses this range, since steeper constraints drown the objective."""
UNIT_DISTANCE = (1e-2, 1e4)
"""A variable's effect tells its size only roughly, so an estimate in this range is taken as 1."""
OBJECTIVE_SLOPE = 10.0
"""The slope that a rescaled objective gets. It puts the multipliers near the paper's σ of 10."""


@dataclass(frozen=True, eq=False)
class Scaling:
    """One scaled unit of each quantity, in the user's units."""

    variables: Floats
    constraints: Floats
    objective: float

    @staticmethod
    def none(point: Point) -> "Scaling":
        return Scaling(np.ones(point.x.size), np.ones(point.constraints.size), 1.0)

    def notes(self) -> list[str]:
        notes = []
        if (self.variables != 1).any():
            notes.append(
                "The variables differ widely in size, so they are rescaled: "
                "Δ = 1 lets each move by about its own size."
            )
        if self.objective != 1 or (self.constraints != 1).any():
            notes.append("Very steep or flat functions are rescaled; σ and δ apply to the rescaled ones.")
        return notes


def typical_sizes(point: Point, lower: Floats, upper: Floats, movable: Bools) -> Scaling:
    """The size of each variable, and how much each function changes when a variable moves by its size."""
    variables = np.where(movable, _variable_sizes(point, upper - lower), 1.0)
    slopes = row_slopes(point, variables * movable)
    values = np.abs(np.append(point.constraints, point.objective))
    slopes = np.maximum(slopes, np.minimum(values, 1.0))  # A function may be flat at the start by chance.
    slopes = np.where(slopes > 0, slopes, 1.0)
    return Scaling(variables, slopes[:-1], float(slopes[-1]))


def working_units(
    point: Point, sizes: Scaling, movable: Bools, ordinary_slope: tuple[float, float]
) -> Scaling:
    """The typical sizes, except that what is well scaled keeps its own units."""
    if not _within(sizes.variables, ORDINARY_VARIABLE).all():
        return replace(sizes, objective=sizes.objective / OBJECTIVE_SLOPE)
    slopes = np.append(sizes.constraints, sizes.objective)
    own = np.maximum(row_slopes(point, movable.astype(float)), np.minimum(slopes, 1.0))
    units = np.where(_within(own, ordinary_slope), 1.0, own)
    return Scaling(np.ones(point.x.size), units[:-1], float(units[-1]))


def fixed_units(scaling: Scaling, x: Floats) -> Scaling:
    return scaling


def growing_units(scaling: Scaling, x: Floats) -> Scaling:
    """Let a rescaled variable's unit grow with it, since the start may be far smaller than the answer."""
    if (scaling.variables == 1).all():
        return scaling
    return replace(scaling, variables=np.maximum(scaling.variables, np.abs(x)))


def row_slopes(point: Point, units: Floats) -> Floats:
    """‖∇c_i‖∞ for each constraint, then ‖∇f‖∞, by variables in the given units."""
    jacobian, count = point.jacobian, point.constraints.size
    return max_by(jacobian.rows, np.abs(jacobian.entries) * units[jacobian.columns], count + 1)


def _variable_sizes(point: Point, width: Floats) -> Floats:
    """A start of 1 or more tells a variable's size. A smaller one may be small by chance, so ask also how
    far the variable must move to change some function by as much as that function's terms."""
    structure, start = point.structure, np.abs(point.x)
    rows, variables, slopes = point.jacobian.rows, point.jacobian.columns, np.abs(point.jacobian.entries)
    magnitudes, count = np.abs(point.terms), point.constraints.size
    # In the objective, constants and other subproblems' terms say nothing of a variable's size.
    objective = sum_by(structure.objective_owner, magnitudes * (structure.element_size > 0), structure.blocks)
    objective[0] = objective.sum()
    constraints = np.append(sum_by(structure.element_row, magnitudes, count), 0.0)
    bulk = np.where(rows == count, objective[structure.variable_owner[variables]], constraints[rows])
    influence = max_by(variables, np.where(bulk > 0, slopes / bulk, 0.0), start.size)
    needed = np.where(influence > 0, 1 / influence, 1.0)
    guess = np.where(_within(needed, UNIT_DISTANCE), 1.0, needed)
    guess = np.where(start > 0, np.minimum(guess, 1.0), guess)
    return np.minimum(np.maximum(start, guess), width)


def _within(values: Floats, limits: tuple[float, float]) -> Bools:
    return (limits[0] <= values) & (values <= limits[1])

"""The units that the solver works in. The paper does not say how it scaled."""

from collections.abc import Callable

import numpy as np

from sdtr_core.arrays import Bools, Floats, any_by, every, finite_or_zero, largest, max_by, some, sum_by
from sdtr_core.frozen import frozen
from sdtr_core.problem.problem import Problem
from sdtr_core.solver.evaluation.point import EPSILON, Point

ORDINARY_VARIABLE = (0.05, 50.0)
ORDINARY_SLOPE = (0.01, 1000.0)
"""Sizes in these ranges keep the user's units, so that Δ and σ mean what the paper says in its examples."""
GENTLE_SLOPE = (0.01, 10.0)
"""The rule `gentle_slopes` uses this range, since steeper constraints drown the objective."""
UNIT_DISTANCE = (1e-2, 1e4)
"""A variable's effect tells its size only roughly, so an estimate in this range is taken as 1."""
ROUNDED_SLOPE = 1e13
"""A larger estimate comes from a slope that is zero but for rounding, as cos(π/2) is."""
MOST_LINKS = 500
"""A size is passed through this many constraints in a row. Each takes a pass over the Jacobian."""
LARGEST_SIZE = 1e290
"""A slope times a size may overflow, and an infinite unit would turn its function into zero."""
FAR_FROM_ZERO = 0.1
"""A variable that varies by less than this share of its value is measured from its start, and not from 0."""
OBJECTIVE_SLOPE = 10.0
"""The slope that a rescaled objective gets. It puts the multipliers near the paper's σ of 10."""
OUTGROWN = 1e6
"""The functions are rescaled once the objective's slope has grown to this, since σ could not keep up."""


@frozen
class Scaling:
    """One scaled unit of each quantity, in the user's units."""

    variables: Floats
    constraints: Floats
    objective: float

    def notes(self) -> list[str]:
        notes = []
        if some(self.variables != 1):
            notes.append(
                "The variables differ widely in size, so they are rescaled: "
                "Δ = 1 lets each move by about its own size."
            )
        if self.objective != 1 or some(self.constraints != 1):
            notes.append("Very steep or flat functions are rescaled; σ and δ apply to the rescaled ones.")
        return notes


@frozen
class Sizes:
    """How far each variable is taken to vary, and how much each function changes when one moves that far."""

    variables: Floats
    constraints: Floats
    objective: float
    origin: Floats
    """What each variable's size is measured from. It is 0 unless the variable varies far less than its
    value."""


def typical_sizes(point: Point, problem: Problem, movable: Bools) -> Sizes:
    lower, upper, black_box = problem.lower, problem.upper, problem.oracle.capabilities.black_box
    implied = _implied_widths(point, lower, upper) if point.constraints.size else upper - lower
    confined = (implied > 0) & (implied < FAR_FROM_ZERO * np.abs(point.x))
    widths = np.where(confined, implied, upper - lower)
    variables = np.where(movable, _variable_sizes(point, widths, black_box), 1.0)
    return sizes_from(point, variables, np.where(confined, point.x, 0.0), movable)


def sizes_from(point: Point, variables: Floats, origin: Floats, movable: Bools) -> Sizes:
    slopes = row_slopes(point, variables * movable)
    values = np.abs(np.concatenate([point.constraints, [point.objective]]))
    slopes = np.maximum(slopes, np.minimum(values, 1.0))  # A function may be flat at the start by chance.
    slopes = np.where(slopes > 0, np.minimum(slopes, LARGEST_SIZE), 1.0)
    return Sizes(variables, slopes[:-1], float(slopes[-1]), origin)


NewUnits = Callable[[Point, Sizes], Scaling]


def own_units(point: Point, sizes: Sizes) -> Scaling:
    return Scaling(np.ones(point.x.size), np.ones(point.constraints.size), 1.0)


def working_units(point: Point, sizes: Sizes, movable: Bools, ordinary_slope: tuple[float, float]) -> Scaling:
    """The typical sizes, except that what is well scaled keeps its own units."""
    if not every(_within(sizes.variables, ORDINARY_VARIABLE)):
        return Scaling(sizes.variables, sizes.constraints, sizes.objective / OBJECTIVE_SLOPE)
    slopes = np.append(sizes.constraints, sizes.objective)
    own = np.maximum(row_slopes(point, movable.astype(float)), np.minimum(slopes, 1.0))
    units = np.where(_within(own, ordinary_slope), 1.0, own)
    return Scaling(np.ones(point.x.size), units[:-1], float(units[-1]))


def roomy_units(point: Point, sizes: Sizes, movable: Bools, least: Floats, new_units: NewUnits) -> Scaling:
    """Units of at least `least`. Among thousands of variables that equalities tie together, some size is
    always guessed far too small, and the region would then hold back them all."""
    return new_units(point, sizes_from(point, np.maximum(sizes.variables, least), sizes.origin, movable))


UnitsAfterMove = Callable[[Scaling, Scaling, Point, Floats], Scaling]
"""The units at a new iterate, from those that were last chosen, the latest ones, and the iterate's spans."""


def fixed_units(chosen: Scaling, scaling: Scaling, point: Point, spans: Floats) -> Scaling:
    return scaling


def growing_units(chosen: Scaling, scaling: Scaling, point: Point, spans: Floats, ordinary: float) -> Scaling:
    """Let a variable's unit grow with it, since the start may be far smaller than the answer. Where the
    user's own units were chosen, one grows only enough to keep its span `ordinary`, so that Δ never jumps."""
    least = spans / ordinary if every(chosen.variables == 1) else spans
    grown = not every(least <= scaling.variables)
    variables = np.maximum(scaling.variables, least) if grown else scaling.variables
    if point.constraints.size and largest(np.abs(point.gradient) * variables) > OUTGROWN * scaling.objective:
        slopes = np.minimum(row_slopes(point, variables), LARGEST_SIZE)
        constraints = np.maximum(scaling.constraints, slopes[:-1])
        return Scaling(variables, constraints, float(slopes[-1]) / OBJECTIVE_SLOPE)
    return Scaling(variables, scaling.constraints, scaling.objective) if grown else scaling


def row_slopes(point: Point, units: Floats) -> Floats:
    """‖∇c_i‖∞ for each constraint, then ‖∇f‖∞, by variables in the given units."""
    jacobian, count = point.jacobian, point.constraints.size
    return max_by(jacobian.rows, np.abs(jacobian.entries) * units[jacobian.columns], count + 1)


def _variable_sizes(point: Point, width: Floats, black_box: bool) -> Floats:
    """A start of 1 or more tells a variable's size. A smaller one may be small by chance, so ask also how
    far the variable must move to change some function by as much as that function's terms."""
    structure, start = point.structure, np.abs(point.x)
    rows, variables, slopes = point.jacobian.rows, point.jacobian.columns, np.abs(point.jacobian.entries)
    magnitudes, count = np.abs(point.terms), point.constraints.size
    # What rounding left of a zero would make any variable that is near zero seem minute.
    magnitudes = np.where(magnitudes < 4 * EPSILON * point.sizes, 0.0, magnitudes)
    # In the objective, constants and other subproblems' terms say nothing of a variable's size.
    objective = sum_by(structure.objective_owner, magnitudes * (structure.element_size > 0), structure.blocks)
    objective[0] = objective.sum()
    # A black box hides its terms, which cancel in a constraint that is nearly met. Its slopes show them.
    constraints = np.append(
        sum_by(structure.element_row, point.sizes if black_box else magnitudes, count), 0.0
    )
    bulk = np.where(rows == count, objective[structure.variable_owner[variables]], constraints[rows])
    influence = max_by(variables, np.where(bulk > 0, slopes / bulk, 0.0), start.size)
    needed = np.where(influence > 0, 1 / influence, 1.0)
    guess = np.where(_within(needed, UNIT_DISTANCE) | (needed > ROUNDED_SLOPE), 1.0, needed)
    if black_box:  # A start of 0.01 that its effect bears out is believed, as differences need the true size.
        guess = np.where((start > 0) & (needed < ORDINARY_VARIABLE[0]), needed, guess)
    guess = np.where(start > 0, np.minimum(guess, 1.0), guess)
    sizes = np.minimum(np.maximum(start, guess), width)
    return _passed_on(point, sizes, (start == 0) & (influence == 0), width)


def _passed_on(point: Point, sizes: Floats, unknown: Bools, width: Floats) -> Floats:
    """Pass a large size along the constraints, to variables that start at 0 and have shown none of their own.

    The first state of a stock may be set to 1e7, while every later balance reads 0 = 0 at the start.
    """
    rows, variables, slopes = point.jacobian.rows, point.jacobian.columns, np.abs(point.jacobian.entries)
    latest, most = (point.x == 0) & (sizes > UNIT_DISTANCE[1]), largest(sizes)
    for _ in range(MOST_LINKS):
        if not (some(latest) and some(unknown)):
            break
        changes = max_by(rows, slopes * (sizes * latest)[variables], point.constraints.size + 1)
        changes[-1] = 0.0
        needed = finite_or_zero(1 / max_by(variables, finite_or_zero(slopes / changes[rows]), sizes.size))
        latest = unknown & (needed > UNIT_DISTANCE[1])
        sizes = np.where(latest, np.minimum(np.minimum(needed, most), width), sizes)
        unknown = unknown & ~latest
    return sizes


def _implied_widths(point: Point, lower: Floats, upper: Floats) -> Floats:
    """How far each variable can move between its bounds before it alone would break a linear constraint."""
    structure, jacobian, count = point.structure, point.jacobian, point.constraints.size
    rows, variables, slopes = jacobian.rows, jacobian.columns, jacobian.entries
    nonlinear = any_by(structure.element_row, structure.element_nonlinear, count)
    falls = slopes * (np.where(slopes > 0, lower[variables], upper[variables]) - point.x[variables])
    least = np.append(point.constraints, 0.0) + sum_by(rows, np.where(slopes != 0, falls, 0.0), count + 1)
    room = np.where(np.append(nonlinear, True) | (least >= 0), np.inf, -least)
    return np.minimum(upper - lower, 1 / max_by(variables, np.abs(slopes) / room[rows], point.x.size))


def _within(values: Floats, limits: tuple[float, float]) -> Bools:
    return (limits[0] <= values) & (values <= limits[1])

"""Examine the answer to a problem of Python functions, from its gradients at that one point."""

from concurrent.futures import Executor
from contextlib import closing
from os import PathLike

import numpy as np

from sdtr_core.analysis.sensitivity.conditions import Conditions, finite, start_sizes
from sdtr_core.analysis.sensitivity.fit import residuals
from sdtr_core.analysis.sensitivity.kkt import random_weights
from sdtr_core.analysis.sensitivity.optimum import Optimum, Parts, projection, spread
from sdtr_core.arrays import Bools, Floats, any_by, sum_by
from sdtr_core.options import Options
from sdtr_core.problem.problem import Problem
from sdtr_core.records import Result
from sdtr_core.solver.evaluation.evaluator import Evaluator
from sdtr_core.solver.evaluation.point import Point
from sdtr_core.solver.evaluation.scaling import Sizes
from sdtr_core.solver.settings import settle

AT_BOUND = 1e-6
"""A variable is at a bound within this share of its size. It is the default tolerance of a run."""
_PARALLEL = 1e-8
"""Constraints that only touch are met within the tolerance where their angle, squared, is about this."""
_ACCURACY = 0.05
"""A shadow price is given if the bound on its error is below this share of it."""
_NEGLIGIBLE = 1e-4
"""Or if that error, over the whole size of the constraint, would change the objective by less than this."""
_CORNER = 1e-2
"""Forward and central differences of exact values that differ by this share of a slope have met a kink."""


def has_anything_to_show(problem: Problem, result: Result) -> bool:
    """If nothing is active and nothing is fitted, every shadow price is 0, and no call is needed."""
    x = np.array(list(result.x.values()))
    near = np.minimum(x - problem.lower, problem.upper - x) <= AT_BOUND * np.maximum(
        np.abs(x), start_sizes(problem)
    )
    structure = problem.structure
    return any(
        [
            near.any(),
            result.active,
            *result.multipliers.values(),
            structure.equality.any(),
            residuals(structure).any(),
        ]
    )


def differenced_variables(problem: Problem) -> Bools:
    """The variables that some block without a Jacobian reads."""
    block, variable = problem.structure.reads
    return any_by(variable, problem.oracle.capabilities.differenced[block], len(problem.variables))


def gradients_at(
    problem: Problem, x: Floats, executor: Executor | None, journal: str | PathLike[str] | None
) -> tuple[Point, Floats, int]:
    """The point with its gradients, how far forward differences are from them, and the calls that it took."""
    with closing(Evaluator(problem, settle(problem, Options()), executor, journal)) as evaluator:
        differences, none = evaluator.differences, np.zeros(0)
        differences.resize(Sizes(start_sizes(problem), none, 1.0, np.zeros(x.size)))
        point = forward = evaluator.values(x)
        if np.isfinite(point.terms).all():
            point = forward = evaluator.with_gradients(point)
        if differences.blocks.any() and not point.undefined_blocks.any():
            point = differences.refined(point, suspect_noise=differences.inconsistent(point))
        return point, np.abs(forward.term_gradients - point.term_gradients), evaluator.total


def examine(given: Conditions, active_constraints: Bools, corners: Floats) -> Optimum:
    """`given` has the result's point, and its multipliers for the constraints alone."""
    point, size, count = given.point, given.point.x.size, active_constraints.size
    active = given.equality | (given.values >= -AT_BOUND * given.row_sizes)
    active[:count] = active_constraints | given.equality[:count] | (given.multipliers[:count] > 0)
    structure, held = point.structure, given.with_bounds_held(active)
    errors = finite(point.gradient_errors * np.abs(point.outer_slope)[structure.entry_element])
    blur = sum_by(structure.entry_row, errors * given.spans[structure.entry_variable], active.size)
    blur = finite(blur / (abs(given.jacobian) @ given.spans))[active]
    system = projection(held, active, np.append(np.zeros(size), np.maximum(_PARALLEL, blur**2)))
    rest = np.zeros(np.count_nonzero(active))
    change = spread(system.solve(-np.append(held.gradient, rest))[size:], active)
    fitted = Conditions(given.problem, point, held.multipliers + change)

    weights = np.abs(fitted.weights)[structure.entry_element]
    doubt = sum_by(structure.entry_variable, weights * errors, size) + np.abs(fitted.gradient)
    doubt = np.append(doubt + AT_BOUND * fitted.gradient_sizes, rest)
    error = spread(
        np.abs(system.solve(doubt[:, None] * random_weights(doubt.size, 4))[size:]).max(axis=1), active
    )
    dependencies = spread(system.scale[size:, None] * system.null_vectors[size:], active)
    strong = given.equality | (active & (fitted.multipliers > error))
    objective_size = finite(point.sizes)[structure.element_row < 0].sum()
    accurate = (error <= _ACCURACY * np.abs(fitted.multipliers)) | (
        error * given.row_sizes <= _NEGLIGIBLE * objective_size
    )
    nothing = np.zeros(size, dtype=bool)
    return Optimum(
        conditions=Conditions(given.problem, point, np.where(strong, fitted.multipliers, 0.0)),
        start=given,
        parts=Parts.of(given, active),
        strong=strong,
        weak=active & ~strong,
        dependencies=dependencies,
        priced=accurate & ~dependencies.any(axis=1),
        flat=nothing,
        kinked=_kinked(fitted, active, corners),
        saddle=nothing,
        unsettled=nothing,
        multiplier_sizes=error / AT_BOUND,
    )


def _kinked(conditions: Conditions, active: Bools, corners: Floats) -> Bools:
    """Only differences of values without noise can show a kink. A Jacobian shows just one of its sides."""
    point, structure, spans = conditions.point, conditions.point.structure, conditions.spans
    elements, variables = structure.entry_element, structure.entry_variable
    reach = np.maximum(spans, start_sizes(conditions.problem))[variables]
    sizes = np.abs(point.terms) + sum_by(elements, np.abs(point.term_gradients) * reach, point.terms.size)
    exact = np.broadcast_to(point.noise == 0, sizes.shape) & ~structure.element_squared
    entries = (
        exact[elements] & (corners * spans[variables] > _CORNER * sizes[elements])
    ) | conditions.undefined[elements]
    return any_by(variables, entries & np.append(active, True)[structure.entry_row], spans.size)

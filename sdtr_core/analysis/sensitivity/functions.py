"""Examine the answer to a problem of Python functions, from its gradients at that one point."""

from concurrent.futures import Executor
from contextlib import closing
from dataclasses import replace
from os import PathLike

import numpy as np

from sdtr_core.analysis.sensitivity.conditions import Conditions, start_sizes
from sdtr_core.analysis.sensitivity.fit import may_be_confounded, residuals
from sdtr_core.analysis.sensitivity.kkt import random_weights
from sdtr_core.analysis.sensitivity.optimum import Optimum, Parts, projection, spread
from sdtr_core.arrays import Bools, Floats, any_by, finite_or_zero, max_by, sum_by
from sdtr_core.options import Options
from sdtr_core.problem.differences import NEAR_ZERO, STEP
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
_SMOOTH = 2e-5
"""Forward differences of smooth values miss by about their step, 1e-6. A larger miss may come from noise."""
_GAP_MARGIN = 5
"""The noise in a difference stays within this many times its typical size."""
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
            point = differences.central(point)
            spans = np.maximum(np.abs(x), NEAR_ZERO * start_sizes(problem))
            if _may_be_noisy(problem, forward, point, spans):
                point = _better_of(forward, point, differences.refined(point, suspect_noise=True), spans)
        return point, np.abs(forward.term_gradients - point.term_gradients), evaluator.total


def _may_be_noisy(problem: Problem, forward: Point, central: Point, spans: Floats) -> bool:
    """Whether the gap between the two kinds of difference is too wide for curvature, or could matter."""
    structure, reach = central.structure, spans[central.structure.entry_variable]
    first, gaps = structure.equality.size, np.abs(forward.element_gradients - central.element_gradients)
    function = np.where(structure.element_row < 0, first + structure.element_owner, structure.element_row)
    entries, count = function[structure.entry_element], first + structure.blocks
    slopes, errors, gap = (
        sum_by(entries, np.abs(numbers) * reach, count)
        for numbers in (central.element_gradients, central.gradient_errors, gaps)
    )
    sizes = slopes + sum_by(function, np.abs(central.element_values), count)
    rounded = (_SMOOTH * slopes < errors) & (errors < slopes)  # A large constant hides digits of the slope.
    if (rounded | (gap > _SMOOTH * sizes)).any():
        return True
    conditions = Conditions(problem, central, np.zeros(0))
    return bool(residuals(structure).any()) and may_be_confounded(conditions, _GAP_MARGIN * gaps)


def _better_of(forward: Point, short: Point, long: Point, spans: Floats) -> Point:
    """Long steps suit noise, but may stride over a narrow peak. Then they miss the short ones by more than
    the noise can explain."""
    structure, variables = short.structure, short.structure.entry_variable
    noise = np.broadcast_to(long.noise, short.terms.shape)[structure.entry_element] / (
        STEP * spans[variables]
    )
    # Many residuals cannot all hide their noise by chance, so the widest gap in a column bounds it too.
    fitted = residuals(structure)[structure.entry_element]
    gaps = max_by(variables, np.abs(forward.element_gradients - short.element_gradients) * fitted, spans.size)
    noise = np.where(fitted & (gaps[variables] > 0), np.minimum(noise, gaps[variables]), noise)
    errors = short.gradient_errors + _GAP_MARGIN * noise
    misses = np.abs(long.element_gradients - short.element_gradients)
    sharper = (misses > _GAP_MARGIN * errors) | (errors < long.gradient_errors)
    return replace(
        long,
        element_gradients=np.where(sharper, short.element_gradients, long.element_gradients),
        gradient_errors=np.where(sharper, errors, long.gradient_errors),
    )


def examine(given: Conditions, active_constraints: Bools, corners: Floats) -> Optimum:
    """`given` has the result's point, and its multipliers for the constraints alone."""
    point, size, count = given.point, given.point.x.size, active_constraints.size
    active = given.equality | (given.values >= -AT_BOUND * given.row_sizes)
    active[:count] = active_constraints | given.equality[:count] | (given.multipliers[:count] > 0)
    structure, held = point.structure, given.with_bounds_held(active)
    errors = finite_or_zero(point.gradient_errors * np.abs(point.outer_slope)[structure.entry_element])
    blur = sum_by(structure.entry_row, errors * given.spans[structure.entry_variable], active.size)
    blur = finite_or_zero(blur / (abs(given.jacobian) @ given.spans))[active]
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
    objective_size = finite_or_zero(point.sizes)[structure.element_row < 0].sum()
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

"""The first point: inside the bounds, and one at which every function can be evaluated."""

import numpy as np

from sdtr_core.arrays import Bools, Floats, any_by
from sdtr_core.problem.problem import Problem
from sdtr_core.solver.evaluation.evaluator import Evaluator
from sdtr_core.solver.evaluation.point import Point
from sdtr_core.wording import flagged

NUDGES = (1e-2, 1e-1, 1e-4)
"""How far, as a share of its size, a variable is moved from a start that cannot be evaluated."""


def movable_variables(problem: Problem) -> Bools:
    read = np.bincount(problem.structure.entry_variable, minlength=problem.start.size) > 0
    return read & (problem.lower < problem.upper)


def unevaluated_start(problem: Problem) -> Point:
    structure, x = problem.structure, np.clip(problem.start, problem.lower, problem.upper)
    return Point(
        structure, x, np.full(structure.element_size.size, np.nan), np.zeros(structure.entry_element.size)
    )


def first_point(problem: Problem, evaluator: Evaluator, notes: list[str]) -> Point:
    """Evaluate the start. The point returned is undefined only if no nudge helped."""
    x = np.clip(problem.start, problem.lower, problem.upper)
    if (x != problem.start).any():
        names = flagged(problem.variables, x != problem.start)
        notes.append(f"The start of {names} lay outside the bounds, and was moved onto them.")
    given = _evaluate(evaluator, x, None)
    at_fault = _variables_to_nudge(problem, given)
    if not at_fault.any():
        return given
    failure = evaluator.failure(given, given.undefined_blocks)
    size = np.minimum(np.where(x == 0, 1.0, np.abs(x)), problem.upper - problem.lower)
    for share in NUDGES:
        nudge = share * size * at_fault * np.linspace(1.0, 0.9, x.size)  # unequal, for 1/(x − y)
        point = _evaluate(
            evaluator,
            np.where(x + nudge < problem.upper, x + nudge, np.maximum(x - nudge, problem.lower)),
            given,
        )
        if not point.undefined_blocks.any():
            notes.append(
                f"At the start, {failure}, so {flagged(problem.variables, at_fault)} moved a little."
            )
            return point
    return given


def _evaluate(evaluator: Evaluator, x: Floats, base: Point | None) -> Point:
    point = evaluator.values(x, base)
    if not np.isfinite(point.terms).all():
        return point
    return evaluator.with_gradients(point)


def _variables_to_nudge(problem: Problem, point: Point) -> Bools:
    """Those on a bound that an undefined term reads; or all that it reads, if it only lacks a slope."""
    structure = problem.structure
    on_bound = (point.x == problem.lower) | (point.x == problem.upper)
    suspect = point.undefined_elements()[structure.entry_element]
    read = any_by(structure.entry_variable, suspect, point.x.size) & movable_variables(problem)
    return read & on_bound if (read & on_bound).any() or not np.isfinite(point.terms).all() else read

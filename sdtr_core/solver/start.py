"""The first point: inside the bounds, and one at which every function can be evaluated."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from sdtr_core.arrays import Bools, Floats
from sdtr_core.problem.problem import Problem
from sdtr_core.solver.bounds import implied_bounds, simple_constraints
from sdtr_core.solver.evaluation import lengths
from sdtr_core.solver.evaluation.evaluator import Evaluator
from sdtr_core.solver.evaluation.point import Point
from sdtr_core.solver.evaluation.scaling import Sizes, sizes_from, typical_sizes
from sdtr_core.solver.evaluation.widening import widened
from sdtr_core.wording import flagged

NUDGES = (1e-2, 1e-1, 1e-4)
"""How far, as a share of its size, a variable is moved from a given start that cannot be evaluated."""
DISTANCES = (1.0, 0.1, 10.0, 100.0, 0.01, 1e3, 1e4, 1e-4, 1e6)
"""The search for a defined start tries these distances first, the most ordinary ones soonest."""
RANDOM_TRIES = 150
"""It then tries this many seeded points. Only formulas are searched, so the calls cost little."""


def movable_variables(problem: Problem) -> Bools:
    read = np.bincount(problem.structure.entry_variable, minlength=problem.start.size) > 0
    return read & (problem.lower < problem.upper)


def unevaluated_start(problem: Problem) -> Point:
    structure, x = problem.structure, np.clip(problem.start, problem.lower, problem.upper)
    values, gradients = np.full(structure.element_size.size, np.nan), np.zeros(structure.entry_element.size)
    return Point(structure, x, values, gradients)


def first_point(problem: Problem, evaluator: Evaluator, notes: list[str]) -> Point:
    """Evaluate the start. The point returned is undefined only if no better one was found."""
    x = np.clip(problem.start, problem.lower, problem.upper)
    if (x != problem.start).any():
        names = flagged(problem.variables, x != problem.start)
        notes.append(f"The start of {names} lay outside the bounds, and was moved onto them.")
    given = _evaluate(evaluator, x, None)
    if not given.undefined_blocks.any():
        return given
    failure = evaluator.failure(given, given.undefined_blocks)
    # A user's own analysis may be costly, and a failure far from its start may do harm.
    search = _nudged if problem.oracle.capabilities.black_box else _searched
    point = search(problem, evaluator, given)
    if point.undefined_blocks.any():
        return given
    notes.append(f"At the start, {failure}, so {moved_to(problem, point.x, point.x != x)}.")
    return point


def sized_start(problem: Problem, evaluator: Evaluator, start: Point) -> tuple[Point, Sizes]:
    """The typical sizes at the start, and the start with differences that suit those sizes and its noise."""
    movable, differences = movable_variables(problem), evaluator.differences
    start, inconsistent = differences.checked(start)
    sizes = typical_sizes(start, problem, movable)
    guessed = problem.oracle.capabilities.black_box and (sizes.variables[start.x == 0] > 1).any()
    if not (inconsistent or guessed or lengths.doubtful(start, sizes)):
        differences.resize(sizes)
        return start, sizes
    if inconsistent:  # The slopes are wrong, and so are the sizes that came from them.
        plain = np.minimum(np.where(start.x == 0, 1.0, np.abs(start.x)), problem.upper - problem.lower)
        sizes = replace(sizes, variables=np.where(movable, plain, 1.0))
        sizes = lengths.measured(problem, evaluator, start, sizes, movable)
        differences.resize(sizes, forget=True)
        start = differences.refined(start, suspect_noise=True)
        guess = typical_sizes(start, problem, movable).variables
        sizes = sizes_from(
            start, np.where(sizes.variables < plain, sizes.variables, guess), sizes.origin, movable
        )
    sizes = lengths.measured(problem, evaluator, start, sizes, movable)
    if inconsistent:  # Noise may hide a variable whose size was only guessed, or was measured too short.
        doubtful = movable & ((start.x == 0) | (sizes.variables < np.abs(start.x)))
        wider = widened(problem, evaluator, start, sizes.variables, doubtful)
        if (wider > sizes.variables).any():
            differences.resize(replace(sizes, variables=wider), forget=True)
            start = differences.refined(start, suspect_noise=True)
            sizes = sizes_from(start, wider, sizes.origin, movable)
    differences.resize(sizes)
    return start, sizes


def moved_to(problem: Problem, x: Floats, moved: Bools) -> str:
    """Say where the run set out from, for a note."""
    values = f" ({', '.join(f'{value:.4g}' for value in x[moved])})" if moved.sum() <= 4 else ""
    return f"the run set out from another value of {flagged(problem.variables, moved)}{values}"


def _evaluate(evaluator: Evaluator, x: Floats, base: Point | None) -> Point:
    point = evaluator.values(x, base)
    return evaluator.with_gradients(point) if np.isfinite(point.terms).all() else point


def _unequal(size: int) -> Floats:
    """Factors near 1 that differ, so that a move does not keep x − y at zero."""
    return np.linspace(1.0, 0.9, size)


def _nudged(problem: Problem, evaluator: Evaluator, given: Point) -> Point:
    """Move a little off the bounds; or move every variable at fault, if only a gradient is undefined."""
    x, moved = given.x, given.variables_at_fault() & movable_variables(problem)
    on_bound = moved & ((x == problem.lower) | (x == problem.upper))
    if on_bound.any() or not np.isfinite(given.terms).all():
        moved = on_bound
    size = np.minimum(np.where(x == 0, 1.0, np.abs(x)), problem.upper - problem.lower)
    for share in NUDGES if moved.any() else ():
        nudge = share * size * moved * _unequal(x.size)
        inside = np.where(x + nudge < problem.upper, x + nudge, np.maximum(x - nudge, problem.lower))
        if not (point := _evaluate(evaluator, inside, given)).undefined_blocks.any():
            return point
    return given


def _searched(problem: Problem, evaluator: Evaluator, given: Point) -> Point:
    """Move the variables at fault, and keep each move that leaves fewer elements undefined."""
    lower, upper = problem.lower, problem.upper
    if simple_constraints(problem.structure).any():
        lower, upper = implied_bounds(problem, evaluator.with_gradients(given))

    def faults(point: Point) -> tuple[int, int]:
        return int((~np.isfinite(point.terms)).sum()), int(point.undefined_elements().sum())

    best, centre = given, np.clip(given.x, lower, upper)
    at_fault = moved = given.variables_at_fault() & movable_variables(problem)
    for x, afresh in _candidates(centre, lower, upper) if moved.any() else ():
        point = _evaluate(evaluator, np.where(at_fault if afresh else moved, x, best.x), best)
        if faults(point) < faults(best):
            best, moved = point, point.variables_at_fault() & movable_variables(problem)
            at_fault = at_fault | moved
        if not best.undefined_blocks.any():
            break
    return best


def _candidates(x: Floats, lower: Floats, upper: Floats) -> Iterator[tuple[Floats, bool]]:
    """Points strictly inside the bounds, each with whether it also replaces the moves that were kept."""
    random, unequal = np.random.default_rng(0), _unequal(x.size)
    # A start that the user chose is changed as little as may be. Zero is only the default.
    size = np.where(x == 0, 1.0, NUDGES[0] * np.abs(x))

    def inside(move: Floats) -> Floats:
        move = np.where(x == lower, np.abs(move), np.where(x == upper, -np.abs(move), move))
        room = np.where(move > 0, upper - x, x - lower)
        share = np.abs(move) / (np.abs(move) + room)
        return x + np.where(
            np.abs(move) < room / 2, move, np.sign(move) * room * np.minimum(share, 0.5 * unequal)
        )

    for distance in DISTANCES:
        for pattern in (unequal, unequal[::-1], -unequal):
            yield inside(distance * size * pattern), True
    for attempt in range(RANDOM_TRIES):
        spread = 1 + 3 * attempt / RANDOM_TRIES
        signs = np.where(random.random(x.size) < 0.75, 1.0, -1.0)
        move = signs * np.maximum(np.abs(x), 1.0) * 10 ** random.uniform(-spread, spread, x.size)
        yield inside(move), attempt % 2 == 0

"""Measure how far each variable can move before the functions are far from linear in it.

A variable's value says nothing of this if its origin is far away, as with a date or a map coordinate. The
measurement uses values alone, so it also serves where finite differences have the wrong step.
"""

import numpy as np

from sdtr_core.arrays import Bools, Floats, Ints, any_by, max_by, sum_by
from sdtr_core.problem.problem import Problem
from sdtr_core.solver.evaluation.evaluator import Evaluator
from sdtr_core.solver.evaluation.point import Point
from sdtr_core.solver.evaluation.scaling import FAR_FROM_ZERO, Sizes, sizes_from

FIRST_SHARE = 0.01
"""The first probes move this share of a variable's size. A size that passes there is kept."""
SHRINKING, MOST_ROUNDS = 10.0, 9
"""Each further round shortens the probes by this factor."""
MOST_ROUNDS_AT_ZERO = 24
"""Rounding hides no move from 0, and a size there is only a guess. In SI units it may be 1e-19."""
NEARLY_ALL = 0.99
"""Probes that step right over a narrow well see a bend of just its value, and that must count as too much."""
FLAT = 1e-3
"""A first difference below this share of the second may be noise."""
PROBES_IN_A_SIZE = 3
"""A measured size is this many times the longest probe over which the functions were nearly linear."""
TOO_STEEP = 300
"""A function that would change by this many times its terms over a variable's size casts doubt on that
size."""
FEW_VARIABLES = 3
"""With more variables in a block than this, one probe of them all first asks whether any size is wrong."""
MOST_VARIABLES = 200
"""Above this many variables in one block, a round of probes is not worth its calls."""


def doubtful(point: Point, sizes: Sizes) -> bool:
    """Whether every nonlinear function that reads some variable is far too steep for the variable's size."""
    structure = point.structure
    rows = structure.element_row % (point.constraints.size + 1)
    bulk = _bulk(point)[rows[structure.entry_element]]
    changes = np.abs(point.term_gradients) * sizes.variables[structure.entry_variable]
    telling = structure.element_nonlinear[structure.entry_element] & (bulk > 0) & (changes > 0)
    steep, size = changes > TOO_STEEP * bulk, point.x.size
    return bool(
        (
            any_by(structure.entry_variable, telling & steep, size)
            & ~any_by(structure.entry_variable, telling & ~steep, size)
        ).any()
    )


def measured(problem: Problem, evaluator: Evaluator, point: Point, sizes: Sizes, movable: Bools) -> Sizes:
    """The sizes, with a smaller one for each variable that needs it. Return the same sizes if none does."""
    structure, spans = problem.structure, np.maximum(sizes.variables, np.abs(point.x - sizes.origin))
    nonlinear = structure.element_nonlinear
    curved = movable & any_by(structure.entry_variable, nonlinear[structure.entry_element], spans.size)
    turns = turns_of(structure.variable_owner)
    if turns.max() >= MOST_VARIABLES:
        return sizes
    pattern, bulk = point.jacobian, _bulk(point)
    if turns.max() >= FEW_VARIABLES and _nearly_linear(
        problem, evaluator, point, FIRST_SHARE * spans * curved
    ):
        return sizes
    lengths, failing, slopes = FIRST_SHARE * spans, curved.copy(), np.zeros(pattern.rows.size)
    plain, given_up = np.maximum(np.abs(point.x), 1.0), np.zeros(spans.size, dtype=bool)
    rounds = np.where(point.x == 0, MOST_ROUNDS_AT_ZERO, MOST_ROUNDS)
    for done in range(1, MOST_ROUNDS_AT_ZERO + 1):
        bends = np.zeros(slopes.size)
        for turn in np.unique(turns[failing]):
            chosen = failing & (turns == turn)
            first, second = _differences(problem, evaluator, point, lengths * chosen)
            cells = chosen[pattern.columns]
            slopes[cells], bends[cells] = (first / lengths[pattern.columns])[cells], second[cells]
        changes = np.nan_to_num(slopes, posinf=0.0) * lengths[pattern.columns]
        # A black box's value may be mostly a constant, so it cannot vouch for a size that was guessed from
        # it.
        trusted = (lengths <= plain) | (not evaluator.black_box)
        allowed = np.maximum(
            bulk[pattern.rows] * trusted[pattern.columns],
            max_by(pattern.rows, changes, bulk.size)[pattern.rows] / 2,
        )
        bent = (bends > NEARLY_ALL * allowed) & ((allowed > 0) | ~trusted[pattern.columns])
        if evaluator.black_box:  # A value that is zero and flat, as x² is at 0, looks alike at every length.
            bent &= (bulk[pattern.rows] > 0) | (changes > FLAT * bends) | ~trusted[pattern.columns]
        failing &= any_by(pattern.columns, bent | ~np.isfinite(bends), spans.size)
        given_up |= failing & (rounds == done)
        if not (failing := failing & ~given_up).any():
            break
        shorter = np.minimum(lengths / SHRINKING, np.where(trusted, np.inf, plain / PROBES_IN_A_SIZE))
        lengths = np.where(failing, shorter, lengths)
    shrunk = (lengths < FIRST_SHARE * spans) & ~given_up
    if not shrunk.any():
        return sizes
    variables = _balanced(
        point,
        np.where(shrunk, PROBES_IN_A_SIZE * lengths, spans),
        shrunk,
        np.where(curved[pattern.columns], slopes, np.abs(pattern.entries)),
    )
    moved = (variables < spans) & (variables < FAR_FROM_ZERO * np.abs(point.x))
    return sizes_from(point, variables, np.where(moved, point.x, sizes.origin), movable)


def _nearly_linear(problem: Problem, evaluator: Evaluator, point: Point, steps: Floats) -> bool:
    """Whether the gradients foretell a move of all the variables at once, which takes a single evaluation."""
    steps = steps * np.linspace(1.0, 0.6, steps.size) * np.where(point.x + steps <= problem.upper, 1, -1)
    probe = evaluator.values(np.clip(point.x + steps, problem.lower, problem.upper), point)
    structure, count = point.structure, point.constraints.size + 1
    changes = point.term_gradients * (probe.x - point.x)[structure.entry_variable]
    misses = probe.terms - point.terms - sum_by(structure.entry_element, changes, point.terms.size)
    miss = np.abs(sum_by(structure.element_row % count, misses, count))
    change = sum_by(structure.entry_row % count, np.abs(changes), count)
    return bool((miss <= np.maximum(change, FIRST_SHARE * _bulk(point)) / 10).all())


def _bulk(point: Point) -> Floats:
    """The size of each constraint's nonlinear terms and its value, and then that of the objective's terms."""
    structure, count = point.structure, point.constraints.size
    nonlinear = structure.element_nonlinear
    terms = sum_by(structure.element_row % (count + 1), np.abs(point.terms) * nonlinear, count + 1)
    return np.maximum(terms, np.append(np.abs(point.constraints), 0.0))


def turns_of(owner: Ints) -> Ints:
    """Variables with the same turn belong to different subproblems, so one evaluation probes them all."""
    order = np.argsort(owner, kind="stable")
    turns = np.empty_like(order)
    turns[order] = np.arange(owner.size) - np.searchsorted(owner[order], owner[order])
    return turns + np.count_nonzero(owner == 0) * (owner > 0)


def _differences(
    problem: Problem, evaluator: Evaluator, point: Point, steps: Floats
) -> tuple[Floats, Floats]:
    """The sizes of the first and second differences, for each entry of the Jacobian."""
    structure, below, above = problem.structure, point.x - problem.lower, problem.upper - point.x
    central = np.minimum(below, above) >= steps
    steps = np.where(
        central, steps, np.minimum(steps, np.maximum(below, above) / 2) * np.where(above > below, 1, -1)
    )
    near, far = (
        evaluator.values(np.clip(point.x + move, problem.lower, problem.upper), point).terms - point.terms
        for move in (steps, np.where(central, -steps, 2 * steps))
    )
    near, far = near[structure.entry_element], far[structure.entry_element]
    second = np.where(central[structure.entry_variable], near + far, far - 2 * near) / 2
    first, second = (
        np.abs(structure.jacobian_pattern.filled(part).entries) for part in (near - second, second)
    )
    return first, second


def _balanced(point: Point, sizes: Floats, known: Bools, slopes: Floats) -> Floats:
    """Shrink the variables that would change a function far more than the measured ones do."""
    rows, columns, bulk = point.jacobian.rows, point.jacobian.columns, _bulk(point)
    slopes = np.nan_to_num(slopes, posinf=0.0)
    for _ in range(3):
        changes = max_by(rows, slopes * sizes[columns] * known[columns], bulk.size)
        usual = np.where(changes > 0, np.maximum(changes, bulk), np.inf)[rows]
        excess = max_by(columns, slopes * sizes[columns] / usual, sizes.size)
        shrinking = ~known & (excess > TOO_STEEP)
        sizes, known = np.where(shrinking, sizes / excess, sizes), known | shrinking
    return sizes

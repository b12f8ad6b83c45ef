"""Measure how far a variable must move before some value of a black box feels it.

A size that is far too small hides a variable. Its slope and curvature sink into noise or rounding, and a move
by its span seems to gain nothing. `lengths` finds the sizes that are too large.
"""

import numpy as np

from sdtr_core.arrays import Bools, Floats, finite_or_zero, max_by
from sdtr_core.problem.problem import Problem
from sdtr_core.solver.evaluation.evaluator import Evaluator
from sdtr_core.solver.evaluation.lengths import turns_of
from sdtr_core.solver.evaluation.point import Point

UNFELT, FELT, OVERSHOT = 1e-3, 0.03, 10.0
"""A span is too short if it changes no value by the first share of its size. It is lengthened until it
changes one by the second, and the third shows that it went too far."""
CLEAR = 30
"""A change counts from this many times the value's noise."""
GROWTH = (3.0, 100.0)
"""The least and the greatest factor from one probe to the next."""
BLIND, MOST_PROBES = 1e4, 16
"""A variable that shows no effect is followed to this many times its value, or 1, and for so many probes."""


def widened(problem: Problem, evaluator: Evaluator, point: Point, spans: Floats, among: Bools) -> Floats:
    """The spans, with a longer one for each of these variables that needs it."""
    structure, x = point.structure, point.x
    element, variable = structure.entry_element, structure.entry_variable
    sizes = np.abs(point.element_values) + point.reach

    def shares(changes: Floats) -> Floats:
        """The greatest share by which each variable changes a value, given a change for each entry."""
        clear = np.where(changes <= CLEAR * np.broadcast_to(point.noise, sizes.shape)[element], 0.0, changes)
        return max_by(variable, np.where(sizes[element] > 0, clear / sizes[element], 0.0), x.size)

    slopes = np.maximum(np.abs(point.element_gradients) - point.gradient_errors, 0.0)
    above, below = problem.upper - x, x - problem.lower
    room, sign = np.maximum(above, below), np.where(above >= below, 1.0, -1.0)
    going = among & (shares(slopes * spans[variable]) < UNFELT) & (room > GROWTH[0] * spans)
    turns, found, lengths, last = turns_of(structure.variable_owner), spans.copy(), spans, spans
    for probes in range(MOST_PROBES):
        felt = np.zeros(x.size)
        for turn in np.unique(turns[going]):
            chosen = going & (turns == turn)
            moved = np.clip(np.where(chosen, x + sign * lengths, x), problem.lower, problem.upper)
            changes = np.abs(evaluator.values(moved, point).element_values - point.element_values)
            felt[chosen] = shares(np.nan_to_num(changes, nan=np.inf)[element])[chosen]
        done = going & (felt >= (FELT if probes else UNFELT))
        found = np.where(done, np.where(felt < OVERSHOT, lengths, np.sqrt(lengths * last)), found)
        found = np.where(going & ~done & (lengths >= room) & (felt > 0), lengths, found)
        going &= ~done & (lengths < room) & ((felt > 0) | (lengths < BLIND * np.maximum(np.abs(x), 1.0)))
        if not going.any():
            break
        # The square root suits a change that is all curvature, and so never goes too far for one.
        factors = np.clip(np.sqrt(3 * FELT / felt), *GROWTH)
        lengths, last = np.minimum(lengths * finite_or_zero(factors), room), lengths
    return found

"""Analytical target cascading, by the augmented Lagrangian with alternating directions.

This follows Tosserams, Etman, Papalambros and Rooda (2006), on two levels. The master problem sets a
*target* t for each linking variable. Each subproblem works on its own copies of those, and the values that it
chooses are its *responses* r. With the inconsistency c = t − r, both levels add vᵀc + ‖w ∘ c‖² to their
objectives. After one solve of each, the multipliers become v + 2 w ∘ w ∘ c. The rule for the weights w is not
theirs, but the residual balancing that is usual with alternating directions.
"""

from collections.abc import Generator
from dataclasses import dataclass
from functools import cache, partial
from math import isfinite

import numpy as np

from sdtr_core.analysis.coordination.counting import CountingOracle
from sdtr_core.analysis.coordination.part import Part, Penalty, subproblem
from sdtr_core.analysis.coordination.scheme import (
    FINEST,
    MOST_ROUNDS,
    Rounds,
    inner_tolerance,
    relative,
    sizes,
)
from sdtr_core.analysis.peers import GaveUp, Visit, visit_to
from sdtr_core.arrays import Floats, Ints, sum_by
from sdtr_core.problem.problem import Problem

IMBALANCE = 5.0
"""w² is doubled or halved when the inconsistency and the target's move differ by more than this factor."""
WEIGHT_RANGE = 1e10
"""w² stays within this factor of its first value."""
RIGID = 1e8
"""Where w² has grown by this factor, the objective is lost in the tolerance of a solve, so targets that
stand still prove nothing."""


@dataclass(frozen=True, eq=False)
class Round(Visit):
    """`x` holds the targets. Each subproblem is evaluated at its responses, and c counts as violation."""

    responses: Floats
    """In the order of `copies`."""


def copies(problem: Problem) -> tuple[Ints, Ints]:
    """The subproblem and the linking variable of each response."""
    block, variable = problem.structure.reads
    copied = (block > 0) & ((problem.structure.variable_owner == 0) & (problem.lower < problem.upper))[
        variable
    ]
    return block[copied], variable[copied]


def cascade(oracle: CountingOracle, start: Visit, tolerance: float) -> Rounds:
    state, goal, residual = _Cascade(oracle, start), tolerance, np.inf
    for _ in range(MOST_ROUNDS):
        accuracy = inner_tolerance(residual)
        residual = yield from state.advance(accuracy)
        yield (reached := state.round())
        if not isfinite(reached.objective + reached.violation):
            raise GaveUp("It cannot be evaluated.")
        if residual <= goal and accuracy <= 10 * goal:
            yield (end := (yield from _at_targets(oracle, state.x, tolerance)))
            if end.violation <= tolerance and isfinite(end.objective):
                if state.held_by_weights:
                    raise GaveUp("Its weights grew until the targets could not move.")
                return "The targets are met."
            if (goal := goal / 10) < FINEST:
                raise GaveUp("Stuck while infeasible.")
    raise GaveUp("It ran out of rounds.")


def _at_targets(oracle: CountingOracle, x: Floats, tolerance: float) -> Generator[None, None, Visit]:
    """Hold the linking variables at the targets, and solve the subproblems again if that breaks a constraint.

    A small inconsistency can break a steep constraint by much more, and further rounds would cost more calls.
    """
    if not oracle.visit(x).violation <= tolerance:
        for block in range(1, oracle.problem.structure.blocks):
            x = yield from subproblem(oracle, block).solved(x, inner_tolerance(tolerance / 100))
    return oracle.visit(x)


class _Cascade:
    """The targets, responses, multipliers and weights."""

    def __init__(self, oracle: CountingOracle, start: Visit) -> None:
        structure = oracle.problem.structure
        self._oracle, self._start, self.x = oracle, start.x, start.x
        self._blocks, self._variables = copies(oracle.problem)
        self._master = Part(oracle, np.arange(structure.blocks) == 0, structure.variable_owner == 0)
        self._subproblem = cache(partial(subproblem, oracle, with_copies=True))
        self._values = np.zeros(structure.element_owner.size)
        self._responses, self._multipliers = start.x[self._variables], np.zeros(self._variables.size)
        # This is w = 1, in units of each variable's start and of one subproblem's share of the objective.
        objective = max(abs(start.objective), 1.0) if isfinite(start.objective) else 1.0
        self._first_weights = objective / max(structure.blocks - 1, 1) / sizes(self._responses) ** 2
        self._weights = self._first_weights
        """w², for each response."""

    def advance(self, tolerance: float) -> Generator[None, None, float]:
        """Make one round. Return the larger of the inconsistency and the targets' move, both relative."""
        variables, weights, owner = (
            self._variables,
            self._weights,
            self._oracle.problem.structure.variable_owner,
        )
        # But for a constant, v c + w² c² is w² (c + shift)².
        before, shifts = self.x[variables], self._multipliers / (2 * weights)
        for block in range(1, self._oracle.problem.structure.blocks):
            own, x = self._blocks == block, self.x.copy()
            x[variables[own]] = self._responses[own]
            penalty = Penalty(variables[own], weights[own], (before + shifts)[own])
            x = yield from self._subproblem(block).solved(x, tolerance, penalty)
            self._responses[own], self.x = x[variables[own]], np.where(owner == block, x, self.x)
            self._keep_values(block, x)
        penalty = Penalty(variables, weights, self._responses - shifts)
        self.x = yield from self._master.solved(self.x, tolerance, penalty)
        self._keep_values(0, self.x)
        targets = self.x[variables]
        inconsistency, move = targets - self._responses, targets - before
        self._multipliers = self._multipliers + 2 * weights * inconsistency
        self._balance_weights(inconsistency, move)
        return relative(np.maximum(np.abs(inconsistency), np.abs(move)), targets, self._start[variables])

    @property
    def held_by_weights(self) -> bool:
        return bool((self._weights >= RIGID * self._first_weights).any())

    def round(self) -> Round:
        own = visit_to(self._oracle.problem, self.x, self._values, self._oracle.calls)
        violation = np.abs(self.x[self._variables] - self._responses).max(initial=own.violation)
        return Round(own.calls, own.x, own.objective, float(violation), self._responses.copy())

    def _keep_values(self, block: int, x: Floats) -> None:
        """The solve has just evaluated these, so they cost no call."""
        structure = self._oracle.problem.structure
        wanted = structure.has_functions & (np.arange(structure.blocks) == block)
        values = self._oracle.evaluate("function", x, wanted).numbers
        self._values = np.where(structure.element_owner == block, values, self._values)

    def _balance_weights(self, inconsistency: Floats, move: Floats) -> None:
        """Raise a variable's weights while its copies disagree, and lower them while its target creeps.

        No fixed weight suits every problem, and weights that only rise can stop the targets too soon.
        """
        apart, moved = (
            np.sqrt(sum_by(self._variables, one**2, self.x.size))[self._variables]
            for one in (inconsistency, move)
        )
        power = (apart > IMBALANCE * moved).astype(float) - (moved > IMBALANCE * apart)
        first = self._first_weights
        self._weights = np.clip(self._weights * 2**power, first / WEIGHT_RANGE, first * WEIGHT_RANGE)

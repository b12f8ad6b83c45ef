"""The Newton step on a likely active set, which is kept only if it meets the optimality conditions of (6).

Near a solution, and in a correction, the active set changes little. A few linear systems then give the exact
local minimiser, whether or not B is convex elsewhere, and no QP is needed. Each step's signs correct the
guess, as in the semismooth Newton method of Hintermüller, Ito and Kunisch (2002).
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from sdtr_core.arrays import Bools, Floats
from sdtr_core.solver.step.interface import SHORTEST, Solution
from sdtr_core.solver.step.model import Model
from sdtr_core.solver.step.sparse.active_set import ActiveSet
from sdtr_core.solver.step.sparse.kkt import KKT

ACCURACY = 1e-11
"""The residual allowed, as a share of the largest slope or of the step."""
CANCELLED = 0.01
"""A slope counts as at least this share of what its own curvature adds over the step, which it may cancel."""
MOST_REFINEMENTS = 6
"""The factors are those of a nearby matrix, so each solve gains only some digits."""
FAR_OUTSIDE = 1e-3
"""Refinement will not bring back a number that is beyond its limit by this share of itself."""
ROUGH_SOLVES = 3
"""Poor first multipliers may leave a residual of that share too, and this many solves are then not judged."""
MOST_GUESSES = 15
"""This many guesses cost as much as a QP."""
PATIENCE = 4
"""After this many guesses in a row that come no nearer, they are probably going round in a cycle."""


@dataclass(frozen=True, eq=False)
class _Outcome:
    z: Floats
    residual: Floats
    accurate: bool
    limits: Floats
    """The active set that z and its residual suggest."""


def newton_step(
    kkt: KKT,
    model: Model,
    radius: Floats,
    penalty: Floats,
    active: ActiveSet,
    check_time: Callable[[], None],
    most_guesses: int,
) -> Solution | None:
    conditions, limits, wrong = _Conditions(kkt, model, radius, penalty), active.limits, list[int]()
    while True:
        check_time()
        if (found := conditions.solve(limits, active.multipliers)) is None:
            return None
        wrong.append(int(np.count_nonzero(found.limits != limits)))
        if not wrong[-1]:
            break
        if len(wrong) >= most_guesses or len(wrong) - 1 - wrong.index(min(wrong)) >= PATIENCE:
            return None
        limits = found.limits
    size = model.gradient.size
    if not found.accurate or (model.scope.dual_norm(found.z[size:]) > penalty * (1 + 1e-12)).any():
        return None
    z = np.clip(found.z, conditions.lower, conditions.upper)
    return _solution(model, z, limits, found.residual[size:])


class _Conditions:
    """Each part of z = (s, λ) either has no residual, or is pressed against one of its limits."""

    def __init__(self, kkt: KKT, model: Model, radius: Floats, penalty: Floats) -> None:
        scope, self._kkt, self._model = model.scope, kkt, model
        reach = radius[scope.index_of_variable]
        price = penalty[scope.index_of_constraint] if scope.summed else np.full(model.equality.size, np.inf)
        self.lower = np.append(np.maximum(model.lower, -reach), np.where(model.equality, -price, 0.0))
        self.upper = np.append(np.minimum(model.upper, reach), price)
        self._constant = np.append(model.gradient, model.constraints)
        kkt.fill(model)

    def solve(self, limits: Floats, multipliers: Floats) -> _Outcome | None:
        """The Newton step on one active set, or None if B is not convex there."""
        kkt, model, lower, upper = self._kkt, self._model, self.lower, self.upper
        size, free = model.gradient.size, limits == 0
        z = np.where(free, np.append(np.zeros(size), multipliers), np.where(limits < 0, lower, upper))
        if not np.isfinite(z).all() or (solve := kkt.factors(free)) is None:
            return None
        residual = kkt.times(z) + self._constant
        for turn in range(MOST_REFINEMENTS):
            z -= solve(residual)
            residual, length = kkt.times(z) + self._constant, max(np.abs(z[:size]).max(), SHORTEST)
            slope = max(np.abs(model.gradient).max(), np.abs(z[size:] * kkt.row_norms).max(initial=0.0))
            slight = ACCURACY * np.append(slope + CANCELLED * length * kkt.curvatures, length * kkt.row_norms)
            if accurate := bool((np.abs(residual) <= slight)[free].all()):
                break
            rough = turn < ROUGH_SOLVES and (np.abs(residual) > slight * FAR_OUTSIDE / ACCURACY)[free].any()
            outside = np.maximum(lower - z, z - upper) > FAR_OUTSIDE * np.abs(z) + 1e-9 * np.abs(z).max()
            if outside.any() and not rough:
                break

        # A bound or an inequality with no force on it could hide negative curvature, so it may not count as
        # active.
        least = np.where(model.equality, lower[size:], ACCURACY * slope / kkt.row_norms)
        below = ~(z >= np.append(lower[:size] - ACCURACY * length, least))
        above = z > np.append(upper[:size] + ACCURACY * length, upper[size:])
        force = limits * residual
        pressed = np.append(-force[:size] > slight[:size], force[size:] >= -slight[size:])
        return _Outcome(z, residual, accurate, np.where(free, np.where(below, -1.0, above), limits * pressed))


def _solution(model: Model, z: Floats, limits: Floats, linearised: Floats) -> Solution:
    size, groups = model.gradient.size, model.scope.index_of_group.size
    rows, slack, met = limits[size:], np.zeros(groups), np.ones(groups, dtype=bool)
    broken: Bools = (rows > 0) | ((rows < 0) & model.equality)
    if model.scope.summed:
        slack, met = np.where(broken, np.abs(linearised), 0.0), ~broken
    sides = np.where(broken, rows, rows == 0)
    return Solution(z[:size], slack, z[size:], sides, np.append(limits[:size] != 0, met))

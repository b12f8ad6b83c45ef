"""Solve (6) by one convex QP, or by a few in turn where B is indefinite."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from weakref import WeakKeyDictionary

import numpy as np

from sdtr_core.arrays import Floats
from sdtr_core.solver.step.active_set import STIFFNESS, ActiveSetModel
from sdtr_core.solver.step.convexify import Convexification, convexify
from sdtr_core.solver.step.interface import Solution
from sdtr_core.solver.step.model import Model
from sdtr_core.solver.step.qp_form import Quadratic, solve_convex
from sdtr_core.sparse import ZERO, Sparse

MOST_ACTIVE_SETS = 3
"""A trust-region step need not be exact, and further solves seldom add to the predicted reduction."""
WORTHWHILE = 0.1
"""Another solve follows only one that added this share to the predicted reduction."""


class SequentialConvexSolver:
    """A `StepSolver`. It calls `check_time` before each solve, which may raise."""

    def __init__(self, check_time: Callable[[], None]) -> None:
        self._check_time = check_time
        # Several solves in one iteration share B or an active set, and eigendecompositions are costly.
        self._convexifications: WeakKeyDictionary[Sparse, Convexification | None] = WeakKeyDictionary()
        self._active_sets: WeakKeyDictionary[Solution, ActiveSetModel] = WeakKeyDictionary()

    def minimise(
        self, model: Model, radius: Floats, penalty: Floats, start: Solution | None = None
    ) -> Solution:
        self._check_time()
        full = self._convexification(model)
        if full is None:
            guess = None if start is None else model.length(start.step)
            return solve_convex(model, Quadratic(model.linear(penalty), model.hessian), radius, guess)
        mirrored = Quadratic(model.linear(penalty), model.hessian + full.addition)
        best, stuck = start or solve_convex(model, mirrored, radius), False
        for attempt in range(MOST_ACTIVE_SETS):
            active, before = ActiveSetModel(model, best, full, STIFFNESS * 10**attempt), best
            concave = active.convexification
            # At a saddle no slope leads down, so set out along the negative curvature, to either side.
            offsets = _to_the_edge(model, concave.direction, radius) if stuck and concave else []
            best = _improved(model, radius, penalty, before, active, offsets)
            reduction = model.reduction(best.step, penalty)
            gain = reduction - model.reduction(before.step, penalty)
            stuck = bool((gain <= WORTHWHILE * abs(reduction)).all())
            if concave is None:
                if stuck or best.has_active_set_of(before):
                    break
            elif stuck and (offsets or (model.length(best.step) > 0.99 * radius).all()):
                break
        if start is not None and (uphill := model.reduction(best.step, penalty) < 0).any():
            # The start lay in the basin of a local minimiser that is worse than no step at all.
            return self.minimise(model, radius, penalty).where(model, uphill, best)
        return best

    def adjust(
        self, model: Model, radius: Floats, penalty: Floats, known: Solution, step: Floats
    ) -> Solution:
        start, full = replace(known, step=step), self._convexification(model)
        if full is None:
            return self.minimise(model, radius, penalty, start)
        self._check_time()
        if known not in self._active_sets:
            self._active_sets[known] = ActiveSetModel(model, known, full, STIFFNESS)
        return _improved(model, radius, penalty, start, self._active_sets[known])

    def least_violation(self, model: Model, radius: Floats) -> Floats:
        linear = np.append(np.zeros(model.gradient.size), np.ones(model.scope.index_of_group.size))
        step = solve_convex(model, Quadratic(linear, ZERO), radius).step
        return np.minimum(model.violation(), model.violation(step))

    def _convexification(self, model: Model) -> Convexification | None:
        """What turns B's negative eigenvalues positive, or None if it has none."""
        if model.hessian not in self._convexifications:
            self._convexifications[model.hessian] = convexify(
                model.hessian, model.scope.owner_of_y, mirror=1.0
            )
        return self._convexifications[model.hessian]


def _improved(
    model: Model,
    radius: Floats,
    penalty: Floats,
    start: Solution,
    active: ActiveSetModel,
    offsets: Sequence[Floats] = (),
) -> Solution:
    """Lower φ from `start` by one convex solve, or by one about each of the offset points."""
    best = start
    for centre in [start.y + offset for offset in offsets] or [start.y]:
        guess = model.length(centre[: start.step.size])
        solution = solve_convex(model, active.quadratic(model, penalty, start, centre), radius, guess)
        better = model.reduction(solution.step, penalty) >= model.reduction(best.step, penalty)
        best = solution.where(model, better, best)
    return best


def _to_the_edge(model: Model, direction: Floats, radius: Floats) -> list[Floats]:
    """The direction and its opposite, each as long as the radius."""
    length = model.length(direction[: model.gradient.size])
    offset = direction * (radius / np.where(length > 0, length, np.inf))[model.scope.index_of_y]
    return [offset, -offset]

"""Solve (6) by one convex QP, or by a few in turn where B is indefinite."""

from collections.abc import Callable, Sequence
from weakref import WeakKeyDictionary

import numpy as np

from sdtr_core.arrays import Floats, every, some
from sdtr_core.solver.step.convex_models import STIFFNESS, ConvexModels, OnActiveSet
from sdtr_core.solver.step.interface import Solution
from sdtr_core.solver.step.model import Model
from sdtr_core.sparse import ZERO, Sparse

MOST_ACTIVE_SETS = 3
"""A trust-region step need not be exact, and further solves seldom add to the predicted reduction."""
WORTHWHILE = 0.1
"""Another solve follows only one that added this share to the predicted reduction."""
LONG = 0.1
"""In a large problem, a step beyond this share of Δ, or of 1 if that is less, is improved on only once. Among
many subproblems some still have negative curvature, so the solves would otherwise multiply with them."""

Finish = Callable[[Model, Floats, Floats, Solution], Solution | None]
"""Given Δ and σ, it finds the local minimiser that has the active set of a solution, if there is one."""


class SequentialConvexSolver:
    def __init__(
        self,
        new_models: Callable[[Model], ConvexModels],
        check_time: Callable[[], None],
        finish: Finish | None = None,
        small: bool = False,
    ) -> None:
        """In a `small` problem, further solves are cheap, and follow until the step reaches the edge."""
        self._small = small
        self._new_models, self._check_time, self._finish = new_models, check_time, finish
        # Several solves in one iteration share B, and eigendecompositions are costly.
        self._models: WeakKeyDictionary[Sparse, tuple[Sparse, ConvexModels]] = WeakKeyDictionary()

    def minimise(
        self, model: Model, radius: Floats, penalty: Floats, start: Solution | None = None
    ) -> Solution:
        self._check_time()
        models = self._models_of(model)
        if models.convex:
            return models.solve(model, radius, penalty, None if start is None else model.length(start.step))
        best, stuck = start or models.solve(model, radius, penalty, None), False
        reduction = model.reduction(best.step, penalty)
        known = start
        for attempt in range(MOST_ACTIVE_SETS):
            if self._finish and not (known and best.has_active_set_of(known)):
                exact = self._finish(model, radius, penalty, known := best)
                if exact and every(model.reduction(exact.step, penalty) >= reduction - 1e-6 * abs(reduction)):
                    return exact
            if attempt and not self._small and every(model.length(best.step) > LONG * np.minimum(radius, 1)):
                break
            self._check_time()
            active = models.on_active_set(model, best, STIFFNESS * 10**attempt)
            before, earlier = best, reduction
            concave = active.direction
            # At a saddle no slope leads down, so set out along the negative curvature, to either side.
            offsets = _to_the_edge(model, concave, radius) if stuck and concave is not None else []
            best, reduction = _improved(model, radius, penalty, before, earlier, active, offsets)
            stuck = every(reduction - earlier <= WORTHWHILE * abs(reduction))
            if (stuck or self._small) and every(model.length(best.step) > 0.99 * radius):
                break
            if (stuck and offsets) or (concave is None and (stuck or best.has_active_set_of(before))):
                break
        if start is not None and some(uphill := reduction < 0):
            # The start lay in the basin of a local minimiser that is worse than no step at all.
            return self.minimise(model, radius, penalty).where(model, uphill, best)
        return best

    def adjust(
        self, model: Model, radius: Floats, penalty: Floats, known: Solution, step: Floats
    ) -> Solution:
        self._check_time()
        models = self._models_of(model)
        solution = models.solve_near(model, radius, penalty, known, step)
        if models.convex:
            return solution
        better = model.reduction(solution.step, penalty) >= model.reduction(step, penalty)
        return solution.where(model, better, known.with_step(step))

    def _models_of(self, model: Model) -> ConvexModels:
        jacobian, models = self._models.get(model.hessian, (None, None))
        if models is None or jacobian is not model.jacobian:
            models = self._new_models(model)
            if model.hessian is not ZERO:
                self._models[model.hessian] = model.jacobian, models
        return models


def _improved(
    model: Model,
    radius: Floats,
    penalty: Floats,
    start: Solution,
    reduction: Floats,
    active: OnActiveSet,
    offsets: Sequence[Floats | None],
) -> tuple[Solution, Floats]:
    """Lower φ from `start` by one convex solve, or by one about each offset. Also give the new reduction."""
    best = start
    for offset in offsets or [None]:
        solution = active.solve(model, radius, penalty, start, offset)
        gained = model.reduction(solution.step, penalty)
        better = gained >= reduction
        best, reduction = solution.where(model, better, best), np.where(better, gained, reduction)
    return best, reduction


def _to_the_edge(model: Model, direction: Floats, radius: Floats) -> list[Floats]:
    """The direction and its opposite, each as long as the radius."""
    length = model.length(direction[: model.gradient.size])
    offset = (
        direction * (radius / np.where(length > 0, length, np.inf))[model.scope.index_of_y[: direction.size]]
    )
    return [offset, -offset]

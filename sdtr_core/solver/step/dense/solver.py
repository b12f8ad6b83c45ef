"""The solver of a small problem (6): the Newton step on the latest active set, or else convex QPs."""

from collections.abc import Callable
from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np

from sdtr_core.arrays import Floats, every, largest, some
from sdtr_core.caching import cached_property, carried_over
from sdtr_core.solver.scope import Scope
from sdtr_core.solver.step.dense.conditions import Conditions, Derivatives, Jacobian
from sdtr_core.solver.step.dense.models import DenseModels
from sdtr_core.solver.step.dense.newton import ActiveSet, Solve, by_cholesky
from sdtr_core.solver.step.dense.qp import DenseQP
from sdtr_core.solver.step.interface import Solution, no_step
from sdtr_core.solver.step.model import Model
from sdtr_core.solver.step.sequential_convex import SequentialConvexSolver
from sdtr_core.sparse import ZERO

INSIDE = 0.5
"""A step beyond this share of Δ is no guide to the next one, which may belong in another basin of φ."""
ROUNDING = 1e-12
"""The gain of a shorter step than this may be negative by rounding alone."""


@dataclass(eq=False)
class _Matrices:
    """The latest model's B and ∇c, which the next few often share."""

    model: Model
    hessian: Floats
    derivatives: Derivatives | None = None

    @cached_property
    def jacobian(self) -> Jacobian:
        return Jacobian(self.model)

    @cached_property
    def inverse(self) -> Solve | None:
        """What multiplies by the inverse of B, if B is clearly convex."""
        diagonal = self.hessian.diagonal()
        if not (diagonal.size and every(diagonal > 0)):
            return None
        if solve := by_cholesky(self.hessian, largest(diagonal)):
            return solve
        # B may only seem singular, since one variable has far less curvature than another.
        units = 1 / np.sqrt(diagonal)
        scaled = by_cholesky(self.hessian * units * units[:, None], 1.0)
        return scaled and (lambda side: units * scaled(units * side))


class DenseSolver:
    """It offers `minimise` and `adjust` of a `StepSolver`."""

    def __init__(self, check_time: Callable[[], None]) -> None:
        self._check_time, self._qp = check_time, DenseQP()
        self._by_qps = SequentialConvexSolver(self._convex_models, check_time, self._newton, small=True)
        self._latest: WeakKeyDictionary[Scope, Solution] = WeakKeyDictionary()
        self._active_sets: WeakKeyDictionary[Solution, ActiveSet] = WeakKeyDictionary()
        self._matrices: _Matrices | None = None

    def minimise(
        self, model: Model, radius: Floats, penalty: Floats, start: Solution | None = None
    ) -> Solution:
        if model.hessian is ZERO:
            return self._by_qps.minimise(model, radius, penalty, start)
        known = start or self._latest.get(model.scope)
        solution = self._interior(model, radius)
        solution = solution or (self._downhill(model, radius, penalty, known) if known else None)
        solution = solution or self._by_qps.minimise(model, radius, penalty, start)
        if some(model.length(solution.step) >= INSIDE * radius):
            self._latest.pop(model.scope, None)
        else:
            self._latest[model.scope] = solution
        return solution

    def adjust(
        self, model: Model, radius: Floats, penalty: Floats, known: Solution, step: Floats
    ) -> Solution:
        solution = self._interior(model, radius) or self._downhill(model, radius, penalty, known)
        return solution or self._by_qps.adjust(model, radius, penalty, known, step)

    def _interior(self, model: Model, radius: Floats) -> Solution | None:
        """Without constraints, the minimiser of a convex φ, if it lies inside the region and the bounds."""
        if model.constraints.size or (solve := self._matrices_of(model).inverse) is None:
            return None
        step = -solve(model.gradient)
        inside = (
            (np.abs(step) < radius[model.scope.index_of_variable])
            & (model.lower < step)
            & (step < model.upper)
        )
        return no_step(model).with_step(step) if every(inside) else None

    def _downhill(self, model: Model, radius: Floats, penalty: Floats, known: Solution) -> Solution | None:
        """The Newton step, unless φ rises on the way to it, as it may where B is indefinite."""
        solution = self._newton(model, radius, penalty, known)
        if solution is None:
            return None
        effect = model.effect(solution.step)
        uphill = penalty * (model.violation() - effect.violation) < np.maximum(effect.slope, effect.objective)
        return None if some(uphill) and some(model.length(solution.step)[uphill] > ROUNDING) else solution

    def _newton(self, model: Model, radius: Floats, penalty: Floats, known: Solution) -> Solution | None:
        self._check_time()
        if (active := self._active_sets.get(known)) is None:
            active = self._active_sets[known] = ActiveSet(model, known)
        dense = self._matrices_of(model)
        dense.derivatives = dense.derivatives or Derivatives(
            dense.hessian, model.gradient, dense.jacobian, min(largest(radius), 1.0), penalty
        )
        qp = Conditions(model, dense.derivatives, model.gradient, radius, penalty)
        if solution := active.minimiser(qp, known.multipliers):
            self._active_sets[solution] = active
        return solution

    def _convex_models(self, model: Model) -> DenseModels:
        dense = self._matrices_of(model)
        return DenseModels(model, dense.hessian, dense.jacobian, self._qp)

    def _matrices_of(self, model: Model) -> _Matrices:
        old, size = self._matrices, model.gradient.size
        shares = old and old.model.jacobian is model.jacobian
        if old and shares and old.model.hessian is model.hessian:
            return old
        self._matrices = new = _Matrices(model, model.hessian.dense(size, size))
        return carried_over(old, new, ("jacobian",)) if shares else new

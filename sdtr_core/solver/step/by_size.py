"""The solver of (6) that a run uses. It gives each model to the method that suits its size and shape."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from sdtr_core.arrays import Floats
from sdtr_core.problem.structure import Structure
from sdtr_core.solver.step.arrowhead.models import ArrowheadModels
from sdtr_core.solver.step.dense.solver import DenseSolver
from sdtr_core.solver.step.interface import Solution, no_step
from sdtr_core.solver.step.model import Model
from sdtr_core.solver.step.sequential_convex import SequentialConvexSolver
from sdtr_core.solver.step.sparse.active_set import ActiveSet, Memory
from sdtr_core.solver.step.sparse.kkt import KKT
from sdtr_core.solver.step.sparse.newton import MOST_GUESSES, newton_step
from sdtr_core.solver.step.sparse.solver import QP_ERROR, SparseSolver
from sdtr_core.sparse import ZERO

MOST_DENSE = 100
"""Up to this many variables, dense matrices are the quickest."""
MOST_IN_A_CHEAP_BATCH = 2000
"""Where calls are cheap, a larger batch of Step 2 is not worth a QP."""


class SolverBySize:
    """A `StepSolver`. It calls `check_time` before each costly solve, which may raise.

    With `sparse`, a large model's step meets the linearised constraints even where σ is below the
    multipliers, so it suits a run that steers σ. If it is `steered`, so may any large model's Newton step
    under the ℓ∞ penalty.
    """

    def __init__(
        self,
        structure: Structure,
        sparse: bool,
        check_time: Callable[[], None],
        cheap_calls: bool = False,
        steered: bool = False,
    ) -> None:
        self._cheap_calls, self._steered = cheap_calls, steered
        self._check_time, self._memory = check_time, Memory(structure)
        self._dense = DenseSolver(check_time)
        self._arrowhead = SequentialConvexSolver(
            partial(ArrowheadModels, check_time=check_time), check_time, self._finish
        )
        # Coordination and Step 2 take turns, and each has its own pattern.
        self._whole, self._batch = KKT(), KKT()
        self._sparse = SparseSolver(self._whole, check_time) if sparse else None

    def minimise(
        self, model: Model, radius: Floats, penalty: Floats, start: Solution | None = None
    ) -> Solution:
        if model.gradient.size <= MOST_DENSE:
            return self._dense.minimise(model, radius, penalty, start)
        if model.hessian is ZERO:
            return self._arrowhead.minimise(model, radius, penalty, start)
        active = ActiveSet.of(model, start) if start else self._memory.recall(model)
        solution = self._newton(model, radius, penalty, active)
        if solution is None:
            if self._newton_only(model):
                return no_step(model)
            if self._sparse:
                solution = self._sparse.minimise(
                    model, radius, penalty, active, start.step if start else None
                )
            else:
                solution = self._arrowhead.minimise(model, radius, penalty, start)
        self._memory.keep(model, solution)
        return solution

    def adjust(
        self, model: Model, radius: Floats, penalty: Floats, known: Solution, step: Floats
    ) -> Solution:
        if model.gradient.size <= MOST_DENSE:
            return self._dense.adjust(model, radius, penalty, known, step)
        active = ActiveSet.of(model, known)
        if solution := self._newton(model, radius, penalty, active):
            return solution
        if self._newton_only(model):
            return known.with_step(step)
        if self._sparse:
            return self._sparse.minimise(model, radius, penalty, active, step)
        return self._arrowhead.adjust(model, radius, penalty, known, step)

    def least_violation(self, model: Model, radius: Floats) -> Floats:
        if self._sparse and (least := self._sparse.least_violation(model, radius)) is not None:
            return least
        bare = replace(model, gradient=np.zeros(model.gradient.size), hessian=ZERO)
        step = self.minimise(bare, radius, np.ones(radius.size)).step
        return np.minimum(model.violation(), model.violation(step))

    def _newton_only(self, model: Model) -> bool:
        """Whether this is a batch of Step 2 whose QP would take far longer than the calls that it might
        save."""
        huge = self._cheap_calls and model.gradient.size > MOST_IN_A_CHEAP_BATCH
        return model.scope.subproblems is not None and (huge or self._sparse is not None)

    def _finish(self, model: Model, radius: Floats, penalty: Floats, solution: Solution) -> Solution | None:
        return self._newton(model, radius, penalty, ActiveSet.of(model, solution))

    def _newton(self, model: Model, radius: Floats, penalty: Floats, active: ActiveSet) -> Solution | None:
        if not model.hessian.entries.any():
            return None
        kkt = self._whole if model.scope.subproblems is None else self._batch
        regardless = self._sparse or (self._steered and not model.scope.summed)
        limit = penalty * (np.inf if regardless else 1.0)
        guesses = 1 if self._newton_only(model) else MOST_GUESSES
        found = newton_step(kkt, model, radius, limit, active, self._check_time, guesses)
        if (
            found
            and ((model.reduction(found.step, penalty) < 0) & (model.length(found.step) > QP_ERROR)).any()
        ):
            return None
        return found

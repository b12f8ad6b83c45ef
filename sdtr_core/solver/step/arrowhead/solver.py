"""The solver of (6) for many small subproblems."""

from collections.abc import Callable
from functools import partial

from sdtr_core.arrays import Floats
from sdtr_core.solver.step.arrowhead.models import ArrowheadModels
from sdtr_core.solver.step.interface import Solution
from sdtr_core.solver.step.model import Model
from sdtr_core.solver.step.sequential_convex import Finish, SequentialConvexSolver


class ArrowheadSolver(SequentialConvexSolver):
    def __init__(self, check_time: Callable[[], None], finish: Finish) -> None:
        super().__init__(partial(ArrowheadModels, check_time=check_time), check_time, finish)

    def adjust(
        self, model: Model, radius: Floats, penalty: Floats, known: Solution, step: Floats
    ) -> Solution:
        """Make B convex about `step`. A stiff active set would not do: thousands of stiff bounds outweigh the
        one σ, and the correction would then leave the constraints broken."""
        models = self._models_of(model)
        assert isinstance(models, ArrowheadModels)
        self._check_time()
        solution = models.solve_about(model, radius, penalty, step)
        better = model.reduction(solution.step, penalty) >= model.reduction(step, penalty)
        return solution.where(model, better | models.convex, known.with_step(step))

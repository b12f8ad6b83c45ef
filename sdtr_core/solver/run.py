"""The state of one run: the iterate, its multipliers, the Hessian estimates and the units."""

from dataclasses import replace

import numpy as np

from sdtr_core.arrays import Floats, any_by
from sdtr_core.problem.problem import Problem
from sdtr_core.solver.curvature import Curvature
from sdtr_core.solver.evaluator import Evaluator
from sdtr_core.solver.model import Model, model_at
from sdtr_core.solver.point import Point
from sdtr_core.solver.scaling import Scaling, typical_sizes, working_units
from sdtr_core.solver.scope import Scope
from sdtr_core.solver.settings import Settings
from sdtr_core.solver.start import movable_variables
from sdtr_core.solver.tolerances import Tolerances

MANY_CONSTRAINTS = 1000
"""From here on, the sum of slight violations at one σ outweighs the objective, and steps crawl."""


class Run:
    def __init__(self, problem: Problem, settings: Settings, evaluator: Evaluator, start: Point) -> None:
        self.problem, self.settings, self.evaluator = problem, settings, evaluator
        self.structure = structure = problem.structure
        movable = movable_variables(problem)
        summed = settings.uses("summed_penalty") and len(problem.constraints) < MANY_CONSTRAINTS
        self.whole = Scope(structure, movable, summed)
        self.subproblems = (
            np.flatnonzero(any_by(structure.variable_owner - 1, movable, structure.blocks - 1)) + 1
        )
        """Those that have something to vary."""
        self.defers = settings.method == "sdtr" and settings.uses("selective") and self.subproblems.size > 0
        """Whether a move leaves its gradients to be evaluated after Step 2."""
        self.start = self.point = self.best = self.anchor = start
        """`anchor` is the latest iterate whose gradients were evaluated."""
        sizes = typical_sizes(start, problem.lower, problem.upper, movable)
        self.tolerances = Tolerances(problem, sizes, movable, settings.tolerance)
        evaluator.prober.resize(sizes.variables)
        self.scaling = Scaling.none(start)
        if settings.scaling:
            self.scaling = working_units(start, sizes, movable, gentle=settings.uses("gentle_slopes"))
        self.rough = False
        """Whether the run has stalled before, and so suspects a kink."""
        self.curvature = self._new_curvature()
        self.multipliers = np.zeros(len(problem.constraints))
        """In the user's units."""
        self.needed_penalty = self.least_penalty = 0.0
        """What recent steps needed of σ, and the floor that a restart put under it."""
        self.reasons: list[str] = []
        self.failure = ""
        """Why the latest failed trial failed, until two moves in a row succeed."""
        self._failed_since_move = False

    def explain(self, reason: str) -> None:
        """Leave a sentence for the record of the next step."""
        if reason not in self.reasons:
            self.reasons.append(reason)

    @property
    def waiting(self) -> bool:
        """Whether the iterate's gradients are only forecasts."""
        return self.point is not self.anchor

    def move(self, point: Point) -> None:
        if point is self.point:
            return
        if self.defers:
            self.point = replace(point, slopes=self.curvature.terms.forecast_slopes(self.anchor, point))
        else:
            self._arrive(point)

    def evaluate_deferred_gradients(self) -> str:
        """Where one cannot be evaluated, go back to the anchor and say why."""
        if not self.waiting:
            return ""
        point = self.evaluator.with_gradients(self.point, self.anchor)
        if point.undefined_blocks.any():
            self.point = self.anchor
            return self.note_failure(point)
        self._arrive(point)
        return ""

    def note_failure(self, point: Point) -> str:
        self.failure, self._failed_since_move = self.evaluator.failure(point, point.undefined_blocks), True
        return self.failure

    def _arrive(self, point: Point) -> None:
        self.failure, self._failed_since_move = self.failure if self._failed_since_move else "", False
        if not self.curvature.always_exact:
            self.curvature.update(self.anchor, point, self.multipliers)
        self.point = self.anchor = point
        self.curvature.exact = False
        self.consider(point)
        if self.settings.uses("growing_units") and (self.scaling.variables != 1).any():
            self.scaling = replace(
                self.scaling, variables=np.maximum(self.scaling.variables, np.abs(point.x))
            )

    def restart(self, point: Point) -> None:
        """Go to a point whose values are known, and forget the estimates and the multipliers."""
        evaluated = self.evaluator.with_gradients(point, self.anchor)
        if not evaluated.undefined_blocks.any():
            self.point = self.anchor = evaluated
        self.curvature = self._new_curvature()
        self.multipliers = np.zeros(self.multipliers.size)

    def _new_curvature(self) -> Curvature:
        name, by_term = "bfgs" if self.rough else self.settings.hessian, self.settings.uses("term_estimates")
        return Curvature(self.structure, self.whole.movable, self.scaling, name, by_term)

    def sharpen(self, wider: bool = False) -> bool:
        """Make the iterate's finite differences as good as central ones. Say whether they were not."""
        if wider:
            self.evaluator.prober.widen(self.point.x)
        point = self.evaluator.sharpened(self.point)
        if point is self.point:
            return False
        self.point = self.anchor = point
        self.explain(
            f"The finite differences were first made {'wider, in case of noise' if wider else 'central'}."
        )
        return True

    def evaluate_hessians(self) -> None:
        self.curvature.assign(self.evaluator.hessians(self.point))

    def consider(self, point: Point) -> None:
        """Keep the best point seen: the feasible one of least objective, else the least infeasible."""
        if self._rank(point) <= self._rank(self.best):
            self.best = point

    def _rank(self, point: Point) -> tuple[float, float]:
        return 0.0 if self.tolerances.feasible(point) else point.violation, point.objective

    def unscaled(self, scope: Scope, duals: Floats) -> Floats:
        """The run's multipliers, with the duals of (6) for the scope's constraints."""
        multipliers = self.multipliers.copy()
        multipliers[scope.constraints] = (
            duals * self.scaling.objective / self.scaling.constraints[scope.constraints]
        )
        return multipliers

    def adopt(self, scope: Scope, duals: Floats) -> None:
        self.multipliers = self.unscaled(scope, duals)

    def model(self, scope: Scope, multipliers: Floats | None = None) -> Model:
        """Problem (6) at the iterate."""
        if self.curvature.always_exact and not self.curvature.exact:
            self.evaluate_hessians()
        hessian = self.curvature.matrix(self.point, self.multipliers if multipliers is None else multipliers)
        return model_at(self.problem, self.point, hessian, self.scaling, scope)

    def displaced(self, scope: Scope, step: Floats) -> Floats:
        """x + s in the user's units. A step to a bound lands on it exactly, and none crosses one."""
        x, chosen = self.point.x.copy(), scope.variables
        lower, upper = self.problem.lower[chosen], self.problem.upper[chosen]
        move = step * self.scaling.variables[chosen]
        further, moved = move * (1 + 1e-14), np.clip(x[chosen] + move, lower, upper)
        x[chosen] = np.where(
            further <= lower - x[chosen], lower, np.where(further >= upper - x[chosen], upper, moved)
        )
        return x

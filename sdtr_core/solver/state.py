"""Where a run stands. An `Iterate` is a frozen view of that, and `State` alone replaces it."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from sdtr_core.arrays import Bools, Floats, add_up, some
from sdtr_core.frozen import frozen
from sdtr_core.problem.problem import Problem
from sdtr_core.solver.bounds import Bounds
from sdtr_core.solver.evaluation.evaluator import Evaluator
from sdtr_core.solver.evaluation.point import Point, row_weights
from sdtr_core.solver.evaluation.scaling import Scaling, UnitsAfterMove
from sdtr_core.solver.hessian.estimate import HessianEstimate
from sdtr_core.solver.scope import Scope
from sdtr_core.solver.step.model import Model, model_at, scaled_hessian
from sdtr_core.solver.tolerances import Tolerances
from sdtr_core.sparse import Sparse

Explain = Callable[[str], None]
"""Leaves a sentence for the record of the next step."""


@frozen
class Iterate:
    problem: Problem
    point: Point
    multipliers: Floats
    """These are in the user's units."""
    scaling: Scaling
    hessian: HessianEstimate
    bounds: Bounds

    def model(self, scope: Scope) -> Model:
        """Problem (6) here."""
        matrix = self.hessian.matrix(self.point, self.multipliers)
        return model_at(self.point, matrix, self.scaling, scope, self.bounds)

    def with_multipliers_of(self, model: Model, duals: Floats) -> Model:
        """The model with the B that these duals give."""
        matrix = self.hessian.matrix(self.point, self.with_duals(model.scope, duals).multipliers)
        return model.changed(hessian=scaled_hessian(matrix, self.scaling, model.scope))

    def with_duals(self, scope: Scope, duals: Floats) -> "Iterate":
        """Take the duals of (6) as the multipliers of the scope's constraints."""
        multipliers, rows = self.multipliers.copy(), scope.constraints
        multipliers[rows] = duals * self.scaling.objective / self.scaling.constraints[rows]
        return Iterate(self.problem, self.point, multipliers, self.scaling, self.hessian, self.bounds)

    def displaced(self, scope: Scope, step: Floats) -> Floats:
        """x + s in the user's units. A step to a bound lands on it exactly, and none crosses one."""
        x, chosen = self.point.x.copy(), scope.variables
        move = step * self.scaling.variables[chosen]
        if self.bounds.absent:
            x[chosen] += move
            return x
        lower, upper = self.bounds.for_a_step_from(x)
        lower, upper, here = lower[chosen], upper[chosen], x[chosen]
        # Scaling a step there and back may leave it a few roundings short of the bound.
        further, moved = move * (1 + 1e-14), np.minimum(np.maximum(here + move, lower), upper)
        np.putmask(moved, further >= upper - here, upper)
        np.putmask(moved, further <= lower - here, lower)
        x[chosen] = moved
        return x


class State:
    """The current, first and best iterates, and the memory of failed trials."""

    def __init__(
        self,
        first: Iterate,
        evaluator: Evaluator,
        tolerances: Tolerances,
        rescale: UnitsAfterMove,
    ) -> None:
        self._evaluator, self._tolerances, self._rescale = evaluator, tolerances, rescale
        self.iterate, self._chosen_units = first, first.scaling
        self.start = self._best = self._candidate = self.differentiated = first.point
        """`differentiated` is the latest iterate whose gradients were evaluated."""
        self.failure = ""
        """Why the latest failed trial failed. It is forgotten once two moves in a row succeed."""
        self.unguarded = np.zeros(first.point.x.size, dtype=bool)
        """The variables of the function that failed there which had moved toward a side with no bound."""
        self._failed_since_move = False

    @property
    def point(self) -> Point:
        return self.iterate.point

    @property
    def provisional(self) -> bool:
        """Whether the iterate's gradients are only forecasts."""
        return self.point is not self.differentiated

    def adopt(self, scope: Scope, duals: Floats) -> None:
        self.iterate = self.iterate.with_duals(scope, duals)

    @property
    def best(self) -> Point:
        """The best point seen: the feasible one of least objective, or else the least infeasible."""
        if self._candidate is not self._best and self._rank(self._candidate) <= self._rank(self._best):
            self._best = self._candidate
        self._candidate = self._best
        return self._best

    def consider(self, point: Point) -> None:
        """It is ranked only later, since a trial is mostly offered again once its gradients are known."""
        if point.x is not self._candidate.x:
            self._best = self.best
        self._candidate = point

    def note_failure(self, point: Point) -> None:
        self.failure, self._failed_since_move = self._evaluator.failure(point, point.undefined_blocks), True
        bounds = self.iterate.bounds.after_failure(self.iterate.problem, self.differentiated, point)
        move = point.x - self.differentiated.x
        self.unguarded = (
            point.variables_at_fault()
            & np.isinf(np.where(move > 0, bounds.upper, bounds.lower))
            & (move != 0)
        )
        self.iterate = replace(self.iterate, bounds=bounds)

    def differentiate(self, trial: Point, accepted: Bools) -> Point:
        """Evaluate the gradients that a move to the trial point needs, in the accepted subproblems."""
        return self._evaluator.with_gradients(trial, self.point, among=accepted)

    def curvature(self) -> Sparse:
        """B as the elements have it. Noise can make estimates wrong by any factor, so a noisy iterate gets
        the diagonal that central differences measured, where they did."""
        point, multipliers = self.point, self.iterate.multipliers
        matrix, structure = self.iterate.hessian.elements.matrix(point, multipliers), point.structure
        if not np.any(point.noise):
            return matrix
        weights = row_weights(structure, multipliers)
        entries = self._evaluator.differences.curvatures(point)
        entries *= (weights * point.outer_slope)[structure.entry_element]
        squares = weights * 2 * structure.element_weight * structure.element_squared
        entries += squares[structure.entry_element] * point.element_gradients**2
        measured = add_up(structure.entry_variable, entries, point.x.size)
        return Sparse.diagonal(
            np.where(np.isfinite(measured), measured, matrix.diagonal_entries(point.x.size))
        )

    def learn_values(self, trial: Point, outcome: Point) -> None:
        """Show the estimates a trial's values, whether or not it is accepted."""
        self.iterate.hessian.elements.learn_values(self.differentiated, trial, outcome.x)

    def move(self, point: Point) -> None:
        """Steps 6 and 8."""
        if point is self.point:
            return
        self.failure, self._failed_since_move = self.failure if self._failed_since_move else "", False
        self.iterate.hessian.move(self.differentiated, point, self.iterate.multipliers)
        self.stand_at(point, self._grown(self.iterate.scaling, point))
        self.consider(point)

    def stand_at(self, point: Point, scaling: Scaling | None = None) -> None:
        """Make a point with known gradients the iterate, and learn nothing from the move."""
        old, self.differentiated = self.iterate, point
        bounds = old.bounds.holding(old.problem, point.x)
        self.iterate = Iterate(
            old.problem, point, old.multipliers, scaling or old.scaling, old.hessian, bounds
        )

    def restart(self, point: Point, hessian: HessianEstimate, as_start: bool = False) -> None:
        """Go to a point whose values are known, with a new Hessian estimate and no multipliers."""
        evaluated = self._evaluator.with_gradients(point, self.differentiated)
        if not evaluated.undefined_blocks.any():
            self.stand_at(evaluated)
            self.start = evaluated if as_start else self.start
        self.iterate = replace(self.iterate, hessian=hessian, multipliers=np.zeros(point.constraints.size))

    def take_over(self, point: Point, hessian: HessianEstimate, multipliers: Floats) -> bool:
        """Go to a point with all its gradients taken afresh. If one is undefined, stay and return False."""
        point = self._evaluator.with_gradients(point)
        if point.undefined_blocks.any():
            return False
        self.stand_at(point, self._grown(self.iterate.scaling, point))
        self.iterate = replace(self.iterate, hessian=hessian, multipliers=multipliers)
        self.consider(point)
        return True

    def confirm(self) -> bool:
        """Evaluate the gradients that were deferred, and say whether they are defined. Here none are."""
        return True

    def rescale(self, scaling: Scaling) -> None:
        self.iterate, self._chosen_units = replace(self.iterate, scaling=scaling), scaling

    def undo_growth(self) -> None:
        """Keep only as much of the units' growth as the iterate itself calls for."""
        self.iterate = replace(self.iterate, scaling=self._grown(self._chosen_units, self.point))

    def _grown(self, scaling: Scaling, point: Point) -> Scaling:
        return self._rescale(self._chosen_units, scaling, point, self._tolerances.spans(point, 0.0))

    def _rank(self, point: Point) -> tuple[float, float]:
        return 0.0 if self._tolerances.feasible(point) else point.violation, point.objective


class DeferringState(State):
    """Its moves are provisional until `confirm`, so that Step 2 can go before the gradient calls."""

    def differentiate(self, trial: Point, accepted: Bools) -> Point:
        return trial

    def move(self, point: Point) -> None:
        if point is not self.point:
            forecast = self.iterate.hessian.elements.forecast_gradients(self.differentiated, point)
            self.iterate = replace(self.iterate, point=point.with_gradients(forecast, point))

    def confirm(self, or_undo: bool = True) -> bool:
        """Evaluate the deferred gradients. If one is undefined, return False, and undo the moves if asked."""
        if not self.provisional:
            return True
        point = self._evaluator.with_gradients(self.point, self.differentiated)
        if some(point.undefined_blocks):
            if or_undo:
                self.stand_at(self.differentiated)
                self.note_failure(point)
            return False
        super().move(point)
        return True

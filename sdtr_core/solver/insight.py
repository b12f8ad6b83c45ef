"""What a step saw, ready to draw. Nothing here counts as a call."""

from dataclasses import dataclass

import numpy as np

from sdtr_core.arrays import Floats, Ints
from sdtr_core.problem.problem import Problem
from sdtr_core.solver.model import Model
from sdtr_core.solver.point import Point, violations
from sdtr_core.solver.scaling import Scaling
from sdtr_core.sparse import Sparse


@dataclass(frozen=True, eq=False)
class Samples:
    """The problem's functions at many points, a row for each."""

    objectives: Floats
    """f_j as minimised, a column for each subproblem from 0."""
    constraints: Floats


def sample(problem: Problem, points: Floats) -> Samples:
    """Evaluate the problem at each row of `points`."""
    structure, no_slopes = problem.structure, np.zeros(problem.structure.entry_variable.size)
    with np.errstate(all="ignore"):
        found = [
            Point(
                structure,
                x,
                problem.oracle.evaluate("function", x, structure.has_functions).numbers,
                no_slopes,
            )
            for x in points
        ]
        return Samples(
            np.array([one.objectives for one in found]), np.array([one.constraints for one in found])
        )


@dataclass(frozen=True, eq=False)
class Insight:
    """Φ and φ are in scaled units, like `Step.predicted` and `Step.actual`; points are in the user's."""

    point: Point
    """The iterate that the step set out from."""
    curvature: Sparse
    scaling: Scaling
    approximate: Model
    lane: int
    penalty: float

    def hessian(self) -> Floats:
        """B over all the variables, dense, in the user's units."""
        size = self.point.x.size
        return np.asarray(self.curvature.compressed(size, size).toarray())

    def merit(self, samples: Samples) -> Floats:
        """The penalty function Φ of equation (4): a subproblem's own, within Step 2."""
        scope, rows = self.approximate.scope, self.constraints
        objective = samples.objectives[:, scope.block_lane == self.lane].sum(axis=1) / self.scaling.objective
        broken = violations(
            samples.constraints[:, rows] / self.scaling.constraints[rows], scope.structure.equality[rows]
        )
        return np.asarray(
            objective
            + self.penalty * (broken.sum(axis=1) if scope.summed else broken.max(axis=1, initial=0.0))
        )

    def model(self, points: Floats) -> Floats:
        """φ of problem (6), equal to Φ at the iterate. It ignores variables that the step could not move."""
        here = self.merit(Samples(self.point.objectives[None], self.point.constraints[None]))[0]
        scope = self.approximate.scope
        steps = ((points - self.point.x) / self.scaling.variables)[:, scope.variables]
        penalty = np.full(scope.lanes, self.penalty)
        return np.array([here - self.approximate.reduction(step, penalty)[self.lane] for step in steps])

    @property
    def constraints(self) -> Ints:
        """Those that Φ holds."""
        scope = self.approximate.scope
        return scope.constraints[scope.constraint_lane == self.lane]

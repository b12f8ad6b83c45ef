"""What a step saw, ready to draw. Nothing here counts as a call."""

from dataclasses import dataclass, replace

import numpy as np

from sdtr_core.arrays import Floats, Ints
from sdtr_core.problem.problem import Problem
from sdtr_core.solver.evaluation.point import Point, violations
from sdtr_core.solver.trust_region.proposal import Proposal
from sdtr_core.sparse import Sparse


@dataclass(frozen=True, eq=False)
class Samples:
    """The problem's functions at many points, a row for each."""

    objectives: Floats
    """f_j as minimised, a column for each subproblem from 0."""
    constraints: Floats


def sample(problem: Problem, points: Floats) -> Samples:
    """Evaluate the problem at each row of `points`."""
    structure, no_gradients = problem.structure, np.zeros(problem.structure.entry_variable.size)
    with np.errstate(all="ignore"):
        found = [
            Point(
                structure,
                x,
                problem.oracle.evaluate("function", x, structure.has_functions).numbers,
                no_gradients,
            )
            for x in points
        ]
        return Samples(
            np.array([one.objectives for one in found]), np.array([one.constraints for one in found])
        )


@dataclass(frozen=True, eq=False)
class Insight:
    """Φ and φ are in scaled units, like `Step.predicted` and `Step.actual`; points are in the user's."""

    proposal: Proposal
    matrix: Sparse
    """B over all the variables, in the user's units."""
    index: int
    """The step's batch index."""

    @property
    def point(self) -> Point:
        """The iterate that the step set out from."""
        return self.proposal.iterate.point

    @property
    def constraints(self) -> Ints:
        """The constraints whose violations enter this step's Φ."""
        scope = self.proposal.scope
        return scope.constraints[scope.index_of_constraint == self.index]

    @property
    def model_violation(self) -> float:
        """The violation that test (9) reads, which includes a margin for visible noise."""
        return float(self.proposal.model.violation()[self.index])

    def merit_parts(self) -> tuple[float, float]:
        """The objective and the violation that make up Φ at the iterate."""
        point, merit = self.point, self.proposal.merit
        objective = point.objectives[merit.scope.index_of_block == self.index].sum() / merit.scaling.objective
        return float(objective), float(merit.norm(point.violations)[self.index])

    def with_penalty(self, penalty: float) -> "Insight":
        """The same step with another σ in Φ and φ."""
        return replace(self, proposal=self.proposal.with_penalty(penalty))

    def hessian(self) -> Floats:
        """B as a dense matrix."""
        size = self.point.x.size
        return np.asarray(self.matrix.compressed(size, size).toarray())

    def merit(self, samples: Samples) -> Floats:
        """The penalty function Φ of equation (4). Within Step 2 it is the subproblem's own."""
        merit, scope = self.proposal.merit, self.proposal.scope
        objective = samples.objectives[:, scope.index_of_block == self.index].sum(axis=1, keepdims=True)
        broken = violations(samples.constraints, scope.structure.equality) / merit.scaling.constraints
        points = np.arange(len(broken)).repeat(self.constraints.size)
        with np.errstate(invalid="ignore"):
            violation = scope.norm_by(points, broken[:, self.constraints].ravel(), len(broken))[:, None]
        return merit.value(objective, violation)[:, self.index]

    def model(self, points: Floats) -> Floats:
        """φ of problem (6), equal to Φ at the iterate. It ignores variables that the step could not move."""
        proposal = self.proposal
        here = self.merit(Samples(self.point.objectives[None], self.point.constraints[None]))[0]
        steps = ((points - self.point.x) / proposal.iterate.scaling.variables)[:, proposal.scope.variables]
        penalty = proposal.region.penalty
        return np.array([here - proposal.model.reduction(step, penalty)[self.index] for step in steps])

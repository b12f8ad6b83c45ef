"""Step 3: the step that problem (6) proposes."""

from collections.abc import Callable, Sequence

import numpy as np

from sdtr_core.arrays import Bools, Floats, add_up, any_by, every, largest
from sdtr_core.caching import cached_property, carried_over
from sdtr_core.frozen import frozen
from sdtr_core.solver.evaluation.point import Point
from sdtr_core.solver.scope import Region, Scope
from sdtr_core.solver.state import Iterate
from sdtr_core.solver.step.interface import Solution, StepSolver
from sdtr_core.solver.step.model import Model
from sdtr_core.solver.trust_region.merit import Merit

MET = 1e-7
"""A linearised violation below this share of the step's length is the QP solver's own error."""
STALE = 0.1
"""B is out of date if new multipliers change φ by this share of the predicted reduction."""


@frozen
class Proposal:
    solver: StepSolver
    iterate: Iterate
    region: Region
    model: Model
    solution: Solution
    noise: Floats
    """How much of a change in Φ may be rounding or noise."""
    corrected: Floats | None = None
    """The solution's step as it was corrected or extrapolated before its trial, if it was."""

    @property
    def scope(self) -> Scope:
        return self.model.scope

    @property
    def step(self) -> Floats:
        return self.solution.step if self.corrected is None else self.corrected

    @cached_property
    def destination(self) -> Floats:
        """x + s in the user's units."""
        return self.iterate.displaced(self.scope, self.step)

    @cached_property
    def forecast(self) -> Point:
        """The values that the elements' estimates expect at x + s."""
        return self.iterate.hessian.elements.forecast(self.iterate.point, self.destination)

    @cached_property
    def merit(self) -> Merit:
        return Merit(self.scope, self.iterate.scaling, self.region.penalty)

    @cached_property
    def predicted(self) -> Floats:
        return self.model.reduction(self.solution.step, self.region.penalty)

    def actual(self, trial: Point) -> Floats:
        return self.merit.reduction(self.iterate.point, trial)

    @cached_property
    def length(self) -> Floats:
        return self.model.length(self.solution.step)

    @cached_property
    def meets(self) -> Bools:
        """The batch indices whose step meets every linearised constraint."""
        solution, index = self.solution, self.scope.index_of_group
        short = ~solution.at_bound[solution.step.size :]
        if np.count_nonzero(solution.slack):
            short |= solution.slack > MET * self.length[index]
        return ~any_by(index, short, self.scope.batch_size)

    def adjusted(self, model: Model, radius: Floats, step: Floats) -> Solution:
        """Solve again from `step`, for a model that differs only in c or ∇f."""
        return self.solver.adjust(model, radius, self.region.penalty, self.solution, step)

    def only_in(self, chosen: Bools) -> "Proposal":
        """The uncorrected proposal, with no step outside the chosen batch indices."""
        if every(chosen):
            return self
        kept = chosen[self.scope.index_of_variable]
        solution = self.solution.with_step(self.solution.step * kept)
        return Proposal(self.solver, self.iterate, self.region, self.model, solution, self.noise)

    def with_penalty(self, penalty: float) -> "Proposal":
        region = Region(self.region.radius, np.full(self.scope.batch_size, penalty), self.region.cauchy)
        changed = Proposal(
            self.solver, self.iterate, region, self.model, self.solution, self.noise, self.corrected
        )
        return carried_over(self, changed, ("length", "meets", "destination", "forecast"))

    def with_correction(self, step: Floats) -> "Proposal":
        changed = Proposal(
            self.solver, self.iterate, self.region, self.model, self.solution, self.noise, step
        )
        return carried_over(self, changed, ("length", "meets", "merit", "predicted"))


Refinement = Callable[[Proposal], Proposal]


def solved(
    solver: StepSolver, iterate: Iterate, model: Model, region: Region, start: Solution | None = None
) -> Proposal:
    """Solve (6) as it stands."""
    solution = solver.minimise(model, region.radius, region.penalty, start)
    noise = Merit(model.scope, iterate.scaling, region.penalty).noise(iterate.point)
    return Proposal(solver, iterate, region, model, solution, noise)


def refined(proposal: Proposal, refinements: Sequence[Refinement]) -> Proposal:
    for refine in refinements:
        proposal = refine(proposal)
    return proposal


@frozen
class Proposer:
    """Solves (6), and then applies the refinements that the preset chose."""

    solver: StepSolver
    refinements: Sequence[Refinement]

    def propose(self, iterate: Iterate, scope: Scope, region: Region) -> Proposal:
        return refined(solved(self.solver, iterate, iterate.model(scope), region), self.refinements)


def with_fresh_multipliers(proposal: Proposal) -> Proposal:
    """Solve (6) again where its own multipliers give another B, which would otherwise lag a step behind."""
    iterate, solution, scope = proposal.iterate, proposal.solution, proposal.scope
    if not (iterate.hessian.by_element and scope.structure.constraints_curve and largest(proposal.length)):
        return proposal
    # What a constraint is forecast to do beyond its slope is its part of ½ sᵀBs, for a multiplier of 1.
    units, rows, model = iterate.scaling, scope.constraints, proposal.model
    moved = ((proposal.forecast.constraints - iterate.point.constraints) / units.constraints)[rows]
    bends = moved - model.jacobian.times(solution.step, rows.size)
    shifts = solution.multipliers - (iterate.multipliers * units.constraints)[rows] / units.objective
    change = np.abs(add_up(scope.index_of_constraint, shifts * bends, scope.batch_size))
    if every(change <= STALE * proposal.predicted + proposal.noise):
        return proposal
    model = iterate.with_multipliers_of(model, solution.multipliers)
    return solved(proposal.solver, iterate, model, proposal.region, solution)

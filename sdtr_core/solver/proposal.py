"""Step 3: the step that (6) proposes, with the default preset's care for σ and the multipliers."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from sdtr_core.arrays import Bools, Floats, any_by, sum_by
from sdtr_core.solver import merit
from sdtr_core.solver.face import Face
from sdtr_core.solver.model import Model
from sdtr_core.solver.point import Point
from sdtr_core.solver.programme import Answer
from sdtr_core.solver.rules import LARGEST_PENALTY
from sdtr_core.solver.run import Run
from sdtr_core.solver.scope import Region, Scope
from sdtr_core.solver.step import improve, least_violation, minimise

FAIR_SHARE = 0.1
"""ε₁ and ε₂ in the steering rules of Byrd, Nocedal and Waltz (2008)."""
MOST_RAISES = 6


@dataclass(frozen=True, eq=False)
class Proposal:
    region: Region
    model: Model
    answer: Answer
    noise: Floats
    """How much of a change in Φ may be rounding."""
    bend: Floats
    """What foresight adds to the answer's step."""

    @property
    def scope(self) -> Scope:
        return self.model.scope

    @property
    def step(self) -> Floats:
        return self.answer.step + self.bend

    @cached_property
    def predicted(self) -> Floats:
        return self.model.reduction(self.answer.step, self.region.penalty)

    def actual(self, run: Run, trial: Point) -> Floats:
        return merit.reduction(self.scope, run.scaling, self.region.penalty, run.point, trial)

    @cached_property
    def length(self) -> Floats:
        return self.model.length(self.answer.step)

    @cached_property
    def meets(self) -> Bools:
        """The lanes whose step meets every linearised constraint."""
        answer, lane = self.answer, self.scope.group_lane
        short = ~answer.pinned[answer.step.size :] | (answer.slack > 1e-7 * self.length[lane])
        return ~any_by(lane, short, self.scope.lanes)

    @cached_property
    def _face(self) -> Face:
        return Face(self.model, self.answer)

    def adjusted(self, model: Model, radius: Floats, step: Floats) -> Answer:
        """One more convex solve, from `step`, for a model that differs in c or ∇f alone."""
        start = replace(self.answer, step=step)
        if model.hessian.mending is None:
            return minimise(model, radius, self.region.penalty, start)
        return improve(model, radius, self.region.penalty, start, self._face)

    def only_in(self, lanes: Bools) -> "Proposal":
        kept = lanes[self.scope.variable_lane]
        return replace(self, answer=replace(self.answer, step=self.answer.step * kept), bend=self.bend * kept)

    def with_penalty(self, penalty: float) -> "Proposal":
        return replace(self, region=replace(self.region, penalty=np.array([penalty])))


def propose(run: Run, scope: Scope, region: Region) -> Proposal:
    uses, coordinating = run.settings.uses, scope.subproblems is None
    proposal = solved(run, run.model(scope), region)
    if coordinating and uses("steering"):
        proposal = _steered(run, proposal)
    if uses("fresh_multipliers") and run.curvature.by_term and scope.constraints.size:
        proposal = _refreshed(run, proposal)
    if coordinating and uses("relaxing"):
        proposal = _relaxed(run, proposal)
    return proposal


def solved(run: Run, model: Model, region: Region, start: Answer | None = None) -> Proposal:
    """Solve (6) as it stands."""
    run.evaluator.check_time()
    answer = minimise(model, region.radius, region.penalty, start)
    noise = merit.noise(model.scope, run.scaling, region.penalty, run.point)
    return Proposal(region, model, answer, noise, np.zeros(model.gradient.size))


def _steered(run: Run, proposal: Proposal) -> Proposal:
    """Raise σ until the step gains a fair share of what feasibility it could."""
    model, radius, first = proposal.model, proposal.region.radius, proposal.region.penalty[0]
    violation, least = model.violation()[0], None
    for _ in range(MOST_RAISES):
        left, penalty = model.violation(proposal.answer.step)[0], proposal.region.penalty[0]
        slight = 1e-9 * (violation + proposal.length[0])
        headway = left <= slight or proposal.meets[0]
        if not headway:
            if least is None:
                reach = np.minimum(radius, 1e3 * max(violation, proposal.length[0]))
                least = least_violation(model, reach)[0]
            headway = least > slight and violation - left >= FAIR_SHARE * (violation - least) - slight
        descends = proposal.predicted[0] >= FAIR_SHARE * penalty * (violation - left) - proposal.noise[0]
        if (headway and descends) or penalty >= LARGEST_PENALTY:
            break
        proposal = solved(run, model, proposal.with_penalty(penalty * (2 if headway else 10)).region)
    if proposal.region.penalty[0] > first:
        run.explain(f"σ was first raised from {first:.3g}, so that the step heads toward feasibility.")
    return proposal


def _refreshed(run: Run, proposal: Proposal) -> Proposal:
    """Solve (6) again where its own multipliers give another B."""
    step, scope = proposal.answer.step, proposal.scope
    model = run.model(scope, run.unscaled(scope, proposal.answer.multipliers))
    change = np.abs(model.objective_change(step) - proposal.model.objective_change(step))
    if (change <= 0.1 * proposal.predicted).all():
        return proposal
    return solved(run, model, proposal.region, proposal.answer)


def _relaxed(run: Run, proposal: Proposal) -> Proposal:
    """Lower σ toward twice what recent steps needed. The step meets the constraints, so it stays the same."""
    answer, model, penalty = proposal.answer, proposal.model, proposal.region.penalty[0]
    if not proposal.meets[0] or not answer.sides.any():
        return proposal
    duals = sum_by(proposal.scope.constraint_group, np.abs(answer.multipliers), answer.slack.size)
    run.needed_penalty = needed = max(duals.max(), 0.3 * run.needed_penalty)
    if (violation := model.violation()[0]) > 1e-10:
        needed = max(needed, model.objective_change(answer.step)[0] / violation)
    lower = max(2 * needed, penalty / 10, run.least_penalty, 1e-8)
    if lower > penalty / 2:
        return proposal
    run.explain(f"σ was first lowered from {penalty:.3g}, as it stood far above the multipliers.")
    return proposal.with_penalty(lower)

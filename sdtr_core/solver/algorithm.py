"""Algorithm 4 of Nelson and Papalambros (1998). Without Step 2 it is Yuan's trust-region method."""

from collections.abc import Generator

import numpy as np

from sdtr_core.arrays import Ints, largest
from sdtr_core.records import RadiusRule
from sdtr_core.solver.presets import Parts
from sdtr_core.solver.reporting.log import Record
from sdtr_core.solver.scope import Region
from sdtr_core.solver.termination.exits import Exit
from sdtr_core.solver.trust_region.penalty import step_7
from sdtr_core.solver.trust_region.proposal import Proposal, refined
from sdtr_core.solver.trust_region.radius import next_radius
from sdtr_core.solver.trust_region.trial import Trial, attempt


def sdtr(parts: Parts) -> Generator[Record, None, Exit]:
    region = parts.first_region  # Step 1
    while True:
        if (subproblems := parts.step2.subproblems()).size:
            region = yield from solve_subproblems(parts, subproblems, region)  # Step 2
        while True:
            proposal = coordination_step(parts, region)  # Step 3
            if isinstance(proposal, Exit):
                return proposal
            trial, region = yield from take_step(parts, proposal)  # Steps 4 to 8
            parts.termination.note(trial)
            if trial.accepted[0]:
                break
        region = yield from secant_steps(parts, trial, region)  # The paper preset takes none.


def solve_subproblems(parts: Parts, subproblems: Ints, region: Region) -> Generator[Record, None, Region]:
    """Step 2: hold x₀, and apply Yuan's method to the subproblems side by side."""
    regions, running = parts.step2.first_regions(region), np.arange(subproblems.size)
    while running.size:
        scope = parts.whole.only(subproblems[running])
        proposal = parts.step2.review(parts.subproblem.propose(parts.state.iterate, scope, regions[running]))
        if largest(proposal.length):
            _, adapted = yield from take_step(parts, proposal)
            regions.put(running, adapted)
        running = running[parts.step2.end_round(proposal)]
        yield from parts.log.release()
    return parts.step2.merged(region, regions)


def coordination_step(parts: Parts, region: Region) -> Proposal | Exit:
    """Step 3: solve (6) in all the variables, or stop. Recovery may ask for it to be solved again."""
    while True:
        proposal = parts.coordination.propose(parts.state.iterate, parts.whole, region)
        parts.state.adopt(parts.whole, proposal.solution.multipliers)
        diagnosis = parts.termination.examine(proposal, parts.recovery.checks.curvature_known)
        response = parts.recovery.respond(diagnosis, proposal)
        if not isinstance(response, Region):
            return response or proposal
        region = response
        parts.termination.reset()


def take_step(
    parts: Parts, proposal: Proposal, if_rejected: Region | None = None
) -> Generator[Record, None, tuple[Trial, Region]]:
    """Steps 4 to 8, for each copy of Yuan's method in the batch. A secant step gives `if_rejected`."""
    strategy, offered = parts.restarts.strategy, proposal.region.radius
    proposal = refined(proposal, strategy.before_trial)  # The paper preset leaves it as it is.
    trial = attempt(proposal, strategy, parts.state, parts.evaluator)  # Step 4
    rules = strategy.radius_rule(trial.ratio)
    radius = next_radius(rules, proposal.region.radius, proposal.length)  # Step 5
    violation = proposal.model.violation() * trial.accepted
    penalty, cauchy = step_7(proposal.region, proposal.predicted + proposal.noise, violation)  # Step 7
    adapted = Region(radius, penalty, cauchy)
    if if_rejected is not None and not trial.accepted[0]:
        adapted, rules = if_rejected, np.array([RadiusRule.SECANT_REJECTED])
    parts.log.add(trial, offered, rules, adapted)
    parts.state.learn_values(trial.point, trial.outcome)
    parts.state.move(trial.outcome)  # Steps 6 and 8
    yield from parts.log.release()
    return trial, adapted


def secant_steps(parts: Parts, trial: Trial, region: Region) -> Generator[Record, None, Region]:
    """Repeat Steps 3 to 8 from forecast gradients. A rejection here says nothing of Δ, which stays."""
    while trial.accepted[0]:
        parts.step2.note(trial.proposal)
        if (proposal := parts.secants.propose(trial, region)) is None:
            break
        trial, region = yield from take_step(parts, proposal, if_rejected=region)
    region = parts.secants.finish(region)
    yield from parts.log.release()
    return region

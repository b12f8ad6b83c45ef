"""The rules that change σ: the paper's Step 7, and the default preset's steering and relaxing."""

import numpy as np

from sdtr_core.arrays import Floats, add_up, some
from sdtr_core.solver.scope import Region
from sdtr_core.solver.state import Explain
from sdtr_core.solver.step.model import WITHIN_NOISE
from sdtr_core.solver.trust_region.proposal import Proposal, solved

SMALLEST_PENALTY, LARGEST_PENALTY = 1e-8, 1e20
"""These only keep σ positive and finite."""
FAIR_SHARE = 0.1
"""ε₁ and ε₂ in the steering rules of Byrd, Nocedal and Waltz (2008)."""
MOST_RAISES = 6
"""Each raise costs a solve of (6). A σ that is still too small is raised again at the next step."""
NEGLIGIBLE = 1e-9
"""A linearised violation below this share of the problem's own is the QP solver's error."""
FEASIBILITY_REACH = 1e3
"""The least violation is sought within this many times the step, so that a huge Δ does not blur it."""
NOTABLE = 1e-8
"""σ is not lowered where a scaled violation above this has doubled."""
MEMORY = 0.3
"""The σ that earlier steps needed fades by this factor a step, so one small multiplier does not undo it."""


def step_7(region: Region, predicted: Floats, violation: Floats) -> tuple[Floats, Floats]:
    """The new σ and δ, from test (9) with the Δ and the violation of before the step."""
    wanted = region.cauchy * region.penalty * np.minimum(region.radius, violation)
    too_little = np.maximum(predicted, 0.0) < wanted
    if not some(too_little):
        return region.penalty, region.cauchy
    too_little &= region.penalty < LARGEST_PENALTY
    penalty = np.where(too_little, 2 * region.penalty, region.penalty)
    return penalty, np.where(too_little, region.cauchy / 4, region.cauchy)


def steered(proposal: Proposal, explain: Explain) -> Proposal:
    """Raise σ until the step gains a fair share of the feasibility that it could."""
    if not proposal.model.constraints.size:
        return proposal
    model, radius, first = proposal.model, proposal.region.radius, proposal.region.penalty[0]
    violation, least = model.violation()[0], None
    for _ in range(MOST_RAISES):
        left, penalty = model.violation(proposal.solution.step)[0], proposal.region.penalty[0]
        slight = NEGLIGIBLE * (violation + proposal.length[0]) + _uncertainty(proposal)
        headway = left <= slight or proposal.meets[0]
        if not headway:
            reach = np.minimum(radius, FEASIBILITY_REACH * max(violation, proposal.length[0]))
            # The step makes headway if the least violation within reach exceeds this.
            enough = max(slight, violation - (violation - left + slight) / FAIR_SHARE)
            if least is None and not _violation_floor(proposal, reach[0]) > enough:
                least = proposal.solver.least_violation(model, reach)[0]
            headway = least is None or least > enough
        descends = proposal.predicted[0] >= FAIR_SHARE * penalty * (violation - left) - proposal.noise[0]
        descends |= left >= violation  # Then a higher σ adds nothing to the predicted reduction.
        if (headway and descends) or penalty >= LARGEST_PENALTY:
            break
        region = proposal.with_penalty(penalty * (2 if headway else 10)).region
        proposal = solved(proposal.solver, proposal.iterate, model, region)
    if proposal.region.penalty[0] > first:
        explain(f"σ was first raised from {first:.3g}, so that the step heads toward feasibility.")
    return proposal


def _uncertainty(proposal: Proposal) -> float:
    """How much of the linearised violation at the step may be due to noise, in values or in slopes."""
    point = proposal.iterate.point
    if isinstance(point.noise, float):
        return 0.0
    structure, move = point.structure, np.abs(proposal.destination - point.x)
    errors = add_up(
        structure.entry_element, point.gradient_errors * move[structure.entry_variable], point.noise.size
    )
    errors = structure.by_constraint((errors + WITHIN_NOISE * point.noise) * (point.noise > 0))
    return float(proposal.merit.norm(errors * (structure.equality | (proposal.solution.multipliers != 0)))[0])


def _violation_floor(proposal: Proposal, reach: float) -> float:
    """No step within `reach` leaves a smaller violation. This follows by duality from the multipliers."""
    model, multipliers = proposal.model, proposal.solution.multipliers
    weights = multipliers / max(proposal.scope.dual_norm(multipliers)[0], SMALLEST_PENALTY)
    slopes = model.jacobian.transposed().times(weights, model.gradient.size)
    step = np.where(slopes > 0, np.maximum(model.lower, -reach), np.minimum(model.upper, reach))
    return float(weights.dot(model.constraints) + slopes.dot(step))


class Relaxation:
    """Lowers σ toward twice what recent steps needed, since a high σ makes steps crawl along curves."""

    def __init__(self, explain: Explain) -> None:
        self._explain, self._needed, self._floor = explain, 0.0, SMALLEST_PENALTY
        self._violation = 0.0

    def keep_above(self, floor: float) -> None:
        self._floor = max(floor, SMALLEST_PENALTY)

    def __call__(self, proposal: Proposal) -> Proposal:
        """σ falls only for a step that meets the constraints, so the step itself stays the same."""
        solution, model, penalty = proposal.solution, proposal.model, proposal.region.penalty[0]
        if not np.count_nonzero(solution.sides) or not proposal.meets[0]:
            return proposal
        self._needed = needed = max(proposal.scope.dual_norm(solution.multipliers)[0], MEMORY * self._needed)
        violation = model.violation()[0]
        before, self._violation = self._violation, violation
        if violation > max(2 * before, NOTABLE) and before:  # Steps are leaving the constraints behind.
            return proposal
        if violation > 1e-10:  # The predicted reduction must stay positive.
            needed = max(needed, model.objective_change(solution.step)[0] / violation)
        lower = max(2 * needed, penalty / 10, self._floor)
        if lower > penalty / 2:
            return proposal
        self._explain(f"σ was first lowered from {penalty:.3g}, as it stood far above the multipliers.")
        return proposal.with_penalty(lower)

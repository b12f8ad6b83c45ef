"""The default preset's Step 2: work on a subproblem only while it promises more for a call than coordination.

The first round comes between a coordination step's function calls and its gradient calls. It works from the
gradients that the estimates forecast there, so each of its steps costs one call. The shares below were tuned
on the hierarchical benchmark.
"""

import numpy as np

from sdtr_core.arrays import Bools, Ints, every, some
from sdtr_core.solver.reporting.log import Log
from sdtr_core.solver.scope import Region
from sdtr_core.solver.state import DeferringState, Iterate
from sdtr_core.solver.tolerances import Tolerances
from sdtr_core.solver.trust_region.proposal import Proposal, solved
from sdtr_core.solver.trust_region.radius import ABOVE_NOISE, after_rejection

WORTH_A_CALL = 0.7
"""A step must promise this share of coordination's gain per call. It is below 1, as no gradient is due."""
NOTABLE, FEW, MOST = 0.1, 0.6, 2 / 3
"""Near the end, Step 2 pays if the subproblems with a NOTABLE gain are FEW, yet hold MOST of the gain."""
LEAST_SHARE = 0.01
"""In later rounds, coordination is taken to have at least this share of its gain left."""
NEGLIGIBLE = 1e-9
"""A gain below this share of the objective's size is left to coordination."""
INSIDE = 0.9
"""A step below this share of Δ was not held back by it, which suggests that the end is near."""
MOST_ROUNDS = 10
"""After this many rounds, x₀ is out of date however much the subproblems promise."""
NEARLY_DONE, STILL_BROKEN = 1e4, 0.03
"""Where calls are cheap, a round that would seldom be taken is not solved for. That is one after:

- a coordination step that promised less than NEARLY_DONE negligible gains;
- a coordination step that Δ held back, and that left STILL_BROKEN of its promise as penalty;
- a round whose steps missed their promises by less than the least gain that is worth a call."""


class Selective:
    def __init__(
        self, subproblems: Ints, state: DeferringState, tolerances: Tolerances, log: Log, cheap_calls: bool
    ) -> None:
        self._cheap_calls = cheap_calls
        self._subproblems, self._state, self._tolerances, self._log = subproblems, state, tolerances, log
        self._calls = int(state.point.structure.has_functions.sum())
        """What one evaluation of the whole problem costs."""
        self._coordination: Proposal
        """The latest accepted coordination step."""
        self._region: Region
        """The Δ, σ and δ that coordination goes on with."""
        self._rounds, self._least_gain, self._skipped = 0, 0.0, False

    def note(self, coordination: Proposal) -> None:
        self._coordination, self._skipped = coordination, False
        if self._cheap_calls and self._unpromising():
            # An undefined gradient is left to a round of Step 2, which then shrinks Δ.
            self._skipped = self._state.confirm(or_undo=False)

    def _unpromising(self) -> bool:
        last, iterate = self._coordination, self._state.iterate
        if last.predicted[0] < NEARLY_DONE * self._negligible(iterate):
            return True
        penalty = last.region.penalty[0] * last.merit.norm(iterate.point.violations)[0]
        return not is_inside(last) and bool(penalty > STILL_BROKEN * last.predicted[0])

    def _negligible(self, iterate: Iterate) -> float:
        size = max(iterate.point.objective_size, min(self._tolerances.sizes.objective, 1.0))
        return NEGLIGIBLE * size / iterate.scaling.objective

    def subproblems(self) -> Ints:
        if self._state.provisional:
            return self._subproblems
        self._log.explain(
            "Step 2 was skipped: coordination had too little, or too much, still to do."
            if self._skipped
            else "Step 2 was skipped: it waits for a coordination step to build on."
        )
        return self._subproblems[:0]

    def first_regions(self, region: Region) -> Region:
        self._region, self._rounds = region, 0
        return region.with_radius(self._coordination.length).repeated(self._subproblems.size)

    def review(self, proposal: Proposal) -> Proposal:
        gains = proposal.predicted
        chosen = gains > np.maximum(ABOVE_NOISE * proposal.noise, self._negligible(proposal.iterate))
        self._rounds += 1
        if self._rounds > 1:
            return proposal.only_in(chosen & proposal.meets & (gains > self._least_gain))
        if some(chosen):
            chosen = self._choose(proposal, chosen)
        self._log.explain(
            "Step 2 ran in the subproblems that promised more for a call than coordination did."
            if some(chosen)
            else "Step 2 was skipped: coordination promised more for a call."
        )
        return proposal.only_in(chosen)

    def _choose(self, proposal: Proposal, able: Bools) -> Bools:
        last, iterate, gains = self._coordination, proposal.iterate, proposal.predicted
        inside = is_inside(last)
        region = self._region.with_radius(last.length) if inside else self._region
        coordination = solved(proposal.solver, iterate, iterate.model(last.scope), region)
        whole = max(coordination.predicted[0], gains.sum())
        chosen = able & (gains > NOTABLE * whole / self._calls)
        if not (inside and chosen.sum() <= FEW * self._calls and gains[chosen].sum() >= MOST * whole):
            # Far from the end, feasibility does not count: with x₀ held, it leads a subproblem astray.
            own = np.minimum(gains, -proposal.model.objective_change(proposal.solution.step))
            chosen = able & proposal.meets & (own > WORTH_A_CALL * whole / self._calls)
            chosen &= region.penalty[0] * coordination.model.violation()[0] <= whole / 2
        self._least_gain = max(whole - gains[chosen].sum(), LEAST_SHARE * whole) / self._calls
        return chosen

    def end_round(self, proposal: Proposal) -> Bools:
        if self._state.confirm():
            stepped = proposal.length > 0
            if self._rounds == MOST_ROUNDS or (
                self._cheap_calls and some(stepped) and self._settled(proposal)
            ):
                stepped[:] = False
            return stepped
        self._log.reject_provisional_steps()
        if self._rounds == 1:  # The coordination step was provisional too.
            self._region = self._coordination.region.with_radius(after_rejection(self._coordination.length))
        return np.zeros(proposal.scope.batch_size, dtype=bool)

    def _settled(self, proposal: Proposal) -> bool:
        """Whether every step stayed inside Δ, and gained so nearly what it promised that little is left."""
        miss = np.abs(proposal.actual(self._state.point) - proposal.predicted)
        inside = proposal.length < INSIDE * proposal.region.radius
        return every(inside & (miss < self._least_gain))

    def merged(self, region: Region, regions: Region) -> Region:
        return self._region


def is_inside(proposal: Proposal) -> bool:
    """Whether a coordination step was not held back by Δ."""
    return bool(proposal.length[0] < INSIDE * proposal.region.radius[0])

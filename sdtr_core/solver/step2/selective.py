"""The default preset's Step 2: work on a subproblem only while it promises more for a call than coordination.

The first round comes between a coordination step's function calls and its gradient calls. It works from the
gradients that the estimates forecast there, so each of its steps costs one call. The shares below were tuned
on the hierarchical benchmark.
"""

from dataclasses import replace

import numpy as np

from sdtr_core.arrays import Bools, Ints
from sdtr_core.solver.reporting.log import Log
from sdtr_core.solver.scope import Region
from sdtr_core.solver.state import DeferringState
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


class Selective:
    def __init__(self, subproblems: Ints, state: DeferringState, tolerances: Tolerances, log: Log) -> None:
        self._subproblems, self._state, self._tolerances, self._log = subproblems, state, tolerances, log
        self._calls = int(state.point.structure.has_functions.sum())
        """What one evaluation of the whole problem costs."""
        self._coordination: Proposal
        """The latest accepted coordination step."""
        self._region: Region
        """The Δ, σ and δ that coordination goes on with."""
        self._rounds, self._least_gain = 0, 0.0

    def note(self, coordination: Proposal) -> None:
        self._coordination = coordination

    def subproblems(self) -> Ints:
        if self._state.provisional:
            return self._subproblems
        self._log.explain("Step 2 was skipped: it waits for a coordination step to build on.")
        return self._subproblems[:0]

    def first_regions(self, region: Region) -> Region:
        self._region, self._rounds = region, 0
        return replace(region, radius=self._coordination.length).repeated(self._subproblems.size)

    def review(self, proposal: Proposal) -> Proposal:
        iterate, gains = proposal.iterate, proposal.predicted
        size = max(iterate.point.objective_size, min(self._tolerances.sizes.objective, 1.0))
        least = NEGLIGIBLE * size / iterate.scaling.objective
        chosen = gains > np.maximum(ABOVE_NOISE * proposal.noise, least)
        self._rounds += 1
        if self._rounds > 1:
            return proposal.only_in(chosen & proposal.meets & (gains > self._least_gain))
        if chosen.any():
            chosen = self._choose(proposal, chosen)
        self._log.explain(
            "Step 2 ran in the subproblems that promised more for a call than coordination did."
            if chosen.any()
            else "Step 2 was skipped: coordination promised more for a call."
        )
        return proposal.only_in(chosen)

    def _choose(self, proposal: Proposal, able: Bools) -> Bools:
        last, iterate, gains = self._coordination, proposal.iterate, proposal.predicted
        inside = last.length[0] < INSIDE * last.region.radius[0]
        region = replace(self._region, radius=last.length) if inside else self._region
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
            return (proposal.length > 0) & (self._rounds < MOST_ROUNDS)
        self._log.reject_provisional_steps()
        if self._rounds == 1:  # The coordination step was provisional too.
            self._region = replace(
                self._coordination.region, radius=after_rejection(self._coordination.length)
            )
        return np.zeros(proposal.scope.batch_size, dtype=bool)

    def merged(self, region: Region, regions: Region) -> Region:
        return self._region

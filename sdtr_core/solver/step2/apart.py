"""The Step 2 that follows a pilot. x₀ is nearly right, so every subproblem is worth solving for it."""

from sdtr_core.arrays import Bools, Ints
from sdtr_core.solver.reporting.log import Log
from sdtr_core.solver.scope import Region
from sdtr_core.solver.state import State
from sdtr_core.solver.trust_region.proposal import Proposal
from sdtr_core.solver.trust_region.radius import ABOVE_NOISE

SHORT = 0.05
"""A shorter step is left to coordination, whose next move of x₀ would undo it."""
MOST_ROUNDS = 8
"""A subproblem that needs more is unlike its representative, and is left to coordination too."""


class Apart:
    """Solves every subproblem on its own, until its steps are short."""

    def __init__(self, subproblems: Ints, state: State, log: Log) -> None:
        self._subproblems, self._state, self._log, self._rounds = subproblems, state, log, 0

    def note(self, coordination: Proposal) -> None:
        """It runs only before the first coordination step."""

    def subproblems(self) -> Ints:
        return self._subproblems

    def first_regions(self, region: Region) -> Region:
        return region.repeated(self._subproblems.size)

    def review(self, proposal: Proposal) -> Proposal:
        self._rounds += 1
        self._state.adopt(proposal.scope, proposal.solution.multipliers)
        going = (proposal.length > SHORT) & (proposal.predicted > ABOVE_NOISE * proposal.noise)
        going &= self._rounds <= MOST_ROUNDS
        if going.any():
            self._log.explain("Step 2 ran in every subproblem that had far to go from its borrowed start.")
        return proposal.only_in(going)

    def end_round(self, proposal: Proposal) -> Bools:
        confirmed = self._state.confirm()
        if not confirmed:
            self._log.reject_provisional_steps()
        return (proposal.length > 0) & confirmed

    def merged(self, region: Region, regions: Region) -> Region:
        return region

"""What Algorithm 4 asks of a policy for Step 2."""

from typing import Protocol

from sdtr_core.arrays import Bools, Ints
from sdtr_core.solver.scope import Region
from sdtr_core.solver.trust_region.proposal import Proposal


class Step2Policy(Protocol):
    def note(self, coordination: Proposal) -> None:
        """Take account of an accepted coordination step."""

    def subproblems(self) -> Ints:
        """The subproblems to work on now. If there are none, Step 2 is skipped."""

    def first_regions(self, region: Region) -> Region:
        """The Δ_j, σ_j and δ_j that the subproblems start with."""

    def review(self, proposal: Proposal) -> Proposal:
        """The proposal, with no step in the subproblems that are finished."""

    def end_round(self, proposal: Proposal) -> Bools:
        """Finish a round of steps, and flag the subproblems that are to look for another."""

    def merged(self, region: Region, regions: Region) -> Region:
        """Coordination's Δ, σ and δ, from its own before Step 2 and the subproblems' after it."""

"""The rule `extrapolation`: where steps shrink by a steady factor, try the point that they add up to.

Near a singular solution Newton's method converges only linearly. On x⁴ each step is 2/3 of the last, so three
times the step lands on the minimum. This is Aitken's Δ² process, applied to the steps.
"""

import numpy as np

from sdtr_core.arrays import Floats, every, largest
from sdtr_core.solver.state import Explain
from sdtr_core.solver.trust_region.proposal import Proposal

FASTEST, SLOWEST = 0.3, 0.9
"""The factors that are extrapolated. Newton's is 1/2 at a double root, or 3/8 once each step is corrected,
and 5/6 at a sixfold one."""
STEADY = 0.02
"""Two factors in a row must agree to within this."""
PARALLEL = 0.05
"""A step may stray from the last one's direction by this share of its length."""


class Extrapolation:
    def __init__(self, explain: Explain) -> None:
        self._explain, self._factor = explain, 0.0
        self._latest: tuple[Floats, Floats] | None = None
        """The latest coordination step, and where it was to lead."""

    def __call__(self, proposal: Proposal) -> Proposal:
        if proposal.scope.subproblems is not None:
            return proposal
        step, latest, earlier = proposal.step, self._latest, self._factor
        self._latest, self._factor = (step, proposal.destination), 0.0
        if latest is None or not every(latest[1] == proposal.iterate.point.x):
            return proposal
        last, length = latest[0], largest(np.abs(step))
        self._factor = factor = step.dot(last) / last.dot(last)
        steady = FASTEST < factor < SLOWEST and abs(factor - earlier) < STEADY
        if not (steady and largest(np.abs(step - factor * last)) < PARALLEL * length):
            return proposal
        stretch = min(1 / (1 - factor), proposal.region.radius[0] / length)
        if stretch <= 1:
            return proposal
        self._latest = None
        self._explain(
            f"Each step was {factor:.2g} of the last, so this trial goes {stretch:.2g} times as far."
        )
        return proposal.with_correction(stretch * step)

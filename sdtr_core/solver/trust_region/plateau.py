"""The rule `plateau_guard`: do not leap to where a variable has lost its effect.

A long step may lower Φ by switching part of a model off, as when an exponential dies away. No slope leads
back from there, so such a step is rejected and a shorter one is tried.
"""

from dataclasses import replace

import numpy as np

from sdtr_core.arrays import Floats, max_by
from sdtr_core.solver.evaluation.evaluator import Evaluator
from sdtr_core.solver.evaluation.point import Point
from sdtr_core.solver.state import State
from sdtr_core.solver.trust_region.trial import Trial
from sdtr_core.wording import flagged

DIED_AWAY = 1e-4
"""A variable's effect has died away if every slope by it has fallen to this share in one step."""
OVERSHOT = 0.25
"""A step that lands on a minimum loses its slopes too, but then gains at least half of what a line
predicts."""


def off_plateaus(trial: Trial, state: State, evaluator: Evaluator) -> Trial:
    proposal, old = trial.proposal, state.differentiated
    if proposal.scope.subproblems is not None or not 0 < trial.ratio[0] < OVERSHOT:
        return trial
    new = evaluator.with_gradients(trial.point, old)
    lost = _slopes(new) < DIED_AWAY * _slopes(old)
    if new.undefined_blocks.any() or not lost.any():
        return trial
    failure = f"the functions no longer depend on {flagged(proposal.iterate.problem.variables, lost)} there"
    rejected = np.array([-np.inf])
    return replace(trial, outcome=proposal.iterate.point, actual=rejected, ratio=rejected, refusal=failure)


def _slopes(point: Point) -> Floats:
    return max_by(point.structure.entry_variable, np.abs(point.element_gradients), point.x.size)

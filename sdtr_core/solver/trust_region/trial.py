"""Step 4: evaluate a proposal, correct it if that promises well (section 4.3), and judge it."""

from collections.abc import Callable, Sequence

import numpy as np

from sdtr_core.arrays import Bools, Floats, Ints, every, some
from sdtr_core.caching import cached_property
from sdtr_core.frozen import frozen
from sdtr_core.solver.evaluation.evaluator import Evaluator
from sdtr_core.solver.evaluation.point import Point
from sdtr_core.solver.evaluation.scaling import Scaling
from sdtr_core.solver.hessian.estimate import HessianEstimate
from sdtr_core.solver.state import State
from sdtr_core.solver.trust_region.correction import Shift, corrected
from sdtr_core.solver.trust_region.proposal import Proposal, Refinement
from sdtr_core.solver.trust_region.radius import POOR, RuleChoice, reduction_ratio

PROMISING = 0.5
"""The ratio that a correction must promise to be tried. The paper gives no value."""


@frozen
class Trial:
    proposal: Proposal
    first: Floats
    """The first trial point, x + s."""
    second: Floats
    """The corrected trial point, at the batch indices that are `corrected`."""
    point: Point
    """The better of the two."""
    outcome: Point
    """The next iterate."""
    corrected: Bools
    """This and the arrays below hold one number for each batch index."""
    first_ratio: Floats
    """The ratio r before the correction."""
    actual: Floats
    ratio: Floats
    calls: Ints
    """The running total of calls, as if the subproblems had taken turns."""
    refusal: str = ""
    """Why a trial that could be evaluated was treated as a failure."""

    @cached_property
    def accepted(self) -> Bools:
        return self.ratio > 0


@frozen
class Strategy:
    """The parts of Steps 4 to 6. A preset makes one for smooth functions, and one for a suspected kink."""

    before_trial: Sequence[Refinement]
    correction: Shift | None
    """This is None where no correction is tried after a poor step."""
    radius_rule: RuleChoice
    new_hessian: Callable[[Scaling], HessianEstimate]
    after_trial: Sequence[Callable[[Trial], Trial]] = ()


def attempt(proposal: Proposal, strategy: Strategy, state: State, evaluator: Evaluator) -> Trial:
    iterate, scope, trying = proposal.iterate, proposal.scope, proposal.length > 0
    before, calls_before = evaluator.total, evaluator.calls["function"].copy()
    first = second = point = evaluator.values(proposal.destination, iterate.point)
    actual = proposal.actual(first)

    ratio = first_ratio = reduction_ratio(actual, proposal.predicted, proposal.noise)
    correcting = np.zeros(trying.size, dtype=bool)
    if strategy.correction and some(poor := trying & np.isfinite(actual) & (ratio < POOR)):
        step, penalty = proposal.step, proposal.region.penalty
        correction, model = corrected(proposal, step, first, strategy.correction)
        gain = model.reduction(correction, penalty) - model.reduction(step, penalty)
        correcting = poor & (actual + gain > PROMISING * proposal.predicted)
        if some(correcting):
            step = np.where(correcting[scope.index_of_variable], correction, step)
            second = evaluator.values(iterate.displaced(scope, step), first)
            again = proposal.actual(second)
            point, actual = first.taking(second, scope.blocks_of(again > actual)), np.maximum(actual, again)
            ratio = reduction_ratio(actual, proposal.predicted, proposal.noise)

    calls = before + scope.running_total(evaluator.calls["function"] - calls_before)
    if every(np.isfinite(point.terms)):
        state.consider(point)
    ratio = np.where(trying, ratio, 0.0)
    moving = scope.blocks_of(ratio > 0)
    point = state.differentiate(point, moving)
    if some(point.undefined_blocks) and some(failed := scope.indices_of(point.undefined_blocks)):
        state.note_failure(point)
        actual, ratio = np.where(failed, -np.inf, actual), np.where(failed, -np.inf, ratio)
        moving = scope.blocks_of(ratio > 0)
    outcome = iterate.point.taking(point, moving)
    trial = Trial(proposal, first.x, second.x, point, outcome, correcting, first_ratio, actual, ratio, calls)
    for follow_up in strategy.after_trial:
        trial = follow_up(trial)
    return trial


def learn_from_rejection(trial: Trial, state: State, evaluator: Evaluator) -> Trial:
    """Across a kink the gradient jumps. BFGS takes that for curvature, and then steps along the kink."""
    if trial.proposal.scope.subproblems is None and -np.inf < trial.ratio[0] <= 0:
        seen = evaluator.with_gradients(trial.point, state.point)
        if not seen.undefined_blocks.any():
            state.iterate.hessian.learn(state.point, seen, state.iterate.multipliers)
    return trial

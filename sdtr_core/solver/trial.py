"""Step 4: evaluate a proposal, correct it if that promises well (section 4.3), and judge it."""

from dataclasses import dataclass

import numpy as np

from sdtr_core.arrays import Bools, Floats, Ints, sum_by
from sdtr_core.solver.correction import corrected
from sdtr_core.solver.point import Point
from sdtr_core.solver.proposal import Proposal
from sdtr_core.solver.rules import POOR, PROMISING, reduction_ratio
from sdtr_core.solver.run import Run


@dataclass(frozen=True, eq=False)
class Trial:
    proposal: Proposal
    first: Floats
    """x + s."""
    second: Floats
    """The corrected trial, in the lanes that are `corrected`."""
    point: Point
    """The better of the two."""
    outcome: Point
    """The next iterate."""
    corrected: Bools
    """This and the arrays below hold one number for each lane."""
    first_ratio: Floats
    """r before the correction."""
    actual: Floats
    ratio: Floats
    calls: Ints
    """The running total, as if the lanes had taken turns."""

    @property
    def accepted(self) -> Bools:
        return self.ratio > 0


def attempt(run: Run, proposal: Proposal) -> Trial:
    scope, evaluator, trying = proposal.scope, run.evaluator, proposal.length > 0
    before, calls_before = evaluator.total, evaluator.calls["function"].copy()
    step = proposal.step
    first = second = point = evaluator.values(run.displaced(scope, step), run.point)
    actual = proposal.actual(run, first)

    correcting = trying & np.isfinite(actual) & run.settings.correction
    first_ratio = reduction_ratio(actual, proposal.predicted, proposal.noise)
    correcting &= first_ratio < POOR
    if correcting.any():
        correction, gain = corrected(run, proposal, step, first)
        correcting &= actual + gain > PROMISING * proposal.predicted
        step = np.where(correcting[scope.variable_lane], correction, step)
        second = evaluator.values(run.displaced(scope, step), first)
        again = proposal.actual(run, second)
        point, actual = first.taking(second, scope.blocks_of(again > actual)), np.maximum(actual, again)

    spent = sum_by(scope.block_lane, (evaluator.calls["function"] - calls_before) * 1.0, scope.lanes)
    ratio = np.where(trying, reduction_ratio(actual, proposal.predicted, proposal.noise), 0.0)
    if not point.undefined_blocks.any():
        run.consider(point)
    if not run.defers:
        point = evaluator.with_gradients(point, run.point, among=scope.blocks_of(ratio > 0))
    if run.rough and scope.subproblems is None and -np.inf < ratio[0] <= 0:
        _learn_from(run, point)
    failed = scope.lanes_of(point.undefined_blocks)
    if failed.any():
        run.note_failure(point)
    actual, ratio = np.where(failed, -np.inf, actual), np.where(failed, -np.inf, ratio)
    outcome = run.point.taking(point, scope.blocks_of(ratio > 0))
    calls = before + np.cumsum(spent).astype(np.intp)
    return Trial(proposal, first.x, second.x, point, outcome, correcting, first_ratio, actual, ratio, calls)


def _learn_from(run: Run, rejected: Point) -> None:
    """Across a kink the gradient jumps. BFGS takes that for curvature, and then steps along the kink."""
    seen = run.evaluator.with_gradients(rejected, run.point)
    if not seen.undefined_blocks.any():
        run.curvature.update(run.point, seen, run.multipliers)

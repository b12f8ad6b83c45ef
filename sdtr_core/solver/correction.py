"""The correction step of section 4.3, which bends a step back to curved constraints."""

from dataclasses import replace

import numpy as np

from sdtr_core.arrays import Bools, Floats, sum_by
from sdtr_core.solver.point import Point
from sdtr_core.solver.proposal import Proposal
from sdtr_core.solver.rules import POOR
from sdtr_core.solver.run import Run

FORECASTS, MOST_NARROWINGS = 2, 3
ON_COURSE = 0.8
"""A step whose forecast gains this share of what φ predicts is left as it is."""


def corrected(run: Run, proposal: Proposal, step: Floats, trial: Point) -> tuple[Floats, Floats]:
    """Solve (6) again with c replaced by c(x + s) − ∇c·s. Also return how much that model gains on s."""
    model, region = proposal.model, proposal.region
    values = (trial.constraints / run.scaling.constraints)[model.scope.constraints]
    shifted = values - model.jacobian.times(step, values.size)
    model = replace(model, constraints=np.where(np.isfinite(shifted), shifted, model.constraints))
    if run.settings.uses("residual_correction") and run.curvature.by_term:
        model = replace(model, gradient=model.gradient + _residual_pull(run, trial)[model.scope.variables])
    if not values.size and np.array_equal(model.gradient, proposal.model.gradient):
        return step, np.zeros(model.scope.lanes)
    correction = proposal.adjusted(model, region.radius, step).step
    return correction, model.reduction(correction, region.penalty) - model.reduction(step, region.penalty)


def vetted(run: Run, proposal: Proposal) -> Proposal:
    """Correct the step for what the estimates forecast, and narrow Δ while they foretell a failure."""
    if run.rough or not run.settings.uses("foresight"):
        return proposal
    step, expected = _foreseen(run, proposal)
    for _ in range(MOST_NARROWINGS * run.settings.uses("narrowing")):
        trying = proposal.length > 0
        doomed = trying & (expected < POOR * proposal.predicted - proposal.noise)
        if not doomed.any():
            break
        run.explain("Δ was first narrowed, as the curvature seen so far foretold a failure.")
        run.evaluator.check_time()
        proposal = _halved(proposal, doomed).only_in(trying)
        step, expected = _foreseen(run, proposal)
    return replace(proposal, bend=step - proposal.answer.step)


def _halved(proposal: Proposal, lanes: Bools) -> Proposal:
    radius = np.where(lanes, proposal.length / 2, proposal.region.radius)
    step = proposal.answer.step / np.where(lanes, 2, 1)[proposal.scope.variable_lane]
    answer = proposal.adjusted(proposal.model, radius, step)
    return replace(proposal, region=replace(proposal.region, radius=radius), answer=answer)


def _foreseen(run: Run, proposal: Proposal) -> tuple[Floats, Floats]:
    """The corrected step, and the reduction of Φ that the estimates expect of it. This costs no call."""
    scope, step = proposal.scope, proposal.answer.step

    def forecast(step: Floats) -> tuple[Point, Floats]:
        point = run.curvature.terms.forecast(run.point, run.displaced(scope, step))
        return point, proposal.actual(run, point)

    point, expected = forecast(step)
    for _ in range(FORECASTS):
        astray = (expected < ON_COURSE * proposal.predicted - proposal.noise) & (proposal.length > 0)
        if not astray.any():
            break
        correction, _ = corrected(run, proposal, step, point)
        other, gained = forecast(correction)
        better = astray & (gained > expected)
        if not better.any():
            break
        run.explain("Steps were corrected before their trial, for the curvature seen so far.")
        step = np.where(better[scope.variable_lane], correction, step)
        point, expected = point.taking(other, scope.blocks_of(better)), np.where(better, gained, expected)
    return step, expected


def _residual_pull(run: Run, trial: Point) -> Floats:
    """How ∇f changes if each squared term's u is shifted as the constraints are, to u(x + s) − ∇u·s."""
    structure, point = run.structure, run.point
    miss = trial.inner - point.linearised(trial.x)
    squared = structure.element_squared & (structure.element_row < 0) & np.isfinite(miss)
    pull = np.where(squared, 2 * structure.element_weight * miss, 0.0)[structure.entry_element] * point.slopes
    return (
        sum_by(structure.entry_variable, pull, point.x.size) * run.scaling.variables / run.scaling.objective
    )

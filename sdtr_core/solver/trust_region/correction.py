"""The second-order correction of section 4.3, which brings a step back to curved constraints."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from sdtr_core.arrays import Bools, Floats, add_up, every, finite_or_zero, some
from sdtr_core.problem.structure import Structure
from sdtr_core.solver.evaluation.point import Point
from sdtr_core.solver.state import Explain
from sdtr_core.solver.step.model import Model
from sdtr_core.solver.trust_region.proposal import Proposal
from sdtr_core.solver.trust_region.radius import POOR

MOST_FORECASTS, MOST_NARROWINGS = 2, 3
"""Each costs a solve of (6), and the estimates behind them are too rough to be followed further."""
ON_COURSE = 0.8
"""A step whose forecast gains this share of what φ predicts is left as it is."""

Shift = Callable[[Proposal, Floats, Point], Model]
"""Gives the model to correct with, from a step and the values at its end."""


def shifted_constraints(proposal: Proposal, step: Floats, trial: Point) -> Model:
    """Problem (6) with c replaced by c(x + s) − ∇c·s."""
    model = proposal.model
    if not model.constraints.size:
        return model
    values = (trial.constraints / proposal.iterate.scaling.constraints)[model.scope.constraints]
    shifted = values - model.jacobian.times(step, values.size)
    return model.changed(constraints=np.where(np.isfinite(shifted), shifted, model.constraints))


def shifted_residuals(proposal: Proposal, step: Floats, trial: Point) -> Model:
    """Also replace each squared element u of the objective by u(x + s) − ∇u·s, which changes ∇f."""
    model, iterate = shifted_constraints(proposal, step, trial), proposal.iterate
    point, scaling, structure = iterate.point, iterate.scaling, trial.structure
    residuals = structure.element_squared & structure.varying_objective
    if not (iterate.hessian.by_element and some(residuals)):
        return model
    miss = finite_or_zero(trial.element_values - point.linearised(trial.x))
    factors = (2 * structure.element_weight * (miss * residuals))[structure.entry_element]
    change = add_up(structure.entry_variable, factors * point.element_gradients, point.x.size)
    change = change * scaling.variables / scaling.objective
    return model.changed(gradient=model.gradient + change[model.scope.variables])


def corrected(proposal: Proposal, step: Floats, trial: Point, shift: Shift) -> tuple[Floats, Model]:
    """The corrected step, and the shifted model that gave it."""
    model = shift(proposal, step, trial)
    if not model.constraints.size and every(model.gradient == proposal.model.gradient):
        return step, model
    return proposal.adjusted(model, proposal.region.radius, step).step, model


@dataclass(frozen=True, eq=False)
class PredictedCorrection:
    """Corrects a step before its trial, for the values that the elements' estimates forecast at no cost."""

    shift: Shift
    narrowings: int
    """How often Δ may be halved while the forecast is still a failure."""
    explain: Explain

    def __call__(self, proposal: Proposal) -> Proposal:
        if proposal.iterate.hessian.by_element and _modelled_whole(proposal.scope.structure):
            return proposal
        step, expected = self._corrected(proposal)
        for _ in range(self.narrowings):
            trying = proposal.length > 0
            failing = trying & (expected < POOR * proposal.predicted - proposal.noise)
            if not some(failing):
                break
            proposal = _halved(proposal, failing).only_in(trying)
            step, expected = self._corrected(proposal)
        return proposal if step is proposal.step else proposal.with_correction(step)

    def _corrected(self, proposal: Proposal) -> tuple[Floats, Floats]:
        """The corrected step, and the reduction of Φ that the estimates expect of it."""
        iterate, scope, step = proposal.iterate, proposal.scope, proposal.step
        point, expected = proposal.forecast, proposal.actual(proposal.forecast)
        wanted = ON_COURSE * proposal.predicted - proposal.noise
        for _ in range(MOST_FORECASTS):
            astray = np.logical_and(expected < wanted, proposal.length)
            if not some(astray):
                break
            correction, _ = corrected(proposal, step, point, self.shift)
            other = iterate.hessian.elements.forecast(iterate.point, iterate.displaced(scope, correction))
            gained = proposal.actual(other)
            better = astray & (gained > expected)
            if not some(better):
                break
            self.explain("Steps were corrected before their trial, for the curvature seen so far.")
            step = np.where(better[scope.index_of_variable], correction, step)
            point, expected = point.taking(other, scope.blocks_of(better)), np.where(better, gained, expected)
        return step, expected


def _modelled_whole(structure: Structure) -> bool:
    """Whether φ holds all the curvature that the elements' estimates do, so that they forecast just φ."""
    return not (structure.constraints_curve or some(structure.element_curved & structure.element_squared))


def _halved(proposal: Proposal, chosen: Bools) -> Proposal:
    radius = np.where(chosen, proposal.length / 2, proposal.region.radius)
    step = proposal.solution.step / np.where(chosen, 2, 1)[proposal.scope.index_of_variable]
    solution = proposal.adjusted(proposal.model, radius, step)
    return replace(proposal, region=proposal.region.with_radius(radius), solution=solution)

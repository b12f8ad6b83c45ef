"""Respond to what the termination test found: end the run, or change something and solve (6) again."""

from dataclasses import dataclass, replace

import numpy as np

from sdtr_core.arrays import Floats, largest, some
from sdtr_core.solver.recovery.checks import Checks
from sdtr_core.solver.recovery.rescaling import Rescaling
from sdtr_core.solver.recovery.restarts import Restarts
from sdtr_core.solver.recovery.restoration import Restoration
from sdtr_core.solver.reporting.log import Log
from sdtr_core.solver.scope import Region
from sdtr_core.solver.state import State
from sdtr_core.solver.termination import divergence, exits
from sdtr_core.solver.termination.criteria import SHORT_STEP, SMALL_RADIUS, Diagnosis, Finding
from sdtr_core.solver.termination.exits import Exit
from sdtr_core.solver.tolerances import VANISHED_OBJECTIVE, Tolerances
from sdtr_core.solver.trust_region.penalty import LARGEST_PENALTY
from sdtr_core.solver.trust_region.proposal import Proposal

DOMINANT = 1e4
"""To follow the violation's own curvature, σ makes it this many times the objective's slope."""
SAME_MULTIPLIERS = 1e-6
"""A smaller relative change in the multipliers hides no curvature that the flat search would miss."""
SWAMPING = 1e3
"""Noise of this many times the objective is the function's own variation, seen over far too long a line."""
MOST_FRUITLESS_CHECKS = 10
"""Beyond this many the run may be going round among cached points, where no budget of calls would end it."""
MOST_ESCAPES = 10
"""A run that the search must help more often than this is being led by the search, and not by its steps."""

Response = Exit | Region | None
"""The end of the run, or a region in which to solve (6) again, or None to try the step."""


@dataclass(frozen=True, eq=False)
class Recovery:
    state: State
    tolerances: Tolerances
    checks: Checks
    rescaling: Rescaling
    restarts: Restarts
    restoration: Restoration
    log: Log

    def respond(self, diagnosis: Diagnosis, proposal: Proposal) -> Response:
        finding, region = diagnosis.finding, proposal.region
        if finding is Finding.UNBOUNDED:
            return exits.unbounded(self.state, self.tolerances)
        if finding is Finding.DIVERGING:
            return self.restarts.go_back() or exits.stalled(self.state, self.tolerances)
        ending = diagnosis.stuck or finding in (Finding.OPTIMAL, Finding.CRAWLING)
        if ending and (fresh := self.rescaling.after_a_poor_start()):
            return fresh
        if finding is Finding.CRAWLING:
            return self._when_crawling(region)
        near_the_end = diagnosis.stuck or finding is not Finding.NOTHING or self._misled(diagnosis, proposal)
        if (near_the_end or diagnosis.erratic) and self.checks.refine_gradients(diagnosis.erratic):
            return _at_least(region, SMALL_RADIUS)
        if finding is Finding.OPTIMAL:
            return self._before_converged(proposal, diagnosis.duals)
        if finding is Finding.STATIONARY_VIOLATION:
            assert diagnosis.duals is not None
            return self._before_infeasible(proposal, diagnosis.duals)
        if finding is Finding.PENALTY_TOO_SMALL:
            # A step of zero at an infeasible point is the limit of test (9).
            self.log.explain("σ was first doubled, as the model gave no step from an infeasible point.")
            return Region(region.radius, 2 * region.penalty, region.cauchy / 4)
        return self._before_stalled(proposal) if diagnosis.stuck else None

    def _misled(self, diagnosis: Diagnosis, proposal: Proposal) -> bool:
        """Whether forward differences are too coarse for the step. One that restores feasibility needs no
        better, however short it is, until a trial fails and Δ closes in on it."""
        if self.checks.differences_too_long(proposal):
            return True
        if diagnosis.distance >= SHORT_STEP:
            return False
        restoring = proposal.meets[0] and proposal.length[0] < proposal.region.radius[0] / 100
        return not restoring or self.tolerances.feasible(self.state.point)

    def _when_crawling(self, region: Region) -> Response:
        if self.restarts.on_a_kink:  # Steps are short there by nature, and the estimate is what guides them.
            return None
        differenced = self.tolerances.problem.oracle.capabilities.differenced.any()
        if differenced and region.radius[0] <= SMALL_RADIUS and not self.state.failure:
            # Differences that are mostly noise give just enough good steps to keep a run from stalling.
            self.checks.refine_gradients(suspect_noise=True)
        # Beside undefined values every size would seem too large, but at the start long trials often
        # overflow.
        clear = not self.state.failure or self.state.point is self.state.start
        # So it would beside an objective that has vanished, which any probe changes by more than its terms.
        clear &= (
            not 0 < self.state.point.objective_size < VANISHED_OBJECTIVE * self.tolerances.sizes.objective
        )
        if rescaled := self.rescaling.widen() or self.rescaling.rescale(
            measure=clear and region.radius[0] < SMALL_RADIUS
        ):
            return rescaled
        self.checks.renew_estimates()
        return replace(region, radius=np.minimum(region.radius, 1.0))

    def _before_converged(self, proposal: Proposal, duals: Floats | None) -> Response:
        if duals is not None:
            self.state.adopt(proposal.scope, duals)
        checks = self.checks
        # Without noise, the search below can see the slightest slope.
        if np.any(self.state.point.noise) and (wider := self.rescaling.widen()):
            return wider
        # From a flat start, a search finds a more central point than negative curvature, which may follow an
        # axis.
        if (
            self.log.empty
            and checks.with_hessians
            and not checks.curvature_known
            and checks.search(proposal, feasible=True).better
        ):
            return self._after_escape()
        already_checked = self._solved_with_exact_hessian(proposal)
        if checks.evaluate_hessians() and not already_checked:
            if checks.fruitless > MOST_FRUITLESS_CHECKS:
                return exits.stalled(self.state, self.tolerances)
            return replace(proposal.region, radius=np.ones(1))
        outcome = checks.search(proposal, feasible=True)
        if outcome.better:
            return self._after_escape()
        if outcome.inert is not None:
            return exits.without_effect(self.state, outcome.inert)
        if self.rescaling.hides_a_slope():
            return exits.stalled(self.state, self.tolerances)
        point = self.state.point
        seen = max(abs(self.tolerances.first_objective), point.objective_size)
        if np.any(point.noise) and point.objective_rounding > SWAMPING * seen > 0:
            return exits.lost_in_noise(self.state)
        if outcome.probes and not np.any(point.noise) and point.violation > self.tolerances.tolerance:
            return exits.adrift(self.state)  # Rounding excuses a violation only where its cause is needed.
        return exits.converged(
            point, self.state.iterate.multipliers, checks.with_hessians, outcome.probes > 0
        )

    def _solved_with_exact_hessian(self, proposal: Proposal) -> bool:
        """Whether (6) was just solved with the exact B at its own multipliers, and Δ of 1 or more."""
        iterate = self.state.iterate
        structure, hessian = iterate.point.structure, iterate.hessian
        exact = hessian.whole or (hessian.by_element and not some(structure.element_curved))
        change = largest(
            np.abs(iterate.multipliers - proposal.iterate.multipliers) * iterate.scaling.constraints
        )
        size = largest(np.abs(iterate.multipliers) * iterate.scaling.constraints)
        fresh = not structure.constraints_curve or change <= SAME_MULTIPLIERS * size
        return bool(exact and fresh and proposal.region.radius[0] >= 1)

    def _before_infeasible(self, proposal: Proposal, duals: Floats) -> Response:
        model, region = proposal.model, proposal.region
        if wider := self.rescaling.widen():
            return wider
        if not self.checks.curvature_known:
            if self.checks.search(proposal, feasible=False).better:
                return self._after_escape()
            if rescaled := self.rescaling.rescale(measure=False):
                return rescaled
        if self.checks.evaluate_hessians():
            steepness = 1 + np.abs(model.gradient).max(initial=0.0)
            penalty = min(
                max(region.penalty[0], DOMINANT * steepness / model.violation()[0]), LARGEST_PENALTY
            )
            self.state.adopt(model.scope, duals * penalty)
            return Region.of(1.0, penalty, region.cauchy[0])
        return (
            self._restored()
            or self.restarts.go_back()
            or exits.infeasible(self.state, self.tolerances, duals)
        )

    def _before_stalled(self, proposal: Proposal) -> Response:
        state, region = self.state, proposal.region
        pole = divergence.at_a_pole(state.point, state.start, self.tolerances)
        if pole.any() and self.tolerances.feasible(state.point):
            return exits.unbounded_at_a_pole(state, pole)
        if self.checks.refine_gradients(suspect_noise=not state.failure):
            return _at_least(region, SMALL_RADIUS)
        self.restoration.project(proposal)
        return (
            self.rescaling.widen()
            or self.rescaling.rescale(measure=not state.failure)
            or self.rescaling.give_up_units()
            or (self.restarts.go_back(to_start=True) if self.state.failure else None)
            or self.restarts.at_a_kink(region)
            or self._restored()
            or exits.stalled(self.state, self.tolerances)
        )

    def _restored(self) -> Region | None:
        # Least squares leaves some variables all but zero, which says nothing of their size.
        return self.rescaling.at_a_new_start(may_shrink=False) if self.restoration.attempt() else None

    def _after_escape(self) -> Response:
        if self.checks.escapes > MOST_ESCAPES:
            return exits.stalled(self.state, self.tolerances)
        if self.log.empty:
            return self.rescaling.at_a_new_start()
        self.state.undo_growth()
        return self.rescaling.rescale(measure=False) or self.rescaling.fresh_region(radius=1.0)


def _at_least(region: Region, radius: float) -> Region:
    return replace(region, radius=np.maximum(region.radius, radius))

"""Respond to what the termination test found: end the run, or change something and solve (6) again."""

from dataclasses import replace

import numpy as np

from sdtr_core.arrays import Floats
from sdtr_core.solver.evaluation.evaluator import Evaluator
from sdtr_core.solver.evaluation.point import Point
from sdtr_core.solver.recovery.restarts import Restarts
from sdtr_core.solver.scope import Region
from sdtr_core.solver.state import Explain, State
from sdtr_core.solver.termination import exits
from sdtr_core.solver.termination.criteria import Diagnosis, Finding
from sdtr_core.solver.termination.exits import Exit
from sdtr_core.solver.termination.tolerances import Tolerances
from sdtr_core.solver.trust_region.penalty import LARGEST_PENALTY
from sdtr_core.solver.trust_region.proposal import Proposal

SHORT_STEP = 1e-5
"""The error of forward differences misleads a step that is shorter than this, relative to the variables."""
DOMINANT = 1e4
"""To follow the violation's own curvature, σ makes it this many times the objective's slope."""

Response = Exit | Region | None
"""The end of the run, or a region in which to solve (6) again, or None to try the step."""


class Recovery:
    def __init__(
        self,
        state: State,
        evaluator: Evaluator,
        tolerances: Tolerances,
        restarts: Restarts,
        checks_curvature: bool,
        explain: Explain,
    ) -> None:
        self._state, self._evaluator, self._tolerances = state, evaluator, tolerances
        self._restarts, self._checks_curvature, self._explain = restarts, checks_curvature, explain
        self._checked: Point | None = None
        """The point whose exact Hessians were evaluated to check it."""

    @property
    def curvature_known(self) -> bool:
        return self._checked is self._state.point

    def respond(self, diagnosis: Diagnosis, proposal: Proposal) -> Response:
        state, region = self._state, proposal.region
        if diagnosis.finding is Finding.UNBOUNDED:
            return exits.unbounded(state, self._tolerances)
        if diagnosis.finding is Finding.DIVERGING:
            return self._restarts.go_back() or exits.stalled(state, self._tolerances, "")
        response = self._response_to_finding(diagnosis, proposal)
        roomy = replace(region, radius=np.maximum(region.radius, 100 * SHORT_STEP))
        short = response is None and diagnosis.distance < SHORT_STEP
        if (diagnosis.stuck or isinstance(response, Exit) or short) and self._use_central_differences(
            "central"
        ):
            return roomy
        if response is not None or not diagnosis.stuck:
            return response
        if state.failure and (back := self._restarts.go_back(to_start=True)):
            return back
        self._evaluator.differences.widen(state.point.x)
        widened = roomy if self._use_central_differences("wider, in case of noise") else None
        return (
            self._restarts.at_a_kink(region)
            or widened
            or exits.stalled(state, self._tolerances, state.failure)
        )

    def _response_to_finding(self, diagnosis: Diagnosis, proposal: Proposal) -> Response:
        region = proposal.region
        match diagnosis.finding:
            case Finding.OPTIMAL:
                if diagnosis.duals is not None:
                    self._state.adopt(proposal.scope, diagnosis.duals)
                if self._evaluate_hessians():
                    return replace(region, radius=np.ones(1))
                return exits.converged(self._state.point, self._checks_curvature)
            case Finding.PENALTY_TOO_SMALL:  # A step of zero at an infeasible point is the limit of test (9).
                self._explain("σ was first doubled, as (6) gave no step from an infeasible point.")
                return Region(region.radius, 2 * region.penalty, region.cauchy / 4)
            case Finding.STATIONARY_VIOLATION:
                assert diagnosis.duals is not None
                return self._leave_stationary_violation(proposal, diagnosis.duals)
        return None

    def _leave_stationary_violation(self, proposal: Proposal, duals: Floats) -> Response:
        model, region = proposal.model, proposal.region
        if self._evaluate_hessians():
            steepness = 1 + np.abs(model.gradient).max(initial=0.0)
            penalty = min(
                max(region.penalty[0], DOMINANT * steepness / model.violation()[0]), LARGEST_PENALTY
            )
            self._state.adopt(model.scope, duals * penalty)
            return Region.of(1.0, penalty, region.cauchy[0])
        return self._restarts.go_back() or exits.infeasible(self._state, self._tolerances, duals)

    def _evaluate_hessians(self) -> bool:
        """Make B exact at the iterate. Return False if that is done already, or cannot be."""
        if not self._checks_curvature or self.curvature_known:
            return False
        self._checked = self._state.point
        self._state.iterate.hessian.assign(self._evaluator.hessians(self._checked))
        self._explain("The run would have ended here, but the exact Hessians show a way on.")
        return True

    def _use_central_differences(self, description: str) -> bool:
        """Make the iterate's finite differences as good as central ones. Return False if they were."""
        point = self._evaluator.with_central_differences(self._state.point)
        if point is self._state.point:
            return False
        self._state.stand_at(point)
        self._explain(f"The finite differences were first made {description}.")
        return True

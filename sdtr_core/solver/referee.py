"""Step 3's test for stopping, and the true reason for it."""

from dataclasses import replace

import numpy as np

from sdtr_core.arrays import Floats
from sdtr_core.solver import endings
from sdtr_core.solver.endings import Ending
from sdtr_core.solver.model import Hessian
from sdtr_core.solver.point import EPSILON, Point
from sdtr_core.solver.programme import Answer
from sdtr_core.solver.proposal import Proposal, propose
from sdtr_core.solver.rules import LARGEST_PENALTY
from sdtr_core.solver.run import Run
from sdtr_core.solver.scope import Region
from sdtr_core.solver.step import minimise
from sdtr_core.sparse import ZERO, Sparse

MOST_IDLE_STEPS = 5
"""Steps in a row whose predicted reduction is lost in rounding."""
MOST_RESTARTS = 3
SHORT_STEP = 1e-5
"""Relative to the variables. The error of forward differences misleads a shorter step."""
AT_A_WALL = 1e-10
"""Relative to the variables. Failed trials that shrink Δ this far will not stop failing."""

Verdict = Ending | Region | None
"""The end of the run; or a region in which to solve (6) again; or nothing to say."""


class Referee:
    def __init__(self, run: Run) -> None:
        self._run = run
        self._can_check = run.settings.uses("second_order") and run.problem.oracle.capabilities.hessians
        self._checking: Point | None = None
        """The point whose exact Hessians were evaluated to check it."""
        self._idle_steps = 0
        self._restarts = MOST_RESTARTS if run.settings.uses("restart") else 0
        self._restarted_at: Point | None = None
        self._went_back = False

    def review(self, proposal: Proposal) -> Proposal | Ending:
        """Return the proposal to try, which may be a new one, or the end of the run."""
        while True:
            if noise := self._run.evaluator.prober.noise:
                proposal = replace(proposal, noise=proposal.noise + 2 * noise / self._run.scaling.objective)
            self._run.adopt(proposal.scope, proposal.answer.multipliers)
            verdict = self._verdict(proposal)
            if not isinstance(verdict, Region):
                return verdict or proposal
            self._idle_steps = 0
            proposal = propose(self._run, proposal.scope, verdict)

    def _verdict(self, proposal: Proposal) -> Verdict:
        run, tolerances = self._run, self._run.tolerances
        feasible = tolerances.feasible(run.point)
        if feasible and tolerances.unbounded(run.point, run.start):
            return endings.unbounded(run)
        if tolerances.overflowing(run.point):
            return self._go_back(proposal.region) or endings.stalled(run, "")
        move = np.abs(run.displaced(proposal.scope, proposal.answer.step) - run.point.x)
        distance = float((move / tolerances.variable_sizes(run.point)).max(initial=0.0))
        stuck = self._stuck(proposal, move, distance)
        verdict = self._optimal(proposal, distance, stuck) if feasible else self._cornered(proposal, stuck)
        roomy = replace(proposal.region, radius=np.maximum(proposal.region.radius, 100 * SHORT_STEP))
        ending = stuck or isinstance(verdict, Ending)
        if (ending or (verdict is None and distance < SHORT_STEP)) and run.sharpen():
            return roomy
        if verdict is None and stuck:
            if run.failure and (back := self._go_back(proposal.region, to_start=True)):
                return back
            widened = roomy if run.sharpen(wider=True) else None
            return self._start_afresh(proposal.region) or widened or endings.stalled(run, run.failure)
        return verdict

    def _stuck(self, proposal: Proposal, move: Floats, distance: float) -> bool:
        """Whether the step is too short, or promises too little, to tell anything."""
        run, predicted, noise = self._run, proposal.predicted[0], proposal.noise[0]
        self._idle_steps = self._idle_steps + 1 if predicted <= 10 * noise else 0
        walled = run.failure and proposal.length[0] > 0.9 * proposal.region.radius[0]
        vanished = not (move > 2 * EPSILON * np.abs(run.point.x)).any()
        return bool(
            vanished
            or distance < (AT_A_WALL if walled else 1e-20)
            or predicted <= -noise
            or predicted == 0
            or self._idle_steps > MOST_IDLE_STEPS
        )

    def _optimal(self, proposal: Proposal, distance: float, stuck: bool) -> Verdict:
        """At a feasible point: a slight step, the first-order conditions, and no curvature that leads on."""
        run, tolerances, point = self._run, self._run.tolerances, self._run.point
        gain, scale = proposal.predicted[0] * run.scaling.objective, tolerances.objective_scale(point)
        settled = distance <= tolerances.tolerance or gain <= tolerances.negligible_gain(point)
        settled = settled and bool((point.violations <= tolerances.strict()).all())
        if not (stuck or settled or self._checking is point) or not self._stationary(proposal, stuck):
            return None
        if self._check_curvature():
            return replace(proposal.region, radius=np.ones(1))
        slight = tolerances.tolerance / 100 * scale + 10 * proposal.noise[0] * run.scaling.objective
        return (
            endings.converged(run, self._can_check)
            if stuck or not self._can_check or gain <= slight
            else None
        )

    def _stationary(self, proposal: Proposal, stuck: bool) -> bool:
        run, model = self._run, proposal.model
        if run.tolerances.stationary(run.point, run.multipliers):
            return True
        if not stuck or not model.constraints.size:
            return False
        # In a collapsed region the duals of (6) mean little. Take those that best balance the gradient.
        steepness = max(np.abs(model.gradient).max(initial=0.0), 1e-300)
        plain = replace(
            model,
            constraints=np.where(model.equality, 0.0, np.minimum(model.constraints, 0.0)),
            hessian=Hessian(Sparse.diagonal(np.full(model.gradient.size, steepness)), model.scope),
        )
        duals = minimise(plain, np.ones(1), np.array([1e6 * steepness])).multipliers
        if balanced := run.tolerances.stationary(run.point, run.unscaled(model.scope, duals)):
            run.adopt(model.scope, duals)
        return balanced

    def _cornered(self, proposal: Proposal, stuck: bool) -> Verdict:
        """At an infeasible point: no step lowers the violation, whatever it does to the objective."""
        run, model, region = self._run, proposal.model, proposal.region
        violation = model.violation()[0]
        gaining = violation - model.violation(proposal.answer.step)[0] > 1e-6 * violation
        if gaining and not stuck and self._checking is not run.point:
            return None
        reach = min(1.0, violation if stuck else 1e3 * violation)
        bare = replace(model, gradient=0 * model.gradient, hessian=Hessian(ZERO, model.scope))
        answer = minimise(bare, np.array([reach]), np.ones(1))
        if violation - model.violation(answer.step)[0] > (1e-4 * reach if stuck else 1e-6 * violation):
            # A step of zero at an infeasible point is the limit of test (9): σ is too small.
            inside = proposal.length[0] < region.radius[0] / 2 and not proposal.meets[0]
            if stuck and inside and region.penalty[0] < LARGEST_PENALTY:
                run.explain("σ was first doubled, as (6) gave no step from an infeasible point.")
                return Region(region.radius, 2 * region.penalty, region.cauchy / 4)
            return None
        if self._check_curvature():
            steepness = 1 + np.abs(model.gradient).max(initial=0.0)
            penalty = min(max(region.penalty[0], 1e4 * steepness / violation), LARGEST_PENALTY)
            run.adopt(model.scope, answer.multipliers * penalty)
            return Region.of(1.0, penalty, region.cauchy[0])
        if self._can_check and not stuck and proposal.predicted[0] > 1e-6 * region.penalty[0] * violation:
            return None
        return self._go_back(region) or self._infeasible(answer)

    def _infeasible(self, answer: Answer) -> Ending:
        """The constraints and bounds in conflict are those whose gradients balance."""
        run, point = self._run, self._run.point
        if run.tolerances.feasible(run.best):
            return endings.stalled(run, "")
        constraints = (np.abs(answer.multipliers) > 1e-4) | (
            point.violations > run.tolerances.allowance(point)
        )
        weights = answer.multipliers * constraints / run.scaling.constraints
        pull = point.lagrangian_gradient(weights) - point.gradient
        held = np.where(pull > 0, point.x == run.problem.lower, point.x == run.problem.upper)
        return endings.infeasible(run, constraints, held & (np.abs(pull) * run.scaling.variables > 1e-4))

    def _check_curvature(self) -> bool:
        """Evaluate the exact Hessians here, unless that is done or cannot be."""
        run = self._run
        if not self._can_check or self._checking is run.point:
            return False
        self._checking = run.point
        run.evaluate_hessians()
        run.explain("The run would have ended here, but the exact Hessians show a way on.")
        return True

    def _start_afresh(self, region: Region) -> Region | None:
        run = self._run
        if not self._restarts or (
            self._restarted_at and not run.tolerances.better(run.best, self._restarted_at)
        ):
            return None
        self._restarts, self._restarted_at = self._restarts - 1, run.best
        run.rough = True
        run.restart(run.point)
        run.explain(
            "The run had stalled, as on a kink. It widened Δ, and now learns from rejected trials too."
        )
        return replace(region, radius=np.array([0.1]))

    def _go_back(self, region: Region, to_start: bool = False) -> Region | None:
        """Long steps or a low σ can lead into a corner, or against a wall of undefined values."""
        run = self._run
        if self._went_back or not run.settings.uses("restart"):
            return None
        self._went_back = True
        run.restart(run.best if run.tolerances.feasible(run.best) and not to_start else run.start)
        run.least_penalty = 100 * run.settings.penalty
        run.explain("The run found no way on, so it went back to try with a larger σ and shorter steps.")
        return Region.of(0.1, run.least_penalty, run.settings.cauchy)

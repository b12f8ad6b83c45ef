"""The checks that come before a verdict. Each may spend calls, and may show the run a way on."""

from dataclasses import replace

import numpy as np

from sdtr_core.arrays import Bools, Floats, some
from sdtr_core.solver.evaluation.evaluator import Evaluator
from sdtr_core.solver.evaluation.point import Point
from sdtr_core.solver.recovery.distant import felt_spans, with_visible_slopes
from sdtr_core.solver.recovery.restarts import Restarts
from sdtr_core.solver.recovery.search import FlatSearch, Outcome
from sdtr_core.solver.reporting.log import Log
from sdtr_core.solver.start import moved_to
from sdtr_core.solver.state import State
from sdtr_core.solver.tolerances import VANISHED, VANISHED_OBJECTIVE, Tolerances
from sdtr_core.solver.trust_region.proposal import Proposal

EAGER_ESCAPES = 2
"""After this many, a gain must also matter beside the start. Near a minimum of 0 there is always a
slight one."""
ROUNDED_AWAY = 1e-24
"""Before that it need only matter beside this share of the start, about what rounding in x leaves."""
MISLED = 10
"""A step of fewer than this many probes' lengths needs central differences."""


class Checks:
    def __init__(
        self,
        state: State,
        evaluator: Evaluator,
        tolerances: Tolerances,
        restarts: Restarts,
        log: Log,
        with_hessians: bool,
    ) -> None:
        self._state, self._evaluator, self._tolerances = state, evaluator, tolerances
        self._restarts, self._log, self.with_hessians = restarts, log, with_hessians
        self.escapes = 0
        """How often a search has found a better point."""
        self.fruitless = 0
        """How often in a row the exact Hessians have shown a way on that left the objective as it was."""
        self._checked: Point | None = None
        """The point whose exact Hessians were evaluated to check it."""

    @property
    def curvature_known(self) -> bool:
        return self._checked is self._state.point

    def differences_too_long(self, proposal: Proposal) -> bool:
        """Whether noise has made the differences so long that their bias would mislead this step."""
        point = self._state.point
        if not np.count_nonzero(point.noise):
            return False
        move = self._tolerances.distance(point, proposal.destination)
        return move < MISLED * self._evaluator.differences.noise_share

    def refine_gradients(self, suspect_noise: bool) -> bool:
        """Make the iterate's differences central, and measure its noise. Return False if that is done."""
        point = self._evaluator.differences.refined(self._state.point, suspect_noise)
        if point is self._state.point:
            return False
        self._state.iterate.hessian.elements.correct_slopes(self._state.point, point)
        self._state.stand_at(point)
        self._log.explain("The functions were first probed again, for central differences or for noise.")
        return True

    def evaluate_hessians(self) -> bool:
        """Make B exact at the iterate. Return False if that is done already, or cannot be."""
        if not self.with_hessians or self.curvature_known:
            return False
        before, self._checked = self._checked, self._state.point
        gained = before is None or abs(before.objective - self._checked.objective) > before.objective_rounding
        self.fruitless = (
            0 if gained or self._checked.violation > self._tolerances.tolerance else self.fruitless + 1
        )
        self._state.iterate.hessian.assign(self._evaluator.hessians(self._checked))
        self._log.explain("The run would have ended here, but the exact Hessians show a way on.")
        return True

    def renew_estimates(self) -> None:
        """Replace the Hessian estimates, which keep the curvature of places that the run has left."""
        state = self._state
        if self.with_hessians:
            state.iterate.hessian.assign(self._evaluator.hessians(state.point))
        else:
            state.restart(state.point, self._restarts.strategy.new_hessian(state.iterate.scaling))
        self._log.explain("The steps had long been short, so the Hessian estimates were first renewed.")

    def search(self, proposal: Proposal, feasible: bool) -> Outcome:
        """Search the flat directions, and move to a better point if there is one."""
        state = self._state
        state.iterate.hessian.drop_guesses()
        outcome = self._searched(proposal, feasible)
        if outcome.better is None:
            return outcome
        self.escapes += 1
        if self._log.empty:
            moved = moved_to(state.iterate.problem, outcome.better.x, outcome.better.x != state.point.x)
            what = "a better objective" if feasible else "the constraints"
            self._log.start_from(outcome.better, f"At the start, no slope led toward {what}, so {moved}.")
        else:
            self._log.explain("Slopes showed no way on, so the run first moved along a flat direction.")
        state.restart(
            outcome.better,
            self._restarts.strategy.new_hessian(state.iterate.scaling),
            as_start=self._log.empty,
        )
        state.consider(state.point)
        return outcome

    def _searched(self, proposal: Proposal, feasible: bool) -> Outcome:
        """Search in the variables' spans, and then in longer ones where those may be far too short."""
        iterate, tolerances, evaluator = self._state.iterate, self._tolerances, self._evaluator
        point, problem, spans = iterate.point, iterate.problem, tolerances.spans(iterate.point)
        # After a flat start the objective's size is only assumed, so no gain is too slight.
        known = self._state.start.objective_size > VANISHED * tolerances.sizes.objective
        floor = VANISHED_OBJECTIVE if self.escapes >= EAGER_ESCAPES else ROUNDED_AWAY * known

        def search(point: Point, spans: Floats) -> FlatSearch:
            here = replace(iterate, point=point)
            return FlatSearch(proposal, here, tolerances, evaluator, feasible, floor, spans)

        outcome = search(point if feasible else with_visible_slopes(point, spans, evaluator), spans).run()
        if not outcome.better and feasible and np.any(point.noise):
            # An estimate that noise has spoilt can hide a flat direction.
            measured = search(point, spans).with_curvature(self._state.curvature())
            outcome = measured if measured.better else outcome
        if not outcome.better and (minute := self._minute(spans, feasible)).any():
            spans = np.where(minute, np.minimum(problem.upper - problem.lower, 1.0), spans)
            wider = search(evaluator.differences.sharpened(point, spans * minute), spans).run()
            outcome = wider if wider.better else outcome
        if not outcome.better and some((felt := felt_spans(iterate, tolerances, feasible)) > spans):
            wider = search(point, np.maximum(spans, felt)).downhill()
            outcome = wider if wider.better else outcome
        return outcome

    def _minute(self, spans: Floats, feasible: bool) -> Bools:
        """The variables whose span may be only an accident of the start, as the objective cannot feel it."""
        tolerances, point = self._tolerances, self._state.point
        felt = np.abs(point.gradient) * spans > tolerances.tolerance * tolerances.objective_scale(point)
        return tolerances.movable & (spans < VANISHED) & ~(felt & feasible)

"""Step 3's test for stopping. It says what holds at the iterate, and leaves all action to recovery."""

from dataclasses import replace
from enum import Enum, auto

import numpy as np

from sdtr_core.arrays import Floats, every, largest, some
from sdtr_core.frozen import frozen
from sdtr_core.solver.evaluation.point import EPSILON
from sdtr_core.solver.state import State
from sdtr_core.solver.step.interface import StepSolver
from sdtr_core.solver.step.model import Model
from sdtr_core.solver.termination import divergence
from sdtr_core.solver.tolerances import VANISHED, Tolerances
from sdtr_core.solver.trust_region.penalty import LARGEST_PENALTY
from sdtr_core.solver.trust_region.proposal import Proposal
from sdtr_core.solver.trust_region.radius import ABOVE_NOISE, FAIR
from sdtr_core.solver.trust_region.trial import Trial
from sdtr_core.sparse import ZERO, Sparse

MOST_IDLE_STEPS = 5
"""A run is stuck after more steps in a row than this whose predicted reduction is lost in rounding."""
MOST_SLIGHT_STEPS = 20
"""After this many steps in a row that together promise next to nothing, their length is no reason to go on.
Near a minimum with no curvature, as of x⁴, it may never become slight. In a valley the gains add up."""
SHORTEST_STEP, SHORTEST_AFTER_FAILURES = 1e-20, 1e-10
"""A run is stuck below this step, relative to the variables. Trials that fail so near will keep failing."""
SLIGHT_GAIN, SLIGHT_SLOPE = 1e-6, 1e-4
"""The violation is stationary if no step lowers it by this share, or, in a stuck run, at this slope."""
SMALL_RADIUS = 1e-3
"""A Δ that stays below this suggests that some variable's unit is far too large."""
SHORT_STEP = 1e-4
"""Below this share of the variables, noise or the error of forward differences may mislead a step."""
LONG_STEP = 0.1
"""A step that moves some variable by this share of its span is no part of a crawl."""
CONVERGING = 0.8
"""Nor is a fair step below this share of the last one and of Δ. Such steps near a degenerate solution."""
FALLEN = 0.1
"""Nor are steps that together cut the objective's terms to this share, however uneven their lengths are."""


class Finding(Enum):
    NOTHING = auto()
    OPTIMAL = auto()
    """The point is feasible and stationary, and the model promises no more."""
    STATIONARY_VIOLATION = auto()
    """The point is infeasible, and no step lowers the linearised violation."""
    PENALTY_TOO_SMALL = auto()
    """The point is an infeasible minimum of Φ, though a step could lower the violation."""
    CRAWLING = auto()
    """Many steps in a row were short, and yet the end is not in sight."""
    UNBOUNDED = auto()
    DIVERGING = auto()
    """The iterates are about to overflow at infeasible points."""


@frozen
class Diagnosis:
    finding: Finding
    duals: Floats | None = None
    """The duals that prove the finding, where they are not those of the proposal."""
    stuck: bool = False
    """Whether the step is too short, or promises too little, to be worth a trial."""
    distance: float = np.inf
    """The step's length, relative to the variables' sizes."""
    erratic: bool = False
    """Whether r fell further below zero as short trials grew shorter, which takes noise or a jump."""


class TerminationTest:
    def __init__(self, state: State, tolerances: Tolerances, patience: float) -> None:
        """A run is crawling after `patience` steps in a row that are all short."""
        self._state, self._tolerances, self._patience = state, tolerances, patience
        self._idle_steps, self._short_steps = 0, 0.0
        self._objective_size = 0.0
        """That of its terms, before the short steps began."""
        self._slight_steps, self._slight_gain = 0, 0.0
        self._latest_length, self._ratio, self._erratic = 0.0, 0.0, False
        self._first_steps_cut = False
        """Whether Δ became small before any step was accepted, which counts as a crawl at once."""

    def reset(self) -> None:
        self._idle_steps, self._short_steps, self._ratio, self._erratic = 0, 0.0, 0.0, False

    def note(self, trial: Trial) -> None:
        """Take account of a coordination step."""
        point = trial.proposal.iterate.point
        spans, ratio = self._tolerances.spans(point), trial.ratio.item(0)
        self._erratic = -np.inf < ratio < 2 * self._ratio < -1 and every(
            np.abs(trial.first - point.x) < SHORT_STEP * spans
        )
        self._ratio = ratio
        long = some(np.abs(trial.outcome.x - point.x) > LONG_STEP * spans)
        if not self._short_steps:
            self._objective_size = point.objective_size
        long |= trial.outcome.objective_size < FALLEN * self._objective_size
        length, radius = trial.proposal.length[0], trial.proposal.region.radius[0]
        converging = trial.ratio[0] > FAIR and length < CONVERGING * min(self._latest_length, radius)
        self._short_steps, self._latest_length = 0 if long else self._short_steps + (not converging), length
        cut = length < SMALL_RADIUS and -np.inf < trial.ratio[0] <= 0
        if cut and point is self._state.start and not self._first_steps_cut:
            self._short_steps, self._first_steps_cut = np.inf, True

    def examine(self, proposal: Proposal, curvature_known: bool) -> Diagnosis:
        """`curvature_known` says that B was made exact in order to check this point."""
        tolerances, point = self._tolerances, proposal.iterate.point
        if divergence.far_out(point, self._state.start, tolerances):
            if divergence.unbounded(proposal, self._state.start, tolerances):
                return Diagnosis(Finding.UNBOUNDED)
            if divergence.overflowing(point, self._state.start, tolerances):
                return Diagnosis(Finding.DIVERGING)
        move = np.abs(proposal.destination - point.x)
        distance = largest(move / tolerances.spans(point, VANISHED))
        feasible = tolerances.feasible(point)
        nothing = Diagnosis(
            Finding.NOTHING, None, self._stuck(proposal, move, distance), distance, self._erratic
        )
        test = self._at_feasible_point if feasible else self._at_infeasible_point
        diagnosis = test(proposal, nothing, curvature_known)
        if diagnosis is nothing and not nothing.stuck and self._short_steps > self._patience:
            return Diagnosis(Finding.CRAWLING)
        return diagnosis

    def _stuck(self, proposal: Proposal, move: Floats, distance: float) -> bool:
        predicted, noise = proposal.predicted[0], proposal.noise[0]
        self._idle_steps = self._idle_steps + 1 if predicted <= ABOVE_NOISE * noise else 0
        held_by_failures = self._state.failure and proposal.length[0] > 0.9 * proposal.region.radius[0]
        vanished = not some(move > 2 * EPSILON * np.abs(proposal.iterate.point.x))
        return bool(
            vanished
            or distance < (SHORTEST_AFTER_FAILURES if held_by_failures else SHORTEST_STEP)
            or predicted <= -noise
            or predicted == 0
            or self._idle_steps > MOST_IDLE_STEPS
        )

    def _at_feasible_point(self, proposal: Proposal, nothing: Diagnosis, curvature_known: bool) -> Diagnosis:
        """Optimality takes a slight step, the first-order conditions, and no curvature that leads on."""
        tolerances, iterate, stuck = self._tolerances, self._state.iterate, nothing.stuck
        point, unit, tolerance = iterate.point, iterate.scaling.objective, tolerances.tolerance
        gain, noise = proposal.predicted[0] * unit, ABOVE_NOISE * proposal.noise[0] * unit
        slight = tolerance / 100 * max(point.objective_size, tolerances.objective_scale(point))
        # A short step says nothing if the origin is far away, nor a slight gain if a constant hides in f.
        settled = (nothing.distance <= tolerance and gain <= slight) or gain <= noise / ABOVE_NOISE
        checked = curvature_known and (
            (gain <= slight and nothing.distance <= 10 * tolerance) or gain <= noise
        )
        self._slight_steps, self._slight_gain = self._slight_steps + 1, self._slight_gain + max(gain, 0.0)
        if not self._slight_gain <= tolerance / 100 * tolerances.objective_scale(point):
            self._slight_steps, self._slight_gain = 0, 0.0
        settled |= self._slight_steps > MOST_SLIGHT_STEPS
        if not (stuck or ((checked or settled) and tolerances.strictly_feasible(point))):
            return nothing
        hessian, duals = self._state.curvature(), None

        def balances(duals: Floats) -> bool:
            multipliers = iterate.with_duals(proposal.scope, duals).multipliers
            return tolerances.stationary(point, multipliers, iterate.bounds, hessian, iterate.hessian.exact)

        if not balances(proposal.solution.multipliers):
            if not point.constraints.size:
                return nothing
            duals = np.zeros(point.constraints.size)
            if not (
                balances(duals)
                or (stuck and balances(duals := least_squares_duals(proposal.solver, proposal.model)))
            ):
                return nothing
        return replace(nothing, finding=Finding.OPTIMAL, duals=duals)

    def _at_infeasible_point(
        self, proposal: Proposal, nothing: Diagnosis, curvature_known: bool
    ) -> Diagnosis:
        """Ask whether any step lowers the violation, whatever it does to the objective."""
        model, region, stuck = proposal.model, proposal.region, nothing.stuck
        violation = model.violation()[0]
        gaining = violation - model.violation(proposal.solution.step)[0] > SLIGHT_GAIN * violation
        if gaining and not stuck and not curvature_known:
            return nothing
        reach = min(1.0, violation if stuck else 1e3 * violation)
        bare = replace(model, gradient=0 * model.gradient, hessian=ZERO)
        solution = proposal.solver.minimise(bare, np.array([reach]), np.ones(1))
        gain = violation - model.violation(solution.step)[0]
        if gain > (SLIGHT_SLOPE * reach if stuck else SLIGHT_GAIN * violation):
            inside = proposal.length[0] < region.radius[0] / 2 and not proposal.meets[0]
            if stuck and inside and region.penalty[0] < LARGEST_PENALTY:
                return replace(nothing, finding=Finding.PENALTY_TOO_SMALL)
            return nothing
        if curvature_known and not stuck and _curved_gain(proposal) > SLIGHT_GAIN * violation:
            return nothing
        return replace(nothing, finding=Finding.STATIONARY_VIOLATION, duals=solution.multipliers)


def _curved_gain(proposal: Proposal) -> float:
    """How much the step lowers the violation, to second order.

    The objective's part of φ is left out, since it may fall for ever while the constraints stay in conflict.
    """
    iterate, model = proposal.iterate, proposal.model
    objective = iterate.with_multipliers_of(model, np.zeros(model.constraints.size))
    rise = objective.objective_change(proposal.solution.step)
    return float((proposal.predicted + rise)[0] / proposal.region.penalty[0])


def least_squares_duals(solver: StepSolver, model: Model) -> Floats:
    """The duals that best balance the gradient. Those of (6) mean little once the region has collapsed."""
    steepness = max(np.abs(model.gradient).max(initial=0.0), 1e-300)
    projection = replace(
        model,
        constraints=np.where(model.equality, 0.0, np.minimum(model.constraints, 0.0)),
        hessian=Sparse.diagonal(np.full(model.gradient.size, steepness)),
    )
    return solver.minimise(projection, np.ones(1), np.array([1e6 * steepness])).multipliers

"""The records of a run: a `Step` for each subproblem, or for coordination, that tried one."""

from collections.abc import Iterator
from dataclasses import replace
from enum import Enum, auto

import numpy as np

from sdtr_core.arrays import Floats, Ints, max_by, sum_by
from sdtr_core.records import RadiusRule, Start, Step
from sdtr_core.solver.evaluation.evaluator import Evaluator
from sdtr_core.solver.evaluation.point import Point
from sdtr_core.solver.reporting.insight import Insight
from sdtr_core.solver.scope import Region, Scope
from sdtr_core.solver.state import State
from sdtr_core.solver.trust_region.radius import after_rejection
from sdtr_core.solver.trust_region.trial import Trial

Record = tuple[Step, Insight | None]


class Detail(Enum):
    """What is recorded of each step."""

    NOTHING = auto()
    STEP = auto()
    INSIGHT = auto()


class Log:
    """A provisional step is held back, since an undefined gradient may still reject it."""

    def __init__(self, state: State, evaluator: Evaluator, notes: tuple[str, ...], detail: Detail) -> None:
        self._state, self._evaluator, self._detail = state, evaluator, detail
        self._sign = -1.0 if state.iterate.problem.maximize else 1.0
        self.start = Start(state.start.x, 0.0, 0.0, 0, notes)
        self.start_from(state.start)
        self._held: list[Record] = []
        self._reasons: list[str] = []
        self.coordination_problems = 0
        self.empty = True
        """Whether no step has been tried yet."""

    def start_from(self, point: Point, note: str = "") -> None:
        """Before the first step, take another point as the start, with a note that says why."""
        objective, notes = (
            self._sign * point.objective,
            (*self.start.notes, note) if note and note not in self.start.notes else self.start.notes,
        )
        calls = self._evaluator.total
        found_at = self.start.found_at if np.array_equal(point.x, self.start.x) else calls
        self.start = Start(point.x.copy(), objective, point.violation, calls, notes, found_at)

    def explain(self, reason: str) -> None:
        """Leave a sentence for the record of the next step."""
        if reason not in self._reasons:
            self._reasons.append(reason)

    def add(self, trial: Trial, offered: Floats, rules: Ints, adapted: Region) -> None:
        """Record a trial before the run moves, with Δ as first `offered` and the `rules` that adapted it."""
        proposal, iterate = trial.proposal, self._state.iterate
        scope, region, old = proposal.scope, proposal.region, iterate.point
        tried = proposal.length.nonzero()[0].tolist()
        if not tried:
            return
        self.empty = False
        self.coordination_problems += scope.subproblems is None
        reasons, self._reasons = tuple(self._reasons), []
        if self._detail is Detail.NOTHING:
            return
        objectives, violations = _in_turn(scope, old, trial.outcome)
        failed = scope.indices_of(trial.point.undefined_blocks)
        hessian = iterate.hessian.matrix(old, iterate.multipliers) if self._detail is Detail.INSIGHT else None
        for index in tried:
            variables = scope.variables_at(index)
            step = Step(
                calls=trial.calls.item(index),
                subproblem=None if scope.subproblems is None else scope.subproblems.item(index),
                objective=self._sign * objectives.item(index),
                violation=violations.item(index),
                accepted=trial.accepted.item(index),
                radius=region.radius.item(index),
                penalty=region.penalty.item(index),
                cauchy=region.cauchy.item(index),
                offered_radius=offered.item(index),
                radius_rule=RadiusRule(rules.item(index)),
                next_radius=adapted.radius.item(index),
                next_penalty=adapted.penalty.item(index),
                length=proposal.length.item(index),
                predicted=proposal.predicted.item(index),
                actual=trial.actual.item(index),
                ratio=trial.ratio.item(index),
                failure=self._evaluator.failure(trial.point, scope.index_of_block == index)
                if failed[index]
                else trial.refusal,
                variables=variables,
                origin=old.x[variables],
                trial=trial.first[variables],
                uncorrected_ratio=trial.first_ratio.item(index),
                corrected=trial.second[variables] if trial.corrected[index] else None,
                x=trial.outcome.x[variables],
                units=iterate.scaling.variables[variables],
                start=self.start,
                reasons=reasons,
                constraints=trial.outcome.constraints,
            )
            insight = None if hessian is None else Insight(proposal, hessian, index)
            self._held.append((step, insight))

    def release(self, at_the_end: bool = False) -> Iterator[Record]:
        if at_the_end or not self._state.provisional:
            held, self._held = self._held, []
            yield from held

    def reject_provisional_steps(self) -> None:
        """Record the held steps as rejected, once the state has undone them."""
        iterate, failure = self._state.point, self._state.failure
        self._held = [
            (
                replace(
                    step,
                    objective=self._sign * iterate.objective,
                    violation=iterate.violation,
                    accepted=False,
                    radius_rule=RadiusRule.UNDONE,
                    next_radius=float(after_rejection(step.length)),
                    next_penalty=step.penalty,
                    actual=-np.inf,
                    ratio=-np.inf,
                    failure=failure,
                    x=iterate.x[step.variables],
                ),
                insight,
            )
            for step, insight in self._held
        ]


def _in_turn(scope: Scope, old: Point, new: Point) -> tuple[Floats, Floats]:
    """The whole problem's objective and violation once the subproblems up to each batch index have moved."""
    if scope.subproblems is None:
        return np.array([new.objective]), np.array([new.violation])
    count = scope.batch_size + 1
    index = scope.index_of_block % count  # What is outside the batch comes last, and never moves.
    index_of_constraint = index[scope.structure.constraint_owner]
    moved = np.cumsum(sum_by(index, new.objectives, count))
    waiting = np.cumsum(sum_by(index, old.objectives, count)[::-1])[::-1]
    worst_moved = np.maximum.accumulate(max_by(index_of_constraint, new.violations, count))
    worst_waiting = np.maximum.accumulate(max_by(index_of_constraint, old.violations, count)[::-1])[::-1]
    return moved[:-1] + waiting[1:], np.maximum(worst_moved[:-1], worst_waiting[1:])

"""The records of a run: a `Step` for each lane that tried one."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from sdtr_core.arrays import Floats, max_by, sum_by
from sdtr_core.records import Start, Step
from sdtr_core.solver.insight import Insight
from sdtr_core.solver.point import Point
from sdtr_core.solver.proposal import Proposal
from sdtr_core.solver.run import Run
from sdtr_core.solver.scope import Region, Scope
from sdtr_core.solver.trial import Trial

Record = tuple[Step, Insight | None]


class Log:
    """Holds a step back while its gradients wait, since an undefined one still rejects it."""

    def __init__(self, run: Run, notes: tuple[str, ...], with_insight: bool) -> None:
        self._run, self._with_insight = run, with_insight
        self._sign = -1.0 if run.problem.maximize else 1.0
        start = run.start
        self._start = Start(
            start.x.copy(), self._sign * start.objective, start.violation, run.evaluator.total, notes
        )
        self._held: list[Record] = []
        self.coordination_problems = 0

    def add(self, proposal: Proposal, trial: Trial, adapted: Region) -> None:
        """Record a trial, before the run moves."""
        run, scope, region, old = self._run, proposal.scope, proposal.region, self._run.point
        lanes = np.flatnonzero(proposal.length > 0).tolist()
        if not lanes:
            return
        self.coordination_problems += scope.subproblems is None
        reasons, run.reasons = tuple(run.reasons), []
        objectives, violations = _in_turn(scope, old, trial.outcome)
        order = np.argsort(scope.variable_lane, kind="stable")
        edges = np.searchsorted(scope.variable_lane[order], np.arange(scope.lanes + 1))
        failed = scope.lanes_of(trial.point.undefined_blocks)
        hessian = run.curvature.matrix(old, run.multipliers) if self._with_insight else None
        for lane in lanes:
            variables = scope.variables[order[edges[lane] : edges[lane + 1]]]
            step = Step(
                calls=int(trial.calls[lane]),
                subproblem=None if scope.subproblems is None else int(scope.subproblems[lane]),
                objective=self._sign * float(objectives[lane]),
                violation=float(violations[lane]),
                accepted=bool(trial.ratio[lane] > 0),
                radius=float(region.radius[lane]),
                penalty=float(region.penalty[lane]),
                cauchy=float(region.cauchy[lane]),
                next_radius=float(adapted.radius[lane]),
                next_penalty=float(adapted.penalty[lane]),
                length=float(proposal.length[lane]),
                predicted=float(proposal.predicted[lane]),
                actual=float(trial.actual[lane]),
                ratio=float(trial.ratio[lane]),
                failure=run.evaluator.failure(trial.point, scope.block_lane == lane) if failed[lane] else "",
                variables=variables,
                origin=old.x[variables],
                trial=trial.first[variables],
                uncorrected_ratio=float(trial.first_ratio[lane]),
                corrected=trial.second[variables] if trial.corrected[lane] else None,
                x=trial.outcome.x[variables],
                units=run.scaling.variables[variables],
                start=self._start,
                reasons=reasons,
            )
            insight = (
                None
                if hessian is None
                else Insight(old, hessian, run.scaling, proposal.model, lane, step.penalty)
            )
            self._held.append((step, insight))

    def release(self, at_the_end: bool = False) -> Iterator[Record]:
        if at_the_end or not self._run.waiting:
            held, self._held = self._held, []
            yield from held

    def reject_waiting_steps(self, failure: str) -> Region | None:
        """Turn the held steps into rejected ones. If one was coordination's, return its next region."""
        anchor, first = self._run.anchor, self._held[0][0]
        self._held = [
            (
                replace(
                    step,
                    objective=self._sign * anchor.objective,
                    violation=anchor.violation,
                    accepted=False,
                    next_radius=step.length / 4,
                    next_penalty=step.penalty,
                    actual=-np.inf,
                    ratio=-np.inf,
                    failure=failure,
                    x=anchor.x[step.variables],
                ),
                insight,
            )
            for step, insight in self._held
        ]
        return Region.of(first.length / 4, first.penalty, first.cauchy) if first.subproblem is None else None


def _in_turn(scope: Scope, old: Point, new: Point) -> tuple[Floats, Floats]:
    """The whole problem's objective and violation once each lane, and those before it, have moved."""
    count = scope.lanes + 1
    lane = scope.block_lane % count  # what is in no lane comes last, and never moves
    constraint_lane = lane[scope.structure.constraint_owner]
    moved = np.cumsum(sum_by(lane, new.objectives, count))
    waiting = np.cumsum(sum_by(lane, old.objectives, count)[::-1])[::-1]
    worst_moved = np.maximum.accumulate(max_by(constraint_lane, new.violations, count))
    worst_waiting = np.maximum.accumulate(max_by(constraint_lane, old.violations, count)[::-1])[::-1]
    return moved[:-1] + waiting[1:], np.maximum(worst_moved[:-1], worst_waiting[1:])

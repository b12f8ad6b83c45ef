"""A run with what each step saw, and the user's place in it."""

from dataclasses import dataclass
from uuid import uuid4

import numpy as np

from sdtr_core import Options, Problem
from sdtr_core.arrays import Floats
from sdtr_core.records import Result, Step
from sdtr_core.solver.driver import explain
from sdtr_core.solver.reporting.insight import Insight
from sdtr_core.solver.settings import settle
from sdtr_ui.runtime import budget
from sdtr_ui.runtime.worker import Worker

MOST_VARIABLES = 200
MOST_STEPS, MOST_ENTRIES = 2000, 5_000_000
"""Every step keeps its own B, so a large problem gets fewer steps."""


@dataclass(frozen=True, eq=False)
class Frame:
    """The start, one trial step, or the end."""

    x: Floats
    """All the variables, as the frame begins."""
    earlier: list[Step]
    step: Step | None = None
    insight: Insight | None = None
    result: Result | None = None

    def placed(self, values: Floats) -> Floats:
        """`x`, with the step's variables at these values."""
        assert self.step
        x = self.x.copy()
        x[self.step.variables] = values
        return x


class Tour(Worker):
    """Place 0 is the start and place k is step k. A costly problem is solved only as far as the place."""

    def __init__(self, problem: Problem, options: Options) -> None:
        super().__init__()
        self.id = uuid4().hex
        self.problem, self.options, self.settings = problem, options, settle(problem, options)
        self.place, self.playing, self.moved_at = 0, False, 0.0
        self.seen: list[tuple[Step, Insight]] = []
        self.path = [np.clip(problem.start, problem.lower, problem.upper)]
        """The start, and the iterate after each step."""
        self.result: Result | None = None
        self._most = min(MOST_STEPS, MOST_ENTRIES // problem.start.size**2)
        self._run = explain(problem, budget.capped(problem, options))

    @property
    def last(self) -> int:
        """The last place that is known."""
        return len(self.seen) + (self.result is not None)

    @property
    def cut_short(self) -> bool:
        return self.result is None and len(self.seen) >= self._most

    @property
    def complete(self) -> bool:
        return self.result is not None or self.cut_short or bool(self.error)

    @property
    def solving(self) -> bool:
        return not self.complete and (self.place > self.last or not budget.costly(self.problem))

    def go(self, place: int) -> None:
        self.place = max(0, min(place, self.last + (not self.complete)))

    def frame(self) -> Frame:
        place = min(self.place, self.last)
        steps = [step for step, _ in self.seen[:place]]
        if place == 0:
            insight = self._whole(self.seen[:])
            return Frame(self.path[0], [], insight=insight and insight.with_penalty(self.settings.penalty))
        if place <= len(steps):
            return Frame(self.path[place - 1], steps[:-1], *self.seen[place - 1])
        assert self.result
        x = np.array(list(self.result.x.values()))
        return Frame(x, steps, insight=self._whole(self.seen[::-1]), result=self.result)

    @staticmethod
    def _whole(seen: list[tuple[Step, Insight]]) -> Insight | None:
        """The first view of the whole problem among these."""
        return next((insight for step, insight in seen if step.subproblem is None), None)

    def _unfinished(self) -> bool:
        return self.solving

    def _advance(self) -> None:
        try:
            step, insight = next(self._run)
        except StopIteration as end:
            self.result = end.value
            return
        if not self.seen:
            self.path[0] = step.start.x  # The solver may have had to move it.
        x = self.path[-1].copy()
        x[step.variables] = step.x
        self.path.append(x)
        self.seen.append((step, insight))

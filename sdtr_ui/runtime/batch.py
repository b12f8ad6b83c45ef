"""Many runs, one after another, on a thread that leaves the processor to others too."""

import threading
from collections.abc import Callable, Generator, Iterator
from dataclasses import dataclass, replace
from time import sleep, thread_time
from typing import Generic, TypeVar
from uuid import uuid4

import numpy as np

from sdtr_core import Options, Problem, iterate
from sdtr_core.arrays import Floats
from sdtr_core.exports.record import Record
from sdtr_core.records import Status, Step
from sdtr_core.solver.settings import settle
from sdtr_ui.runtime import budget
from sdtr_ui.runtime.worker import Worker

SLICE = 0.02
"""Seconds of computing between two rests."""
SHARE = 0.8
"""Of one processor, for all the batches of a server together. Python's threads have only one."""
MOST_SECONDS = 20.0
"""For one run among many, so that a hard case does not hold up the rest."""

T = TypeVar("T")
_thread = threading.local()


class Batch(Worker, Generic[T]):
    """`work` yields each of its `size` findings, and None wherever it may be put aside."""

    def __init__(self, work: Callable[["Batch[T]"], Iterator[T | None]], size: int) -> None:
        super().__init__()
        self.id = uuid4().hex
        self.size = size
        self.done: list[T] = []
        self.cancelled = False
        self._work_left = work(self)

    @property
    def running(self) -> bool:
        return not self.error and self._unfinished()

    def breathe(self) -> None:
        """Rest in proportion to the computing done, and to the number of batches at work."""
        spent = thread_time() - getattr(_thread, "rested_at", 0.0)
        if spent > SLICE:
            batches = sum(thread.name == type(self).__name__ for thread in threading.enumerate())
            sleep(min(spent * (max(batches, 1) / SHARE - 1), 2.0))
            _thread.rested_at = thread_time()

    def _unfinished(self) -> bool:
        return not self.cancelled and len(self.done) < self.size

    def _advance(self) -> None:
        if (finding := next(self._work_left)) is not None:
            self.done.append(finding)
        self.breathe()


@dataclass(frozen=True, eq=False)
class Score:
    """What is kept of one run among many."""

    status: Status
    calls: int
    coordination_problems: int
    objective: float
    x: Floats

    @property
    def converged(self) -> bool:
        return self.status is Status.CONVERGED


@dataclass(frozen=True)
class Runs:
    """One problem with a few sets of options, each run kept whole."""

    problem: Problem
    entries: dict[str, Options]

    @property
    def size(self) -> int:
        return len(self.entries)

    def work(self, batch: Batch[Record]) -> Iterator[Record | None]:
        for options in self.entries.values():
            yield (yield from recorded(self.problem, options))


def recorded(problem: Problem, options: Options) -> Generator[None, None, Record]:
    """Solve within the app's budget, yielding after each step."""
    steps: list[Step] = []
    run = iterate(problem, budget.capped(problem, options))
    while True:
        try:
            steps.append(next(run))
        except StopIteration as end:
            return Record(problem, options, steps, end.value)
        yield


def scored(problem: Problem, options: Options) -> Generator[None, None, Score]:
    if not budget.costly(problem):
        options = replace(options, max_seconds=min(settle(problem, options).max_seconds, MOST_SECONDS))
    result = (yield from recorded(problem, options)).result
    x = np.array(list(result.x.values()))
    return Score(result.status, result.total_calls, result.coordination_problems, result.objective, x)

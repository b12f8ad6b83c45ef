"""A job: many runs, one after another, on a thread that shares the processor with other users."""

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
from sdtr_core.records import Result, Status, Step
from sdtr_core.solver.settings import settle
from sdtr_ui.runtime import budget
from sdtr_ui.runtime.worker import Worker

TIME_SLICE = 0.02
"""Seconds of computing between two sleeps. It is short enough that a click is not noticeably delayed."""
PROCESSOR_SHARE = 0.8
"""The share of one processor that all jobs together may use. Python's threads share one with the pages."""
LONGEST_SLEEP = 2.0
"""Seconds. It is below `worker.LEASE`, so that a slow step does not leave the job idle for long."""
MOST_SECONDS = 20.0
"""The time allowed to one run among many, so that a hard case does not hold up the rest."""

T = TypeVar("T")
_thread = threading.local()


class Job(Worker, Generic[T]):
    """Collects the `size` results that `work` yields. `work` yields None wherever it can be suspended."""

    def __init__(self, work: Callable[["Job[T]"], Iterator[T | None]], size: int) -> None:
        super().__init__()
        self.id = uuid4().hex
        self.size = size
        self.done: list[T] = []
        self.cancelled = False
        self._work_left = work(self)

    @property
    def running(self) -> bool:
        return not self.error and self._unfinished()

    def throttle(self) -> None:
        """Sleep in proportion to the computing done, and to the number of jobs at work."""
        spent = thread_time() - getattr(_thread, "woke_at", 0.0)
        if spent > TIME_SLICE:
            jobs = sum(thread.name == type(self).__name__ for thread in threading.enumerate())
            sleep(min(spent * (max(jobs, 1) / PROCESSOR_SHARE - 1), LONGEST_SLEEP))
            _thread.woke_at = thread_time()

    def _unfinished(self) -> bool:
        return not self.cancelled and len(self.done) < self.size

    def _advance(self) -> None:
        if (result := next(self._work_left)) is not None:
            self.done.append(result)
        self.throttle()


@dataclass(frozen=True, eq=False)
class Summary:
    """The end of a run without its steps, which would take too much memory in a job of many runs."""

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
    """A plan to solve one problem with each of a few sets of options, and to keep every step."""

    problem: Problem
    entries: dict[str, Options]

    @property
    def size(self) -> int:
        return len(self.entries)

    def work(self, job: Job[Record]) -> Iterator[Record | None]:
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


def solved(problem: Problem, options: Options) -> Generator[None, None, Result]:
    """Solve as one run among many, yielding after each step."""
    if not budget.costly(problem):
        options = replace(options, max_seconds=min(settle(problem, options).max_seconds, MOST_SECONDS))
    return (yield from recorded(problem, options)).result


def summarised(problem: Problem, options: Options) -> Generator[None, None, Summary]:
    result = yield from solved(problem, options)
    x = np.array(list(result.x.values()))
    return Summary(result.status, result.total_calls, result.coordination_problems, result.objective, x)

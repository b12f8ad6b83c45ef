"""Answer a run's calls: from the journal, or else here or on an executor."""

from collections.abc import Callable
from concurrent.futures import Executor
from os import PathLike

import numpy as np

from sdtr_core.execution.jobs import JobPlanner, Layout
from sdtr_core.execution.journal import Journal
from sdtr_core.execution.serialisation import Job, Serialisable
from sdtr_core.execution.worker_pool import WorkerPool
from sdtr_core.problem.calls import Call, Outcome, Performer
from sdtr_core.problem.problem import Problem


class Dispatcher:
    """`count` is told once of each call that is begun or read from the journal, even if the run breaks off.

    `check_time` raises when the run may wait no longer.
    """

    def __init__(
        self,
        problem: Problem,
        executor: Executor | None,
        journal: str | PathLike[str] | None,
        count: Callable[[Call], None],
        check_time: Callable[[], None],
    ) -> None:
        self.layout, self._oracle = Layout(problem.structure), problem.oracle
        self._planner = JobPlanner(problem, self.layout)
        self._count, self._check_time = count, check_time
        self._pool = None if executor is None else WorkerPool(executor, check_time)
        self._journal = None if journal is None else Journal(journal, problem)
        self._serialisables: dict[Performer, Serialisable] = {}

    @property
    def needed(self) -> bool:
        """Whether calls must be made one by one. If not, the oracle is asked for many subproblems at once."""
        return bool(self._oracle.performers or self._pool or self._journal)

    def close(self) -> None:
        if self._journal:
            self._journal.close()

    def answer(self, calls: list[Call]) -> dict[int, Outcome]:
        """The outcomes by subproblem. There may be one call to each, so a block never overlaps itself."""
        outcomes: dict[int, Outcome] = {}
        for call in calls:
            if self._journal and (stored := self._journal.recall(call, self._size(call))):
                self._count(call)
                outcomes[call.block] = stored

        def arrive(made: list[Call], results: list[Outcome]) -> None:
            if self._journal:
                self._journal.keep(zip(made, results, strict=True))
            outcomes.update(zip((call.block for call in made), results, strict=True))

        jobs = self._planner.jobs([call for call in calls if call.block not in outcomes], bool(self._pool))
        if self._pool is None:
            for performer, made in jobs:
                arrive(made, self._here(performer, made))
            return outcomes
        try:
            sent = [Job(self._serialisable(performer), made) for performer, made in jobs]
            fatal = self._pool.run(sent, lambda job, results: arrive(job.calls, results))
        finally:
            for call in (call for job in self._pool.begun for call in job.calls):
                self._count(call)
        for job, cause in fatal.items():  # Not stored: the fault may have been the machine's.
            for call in job.calls:
                outcomes[call.block] = Outcome(np.full(self._size(call), np.nan), f"its worker died: {cause}")
        return outcomes

    def _here(self, performer: Performer, calls: list[Call]) -> list[Outcome]:
        with self._oracle.lock:
            self._check_time()
            for call in calls:
                self._count(call)
            return performer.perform(calls)

    def _serialisable(self, performer: Performer) -> Serialisable:
        if performer not in self._serialisables:
            self._serialisables[performer] = Serialisable(performer)
        return self._serialisables[performer]

    def _size(self, call: Call) -> int:
        return self.layout.places_of(call.kind)[call.block].size

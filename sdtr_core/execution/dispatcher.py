"""Answer a run's calls: from the journal, or else here or on an executor."""

from collections.abc import Callable, Iterable
from concurrent.futures import Executor
from os import PathLike

import numpy as np

from sdtr_core.arrays import Floats
from sdtr_core.execution.failures import DIED, Failures
from sdtr_core.execution.jobs import JobPlanner, Layout
from sdtr_core.execution.journal import Journal
from sdtr_core.execution.replay import Replay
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
        self._replay = self._journal and Replay(self._journal.earlier_points)
        self._last_trial = problem.start, problem.start
        self._problem, self.failures = problem, Failures()
        self._serialisables: dict[Performer, Serialisable] = {}

    @property
    def needed(self) -> bool:
        """Whether calls must be made one by one. If not, the oracle is asked for many subproblems at once."""
        return bool(self._oracle.performers or self._pool or self._journal)

    def close(self) -> None:
        if self._journal:
            self._journal.close()

    def on_stored_path(self, x: Floats, origin: Floats, blocks: Iterable[int]) -> Floats:
        """A trial of these blocks, moved onto the one that the journal holds if only last digits differ."""
        if not self._replay:
            return x
        asked, problem = x, self._problem
        # A correction starts from the trial as it was moved, but names again where it was to be.
        x = np.where((x == self._last_trial[0]) & (origin == self._last_trial[1]), origin, x)
        moved = x != origin
        linking = problem.structure.variable_owner == 0
        held = linking & ~(moved & linking).any()  # Step 2 must not move the linking variables.
        for block in blocks:
            if moved[read := self.layout.reads[block]].any():
                stored = self._replay.trial_point(Call("function", block, x[read]), origin[read], held[read])
                if stored is not None:
                    x[read], held[read] = np.clip(stored, problem.lower[read], problem.upper[read]), True
        self._last_trial = asked, x
        return x

    def answer(self, calls: list[Call]) -> dict[int, Outcome]:
        """The outcomes by subproblem. There may be one call to each, so a block never overlaps itself."""
        outcomes = self._outcomes(calls)
        self.failures.add(outcomes[call.block].error for call in calls)
        return outcomes

    def _outcomes(self, calls: list[Call]) -> dict[int, Outcome]:
        outcomes: dict[int, Outcome] = {}
        for call in calls:
            if (
                self._journal
                and self._replay
                and (stored := self._journal.recall(self._replay.as_stored(call), self._size(call)))
            ):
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
                outcomes[call.block] = Outcome(np.full(self._size(call), np.nan), f"{DIED}: {cause}")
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

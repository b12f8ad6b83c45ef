"""Run jobs on an executor, and retry those whose workers die."""

from collections.abc import Callable
from concurrent.futures import BrokenExecutor, CancelledError, Executor, Future
from queue import Empty, SimpleQueue

from sdtr_core.errors import ExecutionError, ProblemError
from sdtr_core.execution.cluster import ClusterMonitor
from sdtr_core.execution.serialisation import Job, Serialisable, perform
from sdtr_core.problem.calls import Outcome
from sdtr_core.wording import described

POLL_SECONDS = 0.25
"""How often the clock and the cluster are checked while no job ends."""
MOST_DEATHS = 10
"""How many of one block's jobs in a row may kill their workers. Fewer may only be steps into a bad region."""

Arrival = Callable[[Job, list[Outcome]], None]


class WorkerPool:
    def __init__(self, executor: Executor, check_time: Callable[[], None]) -> None:
        if not callable(getattr(executor, "submit", None)) or isinstance(executor, type):
            raise ProblemError(
                f"`executor` must be a concurrent.futures.Executor, not {executor!r:.60}. "
                "Pass one such as ThreadPoolExecutor(4), or leave it out."
            )
        if hasattr(executor, "get_executor"):  # Dask's own futures are not those of the standard library.
            executor = executor.get_executor(pure=False)
        self._executor, self._check_time, self._monitor = executor, check_time, ClusterMonitor(executor)
        self.begun: set[Job] = set()
        """The jobs of the latest `run` that a worker may have started."""
        self._deaths: dict[Serialisable, int] = {}

    def run(self, jobs: list[Job], arrive: Arrival) -> dict[Job, str]:
        """Report each job as it ends. Return those that brought their worker down, with the error.

        One death can take a whole pool's jobs with it, so the last try of each is made alone.
        """
        self.begun = set()
        lost = self._attempt(list(self._attempt(jobs, arrive)), arrive)
        fatal = {job: cause for one in lost for job, cause in self._attempt([one], arrive).items()}
        for job in jobs:
            self._deaths[job.performer] = self._deaths.get(job.performer, 0) + 1 if job in fatal else 0
            if self._deaths[job.performer] == MOST_DEATHS:
                raise ExecutionError(
                    f"{job.performer.title} now brings its worker down at every call ({fatal[job]})."
                )
        return fatal

    def _attempt(self, jobs: list[Job], arrive: Arrival) -> dict[Job, str]:
        ended: SimpleQueue[Future[list[Outcome]]] = SimpleQueue()
        pending: dict[Future[list[Outcome]], Job] = {}
        lost: dict[Job, str] = {}
        try:
            for job in jobs:
                future = self._submit(job)
                pending[future] = job
                self.begun.add(job)
                future.add_done_callback(ended.put)
            while pending:
                future = self._next(ended)
                job = pending[future]
                if (error := _error_of(future)) is None:
                    arrive(job, future.result())
                elif isinstance(error, ProblemError | KeyboardInterrupt):
                    raise job.performer.refusal or error
                else:
                    lost[job] = described(error).partition(". ")[0] + self._monitor.advice
                del pending[future]
        finally:
            if self._monitor.connected:  # Cancelling through a closed client logs a traceback.
                self.begun -= {job for future, job in pending.items() if future.cancel()}
            for future, job in pending.items():
                if future.done() and _error_of(future) is None:
                    arrive(job, future.result())
        return lost

    def _submit(self, job: Job) -> Future[list[Outcome]]:
        try:
            return self._executor.submit(perform, job)
        except BrokenExecutor as error:
            raise ExecutionError("A worker died, and its executor takes no more work.") from error
        except Exception as error:
            raise ExecutionError(f"The executor takes no more work ({described(error)}).") from error

    def _next(self, ended: SimpleQueue[Future[list[Outcome]]]) -> Future[list[Outcome]]:
        while True:
            try:
                return ended.get(timeout=POLL_SECONDS)
            except Empty:
                self._check_time()
                self._monitor.check()


def _error_of(future: Future[list[Outcome]]) -> BaseException | None:
    return CancelledError() if future.cancelled() else future.exception()

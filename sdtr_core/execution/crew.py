"""Run jobs on an executor, and outlive the workers that die."""

from collections.abc import Callable
from concurrent.futures import BrokenExecutor, CancelledError, Executor, Future
from queue import Empty, SimpleQueue

from sdtr_core.errors import ProblemError
from sdtr_core.execution.cluster import Lookout
from sdtr_core.execution.halt import Halted
from sdtr_core.execution.parcel import Job, Parcel, perform
from sdtr_core.problem.calls import Outcome
from sdtr_core.wording import described

GLANCE = 0.25
"""Seconds between looks at the clock and the cluster while no job ends."""
MOST_DEATHS = 10
"""Fatal jobs on end, of one block. Fewer may be steps into a region where its analysis crashes."""

Arrival = Callable[[Job, list[Outcome]], None]


class Crew:
    def __init__(self, executor: Executor, check_time: Callable[[], None]) -> None:
        if not callable(getattr(executor, "submit", None)) or isinstance(executor, type):
            raise ProblemError(
                f"`executor` must be a concurrent.futures.Executor, not {executor!r:.60}. "
                "Pass one such as ThreadPoolExecutor(4), or leave it out."
            )
        if hasattr(executor, "get_executor"):  # Dask's own futures are not those of the standard library.
            executor = executor.get_executor(pure=False)
        self._executor, self._check_time, self._lookout = executor, check_time, Lookout(executor)
        self.begun: set[Job] = set()
        """The jobs of the latest `run` that a worker may have set about."""
        self._deaths: dict[Parcel, int] = {}

    def run(self, jobs: list[Job], arrive: Arrival) -> dict[Job, str]:
        """Report each job as it ends. Return those that brought their worker down, with the error.

        One death can take a whole pool's jobs with it, so the last try of each is made alone.
        """
        self.begun = set()
        lost = self._attempt(list(self._attempt(jobs, arrive)), arrive)
        fatal = {job: cause for one in lost for job, cause in self._attempt([one], arrive).items()}
        for job in jobs:
            self._deaths[job.parcel] = self._deaths.get(job.parcel, 0) + 1 if job in fatal else 0
            if self._deaths[job.parcel] == MOST_DEATHS:
                raise Halted(f"{job.parcel.title} now brings its worker down at every call ({fatal[job]}).")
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
                    raise job.parcel.refusal or error
                else:
                    lost[job] = described(error).partition(". ")[0]
                del pending[future]
        finally:
            if self._lookout.in_touch:  # Cancelling through a closed client logs a traceback.
                self.begun -= {job for future, job in pending.items() if future.cancel()}
            for future, job in pending.items():
                if future.done() and _error_of(future) is None:
                    arrive(job, future.result())
        return lost

    def _submit(self, job: Job) -> Future[list[Outcome]]:
        try:
            return self._executor.submit(perform, job)
        except BrokenExecutor as error:
            raise Halted("A worker died, and its executor takes no more work.") from error
        except Exception as error:
            raise Halted(f"The executor takes no more work ({described(error)}).") from error

    def _next(self, ended: SimpleQueue[Future[list[Outcome]]]) -> Future[list[Outcome]]:
        while True:
            try:
                return ended.get(timeout=GLANCE)
            except Empty:
                self._check_time()
                self._lookout.check()


def _error_of(future: Future[list[Outcome]]) -> BaseException | None:
    return CancelledError() if future.cancelled() else future.exception()

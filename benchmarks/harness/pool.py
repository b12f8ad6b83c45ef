"""A pool of processes in which a task that crashes or hangs costs only its own result."""

import os
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from multiprocessing import get_context
from multiprocessing.connection import Connection, wait
from time import monotonic
from typing import Any, TypeVar

T = TypeVar("T")
R = TypeVar("R")


@dataclass(frozen=True)
class Lost:
    """Stands for the result of a task that raised, killed its process, or never ended."""

    reason: str


def _serve(function: Callable[[Any], Any], pipe: Connection) -> None:
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # Compiled solvers print past sys.stdout.
    try:
        while True:
            task = pipe.recv()
            try:
                pipe.send(function(task))
            except Exception as error:
                pipe.send(Lost(f"{type(error).__name__}: {error}"))
    except (EOFError, KeyboardInterrupt):
        return


class _Worker:
    def __init__(self, function: Callable[[Any], Any]) -> None:
        context = get_context("spawn")
        self.pipe, far_end = context.Pipe()
        self.process = context.Process(target=_serve, args=(function, far_end), daemon=True)
        self.process.start()
        far_end.close()
        self.index, self.began, self.tasks = 0, 0.0, 0

    def give(self, index: int, task: object) -> None:
        self.index, self.began, self.tasks = index, monotonic(), self.tasks + 1
        self.pipe.send(task)

    def stop(self) -> None:
        self.process.kill()
        self.process.join()
        self.pipe.close()


def isolated(
    function: Callable[[T], R], tasks: Sequence[T], workers: int, seconds: float
) -> Iterator[tuple[int, R | Lost]]:
    """Yield each task's index and result as it ends. A task is given up after `seconds`."""
    for name in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS"):
        os.environ.setdefault(name, "1")
    waiting = deque(range(len(tasks)))
    busy: list[_Worker] = []

    def assign(worker: _Worker, index: int) -> None:
        busy.append(worker)
        worker.give(index, tasks[index])

    try:
        while waiting or busy:
            while waiting and len(busy) < workers:
                assign(_Worker(function), waiting.popleft())
            worker = min(busy, key=lambda one: one.began)
            ready = wait([one.pipe for one in busy], max(0.0, worker.began + seconds - monotonic()))
            worker = next((one for one in busy if one.pipe in ready), worker)
            index = worker.index
            try:
                result = worker.pipe.recv() if ready else Lost(f"no answer after {seconds:g} s")
            except (EOFError, OSError):
                busy.remove(worker)
                worker.stop()
                if worker.tasks > 1:  # An earlier task may have corrupted the heap.
                    assign(_Worker(function), index)
                else:
                    yield index, Lost(f"its process died with code {worker.process.exitcode}")
                continue
            busy.remove(worker)
            if ready and waiting and worker.process.is_alive():
                assign(worker, waiting.popleft())
            else:
                worker.stop()
            yield index, result
    finally:
        for worker in busy:
            worker.stop()

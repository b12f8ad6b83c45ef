"""Local worker processes that are replaced when one dies, and that never outlive their run."""

import os
import signal
import threading
import time
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, Executor, Future
from typing import Any, TypeVar

from loky import ProcessPoolExecutor

from sdtr_core.execution.programs import end_with_this_process

T = TypeVar("T")


class Processes(Executor):
    def __init__(self, count: int) -> None:
        self._count = count
        self._pool = self._new_pool()

    def submit(self, fn: Callable[..., T], /, *args: Any, **kwargs: Any) -> Future[T]:
        try:
            return self._pool.submit(fn, *args, **kwargs)
        except BrokenExecutor:
            self.shutdown()
            self._pool = self._new_pool()
            return self._pool.submit(fn, *args, **kwargs)

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        """Calls still under way are ended: after Ctrl-C nobody waits for them.

        This is why we require psutil: with neither it nor `pgrep`, loky fails to end them, and hangs.
        """
        self._pool.shutdown(wait=wait, kill_workers=True)

    def _new_pool(self) -> Any:
        return ProcessPoolExecutor(self._count, initializer=_prepare_worker, initargs=(os.getpid(),))


def _prepare_worker(parent: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # A terminal sends Ctrl-C to all; the parent acts on it.
    end_with_this_process()
    if os.name == "posix":
        threading.Thread(target=_exit_with_parent, args=(parent,), daemon=True).start()


def _exit_with_parent(parent: int) -> None:
    while os.getppid() == parent:
        time.sleep(0.2)
    os._exit(1)

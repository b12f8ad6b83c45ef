"""Local worker processes that are replaced when one dies, and that never outlive their run."""

import os
import signal
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, Executor, Future, InvalidStateError
from contextlib import contextmanager, suppress
from functools import partial
from multiprocessing import resource_tracker
from typing import Any, TypeVar

from loky import ProcessPoolExecutor

from sdtr_core.execution.programs import end_with_this_process

T = TypeVar("T")


class Processes(Executor):
    def __init__(self, count: int) -> None:
        self._count = count
        self._pool = self._new_pool()

    def submit(self, fn: Callable[..., T], /, *args: Any, **kwargs: Any) -> Future[T]:
        with _interrupts_held():  # Workers start here, and inherit the signals that are blocked.
            try:
                future = self._pool.submit(fn, *args, **kwargs)
            except BrokenExecutor:
                self.shutdown()
                self._pool = self._new_pool()
                future = self._pool.submit(fn, *args, **kwargs)
        # At shutdown, loky gives an error to each waiting future, and crashes on one that was cancelled.
        future.set_exception = partial(_unless_cancelled, future.set_exception)
        return future

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        """Calls still under way are ended: after Ctrl-C nobody waits for them.

        This is why we require psutil: with neither it nor `pgrep`, loky fails to end them, and hangs.
        """
        self._pool.shutdown(wait=wait, kill_workers=True)

    def _new_pool(self) -> Any:
        if os.name == "posix":  # Its first start unblocks Ctrl-C, so that must come before any worker's.
            resource_tracker.ensure_running()
        return ProcessPoolExecutor(self._count, initializer=_prepare_worker, initargs=(os.getpid(),))


def _unless_cancelled(set_exception: Callable[[BaseException], None], error: BaseException) -> None:
    with suppress(InvalidStateError):
        set_exception(error)


@contextmanager
def _interrupts_held() -> Iterator[None]:
    """Ctrl-C would otherwise end a worker with a traceback, if it came before the worker could ignore it."""
    if os.name != "posix":
        yield
        return
    before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _prepare_worker(parent: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # A terminal sends Ctrl-C to all; the parent acts on it.
    end_with_this_process()
    if os.name == "posix":
        signal.pthread_sigmask(signal.SIG_UNBLOCK, [signal.SIGINT])
        threading.Thread(target=_exit_with_parent, args=(parent,), daemon=True).start()


def _exit_with_parent(parent: int) -> None:
    while os.getppid() == parent:
        time.sleep(0.2)
    os._exit(1)

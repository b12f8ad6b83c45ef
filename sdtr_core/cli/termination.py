"""Treat SIGTERM, which `kill` and batch systems send, as Ctrl-C: the run ends, and its result is printed."""

import os
import signal
import socket
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from sdtr_core.execution.programs import GRACE, end_descendants


@contextmanager
def sigterm_cancels(calls_run_here: bool) -> Iterator[None]:
    """Where the calls run in this process, the programs that they started are ended first.

    A thread does that, since no Python handler runs while `os.system` waits for its program.
    """
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    listener, waker = socket.socketpair()
    ended, handled = threading.Event(), threading.Event()

    def watch() -> None:
        while (number := listener.recv(1)) and number[0] != signal.SIGTERM:
            pass
        try:
            if number and calls_run_here:
                end_descendants()
        finally:
            ended.set()

    def cancel(*_: object) -> None:
        if not handled.is_set():  # `timeout` sends the signal twice, and the second must not lose the result.
            handled.set()
            ended.wait(3 * GRACE)
            raise KeyboardInterrupt

    waker.setblocking(False)
    thread = threading.Thread(target=watch, daemon=True)
    thread.start()
    handler, wakeup = signal.signal(signal.SIGTERM, cancel), signal.set_wakeup_fd(waker.fileno())

    def restore() -> None:
        if signal.getsignal(signal.SIGTERM) is cancel:
            signal.set_wakeup_fd(wakeup)
            signal.signal(signal.SIGTERM, handler)

    if os.name == "posix":  # Otherwise a function that ends a process of its own would cancel the run.
        os.register_at_fork(after_in_child=restore)
    try:
        yield
    finally:
        restore()
        waker.shutdown(socket.SHUT_WR)
        thread.join()
        waker.close()
        listener.close()

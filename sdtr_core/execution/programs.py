"""End the programs that the user's functions have started, once nothing waits for them."""

import os
import subprocess
import sys
from contextlib import suppress
from functools import cache
from multiprocessing import current_process

GRACE = 2.0
"""The seconds that a program has to end by itself, as by giving back a licence, before it is killed."""


@cache
def end_with_this_process() -> None:
    """Have every program that this worker starts killed when the worker ends, however it ends.

    A killed process can do nothing itself. So the worker leads a process group of its own, in which a shell
    waits for the worker's end of a pipe to close, and then kills the group.
    """
    if os.name != "posix":
        return
    with suppress(OSError):  # `setsid` fails in a process that leads a group already, which may hold others.
        os.setsid()
        watcher = subprocess.Popen(
            ["/bin/sh", "-c", "read line; kill -s KILL 0"],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
        )
        assert watcher.stdin is not None
        # This also keeps the pipe from being collected. A forked copy of it would outlive the worker.
        os.register_at_fork(after_in_child=lambda: watcher.stdin and watcher.stdin.close())


def is_dask_worker() -> bool:
    """Whether a Dask nanny started this process, and so would have its calls made again if it died."""
    return "distributed" in sys.modules and current_process().name.startswith("Dask Worker")


def end_descendants() -> None:
    """End every program that this process has started, and those that they have started."""
    import psutil  # Importing it would slow the start of every worker.

    programs = psutil.Process().children(recursive=True)
    for end in (psutil.Process.terminate, psutil.Process.kill):
        for program in programs:
            with suppress(psutil.Error):
                end(program)
        programs = psutil.wait_procs(programs, GRACE)[1]

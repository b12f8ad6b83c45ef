"""The flags that say where a run's calls are made and kept."""

import argparse
from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import AbstractContextManager, contextmanager, nullcontext
from pathlib import Path

from sdtr_core import ProblemError
from sdtr_core.execution.cluster import cluster_at

MOST_WORKERS = 1024
"""A larger count is surely a typing mistake, and would exhaust the machine."""


def declare(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("expensive analyses")
    where = group.add_mutually_exclusive_group()
    where.add_argument("--workers", type=int, metavar="N", help="Evaluate subproblems in N local processes.")
    where.add_argument("--scheduler", metavar="ADDRESS", help="Evaluate subproblems on this Dask cluster.")
    group.add_argument(
        "--journal",
        type=lambda name: Path(name).absolute(),  # An analysis may change the working folder.
        metavar="FILE",
        help="Keep every call in this file, and repeat none that it holds.",
    )


@contextmanager
def workers(given: argparse.Namespace) -> Iterator[Executor | None]:
    """The executor that the flags ask for, which lives until the block ends."""
    if given.journal and given.journal.resolve() in [path.resolve() for path in given.output]:
        raise ProblemError(f"--output would replace the journal `{given.journal}`. Choose another name.")
    with _executor(given) as pool:
        yield pool


def _executor(given: argparse.Namespace) -> AbstractContextManager[Executor | None]:
    if given.scheduler is not None:
        return cluster_at(given.scheduler)
    if given.workers is None:
        return nullcontext()
    if not 1 <= given.workers <= MOST_WORKERS:
        raise ProblemError(f"--workers must be from 1 to {MOST_WORKERS}, not {given.workers}.")
    from sdtr_core.execution.processes import Processes  # Importing loky would slow every other command.

    return Processes(given.workers)

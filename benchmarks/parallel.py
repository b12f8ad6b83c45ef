"""How much sooner a problem of slow Python functions is solved on workers than without them.

Every function and Jacobian call waits, as it would for an outside program, so few cores are needed. Starting
the workers is timed apart. Exits with 1 if a run does not converge, or differs at all from the serial one.
"""

import os
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import AbstractContextManager, contextmanager, nullcontext
from importlib import import_module
from threading import get_ident

import numpy as np

from benchmarks.reporting.commands import command, count, duration, exit_with, markdown
from sdtr_core import Block, Options, Problem, solve
from sdtr_core.arrays import Floats
from sdtr_core.execution.cluster import cluster_at
from sdtr_core.execution.processes import Processes


def waiting_cans(subproblems: int, wait: float) -> Problem:
    """Closed cans of one radius and different volumes, with the least metal."""

    def can(volume: float) -> Block:
        def values(x0: Floats, xj: Floats) -> list[float]:
            time.sleep(wait)
            return [2 * np.pi * x0[0] * (x0[0] + xj[0]), volume - np.pi * x0[0] ** 2 * xj[0]]

        def slopes(x0: Floats, xj: Floats) -> Floats:
            time.sleep(wait)
            return np.pi * np.array([[4 * x0[0] + 2 * xj[0], 2 * x0[0]], [-2 * x0[0] * xj[0], -(x0[0] ** 2)]])

        return Block(values, jacobian=slopes, start=[10.0], lower=0.1, inequalities=1)

    cans = [can(volume) for volume in np.linspace(200, 1000, subproblems).tolist()]
    return Problem.from_blocks(Block(start=[10.0], lower=0.1), cans)


@contextmanager
def local_cluster(workers: int) -> Iterator[Executor]:
    from distributed import LocalCluster

    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with (
        LocalCluster(n_workers=workers, threads_per_worker=1, **loopback) as cluster,
        cluster_at(cluster.scheduler_address) as executor,
    ):
        yield executor


ENGINES: Mapping[str, Callable[[int], AbstractContextManager[Executor | None]]] = {
    "serial": lambda _: nullcontext(),
    "threads": ThreadPoolExecutor,
    "processes": Processes,
    "dask": local_cluster,
}


def rouse(executor: Executor, workers: int) -> None:
    """Return once every worker has started, and has imported what the functions need."""

    def answer(_: int) -> tuple[int, int]:
        import_module("sdtr_core.execution.serialisation")
        time.sleep(0.05)
        return os.getpid(), get_ident()

    answered: set[tuple[int, int]] = set()
    while len(answered) < workers:
        answered.update(executor.map(answer, range(2 * workers)))


def main(arguments: Sequence[str]) -> int:
    parser = command("parallel", __doc__)
    parser.add_argument("--subproblems", type=count, default=16, metavar="P", help="(default: 16)")
    parser.add_argument("--workers", type=count, default=8, metavar="N", help="(default: 8)")
    parser.add_argument("--wait", type=duration, default=0.02, metavar="SECONDS", help="(default: 0.02)")
    parser.add_argument("--dask", action="store_true", help="also start a Dask cluster on this machine")
    given = parser.parse_args(arguments)
    problem, rows, sound = waiting_cans(given.subproblems, given.wait), [], True
    expected = {
        name: solve(waiting_cans(given.subproblems, 0), Options(method=name)) for name in ("tr", "sdtr")
    }
    serial: dict[str, float] = {}
    for name in (name for name in ENGINES if name != "dask" or given.dask):
        began = time.perf_counter()
        with ENGINES[name](given.workers) as executor:
            if executor:
                rouse(executor, given.workers)
            row = [name, f"{time.perf_counter() - began:.1f}"]
            for method in expected:
                began = time.perf_counter()
                result = solve(problem, Options(method=method), executor)
                seconds = time.perf_counter() - began
                sound &= result.status == "converged" and result == expected[method]
                row += [f"{seconds:.2f}", f"{serial.setdefault(method, seconds) / seconds:.1f}"]
        rows.append(row)
    print(markdown(["engine", "start, s", "TR, s", "times sooner", "SDTR, s", "times sooner"], rows))
    return 0 if sound else 1


if __name__ == "__main__":
    exit_with(main)

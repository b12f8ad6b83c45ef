"""Runs on threads, processes and a Dask cluster equal the serial run, and survive their workers."""

import json
import os
import signal
import subprocess
import sys
import threading
from concurrent.futures import Future, ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import suppress
from multiprocessing import get_context
from pathlib import Path

import cloudpickle
import psutil
import pytest
import restated
from distributed import Client, KilledWorker, LocalCluster
from restated import Spy, cans

from sdtr_core import Block, Options, Problem, ProblemError, load, solve
from sdtr_core.cli.main import main
from sdtr_core.execution import cluster
from sdtr_core.execution.processes import Processes

pytestmark = pytest.mark.xdist_group("executors")  # One process, so that each pool is started once.
cloudpickle.register_pickle_by_value(restated)
LOOPBACK = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}


@pytest.fixture(scope="module")
def dask():
    with LocalCluster(n_workers=2, **LOOPBACK) as local, Client(local, set_as_default=False) as client:
        yield client


@pytest.fixture(scope="module")
def processes():
    with Processes(2) as pool:
        yield pool


@pytest.fixture(scope="module")
def threads():
    with ThreadPoolExecutor(3) as pool:
        yield pool


@pytest.fixture
def executor(request):
    found = request.getfixturevalue(request.param)
    return found.get_executor() if request.param == "dask" else found


def on(*names):
    return pytest.mark.parametrize("executor", names, indirect=True)


def dying(marker):
    """The first call to leave the start takes its process down."""

    def around(function, kind, block):
        def fragile(x0, xj):
            if block == 1 and x0[0] != 3 and not marker.exists():
                marker.touch()
                os._exit(9)
            return function(x0, xj)

        return fragile

    return around


@on("threads", "processes", "dask")
@pytest.mark.parametrize(
    ("problem", "options"),
    [(cans(), Options(preset="paper")), (cans(False), None), (load("two_cans"), Options(hessian="exact"))],
)
def test_the_result_is_identical_to_the_serial_one(executor, problem, options):
    result = solve(problem, options, executor)
    assert result.status == "converged" and result == solve(problem, options)


def test_blocks_run_side_by_side_and_threads_see_the_users_own_objects(threads):
    spy, both = Spy(), threading.Barrier(2, timeout=60)

    def meeting(function, kind, block):
        def met(x0, xj):
            if (x0[0], xj[0]) == (3, 10):
                both.wait()
            return function(x0, xj)

        return spy(met, kind, block)

    result = solve(cans(False, meeting), executor=threads)
    assert result.status == "converged" and not both.broken
    assert result.calls == spy.counts()


@on("processes", "dask")
def test_a_call_whose_worker_dies_is_made_again(executor, tmp_path):
    assert solve(cans(around=dying(tmp_path / "died")), executor=executor) == solve(cans())
    assert (tmp_path / "died").exists()


@pytest.mark.skipif(os.name != "posix", reason="Windows has no process groups.")
@on("processes", "dask")
def test_a_killed_workers_program_is_gone_before_its_call_is_made_again(executor, tmp_path):
    record = tmp_path / "program"

    def analysis(x):
        if not record.exists():
            record.write_text(str(subprocess.Popen(["sleep", "30"]).pid))
            os.kill(os.getpid(), signal.SIGKILL)
        with suppress(psutil.NoSuchProcess):
            assert psutil.Process(int(record.read_text())).status() == psutil.STATUS_ZOMBIE
        return x @ x

    result = solve(Problem.from_blocks(Block(analysis, start=[1.0])), Options(max_calls=3), executor)
    assert result.status == "limit" and not any("raised" in note for note in result.notes)


def test_a_death_on_dask_points_to_its_limit_on_long_calls(dask, monkeypatch):
    def killed(*_):
        future = Future()
        future.set_exception(KilledWorker("task", None, 3))
        return future

    executor = dask.get_executor()
    monkeypatch.setattr(executor, "submit", killed)
    monkeypatch.setattr(KilledWorker, "__str__", lambda _: "All its workers died")
    assert "worker-ttl" in solve(cans(), executor=executor).message


def test_a_call_that_always_kills_its_worker_is_a_failed_call(processes):
    problem = Problem.from_blocks(Block(lambda x: os._exit(9), start=[1.0], name="wing"))
    result = solve(problem, executor=processes)
    assert result.status == "evaluation_error"
    assert "`wing`" in result.message and "its worker died" in result.message


def test_a_block_that_keeps_killing_its_workers_ends_the_run(threads):
    class Death(BaseException):
        """A pool of threads reports it as a pool of processes reports a worker's death."""

    spy = Spy()

    def around(function, kind, block):
        def fragile(x0, xj):
            if block == 2 and len(spy.seen) > 8:
                raise Death
            return function(x0, xj)

        return spy(fragile, kind, block)

    result = solve(cans(around=around), executor=threads)
    assert result.status == "evaluation_error" and "`can2` now brings its worker down" in result.message
    assert result.objective > 0 and len(spy.seen) < 100


def test_a_standard_pool_takes_lambdas_and_ends_the_run_clearly_when_it_breaks(tmp_path):
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        assert solve(cans(), executor=pool) == solve(cans())
        result = solve(cans(around=dying(tmp_path / "died")), executor=pool)
    assert result.status == "evaluation_error" and "A worker died" in result.message
    assert list(result.x.values()) == [3, 10, 10] and result.objective == pytest.approx(490.0884540)


def test_a_cluster_without_workers_ends_the_run(monkeypatch):
    monkeypatch.setattr(cluster, "PATIENCE", 0.1)
    with LocalCluster(n_workers=0, **LOOPBACK) as local, Client(local, set_as_default=False) as client:
        result = solve(cans(), executor=client.get_executor())
    assert result.status == "evaluation_error" and "No worker" in result.message


def test_the_budget_of_time_ends_the_wait_for_a_call_that_hangs():
    release = threading.Event()
    with ThreadPoolExecutor(1) as pool:
        problem = Problem.from_blocks(Block(lambda x: float(release.wait(60)), start=[1.0]))
        result = solve(problem, Options(max_seconds=0.2), pool)
        release.set()
    assert result.status == "limit"


@on("processes", "dask")
def test_what_cannot_be_sent_and_a_wrong_shape_are_reported(executor):
    lock = threading.Lock()
    with pytest.raises(ProblemError, match="`wing` cannot be sent to a worker"):
        solve(Problem.from_blocks(Block(lambda x: lock.locked(), start=[1], name="wing")), executor=executor)
    with pytest.raises(ProblemError, match="block `wing` returned shape"):
        solve(Problem.from_blocks(Block(lambda x: [1, 2], start=[1], name="wing")), executor=executor)


def test_a_dask_client_serves_as_an_executor(dask):
    assert solve(cans(), Options(max_calls=8), dask) == solve(cans(), Options(max_calls=8))


def test_the_command_uses_a_scheduler(dask, capsys):
    before = sum(dask.run(lambda dask_worker: dask_worker.state.executed_count).values())
    assert main(["solve", "two_cans", "--json", "--scheduler", dask.scheduler.address]) == 0
    assert json.loads(capsys.readouterr().out) == solve(load("two_cans")).to_dict()
    assert sum(dask.run(lambda dask_worker: dask_worker.state.executed_count).values()) > before


def test_a_worker_starts_without_scipy():
    code = "import sys, sdtr_core.execution.serialisation; sys.exit('scipy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], cwd=Path(__file__).parents[2]).returncode == 0


def test_what_is_no_executor_is_refused():
    with pytest.raises(ProblemError, match="`executor` must be"):
        solve(cans(), executor=4)

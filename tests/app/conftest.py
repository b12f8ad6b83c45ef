import threading
import time
from dataclasses import replace

import pytest

from sdtr_core.problem.oracle import OracleWrapper
from sdtr_ui.runtime.job import Job


@pytest.fixture
def wait_until():
    def wait(condition):
        deadline = time.monotonic() + 60
        while not condition():
            assert time.monotonic() < deadline, "The condition never held."
            time.sleep(0.002)

    return wait


@pytest.fixture
def finish(wait_until):
    """Play a playback to its end, without waiting."""

    def play(playback):
        playback.play()
        wait_until(lambda: playback.tick(time.monotonic(), float("inf")) or playback.finished)
        return playback

    return play


@pytest.fixture
def work(wait_until):
    def to_the_end(plan):
        job = Job(plan.work, plan.size)
        wait_until(lambda: job.renew() or not job.running)
        assert not job.error
        return job.done

    return to_the_end


class Analysis(OracleWrapper):
    """An oracle like an engineer's: it has no formulas, counts its calls, and can be held up."""

    def __init__(self, inner):
        super().__init__(inner)
        self.capabilities = replace(inner.capabilities, hessians=False, black_box=True)
        self.calls = 0
        self.entered, self.gate = threading.Event(), threading.Event()
        self.gate.set()

    def evaluate(self, kind, x, wanted):
        self.entered.set()
        assert self.gate.wait(60)
        self.calls += int(wanted.sum())
        return self.inner.evaluate(kind, x, wanted)


@pytest.fixture
def expensive():
    """Propane, as if it were made of costly Python functions and had no known solution."""
    from sdtr_core import load

    problem = load("propane")
    return replace(problem, oracle=Analysis(problem.oracle), solution=None)

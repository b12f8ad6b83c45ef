"""SDTR and TR against other solvers, all judged alike by where they end."""

from collections.abc import Generator, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from math import isfinite

import numpy as np

from sdtr_core import Options, Problem
from sdtr_core.analysis import peers
from sdtr_core.arrays import Bools, Floats
from sdtr_core.exports.record import Columns, Record
from sdtr_core.problem.calls import Kind
from sdtr_core.problem.oracle import Oracle, OracleWrapper, Reply
from sdtr_core.records import Status
from sdtr_core.report import HEADLINES
from sdtr_core.solver.settings import settle
from sdtr_ui.runtime import budget
from sdtr_ui.runtime.batch import Batch, recorded

PEER_SECONDS = 30.0
FEASIBLE, SAME_OBJECTIVE = 1e-5, 1e-5
"""The violation allowed at an end point, and its relative distance from the best objective."""


@dataclass(frozen=True, eq=False)
class Finish:
    name: str
    columns: Columns
    calls: int
    objective: float
    violation: float
    claim: str
    """What the solver itself says."""
    checked: bool
    """Whether it is a run of ours that converged."""


@dataclass(frozen=True)
class Contest:
    problem: Problem
    options: Options

    @property
    def methods(self) -> tuple[str, ...]:
        return ("sdtr", "tr") if self.problem.subproblems else ("tr",)

    @property
    def peers(self) -> tuple[str, ...]:
        """Empty for a problem that lacks a Jacobian, since the peers are given no finite differences."""
        return () if self.problem.oracle.capabilities.differenced.any() else tuple(peers.PEERS)

    @property
    def size(self) -> int:
        return len(self.methods) + len(self.peers)

    def work(self, batch: Batch[Finish]) -> Iterator[Finish | None]:
        for method in self.methods:
            record = yield from recorded(self.problem, replace(self.options, method=method))
            yield _ours(record)
        allowed = settle(self.problem, budget.capped(self.problem, self.options))
        most_calls, seconds = allowed.max_calls, allowed.max_seconds
        seconds = seconds if budget.costly(self.problem) else min(seconds, PEER_SECONDS)
        for name in self.peers:
            yield (yield from _peer(name, self.problem, most_calls, seconds, batch))


class Judge:
    """Holds every end point to the same two tests, whatever its solver says of it."""

    def __init__(self, problem: Problem, finishes: Sequence[Finish]) -> None:
        # No solver is held to a smaller violation than a converged run of ours has.
        self.allowance = max([FEASIBLE, *(finish.violation for finish in finishes if finish.checked)])
        known = problem.solution.objective if problem.solution else None
        seen = [finish.objective for finish in finishes if self.feasible(finish)]
        seen += [] if known is None else [known]
        self.best = (max if problem.maximize else min)(seen, default=None)

    def feasible(self, finish: Finish) -> bool:
        return finish.violation <= self.allowance and isfinite(finish.objective)

    def verdict(self, finish: Finish) -> str:
        if self.best is None or not self.feasible(finish):
            return "✗ Not feasible" if isfinite(finish.objective) else "✗ No value there"
        gap = abs(finish.objective - self.best)
        return "✓ Best objective seen" if gap <= _margin(self.best) else f"Feasible, {gap:.3g} worse"

    def arrival(self, finish: Finish) -> int | None:
        """The calls until it first stood as well as at its end. This does not depend on when it stops."""
        if not self.feasible(finish):
            return None
        columns = finish.columns
        near = np.abs(columns["objective"] - finish.objective) <= _margin(finish.objective)
        return int(columns["calls"][near & (columns["violation"] <= self.allowance)][0])


def _margin(objective: float) -> float:
    return SAME_OBJECTIVE * max(1.0, abs(objective))


def _ours(record: Record) -> Finish:
    result = record.result
    end = (result.total_calls, result.objective, result.violation)
    columns = {
        name: np.append(record.columns[name], last)
        for name, last in zip(("calls", "objective", "violation"), end, strict=True)
    }
    return Finish(record.method, columns, *end, HEADLINES[result.status], result.status is Status.CONVERGED)


def _peer(
    name: str, problem: Problem, most_calls: int, seconds: float, batch: Batch[Finish]
) -> Generator[None, None, Finish]:
    """A peer cannot be paused, so one that is no longer wanted is broken off, and begun again later."""
    while True:
        watched = _Watched(problem.oracle, batch, most_calls)
        with suppress(_Unwanted):
            run = peers.run(name, replace(problem, oracle=watched), seconds)
            break
        yield
    end = replace(run.end, calls=min(run.end.calls, watched.calls))  # The peer counts a refused call too.
    visits = [*run.trace, end]
    columns = {
        key: np.array([getattr(visit, key) for visit in visits], dtype=float)
        for key in ("calls", "objective", "violation")
    }
    claim = "Success" if run.claimed else run.message.rstrip(".")
    return Finish(name, columns, end.calls, end.objective, end.violation, claim, False)


class _Unwanted(Exception):
    pass


class _Watched(OracleWrapper):
    """An oracle through which a batch keeps its hold on a peer, and on its calls."""

    def __init__(self, inner: Oracle, batch: Batch[Finish], most_calls: int) -> None:
        super().__init__(inner)
        self.batch, self.most_calls, self.calls = batch, most_calls, 0

    def evaluate(self, kind: Kind, x: Floats, wanted: Bools) -> Reply:
        if not self.batch.wanted:
            raise _Unwanted
        cost = int(wanted.sum())
        if self.calls and self.calls + cost > self.most_calls:  # Without its start, a peer has no end point.
            raise peers.GaveUp("It ran out of calls.")
        self.calls += cost
        self.batch.breathe()
        return self.inner.evaluate(kind, x, wanted)

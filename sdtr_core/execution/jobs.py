"""Split an evaluation into a call for each subproblem, and group calls into jobs for workers."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from sdtr_core.arrays import Bools, Floats, Ints
from sdtr_core.problem.calls import Call, Kind, Outcome, Performer
from sdtr_core.problem.oracle import Oracle, Reply
from sdtr_core.problem.problem import Problem
from sdtr_core.problem.structure import Structure

MOST_BATCHED_JOBS = 8
"""Where an oracle evaluates many subproblems at once, a job for each would be all overhead."""


@dataclass(eq=False)
class Layout:
    """Where each subproblem stands in x and in an oracle's replies."""

    structure: Structure
    _places: dict[Kind, list[Ints]] = field(default_factory=dict)

    @cached_property
    def reads(self) -> list[Ints]:
        block, variable = self.structure.reads
        return [variable[places] for places in self._grouped(block)]

    def places_of(self, kind: Kind) -> list[Ints]:
        if kind not in self._places:
            self._places[kind] = self._grouped(self.structure.owners(kind))
        return self._places[kind]

    def calls(self, kind: Kind, x: Floats, wanted: Bools) -> list[Call]:
        return [Call(kind, block, x[self.reads[block]]) for block in np.flatnonzero(wanted).tolist()]

    def reply(self, kind: Kind, outcomes: dict[int, Outcome]) -> Reply:
        places = self.places_of(kind)
        numbers = np.full(sum(map(len, places)), np.nan)
        for block, outcome in outcomes.items():
            numbers[places[block]] = outcome.numbers
        return Reply(numbers, {block: outcome.error for block, outcome in outcomes.items()})

    def _grouped(self, owners: Ints) -> list[Ints]:
        ends = np.cumsum(np.bincount(owners, minlength=self.structure.blocks))
        return np.split(np.argsort(owners, kind="stable"), ends[:-1])


@dataclass(frozen=True, eq=False)
class BatchedEvaluation:
    """Performs calls of one kind, which agree on x0, in one evaluation of an oracle."""

    oracle: Oracle
    layout: Layout
    start: Floats
    title: str = "The problem"

    def perform(self, calls: Sequence[Call]) -> list[Outcome]:
        x, wanted = self.start.copy(), np.zeros(self.layout.structure.blocks, dtype=bool)
        for call in calls:
            x[self.layout.reads[call.block]], wanted[call.block] = call.x, True
        reply, places = self.oracle.evaluate(calls[0].kind, x, wanted), self.layout.places_of(calls[0].kind)
        return [
            Outcome(reply.numbers[places[call.block]], reply.errors.get(call.block, "")) for call in calls
        ]


class JobPlanner:
    def __init__(self, problem: Problem, layout: Layout) -> None:
        self._performers = problem.oracle.performers
        self._batched = BatchedEvaluation(problem.oracle, layout, problem.start)

    def jobs(self, calls: list[Call], parallel: bool) -> list[tuple[Performer, list[Call]]]:
        if self._performers:
            return [(self._performers[call.block], [call]) for call in calls]
        count = min(len(calls), MOST_BATCHED_JOBS if parallel else 1)
        return [(self._batched, calls[first::count]) for first in range(count)]

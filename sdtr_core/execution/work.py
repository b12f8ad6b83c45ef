"""A problem's evaluations, cut into calls and grouped into jobs."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from sdtr_core.arrays import Bools, Floats, Ints
from sdtr_core.problem.block_oracle import BlockOracle
from sdtr_core.problem.calls import Call, Kind, Outcome, Performer
from sdtr_core.problem.problem import Problem
from sdtr_core.problem.structure import Oracle, Reply, Structure

MOST_FORMULA_JOBS = 8
"""Formulas are evaluated many at a time, so a job for each subproblem would be all overhead."""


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
class Together:
    """Performs calls of one kind, which agree on x0, in one evaluation of an oracle."""

    oracle: Oracle
    layout: Layout
    start: Floats

    def perform(self, calls: Sequence[Call]) -> list[Outcome]:
        x, wanted = self.start.copy(), np.zeros(self.layout.structure.blocks, dtype=bool)
        for call in calls:
            x[self.layout.reads[call.block]], wanted[call.block] = call.x, True
        reply, places = self.oracle.evaluate(calls[0].kind, x, wanted), self.layout.places_of(calls[0].kind)
        return [
            Outcome(reply.numbers[places[call.block]], reply.errors.get(call.block, "")) for call in calls
        ]


class Work:
    def __init__(self, problem: Problem) -> None:
        self.layout = Layout(problem.structure)
        self.blocks = problem.oracle if isinstance(problem.oracle, BlockOracle) else None
        self._together = Together(problem.oracle, self.layout, problem.start)

    def jobs(self, calls: list[Call], parallel: bool) -> list[tuple[Performer, list[Call]]]:
        if self.blocks:
            return [(self.blocks.routines[call.block], [call]) for call in calls]
        count = min(len(calls), MOST_FORMULA_JOBS if parallel else 1)
        return [(self._together, calls[first::count]) for first in range(count)]

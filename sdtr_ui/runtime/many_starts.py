"""Runs from many seeded starts, and the distinct minima that they find."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sdtr_core import Options, Problem
from sdtr_core.analysis.variants import scattered, with_start
from sdtr_core.arrays import Bools, Floats
from sdtr_ui.runtime.job import Job, Summary, summarised

SAME_POINT, SAME_OBJECTIVE = 1e-2, 1e-5
"""Relative differences within which two end points are one minimum."""
SMALLEST_SIZE = 0.1
"""A variable nearer to zero than this is compared as if it had this size, since 0 has no relative error."""


@dataclass(frozen=True)
class Starts:
    """A plan to solve one problem from `count` seeded starts, with each of the `entries`."""

    problem: Problem
    entries: dict[str, Options]
    count: int
    spread: float
    """How far a start may move, as a share of each variable's size."""
    seed: int
    by_range: bool = True
    """Whether a variable with two bounds takes their distance as its size, and one at 0 takes 1."""

    @property
    def size(self) -> int:
        return self.count * len(self.entries)

    @cached_property
    def points(self) -> Floats:
        problem = self.problem
        sizes = np.abs(problem.start)
        if self.by_range:
            widths = problem.upper - problem.lower
            sizes = np.where(np.isfinite(widths), widths, np.where(sizes > 0, sizes, 1.0))
        return scattered(problem, self.spread * sizes, self.count, self.seed)

    def case(self, number: int) -> Problem:
        return with_start(self.problem, self.points[number], f"{self.problem.name}, start {number + 1}")

    def work(self, job: Job[Summary]) -> Iterator[Summary | None]:
        """Run every method from the first start, then from the second, and so on."""
        for number in range(self.count):
            for options in self.entries.values():
                yield (yield from summarised(self.case(number), options))


def apart(one: Floats, other: Floats) -> Bools:
    """The variables in which two end points differ."""
    sizes = np.maximum(np.maximum(np.abs(one), np.abs(other)), SMALLEST_SIZE)
    return np.asarray(np.abs(one - other) > SAME_POINT * sizes)


def minima(summaries: Sequence[Summary], maximize: bool) -> list[list[int]]:
    """The indices of the converged runs, grouped by end point. Groups and their runs come best first."""
    sign = -1 if maximize else 1
    converged = [place for place, summary in enumerate(summaries) if summary.converged]
    groups: list[list[int]] = []
    for place in sorted(converged, key=lambda place: sign * summaries[place].objective):
        match = next((group for group in groups if _same(summaries[group[0]], summaries[place])), None)
        if match is None:
            groups.append([place])
        else:
            match.append(place)
    return groups


def same_objective(one: Summary, other: Summary) -> bool:
    return abs(one.objective - other.objective) <= SAME_OBJECTIVE * max(1.0, abs(one.objective))


def _same(one: Summary, other: Summary) -> bool:
    return same_objective(one, other) and not apart(one.x, other.x).any()

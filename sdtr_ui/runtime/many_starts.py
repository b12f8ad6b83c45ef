"""Runs from many seeded starts, and the distinct minima that they find."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sdtr_core import Options, Problem
from sdtr_core.analysis.variants import scattered, with_start
from sdtr_core.arrays import Bools, Floats
from sdtr_ui.runtime.batch import Batch, Score, scored

SAME_POINT, SAME_OBJECTIVE = 1e-2, 1e-5
"""Relative differences within which two end points are one minimum."""


@dataclass(frozen=True)
class Starts:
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

    def work(self, batch: Batch[Score]) -> Iterator[Score | None]:
        """Each method in turn, start after start."""
        for number in range(self.count):
            for options in self.entries.values():
                yield (yield from scored(self.case(number), options))


def apart(one: Floats, other: Floats) -> Bools:
    """The variables in which two end points differ."""
    sizes = np.maximum(np.maximum(np.abs(one), np.abs(other)), 0.1)
    return np.asarray(np.abs(one - other) > SAME_POINT * sizes)


def minima(scores: Sequence[Score], maximize: bool) -> list[list[int]]:
    """The places of the converged runs, grouped by end point. The best comes first, also in each group."""
    sign = -1 if maximize else 1
    converged = [place for place, score in enumerate(scores) if score.converged]
    groups: list[list[int]] = []
    for place in sorted(converged, key=lambda place: sign * scores[place].objective):
        home = next((group for group in groups if _same(scores[group[0]], scores[place])), None)
        if home is None:
            groups.append([place])
        else:
            home.append(place)
    return groups


def same_objective(one: Score, other: Score) -> bool:
    return abs(one.objective - other.objective) <= SAME_OBJECTIVE * max(1.0, abs(one.objective))


def _same(one: Score, other: Score) -> bool:
    return same_objective(one, other) and not apart(one.x, other.x).any()

"""A run's steps as columns of numbers to draw, thinned where there are too many."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import compress

import numpy as np

from sdtr_core.analysis.reference import Reference
from sdtr_core.arrays import Ints
from sdtr_core.exports.record import Columns, distances, iterates
from sdtr_core.records import Step

GOLDEN_RATIO = (5**0.5 - 1) / 2
"""Its multiples, modulo 1, spread evenly and never repeat."""


@dataclass(frozen=True, eq=False)
class History:
    """Each column holds the start, then one number for each of `steps`."""

    steps: list[Step]
    numbers: Ints
    """The indices of `steps` in the whole run."""
    columns: Columns


def history(steps: Sequence[Step], target: Reference, relative: bool, most: int) -> History:
    """Tabulate one or more steps, keeping about `most` coordination steps at most, and as many of Step 2."""
    numbers = thinned(steps, most)
    kept = [steps[number] for number in numbers]
    first = steps[0]
    starts = {
        "calls": first.start.found_at,
        "objective": first.start.objective,
        "violation": first.start.violation,
        "radius": first.radius,
        "penalty": first.penalty,
        "cauchy": first.cauchy,
    }
    columns = {
        name: np.array([start, *(getattr(step, name) for step in kept)], dtype=float)
        for name, start in starts.items()
    }
    last = steps[-1].objective if target.last_objective is None else target.last_objective
    columns["gap"] = np.abs(columns["objective"] - last)
    drawn = [True, *np.isin(np.arange(len(steps)), numbers)]
    points = [x.copy() for x in compress(iterates(first.start.x, steps), drawn)]
    columns["distance"] = distances(points, points[-1] if target.x is None else target.x, relative)
    return History(kept, numbers, columns)


def thinned(steps: Sequence[Step], most: int) -> Ints:
    """Which steps to draw. As a run grows, points drop out but never come back, so nothing flickers."""
    coordinating = np.array([step.subproblem is None for step in steps])
    keep = np.zeros(len(steps), dtype=bool)
    for kind in (np.flatnonzero(coordinating), np.flatnonzero(~coordinating)):
        share = 0.5 ** np.ceil(np.log2(max(1.0, kind.size / most)))
        # Every n-th step would show only some of the subproblems, since they take turns.
        keep[kind[np.arange(kind.size) * GOLDEN_RATIO % 1 < share]] = True
    keep[-2:] = True
    return np.flatnonzero(keep)

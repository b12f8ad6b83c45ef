"""A finished run, and its steps as columns of numbers."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sdtr_core.analysis.reference import Reference, reference
from sdtr_core.analysis.sensitivity.analysis import sensitivity
from sdtr_core.analysis.sensitivity.record import Sensitivity
from sdtr_core.arrays import Floats
from sdtr_core.errors import ProblemError
from sdtr_core.options import Options
from sdtr_core.problem.problem import Problem
from sdtr_core.records import Result, Status, Step
from sdtr_core.solver.settings import Settings, settle

COLUMNS = (
    "calls",
    "subproblem",
    "accepted",
    "objective",
    "violation",
    "distance",
    "radius",
    "penalty",
    "cauchy",
    "ratio",
)
_WHOLE = ("calls", "subproblem", "accepted")
_ZERO = 1e-6
"""A variable smaller than this at the target is taken to be zero there, which gives it no size."""

Columns = dict[str, Floats]
"""Each column holds the value at the start, and then one for each step. NaN stands for no value."""


@dataclass(frozen=True, eq=False)
class Record:
    problem: Problem
    options: Options
    steps: Sequence[Step]
    result: Result
    known_sensitivity: Sensitivity | None = None

    @cached_property
    def sensitivity(self) -> Sensitivity | None:
        """That of a converged run. Python functions may be costly, so they are never called for it here."""
        free = self.result.status is Status.CONVERGED and not self.problem.oracle.capabilities.black_box
        try:
            return self.known_sensitivity or (sensitivity(self.problem, self.result) if free else None)
        except ProblemError:  # The run is worth saving without it.
            return None

    @cached_property
    def settings(self) -> Settings:
        return settle(self.problem, self.options)

    @property
    def method(self) -> str:
        return self.settings.method.upper()

    @cached_property
    def reference(self) -> Reference:
        return reference(self.problem, self.result)

    @cached_property
    def columns(self) -> Columns:
        began = self.steps[0].start if self.steps else self.result
        start = {"calls": 0, "objective": began.objective, "violation": began.violation}
        start |= {name: getattr(self.settings, name) for name in ("radius", "penalty", "cauchy")}
        target = self.reference.x
        assert target is not None, "A run that has ended always has a point to measure to."
        return {
            name: distances(self.points(), target)
            if name == "distance"
            else np.array([start.get(name), *(getattr(step, name) for step in self.steps)], dtype=float)
            for name in COLUMNS
        }

    def points(self) -> Iterator[Floats]:
        start = self.steps[0].start.x if self.steps else np.array(list(self.result.x.values()))
        return iterates(start, self.steps)


def iterates(start: Floats, steps: Iterable[Step]) -> Iterator[Floats]:
    """The start, and the iterate after each step. One array is reused."""
    x = start.copy()
    yield x
    for step in steps:
        x[step.variables] = step.x
        yield x


def distances(points: Iterable[Floats], target: Floats, relative: bool = False) -> Floats:
    """Euclidean distances to the target, in the user's units or `relative` to each variable's size there."""
    sizes = np.where(np.abs(target) > _ZERO, np.abs(target), 1.0) if relative else 1.0
    with np.errstate(all="ignore"):
        return np.array([np.linalg.norm((x - target) / sizes) for x in points])


def cells(name: str, column: Floats) -> list[float | None]:
    """A column as files hold it: None for what is not finite, and counts as whole numbers."""
    kind = int if name in _WHOLE else float
    return [kind(value) if known else None for value, known in zip(column, np.isfinite(column), strict=True)]

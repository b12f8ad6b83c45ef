"""Runs over a range of one or two settings or parameters."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product
from math import nan
from typing import Any

import numpy as np

from sdtr_core import Options, Problem, ProblemError
from sdtr_core.analysis.variants import with_parameters
from sdtr_core.options import SPECS
from sdtr_core.records import Status
from sdtr_ui.runtime import budget
from sdtr_ui.runtime.job import Job, Summary, summarised

Cell = tuple[int, ...]
"""An index along each axis of a sweep."""


@dataclass(frozen=True)
class Factor:
    """Something to vary: an option, or a parameter of the problem."""

    name: str
    is_option: bool

    @property
    def label(self) -> str:
        return SPECS[self.name].label if self.is_option else f"Parameter {self.name}"

    def values(self, first: float, last: float, count: int) -> tuple[float, ...]:
        """Options go by equal ratios and parameters by equal steps, with no more digits than it takes."""
        low, high = sorted((float(first), float(last)))
        exact = (np.geomspace if self.is_option else np.linspace)(low, high, count)
        slack = np.diff(exact) / 50  # Rounding by this much does not show on the chart.
        inner = [_rounded(value, room) for value, room in zip(exact[1:-1], slack[:-1], strict=True)]
        return tuple(dict.fromkeys([low, *inner, high]))


@dataclass(frozen=True)
class Sweep:
    """A plan to solve one problem at every combination of the values in `axes`."""

    problem: Problem
    entries: dict[str, Options]
    axes: dict[Factor, tuple[float, ...]]

    @cached_property
    def cells(self) -> list[Cell]:
        return list(product(*(range(len(values)) for values in self.axes.values())))

    @property
    def size(self) -> int:
        return len(self.cells) * len(self.entries)

    def setting(self, cell: Cell) -> dict[Factor, float]:
        return {
            factor: values[place] for (factor, values), place in zip(self.axes.items(), cell, strict=True)
        }

    def case(self, cell: Cell) -> tuple[Problem, list[Options]]:
        setting = self.setting(cell)
        options: dict[str, Any] = {
            factor.name: value for factor, value in setting.items() if factor.is_option
        }
        parameters = {factor.name: value for factor, value in setting.items() if not factor.is_option}
        runs = [replace(entry, **options) for entry in self.entries.values()]
        return with_parameters(self.problem, parameters, budget.limits_for(self.problem)), runs

    def work(self, job: Job[Summary]) -> Iterator[Summary | None]:
        """Run every method in the first cell, then in the second, and so on."""
        for cell in self.cells:
            try:
                problem, runs = self.case(cell)
            except ProblemError:  # A formula has no value with these parameters.
                yield from [Summary(Status.EVALUATION_ERROR, 0, 0, nan, self.problem.start)] * len(
                    self.entries
                )
                continue
            for options in runs:
                yield (yield from summarised(problem, options))


def _rounded(value: float, room: float) -> float:
    """The number with the fewest digits within `room` of the value."""
    rounded = (0.0, *(float(f"{value:.{digits}g}") for digits in range(1, 18)))
    return next(near for near in rounded if abs(near - value) <= abs(room))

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
from sdtr_ui.runtime.batch import Batch, Score, scored

Cell = tuple[int, ...]
"""A place along each axis."""


@dataclass(frozen=True)
class Knob:
    """Something to vary: an option, or a parameter of the problem."""

    name: str
    is_option: bool

    @property
    def label(self) -> str:
        return SPECS[self.name].label if self.is_option else f"Parameter {self.name}"

    def values(self, first: float, last: float, count: int) -> tuple[float, ...]:
        """Options go by equal factors and parameters by equal steps, with no more digits than it takes."""
        low, high = sorted((float(first), float(last)))
        exact = (np.geomspace if self.is_option else np.linspace)(low, high, count)
        slack = np.diff(exact) / 50
        inner = [_short(value, room) for value, room in zip(exact[1:-1], slack[:-1], strict=True)]
        return tuple(dict.fromkeys([low, *inner, high]))


@dataclass(frozen=True)
class Sweep:
    problem: Problem
    entries: dict[str, Options]
    axes: dict[Knob, tuple[float, ...]]

    @cached_property
    def cells(self) -> list[Cell]:
        return list(product(*(range(len(values)) for values in self.axes.values())))

    @property
    def size(self) -> int:
        return len(self.cells) * len(self.entries)

    def setting(self, cell: Cell) -> dict[Knob, float]:
        return {knob: values[place] for (knob, values), place in zip(self.axes.items(), cell, strict=True)}

    def case(self, cell: Cell) -> tuple[Problem, list[Options]]:
        setting = self.setting(cell)
        options: dict[str, Any] = {knob.name: value for knob, value in setting.items() if knob.is_option}
        parameters = {knob.name: value for knob, value in setting.items() if not knob.is_option}
        runs = [replace(entry, **options) for entry in self.entries.values()]
        return with_parameters(self.problem, parameters), runs

    def work(self, batch: Batch[Score]) -> Iterator[Score | None]:
        """Each method in turn, cell after cell."""
        for cell in self.cells:
            try:
                problem, runs = self.case(cell)
            except ProblemError:  # A formula has no value with these parameters.
                yield from [Score(Status.EVALUATION_ERROR, 0, 0, nan, self.problem.start)] * len(self.entries)
                continue
            for options in runs:
                yield (yield from scored(problem, options))


def _short(value: float, room: float) -> float:
    rounded = (0.0, *(float(f"{value:.{digits}g}") for digits in range(1, 18)))
    return next(near for near in rounded if abs(near - value) <= abs(room))

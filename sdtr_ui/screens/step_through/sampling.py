"""The problem's functions over a window. These evaluations are no part of the run, and are not counted."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from sdtr_core import Problem
from sdtr_core.arrays import Floats
from sdtr_core.solver.reporting.insight import Samples, sample
from sdtr_ui.runtime import budget
from sdtr_ui.screens.step_through.window import Window

SIDE, COSTLY_SIDE, FINE_SIDE = 25, 11, 97
"""Points along a side. The smooth functions are interpolated to the fine grid, so Φ keeps its kinks sharp."""


@dataclass(frozen=True, eq=False)
class Grid:
    """Points in a slice, with the variable across changing fastest."""

    lines: list[Floats]
    points: Floats

    @classmethod
    def over(cls, problem: Problem, window: Window, x: Floats, side: int) -> "Grid":
        plane = list(window.axes)
        low, high = np.clip([window.low, window.high], problem.lower[plane], problem.upper[plane])
        lines = list(np.linspace(low, high, side).T)
        points = np.tile(x, (side ** len(plane), 1))
        points[:, plane] = np.stack(np.meshgrid(*lines), axis=-1).reshape(-1, len(plane))
        return cls(lines, points)

    def shaped(self, values: Floats) -> Floats:
        return values.reshape([line.size for line in self.lines])


@dataclass(frozen=True, eq=False)
class SliceSamples:
    """The objective and the constraints at each point of a grid."""

    grid: Grid
    samples: Samples


def side(problem: Problem) -> int:
    return COSTLY_SIDE if budget.costly(problem) else SIDE


def key(window: Window, x: Floats) -> tuple[Window, bytes]:
    """What identifies a slice: its window, and the values at which the other variables are held."""
    return window, np.delete(x, window.axes).tobytes()


def sample_slice(
    problem: Problem, window: Window, x: Floats, report_progress: Callable[[float], object] | None = None
) -> SliceSamples:
    """Evaluate the problem over a window through `x`.

    `report_progress` gets the share done before each evaluation, and may raise to stop the sampling.
    """
    coarse = Grid.over(problem, window, x, side(problem))
    parts = []
    for done, points in enumerate(coarse.points[:, None] if report_progress else [coarse.points]):
        if report_progress:
            report_progress(done / len(coarse.points))
        parts.append(sample(problem, points))
    objectives = np.concatenate([part.objectives for part in parts])
    constraints = np.concatenate([part.constraints for part in parts])
    fine = Samples(_refined(coarse, objectives), _refined(coarse, constraints))
    return SliceSamples(Grid.over(problem, window, x, FINE_SIDE), fine)


def _refined(coarse: Grid, values: Floats) -> Floats:
    """Interpolate to the fine grid by local cubics. A spline would spread a missing value everywhere."""
    count, columns = coarse.lines[0].size, values.shape[1]
    places = np.linspace(0, count - 1, FINE_SIDE)
    first = np.clip(places.astype(int) - 1, 0, count - 4)
    weights = np.vander(places - first, 4) @ np.linalg.inv(np.vander(np.arange(4.0)))
    values = values.reshape([count] * len(coarse.lines) + [columns])
    with np.errstate(all="ignore"):
        for _ in coarse.lines:
            neighbours = values[first[:, None] + np.arange(4)]
            values = np.einsum("fk,fk...->f...", weights, neighbours).swapaxes(0, -2)
    return values.reshape(FINE_SIDE ** len(coarse.lines), columns)

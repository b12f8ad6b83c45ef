"""Which two variables a snapshot shows, and over what range."""

from dataclasses import dataclass
from math import floor, log

import numpy as np

from sdtr_core.arrays import Floats
from sdtr_ui.screens.step_through.stepper import Snapshot, Stepper

ASPECT = 1.35
"""The picture's width over its height, on a projector."""
SMALL, LEGIBLE = 0.025, 0.08
"""A step shorter than the first share of the picture is magnified to at least the second."""
ZOOM, MOST_ZOOMS = 4, 10
"""Magnification goes by powers of `ZOOM`, so that it seldom changes, and stops at about a million."""
_FARTHEST = 1e100
"""The path of an unbounded problem is cut off here, so that the window's size cannot overflow."""
_REACH = 0.68
"""Half the window's side over the path's extent. Half would leave the path no margin."""


@dataclass(frozen=True)
class Window:
    axes: tuple[int, ...]
    """The variable across and the one up. A problem in one variable has only the first."""
    low: tuple[float, ...]
    high: tuple[float, ...]
    magnified: int


def axes(stepper: Stepper, snapshot: Snapshot, across: int | None, up: int | None) -> tuple[int, ...]:
    """The variables to show. By default a linking one goes across, and one of the latest subproblem's up."""
    problem = stepper.problem
    owners, fixed = problem.structure.variable_owner.tolist(), problem.lower == problem.upper
    steps = [*snapshot.earlier, *filter(None, [snapshot.step])]
    latest = next((step.subproblem for step in reversed(steps) if step.subproblem), 1)
    everything = range(len(owners))
    if across is None:
        across = min(everything, key=lambda i: (i == up, fixed[i], owners[i] != 0))
    if up is None or up == across:
        up = min(everything, key=lambda i: (i == across, fixed[i], owners[i] != latest, owners[i] == 0))
    return (across,) if up == across else (across, up)


def window(
    stepper: Stepper, snapshot: Snapshot, shown: tuple[int, ...], also_shown: Floats, magnify: bool
) -> Window:
    """One window serves the whole run, so that the picture stands still. Very short steps are magnified."""
    centre, reach = _extent(stepper, also_shown)
    plane = list(shown)
    if len(plane) == 2 and 0.25 < reach[plane[0]] / reach[plane[1]] < 4:  # Keep a circle round.
        reach[plane] = max(reach[plane[0]] / ASPECT, reach[plane[1]]) * np.array([ASPECT, 1])
    magnified = 1
    if magnify and snapshot.step:
        share = (np.abs(snapshot.placed(snapshot.step.trial) - snapshot.x) / (2 * reach)).max()
        if 0 < share < SMALL:
            magnified = ZOOM ** min(floor(log(LEGIBLE / share, ZOOM)) + 1, MOST_ZOOMS)
            centre, reach = snapshot.x, reach / magnified
    return Window(
        shown, tuple((centre - reach)[plane].tolist()), tuple((centre + reach)[plane].tolist()), magnified
    )


def _extent(stepper: Stepper, also_shown: Floats) -> tuple[Floats, Floats]:
    """The middle of the path, and how far to look each way. A very long trial may fall outside."""
    points = np.clip([*stepper.path, *also_shown], -_FARTHEST, _FARTHEST)
    low, high = points.min(axis=0), points.max(axis=0)
    least = 0.05 * np.maximum(np.abs(low), np.abs(high))
    room = np.maximum(high - low, np.where(least > 0, least, 0.5))
    lowest, highest = low - room, high + room
    for step, _ in stepper.steps[:]:
        moved = step.variables
        trial = np.clip(step.trial, lowest[moved], highest[moved])
        low[moved], high[moved] = np.minimum(low[moved], trial), np.maximum(high[moved], trial)
    return (low + high) / 2, _REACH * np.maximum(high - low, room)

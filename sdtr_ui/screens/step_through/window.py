"""Which two variables a frame shows, and over what range."""

from dataclasses import dataclass
from math import floor, log

import numpy as np

from sdtr_core.arrays import Floats
from sdtr_ui.screens.step_through.stepper import Frame, Tour

ASPECT = 1.35
"""The picture's width over its height, on a projector."""
SMALL, LEGIBLE = 0.025, 0.08
"""A step shorter than the first share of the picture is magnified to at least the second."""
ZOOM, MOST_ZOOMS = 4, 10


@dataclass(frozen=True)
class Window:
    axes: tuple[int, ...]
    """The variable across and the one up. A problem in one variable has only the first."""
    low: tuple[float, ...]
    high: tuple[float, ...]
    magnified: int


def axes(tour: Tour, frame: Frame, across: int | None, up: int | None) -> tuple[int, ...]:
    """Left to us, a linking variable goes across, and one of the latest subproblem's goes up."""
    problem = tour.problem
    owners, fixed = problem.structure.variable_owner.tolist(), problem.lower == problem.upper
    steps = [*frame.earlier, *filter(None, [frame.step])]
    latest = next((step.subproblem for step in reversed(steps) if step.subproblem), 1)
    everything = range(len(owners))
    if across is None:
        across = min(everything, key=lambda i: (i == up, fixed[i], owners[i] != 0))
    if up is None or up == across:
        up = min(everything, key=lambda i: (i == across, fixed[i], owners[i] != latest, owners[i] == 0))
    return (across,) if up == across else (across, up)


def window(tour: Tour, frame: Frame, shown: tuple[int, ...], landmarks: Floats, magnify: bool) -> Window:
    """The same for the whole run, so that the picture stands still, until the steps are too short to see."""
    centre, reach = _extent(tour, landmarks)
    plane = list(shown)
    if len(plane) == 2 and 0.25 < reach[plane[0]] / reach[plane[1]] < 4:  # Keep a circle round.
        reach[plane] = max(reach[plane[0]] / ASPECT, reach[plane[1]]) * np.array([ASPECT, 1])
    magnified = 1
    if magnify and frame.step:
        share = (np.abs(frame.placed(frame.step.trial) - frame.x) / (2 * reach)).max()
        if 0 < share < SMALL:
            magnified = ZOOM ** min(floor(log(LEGIBLE / share, ZOOM)) + 1, MOST_ZOOMS)
            centre, reach = frame.x, reach / magnified
    return Window(
        shown, tuple((centre - reach)[plane].tolist()), tuple((centre + reach)[plane].tolist()), magnified
    )


def _extent(tour: Tour, landmarks: Floats) -> tuple[Floats, Floats]:
    """The middle of the path, and how far to look each way. A wild trial may fall outside."""
    points = np.clip([*tour.path, *landmarks], -1e100, 1e100)
    low, high = points.min(axis=0), points.max(axis=0)
    least = 0.05 * np.maximum(np.abs(low), np.abs(high))
    room = np.maximum(high - low, np.where(least > 0, least, 0.5))
    lowest, highest = low - room, high + room
    for step, _ in tour.seen[:]:
        moved = step.variables
        trial = np.clip(step.trial, lowest[moved], highest[moved])
        low[moved], high[moved] = np.minimum(low[moved], trial), np.maximum(high[moved], trial)
    return (low + high) / 2, 0.68 * np.maximum(high - low, room)

"""How often a live chart is redrawn, given how many the server is drawing.

Drawing and solving share one processor. Were every chart redrawn at full rate, a class's frames would leave
its solvers no time, and no run would end.
"""

import threading
from math import ceil
from time import monotonic

FULL_RATE_CHARTS = 2
"""How many charts may move at their full rate. Any more share the frames that this many would get."""
MEMORY = 5.0
"""Seconds for which a chart counts as moving after its last frame. A closed tab gives no notice."""

_drawn: dict[str, float] = {}
_lock = threading.Lock()


class Timer:
    """The frame rate of one chart, for one run of a page's script. Pass `seconds` as `run_every`."""

    def __init__(self, chart: str, tick: float, moving: bool) -> None:
        self._chart, self._moving = chart, moving
        self._slowness = _slowness(chart, moving)
        self.seconds = tick * self._slowness if moving else None

    def outdated(self, moving: bool) -> bool:
        """Whether the page must be rerun to change the timer. Call it on each frame.

        A rerun of the whole page is costly, so a rate within a factor of two of the right one is kept.
        """
        change = _slowness(self._chart, moving) / self._slowness
        return moving != self._moving or (moving and not 0.5 < change < 2)


def _slowness(chart: str, moving: bool) -> int:
    """Note whether this chart is moving, and return the factor by which every chart must slow down."""
    now = monotonic()
    with _lock:
        _drawn[chart] = now if moving else now - 2 * MEMORY
        for gone in [key for key, time in _drawn.items() if now - time >= MEMORY]:
            del _drawn[gone]
        return max(1, ceil(len(_drawn) / FULL_RATE_CHARTS))

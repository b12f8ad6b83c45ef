"""How often a live picture is redrawn, given how many the server is drawing.

Drawing and solving share one processor. Were every picture redrawn at full rate, a class's frames would leave
its solvers no time, and no run would end.
"""

import threading
from math import ceil
from time import monotonic

MOST_PICTURES = 2
"""How many may move at their full rate. More share the frames of this many."""
MEMORY = 5.0
"""Seconds for which a picture counts after its last frame. A closed tab gives no notice."""

_drawn: dict[str, float] = {}
_lock = threading.Lock()


class Timer:
    """For one run of a page's script. `seconds` is its fragment's `run_every`."""

    def __init__(self, picture: str, tick: float, moving: bool) -> None:
        self._picture, self._moving = picture, moving
        self._slowness = _slowness(picture, moving)
        self.seconds = tick * self._slowness if moving else None

    def outdated(self, moving: bool) -> bool:
        """Call it on each frame. Only a rerun of the whole page can change the timer, so ask for few."""
        change = _slowness(self._picture, moving) / self._slowness
        return moving != self._moving or (moving and not 0.5 < change < 2)


def _slowness(picture: str, moving: bool) -> int:
    now = monotonic()
    with _lock:
        _drawn[picture] = now if moving else now - 2 * MEMORY
        for gone in [key for key, time in _drawn.items() if now - time >= MEMORY]:
            del _drawn[gone]
        return max(1, ceil(len(_drawn) / MOST_PICTURES))

"""Match a run's calls to stored ones whose last digits differ.

A step's last bits depend on the processor and on the builds of PIQP and NumPy. Left alone, that difference
grows from step to step. So a resumed run moves each trial onto the stored point, and keeps to that path.
"""

from collections.abc import Callable

import numpy as np

from sdtr_core.arrays import Bools, Floats
from sdtr_core.problem.calls import Call, Kind

SAME = 1e-13
"""Points this near, as a share of the variables, differ by rounding alone, and so have the same values."""
NEAR_ZERO = 1e-2
"""For that, a variable counts as no less than this share of its largest stored value."""
NEAR, NEAR_STEP = 1e-8, 1e-3
"""A trial may be moved by the first share of the variables' sizes, plus the second share of its own step."""
FAR_STEP = 0.1
"""Where a QP is nearly degenerate, two builds' steps differ by up to about this share."""


class _Unused:
    """The points of one kind and block that earlier runs stored, and that this run has not yet used."""

    def __init__(self, points: Floats) -> None:
        self.points, self.left = points, np.ones(len(points), dtype=bool)
        self.sizes = np.maximum(np.abs(points).max(axis=0, initial=0.0), np.finfo(float).tiny)
        self.rows = {point.tobytes(): row for row, point in enumerate(points)}

    def rounding(self, x: Floats) -> Floats:
        return SAME * np.maximum(np.abs(x), NEAR_ZERO * self.sizes)

    def first_within(self, x: Floats, reach: Floats, among: int | None = None) -> Floats | None:
        """The earliest point in reach, of the first `among`. The nearest might be one of its probes."""
        points = self.points[np.flatnonzero(self.left)[:among]]
        return next(iter(points[(np.abs(points - x) <= reach).all(axis=1)]), None)


class Replay:
    """A stored point that has been used stands in for no other, so two points are never taken for one."""

    def __init__(self, stored_points: Callable[[Kind, int, int], Floats]) -> None:
        """`stored_points` gives those of a kind and a block that have a given length, a row each."""
        self._stored_points = stored_points
        self._unused: dict[tuple[Kind, int], _Unused] = {}
        self._matched: dict[object, Floats] = {}

    def as_stored(self, call: Call) -> Call:
        """The stored call that differs from this one by rounding at most, or else the call itself."""
        unused = self._of(call)
        if _bytes(call.x) not in unused.rows and call.key not in self._matched:
            found = unused.first_within(call.x, unused.rounding(call.x))
            if found is not None:
                self._matched[call.key] = found
        call = call._replace(x=self._matched.get(call.key, call.x))
        if (row := unused.rows.get(_bytes(call.x))) is not None:
            unused.left[row] = False
        return call

    def trial_point(self, call: Call, origin: Floats, held: Bools) -> Floats | None:
        """The stored point that a step from `origin` to this call must have meant. `held` variables stay."""
        unused = self._of(call)
        if _bytes(call.x) in unused.rows:
            return call.x
        key = (*call.key, held.tobytes())
        if key in self._matched:
            return self._matched[key]
        step = min((np.abs(call.x - origin) / unused.sizes).max(initial=0.0), 1.0)
        # Once last digits have differed, a larger gap to the very next point is taken for their effect too.
        for share, among in [(NEAR_STEP, None), (FAR_STEP, 1)][: 2 if self._matched else 1]:
            reach = np.where(held, unused.rounding(call.x), (NEAR + share * step) * unused.sizes)
            if (found := unused.first_within(call.x, reach, among)) is not None:
                return self._matched.setdefault(key, np.where(held, call.x, found))
        return None

    def _of(self, call: Call) -> _Unused:
        if (call.kind, call.block) not in self._unused:
            self._unused[call.kind, call.block] = _Unused(
                self._stored_points(call.kind, call.block, call.x.size)
            )
        return self._unused[call.kind, call.block]


def _bytes(x: Floats) -> bytes:
    return (x + 0.0).tobytes()

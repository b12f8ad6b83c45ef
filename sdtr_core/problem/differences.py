"""Finite differences of one block, inside its bounds.

A forward difference errs by half its step times the curvature. A second probe in each variable measures that
curvature, which then corrects the forward differences at every point nearby. So a run pays for central
differences about once, where it is to end.
"""

from collections.abc import Generator
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from sdtr_core.arrays import Bools, Floats

T = TypeVar("T")
Probing = Generator[Floats, Floats, T]
"""Yields each point to evaluate, and is sent the block's values there."""

STEP = 1e-6
"""As a share of the variable."""
NEAR_ZERO = 1e-2
"""A variable counts as no less than this share of its typical size."""
NEARBY, USEFUL = 1e2, 1e5
"""How many steps from where it was measured a curvature can be trusted, and how many it still helps."""
ROUNDING, FAINT = 1e-15, 2e-14
"""Relative changes in a value that mean nothing, and that call for a wider step."""
MOST_NOISE = 1e-9
"""Relative to the value. More than this may as well be a kink."""
WIDER = (1e-4, 1e-2)
"""Steps to try, as shares of the typical size, where an analysis gives too few digits to show a change."""


@dataclass(frozen=True, eq=False)
class _Curvature:
    x: Floats
    steps: Floats
    halves: Floats
    """Half the second derivative of each value by each variable."""

    def holds(self, x: Floats, steps: Floats, reach: float) -> bool:
        return bool(((np.abs(x - self.x) <= reach * self.steps) & (steps <= 2 * self.steps)).all())


class Differences:
    """The Jacobians of one block in one run."""

    def __init__(self, start: Floats, lower: Floats, upper: Floats, tolerance: float = 0.0) -> None:
        """A loose `tolerance` is how the user says that the values are noisy, so it lengthens the steps."""
        self._lower, self._upper = lower, upper
        self._step = min(max(STEP, tolerance / 10), WIDER[-1])
        self.free: list[int] = np.flatnonzero(lower < upper).tolist()
        self.sizes = np.minimum(np.where(start == 0, 1.0, np.abs(start)), upper - lower)
        """The variables' typical sizes."""
        self._least = np.zeros(start.size)
        self._curvature: _Curvature | None = None
        self._first = True
        self.noise = 0.0
        """In the block's objective, as far as it has shown itself."""

    def sharp_at(self, x: Floats) -> bool:
        """Whether `forward` is as good as a central difference here."""
        return self._curvature is not None and self._curvature.holds(x, self._steps(x), NEARBY)

    def widen(self, x: Floats) -> None:
        """Take longer steps from now on, which noise in the values disturbs less."""
        self._least = np.maximum(self._least, WIDER[0] * np.maximum(np.abs(x), NEAR_ZERO * self.sizes))

    def forward(self, x: Floats, values: Floats) -> Probing[Floats]:
        """The Jacobian, for one probe in each variable."""
        jacobian, steps = np.zeros((values.size, x.size)), self._steps(x)
        known, first, self._first = self._curvature, self._first, False
        halves = known.halves if known and known.holds(x, steps, USEFUL) else np.zeros(jacobian.shape)
        for i in self.free:
            offset, slopes = yield from self._slopes(x, values, i, self._offsets(x, i, steps[i]))
            jacobian[:, i] = slopes - offset * halves[:, i]
            if not np.isfinite(slopes).all():
                return jacobian
        # A run guesses the size of a variable that starts at 0 from its slopes, so a slight one must be true.
        slight = (np.abs(jacobian) * self.sizes <= WIDER[0] * np.abs(values)[:, None]).all(axis=0)
        if first and (slight & (x == 0))[self.free].any():
            return (yield from self.central(x, values))
        return jacobian

    def central(self, x: Floats, values: Floats) -> Probing[Floats]:
        """The Jacobian to second order. Its first probes are those of `forward`."""
        steps, offsets = self._steps(x), np.zeros(x.size)
        jacobian, halves = np.zeros((2, values.size, x.size))
        for i in self.free:
            offsets[i], jacobian[:, i] = yield from self._slopes(x, values, i, self._offsets(x, i, steps[i]))
        flat = _lost(jacobian * offsets, values[:, None], FAINT)
        suspect = flat.all(axis=0) | (flat.all(axis=1) & (values != 0))[:, None]
        for i in self.free:
            if suspect[:, i].any() and (wider := (yield from self._wider(x, values, i, suspect[:, i]))):
                offsets[i], jacobian[:, i] = wider
            if not jacobian[:, i].any():
                continue
            other, slopes = yield from self._slopes(x, values, i, [-offsets[i], 2 * offsets[i]])
            if np.isfinite(slopes).all() and other != offsets[i]:
                halves[:, i] = (slopes - jacobian[:, i]) / (other - offsets[i])
        self._gauge_noise(x, values, halves)
        self._curvature = _Curvature(x, self._steps(x), halves)
        jacobian = jacobian - offsets * halves
        return np.where(_lost(jacobian * offsets, values[:, None], ROUNDING), 0.0, jacobian)

    def _gauge_noise(self, x: Floats, values: Floats, halves: Floats) -> None:
        """What short steps took for curvature, and wider ones at the same place do not find, is noise."""
        known = self._curvature
        if known and known.holds(x, known.steps, NEARBY):
            widened = self._steps(x) > 10 * known.steps
            seen = np.abs((known.halves - halves)[0] * known.steps**2)[widened].max(initial=0.0)
            self.noise = max(self.noise, min(2 * seen, MOST_NOISE * abs(values[0])))

    def _wider(self, x: Floats, values: Floats, i: int, rows: Bools) -> Probing[tuple[float, Floats] | None]:
        """Values that hardly moved may be constant, or only rounded. Keep the first step that moves them."""
        for share in WIDER:
            step = share * max(abs(x[i]), self.sizes[i])
            if step > self._least[i]:
                offset, slopes = yield from self._slopes(x, values, i, self._offsets(x, i, step))
                if np.isfinite(slopes).all() and not _lost(slopes * offset, values, FAINT)[rows].all():
                    self._least[i] = step
                    return offset, slopes
        return None

    def _steps(self, x: Floats) -> Floats:
        return np.maximum(self._step * np.maximum(np.abs(x), NEAR_ZERO * self.sizes), self._least)

    def _offsets(self, x: Floats, i: int, step: float) -> list[float]:
        """Forward, or else backward. Between close bounds, leave room for a second probe."""
        step = min(step, max(self._upper[i] - x[i], x[i] - self._lower[i]) / 2)
        return [step, -step]

    def _slopes(
        self, x: Floats, values: Floats, i: int, offsets: list[float]
    ) -> Probing[tuple[float, Floats]]:
        """The first of the offsets that is inside the bounds and can be evaluated, and the slopes over it."""
        slopes = np.zeros(values.size)  # for bounds with no number between them
        for offset in offsets:
            probe = x.copy()
            probe[i] += offset
            if self._lower[i] <= probe[i] <= self._upper[i] and probe[i] != x[i]:
                slopes = ((yield probe) - values) / (probe[i] - x[i])
                if np.isfinite(slopes).all():
                    return probe[i] - x[i], slopes
        return 0.0, slopes


def _lost(changes: Floats, values: Floats, share: float) -> Bools:
    return np.abs(changes) <= share * np.abs(values)

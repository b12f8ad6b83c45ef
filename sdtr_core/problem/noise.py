"""Estimate the noise in a block's values from a few of them along a line.

Over a short distance a smooth function is a cubic to many digits, so what a cubic cannot fit is noise. The
idea is that of Moré and Wild, "Estimating computational noise" (2011), who use a table of differences.
"""

from collections.abc import Generator
from typing import TypeVar

import numpy as np

from sdtr_core.arrays import Floats

T = TypeVar("T")
Probing = Generator[Floats, Floats, T]
"""Yields each point to evaluate, and is sent the block's values there."""

PLACES = np.array([0.13, 0.23, 0.38, 0.45, 0.59, 0.71, 0.79, 0.92, 1.0])
"""They are uneven, so that rounding is not in step with them, and avoid x, which may lie on a kink."""
LENGTHS = (1e-5, 1e-4, 1e-3, 1e-2, 1e-1)
"""The line's length, in spans. Longer ones serve values that have too few digits to change on shorter
ones."""
FEWEST_LEVELS = 5
"""Rounding looks like noise only along a line on which a value takes at least this many levels."""


def noise_in(x: Floats, values: Floats, spans: Floats, lower: Floats, upper: Floats) -> Probing[Floats]:
    """The standard deviation of each value. It is 0 for one that does not change, or cannot be measured."""
    forward = upper - x >= np.minimum(x - lower, LENGTHS[-1] * spans)
    direction = np.where(forward, 1.0, -1.0) * spans * np.linspace(1.0, 0.6, x.size)
    room = np.where(forward, upper - x, x - lower) / 2
    noise, unknown = np.zeros(values.size), np.ones(values.size, dtype=bool)
    for length in LENGTHS:
        line = np.clip(length * direction, -room, room)
        if not np.isfinite(end := (yield x + line)).all():
            direction = -direction
            room = np.where(forward := ~forward, upper - x, x - lower) / 2
            continue
        if (end == values)[unknown].all():
            continue
        table = []
        for place in PLACES:
            table.append((yield x + place * line) - values)
        if not np.isfinite(found := np.array(table)).all():
            break
        residuals = found - np.vander(PLACES, 4) @ np.polyfit(PLACES, found, 3)
        gaps = np.diff(np.sort(found, axis=0), axis=0)
        levels = 1 + np.count_nonzero(gaps, axis=0)
        scatter = np.sqrt((residuals**2).sum(axis=0) / (PLACES.size - 4))
        # Where levels repeat, the least gap is the last digit, and rounding to it is uniform over it.
        digit = np.where(gaps > 0, gaps, np.inf).min(axis=0)
        noise = np.where(
            unknown & (levels > 1), np.where(levels < FEWEST_LEVELS, digit / np.sqrt(12), scatter), noise
        )
        unknown &= levels == 1
        if not unknown.any():
            break
    return noise

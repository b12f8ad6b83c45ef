"""The ratio r, and the rules that change Δ by it. Each array holds one number for each batch index."""

from collections.abc import Callable

import numpy as np

from sdtr_core.arrays import Floats

RadiusRule = Callable[[Floats, Floats, Floats], Floats]
"""Gives the next Δ from Δ, r and ‖s‖."""

POOR, GOOD = 0.1, 0.9
"""The thresholds on r in equation (7)."""
FAIR = 0.6
"""From this r, `earned` widens Δ. Equation (7) waits for 0.9, which quasi-Newton steps seldom reach."""
SLOW_SHRINKING = 0.7
"""A kink spoils r at any radius, so near one Δ shrinks only this much, which leaves B time to learn it."""
ABOVE_NOISE = 10
"""A reduction that is this many times its noise is taken at face value."""
LARGEST_RADIUS = 1e30
"""This only keeps the numbers finite."""


def reduction_ratio(actual: Floats, predicted: Floats, noise: Floats) -> Floats:
    """r of equation (7). It is minus infinity for a failed trial, or where nothing was predicted.

    Reductions that are lost in `noise` count as agreeing (Conn, Gould and Toint, 2000, section 17.4.2).
    """
    sound = np.isfinite(actual) & (predicted + noise > 0)
    ratio = np.divide(actual + noise, predicted + noise, out=np.full(actual.shape, -np.inf), where=sound)
    clear = (np.abs(actual) > ABOVE_NOISE * noise) & (predicted > ABOVE_NOISE * noise)
    return np.where(sound & clear, actual / predicted, ratio)


def after_rejection(length: Floats | float) -> Floats:
    """Step 4's Δ after a rejected step."""
    return np.asarray(length) / 4


def as_printed(radius: Floats, ratio: Floats, length: Floats) -> Floats:
    """Step 4's rule for a rejected step, and equation (7) for an accepted one. Without a step, Δ stays."""
    changed = np.select(
        [length == 0, ratio <= 0, ratio < POOR, ratio <= GOOD],
        [radius, after_rejection(length), np.minimum(radius / 4, length / 2), radius],
        np.maximum(2 * radius, 4 * length),
    )
    return np.minimum(changed, LARGEST_RADIUS)


def earned(radius: Floats, ratio: Floats, length: Floats) -> Floats:
    """After a fair step, Δ becomes two to four times that step, unless it is already larger."""
    changed = as_printed(radius, ratio, length)
    return np.where(ratio > FAIR, np.clip(changed, 2 * length, np.maximum(radius, 4 * length)), changed)


def shrinking_slowly(rule: RadiusRule) -> RadiusRule:
    """The same rule, for a run that suspects a kink."""

    def changed(radius: Floats, ratio: Floats, length: Floats) -> Floats:
        return np.where((ratio < POOR) & (length > 0), SLOW_SHRINKING * radius, rule(radius, ratio, length))

    return changed

"""The ratio r, and the rules that change Δ by it. Each array holds one number for each batch index."""

from collections.abc import Callable
from math import nextafter

import numpy as np

from sdtr_core.arrays import Floats, Ints
from sdtr_core.records import RadiusRule

RuleChoice = Callable[[Floats], Ints]
"""Gives the `RadiusRule` for each r."""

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
    allowance = noise * (np.minimum(np.abs(actual), predicted) <= ABOVE_NOISE * noise)
    promised = predicted + allowance
    ratio: Floats = (actual + allowance) / promised
    np.putmask(ratio, ~(np.isfinite(actual) & (promised > 0)), -np.inf)
    return ratio


def after_rejection(length: Floats | float) -> Floats:
    """Step 4's Δ after a rejected step."""
    return np.asarray(length) / 4


def _by_ratio(limits: dict[RadiusRule, float]) -> RuleChoice:
    """Choose the first rule whose limit r does not exceed."""
    rules, ratios = np.array(list(limits)), np.array(list(limits.values()))
    return lambda ratio: rules[ratios.searchsorted(ratio)]


_SHRINKING = {RadiusRule.REJECTED: 0.0, RadiusRule.POOR: nextafter(POOR, 0.0)}
as_printed = _by_ratio(_SHRINKING | {RadiusRule.FAIR: GOOD, RadiusRule.GOOD: np.inf})
"""Step 4's rule for a rejected step, and equation (7) for an accepted one."""
earned = _by_ratio(
    _SHRINKING | {RadiusRule.FAIR: FAIR, RadiusRule.EARNED_FAIR: GOOD, RadiusRule.EARNED_GOOD: np.inf}
)
"""After a fair step, Δ becomes two or four times that step, unless it is already larger."""


def shrinking_slowly(choose: RuleChoice) -> RuleChoice:
    """The same choice, for a run that suspects a kink."""
    return lambda ratio: np.where(ratio < POOR, RadiusRule.KINK, choose(ratio))


_NEXT_RADIUS: dict[int, Callable[[Floats, Floats], Floats]] = {
    RadiusRule.REJECTED: lambda radius, length: after_rejection(length),
    RadiusRule.POOR: lambda radius, length: np.minimum(radius / 4, length / 2),
    RadiusRule.FAIR: lambda radius, length: radius,
    RadiusRule.GOOD: lambda radius, length: np.maximum(2 * radius, 4 * length),
    RadiusRule.EARNED_FAIR: lambda radius, length: np.maximum(radius, 2 * length),
    RadiusRule.EARNED_GOOD: lambda radius, length: np.maximum(radius, 4 * length),
    RadiusRule.KINK: lambda radius, length: SLOW_SHRINKING * radius,
}


def next_radius(rules: Ints, radius: Floats, length: Floats) -> Floats:
    """Apply each batch index's rule to its Δ and ‖s‖. Without a step, Δ stays."""
    adapted = radius.copy()
    for rule in set(rules.tolist()):
        np.putmask(adapted, np.logical_and(rules == rule, length), _NEXT_RADIUS[rule](radius, length))
    return np.minimum(adapted, LARGEST_RADIUS)

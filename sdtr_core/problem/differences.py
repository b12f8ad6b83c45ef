"""Finite differences of one block, inside its bounds, with steps that suit the noise in its values.

A forward difference errs by half its step times the curvature. A second probe in each variable measures that
curvature, which then corrects the forward differences at every point nearby. So a run pays for central
differences about once, where it is to end.
"""

from copy import copy
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sdtr_core.arrays import Bools, Floats
from sdtr_core.problem.noise import Probing, noise_in
from sdtr_core.problem.sparsity import Known, Sparsity, groups_of

EPSILON = float(np.finfo(float).eps)
STEP, LONGEST_STEP = 1e-6, 0.03
"""Steps are these shares of a variable's span, for values with all their digits and for the noisiest."""
NEAR_ZERO = 1e-2
"""For exact values, a variable counts as no less than this share of its typical size."""
NEARBY, USEFUL = 1e2, 1e5
"""How many of the shortest steps from where it was measured a curvature can be trusted, and still helps."""
NOISY = 1e-14
"""Values whose error is a larger share of their variation than this need longer steps."""
CONFIRMED = 1e-4
"""A check may miss by this share of its change, which allows for the bias of forward differences."""
RESIDUE = 1e-2
"""A slope below this share of its own error is what cancellation left of a zero, and must set no scale."""
JUMP = 100
"""A probe that changes a value this many times more than its opposite does has met a failure value."""


class Estimate(NamedTuple):
    jacobian: Floats
    errors: Floats
    """A bound on each entry's error, leaving out the bias of uncorrected forward differences."""
    truncation: Floats | float = 0.0
    """The part of those errors that is not due to rounding or noise."""


@dataclass(frozen=True, eq=False)
class _Curvature:
    x: Floats
    steps: Floats
    halves: Floats
    """Half the second derivative of each value by each variable."""

    def holds(self, x: Floats, steps: Floats, reach: Floats) -> bool:
        return bool(((np.abs(x - self.x) <= reach) & (steps <= 2 * self.steps)).all())


class Differences:
    """The Jacobians of one block in one run."""

    def __init__(
        self, start: Floats, lower: Floats, upper: Floats, tolerance: float = 0.0, residuals: int = 0
    ) -> None:
        """A loose `tolerance` is one way for the user to say that values are noisy, so it lengthens steps."""
        self._lower, self._upper, self._residuals = lower, upper, residuals
        self._share = min(max(STEP, tolerance / 10), 0.01)
        self.free: list[int] = np.flatnonzero(lower < upper).tolist()
        self.sizes = np.minimum(np.where(start == 0, 1.0, np.abs(start)), upper - lower)
        self.origin = np.zeros(start.size)
        self.noise: Floats | float = 0.0
        """The standard deviation of each value, once it has been measured."""
        self._noise_at: Floats | None = None
        self.noise_share, self._least = 0.0, np.zeros(start.size)
        self._variation: Floats | None = None
        """The most that each value has been seen to change over a span."""
        self._curvature: _Curvature | None = None
        self._sparsity = Sparsity()

    def resize(self, sizes: Floats, origin: Floats) -> None:
        self.sizes, self.origin = sizes, origin

    def holding(self, held: Bools, x: Floats) -> "Differences":
        """A copy in which the held variables are fixed at x. What it learns does not hold without that."""
        other = copy(self)
        other._lower, other._upper = np.where(held, x, self._lower), np.where(held, x, self._upper)
        other.free, other._sparsity = [i for i in self.free if not held[i]], Sparsity()
        return other

    def forget(self) -> None:
        """Drop what was measured with steps that turned out to be of the wrong length."""
        self._curvature = self._variation = self._noise_at = None
        self._least = np.zeros(self._least.size)

    def central_at(self, x: Floats) -> bool:
        """Whether `forward` is as good as a central difference here."""
        steps = self._steps(x)
        reach = np.minimum(NEARBY * steps, np.maximum(NEARBY * STEP * self._spans(x), steps))
        return self._curvature is not None and self._curvature.holds(x, steps, reach)

    def curvatures_at(self, x: Floats) -> Floats | None:
        """The second derivative of each value by each variable, if that has been measured near x."""
        return 2 * self._curvature.halves if self._curvature and self.central_at(x) else None

    def noise_known_at(self, x: Floats) -> bool:
        return self._noise_at is not None and bool(
            (np.abs(x - self._noise_at) <= 1e-2 * self._spans(x, NEAR_ZERO)).all()
        )

    def measure_noise(self, x: Floats, values: Floats) -> Probing[None]:
        noise = yield from noise_in(x, values, self._spans(x), self._lower, self._upper)
        self.noise, self._noise_at, self._curvature = (
            np.where(noise > 4 * EPSILON * np.abs(values), noise, 0.0),
            x,
            None,
        )
        self._least = np.zeros(x.size)

    def forward(self, x: Floats, values: Floats) -> Probing[Estimate]:
        """The Jacobian, for one probe in each variable."""
        jacobian, steps, known = np.zeros((values.size, x.size)), self._steps(x), self._curvature
        useful = known and known.holds(
            x, steps, np.minimum(USEFUL * steps, np.maximum(0.1 * self._spans(x), 10 * steps))
        )
        halves, offsets = known.halves if known and useful else np.zeros(jacobian.shape), np.zeros(x.size)
        if estimate := (yield from self._grouped(x, values, steps, halves)):
            return estimate
        for i in self.free:
            offsets[i], slopes = yield from self._first_slopes(x, values, i, steps[i])
            jacobian[:, i] = slopes - offsets[i] * halves[:, i]
            if not np.isfinite(slopes).all():
                break
        return self._estimate(x, values, jacobian, halves, offsets)

    def _grouped(self, x: Floats, values: Floats, steps: Floats, halves: Floats) -> Probing[Estimate | None]:
        """The Jacobian from grouped probes, or None if they would not pay, or fail their check."""
        last = self._sparsity.last
        if last is None or np.any(self.noise):
            return None
        varying = self._sparsity.varying(x, values)
        if (groups := groups_of(varying, len(self.free))) is None:
            return None
        probe = np.clip(x + self._forward_offsets(x, steps), self._lower, self._upper)
        jacobian, offsets = last.jacobian.copy(), probe - x
        constant = np.where(varying, 0.0, last.jacobian)
        for group in groups:
            moved = np.isin(np.arange(x.size), group)
            change = (yield np.where(moved, probe, x)) - values - constant[:, group] @ offsets[group]
            slopes = change[:, None] / offsets[group] - offsets[group] * halves[:, group]
            jacobian[:, group] = np.where(varying[:, group], slopes, constant[:, group])
        if not np.isfinite(jacobian).all():
            return None
        miss, change = yield from self.check(x, values, jacobian)
        allowed = CONFIRMED * (change + np.abs(last.jacobian) @ np.abs(offsets))
        if not (miss <= allowed + 10 * x.size * self._errors(x, values, jacobian)).all():
            return None
        return self._estimate(x, values, jacobian, halves, offsets)

    def _forward_offsets(self, x: Floats, steps: Floats) -> Floats:
        steps = np.minimum(steps, np.maximum(self._upper - x, x - self._lower) / 2)
        return np.where(x + steps <= self._upper, steps, -steps)

    def check(self, x: Floats, values: Floats, jacobian: Floats) -> Probing[tuple[Floats, Floats]]:
        """By how much the Jacobian misses a probe in all the variables, and the change that it expects."""
        move = self._forward_offsets(x, self._steps(x))
        probe = np.clip(x + move * np.linspace(1.7, 1.3, x.size), self._lower, self._upper)
        miss = np.abs((yield probe) - values - jacobian @ (probe - x))
        return miss, np.abs(jacobian) @ np.abs(probe - x)

    def central(self, x: Floats, values: Floats) -> Probing[Estimate]:
        """The Jacobian to second order, with steps that are chosen again from what it shows."""
        for _ in range(3):
            estimate, halves, offsets = yield from self._central(x, values)
            error, spans = self._errors(x, values, estimate.jacobian), self._spans(x)
            ratio = spans / np.where(offsets == 0, np.inf, np.abs(offsets))
            slopes = np.abs(estimate.jacobian) * spans - 3 * np.outer(error, ratio)
            curvatures = np.abs(halves) * spans**2 - 3 * np.outer(error, ratio**2)
            variation = np.maximum(slopes, curvatures).max(axis=1, initial=0.0)
            # Residuals are added up, so one that barely varies, as in a peak's tail, needs no longer steps.
            variation[: self._residuals] = variation[: self._residuals].max(initial=0.0)
            hidden = (variation == 0) & (self.noise > 0)
            relative = np.divide(error, variation, out=np.zeros(error.size), where=variation > 0).max()
            # The error of a central difference is least where its step is the cube root of the noise.
            share = 0.3 * relative ** (1 / 3) * (relative > NOISY)
            share = min(max(share, 30 * max(self.noise_share, STEP) * hidden.any()), LONGEST_STEP)
            if 1 / 3 < max(share, self._share) / max(self.noise_share, self._share) < 3:
                break
            self.noise_share = share
        self._curvature = _Curvature(x, self._steps(x), halves)
        return estimate

    def sharpened(self, x: Floats, values: Floats, known: Estimate, spans: Floats) -> Probing[Estimate]:
        """Difference again over the spans that are not 0, for the slopes that rounding has hidden."""
        jacobian, errors = known.jacobian.copy(), known.errors.copy()
        for i in np.flatnonzero(spans).tolist():
            offset, slopes = yield from self._first_slopes(x, values, i, self._share * spans[i])
            if offset:  # A slope that differs by more than its error shows that the longer step is too long.
                hidden = np.abs(slopes - jacobian[:, i]) <= errors[:, i]
                jacobian[hidden, i] = slopes[hidden]
                errors[hidden, i] = 3 * self._errors(x, values, jacobian)[hidden] / abs(offset)
        return Estimate(jacobian, errors)

    def central_at_first_steps(self, x: Floats, values: Floats) -> Probing[Estimate]:
        """The Jacobian to second order, for one probe in each variable beyond those of `forward`."""
        return (yield from self._central(x, values))[0]

    def _central(self, x: Floats, values: Floats) -> Probing[tuple[Estimate, Floats, Floats]]:
        """Its first probes are those of `forward`, so they cost nothing at a point that is differenced."""
        steps, offsets, longest = self._steps(x), np.zeros(x.size), LONGEST_STEP * self._spans(x)
        jacobian, halves = np.zeros((2, values.size, x.size))
        lost = 20 * np.maximum(self.noise, 5 * EPSILON * np.abs(values))
        for i in self.free:
            offset, slopes = yield from self._first_slopes(x, values, i, steps[i])
            # A variable that changes no value may have no effect, or only too short a step.
            step, wider = steps[i], (offset, slopes)
            if np.any(self.noise) and (np.abs(slopes * offset) <= lost).all():
                # Just short of a minimum, the rise and the fall cancel on one side only.
                opposite = yield from self._slopes(x, values, i, -offset)
                wider = opposite if np.isfinite(opposite[1]).all() else wider
            while (np.abs(wider[1] * wider[0]) <= lost).all() and step < longest[i]:
                step = min(30 * step, longest[i])
                wider = yield from self._first_slopes(x, values, i, step)
                if np.isfinite(wider[1]).all() and (np.abs(wider[1] * wider[0]) > lost).any():
                    (offset, slopes), self._least[i] = wider, step
            offsets[i], jacobian[:, i] = offset, slopes
            for second in (-offset, 2 * offset) if slopes.any() or np.any(self.noise) else ():
                other, beyond = yield from self._slopes(x, values, i, second)
                if other not in (0, offset) and not self._jumps(values, beyond * other, slopes * offset):
                    halves[:, i] = (beyond - slopes) / (other - offset)
                    break
        return self._estimate(x, values, jacobian - offsets * halves, halves, offsets), halves, offsets

    def _estimate(
        self, x: Floats, values: Floats, jacobian: Floats, halves: Floats, offsets: Floats
    ) -> Estimate:
        spans, steps = self._spans(x), np.where(offsets == 0, np.inf, np.abs(offsets))
        if np.isfinite(jacobian).all():
            variation = (np.abs(jacobian) * spans).max(axis=1, initial=0.0)
            self._variation = variation if self._variation is None else np.maximum(variation, self._variation)
        # The third derivative is taken to be the second over a span, or over a thousand steps if that is
        # less.
        truncation = np.abs(halves * offsets) * np.maximum(
            np.abs(offsets) / np.where(spans > 0, spans, 1.0), 1e-3
        )
        errors = 3 * np.outer(self._errors(x, values, jacobian), 1 / steps) + truncation
        jacobian = np.where(np.abs(jacobian) < RESIDUE * errors, 0.0, jacobian)
        if np.isfinite(jacobian).all():
            self._sparsity.learn(Known(x, values, jacobian, errors))
        return Estimate(jacobian, errors, truncation)

    def _errors(self, x: Floats, values: Floats, jacobian: Floats) -> Floats:
        return np.maximum(
            self.noise, EPSILON * (np.abs(values) + np.abs(np.nan_to_num(jacobian)) @ np.abs(x))
        )

    def _spans(self, x: Floats, floor: float = 1.0) -> Floats:
        return np.maximum(np.abs(x - self.origin), floor * self.sizes)

    def _steps(self, x: Floats) -> Floats:
        steps = np.maximum(self._share * self._spans(x, NEAR_ZERO), self.noise_share * self._spans(x))
        return np.maximum(steps, np.maximum(self._least, 1e4 * EPSILON * np.abs(x)))

    def _offsets(self, x: Floats, i: int, step: float) -> list[float]:
        """Forward, or else backward. Between close bounds, leave room for a second probe."""
        step = min(step, max(self._upper[i] - x[i], x[i] - self._lower[i]) / 2)
        return [step, -step] if x[i] + step <= self._upper[i] else [-step]

    def _jumps(self, values: Floats, change: Floats, opposite: Floats | float) -> bool:
        """Whether a change is undefined, or so large that it can only stand for a failure."""
        usual = np.abs(values) + (1.0 if self._variation is None else self._variation)
        return not (np.abs(change) <= np.maximum(usual, JUMP * np.abs(opposite))).all()

    def _first_slopes(self, x: Floats, values: Floats, i: int, step: float) -> Probing[tuple[float, Floats]]:
        """An offset at which the block works, and the slopes over it."""
        first, *others = self._offsets(x, i, step)
        offset, slopes = yield from self._slopes(x, values, i, first)
        if others and self._jumps(values, slopes * offset, 0.0):
            other, backward = yield from self._slopes(x, values, i, others[0])
            if (
                other
                and np.isfinite(backward).all()
                and self._jumps(values, slopes * offset, backward * other)
            ):
                return other, backward
        return offset, slopes

    def _slopes(self, x: Floats, values: Floats, i: int, offset: float) -> Probing[tuple[float, Floats]]:
        """The offset as rounding leaves it, or 0 if the bounds allow none, and the slopes over it."""
        probe = x.copy()
        probe[i] += offset
        if not self._lower[i] <= probe[i] <= self._upper[i] or probe[i] == x[i]:
            return 0.0, np.zeros(values.size)
        return probe[i] - x[i], ((yield probe) - values) / (probe[i] - x[i])

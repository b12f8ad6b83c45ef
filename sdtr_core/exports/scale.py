"""The choice of a vertical scale for a set of values, for the report and the app alike."""

from dataclasses import dataclass
from math import log10

import numpy as np

from sdtr_core.arrays import Floats

_WIDE = 30
"""Where the values span this factor, the smallest lie within a few pixels of a linear axis."""


@dataclass(frozen=True)
class Scale:
    logarithmic: bool
    low: float
    high: float
    zero_at_low: bool = False
    """Whether `low` stands for zero, which a logarithmic scale has no place for."""

    @classmethod
    def of(cls, values: Floats) -> "Scale":
        """The scale is logarithmic unless a value is negative. Zero is drawn a decade below the others."""
        values = values[np.isfinite(values)]
        positive = values[values > 0]
        if not positive.size or values.min() < 0:
            return cls(False, *((float(values.min()), float(values.max())) if values.size else (0.0, 0.0)))
        has_zero = positive.size < values.size
        least = positive.min() / (10 if has_zero else 1)
        return cls(True, max(float(least), 1e-300), float(positive.max()), has_zero)

    @property
    def ends(self) -> tuple[float, float]:
        """`low` and `high`; on a logarithmic scale, their exponents."""
        return (log10(self.low), log10(self.high)) if self.logarithmic else (self.low, self.high)

    @property
    def wide(self) -> bool:
        """Whether a linear scale would hide the small values."""
        return self.logarithmic and self.high >= _WIDE * self.low

    def place(self, values: Floats) -> Floats:
        """Where the values are drawn."""
        return np.maximum(values, self.low) if self.logarithmic else values

    def between(self, first: float, second: float, share: float) -> float:
        """The height a share of the way along the straight line between two placed values."""
        if self.logarithmic:
            return float(first ** (1 - share) * second**share)
        return first + share * (second - first)

"""The choice of a vertical axis for a set of values."""

from dataclasses import dataclass
from math import ceil, floor, log10
from typing import Any

import numpy as np

from sdtr_core.arrays import Floats


@dataclass(frozen=True)
class Scale:
    logarithmic: bool
    low: float
    high: float

    @classmethod
    def of(cls, values: Floats) -> "Scale":
        """Logarithmic unless a value is negative. Zero then lies a decade below the least of the others."""
        values = values[np.isfinite(values)]
        positive = values[values > 0]
        if not positive.size or values.min() < 0:
            return cls(False, *((float(values.min()), float(values.max())) if values.size else (0.0, 0.0)))
        least = positive.min() / (10 if positive.size < values.size else 1)
        return cls(True, max(float(least), 1e-300), float(positive.max()))

    def place(self, values: Floats) -> Floats:
        """Where the values are drawn."""
        return np.maximum(values, self.low) if self.logarithmic else values

    def between(self, first: float, second: float, share: float) -> float:
        """The height a share of the way along the straight line between two placed values."""
        if self.logarithmic:
            return float(first ** (1 - share) * second**share)
        return first + share * (second - first)

    def axis(self, remark: str = "") -> dict[str, Any]:
        """Plotly's layout for this axis, with room for the markers and few enough ticks for a low plot.

        It also leaves room below the lowest value for the lines of `remark`, which then covers nothing.
        """
        low, high = (log10(self.low), log10(self.high)) if self.logarithmic else (self.low, self.high)
        margin = 0.09 * (high - low) or (0.5 if self.logarithmic else abs(high) / 2 or 1.0)
        lines = remark.count("<br>") + 1 if remark else 0
        axis = {
            "range": [low - margin * (1 + 2 * lines), high + margin],
            "exponentformat": "power",
            "nticks": 5,
        }
        if not self.logarithmic:
            return axis | {"type": "linear"}
        if high - low > 1.7:
            axis |= {"dtick": ceil((high - low) / 4), "tick0": 0}
        elif high - low > 0.55:  # Plotly would label every digit here.
            powers = range(floor(low), ceil(high) + 1)
            axis["tickvals"] = [digit * 10.0 ** min(power, 307) for power in powers for digit in (1, 3)]
        return axis | {"type": "log", "minorloglabels": "complete", "tickfont": {"size": 12}}

"""The parts of a Plotly layout that the figures share: an axis, the legend and a note."""

from dataclasses import replace
from math import ceil, floor, isclose
from typing import Any

from sdtr_core.analysis.answers.answer import number_text
from sdtr_core.exports.scale import Scale
from sdtr_ui.charts.component import BACKGROUND

LEGEND = {"orientation": "h", "x": 0, "y": 1.005, "yanchor": "bottom", "itemdoubleclick": False}
_MARGIN = 0.09
"""The share of an axis's range added at each end, so that a marker there is not cut off."""
_FLAT = 1e-6
"""Values that agree to this share are drawn as one, since ticks between them would all read alike."""
_MANY_DECADES, _FEW_DECADES = 1.7, 0.55
"""A logarithmic axis longer than the first has ticks at powers of ten, and than the second, at 1 and 3."""


def axis(scale: Scale, remark: str = "") -> dict[str, Any]:
    """An axis with room for the markers, and few enough ticks for a plot of little height.

    It also leaves room below the lowest value for the lines of `remark`, which then covers nothing.
    """
    if isclose(scale.low, scale.high, rel_tol=_FLAT):
        scale = replace(scale, high=scale.low)
    low, high = scale.ends
    margin = _MARGIN * (high - low) or (0.5 if scale.logarithmic else abs(high) / 2 or 1.0)
    lines = remark.count("<br>") + 1 if remark else 0
    parts = {"range": [low - margin * (1 + 2 * lines), high + margin], "exponentformat": "power", "nticks": 5}
    if high == low:
        parts |= {"tickvals": [scale.low], "ticktext": [number_text(scale.low, 3)]}
    if not scale.logarithmic:
        return parts | {"type": "linear"}
    decades = ceil((high - low) / (3 if remark else 4))
    if scale.zero_at_low:
        parts |= _ticks_from_zero(scale, decades)
    elif high - low > _MANY_DECADES:
        parts |= {"dtick": decades, "tick0": 0}
    elif high - low > _FEW_DECADES:  # Plotly would label every digit here.
        powers = range(floor(low), ceil(high) + 1)
        parts["tickvals"] = [digit * 10.0 ** min(power, 307) for power in powers for digit in (1, 3)]
    return parts | {"type": "log", "minorloglabels": "complete", "tickfont": {"size": 12}}


def _ticks_from_zero(scale: Scale, decades: int) -> dict[str, Any]:
    """Label the place where zero is drawn as 0, and the powers of ten that lie clear above it."""
    low, high = scale.ends
    powers = [power for power in range(floor(high), floor(low), -decades) if power - low >= 0.75 * decades]
    texts = [f"{10**power}" if 0 <= power <= 1 else f"10<sup>{number_text(power)}</sup>" for power in powers]
    ticks = dict(zip((10.0**power for power in powers), texts, strict=True))
    ticks = ticks or {scale.high: number_text(scale.high, 3)}
    return {"tickvals": [scale.low, *ticks], "ticktext": ["0", *ticks.values()]}


def calls_axis(totals: list[int]) -> dict[str, Any]:
    """An axis of calls, which is logarithmic where a few long runs would squeeze the rest into a corner."""
    totals = [total for total in totals if total]
    if totals and max(totals) > 10 * min(totals):
        return {"type": "log", "minorloglabels": "complete", "dtick": "D2"}
    return {"type": "linear"}


def remark(text: str, bottom: float) -> dict[str, Any]:
    """A few words in a plot's lower left corner."""
    return note(text, x=0.005, y=bottom, xanchor="left", yanchor="bottom")


def note(text: str, **place: Any) -> dict[str, Any]:
    style = {"font": {"size": 13}, "bgcolor": BACKGROUND, "opacity": 0.8, "align": "left"}
    return {"text": text, "xref": "paper", "yref": "paper", "showarrow": False} | style | place

"""A finished run as a line against calls, and such lines as SVG, which needs no script to show it."""

from collections.abc import Sequence
from math import ceil, floor, log10

import numpy as np

from sdtr_core.arrays import Floats, Ints
from sdtr_core.exports.record import Columns, Record
from sdtr_core.exports.scale import Scale

PARAMETERS = ("radius", "penalty", "cauchy")
"""These quantities stay constant until the next step. Within Step 2, each subproblem has its own values."""
MOST_POINTS = 2000
"""A line is thinned to this many points, which is more than a page has pixels across."""


def line(columns: Columns, quantity: str, total: float) -> tuple[Floats, Floats]:
    """A line's calls and values. The last value is carried through the calls that check the end point."""
    calls, values = columns["calls"], columns[quantity]
    if quantity in PARAMETERS:
        coordinating = np.isnan(columns["subproblem"])
        calls, values = calls[coordinating], values[coordinating]
    return np.append(calls, [total][: calls.size]), np.append(values, values[-1:])


def spaced(count: int, most: int) -> Ints:
    """At most `most` of `count` places, with the first and the last."""
    return np.linspace(0, count - 1, min(count, most)).round().astype(np.intp)


def plot(quantity: str, records: Sequence[Record]) -> str:
    """A line for each run, with its method as its class. "" where there is nothing finite to draw.

    Positions are in per cent, so that the words keep their size in a narrow window.
    """
    lines = {record.method: _corners(record, quantity) for record in records}
    every = np.concatenate([values for _, values in lines.values()])
    if not every.size:
        return ""
    scale = Scale.of(every)
    scale = scale if scale.wide else Scale(False, every.min(), every.max())
    heights = _ticks(*scale.ends, whole=scale.logarithmic)
    counts = _ticks(0, max(record.result.total_calls for record in records), whole=True)
    parts, strokes = [], []
    for height, y in zip(heights, np.linspace(100, 0, heights.size), strict=True):
        label = f"1e{height:.0f}" if scale.logarithmic else f"{height:,.9g}"
        parts.append(f'<line x2="100%" y1="{y:.2f}%" y2="{y:.2f}%"/>')
        parts.append(f'<text dx="-8" y="{y:.2f}%" dy="4" text-anchor="end">{label}</text>')
    for count, x in zip(counts, np.linspace(0, 100, counts.size), strict=True):
        parts.append(f'<text x="{x:.2f}%" y="100%" dy="18" text-anchor="middle">{count:,.0f}</text>')
    for method, (calls, values) in lines.items():
        across = np.interp(calls, counts[[0, -1]], [0, 100])
        placed = np.log10(scale.place(values)) if scale.logarithmic else values
        down = np.interp(placed, heights[[0, -1]], [100, 0])
        points = " ".join(f"{x:.2f},{y:.2f}" for x, y in zip(across, down, strict=True))
        strokes.append(f'<polyline class="{method}" points="{points}"/>')
    parts.append(f'<svg viewBox="0 0 100 100" preserveAspectRatio="none">{"".join(strokes)}</svg>')
    return f'<svg role="img" aria-label="{quantity} against calls">{"".join(parts)}</svg>'


def _corners(record: Record, quantity: str) -> tuple[Floats, Floats]:
    calls, values = line(record.columns, quantity, record.result.total_calls)
    rows = np.flatnonzero(np.abs(values) < 1e300)
    rows = rows[spaced(rows.size, MOST_POINTS)]
    if quantity in PARAMETERS:
        return calls[rows].repeat(2)[1:], values[rows].repeat(2)[:-1]
    return calls[rows], values[rows]


def _ticks(low: float, high: float, *, whole: bool) -> Floats:
    """A few round numbers that enclose the range."""
    span = max(high - low, 1e-5 * abs(high), 1e-300) if high or low else 1.0
    power = 10.0 ** floor(log10(span / 5))
    gap = next(digit * power for digit in (1, 2, 5, 10, 20) if span / (digit * power) <= 5)
    gap = max(gap, 1.0) if whole else gap
    first = floor(low / gap)
    return np.asarray(np.arange(first, max(ceil(high / gap), first + 1) + 1) * gap, dtype=float)

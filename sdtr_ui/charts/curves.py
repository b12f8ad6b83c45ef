"""Finished runs, laid over each other on one axis of calls."""

from collections.abc import Sequence
from dataclasses import dataclass
from html import escape
from typing import Any

import numpy as np

from sdtr_core.arrays import Floats
from sdtr_core.exports.drawing import PARAMETERS, line, spaced
from sdtr_core.exports.record import Columns, Record
from sdtr_core.exports.scale import Scale
from sdtr_core.records import Status
from sdtr_ui.charts.component import TEXT
from sdtr_ui.charts.stack import Plot, stacked
from sdtr_ui.charts.traces import SYMBOLS, Style, Trace

MOST_POINTS = 500
"""The most points drawn for one line, which is about one for every two pixels."""


@dataclass(frozen=True, eq=False)
class Curve:
    label: str
    style: Style
    columns: Columns
    """The columns are `calls`, each quantity to draw, and `subproblem` where the run has a Step 2."""
    calls: float
    """All the run's calls, including those that check the end point after the last step."""
    succeeded: bool
    """Whether the line ends in a dot rather than a cross."""
    target: str
    """The name of the point or value to which the run's distance or gap is measured."""

    @classmethod
    def of(cls, record: Record, label: str, style: Style) -> "Curve":
        converged = record.result.status is Status.CONVERGED
        return cls(label, style, record.columns, record.result.total_calls, converged, record.reference.name)


def curves_figure(
    curves: Sequence[Curve], quantities: tuple[str, ...], revision: str, *, marked: bool = False
) -> dict[str, Any]:
    """A plot for each quantity. `marked` adds the subproblems' symbols. A new `revision` resets the zoom."""
    numbers = np.concatenate([[], *(curve.columns.get("subproblem", []) for curve in curves)])
    most = np.nan_to_num(numbers).max(initial=0)  # A coordination step has NaN for its subproblem.
    symbols = SYMBOLS[: int(most)] if marked and most <= len(SYMBOLS) else ()
    targets = " or ".join(dict.fromkeys(f"to {escape(curve.target[:80], False)}" for curve in curves))
    plots = []
    for quantity in quantities:
        scale = Scale.of(np.concatenate([[], *(curve.columns[quantity] for curve in curves)]))
        traces = [
            trace | {"legendgroup": str(number)}
            for number, curve in enumerate(curves)
            for trace in _traces(curve, quantity, scale, symbols)
        ]
        plots.append(Plot(quantity, scale, traces, targets if quantity in ("distance", "gap") else ""))
    return stacked(plots, _legend(curves, symbols), revision)


def _traces(curve: Curve, quantity: str, scale: Scale, symbols: tuple[str, ...]) -> list[Trace]:
    def at(calls: Floats, values: Floats) -> Trace:
        rows = spaced(calls.size, MOST_POINTS)
        return {
            "x": calls[rows].tolist(),
            "y": scale.place(values[rows]).tolist(),
            "customdata": values[rows].tolist(),
            "hovertemplate": "call %{x}: %{customdata:.7g}<extra></extra>",
            "hoverlabel": {"bordercolor": curve.style.color},
        }

    def dots(calls: Floats, values: Floats, symbol: str, size: int) -> Trace:
        return at(calls, values) | {"mode": "markers", "marker": _marker(symbol, curve.style.color, size)}

    columns = curve.columns
    calls, values = line(columns, quantity, curve.calls)
    shape = {"shape": "hv" if quantity in PARAMETERS else "linear"}
    traces = [at(calls, values) | {"mode": "lines", "line": curve.style.line | shape}]
    for j, symbol in enumerate(symbols, 1):
        within = columns["subproblem"] == j
        traces.append(dots(columns["calls"][within], columns[quantity][within], symbol, 7))
    return [*traces, dots(calls[-1:], values[-1:], *(("circle", 9) if curve.succeeded else ("x", 12)))]


def _legend(curves: Sequence[Curve], symbols: tuple[str, ...]) -> list[Trace]:
    lines: list[Trace] = [
        {"name": escape(curve.label, False), "mode": "lines", "line": curve.style.line, "legendgroup": str(n)}
        for n, curve in enumerate(curves)
    ]
    marks = {f"subproblem {j}": symbol for j, symbol in enumerate(symbols, 1)}
    marks |= {} if all(curve.succeeded for curve in curves) else {"failed": "x"}
    return lines + [
        {"name": name, "mode": "markers", "marker": _marker(symbol, TEXT, 8)}
        for name, symbol in marks.items()
    ]


def _marker(symbol: str, color: str, size: int) -> dict[str, Any]:
    return {"symbol": symbol, "size": size, "color": color, "line": {"width": 1.4 * symbol.endswith("open")}}

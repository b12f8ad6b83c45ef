"""Many runs as dots in a few rows, along one axis of calls."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from sdtr_core.report import HEADLINES
from sdtr_ui.charts.history import GOLDEN_RATIO
from sdtr_ui.charts.layout import LEGEND
from sdtr_ui.charts.traces import STYLES, Trace
from sdtr_ui.runtime.job import Summary


@dataclass(frozen=True)
class Dot:
    row: int
    method: str
    start: int
    """The number of the run's start, from 0. A click on the dot returns it."""
    summary: Summary


def dot_plot(rows: Sequence[str], dots: Sequence[Dot], revision: str) -> dict[str, Any]:
    methods = sorted({dot.method for dot in dots})
    shared = len({(dot.row, dot.method) for dot in dots}) > len({dot.row for dot in dots})
    shifts = {"SDTR": -0.17, "TR": 0.17} if shared else {}
    data = [_dots(name, [dot for dot in dots if dot.method == name], shifts.get(name, 0)) for name in methods]
    layout = {
        "margin": {"l": 110, "r": 30, "t": 28, "b": 46},
        "hovermode": "closest",
        "showlegend": True,
        "legend": LEGEND,
        "xaxis": {"title": {"text": "Calls", "standoff": 4}, "rangemode": "tozero", "uirevision": revision},
        "yaxis": {
            "tickvals": list(range(len(rows))),
            "ticktext": list(rows),
            "range": [max(len(rows), 1) - 0.5, -0.5],
            "automargin": True,
            "fixedrange": True,
            "zeroline": False,
        },
    }
    return {"data": data or [{"x": [None], "y": [None], "showlegend": False}], "layout": layout}


def _dots(method: str, dots: list[Dot], shift: float) -> Trace:
    """The dots are spread a little up and down, so that ties stay apart."""
    shape = "circle" if method == "SDTR" else "diamond"
    return {
        "name": method,
        "mode": "markers",
        "x": [dot.summary.calls for dot in dots],
        "y": [dot.row + shift + 0.25 * (dot.start * GOLDEN_RATIO % 1 - 0.5) for dot in dots],
        "customdata": [dot.start for dot in dots],
        "text": [f"<b>{method}, start {dot.start + 1}</b><br>{hover_text(dot.summary)}" for dot in dots],
        "hoverinfo": "text",
        "marker": {
            "color": STYLES[method].color,
            "symbol": [shape if dot.summary.converged else "x" for dot in dots],
            "size": 11,
            "opacity": 0.8,
        },
    }


def hover_text(summary: Summary) -> str:
    return f"{HEADLINES[summary.status]}, {summary.calls:,} calls<br>objective {summary.objective:.9g}"

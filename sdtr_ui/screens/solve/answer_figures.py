"""The charts that explain an answer."""

from html import escape
from typing import Any

from sdtr_ui.answers.fit import Fit
from sdtr_ui.charts.layout import LEGEND
from sdtr_ui.charts.traces import PALETTE, Trace

_MARKERS = ("circle", "square", "diamond", "triangle-up", "triangle-down")


def fit_figure(fit: Fit, revision: str) -> dict[str, Any]:
    """Each data set as markers, with its model as a line, or as crosses where there is no curve."""
    data: list[Trace] = []
    for number, one in enumerate(fit.sets):
        colour, name = PALETTE[number % len(PALETTE)].color, escape(one.name[:30], False)
        group = {"legendgroup": str(number)} if name else {}
        marker = {"color": colour, "size": 8, "symbol": _MARKERS[number % len(_MARKERS)]}
        points = {"x": one.across.tolist(), "y": one.data.tolist(), "mode": "markers", "marker": marker}
        data.append(points | group | {"name": name or "data"})
        across, up = one.curve or (one.across, one.fitted)
        line = {"color": colour if name else PALETTE[1].color, "width": 2}
        look = {"mode": "lines", "line": line} if one.curve else {"mode": "markers", "marker": _cross(line)}
        model = {
            "x": across.tolist(),
            "y": up.tolist(),
            "name": f"{name} model".strip(),
            "showlegend": not name,
        }
        data.append(model | look | group)
    layout: dict[str, Any] = {
        f"{letter}axis": {"title": {"text": escape(title, False)}, "zeroline": False, "automargin": True}
        | {"uirevision": revision, "exponentformat": "power"}
        for letter, title in (("x", fit.across), ("y", fit.up))
    }
    frame = {"margin": {"l": 70, "r": 30, "t": 30, "b": 46}, "hovermode": "closest", "showlegend": True}
    return {"data": data, "layout": layout | frame | {"legend": LEGEND | {"tracegroupgap": 0}}}


def _cross(line: dict[str, Any]) -> dict[str, Any]:
    return {"symbol": "x-thin-open", "size": 9, "color": line["color"], "line": line}

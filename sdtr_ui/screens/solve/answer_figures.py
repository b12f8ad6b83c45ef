"""The charts that explain an answer."""

from collections.abc import Sequence
from html import escape
from typing import Any

from sdtr_core.analysis.answers.answer import number_text
from sdtr_core.analysis.answers.explanation import Effect
from sdtr_core.analysis.answers.fit import Fit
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


def effects_figure(effects: Sequence[Effect], maximize: bool) -> dict[str, Any]:
    """A bar for each parameter, in the order given, coloured by whether more of it helps."""
    names, data = [escape(effect.parameter, False) for effect in effects], []
    for title, style, helps in (("more is better", PALETTE[0], True), ("more is worse", PALETTE[1], False)):
        bars = [(name, it.per_cent) for name, it in zip(names, effects, strict=True) if it.per_cent]
        if own := [(name, change) for name, change in bars if ((change > 0) == maximize) == helps]:
            y, x = map(list, zip(*own, strict=True))
            labels = {"text": [number_text(change, 3) for _, change in own], "textposition": "outside"}
            look = {"marker": {"color": style.color}, "cliponaxis": False, "hoverinfo": "y+x"}
            data.append({"type": "bar", "orientation": "h", "name": title, "x": x, "y": y} | labels | look)
    changes = [0.0, *(effect.per_cent or 0.0 for effect in effects)]
    room = 0.14 * (max(changes) - min(changes))
    across = {
        "title": {"text": "Change in the objective for 1% more", "standoff": 4},
        "range": [min(changes) - room, max(changes) + room],
        "exponentformat": "power",
    }
    up = {"type": "category", "categoryarray": names[::-1], "categoryorder": "array", "automargin": True}
    frame = {"margin": {"l": 60, "r": 30, "t": 28, "b": 46}, "showlegend": True, "barmode": "overlay"}
    return {
        "data": data,
        "layout": frame | {"xaxis": across, "yaxis": up | {"ticksuffix": " "}, "legend": LEGEND},
    }


def _cross(line: dict[str, Any]) -> dict[str, Any]:
    return {"symbol": "x-thin-open", "size": 9, "color": line["color"], "line": line}

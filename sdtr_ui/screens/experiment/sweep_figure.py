"""A sweep as curves, or as a heat map for each method. Each point's `customdata` is its cell's number."""

from collections.abc import Sequence
from html import escape
from typing import Any

import numpy as np

from sdtr_core.exports.scale import Scale
from sdtr_ui.charts.component import TEXT
from sdtr_ui.charts.dot_plot import hover_text
from sdtr_ui.charts.layout import LEGEND, axis, note
from sdtr_ui.charts.traces import STYLES, Trace
from sdtr_ui.runtime.job import Summary
from sdtr_ui.screens.experiment.sweep import Sweep

MEASURES = {"calls": "Calls", "objective": "Objective"}
_FAILED = "did not converge"


def sweep_figure(sweep: Sweep, summaries: Sequence[Summary], measure: str, revision: str) -> dict[str, Any]:
    by_method = {name: summaries[turn :: len(sweep.entries)] for turn, name in enumerate(sweep.entries)}
    data, layout = (_curves if len(sweep.axes) == 1 else _maps)(sweep, by_method, measure)
    for name in layout:
        if name.startswith(("xaxis", "yaxis")):
            layout[name] |= {"uirevision": f"{revision} {measure}", "automargin": True, "zeroline": False}
    if not all(summary.converged for summary in summaries):
        data.append({"name": _FAILED, "x": [None], "y": [None], "mode": "markers", "marker": _cross(TEXT)})
    frame = {"margin": {"l": 70, "r": 30, "t": 30, "b": 46}, "hovermode": "closest", "showlegend": True}
    return {"data": data, "layout": frame | {"legend": LEGEND} | layout}


def _curves(
    sweep: Sweep, by_method: dict[str, Sequence[Summary]], measure: str
) -> tuple[list[Trace], dict[str, Any]]:
    ((factor, values),) = sweep.axes.items()
    heights = {
        name: np.array([getattr(summary, measure) for summary in summaries], dtype=float)
        for name, summaries in by_method.items()
    }
    every = np.concatenate(list(heights.values()))
    scale = Scale.of(every)
    if scale.logarithmic and not scale.wide:
        scale = Scale(False, 0 if measure == "calls" else scale.low, scale.high)
    data = []
    for name, summaries in by_method.items():
        style, y = STYLES[name], scale.place(np.where(np.isfinite(heights[name]), heights[name], scale.low))
        good = np.array([summary.converged for summary in summaries], dtype=bool)
        shared = _points(sweep, name, summaries) | {"x": values[: len(summaries)], "legendgroup": name}
        line = {"name": name, "mode": "lines+markers", "line": style.line, "marker": {"size": 9}}
        failed = {"name": f"{name} failed", "mode": "markers", "marker": _cross(style.color)}
        data.append(shared | line | {"y": np.where(good, y, np.nan).tolist()})
        data.append(shared | failed | {"y": np.where(good, np.nan, y).tolist(), "showlegend": False})
    across = axis(Scale(factor.is_option, values[0], values[-1])) | {"nticks": 9, "exponentformat": "none"}
    return data, {
        "xaxis": across | {"title": {"text": escape(factor.label, False), "standoff": 4}},
        "yaxis": axis(scale) | {"title": {"text": MEASURES[measure]}, "nticks": 7},
    }


def _maps(
    sweep: Sweep, by_method: dict[str, Sequence[Summary]], measure: str
) -> tuple[list[Trace], dict[str, Any]]:
    across, up = (_cell_axis(factor.label, values) for factor, values in sweep.axes.items())
    shape = [len(values) for values in sweep.axes.values()]

    def grid(cells: list[Any]) -> list[list[Any]]:
        padded = cells + [None] * (len(sweep.cells) - len(cells))
        return [padded[row :: shape[1]] for row in range(shape[1])]

    colorbar = {"title": {"text": MEASURES[measure]}, "thickness": 14, "exponentformat": "power"}
    layout: dict[str, Any] = {"yaxis": up, "annotations": []}
    layout["coloraxis"] = {"colorscale": "Viridis", "reversescale": True, "colorbar": colorbar}
    data: list[Trace] = []
    for turn, (name, summaries) in enumerate(by_method.items()):
        suffix, width = str(turn + 1) if turn else "", 1.04 / len(by_method)
        left, right = turn * width, min(1, (turn + 1) * width - 0.04)
        layout[f"xaxis{suffix}"] = across | {"domain": [left, right]}
        title = note(f"<b>{name}</b>", x=right, y=1, xanchor="right", yanchor="bottom")
        layout["annotations"].append(
            title | {"font": {"size": 16, "color": STYLES[name].color}, "opacity": 1}
        )
        points = _points(sweep, name, summaries)
        z = grid([getattr(summary, measure) if summary.converged else None for summary in summaries])
        tiles = {"type": "heatmap", "name": name, "z": z, "coloraxis": "coloraxis", "xgap": 1, "ygap": 1}
        tiles |= {
            "text": grid(points["text"]),
            "customdata": grid(points["customdata"]),
            "hoverongaps": False,
        }
        if max(shape) <= 9:
            tiles["texttemplate"] = "%{z}" if measure == "calls" else "%{z:.3~g}"
        places = [
            cell for cell, summary in zip(sweep.cells, summaries, strict=False) if not summary.converged
        ]
        failed = {
            key: [points[key][sweep.cells.index(cell)] for cell in places] for key in ("text", "customdata")
        }
        failed |= {"x": [cell[0] for cell in places], "y": [cell[1] for cell in places]}
        crosses = {"name": f"{name} failed", "mode": "markers", "marker": _cross(TEXT)} | failed
        data += [points | part | {"xaxis": f"x{suffix}", "showlegend": False} for part in (tiles, crosses)]
    return data, layout


def _cell_axis(label: str, values: tuple[float, ...]) -> dict[str, Any]:
    places = range(0, len(values), 1 if len(values) <= 9 else 2)
    return {
        "title": {"text": escape(label, False), "standoff": 6},
        "tickvals": list(places),
        "ticktext": [f"{values[place]:g}" for place in places],
        "range": [-0.5, len(values) - 0.5],
        "showgrid": False,
    }


def _points(sweep: Sweep, method: str, summaries: Sequence[Summary]) -> Trace:
    labels = []
    for cell, summary in zip(sweep.cells, summaries, strict=False):
        setting = ", ".join(f"{factor.label} = {value:g}" for factor, value in sweep.setting(cell).items())
        labels.append(f"<b>{method}</b><br>{escape(setting, False)}<br>{hover_text(summary)}")
    return {"text": labels, "customdata": list(range(len(summaries))), "hoverinfo": "text"}


def _cross(color: str) -> dict[str, Any]:
    return {"symbol": "x", "size": 13, "color": color}

"""The optimal objective and variables against a parameter. A point's `customdata` is its number."""

from collections.abc import Sequence
from html import escape
from typing import Any

import numpy as np

from sdtr_core.report import HEADLINES
from sdtr_ui.charts.component import TEXT
from sdtr_ui.charts.layout import LEGEND, note
from sdtr_ui.charts.traces import PALETTE, Trace
from sdtr_ui.screens.experiment.what_if.plan import Outcome, WhatIf, changes, in_order

_CHANGE = "rgba(230,159,0,0.2)"
_LEAST_RANGE = 1e-4
"""An axis spans at least this share of its values' size, so that the solver's last digits draw no trend."""


def what_if_figure(
    plan: WhatIf, outcomes: Sequence[Outcome], variables: Sequence[str], revision: str
) -> dict[str, Any]:
    """A plot for the objective, and one for each variable, since their units differ."""
    outcomes = in_order(outcomes)
    rows = [("Objective", [it.objective for it in outcomes])]
    rows += [(name, [it.x.get(name, np.nan) for it in outcomes]) for name in variables]
    margin = (plan.values[-1] - plan.values[0]) / 40
    across = {
        "title": {"text": escape(plan.parameter, False), "standoff": 4},
        "range": [plan.values[0] - margin, plan.values[-1] + margin],
        "anchor": f"y{len(rows)}" if variables else "y",
        **{"uirevision": revision, "zeroline": False, "exponentformat": "power"},
    }
    layout: dict[str, Any] = {"xaxis": across, "legend": LEGEND, "showlegend": True, "hovermode": "closest"}
    layout |= {"margin": {"l": 90, "r": 30, "t": 28, "b": 46}, "annotations": [], "shapes": []}
    data: list[Trace] = []
    for place, (title, values) in enumerate(rows):
        suffix, top = str(place + 1) if place else "", 1 - place / len(rows)
        bottom = max(0, top - 1 / len(rows) + 0.04 * (place + 1 < len(rows)))
        layout[f"yaxis{suffix}"] = _up(values) | {
            "domain": [bottom, top],
            "uirevision": f"{revision} {title}",
        }
        name = note(f"<b>{escape(title[:20], False)}</b>", x=0, y=(top + bottom) / 2, xanchor="left")
        layout["annotations"].append(
            name | {"textangle": -90, "xshift": -90, "opacity": 1, "yanchor": "middle"}
        )
        line = {
            "mode": "lines+markers",
            "line": {"color": PALETTE[bool(place) * 2].color},
            "showlegend": False,
        }
        hover = {"hovertemplate": "%{x:.7g}: %{y:.7g}<extra></extra>", "name": escape(title, False)}
        data.append(_points(plan, outcomes) | line | hover | {"y": values, "yaxis": f"y{suffix}"})
    found = changes(outcomes)
    for number, change in enumerate(found, 1):
        low, high = change.before.value, change.after.value
        band = {"type": "rect", "yref": "paper", "x0": low, "x1": high, "y0": 0, "y1": 1, "layer": "below"}
        layout["shapes"].append(band | {"fillcolor": _CHANGE, "line": {"width": 0}})
        mark = note(f"<b>{number}</b>", xref="x", x=(low + high) / 2, y=1, yanchor="top", opacity=1)
        layout["annotations"].append(mark | {"hovertext": escape(change.words.replace("`", ""), False)})
    if found:
        key = {"x": [None], "y": [None], "mode": "markers", "name": "the binding constraints change"}
        data.append(key | {"marker": {"symbol": "square", "size": 14, "color": _CHANGE}})
    if failed := [outcome for outcome in outcomes if not outcome.converged]:
        low, high = layout["yaxis"]["range"]
        crosses = {
            "name": "did not converge",
            "mode": "markers",
            "marker": {"symbol": "x", "size": 12, "color": TEXT},
        }
        why = {"text": [HEADLINES[it.status] for it in failed], "hoverinfo": "x+text"}
        data.append(_points(plan, failed) | crosses | why | {"y": [low + (high - low) / 12] * len(failed)})
    return {"data": data, "layout": layout}


def _points(plan: WhatIf, outcomes: Sequence[Outcome]) -> Trace:
    values = [outcome.value for outcome in outcomes]
    return {"x": values, "customdata": list(map(plan.values.index, values))}


def _up(values: list[float]) -> dict[str, Any]:
    known = [value for value in values if np.isfinite(value)] or [0.0]
    low, high = min(known), max(known)
    margin = max(0.12 * (high - low), _LEAST_RANGE * abs(high)) or 1.0
    look = {"nticks": 5, "zeroline": False, "exponentformat": "power", "tickfont": {"size": 12}}
    return look | {"range": [low - margin, high + margin]}

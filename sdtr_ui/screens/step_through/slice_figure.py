"""A snapshot as a slice through two variables: the path so far, the trust region and the step."""

from html import escape
from typing import Any

import numpy as np

from sdtr_core import Problem
from sdtr_core.arrays import Floats
from sdtr_ui.charts.component import BACKGROUND, TEXT
from sdtr_ui.charts.layout import LEGEND, remark
from sdtr_ui.charts.traces import Trace
from sdtr_ui.screens.step_through import contours
from sdtr_ui.screens.step_through.sampling import SliceSamples
from sdtr_ui.screens.step_through.stepper import Snapshot, Stepper
from sdtr_ui.screens.step_through.window import Window

COORDINATION, STEP_2, REGION, CORRECTION = "#2484d8", "#009e73", "#dd7500", "#cc79a7"


def slice_figure(
    stepper: Stepper, snapshot: Snapshot, window: Window, sampled: SliceSamples | None, with_model: bool
) -> dict[str, Any]:
    problem = stepper.problem
    data, notes = (
        contours.contours(problem, snapshot, window, sampled, with_model),
        _remarks(problem, snapshot, window),
    )
    if sampled and snapshot.insight:
        lines, names = contours.boundaries(problem, snapshot.insight, sampled)
        data, notes = data + lines, notes + names
    data += _path(stepper, snapshot, window) + _step(snapshot, window)
    dot = {"size": 12, "color": TEXT, "line": {"color": BACKGROUND, "width": 2}}
    data.append(
        _through([snapshot.x], window) | {"name": "x", "mode": "markers", "marker": dot, "showlegend": False}
    )
    layout = {
        "margin": {"l": 56, "r": 26, "t": 46, "b": 42},
        "legend": LEGEND | {"x": -0.09, "font": {"size": 13}, "uirevision": "state"},
        "showlegend": True,
        "hovermode": "closest",
        "annotations": notes,
        "shapes": contours.bounds(problem, window),
        "yaxis": {"range": [-1, 1], "visible": False, "fixedrange": True},
    }
    for name, index, low, high in zip(("xaxis", "yaxis"), window.axes, window.low, window.high, strict=False):
        owner = problem.structure.variable_owner[index]
        role = f" ({f'subproblem {owner}' if owner else 'linking'})" if problem.subproblems else ""
        title = {"text": f"<b>{escape(problem.variables[index][:30], False)}</b>{role}", "standoff": 4}
        layout[name] = {
            "title": title,
            "range": [low, high],
            "uirevision": str(window),
            "automargin": True,
        } | {
            "showgrid": False,
            "zeroline": False,
            "nticks": 6,
            "exponentformat": "power",
        }
    return {"data": data, "layout": layout}


def _through(points: list[Floats | None], window: Window) -> Trace:
    """A line through these points, with a gap at each None."""
    x, *y = ([None if point is None else point[index] for point in points] for index in window.axes)
    return {"x": x, "y": y[0] if y else [0] * len(points), "hoverinfo": "skip"}


def _path(stepper: Stepper, snapshot: Snapshot, window: Window) -> list[Trace]:
    legs: dict[bool, list[Floats | None]] = {}
    for number, step in enumerate(snapshot.earlier):
        if step.accepted:
            legs.setdefault(step.subproblem is None, []).extend([*stepper.path[number : number + 2], None])
    looks = {True: ("path", COORDINATION, "solid"), False: ("Step 2", STEP_2, "3px,2px")}
    return [
        _through(legs[kind], window)
        | {"name": name, "mode": "lines+markers", "line": {"color": color, "width": 2.5, "dash": dash}}
        for kind, (name, color, dash) in looks.items()
        if kind in legs
    ]


def _step(snapshot: Snapshot, window: Window) -> list[Trace]:
    if (step := snapshot.step) is None:
        return []
    reach = step.radius * step.units
    low, high = snapshot.placed(step.origin - reach), snapshot.placed(step.origin + reach)
    # Far beyond the picture, browsers no longer draw a line in the right place.
    span = np.zeros_like(low)
    span[list(window.axes)] = 50 * np.subtract(window.high, window.low)
    low, high = np.maximum(low, snapshot.x - span), np.minimum(high, snapshot.x + span)
    across = np.arange(low.size) == window.axes[0]
    corners: list[Floats | None] = [low, np.where(across, high, low), high, np.where(across, low, high), low]
    flat = len(window.axes) == 1 or not np.isin(window.axes, step.variables).all()
    line = {"color": REGION, "width": 11 if flat else 2}
    region = {"name": "region Δ", "mode": "lines", "line": line, "opacity": 0.45 if flat else 1}
    trial = snapshot.placed(step.trial)
    taken = step.accepted and (step.corrected is None or not np.array_equal(step.x, step.corrected))
    traces = [_through(corners, window) | region, _arrow("trial", snapshot.x, trial, window, TEXT, taken)]
    if step.corrected is not None:
        corrected = snapshot.placed(step.corrected)
        traces.append(_arrow("correction", trial, corrected, window, CORRECTION, step.accepted and not taken))
    return traces


def _arrow(name: str, start: Floats, end: Floats, window: Window, color: str, taken: bool) -> Trace:
    """A line that ends in an arrowhead if the iterate went there, and in a cross if not."""
    head = {"symbol": "arrow", "angleref": "previous"} if taken else {"symbol": "x"}
    marker = head | {"size": [0, 15], "color": color, "opacity": 1, "line": {"width": 0}}
    look = {"name": name, "mode": "lines+markers", "line": {"color": color, "width": 2.5}, "marker": marker}
    return _through([start, end], window) | look


def _remarks(problem: Problem, snapshot: Snapshot, window: Window) -> list[dict[str, Any]]:
    words = [f"magnified {window.magnified:,} times"] if window.magnified > 1 else []
    if snapshot.step and not np.isin(window.axes, snapshot.step.variables).any():
        words.append("this step moves neither variable")
    elif problem.start.size > 2:
        words.append("other variables held as at the dot")
    words += [] if snapshot.step or snapshot.result else ["click to start elsewhere"]
    return [remark(" · ".join(words), 0.005)] if words else []

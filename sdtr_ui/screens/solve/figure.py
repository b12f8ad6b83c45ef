"""The stacked plots of a race, on one axis of calls."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from sdtr_core.analysis.reference import Reference, reference
from sdtr_core.exports.scale import Scale
from sdtr_ui.charts.component import TEXT
from sdtr_ui.charts.history import History, history
from sdtr_ui.charts.layout import note
from sdtr_ui.charts.stack import USUAL, Plot, stacked
from sdtr_ui.charts.traces import REJECTED, STYLES, Drawing, Trace, crowded, marker
from sdtr_ui.screens.solve.playback import Lane, Race

MOST_POINTS, MOST_CROWDED_POINTS = 300, 100
"""The most steps of one kind that a run shows. The browser's work for a frame grows with them."""


@dataclass(frozen=True)
class View:
    """What the user chose to see."""

    quantities: tuple[str, ...] = USUAL
    relative: bool = False


def race_figure(race: Race, view: View) -> dict[str, Any]:
    """Plain dictionaries, since Plotly's classes would take longer to check a frame than it lasts."""
    references = {lane: reference(race.problem, lane.feed.result) for lane in race.lanes}
    drawings, extents = _drawings(race, references, view.relative)
    labels = [drawing.labels() for drawing in drawings]
    plots = []
    for quantity in view.quantities:
        scale = Scale.of(np.concatenate([[], *(extent.columns[quantity] for extent in extents)]))
        traces = [
            trace
            for drawing, texts in zip(drawings, labels, strict=True)
            for trace in drawing.traces(quantity, scale, texts)
        ]
        scaled = quantity == "radius" and race.started and any(map(_rescaled, race.lanes))
        remark = _remark(race, quantity, references, view.relative)
        plots.append(Plot(quantity, scale, traces, remark, "scaled units" if scaled else ""))
    figure = stacked(plots, _legend(race), race.id, _kinds(race))
    end = max(race.length or max(50, 1.15 * race.clock), race.clock)
    figure["layout"]["xaxis"]["range"] = [0, 1.015 * end if race.started else 100]
    if not race.started:
        invitation = note("Press <b>Run</b> to start", x=0.5, y=0.5, borderpad=10)
        figure["layout"]["annotations"].append(invitation | {"font": {"size": 18}, "opacity": 1})
    return figure


def _drawings(
    race: Race, references: dict[Lane, Reference], relative: bool
) -> tuple[list[Drawing], list[History]]:
    """What to draw, and what the axes must hold: the whole runs where known, so that they stand still."""
    drawings, extents = [], []
    most = MOST_CROWDED_POINTS if crowded(race.problem) else MOST_POINTS
    for lane in race.lanes if race.started else ():
        target = references[lane]
        if lane.feed.ended and lane.feed.steps:
            extents.append(history(lane.feed.steps, target, relative, most))
        steps = lane.feed.steps[: lane.shown(race.clock) + 1]
        if steps:
            extents.append(history(steps, target, relative, most))
            drawings.append(Drawing(lane.name, race.problem, extents[-1], min(race.clock, lane.feed.calls)))
    return drawings, extents


def _kinds(race: Race) -> str:
    results = [lane.feed.result for lane in race.lanes if race.started]
    hessians = any(any(result.calls["hessian"]) for result in results if result)
    return "Function, gradient and Hessian" if hessians else "Function and gradient"


def _legend(race: Race) -> list[Trace]:
    count = len(race.problem.subproblems) if "SDTR" in race.entries else 0
    kinds: dict[str, int | None] = {"coordination" if race.problem.subproblems else "step": None}
    if count and crowded(race.problem):
        kinds[f"subproblems 1 to {count:,}"] = 1
    else:
        kinds |= {f"subproblem {j}": j for j in range(1, count + 1)}
    keys: list[Trace] = [
        {"name": name, "mode": "lines", "line": STYLES[name].line, "legendgroup": name}
        for name in race.entries
    ]
    keys += [
        {"name": name, "mode": "markers", "marker": marker(race.problem, [j], TEXT)}
        for name, j in kinds.items()
    ]
    return [*keys, {"name": "rejected", "mode": "markers", "marker": REJECTED}]


def _remark(race: Race, quantity: str, references: dict[Lane, Reference], relative: bool) -> str:
    if not race.started:
        return ""
    if quantity == "gap":
        return "to each run's own last objective"
    if quantity != "distance":
        return ""
    to = "relative, to" if relative else "to"
    if len(names := {point.name for point in references.values()}) == 1:
        return f"{to} {names.pop()}"
    return "<br>".join(f"{lane.name}: {to} {point.name}" for lane, point in references.items())


def _rescaled(lane: Lane) -> bool:
    """A step within Step 2 knows only its own variables' units, so ask the first that coordinates."""
    steps = lane.feed.steps
    step = next((step for step in steps if step.subproblem is None), steps[0] if steps else None)
    return step is not None and bool((step.units != 1).any())

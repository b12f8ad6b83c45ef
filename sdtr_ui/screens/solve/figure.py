"""The stacked plots of a playback, on one axis of calls."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from sdtr_core.analysis.reference import Reference, reference
from sdtr_core.exports.record import Record
from sdtr_core.exports.scale import Scale
from sdtr_ui.charts.component import TEXT
from sdtr_ui.charts.history import History, history
from sdtr_ui.charts.layout import note
from sdtr_ui.charts.stack import USUAL, Plot, stacked
from sdtr_ui.charts.traces import REJECTED, STYLES, RunTraces, Trace, crowded, marker
from sdtr_ui.screens.solve.playback import Playback, PlayedRun

MOST_POINTS, MOST_CROWDED_POINTS = 300, 100
"""The most steps of one kind that a run shows. The browser's work for a frame grows with them."""
EARLY, FLAT = 0.25, 0.03
"""A line looks flat if, after this share of its calls, it keeps within this share of its plot."""
_FAINT = {"opacity": 0.28}


@dataclass(frozen=True)
class View:
    """What the user chose to see."""

    quantities: tuple[str, ...] = USUAL
    relative: bool = False
    gap_if_flat: bool = True
    """Whether to draw the objective's gap in place of an objective that looks flat."""


def live_figure(playback: Playback, view: View) -> dict[str, Any]:
    """The figure as plain dictionaries. Plotly's classes would take longer to check a frame than it lasts."""
    references = {run: reference(playback.problem, run.worker.result) for run in playback.runs}
    drawn, extents = _drawn(playback, references, view.relative)
    labels = [run.labels() for run in drawn]
    plots = []
    quantities = view.quantities
    if playback.flat is None and playback.length and extents:  # The plot must not change under a drag.
        playback.flat = all(map(_looks_flat, extents[::2]))
    ghosts = {
        record: history(record.steps, record.reference, view.relative, MOST_CROWDED_POINTS)
        for record in playback.previous
        if record.steps
    }
    extents += ghosts.values()
    if view.gap_if_flat and playback.flat:
        quantities = tuple(dict.fromkeys("gap" if it == "objective" else it for it in quantities))
    for quantity in quantities:
        scale = Scale.of(np.concatenate([[], *(extent.columns[quantity] for extent in extents)]))
        traces = [_ghost(record, past, quantity, scale) for record, past in ghosts.items()]
        traces += [
            trace
            for run, texts in zip(drawn, labels, strict=True)
            for trace in run.traces(quantity, scale, texts)
        ]
        scaled = quantity == "radius" and playback.started and any(map(_rescaled, playback.runs))
        remark = _remark(playback, quantity, references, view.relative)
        plots.append(Plot(quantity, scale, traces, remark, "scaled units" if scaled else ""))
    figure = stacked(plots, _legend(playback), playback.id, _kinds_of_call(playback))
    figure["layout"]["xaxis"]["range"] = [0, playback.horizon]
    if not playback.started:
        invitation = note("Press <b>Run</b> to start", x=0.5, y=0.5, borderpad=10)
        figure["layout"]["annotations"].append(invitation | {"font": {"size": 18}, "opacity": 1})
    return figure


def _drawn(
    playback: Playback, references: dict[PlayedRun, Reference], relative: bool
) -> tuple[list[RunTraces], list[History]]:
    """The runs to draw, and the histories that set the axes. Whole runs, where known, keep the axes still."""
    drawn, extents = [], []
    most = MOST_CROWDED_POINTS if crowded(playback.problem) else MOST_POINTS
    for run in playback.runs if playback.started else ():
        target = references[run]
        if run.worker.ended and run.worker.steps:
            extents.append(history(run.worker.steps, target, relative, most))
        steps = run.worker.steps[: run.shown(playback.clock) + 1]
        if steps:
            extents.append(history(steps, target, relative, most))
            drawn.append(
                RunTraces(run.name, playback.problem, extents[-1], min(playback.clock, run.worker.calls))
            )
    return drawn, extents


def _ghost(record: Record, past: History, quantity: str, scale: Scale) -> Trace:
    """The line of a previous run, drawn faintly and without its markers."""
    run = RunTraces(record.method, record.problem, past, record.result.total_calls)
    name = f"{record.method} {quantity} previous"
    return run.line(quantity, scale, len(past.steps)) | {"name": name, "legendgroup": "previous"} | _FAINT


def _looks_flat(whole: History) -> bool:
    """Whether the first steps take up the objective's axis, so that the later progress cannot be seen."""
    values, calls = whole.columns["objective"], whole.columns["calls"]
    scale = Scale.of(values)
    heights = np.log10(scale.place(values)) if scale.logarithmic else values
    later = heights[calls >= EARLY * calls[-1]]
    return later.size > 2 and 0 < np.ptp(later) < FLAT * np.ptp(heights)


def _kinds_of_call(playback: Playback) -> str:
    results = [run.worker.result for run in playback.runs if playback.started]
    hessians = any(any(result.calls["hessian"]) for result in results if result)
    return "Function, gradient and Hessian" if hessians else "Function and gradient"


def _legend(playback: Playback) -> list[Trace]:
    count = len(playback.problem.subproblems) if "SDTR" in playback.entries else 0
    kinds: dict[str, int | None] = {"coordination" if playback.problem.subproblems else "step": None}
    if count and crowded(playback.problem):
        kinds[f"subproblems 1 to {count:,}"] = 1
    else:
        kinds |= {f"subproblem {j}": j for j in range(1, count + 1)}
    keys: list[Trace] = [
        {"name": name, "mode": "lines", "line": STYLES[name].line, "legendgroup": name}
        for name in playback.entries
    ]
    keys += [
        {"name": name, "mode": "markers", "marker": marker(playback.problem, [j], TEXT)}
        for name, j in kinds.items()
    ]
    keys.append({"name": "rejected", "mode": "markers", "marker": REJECTED})
    if playback.previous:
        line = {"color": TEXT, "width": 2.2}
        keys.append({"name": "previous", "mode": "lines", "line": line, "legendgroup": "previous"} | _FAINT)
    return keys


def _remark(playback: Playback, quantity: str, references: dict[PlayedRun, Reference], relative: bool) -> str:
    if not playback.started:
        return ""
    if quantity == "gap":
        return "to each run's own last objective"
    if quantity != "distance":
        return ""
    to = "relative, to" if relative else "to"
    if len(names := {point.name for point in references.values()}) == 1:
        return f"{to} {names.pop()}"
    return "<br>".join(f"{run.name}: {to} {point.name}" for run, point in references.items())


def _rescaled(run: PlayedRun) -> bool:
    """Whether any variable has been rescaled. Only a coordination step records the units of them all."""
    steps = run.worker.steps
    step = next((step for step in reversed(steps) if step.subproblem is None), steps[0] if steps else None)
    return step is not None and bool((step.units != 1).any())

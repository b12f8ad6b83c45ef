"""The Paper screen's two views of each example."""

from typing import Any

import streamlit as st

from sdtr_core import Options
from sdtr_core.exports.record import Record
from sdtr_ui.charts.component import chart
from sdtr_ui.charts.curves import Curve, curves_figure
from sdtr_ui.charts.dot_plot import Dot, dot_plot
from sdtr_ui.charts.layout import note
from sdtr_ui.charts.traces import STYLES
from sdtr_ui.runtime.job import Job, Runs, Summary
from sdtr_ui.runtime.many_starts import Starts
from sdtr_ui.screens.paper import findings
from sdtr_ui.screens.paper.published import EXAMPLES, UNSTATED, Example
from sdtr_ui.sharing import opening
from sdtr_ui.widgets import picker, text
from sdtr_ui.widgets.progress import watch
from sdtr_ui.widgets.switch import switch

ENTRIES = {method: Options(method=method, preset="paper") for method in findings.METHODS}
STARTS, SPREAD, SEED = 20, 0.1, 1
"""The nearby starts: enough for a median, within 10% of the paper's, and the same for every user."""
VIEWS = ("The paper's start", "Nearby starts")


def draw() -> None:
    with st.container(horizontal=True, vertical_alignment="center", key="top"):
        text.title("Does the paper's result hold?", "Algorithm 4 as printed, run now")
        example = EXAMPLES[switch("Example", EXAMPLES, "paper.Example")]
        view = switch("View", VIEWS, "paper.View")
    problem = picker.builtin(example.builtin)
    if view == VIEWS[0]:
        runs = _job(example, Runs(problem, ENTRIES))
        watch(runs, lambda: _own_start(example, runs.done[:]))
    else:
        plan = Starts(problem, ENTRIES, STARTS, SPREAD, SEED, by_range=False)
        job = _job(example, plan)
        watch(job, lambda: _nearby_starts(example, plan, job.done[:]))


def _job(example: Example, plan: Runs | Starts) -> Job[Any]:
    key = f"paper.{example.builtin}.{type(plan).__name__}"
    job: Job[Any] = st.session_state.setdefault(key, Job[Any](plan.work, plan.size))
    return job


def _own_start(example: Example, records: list[Record]) -> None:
    results = {record.method: record.result for record in records}
    whole = len(results) == len(ENTRIES)
    with st.container():
        text.banner(*findings.at_the_start(example, results) if whole else ("Solving…", ""))
    left, right = st.columns([11, 9], gap="medium")
    with left:
        label = f"Figures {example.first_figure} and {example.first_figure + 1}"
        chart(_figures(example, records), key="sdtr-paper", label=label, height="max(380px, 100vh - 200px)")
    with right, st.container(key="paper-account", gap="xsmall"):
        text.table(findings.table_one(example, results))
        trials = findings.wasted_trials(example, results) if whole else ""
        text.banner("Why the counts differ.", f"{example.fixes} {UNSTATED} {trials}")


def _figures(example: Example, records: list[Record]) -> dict[str, Any]:
    curves = [Curve.of(record, record.method, STYLES[record.method]) for record in records]
    figure = curves_figure(curves, ("objective", "distance"), example.builtin, marked=True)
    titles = [words for words in figure["layout"]["annotations"] if "textangle" in words]
    for number, title in enumerate(titles, example.first_figure):
        title["text"] = f"Figure {number}: {title['text']}"
    return _with_published(figure, example, [record.result.total_calls for record in records])


def _nearby_starts(example: Example, plan: Starts, summaries: list[Summary]) -> None:
    with st.container():
        text.banner(*findings.nearby(example, summaries))
    dots = [Dot(place % 2, findings.METHODS[place % 2], place // 2, s) for place, s in enumerate(summaries)]
    figure = dot_plot(findings.METHODS, dots, example.builtin)
    figure = _with_published(figure, example, [summary.calls for summary in summaries])
    label = "The calls from each nearby start"
    click = chart(figure, key="sdtr-nearby", label=label, height="max(240px, 100vh - 400px)", clickable=True)
    if click and click.custom in range(plan.count):
        opening.open_run(plan.case(int(click.custom)), list(ENTRIES.values()))
    text.table(findings.spread(example, summaries))
    text.caption(
        f"One run can mislead. These {STARTS} seeded starts have each variable within {SPREAD:.0%} of the "
        "paper's. A × did not converge. Click a run to open it."
    )


def _with_published(figure: dict[str, Any], example: Example, calls: list[int]) -> dict[str, Any]:
    """Mark the paper's totals on the axis of calls."""
    layout = figure["layout"]
    for method, counts in example.counts.items():
        x, color = counts.total, STYLES[method].color
        line = {"type": "line", "x0": x, "x1": x, "y0": 0, "y1": 1, "yref": "paper"}
        layout.setdefault("shapes", []).append(line | {"line": {"color": color, "width": 1.5, "dash": "dot"}})
        words = note(f"paper's {method}: {x}", x=x, y=1, xref="x", xanchor="left", yanchor="top")
        words |= {"textangle": -90, "font": {"size": 14, "color": color}, "opacity": 1, "xshift": 2}
        layout.setdefault("annotations", []).append(words)
    layout["xaxis"]["range"] = [0, 1.07 * max(*calls, *(counts.total for counts in example.counts.values()))]
    return figure

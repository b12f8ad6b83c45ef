"""Many starts: the form, where the runs ended, and the list of minima."""

from statistics import median

import numpy as np
import streamlit as st

from sdtr_core import Problem, report
from sdtr_ui.charts.component import chart
from sdtr_ui.charts.dot_plot import Dot, strips_figure
from sdtr_ui.charts.layout import calls_axis
from sdtr_ui.runtime.batch import Score
from sdtr_ui.runtime.many_starts import Starts, apart, minima, same_objective
from sdtr_ui.screens.experiment.fields import Fields
from sdtr_ui.screens.experiment.state import Bench, Entries, bench, run_button, warn_if_outdated
from sdtr_ui.widgets import text
from sdtr_ui.widgets.progress import watch

MOST_ROWS, MOST_VARIABLES = 6, 4
_KEY = "experiment.starts"
_SPREAD = "How far each variable may start from its usual value: a share of its range, or else of its size."


def show(problem: Problem, entries: Entries | None) -> None:
    fields = Fields()
    with st.container(horizontal=True, vertical_alignment="bottom", key="experiment-form"):
        count = int(fields.number("Starts", 12, 1, 200, "starts"))
        spread = fields.number("Spread %", 50, 0.0, 1000, "starts", _SPREAD) / 100
        seed = int(fields.number("Seed", 1, 0, 999_999, "starts"))
        pressed = run_button(_KEY)
    plan = Starts(problem, entries, count, spread, seed) if entries and not fields.fault else None
    with st.container():
        if fields.fault:
            text.banner("", fields.fault, "bad")
    if kept := bench(_KEY, problem, plan, pressed):
        watch(kept.batch, lambda: _picture(kept), lambda: _finding(kept, plan))


def _picture(kept: Bench[Starts]) -> None:
    plan, scores, methods = kept.plan, kept.batch.done[:], list(kept.plan.entries)
    rows: dict[str, list[int]] = {}
    for number, group in enumerate(minima(scores, plan.problem.maximize), 1):
        name = f"{_kind(plan)} {number}" if number <= MOST_ROWS else "Others"
        rows.setdefault(name, []).extend(group)
    for place, score in enumerate(scores):
        if not score.converged:
            rows.setdefault(report.HEADLINES[score.status], []).append(place)
    dots = [
        Dot(row, methods[place % len(methods)], place // len(methods), scores[place])
        for row, places in enumerate(rows.values())
        for place in sorted(places)
    ]
    figure = strips_figure(list(rows), dots, kept.batch.id)
    figure["layout"]["xaxis"] |= calls_axis([score.calls for score in scores])
    label = "The calls from each start, by where the run ended"
    click = chart(figure, key="sdtr-starts", label=label, height="max(240px, 100vh - 430px)", clickable=True)
    if click and click.custom in range(plan.count):
        kept.open(plan.case(int(click.custom)), list(plan.entries.values()))


def _finding(kept: Bench[Starts], plan: Starts | None) -> None:
    warn_if_outdated(kept, plan)
    problem, scores = kept.plan.problem, kept.batch.done[:]
    groups = minima(scores, problem.maximize)
    ends = [scores[group[0]] for group in groups]
    words = f"{sum(map(len, groups))} of {report.counted(len(scores), 'run')} converged"
    words += f", at {report.counted(len(groups), 'distinct point')}." if groups else "."
    if any(map(same_objective, ends, ends[1:])):
        words += " Those with equal objectives may lie on one flat stretch."
    text.plain(f"{words} Click a run to open it.")
    if not groups:
        return
    shown = _telling(ends)
    rows: list[tuple[str, ...]] = [
        (
            f"{_kind(kept.plan)} {number}",
            f"{end.objective:.10g}",
            str(len(group)),
            f"{median(scores[place].calls for place in group):,.0f}",
            *(f"{value:.5g}" for value in end.x[shown]),
        )
        for number, (group, end) in enumerate(zip(groups, ends, strict=True), 1)
    ]
    header = ("", "Objective", "Runs", "Median calls", *(problem.variables[index] for index in shown))
    text.table(report.Table(header, rows, 1))


def _telling(ends: list[Score]) -> list[int]:
    """A few variables, first those that tell the minima apart."""
    differences = np.sum([apart(ends[0].x, end.x) for end in ends], axis=0)
    return sorted(np.argsort(-differences, kind="stable")[:MOST_VARIABLES].tolist())


def _kind(plan: Starts) -> str:
    return "Maximum" if plan.problem.maximize else "Minimum"

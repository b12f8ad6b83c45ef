"""Many starts: the form, where the runs ended, and the list of minima."""

from statistics import median

import numpy as np
import streamlit as st

from sdtr_core import Problem, report
from sdtr_ui.charts.component import chart
from sdtr_ui.charts.dot_plot import Dot, dot_plot
from sdtr_ui.charts.layout import calls_axis
from sdtr_ui.runtime.job import Summary
from sdtr_ui.runtime.many_starts import Starts, apart, minima, same_objective
from sdtr_ui.screens.experiment.fields import Fields
from sdtr_ui.screens.experiment.labels import converged_so_far
from sdtr_ui.screens.experiment.state import (
    Entries,
    Experiment,
    current_experiment,
    run_button,
    warn_if_outdated,
)
from sdtr_ui.widgets import text
from sdtr_ui.widgets.progress import watch

MOST_ROWS, MOST_VARIABLES = 6, 4
"""How many minima get a row of the chart, and how many variables a column of the table, on a projector."""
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
    if experiment := current_experiment(_KEY, problem, plan, pressed):
        watch(experiment.job, lambda: _chart(experiment), lambda: _conclusion(experiment, plan))


def _chart(experiment: Experiment[Starts]) -> None:
    plan, summaries, methods = experiment.plan, experiment.job.done[:], list(experiment.plan.entries)
    rows: dict[str, list[int]] = {}
    for number, group in enumerate(minima(summaries, plan.problem.maximize), 1):
        name = f"{_kind(plan)} {number}" if number <= MOST_ROWS else "Others"
        rows.setdefault(name, []).extend(group)
    for place, summary in enumerate(summaries):
        if not summary.converged:
            rows.setdefault(report.HEADLINES[summary.status], []).append(place)
    dots = [
        Dot(row, methods[place % len(methods)], place // len(methods), summaries[place])
        for row, places in enumerate(rows.values())
        for place in sorted(places)
    ]
    figure = dot_plot(list(rows), dots, experiment.job.id)
    figure["layout"]["xaxis"] |= calls_axis([summary.calls for summary in summaries])
    label = "The calls from each start, by where the run ended"
    click = chart(figure, key="sdtr-starts", label=label, height="max(240px, 100vh - 430px)", clickable=True)
    if click and click.custom in range(plan.count):
        experiment.open(plan.case(int(click.custom)), list(plan.entries.values()))


def _conclusion(experiment: Experiment[Starts], plan: Starts | None) -> None:
    warn_if_outdated(experiment, plan)
    problem, summaries = experiment.plan.problem, experiment.job.done[:]
    groups = minima(summaries, problem.maximize)
    ends = [summaries[group[0]] for group in groups]
    words = converged_so_far(sum(map(len, groups)), len(summaries), experiment.plan.size)
    words += f", at {report.counted(len(groups), 'distinct point')}." if groups else "."
    if any(map(same_objective, ends, ends[1:])):
        words += " Those with equal objectives may lie on one flat region."
    text.paragraphs(f"{words} Click a run to open it.")
    if not groups:
        return
    shown = _distinguishing(ends)
    rows: list[tuple[str, ...]] = [
        (
            f"{_kind(experiment.plan)} {number}",
            f"{end.objective:.10g}",
            str(len(group)),
            f"{median(summaries[place].calls for place in group):,.0f}",
            *(f"{value:.5g}" for value in end.x[shown]),
        )
        for number, (group, end) in enumerate(zip(groups, ends, strict=True), 1)
    ]
    header = ("", "Objective", "Runs", "Median calls", *(problem.variables[index] for index in shown))
    text.table(report.Table(header, rows, 1))


def _distinguishing(ends: list[Summary]) -> list[int]:
    """A few variables, first those that tell the minima apart."""
    differences = np.sum([apart(ends[0].x, end.x) for end in ends], axis=0)
    return sorted(np.argsort(-differences, kind="stable")[:MOST_VARIABLES].tolist())


def _kind(plan: Starts) -> str:
    return "Maximum" if plan.problem.maximize else "Minimum"

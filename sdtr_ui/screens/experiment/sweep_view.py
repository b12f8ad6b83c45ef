"""Sweep: the form, and the chart that fills in."""

from dataclasses import replace
from typing import Any

import streamlit as st

from sdtr_core import Problem, ProblemError
from sdtr_core.analysis.answers.answer import number_text
from sdtr_core.options import LARGEST, SMALLEST
from sdtr_core.solver.settings import settle
from sdtr_ui.charts.component import chart
from sdtr_ui.screens.experiment.fields import Fields
from sdtr_ui.screens.experiment.labels import converged_so_far
from sdtr_ui.screens.experiment.state import (
    Entries,
    Experiment,
    current_experiment,
    run_button,
    warn_if_outdated,
)
from sdtr_ui.screens.experiment.sweep import Factor, Sweep
from sdtr_ui.screens.experiment.sweep_figure import MEASURES, sweep_figure
from sdtr_ui.widgets import text
from sdtr_ui.widgets.progress import watch
from sdtr_ui.widgets.settings_panel import MAIN
from sdtr_ui.widgets.switch import switch

POINTS = {1: (9, 41), 2: (5, 15)}
"""The usual and the greatest number of points along an axis, by the number of axes."""
_KEY = "experiment.sweep"


def show(problem: Problem, entries: Entries | None) -> None:
    fields = Fields()
    with st.container(horizontal=True, vertical_alignment="bottom", key="experiment-form"):
        axes = _axes(problem, fields)
        pressed = run_button(_KEY)
    plan = None
    if entries and not fields.fault:
        # The sidebar's value of a swept option plays no part, so changing it outdates nothing.
        swept: dict[str, Any] = {factor.name: None for factor in axes if factor.is_option}
        plan = Sweep(problem, {name: replace(entry, **swept) for name, entry in entries.items()}, axes)
    with st.container():
        if fields.fault:
            text.banner("", fields.fault, "bad")
    if experiment := current_experiment(_KEY, problem, plan, pressed):
        watch(experiment.job, lambda: _chart(experiment), lambda: _conclusion(experiment, plan))


def _axes(problem: Problem, fields: Fields) -> dict[Factor, tuple[float, ...]]:
    parameters = problem.statement.parameters if problem.statement else {}
    factors = [Factor(name, True) for name in MAIN] + [Factor(name, False) for name in parameters]
    left = {factor.label: factor for factor in factors}
    ranges = {}
    for label, none in (("Vary", []), ("and", ["nothing else"])):
        # The key is the same for every problem. A new key would close the menu under the user's pointer.
        key = f"{_KEY}.{label}"
        chosen = st.selectbox(label, [*none, *left], key=key, persist_state="session", width=150)
        with st.container(horizontal=True, width="content", gap="xsmall"):  # What follows keeps its position.
            if factor := left.pop(chosen, None):
                ranges[factor] = swept_range(problem, factor, fields, f"sweep.{label}")
    usual, most = POINTS[len(ranges)]
    count = int(fields.number("Points", usual, 2, most, "sweep"))
    return {factor: factor.values(first, last, count) for factor, (first, last) in ranges.items()}


def swept_range(problem: Problem, factor: Factor, fields: Fields, key: str) -> tuple[float, float]:
    """Draw the fields for the two ends of a range, and return them."""
    if factor.is_option:
        value, least, most = getattr(settle(problem), factor.name), SMALLEST, LARGEST
        ends = max(value / 100, SMALLEST), min(value * 100, LARGEST)
    else:
        assert problem.statement
        value, least, most = problem.statement.parameters[factor.name], -1e300, 1e300
        ends = (value - (abs(value) / 2 or 1), value + (abs(value) / 2 or 1))
    first, last = (
        fields.number(label, end, least, most, key, of=factor.label)
        for label, end in zip(("from", "to"), ends, strict=True)
    )
    if first == last:
        fields.refuse(f"The range of {factor.label} is empty. Make “from” and “to” differ.")
    return first, last


def _chart(experiment: Experiment[Sweep]) -> None:
    sweep, measure = experiment.plan, st.session_state.get(f"{_KEY}.measure") or "calls"
    figure = sweep_figure(sweep, experiment.job.done[:], measure, experiment.job.id)
    label = f"{MEASURES[measure]} against {' and '.join(factor.label for factor in sweep.axes)}"
    click = chart(figure, key="sdtr-sweep", label=label, height="max(320px, 100vh - 300px)", clickable=True)
    if click and click.custom in range(len(sweep.cells)):
        try:
            experiment.open(*sweep.case(sweep.cells[int(click.custom)]))
        except ProblemError as error:
            text.banner("There is no run to open.", str(error), "bad")


def _conclusion(experiment: Experiment[Sweep], plan: Sweep | None) -> None:
    sweep, summaries = experiment.plan, experiment.job.done[:]
    warn_if_outdated(experiment, plan)
    words = "Click a point to open its run."
    if good := [place for place, summary in enumerate(summaries) if summary.converged]:
        measure = st.session_state.get(f"{_KEY}.measure") or "calls"
        sign = -1 if measure == "objective" and sweep.problem.maximize else 1
        place = min(good, key=lambda place: sign * getattr(summaries[place], measure))
        cell, turn = divmod(place, len(sweep.entries))
        setting = ", ".join(f"{k.label} = {value:g}" for k, value in sweep.setting(sweep.cells[cell]).items())
        best = f"The cheapest took {summaries[place].calls:,} calls"
        if measure == "objective":
            best = f"The best objective is {number_text(summaries[place].objective)}"
        so_far = converged_so_far(len(good), len(summaries), sweep.size)
        words = f"{so_far}. {best}: {list(sweep.entries)[turn]} with {setting}. {words}"
    elif summaries:
        words = f"No run has converged. {words}"
    with st.container(horizontal=True, vertical_alignment="center", key="finding"):
        text.paragraphs(words)
        switch("Show", MEASURES, f"{_KEY}.measure", "calls", format_func=MEASURES.__getitem__)

"""Sweep: the form, and the picture that fills in."""

from dataclasses import replace
from typing import Any

import streamlit as st

from sdtr_core import Problem, ProblemError
from sdtr_core.options import LARGEST, SMALLEST
from sdtr_core.solver.settings import settle
from sdtr_ui.charts.component import chart
from sdtr_ui.screens.experiment.fields import Fields
from sdtr_ui.screens.experiment.state import Bench, Entries, bench, run_button, warn_if_outdated
from sdtr_ui.screens.experiment.sweep import Knob, Sweep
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
        swept: dict[str, Any] = {knob.name: None for knob in axes if knob.is_option}
        plan = Sweep(problem, {name: replace(entry, **swept) for name, entry in entries.items()}, axes)
    with st.container():
        if fields.fault:
            text.banner("", fields.fault, "bad")
    if kept := bench(_KEY, problem, plan, pressed):
        watch(kept.batch, lambda: _picture(kept), lambda: _finding(kept, plan))


def _axes(problem: Problem, fields: Fields) -> dict[Knob, tuple[float, ...]]:
    parameters = problem.statement.parameters if problem.statement else {}
    knobs = [Knob(name, True) for name in MAIN] + [Knob(name, False) for name in parameters]
    left = {knob.label: knob for knob in knobs}
    ranges = {}
    for label, none in (("Vary", []), ("and", ["nothing else"])):
        key = f"{_KEY}.{problem.name}.{label}"
        chosen = st.selectbox(label, [*none, *left], key=key, persist_state="session", width=150)
        if knob := left.pop(chosen, None):
            ranges[knob] = _range(problem, knob, fields)
    usual, most = POINTS[len(ranges)]
    count = int(fields.number("Points", usual, 2, most, "sweep"))
    return {knob: knob.values(first, last, count) for knob, (first, last) in ranges.items()}


def _range(problem: Problem, knob: Knob, fields: Fields) -> tuple[float, float]:
    if knob.is_option:
        value, least, most = getattr(settle(problem), knob.name), SMALLEST, LARGEST
        ends = max(value / 100, SMALLEST), min(value * 100, LARGEST)
    else:
        assert problem.statement
        value, least, most = problem.statement.parameters[knob.name], -1e300, 1e300
        ends = (value - (abs(value) / 2 or 1), value + (abs(value) / 2 or 1))
    first, last = (
        fields.number(label, end, least, most, f"sweep.{knob.label}")
        for label, end in zip(("from", "to"), ends, strict=True)
    )
    if first == last:
        fields.refuse(f"The range of {knob.label} is empty. Make “from” and “to” differ.")
    return first, last


def _picture(kept: Bench[Sweep]) -> None:
    sweep, measure = kept.plan, st.session_state.get(f"{_KEY}.measure") or "calls"
    figure = sweep_figure(sweep, kept.batch.done[:], measure, kept.batch.id)
    label = f"{MEASURES[measure]} against {' and '.join(knob.label for knob in sweep.axes)}"
    click = chart(figure, key="sdtr-sweep", label=label, height="max(320px, 100vh - 300px)", clickable=True)
    if click and click.custom in range(len(sweep.cells)):
        try:
            kept.open(*sweep.case(sweep.cells[int(click.custom)]))
        except ProblemError as error:
            text.banner("There is no run to open.", str(error), "bad")


def _finding(kept: Bench[Sweep], plan: Sweep | None) -> None:
    sweep, scores = kept.plan, kept.batch.done[:]
    warn_if_outdated(kept, plan)
    words = "Click a point to open its run."
    if good := [(score.calls, place) for place, score in enumerate(scores) if score.converged]:
        calls, place = min(good)
        cell, turn = divmod(place, len(sweep.entries))
        setting = ", ".join(f"{k.label} = {value:g}" for k, value in sweep.setting(sweep.cells[cell]).items())
        best = f"The cheapest took {calls:,} calls: {list(sweep.entries)[turn]} with {setting}."
        words = f"{len(good)} of {len(scores)} runs converged. {best} {words}"
    elif scores:
        words = f"No run has converged. {words}"
    with st.container(horizontal=True, vertical_alignment="center", key="finding"):
        text.plain(words)
        switch("Show", MEASURES, f"{_KEY}.measure", "calls", format_func=MEASURES.__getitem__)

"""What if: the form, the chart that fills in, and what it shows in words."""

from collections.abc import Sequence
from itertools import pairwise
from math import isclose

import streamlit as st

from sdtr_core import Problem, ProblemError
from sdtr_core.analysis.answers.answer import number_text
from sdtr_core.report import HEADLINES
from sdtr_core.wording import quoted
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
from sdtr_ui.screens.experiment.sweep import Factor
from sdtr_ui.screens.experiment.sweep_view import POINTS, swept_range
from sdtr_ui.screens.experiment.what_if.figure import what_if_figure
from sdtr_ui.screens.experiment.what_if.plan import Outcome, WhatIf, as_csv, changes, in_order
from sdtr_ui.widgets import text
from sdtr_ui.widgets.progress import watch

USUAL_POINTS, MOST_VARIABLES, MOST_CHANGES = 21, 4, 8
"""How many values are tried at first, and how many plots and changes a page can hold."""
_SAME = 1e-6
"""Values that agree to this share are taken as equal, since the solver's tolerance is about that."""
_KEY = "experiment.what-if"


def show(problem: Problem, entries: Entries | None) -> None:
    parameters = list(problem.statement.parameters) if problem.statement else []
    if not parameters:
        advice = (
            "Give a number a name, as in `where V = 330`, and this view shows how the answer moves with it."
        )
        other = "An .nl file holds only their values." if problem.nl_text else "Problem files do."
        text.banner("This problem has no parameters.", advice if problem.statement else other)
        return
    fields = Fields()
    with st.container(horizontal=True, vertical_alignment="bottom", key="experiment-form"):
        name = st.selectbox(
            "Parameter", parameters, key=f"{_KEY}.parameter", persist_state="session", width=130
        )
        factor = Factor(name, False)
        first, last = swept_range(problem, factor, fields, "what-if")
        count = int(fields.number("Points", USUAL_POINTS, 2, POINTS[1][1], "what-if"))
        pressed = run_button(_KEY)
        variables = _variables(problem)
    plan = None
    if entries and not fields.fault:
        plan = WhatIf(problem, next(iter(entries.values())), name, factor.values(first, last, count))
    with st.container():
        if fields.fault:
            text.banner("", fields.fault, "bad")
    if experiment := current_experiment(_KEY, problem, plan, pressed):
        watch(
            experiment.job,
            lambda: _chart(experiment, variables),
            lambda: _conclusion(experiment, plan, variables),
        )


def _variables(problem: Problem) -> list[str]:
    """The variables to draw. At first they are the first linking one."""
    key = f"{_KEY}.variables"
    kept = st.session_state.get(key)
    if kept is None or not set(kept) <= set(problem.variables):
        st.session_state[key] = [problem.variables[problem.structure.variable_owner.argmin()]]
    return st.multiselect(
        "Variables to draw",
        problem.variables,
        key=key,
        persist_state="session",
        max_selections=MOST_VARIABLES,
    )


def _chart(experiment: Experiment[WhatIf], variables: Sequence[str]) -> None:
    plan, outcomes = experiment.plan, experiment.job.done[:]
    figure = what_if_figure(plan, outcomes, variables, experiment.job.id)
    height = f"max({160 + 80 * len(variables)}px, 100vh - 340px)"
    click = chart(
        figure, key="sdtr-what-if", label="The answer against the parameter", height=height, clickable=True
    )
    if click and click.custom in range(plan.size):
        value = plan.values[int(click.custom)]
        try:
            experiment.open(
                plan.case(value, next((it for it in outcomes if it.value == value), None)), [plan.options]
            )
        except ProblemError as error:
            text.banner("There is no run to open.", str(error), "bad")


def _conclusion(experiment: Experiment[WhatIf], plan: WhatIf | None, variables: Sequence[str]) -> None:
    shown, outcomes = experiment.plan, in_order(experiment.job.done[:])
    warn_if_outdated(experiment, plan)
    with st.container(horizontal=True, vertical_alignment="top", key="finding"):
        text.sentences(summary(shown, outcomes, variables))
        st.download_button(
            "CSV",
            lambda: as_csv(shown, outcomes),
            "what-if.csv",
            "text/csv",
            icon=":material/download:",
            on_click="ignore",
            disabled=experiment.job.running,
        )


def summary(plan: WhatIf, outcomes: Sequence[Outcome], variables: Sequence[str]) -> list[str]:
    """Sentences on what is plotted, on each change of the binding constraints, and on the failures."""
    good, name = [outcome for outcome in outcomes if outcome.converged], quoted(plan.parameter)
    lines = []
    if len(good) > 1:
        trends = [f"the objective {_trend([it.objective for it in good])}"]
        for variable in variables:
            if values := [it.x[variable] for it in good if variable in it.x]:
                trends.append(f"{quoted(variable)} {_trend(values)}")
        span = f"from {number_text(good[0].value)} to {number_text(good[-1].value)}"
        lines.append(f"As {name} goes {span}, {'; '.join(trends)}.")
    found = changes(outcomes)
    for number, change in enumerate(found[:MOST_CHANGES], 1):
        low, high = number_text(change.before.value), number_text(change.after.value)
        lines.append(f"{number}. Between {low} and {high}, {change.words}.")
    if len(found) > MOST_CHANGES:
        lines.append(f"Hover over the other {len(found) - MOST_CHANGES} numbers for their changes.")
    elif len(good) > 1 and not found:
        lines.append(
            "The same constraints bind at every point." if good[0].binding else "No inequality binds."
        )
    if failed := next((outcome for outcome in outcomes if not outcome.converged), None):
        lines.append(f"{HEADLINES[failed.status]} at {name} = {number_text(failed.value)}. {failed.message}")
    return [
        *lines,
        f"{converged_so_far(len(good), len(outcomes), plan.size)}. Click a point to open its run.",
    ]


def _trend(values: list[float]) -> str:
    first, last, low, high = values[0], values[-1], min(values), max(values)
    if isclose(low, high, rel_tol=_SAME):
        return f"stays at {number_text(first)}"
    slack = _SAME * max(abs(low), abs(high))
    for verb, sign in (("rises", 1), ("falls", -1)):
        if all(sign * (after - before) >= -slack for before, after in pairwise(values)):
            return f"{verb} from {number_text(first)} to {number_text(last)}"
    return f"rises and falls, between {number_text(low)} and {number_text(high)}"

"""The tabs under a finished playback."""

from collections.abc import Mapping
from html import escape
from itertools import count
from typing import Any

import numpy as np
import streamlit as st

from sdtr_core import Problem, report
from sdtr_core.analysis.answers.answer import Answer
from sdtr_core.analysis.answers.explanation import RATES, Effect, Explanation, rounded
from sdtr_core.analysis.sensitivity.tables import MOST_COLUMNS
from sdtr_core.language.statement import family_of
from sdtr_ui.charts.component import chart
from sdtr_ui.runtime import budget
from sdtr_ui.screens.solve.answer_figures import effects_figure, fit_figure
from sdtr_ui.screens.solve.playback import Playback
from sdtr_ui.widgets import text

MOST_TABLES = 12
"""Families beyond this many share one table, since the browser draws each on a canvas of its own."""
_ROW_HEIGHT, _MOST_ROWS_SHOWN = 30, 12.5
"""Pixels for a row, and the rows beyond which a table scrolls. Half a row shows that there are more."""
_LONG_FORMULA = 32
"""A formula of more characters is cut off, so that its meaning stays in view. A double click shows it all."""
_AT_BOUND = ["fixed", "at its lower bound", "at its upper bound"]
MOST_BARS = 15
"""The chart ranks this many parameters. The table under it has them all."""


def draw(playback: Playback, method: str) -> None:
    """`method` names the answer to explain, where the methods found different ones."""
    problem, explanation = playback.problem, playback.explanations[method]
    with st.container():
        _analyse(explanation)
    is_fit, effects = bool(explanation.fit or explanation.standard_errors), explanation.effects
    titles = [*["Fit"] * is_fit, "Variables", "Constraints", *["Parameters"] * bool(effects)]
    titles += ["Calls", "About the problem"]
    tabs = dict(zip(titles, st.tabs(titles), strict=True))
    if is_fit:
        with tabs["Fit"]:
            _fit(explanation, playback.id)
    with tabs["Variables"]:
        _variables(problem, playback.answers)
    with tabs["Constraints"]:
        _constraints(explanation)
    if effects:
        with tabs["Parameters"]:
            _parameters(explanation, effects)
    with tabs["Calls"]:
        results = {run.name: run.explanation.answer.tidy_result for run in playback.runs if run.explanation}
        text.table(report.calls(problem, results))
        text.table(report.summary(results))
    with tabs["About the problem"]:
        text.paragraphs(problem.description or "This problem has no description.")
        if problem.source:
            text.caption(f"Source: {problem.source}")


def _analyse(explanation: Explanation) -> None:
    """Work out the sensitivity. Python functions are called for it only when the user asks."""
    if explanation.can_be_analysed and not budget.costly(explanation.answer.problem):
        explanation.analyse()
    elif explanation.can_be_analysed:
        slot, calls = st.empty(), count(1)

        def show_call() -> None:
            """Streamlit stops a script at its next element, so leaving the screen ends the calls."""
            slot.text(f"Call {next(calls):,}…")

        if slot.button(
            "Work out shadow prices and errors (this calls your functions)", key="details.analyse"
        ):
            explanation.analyse(show_call)
            slot.empty()
    if explanation.failure:
        text.banner("There is no sensitivity.", explanation.failure, "warning")
    elif explanation.sensitivity and explanation.sensitivity.calls:
        text.caption(f"The sensitivity took {report.counted(explanation.sensitivity.calls, 'more call')}.")


def _notes(explanation: Explanation, lead: str) -> None:
    """A caption, and under it the reasons why any number is missing."""
    text.caption(lead)
    if explanation.sensitivity and explanation.sensitivity.notes:
        text.banner("Notes.", " ".join(explanation.sensitivity.notes), "warning")


def _fit(explanation: Explanation, revision: str) -> None:
    answer, fit, errors = explanation.answer, explanation.fit, explanation.standard_errors
    curves, values = st.columns([3, 2]) if fit else (st.container(), st.container())
    if fit:
        with curves:
            chart(fit_figure(fit, revision), key="sdtr-fit", label="The fit over its data", height="400px")
            if fit.count > len(fit.sets):
                text.caption(f"These are the first {len(fit.sets)} of {fit.count:,} data sets.")
    with values:
        names = answer.problem.variables
        columns = {"Variable": names, "Value": answer.x}
        _grid("", columns | ({"± Error": rounded(map(errors.get, names), 3)} if errors else {}))
        if errors:
            _notes(explanation, "An error is one standard deviation, judged from the scatter about the fit.")


def _parameters(explanation: Explanation, effects: list[Effect]) -> None:
    problem, found = explanation.answer.problem, explanation.sensitivity
    assert found
    if ranked := [effect for effect in effects if effect.per_cent][:MOST_BARS]:
        figure, label = effects_figure(ranked, problem.maximize), "The parameters, ranked by their effect"
        chart(figure, key="sdtr-effects", label=label, height=f"{90 + 28 * len(ranked)}px")
    columns = {
        "Parameter": [effect.parameter for effect in effects],
        "Value": [effect.value for effect in effects],
        "For one unit more": rounded(effect.per_unit for effect in effects),
        "For 1% more": rounded(effect.per_cent for effect in effects),
    }
    _grid("Change in the objective", columns)
    moves = {
        f"per unit of {it.parameter}": rounded(found.x[it.parameter].values())
        for it in effects[:MOST_COLUMNS]
    }
    some = f", for the first {len(moves)} parameters" * (len(moves) < len(effects))
    _grid(f"Change in each variable{some}", {"Variable": problem.variables} | moves)
    _notes(explanation, f"These {RATES}")


def _variables(problem: Problem, answers: Mapping[str, Answer]) -> None:
    names, first = np.array(problem.variables, dtype=object), next(iter(answers.values()))
    columns: dict[str, Any] = {"Variable": names}
    if len(answers) == 1:
        notes = np.select([first.at_lower & first.at_upper, first.at_lower, first.at_upper], _AT_BOUND, "")
        columns |= {"Value": first.x, "Note": notes} if (notes != "").any() else {"Value": first.x}
    else:
        columns |= {method: answer.x for method, answer in answers.items()}
    for title, bounds in (("Lower", problem.lower), ("Upper", problem.upper)):
        if np.isfinite(bounds).any():
            columns[title] = np.where(np.isfinite(bounds), bounds, np.nan)
    if problem.subproblems:
        owners = np.array(["linking", *problem.subproblems], dtype=object)
        columns["Subproblem"] = owners[problem.structure.variable_owner]
    has_families = bool(problem.statement and problem.statement.has_families)
    families: dict[str, list[int]] = {"": []}
    for index, name in enumerate(problem.variables):
        families.setdefault(family_of(name) if has_families and "[" in name else "", []).append(index)
    for title, members in _few(families).items():
        _grid(title, {name: column[members] for name, column in columns.items()})


def _constraints(explanation: Explanation) -> None:
    if not explanation.constraints:
        text.paragraphs("This problem has no constraints and no bounds.")
        return
    for title, rows in _few(explanation.constraints).items():
        _grid(title, explanation.constraint_columns(rows))
    order = "Broken and binding constraints come first. Click a column's title to sort by it."
    _notes(explanation, f"{order} Prices {RATES}" if explanation.sensitivity else order)


def _few(tables: Mapping[str, list[Any]]) -> dict[str, list[Any]]:
    filled = [(title, rows) for title, rows in tables.items() if rows]
    rest = [row for _, rows in filled[MOST_TABLES:] for row in rows]
    return dict(filled[:MOST_TABLES]) | ({"The other families": rest} if rest else {})


def _grid(title: str, columns: Mapping[str, Any]) -> None:
    """A table that can be sorted. Its cells are drawn as plain text."""
    size = len(next(iter(columns.values())))
    if title:
        st.html(
            f'<div class="sdtr-family">{escape(title[:300])} <span>{report.counted(size, "row")}</span></div>'
        )
    # The numbers are rounded here too, so that a screen reader or a copy gets what is shown.
    numbers = {
        name: [float(f"{value:.7g}") + 0.0 for value in column]
        for name, column in columns.items()
        if isinstance(column[0], float)
    }
    long_formulas = any(len(cell) > _LONG_FORMULA for cell in columns.get("As typed", ()))
    narrowed = {"As typed": st.column_config.TextColumn(width=200)} if long_formulas else {}
    st.dataframe(
        {**columns, **numbers},
        column_config=dict.fromkeys(numbers, st.column_config.NumberColumn(format="%.7g")) | narrowed,
        width="content",
        height=38 + round(_ROW_HEIGHT * min(size, _MOST_ROWS_SHOWN)),
        hide_index=True,
        row_height=_ROW_HEIGHT,
        placeholder="",
    )

"""The tabs under a finished playback."""

from collections.abc import Mapping, Sequence
from html import escape
from typing import Any

import numpy as np
import streamlit as st

from sdtr_core import Problem, report
from sdtr_core.language.statement import family_of
from sdtr_ui.answers.answer import Answer
from sdtr_ui.answers.constraints import Row
from sdtr_ui.answers.explanation import Explanation
from sdtr_ui.charts.component import chart
from sdtr_ui.screens.solve.answer_figures import fit_figure
from sdtr_ui.screens.solve.playback import Playback
from sdtr_ui.widgets import text

MOST_TABLES = 12
"""Families beyond this many share one table, since the browser draws each on a canvas of its own."""
_ROW_HEIGHT, _MOST_ROWS_SHOWN = 30, 12.5
"""Pixels for a row, and the rows beyond which a table scrolls. Half a row shows that there are more."""
_AT_BOUND = ["fixed", "at its lower bound", "at its upper bound"]
_EXPLANATIONS = "details.explanations"


def draw(playback: Playback, method: str) -> None:
    """`method` names the answer to explain, where the methods found different ones."""
    problem, answers = playback.problem, playback.answers
    explanation = _explanation(answers[method])
    titles = ["Variables", "Constraints", *["Fit"] * bool(explanation.fit), "Calls", "About the problem"]
    tabs = dict(zip(titles, st.tabs(titles), strict=True))
    with tabs["Variables"]:
        _variables(problem, answers)
    with tabs["Constraints"]:
        _constraints(explanation)
    if fit := explanation.fit:
        with tabs["Fit"]:
            chart(fit_figure(fit, playback.id), key="sdtr-fit", label="The fit over its data", height="420px")
            if fit.count > len(fit.sets):
                text.caption(f"These are the first {len(fit.sets)} of {fit.count:,} data sets.")
    with tabs["Calls"]:
        results = {run.name: run.worker.result for run in playback.runs if run.worker.result}
        text.table(report.calls(problem, results))
        text.table(report.summary(results))
    with tabs["About the problem"]:
        text.paragraphs(problem.description or "This problem has no description.")
        if problem.source:
            text.caption(f"Source: {problem.source}")


def _explanation(answer: Answer) -> Explanation:
    """The session keeps one for each method."""
    kept: list[Explanation] = st.session_state.get(_EXPLANATIONS, [])
    found = next((one for one in kept if one.answer is answer), None)
    if found is None:
        st.session_state[_EXPLANATIONS] = [*kept[-1:], found := Explanation(answer)]
    return found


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
        _grid(title, _constraint_columns(explanation, rows))
    text.caption("Broken and binding constraints come first. Click a column's title to sort by it.")


def _constraint_columns(explanation: Explanation, rows: Sequence[Row]) -> dict[str, Any]:
    multipliers = explanation.answer.result.multipliers
    columns = {
        "Name": [row.name for row in rows],
        "As typed": [row.typed for row in rows],
        "Left": [row.left for row in rows],
        " ": [row.sign for row in rows],
        "Right": [row.right for row in rows],
        "State": [row.state for row in rows],
        "Multiplier": [multipliers.get(row.name, np.nan) for row in rows],
    }
    if all(row.typed == rows[0].typed and row.group == rows[0].group != "" for row in rows):
        del columns["As typed"]  # The family's title gives it.
    return columns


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
    st.dataframe(
        {**columns, **numbers},
        column_config=dict.fromkeys(numbers, st.column_config.NumberColumn(format="%.7g")),
        width="content",
        height=38 + round(_ROW_HEIGHT * min(size, _MOST_ROWS_SHOWN)),
        hide_index=True,
        row_height=_ROW_HEIGHT,
        placeholder="",
    )

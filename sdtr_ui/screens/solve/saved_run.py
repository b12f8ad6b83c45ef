"""A run file on the screen, as it was saved."""

import streamlit as st

from sdtr_core import report
from sdtr_core.analysis.answers.answer import number_text
from sdtr_core.analysis.sensitivity.record import Sensitivity
from sdtr_core.exports.run_file import Saved
from sdtr_core.records import Status
from sdtr_ui.charts.component import chart
from sdtr_ui.charts.curves import Curve, curves_figure
from sdtr_ui.charts.stack import USUAL
from sdtr_ui.charts.traces import STYLES
from sdtr_ui.sharing import opening
from sdtr_ui.widgets import text

_SENSITIVITIES = {
    "shadow_prices": "Shadow price of",
    "objective": "Change in the objective for a unit of",
    "standard_errors": "Standard error of",
}


def show(file: Saved) -> None:
    runs = {str(run.options.method).upper(): run for run in file.runs}
    with st.container(horizontal=True, vertical_alignment="center"):
        if file.problem:
            st.button("Run it again", icon=":material/play_arrow:", type="primary", on_click=_run_again)
        st.button("Close", icon=":material/close:", on_click=opening.close_file)
        text.caption("This is what the file records. Nothing was solved or checked here.")
    curves = [
        Curve(name, STYLES[name], run.columns, run.calls, run.status is Status.CONVERGED, run.distance_to)
        for name, run in runs.items()
    ]
    figure = curves_figure(curves, USUAL, str(id(file)), marked=True)
    chart(figure, key="sdtr-saved-run", label="The saved run", height="max(350px, 100vh - 290px)")
    for name, run in runs.items():
        lead = f"{name}: {report.HEADLINES[run.status]}, {run.calls:,.0f} calls."
        text.banner(lead, run.message, "good" if run.status is Status.CONVERGED else "bad")
    rows = [
        ("Objective", *(f"{run.objective:.10g}" for run in file.runs)),
        ("Violation", *(f"{run.violation:.3g}" for run in file.runs)),
    ]
    names = [name for name in file.runs[0].x if name in file.runs[-1].x]
    rows += [(name, *(f"{run.x[name]:.7g}" for run in file.runs)) for name in names]
    text.table(report.Table(("", *runs), rows, 1))
    _sensitivity({name: run.sensitivity for name, run in runs.items() if run.sensitivity})


def _sensitivity(found: dict[str, Sensitivity]) -> None:
    for part, title in _SENSITIVITIES.items():
        columns = [getattr(one, part) for one in found.values()]
        if names := list(dict.fromkeys(name for column in columns for name in column)):
            cells = [
                ["–" if it.get(name) is None else number_text(it[name]) for it in columns] for name in names
            ]
            text.table(
                report.Table((title, *found), [(it, *row) for it, row in zip(names, cells, strict=True)], 1)
            )
    if notes := dict.fromkeys(note for one in found.values() for note in one.notes):
        text.caption(" ".join(notes))


def _run_again() -> None:
    opening.close_file()
    opening.request_start()

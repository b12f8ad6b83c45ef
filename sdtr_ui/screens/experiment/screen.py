"""The Experiment screen's views."""

import streamlit as st

from sdtr_core import Problem
from sdtr_ui.screens.experiment import compare_view, race_view, starts_view, sweep_view
from sdtr_ui.screens.experiment.state import Entries
from sdtr_ui.screens.experiment.what_if import view as what_if_view
from sdtr_ui.sharing import opening
from sdtr_ui.widgets import text
from sdtr_ui.widgets.switch import switch

VIEWS = {
    "Sweep": sweep_view.show,
    "What if": what_if_view.show,
    "Compare": compare_view.show,
    "Race": race_view.show,
    "Many starts": starts_view.show,
}


def draw(problem: Problem, entries: Entries | None) -> None:
    with st.container(horizontal=True, vertical_alignment="center", key="top"):
        text.title(problem.name, "")
        requests = opening.what_if_requests()  # Each gives the switch a new key, and so its new default.
        view = switch("Experiment", VIEWS, f"experiment.view{requests or ''}", "What if" * bool(requests))
    with st.container():
        if entries is None:
            text.banner("A setting cannot be used.", "Fix it in the sidebar.", "bad")
    VIEWS[view](problem, entries)

"""The Experiment screen's four views."""

import streamlit as st

from sdtr_core import Problem
from sdtr_ui.screens.experiment import compare_view, race_view, starts_view, sweep_view
from sdtr_ui.screens.experiment.state import Entries
from sdtr_ui.widgets import text
from sdtr_ui.widgets.switch import switch

VIEWS = {
    "Sweep": sweep_view.show,
    "Compare": compare_view.show,
    "Race": race_view.show,
    "Many starts": starts_view.show,
}


def draw(problem: Problem, entries: Entries | None) -> None:
    with st.container(horizontal=True, vertical_alignment="center", key="top"):
        text.title(problem.name, "")
        view = switch("Experiment", VIEWS, "experiment.view")
    with st.container():
        if entries is None:
            text.banner("A setting cannot be used.", "Fix it in the sidebar.", "bad")
    VIEWS[view](problem, entries)

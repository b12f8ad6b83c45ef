"""A run that comes to the Solve screen from a link, a file or another screen."""

from collections.abc import Sequence

import streamlit as st

from sdtr_core import Options, Problem, ProblemError
from sdtr_core.exports import link, run_file
from sdtr_ui.runtime import budget
from sdtr_ui.screens.solve import player
from sdtr_ui.widgets import picker, settings_panel, text

PARAMETER = "run"
_FOLLOWED, _SAVED, _FAULT = "arrival.followed", "arrival.saved", "arrival.fault"


def open_run(problem: Problem, runs: Sequence[Options]) -> None:
    """Go to the Solve screen, and play these runs there. Call it before the picker, or in a fragment."""
    _set_up(problem, runs)
    player.run_on_arrival()
    st.switch_page("pages/solve.py")


def follow_link() -> None:
    """Obey the address's link, once. Call it before the picker."""
    value = st.query_params.get(PARAMETER)
    if value is None or value == st.session_state.get(_FOLLOWED):
        return
    st.session_state[_FOLLOWED] = value
    try:
        _set_up(*link.read(value, budget.APP_LIMITS))
        player.run_on_arrival()
    except ProblemError as error:
        st.session_state[_FAULT] = ("This link cannot be opened.", str(error))


def open_file(content: bytes) -> None:
    """Show a run file, and take over its problem and settings. Call it from a callback."""
    try:
        file = run_file.read(content, budget.APP_LIMITS)
    except ProblemError as error:
        st.session_state[_FAULT] = ("This file cannot be opened.", str(error))
        return
    beside = _set_up(file.problem, [run.options for run in file.runs]) if file.problem else None
    st.session_state[_SAVED] = (file, beside)


def saved(problem: Problem) -> run_file.Saved | None:
    """The run file that is open. Choosing another problem closes it."""
    file: run_file.Saved | None
    file, beside = st.session_state.get(_SAVED, (None, None))
    st.session_state[_SAVED] = (file, problem) if beside in (None, problem) else (None, None)
    return file if beside in (None, problem) else None


def close_file() -> None:
    st.session_state.pop(_SAVED, None)


def complain() -> None:
    """Say, until the user's next move, what could not be opened."""
    with st.container():  # Always there, so that the chart below keeps its place and is not rebuilt.
        if fault := st.session_state.pop(_FAULT, None):
            text.banner(fault[0], fault[1], "bad")


def _set_up(problem: Problem, runs: Sequence[Options]) -> Problem:
    close_file()
    chosen = picker.select(problem)
    settings_panel.adopt(chosen, runs)
    return chosen

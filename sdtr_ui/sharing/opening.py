"""A run that comes to the Solve screen from a link, a file or another screen."""

from collections.abc import Mapping, Sequence

import streamlit as st

from sdtr_core import Options, Problem, ProblemError
from sdtr_core.analysis.answers.answer import Answer
from sdtr_core.analysis.variants import with_start
from sdtr_core.exports import inputs, link, run_file
from sdtr_ui.runtime import budget
from sdtr_ui.widgets import picker, settings_panel, text

PARAMETER = "run"
_FOLLOWED, _SAVED, _FAULT, _START = "opening.followed", "opening.saved", "opening.fault", "opening.start"
_LINKED = "opening.linked"
_WHAT_IF = "opening.what-if"
_RESTARTED = ", from its answer"
_MOST_STORED_STARTS = 300
"""Each start takes a line of the problem's file. Thousands take seconds to write, and are not stored."""


def open_run(problem: Problem, runs: Sequence[Options]) -> None:
    """Go to the Solve screen, and play these runs there. Call it before the picker, or in a fragment."""
    _set_up(problem, runs, "experiment", stored=False)
    request_start()
    st.switch_page("pages/solve.py")


def start_from(answer: Answer, runs: Sequence[Options]) -> None:
    """Choose a copy of the problem that starts at this answer. Call it from a callback."""
    problem = answer.problem
    name = problem.name.removesuffix(_RESTARTED) + _RESTARTED
    stored = inputs.has_text(problem) and len(problem.variables) <= _MOST_STORED_STARTS
    _set_up(with_start(problem, answer.x, name), runs, "answer", stored=stored)


def open_what_if() -> None:
    st.session_state[_WHAT_IF] = what_if_requests() + 1
    st.switch_page("pages/experiment.py")


def what_if_requests() -> int:
    """How often the Solve screen has led to the view What if."""
    return st.session_state.get(_WHAT_IF, 0)


def request_start() -> None:
    """Have the Solve screen start its run when it is next drawn."""
    st.session_state[_START] = True


def start_requested() -> bool:
    """Whether the Solve screen should start its run now. Each request counts once."""
    return st.session_state.pop(_START, False)


def follow_link() -> None:
    """Open the run in the page's address, once. Call it before the picker."""
    value = st.query_params.get(PARAMETER)
    if value is None or value == st.session_state.get(_FOLLOWED):
        return
    st.session_state[_FOLLOWED] = value
    try:
        _set_up(*link.read(value, budget.APP_LIMITS), "link")
        st.session_state[_LINKED] = None
        request_start()
    except ProblemError as error:
        st.session_state[_FAULT] = ("This link cannot be opened.", str(error))


def drop_outdated_link(problem: Problem, entries: Mapping[str, Options] | None) -> None:
    """Take the link out of the address once the user changes what it set. A reload would undo the change."""
    if PARAMETER in st.query_params and _LINKED in st.session_state:
        linked = st.session_state[_LINKED] = st.session_state[_LINKED] or (problem, entries)
        if linked != (problem, entries):
            del st.query_params[PARAMETER]


def open_file(content: bytes) -> None:
    """Show a run file, and take over its problem and settings. Call it from a callback."""
    try:
        file = run_file.read(content, budget.APP_LIMITS)
    except ProblemError as error:
        st.session_state[_FAULT] = ("This file cannot be opened.", str(error))
        return
    chosen = _set_up(file.problem, [run.options for run in file.runs], "file") if file.problem else None
    st.session_state[_SAVED] = (file, chosen)


def saved(problem: Problem) -> run_file.Saved | None:
    """The run file that is open. Choosing another problem closes it."""
    file: run_file.Saved | None
    file, chosen = st.session_state.get(_SAVED, (None, None))
    st.session_state[_SAVED] = (file, problem) if chosen in (None, problem) else (None, None)
    return file if chosen in (None, problem) else None


def close_file() -> None:
    st.session_state.pop(_SAVED, None)


def show_error() -> None:
    """Say, until the next rerun, what could not be opened."""
    with st.container():  # It is always there, so that the chart below keeps its place and is not rebuilt.
        if fault := st.session_state.pop(_FAULT, None):
            text.banner(fault[0], fault[1], "bad")


def _set_up(problem: Problem, runs: Sequence[Options], origin: str, *, stored: bool = True) -> Problem:
    close_file()
    chosen = picker.select(problem, origin, stored=stored)
    settings_panel.adopt(chosen, runs)
    return chosen

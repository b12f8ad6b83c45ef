"""The Save and Open buttons of the Solve screen."""

import re
from collections.abc import Sequence
from functools import partial

import streamlit as st

from sdtr_core import Options, Problem, ProblemError
from sdtr_core.exports import inputs, link, script
from sdtr_core.exports.files import KINDS
from sdtr_core.exports.record import Record
from sdtr_ui.sharing import opening
from sdtr_ui.widgets import text

MOST_MEGABYTES = 50
"""The largest run file that can be uploaded. The proxy in docs/hosting.md allows the same."""
_UPLOADS = "menu.uploads"


def save(problem: Problem, runs: Sequence[Options], records: Sequence[Record]) -> None:
    """Draw the Save menu. `runs` are the options in use, and `records` is empty until the run has ended."""
    menu = st.popover(
        "Save", icon=":material/download:", key="menu.save", on_change="rerun", disabled=not runs
    )
    if not menu.open:
        return
    with menu, st.container(width=560):
        _downloads(problem, records)
        try:
            home = (st.context.url or "").rstrip("/")
            address = f"{home}/?{opening.PARAMETER}={link.write(problem, runs)}"
        except ProblemError as error:
            text.banner("No link.", str(error))
            return
        text.caption("This link holds the problem and the settings, and plays the run:")
        with st.container(key="menu-link"):
            st.code(address, language=None)
        text.caption("In Python:")
        lines = script.write(problem, runs)
        st.code(lines, height="content" if lines.count("\n") < 9 else 190)


def _downloads(problem: Problem, records: Sequence[Record]) -> None:
    stem = "-".join(re.findall(r"\w+", problem.name.lower()))[:60] or "run"
    with st.container(horizontal=True):
        for ending, kind in KINDS.items():
            if inputs.has_text(problem) or ending != ".py":
                st.download_button(
                    f"{kind.title} ({ending})",
                    partial(kind.content, records),
                    f"{stem}-run{ending}",
                    kind.mime,
                    on_click="ignore",
                    disabled=not records,
                )
    if not records:
        text.caption("The files are ready once the run has ended.")


def open_file() -> None:
    # A new key empties the uploader and shuts the menu, so that the same file can be opened twice.
    count = st.session_state.get(_UPLOADS, 0)
    key = f"menu.upload.{count}"

    def uploaded() -> None:
        st.session_state[_UPLOADS] = count + 1
        if file := st.session_state[key]:
            opening.open_file(file.getvalue())

    with st.popover("Open", icon=":material/folder_open:", key=f"menu.open.{count}", on_change="rerun"):
        st.file_uploader("A saved run (.json)", key=key, on_change=uploaded, max_upload_size=MOST_MEGABYTES)

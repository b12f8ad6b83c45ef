"""The two views that are one box each: the statement, and the file's text."""

import streamlit as st

from sdtr_core.language.statement import Statement
from sdtr_core.wording import listed
from sdtr_ui.screens.problem.editor import form_view, messages
from sdtr_ui.screens.problem.editor.fields import PAUSE, Fields
from sdtr_ui.screens.problem.model import typed
from sdtr_ui.screens.problem.model.draft import FILE, STATEMENT, TABLES, Draft
from sdtr_ui.screens.problem.model.review import UNNAMED
from sdtr_ui.widgets import text

_EXAMPLE = """\
Paste or type a problem as it is printed. For example:

minimize (x - 2)^2 + (y - 1)^2
subject to  x^2 - y <= 0
            x + y <= 2
            x, y >= 0"""


def statement(draft: Draft) -> None:
    _box(draft, STATEMENT, "The problem", height=300, placeholder=_EXAMPLE)
    if typed.is_statement(draft.text(STATEMENT) or ""):
        _extras(draft)
    elif draft.edited != STATEMENT:
        text.caption("This problem is shown as its file, which the box reads just as well.")


def file(draft: Draft) -> None:
    _box(draft, FILE, "The problem file", height=440)


def _box(draft: Draft, view: str, label: str, *, height: int, placeholder: str = "") -> None:
    # `typing.js` reads the revision from this key.
    key = f"editor-text-{draft.revisions[view]}"
    st.text_area(
        label,
        draft.text(view),
        key=key,
        on_change=lambda: draft.set_text(view, st.session_state[key]),
        height=height,
        placeholder=placeholder,
        label_visibility="collapsed",
    )
    with st.container(gap="xsmall"):
        messages.show(draft.review.faults, draft)
        if draft.missing_table or any(fault.field == "tables" for fault in draft.review.faults):
            st.button("Go to Tables", icon=":material/table:", on_click=draft.show, args=(TABLES,))
        if draft.review.new_names and (form := draft.form):
            form_view.offer_new_names(Fields(draft, form))


def _extras(draft: Draft) -> None:
    """The problem's name, and what else it has that the statement does not show."""
    key, read = f"editor-name-{draft.revisions[STATEMENT]}", draft.review.statement

    def change(part: str, value: object) -> None:
        draft.set_text(STATEMENT, draft.text(STATEMENT) or "")
        setattr(draft, part, value)

    st.text_input(
        "Name",
        read.name if read else draft.name,
        placeholder=UNNAMED,
        autocomplete="off",
        live=PAUSE,
        key=key,
        on_change=lambda: change("name", st.session_state[key]),
    )
    if read and (parts := typed.carried_parts(read)):
        with st.container(horizontal=True, vertical_alignment="center"):
            text.caption(f"Kept from the problem's file: {', '.join(parts)}.")
            st.button("Drop these", on_click=change, args=("carried", Statement()))
    if names := [entry.name for entry in draft.tables or () if not entry.blank]:
        text.caption(f"Under Tables: {listed(names)}.")

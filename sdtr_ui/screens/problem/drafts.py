"""This user's draft, and the one that it replaced."""

import streamlit as st

from sdtr_ui.screens.problem.model.draft import Draft

_CURRENT, _PREVIOUS = "editor.draft", "editor.previous"


def current() -> Draft:
    if _CURRENT not in st.session_state:
        draft = st.session_state[_CURRENT] = Draft()
        # Every session starts with the same revisions, so that the very first typing can be resumed too.
        draft.revisions = {view: f"first{number}" for number, view in enumerate(draft.revisions)}
    return st.session_state[_CURRENT]


def previous() -> Draft | None:
    return st.session_state.get(_PREVIOUS)


def put(draft: Draft, *, previous: bool = False) -> None:
    st.session_state[_PREVIOUS if previous else _CURRENT] = draft


def replace(draft: Draft) -> None:
    """Put another draft in the editor. If the user typed in the one there, it becomes the previous one."""
    old = current()
    if draft is previous():
        del st.session_state[_PREVIOUS]
    if old.touched:
        put(old, previous=True)
    put(draft)
    draft.view = old.view if draft.review.statement else draft.edited

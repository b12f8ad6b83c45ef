"""The bar above the editor: where a draft comes from, how it is seen, and where it goes."""

import streamlit as st

from sdtr_core.language.places import PlacedError
from sdtr_ui.runtime.budget import APP_LIMITS
from sdtr_ui.screens.problem import download, drafts, messages
from sdtr_ui.screens.problem.model.draft import FORM, TEXT, Draft
from sdtr_ui.screens.problem.model.faults import Fault
from sdtr_ui.sharing import opening, stored_menu
from sdtr_ui.widgets import picker, text

_START, _UPLOADS, _REFUSAL = "editor.start", "editor.uploads", "editor.refusal"
_BLANK, _BACK = ":blank", ":back"


def draw() -> Draft:
    """Draw the bar, and return this user's draft."""
    draft = drafts.current()
    with st.container(horizontal=True, vertical_alignment="center", key="editor-bar"):
        _starts()
        _uploader()
        _view_switch(draft)
        st.space("stretch")
        stored_menu.draw()
        # Neither is ever disabled, since a click must count even as it confirms what was just typed.
        download_pressed = st.button("Download", icon=":material/download:", key="editor-download")
        solve_pressed = st.button("Solve", icon=":material/play_arrow:", type="primary", key="editor-solve")
    with st.container():
        if refusal := st.session_state.pop(_REFUSAL, None):
            messages.show([refusal])
        if download_pressed and not download.request(draft):
            text.banner("Not yet.", "A file cannot hold this error. Fix it, then press Download.", "warning")
        if solve_pressed:
            _solve(draft)
    return draft


def _view_switch(draft: Draft) -> None:
    key = f"editor-view-{id(draft)}"
    st.segmented_control(
        "View",
        (FORM, TEXT),
        default=draft.view,
        required=True,
        label_visibility="collapsed",
        key=key,
        on_change=lambda: setattr(draft, "view", st.session_state[key] or FORM),
    )


def _starts() -> None:
    def start() -> None:
        choice, st.session_state[_START] = st.session_state[_START], None
        if choice == _BACK:
            drafts.replace(drafts.previous() or Draft())
        elif choice == _BLANK:
            drafts.replace(Draft())
        elif choice:
            draft = Draft(picker.text_of(choice))
            if entry := picker.own().get(choice):
                draft.identity = entry.origin  # Solving the draft then replaces that problem.
            drafts.replace(draft)

    back = {_BACK: "What I typed before"} if drafts.previous() else {}
    own = picker.hosted_title() | picker.own_titles()
    own = {key: title for key, title in own.items() if picker.has_text(key)}
    titles = back | {_BLANK: "A blank problem"} | own | picker.builtin_titles()
    st.selectbox(
        "Start from",
        titles,
        index=None,
        format_func=titles.__getitem__,
        placeholder="Start from…",
        label_visibility="collapsed",
        key=_START,
        on_change=start,
        width=260,
    )


def _uploader() -> None:
    """Each upload gets a fresh widget, so that the same file can be opened twice."""
    uploads = st.session_state.get(_UPLOADS, 0)
    key = f"editor-upload-{uploads}"

    def upload() -> None:
        if (file := st.session_state[key]) is None:
            return
        st.session_state[_UPLOADS] = uploads + 1
        try:
            drafts.replace(Draft.uploaded(file.getvalue(), file.name.rsplit(".", 1)[0]))
        except PlacedError as error:
            message = f"The upload was not opened. {error}"
            larger = " The command `sdtr solve` takes larger files." * (file.size > APP_LIMITS.file_size)
            st.session_state[_REFUSAL] = Fault("file", message + larger)

    with st.container(key="editor-uploader", width=100):
        st.file_uploader(
            "Problem file", key=key, on_change=upload, max_upload_size=20, label_visibility="collapsed"
        )


def _solve(draft: Draft) -> None:
    review = draft.review
    if review.problem:
        picker.offer(review.problem, draft.identity)
        opening.request_start()
        st.switch_page("pages/solve.py")
    elif review.faults:
        text.banner("Not yet.", "Fix the error, then press Solve again.", "warning")
    elif review.new_names:
        text.banner(
            "Not yet.", "Add the new names as variables, or give them values as parameters.", "warning"
        )
    else:
        text.banner("Not yet.", "Type an objective, or start from a built-in problem.", "warning")

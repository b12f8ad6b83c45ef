"""The bar above the editor: where a draft comes from, how it is seen, and where it goes."""

import streamlit as st

from sdtr_core.language.files.table_files import table_text
from sdtr_core.language.places import PlacedError
from sdtr_core.wording import quoted
from sdtr_ui.runtime.budget import APP_LIMITS
from sdtr_ui.screens.problem import download, drafts, nl_upload
from sdtr_ui.screens.problem.editor import messages
from sdtr_ui.screens.problem.editor.fields import MOST_MEGABYTES
from sdtr_ui.screens.problem.model.draft import STATEMENT, TABLES, VIEWS, Draft
from sdtr_ui.screens.problem.model.faults import Fault
from sdtr_ui.sharing import opening, stored_menu
from sdtr_ui.widgets import picker, text

_START, _VIEW, _UPLOADS, _REFUSAL = "editor.start", "editor.view", "editor.uploads", "editor.refusal"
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
        if nl_upload.was_offered() and not refusal:
            opening.request_start()
            st.switch_page("pages/solve.py")
        if download_pressed and not download.request(draft):
            text.banner("Not yet.", "A file cannot hold this error. Fix it, then press Download.", "warning")
        if solve_pressed:
            _solve(draft)
    return draft


def _view_switch(draft: Draft) -> None:
    """It keeps one key, since a new key would stand a second switch beside it for a moment."""
    if st.session_state.get(_VIEW) != draft.view:
        st.session_state[_VIEW] = draft.view
    st.segmented_control(
        "View",
        VIEWS,
        required=True,
        label_visibility="collapsed",
        key=_VIEW,
        on_change=lambda: draft.show(st.session_state[_VIEW] or STATEMENT),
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
        width=220,
    )


def _uploader() -> None:
    """Each upload gets a fresh widget, so that the same file can be opened twice."""
    uploads = st.session_state.get(_UPLOADS, 0)
    key = f"editor-upload-{uploads}"

    def upload() -> None:
        st.session_state[_UPLOADS] = uploads + 1
        # A problem is opened before the tables that come with it.
        files = sorted(st.session_state[key] or (), key=lambda file: _is_table(file.name))
        contents = {file.name: file.getvalue() for file in files}
        for file in files:
            try:
                if nl_upload.takes(file.name, contents):
                    nl_upload.offer(file.name, contents)
                else:
                    _open(file.name, contents[file.name])
            except PlacedError as error:
                reason = error.reason if _is_table(file.name) or not error.place.line else str(error)
                larger = " The command `sdtr solve` takes larger files." * (file.size > APP_LIMITS.file_size)
                st.session_state[_REFUSAL] = Fault(
                    "file", f"{quoted(file.name)} was not opened: {reason.rstrip('.')}.{larger}"
                )

    with st.container(key="editor-uploader", width=100):
        st.file_uploader(
            "A problem, or tables",
            accept_multiple_files=True,
            key=key,
            on_change=upload,
            max_upload_size=MOST_MEGABYTES,
            label_visibility="collapsed",
        )


def _is_table(name: str) -> bool:
    return name.lower().endswith((".csv", ".tsv", ".xlsx", ".xlsm", ".xls", ".ods"))


def _open(name: str, content: bytes) -> None:
    if not _is_table(name):
        drafts.replace(Draft.uploaded(content, name.rsplit(".", 1)[0]))
    elif (draft := drafts.current()).add_table(name, *table_text(content, APP_LIMITS)):
        draft.show(TABLES)
    else:
        st.session_state[_REFUSAL] = Fault("file", "Fix the error in the file, and then upload its table.")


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
        text.banner("Not yet.", "Paste or type a problem, or start from a built-in problem.", "warning")

"""Download a draft as a problem file.

`st.download_button` fetches its file apart from the rerun, and can miss what was typed just before.
Here the click and the typing reach the server in order, and the file comes back with the page.
"""

import re
from pathlib import Path
from uuid import uuid4

import streamlit as st

from sdtr_ui.screens.problem.model.draft import Draft
from sdtr_ui.screens.problem.model.review import UNNAMED

_REQUEST = "editor.download"
_save = st.components.v2.component(
    "sdtr_saving", js=Path(__file__).with_suffix(".js").read_text(encoding="utf-8")
)


def request(draft: Draft) -> bool:
    """Ask for the draft to be saved, and tell whether it can be."""
    text, statement = draft.file(), draft.review.statement
    if text is None:
        return False
    name = re.sub(r"\W+", "_", (statement and statement.name) or UNNAMED).strip("_").lower()[:60]
    st.session_state[_REQUEST] = {"request": uuid4().hex, "name": f"{name or 'problem'}.toml", "text": text}
    return True


def deliver() -> None:
    """Hand the latest request to the browser, which acts on each one once."""
    if _REQUEST in st.session_state:
        _save(key="editor-saving", data=st.session_state[_REQUEST])

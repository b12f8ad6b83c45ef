"""Lay out the Problem screen: the bar, then the editor beside its preview."""

from pathlib import Path

import streamlit as st

from sdtr_ui.screens.problem import download, toolbar
from sdtr_ui.screens.problem.editor import panel as editor
from sdtr_ui.screens.problem.preview import panel as preview

_FOLDER = Path(__file__).parent
_send_while_typing = st.components.v2.component(
    "sdtr_typing", js=(_FOLDER / "typing.js").read_text(encoding="utf-8")
)


def draw() -> None:
    st.html(_FOLDER / "screen.css")
    draft = toolbar.draw()
    left, right = st.columns(2, gap="medium")
    with left, st.container(key="editor-input", gap="xsmall"):
        editor.draw(draft)
    with right, st.container(key="editor-preview", gap="xsmall"):
        preview.draw(draft)
    _send_while_typing(key="editor-typing")
    download.deliver()

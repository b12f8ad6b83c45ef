"""The Stored menu, which says what this browser keeps and lets the user remove it."""

import streamlit as st

from sdtr_ui.sharing.browser_storage import storage
from sdtr_ui.widgets import picker, text


def draw() -> None:
    with st.popover("Stored", icon=":material/database:", key="stored-menu"), st.container(width=380):
        text.paragraphs(
            "This browser keeps your draft, your problems and your settings, and brings them back after "
            "a reload. On a shared computer, clear them before you leave."
        )
        st.button(
            "Clear everything",
            icon=":material/delete:",
            key="stored-clear",
            on_click=setattr,
            args=(storage(), "clearing", True),
        )
        for number, (key, title) in enumerate(picker.own_titles().items()):
            with st.container(horizontal=True, vertical_alignment="center"):
                st.button("Remove", key=f"stored-remove-{number}", on_click=picker.remove, args=(key,))
                st.text(title)

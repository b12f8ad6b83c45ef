"""Widgets that show a part of the draft, and write every change back to it.

The draft outlives its widgets, which Streamlit forgets whenever they are not drawn.
"""

from collections.abc import Callable
from typing import Any

import streamlit as st

from sdtr_ui.screens.problem.model.draft import FORM, Draft
from sdtr_ui.screens.problem.model.form import Form, Row

PAUSE = "700ms"
"""A field is sent once typing has paused this long. `typing.js` does the same for text areas."""
MOST_MEGABYTES = 20
"""The largest upload. It is far above the app's limits, so that our message is shown and not Streamlit's."""


class Fields:
    def __init__(self, draft: Draft, form: Form) -> None:
        self.draft, self.form = draft, form

    def bound(self, name: str, row: Row | None = None) -> dict[str, Any]:
        """The arguments that tie a widget to a field of the form, or to a cell of one of its rows."""
        key = f"editor-{name}-{self.draft.revisions[FORM]}" + (f"-{row.identity}" if row else "")
        if name == "sense":  # Typing `max` in the objective changes it, and its widget must follow.
            key += f"-{self.form.sense}"

        def change() -> None:
            setattr(row or self.form, name, st.session_state[key])
            if name == "objective":
                self.form.follow_objective()

        return {"key": key, "on_change": self.changing(change)}

    def changing(self, change: Callable[[], object]) -> Callable[[], None]:
        """A callback that makes a change to the form."""

        def callback() -> None:
            change()
            self.draft.form_changed(self.form)

        return callback

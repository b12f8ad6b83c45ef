"""Draw the view of the draft that the user has chosen."""

import streamlit as st

from sdtr_ui.screens.problem.editor import form_view, messages, tables_view, text_views
from sdtr_ui.screens.problem.editor.fields import Fields
from sdtr_ui.screens.problem.model.draft import FILE, FORM, STATEMENT, TABLES, VIEWS, Draft
from sdtr_ui.widgets import text


def draw(draft: Draft) -> None:
    """Each view has a place of its own. In a shared one, it would inherit the last view's messages."""
    places = {view: st.container(gap="xsmall") if view == draft.view else st.empty() for view in VIEWS}
    with places[draft.view]:
        _view(draft)


def _view(draft: Draft) -> None:
    if draft.view == STATEMENT and draft.text(STATEMENT) is not None:
        text_views.statement(draft)
    elif draft.view == FORM and (form := draft.form):
        form_view.draw(Fields(draft, form))
    elif draft.view == TABLES and (entries := draft.tables) is not None:
        tables_view.draw(draft, entries)
    elif draft.view == FILE and draft.text(FILE) is not None:
        text_views.file(draft)
    else:
        faults = draft.review.faults
        view = TABLES if faults[0].field == "tables" and not draft.is_file else draft.edited
        text.banner("Fix this first,", f"under {view}. Nothing is lost.", "warning")
        messages.show(faults, draft)

"""The form's table of variables: names, starts, bounds, and which are linking."""

from collections.abc import Collection
from functools import partial

import streamlit as st

from sdtr_ui.screens.problem import paging
from sdtr_ui.screens.problem.editor import messages
from sdtr_ui.screens.problem.editor.fields import PAUSE, Fields
from sdtr_ui.screens.problem.model.faults import Fault
from sdtr_ui.screens.problem.model.form import Row

_PAGE = 15
_PAGER = "editor-variables-page"
_CELLS = {"name": "name", "over": "no set", "start": "0", "lower": "−∞", "upper": "∞"}
"""What each cell shows while it is empty."""


def draw(fields: Fields, faults: list[Fault]) -> None:
    form, preview = fields.form, fields.draft.preview
    linking = form.linking(preview.linking if preview else ())
    cells = [cell for cell in _CELLS if cell != "over" or _has_sets(fields)]
    last_named = {row.variable: row for row in form.rows if not row.blank}
    with st.container(key="editor-table", gap="xxsmall"):
        titles = "".join(f"<span>{'Variable' if it == 'name' else it.capitalize()}</span>" for it in cells)
        st.html(f'<div class="sdtr-titles" style="--cells: {len(cells)}">{titles}<span>Linking</span></div>')
        rows, footer = st.container(gap="xxsmall"), st.container(horizontal=True, vertical_alignment="center")
    with footer:
        st.button("Add a variable", icon=":material/add:", on_click=partial(_add_row, fields))
        shown = form.rows[paging.choose("Variables", len(form.rows), _PAGE, _PAGER)]
    with rows:
        for row in shown:
            own = [fault for fault in faults if last_named.get(fault.name or "") is row]
            _draw_row(fields, row, cells, linking, own)
        # These faults belong to the whole table, or to rows on other pages.
        messages.show(
            [fault for fault in faults if last_named.get(fault.name or "") not in shown], fields.draft
        )


def _has_sets(fields: Fields) -> bool:
    """Whether a variable has anything to run over. Otherwise that column would only confuse."""
    form, entries = fields.form, fields.draft.tables or ()
    indexed = "[" in form.objective + form.constraints + form.definitions
    return indexed or any(row.over for row in form.rows) or not all(entry.blank for entry in entries)


def _draw_row(
    fields: Fields, row: Row, cells: list[str], linking: Collection[str], faults: list[Fault]
) -> None:
    name = row.variable if row.variable.isidentifier() else "the new variable"  # Labels are Markdown.
    with st.container(key=f"editor-row-{row.identity}", gap="xxsmall"):
        with st.container(horizontal=True, vertical_alignment="center", gap="xxsmall", wrap=False):
            for cell in cells:
                st.text_input(
                    f"{cell.capitalize()} of {name}",
                    getattr(row, cell),
                    placeholder=_CELLS[cell],
                    autocomplete="off",
                    live=PAUSE,
                    label_visibility="collapsed",
                    icon=":material/error:" if any(fault.cell == cell for fault in faults) else None,
                    **fields.bound(cell, row),
                )
            _linking_box(fields, row, linking, f"{name} is linking")
            st.button(
                "Remove",
                icon=":material/close:",
                type="tertiary",
                key=f"editor-remove-{row.identity}",
                on_click=fields.changing(partial(_remove, fields, row)),
                width=28,
            )
        messages.show(faults, fields.draft)


def _linking_box(fields: Fields, row: Row, linking: Collection[str], label: str) -> None:
    """A box whose value the hierarchy changes gets a new key, since a browser may send the old value back."""
    ticked = row.variable in linking
    if st.session_state.get(f"editor-linking-{row.identity}-{row.boxes}", ticked) != ticked:
        row.boxes += 1
    key = f"editor-linking-{row.identity}-{row.boxes}"
    tick = fields.changing(lambda: fields.form.tick(row, st.session_state[key], linking))
    st.checkbox(label, ticked, key=key, on_change=tick, label_visibility="collapsed", width=40)


def _add_row(fields: Fields) -> None:
    fields.form.rows.append(Row())
    st.session_state[_PAGER] = (len(fields.form.rows) - 1) // _PAGE


def _remove(fields: Fields, row: Row) -> None:
    fields.form.rows = [other for other in fields.form.rows if other is not row]

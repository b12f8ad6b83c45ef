"""The Tables view: each table as pasted or uploaded, and as a grid that can be edited."""

from collections.abc import Callable
from functools import partial

import streamlit as st

from sdtr_core.language.files.table_files import table_text
from sdtr_core.language.places import PlacedError
from sdtr_core.language.tables.grid import Grid, read_grid
from sdtr_core.report import counted
from sdtr_ui.runtime.budget import APP_LIMITS
from sdtr_ui.screens.problem.editor import messages
from sdtr_ui.screens.problem.editor.fields import MOST_MEGABYTES, PAUSE
from sdtr_ui.screens.problem.model.draft import Draft
from sdtr_ui.screens.problem.model.faults import Fault
from sdtr_ui.screens.problem.model.tables import Entry, blank_entry, new_key
from sdtr_ui.widgets import text

_EXAMPLE = (
    "Paste cells from a spreadsheet here, with the header row. For example:\nname, L, load\nshort, 1.0, 2000"
)
_ROW_HEIGHT, _MOST_ROWS_SHOWN = 28, 8
"""Pixels for a row of a grid, and the rows beyond which it scrolls. Two tables then fit a projector."""
_REFUSAL, _REMOVED, _GRIDS = "editor.table-refusal", "editor.table-removed", "editor.grids"


def draw(draft: Draft, entries: list[Entry]) -> None:
    wanted = draft.missing_table
    if not entries:
        entries.append(blank_entry(entries, wanted))
    faults = [fault for fault in draft.review.faults if fault.field == "tables"]
    shown: dict[str, Grid] = st.session_state.get(_GRIDS, {})
    st.session_state[_GRIDS] = {key: grid for key, grid in shown.items() if key in st.session_state}
    tables = st.container()
    with st.container(horizontal=True, vertical_alignment="center"):
        st.button(
            "Add a table",
            icon=":material/add:",
            on_click=lambda: entries.append(blank_entry(entries, wanted)),
        )
        if removed := st.session_state.get(_REMOVED):
            st.button(
                "Bring back the removed table", on_click=_changing(draft, partial(_restore, entries, removed))
            )
    names = {entry.name.strip() for entry in entries}
    messages.show([it for it in draft.review.faults if it not in faults or it.name not in names], draft)
    text.caption(
        "In a formula, `L[i]` is the column `L` at row `i`, as in `sum(L[i]*h[i] for i in beams)`. "
        "A constraint can end in `for i in beams`."
    )
    with tables:  # These come last, so that an old message below has gone before a table shows a new one.
        for entry in entries:
            with st.container(gap="xxsmall", key=f"editor-entry-{entry.identity}"):
                _table(draft, entry, [fault for fault in faults if fault.name == entry.name.strip()])


def _table(draft: Draft, entry: Entry, faults: list[Fault]) -> None:
    name_key, text_key = f"editor-table-name-{entry.identity}", f"editor-cells-{entry.text_key}"
    with st.container(horizontal=True, vertical_alignment="center"):
        st.text_input(
            "Name of the table",
            entry.name,
            key=name_key,
            on_change=_changing(draft, lambda: setattr(entry, "name", st.session_state[name_key])),
            autocomplete="off",
            live=PAUSE,
            label_visibility="collapsed",
            placeholder="name",
        )
        _uploader(draft, entry)
        st.button(
            "Remove",
            key=f"editor-table-remove-{entry.identity}",
            on_click=_changing(draft, lambda: _remove(draft.tables or [], entry)),
        )
    st.text_area(
        "Cells of the table",
        entry.text,
        key=text_key,
        on_change=_changing(draft, lambda: entry.type_text(st.session_state[text_key])),
        height=96,
        placeholder=_EXAMPLE,
        label_visibility="collapsed",
    )
    grid = None
    try:
        grid = (
            read_grid(entry.name, entry.text) if 0 < len(entry.text.strip()) <= APP_LIMITS.file_size else None
        )
    except PlacedError as error:
        faults = [Fault.of(error)]
    with st.container(gap="xxsmall"):
        if entry.file and not entry.text.strip():
            text.banner(
                "This table is in another file.", f"Upload `{entry.file}`, or paste its cells.", "warning"
            )
        else:
            messages.show(faults)
        if refusal := st.session_state.pop(f"{_REFUSAL}.{entry.identity}", None):
            messages.show([refusal])
    if grid:
        _grid(draft, entry, grid)
        text.caption(" ".join([f"{counted(grid.size, 'row')}.", *entry.notes]))


def _grid(draft: Draft, entry: Entry, grid: Grid) -> None:
    """The editor reports its edits against the cells that it began with, so those are kept while it lasts."""
    key = f"editor-grid-{entry.grid_key}"
    first = st.session_state[_GRIDS].setdefault(key, grid)
    columns = {str(place): column for place, column in enumerate(first.columns)}
    st.data_editor(
        columns,
        column_config={
            place: st.column_config.TextColumn(name)
            for place, name in zip(columns, first.header, strict=True)
        },
        num_rows="dynamic",
        row_height=_ROW_HEIGHT,
        height=40 + _ROW_HEIGHT * min(grid.size + 1, _MOST_ROWS_SHOWN),
        placeholder="",
        key=key,
        on_change=_changing(draft, lambda: entry.edit_grid(first, st.session_state[key])),
    )


def _uploader(draft: Draft, entry: Entry) -> None:
    """An upload changes the entry's keys, which empties this widget, so the same file can be sent twice."""
    key = f"editor-table-upload-{entry.text_key}"

    def upload() -> None:
        if (file := st.session_state[key]) is None:
            return
        try:
            content, notes = table_text(file.getvalue(), APP_LIMITS)
        except PlacedError as error:
            entry.text_key = new_key()
            refusal = Fault("tables", f"The upload was not opened: {error.reason.rstrip('.')}.")
            st.session_state[f"{_REFUSAL}.{entry.identity}"] = refusal
            return
        entry.upload(content, notes)

    with st.container(key=f"editor-uploader-{entry.identity}", width=100):
        st.file_uploader(
            "CSV or xlsx file",
            key=key,
            on_change=_changing(draft, upload),
            max_upload_size=MOST_MEGABYTES,
            label_visibility="collapsed",
        )


def _changing(draft: Draft, change: Callable[[], object]) -> Callable[[], None]:
    def callback() -> None:
        change()
        draft.tables_changed()

    return callback


def _remove(entries: list[Entry], entry: Entry) -> None:
    if entry in entries:
        entries.remove(entry)
    if not entry.blank:
        st.session_state[_REMOVED] = entry


def _restore(entries: list[Entry], entry: Entry) -> None:
    entries[:] = [*(other for other in entries if not other.blank and other is not entry), entry]
    st.session_state.pop(_REMOVED, None)

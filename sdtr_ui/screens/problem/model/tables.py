"""A draft's tables as the user has entered them, whether or not they can be read."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import count
from pathlib import PureWindowsPath
from typing import Any
from uuid import uuid4

from sdtr_core.language.statement import Table
from sdtr_core.language.tables.grid import Grid, grid_text
from sdtr_core.wording import quoted
from sdtr_ui.screens.problem.model.faults import Fault

_BEFORE_A_SET = re.compile(r"(?:\bin|∈)\s*$")


def new_key() -> str:
    return uuid4().hex


@dataclass(eq=False)
class Entry:
    """One table. Its text and its grid show the same cells, so an edit of one gives the other a new key."""

    name: str = ""
    text: str = ""
    file: str = ""
    """The file that the problem names for this table. It must be uploaded, since the app reads no disk."""
    notes: tuple[str, ...] = ()
    """What was assumed to read the upload that the text came from."""
    identity: str = field(default_factory=new_key)
    text_key: str = field(default_factory=new_key)
    grid_key: str = field(default_factory=new_key)

    @property
    def blank(self) -> bool:
        return not (self.text.strip() or self.file)

    def type_text(self, text: str) -> None:
        self.text, self.notes, self.grid_key = text, (), new_key()

    def upload(self, text: str, notes: tuple[str, ...]) -> None:
        self.text, self.notes, self.text_key, self.grid_key = text, notes, new_key(), new_key()

    def edit_grid(self, grid: Grid, edits: Mapping[str, Any]) -> None:
        """Apply all the edits that `st.data_editor` has gathered since it was given `grid`.

        The editor's columns are named by their positions, as "0", "1" and so on.
        """
        rows = [dict(enumerate(row)) for row in zip(*grid.columns, strict=True)]
        for number, cells in edits["edited_rows"].items():
            rows[int(number)] |= _by_position(cells)
        deleted = set(edits["deleted_rows"])
        rows = [row for number, row in enumerate(rows) if number not in deleted]
        rows += map(_by_position, edits["added_rows"])
        cells = [[row.get(column, "") for column in range(len(grid.header))] for row in rows]
        self.text, self.text_key = grid_text(grid.header, cells, grid.delimiter), new_key()


def _by_position(cells: Mapping[str, str | None]) -> dict[int, str]:
    return {int(column): cell or "" for column, cell in cells.items() if column.isdigit()}


def entries_of(tables: Mapping[str, Table]) -> list[Entry]:
    return [Entry(name, table.text, table.file) for name, table in tables.items()]


def blank_entry(entries: Sequence[Entry], name: str = "") -> Entry:
    """An empty table, with a number after its name if that is taken."""
    stem = name or "data"
    names = (f"{stem}{number}" if number > 1 else stem for number in count(1))
    return Entry(next(free for free in names if all(free != entry.name for entry in entries)))


def missing(faults: Sequence[Fault], entries: Sequence[Entry]) -> str:
    """The name of a table that a loop runs over and the draft lacks, if that is what is wrong."""
    taken = {entry.name.strip() for entry in entries if not entry.blank}
    for fault in (fault for fault in faults if fault.span):
        assert fault.span
        before, name = fault.excerpt[: fault.span[0]], fault.excerpt[slice(*fault.span)].partition(".")[0]
        if _BEFORE_A_SET.search(before) and name.isidentifier() and name not in taken:
            return name
    return ""


def entry_for(entries: list[Entry], file: str, wanted: str = "") -> Entry:
    """The table that an uploaded file fills: one that names the file or has its name, or else a new one.

    A new one gets the name that is `wanted`, or else the file's.
    """
    stem = PureWindowsPath(file).stem
    name = "_".join(re.findall(r"\w+", stem))[:40]
    for entry in entries:
        if stem.lower() == PureWindowsPath(entry.file).stem.lower() or name == entry.name.strip():
            return entry
    entries[:] = [entry for entry in entries if not entry.blank]
    entries.append(blank_entry(entries, wanted or (name if name.isidentifier() else "")))
    return entries[-1]


def read(entries: Sequence[Entry], faults: list[Fault]) -> dict[str, Table]:
    """The tables that are not blank, by name. What is wrong with a name is added to `faults`."""
    tables: dict[str, Table] = {}
    for entry in (entry for entry in entries if not entry.blank):
        name = entry.name.strip()
        if not name or name in tables:
            message = (
                f"Two tables are called {quoted(name)}; rename one." if name else "A table needs a name."
            )
            faults.append(Fault("tables", message, name=name))
        tables.setdefault(name, Table(entry.text) if entry.text.strip() else Table(file=entry.file))
    return tables

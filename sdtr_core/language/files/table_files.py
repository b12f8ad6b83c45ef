"""Tables that are kept in files of their own, as CSV or as an Excel workbook."""

import io
import warnings
import zipfile
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path, PureWindowsPath

from sdtr_core.expressions.limits import Limits
from sdtr_core.language.files.decoding import decoded
from sdtr_core.language.places import Place, PlacedError
from sdtr_core.language.statement import Statement, Table
from sdtr_core.language.tables.grid import grid_text
from sdtr_core.wording import quoted

_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_XML_OVERHEAD = 10
"""A workbook's XML is about this many times as long as the same cells in CSV."""
_SAVE_AS = "save it as CSV or as .xlsx"


def with_table_files(statement: Statement, folder: Path, limits: Limits) -> Statement:
    """The statement with each table that it keeps in a file read in. Only `load` may call this."""
    tables, notes, room = dict(statement.tables), list(statement.notes), limits.file_size
    for name, table in statement.tables.items():
        if table.file:
            try:
                text, assumed = table_text(_content(folder, table.file, limits), limits)
                if (room := room - len(text)) < 0:
                    raise _too_large(limits)
            except PlacedError as error:
                raise PlacedError(f"{quoted(table.file)}: {error.reason}", Place("tables", name)) from None
            tables[name] = Table(text)
            notes += [f"{quoted(table.file)}: {note}" for note in assumed]
    return replace(statement, tables=tables, notes=tuple(notes))


def _content(folder: Path, name: str, limits: Limits) -> bytes:
    try:
        home = folder.resolve()
        path = (home / name.replace("\\", "/")).resolve()
        if PureWindowsPath(name).anchor or not path.is_relative_to(home):
            raise PlacedError("a table's file must lie within the problem file's own folder; move it there")
        if not path.is_file():
            raise PlacedError("there is no such file in the problem file's folder; check its name")
        with path.open("rb") as file:
            return file.read(limits.file_size + 1)
    except PlacedError:
        raise
    except (OSError, ValueError, RuntimeError) as error:
        cause = getattr(error, "strerror", None) or error
        raise PlacedError(f"it cannot be read ({cause}); check its name and rights") from None


def table_text(content: bytes, limits: Limits) -> tuple[str, tuple[str, ...]]:
    """The content of a CSV or xlsx file as a table's text, and notes on anything that was assumed."""
    if len(content) > limits.file_size:
        raise _too_large(limits)
    if content.startswith(_OLD_EXCEL):
        raise PlacedError(f"it is an old or a locked Excel workbook; {_SAVE_AS}, with no password")
    if not content.startswith(_ZIP):
        return decoded(content, limits)
    try:
        with warnings.catch_warnings(action="ignore"):
            return _from_workbook(content, limits)
    except PlacedError:
        raise
    except Exception:  # openpyxl lets through whatever its zip and XML readers raise on a damaged file.
        raise PlacedError(f"it is not an Excel workbook, or it is damaged; {_SAVE_AS}") from None


def _from_workbook(content: bytes, limits: Limits) -> tuple[str, tuple[str, ...]]:
    """The first sheet that holds anything. A formula gives the value that the spreadsheet last saved."""
    from openpyxl import load_workbook  # It is slow to import, and few problems need it.

    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if sum(member.file_size for member in archive.infolist()) > _XML_OVERHEAD * limits.file_size:
            raise _too_large(limits)
    sheets = load_workbook(io.BytesIO(content), read_only=True, data_only=True).worksheets
    for sheet in sheets:
        sheet.reset_dimensions()  # The size that a sheet states may be wrong.
        if rows := list(_filled(sheet.iter_rows(values_only=True), limits)):
            width = max(map(len, rows))
            if width * len(rows) > limits.file_size:
                raise _too_large(limits)
            header, *body = (row + [""] * (width - len(row)) for row in rows)
            note = f"The workbook has several sheets, and {quoted(sheet.title)} was read."
            return grid_text(header, body), (note,) * (len(sheets) > 1)
    raise PlacedError("the workbook is empty; put the table on its first sheet")


def _filled(rows: Iterator[tuple[object, ...]], limits: Limits) -> Iterator[list[str]]:
    """The rows that hold anything, as text."""
    room = limits.file_size
    for row in rows:
        cells = ["" if cell is None else str(cell).removesuffix(" 00:00:00") for cell in row]
        if (room := room - 1 - len(cells) - sum(map(len, cells))) < 0:
            raise _too_large(limits)
        if any(cells):
            yield cells


def _too_large(limits: Limits) -> PlacedError:
    return PlacedError(f"it is larger than the limit of {limits.file_size:,} bytes; use a smaller table")

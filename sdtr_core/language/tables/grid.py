"""Read a table as spreadsheets save or paste it, into a header and columns of text."""

import csv
import io
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from string import ascii_letters, digits
from typing import NamedTuple

from sdtr_core.arrays import Floats
from sdtr_core.language.formulas.tokens import INVISIBLE, NAME
from sdtr_core.language.places import Place, PlacedError
from sdtr_core.language.tables.cells import Notation, is_number, why_unreadable
from sdtr_core.wording import quoted

_DELIMITERS = ("\t", ";", "|", ",")
"""In order of preference: a table with semicolons may hold commas too, as decimal commas."""
_SAMPLE = 100
"""The delimiter and the header are found from this many lines."""
_MOST_TITLE_ROWS = 20
_QUOTED = re.compile(r'"[^"]*"')
_DECLARED_DELIMITER = re.compile(r'\s*"?sep=(.)"?[^\S\n]*\n', re.IGNORECASE)
_RULE = re.compile(r"^[ |:+]*-{3}[-|:+ ]*$", re.MULTILINE)
"""The line under the header of a table in Markdown."""
_NARROW = {ord(sign) + 0xFEE0: sign for sign in ascii_letters + digits + ".+-"}
"""East Asian keyboards type these at full width."""
_LATEX_MARKUP = re.compile(r"\\(?:begin|end)\{tabular\}.*|\\\\|\\(?:hline|(?:top|mid|bottom)rule)|\$")
_UNIT = re.compile(rf"({NAME})\s*(?:\(.*\)|\[.*\])")
_SUMMARIES = ("total", "totals", "sum", "mean", "average", "grand total")


@dataclass(frozen=True, eq=False)
class Grid:
    name: str
    header: list[str]
    columns: list[list[str]]
    delimiter: str

    @property
    def size(self) -> int:
        return len(self.columns[0])

    @cached_property
    def is_labelled(self) -> bool:
        """Whether the first column names the rows, which it does if it is text and never repeats."""
        first = self.columns[0]
        return all(first) and len(set(first)) == len(first) and not all(map(is_number, first))

    @cached_property
    def labels(self) -> list[str]:
        return self.columns[0] if self.is_labelled else [str(row) for row in range(1, self.size + 1)]

    @cached_property
    def positions(self) -> dict[str, list[int]]:
        """The columns that each name stands for. `unit cost ($)` is also called `unit_cost`."""
        found: dict[str, list[int]] = {}
        for position, title in enumerate(self.header):
            if title:
                found.setdefault(title, []).append(position)
        for position, title in enumerate(self.header):
            name = re.sub("[ -]", "_", re.sub(r" ?(?:\(.*\)|\[.*\])$", "", title))
            if re.fullmatch(NAME, name) and name not in self.header:
                found.setdefault(name, []).append(position)
        return found

    def position(self, name: str) -> int:
        if len(self.positions[name]) > 1:
            raise PlacedError("two columns have this name; rename one", Place("tables", self.name, name))
        return self.positions[name][0]

    @cached_property
    def _notation(self) -> Notation:
        return Notation(self.columns, self.delimiter)

    def numbers(self, column: int) -> Floats:
        """A column's numbers, with NaN for each cell that is empty, unreadable or ambiguous."""
        return self._notation.numbers(column)

    def bad_cell(self, row: int, column: int, reason: str = "") -> PlacedError:
        """The error for a cell that a formula needs and cannot use."""
        label = f"for {quoted(self.labels[row])}, " if self.is_labelled else ""
        reason = label + (reason or why_unreadable(self.columns[column][row]))
        return PlacedError(reason, Place("tables", self.name, self.header[column], line=row + 1))

    def notes(self) -> list[str]:
        """Notes on the rows that may not be meant as members: one that sums up, or one behind a `#`."""
        first, table, notes = self.columns[0], quoted(self.name), []
        member = f"of table {table} is a member like any other."
        is_unnamed = not first[-1] and all(first[:-1])
        if is_unnamed or first[-1].lower().rstrip(":") in _SUMMARIES:
            row = "The last row" if is_unnamed else f"The row {quoted(first[-1])}"
            notes.append(f"{row} {member} If it sums up the rest, remove it.")
        hashed = [cell for cell in first if cell.startswith("#")]
        if 0 < len(hashed) < len(first):
            notes.append(f"The row {quoted(hashed[0])} {member} To leave it out, remove it.")
        return notes


class _Row(NamedTuple):
    """What tells a title from a header."""

    filled: int
    is_text: bool
    is_names: bool

    @classmethod
    def of(cls, cells: list[str]) -> "_Row":
        filled = [cell for cell in cells if cell]
        names = all(re.fullmatch(NAME, cell) or _UNIT.fullmatch(cell) for cell in filled)
        return cls(len(filled), not any(map(is_number, filled)), names)


def read_grid(name: str, text: str) -> Grid:
    place = Place("tables", name)
    text = _tidied(text)
    if declared := _DECLARED_DELIMITER.match(text):
        text, delimiter = text[declared.end() :], declared[1]
    else:
        delimiter = _delimiter(text)
    try:
        reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
        rows = [[" ".join(cell.split()) for cell in row] for row in reader]
    except (csv.Error, ValueError, TypeError) as error:
        raise PlacedError(
            f"it cannot be read ({error}); look for a quote that is never closed", place
        ) from None
    filled = [number for number, row in enumerate(rows) if any(row)]
    if len(filled) < 2:
        raise PlacedError("it needs a line of column names, and then a line for each row", place)
    first = _header_at(rows, filled)
    header, body = rows[filled[first]], [rows[number] for number in filled[first + 1 :]]
    _check_rows(name, text, header, body, delimiter)
    columns = [[row[at] if at < len(row) else "" for row in body] for at in range(len(header))]
    # A column without a name is a margin or a remark, unless it is the first one and holds the labels.
    first_used = next(at for at, title in enumerate(header) if title or any(columns[at]))
    kept = [at for at, title in enumerate(header) if title or at == first_used]
    return Grid(name, [header[at] for at in kept], [columns[at] for at in kept], delimiter)


def grid_text(header: Sequence[str], rows: Iterable[Sequence[str]], delimiter: str = ",") -> str:
    """A table as text that `read_grid` reads back as the same cells."""
    lines = []
    for row in (header, *rows):
        text = io.StringIO()
        risky = any(sign in cell for cell in row for sign in _DELIMITERS[:-1])
        risky |= len(row) == 1 and "," in row[0]
        csv.writer(
            text,
            delimiter=delimiter,
            lineterminator="\n",
            quoting=csv.QUOTE_ALL if risky else csv.QUOTE_MINIMAL,
        ).writerow(row)
        lines.append(text.getvalue())
    return "".join(lines)


def _tidied(text: str) -> str:
    """The text with plain line ends, and without characters that cannot be seen."""
    if not text.isascii():
        text = re.sub(f"[{INVISIBLE}]", "", unicodedata.normalize("NFC", text)).translate(_NARROW)
    text = re.sub(r"[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f]", " ", re.sub(r"\r*\n|\r", "\n", text))
    text = _RULE.sub("", text) if "---" in text else text
    if "\\\\" in text and "&" in text:
        return _LATEX_MARKUP.sub("", text).replace("&", "\t")
    return _with_tabs(text)


def _with_tabs(text: str) -> str:
    """A table that only spaces part, as a PDF or a terminal gives it, with tabs. Any other stays as it is."""
    header, _, body = text.strip().partition("\n")
    if " " not in header.strip() or "," in header or re.search('[\t;|"]', text):
        return text
    lines = [line.strip() for line in body.split("\n") if line.strip()]
    for gap in (" {2,}", " +"):
        titles, *rows = (re.split(gap, line) for line in (header.strip(), *lines))
        if (
            len(titles) > 1
            and rows
            and all(len(row) == len(titles) and any(map(is_number, row)) for row in rows)
        ):
            return "\n".join("\t".join(row) for row in (titles, *rows))
    return text


def _delimiter(text: str) -> str:
    """The most preferred sign that parts at least half as many lines as any other does."""
    lines = [line.strip() for line in _QUOTED.sub("q", text.lstrip()[: 1000 * _SAMPLE]).split("\n")]
    lines = [re.sub(r"(?<=[,;]) *\t+|\t+ *(?=[,;])", "", line) for line in lines if line.strip(" \t,;|")][
        :_SAMPLE
    ]
    counts = {sign: sum(sign in line for line in lines) for sign in _DELIMITERS}
    least = max(2, max(counts.values()) / 2)
    found = next((sign for sign in _DELIMITERS if counts[sign] >= least), ",")
    # Where commas part every line alike, a sign that the header lacks is within the cells.
    commas = {line.count(",") for line in lines}
    if (
        len(commas) == 1
        and commas != {0}
        and found not in lines[0]
        and _Row.of(lines[0].replace(", ", ",").split(",")).is_names
    ):
        return ","
    # One column of decimal commas under a header without any is parted by nothing.
    decimals = [line for line in lines if "," in line]
    if found == "," and decimals and "," not in lines[0] and all(map(is_number, decimals)):
        return ";"
    return found


def _header_at(rows: list[list[str]], filled: list[int]) -> int:
    """The position of the header among the rows that are filled. Those before it are a title."""
    shapes = [_Row.of(rows[number]) for number in filled[:_SAMPLE]]
    width = Counter(shape.filled for shape in reversed(shapes)).most_common(1)[0][0]
    for at, shape in enumerate(shapes[: min(_MOST_TITLE_ROWS, len(shapes) - 2)]):
        below, has_corner = shapes[at + 1], not rows[filled[at]][0] and bool(rows[filled[at + 1]][0])
        if shape.filled + has_corner < width:
            later = shapes[at + 1 : _MOST_TITLE_ROWS]
            is_title = shape.filled == 1 or any(it.is_text and it.filled >= width for it in later)
        elif shape.filled == 1 < below.filled and not has_corner:
            is_title = True
        else:
            apart = filled[at + 1] > filled[at] + 1 and filled[at + 2] == filled[at + 1] + 1
            heads_numbers = below.is_text and below.filled >= width and not shapes[at + 2].is_text
            is_title = heads_numbers and not shape.is_names and (apart or below.is_names)
        if not is_title:
            return at
    return min(_MOST_TITLE_ROWS, len(shapes) - 2)


def _check_rows(name: str, text: str, header: list[str], body: list[list[str]], delimiter: str) -> None:
    """Refuse what would shift cells into the wrong columns, or swallow rows, without a trace."""
    if text.count('"') % 2 and (
        opened := re.search(rf'(?:^|{re.escape(delimiter)}) *"[^"]*\Z', text, re.MULTILINE)
    ):
        shown = quoted(opened.group().strip().partition("\n")[0])
        raise PlacedError(
            f"the quote in {shown} is never closed; close it, or remove it", Place("tables", name)
        )
    advice = "give every column a name, the first one too"
    if delimiter == ",":
        advice = "write numbers with a decimal point and no commas, and put text that has a comma in quotes"
    for number, row in enumerate(body, 1):
        # Text beyond the last column is a remark, unless a comma within a cell may have put it there.
        if len(row) > len(header) and any(map(bool if delimiter == "," else is_number, row[len(header) :])):
            raise PlacedError(
                f"{quoted(', '.join(row))} has {len(row)} cells, but there are {len(header)} column names; "
                + advice,
                Place("tables", name, line=number),
            )

"""HTML in which users' text stays text, for the report and the app alike."""

import re
from html import escape

from sdtr_core.report import Table, counted

MOST_ROWS = 1000
"""A table is cut off after this many rows, which keeps the page quick to draw."""


def paragraphs(text: str) -> str:
    return "".join(f"<p>{escape(paragraph)}</p>" for paragraph in text.split("\n\n"))


def message(text: str) -> str:
    """A message as HTML, with the names that it puts in backticks set as code."""
    return re.sub(r"`([^`]+)`", r"<code>\1</code>", escape(text))


def table(content: Table) -> str:
    def row(tag: str, cells: tuple[str, ...]) -> str:
        kinds = ["" if place < content.labels else ' class="sdtr-number"' for place in range(len(cells))]
        return "".join(
            f"<{tag}{kind}>{escape(cell)}</{tag}>" for kind, cell in zip(kinds, cells, strict=True)
        )

    rows = [row("th", content.header), *(row("td", cells) for cells in content.rows[:MOST_ROWS])]
    html = f'<div class="sdtr-table" tabindex="0"><table><tr>{"</tr><tr>".join(rows)}</tr></table></div>'
    if len(content.rows) > MOST_ROWS:
        html += (
            f'<div class="sdtr-quiet">The first {MOST_ROWS:,} of {counted(len(content.rows), "row")}.</div>'
        )
    return html

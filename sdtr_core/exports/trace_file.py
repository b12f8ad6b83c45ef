"""Runs as CSV: a row for the start, and one for each step."""

import csv
import io
from collections.abc import Sequence

from sdtr_core.exports.record import COLUMNS, Record, cells

MOST_VARIABLES = 100
"""With more variables than this, the trace has no columns for them."""


def write(records: Sequence[Record]) -> str:
    names = records[0].problem.variables
    names = names if len(names) <= MOST_VARIABLES else ()
    text = io.StringIO()
    text.write("\ufeff")  # Without this mark, Excel misreads a name such as σ.
    writer = csv.writer(text)
    # The prefix keeps a name from being read as a formula, or as one of the other columns.
    writer.writerow(["method", "step", *COLUMNS, *(f"x.{name}" for name in names)])
    for record in records:
        columns = [cells(name, record.columns[name]) for name in COLUMNS]
        for number, (x, *row) in enumerate(zip(record.points(), *columns, strict=True)):
            writer.writerow([record.method, number, *row, *x[: len(names)].tolist()])
    return text.getvalue()

"""Read cells as numbers, with a decimal point or a decimal comma. A cell that could be either is refused."""

import re
from contextlib import suppress
from functools import cached_property
from math import inf, nan

import numpy as np

from sdtr_core.arrays import Floats
from sdtr_core.language.formulas.tokens import plain_minus
from sdtr_core.wording import quoted

_PLAIN_COLUMN = re.compile(r"[-+0-9.eE]*")
_CURRENCY = "$€£¥"
_CELL = re.compile(
    rf"(?P<sign>[-+]?) ?(?:[{_CURRENCY}] ?)?(?P<inner_sign>-?)(?P<digits>[0-9.,][0-9.,'’ ]*?)"
    rf"(?P<exponent>[eE][-+]?[0-9]+)? ?(?:(?P<percent>%)|[{_CURRENCY}])?"
)
_INFINITY = re.compile(r"([-+]?)(?:inf|infinity|∞)", re.IGNORECASE)
_EITHER = re.compile(r"[1-9][0-9]{0,2}([.,])[0-9]{3}")
"""1,500 and 1.500 each mean fifteen hundred in some countries, and one and a half in others."""
_WITH_MARK = {
    mark: re.compile(
        rf"(?:[0-9]*|[1-9][0-9]{{0,2}}([{other}'’ ])[0-9]{{3}}(?:\1[0-9]{{3}})*)(?:[{mark}][0-9]*)?"
    )
    for mark, other in (".,", ",.")
}
"""The digits of a number, for each decimal mark. Its thousands may be set apart by the other mark."""


def is_number(cell: str) -> bool:
    """Whether a cell is a number under either decimal mark."""
    return bool(_INFINITY.fullmatch(plain_minus(cell)) or _marks(cell))


def why_unreadable(cell: str) -> str:
    if not cell:
        return "the cell is empty; fill it in, or remove the row"
    if len(_marks(cell)) == 2 and (either := _EITHER.search(cell)):
        whole, decimal = (either.group().replace(either[1], mark) for mark in ("", either[1]))
        return f"{quoted(cell)} is ambiguous in this table; write {quoted(whole)} or {quoted(decimal + '0')}"
    return f"{quoted(cell)} is not a number; write one such as `2.5`, with any unit in the column's name"


def _marks(cell: str) -> str:
    """The decimal marks under which a cell is a number."""
    match = _CELL.fullmatch(plain_minus(cell))
    if match is None or not match["digits"].strip(".,"):
        return ""
    return "".join(mark for mark, digits in _WITH_MARK.items() if digits.fullmatch(match["digits"]))


class Notation:
    """How one table writes its numbers. A cell such as 1,500 is read only if nothing speaks against it."""

    def __init__(self, columns: list[list[str]], delimiter: str) -> None:
        self._columns, self._delimiter = columns, delimiter
        self._known: dict[int, Floats] = {}

    def numbers(self, column: int) -> Floats:
        if column not in self._known:
            self._known[column] = self._read(self._columns[column])
        return self._known[column]

    def _read(self, cells: list[str]) -> Floats:
        if _PLAIN_COLUMN.fullmatch(whole := "".join(cells)) and ("." not in whole or self._is_decimal(".")):
            with suppress(ValueError):
                return np.array(cells, dtype=float)
        values = {cell: self._number(cell) for cell in set(cells)}
        return np.array([values[cell] for cell in cells], dtype=float)

    @cached_property
    def _marks_in_use(self) -> set[str]:
        """The decimal marks that some cell can only be read with."""
        found = set()
        for mark in ".,":
            cells = (cell for column in self._columns for cell in column if mark in cell)
            if any(_marks(cell) == mark for cell in cells):
                found.add(mark)
        return found

    def _is_decimal(self, mark: str) -> bool:
        """Whether a mark before three digits is a decimal mark in this table."""
        if mark == "." and self._delimiter == ",":
            return "," not in self._marks_in_use
        usual = "," if self._delimiter == ";" else "."
        return (self._marks_in_use or {usual}) == {mark}

    def _number(self, cell: str) -> float:
        cell = plain_minus(cell)
        if infinity := _INFINITY.fullmatch(cell):
            return -inf if infinity[1] == "-" else inf
        match, marks = _CELL.fullmatch(cell), _marks(cell)
        if match is None or not marks:
            return nan
        if either := _EITHER.fullmatch(match["digits"]):
            if not (match["exponent"] or self._is_decimal(either[1])):
                return nan
            marks = either[1]
        digits = re.sub(f"[^0-9{marks[0]}]", "", match["digits"]).replace(",", ".")
        value = float(digits + (match["exponent"] or "")) / (100 if match["percent"] else 1)
        return -value if (match["sign"] == "-") != (match["inner_sign"] == "-") else value

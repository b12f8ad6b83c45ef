"""Where in a problem file something is, and the error that points there."""

from dataclasses import dataclass, replace

from sdtr_core.errors import ProblemError
from sdtr_core.wording import quoted

Span = tuple[int, int]
_SINGULAR = {
    "parameters": "parameter",
    "variables": "variable",
    "definitions": "definition",
    "constraints": "constraint",
    "subproblems": "subproblem",
}


@dataclass(frozen=True)
class Place:
    """A place in a problem. A field that is not known, or does not apply, is None."""

    table: str | None = None
    """A top-level key in lower case, or "objective" for `minimize` and `maximize`."""
    key: str | int | None = None
    """A name in that table, or the position from 0 in a list of objective formulas."""
    field: str | None = None
    """`start`, `lower` or `upper` of a variable, or a variable in `[solution]`."""
    span: Span | None = None
    """`formula[span[0]:span[1]]` is the part at fault, in the formula as typed."""
    line: int | None = None
    """The line's number from 1, for a fault in the text itself."""

    def without_span(self) -> "Place":
        return replace(self, span=None)

    def __str__(self) -> str:
        if self.table is None:
            return "the file" if self.line is None else f"line {self.line}"
        if self.table == "objective":
            return f"item {self.key + 1} of the objective" if isinstance(self.key, int) else "the objective"
        if self.key is None:
            return f"`{self.table}`"
        key = quoted(str(self.key))
        whole = f"{_SINGULAR[self.table]} {key}" if self.table in _SINGULAR else f"{key} of [{self.table}]"
        return whole if self.field is None else f"{quoted(self.field)} of {whole}"


class PlacedError(ProblemError):
    """A `ProblemError` that a form can show beside its field: `reason` is the message without the place."""

    def __init__(self, reason: str, place: Place | None = None) -> None:
        super().__init__(reason, place)
        self.reason = reason
        self.place = place or Place()

    def __str__(self) -> str:
        column = f", column {self.place.span[0] + 1}" if self.place.span else ""
        stop = "" if self.reason.endswith(("?", ".")) else "."
        return f"In {self.place}{column}: {self.reason}{stop}"

    def within(self, place: Place) -> "PlacedError":
        """The same error, now that we know which formula its span belongs to."""
        return PlacedError(self.reason, replace(place, span=self.place.span))


def fault(reason: str, span: Span) -> PlacedError:
    """An error in a formula, raised by code that does not know which formula it is reading."""
    return PlacedError(reason, Place("formula", span=span))

"""What is wrong with a draft, and beside which field to say so."""

from dataclasses import dataclass

from sdtr_core.language.compiling.hierarchy import BrokenHierarchy
from sdtr_core.language.places import PlacedError, Span
from sdtr_core.language.statement import Statement


@dataclass(frozen=True)
class Fault:
    field: str
    """A table of the problem file, "objective", or "file" for anything else."""
    message: str
    excerpt: str = ""
    """The formula or the line at fault, as typed."""
    span: Span | None = None
    """The part of the excerpt to point at."""
    variable: str | None = None
    """The name in the row at fault, within the table of variables."""
    cell: str | None = None

    @classmethod
    def of(cls, error: PlacedError, statement: Statement | None = None, text: str = "") -> "Fault":
        """Find what an error points at, among a statement's formulas or the lines of a file's text."""
        place, excerpt = error.place, ""
        if statement:
            formulas = statement.functions() + statement.named_formulas()
            excerpt = next((one.text for one in formulas if one[:2] == (place.table, place.key)), "")
        elif place.line:
            excerpt = "".join(text.split("\n")[place.line - 1 : place.line])
        message = str(PlacedError(error.reason, place.without_span()))
        if isinstance(error, BrokenHierarchy):
            message += " In the form, tick its Linking box."
        variable = str(place.key) if place.table == "variables" and place.key is not None else None
        return cls(place.table or "file", message, excerpt, place.span, variable, place.field or "name")

"""What is wrong with a draft, and beside which field to say so."""

import re
from dataclasses import dataclass, replace

from sdtr_core.language.compiling.hierarchy import BrokenHierarchy
from sdtr_core.language.places import Fix, Place, PlacedError, Span
from sdtr_core.language.statement import Statement
from sdtr_core.wording import quoted


@dataclass(frozen=True)
class Fault:
    field: str
    """A part of the problem file, "objective", or "file" for anything else."""
    message: str
    excerpt: str = ""
    """The formula or the line at fault, as typed."""
    span: Span | None = None
    """The part of the excerpt to point at."""
    name: str | None = None
    """The variable or the table at fault."""
    cell: str | None = None
    """The cell at fault in that variable's row."""
    error: PlacedError | None = None
    """The library's error, which may know how to fix itself."""

    @property
    def fixes(self) -> tuple[Fix, ...]:
        return self.error.fixes if self.error else ()

    def in_text(self, text: str) -> "Fault":
        """The same fault, with its fixes moved into the typed statement that its formula was read from.

        That formula is spelt anew, so a fix is kept only if the part that it replaces occurs just once.
        """
        if not self.error or not self.fixes:
            return self
        fixes = []
        for fix in self.fixes:
            part = re.escape(self.excerpt[slice(*fix.span)])
            places = list(re.finditer(rf"(?<!\w){part}(?!\w)", text)) if part else []
            fixes += [Fix(place.span(), fix.replacement) for place in places if len(places) == 1]
        return replace(self, error=PlacedError(self.error.reason, Place(), tuple(fixes)))

    @classmethod
    def of(cls, error: PlacedError, statement: Statement | None = None, text: str = "") -> "Fault":
        """Find what an error points at, among a statement's formulas or the lines of a text."""
        place, excerpt = error.place, ""
        if statement:
            formulas = statement.functions() + statement.named_formulas()
            excerpt = next((one.text for one in formulas if one[:2] == (place.table, place.key)), "")
        elif place.line and place.table is None:
            excerpt = "".join(text.split("\n")[place.line - 1 : place.line])
        message = str(PlacedError(error.reason, place.without_span()))
        table = statement.tables.get(str(place.key)) if statement and place.table == "tables" else None
        if table and table.file:
            message = f"In {place}: it is kept in the file {quoted(table.file)}. Upload that file too."
        if isinstance(error, BrokenHierarchy):
            message += " In the form, tick its Linking box."
        name = str(place.key) if place.table in ("variables", "tables") and place.key is not None else None
        return cls(place.table or "file", message, excerpt, place.span, name, place.field or "name", error)

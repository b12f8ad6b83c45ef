"""The problem that a user is writing. It is kept as typed, in whichever view was last edited.

The other views are written from that one when they are needed. Tables are kept beside a statement or a form,
and within the text of a file.
"""

from dataclasses import replace

from sdtr_core.interfaces.ampl.segments import is_nl
from sdtr_core.language.editing import fixed_statement, fixed_text
from sdtr_core.language.files.decoding import decoded
from sdtr_core.language.files.writer import write_statement
from sdtr_core.language.places import Fix, PlacedError
from sdtr_core.language.reader import read_statement
from sdtr_core.language.statement import Statement
from sdtr_ui.runtime.budget import APP_LIMITS
from sdtr_ui.screens.problem.model import tables, typed
from sdtr_ui.screens.problem.model.faults import Fault
from sdtr_ui.screens.problem.model.form import TEXT_FIELDS, Form
from sdtr_ui.screens.problem.model.review import Preview, Review, review
from sdtr_ui.screens.problem.model.tables import Entry, new_key

STATEMENT, FORM, TABLES, FILE = VIEWS = ("Statement", "Form", "Tables", "File text")
TEMPLATE = """\
minimize = []  # or maximize; one formula, as in minimize = "(x - y)^2"

[variables]  # x = { start = 1, lower = 0, upper = 10 }

[constraints]  # reach = "x + y >= 1"
"""


class Draft:
    def __init__(self, text: str = "", name: str = "", notes: tuple[str, ...] = ()) -> None:
        """`text` is a typed statement or a problem file."""
        self.name = name
        """The problem's name where its text gives none: as typed beside a statement, or an upload's."""
        self.notes = notes
        """What was assumed to read an upload."""
        self.edited = STATEMENT if typed.is_statement(text) else FILE
        """The view that holds the draft as typed. It is never `TABLES`."""
        self.view = STATEMENT
        """The view on the screen."""
        self.touched = False
        """Whether it holds any of the user's own typing."""
        self.carried = Statement()
        """What a typed statement cannot say, such as a description. See `typed.with_carried`."""
        self.identity = new_key()
        """Solving the draft again replaces the problem that has this origin and the same name."""
        self.revisions = {view: new_key() for view in (STATEMENT, FORM, FILE)}
        """A view's revision is part of its widgets' keys, and changes when they must show new content."""
        self._texts = {self.edited: text}
        self._form: Form | None = None
        self._own_tables: list[Entry] = []
        self._file_tables: list[Entry] | None = None
        self._review: Review | None = None
        self._last_preview: Preview | None = None

    @classmethod
    def uploaded(cls, content: bytes, name: str) -> "Draft":
        """Raises `PlacedError` for a file that is not even text."""
        text, notes = decoded(content, APP_LIMITS)
        if not text.strip():
            read_statement(text)
        return cls(text, name, notes)

    def show(self, view: str) -> None:
        self.view = view

    def set_text(self, view: str, text: str) -> None:
        """Take the whole text of the view `STATEMENT` or `FILE`."""
        if view == STATEMENT and self.edited != STATEMENT:
            self._own_tables = self.tables or []
            if statement := self.review.statement:
                self.name, self.carried = statement.name, typed.carried_of(statement)
        self._changed(view)
        self._texts[view] = text

    def form_changed(self, form: Form) -> None:
        self._own_tables = self.tables or []
        self._changed(FORM)
        self._form = form

    def tables_changed(self) -> None:
        """Call this after changing `tables`. A file's text is then written anew."""
        if self.edited == FORM or self.is_file:
            if form := self.form:
                self.form_changed(form)
        else:
            self.set_text(STATEMENT, self._texts[STATEMENT])

    def add_table(self, file: str, text: str, notes: tuple[str, ...]) -> bool:
        """Take an uploaded table, and tell whether the draft can hold one now."""
        if (entries := self.tables) is None:
            return False
        tables.entry_for(entries, file, self.missing_table).upload(text, notes)
        self.tables_changed()
        return True

    def apply(self, fault: Fault, fix: Fix) -> None:
        """Apply a fix, if its fault is still there: the click may have brought further typing with it."""
        same = (one for one in self.review.faults if one.message == fault.message and one.error)
        found = [(one, it) for one in same for it in one.fixes if it.replacement == fix.replacement]
        if not found:
            return
        fault, fix = found[0]
        assert fault.error
        if self.edited != FORM:
            self.set_text(self.edited, fixed_text(self._texts[self.edited], fault.error, fix))
        elif form := self.form:
            form.take(fault, Form(fixed_statement(form.read({})[0], fault.error, fix)))
            self.form_changed(form)
        self.revisions[self.edited] = new_key()

    def _changed(self, view: str) -> None:
        self.edited, self.touched, self._texts = view, True, {}
        self._form = self._file_tables = self._review = None
        self.revisions |= {other: new_key() for other in self.revisions if other != view}

    @property
    def is_file(self) -> bool:
        """Whether the draft is held as a problem file, which can also be pasted as the statement."""
        return self.edited == FILE or (
            self.edited == STATEMENT and not typed.is_statement(self._texts[STATEMENT])
        )

    @property
    def review(self) -> Review:
        if self._review is None:
            self._review = self._reviewed()
            if self._review.preview or not (self._review.faults or self._review.new_names):
                self._last_preview = self._review.preview
        return self._review

    @property
    def preview(self) -> Preview | None:
        """The latest that could be made, so that a half-typed formula does not clear the screen."""
        return self.review.preview or self._last_preview

    @property
    def form(self) -> Form | None:
        """This is None while a text has a fault that no form can hold."""
        if self._form is None and (statement := self.review.statement):
            self._form = Form(statement)
        return self._form

    @property
    def tables(self) -> list[Entry] | None:
        """The list to edit. It is None while a file's text is too broken to find its tables."""
        if not self.is_file:
            return self._own_tables
        if self._file_tables is None and (statement := self.review.statement):
            self._file_tables = tables.entries_of(statement.tables)
        return self._file_tables

    @property
    def missing_table(self) -> str:
        return tables.missing(self.review.faults, self.tables or [])

    def text(self, view: str) -> str | None:
        """The text of `STATEMENT` or `FILE`, or None while another view has a fault that it cannot hold."""
        if view not in self._texts and (statement := self.review.statement):
            written = typed.text_of(self.review) if view == STATEMENT else None
            file = TEMPLATE if statement == Statement() else write_statement(statement)
            self._texts[view] = file if written is None else written
        return self._texts.get(view)

    def file(self) -> str | None:
        """What Download saves: plain TOML, wherever what was typed can be made into it."""
        if statement := self.review.statement:
            return write_statement(statement)
        return self._texts[self.edited] if self.is_file else None

    def _reviewed(self) -> Review:
        faults: list[Fault] = []
        given = {} if self.is_file else tables.read(self._own_tables, faults)
        form = self._form if self.edited == FORM else None
        texts = {it: getattr(form, it) for it in TEXT_FIELDS} if form else {"file": self._texts[self.edited]}
        if faults := faults or _too_large(texts | {"tables": "".join(it.text for it in given.values())}):
            return Review(faults=faults)
        if form:
            statement, faults = form.read(given)
            return Review(faults=faults) if faults else review(statement, form.ticked())
        text = texts["file"]
        if is_nl(text):
            return Review(
                faults=[Fault("file", "This is an .nl file, which cannot be edited here. Upload it.")]
            )
        try:
            statement = read_statement(text, APP_LIMITS, given) if text.strip() else Statement(tables=given)
        except PlacedError as error:
            return Review(faults=[Fault.of(error, text=text)])
        if not self.is_file:
            statement = typed.with_carried(statement, self.carried)
        notes = (*self.notes, *statement.notes)
        found = review(replace(statement, name=statement.name or self.name, notes=notes))
        return found if self.is_file else replace(found, faults=[it.in_text(text) for it in found.faults])


def _too_large(texts: dict[str, str]) -> list[Fault]:
    """A fault at the longest field, if the fields together hold more than a file may."""
    if sum(map(len, texts.values())) <= APP_LIMITS.file_size:
        return []
    message = f"The problem holds more than the app's limit of {APP_LIMITS.file_size:,} characters."
    longest = max(texts, key=lambda field: len(texts[field]))
    return [Fault(longest, f"{message} Solve so large a problem with `sdtr solve`.")]

"""The problem that a user is writing. It is kept as typed, in whichever of its two views was last edited."""

from dataclasses import replace
from uuid import uuid4

from sdtr_core.language.files.decoding import decoded
from sdtr_core.language.files.writer import write_statement
from sdtr_core.language.places import PlacedError
from sdtr_core.language.reader import read_statement
from sdtr_core.language.statement import Statement
from sdtr_ui.runtime.budget import APP_LIMITS
from sdtr_ui.screens.problem.model.faults import Fault
from sdtr_ui.screens.problem.model.form import TEXT_FIELDS, Form
from sdtr_ui.screens.problem.model.review import Preview, Review, review

FORM, TEXT = "Form", "File text"
TEMPLATE = """\
minimize = []  # or maximize; one formula, as in minimize = "(x - y)^2"

[variables]  # x = { start = 1, lower = 0, upper = 10 }

[constraints]  # reach = "x + y >= 1"
"""


class Draft:
    def __init__(self, text: str = "", name: str = "", notes: tuple[str, ...] = ()) -> None:
        self.name, self.notes = name, notes
        """The name of an uploaded file, and what was assumed to read it."""
        self.edited = TEXT if text else FORM
        self.view = FORM
        """The view on the screen."""
        self.touched = False
        """Whether it holds any of the user's own typing."""
        self._text: str | None = text or None
        self._form: Form | None = None if text else Form(Statement())
        self._review: Review | None = None
        self._last_preview: Preview | None = None
        self.identity = uuid4().hex
        self.revisions = {view: uuid4().hex for view in (FORM, TEXT)}
        """A view's revision is part of its widgets' keys, and changes when another view is edited."""

    @classmethod
    def uploaded(cls, content: bytes, name: str) -> "Draft":
        """Raises `PlacedError` for a file that is not even text."""
        text, notes = decoded(content, APP_LIMITS)
        if not text.strip():
            read_statement(text)
        return cls(text, name, notes)

    def set_text(self, text: str) -> None:
        self._changed(TEXT)
        self._text = text

    def form_changed(self, form: Form) -> None:
        self._changed(FORM)
        self._form = form

    def _changed(self, view: str) -> None:
        self.edited, self.touched = view, True
        self._text = self._form = self._review = None
        self.revisions |= {other: uuid4().hex for other in self.revisions if other != view}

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
        """None while the text has a fault that no form can hold."""
        if self._form is None and (statement := self.review.statement):
            self._form = Form(statement)
        return self._form

    @property
    def text(self) -> str | None:
        """None while the form has a fault that no file can hold."""
        if self._text is None and (statement := self.review.statement):
            self._text = TEMPLATE if statement == Statement() else write_statement(statement)
        return self._text

    def file(self) -> str | None:
        """What Download saves: plain TOML, wherever what was typed can be made into it."""
        statement = self.review.statement
        return write_statement(statement) if statement else self._text

    def _reviewed(self) -> Review:
        if self.edited == FORM and self._form:
            return _of_form(self._form)
        try:
            statement = read_statement(self._text or "", APP_LIMITS)
        except PlacedError as error:
            return Review(faults=[Fault.of(error, text=self._text or "")])
        return review(replace(statement, name=statement.name or self.name, notes=self.notes))


def _of_form(form: Form) -> Review:
    if sum(len(getattr(form, box)) for box in TEXT_FIELDS) > APP_LIMITS.file_size:
        longest = max(TEXT_FIELDS, key=lambda box: len(getattr(form, box)))
        message = f"The form holds more than the app's limit of {APP_LIMITS.file_size:,} characters."
        return Review(faults=[Fault(longest, f"{message} Solve so large a problem with `sdtr solve`.")])
    statement, faults = form.read()
    return Review(faults=faults) if faults else review(statement, form.ticked())

"""A draft as plain data and back, exactly as typed, whether or not it is a valid problem."""

from typing import Any

from sdtr_core import ProblemError
from sdtr_core.exports.inputs import field
from sdtr_core.language.reader import read_statement
from sdtr_core.language.statement import Statement
from sdtr_ui.runtime.budget import APP_LIMITS
from sdtr_ui.screens.problem.model.draft import FILE, FORM, STATEMENT, TABLES, Draft
from sdtr_ui.screens.problem.model.form import TEXT_FIELDS, Form, Row
from sdtr_ui.screens.problem.model.tables import Entry

_VIEWS = {"statement": STATEMENT, "form": FORM, "tables": TABLES, "file": FILE}
"""The stored names of the views, which must outlast any change of their titles."""
_NAMES = {view: name for name, view in _VIEWS.items()}
_CELLS = ("name", "start", "lower", "upper", "over")
_TABLE_PARTS = ("name", "text", "file")


def content_of(draft: Draft) -> dict[str, Any]:
    content = {
        "identity": draft.identity,
        "name": draft.name,
        "view": _NAMES[draft.view],
        "edited": _NAMES[draft.edited],
        "touched": draft.touched,
        "revisions": {_NAMES[view]: revision for view, revision in draft.revisions.items()},
    }
    entries = [] if draft.is_file else draft.tables or []
    content["tables"] = [{part: getattr(entry, part) for part in _TABLE_PARTS} for entry in entries]
    if draft.edited == FORM and (form := draft.form):
        return content | {"form": _form_content(form)}
    return content | {"text": draft.text(draft.edited), "carried": draft.carried.text}


def draft_from(content: dict[str, Any]) -> Draft:
    """Raises `ProblemError` if the content is damaged."""
    draft = Draft(name=field(content, "name", str))
    assert draft.tables is not None
    for table in field(content, "tables", list):
        draft.tables.append(
            Entry(field(table, "name", str), field(table, "text", str), field(table, "file", str))
        )
    edited = _VIEWS[_one_of(content, "edited", ("statement", "form", "file"))]
    if edited == FORM:
        draft.form_changed(_form_from(field(content, "form", dict)))
    else:
        draft.set_text(edited, field(content, "text", str))
        draft.carried = _statement_from(field(content, "carried", str))
    draft.identity = _identifier(content, "identity")
    draft.view = _VIEWS[_one_of(content, "view", _VIEWS)]
    draft.touched = field(content, "touched", bool)
    revisions = field(content, "revisions", dict)
    draft.revisions = {view: _identifier(revisions, _NAMES[view]) for view in draft.revisions}
    return draft


def resume_typing(draft: Draft, typing: dict[str, Any]) -> bool:
    """Apply what `typing.js` stored of a box, which the server may not have received before the reload.

    It applies only while the box's revision is the draft's, since otherwise the draft has moved on.
    """
    text = typing.get("text")
    for view in (STATEMENT, FILE):
        if isinstance(text, str) and typing.get("revision") == draft.revisions[view]:
            draft.set_text(view, text)
            return True
    return False


def _statement_from(file: str) -> Statement:
    return read_statement(file, APP_LIMITS) if file else Statement()


def _form_content(form: Form) -> dict[str, Any]:
    rows = [{name: getattr(row, name) for name in (*_CELLS, "linking", "was")} for row in form.rows]
    fields = {name: getattr(form, name) for name in (*TEXT_FIELDS, "sense", "hierarchy")}
    return fields | {"rows": rows, "base": form.base_file}


def _form_from(content: dict[str, Any]) -> Form:
    form = Form(_statement_from(field(content, "base", str)))
    for name in TEXT_FIELDS:
        setattr(form, name, field(content, name, str))
    form.sense = _one_of(content, "sense", ("Minimize", "Maximize"))
    form.hierarchy = _one_of(content, "hierarchy", ("automatic", "stated", "ticked"))
    form.rows = [_row_from(row) for row in field(content, "rows", list)]
    return form


def _row_from(content: Any) -> Row:
    cells: dict[str, Any] = {name: field(content, name, str) for name in _CELLS}
    was = None if content.get("was") is None else field(content, "was", str)
    return Row(**cells, linking=field(content, "linking", bool), was=was)


def _one_of(content: dict[str, Any], name: str, choices: Any) -> Any:
    if field(content, name, str) not in choices:
        raise ProblemError(f"Its entry `{name}` is damaged.")
    return content[name]


def _identifier(content: dict[str, Any], name: str) -> str:
    """An entry that goes into the keys of widgets, which cannot hold just any text."""
    if not field(content, name, str).isalnum():
        raise ProblemError(f"Its entry `{name}` is damaged.")
    return content[name]

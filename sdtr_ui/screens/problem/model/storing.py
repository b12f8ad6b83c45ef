"""A draft as plain data and back, exactly as typed, whether or not it is a valid problem."""

from typing import Any

from sdtr_core import ProblemError
from sdtr_core.exports.inputs import field
from sdtr_core.language.files.writer import write_statement
from sdtr_core.language.reader import read_statement
from sdtr_core.language.statement import Statement
from sdtr_ui.runtime.budget import APP_LIMITS
from sdtr_ui.screens.problem.model.draft import FORM, TEXT, Draft
from sdtr_ui.screens.problem.model.form import TEXT_FIELDS, Form, Row

_VIEWS = {"form": FORM, "file": TEXT}
"""The stored names of the views, which must outlast any change of their titles."""
_NAMES = {view: name for name, view in _VIEWS.items()}
_CELLS = ("name", "start", "lower", "upper")


def content_of(draft: Draft) -> dict[str, Any]:
    content = {
        "identity": draft.identity,
        "name": draft.name,
        "view": _NAMES[draft.view],
        "edited": _NAMES[draft.edited],
        "touched": draft.touched,
        "revisions": {_NAMES[view]: revision for view, revision in draft.revisions.items()},
    }
    form = draft.form if draft.edited == FORM else None
    return content | ({"form": _form_content(form)} if form else {"text": draft.text})


def draft_from(content: dict[str, Any]) -> Draft:
    """Raises `ProblemError` if the content is damaged."""
    draft = Draft(name=field(content, "name", str))
    if _one_of(content, "edited", _VIEWS) == "form":
        draft.form_changed(_form_from(field(content, "form", dict)))
    else:
        draft.set_text(field(content, "text", str))
    draft.identity = _identifier(content, "identity")
    draft.view = _VIEWS[_one_of(content, "view", _VIEWS)]
    draft.touched = field(content, "touched", bool)
    revisions = field(content, "revisions", dict)
    draft.revisions = {view: _identifier(revisions, name) for name, view in _VIEWS.items()}
    return draft


def resume_typing(draft: Draft, typing: dict[str, Any]) -> bool:
    """Apply what `typing.js` stored of a box, which the server may not have received before the reload.

    It applies only while the box's revision is the draft's, since otherwise the draft has moved on.
    """
    text = typing.get("text")
    if not isinstance(text, str) or typing.get("revision") != draft.revisions[TEXT]:
        return False
    draft.set_text(text)
    return True


def _form_content(form: Form) -> dict[str, Any]:
    rows = [{name: getattr(row, name) for name in (*_CELLS, "linking", "was")} for row in form.rows]
    base = "" if form.base == Statement() else write_statement(form.base)
    fields = {name: getattr(form, name) for name in (*TEXT_FIELDS, "sense", "hierarchy")}
    return fields | {"rows": rows, "base": base}


def _form_from(content: dict[str, Any]) -> Form:
    base = field(content, "base", str)
    form = Form(read_statement(base, APP_LIMITS) if base else Statement())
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

"""Messages on the Problem screen. What a user typed is escaped, and so stays text."""

from collections.abc import Sequence
from html import escape

import streamlit as st

from sdtr_core.exports import markup
from sdtr_core.language.places import Fix
from sdtr_ui.screens.problem.model.draft import Draft
from sdtr_ui.screens.problem.model.faults import Fault

_MOST_FAULTS = 5
"""Further errors at one field usually follow from these, and would push the field off the screen."""
_CONTEXT = 60
"""Characters shown on each side of the place at fault."""


def show(faults: Sequence[Fault], draft: Draft | None = None) -> None:
    """Show the faults. If they are those of a `draft`, each fix that is known gets a button.

    With no fault this still fills its place, since Streamlit would leave the old ones until the script ends.
    """
    with st.container(gap="xsmall") if faults else st.empty():
        for fault in faults[:_MOST_FAULTS]:
            _show(fault, draft)


def _show(fault: Fault, draft: Draft | None) -> None:
    body = f"{_excerpt(fault)}{markup.message(fault.message)}"
    st.html(f'<div class="sdtr-banner sdtr-bad sdtr-fault" role="alert">{body}</div>')
    if draft and fault.fixes:
        with st.container(horizontal=True, gap="xsmall"):
            for fix in fault.fixes:
                key = f"editor-fix-{hash((fault.message, fault.span, fix))}"
                st.button(_label(fix), key=key, on_click=draft.apply, args=(fault, fix))


def _label(fix: Fix) -> str:
    """A button's label is Markdown, in which the user's text stays text only within one code span."""
    shown = " ".join(fix.replacement.replace("`", "'").split())
    return f"Write `{shown[:_CONTEXT]}{'…' * (len(shown) > _CONTEXT)}`" if shown else "Remove it"


def _excerpt(fault: Fault) -> str:
    text = fault.excerpt
    if not text.strip():
        return ""
    start, end = fault.span or (0, 0)
    end = min(end, start + 2 * _CONTEXT)
    first, last = max(0, start - _CONTEXT), end + _CONTEXT * (1 if fault.span else 2)
    before = "…" * (first > 0) + text[first:start]
    after = text[end:last] + "…" * (last < len(text))
    marked = f"<mark>{escape(text[start:end])}</mark>" if fault.span else ""
    return f'<div class="sdtr-excerpt">{escape(before)}{marked}{escape(after)}</div>'

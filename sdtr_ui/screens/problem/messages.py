"""Messages on the Problem screen. What a user typed is escaped, and so stays text."""

from collections.abc import Iterable
from html import escape

import streamlit as st

from sdtr_core.exports import markup
from sdtr_ui.screens.problem.model.faults import Fault

_MOST_FAULTS = 5
"""Further errors at one field usually follow from these, and would push the field off the screen."""
_CONTEXT = 60
"""Characters shown on each side of the place at fault."""


def show(faults: Iterable[Fault]) -> None:
    for fault in list(faults)[:_MOST_FAULTS]:
        body = f"{_excerpt(fault)}{markup.message(fault.message)}"
        st.html(f'<div class="sdtr-banner sdtr-bad sdtr-fault" role="alert">{body}</div>')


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

"""Named items that the user's own browser keeps between visits. The server stores nothing.

A new session asks the browser for its items once. After that, every rerun sends all the items that this
session has changed, and the browser writes those that it has not yet written. So a rerun that is cut short
loses nothing, and two tabs overwrite only what they both change.
"""

import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any
from uuid import uuid4

import streamlit as st

from sdtr_core import ProblemError
from sdtr_core.exports import inputs

FORMAT = 1
"""Every item is a JSON object that holds this number as `format`."""
_STORAGE, _KEY = "storage.state", "browser-storage"

_component = st.components.v2.component(
    "sdtr_storage",
    html="""<div class="sdtr-banner sdtr-warning sdtr-unstored" role="alert" hidden>
    <b>This browser cannot keep your latest changes.</b> Its storage is full or turned off, so a reload would
    lose them. Download your problem, or make room under Stored.</div>""",
    js=Path(__file__).with_suffix(".js").read_text(encoding="utf-8"),
    isolate_styles=False,
)


@dataclass
class Storage:
    """What one session knows of its browser's storage."""

    request: str = field(default_factory=lambda: uuid4().hex)
    """It identifies the request for the items, and is empty once the browser has answered."""
    known: dict[str, str] = field(default_factory=dict)
    """The items as this session last had them."""
    changes: dict[str, str | None] = field(default_factory=dict)
    """The latest text of every item that this session has changed. None deletes the item."""
    clearing: bool = False

    def update(self, items: Mapping[str, str]) -> None:
        """Note what differs between the session's items now and as they last were."""
        differing = (name for name in {*items, *self.known} if items.get(name) != self.known.get(name))
        self.changes |= {name: items.get(name) for name in differing}
        self.known = dict(items)


def storage() -> Storage:
    return st.session_state.setdefault(_STORAGE, Storage())


def fetch() -> dict[str, str] | None:
    """Ask the browser for its items. The result is None until it answers, which causes a rerun."""
    state = storage()
    if not st.context.url:  # The client is no browser, so no answer would ever come.
        state.request = ""
        return {}
    answer = _component(key=f"{_KEY}-request", data={"request": state.request}, on_items_change=lambda: None)
    if not answer.get("items"):
        return None
    state.request = ""
    return {str(name): str(text) for name, text in answer["items"]["items"].items()}


def send() -> None:
    """Have the browser store this session's changes, or clear its storage and load the page again."""
    state = storage()
    _component(key=_KEY, data={"clear": True} if state.clearing else {"changes": state.changes})


def encode(content: Mapping[str, Any]) -> str:
    return json.dumps({"format": FORMAT, **content}, separators=(",", ":"))


def decode(text: str) -> dict[str, Any]:
    """The content of an item. Raises `ProblemError` if it is damaged, or from a later release."""
    content = inputs.read_json(text)
    if inputs.field(content, "format", float) != FORMAT:
        raise ProblemError("A later version of sdtr stored it.")
    try:
        json.dumps(content, ensure_ascii=False).encode()
    except (UnicodeEncodeError, RecursionError):
        raise ProblemError("It holds something that is not text.") from None
    return content

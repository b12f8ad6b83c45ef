"""Keep the user's draft, problems and settings in their browser, and bring them back in a new session.

docs/app.md describes the items. Whatever a release has stored must open in every later one.
"""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import streamlit as st

from sdtr_core import ProblemError
from sdtr_core.exports.inputs import field
from sdtr_ui.screens.problem import drafts
from sdtr_ui.screens.problem.model import storing
from sdtr_ui.sharing import browser_storage
from sdtr_ui.widgets import picker, settings_panel, text

_DAMAGED = "stored.damaged"
_NOUNS = {"draft": "draft", "previous-draft": "earlier draft", "problem": "problem", "settings": "settings"}


@contextmanager
def kept() -> Iterator[None]:
    """Draw a screen within this. It waits for the stored work, and stores what the screen has changed."""
    storage = browser_storage.storage()
    with st.container(key="stored-work"):
        notice, exchange = st.container(), st.container()
    if storage.request:
        with exchange:
            items = browser_storage.fetch()
        if items is None:
            st.stop()  # Drawing the screen now would show the defaults for a moment.
        restore(items)
        storage.known = _items()
        if "typing" in items and storing.resume_typing(drafts.current(), _content(items["typing"])):
            storage.known.pop("draft", None)
    with notice:
        _report_damage()
    yield
    storage.update(_items())
    with exchange:
        browser_storage.send()


def restore(items: dict[str, str]) -> None:
    """Put the items into the session. A damaged one is reported and left in the browser."""
    damaged = st.session_state[_DAMAGED] = {}
    for name in sorted(items, key=lambda name: (name == "choice", name)):  # The choice may name a problem.
        try:
            _restore(name.partition("/")[0], browser_storage.decode(items[name]))
        except ProblemError as error:
            damaged[name] = (items[name], str(error))


def _restore(kind: str, content: dict[str, Any]) -> None:
    if kind in ("draft", "previous-draft"):
        drafts.put(storing.draft_from(content), previous=kind != "draft")
    elif kind == "problem":
        name, origin, file = (field(content, part, str) for part in ("name", "origin", "text"))
        entry = picker.Own(name, origin, file)
        picker.own()[entry.key] = entry
    elif kind == "settings":
        settings_panel.restore(field(content, "problem", str), field(content, "values", dict))
    elif kind == "choice":
        key = field(content, "key", str)
        if key in picker.titles() and not picker.hosted_title():  # `sdtr app FILE` always opens on its file.
            picker.choose(key)


def _content(item: str) -> dict[str, Any]:
    """The content of an item whose damage `restore` has already reported."""
    try:
        return browser_storage.decode(item)
    except ProblemError:
        return {}


def _items() -> dict[str, str]:
    items: dict[str, Any] = {}
    for name, draft in (("draft", drafts.current()), ("previous-draft", drafts.previous())):
        if draft:
            items[name] = storing.content_of(draft)
    for key, entry in picker.own().items():
        if entry.text is not None:
            items[f"problem/{key}"] = {"name": entry.name, "origin": entry.origin, "text": entry.text}
    for name, values in settings_panel.entered().items():
        if values:
            items[f"settings/{name}"] = {"problem": name, "values": values}
    if picker.chosen():
        items["choice"] = {"key": picker.chosen()}
    return {name: browser_storage.encode(content) for name, content in items.items()}


def _report_damage() -> None:
    damaged: dict[str, tuple[str, str]] = st.session_state[_DAMAGED]
    if not damaged:
        return
    nouns = dict.fromkeys(_NOUNS.get(name.partition("/")[0], "other data") for name in damaged)
    reason = next(iter(damaged.values()))[1]
    with st.container(horizontal=True, vertical_alignment="center"):
        lead = f"Some of your stored work could not be brought back: {', '.join(nouns)}."
        text.banner(lead, f"{reason} The rest is as you left it.", "bad")
        copy = json.dumps({name: item for name, (item, _) in damaged.items()}, indent=1)
        st.download_button("Save a copy", copy, "sdtr-stored.json", "application/json", on_click="ignore")
        st.button("Discard it", on_click=_discard, args=(damaged,))


def _discard(damaged: dict[str, tuple[str, str]]) -> None:
    storage = browser_storage.storage()
    storage.changes |= {name: storage.known.get(name) for name in damaged}
    damaged.clear()

"""A row of buttons, of which one is always chosen."""

from collections.abc import Iterable
from typing import Any

import streamlit as st


def switch(label: str, choices: Iterable[str], key: str, default: str = "", **looks: Any) -> str:
    """The choice, which lasts across screens. It begins at `default`, or else at the first.

    `looks` go to `st.segmented_control`. Unless they say otherwise, the label is for screen readers alone.
    """
    options = list(choices)
    default = default or options[0]
    looks.setdefault("label_visibility", "collapsed")
    chosen = st.segmented_control(
        label, options, default=default, required=True, key=key, persist_state="session", **looks
    )
    return chosen or default

"""A row of buttons, of which one is always chosen."""

from collections.abc import Iterable
from typing import Any

import streamlit as st


def switch(label: str, choices: Iterable[str], key: str, default: str = "", **arguments: Any) -> str:
    """Draw the buttons and return the choice, which lasts across screens. The default is the first.

    `arguments` go to `st.segmented_control`. By default the label is for screen readers alone.
    """
    options = list(choices)
    default = default or options[0]
    arguments.setdefault("label_visibility", "collapsed")
    chosen = st.segmented_control(
        label, options, default=default, required=True, key=key, persist_state="session", **arguments
    )
    return chosen or default

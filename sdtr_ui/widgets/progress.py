"""A batch on the screen: a picture that fills in, a progress bar and a way to cancel."""

from collections.abc import Callable
from typing import Any

import streamlit as st

from sdtr_ui.runtime.batch import Batch
from sdtr_ui.runtime.frame_rate import Timer
from sdtr_ui.widgets import text

TICK = 0.3
"""Seconds between frames."""


def watch(batch: Batch[Any], above: Callable[[], None], below: Callable[[], None] = lambda: None) -> None:
    """Keep the batch at work, and redraw what is above and below its progress bar until it ends."""
    timer = Timer(batch.id, TICK, batch.running)

    @st.fragment(run_every=timer.seconds)
    def live() -> None:
        batch.renew()
        above()  # First, so that a click on the picture is not lost in the rerun.
        if timer.outdated(batch.running):
            st.rerun()  # To set the timer.
        with st.container(gap="xsmall"):
            _progress(batch)
            below()

    live()


def _progress(batch: Batch[Any]) -> None:
    count = f"{len(batch.done)} of {batch.size} runs"
    if batch.error:
        text.banner(f"Stopped after {count}.", batch.error, "bad")
    elif len(batch.done) < batch.size:
        with st.container(horizontal=True, vertical_alignment="center", key="progress"):
            st.progress(len(batch.done) / batch.size)
            st.text(f"Cancelled after {count}" if batch.cancelled else count)
            label = "Go on" if batch.cancelled else "Cancel"
            st.button(label, on_click=setattr, args=(batch, "cancelled", not batch.cancelled))

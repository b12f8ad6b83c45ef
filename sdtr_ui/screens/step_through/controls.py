"""The buttons and the slider that move through a run, and the choice of what the picture shows."""

from collections.abc import Callable
from dataclasses import dataclass
from time import monotonic

import streamlit as st

from sdtr_core import Problem
from sdtr_ui.screens.step_through.stepper import Stepper

PACE = 1.5
"""Seconds for which Play shows each step."""


@dataclass(frozen=True)
class View:
    across: int | None
    up: int | None
    with_model: bool
    magnify: bool


def advance_if_playing(stepper: Stepper) -> None:
    """While Play is on, move to the next step once this one has been shown for long enough."""
    due = monotonic() - stepper.moved_at >= 0.8 * PACE  # The browser's timer may fire a little early.
    if stepper.playing and stepper.position <= stepper.last and due:
        stepper.go(stepper.position + 1)
        stepper.moved_at = monotonic()
    stepper.go(stepper.position)
    stepper.playing &= not (stepper.complete and stepper.position == stepper.last)


def draw(stepper: Stepper, undo_click: Callable[[], None] | None) -> View:
    at_the_end = stepper.complete and stepper.position >= stepper.last
    with st.container(horizontal=True, vertical_alignment="center", key="stepper-controls"):
        st.button(
            "Back",
            key="stepper.back",
            shortcut="Left",
            on_click=_move,
            args=(stepper, -1),
            disabled=not stepper.position,
        )
        st.button(
            "Next",
            key="stepper.next",
            shortcut="Right",
            on_click=_move,
            args=(stepper, 1),
            disabled=at_the_end,
            type="primary",
        )
        label, icon = ("Pause", "pause") if stepper.playing else ("Play", "play_arrow")
        st.button(
            label, key="stepper.play", icon=f":material/{icon}:", on_click=_play, args=(stepper,), width=92
        )
        _slider(stepper)
        with_model = st.toggle("Model φ", key="stepper.model", persist_state="session")
        with st.popover("Slice"):
            across, up = (_variable(stepper.problem, label) for label in ("Across", "Up"))
            magnify = st.toggle("Magnify short steps", True, key="stepper.magnify", persist_state="session")
        if undo_click:  # This comes last, since moving the Slice menu along would close it.
            st.button("Usual start", icon=":material/undo:", on_click=undo_click)
    return View(across, up, with_model, magnify)


def _move(stepper: Stepper, steps: int) -> None:
    stepper.playing = False
    stepper.go(stepper.position + steps)


def _play(stepper: Stepper) -> None:
    stepper.playing = not stepper.playing
    if stepper.playing and stepper.complete and stepper.position == stepper.last:
        stepper.position, stepper.moved_at = 0, monotonic()


def _slider(stepper: Stepper) -> None:
    key, last = "stepper.position", stepper.last

    def slid() -> None:
        # A press that overtakes the last frame brings the slider's old value along, as if it had been slid.
        if not any(st.session_state.get(f"stepper.{button}") for button in ("back", "next", "play")):
            _move(stepper, st.session_state[key] - stepper.position)

    st.session_state[key] = min(stepper.position, last)
    st.slider("Trial", 0, max(last, 1), key=key, on_change=slid, label_visibility="collapsed")


def _variable(problem: Problem, label: str) -> int | None:
    name = st.selectbox(
        label,
        problem.variables,
        index=None,
        placeholder="A linking variable" if label == "Across" else "Follow the subproblem",
        key=f"stepper.{label}",
        persist_state="session",
        width=240,
    )
    return None if name is None else problem.variables.index(name)

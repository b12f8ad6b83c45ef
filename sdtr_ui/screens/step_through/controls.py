"""The buttons and the slider that move through a tour, and the choice of what the picture shows."""

from collections.abc import Callable
from dataclasses import dataclass
from time import monotonic

import streamlit as st

from sdtr_core import Problem
from sdtr_ui.screens.step_through.stepper import Tour

PACE = 1.5
"""Seconds for which Play shows each step."""


@dataclass(frozen=True)
class View:
    across: int | None
    up: int | None
    with_model: bool
    magnify: bool


def play_on(tour: Tour) -> None:
    """Move a playing tour on when its time has come."""
    if tour.playing and tour.place <= tour.last and monotonic() - tour.moved_at >= 0.8 * PACE:
        tour.go(tour.place + 1)
        tour.moved_at = monotonic()
    tour.go(tour.place)
    tour.playing &= not (tour.complete and tour.place == tour.last)


def draw(tour: Tour, undo_click: Callable[[], None] | None) -> View:
    at_the_end = tour.complete and tour.place >= tour.last
    with st.container(horizontal=True, vertical_alignment="center", key="tour-controls"):
        st.button(
            "Back", key="tour.back", shortcut="Left", on_click=_move, args=(tour, -1), disabled=not tour.place
        )
        st.button(
            "Next",
            key="tour.next",
            shortcut="Right",
            on_click=_move,
            args=(tour, 1),
            disabled=at_the_end,
            type="primary",
        )
        label, icon = ("Pause", "pause") if tour.playing else ("Play", "play_arrow")
        st.button(label, key="tour.play", icon=f":material/{icon}:", on_click=_play, args=(tour,), width=92)
        _slider(tour)
        if undo_click:
            st.button("Usual start", icon=":material/undo:", on_click=undo_click)
        with_model = st.toggle("Model φ", key="tour.model", persist_state="session")
        with st.popover("Slice"):
            across, up = (_variable(tour.problem, label) for label in ("Across", "Up"))
            magnify = st.toggle("Magnify short steps", True, key="tour.magnify", persist_state="session")
    return View(across, up, with_model, magnify)


def _move(tour: Tour, steps: int) -> None:
    tour.playing = False
    tour.go(tour.place + steps)


def _play(tour: Tour) -> None:
    tour.playing = not tour.playing
    if tour.playing and tour.complete and tour.place == tour.last:
        tour.place, tour.moved_at = 0, monotonic()


def _slider(tour: Tour) -> None:
    key, last = "tour.place", tour.last

    def slid() -> None:
        # A press that overtakes the last frame brings the slider's old value along, as if it had been slid.
        if not any(st.session_state.get(f"tour.{button}") for button in ("back", "next", "play")):
            _move(tour, st.session_state[key] - tour.place)

    st.session_state[key] = min(tour.place, last)
    st.slider("Trial", 0, max(last, 1), key=key, on_change=slid, label_visibility="collapsed")


def _variable(problem: Problem, label: str) -> int | None:
    return st.selectbox(
        label,
        range(len(problem.variables)),
        index=None,
        format_func=problem.variables.__getitem__,
        placeholder="A linking variable" if label == "Across" else "Follow the subproblem",
        key=f"tour.{label}.{hash(problem.variables)}",
        persist_state="session",
        width=240,
    )

"""The buttons, the live chart, and the race that they share across reruns and screens."""

from collections.abc import Mapping
from math import inf
from time import monotonic

import streamlit as st

from sdtr_core import Options, Problem
from sdtr_ui.charts.component import chart
from sdtr_ui.charts.stack import TITLES, USUAL
from sdtr_ui.runtime.frame_rate import Timer
from sdtr_ui.screens.solve import outcome
from sdtr_ui.screens.solve.figure import View, race_figure
from sdtr_ui.screens.solve.playback import Race
from sdtr_ui.widgets import text
from sdtr_ui.widgets.switch import switch

TICK = 0.125
"""Seconds between frames."""
SPEEDS = {"¼×": 0.25, "½×": 0.5, "1×": 1.0, "2×": 2.0, "4×": 4.0, "No waiting": inf}
_USUAL = "1×"
_RACE, _COMMAND, _SPEED = "player.race", "player.command", "player.speed"


def play(problem: Problem, entries: Mapping[str, Options] | None) -> Race:
    """Draw the player, and return its race. `entries` is None while the settings cannot be used."""
    race = _obey(st.session_state.pop(_COMMAND, None), problem, entries)
    outdated = entries != race.entries
    # Before the buttons, which must show where this leaves the race.
    race.tick(monotonic(), SPEEDS[st.session_state.get(_SPEED) or _USUAL])
    timer = Timer(race.id, TICK, race.moving)
    with st.container(horizontal=True, vertical_alignment="center", key="player"):
        _button("Run", "play_arrow")  # Always on: a click must count even as it confirms a typed value.
        _button("Pause", "pause", off=not race.moving)
        _button("Step", "skip_next", off=race.finished and not outdated)
        _button("Reset", "replay", off=not race.started)
        st.space("stretch")
        st.caption("Speed", width="content")
        speed = SPEEDS[switch("Speed", SPEEDS, _SPEED, _USUAL)]
        view = _view()

    @st.fragment(run_every=timer.seconds)
    def live() -> None:
        race.tick(monotonic(), speed)
        if timer.outdated(race.moving):
            st.rerun()  # To set the timer, and to bring the buttons and tables up to date.
        count = len(view.quantities)
        label = f"{', '.join(TITLES[quantity] for quantity in view.quantities)} against calls"
        height = f"max({80 + 90 * count}px, 100vh - 246px)"
        chart(race_figure(race, view), key="sdtr-run", label=label, height=height)
        with st.container(gap="xsmall"):
            if entries is None:
                text.banner("A setting cannot be used.", "Mend it in the sidebar, then press Run.", "bad")
            elif outdated:
                text.banner("The settings have changed.", "Run starts again with the new ones.", "warning")
            outcome.verdict(race)
        outcome.details(race)

    live()
    return race


def run_on_arrival() -> None:
    """Have the player press Run when it is next drawn."""
    st.session_state[_COMMAND] = "Run"


def _obey(command: str | None, problem: Problem, entries: Mapping[str, Options] | None) -> Race:
    """Carry out a button's command. A change of settings alone never throws a run away."""
    race: Race | None = st.session_state.get(_RACE)
    go = command in ("Run", "Step") and entries is not None
    if (
        race is None
        or race.problem is not problem
        or command == "Reset"
        or (entries is not None and entries != race.entries and (go or not race.started))
        or (go and command == "Run" and race.finished)
    ):
        if race:
            race.close()
        race = st.session_state[_RACE] = Race(problem, entries or {})
    if go:
        (race.play if command == "Run" else race.step)()
    elif command == "Pause" and race.started:
        race.pause()
    return race


def _button(name: str, icon: str, *, off: bool = False) -> None:
    st.button(
        name,
        icon=f":material/{icon}:",
        type="primary" if name == "Run" else "secondary",
        disabled=off,
        key=f"player.{name}",
        on_click=st.session_state.__setitem__,
        args=(_COMMAND, name),
    )


def _view() -> View:
    with st.popover("Plots"):
        extra = [
            quantity
            for quantity, title in TITLES.items()
            if quantity not in USUAL and st.checkbox(title, key=f"player.{quantity}", persist_state="session")
        ]
        relative = st.toggle(
            "Relative distance",
            help="Divide each variable's error by its size at the solution.",
            key="player.relative",
            persist_state="session",
        )
    return View((*USUAL, *extra), relative)

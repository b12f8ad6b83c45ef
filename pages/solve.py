"""Solve: what happens if I run this, with these Δ, σ and δ?"""

import streamlit as st

from sdtr_ui import shell
from sdtr_ui.screens.solve import player
from sdtr_ui.screens.solve import saved_run as saved_view
from sdtr_ui.sharing import menus as menu
from sdtr_ui.sharing import opening as arrival
from sdtr_ui.widgets import picker, pins, settings_panel, text

shell.enter()
arrival.follow_link()
with st.sidebar:
    problem = picker.pick()
    entries = settings_panel.choose(problem)

top = st.container(horizontal=True, vertical_alignment="center", key="top")
arrival.complain()
if file := arrival.saved(problem):
    saved_view.show(file)
    with top:
        text.title(file.name, "a saved run")
        menu.open_file()
else:
    race = player.play(problem, entries)
    with top:
        text.heading(problem)
        pins.button(race.records)
        menu.save(problem, list(race.entries.values()), race.records)
        menu.open_file()

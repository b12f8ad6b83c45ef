"""Lay out the Step through screen, and keep its run across reruns."""

from dataclasses import dataclass, field
from time import monotonic, sleep

import numpy as np
import streamlit as st

from sdtr_core import Options, Problem
from sdtr_core.analysis.variants import with_start
from sdtr_ui.charts.component import chart
from sdtr_ui.runtime import budget
from sdtr_ui.screens.step_through import controls, narration, sampling
from sdtr_ui.screens.step_through.hessian_figure import hessian_figure
from sdtr_ui.screens.step_through.sampling import SliceSamples
from sdtr_ui.screens.step_through.slice_figure import slice_figure
from sdtr_ui.screens.step_through.stepper import MOST_VARIABLES, Snapshot, Stepper
from sdtr_ui.screens.step_through.window import Window, axes, window
from sdtr_ui.widgets import picker, text

FIRST_WAIT = 2.0
"""Seconds to wait for a new run, so that a short one is drawn once, at its final scale."""
MOST_SLICES = 12
"""How many sampled slices are kept, so that going back a few steps costs no evaluations."""
_SOLVING_TICK = 0.7
"""Seconds between frames while the run is being solved. Contours are too slow to draw more often."""
_STATE = "stepper.state"


@dataclass
class State:
    problem: Problem
    """The problem as picked. After a click on the slice, the stepper's problem has another start."""
    stepper: Stepper
    usual: Stepper | None = None
    """The stepper from the usual start, which a stray click must not lose."""
    samples: dict[tuple[Window, bytes], SliceSamples] = field(default_factory=dict)

    def restart(self, problem: Problem, options: Options) -> None:
        self.stepper.suspend()
        self.stepper.playing = False
        if self.stepper.problem is self.problem:
            self.usual = self.stepper
        self.stepper = Stepper(problem, options)

    def undo_click(self) -> None:
        usual, options = self.usual, self.stepper.options
        self.restart(self.problem, options)
        if usual and usual.options == options:
            self.stepper = usual


def lessons() -> list[str]:
    return [name for name in picker.builtin_titles() if name.startswith("lesson_")]


def draw(problem: Problem, entries: dict[str, Options] | None) -> None:
    method, options = next(iter(entries.items())) if entries else ("", None)
    _heading(problem, method)
    if options is None:
        text.banner("A setting cannot be used.", "Fix it in the sidebar.", "bad")
    elif len(problem.variables) > MOST_VARIABLES:
        why = f"This screen takes up to {MOST_VARIABLES} variables. Try a smaller version, or a lesson."
        text.banner("The problem is too large to step through.", why, "warning")
    else:
        _live(_state(problem, options))


def _heading(problem: Problem, method: str) -> None:
    with st.container(horizontal=True, vertical_alignment="center", key="top"):
        text.title(problem.name, method)
        st.caption("Lessons", width="content")
        for number, name in enumerate(lessons(), 1):
            title = picker.builtin_titles()[name]
            st.button(str(number), key=f"stepper.{name}", help=title, on_click=picker.choose, args=(name,))


def _state(problem: Problem, options: Options) -> State:
    state: State | None = st.session_state.get(_STATE)
    if state is None or state.problem is not problem:
        if state:
            state.stepper.suspend()
        state = st.session_state[_STATE] = State(problem, Stepper(problem, options))
    elif state.stepper.options != options:
        state.restart(state.stepper.problem, options)
    if not state.stepper.steps:
        state.stepper.renew()
        deadline = monotonic() + FIRST_WAIT
        while state.stepper.busy and monotonic() < deadline:
            sleep(0.02)
    return state


def _live(state: State) -> None:
    stepper = state.stepper

    def interval() -> float | None:
        return controls.PACE if stepper.playing else _SOLVING_TICK if stepper.solving else None

    ticking = interval()

    @st.fragment(run_every=ticking)
    def live() -> None:
        if state.stepper is not stepper:
            st.rerun()
        controls.advance_if_playing(stepper)
        stepper.renew()
        before = interval()  # A run that ends while this is drawn must be drawn once more.
        _draw_snapshot(
            state, controls.draw(stepper, None if stepper.problem is state.problem else state.undo_click)
        )
        if before != ticking or state.stepper is not stepper:
            st.rerun()

    live()


def _draw_snapshot(state: State, view: controls.View) -> None:
    stepper, snapshot = state.stepper, state.stepper.snapshot()
    left, right = st.columns([63, 37])
    with right, st.container(gap="xsmall"):
        st.html(narration.listing(stepper, snapshot))
        text.caption("Hessian estimate B: blue above 0, orange below")
        figure = hessian_figure(
            stepper.problem,
            snapshot.insight if stepper.position else next((i for _, i in stepper.steps), None),
        )
        chart(figure, key="sdtr-hessian", label="The Hessian estimate", height="max(125px, 100vh - 590px)")
    with st.container(gap="xsmall", key="stepper-words"):
        _words(stepper, snapshot)
        offers = st.container(horizontal=True, vertical_alignment="center")
    shown = axes(stepper, snapshot, view.across, view.up)
    seen = window(
        stepper,
        snapshot,
        shown,
        np.clip([state.problem.start], stepper.problem.lower, stepper.problem.upper),
        view.magnify,
    )
    with offers:
        sampled = _sampled(state, snapshot, seen)
        if snapshot.result:
            text.caption(stepper.problem.description)
    with left:
        figure = slice_figure(stepper, snapshot, seen, sampled, view.with_model)
        click = chart(
            figure, key="sdtr-slice", label="The slice", height="max(340px, 100vh - 280px)", clickable=True
        )
    if click:
        start = snapshot.x.copy()
        start[list(shown)] = (click.x, click.y)[: len(shown)]
        state.restart(with_start(state.problem, start, state.problem.name), stepper.options)


def _words(stepper: Stepper, snapshot: Snapshot) -> None:
    lead, words, tone = narration.describe(stepper, snapshot)
    if stepper.position > stepper.last:
        lead, words, tone = "Computing the next step…", "", "neutral"
    elif snapshot.step:
        lead = f"Trial {len(snapshot.earlier) + 1}, call {snapshot.step.calls:,}. {lead}"
    text.banner(lead, words, tone)
    if stepper.error:
        text.banner("", stepper.error, "bad")
    elif stepper.truncated and stepper.position == stepper.last:
        text.banner("The run goes on.", "This screen keeps no more steps; Solve shows them all.", "warning")


def _sampled(state: State, snapshot: Snapshot, seen: Window) -> SliceSamples | None:
    """The samples behind the contours. A costly problem is sampled only when the user asks."""
    problem, key = state.problem, sampling.key(seen, snapshot.x)
    if snapshot.insight is None or key in state.samples:
        return state.samples.get(key)
    if budget.costly(problem):
        slot, cost = st.empty(), sampling.side(problem) ** len(seen.axes)
        if not slot.button(f"Draw Φ here ({cost} evaluations of your functions)"):
            return None
        # Streamlit stops a script at its next element, so leaving the screen ends the sampling.
        state.samples[key] = sampling.sample_slice(problem, seen, snapshot.x, slot.progress)
        slot.empty()
    else:
        state.samples[key] = sampling.sample_slice(problem, seen, snapshot.x)
    if len(state.samples) > MOST_SLICES:
        del state.samples[next(iter(state.samples))]
    return state.samples[key]

"""The Step through screen: the tour that it keeps, and one frame of it."""

from dataclasses import dataclass, field
from time import monotonic, sleep

import numpy as np
import streamlit as st

from sdtr_core import Options, Problem
from sdtr_core.analysis.variants import with_start
from sdtr_ui.charts.component import chart
from sdtr_ui.runtime import budget
from sdtr_ui.screens.step_through import controls, narration
from sdtr_ui.screens.step_through import sampling as ground
from sdtr_ui.screens.step_through.hessian_figure import arrowhead
from sdtr_ui.screens.step_through.sampling import Ground
from sdtr_ui.screens.step_through.slice_figure import picture
from sdtr_ui.screens.step_through.stepper import MOST_VARIABLES, Frame, Tour
from sdtr_ui.screens.step_through.window import Window, axes, window
from sdtr_ui.widgets import picker, text

PATIENCE = 2.0
"""Seconds to wait for a new run, so that a short one is drawn once, at its final scale."""
MOST_GROUNDS = 12
_KEPT = "tour.kept"


@dataclass
class Kept:
    problem: Problem
    """As picked. The tour's own may start elsewhere."""
    tour: Tour
    usual: Tour | None = None
    """The tour from the usual start, which a stray click must not lose."""
    grounds: dict[tuple[Window, bytes], Ground] = field(default_factory=dict)

    def restart(self, problem: Problem, options: Options) -> None:
        self.tour.rest()
        self.tour.playing = False
        if self.tour.problem is self.problem:
            self.usual = self.tour
        self.tour = Tour(problem, options)

    def undo_click(self) -> None:
        usual, options = self.usual, self.tour.options
        self.restart(self.problem, options)
        if usual and usual.options == options:
            self.tour = usual


def lessons() -> list[str]:
    return [name for name in picker.builtin_titles() if name.startswith("lesson_")]


def draw(problem: Problem, entries: dict[str, Options] | None) -> None:
    method, options = next(iter(entries.items())) if entries else ("", None)
    _heading(problem, method)
    if options is None:
        text.banner("A setting cannot be used.", "Mend it in the sidebar.", "bad")
    elif len(problem.variables) > MOST_VARIABLES:
        why = f"This screen takes up to {MOST_VARIABLES} variables. Try a smaller version, or a lesson."
        text.banner("The problem is too large to step through.", why, "warning")
    else:
        _live(_kept(problem, options))


def _heading(problem: Problem, method: str) -> None:
    with st.container(horizontal=True, vertical_alignment="center", key="top"):
        text.title(problem.name, method)
        st.caption("Lessons", width="content")
        for number, name in enumerate(lessons(), 1):
            title = picker.builtin_titles()[name]
            st.button(str(number), key=f"tour.{name}", help=title, on_click=picker.choose, args=(name,))


def _kept(problem: Problem, options: Options) -> Kept:
    kept: Kept | None = st.session_state.get(_KEPT)
    if kept is None or kept.problem is not problem:
        if kept:
            kept.tour.rest()
        kept = st.session_state[_KEPT] = Kept(problem, Tour(problem, options))
    elif kept.tour.options != options:
        kept.restart(kept.tour.problem, options)
    if not kept.tour.seen:
        kept.tour.renew()
        deadline = monotonic() + PATIENCE
        while kept.tour.busy and monotonic() < deadline:
            sleep(0.02)
    return kept


def _live(kept: Kept) -> None:
    tour = kept.tour

    def interval() -> float | None:
        return controls.PACE if tour.playing else 0.7 if tour.solving else None

    ticking = interval()

    @st.fragment(run_every=ticking)
    def live() -> None:
        if kept.tour is not tour:
            st.rerun()
        controls.play_on(tour)
        tour.renew()
        before = interval()  # Read first: a run that ends during the drawing must be drawn once more.
        _frame(kept, controls.draw(tour, None if tour.problem is kept.problem else kept.undo_click))
        if before != ticking or kept.tour is not tour:
            st.rerun()

    live()


def _frame(kept: Kept, view: controls.View) -> None:
    tour, frame = kept.tour, kept.tour.frame()
    left, right = st.columns([63, 37])
    with right, st.container(gap="xsmall"):
        st.html(narration.listing(tour, frame))
        text.quiet("Hessian estimate B: blue above 0, orange below")
        figure = arrowhead(
            tour.problem, frame.insight if tour.place else next((i for _, i in tour.seen), None)
        )
        chart(figure, key="sdtr-hessian", label="The Hessian estimate", height="max(125px, 100vh - 590px)")
    with st.container(gap="xsmall", key="tour-words"):
        _words(tour, frame)
        offers = st.container(horizontal=True, vertical_alignment="center")
    shown = axes(tour, frame, view.across, view.up)
    seen = window(
        tour,
        frame,
        shown,
        np.clip([kept.problem.start], tour.problem.lower, tour.problem.upper),
        view.magnify,
    )
    with offers:
        land = _ground(kept, frame, seen)
        if frame.result:
            text.quiet(tour.problem.description)
    with left:
        figure = picture(tour, frame, seen, land, view.with_model)
        click = chart(
            figure, key="sdtr-slice", label="The slice", height="max(340px, 100vh - 280px)", clickable=True
        )
    if click:
        start = frame.x.copy()
        start[list(shown)] = (click.x, click.y)[: len(shown)]
        kept.restart(with_start(kept.problem, start, kept.problem.name), tour.options)


def _words(tour: Tour, frame: Frame) -> None:
    lead, words, tone = narration.told(tour, frame)
    if tour.place > tour.last:
        lead, words, tone = "Working out the next step…", "", "neutral"
    elif frame.step:
        lead = f"Trial {len(frame.earlier) + 1}, call {frame.step.calls:,}. {lead}"
    text.banner(lead, words, tone)
    if tour.error:
        text.banner("", tour.error, "bad")
    elif tour.cut_short and tour.place == tour.last:
        text.banner("The run goes on.", "This screen keeps no more steps; Solve shows them all.", "warning")


def _ground(kept: Kept, frame: Frame, seen: Window) -> Ground | None:
    """A costly problem is evaluated for a drawing only when the user asks."""
    problem, key = kept.problem, ground.key(seen, frame.x)
    if frame.insight is None or key in kept.grounds:
        return kept.grounds.get(key)
    if budget.costly(problem):
        slot, cost = st.empty(), ground.side(problem) ** len(seen.axes)
        if not slot.button(f"Draw Φ here ({cost} evaluations of your functions)"):
            return None
        # Streamlit stops a script at its next element, so leaving the screen ends the survey.
        kept.grounds[key] = ground.survey(problem, seen, frame.x, slot.progress)
        slot.empty()
    else:
        kept.grounds[key] = ground.survey(problem, seen, frame.x)
    if len(kept.grounds) > MOST_GROUNDS:
        del kept.grounds[next(iter(kept.grounds))]
    return kept.grounds[key]

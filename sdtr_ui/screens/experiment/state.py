"""The experiment that a view keeps across reruns, and the Run button that replaces it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, Generic, Protocol, TypeVar

import streamlit as st

from sdtr_core import Options, Problem
from sdtr_ui.runtime import budget
from sdtr_ui.runtime.batch import Batch
from sdtr_ui.sharing import opening as arrival
from sdtr_ui.widgets import text

Entries = dict[str, Options]


class Plan(Protocol):
    """An experiment to make. Equal plans have equal findings."""

    @property
    def problem(self) -> Problem: ...

    @property
    def size(self) -> int: ...

    def work(self, batch: Batch[Any]) -> Iterator[Any]: ...


P = TypeVar("P", bound=Plan)


@dataclass
class Bench(Generic[P]):
    plan: P
    batch: Batch[Any]
    opened: list[Problem] = field(default_factory=list)
    """Variants of the problem that clicks have put in the picker. Coming back with one keeps the picture."""

    def open(self, problem: Problem, runs: Sequence[Options]) -> None:
        self.opened.append(problem)
        arrival.open_run(problem, runs)


def run_button(key: str) -> bool:
    return st.button("Run", icon=":material/play_arrow:", type="primary", key=f"{key}.run")


def bench(
    key: str, problem: Problem, plan: P | None, pressed: bool, *, eager: bool = False
) -> Bench[P] | None:
    """The experiment to show. `plan` is None while the settings cannot be used.

    A problem made of formulas needs no Run to begin with, nor, if `eager`, after a change.
    """
    kept: Bench[P] | None = st.session_state.get(key)
    if kept and problem not in (kept.plan.problem, *kept.opened):
        kept.batch.rest()
        kept = None
    unasked = not budget.costly(problem) and (eager or kept is None)
    if plan and kept and plan == kept.plan and not kept.batch.error:
        kept.batch.cancelled &= not pressed
    elif plan and (pressed or (unasked and not (kept and plan == kept.plan))):
        if kept:
            kept.batch.rest()
        kept = Bench(plan, Batch(plan.work, plan.size))
    st.session_state[key] = kept
    if plan and kept is None:
        cost = f"Run solves it {'once' if plan.size == 1 else f'{plan.size} times'}."
        text.banner("This problem calls your own functions, so nothing starts unasked.", cost)
    return kept


def warn_if_outdated(kept: Bench[P], plan: P | None) -> None:
    if plan and plan != kept.plan:
        lead = "The settings have changed."
        if plan.problem is not kept.plan.problem:
            lead = f"The picture is still of {kept.plan.problem.name}."
        text.banner(lead, "Run starts again with those now chosen.", "warning")

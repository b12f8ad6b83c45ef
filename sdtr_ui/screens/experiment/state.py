"""The experiment that a view keeps across reruns, and the Run button that replaces it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, Generic, Protocol, TypeVar

import streamlit as st

from sdtr_core import Options, Problem
from sdtr_ui.runtime import budget
from sdtr_ui.runtime.job import Job
from sdtr_ui.sharing import opening
from sdtr_ui.widgets import text

Entries = dict[str, Options]


class Plan(Protocol):
    """The runs that an experiment makes. Equal plans have equal results."""

    @property
    def problem(self) -> Problem: ...

    @property
    def size(self) -> int: ...

    def work(self, job: Job[Any]) -> Iterator[Any]: ...


P = TypeVar("P", bound=Plan)


@dataclass
class Experiment(Generic[P]):
    """A plan, and the job that carries it out."""

    plan: P
    job: Job[Any]
    opened: list[Problem] = field(default_factory=list)
    """The variants of the problem that clicks have opened. The experiment lasts while one is picked."""

    def open(self, problem: Problem, runs: Sequence[Options]) -> None:
        self.opened.append(problem)
        opening.open_run(problem, runs)


def run_button(key: str) -> bool:
    return st.button("Run", icon=":material/play_arrow:", type="primary", key=f"{key}.run")


def current_experiment(
    key: str, problem: Problem, plan: P | None, pressed: bool, *, eager: bool = False
) -> Experiment[P] | None:
    """The experiment to show. `plan` is None while the settings cannot be used.

    A problem made of formulas starts without a press of Run, and if `eager`, starts again after every change.
    """
    experiment: Experiment[P] | None = st.session_state.get(key)
    if experiment and problem not in (experiment.plan.problem, *experiment.opened):
        experiment.job.suspend()
        experiment = None
    unasked = not budget.costly(problem) and (eager or experiment is None)
    if plan and experiment and plan == experiment.plan and not experiment.job.error:
        experiment.job.cancelled &= not pressed
    elif plan and (pressed or (unasked and not (experiment and plan == experiment.plan))):
        if experiment:
            experiment.job.suspend()
        experiment = Experiment(plan, Job(plan.work, plan.size))
    st.session_state[key] = experiment
    if plan and experiment is None:
        cost = f"Run solves it {'once' if plan.size == 1 else f'{plan.size} times'}."
        text.banner("This problem calls your own functions, so nothing starts unasked.", cost)
    return experiment


def warn_if_outdated(experiment: Experiment[P], plan: P | None) -> None:
    if plan and plan != experiment.plan:
        lead = "The settings have changed."
        if plan.problem is not experiment.plan.problem:
            lead = f"The chart still shows {experiment.plan.problem.name}."
        text.banner(lead, "Run starts again with those now chosen.", "warning")

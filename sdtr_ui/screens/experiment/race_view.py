"""Race: four solvers on one axis of calls."""

from dataclasses import replace
from textwrap import shorten

import numpy as np
import streamlit as st

from sdtr_core import Problem, report
from sdtr_ui.charts.component import chart
from sdtr_ui.charts.curves import Curve, curves_figure
from sdtr_ui.charts.layout import calls_axis
from sdtr_ui.charts.traces import STYLES
from sdtr_ui.runtime import budget
from sdtr_ui.screens.experiment.race import EndPointTest, Race, RaceResult
from sdtr_ui.screens.experiment.state import Entries, current_experiment, run_button, warn_if_outdated
from sdtr_ui.widgets import text
from sdtr_ui.widgets.progress import watch

_KEY = "experiment.race"
_BEST = "the best objective seen"
_SMALLEST_GAP = 1e-13
"""A relative gap below this is rounding error, and would fill the logarithmic plot."""


def show(problem: Problem, entries: Entries | None) -> None:
    plan = Race(problem, replace(next(iter(entries.values())), method=None)) if entries else None
    experiment = current_experiment(
        _KEY, problem, plan, budget.costly(problem) and run_button(_KEY), eager=True
    )
    if experiment is None:
        return

    def below() -> None:
        warn_if_outdated(experiment, plan)
        if not experiment.plan.peers:
            text.banner("SLSQP and trust-constr are left out.", "They need a Jacobian for every block.")
        _table(problem, experiment.job.done[:])

    watch(experiment.job, lambda: _chart(problem, experiment.job.done[:], experiment.job.id), below)


def _chart(problem: Problem, results: list[RaceResult], revision: str) -> None:
    test = EndPointTest(problem, results)
    best, curves = test.best, []
    for result in results:
        with np.errstate(all="ignore"):
            gap = np.maximum(
                np.abs(result.columns["objective"] - (best or 0)), _SMALLEST_GAP * max(1, abs(best or 0))
            )
        name, columns = result.name, result.columns | {"gap": gap}
        curves.append(Curve(name, STYLES[name], columns, result.calls, test.feasible(result), _BEST))
    quantities = ("objective" if best is None else "gap", *(["violation"] if problem.constraints else []))
    figure = curves_figure(curves, quantities, revision)
    figure["layout"]["xaxis"] |= calls_axis([result.calls for result in results])
    chart(figure, key="sdtr-race", label="Four solvers against calls", height="max(300px, 100vh - 385px)")


def _table(problem: Problem, results: list[RaceResult]) -> None:
    test = EndPointTest(problem, results)
    rows: list[tuple[str, ...]] = [
        (
            result.name,
            test.verdict(result),
            shorten(result.claim, 26, placeholder="…"),
            "–" if (arrival := test.calls_to_arrive(result)) is None else f"{arrival:,}",
            f"{result.calls:,}",
            f"{result.objective:.9g}",
            f"{result.violation:.2g}",
        )
        for result in results
    ]
    header = (
        "Solver",
        "Its end point",
        "Its own status",
        "Calls to arrive",
        "To stop",
        "Objective",
        "Violation",
    )
    with st.container(key="race"):
        text.table(report.Table(header, rows, 3))
    text.caption(
        f"Feasible means a violation of at most {test.allowance:.2g}. SciPy's two get the problem unscaled, "
        "as one block, with the same gradients. Their lines pass through every trial point, and they stop "
        "by their own tests, so compare the calls to arrive."
    )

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
from sdtr_ui.screens.experiment.race import Contest, Finish, Judge
from sdtr_ui.screens.experiment.state import Entries, bench, run_button, warn_if_outdated
from sdtr_ui.widgets import text
from sdtr_ui.widgets.progress import watch

_KEY = "experiment.race"
_BEST = "the best objective seen"


def show(problem: Problem, entries: Entries | None) -> None:
    plan = Contest(problem, replace(next(iter(entries.values())), method=None)) if entries else None
    kept = bench(_KEY, problem, plan, budget.costly(problem) and run_button(_KEY), eager=True)
    if kept is None:
        return

    def below() -> None:
        warn_if_outdated(kept, plan)
        if not kept.plan.peers:
            text.banner("SLSQP and trust-constr sit out.", "They need a Jacobian for every block.")
        _table(problem, kept.batch.done[:])

    watch(kept.batch, lambda: _picture(problem, kept.batch.done[:], kept.batch.id), below)


def _picture(problem: Problem, finishes: list[Finish], revision: str) -> None:
    judge = Judge(problem, finishes)
    best, curves = judge.best, []
    for finish in finishes:
        # A gap at the level of rounding is noise, and would fill the plot.
        with np.errstate(all="ignore"):
            gap = np.maximum(
                np.abs(finish.columns["objective"] - (best or 0)), 1e-13 * max(1, abs(best or 0))
            )
        name, columns = finish.name, finish.columns | {"gap": gap}
        curves.append(Curve(name, STYLES[name], columns, finish.calls, judge.feasible(finish), _BEST))
    quantities = ("objective" if best is None else "gap", *(["violation"] if problem.constraints else []))
    figure = curves_figure(curves, quantities, revision)
    figure["layout"]["xaxis"] |= calls_axis([finish.calls for finish in finishes])
    chart(figure, key="sdtr-race", label="Four solvers against calls", height="max(300px, 100vh - 385px)")


def _table(problem: Problem, finishes: list[Finish]) -> None:
    judge = Judge(problem, finishes)
    rows: list[tuple[str, ...]] = [
        (
            finish.name,
            judge.verdict(finish),
            shorten(finish.claim, 26, placeholder="…"),
            "–" if (arrival := judge.arrival(finish)) is None else f"{arrival:,}",
            f"{finish.calls:,}",
            f"{finish.objective:.9g}",
            f"{finish.violation:.2g}",
        )
        for finish in finishes
    ]
    header = (
        "Solver",
        "Its end point",
        "Its own word",
        "Calls to arrive",
        "To stop",
        "Objective",
        "Violation",
    )
    with st.container(key="contest"):
        text.table(report.Table(header, rows, 3))
    text.quiet(
        f"Feasible means a violation of at most {judge.allowance:.2g}. SciPy's two get the problem unscaled, "
        "as one block, with the same gradients. Their lines pass through every trial point, and they stop "
        "by their own tests, so compare the calls to arrive."
    )

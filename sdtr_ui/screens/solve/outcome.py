"""The state of a playback in words, and its results in tables."""

from math import isclose

import streamlit as st

from sdtr_core import report
from sdtr_core.records import Result, Status
from sdtr_ui.screens.solve.playback import Playback, PlayedRun
from sdtr_ui.widgets import text


def verdict(playback: Playback) -> None:
    """The line under the chart, and what the solver has to say about the start."""
    if playback.finished:
        _final_verdict(playback)
    elif playback.started:
        states = " · ".join(f"{run.name}: {_progress(run, playback.clock)}" for run in playback.runs)
        text.banner(f"{'Running' if playback.moving else 'Paused'}, call {int(playback.clock):,}.", states)
    elif playback.problem.description:
        text.paragraphs(playback.problem.description)
    notes = list(playback.problem.notes)
    for run in playback.runs if playback.started else ():
        notes += run.worker.steps[0].start.notes if run.worker.steps else ()
        notes += result.notes if (result := run.result_at(playback.clock)) else ()
    if notes:
        text.caption(" ".join(dict.fromkeys(notes)))


def details(playback: Playback) -> None:
    """The tables of a finished playback."""
    results = _results(playback)
    if not (playback.finished and results):
        return
    problem = playback.problem
    summary, calls, variables, constraints, about = st.tabs(
        ["Result", "Calls", "Variables", "Constraints", "About the problem"], default="Calls"
    )
    with summary:
        text.table(report.summary(results))
        for name, result in results.items():
            text.banner(f"{name}:", result.message)
    with calls:
        text.table(report.calls(problem, results))
    with variables:
        text.tables(report.variable_tables(problem, results))
    with constraints:
        if problem.constraints:
            text.tables(report.constraint_tables(problem, results))
            text.caption("A value is left − right for ≤ and =, and right − left for ≥. Above 0 is violated.")
        else:
            text.paragraphs("This problem has no constraints, apart from any bounds on its variables.")
    with about:
        text.paragraphs(problem.description or "This problem has no description.")
        if problem.source:
            text.caption(f"Source: {problem.source}")


def _results(playback: Playback) -> dict[str, Result]:
    return {run.name: result for run in playback.runs if (result := run.result_at(playback.clock))}


def _progress(run: PlayedRun, clock: float) -> str:
    if run.over(clock):
        result = run.worker.result
        ending = report.HEADLINES[result.status].lower() if result else "failed"
        return f"{ending} at call {run.worker.calls:,}"
    step = run.latest(clock)
    if step is None:
        return "starting"
    where = f"subproblem {step.subproblem}" if step.subproblem else "coordination"
    return f"{where}, step {'accepted' if step.accepted else 'rejected'}"


def _final_verdict(playback: Playback) -> None:
    results = _results(playback)
    converged = {name: result for name, result in results.items() if result.status is Status.CONVERGED}
    if converged:
        text.banner("✓ Converged:", _success(converged), "good")
    failures: dict[tuple[str, str], list[str]] = {}
    for run in playback.runs:
        if run.name not in converged:
            result = results.get(run.name)
            why = (report.HEADLINES[result.status], result.message) if result else ("Error", run.worker.error)
            failures.setdefault(why, []).append(
                f"{run.name} after {report.counted(run.worker.calls, 'call')}"
            )
    for (headline, message), who in failures.items():
        text.banner(f"✗ {headline}:", f"{', '.join(who)}. {message}", "bad")


def _success(results: dict[str, Result]) -> str:
    costs = ", ".join(f"{name} in {report.counted(r.total_calls, 'call')}" for name, r in results.items())
    objectives = {name: result.objective for name, result in results.items()}
    low, high = min(objectives.values()), max(objectives.values())
    if _rounded(low) == _rounded(high) or isclose(low, high, rel_tol=1e-7):
        found = _rounded(high)
    else:
        found = ", ".join(f"{_rounded(value)} ({name})" for name, value in objectives.items())
    return f"{costs}. Feasible and first-order optimal. Objective {found}."


def _rounded(value: float) -> str:
    return f"{value + 0.0:,.{3 if abs(value) < 1e-6 else 8}g}".replace("-", "−")

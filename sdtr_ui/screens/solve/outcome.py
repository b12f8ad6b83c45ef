"""How a race stands, in words, and what it found, in tables."""

from math import isclose

import streamlit as st

from sdtr_core import report
from sdtr_core.records import Result, Status
from sdtr_ui.screens.solve.playback import Lane, Race
from sdtr_ui.widgets import text


def verdict(race: Race) -> None:
    """The line under the chart, and what the solver has to say about the start."""
    if race.finished:
        _finish(race)
    elif race.started:
        places = " · ".join(f"{lane.name}: {_place(lane, race.clock)}" for lane in race.lanes)
        text.banner(f"{'Running' if race.moving else 'Paused'}, call {int(race.clock):,}.", places)
    elif race.problem.description:
        text.plain(race.problem.description)
    notes = list(race.problem.notes)
    for lane in race.lanes if race.started else ():
        notes += lane.feed.steps[0].start.notes if lane.feed.steps else ()
        notes += result.notes if (result := lane.result(race.clock)) else ()
    if notes:
        text.quiet(" ".join(dict.fromkeys(notes)))


def details(race: Race) -> None:
    """The tables of a finished race."""
    results = _results(race)
    if not (race.finished and results):
        return
    problem = race.problem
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
        text.table(report.variables(problem, results))
    with constraints:
        if problem.constraints:
            text.table(report.constraints(problem, results))
            text.quiet("A value is left − right for ≤ and =, and right − left for ≥. Above 0 is broken.")
        else:
            text.plain("This problem has no constraints, apart from any bounds on its variables.")
    with about:
        text.plain(problem.description or "This problem has no description.")
        if problem.source:
            text.quiet(f"Source: {problem.source}")


def _results(race: Race) -> dict[str, Result]:
    return {lane.name: result for lane in race.lanes if (result := lane.result(race.clock))}


def _place(lane: Lane, clock: float) -> str:
    if lane.over(clock):
        result = lane.feed.result
        ending = report.HEADLINES[result.status].lower() if result else "broke off"
        return f"{ending} at call {lane.feed.calls:,}"
    step = lane.latest(clock)
    if step is None:
        return "starting"
    where = f"subproblem {step.subproblem}" if step.subproblem else "coordination"
    return f"{where}, step {'accepted' if step.accepted else 'rejected'}"


def _finish(race: Race) -> None:
    results = _results(race)
    converged = {name: result for name, result in results.items() if result.status is Status.CONVERGED}
    if converged:
        text.banner("✓ Converged:", _success(converged), "good")
    failures: dict[tuple[str, str], list[str]] = {}
    for lane in race.lanes:
        if lane.name not in converged:
            result = results.get(lane.name)
            why = (report.HEADLINES[result.status], result.message) if result else ("Error", lane.feed.error)
            failures.setdefault(why, []).append(
                f"{lane.name} after {report.counted(lane.feed.calls, 'call')}"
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

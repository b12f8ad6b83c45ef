"""The clock and the threads behind the player."""

import threading
from itertools import count
from math import inf

import pytest

from sdtr_core import Block, Options, Problem, iterate, load, loads, solve
from sdtr_ui.runtime import budget
from sdtr_ui.runtime.background_run import BackgroundRun
from sdtr_ui.screens.solve.playback import Playback


def both(**options):
    return {name: Options(method=name.lower(), **options) for name in ("SDTR", "TR")}


def idle(playback):
    return not any(run.worker.busy for run in playback.runs)


@pytest.mark.parametrize("preset", ["default", "paper"])
def test_propane_plays_for_ten_seconds_at_most_and_moves_on_every_tick(preset, wait_until):
    playback = Playback(load("propane"), both(preset=preset))
    for run in playback.runs:
        run.worker.ask(inf, 60)
    playback.play()
    clocks = []
    while not playback.finished:
        wait_until(lambda: idle(playback))
        playback.tick(len(clocks) / 8, speed=1)
        clocks.append(playback.clock)
    assert len(clocks) / 8 == pytest.approx(min(10, playback.length / 10), abs=0.3)
    assert clocks == sorted(set(clocks))


def test_a_short_run_plays_for_a_tenth_of_a_second_a_call(wait_until):
    playback = Playback(loads("min (x - 1)^2"), {"TR": Options(method="tr")})
    playback.runs[0].worker.ask(inf, 60)
    wait_until(lambda: playback.length and idle(playback))
    playback.play()
    ticks = next(tick for tick in count() if playback.tick(tick / 8, speed=1) or playback.finished)
    assert ticks / 8 == pytest.approx(playback.length / 10, abs=1 / 8)


def test_a_playback_finds_what_the_library_finds(finish):
    problem = load("two_cans")
    playback = finish(Playback(problem, both()))
    for run in playback.runs:
        assert run.result_at(playback.clock).to_dict() == solve(problem, playback.entries[run.name]).to_dict()


def test_solving_ahead_is_the_run_itself_and_shows_nothing_early(monkeypatch, wait_until):
    monkeypatch.setattr("sdtr_ui.screens.solve.playback.SOLVE_AHEAD", 600)
    playback = Playback(load("two_cans"), both())
    wait_until(lambda: playback.length)
    assert playback.length == max(solve(playback.problem, options).total_calls for options in both().values())
    assert [(run.shown(playback.clock), run.result_at(playback.clock)) for run in playback.runs] == [
        (0, None)
    ] * 2


def test_a_playback_keeps_to_the_apps_budget_whatever_it_is_asked(monkeypatch, finish, expensive):
    beams = loads("min sum((x[i] - u)^2 for i in 1..3000) + u^2")
    assert budget.capped(beams, Options(max_calls=10**9)).max_calls == 300_100
    monkeypatch.setitem(budget.CEILINGS, "max_calls", 20)
    monkeypatch.setattr(budget, "CALLS_PER_BLOCK", 1)
    playback = finish(Playback(load("propane"), both(max_calls=10**9)))
    assert all(run.worker.result.status == "limit" and run.worker.calls <= 20 for run in playback.runs)
    assert budget.capped(load("propane"), Options()).max_seconds == budget.CEILINGS["max_seconds"]
    assert budget.capped(expensive, Options(max_seconds=1e6)) == Options(max_seconds=1e6)


def test_step_visits_every_step_of_every_run_and_then_the_end(wait_until):
    problem, ticks = load("two_cans"), count()
    stops = {step.calls for options in both().values() for step in iterate(problem, options)}
    stops |= {solve(problem, options).total_calls for options in both().values()}
    playback, visited = Playback(problem, both()), []
    while not playback.finished:
        playback.step()
        wait_until(lambda: playback.tick(next(ticks), 1) or not playback.moving)
        visited.append(playback.clock)
    assert visited == sorted(stops)


def test_costly_calls_are_spent_only_on_steps_that_are_asked_for(expensive, wait_until):
    playback = Playback(expensive, {"TR": Options(method="tr")})
    wait_until(lambda: idle(playback))
    assert expensive.oracle.calls == 0
    playback.step()
    wait_until(lambda: playback.tick(0, 1) or not playback.moving)
    wait_until(lambda: idle(playback))
    steps = playback.runs[0].worker.steps
    assert len(steps) == 2
    assert playback.clock == steps[0].calls


def test_the_controls_answer_while_a_call_is_under_way(expensive, wait_until):
    expensive.oracle.gate.clear()
    playback = Playback(expensive, {"TR": Options(method="tr")})
    playback.play()
    playback.tick(0, inf)
    assert expensive.oracle.entered.wait(60)
    playback.tick(1, inf)
    playback.pause()
    assert (playback.moving, playback.clock) == (False, 0)
    expensive.oracle.gate.set()
    wait_until(lambda: idle(playback))
    assert len(playback.runs[0].worker.steps) == 1


def test_reset_lets_the_call_under_way_finish_and_makes_no_other(wait_until):
    calls, gate = [], threading.Event()

    def analysis(x):
        calls.append(x)
        return [x @ x * gate.wait(60)]

    problem = Problem.from_blocks(Block(function=analysis, start=[1, 2, 3]), [])
    dropped, next_one = (Playback(problem, {"TR": Options(method="tr")}) for _ in range(2))
    for playback in (dropped, next_one):
        playback.play()
        playback.tick(0, inf)
        wait_until(lambda: calls)
    for playback in (dropped, next_one):
        playback.close()
    gate.set()
    wait_until(lambda: idle(dropped) and idle(next_one))
    assert len(calls) == 1


def test_an_endless_run_that_nobody_watches_stops_and_leaves_no_thread(wait_until):
    step, workers = next(iterate(load("two_cans"))), set()

    def endless():
        while True:
            workers.add(threading.current_thread())
            yield step

    worker = BackgroundRun(endless())
    wait_until(lambda: worker.ask(inf, seconds=0.02) or worker.steps)
    wait_until(lambda: not worker.busy and not any(worker.is_alive() for worker in workers))
    assert threading.current_thread() not in workers
    assert not worker.ended


def test_a_crash_in_the_solver_becomes_a_sentence(wait_until):
    worker = BackgroundRun(1 / 0 for _ in range(1))
    worker.ask(inf, 60)
    wait_until(lambda: worker.ended)
    assert worker.result is None
    assert "ZeroDivisionError" in worker.error

"""The clock and the threads behind the player."""

import threading
from itertools import count
from math import inf

import pytest

from sdtr_core import Block, Options, Problem, iterate, load, solve
from sdtr_ui.runtime import budget
from sdtr_ui.runtime.background_run import Feed
from sdtr_ui.screens.solve.playback import Race


def both(**options):
    return {name: Options(method=name.lower(), **options) for name in ("SDTR", "TR")}


def idle(race):
    return not any(lane.feed.busy for lane in race.lanes)


@pytest.mark.parametrize("preset", ["default", "paper"])
def test_propane_plays_for_ten_seconds_and_moves_on_every_tick(preset, wait_until):
    race = Race(load("propane"), both(preset=preset))
    for lane in race.lanes:
        lane.feed.ask(inf, 60)
    race.play()
    clocks = []
    while not race.finished:
        wait_until(lambda: idle(race))
        race.tick(len(clocks) / 8, speed=1)
        clocks.append(race.clock)
    assert 9.5 <= len(clocks) / 8 <= 11
    assert clocks == sorted(set(clocks))


def test_a_race_finds_what_the_library_finds(finish):
    problem = load("two_cans")
    race = finish(Race(problem, both()))
    for lane in race.lanes:
        assert lane.result(race.clock).to_dict() == solve(problem, race.entries[lane.name]).to_dict()


def test_a_rehearsal_is_the_run_itself_and_shows_nothing_early(monkeypatch, wait_until):
    monkeypatch.setattr("sdtr_ui.screens.solve.playback.REHEARSAL", 600)
    race = Race(load("two_cans"), both())
    wait_until(lambda: race.length)
    assert race.length == max(solve(race.problem, options).total_calls for options in both().values())
    assert [(lane.shown(race.clock), lane.result(race.clock)) for lane in race.lanes] == [(0, None)] * 2


def test_a_race_keeps_to_the_apps_budget_whatever_it_is_asked(monkeypatch, finish, expensive):
    monkeypatch.setitem(budget.CEILINGS, "max_calls", 20)
    race = finish(Race(load("propane"), both(max_calls=10**9)))
    assert all(lane.feed.result.status == "limit" and lane.feed.calls <= 20 for lane in race.lanes)
    assert budget.capped(load("propane"), Options()).max_seconds == budget.CEILINGS["max_seconds"]
    assert budget.capped(expensive, Options(max_seconds=1e6)) == Options(max_seconds=1e6)


def test_step_visits_every_step_of_every_lane_and_then_the_end(wait_until):
    problem, ticks = load("two_cans"), count()
    stops = {step.calls for options in both().values() for step in iterate(problem, options)}
    stops |= {solve(problem, options).total_calls for options in both().values()}
    race, visited = Race(problem, both()), []
    while not race.finished:
        race.step()
        wait_until(lambda: race.tick(next(ticks), 1) or not race.moving)
        visited.append(race.clock)
    assert visited == sorted(stops)


def test_costly_calls_are_spent_only_on_steps_that_are_asked_for(expensive, wait_until):
    race = Race(expensive, {"TR": Options(method="tr")})
    wait_until(lambda: idle(race))
    assert expensive.oracle.calls == 0
    race.step()
    wait_until(lambda: race.tick(0, 1) or not race.moving)
    wait_until(lambda: idle(race))
    steps = race.lanes[0].feed.steps
    assert len(steps) == 2
    assert race.clock == steps[0].calls


def test_the_controls_answer_while_a_call_is_under_way(expensive, wait_until):
    expensive.oracle.gate.clear()
    race = Race(expensive, {"TR": Options(method="tr")})
    race.play()
    race.tick(0, inf)
    assert expensive.oracle.entered.wait(60)
    race.tick(1, inf)
    race.pause()
    assert (race.moving, race.clock) == (False, 0)
    expensive.oracle.gate.set()
    wait_until(lambda: idle(race))
    assert len(race.lanes[0].feed.steps) == 1


def test_reset_lets_the_call_under_way_finish_and_makes_no_other(wait_until):
    calls, gate = [], threading.Event()

    def analysis(x):
        calls.append(x)
        return [x @ x * gate.wait(60)]

    problem = Problem.from_blocks(Block(function=analysis, start=[1, 2, 3]), [])
    dropped, next_one = (Race(problem, {"TR": Options(method="tr")}) for _ in range(2))
    for race in (dropped, next_one):
        race.play()
        race.tick(0, inf)
        wait_until(lambda: calls)
    for race in (dropped, next_one):
        race.close()
    gate.set()
    wait_until(lambda: idle(dropped) and idle(next_one))
    assert len(calls) == 1


def test_an_endless_run_that_nobody_watches_stops_and_leaves_no_thread(wait_until):
    step, workers = next(iterate(load("two_cans"))), set()

    def endless():
        while True:
            workers.add(threading.current_thread())
            yield step

    feed = Feed(endless())
    wait_until(lambda: feed.ask(inf, seconds=0.02) or feed.steps)
    wait_until(lambda: not feed.busy and not any(worker.is_alive() for worker in workers))
    assert threading.current_thread() not in workers
    assert not feed.ended


def test_a_crash_in_the_solver_becomes_a_sentence(wait_until):
    feed = Feed(1 / 0 for _ in range(1))
    feed.ask(inf, 60)
    wait_until(lambda: feed.ended)
    assert feed.result is None
    assert "ZeroDivisionError" in feed.error

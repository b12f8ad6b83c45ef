"""Runs of one problem, played side by side on one clock that counts calls."""

from bisect import bisect_right
from collections.abc import Mapping
from math import inf
from operator import attrgetter
from threading import Event
from time import monotonic
from uuid import uuid4

from sdtr_core import Options, Problem, iterate
from sdtr_core.exports.record import Record
from sdtr_core.records import Result, Step
from sdtr_ui.runtime import budget
from sdtr_ui.runtime.background_run import Feed

DURATION = 10.0
"""Seconds that a race of known length takes at speed 1."""
SLOWEST, GROWTH = 3.0, 0.4
"""For an unknown length: the first calls a second to each subproblem, and the share gained each second."""
LOOK_AHEAD = 0.5
"""The solvers keep this many seconds of play ahead of the clock. No tick is longer."""
REHEARSAL, PATIENCE = 6.0, 0.7
"""Seconds that a rehearsal may take, and that the clock waits for it before setting off."""

_calls = attrgetter("calls")


class Lane:
    """One run. A problem made of formulas is rehearsed: solved ahead, to learn its length and its end."""

    def __init__(self, name: str, problem: Problem, options: Options) -> None:
        self.name = name
        self._dropped = Event()
        self.feed = Feed(iterate(budget.until(problem, self._dropped), budget.capped(problem, options)))
        self._rehearsal_ends = -inf if budget.costly(problem) else monotonic() + REHEARSAL
        self.rest()

    @property
    def rehearsing(self) -> bool:
        return not self.feed.ended and monotonic() < self._rehearsal_ends

    def ask(self, calls: float) -> None:
        """Have the solver reach a step beyond `calls`."""
        self.feed.ask(inf if self.rehearsing else calls)

    def rest(self) -> None:
        """Begin no further step once the rehearsal is over."""
        if self.rehearsing:
            self.feed.ask(inf, self._rehearsal_ends - monotonic())
        else:
            self.feed.rest()

    def close(self) -> None:
        self.feed.rest()
        self._dropped.set()

    def shown(self, clock: float) -> int:
        """How many steps the clock has passed."""
        return bisect_right(self.feed.steps, clock, key=_calls)

    def latest(self, clock: float) -> Step | None:
        count = self.shown(clock)
        return self.feed.steps[count - 1] if count else None

    def over(self, clock: float) -> bool:
        return self.feed.ended and clock >= self.feed.calls

    def result(self, clock: float) -> Result | None:
        return self.feed.result if self.over(clock) else None

    def next_stop(self, clock: float) -> float | None:
        """The calls at the next step, or at the end. None while the solver is still working it out."""
        ended, count = self.feed.ended, self.shown(clock)
        if count < len(self.feed.steps):
            return self.feed.steps[count].calls
        if ended:
            return inf if self.over(clock) else self.feed.calls
        return None


class Race:
    """Call `tick` often while `moving`. Without ticks the clock stands still, and the solvers soon do."""

    def __init__(self, problem: Problem, entries: Mapping[str, Options]) -> None:
        self.id = uuid4().hex
        self.problem = problem
        self.entries = dict(entries)
        self.lanes = [Lane(name, problem, options) for name, options in entries.items()]
        self.clock = 0.0
        self.started = self.playing = False
        self._steps_owed = 0
        self._last_tick: float | None = None
        self._waited = 0.0

    @property
    def finished(self) -> bool:
        return self.started and all(lane.over(self.clock) for lane in self.lanes)

    @property
    def moving(self) -> bool:
        return (self.playing or self._steps_owed > 0) and not self.finished

    @property
    def length(self) -> int | None:
        """The calls of the longest run, if that is known yet."""
        feeds = [lane.feed for lane in self.lanes]
        return max((feed.calls for feed in feeds), default=0) if all(feed.ended for feed in feeds) else None

    @property
    def records(self) -> list[Record]:
        """The runs that came to a result, once all have ended."""
        return [
            Record(self.problem, self.entries[lane.name], lane.feed.steps, lane.feed.result)
            for lane in self.lanes
            if self.finished and lane.feed.result
        ]

    def play(self) -> None:
        if not self.playing:
            self._command(playing=True, steps=0)

    def pause(self) -> None:
        self._command(playing=False, steps=0)

    def step(self) -> None:
        """Move on to the next step that any lane takes."""
        self._command(playing=False, steps=self._steps_owed + 1)

    def close(self) -> None:
        for lane in self.lanes:
            lane.close()

    def tick(self, now: float, speed: float) -> None:
        """Move the clock to the time `now`, in seconds, but never beyond what the solvers have reached."""
        elapsed = 0.0 if self._last_tick is None else min(now - self._last_tick, LOOK_AHEAD)
        self._last_tick = now
        if not self.moving:
            return
        if self.playing:
            self._play(elapsed, speed)
        else:
            self._take_steps()

    def _command(self, *, playing: bool, steps: int) -> None:
        self.started, self.playing, self._steps_owed, self._last_tick = True, playing, steps, None
        if not playing:
            for lane in self.lanes:
                lane.rest()

    def _play(self, elapsed: float, speed: float) -> None:
        length = self.length
        guess = max(SLOWEST * self.problem.structure.blocks, GROWTH * self.clock)
        pace = speed * (guess if length is None else max(length, 1) / DURATION)
        feeds = [lane.feed for lane in self.lanes]
        if self._waited < PATIENCE and any(lane.rehearsing for lane in self.lanes):
            self._waited += elapsed
        elif elapsed > 0:
            reached = min((feed.calls for feed in feeds if not feed.ended), default=inf)
            furthest = max((feed.calls for feed in feeds), default=0)
            self.clock = max(self.clock, min(self.clock + pace * elapsed, reached, furthest))
        for lane in self.lanes:
            lane.ask(self.clock + pace * LOOK_AHEAD)

    def _take_steps(self) -> None:
        while self.moving:
            stops = [stop for lane in self.lanes if (stop := lane.next_stop(self.clock)) is not None]
            if len(stops) < len(self.lanes):
                break
            self._steps_owed -= 1
            self.clock = min((stop for stop in stops if stop < inf), default=self.clock)
        for lane in self.lanes:
            lane.ask(self.clock)

"""The one place where a run evaluates its problem. It counts calls, recalls them, and minds the budget."""

import time
from collections import OrderedDict
from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import contextmanager
from dataclasses import replace
from os import PathLike

import numpy as np
from numpy.typing import NDArray

from sdtr_core.arrays import Bools, Floats, Ints, any_by
from sdtr_core.execution.dispatcher import Dispatcher
from sdtr_core.problem.calls import KINDS, Call, Kind, Outcome
from sdtr_core.problem.oracle import Reply
from sdtr_core.problem.problem import Problem
from sdtr_core.solver.point import Point
from sdtr_core.solver.probing import Prober
from sdtr_core.solver.settings import Settings

Keys = NDArray[np.uint64]

REMEMBERED_NUMBERS = 2_000_000
"""For each kind of call. A small problem forgets nothing; a huge one keeps its last few points."""
REMEMBERED_CALLS = 200_000
"""To Python functions, the probes of finite differences among them."""


class BudgetSpent(Exception):
    """The next evaluation would overrun a budget."""

    def __init__(self, option: str) -> None:
        self.option = option


class Evaluator:
    def __init__(
        self,
        problem: Problem,
        settings: Settings,
        executor: Executor | None = None,
        journal: str | PathLike[str] | None = None,
    ) -> None:
        self._problem, self._structure, self._settings = problem, problem.structure, settings
        self._memory = {kind: _Memory(self._structure.owners(kind), self._structure.blocks) for kind in KINDS}
        self._errors: dict[int, str] = {}
        self.calls = {kind: np.zeros(self._structure.blocks, dtype=np.intp) for kind in KINDS}
        self._seconds_left, self._deadline = settings.max_seconds, np.inf
        self._known: OrderedDict[object, Outcome] = OrderedDict()
        self._dispatcher = Dispatcher(problem, executor, journal, self._count, self.check_time)
        self.prober = Prober(problem, self._dispatcher.layout, self._fetch, settings.tolerance)
        self.first: Point | None = None
        """The first point whose values were evaluated."""

    def close(self) -> None:
        self._dispatcher.close()

    @contextmanager
    def clock_running(self) -> Iterator[None]:
        self._deadline = time.monotonic() + self._seconds_left
        yield
        self._seconds_left = self._deadline - time.monotonic()

    @property
    def total(self) -> int:
        return int(sum(counts.sum() for counts in self.calls.values()))

    def values(self, x: Floats, base: Point | None = None) -> Point:
        """The functions at x. A subproblem that reads nothing changed since `base` is not called."""
        structure = self._structure
        if base is None:
            base = Point(
                structure, x, np.zeros(structure.element_size.size), np.zeros(structure.entry_element.size)
            )
            wanted = structure.has_functions
        else:
            wanted = self._changed(x, base.x)
        point = Point(structure, x, self._call("function", x, wanted, base.inner), base.slopes)
        self.first = self.first or point
        return point

    def with_gradients(self, point: Point, base: Point | None = None, among: Bools | bool = True) -> Point:
        """A subproblem that reads nothing changed since `base`, or is not `among` these, keeps that one's."""
        wanted = self._structure.has_variables & among
        if base is not None:
            point, wanted = replace(point, slopes=base.slopes), wanted & self._changed(point.x, base.x)
        probed = wanted & self.prober.blocks
        if probed.any():
            self._afford(self.prober.cost(probed))  # Part of a gradient would be of no use.
            point = Point(self._structure, point.x, point.inner, self.prober.slopes(point, probed, False))
        slopes = self._call("gradient", point.x, wanted & ~probed, point.slopes)
        return Point(self._structure, point.x, point.inner, slopes)

    def sharpened(self, point: Point) -> Point:
        """The point with central differences for its forward ones; or itself, if they are as good already."""
        rough = self.prober.rough(point.x)
        if not rough.any():
            return point
        slopes = self.prober.slopes(point, rough, True)
        return Point(
            self._structure, point.x, point.inner, np.where(np.isfinite(slopes), slopes, point.slopes)
        )

    def hessians(self, point: Point) -> Floats:
        """The inner functions' Hessians. One that is undefined here is taken as zero."""
        structure = self._structure
        wanted = any_by(
            structure.element_owner, structure.element_curved | structure.element_squared, structure.blocks
        )
        numbers = self._call("hessian", point.x, wanted, np.zeros(int(structure.hessian_size.sum())))
        return np.where(np.isfinite(numbers), numbers, 0.0)

    def _changed(self, x: Floats, other: Floats) -> Bools:
        """The subproblems that read a variable in which the two points differ."""
        block, variable = self._structure.reads
        return any_by(block, (x != other)[variable], self._structure.blocks)

    def failure(self, point: Point, blocks: Bools) -> str:
        """Name a function of these subproblems that is undefined at the point."""
        term = int(np.flatnonzero(point.undefined_terms() & blocks[self._structure.element_owner])[0])
        function = self._problem.oracle.describe(term)
        if np.isfinite(point.terms[term]):
            function = f"the gradient of {function}"
        error = self._errors.get(int(self._structure.element_owner[term]))
        return f"{function} failed ({error})" if error else f"{function} is not a finite number"

    def check_time(self) -> None:
        if time.monotonic() > self._deadline:
            raise BudgetSpent("max_seconds")

    def _call(self, kind: Kind, x: Floats, wanted: Bools, known: Floats) -> Floats:
        memory, keys = self._memory[kind], self._keys(x)
        numbers = known.copy()
        missing = wanted & ~memory.recall(keys, wanted, numbers)
        if missing.any():
            reply = self._evaluate(kind, x, missing)
            np.copyto(numbers, reply.numbers, where=missing[memory.owners])
            memory.store(keys, missing, numbers)
        return numbers

    def _evaluate(self, kind: Kind, x: Floats, wanted: Bools) -> Reply:
        if self._dispatcher.needed:
            layout = self._dispatcher.layout
            return layout.reply(kind, self._fetch(layout.calls(kind, x, wanted)))
        self._afford(int(wanted.sum()))
        self.calls[kind] += wanted
        reply = self._problem.oracle.evaluate(kind, x, wanted)
        self._errors = dict(reply.errors)
        return reply

    def _fetch(self, calls: list[Call]) -> dict[int, Outcome]:
        """Answer calls to different subproblems, each at a point of its own."""
        outcomes = {call.block: known for call in calls if (known := self._known.get(call.key))}
        if new := [call for call in calls if call.block not in outcomes]:
            self._afford(len(new))
            outcomes |= self._dispatcher.answer(new)
        if self._problem.oracle.capabilities.black_box:
            self._known.update((call.key, outcomes[call.block]) for call in new)
            while len(self._known) > REMEMBERED_CALLS:
                self._known.popitem(last=False)
        self._errors |= {
            block: outcome.error
            for block, outcome in outcomes.items()
            if not np.isfinite(outcome.numbers).all()
        }
        return outcomes

    def _afford(self, calls: int) -> None:
        if self.total + calls > self._settings.max_calls:
            raise BudgetSpent("max_calls")
        self.check_time()

    def _count(self, call: Call) -> None:
        self.calls[call.kind][call.block] += 1

    def _keys(self, x: Floats) -> Keys:
        """A 64-bit fingerprint, for each subproblem, of the variables that it reads."""
        block, variable = self._structure.reads
        mixed = _mix((x + 0.0).view(np.uint64) ^ _mix(np.arange(1, x.size + 1, dtype=np.uint64)))
        keys = np.ones(self._structure.blocks, dtype=np.uint64)
        np.add.at(keys, block, mixed[variable])
        return keys


def _mix(bits: Keys) -> Keys:
    """The finaliser of SplitMix64 (Steele, Lea and Flood, 2014)."""
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


class _Memory:
    """Each subproblem's latest replies of one kind, in a ring."""

    def __init__(self, owners: Ints, blocks: int) -> None:
        self.owners = owners
        depth = int(np.clip(REMEMBERED_NUMBERS // (owners.size + blocks), 2, 20_000))
        self._keys = np.zeros((depth, blocks), dtype=np.uint64)
        self._numbers = np.empty((depth, owners.size))
        self._stored = np.zeros(blocks, dtype=np.intp)

    def recall(self, keys: Keys, wanted: Bools, numbers: Floats) -> Bools:
        """Fill in the wanted subproblems that are remembered, and flag them."""
        matches = self._keys[: self._stored.max() + 1] == keys
        found: Bools = matches.any(axis=0) & wanted
        places = np.flatnonzero(found[self.owners])
        numbers[places] = self._numbers[matches.argmax(axis=0)[self.owners[places]], places]
        return found

    def store(self, keys: Keys, blocks: Bools, numbers: Floats) -> None:
        slots = self._stored % len(self._keys)
        self._keys[slots[blocks], blocks] = keys[blocks]
        places = np.flatnonzero(blocks[self.owners])
        self._numbers[slots[self.owners[places]], places] = numbers[places]
        self._stored += blocks

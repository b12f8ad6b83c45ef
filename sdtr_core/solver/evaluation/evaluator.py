"""The one place where a run evaluates its problem. It counts and caches calls, and keeps to the budget."""

import time
from collections import OrderedDict
from concurrent.futures import Executor
from os import PathLike
from typing import Literal

import numpy as np

from sdtr_core.arrays import Bools, Floats, Ints, any_by, every, finite_or_zero, some
from sdtr_core.execution.dispatcher import Dispatcher
from sdtr_core.problem.calls import KINDS, Call, Kind, Outcome
from sdtr_core.problem.oracle import Reply
from sdtr_core.problem.problem import Problem
from sdtr_core.solver.evaluation.cache import Cache, fingerprints
from sdtr_core.solver.evaluation.finite_differences import FiniteDifferences
from sdtr_core.solver.evaluation.point import Point
from sdtr_core.solver.settings import Settings

CACHED_CALLS = 200_000
"""How many calls to a black box are remembered, with the probes of finite differences among them."""

FAILURE_VALUE, SUDDEN = 1e19, 1e10
"""Many analyses return 1e20 or more when they fail. A value this large, after a jump by this factor, is
one."""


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
        self._caches = {kind: Cache(self._structure.owners(kind), self._structure.blocks) for kind in KINDS}
        self.black_box = problem.oracle.capabilities.black_box
        self._errors: dict[int, str] = {}
        self.calls = {kind: np.zeros(self._structure.blocks, dtype=np.intp) for kind in KINDS}
        self.total = 0
        self._fingerprinted = problem.start.tobytes(), fingerprints(self._structure, problem.start)
        self._seconds_left, self._deadline = settings.max_seconds, np.inf
        self._known: OrderedDict[object, Outcome] = OrderedDict()
        self._dispatcher = Dispatcher(problem, executor, journal, self._count, self.check_time)
        self.layout = self._dispatcher.layout
        self.differences = FiniteDifferences(problem, self.layout, self._fetch, settings.tolerance)
        self.failures = self._dispatcher.failures
        self.differentiated: Point | None = None
        """The latest point at which all the gradients were evaluated."""
        self.first: Point | None = None
        """The first point whose values were evaluated."""

    def close(self) -> None:
        self._dispatcher.close()

    def start_clock(self) -> None:
        self._deadline = time.monotonic() + self._seconds_left

    def stop_clock(self) -> None:
        self._seconds_left = self._deadline - time.monotonic()

    @property
    def gradient_cost(self) -> float:
        """The calls that all the gradients take, over those that all the values take."""
        structure, differenced = self._structure, self.differences.blocks
        calls = self.differences.cost(differenced) + (structure.has_variables & ~differenced).sum()
        return max(float(calls / max(structure.has_functions.sum(), 1)), 1.0)

    def values(self, x: Floats, base: Point | None = None) -> Point:
        """The functions at x. A subproblem whose variables are the same as at `base` is not called."""
        structure = self._structure
        if base is None:
            base = Point(
                structure, x, np.zeros(structure.element_size.size), np.zeros(structure.entry_element.size)
            )
            wanted = structure.has_functions
        else:
            x = self._on_stored_path(x, base.x)
            wanted = self._changed(x, base.x)
        values = self._call("function", x, wanted, base.element_values)
        if self.black_box and base.element_values.any():
            values = self._without_failure_values(values, base.element_values)
        point = base.at(x, values)
        self.first = self.first or point
        return point

    def with_gradients(
        self, point: Point, base: Point | None = None, among: Bools | Literal[True] = True
    ) -> Point:
        """Evaluate the gradients of the subproblems `among` these whose variables differ from `base`."""
        wanted = self._structure.has_variables & among
        if base is not None:
            wanted &= self._changed(point.x, base.x)
        known, probed = base or point, wanted & self.differences.blocks
        if some(probed):
            self._afford(self.differences.cost(probed))  # Part of a gradient would be of no use.
            known, wanted = (
                self.differences.forward(known.at(point.x, point.element_values), probed),
                wanted & ~probed,
            )
        point = point.with_gradients(self._call("gradient", point.x, wanted, known.element_gradients), known)
        if among is True or every(among):
            self.differentiated = point
        return point

    def _on_stored_path(self, x: Floats, origin: Floats) -> Floats:
        return self._dispatcher.on_stored_path(x, origin, range(self._structure.blocks))

    def _without_failure_values(self, values: Floats, before: Floats) -> Floats:
        sudden = np.isfinite(values) & (np.abs(values) >= np.maximum(FAILURE_VALUE, SUDDEN * np.abs(before)))
        for element in np.flatnonzero(sudden).tolist():
            self._errors[int(self._structure.element_owner[element])] = f"it jumped to {values[element]:.3g}"
        return np.where(sudden, np.nan, values)

    def hessians(self, point: Point) -> Floats:
        """The elements' Hessians. One that is undefined here is taken as zero."""
        structure = self._structure
        wanted = any_by(structure.element_owner, structure.element_nonlinear, structure.blocks)
        numbers = self._call("hessian", point.x, wanted, np.zeros(self._caches["hessian"].owners.size))
        return finite_or_zero(numbers)

    def _changed(self, x: Floats, other: Floats) -> Bools:
        """The subproblems that read a variable in which the two points differ."""
        block, variable = self._structure.reads
        return any_by(block, (x != other)[variable], self._structure.blocks)

    def failure(self, point: Point, blocks: Bools) -> str:
        """Name a function of these subproblems that is undefined at the point."""
        element = int(np.flatnonzero(point.undefined_elements() & blocks[self._structure.element_owner])[0])
        function = self._problem.oracle.describe(element)
        if np.isfinite(point.terms[element]):
            function = f"the gradient of {function}"
        error = self._errors.get(int(self._structure.element_owner[element]))
        return f"{function} failed ({error})" if error else f"{function} is not a finite number"

    def check_time(self) -> None:
        if time.monotonic() > self._deadline:
            raise BudgetSpent("max_seconds")

    def _call(self, kind: Kind, x: Floats, wanted: Bools, known: Floats) -> Floats:
        if self._fingerprinted[0] != (raw := x.tobytes()):  # Values and derivatives are asked for in turn.
            self._fingerprinted = raw, fingerprints(self._structure, x)
        cache, keys, numbers = self._caches[kind], self._fingerprinted[1], known.copy()
        if some(missing := cache.recall(keys, wanted, numbers)):
            reply = self._evaluate(kind, x, missing)
            np.copyto(numbers, reply.numbers, where=missing[cache.owners])
            cache.store(keys, missing, numbers)
        return numbers

    def _evaluate(self, kind: Kind, x: Floats, wanted: Bools) -> Reply:
        if self._dispatcher.needed:
            layout = self._dispatcher.layout
            return layout.reply(kind, self._fetch(layout.calls(kind, x, wanted)))
        self._afford(count := int(np.count_nonzero(wanted)))
        self.calls[kind] += wanted
        self.total += count
        reply = self._problem.oracle.evaluate(kind, x, wanted)
        self._errors = dict(reply.errors)
        return reply

    def _fetch(self, calls: list[Call]) -> dict[int, Outcome]:
        """Solution calls to different subproblems, each at a point of its own."""
        outcomes = {call.block: known for call in calls if (known := self._known.get(call.key))}
        if new := [call for call in calls if call.block not in outcomes]:
            self._afford(len(new))
            outcomes |= self._dispatcher.answer(new)
        if self.black_box:
            self._known.update((call.key, outcomes[call.block]) for call in new)
            while len(self._known) > CACHED_CALLS:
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
        self.total += 1


class SampleEvaluator(Evaluator):
    """Evaluates a problem made of some blocks of another, whose evaluator makes and counts the calls."""

    def __init__(self, problem: Problem, settings: Settings, whole: Evaluator, blocks: Ints) -> None:
        super().__init__(problem, settings)
        self._whole, self._blocks = whole, blocks.tolist()
        self._variables = np.isin(whole._structure.variable_owner, blocks)
        self.differences.share(whole.differences, self._blocks)

    def check_time(self) -> None:
        self._whole.check_time()

    def _on_stored_path(self, x: Floats, origin: Floats) -> Floats:
        ends = np.zeros((2, self._variables.size))
        ends[:, self._variables] = x, origin
        return self._whole._dispatcher.on_stored_path(ends[0], ends[1], self._blocks)[self._variables]

    def _fetch(self, calls: list[Call]) -> dict[int, Outcome]:
        outcomes = self._whole._fetch([call._replace(block=self._blocks[call.block]) for call in calls])
        return {call.block: outcomes[self._blocks[call.block]] for call in calls}

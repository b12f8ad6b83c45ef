"""Finite differences for the blocks that have no Jacobian. The blocks take their probes side by side."""

from collections.abc import Callable

import numpy as np

from sdtr_core.arrays import Bools, Floats
from sdtr_core.execution.jobs import Layout
from sdtr_core.problem.calls import Call, Outcome
from sdtr_core.problem.differences import Differences, Probing
from sdtr_core.problem.problem import Problem
from sdtr_core.solver.evaluation.point import Point

FINEST_TOLERANCE = 1e-7
"""Rounding leaves finite differences too coarse to show optimality more finely."""

Fetch = Callable[[list[Call]], dict[int, Outcome]]


class FiniteDifferences:
    def __init__(self, problem: Problem, layout: Layout, fetch: Fetch, tolerance: float) -> None:
        self._layout, self._fetch = layout, fetch
        self.blocks = problem.structure.has_variables & problem.oracle.capabilities.differenced
        """The blocks that have no Jacobian, and so are differenced."""
        start = np.clip(problem.start, problem.lower, problem.upper)
        self._differences = {
            block: Differences(start[read], problem.lower[read], problem.upper[read], tolerance)
            for block in np.flatnonzero(self.blocks).tolist()
            for read in [self._layout.reads[block]]
        }

    @property
    def noise(self) -> float:
        """The noise that has been seen in the objective, in the user's units."""
        return sum(differences.noise for differences in self._differences.values())

    def resize(self, sizes: Floats) -> None:
        """Take the variables' typical sizes, once the run knows them."""
        for block, differences in self._differences.items():
            differences.sizes = sizes[self._layout.reads[block]]

    def widen(self, x: Floats) -> None:
        for block, differences in self._differences.items():
            differences.widen(x[self._layout.reads[block]])

    def forward_only(self, x: Floats) -> Bools:
        """The blocks whose gradients at x are less good than central differences."""
        flags = self.blocks.copy()
        for block, differences in self._differences.items():
            flags[block] = not differences.sharp_at(x[self._layout.reads[block]])
        return flags

    def cost(self, wanted: Bools) -> int:
        """The calls that new forward differences take."""
        return sum(len(self._differences[block].free) for block in np.flatnonzero(wanted).tolist())

    def gradients(self, point: Point, wanted: Bools, central: bool) -> Floats:
        """The point's element gradients, with those of the wanted blocks differenced."""
        layout, gradients = self._layout, point.element_gradients.copy()
        method = Differences.central if central else Differences.forward
        running: dict[int, Probing[Floats]] = {
            block: method(
                self._differences[block],
                point.x[layout.reads[block]],
                point.element_values[layout.places_of("function")[block]],
            )
            for block in np.flatnonzero(wanted).tolist()
        }
        outcomes: dict[int, Outcome] = {}
        while running:
            calls = []
            for block, probing in list(running.items()):
                try:
                    probe = probing.send(outcomes[block].numbers) if outcomes else next(probing)
                    calls.append(Call("function", block, probe))
                except StopIteration as end:
                    gradients[layout.places_of("gradient")[block]] = end.value.ravel()
                    del running[block]
            outcomes = self._fetch(calls)
        return gradients

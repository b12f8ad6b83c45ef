"""Finite differences and noise for the blocks of a black box. The blocks take their probes side by side."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import TypeVar

import numpy as np

from sdtr_core.arrays import Bools, Floats, Ints, sum_by
from sdtr_core.execution.jobs import Layout
from sdtr_core.problem.calls import Call, Outcome
from sdtr_core.problem.differences import Differences, Estimate
from sdtr_core.problem.noise import Probing
from sdtr_core.problem.problem import Problem
from sdtr_core.solver.evaluation.point import EPSILON, Point
from sdtr_core.solver.evaluation.scaling import Sizes

FINEST_TOLERANCE = 1e-7
"""Rounding leaves finite differences too coarse to show optimality more finely."""

CHECKED_BLOCKS = 4
"""Blocks are mostly alike, so the first differences are checked in only this many. Others show at a stall."""
CONSISTENT, CURVATURE_ALONE = 1e-3, 1e-10
"""Steps are of the wrong length if a check misses by these shares of both its change and its value."""
FLAT = 0.1
"""Where the slope is zero, a check misses by 0.3 to 0.7 of its change."""

T = TypeVar("T")
Fetch = Callable[[list[Call]], dict[int, Outcome]]


class FiniteDifferences:
    def __init__(self, problem: Problem, layout: Layout, fetch: Fetch, tolerance: float) -> None:
        self._layout, self._fetch = layout, fetch
        structure = problem.structure
        has_variables, capabilities = structure.has_variables, problem.oracle.capabilities
        self.blocks = has_variables & capabilities.differenced
        """The blocks that have no Jacobian, and so are differenced."""
        start = np.clip(problem.start, problem.lower, problem.upper)
        residuals = np.bincount(
            structure.element_owner[structure.element_squared], minlength=structure.blocks
        )
        self._differences = {
            block: Differences(
                start[read], problem.lower[read], problem.upper[read], tolerance, residuals[block]
            )
            for block in np.flatnonzero(has_variables & bool(problem.oracle.performers)).tolist()
            for read in [layout.reads[block]]
        }

    def resize(self, sizes: Sizes, forget: bool = False) -> None:
        """Take the variables' typical sizes. With `forget`, the steps so far were of the wrong length."""
        for block, differences in self._differences.items():
            differences.resize(
                sizes.variables[self._layout.reads[block]], sizes.origin[self._layout.reads[block]]
            )
            if forget:
                differences.forget()

    def share(self, other: "FiniteDifferences", blocks: list[int]) -> None:
        """Take each block for the one that `blocks` names in `other`, with its steps and its noise."""
        self._differences = {block: other._differences[blocks[block]] for block in self._differences}

    @contextmanager
    def holding(self, held: Bools, x: Floats) -> Iterator[None]:
        """For the time being, make no probe in the held variables, and give them slopes of zero."""
        free, reads = self._differences, self._layout.reads
        self._differences = {
            block: one.holding(held[reads[block]], x[reads[block]]) for block, one in free.items()
        }
        try:
            yield
        finally:
            self._differences = free

    @property
    def noise_share(self) -> float:
        """The longest step that noise has called for in any block, as a share of the spans."""
        return max((differences.noise_share for differences in self._differences.values()), default=0.0)

    def cost(self, wanted: Bools) -> int:
        """The calls that new forward differences take."""
        return sum(len(self._differences[block].free) for block in np.flatnonzero(wanted).tolist())

    def forward(self, point: Point, wanted: Bools) -> Point:
        """The point with the gradients of the wanted blocks differenced."""
        return self._with(point, self._probe(point, np.flatnonzero(wanted).tolist(), Differences.forward))

    def checked(self, point: Point) -> tuple[Point, bool]:
        """The start without slopes that are only the differences' error, and whether those fail a check.

        Such slopes would set the units. The check takes one call to each of a few blocks.
        """
        structure, count = point.structure, point.constraints.size + 1
        blocks = np.flatnonzero(self.blocks)
        if not blocks.size:
            return point, False
        found = self._check(point, blocks[:: 1 + blocks.size // (CHECKED_BLOCKS + 1)])
        miss, change, size = (sum_by(structure.element_row % count, part, count) for part in found)
        # Where a function is flat, its curvature alone makes it miss, but only by the square of the step.
        wrong = (miss > CONSISTENT * change) & (miss > CURVATURE_ALONE * size) & (size > 0)
        if wrong.any() or CONSISTENT * change[-1] < EPSILON * size[-1]:
            return point, True
        false = np.abs(point.element_gradients) <= point.gradient_errors
        if _flat(*found).any():
            false |= _flat(*self._check(point, blocks))[structure.entry_element]
        return replace(point, element_gradients=np.where(false, 0.0, point.element_gradients)), False

    def _check(self, point: Point, blocks: Ints) -> Floats:
        """For each element of the blocks, `Differences.check` and then the size of its value."""
        layout, found = self._layout, np.zeros((3, point.terms.size))
        jacobians = {
            self._differences[j]: point.element_gradients[layout.places_of("gradient")[j]] for j in blocks
        }

        def check(differences: Differences, x: Floats, values: Floats) -> Probing[tuple[Floats, Floats]]:
            return differences.check(x, values, jacobians[differences].reshape(values.size, x.size))

        for block, pair in self._probe(point, blocks.tolist(), check).items():
            elements = layout.places_of("function")[block]
            found[:, elements] = *pair, np.abs(point.element_values[elements])
        return found

    def refined(self, point: Point, suspect_noise: bool) -> Point:
        """The point with central differences, and its noise. Return the same point if it has both already.

        Noise is measured where it is suspected, and again where it has been found, as it may depend on x.
        """
        if not self._differences:
            return point
        reads = self._layout.reads
        noisy = [
            block
            for block, differences in self._differences.items()
            if (suspect_noise or np.any(differences.noise))
            and not differences.noise_known_at(point.x[reads[block]])
        ]
        self._probe(point, noisy, Differences.measure_noise)
        differenced = np.flatnonzero(self.blocks).tolist()
        forward = [
            block for block in differenced if not self._differences[block].central_at(point.x[reads[block]])
        ]
        if not noisy and not forward:
            return point
        noise = np.zeros(point.element_values.size)
        for block, differences in self._differences.items():
            noise[self._layout.places_of("function")[block]] = differences.noise
        estimates = self._probe(point, forward, Differences.central)
        defined = {block: found for block, found in estimates.items() if np.isfinite(found.jacobian).all()}
        return replace(self._with(point, defined), noise=noise)

    def curvatures(self, point: Point) -> Floats:
        """Each element's second derivative by each of its variables. It is NaN where it is not measured."""
        layout, found = self._layout, np.full(point.element_gradients.size, np.nan)
        for block in np.flatnonzero(self.blocks).tolist():
            if (measured := self._differences[block].curvatures_at(point.x[layout.reads[block]])) is not None:
                found[layout.places_of("gradient")[block]] = measured.ravel()
        return found

    def sharpened(self, point: Point, spans: Floats) -> Point:
        """The point with `Differences.sharpened` for each variable whose span is not given as 0."""
        layout, errors = self._layout, point.gradient_errors + np.zeros(point.element_gradients.size)
        blocks = {self._differences[block]: block for block in np.flatnonzero(self.blocks).tolist()}

        def sharpen(differences: Differences, x: Floats, values: Floats) -> Probing[Estimate]:
            places = layout.places_of("gradient")[blocks[differences]]
            known = (part[places].reshape(values.size, x.size) for part in (point.element_gradients, errors))
            return differences.sharpened(
                x, values, Estimate(*known), spans[layout.reads[blocks[differences]]]
            )

        return self._with(point, self._probe(point, list(blocks.values()), sharpen)) if blocks else point

    def central(self, point: Point) -> Point:
        """The point with central differences at the steps of the forward ones, whatever its noise."""
        blocks = np.flatnonzero(self.blocks).tolist()
        return self._with(point, self._probe(point, blocks, Differences.central_at_first_steps))

    def _with(self, point: Point, estimates: dict[int, Estimate]) -> Point:
        gradients = point.element_gradients.copy()
        errors, scatter = (
            part + np.zeros(gradients.size) for part in (point.gradient_errors, point.gradient_scatter)
        )
        for block, estimate in estimates.items():
            places = self._layout.places_of("gradient")[block]
            gradients[places], errors[places] = estimate.jacobian.ravel(), estimate.errors.ravel()
            scatter[places] = (estimate.errors - estimate.truncation).ravel()
        return replace(point, element_gradients=gradients, gradient_errors=errors, gradient_scatter=scatter)

    def _probe(
        self, point: Point, blocks: list[int], method: Callable[[Differences, Floats, Floats], Probing[T]]
    ) -> dict[int, T]:
        """Run a method for each of the blocks, with one probe of each in every round of calls."""
        layout, found, outcomes = self._layout, dict[int, T](), dict[int, Outcome]()
        running = {
            block: method(
                self._differences[block],
                point.x[layout.reads[block]],
                point.element_values[layout.places_of("function")[block]],
            )
            for block in blocks
        }
        while running:
            calls = []
            for block, probing in list(running.items()):
                try:
                    probe = probing.send(outcomes[block].numbers) if outcomes else next(probing)
                    calls.append(Call("function", block, probe))
                except StopIteration as end:
                    found[block] = end.value
                    del running[block]
            outcomes = self._fetch(calls)
        return found


def _flat(miss: Floats, change: Floats, size: Floats) -> Bools:
    """The elements whose differences show their curvature and no slope, as those of x² at 0 do."""
    return (change > 0) & (miss > FLAT * change) & ((size <= change) | (miss <= CURVATURE_ALONE * size))

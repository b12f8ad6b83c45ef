"""The rule `interpolation`: estimate each element's Hessian from all its recent values and gradients.

A secant update uses one pair of gradients, takes their change for the curvature at the newer one, and learns
nothing from a rejected trial. Where calls are costly, more arithmetic is worth the calls that it saves.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from sdtr_core.arrays import Bools, Floats, Ints, any_by, finite_or_zero, stacks, sum_by
from sdtr_core.problem.structure import Structure
from sdtr_core.solver.evaluation.point import Point
from sdtr_core.solver.evaluation.scaling import Scaling
from sdtr_core.solver.hessian.elements import GRADIENT_ROUNDING, VALUE_ROUNDING, ElementEstimates
from sdtr_core.solver.hessian.history import Recent, Shapes
from sdtr_core.solver.hessian.interpolant import Interpolant, Samples, turned_upward
from sdtr_core.solver.hessian.updates import Update

FEWEST_GRADIENTS, MOST_GRADIENTS = 6, 14
"""An element uses as many gradients as it has nonlinear variables, within these limits."""
TRIAL_VALUES = 3
"""It also uses this many points at which only its value is known."""
MOST_SLOPES = 240
"""The gradients of one element hold at most this many numbers, since the work grows as their cube."""
MOST_COVARIANCES = 3_000_000
"""All the elements together take at most this many. The smallest go first, and the rest keep to secants."""
MOST_HESSIAN_ENTRIES = 5_000_000
"""A problem with more than this many has no interpolation, as its history would fill the memory."""
BIAS = 1e-6
"""Forward differences give the slope at a point about this far away, in scaled units."""


def can_interpolate(structure: Structure) -> bool:
    return bool(structure.hessian_size.sum() <= MOST_HESSIAN_ENTRIES)


@dataclass(eq=False)
class _Group:
    """The elements that have the same number of nonlinear variables."""

    elements: Ints
    entries: Ints
    cells: Ints
    """Where their Hessians stand, in the order of an oracle's."""
    units: Floats
    lengths: Floats | None = None
    """Those of its first interpolant, which serve until the next gradients."""

    @property
    def areas(self) -> Floats:
        return self.units[:, :, None] * self.units[:, None, :]


class InterpolatedEstimates(ElementEstimates):
    """Secant updates run alongside. They are exact for a quadratic, so its interpolant departs from theirs.
    They alone serve a squared element, whose Gauss-Newton part matters more, and one that is too large."""

    def __init__(
        self, structure: Structure, scaling: Scaling, formula: Update, first: Update | None = None
    ) -> None:
        super().__init__(structure, scaling, formula)
        self._secants = ElementEstimates(structure, scaling, formula, first)
        self._iterates, self._trials = Recent(structure, MOST_GRADIENTS), Recent(structure, TRIAL_VALUES)
        self._shapes, self._groups, self._count = Shapes(structure), list[_Group](), 0
        self._by_secants = self._last = self._secants.hessians()
        self._inherited = False
        self._change = np.full(structure.entry_element.size, np.nan)
        """From the last gradients to those at the iterate, where an interpolant gives it."""

    def update(self, old: Point, new: Point) -> None:
        self._shapes.learn(old, new)
        self._secants.update_within(old, new, self._shapes.nonlinear())
        self._iterates.add(old, self._moved(old, new))
        self._trials.remove_newest(new)
        self._count += 1
        self._by_secants, self._groups = self._secants.hessians(), list(self._grouped())
        self._last = self._interpolate(new, new.x)

    def inherit(self, hessians: Floats) -> None:
        super().inherit(hessians)
        self._secants.inherit(hessians)
        self._by_secants = self._last = hessians
        self._inherited = True

    def learn_values(self, centre: Point, trial: Point, x: Floats) -> None:
        new = self._moved(centre, trial) & np.isfinite(trial.element_values)
        if new.any():
            self._trials.remove_newest(trial)
            self._trials.add(trial, new)
            self._interpolate(centre, x)

    def correct_slopes(self, old: Point, new: Point) -> None:
        """The earlier slopes have about the same bias, and its removal must not be taken for curvature."""
        correction = finite_or_zero(new.element_gradients - old.element_gradients)
        if correction.any() and not np.any(new.noise):
            self._iterates.gradients += correction
            self._last = self._interpolate(new, new.x)

    def forecast_gradients(self, point: Point, trial: Point) -> Floats:
        by_secants = self._secants.forecast_gradients(point, trial)
        return np.where(np.isfinite(self._change), point.element_gradients + self._change, by_secants)

    def _moved(self, old: Point, new: Point) -> Bools:
        structure = self._structure
        moved = (old.x != new.x)[structure.entry_variable]
        return any_by(structure.entry_element, moved, structure.element_size.size)

    def _grouped(self) -> Iterator[_Group]:
        structure, left = self._structure, MOST_COVARIANCES
        chosen = self._shapes.nonlinear() & ~structure.element_squared[structure.entry_element]
        first = np.cumsum(structure.hessian_size) - structure.hessian_size
        for entries in stacks(np.where(chosen, structure.entry_element, -1)):
            count, size = entries.shape
            left -= count * (_depth(size) * (size + 1) + TRIAL_VALUES) ** 2
            if left < 0 or _depth(size) < FEWEST_GRADIENTS:
                return
            elements = structure.entry_element[entries[:, 0]]
            places = entries - structure.first_entry[elements, None]
            rows = first[elements, None] + places * structure.element_size[elements, None]
            units = self._units[structure.entry_variable[entries]]
            yield _Group(elements, entries, rows[:, :, None] + places[:, None, :], units)

    def _interpolate(self, centre: Point, x: Floats) -> Floats:
        """Set the estimates to the Hessians at x of interpolants about the centre, and return them."""
        structure, shapes, hessians = self._structure, self._shapes, self._by_secants.copy()
        self._change = np.full(self._change.size, np.nan)
        # Between samples that all fit a convex objective, negative curvature is mostly the interpolant's own.
        convex = shapes.not_quadratic & ~shapes.not_convex & (structure.element_row < 0)
        for group, samples in zip(self._groups, self._samples(centre), strict=True):
            elements, entries, cells, areas = group.elements, group.entries, group.cells, group.areas
            last = finite_or_zero(self._last[cells] * areas)
            # Only the last estimate holds curvature that was inherited, or that earlier samples showed.
            earlier = last * (self._inherited or self._count > _depth(entries.shape[1]))
            expected = np.where(shapes.not_quadratic[elements, None, None], earlier, hessians[cells] * areas)
            interpolant = Interpolant(samples, expected, last, group.lengths)
            group.lengths = interpolant.lengths
            s = (x - centre.x)[structure.entry_variable[entries]] / group.units
            change, found = interpolant.derivatives(s)
            sound = np.isfinite(found / areas).all(axis=(1, 2))
            found[sound & convex[elements]] = turned_upward(found[sound & convex[elements]])
            hessians[cells[sound]] = (found / areas)[sound]
            self._change[entries[sound]] = (change / group.units)[sound]
        self.assign(hessians)
        return hessians

    def _samples(self, centre: Point) -> Iterator[Samples]:
        """Those of each group, in scaled units."""
        structure, iterates = self._structure, self._iterates
        depth = min(self._count, max((_depth(group.entries.shape[1]) for group in self._groups), default=0))
        moves = finite_or_zero(
            np.vstack([iterates.x[:depth], self._trials.x]) - centre.x[structure.entry_variable]
        )
        values = np.vstack([iterates.values[:depth], self._trials.values])

        def totals(rows: Floats) -> Floats:
            return np.array([sum_by(structure.entry_element, row, values.shape[1]) for row in rows])

        errors = centre.gradient_errors + np.zeros(moves.shape[1])
        scatter = centre.gradient_scatter + np.zeros(moves.shape[1])
        rises = values - centre.element_values - totals(moves * centre.element_gradients)
        rise_errors = VALUE_ROUNDING * (np.abs(values) + np.abs(centre.element_values)) + 2 * centre.noise
        rise_errors += totals(np.abs(moves) * errors) + GRADIENT_ROUNDING * centre.reach
        for group in self._groups:
            entries, units = group.entries, group.units[:, None]
            sloped = min(depth, _depth(entries.shape[1]))
            rows = np.r_[:sloped, depth : depth + TRIAL_VALUES]
            points = moves[rows[:, None], entries[:, None]] / units
            rise, error = (part[rows, group.elements[:, None]] for part in (rises, rise_errors))
            if errors.any():
                error += BIAS * np.abs(rise) / np.maximum(np.abs(points).max(axis=2), BIAS**2)
            gradients = iterates.gradients[rows[:sloped, None], entries[:, None]]
            change = gradients - centre.element_gradients[entries[:, None]]
            change_error = GRADIENT_ROUNDING * np.abs(gradients) + 2 / 3 * scatter[entries[:, None]]
            yield Samples(points, rise, change * units, error, change_error * units)


def _depth(size: int) -> int:
    """How many gradients an element with this many nonlinear variables uses."""
    return min(max(size, FEWEST_GRADIENTS), MOST_GRADIENTS, MOST_SLOPES // size)

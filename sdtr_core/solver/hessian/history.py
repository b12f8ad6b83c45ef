"""What a run has seen of each element: its latest values and gradients, and what they show of its shape."""

import numpy as np

from sdtr_core.arrays import Bools, Floats, any_by, sum_by
from sdtr_core.problem.structure import Structure
from sdtr_core.solver.evaluation.point import Point
from sdtr_core.solver.hessian.elements import GRADIENT_ROUNDING, VALUE_ROUNDING

PARABOLIC = 1e-3
"""A function counts as quadratic while its values miss a parabola by less than this share of its bend."""


class Recent:
    """Each element's latest points, newest first. Elements move at different times, as in Step 2."""

    def __init__(self, structure: Structure, depth: int) -> None:
        self._structure = structure
        self.x = np.full((depth, structure.entry_element.size), np.nan)
        """By entry. It is NaN where there is no point yet."""
        self.values = np.zeros((depth, structure.element_size.size))
        self.gradients = np.zeros(self.x.shape)

    def add(self, point: Point, elements: Bools) -> None:
        entries = elements[self._structure.entry_element]
        for rows, new, chosen in self._parts(point, elements, entries):
            rows[1:, chosen], rows[0, chosen] = rows[:-1, chosen], new[chosen]

    def remove_newest(self, point: Point) -> None:
        """Forget the newest point of each element for which it is this one."""
        structure = self._structure
        other = point.x[structure.entry_variable] != self.x[0]
        elements = ~any_by(structure.entry_element, other, structure.element_size.size)
        entries = elements[structure.entry_element]
        for rows, _, chosen in self._parts(point, elements, entries):
            rows[:-1, chosen] = rows[1:, chosen]
        self.x[-1, entries] = np.nan

    def _parts(self, point: Point, elements: Bools, entries: Bools) -> list[tuple[Floats, Floats, Bools]]:
        return [
            (self.x, point.x[self._structure.entry_variable], entries),
            (self.values, point.element_values, elements),
            (self.gradients, point.element_gradients, entries),
        ]


class Shapes:
    """Each flag is set for good, by the first pair of gradients that shows it."""

    def __init__(self, structure: Structure) -> None:
        self._structure = structure
        self._moved, self._changed = np.zeros((2, structure.entry_element.size), dtype=bool)
        self.not_quadratic, self.not_convex = np.zeros((2, structure.element_size.size), dtype=bool)

    def learn(self, old: Point, new: Point) -> None:
        def total(entries: Floats) -> Floats:
            return sum_by(self._structure.entry_element, entries, old.element_values.size)

        s, y = (new.x - old.x)[self._structure.entry_variable], new.element_gradients - old.element_gradients
        errors = old.gradient_errors + new.gradient_errors
        rounding = GRADIENT_ROUNDING * (np.abs(old.element_gradients) + np.abs(new.element_gradients))
        self._moved |= s != 0
        self._changed |= np.abs(y) > rounding + (old.gradient_scatter + new.gradient_scatter) / 3
        # These are the heights of each end above the other's tangent, which are equal on a parabola.
        ahead = new.element_values - old.element_values - total(s * old.element_gradients)
        behind = total(s * y) - ahead
        error = VALUE_ROUNDING * (np.abs(old.element_values) + np.abs(new.element_values)) + 4 * new.noise
        error += total(np.abs(s) * (errors + PARABOLIC * np.abs(y))) + GRADIENT_ROUNDING * new.reach
        self.not_quadratic |= np.abs(ahead - behind) / 2 > error
        self.not_convex |= np.minimum(ahead, behind) < -error

    def nonlinear(self) -> Bools:
        """The entries whose slope has changed. If one did so with its variable held, as in x·y, then any
        variable that has moved may be the cause."""
        structure = self._structure
        unexplained = any_by(structure.entry_element, self._changed & ~self._moved, self.not_convex.size)
        return self._changed | (self._moved & unexplained[structure.entry_element])

"""The Hessian estimates whose sum is B: one for each subproblem (section 4.1), or one for each term."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sdtr_core.arrays import Bools, Floats, Ints, batches, sum_by
from sdtr_core.problem.structure import Structure
from sdtr_core.solver.point import EPSILON, Point, row_weights
from sdtr_core.solver.scaling import Scaling
from sdtr_core.solver.updates import Update
from sdtr_core.sparse import Pattern, Sparse


@dataclass(eq=False)
class _Batch:
    """Estimates of one size. Row k of `places` says where the gradient of the k-th is found."""

    places: Ints
    variables: Ints
    matrices: Floats

    def update(
        self, formula: Update, step: Floats, change: Floats, units: Floats, noise: Floats | None = None
    ) -> None:
        s, y = step[self.variables], change[self.places]
        useful = s.any(axis=1)
        if noise is not None:
            miss = y - np.einsum("kij,kj->ki", self.matrices, s)
            useful &= (np.abs(miss) > noise[self.places]).any(axis=1)
        unit = units[self.variables[useful]]
        scale = unit[:, :, None] * unit[:, None, :]
        updated = formula(self.matrices[useful] * scale, s[useful] / unit, y[useful] * unit) / scale
        sound = np.isfinite(updated).all(axis=(1, 2))
        self.matrices[np.flatnonzero(useful)[sound]] = updated[sound]


def _pattern(batches: list[_Batch]) -> Pattern:
    whole = Sparse.total([Sparse.blocks(batch.variables, batch.matrices) for batch in batches])
    return Pattern(whole.rows, whole.columns)


def _flat(stacks: list[Floats]) -> Floats:
    return np.concatenate([np.zeros(0), *(stack.ravel() for stack in stacks)])


class SubproblemEstimates:
    """B_j over (x₀, x_j), starting from the identity in scaled units and updated by (11) and (12)."""

    def __init__(self, structure: Structure, movable: Bools, scaling: Scaling, formula: Update) -> None:
        self._structure, self._formula, self._units = structure, formula, scaling.variables
        size, owner = movable.size, structure.variable_owner
        linking, own = np.flatnonzero(movable & (owner == 0)), np.flatnonzero(movable & (owner > 0))
        pairs = np.flatnonzero(structure.has_variables)[:, None] * size + linking
        pairs = np.sort(np.append(pairs, owner[own] * size + own))
        entries = structure.element_owner[structure.entry_element] * size + structure.entry_variable
        self._entry_pair = np.where(movable[structure.entry_variable], np.searchsorted(pairs, entries), -1)
        self._pairs = pairs.size
        self._batches = []
        for places in batches(pairs // size):
            variables = pairs[places] % size
            diagonal = scaling.objective / self._units[variables] ** 2
            self._batches.append(_Batch(places, variables, diagonal[:, :, None] * np.eye(places.shape[1])))
        self._pattern = _pattern(self._batches)

    def matrix(self) -> Sparse:
        return self._pattern.filled(_flat([batch.matrices for batch in self._batches]))

    def update(self, old: Point, new: Point, multipliers: Floats) -> None:
        weights = row_weights(self._structure, multipliers)[self._structure.entry_element]
        change = sum_by(self._entry_pair, weights * (new.entries - old.entries), self._pairs)
        for batch in self._batches:
            batch.update(self._formula, new.x - old.x, change, self._units)


class TermEstimates:
    """One estimate for each inner function u, over just the variables that it reads, starting from zero.

    They do not depend on the multipliers, so they stay true when those change. A term w·u² has the Hessian
    2w(∇u∇uᵀ + u∇²u), of which the first (Gauss-Newton) part needs no estimate.
    """

    def __init__(self, structure: Structure, scaling: Scaling, formula: Update) -> None:
        self._structure, self._formula, self._units = structure, formula, scaling.variables
        nonlinear = (structure.element_curved | structure.element_squared)[structure.entry_element]
        self._batches = [
            _Batch(places, structure.entry_variable[places], np.zeros((*places.shape, places.shape[1])))
            for places in batches(np.where(nonlinear, structure.entry_element, -1))
        ]

    @cached_property
    def _pattern(self) -> Pattern:
        return _pattern(self._batches)

    def matrix(self, point: Point, multipliers: Floats) -> Sparse:
        structure = self._structure
        weights = row_weights(structure, multipliers)
        estimated = weights * point.outer_slope
        known = 2 * weights * structure.element_weight * structure.element_squared
        stacks = []
        for batch in self._batches:
            terms, slopes = structure.entry_element[batch.places[:, 0]], point.slopes[batch.places]
            matrices = estimated[terms, None, None] * batch.matrices
            matrices += (known[terms, None] * slopes)[:, :, None] * slopes[:, None, :]
            stacks.append(matrices)
        return self._pattern.filled(_flat(stacks))

    def update(self, old: Point, new: Point) -> None:
        noise = 100 * EPSILON * (np.abs(old.slopes) + np.abs(new.slopes))
        for batch in self._batches:
            batch.update(self._formula, new.x - old.x, new.slopes - old.slopes, self._units, noise)

    def assign(self, hessians: Floats) -> None:
        """Replace the estimates with an oracle's exact Hessians."""
        structure = self._structure
        first = np.cumsum(structure.hessian_size) - structure.hessian_size
        for batch in self._batches:
            terms, size = structure.entry_element[batch.places[:, 0]], batch.places.shape[1]
            curved = structure.element_curved[terms]
            numbers = hessians[first[terms[curved], None] + np.arange(size * size)]
            batch.matrices[curved] = numbers.reshape(-1, size, size)

    def forecast(self, point: Point, x: Floats) -> Point:
        """The values that the estimates expect at x."""
        inner = point.linearised(x)
        for batch in self._batches:
            s, terms = (x - point.x)[batch.variables], self._structure.entry_element[batch.places[:, 0]]
            inner[terms] += np.einsum("ki,ki->k", s, np.einsum("kij,kj->ki", batch.matrices, s)) / 2
        return Point(self._structure, x, inner, point.slopes)

    def forecast_slopes(self, point: Point, trial: Point) -> Floats:
        """The inner functions' gradients that the estimates expect at a trial whose values are known.

        A value that misses its forecast by m, along a parabola, has a slope along the step that is off by 2m.
        """
        slopes, miss = point.slopes.copy(), trial.inner - self.forecast(point, trial.x).inner
        miss[np.abs(miss) <= 1e3 * EPSILON * (np.abs(trial.inner) + np.abs(point.inner))] = 0.0
        for batch in self._batches:
            s, terms = (trial.x - point.x)[batch.variables], self._structure.entry_element[batch.places[:, 0]]
            along = s / self._units[batch.variables] ** 2
            surprise = 2 * miss[terms] / np.maximum((along * s).sum(axis=1), 1e-300)
            slopes[batch.places] += np.einsum("kij,kj->ki", batch.matrices, s) + surprise[:, None] * along
        return slopes

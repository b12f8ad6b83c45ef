"""Standard errors of a least-squares fit: s² Z (ZᵀJᵀJZ)⁻¹ Zᵀ, where Z spans what the active rows leave free.

That matrix is the leading block of the inverse of [JᵀJ Aᵀ; A 0], so no Z is ever made.
"""

from collections.abc import Iterator

import numpy as np
from scipy.linalg import null_space
from scipy.sparse import csc_array, csr_array, diags_array

from sdtr_core.analysis.sensitivity.conditions import Conditions
from sdtr_core.analysis.sensitivity.kkt import KKT, LEFT_OVER, SHIFT, random_weights
from sdtr_core.analysis.sensitivity.optimum import Optimum, reached_by
from sdtr_core.arrays import Bools, Floats, Ints, finite_or_zero, sum_by
from sdtr_core.problem.structure import OBJECTIVE, Structure
from sdtr_core.solver.evaluation.point import Point

_NUMBERS_AT_ONCE = 2_000_000
"""Columns are solved for in batches of about this many numbers, 16 MB."""
_FEW = 300
"""Up to this many variables each get a column of their own. More are taken a subproblem's worth at a time."""
_PINNED = 1e-12
"""A scaled variance below this is what rounding left for a variable that the active rows fix."""
_MOST_BLUR = 0.1
"""The bound on a column's error, which is several times the usual error, may be this share of it."""


def residuals(structure: Structure) -> Bools:
    """The elements that are residuals. There are none unless the objective is their sum of squares."""
    terms = (structure.element_row == OBJECTIVE) & (structure.element_weight != 0)
    squares = terms & structure.element_squared & (structure.element_weight > 0)
    return squares & ~(terms & ~squares & (structure.element_size > 0)).any()


def may_be_confounded(conditions: Conditions, errors: Floats) -> bool:
    """Whether these errors in the residuals' gradients could hide that the data leave a direction open."""
    shifts = np.maximum(SHIFT, _blur(conditions.point, errors) ** 2)
    system = KKT(_normal(conditions), conditions.jacobian[:0], conditions.spans, shifts=shifts)
    return bool((system.undecided & (_blur(conditions.point, errors) > 0)).any())


def _normal(conditions: Conditions) -> csr_array:
    """JᵀWJ."""
    structure, gradients = conditions.point.structure, conditions.element_gradients
    return csr_array(gradients.T @ (diags_array(structure.element_weight * residuals(structure)) @ gradients))


def _blur(point: Point, errors: Floats | float) -> Floats:
    """The error in each column of J, as a share of the column. Columns nearer than that look alike."""
    structure = point.structure
    weights = (structure.element_weight * residuals(structure))[structure.entry_element]
    error, length = (
        sum_by(structure.entry_variable, finite_or_zero(weights * entries**2), point.x.size)
        for entries in (errors, point.element_gradients)
    )
    return np.minimum(np.sqrt(finite_or_zero(error / length)), 1.0)


class Fit:
    """NaN stands for a standard error or a covariance that does not exist."""

    def __init__(self, optimum: Optimum) -> None:
        conditions, start, structure = optimum.conditions, optimum.start, optimum.start.point.structure
        self._optimum, self._elements = optimum, residuals(structure)
        self._size, strong = conditions.point.x.size, optimum.strong
        blur = _blur(conditions.point, conditions.point.gradient_errors)
        shifts = np.maximum(SHIFT, np.append(blur**2, np.zeros(np.count_nonzero(strong))))
        system = KKT(_normal(start), start.jacobian[strong], start.spans, shifts=shifts)
        self._system = system.at(_normal(conditions), conditions.jacobian[strong])
        self.confounded: Bools = self._system.undecided[: self._size]
        """The variables that the data cannot tell apart, or that they say nothing of."""
        self.one_sided = reached_by(optimum, self._system, optimum.weak)
        """The variables whose errors a weakly active row would cut off on one side."""
        self.readings = round(float((structure.element_repeats * self._elements).sum()))
        self.fitted = self._size - int(strong.sum()) - self._surplus()
        """How many combinations of the variables the data decide."""
        self._variance = (
            self._least_squares() / (self.readings - self.fitted) if self.readings > self.fitted else np.nan
        )
        parts = optimum.parts
        self.blurred = parts.holding((blur > _MOST_BLUR) & ~self.confounded)[parts.variables]
        """The variables whose errors rest on finite differences that are too rough."""
        self._known = ~(self.confounded | self.one_sided | self.blurred | optimum.spoiled[parts.variables])
        variances = self._variances()
        self.pinned: Bools = self._known & (variances <= _PINNED)
        """The variables that the active rows fix."""
        deviations = np.sqrt(self._variance * np.where(self.pinned, 0.0, variances))
        self.standard_errors: Floats = np.where(self._known, deviations * system.scale[: self._size], np.nan)

    def covariance(self) -> Floats:
        matrix, known = np.zeros((self._size, self._size)), np.flatnonzero(self._known)
        for colours, probes in self._probes(known, np.arange(known.size), np.ones(known.size)):
            matrix[known[colours]] = self._system.solve_scaled(probes)[: self._size].T
        scale = self._system.scale[: self._size] * np.sqrt(self._variance) * ~self.pinned
        scale[~self._known] = np.nan
        matrix *= scale
        matrix *= scale[:, None]
        return (matrix + matrix.T) / 2 + 0.0

    def _least_squares(self) -> float:
        """The sum of squares after a Gauss-Newton step. In a close fit, the run's error may dwarf it."""
        conditions, strong = self._optimum.conditions, self._optimum.strong
        weights = conditions.point.structure.element_weight * self._elements
        values, gradients = finite_or_zero(conditions.point.element_values), conditions.element_gradients
        right = np.append(gradients.T @ (weights * values), np.zeros(np.count_nonzero(strong)))
        left = values - gradients @ self._system.solve(right)[: self._size]
        return float(np.fmin(weights @ left**2, weights @ values**2))

    def _surplus(self) -> int:
        """The directions that the data leave undecided, less the rows that are redundant."""
        structure, undecided = (
            self._optimum.conditions.point.structure,
            np.flatnonzero(self._system.undecided),
        )
        owners = structure.variable_owner
        rows = np.concatenate([structure.constraint_owner, owners, owners])[self._optimum.strong]
        colours = _colours(np.append(owners, rows)[undecided])
        # The dimension of a null space is the trace of the projection on it.
        signs, trace = np.sign(random_weights(undecided.size, 1)[:, 0]), np.zeros(self._system.scale.size)
        for _, probes in self._probes(undecided, colours, signs):
            trace += (probes * self._system.null_part(probes).clip(-1e3, 1e3)).sum(axis=1)
        return round(
            float(finite_or_zero(trace[: self._size]).sum() - finite_or_zero(trace[self._size :]).sum())
        )

    def _variances(self) -> Floats:
        """The scaled diagonal. Given the linking variables the subproblems are independent, so one solve
        serves a variable of each, once what passes between them through the linking ones is taken out."""
        owners, size = self._optimum.conditions.point.structure.variable_owner, self._size
        known = np.flatnonzero(~self.confounded)
        colours, variances = _colours(owners[known]), np.zeros(size)
        shared = (
            self._shared_factor(np.flatnonzero(owners == 0))
            if np.unique(colours).size < known.size
            else np.zeros((size, 0))
        )
        for _, probes in self._probes(known, colours, np.ones(known.size)):
            own = self._system.solve_scaled(probes)[:size] - shared @ (shared.T @ probes[:size])
            variances += (probes[:size] * own).sum(axis=1)
        return variances + (shared**2).sum(axis=1)

    def _shared_factor(self, linking: Ints) -> Floats:
        """F, such that FFᵀ is the part of the covariance that the linking variables explain."""
        units = np.zeros((self._system.scale.size, linking.size))
        units[linking, np.arange(linking.size)] = 1.0
        if self.confounded[linking].any():  # Only the combinations that the data decide have a covariance.
            units = units @ null_space(self._system.null_part(units)[linking].T, rcond=LEFT_OVER)
        if not units.size:
            return np.zeros((self._size, 0))
        columns = self._system.solve_scaled(units)
        variances, vectors = np.linalg.eigh(units.T @ columns)
        kept = variances > _PINNED
        return columns[: self._size] @ vectors[:, kept] / np.sqrt(variances[kept])

    def _probes(self, places: Ints, colours: Ints, entries: Floats) -> Iterator[tuple[Ints, Floats]]:
        """Batches of columns. Each has the entries of one colour at their places."""
        height, count = self._system.scale.size, int(colours.max(initial=-1)) + 1
        matrix = csc_array((entries, (places, colours)), shape=(height, count))
        for first in range(0, count, width := max(1, _NUMBERS_AT_ONCE // height)):
            yield np.arange(first, min(first + width, count)), matrix[:, first : first + width].toarray()


def _colours(owners: Ints) -> Ints:
    """Numbers that differ within a subproblem, and that no linking variable shares with any other."""
    if owners.size <= _FEW:
        return np.arange(owners.size)
    order, ranks = np.argsort(owners, kind="stable"), np.empty_like(owners)
    ranks[order] = np.arange(owners.size) - np.searchsorted(owners[order], owners[order])
    return ranks + (owners > 0) * np.count_nonzero(owners == 0)

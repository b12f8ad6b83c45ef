"""What counts as feasible, as stationary and as settled.

Each test compares numbers of one unit that are known at the point itself. The start only supplies floors, far
below its own sizes, for quantities that tend to zero and so give nothing to compare with.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import wraps

import numpy as np

from sdtr_core.arrays import Bools, Floats, add_up, any_by, every, finite_or_zero, largest, sum_by
from sdtr_core.problem.problem import Problem
from sdtr_core.solver.bounds import Bounds
from sdtr_core.solver.evaluation.point import Point
from sdtr_core.solver.evaluation.scaling import Sizes
from sdtr_core.sparse import Sparse

VANISHED = 1e-6
"""A variable or a slope counts as no less than this share of its size at the start, since it may be zero."""
VANISHED_OBJECTIVE = 1e-10
"""The same for the objective, which near a minimum of zero falls as the square of the variables' error."""
QP_ERROR = 1e-9
"""The share of the multipliers' pull on a variable that the QP solver may leave unbalanced."""
CANCELLING, TELLING = 10.0, 0.01
"""Multipliers prove nothing if they pull this many times harder than the objective does, and their
gradients' errors come to this share of its slope."""
NOISY_SLOPE = 1e-5
"""A noisy slope errs by at least this share, since a value near 0 may show less noise than its probes."""


def _kept(method: Callable[["Tolerances", Point, float], Floats]) -> Callable[..., Floats]:
    """Keep each answer with its point, since one step asks for it many times."""

    @wraps(method)
    def kept(self: "Tolerances", point: Point, floor: float = 1.0) -> Floats:
        key = method, self.sizes, floor
        if (answer := point.derived.get(key)) is None:
            answer = point.derived[key] = method(self, point, floor)
        return answer

    return kept


@dataclass(eq=False)
class Tolerances:
    problem: Problem
    sizes: Sizes
    """The typical sizes, from the start or from the latest rescaling."""
    first_objective: float
    movable: Bools
    tolerance: float

    def __post_init__(self) -> None:
        self.first_sizes = self.sizes

    def resize(self, sizes: Sizes) -> None:
        self.sizes = sizes

    @_kept
    def spans(self, point: Point, floor: float = 1.0) -> Floats:
        """Each variable's distance from its origin, but at least `floor` times its typical size."""
        return np.maximum(np.abs(point.x - self.sizes.origin), floor * self.sizes.variables)

    def distance(self, point: Point, x: Floats) -> float:
        """How far x is from a point, in that point's spans."""
        return largest(np.abs(x - point.x) / self.spans(point))

    @_kept
    def constraint_sizes(self, point: Point, floor: float = 1.0) -> Floats:
        """The size of each constraint's terms, and of its change as the variables move by their spans."""
        structure, spans = point.structure, self.spans(point, floor)
        changes = finite_or_zero(np.abs(point.term_gradients) * spans[structure.entry_variable])
        return structure.by_constraint(np.abs(point.terms)) + sum_by(
            structure.entry_row, changes, point.constraints.size
        )

    def allowance(self, point: Point) -> Floats:
        """The violation allowed in each constraint: a share of its size or of 1, or else its own error."""
        return np.maximum(self.tolerance / 10 * np.minimum(self.constraint_sizes(point), 1.0), point.leeway)

    def feasible(self, point: Point) -> bool:
        if point.violation == 0:
            return True
        if point.violation > max(self.tolerance / 10, largest(point.leeway)):
            return False
        return every(point.violations <= self.allowance(point))

    def strictly_feasible(self, point: Point) -> bool:
        """The test for a run that could still go on, which forgives rounding only up to the tolerance."""
        if point.violation == 0:
            return True
        sizes = np.minimum(self.constraint_sizes(point, VANISHED), 1.0)
        allowed = point.rounding.clip(self.tolerance / 10 * sizes, self.tolerance * sizes)
        noise = point.structure.by_constraint(point.noise + np.zeros(point.terms.size))
        return bool((point.violations <= np.maximum(allowed, noise)).all())

    def objective_scale(self, point: Point, floor: float = VANISHED_OBJECTIVE) -> float:
        """The size of the objective's terms, up to how much it has varied, which no constant affects."""
        first = self.sizes.objective
        varied = max(first, self.first_objective - point.objective)
        return min(max(point.objective_size, floor * first), varied)

    def better(self, point: Point, other: Point) -> bool:
        """Whether a point is better than another by more than the tolerance."""
        if not self.feasible(other):
            return point.violation < 0.99 * other.violation
        return other.objective - point.objective > self.tolerance * self.objective_scale(point, VANISHED)

    def complementary(self, point: Point, multipliers: Floats) -> Floats:
        """The multipliers, with zero for each inequality that is not active."""
        slack = np.maximum(-point.constraints - point.leeway, 0.0) * ~point.structure.equality
        near = slack <= self.tolerance * self.constraint_sizes(point)
        harmless = multipliers * slack <= self.tolerance * max(
            point.objective_size, self.objective_scale(point, VANISHED)
        )
        return np.where(near & harmless, multipliers, 0.0)

    def stationary(
        self, point: Point, multipliers: Floats, bounds: Bounds, hessian: Sparse, exact: bool
    ) -> bool:
        """The first-order conditions, for each variable moved by its span or to its bound.

        The move may lower the Lagrangian by no more than the tolerance. Or else curvature must end the
        descent so soon that the gain is lost in rounding. An estimated `hessian` is huge at a kink, so it is
        trusted only once the slope has nearly vanished.
        """
        structure, spans, size = point.structure, self.spans(point), point.x.size
        multipliers = self.complementary(point, multipliers)
        if np.count_nonzero(point.gradient_errors):
            # A huge multiple of a gradient's error would excuse any slope.
            clear = np.abs(point.element_gradients) > 3 * point.gradient_errors
            multipliers = multipliers * any_by(structure.entry_row, clear, multipliers.size)
            if np.any(point.noise) and self._cancelling(point, multipliers):
                return False
        gradient = point.lagrangian_gradient(multipliers) * self.movable
        room = np.where(gradient > 0, point.x - bounds.lower, bounds.upper - point.x)
        weights = np.abs(np.concatenate([multipliers, [1.0]]))[structure.entry_row]
        shares = np.where(structure.entry_row < 0, self.tolerance, QP_ERROR)
        errors = weights * (shares * np.abs(point.term_gradients) + point.gradient_errors)
        slope = np.maximum(np.abs(gradient) - add_up(structure.entry_variable, errors, size), 0.0)
        gain = slope * np.minimum(room, spans)

        curvature = hessian.diagonal_entries(size)
        noise = point.objective_rounding + np.abs(multipliers) @ point.rounding
        resolution = self.tolerance / 1000 * self.spans(point, VANISHED)
        shift = sum_by(hessian.rows, np.abs(hessian.entries) * resolution[hessian.columns], size)
        curbed = (slope**2 <= 40 * noise * curvature) | ((slope <= shift) & (curvature >= 0))
        curbed &= exact | (gain <= 100 * self.tolerance * self.sizes.objective)
        return bool(((gain <= self.tolerance * self.objective_scale(point, VANISHED)) | curbed).all())

    def _cancelling(self, point: Point, multipliers: Floats) -> bool:
        """Whether huge multipliers balance the objective only through the errors of differenced gradients.

        That happens where constraints are redundant, and noise makes their gradients seem independent.
        """
        structure, spans = point.structure, self.spans(point)
        weights = np.abs(np.append(multipliers, 0.0))[structure.entry_row] * spans[structure.entry_variable]
        slope = largest(np.abs(point.gradient) * spans)
        pull = largest(weights * np.abs(point.term_gradients))
        error = largest(weights * point.gradient_errors) + NOISY_SLOPE * pull
        return (
            pull > CANCELLING * slope and error > TELLING * min(slope, self.objective_scale(point, 1.0)) > 0
        )

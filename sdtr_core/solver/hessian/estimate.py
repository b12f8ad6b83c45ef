"""The sources of B. All keep estimates for the elements, since those also forecast values."""

from collections.abc import Callable

from sdtr_core.arrays import Floats, some
from sdtr_core.solver.evaluation.point import Point
from sdtr_core.solver.hessian.elements import ElementEstimates, residuals
from sdtr_core.solver.hessian.subproblems import SubproblemEstimates
from sdtr_core.sparse import Sparse

ESTIMATED_MOVES = 5
"""In a large sparse problem, later estimates hold false negative curvature that keeps every step short."""
FAST = 0.01
"""A solution counts as far away while each move changes the objective's sum of squares by this share."""


class HessianEstimate:
    """B as the sum of the elements' estimates."""

    def __init__(self, elements: ElementEstimates, hybrid: bool = False) -> None:
        """A `hybrid` B leaves out the residuals' curvature far from a solution (Fletcher and Xu, 1987)."""
        self.elements = elements
        self._hybrid = self._far = hybrid
        self.exact = False
        """Whether `elements` holds the exact Hessians at the iterate."""

    @property
    def by_element(self) -> bool:
        """Whether B is built from the elements now, and so follows the multipliers and the residuals."""
        return True

    @property
    def whole(self) -> bool:
        """Whether B is the Hessian of the Lagrangian itself, with nothing estimated or left out."""
        return self.exact and not self._far

    def matrix(self, point: Point, multipliers: Floats) -> Sparse:
        """B, the Hessian of the Lagrangian (10), in the user's units."""
        if self._far:
            return self.elements.without_residual_curvature(point, multipliers)
        return self.elements.matrix(point, multipliers)

    def drop_guesses(self) -> None:
        """Keep only the curvature that has been seen."""

    def assign(self, hessians: Floats) -> None:
        """Use exact Hessians until the iterate moves. The elements' estimates then carry on from them."""
        self.elements.assign(hessians)
        self.exact, self._far = True, False

    def learn(self, old: Point, new: Point, multipliers: Floats) -> None:
        """Take account of the gradients at two points."""
        self.elements.update(old, new)

    def move(self, old: Point, new: Point, multipliers: Floats) -> None:
        """Step 6, as the iterate moves."""
        self.learn(old, new, multipliers)
        self.exact = False
        if self._hybrid:
            before, after = (point.terms[residuals(old.structure)].sum() for point in (old, new))
            self._far = abs(after - before) > FAST * before


class Guessed(HessianEstimate):
    """Its estimates guess the curvature in directions that no step has taken, which may hide a saddle."""

    def __init__(self, guessed: ElementEstimates, seen: ElementEstimates) -> None:
        super().__init__(guessed)
        self._seen = seen

    def drop_guesses(self) -> None:
        self.elements = self._seen

    def learn(self, old: Point, new: Point, multipliers: Floats) -> None:
        for elements in {self.elements, self._seen}:
            elements.update(old, new)


class BySubproblem(HessianEstimate):
    """B as the sum of the subproblems' estimates, as in section 4.1."""

    def __init__(self, elements: ElementEstimates, subproblems: SubproblemEstimates) -> None:
        super().__init__(elements)
        self._subproblems = subproblems

    @property
    def by_element(self) -> bool:
        return self.exact

    def matrix(self, point: Point, multipliers: Floats) -> Sparse:
        return super().matrix(point, multipliers) if self.exact else self._subproblems.matrix()

    def learn(self, old: Point, new: Point, multipliers: Floats) -> None:
        super().learn(old, new, multipliers)
        self._subproblems.update(old, new, multipliers)


class Exact(HessianEstimate):
    """B from the oracle's Hessians, which are evaluated when an iterate first needs them."""

    def __init__(
        self, elements: ElementEstimates, evaluate: Callable[[Point], Floats], hybrid: bool = False
    ) -> None:
        super().__init__(elements, hybrid)
        self._evaluate = evaluate

    @property
    def _evaluating(self) -> bool:
        return True

    def matrix(self, point: Point, multipliers: Floats) -> Sparse:
        if not self.exact and self._evaluating:
            self.elements.assign(self._evaluate(point))
            self.exact = True
        return super().matrix(point, multipliers)

    def learn(self, old: Point, new: Point, multipliers: Floats) -> None:
        """Exact Hessians have nothing to learn."""


class HybridIfIndefinite(Exact):
    """It is a hybrid if the residuals make its first B plainly indefinite. Else Newton's steps are better."""

    def __init__(self, elements: ElementEstimates, evaluate: Callable[[Point], Floats]) -> None:
        super().__init__(elements, evaluate)
        self._first = True

    def matrix(self, point: Point, multipliers: Floats) -> Sparse:
        matrix, first, self._first = super().matrix(point, multipliers), self._first, False
        if first and _has_a_negative_minor(matrix, point.x.size):
            partial = self.elements.without_residual_curvature(point, multipliers)
            if not _has_a_negative_minor(partial, point.x.size):
                self._hybrid = self._far = True
                return partial
        return matrix


def _has_a_negative_minor(matrix: Sparse, size: int) -> bool:
    """Of order one or two, by more than rounding. The matrix has one entry to a place."""
    diagonal = matrix.diagonal_entries(size)
    return some(diagonal < 0) or some(
        matrix.entries**2 > 1.001 * diagonal[matrix.rows] * diagonal[matrix.columns]
    )


class EstimatedAtFirst(Exact):
    """Estimates for the first few moves, and exact Hessians after them."""

    def __init__(self, elements: ElementEstimates, evaluate: Callable[[Point], Floats], hybrid: bool) -> None:
        super().__init__(elements, evaluate, hybrid)
        self._moves = 0

    @property
    def _evaluating(self) -> bool:
        return self._moves >= ESTIMATED_MOVES

    def learn(self, old: Point, new: Point, multipliers: Floats) -> None:
        self._moves += 1
        self.elements.update(old, new)

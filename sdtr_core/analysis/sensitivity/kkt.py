"""The KKT matrix [H Aᵀ; A 0], factorised once, and the directions in which it decides nothing.

A tiny shift of the diagonal makes the factors exist even where the matrix is singular, and iterative
refinement takes its effect out again. What refinement cannot shrink lies in the null space: in x it is a flat
direction, and in the multipliers a redundant constraint.
"""

from copy import copy
from functools import cached_property

import numpy as np
from scipy.sparse import block_array, csr_array, diags_array
from scipy.sparse.linalg import splu

from sdtr_core.arrays import Bools, Floats, max_by

SHIFT = 1e-13
"""In the scaled matrix: well above rounding, and well below the least eigenvalue of NIST's hardest fits."""
_DUAL_SHARE = 0.37
"""The multipliers' shift differs from x's, so that the two do not cancel in a null vector that has both."""
_REFINEMENTS, LEFT_OVER = 8, 1e-7
"""An error counts as undecided if this many refinements leave more than this share of it."""
_SINGULAR_SHIFT, _PROJECTIONS = 1e-10, 4
"""A projection off the null space leaves rounding over the shift. So a singular matrix is factorised again,
with a larger shift where it decides nothing."""
_EQUILIBRATIONS = 8
_PIVOT_THRESHOLD = 1e-3
"""A diagonal pivot this much smaller than its column is still taken, which keeps the factors sparse."""
_KRYLOV_STEPS = 20
"""The search for negative curvature is complete with this many free directions, and a good try with more."""


def random_weights(size: int, count: int) -> Floats:
    """Columns of seeded numbers near ±1. A linear function that is zero on them is all but surely zero."""
    random = np.random.default_rng(0)
    return random.uniform(0.5, 1.5, (size, count)) * random.choice([-1.0, 1.0], (size, count))


class KKT:
    """Vectors hold x and then the multipliers, in the user's units unless they are called scaled."""

    def __init__(
        self,
        hessian: csr_array,
        jacobian: csr_array,
        spans: Floats,
        bulk: csr_array | None = None,
        shifts: Floats | float = SHIFT,
    ) -> None:
        """`bulk` adds up the sizes of H's terms, so that what is left where they cancel is not scaled up."""
        self.variables = spans.size
        self.scale = _scale(abs(hessian) if bulk is None else bulk, abs(jacobian), spans)
        self._matrix = self._scaled(hessian, jacobian)
        self._is_singular = False
        self._factorise(shifts)
        if self.undecided.any():
            self._factorise(np.maximum(shifts, _SINGULAR_SHIFT * self.undecided))
            self._is_singular = True
            del self.null_vectors

    def at(self, hessian: csr_array, jacobian: csr_array) -> "KKT":
        """The system at a point nearby, which is solved by refinement with the same factors."""
        other = copy(self)
        other._matrix = self._scaled(hessian, jacobian)
        vars(other).pop("null_vectors", None)
        return other

    @cached_property
    def null_vectors(self) -> Floats:
        """Two scaled vectors that are non-zero wherever some undecided direction is."""
        vectors = self._left_over(self._probes)
        return np.where(np.abs(vectors) <= LEFT_OVER, 0.0, np.nan_to_num(vectors, nan=1.0).clip(-1e3, 1e3))

    @property
    def undecided(self) -> Bools:
        return np.abs(self.null_vectors).max(axis=1) > 0

    def null_part(self, scaled: Floats) -> Floats:
        """The projection of scaled columns on the null space."""
        return self._left_over(scaled)

    def solve(self, right: Floats) -> Floats:
        """Solve for a vector or for columns. What lies in the null space is left out on both sides."""
        columns = self.scale[:, None] * right.reshape(self.scale.size, -1)
        return (self.scale[:, None] * self.solve_scaled(columns)).reshape(right.shape)

    def solve_scaled(self, right: Floats) -> Floats:
        solution = self._roughly(right)
        for _ in range(_REFINEMENTS):
            change = self._roughly(right - self._matrix @ solution)
            solution += change
            if (np.abs(change).max(axis=0) <= 1e-10 * np.abs(solution).max(axis=0)).all():
                break
        return solution

    def least_curved(self) -> Floats:
        """A direction in x that keeps to the constraints, and has negative curvature if one was found."""
        basis, images = np.zeros((2, _KRYLOV_STEPS, self.variables))
        vector, padding = self._probes[: self.variables, 0], np.zeros(self.scale.size - self.variables)
        for step in range(min(_KRYLOV_STEPS, self.variables)):
            for _ in range(2):
                vector = vector - (basis @ vector) @ basis
            if not (length := np.linalg.norm(vector)) > 0:
                break
            basis[step] = vector / length
            images[step] = vector = self._roughly(np.append(basis[step], padding)[:, None])[
                : self.variables, 0
            ]
        # These are eigenvalues of the reduced Hessian's inverse, so a true one is not small.
        values, vectors = np.linalg.eigh(np.nan_to_num(basis @ images.T))
        found = values[0] < -max(1e-3, 1e-9 * values[-1])
        return self.scale[: self.variables] * (vectors[:, 0] @ images) * found

    @property
    def _probes(self) -> Floats:
        return random_weights(self.scale.size, 2)

    def _factorise(self, shifts: Floats | float) -> None:
        signs = np.where(np.arange(self.scale.size) < self.variables, 1.0, -_DUAL_SHARE)
        self._shift = (signs * shifts)[:, None]
        shifted = (self._matrix + diags_array(self._shift[:, 0])).tocsc()
        try:
            self._factors = splu(shifted, diag_pivot_thresh=_PIVOT_THRESHOLD)
        except RuntimeError as error:
            raise np.linalg.LinAlgError(str(error)) from None

    def _scaled(self, hessian: csr_array, jacobian: csr_array) -> csr_array:
        scale = diags_array(self.scale)
        return csr_array(scale @ _assembled(hessian, jacobian) @ scale)

    def _left_over(self, errors: Floats) -> Floats:
        for _ in range(_REFINEMENTS):
            errors = errors - self._roughly(self._matrix @ errors)
            if np.abs(errors).max(initial=0.0) <= LEFT_OVER:
                break
        return errors

    def _roughly(self, right: Floats) -> Floats:
        """One solve with the factors. They would divide a part in the null space by the shift."""
        for _ in range(_PROJECTIONS * self._is_singular):
            right = right - (removed := self._shift * self._factors.solve(right))
            if (np.abs(removed).max(axis=0) <= 10 * _SINGULAR_SHIFT * np.abs(right).max(axis=0)).all():
                break
        solution: Floats = self._factors.solve(right)
        if self._is_singular:
            solution -= self._factors.solve(self._shift * solution)
        return solution


def _assembled(hessian: csr_array, jacobian: csr_array) -> csr_array:
    return block_array([[hessian, jacobian.T], [jacobian, None]], format="csr")


def _scale(bulk: csr_array, jacobian: csr_array, spans: Floats) -> Floats:
    """Ruiz's equilibration, from a start at which H and each constraint are of size 1 in any units."""
    curvatures = bulk @ spans * spans
    unit = np.sqrt(np.median(curvatures[curvatures > 0])) if (curvatures > 0).any() else 1.0
    slopes = jacobian @ spans
    scale = np.append(spans / unit, unit / np.where(slopes > 0, slopes, 1.0))
    matrix = _assembled(bulk, jacobian).tocoo()
    for _ in range(_EQUILIBRATIONS):
        largest = max_by(matrix.row, matrix.data * scale[matrix.col], scale.size) * scale
        scale /= np.sqrt(np.where(largest > 0, largest, 1.0))
    return scale

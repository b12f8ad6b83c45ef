"""The sparse matrix K = [B ∇cᵀ; ∇c 0] of the optimality conditions of (6), over z = (s, λ), and its factors.

QDLDL gives LDLᵀ, and D shows the inertia: B is convex along the active constraints just if D has one negative
entry for each of them (Nocedal and Wright, 2006, theorem 16.3).
"""

from collections.abc import Callable

import numpy as np
import qdldl
from scipy.sparse import csc_matrix

from sdtr_core.arrays import Bools, Floats, Ints, add_up
from sdtr_core.solver.step.model import Model
from sdtr_core.sparse import Sparse

REGULARISATION = 1e-8
"""The diagonal is moved off zero by this share, since QDLDL does not pivot. A pivot this small costs half the
digits, and a smaller one would show negative curvature that is not there."""

Solve = Callable[[Floats], Floats]


class KKT:
    """One serves many models in turn, and keeps its ordering and its factors for as long as they hold."""

    def __init__(self) -> None:
        self._source: tuple[Sparse, Sparse] | None = None
        self._ordering: _Ordering | None = None
        self._latest: tuple[Bools, Floats | float, Solve | None] | None = None

    def fill(self, model: Model) -> None:
        hessian, jacobian, size = model.hessian, model.jacobian, model.gradient.size
        if self._source and self._source[0] is hessian and self._source[1] is jacobian:
            return
        self._source, self._latest, self._variables = (hessian, jacobian), None, size
        if not (self._ordering and self._ordering.fits(model)):
            self._ordering = _Ordering(model)
        self._upper = self._ordering.triangle(hessian, jacobian)
        self._lower, self._diagonal = self._upper.T, self._upper.data[self._ordering.diagonal]
        self.row_norms = np.sqrt(np.bincount(jacobian.rows, jacobian.entries**2, model.constraints.size))
        """‖∇c_i‖₂."""
        self.curvatures = np.abs(self._diagonal[:size])
        """|B_ii|."""
        slopes = np.where(self.row_norms > 0, self.row_norms, 1.0)
        typical = max(self.curvatures.mean(), 1e-3 * hessian.largest()) or 1.0
        self._regularisation = REGULARISATION * np.append(np.full(size, typical), slopes**2 / -typical)

    def times(self, z: Floats) -> Floats:
        product: Floats = self._upper @ z + self._lower @ z - self._diagonal * z
        return product

    def factors(self, free: Bools, addition: Floats | float = 0.0) -> Solve | None:
        """What solves for the free parts of z, or None if B is not convex along the free constraints.

        `addition` goes on K's diagonal. The answer holds until the next call.
        """
        latest = self._latest
        if not (latest and np.array_equal(latest[0], free) and np.array_equal(latest[1], addition)):
            assert self._ordering
            entries = self._upper.data.copy()
            entries[self._ordering.diagonal] += self._regularisation + addition
            solve, pivots = self._ordering.factorise(entries, free)
            negative = np.count_nonzero(free[self._variables :])
            signs = np.count_nonzero(pivots < 0), np.count_nonzero(pivots > 0)
            self._latest = latest = (
                free,
                addition,
                solve if signs == (negative, free.size - negative) else None,
            )
        return latest[2]


class _Ordering:
    """The upper triangle's pattern. A part of z that is not free keeps its place, as a row of the
    identity."""

    def __init__(self, model: Model) -> None:
        hessian, jacobian, variables = model.hessian, model.jacobian, model.gradient.size
        self._pattern, size = _pattern(model), variables + model.constraints.size
        self._half, every = np.flatnonzero(hessian.rows <= hessian.columns), np.arange(size)
        rows = np.concatenate([hessian.rows[self._half], jacobian.columns, every])
        columns = np.concatenate([hessian.columns[self._half], variables + jacobian.rows, every])
        cells, places = np.unique(columns * size + rows, return_inverse=True)
        self._columns, self._rows = np.divmod(cells, size)
        self._places, self.diagonal = np.split(places, [rows.size - size])
        starts = np.searchsorted(self._columns, np.arange(size + 1))
        identity = (self._rows == self._columns) * 1.0
        self._matrix = csc_matrix((identity, self._rows, starts), shape=(size, size))
        self._solver = qdldl.Solver(self._matrix, upper=True)

    def fits(self, model: Model) -> bool:
        pairs = zip(self._pattern, _pattern(model), strict=True)
        return all(old is new or np.array_equal(old, new) for old, new in pairs)

    def triangle(self, hessian: Sparse, jacobian: Sparse) -> csc_matrix:
        entries, matrix = np.append(hessian.entries[self._half], jacobian.entries), self._matrix
        sums = add_up(self._places, entries, self._rows.size)
        return csc_matrix((sums, matrix.indices, matrix.indptr), shape=matrix.shape)

    def factorise(self, entries: Floats, free: Bools) -> tuple[Solve, Floats]:
        """The solver, and the diagonal of D."""
        entries *= free[self._rows] & free[self._columns]
        entries[self.diagonal[~free]] = 1.0
        self._matrix.data = entries
        self._solver.update(self._matrix, upper=True)
        return lambda side: self._solver.solve(np.where(free, side, 0.0)), self._solver.factors()[1]


def _pattern(model: Model) -> tuple[Ints, ...]:
    hessian, jacobian, sizes = model.hessian, model.jacobian, [model.gradient.size, model.constraints.size]
    return np.array(sizes), hessian.rows, hessian.columns, jacobian.rows, jacobian.columns

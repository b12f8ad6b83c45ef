"""Make B convex along the equalities by shifting its diagonal, until the inertia of K shows that it is.

Ipopt does the same (Wächter and Biegler, 2006, section 3.1). The inequalities and bounds that were active are
first made stiff, since B may owe its convexity at the solution to them.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from sdtr_core.arrays import Bools, Floats, add_up
from sdtr_core.solver.step.model import Model
from sdtr_core.solver.step.sparse.active_set import ActiveSet
from sdtr_core.solver.step.sparse.kkt import KKT, Solve
from sdtr_core.sparse import ZERO, Sparse

LEAST_SHIFT = 1e-10
"""The search for a shift goes no lower than this share of B's largest entry."""
SPACING, MARGIN = 3.0, 1.5
"""A shift is found to within the first factor, and raised by the second so that the QP is not singular."""
STIFFNESS = 3.0
"""In units of the shift that the equalities alone would need. More would slow the release of constraints."""
FIRMER, FIRMEST = 10.0, 1e6
"""While the active set stays the same, each new B multiplies the stiffness by the first, up to the second.
One stiff point does little against a curvature that spans many, and the shift then keeps every step short."""
SETTLED = 0.05
"""An active set stays the same if no more than this share of it changes. Among thousands, a few always do."""
EVEN_SHARE = 0.3
"""Every variable gets this share of the shift, besides a part in proportion to its own lack of convexity."""
BESIDE, DETERMINED = 1e-3, 1e-6
"""A variable is idle if it is nearer to a bound than the first, and has less than the second share of the
freedom that others have."""
LONGEST_STIFF_ROW = 100
"""A stiff row of k entries adds k² entries to B."""
INVERSE_ITERATIONS = 20
"""The shift is near the lowest eigenvalue, so this many give a direction of negative curvature."""


@dataclass(frozen=True, eq=False)
class Shifted:
    """The objective of φ plus a convex term, which holds Σ `shift`·(s − centre)²/2 for a centre to be
    chosen."""

    linear: Floats
    matrix: Sparse
    """It is over (s, t), as `solve_relaxed` takes it."""
    shift: Floats
    solve: Solve | None
    """The factors of its K, which hold until K is next factorised."""
    idle: Bools
    """The variables that the equalities hold on or beside a bound."""

    def lowest_eigenvector(self, constraints: int) -> Floats | None:
        """By inverse iteration along the constraints, unless B is convex there. Its largest entry is 1."""
        if not (self.shift.any() and self.solve):
            return None
        vector = np.random.default_rng(0).normal(size=self.linear.size)
        for _ in range(INVERSE_ITERATIONS):
            vector = self.solve(np.append(self.shift * vector, np.zeros(constraints)))[: vector.size]
            vector /= np.abs(vector).max()
        return vector


class Shifting:
    def __init__(self, kkt: KKT, check_time: Callable[[], None]) -> None:
        self._kkt, self._check_time = kkt, check_time
        self._latest: dict[str, float] = {}
        self._concavity = ZERO, 0.0
        self._determined = ZERO, np.zeros(0, dtype=bool)
        self._firmness = np.zeros(0), 1.0
        """The active set when B last changed, and the factor on the stiffness."""

    def along_constraints(self, model: Model, active: ActiveSet, start: Floats) -> Shifted:
        """`active` is the likely active set. Its bounds are made stiff where the step `start` has them."""
        size, jacobian, kkt = model.gradient.size, model.jacobian, self._kkt
        free, linear, matrix = (
            np.append(np.ones(size, dtype=bool), model.equality),
            model.gradient,
            model.hessian,
        )
        kkt.fill(model)
        idle = self._idle(model)
        if self._concavity[0] is not model.hessian:
            self._concavity = model.hessian, self._least_shift("equalities", model, free)
            limits, firmness = self._firmness
            members = np.count_nonzero(active.limits != np.append(np.zeros(size), model.equality - 1.0))
            same = limits.size and np.count_nonzero(limits != active.limits) <= SETTLED * members
            self._firmness = active.limits, min(FIRMER * firmness, FIRMEST) if same else 1.0
        shift, addition, bounds = self._concavity[1], np.zeros(free.size), active.limits[:size]
        short = np.bincount(jacobian.rows, minlength=model.constraints.size) <= LONGEST_STIFF_ROW
        rows = (active.limits[size:] == 0) & ~model.equality & short & (kkt.row_norms > 0)
        held = (bounds != 0) & ((start != 0) | (np.where(bounds > 0, model.upper, model.lower) == 0))
        if shift and (rows.any() or held.any()):
            stiffness = STIFFNESS * self._firmness[1] * shift
            weights = np.where(rows, np.sqrt(stiffness) / kkt.row_norms, 0.0)
            normals = Sparse(jacobian.rows, jacobian.columns, jacobian.entries * weights[jacobian.rows])
            gaps = np.where(rows, model.constraints, 0.0) * weights
            linear = linear + normals.transposed().times(gaps, size) - stiffness * held * start
            matrix = Sparse.total([matrix, normals.gram(rows.size, size), Sparse.diagonal(stiffness * held)])
            # In K, a stiff row is an equality that gives way in proportion to its multiplier.
            free = free | np.append(np.zeros(size, dtype=bool), rows)
            addition = np.append(stiffness * held, -(kkt.row_norms**2) * rows / stiffness)
            shift = self._least_shift("active", model, free, addition)
        shifts = MARGIN * shift * _weights(model)
        addition[:size] += shifts
        solve = kkt.factors(free, addition if addition.any() else 0.0)
        matrix += Sparse.diagonal(shifts)
        return Shifted(linear, matrix + _curvature_of_t(model, matrix, solve), shifts, solve, idle)

    def everywhere(self, model: Model) -> Sparse:
        """B, made convex in every direction."""
        size = model.gradient.size
        self._kkt.fill(model)
        shift = self._least_shift("none", model, np.arange(size + model.constraints.size) < size)
        return model.hessian + Sparse.diagonal(shift * _weights(model))

    def _idle(self, model: Model) -> Bools:
        """A random force, projected onto the equalities, shows how much freedom they leave each variable."""
        beside: Bools = np.minimum(-model.lower, model.upper) < BESIDE
        if not beside.any():
            return beside
        if self._determined[0] is not model.jacobian:
            size, zeros = beside.size, np.zeros(model.equality.size)
            dominant = np.append(np.full(size, 10 * model.hessian.largest() or 1.0), zeros)
            solve = self._kkt.factors(np.append(np.ones(size, dtype=bool), model.equality), dominant)
            force = np.append(np.random.default_rng(0).normal(size=size), zeros)
            move = np.abs(solve(force)[:size]) if solve else np.ones(size)
            self._determined = model.jacobian, move < DETERMINED * move.max()
        return beside & self._determined[1]

    def _least_shift(self, along: str, model: Model, free: Bools, stiffness: Floats | float = 0.0) -> float:
        """Each search starts from the shift that the latest one `along` the same constraints found."""
        if self._kkt.factors(free, stiffness):
            return 0.0
        size, largest = model.gradient.size, model.hessian.largest()
        low, high = LEAST_SHIFT * largest, size * largest / EVEN_SHARE
        weights = np.append(_weights(model), np.zeros(free.size - size))
        likely = [self._latest.get(along, 0.0) * SPACING**power for power in (0, -1, 1, -2)]
        while high > 1.01 * SPACING * low:
            self._check_time()
            shift = next(
                (one for one in likely if 1.01 * low < one < 0.99 * high), float(np.sqrt(low * high))
            )
            low, high = (
                (low, shift) if self._kkt.factors(free, stiffness + shift * weights) else (shift, high)
            )
        self._latest[along] = high
        return high


def _weights(model: Model) -> Floats:
    """Each variable's share of the shift, by how far its row of B is from diagonal dominance.

    An even shift that is enough for one linking variable would shorten the steps of all the others.
    """
    b = model.hessian
    terms = np.where(b.rows == b.columns, -b.entries, np.abs(b.entries))
    lack = np.maximum(add_up(b.rows, terms, model.gradient.size), 0.0)
    return EVEN_SHARE + (lack / lack[lack > 0].mean() if lack.any() else lack)


def _curvature_of_t(model: Model, matrix: Sparse, solve: Solve | None) -> Sparse:
    """Relaxing the equalities opens one more direction, which must be convex too."""
    size, violation = model.gradient.size, model.violation()[0]
    if solve is None or not violation:
        return ZERO
    normal = solve(np.append(np.zeros(size), model.excess() / violation))[:size]
    curvature = normal @ matrix.times(normal, size)
    return Sparse(np.array([size]), np.array([size]), np.array([max(-2 * curvature, 0.0)]))

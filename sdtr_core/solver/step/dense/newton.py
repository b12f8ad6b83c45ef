"""The Newton step on a known active set. It refines an answer, or finds one without a QP."""

from collections.abc import Callable

import numpy as np
from scipy.linalg.lapack import dpocon, dpotrf, dpotrs, dsycon, dsytrf, dsytrs

from sdtr_core.arrays import Bools, Floats, Ints, every, largest, some
from sdtr_core.solver.step.dense.conditions import Conditions, Derivatives
from sdtr_core.solver.step.interface import Solution
from sdtr_core.solver.step.model import Model

SINGULAR = 1e-11
"""A matrix whose reciprocal condition number is below this is taken as singular."""
BLOCK = 32
"""With room for this many columns, LAPACK factorises a large matrix in blocks, which is twice as quick."""

Solve = Callable[[Floats], Floats]


class FreeParts:
    """The parts of z = (s, λ) that are off their limits."""

    def __init__(self, variables: Bools, constraints: Bools) -> None:
        self.variables, self.constraints = variables.nonzero()[0], constraints.nonzero()[0]
        self.of_z = np.concatenate([self.variables, self.constraints + variables.size])


class Newton:
    """Moves the free parts of z to where their residuals vanish.

    Unless the diagonal has a `shift`, it does so only if that is a strict minimum over those parts.
    """

    def __init__(self, derivatives: Derivatives, free: FreeParts, shift: float = 0.0) -> None:
        self.derivatives, self._free = derivatives, free
        self._solve = _factorised(derivatives, free, shift) if free.of_z.size else None

    def step(self, qp: Conditions, z: Floats) -> Floats | None:
        free = self._free
        if not free.of_z.size:
            return z
        if self._solve is None:
            return None
        change = self._solve(qp.residuals(z)[free.of_z])
        change[: free.variables.size] *= -1.0  # The system is symmetric in s and −λ.
        z = z.copy()
        z[free.of_z] += change
        return z


def _factorised(derivatives: Derivatives, free: FreeParts, shift: float) -> Solve | None:
    size, count = free.of_z.size, free.variables.size
    if size > 2 * count and not shift:  # The constraints outnumber the variables.
        return None
    columns = derivatives.matrix.take(free.of_z, 0).take(free.variables, 1)
    if size == count and not shift:
        return by_cholesky(columns, 1.0)
    system = np.zeros((size, size))
    system[:, :count] = columns
    if shift:
        diagonal = system.ravel()[:: size + 1]
        diagonal[:count] += shift
        diagonal[count:] = -shift
    return _by_ldl(system, None if shift else size - count)


def by_cholesky(matrix: Floats, norm: float) -> Solve | None:
    """None unless every eigenvalue is clearly positive beside `norm`."""
    factor, failed = dpotrf(matrix.T, clean=False)
    if failed or not dpocon(factor, norm)[0] > SINGULAR:
        return None
    return lambda side: dpotrs(factor, side)[0]


def _by_ldl(matrix: Floats, negative: int | None) -> Solve | None:
    """From the lower triangle. None unless so many eigenvalues are `negative`, and none is nearly zero."""
    factors, pivots, failed = dsytrf(matrix.T, lwork=BLOCK * len(matrix), overwrite_a=True)
    if failed or not (negative is None or _has_inertia(factors, pivots, negative)):
        return None
    return lambda side: dsytrs(factors, pivots, side)[0]


def _has_inertia(factors: Floats, pivots: Ints, negative: int) -> bool:
    # A 2×2 pivot has an eigenvalue of each sign, and LAPACK marks both of its rows with a negative number.
    single = factors.diagonal()[pivots > 0]
    count = np.count_nonzero(np.signbit(single)) + (pivots.size - single.size) // 2
    return bool(count == negative and dsycon(factors, pivots, 1.0)[0] > SINGULAR)


class ActiveSet:
    """Which parts of z a solution has on which of their limits."""

    def __init__(self, model: Model, solution: Solution) -> None:
        step, size, self._sides = solution.step, solution.step.size, solution.sides
        involved = np.logical_or(solution.sides, model.equality)
        held, met = (
            solution.at_bound[:size],
            solution.at_bound[size:][model.scope.constraint_group] | ~involved,
        )
        active = met & involved
        self._at_bound, self._free = np.concatenate([held, met]), FreeParts(~held, active)
        # A variable that is held and did not move is on the nearer of its bounds.
        rising = np.where(step, step > 0, model.upper < -model.lower)
        self._at_upper = np.concatenate([rising, solution.sides > 0])
        self._outward = np.where(self._at_upper, 1.0, -1.0)
        self._outward[self._free.of_z] = 0.0
        self._inequalities = (active & ~model.equality).nonzero()[0] + size
        self._newton: Newton | None = None

    def minimiser(self, qp: Conditions, multipliers: Floats) -> Solution | None:
        """The strict local minimiser with this active set. Good first `multipliers` lessen its rounding."""
        size, free = qp.size, self._free
        start = np.where(self._at_upper, qp.upper, qp.lower)
        start[free.variables] = 0.0
        start[free.of_z[free.variables.size :]] = (multipliers / qp.derivatives.multiplier_units)[
            free.constraints
        ]
        if self._newton is None or self._newton.derivatives is not qp.derivatives:
            self._newton = Newton(qp.derivatives, free)
        z = self._newton.step(qp, start)
        if z is None or not (every(qp.lower <= z) and every(z <= qp.upper)):
            return None
        residuals, (slope, value) = qp.residuals(z), qp.tolerances(z)
        pushes, misses = residuals * self._outward, np.abs(residuals[size:])
        # A bound or an inequality with no force on it could hide negative curvature.
        if (
            np.count_nonzero(pushes[:size] < -slope) < size - free.variables.size
            or some(z[self._inequalities] <= slope)
            or max(largest(pushes[size:]), largest(misses[free.constraints])) > value
        ):
            return None
        return qp.solution(z, misses, self._sides, self._at_bound)

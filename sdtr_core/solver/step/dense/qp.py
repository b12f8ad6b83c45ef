"""Problem (6) with a small convex quadratic, solved by DAQP.

DAQP takes the ℓ1 penalty as it stands, as soft constraints, and finds the active set exactly. It loses digits
where the quadratic is nearly flat, so each answer is checked. One that fails is refined by a Newton step, and
PIQP solves those that still fail.
"""

from functools import lru_cache

import daqp
import numpy as np
from numpy.typing import NDArray

from sdtr_core.arrays import Floats
from sdtr_core.solver.step.dense.conditions import Conditions, FreeParts, Jacobian
from sdtr_core.solver.step.interface import Solution
from sdtr_core.solver.step.model import Model
from sdtr_core.solver.step.qp_form import Quadratic, solve_convex
from sdtr_core.sparse import Sparse

SOFT = 8
"""DAQP's code for a soft constraint."""
NO_SQUARE = 1e9
"""DAQP also adds the square of a violation, divided by this. With a larger one, it fails more often."""
SETTINGS = {"primal_tol": 1e-13, "dual_tol": 1e-14, "zero_tol": 1e-14, "eta_prox": 1e-11, "iter_limit": 2000}
UNREFINED_ACCURACY = 1e-12
"""An answer is refined if it misses an active constraint by this share of the step."""
SHIFT = 1e-13
"""This on the diagonal lets an answer be refined where its active set leaves it some freedom."""
GAP = 1e-5
"""A less accurate answer serves if duality shows that no step gains more by this share."""


def solve_dense(
    model: Model,
    jacobian: Jacobian,
    quadratic: tuple[Floats, Floats],
    radius: Floats,
    penalty: Floats,
    guess: Floats | None,
) -> Solution:
    """`quadratic` takes the place of B and ∇f. `guess` is the likely length of the step."""
    matrix, linear = quadratic
    if linear.size:
        qp = Conditions(model, jacobian, quadratic, radius, penalty, guess)
        if (found := _by_daqp(qp)) and (solution := _accurate(qp, *found)):
            return solution
    rows, columns = matrix.nonzero()
    whole = np.append(linear, penalty[model.scope.index_of_group])
    return solve_convex(model, Quadratic(whole, Sparse(rows, columns, matrix[rows, columns])), radius, guess)


def _by_daqp(qp: Conditions) -> tuple[Floats, Floats] | None:
    """z, and the duals of the limits on s. DAQP's tolerances are absolute, so it sees z over the reach."""
    size, constant, upper = qp.size, qp.constant / qp.reach, qp.upper / qp.reach
    limits, (kinds, squares) = constant[size:], _softness(size, constant.size)
    least = np.concatenate([qp.lower[:size] / qp.reach, np.where(qp.model.equality, limits, -np.inf)])
    most = np.concatenate([upper[:size], limits])
    solver = daqp.Model()
    solver.settings = SETTINGS
    if solver.setup(qp.matrix[:size], constant[:size], qp.jacobian.rows, most, least, kinds.copy())[0] < 0:
        return None
    if limits.size:
        weights = upper * (1 + 1e-12)  # Clipping then puts a broken constraint's λ exactly on its limit.
        solver.soft_weights(rho_l=squares, rho_u=squares, w_l=weights, w_u=weights)
    y, _, status, information = solver.solve()
    if status <= 0:
        return None
    duals = information["lam"]
    z, bounds = np.concatenate([y, duals[size:]]) * qp.reach, duals[:size]
    if np.count_nonzero(bounds):
        np.putmask(z[:size], bounds, np.copysign(np.inf, bounds))
    if (ignored := qp.jacobian.without_slope).size:  # DAQP ignores these, however broken they are.
        z[size + ignored] = np.sign(-limits[ignored])
    return qp.clipped(z), bounds


@lru_cache(maxsize=16)
def _softness(variables: int, size: int) -> tuple[NDArray[np.intc], Floats]:
    """The kind of each of DAQP's constraints, which begin with the limits on s, and its `NO_SQUARE`."""
    return np.where(np.arange(size) < variables, 0, SOFT).astype(np.intc), np.full(size, NO_SQUARE)


def _accurate(qp: Conditions, z: Floats, bounds: Floats) -> Solution | None:
    """DAQP's error is a share of the unconstrained step, which near a solution is far the longer."""
    if solution := qp.checked(z, UNREFINED_ACCURACY):
        return solution
    size = qp.size
    met = np.abs(z[size:]) < (1 - 1e-9) * qp.upper[size:]
    active = np.logical_or(z[size:], qp.model.equality) | (qp.residuals(z)[size:] < 0)
    refined = qp.newton(z, FreeParts(np.logical_not(bounds), met & active), SHIFT)
    solution = None if refined is None else qp.checked(qp.clipped(refined), gap=GAP)
    return solution or qp.checked(z, gap=GAP)

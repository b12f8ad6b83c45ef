"""Problem (6) with a small convex quadratic, solved by DAQP.

DAQP takes the ℓ1 penalty as it stands, as soft constraints, and finds the active set exactly. It loses digits
where the quadratic is nearly flat, so each answer is checked. One that fails is refined by a Newton step, and
PIQP solves those that still fail.
"""

from functools import lru_cache
from weakref import WeakKeyDictionary

import daqp
import numpy as np
from numpy.typing import NDArray

from sdtr_core.arrays import Floats, largest
from sdtr_core.solver.scope import Scope
from sdtr_core.solver.step.dense.conditions import DUAL_ACCURACY, Conditions, Derivatives, Jacobian
from sdtr_core.solver.step.dense.newton import FreeParts, Newton
from sdtr_core.solver.step.interface import Solution
from sdtr_core.solver.step.model import Model
from sdtr_core.solver.step.qp_form import MARGIN, SHORT, Quadratic, solve_convex
from sdtr_core.sparse import Sparse

AT_UPPER, AT_LOWER, SOFT, MET = np.intc(1), np.intc(3), np.intc(8), np.intc(32)
"""DAQP's codes for a constraint that starts as active at either limit, for a soft one, and for a soft one
that starts as met. Without the last, each active one takes an iteration."""
NO_SQUARE = 1e9
"""DAQP also adds the square of a violation, divided by this. With a larger one, it fails more often."""
SETTINGS = {
    "primal_tol": 1e-13,
    "dual_tol": 1e-14,
    "zero_tol": 1e-14,
    "sing_tol": 1e-13,
    "eta_prox": 1e-11,
    "eps_prox": -1e-8,
}
LENIENT = SETTINGS | {"primal_tol": 1e-10, "eps_prox": -1e-6}
"""Where constraints outnumber the variables, many may meet at a point, and the finer settings can then make
DAQP cycle. Other failures go to PIQP, which gives the more moderate multipliers where they are not unique."""
MOST_TRIES = 2
"""These take about as long as PIQP does."""
ITERATIONS, ITERATIONS_PER_LIMIT = 100, 2
"""DAQP seldom succeeds after more, and they would take longer than PIQP does."""
UNREFINED_ACCURACY = 1e-11
"""An answer is refined if it misses an active constraint by this share of the step."""
SHIFT = 1e-13
"""This on the diagonal lets an answer be refined where its active set leaves it some freedom."""
GAP = 1e-5
"""A less accurate answer serves if duality shows that no step gains more by this share."""


class _Workspace:
    """DAQP's factors of one quadratic and one ∇c."""

    def __init__(self, matrix: Floats, derivatives: Derivatives, settings: dict[str, float]) -> None:
        self.matrix, self.derivatives, self.solver, self._new = matrix, derivatives, daqp.Model(), True
        most = ITERATIONS + ITERATIONS_PER_LIMIT * len(derivatives.matrix)
        self.solver.settings = settings | {"iter_limit": most}

    def load(self, qp: Conditions, reach: float, kinds: NDArray[np.intc] | None) -> bool:
        """Pose the QP, and say whether DAQP took it. A new workspace starts from the active set `kinds`."""
        size, constant, upper, solver = qp.size, qp.constant / reach, qp.upper / reach, self.solver
        linear, limits, new, self._new = constant[:size], constant[size:], self._new, False
        least = np.concatenate([qp.lower[:size] / reach, np.where(qp.model.equality, limits, -np.inf)])
        most, (inactive, squares) = np.concatenate([upper[:size], limits]), _softness(size, constant.size)
        if new:
            matrix, rows = self.derivatives.matrix[:size], self.derivatives.jacobian.rows
            status = solver.setup(matrix, linear, rows, most, least, inactive.copy())[0]
        else:
            status = solver.update(f=linear, bupper=most, blower=least)
        if status < 0:
            return False
        if limits.size:
            weights = upper * (1 + 1e-12)  # Clipping then puts a broken constraint's λ exactly on its limit.
            solver.soft_weights(rho_l=squares, rho_u=squares, w_l=weights, w_u=weights)
        if new and kinds is not None:
            solver.update(sense=kinds)  # DAQP heeds MET only once it has the weights.
        return True


class DenseQP:
    """One serves a run, and starts each solve from the active set of the latest in the same scope.

    DAQP's workspace is kept only while the matrices stay the same, as in the corrections of one step. Kept
    for longer, it would carry one step over to the next, in each direction that is flat.
    """

    def __init__(self) -> None:
        self._kinds: WeakKeyDictionary[Scope, NDArray[np.intc]] = WeakKeyDictionary()
        self._latest: _Workspace | None = None

    def solve(
        self,
        model: Model,
        jacobian: Jacobian,
        quadratic: tuple[Floats, Floats],
        radius: Floats,
        penalty: Floats,
        guess: Floats | None,
    ) -> Solution:
        """`quadratic` takes the place of B and ∇f. `guess` is the likely length of the step."""
        (matrix, linear), reach = quadratic, min(largest(radius), 1.0)
        if guess is not None:
            reach = min(reach, MARGIN * largest(guess)) or reach
        settings = SETTINGS
        for _ in range(MOST_TRIES if linear.size else 0):
            space, self._latest = self._latest, None
            if not (space and space.matrix is matrix and space.derivatives.jacobian is jacobian):
                space = _Workspace(matrix, Derivatives(matrix, linear, jacobian, reach, penalty), settings)
            qp = Conditions(model, space.derivatives, linear, radius, penalty)
            if (found := self._by_daqp(space, qp, reach)) is None:
                if model.constraints.size <= linear.size:
                    break
                settings = LENIENT
            elif solution := _accurate(qp, *found):
                self._latest = space
                return solution
            elif (length := largest(np.abs(found[0][: qp.size]))) < SHORT * reach:
                reach = MARGIN * max(length, SHORT**2 * reach)  # It is found again on its own scale.
            else:
                break
        rows, columns = matrix.nonzero()
        whole = np.append(linear, penalty[model.scope.index_of_group])
        return solve_convex(
            model, Quadratic(whole, Sparse(rows, columns, matrix[rows, columns])), radius, guess
        )

    def _by_daqp(self, space: _Workspace, qp: Conditions, reach: float) -> tuple[Floats, Floats] | None:
        """z, and the duals of the limits on s. DAQP's tolerances are absolute, so it sees z over `reach`."""
        if not space.load(qp, reach, self._kinds.pop(qp.model.scope, None)):
            return None
        y, _, status, information = space.solver.solve()
        if status <= 0:
            return None
        duals, size = information["lam"], qp.size
        inactive = _softness(size, duals.size)[0]
        kinds = inactive + AT_UPPER * (duals > DUAL_ACCURACY) + AT_LOWER * (duals < -DUAL_ACCURACY)
        self._kinds[qp.model.scope] = kinds + MET * ((kinds > SOFT) & (np.abs(duals) < qp.upper / reach))
        z, bounds = np.concatenate([y, duals[size:]]) * reach, duals[:size]
        if np.count_nonzero(bounds):  # Clipping puts these exactly on their limits too.
            np.putmask(z[:size], bounds, np.copysign(np.inf, bounds))
        ignored = qp.derivatives.jacobian.without_slope
        if ignored.size:  # DAQP ignores these, however broken they are.
            z[size + ignored] = np.sign(-qp.constant[size + ignored])
        return qp.clipped(z), bounds


@lru_cache(maxsize=16)
def _softness(variables: int, size: int) -> tuple[NDArray[np.intc], Floats]:
    """The kind of each of DAQP's constraints, which begin with the limits on s, and its `NO_SQUARE`."""
    return SOFT * (np.arange(size) >= variables), np.full(size, NO_SQUARE)


def _accurate(qp: Conditions, z: Floats, bounds: Floats) -> Solution | None:
    """DAQP's error is a share of the unconstrained step, which near a solution is far the longer."""
    if solution := qp.checked(z, UNREFINED_ACCURACY):
        return solution
    size = qp.size
    met = np.abs(z[size:]) < (1 - 1e-9) * qp.upper[size:]
    active = np.logical_or(z[size:], qp.model.equality) | (qp.residuals(z)[size:] < 0)
    refined = Newton(qp.derivatives, FreeParts(np.logical_not(bounds), met & active), SHIFT).step(qp, z)
    solution = None if refined is None else qp.checked(qp.clipped(refined), gap=GAP)
    return solution or qp.checked(z, gap=GAP)

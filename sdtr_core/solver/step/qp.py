"""A convex quadratic programme, and its solution by PIQP."""

from dataclasses import dataclass

import numpy as np
import piqp
from scipy.sparse import csc_matrix

from sdtr_core.arrays import Bools, Floats

ACCURACY = 1e-11
"""The residual allowed for each variable. PIQP keeps every dual above the machine's epsilon, so its residuals
have a floor that grows with their number."""
NEARLY_SOLVED = 100 * ACCURACY
"""A second try would add nothing that matters to residuals of this size."""
MOST_ITERATIONS = 60
"""A well scaled QP takes 10 to 30 iterations, and one that needs more than this will not converge."""
MOST_WITH_EQUALITIES = 30
"""Equalities that hold variables on their bounds often keep the last digits out of reach."""


@dataclass(frozen=True, eq=False)
class QPSolution:
    y: Floats
    row_duals: Floats
    lower_duals: Floats
    upper_duals: Floats

    def on_bounds(self, lower: Floats, upper: Floats, firm: float = 1.0) -> tuple[Floats, Bools, Bools]:
        """y, moved onto the active bounds that it all but touches, and the flags of the active bounds.

        A bound is active if its dual exceeds `firm` times its gap.
        """
        y, near = self.y, 100 * ACCURACY
        at_lower, at_upper = self.lower_duals > firm * (y - lower), self.upper_duals > firm * (upper - y)
        y = np.where(at_lower & (y - lower < near), lower, np.where(at_upper & (upper - y < near), upper, y))
        return y, at_lower, at_upper


def solve_qp(
    hessian: csc_matrix,
    linear: Floats,
    rows: csc_matrix,
    limits: Floats,
    lower: Floats,
    upper: Floats,
    equalities: int = 0,
) -> QPSolution:
    """Minimise linear·y + ½ yᵀ·hessian·y where rows·y ≤ limits, within bounds. All must be well scaled.

    The first rows may be `equalities`. `hessian` is the upper triangle. Where PIQP reports a failure, it
    tries again with safer settings, and the point with the smaller residuals is returned. That may still be
    poor, so the caller judges it by φ.
    """
    zeros = np.zeros(linear.size)
    best, least = QPSolution(zeros, np.zeros(limits.size), zeros, zeros), np.inf
    if not linear.size or not _finite(hessian.data, linear, rows.data, limits):
        return best
    split = (rows[:equalities], limits[:equalities], rows[equalities:]) if equalities else (None, None, rows)
    constraints = (*split, np.full(limits.size - equalities, -np.inf), limits[equalities:])
    for careful in (False,) if equalities else (False, True):  # With equalities a second try seldom helps.
        solver = _solver(linear.size, careful)
        if equalities:
            _for_equalities(solver.settings)
        solver.setup(hessian, linear, *constraints, lower, upper)
        solved, result = solver.solve() == piqp.Status.PIQP_SOLVED, solver.result
        y, *duals = (
            np.array(part) for part in (result.x, np.append(result.y, result.z_u), result.z_bl, result.z_bu)
        )
        info = result.info
        error = max(info.primal_res, info.dual_res, info.duality_gap / (1 + abs(info.primal_obj)))
        if _finite(y, *duals) and (solved or error < least):
            best, least = QPSolution(np.clip(y, lower, upper), *duals), error
        if solved or least < NEARLY_SOLVED * linear.size:
            break
    return best


def _solver(size: int, careful: bool) -> piqp.SparseSolver:
    solver = piqp.SparseSolver()
    settings = solver.settings
    settings.eps_abs = settings.eps_duality_gap_abs = ACCURACY * size
    settings.eps_rel = settings.eps_duality_gap_rel = ACCURACY * 1e-2
    settings.max_iter = MOST_ITERATIONS
    settings.infeasibility_threshold = np.inf  # Problem (6) always has a solution.
    settings.eps_primal_inf = settings.eps_dual_inf = 1e-300
    settings.preconditioner_iter = 0  # Its scaling, on top of ours, only adds iterations.
    settings.reg_lower_limit, settings.reg_finetune_lower_limit = 1e-13, 1e-15
    settings.iterative_refinement_always_enabled = careful
    return solver


def _for_equalities(settings: piqp.Settings) -> None:
    """PIQP softens them. Much more would undo the convexity that they give, and less spoils its factors."""
    settings.delta_init, settings.rho_init = 1e-10, 1e-9
    settings.max_iter = MOST_WITH_EQUALITIES
    settings.reg_lower_limit, settings.reg_finetune_lower_limit = 1e-10, 1e-13
    settings.iterative_refinement_static_regularization_eps = 1e-12


def _finite(*arrays: Floats) -> bool:
    return all(np.isfinite(array).all() for array in arrays)

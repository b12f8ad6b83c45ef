"""The multipliers that a result reports. They belong to the point that it returns."""

from dataclasses import replace

import numpy as np

from sdtr_core.arrays import Floats
from sdtr_core.records import Status
from sdtr_core.solver.bounds import simple_slopes
from sdtr_core.solver.scope import Scope
from sdtr_core.solver.state import Iterate
from sdtr_core.solver.step.by_size import SolverBySize
from sdtr_core.solver.step.model import model_at
from sdtr_core.solver.termination.criteria import least_squares_duals
from sdtr_core.solver.termination.exits import Exit
from sdtr_core.solver.tolerances import Tolerances
from sdtr_core.sparse import ZERO


def multipliers_at(ending: Exit, last: Iterate, scope: Scope, tolerances: Tolerances, sparse: bool) -> Floats:
    """Short of a solution, they are those that best balance the gradient among the active and broken rows."""
    point = ending.point
    if ending.status is not Status.CONVERGED:
        slack = (point.constraints < -10 * tolerances.allowance(point)) & ~point.structure.equality
        if slack.all():
            return np.zeros(slack.size)
        model = model_at(point, ZERO, last.scaling, scope, last.bounds.holding(last.problem, point.x))
        model = replace(model, constraints=np.where(slack, -np.inf, 0.0))
        duals = least_squares_duals(SolverBySize(point.structure, sparse, lambda: None), model)
        return np.where(slack, 0.0, last.with_duals(scope, duals).multipliers)
    multipliers = tolerances.complementary(point, last.multipliers)
    if last.bounds.all_closed:
        return multipliers
    # Where a simple constraint served as a bound, the bound took its multiplier.
    rows, variables, slopes = simple_slopes(point)
    near = np.abs(point.constraints[rows]) <= tolerances.tolerance * tolerances.constraint_sizes(point)[rows]
    served = near & np.where(slopes < 0, last.bounds.open_lower[variables], last.bounds.open_upper[variables])
    left = -point.lagrangian_gradient(multipliers)[variables] / slopes
    multipliers[rows[served]] += np.maximum(left[served], 0.0)
    return multipliers

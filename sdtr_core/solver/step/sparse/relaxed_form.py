"""Problem (6) as a QP whose equalities stay equalities, by the relaxation of Powell (1978).

Each broken constraint keeps the same share of its violation, and that share is the only t. The step solves
(6) wherever it meets the constraints, and else it minimises φ over fewer steps. In return, the quadratic need
only be convex along the equalities.
"""

from dataclasses import replace

import numpy as np

from sdtr_core.arrays import Floats, max_by, positions, sum_by
from sdtr_core.solver.step.interface import Solution
from sdtr_core.solver.step.model import Model
from sdtr_core.solver.step.qp import solve_qp
from sdtr_core.solver.step.qp_form import SMOOTH_SHARE, Quadratic
from sdtr_core.sparse import Sparse

LEAST_ROOM = 1e-6
"""The least range of t, as a share of the reach. An interior-point method needs some room."""
LARGEST_COST, MOST_DROWNED = 10.0, 1e3
"""The largest coefficient of the cost, and how far below it those of the objective may fall."""


def solve_relaxed(model: Model, quadratic: Quadratic, reach: Floats) -> Solution:
    """`quadratic` is over (s, t), where t is the one linearised violation. The model is not a batch."""
    size, count, unit, violation = model.gradient.size, model.constraints.size, reach[0], model.violation()[0]
    shares = model.excess() / (violation or 1.0)
    norms = np.maximum(model.jacobian.row_norms(count), 1e-3 * np.abs(shares))
    norms = np.where(norms > 0, norms, 1.0)
    matrix = model.jacobian + Sparse(np.arange(count), np.full(count, size), -shares)
    matrix = replace(matrix, entries=matrix.entries / norms[matrix.rows])
    # An inequality that no step in the region can break is left out.
    swing = unit * sum_by(model.jacobian.rows, np.abs(model.jacobian.entries), count)
    equalities = np.flatnonzero(model.equality)
    kept = np.append(equalities, np.flatnonzero(~model.equality & (model.constraints > -swing)))
    rows = matrix.renumbered(positions(kept, count), np.arange(size + 1)).compressed(kept.size, size + 1)
    limits = -(model.constraints / (norms * unit))[kept]

    b, cost = quadratic.matrix, _cost(quadratic, unit)
    half = Sparse(np.where(b.rows <= b.columns, b.rows, -1), b.columns, b.entries * (unit / cost))
    lower = np.append(np.maximum(model.lower / unit, -1.0), 0.0)
    upper = np.append(np.minimum(model.upper / unit, 1.0), max(violation / unit, LEAST_ROOM))
    hessian = half.compressed(size + 1, size + 1)
    found = solve_qp(hessian, quadratic.linear / cost, rows, limits, lower, upper, equalities.size)

    y, at_lower, at_upper = found.on_bounds(lower, upper)
    multipliers, sides = np.zeros(count), model.equality.astype(np.float64)
    multipliers[kept] = found.row_duals * cost / norms[kept]
    sides[kept[found.row_duals > limits - rows @ y]] = 1.0
    step, met = y[:size] * unit, np.full(model.scope.index_of_group.size, at_lower[size] or not violation)
    if at_lower[size] or not violation:
        step = _with_prescribed_moves(model, step, unit)
    slack = max_by(model.scope.constraint_group, np.abs(model.excess(step)), met.size)
    return Solution(step, slack * ~met, multipliers, sides, np.append((at_lower | at_upper)[:size], met))


def _cost(quadratic: Quadratic, unit: float) -> float:
    """The unit of the slopes. PIQP is quickest where none is large, but a huge σ must not drown the
    others."""
    slopes = np.abs(quadratic.linear)
    smooth = max(slopes[:-1].max(), SMOOTH_SHARE * unit * quadratic.matrix.largest())
    steepest = np.clip(slopes.max(), smooth, MOST_DROWNED * smooth) if smooth else slopes.max()
    return float(steepest / LARGEST_COST) or 1.0


def _with_prescribed_moves(model: Model, step: Floats, reach: float) -> Floats:
    """Meet each equality in one variable exactly, since the QP's error grows with the step."""
    rows, columns, slopes = model.jacobian.rows, model.jacobian.columns, model.jacobian.entries
    alone = (model.equality & (np.bincount(rows, minlength=model.equality.size) == 1))[rows] & (slopes != 0)
    exact = step.copy()
    exact[columns[alone]] = -model.constraints[rows[alone]] / slopes[alone]
    slight = np.abs(exact - step) <= LEAST_ROOM * reach
    return np.where(slight, np.clip(exact, model.lower, model.upper), step)

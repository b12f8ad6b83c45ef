"""Problem (6) with a convex quadratic, posed as a quadratic programme (QP).

One more variable t for each group of constraints stands for its largest linearised violation. An
interior-point tolerance is absolute, so the step is posed in units of its *reach*: Δ, or less where the step
turns out to be much shorter.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.sparse import csc_matrix

from sdtr_core.arrays import Floats, any_by, max_by, positions, sum_by
from sdtr_core.solver.evaluation.point import violations
from sdtr_core.solver.step.interface import Solution
from sdtr_core.solver.step.model import Model
from sdtr_core.solver.step.qp import solve_qp
from sdtr_core.sparse import Sparse

SHORT = 1e-5
"""A step below this share of the reach is found again, in a smaller box."""
LEAST_REACH = 1e-15
"""A shorter step is lost in the rounding of a variable of size 1."""
MARGIN = 30
"""The reach is this many times the expected step, so that a fair guess does not cut the step short."""
MOST_RESCALINGS = 6
"""Each changes the reach by 1/SHORT or more, so this many span the whole range of doubles that matters."""
ACTIVE = 1e3
"""An interior-point solution only nears its bounds. One is active if its dual is this many times its gap."""
SMOOTH_SHARE = 1e-5
"""The cost's unit is at least this share of its largest coefficient, which keeps the QP well conditioned."""


@dataclass(frozen=True, eq=False)
class Quadratic:
    """linear·y + ½ yᵀ·matrix·y over y = (s, t). The matrix may cover s alone, and repeat an entry."""

    linear: Floats
    matrix: Sparse


def solve_convex(
    model: Model,
    quadratic: Quadratic,
    radius: Floats,
    guess: Floats | None = None,
    check_time: Callable[[], None] = lambda: None,
) -> Solution:
    """Minimise a convex quadratic over the region of (6). `guess` is the likely length of the step."""
    return within_reach(partial(_solve_within, model, quadratic), model, radius, guess, check_time)


def within_reach(
    solve: Callable[[Floats], Solution],
    model: Model,
    radius: Floats,
    guess: Floats | None,
    check_time: Callable[[], None],
) -> Solution:
    """Call `solve` with a reach that suits the step."""
    if model.scope.subproblems is not None:  # A very short step is left to coordination to find exactly.
        return solve(radius)
    reach = radius if guess is None else np.clip(MARGIN * guess, np.minimum(LEAST_REACH, radius), radius)
    widened = False
    for _ in range(MOST_RESCALINGS):
        check_time()
        solution = solve(reach)
        length = model.length(solution.step)
        if length > 0.9 * reach and reach < radius:
            reach, widened = np.minimum(radius, reach / SHORT), True
        elif 0 < length < SHORT * reach and not widened and reach > 1e3 * LEAST_REACH:
            reach = np.maximum(MARGIN * length, np.maximum(1e-9 * reach, LEAST_REACH))
        else:
            break
    return solution


class _Rows:
    """The QP's rows ±(c + ∇c·s) ≤ t and the units of y. Rows that cannot be active are left out."""

    def __init__(self, model: Model, reach: Floats) -> None:
        scope, jacobian, count = model.scope, model.jacobian, model.constraints.size
        group, groups, size = scope.constraint_group, scope.index_of_group.size, model.gradient.size
        swing = sum_by(jacobian.rows, np.abs(jacobian.entries), count) * reach[scope.index_of_constraint]
        floor = max_by(group, violations(model.constraints, model.equality) - swing, groups)
        self.origin = np.append(np.zeros(size), floor)
        """t is measured from the least value that it could take."""

        room = floor[group] - swing * (1 + 1e-9)
        above = np.flatnonzero(model.constraints >= room)
        below = np.flatnonzero(model.equality & (-model.constraints >= room))
        self.constraints = kept = np.append(above, below)
        self.signs = np.repeat([1.0, -1.0], [above.size, below.size])
        self.indices, self.groups = scope.index_of_constraint[kept], group[kept]

        norms = jacobian.row_norms(count)[kept]
        steepest = max_by(self.groups, norms, groups)
        t_units = reach[scope.index_of_group] * np.where(steepest > 0, np.minimum(steepest, 1.0), 1.0)
        self.y_units = np.append(reach[scope.index_of_variable], t_units)
        self.units = np.maximum(norms * reach[self.indices], 1e-3 * t_units[self.groups])
        self.limits = (floor[self.groups] - self.signs * model.constraints[kept]) / self.units

        row = np.append(positions(above, count)[jacobian.rows], positions(below, count)[jacobian.rows])
        used = row >= 0
        row = (row + np.repeat([0, above.size], jacobian.rows.size))[used]
        columns = np.append(np.tile(jacobian.columns, 2)[used], size + self.groups)
        entries = np.append(np.tile(jacobian.entries, 2)[used] * self.signs[row], -np.ones(kept.size))
        row = np.append(row, np.arange(kept.size))
        scaled = Sparse(row, columns, entries * self.y_units[columns] / self.units[row])
        self.matrix = scaled.compressed(kept.size, self.y_units.size)


def _solve_within(model: Model, quadratic: Quadratic, reach: Floats) -> Solution:
    scope, size, count = model.scope, model.gradient.size, model.constraints.size
    rows, groups = _Rows(model, reach), scope.index_of_group.size
    weight = max(1.0, (size + groups) / scope.batch_size)
    hessian, linear, cost_units = _cost(model, quadratic, rows, weight)
    lower = np.append(np.maximum(model.lower / rows.y_units[:size], -1.0), np.zeros(groups))
    upper = np.append(np.minimum(model.upper / rows.y_units[:size], 1.0), np.full(groups, np.inf))
    found = solve_qp(hessian, linear, rows.matrix, rows.limits, lower, upper)

    firm = ACTIVE * weight
    y, at_lower, at_upper = found.on_bounds(lower, upper, firm)
    binding = found.row_duals > firm * (rows.limits - rows.matrix @ y)
    sides = sum_by(rows.constraints, rows.signs * binding, count)
    met = model.equality & at_lower[size + scope.constraint_group]
    duals = rows.signs * found.row_duals * cost_units[rows.indices] / rows.units
    y = rows.origin + y * rows.y_units
    return Solution(
        step=y[:size],
        slack=y[size:],
        multipliers=sum_by(rows.constraints, duals, count),
        sides=np.where(met | (any_by(rows.constraints, binding, count) & (sides == 0)), 1.0, sides),
        at_bound=at_lower | at_upper,
    )


def _cost(
    model: Model, quadratic: Quadratic, rows: _Rows, weight: float
) -> tuple[csc_matrix, Floats, Floats]:
    """The quadratic, and its unit at each batch index.

    The smooth part, which a large σ must not drown, is brought to the size `weight`. That is the number of
    variables in one copy of the problem, since an interior-point method wants each one's share to be near 1.
    """
    scope, size, units, matrix = model.scope, model.gradient.size, rows.y_units, quadratic.matrix
    index, count = scope.index_of_y, scope.batch_size
    linear = (quadratic.linear + matrix.times(rows.origin, units.size)) * units
    linear[size:] *= any_by(rows.groups, np.ones(rows.groups.size, dtype=bool), scope.index_of_group.size)
    half = np.flatnonzero(matrix.rows <= matrix.columns)
    first, second = matrix.rows[half], matrix.columns[half]
    curvature = matrix.entries[half] * units[first] * units[second]
    large = np.maximum(
        max_by(scope.index_of_group, np.abs(linear[size:]), count),
        max_by(index[first], np.abs(curvature), count),
    )
    cost = np.maximum(max_by(scope.index_of_variable, np.abs(linear[:size]), count), SMOOTH_SHARE * large)
    cost = np.where(cost > 0, cost, 1.0) / weight
    linear /= cost[index]
    linear[size:] = np.where(linear[size:] == 0, weight, linear[size:])
    hessian = Sparse(first, second, curvature / cost[index[first]]).compressed(units.size, units.size)
    return hessian, linear, cost

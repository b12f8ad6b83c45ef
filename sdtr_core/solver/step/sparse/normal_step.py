"""The normal step of Byrd and Omojokun: toward the linearised constraints, with no regard for the
objective."""

import numpy as np

from sdtr_core.arrays import Floats
from sdtr_core.solver.step.model import Model
from sdtr_core.solver.step.qp import solve_qp
from sdtr_core.sparse import Sparse

SHARE = 0.8
"""It keeps to this share of the region, which leaves room to lower the objective."""
DAMPING = 1e-8
"""The weight of the step's own length, which only picks the shortest of equally good steps."""


def normal_step(model: Model, radius: float) -> Floats:
    """Minimise the sum of the squared linearised violations, which are further variables of the QP."""
    size, count = model.gradient.size, model.constraints.size
    unit, every = min(radius, np.abs(model.excess()).max()), np.arange(count)
    order, width = np.argsort(~model.equality, kind="stable"), size + count
    rows = model.jacobian + Sparse(every, size + every, -np.ones(count))
    reach, free = min(SHARE * radius, unit / DAMPING), np.full(count, np.inf)
    found = solve_qp(
        Sparse.diagonal(np.append(np.full(size, DAMPING), np.ones(count))).compressed(width, width),
        np.zeros(width),
        rows.renumbered(np.argsort(order), np.arange(width)).compressed(count, width),
        np.minimum(-model.constraints[order] / unit, 1 / DAMPING),
        np.append(np.maximum(model.lower, -reach) / unit, -free),
        np.append(np.minimum(model.upper, reach) / unit, free),
        int(model.equality.sum()),
    )
    return found.y[:size] * unit

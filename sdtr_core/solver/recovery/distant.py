"""Before `infeasible`, head for constraints that are only far away, as E ≥ 2e11 is from a start of 1.

No step within a span lowers such a violation by a notable share, so the start looks like a minimum of it.
"""

from dataclasses import replace

import numpy as np

from sdtr_core.arrays import Floats, any_by, largest
from sdtr_core.solver.evaluation.evaluator import Evaluator
from sdtr_core.solver.evaluation.point import Point
from sdtr_core.solver.recovery.probes import HEADWAY, Probes
from sdtr_core.solver.trust_region.proposal import Proposal
from sdtr_core.sparse import Sparse

DISTANT = 1e3
"""A constraint is distant if its slope would take this many spans to meet it. The steps see a nearer one."""
SHARE_OF_VALUE = 1e-2
"""A slope that rounding hides is differenced again, as if each span were this share of the value."""


def with_visible_slopes(point: Point, spans: Floats, evaluator: Evaluator) -> Point:
    """Take longer differences where a broken constraint is so large that its rounding hides every slope."""
    structure = point.structure
    clear = np.abs(point.element_gradients) > 100 * point.gradient_errors
    hidden = ~any_by(structure.entry_row, clear, point.constraints.size)
    longer = SHARE_OF_VALUE * largest(point.violations * hidden)
    return evaluator.differences.sharpened(point, np.where(longer > DISTANT * spans, longer, 0.0))


def toward_distant_constraints(proposal: Proposal, probes: Probes) -> Point | None:
    """Follow the shortest step that meets the linearised constraints. The proposal is posed in spans."""
    model, jacobian = proposal.model, proposal.model.jacobian
    norms = jacobian.row_norms(model.constraints.size)
    norms = np.where(norms > 0, norms, np.inf)
    distance = largest(np.abs(model.excess()) / norms)
    if not DISTANT < distance < np.inf:
        return None
    # In units of that distance, the QP solver can tell a step from none.
    near = replace(
        model,
        hessian=Sparse.diagonal(np.ones(model.gradient.size)),
        constraints=model.constraints / norms / distance,
        jacobian=replace(jacobian, entries=jacobian.entries / norms[jacobian.rows]),
        lower=model.lower / distance,
        upper=model.upper / distance,
    )
    step = distance * proposal.solver.minimise(near, np.array([DISTANT]), np.array([DISTANT**2])).step
    if not model.violation(step)[0] < (1 - HEADWAY) * model.violation()[0]:
        return None
    length = largest(np.abs(step))
    return probes.outward(proposal, step / length, 1.0, length)

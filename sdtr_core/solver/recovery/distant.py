"""Before a verdict, look as far as the slopes point, since the answer may be 2e11 where the start is 1.

No step within a span then changes much, so the start looks like a minimum, of the objective or the violation.
"""

from dataclasses import replace

import numpy as np

from sdtr_core.arrays import Floats, any_by, finite_or_zero, largest, max_by, some
from sdtr_core.solver.evaluation.evaluator import Evaluator
from sdtr_core.solver.evaluation.point import Point
from sdtr_core.solver.recovery.probes import HEADWAY, Probes
from sdtr_core.solver.state import Iterate
from sdtr_core.solver.tolerances import Tolerances
from sdtr_core.solver.trust_region.proposal import Proposal
from sdtr_core.sparse import Sparse

DISTANT = 1e3
"""A constraint is distant if its slope would take this many spans to meet it. The steps see a nearer one."""
UNFELT = 1e9
"""A slope that takes this many spans to change a function by its size may escape the flat search."""
SHARE_OF_VALUE = 1e-2
"""A slope that rounding hides is differenced again, as if each span were this share of the value."""


def felt_spans(iterate: Iterate, tolerances: Tolerances) -> Floats:
    """Where a slope is too slight to be felt over a span, and no curvature ends it, the distance over which
    it would be. For the other variables, 0."""
    point, problem, spans = iterate.point, iterate.problem, tolerances.spans(iterate.point)
    structure, scale = point.structure, max(tolerances.objective_scale(point), tolerances.sizes.objective)
    slopes = np.abs(point.term_gradients) * (np.abs(point.element_gradients) > point.gradient_errors)
    rows = np.append(tolerances.constraint_sizes(point), scale)[structure.entry_row]
    influence = max_by(structure.entry_variable, finite_or_zero(slopes / rows), spans.size)
    felt = np.minimum(finite_or_zero(1 / influence), problem.upper - problem.lower)
    if not some(slight := felt > UNFELT * spans):
        return np.zeros(spans.size)
    spans, b = np.where(slight, felt, spans), iterate.hessian.elements.matrix(point, iterate.multipliers)
    bends = max_by(b.rows, np.abs(b.entries) * spans[b.rows] * spans[b.columns], spans.size)
    return np.where(slight & (bends < DISTANT * scale), felt, 0.0)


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

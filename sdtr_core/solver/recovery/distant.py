"""Before a verdict, look as far as the slopes point, since the answer may be 2e11 where the start is 1.

No step within a span then changes much, so the start looks like a minimum, of the objective or the violation.
"""

from dataclasses import replace

import numpy as np

from sdtr_core.arrays import Floats, any_by, finite_or_zero, largest, max_by, some, sum_by
from sdtr_core.solver.evaluation.evaluator import Evaluator
from sdtr_core.solver.evaluation.point import Point
from sdtr_core.solver.recovery.probes import HEADWAY, LENGTHS, Probes
from sdtr_core.solver.state import Iterate
from sdtr_core.solver.tolerances import Tolerances
from sdtr_core.solver.trust_region.proposal import Proposal
from sdtr_core.sparse import Sparse

DISTANT = 1e3
"""This many spans count as far. The steps see what is nearer."""
LINKS = 3
"""A widened span is passed on through this many constraints in a row."""
SHARE_OF_VALUE = 1e-2
"""A slope that rounding hides is differenced again, as if each span were this share of the value."""


def felt_spans(iterate: Iterate, tolerances: Tolerances, feasible: bool) -> Floats:
    """The spans, widened for each variable that must move far before the objective, or else a broken
    constraint, feels it. One that those do not read is widened until some other constraint feels it."""
    point, structure, spans = iterate.point, iterate.point.structure, tolerances.spans(iterate.point)
    scale, limit = tolerances.objective_scale(point), iterate.problem.upper - iterate.problem.lower
    if feasible and some(limit > DISTANT * spans):
        limit = np.minimum(limit, _where_curvature_tells(iterate, spans, scale))
    if not some(limit > DISTANT * spans):
        return spans
    rows, columns, count = structure.entry_row, structure.entry_variable, point.constraints.size
    slopes = np.abs(point.term_gradients) * (np.abs(point.element_gradients) > point.gradient_errors)

    def felt(sizes: Floats) -> Floats:
        """How far each variable moves to change some function by its size. A size of 0 is left out."""
        return finite_or_zero(1 / max_by(columns, finite_or_zero(slopes / sizes[rows]), spans.size))

    direct = felt(np.append(point.violations * (not feasible), scale * feasible))
    wide = spans
    for _ in range(LINKS):
        sizes = tolerances.constraint_sizes(point) + sum_by(rows, slopes * (wide - spans)[columns], count)
        distances = np.minimum(np.where(direct > 0, direct, felt(np.append(sizes, 0.0))), limit)
        wide = np.where(distances > DISTANT * spans, distances, spans)
    return wide


def _where_curvature_tells(iterate: Iterate, spans: Floats, scale: float) -> Floats:
    """How far each variable moves before its own curvature changes φ by `scale`, or a cross term far more."""
    b = iterate.hessian.elements.matrix(iterate.point, iterate.multipliers)
    bends = np.abs(b.entries) / scale
    rates = np.where(b.rows == b.columns, np.sqrt(bends), bends * spans[b.columns] / DISTANT)
    return 1 / max_by(b.rows, rates, spans.size)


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
    return probes.outward(proposal, step / length, LENGTHS[0], length)

"""Follow the valley of a fit whose data hardly tell some parameters apart.

Where two exponentials nearly cancel, the valley may be level to many digits and still lead to a far better
fit. It is too curved for any one step. So one parameter is moved far and held, and the others are fitted
again, as for a profile likelihood.
"""

import numpy as np

from sdtr_core.arrays import Bools, Floats
from sdtr_core.solver.evaluation.evaluator import Evaluator
from sdtr_core.solver.evaluation.point import Point
from sdtr_core.solver.hessian.elements import residuals
from sdtr_core.solver.recovery.probes import Probes
from sdtr_core.solver.trust_region.proposal import Proposal

MOST_PARAMETERS = 20
"""Each refit takes several gradients and dense factorisations, so a larger fit is not checked."""
COLLINEAR = 1e-4
"""The data hardly tell parameters apart if the Jacobian's unit columns have a singular value below this."""
UNDETERMINED = 1e-2
"""Moving them by their own values must also change the sum of squares by less than this share of it."""
FACTORS = (0.5, 0.1, 2.0, -1e-3, -1e-6, -1e-9, -1e3)
"""The held parameter is multiplied by each of these. A valley that runs off to infinity, or into 0/0, as that
of K/(A + t) may, goes on downhill from the other side."""
MOST_REFITS = 6
"""The Gauss-Newton steps for one value of the held parameter. They end sooner if they gain little."""


def along_the_profile(proposal: Proposal, probes: Probes, evaluator: Evaluator) -> Point | None:
    """A better point than the proposal's iterate, with its gradients. A well-posed fit costs no call."""
    point, model, scope = proposal.iterate.point, proposal.model, proposal.scope
    if not 1 < scope.variables.size <= MOST_PARAMETERS or proposal.iterate.multipliers.any():
        return None
    values, jacobian = _linearised(point)
    norms, free = np.hypot.reduce(jacobian, axis=0), np.zeros(point.x.size, dtype=bool)
    free[scope.variables] = (model.lower < 0) & (model.upper > 0)
    free &= (norms > 0) & (point.x != 0)
    if not 1 < np.count_nonzero(free) < values.size:
        return None
    _, singular, axes = np.linalg.svd(jacobian[:, free] / norms[free], full_matrices=False)
    if singular[-1] > COLLINEAR:
        return None
    direction = np.zeros(point.x.size)
    direction[free] = axes[-1] / norms[free]
    # Of the parameters that take part, the one that changes by the largest share of its value is held.
    shares = np.abs(direction[free] / point.x[free]) * (np.abs(axes[-1]) > 0.1)
    if (singular[-1] / shares.max()) ** 2 > UNDETERMINED * (values @ values):
        return None
    held = np.flatnonzero(free)[shares.argmax()]
    free[held] = False
    for factor in FACTORS:
        x = point.x + direction * ((factor - 1) * point.x[held] / direction[held])
        if better := _refitted(proposal, probes, evaluator, x, free):
            return better
    return None


def _refitted(
    proposal: Proposal, probes: Probes, evaluator: Evaluator, x: Floats, free: Bools
) -> Point | None:
    """Take Gauss-Newton steps in the free parameters from x, while they might lead below the iterate."""
    point, units, moved = proposal.iterate.point, proposal.iterate.scaling.variables, proposal.scope.variables
    before = np.inf
    for _ in range(MOST_REFITS):
        step = ((x - point.x) / units)[moved]
        probe = probes.at(proposal, step)
        if better := probes.if_better(proposal, step, probe):
            return better
        if not 0 < (excess := probe.objective - point.objective) < before / 2:
            return None
        before, probe = excess, evaluator.with_gradients(probe, point)
        values, jacobian = _linearised(probe)
        norms = np.hypot.reduce(jacobian[:, free], axis=0)
        if not (np.isfinite(norms).all() and norms.all()):
            return None
        x = probe.x.copy()
        x[free] -= np.linalg.lstsq(jacobian[:, free] / norms, values)[0] / norms
    return None


def _linearised(point: Point) -> tuple[Floats, Floats]:
    """The weighted residuals, and their Jacobian."""
    structure, rows = point.structure, residuals(point.structure)
    jacobian = np.zeros((rows.size, point.x.size))
    jacobian[structure.entry_element, structure.entry_variable] = point.element_gradients
    roots = np.sqrt(structure.element_weight[rows])
    return roots * point.element_values[rows], roots[:, None] * jacobian[rows]

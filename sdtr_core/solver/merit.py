"""Changes in the penalty function Φ of equation (4), in scaled units, for each lane."""

import numpy as np

from sdtr_core.arrays import Floats, sum_by
from sdtr_core.solver.point import EPSILON, Point
from sdtr_core.solver.scaling import Scaling
from sdtr_core.solver.scope import Scope


def reduction(scope: Scope, scaling: Scaling, penalty: Floats, point: Point, trial: Point) -> Floats:
    """Φ(point) − Φ(trial), term by term so that a large constant hides nothing."""
    objective = sum_by(scope.objective_lane, point.terms - trial.terms, scope.lanes)
    violation = _measure(scope, scaling, point.violations) - _measure(scope, scaling, trial.violations)
    gain = objective / scaling.objective + penalty * violation
    return np.where(scope.lanes_of(trial.undefined_blocks) | np.isnan(gain), -np.inf, gain)


def noise(scope: Scope, scaling: Scaling, penalty: Floats, point: Point) -> Floats:
    """How much of a reduction near the point may be rounding."""
    sizes = sum_by(scope.objective_lane, point.sizes * (point.structure.element_size > 0), scope.lanes)
    near = point.constraints > -4 * point.rounding
    return 2 * (
        EPSILON * sizes / scaling.objective + penalty * _measure(scope, scaling, point.rounding * near)
    )


def _measure(scope: Scope, scaling: Scaling, violations: Floats) -> Floats:
    return scope.measure((violations / scaling.constraints)[scope.constraints])

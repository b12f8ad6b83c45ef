"""The penalty function Φ of equation (4), in scaled units, with one value for each batch index."""

import numpy as np

from sdtr_core.arrays import Floats, every, sum_by
from sdtr_core.frozen import frozen
from sdtr_core.solver.evaluation.point import Point
from sdtr_core.solver.evaluation.scaling import Scaling
from sdtr_core.solver.scope import Scope


@frozen
class Merit:
    scope: Scope
    scaling: Scaling
    penalty: Floats

    def value(self, objective: Floats, violation: Floats) -> Floats:
        """Φ = f + σ‖c⁺‖. It is linear in the two, so it also serves for their changes and their errors."""
        return objective / self.scaling.objective + self.penalty * violation

    def norm(self, violations: Floats) -> Floats:
        """‖c⁺‖, from a violation for each of the problem's constraints."""
        return self.scope.measure((violations / self.scaling.constraints)[self.scope.constraints])

    def reduction(self, point: Point, trial: Point) -> Floats:
        """Φ(point) − Φ(trial). Terms are subtracted one by one, so that a large constant hides nothing."""
        gain = self._objective(point.terms - trial.terms) / self.scaling.objective
        if self.scope.constraints.size and self.scope.summed:
            gain += self.penalty * self.norm(point.violations - trial.violations)
        elif self.scope.constraints.size:
            gain += self.penalty * (self.norm(point.violations) - self.norm(trial.violations))
        if not every(np.isfinite(trial.terms)):
            gain[self.scope.indices_of(trial.undefined_blocks)] = -np.inf
        return np.fmax(gain, -np.inf)

    def noise(self, point: Point) -> Floats:
        """How much of a reduction may be rounding or noise, which enter at both ends of a step."""
        errors = self._objective(point.term_errors * point.structure.varying_objective)
        if not self.scope.constraints.size:
            return errors * (2 / self.scaling.objective)
        near = point.constraints > -4 * point.rounding
        return 2 * self.value(errors, self.norm(point.rounding * near))

    def _objective(self, terms: Floats) -> Floats:
        return sum_by(self.scope.index_of_objective_element, terms, self.scope.batch_size)

"""The approximate problem (6) of one scope, in scaled units."""

from dataclasses import dataclass, replace

import numpy as np

from sdtr_core.arrays import Bools, Floats, max_by, positions, sum_by
from sdtr_core.solver.bounds import Bounds
from sdtr_core.solver.evaluation.point import Point, violations
from sdtr_core.solver.evaluation.scaling import Scaling
from sdtr_core.solver.scope import Scope
from sdtr_core.sparse import Sparse

VISIBLE_ERROR = 1e-7
"""An inequality whose rounding or noise exceeds this is aimed at from inside, so that its error breaks
nothing."""


@dataclass(frozen=True, eq=False)
class Model:
    """φ(s) = ∇f·s + ½ sᵀBs + σ‖(c + ∇c·s)⁺‖, once for each batch index."""

    scope: Scope
    gradient: Floats
    hessian: Sparse
    constraints: Floats
    jacobian: Sparse
    equality: Bools
    lower: Floats
    """The variables' bounds, as limits on s."""
    upper: Floats

    def linear(self, penalty: Floats) -> Floats:
        """The linear part of φ, over y = (s, t)."""
        return np.append(self.gradient, penalty[self.scope.index_of_group])

    def linearised(self, step: Floats) -> Floats:
        """c + ∇c·s."""
        return self.constraints + self.jacobian.times(step, self.constraints.size)

    def violation(self, step: Floats | None = None) -> Floats:
        """‖(c + ∇c·s)⁺‖."""
        values = self.constraints if step is None else self.linearised(step)
        return self.scope.measure(violations(values, self.equality))

    def objective_change(self, step: Floats) -> Floats:
        parts = step * (self.gradient + self.hessian.times(step, step.size) / 2)
        return sum_by(self.scope.index_of_variable, parts, self.scope.batch_size)

    def reduction(self, step: Floats, penalty: Floats) -> Floats:
        """φ(0) − φ(s)."""
        return penalty * (self.violation() - self.violation(step)) - self.objective_change(step)

    def length(self, step: Floats) -> Floats:
        """‖s‖∞."""
        return max_by(self.scope.index_of_variable, np.abs(step), self.scope.batch_size)


def model_at(point: Point, hessian: Sparse, scaling: Scaling, scope: Scope, bounds: Bounds) -> Model:
    """Scale the problem at a point. `hessian` is B in the user's units."""
    variables, constraints, count = scope.variables, scope.constraints, point.constraints.size
    column, unit = positions(variables, point.x.size), scaling.variables[variables]
    b = hessian.renumbered(column, column)
    curvatures = b.entries * (unit[b.rows] * unit[b.columns] / scaling.objective)
    a = point.jacobian.renumbered(positions(constraints, count + 1), column)
    slopes = a.entries * unit[a.columns] / scaling.constraints[constraints][a.rows]
    lower, upper = bounds.for_a_step_from(point.x)
    margin = np.where((point.rounding > VISIBLE_ERROR) & ~point.structure.equality, point.rounding, 0.0)
    return Model(
        scope=scope,
        gradient=point.gradient[variables] * unit / scaling.objective,
        hessian=replace(b, entries=np.where(np.isfinite(curvatures), curvatures, 0.0)),
        constraints=((point.constraints + margin) / scaling.constraints)[constraints],
        jacobian=replace(a, entries=slopes),
        equality=point.structure.equality[constraints],
        lower=((lower - point.x) / scaling.variables)[variables],
        upper=((upper - point.x) / scaling.variables)[variables],
    )

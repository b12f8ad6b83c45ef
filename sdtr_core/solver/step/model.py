"""The approximate problem (6) of one scope, in scaled units."""

from dataclasses import field
from typing import NamedTuple

import numpy as np

from sdtr_core.arrays import Bools, Floats, finite_or_zero, largest, max_by, some
from sdtr_core.caching import cached_property
from sdtr_core.frozen import frozen
from sdtr_core.solver.bounds import Bounds
from sdtr_core.solver.evaluation.point import Point, violations
from sdtr_core.solver.evaluation.scaling import Scaling
from sdtr_core.solver.scope import Scope
from sdtr_core.sparse import Sparse

VISIBLE_ERROR = 1e-7
"""An inequality whose rounding or noise exceeds this is aimed at from inside, so that its error breaks
nothing."""


class Effect(NamedTuple):
    """What a step does to the parts of φ, at each batch index."""

    slope: Floats  # ∇f·s
    objective: Floats  # ∇f·s + ½ sᵀBs
    violation: Floats  # ‖(c + ∇c·s)⁺‖


WITHIN_NOISE = 4.0
"""A constraint within this many standard deviations of 0 is just met. Chasing its noise breaks others."""


@frozen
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
    rounding: Floats | float = 0.0
    """How much of each constraint's value may be rounding or noise."""
    _latest: dict[bytes, Effect] = field(default_factory=dict, init=False, repr=False)

    def linear(self, penalty: Floats) -> Floats:
        """The linear part of φ, over y = (s, t)."""
        return np.append(self.gradient, penalty[self.scope.index_of_group])

    def linearised(self, step: Floats) -> Floats:
        """c + ∇c·s."""
        return self.constraints + self.jacobian.times(step, self.constraints.size)

    def excess(self, step: Floats | None = None) -> Floats:
        """Each linearised constraint's violation, with its sign."""
        values = self.constraints if step is None else self.linearised(step)
        return np.where(self.equality, values, np.maximum(values, 0.0))

    def violation(self, step: Floats | None = None) -> Floats:
        """‖(c + ∇c·s)⁺‖."""
        return self._violation if step is None else self.effect(step).violation

    @cached_property
    def _violation(self) -> Floats:
        return self.scope.measure(violations(self.constraints, self.equality))

    def objective_change(self, step: Floats) -> Floats:
        return self.effect(step).objective

    def reduction(self, step: Floats, penalty: Floats) -> Floats:
        """φ(0) − φ(s)."""
        effect = self.effect(step)
        return penalty * (self._violation - effect.violation) - effect.objective

    def effect(self, step: Floats) -> Effect:
        """The latest step's is kept, since the solver and each rule in turn ask about the same step."""
        key = step.tobytes()
        if (effect := self._latest.get(key)) is None:
            self._latest.clear()
            effect = self._latest[key] = self._effect(step)
        return effect

    def _effect(self, step: Floats) -> Effect:
        scope, violation = self.scope, self._violation
        if self.constraints.size:
            violation = scope.measure(violations(self.linearised(step), self.equality))
        slope = scope.dot(step, self.gradient)
        return Effect(slope, slope + scope.dot(step, self.hessian.times(step, step.size)) / 2, violation)

    def changed(
        self,
        *,
        gradient: Floats | None = None,
        hessian: Sparse | None = None,
        constraints: Floats | None = None,
    ) -> "Model":
        """The model with another ∇f, B or c."""
        return Model(
            self.scope,
            self.gradient if gradient is None else gradient,
            self.hessian if hessian is None else hessian,
            self.constraints if constraints is None else constraints,
            self.jacobian,
            self.equality,
            self.lower,
            self.upper,
            self.rounding,
        )

    def length(self, step: Floats) -> Floats:
        """‖s‖∞."""
        if self.scope.batch_size == 1:
            return np.array([largest(np.abs(step))])
        return max_by(self.scope.index_of_variable, np.abs(step), self.scope.batch_size)


def model_at(point: Point, hessian: Sparse, scaling: Scaling, scope: Scope, bounds: Bounds) -> Model:
    """Scale the problem at a point. `hessian` is B in the user's units."""
    variables, constraints = scope.variables, scope.constraints
    unit, sizes = scaling.variables[variables], scaling.constraints[constraints]
    a = scope.part_of_jacobian(point.jacobian)
    slopes = a.entries * unit[a.columns] / sizes[a.rows]
    lower, upper = bounds.for_a_step_from(point.x)
    values = point.constraints
    if some(visible := point.rounding > VISIBLE_ERROR):
        values = values + point.rounding * (visible & ~point.structure.equality)
    if not isinstance(point.noise, float):
        met = np.abs(point.constraints) < WITHIN_NOISE * point.structure.by_constraint(point.noise)
        values = np.where(met, 0.0, values)
    return Model(
        scope=scope,
        gradient=point.gradient[variables] * unit / scaling.objective,
        hessian=scaled_hessian(hessian, scaling, scope),
        constraints=values[constraints] / sizes,
        jacobian=Sparse(a.rows, a.columns, slopes),
        equality=point.structure.equality[constraints],
        lower=(lower - point.x)[variables] / unit,
        upper=(upper - point.x)[variables] / unit,
        rounding=point.rounding[constraints] / sizes,
    )


def scaled_hessian(hessian: Sparse, scaling: Scaling, scope: Scope) -> Sparse:
    """The scope's part of B, from the user's units."""
    unit, b = scaling.variables[scope.variables], scope.part_of_hessian(hessian)
    curvatures = b.entries * (unit[b.rows] * unit[b.columns] / scaling.objective)
    return Sparse(b.rows, b.columns, finite_or_zero(curvatures))

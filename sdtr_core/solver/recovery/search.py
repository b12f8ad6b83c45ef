"""Look for a way on along the directions in which derivatives show nothing.

A zero slope proves little on a bound whose multiplier is zero, on a wide hill, where an exponential has died
away, or where a function is of third order. Where the model has no flat direction, the search makes no call.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from sdtr_core.arrays import Bools, Floats, any_by, sum_by
from sdtr_core.solver.evaluation.evaluator import Evaluator
from sdtr_core.solver.evaluation.point import Point
from sdtr_core.solver.recovery.distant import toward_distant_constraints
from sdtr_core.solver.recovery.probes import LENGTHS, Probes
from sdtr_core.solver.recovery.profile import along_the_profile
from sdtr_core.solver.recovery.stencil import Stencil, slopes_in_doubt
from sdtr_core.solver.scope import Region
from sdtr_core.solver.state import Iterate
from sdtr_core.solver.step.interface import no_step
from sdtr_core.solver.step.model import Model, model_at
from sdtr_core.solver.tolerances import VANISHED_OBJECTIVE, Tolerances
from sdtr_core.solver.trust_region.merit import Merit
from sdtr_core.solver.trust_region.proposal import Proposal, solved
from sdtr_core.solver.trust_region.radius import ABOVE_NOISE
from sdtr_core.sparse import ZERO, Sparse

FLAT = 1e-4
"""A direction is flat if the model rises by less than this share of the merit's scale over a span."""
MANY_VARIABLES = 100
"""Beyond this many variables, each has less of the merit's scale, and FLAT shrinks in proportion."""
FAR, DISTINCT = 0.05, 0.5
"""A pull must move some variable by FAR spans, in a direction that differs by DISTINCT from those tried."""
CLEAR = 1e-3
"""A target that is nearly at right angles to the flat directions pulls less far, so this is enough if φ
is flat."""
LEAST_REACH = 1e-9
"""A shorter step than this, in spans, is the QP solver's error."""
MIXED_TARGETS = 3
"""Where a direction is flat, this many more targets are tried, each from both sides."""
VALLEY_STEPS = 3
"""Each is a tenth of the last. That cuts the gain tenfold, and the rise up a curved wall 10,000-fold."""
MOST_SINGLE_VARIABLES = 12
"""Only this many variables are followed one at a time."""
VIOLATION_GAIN = 100
"""A lower violation counts from this many times the tolerance, as a share of the violation."""
LEAST_SLOPE_SCALE = 1e-3
"""A slope is compared with no less than this share of the objective's variation at the start."""


@dataclass(frozen=True, eq=False)
class Outcome:
    better: Point | None = None
    """A point with known gradients, from which the run can go on."""
    inert: Bools | None = None
    """The variables that have no effect on any function here, if there are any."""
    probes: int = 0


class FlatSearch:
    """One search from one iterate, for a lower objective or, at an infeasible one, a lower violation."""

    def __init__(
        self,
        proposal: Proposal,
        iterate: Iterate,
        tolerances: Tolerances,
        evaluator: Evaluator,
        feasible: bool,
        floor: float,
        spans: Floats,
    ) -> None:
        """A gain must matter beside `floor` times the objective's variation at the start."""
        self._tolerances, self._evaluator, self._feasible = tolerances, evaluator, feasible
        point, units = iterate.point, iterate.scaling
        self._point, self._spans, self._solver = point, spans, proposal.solver
        # In the new units a step of 1 is a span, the merit's scale is 1, and no constraint's slope exceeds 1.
        units, hessian = replace(units, variables=spans), ZERO
        if feasible:
            slopes = replace(point.jacobian, entries=point.jacobian.entries * spans[point.jacobian.columns])
            rows = slopes.row_norms(point.constraints.size + 1)[:-1]
            scale = max(tolerances.objective_scale(point), tolerances.sizes.objective)
            units = replace(units, constraints=np.where(rows > 0, rows, units.constraints), objective=scale)
            hessian = self._curvature(iterate)
        self._iterate = replace(iterate, scaling=units)
        model = model_at(point, hessian, units, proposal.scope, iterate.bounds)
        if feasible:
            penalty = 1 + 2 * np.abs(iterate.multipliers * units.constraints).sum() / units.objective
            self._significant = tolerances.tolerance * tolerances.objective_scale(point, floor) / scale
        else:
            model, penalty = replace(model, gradient=0 * model.gradient), 1 / model.violation()[0]
            self._significant = VIOLATION_GAIN * tolerances.tolerance
        self._flat = FLAT * min(1.0, MANY_VARIABLES / max(model.gradient.size, 1))
        self._region = Region.of(1.0, penalty, 1.0)
        self._use(model)
        self._probes = Probes(tolerances, evaluator, feasible, self._significant)

    def run(self) -> Outcome:
        probes = self._probes
        if not self._feasible and (better := toward_distant_constraints(self._at_rest(), probes)):
            return Outcome(better, None, probes.count)
        better, pulled = self._along_flat_directions()
        if better:
            return Outcome(better, None, probes.count)
        for valley in self._valley_steps():
            if better := probes.along_a_valley(valley).better:
                return Outcome(better, None, probes.count)
        outcome = self._one_at_a_time(pulled)
        if outcome.better or outcome.inert is not None or not self._feasible or self._vanished():
            return outcome
        is_a_fit = self._is_a_fit()
        better = along_the_profile(pulled, probes, self._evaluator) if is_a_fit else None
        if not better and self._evaluator.black_box and slopes_in_doubt(pulled, self._tolerances, is_a_fit):
            better = Stencil(pulled, probes).better_point()
        return Outcome(better, None, probes.count)

    def with_curvature(self, hessian: Sparse) -> Outcome:
        """Follow only the directions that are flat by another B, which is in the user's units."""
        iterate = self._iterate
        self._use(model_at(self._point, hessian, iterate.scaling, self._model.scope, iterate.bounds))
        return Outcome(self._along_flat_directions()[0], None, self._probes.count)

    def _along_flat_directions(self) -> tuple[Point | None, Proposal]:
        """A better point if there is one, and the last of the pulled proposals."""
        probes, directions = self._probes, list[Floats]()
        for target in _targets(self._model.gradient.size):
            curving = None
            for pulled in self._pulled(target):
                direction = pulled.solution.step / pulled.length[0]
                new = all(np.abs(direction - other).max() > DISTINCT for other in directions)
                if new and (reach := self._flat_reach(pulled)):
                    if (line := probes.along(pulled, reach * direction)).better:
                        return line.better, pulled
                    directions.append(direction)
                    curving = curving or line.curving
            if not probes.count:
                break
            if curving and self._feasible and not self._iterate.hessian.exact:
                self._learn_from(curving)
                directions.clear()
        return None, pulled

    def downhill(self) -> Outcome:
        """Follow the model's own step, which in wider spans may promise what it could not in the run's."""
        proposal = solved(self._solver, self._iterate, self._model, self._region)
        if not proposal.predicted[0] > self._probes.significant(proposal):
            return Outcome()
        return Outcome(self._probes.along(proposal, proposal.solution.step).better, None, self._probes.count)

    def _at_rest(self) -> Proposal:
        """A proposal in the search's units that takes no step."""
        iterate, region, model = self._iterate, self._region, self._model
        noise = Merit(model.scope, iterate.scaling, region.penalty).noise(self._point)
        return Proposal(self._solver, iterate, region, model, no_step(model), noise)

    def _use(self, model: Model) -> None:
        """All the pulls share one B, so that the solver can keep its factors."""
        self._model = model
        self._held = model.hessian + Sparse.diagonal(np.full(model.gradient.size, self._flat))

    def _curvature(self, iterate: Iterate) -> Sparse:
        """B, without what was estimated over far less than a widened span, since that is mostly rounding."""
        matrix = iterate.hessian.elements.matrix(self._point, iterate.multipliers)
        known = (self._spans <= self._tolerances.spans(self._point)) | iterate.hessian.exact
        return replace(matrix, entries=matrix.entries * (known[matrix.rows] & known[matrix.columns]))

    def _one_at_a_time(self, pulled: Proposal) -> Outcome:
        probes = self._probes
        suspects = self._suspects(pulled)
        inert = np.zeros_like(suspects)
        for variable in np.flatnonzero(suspects)[:MOST_SINGLE_VARIABLES]:
            for sign in (1.0, -1.0):
                line = probes.along(pulled, sign * (self._model.scope.variables == variable))
                if line.better:
                    return Outcome(line.better, None, probes.count)
                inert[variable] |= line.no_effect
        return Outcome(None, inert if inert.any() else None, probes.count)

    def _flat_reach(self, pulled: Proposal) -> float:
        """The distance in spans that probes along a pulled step are scaled to, or 0 if it is not flat."""
        model, solution, length = self._model, pulled.solution, float(pulled.length[0])
        rise = model.objective_change(solution.step)[0]
        if length > FAR or (length > CLEAR and rise < self._flat * (solution.step @ solution.step) / 2):
            return 1.0
        # A constraint that is slack here may stop the step, where the feasible set is small beside the spans.
        slack = (solution.sides != 0) & ~model.equality & (model.constraints < -length / 2)
        slack &= np.abs(solution.multipliers) < self._flat * solution.step.size
        return length * bool(slack.any() and length > LEAST_REACH and abs(rise) < self._flat * length / 10)

    def _pulled(self, target: Floats) -> list[Proposal]:
        """Pull the step weakly toward a target, and away. It goes far only where the model is flat."""
        model, pull = self._model, self._flat * target
        models = (model.changed(gradient=model.gradient + one, hessian=self._held) for one in (-pull, pull))
        return [solved(self._solver, self._iterate, pulled, self._region) for pulled in models]

    def _learn_from(self, probe: Point) -> None:
        """Update the estimates, so that later directions are conjugate to this one, and a saddle shows."""
        iterate, probe = self._iterate, self._evaluator.with_gradients(probe, self._point)
        if not probe.undefined_blocks.any():
            iterate.hessian.learn(self._point, probe, iterate.multipliers)
            matrix = self._curvature(iterate)
            self._use(model_at(self._point, matrix, iterate.scaling, self._model.scope, iterate.bounds))

    def _valley_steps(self) -> Iterator[Proposal]:
        """Ever shorter Gauss-Newton steps of a fit, while they promise a gain and are not slight.

        Just off the floor of a narrow curved valley, the true Hessian overstates the curvature along it.
        """
        iterate = self._iterate
        if not (self._feasible and self._is_a_fit() and iterate.hessian.by_element):
            return
        # A valley's walls make the spans look short, but along it each variable may change by its own value.
        units = replace(iterate.scaling, variables=np.maximum(self._spans, np.abs(self._point.x)))
        iterate, matrix = replace(iterate, scaling=units), iterate.hessian.elements.gauss_newton(self._point)
        model = model_at(self._point, matrix, iterate.scaling, self._model.scope, iterate.bounds)
        radius = np.array([LENGTHS[1]])
        for _ in range(VALLEY_STEPS):
            proposal = solved(self._solver, iterate, model, self._region.with_radius(radius))
            promising = proposal.predicted[0] > self._probes.significant(proposal)
            if not (promising and proposal.length[0] > 100 * self._tolerances.tolerance):
                return
            yield proposal
            radius = proposal.length / 10

    def _vanished(self) -> bool:
        """Whether the objective's terms are as good as zero. After a poor start, much is small beside it."""
        tolerances = self._tolerances
        slight = min(VANISHED_OBJECTIVE * tolerances.sizes.objective, tolerances.tolerance)
        return self._point.objective_size <= slight

    def _is_a_fit(self) -> bool:
        """Whether the objective is a sum of squares."""
        structure = self._point.structure
        return bool(
            (structure.element_squared & (structure.element_weight >= 0))[structure.varying_objective].all()
        )

    def _suspects(self, proposal: Proposal) -> Bools:
        """The variables to follow one at a time. Before `infeasible`, all that bend a broken constraint."""
        point, structure, size = self._point, self._point.structure, self._point.x.size
        nonlinear = structure.element_nonlinear[structure.entry_element]
        rows = np.append((point.violations > 0) & (not self._feasible), self._feasible)
        bending = any_by(structure.entry_variable, nonlinear & rows[structure.entry_row], size)
        bending &= self._model.scope.movable
        if not self._feasible:
            return bending
        zero = point.objective_size <= ABOVE_NOISE * point.objective_rounding
        if zero and self._is_a_fit():  # An exact fit cannot be bettered anywhere.
            return np.zeros_like(bending)
        linear = any_by(structure.entry_variable, ~nonlinear & (point.term_gradients != 0), size)
        return self._without_slope(proposal, bending & ~linear)

    def _without_slope(self, proposal: Proposal, variables: Bools) -> Bools:
        """Those on which no function depends to first order, nor, as far as is known, to second."""
        model, moved = self._model, self._model.scope.variables
        suspects = variables & ~self._sloped(self._point)
        if self._iterate.hessian.exact:
            curvature = model.hessian.diagonal_entries(moved.size)
            suspects[moved] &= curvature <= max(self._significant, LEAST_SLOPE_SCALE * self._flat)
        if suspects.sum() > 2:  # One gradient nearby clears all those that are simply at their minimum.
            inward = np.where(model.upper >= -model.lower, 1.0, -1.0) * np.linspace(1.0, 0.6, moved.size)
            nearby = self._probes.at(proposal, LENGTHS[0] * inward * suspects[moved])
            if not nearby.undefined_blocks.any():
                suspects &= ~self._sloped(self._evaluator.with_gradients(nearby, self._point))
        return suspects

    def _sloped(self, point: Point) -> Bools:
        """The variables that change some function, or some residual, notably over their span."""
        structure, tolerances = point.structure, self._tolerances
        # A variable that has come to rest near zero has a tiny span, over which nothing would seem to matter.
        spans = np.maximum(self._spans, tolerances.first_sizes.variables)[structure.entry_variable]
        tolerance = tolerances.tolerance
        rows = np.append(
            tolerances.constraint_sizes(point), tolerances.objective_scale(point, LEAST_SLOPE_SCALE)
        )
        slopes = np.abs(point.term_gradients) - point.gradient_errors
        sloped = slopes * spans > tolerance * rows[structure.entry_row]
        changes = np.abs(point.element_gradients) * spans
        sizes = np.abs(point.element_values) + sum_by(structure.entry_element, changes, point.terms.size)
        residuals = structure.element_squared & (structure.element_row < 0)
        sloped |= residuals[structure.entry_element] & (changes > tolerance * sizes[residuals].max(initial=0))
        return any_by(structure.entry_variable, sloped, point.x.size)


@lru_cache(maxsize=8)
def _targets(size: int) -> tuple[Floats, ...]:
    """First a move of all the variables one way, which suits products like x·y·z, and then mixed signs."""
    targets, random = [np.linspace(1.0, 0.6, size)], np.random.default_rng(0)
    for turn in range(MIXED_TARGETS):
        signs = np.append((-1.0) ** (turn + 1), random.choice([-1.0, 1.0], size))[:size]
        signs[1:2] = 1.0
        targets.append(random.uniform(0.3, 1.0, size) * signs)
    return tuple(targets)

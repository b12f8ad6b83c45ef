"""Take the sizes and units afresh at the iterate, where those of the start no longer suit it."""

from dataclasses import replace

import numpy as np

from sdtr_core.arrays import largest
from sdtr_core.solver.evaluation import lengths
from sdtr_core.solver.evaluation.evaluator import Evaluator
from sdtr_core.solver.evaluation.scaling import (
    OBJECTIVE_SLOPE,
    NewUnits,
    Scaling,
    Sizes,
    own_units,
    sizes_from,
    typical_sizes,
)
from sdtr_core.solver.evaluation.widening import UNFELT, widened
from sdtr_core.solver.recovery.restarts import RESTART_RADIUS, Restarts
from sdtr_core.solver.scope import Region
from sdtr_core.solver.start import sized_start
from sdtr_core.solver.state import Explain, State
from sdtr_core.solver.tolerances import VANISHED, VANISHED_OBJECTIVE, Tolerances
from sdtr_core.solver.trust_region.radius import ABOVE_NOISE

STALE = 100.0
"""Units are replaced once one of them is wrong by this factor. Less does the QP solver no harm."""
TOO_SHORT = 30.0
"""A span that is too short does harm sooner, since it hides its variable from the checks."""
MOST_RESCALINGS = 4
"""A variable that tends to zero would otherwise be rescaled without end."""
FAR_UNIT = 1e4
"""With no unit above this, the sparse QP still resolves changes of about 1 to the tolerance."""
HUGE_START = 1e6
"""An objective that varied by less at the start needs a clearer sign that it has not truly vanished."""
NEARLY_ZERO = 1e-5
"""A slight objective is taken to be zero if moving the variables by this share of themselves cancels it."""
UNBALANCED = 0.1
"""At a minimum, the multipliers leave far less than this share of the objective's slope, or it vanishes."""


class Rescaling:
    def __init__(
        self,
        state: State,
        evaluator: Evaluator,
        tolerances: Tolerances,
        new_units: NewUnits,
        first_region: Region,
        restarts: Restarts,
        explain: Explain,
        sparse: bool,
    ) -> None:
        self._state, self._evaluator, self._tolerances = state, evaluator, tolerances
        self._new_units = new_units
        self._first_region, self._restarts, self._explain = first_region, restarts, explain
        self._left, self._may_give_up = MOST_RESCALINGS, sparse
        self._widenings_left = MOST_RESCALINGS
        self._restarted_at: list[float] = []
        """The objective's size at each restart after a poor start."""
        self._kept = tolerances.problem.structure.prescribed if sparse else np.zeros_like(tolerances.movable)
        """Their sizes never shrink. Some were measured by `widen`. For the others, the sparse way meets
        x == 0 only to the QP solver's accuracy, and that error is no size for x."""

    def at_a_new_start(self, may_shrink: bool = True) -> Region:
        state, tolerances = self._state, self._tolerances
        start, sizes = sized_start(tolerances.problem, self._evaluator, state.point)
        least = self._kept * tolerances.sizes.variables if may_shrink else tolerances.first_sizes.variables
        if least.any():
            sizes = sizes_from(start, np.maximum(sizes.variables, least), sizes.origin, tolerances.movable)
            self._evaluator.differences.resize(sizes)
        tolerances.resize(sizes)
        state.rescale(self._new_units(start, sizes))
        state.stand_at(start)
        state.restart(start, self._restarts.strategy.new_hessian(state.iterate.scaling), as_start=True)
        return self._first_region

    def after_a_poor_start(self) -> Region | None:
        """Start afresh from the iterate, if the objective's size at the start would excuse any error here."""
        tolerances, point = self._tolerances, self._state.point
        if not (self._start_was_huge() or self._start_was_flat()):
            return None
        self._restarted_at.append(point.objective_size)
        self._evaluator.differences.resize(tolerances.sizes, forget=True)
        region = self.at_a_new_start()
        tolerances.first_sizes = tolerances.sizes
        self._explain(
            "The objective had become minute beside its first size, so all sizes were taken afresh."
        )
        return region

    def _start_was_huge(self) -> bool:
        """Whether the objective has vanished only beside its start, where an exponential may be 1e30."""
        point, sizes = self._state.point, self._tolerances.sizes
        size = point.objective_size
        if size >= min(
            [VANISHED_OBJECTIVE * sizes.objective, *(earlier / 2 for earlier in self._restarted_at)]
        ):
            return False
        if not size:  # A step may land just on the origin, where every term is zero but a slope is not.
            return bool(sizes.objective >= HUGE_START and point.gradient.any())
        if size <= ABOVE_NOISE * point.objective_rounding:
            return False
        reach = point.sizes[point.structure.varying_objective].sum()
        if sizes.objective >= HUGE_START:
            return bool(size > min(NEARLY_ZERO * reach, VANISHED))
        # In minute units no start looks huge. But a true zero is due to variables that have vanished too.
        changes, large = np.abs(point.gradient * point.x), np.abs(point.x) > sizes.variables / STALE
        sloped = changes[large].sum() > max(size / STALE, 1.5 * changes[~large].sum())
        return bool(sloped and size > reach / STALE and len(self._restarted_at) < MOST_RESCALINGS)

    def _start_was_flat(self) -> bool:
        """Whether the objective had no value or slope to give it a size, and is far below the 1 assumed."""
        start, point, tolerances = self._state.start, self._state.point, self._tolerances
        if start.objective_size or self._restarted_at or start.gradient.any():
            return False
        variation = max(point.objective_size, largest(np.abs(point.gradient) * tolerances.spans(point)))
        # Short of the constraints, the run may not yet have left the flat part.
        return 0 < variation < VANISHED * tolerances.sizes.objective and tolerances.feasible(point)

    def rescale(self, measure: bool) -> Region | None:
        """Return a new region if the units changed. With `measure`, calls may be spent to find the sizes."""
        state, tolerances = self._state, self._tolerances
        problem, point, movable, old = tolerances.problem, state.point, tolerances.movable, tolerances.sizes
        if not self._left:
            return None
        spans = tolerances.spans(point)
        here = typical_sizes(point, problem, movable).variables
        # At a minimum a slope of zero would suggest a huge size, so sizes only shrink here.
        variables = np.where((point.x == 0) | self._kept, spans, np.minimum(spans, here))
        sizes = sizes_from(point, variables, old.origin, movable)
        if measure:
            sizes = lengths.measured(problem, self._evaluator, point, sizes, movable)
        units, used = self._new_units(point, sizes), state.iterate.scaling
        grown = np.maximum(np.append(units.variables / used.variables, units.objective / used.objective), 1.0)
        changes = np.concatenate([sizes.variables / spans, grown, units.constraints / used.constraints])
        if np.abs(np.log(changes)).max() < np.log(STALE):
            return None
        self._left -= 1
        return self._resized(sizes, units)

    def widen(self) -> Region | None:
        """Lengthen the spans that a black box does not feel. Return a new region if any was far too short."""
        point, tolerances = self._state.point, self._tolerances
        spans = tolerances.spans(point)
        if not (self._evaluator.black_box and self._widenings_left):
            return None
        doubtful = tolerances.movable
        if not np.any(point.noise):  # Then the estimates of curvature can spare some probes.
            curvature = self._state.curvature().diagonal_entries(spans.size)
            doubtful = doubtful & (np.abs(curvature) * spans**2 < UNFELT * tolerances.objective_scale(point))
        wider = widened(tolerances.problem, self._evaluator, point, spans, doubtful)
        if not (wider > TOO_SHORT * spans).any():
            return None
        self._widenings_left -= 1
        self._kept = self._kept | (wider > spans)
        sizes = sizes_from(point, wider, tolerances.sizes.origin, tolerances.movable)
        return self._resized(sizes, self._new_units(point, sizes))

    def _resized(self, sizes: Sizes, units: Scaling) -> Region:
        state, tolerances = self._state, self._tolerances
        point, movable, old = state.point, tolerances.movable, tolerances.sizes
        # Near a minimum the objective's slope is 0, so its size still comes from the start.
        variation = sizes_from(state.start, sizes.variables, sizes.origin, movable).objective
        tolerances.resize(replace(sizes, objective=min(old.objective, variation)))
        self._evaluator.differences.resize(sizes, forget=True)
        state.rescale(units)
        state.stand_at(self._evaluator.differences.refined(point, suspect_noise=False))
        state.restart(state.point, self._restarts.strategy.new_hessian(units))
        self._explain(
            "The sizes of the variables or the constraints had changed greatly, so they were rescaled."
        )
        return self.fresh_region(RESTART_RADIUS)

    def give_up_units(self) -> Region | None:
        """Go on in the user's units, once, where a large sparse run ends short of its constraints.

        A state such as a distance from the Earth's centre is far larger than its changes. In units of its
        value they are below the accuracy of the sparse QP.
        """
        state, tolerances = self._state, self._tolerances
        far = (state.iterate.scaling.variables > FAR_UNIT).any()
        if not (self._may_give_up and far) or tolerances.feasible(state.point):
            return None
        self._left, self._may_give_up = 0, False
        units = own_units(state.point, tolerances.sizes)
        state.rescale(units)
        state.restart(state.point, self._restarts.strategy.new_hessian(units))
        self._explain(
            "The rescaled variables were too coarse for the constraints, so their own units return."
        )
        return self._first_region

    def hides_a_slope(self) -> bool:
        """Whether the iterate seems stationary only because some variable's span was measured as short.

        Sizes are measured far too small where a constraint and its gradient both vanish. The gain that such a
        variable promises is taken over its value, or to its bound, or to where curvature ends it.
        """
        iterate, tolerances = self._state.iterate, self._tolerances
        point, first = iterate.point, tolerances.first_sizes
        spans = np.maximum(np.abs(point.x), first.variables)
        shrunk = tolerances.movable & (tolerances.spans(point) < spans / STALE)
        if not shrunk.any():
            return False
        multipliers = tolerances.complementary(point, iterate.multipliers)
        gradient = point.lagrangian_gradient(multipliers)
        slope, bounds = np.abs(gradient), iterate.bounds
        of_the_objective = iterate.hessian.elements.matrix(point, np.zeros(multipliers.size))
        curvature = np.abs(of_the_objective.diagonal_entries(slope.size))
        room = np.where(gradient > 0, point.x - bounds.lower, bounds.upper - point.x)
        gain = slope * np.fmin(np.minimum(spans, room), slope / curvature)
        notable = gain > STALE * tolerances.tolerance * tolerances.objective_scale(point, 1.0)
        unbalanced = (point.gradient != 0) & (slope > UNBALANCED * np.abs(point.gradient))
        return bool((shrunk & unbalanced & notable).any())

    def fresh_region(self, radius: float) -> Region:
        """The first δ, and a σ that suits rescaled functions, which the latest σ may not."""
        first = self._first_region
        return Region.of(radius, max(first.penalty[0], OBJECTIVE_SLOPE), first.cauchy[0])

"""Part of the rule `restart`: before giving up short of the constraints, seek them by least squares alone.

A sum or a maximum of violations often has a minimum where a few constraints bear it all, as when a free final
time collapses to 0. The sum of squares spreads it, and SciPy's method stays off the bounds on the way.
"""

from collections.abc import Callable

import numpy as np
from scipy.sparse.linalg import LinearOperator

from sdtr_core.arrays import Floats, every, finite_or_zero, max_by
from sdtr_core.solver.evaluation.evaluator import Evaluator
from sdtr_core.solver.evaluation.point import Point
from sdtr_core.solver.state import Explain, State
from sdtr_core.solver.tolerances import Tolerances
from sdtr_core.solver.trust_region.correction import shifted_constraints
from sdtr_core.solver.trust_region.proposal import Proposal
from sdtr_core.sparse import Sparse

MOST_TRIALS = 100
"""Discretised dynamics take 20 to 100."""
LEAST_GAIN = 1e-6
"""The search ends at a step that lowers the sum of squares by less than this share."""
NEARER = 0.1
"""The run goes on only from this share of its least violation. Spreading a true conflict gains less."""
MOST_PROJECTIONS, PROJECTION_REACH = 5, 0.1
"""A projection takes up to this many calls, and stays within this Δ."""


class _Stop(Exception):
    """The search has reached the constraints, or a point with no gradient."""


class Restoration:
    def __init__(
        self, state: State, evaluator: Evaluator, tolerances: Tolerances, explain: Explain, allowed: bool
    ) -> None:
        self._state, self._evaluator, self._tolerances, self._explain = state, evaluator, tolerances, explain
        self._left = allowed and state.point.structure.constraints_curve

    def attempt(self) -> bool:
        """Once in a run that has seen no feasible point, move far nearer to one. Say whether it did."""
        state, tolerances = self._state, self._tolerances
        if not self._left or tolerances.feasible(state.best) or not tolerances.movable.any():
            return False
        self._left = False
        point = _LeastSquares(state.start, self._evaluator, tolerances).nearest()
        if not point.violation < NEARER * state.best.violation:
            return False
        state.stand_at(point)
        state.consider(point)
        self._explain(
            "The run found no way to the constraints, so it went back and neared them by least squares."
        )
        return True

    def project(self, proposal: Proposal) -> None:
        """Offer the nearest feasible point as the best, where noise keeps the steps just off the constraints.

        The best feasible point so far may otherwise be the start.
        """
        iterate, point = proposal.iterate, proposal.iterate.point
        if not np.any(point.noise):
            return
        identity, step = Sparse.diagonal(np.ones(proposal.step.size)), np.zeros(proposal.step.size)
        for _ in range(MOST_PROJECTIONS):
            if self._tolerances.feasible(point) or point.undefined_blocks.any():
                return
            model = shifted_constraints(proposal, step, point)
            broken = (point.violations > self._tolerances.allowance(point))[model.scope.constraints]
            # A constraint that is broken only within its noise is held, as chasing it would break others.
            held = np.where(
                model.excess(step) * ~broken != 0, -model.jacobian.times(step, broken.size), model.constraints
            )
            nearest = model.changed(gradient=-step, hessian=identity, constraints=held)
            reach = np.array([PROJECTION_REACH])
            step = proposal.solver.minimise(nearest, reach, 1e3 * reach).step
            point = self._evaluator.values(iterate.displaced(proposal.scope, step), iterate.point)
            if not point.undefined_blocks.any():
                self._state.consider(point)


class _LeastSquares:
    """The violations as residuals of the movable variables. Every evaluation is counted."""

    def __init__(self, start: Point, evaluator: Evaluator, tolerances: Tolerances) -> None:
        self._evaluator, self._tolerances, self._movable = evaluator, tolerances, tolerances.movable
        self._latest = start
        """The latest point that SciPy accepted."""
        self._raised: ValueError | None = None
        """An error from an evaluation, which is meant for the caller and is not SciPy's refusal."""

    def nearest(self) -> Point:
        from scipy.optimize import least_squares  # Few runs get here, and the import takes long.

        problem, movable = self._tolerances.problem, self._movable
        try:
            least_squares(
                self._residuals,
                self._latest.x[movable],
                self._jacobian,
                bounds=(problem.lower[movable], problem.upper[movable]),
                x_scale=self._units()[movable],
                ftol=LEAST_GAIN,
                xtol=1e-12,
                gtol=None,
                max_nfev=MOST_TRIALS,
            )
        except _Stop:
            pass
        except ValueError as error:  # SciPy refuses a start that its nudge makes undefined.
            if error is self._raised:
                raise
        return self._latest

    def _evaluated(self, evaluate: Callable[[], Point]) -> Point:
        try:
            return evaluate()
        except ValueError as error:
            self._raised = error
            raise

    def _units(self) -> Floats:
        """Each variable's size, or how far it would have to move to remove the violation, if that is more."""
        start, problem = self._latest, self._tolerances.problem
        rows, columns = start.jacobian.rows, start.jacobian.columns
        slopes = max_by(
            columns, np.abs(start.jacobian.entries) * (rows < start.constraints.size), start.x.size
        )
        needed = np.minimum(finite_or_zero(start.violation / slopes), problem.upper - problem.lower)
        return np.maximum(self._tolerances.first_sizes.variables, needed)

    def _at(self, free: Floats) -> Point:
        x = self._latest.x.copy()
        x[self._movable] = free
        return self._evaluated(lambda: self._evaluator.values(x, self._latest))

    def _residuals(self, free: Floats) -> Floats:
        point = self._at(free)
        if not every(np.isfinite(point.terms)):
            return np.full(point.constraints.size, np.nan)
        return np.sign(point.constraints) * point.violations

    def _jacobian(self, free: Floats) -> LinearOperator | Floats:
        point = self._evaluated(lambda: self._evaluator.with_gradients(self._at(free), self._latest))
        if point.undefined_blocks.any():
            raise _Stop
        self._latest, jacobian = point, point.jacobian
        if self._tolerances.feasible(point):
            raise _Stop
        counted = np.append(point.structure.equality | (point.constraints > 0), False)
        rows = Sparse(np.where(counted[jacobian.rows], jacobian.rows, -1), jacobian.columns, jacobian.entries)
        matrix = rows.compressed(point.constraints.size, point.x.size)[:, self._movable]
        if free.size == 1:  # SciPy's sparse way needs two variables.
            return np.asarray(matrix.toarray())

        def times(vector: Floats) -> Floats:
            self._evaluator.check_time()  # One step may take thousands of these products.
            return np.asarray(matrix @ vector)

        return LinearOperator(matrix.shape, times, matrix.T.dot, dtype=float)

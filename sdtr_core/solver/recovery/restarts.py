"""The rule `restart`: start afresh before giving up."""

from dataclasses import replace

import numpy as np

from sdtr_core.solver.evaluation.point import Point
from sdtr_core.solver.scope import Region
from sdtr_core.solver.state import Explain, State
from sdtr_core.solver.tolerances import Tolerances
from sdtr_core.solver.trust_region.penalty import Relaxation
from sdtr_core.solver.trust_region.trial import Strategy

MOST_RESTARTS = 3
"""Each restart at a kink must improve the best point, and later ones improve it very little."""
RESTART_RADIUS, PENALTY_FACTOR = 0.1, 100
"""A restart takes a tenth of the paper's Δ. Going back also raises σ enough to change the path."""


class Restarts:
    """Never restarts. It holds the strategy in force, which a restart may replace."""

    def __init__(self, strategy: Strategy) -> None:
        self.strategy, self.on_a_kink = strategy, False

    def at_a_kink(self, region: Region) -> Region | None:
        """Restart a stalled run where it stands, and return its new region. Return None to give up."""
        return None

    def go_back(self, to_start: bool = False) -> Region | None:
        """Restart from the best feasible point or the start, and return the new region, or else None."""
        return None


class LimitedRestarts(Restarts):
    """Restarts a few times at a kink, and goes back once."""

    def __init__(
        self,
        strategies: tuple[Strategy, Strategy],
        first_region: Region,
        state: State,
        tolerances: Tolerances,
        relaxation: Relaxation,
        explain: Explain,
    ) -> None:
        """The first strategy is for smooth functions, and the second for a suspected kink."""
        super().__init__(strategies[0])
        self._nonsmooth = strategies[1]
        self._first_region, self._state, self._tolerances = first_region, state, tolerances
        self._relaxation, self._explain = relaxation, explain
        self._restarted_at: list[Point] = []
        self._went_back = False

    def at_a_kink(self, region: Region) -> Region | None:
        best, earlier = self._state.best, self._restarted_at
        if len(earlier) == MOST_RESTARTS or (earlier and not self._tolerances.better(best, earlier[-1])):
            return None
        earlier.append(best)
        self.strategy, self.on_a_kink = self._nonsmooth, True
        self._restart(self._state.point)
        self._explain(
            "The run had stalled, as on a kink. It widened Δ, and now learns from rejected trials too."
        )
        penalty = region.penalty
        if self._tolerances.feasible(self._state.point):  # A σ that ran away may have caused the stall.
            penalty = np.minimum(penalty, PENALTY_FACTOR**2 * self._first_region.penalty)
        return replace(region, radius=np.array([RESTART_RADIUS]), penalty=penalty)

    def go_back(self, to_start: bool = False) -> Region | None:
        """Long steps or a low σ can lead to a local minimum of the violation, or to undefined values."""
        if self._went_back:
            return None
        self._went_back, best = True, self._state.best
        self._restart(best if self._tolerances.feasible(best) and not to_start else self._state.start)
        self._state.undo_growth()
        penalty = PENALTY_FACTOR * self._first_region.penalty[0]
        self._relaxation.keep_above(penalty)
        self._explain("The run found no way on, so it went back to try with a larger σ and shorter steps.")
        return Region.of(RESTART_RADIUS, penalty, self._first_region.cauchy[0])

    def _restart(self, point: Point) -> None:
        self._state.restart(point, self.strategy.new_hessian(self._state.iterate.scaling))

"""What the solver of (6) needs from each way of holding B: convex models, and their minimisers."""

from typing import Protocol

from sdtr_core.arrays import Floats
from sdtr_core.solver.step.interface import Solution
from sdtr_core.solver.step.model import Model

FLAT = 1e-11
"""An eigenvalue below this share of the largest is taken as zero."""
STIFFNESS = 100.0
"""The stiffness in units of B's negative curvature. It must well exceed 1 to make B convex off the set."""


class OnActiveSet(Protocol):
    """A convex model of φ on the active set of a solution, for use where B is indefinite.

    It is φ plus a convex term that is zero at the solution, so whatever lowers it lowers φ. That term is
    stiff normal to the active constraints and bounds. Along them it is zero if B is convex there, and a solve
    is then exact. If not, it just cancels the negative curvature, and the step runs on to the region's edge.
    """

    direction: Floats | None
    """A direction of negative curvature along the active set, over s or over y, if there is one."""

    def solve(
        self, model: Model, radius: Floats, penalty: Floats, start: Solution, offset: Floats | None
    ) -> Solution:
        """Minimise the model in which negative curvature is cancelled about `start`, moved by `offset`."""


class ConvexModels(Protocol):
    """One serves every model with the same B and ∇c."""

    convex: bool
    """Whether B itself is convex."""

    def solve(self, model: Model, radius: Floats, penalty: Floats, guess: Floats | None) -> Solution:
        """Solve (6) with B made convex. `guess` is the likely length of the step."""

    def solve_near(
        self, model: Model, radius: Floats, penalty: Floats, known: Solution, step: Floats
    ) -> Solution:
        """Lower φ from `step` by one convex solve. `known` solves a model that differs only in c, ∇f or Δ."""

    def on_active_set(self, model: Model, solution: Solution, stiffness: float) -> OnActiveSet:
        """`stiffness` is in units of B's negative curvature."""

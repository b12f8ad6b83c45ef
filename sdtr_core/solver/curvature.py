"""Where B comes from: estimates for each subproblem, estimates for each term, or exact Hessians."""

from sdtr_core.arrays import Bools, Floats
from sdtr_core.problem.structure import Structure
from sdtr_core.solver.hessians import SubproblemEstimates, TermEstimates
from sdtr_core.solver.point import Point
from sdtr_core.solver.scaling import Scaling
from sdtr_core.solver.updates import UPDATES, psb, sr1_or_psb
from sdtr_core.sparse import Sparse


class Curvature:
    """BFGS and DFP need a positive definite start, so they always estimate whole subproblems."""

    def __init__(
        self, structure: Structure, movable: Bools, scaling: Scaling, name: str, by_term: bool
    ) -> None:
        self.always_exact = name == "exact"
        by_term = self.always_exact or (name in ("sr1", "psb") and by_term)
        self.terms = TermEstimates(structure, scaling, psb if by_term and name == "psb" else sr1_or_psb)
        """These also forecast values and gradients, whichever estimates make up B."""
        self._subproblems = (
            None if by_term else SubproblemEstimates(structure, movable, scaling, UPDATES[name])
        )
        self.exact = False
        """Whether `terms` holds the exact Hessians at the iterate."""

    @property
    def by_term(self) -> bool:
        return self.exact or self._subproblems is None

    def matrix(self, point: Point, multipliers: Floats) -> Sparse:
        """B, the Hessian of the Lagrangian (10), in the user's units."""
        if self._subproblems is None or self.exact:
            return self.terms.matrix(point, multipliers)
        return self._subproblems.matrix()

    def assign(self, hessians: Floats) -> None:
        """Use exact Hessians until the iterate moves. The terms' estimates then carry on from them."""
        self.terms.assign(hessians)
        self.exact = True

    def update(self, old: Point, new: Point, multipliers: Floats) -> None:
        """Step 6."""
        self.terms.update(old, new)
        if self._subproblems is not None:
            self._subproblems.update(old, new, multipliers)

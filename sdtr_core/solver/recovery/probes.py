"""Follow a direction from an iterate with real, counted evaluations, at several lengths."""

from dataclasses import dataclass, replace

import numpy as np

from sdtr_core.arrays import Floats
from sdtr_core.solver.evaluation.evaluator import Evaluator
from sdtr_core.solver.evaluation.point import EPSILON, Point
from sdtr_core.solver.tolerances import Tolerances
from sdtr_core.solver.trust_region.correction import shifted_constraints, shifted_residuals
from sdtr_core.solver.trust_region.proposal import Proposal
from sdtr_core.solver.trust_region.radius import ABOVE_NOISE
from sdtr_core.sparse import Sparse

LENGTHS = (0.01, 0.1, 0.5, 0.9, 0.99, 3.0, 30.0, 1e3, 1e5)
"""These are in spans. Toward the origin, those below 1 divide a variable by 2, 10 and 100."""
SHORTER, FAR_WORSE = (3e-4, 1e-5, 3e-7), 0.01
"""Where the first length raises the merit by this share of its scale, the span may be overestimated."""
BISECTIONS = 4
"""Between a length with no effect and one that is worse there may be a dip, as at a plateau's edge."""
MOST_CORRECTIONS = 4
"""Each correction brings a probe nearer to curved constraints, or to a valley's floor, for one call."""
MOST_DOUBLINGS = 12
"""A step that gains is lengthened at most this often. The run's own steps then go on."""
STRAYING = 1e-3
"""A probe that breaks the constraints by this share of its length proves nothing, whatever its objective."""
HEADWAY, FARTHEST = 0.01, 1e30
"""A probe that lowers the violation by this share is far enough out for the run's own steps to go on."""


@dataclass(frozen=True, eq=False)
class Line:
    """What was found along one direction."""

    better: Point | None = None
    """A point with known gradients, from which the run can go on."""
    no_effect: bool = False
    curving: Point | None = None
    """The nearest probe, if the merit is clearly higher there."""


class Probes:
    """The proposals that it follows are posed in spans, and with a merit whose scale is 1."""

    def __init__(
        self, tolerances: Tolerances, evaluator: Evaluator, feasible: bool, significant: float
    ) -> None:
        """The merit is Φ if `feasible`, and else the violation. A gain must exceed `significant`."""
        self._tolerances, self._evaluator = tolerances, evaluator
        self._feasible, self._significant = feasible, significant
        self.count = 0

    def at(self, proposal: Proposal, step: Floats) -> Point:
        self.count += 1
        return self._evaluator.values(
            proposal.iterate.displaced(proposal.scope, step), proposal.iterate.point
        )

    def significant(self, proposal: Proposal) -> float:
        return max(self._significant, ABOVE_NOISE * float(proposal.noise[0]))

    def along(self, proposal: Proposal, direction: Floats) -> Line:
        """Go on until the merit rises."""
        significant, found = self.significant(proposal), list[tuple[float, Point]]()

        def gain_at(length: float) -> float:
            found.append(self._corrected(proposal, length * direction))
            return found[-1][0]

        level, best_gain = 0.0, 0.0
        for length in LENGTHS:
            gain = gain_at(length)
            held = len(found) > 1 and np.array_equal(found[-1][1].x, found[-2][1].x)
            if held or gain < best_gain - significant:
                break
            nearing = not self._feasible and length > 1 and gain > 0 and best_gain < HEADWAY
            if nearing and (better := self.outward(proposal, direction, length)):
                return Line(better)
            level, best_gain = length, max(gain, best_gain)
        flat = level >= LENGTHS[1] and all(self._unchanged(proposal, point) for _, point in found[:2])
        # A rise that stands clear of rounding shows a minimum, however small a share of the merit it is.
        rising = any(gain < -ABOVE_NOISE * proposal.noise[0] for gain, _ in found[:2])
        if best_gain <= significant and gain < -significant:
            for length in () if level else SHORTER:
                if gain > -FAR_WORSE or (gain := gain_at(length)) > significant:
                    break
            while not (level or self._feasible) and -np.inf < gain < -1 and length > 1 / FARTHEST:
                gain = gain_at(length := length / 10)  # The violation more than doubled, so this overshot.
            for _ in range(BISECTIONS * flat):
                if (gain := gain_at(middle := (level + length) / 2)) > significant:
                    break
                level, length = (level, middle) if gain < -significant else (middle, length)
        return Line(
            self._best(proposal, found),
            flat and not rising,
            found[0][1] if -FAR_WORSE < found[0][0] < -significant else None,
        )

    def outward(
        self, proposal: Proposal, direction: Floats, length: float, hidden: float = 0.0
    ) -> Point | None:
        """Lengthen a probe tenfold at a time, while the violation falls ever faster.

        `hidden` is the length at which slopes promise to remove it. Rounding may hide the fall at first.
        """
        found = [self._corrected(proposal, length * direction)]
        while found[-1][0] < HEADWAY and length < FARTHEST:
            gain, before = found[-1][0], found[-2][0] if found[1:] else 0.0
            unseen = abs(gain) < 100 * EPSILON and length < 1e4 * EPSILON * hidden
            if not (gain > 2 * max(before, 0.0) or unseen):
                break
            length *= 10
            found.append(self._corrected(proposal, length * direction))
        # Where the functions fail before the gain is notable, the run may yet get further by its own steps.
        cut_short = len(found) > 2 and found[-1][0] == -np.inf
        return self._best(proposal, found, 100 * EPSILON if cut_short else None)

    def along_a_valley(self, proposal: Proposal) -> Line:
        """Take the proposal's step, and correct it for the residuals, which a curved valley's walls raise."""
        step, region, found = proposal.solution.step, proposal.region, list[tuple[float, Point]]()
        for _ in range(1 + MOST_CORRECTIONS):
            point = self.at(proposal, step)
            found.append((self._gain(proposal, step, point), point))
            gains = [-np.inf, *(gain for gain, _ in found)]
            if gains[-1] > self.significant(proposal) or not gains[-1] > gains[-2] / 2:
                break
            model = shifted_residuals(proposal, step, point)
            step = proposal.solver.minimise(model, region.radius, region.penalty).step
        return Line(self._best(proposal, found))

    def onward(self, proposal: Proposal, step: Floats) -> Point | None:
        """Take a step, and double it while the merit falls."""
        found = [self._corrected(proposal, step)]
        while len(found) <= MOST_DOUBLINGS and found[-1][0] > (found[-2][0] if found[1:] else 0.0):
            found.append(self._corrected(proposal, 2 ** len(found) * step))
        return self._best(proposal, found)

    def if_better(self, proposal: Proposal, step: Floats, probe: Point) -> Point | None:
        return self._best(proposal, [(self._gain(proposal, step, probe), probe)])

    def _best(
        self, proposal: Proposal, found: list[tuple[float, Point]], least: float | None = None
    ) -> Point | None:
        for gain, point in sorted(found, key=lambda pair: -pair[0]):
            if gain > (least or self.significant(proposal)):
                point = self._evaluator.with_gradients(point, proposal.iterate.point)
                if not point.undefined_blocks.any():
                    return point
        return None

    def _unchanged(self, proposal: Proposal, probe: Point) -> bool:
        """Whether a probe moved, and left every function as it was."""
        point, tolerances = proposal.iterate.point, self._tolerances
        allowed = tolerances.tolerance * tolerances.constraint_sizes(point) + 4 * point.rounding
        slight = tolerances.tolerance * tolerances.objective_scale(point, 0.0)
        change = (probe.terms - point.terms)[point.structure.element_row < 0].sum()
        return bool(
            abs(change) <= max(slight, 2 * ABOVE_NOISE * point.objective_rounding)
            and (np.abs(probe.constraints - point.constraints) <= allowed).all()
            and (np.abs(probe.x - point.x) / proposal.iterate.scaling.variables).max() > LENGTHS[0] / 2
        )

    def _corrected(self, proposal: Proposal, step: Floats) -> tuple[float, Point]:
        """A probe that is brought back to the constraints, after how much lower the merit is there."""
        point, length = self.at(proposal, step), np.abs(step).max()

        def excess(probe: Point) -> float:
            return _violation(proposal, probe) - _violation(proposal, proposal.iterate.point)

        for _ in range(MOST_CORRECTIONS):
            if (
                point.undefined_blocks.any()
                or excess(point) * proposal.region.penalty[0] <= self._significant
            ):
                break
            identity = Sparse.diagonal(np.ones(step.size))
            nearest = replace(shifted_constraints(proposal, step, point), gradient=-step, hessian=identity)
            correction = proposal.solver.minimise(nearest, np.array([2 * length]), np.array([1e3 * length]))
            if np.abs(correction.step - step).max() > length / 2:
                break
            if not excess(other := self.at(proposal, correction.step)) < excess(point) / 2:
                break
            point, step = other, correction.step
        return self._gain(proposal, step, point), point

    def _gain(self, proposal: Proposal, step: Floats, probe: Point) -> float:
        if probe.undefined_blocks.any():
            return -np.inf
        before, violation = _violation(proposal, proposal.iterate.point), _violation(proposal, probe)
        if not self._feasible:
            return float(1 - violation / before)
        # The iterate is feasible enough, so a probe gains nothing by being more so.
        gain = float(proposal.actual(probe)[0] - proposal.region.penalty[0] * max(before - violation, 0.0))
        strayed = violation > STRAYING * min(np.abs(step).max(), 1.0)
        return min(gain, -2 * FAR_WORSE) if strayed else gain


def _violation(proposal: Proposal, point: Point) -> float:
    """‖c⁺‖ in the proposal's units. It is kept with the point, since each probe asks for it several times."""
    if (key := (_violation, proposal.iterate.scaling)) not in point.derived:
        point.derived[key] = proposal.merit.norm(point.violations)
    return float(point.derived[key][0])

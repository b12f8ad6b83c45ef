"""Move every subproblem to its representative's answer, as far as its own values bear that out."""

import numpy as np

from sdtr_core.arrays import Bools, Floats, Ints, largest, sum_by
from sdtr_core.solver.evaluation.evaluator import Evaluator
from sdtr_core.solver.evaluation.point import Point
from sdtr_core.solver.pilot.sample import Sample
from sdtr_core.solver.pilot.solving import Answer
from sdtr_core.solver.state import Iterate


def handed_over(
    answer: Answer, sample: Sample, groups: list[Ints], first: Iterate, evaluator: Evaluator
) -> tuple[Point, Bools] | None:
    """A better start, and the blocks that took their representative's answer. Return None if Φ is no lower.

    A subproblem that loses more than its representative gained may keep its own start, at the new x₀.
    """
    start, structure, units = first.point, first.point.structure, first.scaling
    # The first σ is only a guess, and would overprice a violation that Step 2 is about to remove.
    penalty = 2 * largest(np.abs(answer.multipliers) * units.constraints)

    def merits(point: Point) -> Floats:
        violations = sum_by(
            structure.constraint_owner, point.violations / units.constraints, structure.blocks
        )
        return np.nan_to_num(
            point.objectives + penalty * violations, nan=np.inf, posinf=np.inf, neginf=np.inf
        )

    x = np.clip(_borrowed(answer.x, sample, groups, start.x), first.problem.lower, first.problem.upper)
    point = evaluator.values(x, start)
    gains = merits(start) - merits(point)
    taken = gains >= -np.abs(gains[sample.representative])
    if not taken.all():
        own = evaluator.values(np.where(taken[structure.variable_owner], point.x, start.x), point)
        taken |= merits(point) < merits(own)
        point = point.taking(own, ~taken)
    return (point, taken) if merits(point).sum() < merits(start).sum() else None


def _borrowed(reached: Floats, sample: Sample, groups: list[Ints], start: Floats) -> Floats:
    """Each variable takes its representative's value or its move, whichever varies less in the sample.

    Where the starts are arbitrary that is the value, and where they come from data it is the move.
    """
    x, moves = reached.copy(), reached - sample.spread_x(start[sample.variables])
    for blocks in groups:
        reads = np.array([sample.layout.reads[block] for block in blocks.tolist()])
        by_value = np.ptp(reached[reads], axis=0) < np.ptp(moves[reads], axis=0)
        x[reads] = np.where(by_value | sample.variables[reads], reached[reads], (start + moves)[reads])
    return x

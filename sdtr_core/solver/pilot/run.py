"""The pilot, stage by stage. It changes where the run starts, and has no part in its verdict."""

from collections.abc import Generator
from dataclasses import replace

import numpy as np

from sdtr_core.arrays import Floats, largest
from sdtr_core.solver.algorithm import solve_subproblems
from sdtr_core.solver.evaluation.point import Point
from sdtr_core.solver.pilot import clusters
from sdtr_core.solver.pilot.handover import handed_over
from sdtr_core.solver.pilot.sample import Sample
from sdtr_core.solver.pilot.solving import solve_sample
from sdtr_core.solver.presets import Parts
from sdtr_core.solver.reporting.log import Record
from sdtr_core.solver.scope import Region
from sdtr_core.solver.settings import Settings
from sdtr_core.solver.step2.apart import Apart

LARGEST_SHARE, FEWEST_LEFT_OUT = 0.5, 3
"""A sample pays only if its gradients cost less than this share of all, and it leaves out this many."""
EARNED = 0.6
"""The move to the new start lowered Φ, so Δ is raised to this share of its length."""


def pilot(parts: Parts, settings: Settings) -> Generator[Record, None, Region]:
    """Return the Δ, σ and δ for the first coordination step."""
    first, layout, movable, log = parts.state.iterate, parts.evaluator.layout, parts.whole.movable, parts.log
    structure = first.point.structure
    groups, linking = clusters.shapes(layout, movable), int(movable[structure.variable_owner == 0].sum())
    chosen = clusters.representatives(groups, layout, first.point, first.scaling.variables, linking)
    sample = Sample(first.problem, layout, chosen)
    left_out = np.count_nonzero(~sample.chosen)
    if sample.share >= LARGEST_SHARE or left_out < FEWEST_LEFT_OUT:
        return parts.first_region

    answer = solve_sample(sample, parts, settings)
    found = answer and handed_over(answer, sample, groups, first, parts.evaluator)
    tried = f"Many subproblems look alike, so the problem was first solved without {left_out} of them"
    if answer and found:
        (point, taken), before = found, log.start
        log.start_from(point, f"{tried}. Those set out from the answers of the rest.")
        hessians = answer.hessians * taken[structure.owners("hessian")]
        multipliers = answer.multipliers * taken[structure.constraint_owner]
        moved = largest(np.abs(point.x - first.point.x) / first.scaling.variables)
        region = parts.first_region.with_radius(np.maximum(parts.first_region.radius, EARNED * moved))
        if (yield from _step_2(parts, region, point, hessians, multipliers)):
            return region
        parts.state.stand_at(first.point, first.scaling)
        parts.state.restart(first.point, first.hessian)
        if not log.empty:
            log.explain("A gradient was undefined after Step 2, so the run went back to the given start.")
            return parts.first_region
        log.start = before
    log.start_from(first.point, f"{tried}. That gave no better start.")
    return parts.first_region


def _step_2(
    parts: Parts, region: Region, point: Point, hessians: Floats, multipliers: Floats
) -> Generator[Record, None, bool]:
    """Solve the subproblems from `point`, with no differences in x₀. Return False if a gradient fails."""
    state, structure = parts.state, point.structure
    linking = structure.variable_owner == 0

    def inherit(point: Point, hessians: Floats) -> bool:
        estimate = parts.restarts.strategy.new_hessian(state.iterate.scaling)
        estimate.elements.inherit(hessians)
        return state.take_over(point, estimate, multipliers)

    own = structure.hessian_cells_within(~linking)
    with parts.evaluator.differences.holding(linking, point.x):
        if not inherit(point, hessians * own):
            return False
        if region.radius[0] > parts.first_region.radius[0]:
            parts.log.explain("Δ was first widened, since the long move to this start had succeeded.")
        subproblems = np.unique(structure.variable_owner[parts.whole.movable & ~linking])
        apart = replace(parts, step2=Apart(subproblems, state, parts.log))
        if subproblems.size:
            yield from solve_subproblems(apart, subproblems, region)
    return inherit(state.point, np.where(own, state.iterate.hessian.elements.hessians(), hessians))

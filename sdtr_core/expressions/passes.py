"""Run a tape: forward for values, backward for gradients, and both again for a column of the Hessians.

All steps that have the same operation and level are one NumPy call, whichever elements they belong to.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sdtr_core.arrays import Bools, Floats, Ints
from sdtr_core.expressions.operations import BINARY, OPERATIONS, VALUES, derivatives
from sdtr_core.expressions.tape import Tape


class Stage(NamedTuple):
    operation: str
    element: Ints
    out: Ints
    operands: tuple[Ints, ...]
    number: Floats

    def arguments(self, values: Floats) -> tuple[Floats, Floats]:
        operands = self.operands
        return values[operands[0]], values[operands[1]] if len(operands) == 2 else self.number


def stages_of(tape: Tape) -> list[Stage]:
    order = np.argsort(tape.step_stage, kind="stable")
    codes, starts = np.unique(tape.step_stage[order], return_index=True)
    stages = []
    for code, steps in zip(codes.tolist(), np.split(order, starts[1:]), strict=False):
        operation = OPERATIONS[code % len(OPERATIONS)]
        operands = (tape.step_first, tape.step_second)[: 1 + (operation in BINARY)]
        slots = tuple(operand[steps] for operand in operands)
        stages.append(
            Stage(operation, tape.step_element[steps], tape.step_out[steps], slots, tape.step_number[steps])
        )
    return stages


def restricted(stages: list[Stage], elements: Bools) -> list[Stage]:
    """The stages, cut down to the steps of the flagged elements."""
    if elements.all():
        return stages
    kept = []
    for operation, element, out, operands, number in stages:
        steps = np.flatnonzero(elements[element])
        if steps.size:
            slots = tuple(operand[steps] for operand in operands)
            kept.append(Stage(operation, element[steps], out[steps], slots, number[steps]))
    return kept


def forward(stages: list[Stage], values: Floats) -> None:
    for stage in stages:
        if stage.operation == "sum":
            np.add.at(values, stage.out, values[stage.operands[0]] * stage.number)
        else:
            values[stage.out] = VALUES[stage.operation](*stage.arguments(values))


def first_partials(stages: list[Stage], values: Floats) -> list[Sequence[Floats]]:
    """Each step's derivative by each of its operands."""
    return [
        (stage.number,)
        if stage.operation == "sum"
        else derivatives(stage.operation, 1)(*stage.arguments(values))
        for stage in stages
    ]


def backward(
    stages: list[Stage], firsts: list[Sequence[Floats]], adjoints: Floats, *, at_kinks: bool = False
) -> None:
    """Carry the derivative of each element down to its slots.

    With `at_kinks`, an infinite slope times a zero slope counts as zero. This gives sqrt(x² + y²) its
    subgradient 0 at the origin.
    """
    for stage, by_operand in zip(reversed(stages), reversed(firsts), strict=True):
        above = adjoints[stage.out]
        for operand, slope in zip(stage.operands, by_operand, strict=True):
            carried = above * slope
            if at_kinks:
                carried[np.isinf(above) & (slope == 0)] = 0.0
            np.add.at(adjoints, operand, carried)


def second_partials(stages: list[Stage], values: Floats, adjoints: Floats) -> list[list[Floats]]:
    """Each step's second derivatives, weighted by the step's effect on its element."""
    return [
        []
        if stage.operation == "sum"
        else [
            adjoints[stage.out] * second
            for second in derivatives(stage.operation, 2)(*stage.arguments(values))
        ]
        for stage in stages
    ]


def hessian_product(
    stages: list[Stage],
    firsts: list[Sequence[Floats]],
    seconds: list[list[Floats]],
    tangents: Floats,
    *,
    skip_still: bool = False,
) -> Floats:
    """The change of every adjoint along the direction that `tangents` holds in the variables' slots.

    With `skip_still`, an operand that does not move adds nothing, even where the slope by it is undefined.
    """
    times = _times_where_moving if skip_still else np.multiply
    changes = np.zeros_like(tangents)
    for stage, by_operand, second in zip(stages, firsts, seconds, strict=True):
        for i, (operand, slope) in enumerate(zip(stage.operands, by_operand, strict=True)):
            along = tangents[operand]
            np.add.at(tangents, stage.out, times(slope, along))
            for j, other in enumerate(stage.operands if second else ()):
                np.add.at(changes, other, times(second[i + j], along))
    backward(stages, firsts, changes)
    return changes


def _times_where_moving(partial: Floats, along: Floats) -> Floats:
    return np.where(along == 0, 0.0, partial * along)

"""Find where a tape is not smooth: the corners of abs, min and max, and the ends of roots' domains."""

import numpy as np

from sdtr_core.arrays import Bools, Floats
from sdtr_core.expressions.operations import Function
from sdtr_core.expressions.passes import Program

_DISTANCES: dict[str, Function] = {
    "abs": lambda a, _: a,
    "sqrt": lambda a, _: a,
    "min": np.subtract,
    "max": np.subtract,
    **dict.fromkeys(("asin", "acos", "acosh"), lambda a, _: np.abs(a) - 1),
    **dict.fromkeys(("to_number", "power"), lambda a, b: np.where((b == np.round(b)) & (b > 0), np.inf, a)),
    "atan2": lambda a, b: np.hypot(a, np.maximum(b, 0.0)),
}
"""For each operation that has a kink or a jump, how far its operands are from there."""


def leading_slots(program: Program, values: Floats, reaches: Floats) -> Bools:
    """The slots that an operation at a kink depends on. `reaches` holds how far each variable may move."""
    stages, flags = program.stages, np.zeros(values.size, dtype=bool)
    if not any(stage.operation in _DISTANCES for stage in stages):
        return flags
    for stage in stages:
        for operand, slope in zip(stage.operands, stage.slopes(values), strict=True):
            np.add.at(reaches, stage.out, np.nan_to_num(np.abs(slope) * reaches[operand], posinf=0.0))
    for stage in reversed(stages):
        found = flags[stage.out]
        if stage.operation in _DISTANCES:
            reach = sum(
                reaches[operand] for operand in stage.operands[: 1 if stage.operation == "power" else 2]
            )
            found |= np.abs(_DISTANCES[stage.operation](*stage.arguments(values))) <= reach
        for operand in stage.operands:
            flags[operand[found]] = True
    return flags

"""Compare the user's Jacobians with finite differences."""

from collections.abc import Iterator, Sequence

import numpy as np

from sdtr_core.arrays import Floats
from sdtr_core.problem.calls import Call
from sdtr_core.problem.differences import NEAR_ZERO, STEP, Differences
from sdtr_core.problem.routine import Routine

AGREEMENT = 1e-4
"""The relative difference that passes."""
ROUNDING = 100 * float(np.finfo(float).eps) / STEP
"""Times a value's size, over the variable's: the error that rounding may leave in a difference."""


def mismatches(
    routine: Routine, block: int, names: Sequence[str], x: Floats, lower: Floats, upper: Floats
) -> Iterator[str]:
    """A sentence for each derivative of one block that is wrong at x, or on why none can be checked."""
    differences = Differences(x, lower, upper)
    differences.sizes = np.maximum(differences.sizes, NEAR_ZERO * np.minimum(upper - lower, 1.0))
    values, given = routine.perform([Call("function", block, x), Call("gradient", block, x)])
    if not np.isfinite(values.numbers).all() or given.error:
        cause = values.error or given.error or "a value is not a finite number"
        yield f"{routine.title} cannot be checked at its start ({cause})."
        return
    probing = differences.central(x, values.numbers)
    try:
        probe = next(probing)
        while True:
            probe = probing.send(routine.answer(Call("function", block, probe)).numbers)
    except StopIteration as end:
        found = end.value.jacobian
    stated = given.numbers.reshape(found.shape)
    reach = np.maximum(np.abs(x), NEAR_ZERO * differences.sizes)
    bulk = np.abs(values.numbers) + np.nansum(np.abs(found) * reach, axis=1)
    allowed = AGREEMENT * np.abs(found) + ROUNDING * np.outer(bulk, 1 / np.where(reach > 0, reach, 1.0))
    wrong = ~(np.abs(stated - found) <= allowed + STEP * reach) & (lower < upper)
    for row, column in np.argwhere(wrong):
        yield (
            f"{routine.title}: jacobian[{row}][{column}], the derivative of {routine.label(row)} by "
            f"`{names[column]}`, is {stated[row, column]:.7g}, but finite differences give "
            f"{found[row, column]:.7g}."
        )

"""Compare the user's Jacobians with finite differences."""

from collections.abc import Iterator, Sequence
from typing import TypeVar, cast

import numpy as np

from sdtr_core.arrays import Bools, Floats
from sdtr_core.problem.calls import Call
from sdtr_core.problem.differences import NEAR_ZERO, STEP, Differences
from sdtr_core.problem.noise import Probing
from sdtr_core.problem.routine import Routine

AGREEMENT = 1e-4
"""The relative difference that passes."""
ROUNDING = 100 * float(np.finfo(float).eps) / STEP
"""Times a value's size, over the variable's: the error that rounding may leave in a difference."""
NOISE_MARGIN = 3
"""With noisy values, an entry passes within this many times the estimated error of its difference."""
_ON_NOISE = (
    " That value has noise of about {:.0e}, which was allowed for. If it comes from float32, as JAX computes "
    "by default, float64 gives a sharper check."
)

T = TypeVar("T")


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

    def probed(probing: Probing[T]) -> T:
        try:
            probe = next(probing)
            while True:
                probe = probing.send(routine.answer(Call("function", block, probe)).numbers)
        except StopIteration as end:
            return cast(T, end.value)

    def compared(allow_for_errors: bool) -> tuple[Floats, Bools]:
        found, errors, _ = probed(differences.central(x, values.numbers))
        bulk = np.abs(values.numbers) + np.nansum(np.abs(found) * reach, axis=1)
        allowed = AGREEMENT * np.abs(found) + ROUNDING * np.outer(bulk, 1 / np.where(reach > 0, reach, 1.0))
        allowed += STEP * reach + (NOISE_MARGIN * errors if allow_for_errors else 0.0)
        return found, ~(np.abs(stated - found) <= allowed) & (lower < upper)

    stated = given.numbers.reshape(values.numbers.size, x.size)
    reach = np.maximum(np.abs(x), NEAR_ZERO * differences.sizes)
    found, wrong = compared(allow_for_errors=False)
    if wrong.any():  # The fault may lie with the differences, as it does where the values are float32.
        probed(differences.measure_noise(x, values.numbers))
        if np.any(differences.noise):
            found, wrong = compared(allow_for_errors=True)
    noise = differences.noise + np.zeros(values.numbers.size)
    for row, column in np.argwhere(wrong):
        yield (
            f"{routine.title}: jacobian[{row}][{column}], the derivative of {routine.label(row)} by "
            f"`{names[column]}`, is {stated[row, column]:.7g}, but finite differences give "
            f"{found[row, column]:.7g}."
        ) + (_ON_NOISE.format(noise[row]) if noise[row] > STEP**2 * abs(values.numbers[row]) else "")

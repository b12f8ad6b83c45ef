"""Compare the user's Jacobians with finite differences."""

from collections.abc import Iterator, Sequence

import numpy as np

from sdtr_core.arrays import Floats
from sdtr_core.problem.block_oracle import BlockOracle
from sdtr_core.problem.calls import Call
from sdtr_core.problem.differences import NEAR_ZERO, STEP, Differences

AGREEMENT = 1e-4
"""The relative difference that passes."""
ROUNDING = 100 * float(np.finfo(float).eps) / STEP
"""Times a value's size, over the variable's: the error that rounding may leave in a difference."""


def mismatches(
    oracle: BlockOracle, names: Sequence[str], x: Floats, lower: Floats, upper: Floats
) -> Iterator[str]:
    """A sentence for each derivative that is wrong at x, and for each block that cannot be checked there."""
    for block, (routine, read) in enumerate(zip(oracle.routines, oracle.reads, strict=True)):
        if routine.jacobian is None or not read.size:
            continue
        here, differences = x[read], Differences(x[read], lower[read], upper[read])
        differences.sizes = np.maximum(differences.sizes, NEAR_ZERO * np.minimum(upper - lower, 1.0)[read])
        with oracle.turn, np.errstate(all="ignore"):
            values, given = routine.perform([Call("function", block, here), Call("gradient", block, here)])
            if not np.isfinite(values.numbers).all() or given.error:
                cause = values.error or given.error or "a value is not a finite number"
                yield f"Block `{routine.name}` cannot be checked at its start ({cause})."
                continue
            probing = differences.central(here, values.numbers)
            try:
                probe = next(probing)
                while True:
                    probe = probing.send(routine.answer(Call("function", block, probe)).numbers)
            except StopIteration as end:
                found = end.value
        stated = given.numbers.reshape(found.shape)
        reach = np.maximum(np.abs(here), NEAR_ZERO * differences.sizes)
        bulk = np.abs(values.numbers) + np.nansum(np.abs(found) * reach, axis=1)
        allowed = AGREEMENT * np.abs(found) + ROUNDING * np.outer(bulk, 1 / np.where(reach > 0, reach, 1.0))
        wrong = ~(np.abs(stated - found) <= allowed + STEP * reach) & (lower < upper)[read]
        first = int(np.searchsorted(oracle.structure.term_owner, block))
        for row, column in np.argwhere(wrong):
            yield (
                f"Block `{routine.name}`: jacobian[{row}][{column}], the derivative of "
                f"{oracle.label(first + row)} by `{names[read[column]]}`, is {stated[row, column]:.7g}, "
                f"but finite differences give {found[row, column]:.7g}."
            )

"""Many small Hessian estimates of about one size, stacked so that NumPy updates them at once."""

from dataclasses import dataclass

import numpy as np

from sdtr_core.arrays import Bools, Floats, Ints, every
from sdtr_core.solver.hessian.updates import Update
from sdtr_core.sparse import Pattern, Sparse

MOST_AT_ONCE = 15_000
"""Estimates are updated this many entries at a time, which keeps the work in the processor's cache."""
MOST_PADDING = 1000
"""NumPy's overhead on one more stack takes about as long as this many more entries do."""


@dataclass(eq=False)
class Stack:
    """Row k of `places` says where the k-th estimate's gradient stands, and of `variables` what it spans."""

    places: Ints
    variables: Ints
    matrices: Floats
    real: Floats | None = None
    """Where smaller estimates are padded with zeros, this is 0 for the padding and 1 for the rest."""

    def of_variables(self, numbers: Floats) -> Floats:
        """Each estimate's part of a vector over the variables."""
        return numbers[self.variables] if self.real is None else numbers[self.variables] * self.real

    def of_places(self, numbers: Floats) -> Floats:
        """Each estimate's part of the gradients."""
        return numbers[self.places] if self.real is None else numbers[self.places] * self.real

    def times(self, vectors: Floats) -> Floats:
        products: Floats = np.einsum("kij,kj->ki", self.matrices, vectors)
        return products

    def update(
        self,
        formula: Update,
        step: Floats,
        change: Floats,
        units: Floats,
        noise: Floats | None = None,
        among: Bools | bool = True,
        nonlinear: Bools | None = None,
    ) -> None:
        """Update each estimate whose variables moved, unless it foretold the change to within `noise`."""
        s, y = self.of_variables(step), self.of_places(change)
        if nonlinear is not None:
            s, y = s * nonlinear[self.places], y * nonlinear[self.places]
        useful = np.logical_or.reduce(s, axis=1) & among
        if noise is not None:
            useful &= np.logical_or.reduce(np.abs(y - self.times(s)) > noise[self.places], axis=1)
        chosen, most = useful.nonzero()[0], max(MOST_AT_ONCE // s.shape[1] ** 2, 1)
        for first in range(0, chosen.size, most):
            some = chosen[first : first + most]
            unit = units[self.variables.take(some, 0)]
            scale = unit[:, :, None] * unit[:, None, :]
            updated = (
                formula(self.matrices.take(some, 0) * scale, s.take(some, 0) / unit, y.take(some, 0) * unit)
                / scale
            )
            if not every(finite := np.isfinite(updated)):
                sound = finite.all(axis=(1, 2))
                some, updated = some[sound], updated[sound]
            self.matrices[some] = updated


def zero_stacks(first_places: Ints, sizes: Ints, variables: Ints) -> list[Stack]:
    """Estimates of zero, each over `sizes` places in a row. A few small ones join a stack of larger ones."""
    counts, stacks = np.bincount(sizes).tolist(), []
    waiting = [size for size, count in enumerate(counts) if size and count]
    while waiting:
        width = least = waiting.pop()
        padding = 0
        while (
            waiting
            and (padding := padding + counts[waiting[-1]] * (width**2 - waiting[-1] ** 2)) <= MOST_PADDING
        ):
            least = waiting.pop()
        members = ((least <= sizes) & (sizes <= width)).nonzero()[0]
        real = np.arange(width) < sizes[members, None]
        places = first_places[members, None] + np.arange(width) * real
        matrices = np.zeros((members.size, width, width))
        stacks.append(
            Stack(places, variables[places], matrices, real.astype(float) if least < width else None)
        )
    return stacks[::-1]


def pattern_of(stacks: list[Stack]) -> Pattern:
    whole = Sparse.total([Sparse.blocks(stack.variables, stack.matrices) for stack in stacks])
    return Pattern(whole.rows, whole.columns)


def flattened(arrays: list[Floats]) -> Floats:
    if len(arrays) == 1:
        return arrays[0].ravel()
    return np.concatenate([np.zeros(0), *(array.ravel() for array in arrays)])

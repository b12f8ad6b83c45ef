"""What must be added to an arrowhead matrix to make it convex, and a direction in which it is not.

The matrix has a dense *leaf* for each subproblem, tied only to the *hub* of subproblem 0. The leaves are
mended first, and then the hub's Schur complement, so that nothing dense is larger than one subproblem.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sdtr_core.arrays import Floats, Ints, batches, positions, sum_by
from sdtr_core.sparse import Sparse

FLAT = 1e-11
"""An eigenvalue below this share of its leaf's largest is taken as zero."""


@dataclass(frozen=True, eq=False)
class Mending:
    addition: Sparse
    direction: Floats
    """Of negative curvature in the matrix as it was."""


@dataclass(frozen=True, eq=False)
class _Leaves:
    """The leaves of one size, in their own eigenvectors."""

    members: Ints
    eigenvalues: Floats
    eigenvectors: Floats
    ties: Floats

    @cached_property
    def strongest_ties(self) -> Floats:
        return np.abs(self.ties).max(axis=2, initial=0.0)

    @cached_property
    def flat(self) -> Floats:
        scale = np.maximum(np.abs(self.eigenvalues), self.strongest_ties)
        return FLAT * scale.max(axis=1, keepdims=True) + 1e-300

    def mended(self, mirror: float, floor: float) -> Floats:
        least = np.maximum(self.flat, floor * (self.strongest_ties > self.flat))
        return np.maximum(np.maximum(self.eigenvalues, -mirror * self.eigenvalues), least)


def convexify(matrix: Sparse, owner: Ints, mirror: float) -> Mending | None:
    """Turn each negative eigenvalue λ into -mirror·λ. Return None where the matrix is convex already."""
    hub = np.flatnonzero(owner == 0)
    corner, leaves = _split(matrix, owner, hub)
    scale = matrix.largest()

    def complement(floor: float) -> Floats:
        total = corner.copy()
        for leaf in leaves if hub.size else []:
            ties = (leaf.ties / np.sqrt(leaf.mended(mirror, floor))[:, :, None]).reshape(-1, hub.size)
            total -= ties.T @ ties
        return total

    # A flat leaf that is tied to the hub would need a huge addition to the hub. Share it between the two.
    floor = 0.0
    eigenvalues, eigenvectors = np.linalg.eigh(complement(floor))
    flat = FLAT * max(np.abs(corner).max(initial=0.0), scale * 1e-3)
    if leaves and eigenvalues.min(initial=0.0) < -flat:
        low, floor = FLAT * scale, scale * hub.size
        while floor > 3 * low:
            middle = float(np.sqrt(low * floor))
            enough = np.linalg.eigvalsh(complement(middle))[0] >= -middle * np.sqrt(owner.max())
            low, floor = (low, middle) if enough else (middle, floor)
        eigenvalues, eigenvectors = np.linalg.eigh(complement(floor))
    hub_is_convex = floor == 0 and eigenvalues.min(initial=0.0) >= -flat
    if hub_is_convex and all((leaf.eigenvalues >= -leaf.flat).all() for leaf in leaves):
        return None

    direction = np.zeros(owner.size)
    raised = np.maximum(-(1 + mirror) * eigenvalues, 0.0)
    parts = [_dense(hub[None], eigenvectors[None], raised[None])] if raised.any() else []
    if not hub_is_convex:
        direction[hub] = eigenvectors[:, 0]
    for leaf in leaves:
        mended = leaf.mended(mirror, floor)
        raised = np.where(mended - leaf.eigenvalues > 2 * leaf.flat, mended - leaf.eigenvalues, 0.0)
        some = raised.any(axis=1)
        parts.append(_dense(leaf.members[some], leaf.eigenvectors[some], raised[some]))
        along = -(leaf.ties @ direction[hub]) / mended
        concave = leaf.eigenvalues[:, 0] < -leaf.flat[:, 0]
        along[:, 0] += concave * np.where(along[:, 0] < 0, -1.0, 1.0)
        direction[leaf.members] = np.einsum("kij,kj->ki", leaf.eigenvectors, along)
    return Mending(Sparse.total(parts), direction)


def _split(matrix: Sparse, owner: Ints, hub: Ints) -> tuple[Floats, list[_Leaves]]:
    rows, columns = matrix.rows, matrix.columns
    hub_column = positions(hub, owner.size)[columns]

    def gather(row: Ints, column: Ints, height: int, width: int) -> Floats:
        cells = np.where((row >= 0) & (column >= 0), row * width + column, -1)
        return sum_by(cells, matrix.entries, height * width).reshape(height, width)

    leaves = []
    for members in batches(owner - 1):
        count, size = members.shape
        place = positions(members.ravel(), owner.size)
        within = np.where(place >= 0, place % size, -1)
        dense = gather(place[rows], within[columns], members.size, size).reshape(count, size, size)
        ties = gather(place[rows], hub_column, members.size, hub.size).reshape(count, size, hub.size)
        eigenvalues, eigenvectors = np.linalg.eigh(dense)
        leaves.append(_Leaves(members, eigenvalues, eigenvectors, eigenvectors.mT @ ties))
    return gather(positions(hub, owner.size)[rows], hub_column, hub.size, hub.size), leaves


def _dense(members: Ints, eigenvectors: Floats, eigenvalues: Floats) -> Sparse:
    return Sparse.blocks(members, (eigenvectors * eigenvalues[:, None, :]) @ eigenvectors.mT)

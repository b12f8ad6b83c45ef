"""Remember the replies of an oracle, so that no subproblem is evaluated twice at one point."""

import numpy as np
from numpy.typing import NDArray

from sdtr_core.arrays import Bools, Floats, Ints
from sdtr_core.problem.structure import Structure

Keys = NDArray[np.uint64]

CACHED_NUMBERS, MOST_POINTS = 2_000_000, 20_000
"""These limit each cache to 16 MB, so a small problem forgets nothing and a huge one keeps a few points."""


def fingerprints(structure: Structure, x: Floats) -> Keys:
    """A 64-bit hash, for each subproblem, of the variables that it reads."""
    block, variable = structure.reads
    mixed = _mix((x + 0.0).view(np.uint64) ^ _mix(np.arange(1, x.size + 1, dtype=np.uint64)))
    keys = np.ones(structure.blocks, dtype=np.uint64)
    np.add.at(keys, block, mixed[variable])
    return keys


def _mix(bits: Keys) -> Keys:
    """The finaliser of SplitMix64 (Steele, Lea and Flood, 2014)."""
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


class Cache:
    """Each subproblem's latest replies of one kind, in a ring buffer."""

    def __init__(self, owners: Ints, blocks: int) -> None:
        self.owners = owners
        depth = int(np.clip(CACHED_NUMBERS // (owners.size + blocks), 2, MOST_POINTS))
        self._keys = np.zeros((depth, blocks), dtype=np.uint64)
        self._numbers = np.empty((depth, owners.size))
        self._stored = np.zeros(blocks, dtype=np.intp)

    def recall(self, keys: Keys, wanted: Bools, numbers: Floats) -> Bools:
        """Fill in the wanted subproblems that are remembered, and flag them."""
        matches = self._keys[: self._stored.max() + 1] == keys
        found: Bools = matches.any(axis=0) & wanted
        places = np.flatnonzero(found[self.owners])
        numbers[places] = self._numbers[matches.argmax(axis=0)[self.owners[places]], places]
        return found

    def store(self, keys: Keys, blocks: Bools, numbers: Floats) -> None:
        slots = self._stored % len(self._keys)
        self._keys[slots[blocks], blocks] = keys[blocks]
        places = np.flatnonzero(blocks[self.owners])
        self._numbers[slots[self.owners[places]], places] = numbers[places]
        self._stored += blocks

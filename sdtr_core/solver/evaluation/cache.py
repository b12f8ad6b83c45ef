"""Remember the replies of an oracle, so that no subproblem is evaluated twice at one point."""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from sdtr_core.arrays import Bools, Floats, Ints, some
from sdtr_core.problem.structure import Structure

Keys = NDArray[np.uint64]

CACHED_NUMBERS, MOST_POINTS = 2_000_000, 20_000
"""These limit each cache to 16 MB, so a small problem forgets nothing and a huge one keeps a few points."""
FIRST_DEPTH = 64
"""A cache starts with room for this many points and doubles, since most runs are short."""
_SHIFTS = [np.array(shift, dtype=np.uint64) for shift in (30, 27, 31)]
_FACTORS = [np.array(factor, dtype=np.uint64) for factor in (0xBF58476D1CE4E5B9, 0x94D049BB133111EB)]


def fingerprints(structure: Structure, x: Floats) -> Keys:
    """A 64-bit hash, for each subproblem, of the variables that it reads."""
    block, variable = structure.reads
    mixed = _mix((x + 0.0).view(np.uint64) ^ _salts(x.size))
    keys = _salts(structure.blocks).copy()
    np.add.at(keys, block, mixed[variable])
    return keys


@lru_cache(maxsize=8)
def _salts(size: int) -> Keys:
    return _mix(np.arange(1, size + 1, dtype=np.uint64))


def _mix(bits: Keys) -> Keys:
    """The finaliser of SplitMix64 (Steele, Lea and Flood, 2014)."""
    bits = (bits ^ (bits >> _SHIFTS[0])) * _FACTORS[0]
    bits = (bits ^ (bits >> _SHIFTS[1])) * _FACTORS[1]
    return bits ^ (bits >> _SHIFTS[2])


class Cache:
    """The latest replies of one kind, in a ring buffer. A subproblem that was not called has the key 0."""

    def __init__(self, owners: Ints, blocks: int) -> None:
        self.owners = owners
        self._deepest = min(max(CACHED_NUMBERS // (owners.size + blocks), 2), MOST_POINTS)
        depth = min(self._deepest, FIRST_DEPTH)
        self._keys = np.zeros((depth, blocks), dtype=np.uint64)
        self._numbers = np.empty((depth, owners.size))
        self._stores = 0

    def recall(self, keys: Keys, wanted: Bools, numbers: Floats) -> Bools:
        """Fill in the wanted subproblems that are remembered, and flag the other wanted ones."""
        matches = self._keys[: self._stores] == keys
        if not some(matches):
            return wanted
        found: Bools = matches.any(axis=0) & wanted
        places = found[self.owners].nonzero()[0]
        numbers[places] = self._numbers[matches.argmax(axis=0)[self.owners[places]], places]
        return wanted & ~found

    def store(self, keys: Keys, blocks: Bools, numbers: Floats) -> None:
        if len(self._keys) == self._stores < self._deepest:
            more = (0, min(self._stores, self._deepest - self._stores)), (0, 0)
            self._keys, self._numbers = np.pad(self._keys, more), np.pad(self._numbers, more)
        row = self._stores % len(self._keys)
        self._keys[row], self._numbers[row] = keys * blocks, numbers
        self._stores += 1

"""Learn which entries of a block's Jacobian are constant, so that one probe can serve several variables.

Variables that share no varying value are moved together (Curtis, Powell and Reid, 1974). What is taken as
constant is only a guess, so one more probe checks every such Jacobian.
"""

from dataclasses import dataclass

import numpy as np

from sdtr_core.arrays import Bools, Floats, Ints

WORTHWHILE = 0.8
"""Grouped probes are tried if they take at most this share of the calls, since a failed check wastes them."""


@dataclass(frozen=True, eq=False)
class Known:
    """A Jacobian that was differenced, with a bound on each entry's error."""

    x: Floats
    values: Floats
    jacobian: Floats
    errors: Floats


class Sparsity:
    def __init__(self) -> None:
        self.last: Known | None = None
        self._varying: Bools | None = None
        """The entries that have been seen to change. It is None until two Jacobians have been compared."""

    def learn(self, new: Known) -> None:
        old, self.last = self.last, new
        if old and (old.x != new.x).any():
            changed = np.abs(new.jacobian - old.jacobian) > old.errors + new.errors
            self._varying = changed if self._varying is None else changed | self._varying

    def varying(self, x: Floats, values: Floats) -> Bools:
        """The entries to difference at x. At first, these are all but the zeros and the linear values'."""
        last = self.last
        assert last is not None
        move = x - last.x
        curved = np.abs(values - last.values - last.jacobian @ move) > last.errors @ np.abs(move)
        seen = np.zeros(last.jacobian.shape, dtype=bool) if self._varying is None else self._varying
        return seen | ((last.jacobian != 0) & (curved & ~seen.any(axis=1))[:, None])


def groups_of(varying: Bools, variables: int) -> list[Ints] | None:
    """Groups of columns that share no varying row, by greedy colouring, or None if they would save little."""
    most = WORTHWHILE * variables - 1
    if varying.sum(axis=1).max(initial=0) > most:
        return None
    counts, groups, taken = varying.sum(axis=0), list[list[int]](), list[Bools]()
    for column in np.argsort(-counts, kind="stable")[: np.count_nonzero(counts)].tolist():
        rows = varying[:, column]
        group = next((k for k, used in enumerate(taken) if not (used & rows).any()), len(groups))
        if group == len(groups):
            groups.append([])
            taken.append(np.zeros_like(rows))
        groups[group].append(column)
        taken[group] |= rows
    return [np.array(group) for group in groups] if len(groups) <= most else None

"""Sets of labels, indices into them, and the families whose members they name."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import product
from math import nan
from typing import NamedTuple

import numpy as np

from sdtr_core.arrays import Floats, Ints
from sdtr_core.language.tables.grid import Grid


def label_of(number: float) -> str:
    return repr(number + 0.0).removesuffix(".0")


class IndexSet:
    """Labels in order. They are given as text, as numbers, or as both."""

    def __init__(
        self,
        title: str,
        labels: list[str] | None = None,
        numbers: Floats | None = None,
        grid: Grid | None = None,
    ) -> None:
        self.title, self._labels = title, labels
        self.numbers = np.array([_number(it) for it in labels or ()]) if numbers is None else numbers
        """The number that each label is, or NaN."""
        self.grid = grid
        """The table whose rows these are, if they are a table's."""
        self.size = self.numbers.size

    @classmethod
    def rows_of(cls, grid: Grid) -> "IndexSet":
        if grid.is_labelled:
            return cls(grid.name, grid.labels, np.full(grid.size, nan), grid)
        return cls(grid.name, None, np.arange(1.0, grid.size + 1), grid)

    @cached_property
    def labels(self) -> list[str]:
        return list(map(label_of, self.numbers.tolist())) if self._labels is None else self._labels

    @cached_property
    def _rows(self) -> dict[str, int]:
        return {label: row for row, label in enumerate(self.labels)}

    @cached_property
    def _is_range(self) -> bool:
        return self.size > 0 and bool((self.numbers == self.numbers[0] + np.arange(self.size)).all())

    def __contains__(self, label: str) -> bool:
        return label in self._rows

    def locate(self, index: "Index") -> Ints:
        """Where each value of an index stands in this set, or -1."""
        if index.members is self:
            return index.rows
        if self._is_range:
            rows = index.members.numbers[index.rows] - self.numbers[0]
            inside = (rows >= 0) & (rows < self.size) & (rows == np.floor(rows))
            return np.where(inside, rows, -1).astype(np.intp)
        used, again = np.unique(index.rows, return_inverse=True)
        labels, known = index.members.labels, self._rows
        return np.array([known.get(labels[row], -1) for row in used.tolist()], dtype=np.intp)[again]


def _number(label: str) -> float:
    try:
        return float(label) if label_of(float(label)) == label else nan
    except ValueError:
        return nan


class Index(NamedTuple):
    """The member of a set that an index stands at in each instance, or one member for all instances."""

    members: IndexSet
    rows: Ints

    @classmethod
    def of_labels(cls, labels: Sequence[str], title: str = "") -> "Index":
        """An index with these values, into the set of the distinct ones."""
        distinct = {label: row for row, label in enumerate(dict.fromkeys(labels))}
        return cls(IndexSet(title, list(distinct)), np.array([distinct[it] for it in labels], dtype=np.intp))

    @classmethod
    def of_numbers(cls, numbers: Floats, title: str = "") -> "Index":
        distinct, rows = np.unique(numbers, return_inverse=True)
        return cls(IndexSet(title, numbers=distinct), rows)

    def at(self, instances: Ints) -> "Index":
        return self if self.rows.size == 1 else Index(self.members, self.rows[instances])

    def label(self, instance: int) -> str:
        return self.members.labels[self.rows[min(instance, self.rows.size - 1)]]


@dataclass(frozen=True, eq=False)
class Instances:
    """The combinations of values that the loops around a formula run through."""

    count: int = 1
    indices: dict[str, Index] = field(default_factory=dict)

    def at(self, instances: Ints) -> "Instances":
        return Instances(instances.size, {name: index.at(instances) for name, index in self.indices.items()})

    def suffixes(self) -> list[str]:
        """The `[good, corn]` that ends the name of each instance."""
        columns = []
        for members, rows in self.indices.values():
            labels = members.labels
            columns.append([labels[row] for row in np.broadcast_to(rows, self.count).tolist()])
        return _bracketed(zip(*columns, strict=True)) if self.count else []

    def described(self, instance: int) -> str:
        """One instance, as in "i = short"."""
        return ", ".join(f"{name} = {index.label(instance)}" for name, index in self.indices.items())


def _bracketed(labels: Iterable[tuple[str, ...]]) -> list[str]:
    return [f"[{', '.join(row)}]" for row in labels]


@dataclass(frozen=True, eq=False)
class Family:
    """Where the members of a family are kept: each has a position in some array, such as x."""

    name: str
    axes: list[IndexSet]
    positions: Ints
    keys: Ints | None = None
    """The members' places in the product of the axes, in rising order, unless all of those are members."""

    @classmethod
    def listed(cls, name: str, members: list[list[str]], positions: list[int]) -> "Family":
        """A family whose members are given one by one, by their labels."""
        indices = [Index.of_labels(labels, name) for labels in zip(*members, strict=True)]
        keys = np.ravel_multi_index([it.rows for it in indices], [it.members.size for it in indices])
        order = np.argsort(keys)
        return cls(
            name, [it.members for it in indices], np.array(positions, dtype=np.intp)[order], keys[order]
        )

    def names(self) -> list[str]:
        """The members' names, for a family that has the whole product of its axes."""
        return [self.name + suffix for suffix in _bracketed(product(*(axis.labels for axis in self.axes)))]

    def locate(self, indices: Sequence[Index]) -> Ints:
        """The position of the member that these indices name in each instance, or -1."""
        keys, missing = np.zeros(1, dtype=np.intp), np.zeros(1, dtype=bool)
        for axis, index in zip(self.axes, indices, strict=True):
            rows = axis.locate(index)
            keys, missing = keys * axis.size + rows, missing | (rows < 0)
        if self.keys is not None:
            found = np.minimum(np.searchsorted(self.keys, keys), self.keys.size - 1)
            keys, missing = found, missing | (self.keys[found] != keys)
        if missing.all():
            return np.full(missing.size, -1)
        return np.where(missing, -1, self.positions[np.where(missing, 0, keys)])

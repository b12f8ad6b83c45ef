"""Array types, and reductions over labelled groups."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.intp]
Bools = NDArray[np.bool_]


def largest(values: Floats) -> float:
    """The largest of 0 and `values`. On a short array this takes half the time of its own `max`."""
    return max(values.item(values.argmax()), 0.0) if values.size else 0.0


def some(flags: Bools) -> bool:
    """Whether any flag is set. On a short array this takes a third of the time of its own `any`."""
    return flags.item(flags.argmax()) if flags.size else False


def every(flags: Bools) -> bool:
    """Whether all the flags are set, in the same way."""
    return flags.item(flags.argmin()) if flags.size else True


def finite_or_zero(values: Floats) -> Floats:
    """Zero in place of what is undefined, so that it does not spread. It may return `values` itself."""
    finite = np.isfinite(values)
    return values if every(finite) else np.where(finite, values, 0.0)


def sum_by(labels: Ints, values: Floats, count: int) -> Floats:
    """Sum `values` for each label below `count`. The label -1 is left out."""
    return add_up(labels + 1, values, count + 1)[1:]


def add_up(labels: Ints, values: Floats, count: int) -> Floats:
    """`sum_by` where no label is -1, which saves a pass."""
    return np.bincount(labels, values, count) if labels.size else np.zeros(count)  # type: ignore[return-value]


def max_by(labels: Ints, values: Floats, count: int) -> Floats:
    """The largest of 0 and `values` for each label below `count`. The label -1 is left out."""
    largest = np.zeros((count + 1, *values.shape[1:]))
    np.maximum.at(largest, labels, values)
    return largest[:count]


def any_by(labels: Ints, flags: Bools, count: int) -> Bools:
    """Whether any flag is set, for each label below `count`. The label -1 is left out."""
    found = np.zeros(count + 1, dtype=bool)
    found[labels[flags]] = True
    return found[:count]


def stacks(labels: Ints) -> list[Ints]:
    """The positions that share each label, one row to a label, stacked by length. -1 is left out."""
    order = np.argsort(labels, kind="stable")[np.count_nonzero(labels < 0) :]
    sizes = np.bincount(labels[order])
    starts = np.cumsum(sizes) - sizes
    return [order[starts[sizes == size, None] + np.arange(size)] for size in np.unique(sizes[sizes > 0])]


def positions(chosen: Ints, count: int) -> Ints:
    """Where each of `range(count)` stands in `chosen`, or -1."""
    places = np.full(count, -1, dtype=np.intp)
    places[chosen] = np.arange(chosen.size)
    return places


def runs(starts: Ints, sizes: Ints) -> tuple[Ints, Ints]:
    """Runs of consecutive numbers, one after another: the run that each number is in, and the numbers."""
    run = np.arange(sizes.size).repeat(sizes)
    return run, np.arange(run.size) + (starts - (sizes.cumsum() - sizes))[run]


def distinct_pairs(first: Ints, second: Ints, count: int) -> tuple[Ints, Ints]:
    """Each pair once, in order. `second` stays below `count`."""
    pairs = np.sort(first * count + second)
    return np.divmod(pairs[firsts(pairs)], count)


def firsts(ordered: Ints) -> Bools:
    """Flag the first of each run of equal numbers. With a sort, it is several times quicker than `unique`."""
    flags = np.empty(ordered.size, dtype=bool)
    flags[:1], flags[1:] = True, ordered[1:] != ordered[:-1]
    return flags
